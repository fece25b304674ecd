//! Sets the work zero of Z with a touch plate. The tool touches the plate quickly, touches it again slowly, and lifts.

use super::queue::{Continuation, QueuedAction};
use super::session::GrblSession;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::gate::{self, AddedMoves};
use crate::toolpath::{Axes, Z};

/// The thickness of the thickest touch plate that is accepted, in millimetres.
const MAX_PLATE_THICKNESS: f64 = 100.0;

impl GrblSession {
    /// Starts the probing sequence with the fast touch.
    pub(super) fn start_probe(&mut self, plate_thickness: f64) -> Result<(), Box<Diagnostic>> {
        if !(0.0..=MAX_PLATE_THICKNESS).contains(&plate_thickness) {
            return Err(error(
                DiagnosticCode::Usage,
                format!("the plate's thickness must be from 0 to {MAX_PLATE_THICKNESS} mm"),
            ));
        }
        if self.model.is_spindle_on() {
            return Err(error(DiagnosticCode::Collision, "the spindle is on").hint("stop it with M5 before you probe"));
        }
        let moves = gate::probe::fast_touch(&self.model.envelope(&self.control), self.model.machine_position[Z])?;
        self.queue_touch(&moves, Continuation::FastTouchFinished { plate_thickness })
    }

    pub(super) fn start_slow_touch(&mut self, plate_thickness: f64) -> Result<(), Box<Diagnostic>> {
        self.model.probe_position = None;
        let moves = gate::probe::slow_touch(&self.model.envelope(&self.control), self.model.machine_position[Z])?;
        self.queue_touch(&moves, Continuation::SlowTouchFinished { plate_thickness })
    }

    /// Queues the moves of one touch, and runs `continuation` once the machine has stopped.
    fn queue_touch(&mut self, moves: &AddedMoves, continuation: Continuation) -> Result<(), Box<Diagnostic>> {
        let mut actions = self.move_actions(moves)?;
        actions.extend([QueuedAction::AwaitIdle, QueuedAction::Continue(continuation)]);
        self.queue_next(actions);
        Ok(())
    }

    /// Sets the work zero of Z at the underside of the plate, and lifts the tool.
    pub(super) fn set_zero_on_plate(&mut self, plate_thickness: f64) -> Result<(), Box<Diagnostic>> {
        let machine_z = self.model.machine_position[Z];
        let lift = gate::probe::lift(&self.model.envelope(&self.control), machine_z);
        // The tool needs some distance to stop, so it is now slightly below the point at which it touched.
        let overshoot = self.model.probe_position.map_or(0.0, |touched| touched[Z] - machine_z);
        let work_z = format_number(plate_thickness - overshoot);

        let mut actions = vec![self.setting_action(format!("G21G10L20P0Z{work_z}"))?];
        actions.extend(self.move_actions(&lift)?);
        actions.push(QueuedAction::Continue(Continuation::RestoreModes));
        actions.push(QueuedAction::Continue(Continuation::Zeroed(Axes::of(Z))));
        self.queue_next(actions);
        Ok(())
    }
}
