//! Sets Z by a touch plate: a quick touch, a slow one, and a lift.

use super::machine::GrblSession;
use super::queue::{QueuedAction, Stage};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::gate::probe;
use crate::toolpath::Z;

/// In millimetres.
const THICKEST_PLATE: f64 = 100.0;

impl GrblSession {
    pub(super) fn seek_plate(&mut self, plate: f64) -> Result<(), Box<Diagnostic>> {
        if !(0.0..=THICKEST_PLATE).contains(&plate) {
            return Err(error(DiagnosticCode::Usage, format!("a plate is from 0 to {THICKEST_PLATE} mm thick")));
        }
        if self.known.is_spindle_on() {
            return Err(error(DiagnosticCode::Collision, "the spindle is on").hint("stop it with M5 before you probe"));
        }
        let seek = probe::fast_touch(&self.known.envelope(&self.control), self.known.machine[Z])?;
        let mut actions = self.added_moves(&seek)?;
        actions.extend([QueuedAction::AwaitRest, QueuedAction::Continue(Stage::FirstTouch(plate))]);
        self.do_next(actions);
        Ok(())
    }

    pub(super) fn touch_again(&mut self, plate: f64) -> Result<(), Box<Diagnostic>> {
        self.known.touched = None;
        let touch = probe::slow_touch(&self.known.envelope(&self.control), self.known.machine[Z])?;
        let mut actions = self.added_moves(&touch)?;
        actions.extend([QueuedAction::AwaitRest, QueuedAction::Continue(Stage::SecondTouch(plate))]);
        self.do_next(actions);
        Ok(())
    }

    pub(super) fn set_zero_on_plate(&mut self, plate: f64) -> Result<(), Box<Diagnostic>> {
        let lift = probe::lift(&self.known.envelope(&self.control), self.known.machine[Z]);
        let overrun = self.known.touched.map_or(0.0, |touched| touched[Z] - self.known.machine[Z]);
        let mut actions = vec![self.setting(format!("G21G10L20P0Z{}", format_number(plate - overrun)))?];
        actions.extend(self.added_moves(&lift)?);
        actions.push(QueuedAction::Continue(Stage::RestoreModes));
        actions.push(QueuedAction::Continue(Stage::Zeroed([false, false, true])));
        self.do_next(actions);
        Ok(())
    }
}
