//! How tools, offsets and other changes of the set-up bear on the way in.

use super::History;
use crate::jobs::restart::clearance::Clearance;
use crate::jobs::restart::location::AxisState;
use crate::jobs::restart::obstacle::Obstacle;
use crate::toolpath::{Action, Axes, OffsetTable, Plane, TableWrite, Z};

impl History {
    pub(super) fn note_setting(&mut self, action: &Action) {
        let was_running = self.settings.spindle.is_running();
        let changes_tool = match action {
            Action::ChangeTool(_) => true,
            Action::Turret { station, .. } => *station != 0 && *station != self.settings.station(),
            _ => false,
        };
        // A turret turns only where there is room, so the tool can come straight in to that place.
        if self.is_lathe && (changes_tool || (matches!(action, Action::Turret { .. }) && self.is_parked())) {
            self.enter_here();
        }
        let was_at_entry = self.is_at_entry();
        let keeps_coordinates = !self.shift_origin(action);
        self.settings.note(action);
        match action {
            Action::Compensation(compensation) => self.is_compensating = compensation.is_some(),
            Action::ClearShifts { .. } => self.is_position_set = false,
            Action::Spindle(spindle) => {
                self.has_spindle_angle = false;
                if spindle.is_running() && !was_running {
                    self.spindle.start();
                }
            }
            _ => {}
        }
        if keeps_coordinates && !matches!(action, Action::Compensation(_) | Action::CompensationVector(_)) {
            self.record(|path| path.push_setting(action.clone()));
        } else {
            self.record(|path| path.push_barrier(action.clone()));
        }
        if changes_tool {
            self.note_tool_change();
        }
        if was_at_entry || changes_tool {
            self.enter_here();
        }
    }

    /// Says whether the action moves the origin.
    fn shift_origin(&mut self, action: &Action) -> bool {
        let axes = match action {
            Action::WorkOffset(_) => Axes::ALL,
            Action::ToolLength(_) => Axes::of(Z),
            Action::Turret { .. } => Plane::Zx.axes(),
            Action::ClearShifts { .. } => Axes::LINEAR,
            Action::LocalOffset { axes, .. } => *axes,
            Action::WriteTable(store) if store.table == OffsetTable::WorkOffset => {
                Axes::matching(|axis| store.entries.iter().any(|entry| entry.column == axis))
            }
            _ => return false,
        };
        if !self.settings.is_changed_by(action) {
            return false;
        }
        // Programs index a table once, and then use several work offsets with it.
        let axes = if matches!(action, Action::WorkOffset(_)) { axes & Axes::LINEAR } else { axes };
        self.location.shift_origin(axes);
        if axes.has(Z) {
            self.clearance.forget_heights();
        }
        true
    }

    fn note_tool_change(&mut self) {
        self.clearance_positions.tool_change = self.location;
        if self.is_lathe {
            // C may not be engaged for the next tool.
            for axis in (Axes::ALL - Axes::LINEAR).iter() {
                self.location.0[axis] = AxisState::Unused;
            }
        } else {
            // A restart changes a mill's tool with Z retracted, wherever the program did.
            if self.named.has(Z) && !self.location.is_away(Z) {
                self.location.0[Z] = AxisState::Retracted;
                self.has_changed_tool = true;
            }
            for axis in (Plane::Xy.axes() & self.location.axes(|state| state == AxisState::Unnamed)).iter() {
                self.location.0[axis] = AxisState::Unset;
            }
        }
        self.clearance = Clearance::new();
        self.plunge_feed = None;
    }

    /// The earlier moves can be repeated only if the restart can give the table the values that they had.
    pub(super) fn note_store(&mut self, store: &TableWrite) {
        let was_at_entry = self.is_at_entry();
        self.require_certain(if store.measured_at.is_some() { Axes::LINEAR } else { Axes::NONE });
        let outright = self.settings.outright(store);
        let action = Action::WriteTable(Box::new(outright.clone().unwrap_or_else(|| store.clone())));
        let moves_origin = store.table == OffsetTable::WorkOffset && self.settings.is_changed_by(&action);
        let was_used = self.has_cut || moves_origin;
        if outright.is_none() || (was_used && !self.settings.knows_values_before(store)) {
            self.drop_path(Obstacle::OffsetChanged);
        }
        self.note_setting(&action);
        if self.obstacle.is_some() && (was_at_entry || self.is_parked()) {
            self.enter_here();
        }
    }

    /// The part may have been turned round, or a tailstock brought up, so the earlier moves are no longer safe.
    pub(super) fn note_new_set_up(&mut self, obstacle: Obstacle) {
        if !self.is_at_entry() && (self.is_lathe || !self.clearance.is_open()) {
            self.drop_path(obstacle);
            if self.is_parked() {
                self.enter_here();
            }
        }
    }
}
