//! What a program has set up so far: its tool, offsets, modes, spindle and coolant.

use std::rc::Rc;

use crate::toolpath::{Action, Coolant, Rotation, Spindle, TableWrite, ToolLengthOffset};

#[derive(Clone, Default)]
pub struct Settings {
    /// The tool in a mill's spindle, and the one that waits in its magazine.
    pub tool: Option<u32>,
    pub next_tool: Option<u32>,
    /// A lathe's station and offset.
    pub turret: Option<(u32, u32)>,
    pub spindle: Spindle,
    has_speed: bool,
    pub coolant: Option<Coolant>,
    work_offset: Option<u32>,
    length: Option<ToolLengthOffset>,
    /// The entries of the control's tables whose values the program has fixed.
    stores: Rc<Vec<TableWrite>>,
    /// Modes and local offsets, in the order in which they were last set.
    others: Rc<Vec<Action>>,
}

/// Whether the entries are written outright, so that writing them again changes nothing.
pub fn is_repeatable(store: &TableWrite) -> bool {
    store.measured_at.is_none() && !store.entries.iter().any(|entry| entry.is_incremental)
}

/// Whether a later action undoes all that an earlier one did.
fn replaces(later: &Action, earlier: &Action) -> bool {
    match (later, earlier) {
        (Action::Verbatim(new), Action::Verbatim(old)) => new.split(' ').next() == old.split(' ').next(),
        (Action::LocalOffset { axes: new, .. }, Action::LocalOffset { axes: old, .. }) => new.contains_all(*old),
        (Action::ClearShifts { .. }, Action::LocalOffset { .. } | Action::ClearShifts { .. })
        | (Action::ExactStops(_), Action::ExactStops(_))
        | (Action::StrokeLimit(_), Action::StrokeLimit(_)) => true,
        _ => false,
    }
}

impl Settings {
    pub fn note(&mut self, action: &Action) {
        match action {
            Action::ChangeTool(tool) => {
                self.tool = Some(*tool);
                self.next_tool = None;
                self.spindle.rotation = Rotation::Off;
            }
            Action::SelectTool(tool) => self.next_tool = Some(*tool),
            Action::Turret { station: 0, offset } => self.turret = Some((self.station(), *offset)),
            Action::Turret { station, offset } => self.turret = Some((*station, *offset)),
            Action::Spindle(spindle) => {
                self.spindle = *spindle;
                self.has_speed |= spindle.speed > 0.0;
            }
            Action::Speed(spindle) => {
                self.spindle = spindle.with_rotation(self.spindle.rotation);
                self.has_speed = true;
            }
            Action::SpeedCap(cap) => self.spindle.rpm_cap = *cap,
            Action::Coolant(coolant) => self.coolant = Some(*coolant),
            Action::WorkOffset(number) => self.work_offset = Some(*number),
            Action::ToolLength(length) => self.length = *length,
            Action::WriteTable(store) => self.note_store(store),
            Action::Verbatim(_)
            | Action::LocalOffset { .. }
            | Action::ClearShifts { .. }
            | Action::ExactStops(_)
            | Action::StrokeLimit(_) => {
                let others = Rc::make_mut(&mut self.others);
                others.retain(|earlier| !replaces(action, earlier));
                others.push(action.clone());
            }
            _ => {}
        }
    }

    fn note_store(&mut self, store: &TableWrite) {
        let outright = self.outright(store);
        let stores = Rc::make_mut(&mut self.stores);
        for earlier in stores.iter_mut().filter(|earlier| (earlier.table, earlier.row) == (store.table, store.row)) {
            earlier.entries.retain(|old| store.entries.iter().all(|new| new.column != old.column));
        }
        stores.retain(|earlier| !earlier.entries.is_empty());
        stores.extend(outright);
    }

    fn stored(&self, store: &TableWrite, column: usize) -> Option<f64> {
        let own = self.stores.iter().filter(|earlier| (earlier.table, earlier.row) == (store.table, store.row));
        own.flat_map(|earlier| &earlier.entries).find(|entry| entry.column == column).map(|entry| entry.value)
    }

    /// Whether the program has fixed the values that this replaces.
    pub fn knows_values_before(&self, store: &TableWrite) -> bool {
        store.entries.iter().all(|entry| self.stored(store, entry.column).is_some())
    }

    /// The same change with its values written outright, if they are known.
    pub fn outright(&self, store: &TableWrite) -> Option<TableWrite> {
        let mut outright = store.clone();
        for entry in outright.entries.iter_mut().filter(|entry| entry.is_incremental) {
            entry.value += self.stored(store, entry.column)?;
            entry.is_incremental = false;
        }
        store.measured_at.is_none().then_some(outright)
    }

    pub fn has_length(&self) -> bool {
        self.length.is_some()
    }

    pub fn has_work_offset(&self) -> bool {
        self.work_offset.is_some()
    }

    pub fn station(&self) -> u32 {
        self.turret.map_or(0, |(station, _)| station)
    }

    /// Whether the action would change the offset or the length that is in force.
    pub fn is_changed_by(&self, action: &Action) -> bool {
        match action {
            Action::WorkOffset(number) => self.work_offset.unwrap_or(1) != *number,
            Action::ToolLength(length) => self.length != *length,
            Action::Turret { offset, .. } => self.turret.is_none_or(|(_, old)| old != *offset),
            Action::WriteTable(store) => store.row == 0 || self.work_offset.is_none_or(|active| active == store.row),
            _ => true,
        }
    }

    /// The modes and offsets, with the tool's length last.
    pub fn offsets(&self) -> Vec<Action> {
        let mut actions: Vec<Action> =
            self.stores.iter().map(|store| Action::WriteTable(Box::new(store.clone()))).collect();
        actions.extend(self.work_offset.map(Action::WorkOffset));
        actions.extend(self.others.iter().cloned());
        if self.length.is_some() {
            actions.push(Action::ToolLength(self.length));
        }
        actions
    }

    /// The spindle and the coolant. A speed that was set ahead of its M03 is set again, too.
    pub fn switches(&self) -> Vec<Action> {
        let mut actions = Vec::new();
        // The writer takes S0 beside M03 for no speed at all, and a control takes S beside M19 for an angle.
        if self.has_speed && (self.spindle.speed == 0.0 || self.spindle.rotation == Rotation::Oriented) {
            actions.push(Action::Speed(self.spindle));
        }
        if self.spindle.rotation != Rotation::Off || self.spindle.rpm_cap > 0.0 || self.has_speed {
            actions.push(Action::Spindle(self.spindle));
        }
        actions.extend(self.coolant.map(Action::Coolant));
        actions
    }
}
