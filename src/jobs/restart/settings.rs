//! Tracks what a program has set so far (tool, offsets, modes, spindle and coolant), so that a restart can set it again.

use std::rc::Rc;

use crate::toolpath::{Action, Coolant, Rotation, Spindle, TableWrite, ToolLengthOffset};

/// The work offset that a control starts with: G54.
pub const DEFAULT_WORK_OFFSET: u32 = 1;
/// The row of the work offset table that holds the external offset, which shifts all the others.
const EXTERNAL_OFFSET_ROW: u32 = 0;

/// The two halves of a lathe's T word, as in T0212.
#[derive(Clone, Copy)]
pub struct TurretSelection {
    pub station: u32,
    pub offset: u32,
}

/// The settings that are in force at one point in a program. `None` means that the program has not set one.
///
/// A copy is made at every entry point, so the two lists are shared until they change.
#[derive(Clone, Default)]
pub struct ProgramSettings {
    /// The tool in a mill's spindle.
    pub tool: Option<u32>,
    /// The tool that a T word has made ready in a mill's magazine.
    pub next_tool: Option<u32>,
    pub turret: Option<TurretSelection>,
    pub spindle: Spindle,
    /// The program has given a spindle speed.
    has_speed: bool,
    coolant: Option<Coolant>,
    work_offset: Option<u32>,
    tool_length: Option<ToolLengthOffset>,
    /// The entries of the control's offset tables that the program has set to known values, as absolute writes.
    table_writes: Rc<Vec<TableWrite>>,
    /// The actions that set other modes and the local offsets, in the order in which they last ran.
    mode_actions: Rc<Vec<Action>>,
}

impl ProgramSettings {
    /// Updates the settings from one action. An action that sets nothing is ignored.
    pub fn apply(&mut self, action: &Action) {
        match action {
            Action::ChangeTool(tool) => {
                self.tool = Some(*tool);
                self.next_tool = None;
                self.spindle.rotation = Rotation::Off;
            }
            Action::SelectTool(tool) => self.next_tool = Some(*tool),
            Action::Turret { station, offset } => {
                // Station 0 changes only the offset.
                let station = if *station == 0 { self.turret_station() } else { *station };
                self.turret = Some(TurretSelection { station, offset: *offset });
            }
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
            Action::ToolLength(length) => self.tool_length = *length,
            Action::WriteTable(write) => self.apply_table_write(write),
            Action::Verbatim(_)
            | Action::LocalOffset { .. }
            | Action::ClearShifts { .. }
            | Action::ExactStops(_)
            | Action::StrokeLimit(_) => {
                let mode_actions = Rc::make_mut(&mut self.mode_actions);
                mode_actions.retain(|earlier| !supersedes(action, earlier));
                mode_actions.push(action.clone());
            }
            _ => {}
        }
    }

    /// Forgets the old values of the entries that `write` changes, and keeps the new ones if they are known.
    fn apply_table_write(&mut self, write: &TableWrite) {
        let absolute_write = self.as_absolute_write(write);
        let table_writes = Rc::make_mut(&mut self.table_writes);
        for earlier in table_writes.iter_mut() {
            if is_same_row(earlier, write) {
                earlier.entries.retain(|old| write.entries.iter().all(|new| new.column != old.column));
            }
        }
        table_writes.retain(|earlier| !earlier.entries.is_empty());
        if let Some(absolute_write) = absolute_write {
            table_writes.push(absolute_write);
        }
    }

    /// The value that the program has put in one column of the row that `write` changes.
    fn known_value(&self, write: &TableWrite, column: usize) -> Option<f64> {
        let writes_to_row = self.table_writes.iter().filter(|earlier| is_same_row(earlier, write));
        let entry = writes_to_row.flat_map(|earlier| &earlier.entries).find(|entry| entry.column == column)?;
        Some(entry.value)
    }

    /// Whether the program itself set all the values that `write` replaces.
    pub fn knows_values_replaced_by(&self, write: &TableWrite) -> bool {
        write.entries.iter().all(|entry| self.known_value(write, entry.column).is_some())
    }

