//! Records changes of tool, offsets, modes and set-up in the history, with their effect on the approach path.

use super::state::RunHistory;
use crate::jobs::restart::clearance::ClearanceTracker;
use crate::jobs::restart::obstacle::Obstacle;
use crate::jobs::restart::position::AxisState;
use crate::toolpath::{Action, Axes, OffsetTable, Plane, TableWrite, Z};

impl RunHistory {
    /// Records an action that sets something and moves no axis, such as a tool change, an offset or a spindle code.
    pub(super) fn record_setting(&mut self, action: &Action) {
        let changes_tool = match action {
            Action::ChangeTool(_) => true,
            Action::Turret { station, .. } => *station != 0 && *station != self.settings.turret_station(),
            _ => false,
        };
        // A turret only turns where there is room for it, so a restart can bring the tool straight to that position.
        let is_parked_t_word = matches!(action, Action::Turret { .. }) && self.is_parked();
        if self.program.is_lathe && (changes_tool || is_parked_t_word) {
            self.try_set_entry_here();
        }
        let was_at_entry = self.is_at_entry();

        let shifted_axes = self.axes_shifted_by(action);
        if let Some(axes) = shifted_axes {
            self.position.shift_origin(axes);
            if axes.has(Z) {
                self.clearance.forget_heights();
            }
        }
        self.apply_setting(action);

        // The same coordinates mean another position after a change of origin or compensation, so the path must not
        // leave out a loop that contains such a change.
        if shifted_axes.is_some() || matches!(action, Action::Compensation(_) | Action::CompensationVector(_)) {
            self.approach.extend_path(|path| path.push_barrier(action.clone()));
        } else {
            self.approach.extend_path(|path| path.push_setting(action.clone()));
        }
        if changes_tool {
            self.record_tool_change();
        }
        // If the tool has not moved since the entry point, the setting becomes part of that entry point's state.
        if was_at_entry || changes_tool {
            self.try_set_entry_here();
        }
    }

    /// Records a write to an offset table, as by G10.
    ///
    /// The moves before the write can be repeated only if the restart can put back the values that they were made
    /// with, and can then repeat the write.
    pub(super) fn record_table_write(&mut self, write: &TableWrite) {
        let was_at_entry = self.is_at_entry();
        if write.measured_at.is_some() {
            self.require_known_position(Axes::LINEAR);
        }
        let absolute_write = self.settings.as_absolute_write(write);
        let are_new_values_known = absolute_write.is_some();
        let action = Action::WriteTable(Box::new(absolute_write.unwrap_or_else(|| write.clone())));
        let moves_origin = write.table == OffsetTable::WorkOffset && self.settings.active_offset_is_changed_by(&action);
        let old_values_matter = self.approach.has_cut || moves_origin;
        if !are_new_values_known || (old_values_matter && !self.settings.knows_values_replaced_by(write)) {
            self.approach.invalidate_path(Obstacle::OffsetChanged);
        }
        self.record_setting(&action);
        if self.approach.obstacle.is_some() && (was_at_entry || self.is_parked()) {
            self.try_set_entry_here();
        }
    }

    /// Records a G92 or G50 that sets the current position of `axes`.
    pub(super) fn record_position_set(&mut self, axes: Axes) {
        if (axes & self.position.uncertain_axes()).any() {
            self.approach.mark_step_unsafe(Obstacle::PositionSet);
        }
        self.approach.invalidate_path(Obstacle::PositionSet);
        self.modes.is_position_set = true;
    }

    /// Records a pause, or an M code that operates a device. The part may have been reversed in the chuck, or a
    /// tailstock brought up, so the earlier moves are no longer safe to repeat. A mill's tool that has only come
    /// straight down is not affected.
    pub(super) fn record_possible_setup_change(&mut self, obstacle: Obstacle) {
        if self.is_at_entry() || (!self.program.is_lathe && self.clearance.is_open_above()) {
            return;
        }
        self.approach.invalidate_path(obstacle);
        if self.is_parked() {
            self.try_set_entry_here();
        }
    }

    /// The axes whose origin an action moves, or `None` if it leaves the offsets in force as they are. This must be
    /// called before the action is applied to the settings.
    fn axes_shifted_by(&self, action: &Action) -> Option<Axes> {
        let axes = match action {
            // The rotary axes are left out, because programs index a table once and then use several work offsets.
            Action::WorkOffset(_) => Axes::LINEAR,
            Action::ToolLength(_) => Axes::of(Z),
            Action::Turret { .. } => Plane::Zx.axes(),
            Action::ClearShifts { .. } => Axes::LINEAR,
            Action::LocalOffset { axes, .. } => *axes,
            Action::WriteTable(write) if write.table == OffsetTable::WorkOffset => {
                Axes::matching(|axis| write.entries.iter().any(|entry| entry.column == axis))
            }
            _ => return None,
        };
        if self.settings.active_offset_is_changed_by(action) { Some(axes) } else { None }
    }

    /// Applies an action to the settings, and to the modes that are tracked separately.
    fn apply_setting(&mut self, action: &Action) {
        let was_running = self.settings.spindle.is_running();
        self.settings.apply(action);
        match action {
            Action::Compensation(compensation) => self.modes.is_compensating = compensation.is_some(),
            Action::ClearShifts { .. } => self.modes.is_position_set = false,
            Action::Spindle(spindle) => {
                self.modes.has_spindle_angle = false;
                if spindle.is_running() && !was_running {
                    self.spindle.record_start();
                }
            }
            _ => {}
        }
    }

    /// Forgets what applied only to the previous tool.
    fn record_tool_change(&mut self) {
        self.observed.safe_positions.tool_change = self.position;
        if self.program.is_lathe {
            // The C axis may not be engaged for the next tool.
            self.position.set_state(Axes::ALL - Axes::LINEAR, AxisState::Unused);
        } else {
            // A restart changes a mill's tool with Z retracted, whatever height the program changed it at.
            if self.program.used_axes.has(Z) && !self.position.is_away_from_work(Z) {
                self.position.set_state(Axes::of(Z), AxisState::Retracted);
                self.observed.changes_tool_without_retract = true;
            }
            // A restart does not repeat the previous tool's moves, so it cannot reach a position that depends on them.
            let path_dependent_axes = Plane::Xy.axes() & self.position.axes_in(AxisState::PathDependent);
            self.position.set_state(path_dependent_axes, AxisState::NotPositioned);
        }
        self.clearance = ClearanceTracker::new();
        self.observed.plunge_feed = None;
    }
}
