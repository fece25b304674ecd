//! Records a step in the history, by dispatching on its kind of action.

use super::state::RunHistory;
use crate::gate::Coordinate;
use crate::jobs::restart::obstacle::Obstacle;
use crate::toolpath::{Action, Rotation, Step, Stop};

/// The most actions that an approach path may have. `Obstacle::explanation` quotes this number.
const MAX_APPROACH_ACTIONS: usize = 200_000;

impl RunHistory {
    /// Updates the history with the program's next step.
    pub fn record(&mut self, step: &Step) {
        let location = step.origin.location;
        if location.file == 0 {
            self.line = location.line;
        }
        let action = &step.action;
        match action {
            Action::Move(movement) => self.record_move(movement),
            Action::MoveInMachineCoordinates(movement) => {
                self.record_machine_move(action, movement.commanded_axes, |axis| {
                    Coordinate::Machine(movement.to[axis])
                });
            }
            Action::Home { via, axes, point } => self.record_reference_return(action, via, *axes, *point),
            Action::Hole(hole) => self.record_hole(step.origin, hole),
            Action::LatheCycle(cycle) => self.record_lathe_cycle(cycle),
            Action::Dwell(seconds) => {
                // Once the approach path has a cut, the preamble adds no spin-up dwell, so it repeats the program's
                // own.
                if self.approach.has_cut && self.spindle.is_spinning_up {
                    self.approach.extend_path(|path| path.push_setting(action.clone()));
                }
                self.spindle.record_dwell(*seconds);
            }
            Action::Spindle(_) => {
                self.modes.last_spindle_block = location;
                self.record_setting(action);
            }
            Action::Auxiliary(auxiliary) => {
                // The angle in a block such as `M19 P90` arrives as an auxiliary action after the spindle's own.
                let is_spindle_angle =
                    self.settings.spindle.rotation == Rotation::Oriented && self.modes.last_spindle_block == location;
                if is_spindle_angle {
                    self.modes.has_spindle_angle = true;
                    self.approach.invalidate_path(Obstacle::SpindleAngle);
                } else if !auxiliary.sets_tapping && (self.approach.has_cut || self.is_parked()) {
                    self.record_possible_setup_change(Obstacle::Device);
                }
            }
            Action::Stop(Stop::Pause) => self.record_possible_setup_change(Obstacle::Pause),
            Action::SetPosition { axes, .. } => self.record_position_set(*axes),
            Action::WriteTable(write) => self.record_table_write(write),
            Action::Stop(_)
            | Action::EndHoleCycle
            | Action::Feed(_)
            | Action::PersistentVariable(_)
            | Action::ProgramNumber(_)
            | Action::Comment(_) => {}
            _ => self.record_setting(action),
        }
        if self.approach.path.actions().len() > MAX_APPROACH_ACTIONS {
            self.approach.mark_step_unsafe(Obstacle::TooLong);
        }
    }
}