    /// Converts a write to one that sets absolute values. Returns `None` if it is measured from the tool's position,
    /// or adds to a value that is not known.
    pub fn as_absolute_write(&self, write: &TableWrite) -> Option<TableWrite> {
        if write.measured_at.is_some() {
            return None;
        }
        let mut absolute_write = write.clone();
        for entry in &mut absolute_write.entries {
            if entry.is_incremental {
                entry.value += self.known_value(write, entry.column)?;
                entry.is_incremental = false;
            }
        }
        Some(absolute_write)
    }

    pub fn has_tool_length(&self) -> bool {
        self.tool_length.is_some()
    }

    pub fn has_work_offset(&self) -> bool {
        self.work_offset.is_some()
    }

    /// The lathe's turret station, or 0 if the program has not selected one.
    pub fn turret_station(&self) -> u32 {
        self.turret.map_or(0, |turret| turret.station)
    }

    /// Whether an action that sets an offset or a tool length may change the one that is in force.
    pub fn active_offset_is_changed_by(&self, action: &Action) -> bool {
        match action {
            Action::WorkOffset(number) => self.work_offset.unwrap_or(DEFAULT_WORK_OFFSET) != *number,
            Action::ToolLength(length) => self.tool_length != *length,
            Action::Turret { offset, .. } => self.turret.is_none_or(|turret| turret.offset != *offset),
            Action::WriteTable(write) => {
                write.row == EXTERNAL_OFFSET_ROW || self.work_offset.is_none_or(|active| active == write.row)
            }
            _ => true,
        }
    }

    /// The actions that restore the tables, the work offset, the modes and finally the tool length.
    pub fn offset_and_mode_actions(&self) -> Vec<Action> {
        let mut actions = Vec::new();
        for write in self.table_writes.iter() {
            actions.push(Action::WriteTable(Box::new(write.clone())));
        }
        if let Some(number) = self.work_offset {
            actions.push(Action::WorkOffset(number));
        }
        actions.extend_from_slice(&self.mode_actions);
        if self.tool_length.is_some() {
            actions.push(Action::ToolLength(self.tool_length));
        }
        actions
    }

    /// The actions that restore the spindle and the coolant. This includes a speed that was set ahead of its M03.
    pub fn spindle_and_coolant_actions(&self) -> Vec<Action> {
        let mut actions = Vec::new();
        // In two cases the speed needs a block of its own: the writer omits an S0 in the block of an M03, and a control
        // reads an S in the block of an M19 as an angle.
        if self.has_speed && (self.spindle.speed == 0.0 || self.spindle.rotation == Rotation::Oriented) {
            actions.push(Action::Speed(self.spindle));
        }
        if self.spindle.rotation != Rotation::Off || self.spindle.rpm_cap > 0.0 || self.has_speed {
            actions.push(Action::Spindle(self.spindle));
        }
        if let Some(coolant) = self.coolant {
            actions.push(Action::Coolant(coolant));
        }
        actions
    }
}

/// Whether a write sets only absolute values, so that running it twice has the same result as running it once.
pub fn is_absolute_write(write: &TableWrite) -> bool {
    write.measured_at.is_none() && !write.entries.iter().any(|entry| entry.is_incremental)
}

fn is_same_row(first: &TableWrite, second: &TableWrite) -> bool {
    first.table == second.table && first.row == second.row
}

/// Whether a later action overrides everything that an earlier one set.
fn supersedes(later: &Action, earlier: &Action) -> bool {
    match (later, earlier) {
        // A verbatim block starts with its G or M code, and overrides an earlier block with the same code.
        (Action::Verbatim(new), Action::Verbatim(old)) => new.split(' ').next() == old.split(' ').next(),
        (Action::LocalOffset { axes: new, .. }, Action::LocalOffset { axes: old, .. }) => new.contains_all(*old),
        (Action::ClearShifts { .. }, Action::LocalOffset { .. } | Action::ClearShifts { .. })
        | (Action::ExactStops(_), Action::ExactStops(_))
        | (Action::StrokeLimit(_), Action::StrokeLimit(_)) => true,
        _ => false,
    }
}
