//! Writes what stands round a tapping cycle: rigid tapping, and the tap's hand.

use super::writer::Writer;
use crate::dialect::{G, M, Role};
use crate::motion;
use crate::program::TemplateEvent;
use crate::toolpath::{Axes, FeedMode, Hole, HoleKind, Move, MoveKind, Rotation, Z};

impl Writer<'_> {
    /// Says whether the target has a code for it.
    fn switch_rigid_tapping(&mut self, on: bool, speed: Option<f64>) -> bool {
        let Some(code) = self.dialect.m.find_by(|meaning| meaning.rigid_tapping() == Some(on)) else { return false };
        self.draft.m_code = Some(code);
        if let Some(speed) = speed {
            self.draft.set(Role::Speed, speed);
        }
        self.line(TemplateEvent::Other);
        self.state.is_rigid_tapping = on;
        true
    }

    fn switch_hand(&mut self, left: bool) {
        if let Some(code) = self.dialect.m.find(M::TapHand).filter(|_| left != self.state.is_left_tapping) {
            self.draft.m_code = Some(code);
            self.draft.set(Role::LeftTapping, f64::from(u8::from(left)));
            self.line(TemplateEvent::Other);
            self.state.is_left_tapping = left;
        }
    }

    pub(super) fn begin_tapping(&mut self, hole: &Hole) {
        let waiting = std::mem::take(&mut self.draft);
        self.switch_hand(hole.kind == HoleKind::LeftTap);
        let speed = hole.rigid.then_some(hole.spindle.speed);
        if hole.rigid != self.state.is_rigid_tapping
            && !self.dialect.parameters.rigid_taps
            && !self.switch_rigid_tapping(hole.rigid, speed)
        {
            let hint =
                "if its tapping cycle is rigid anyway, or the holder floats, drop the source's code: --m-code M29=drop";
            self.refuse("be switched to rigid tapping", hint);
        }
        // A control may leave the spindle stopped after rigid tapping, where the source's does not.
        self.due.spindle |= hole.rigid && self.memory.holes.is_none() && self.state.spindle.is_running();
        self.draft = waiting;
    }

    /// Leaves the control as it starts, where the end of the cycle does not.
    pub fn end_tapping(&mut self) {
        if self.state.is_rigid_tapping {
            self.switch_rigid_tapping(false, None);
        }
        self.switch_hand(false);
    }

    /// LinuxCNC's G33.1, which starts and ends where the tool is.
    pub(super) fn rigid_tap_by_code(&mut self, hole: &Hole) {
        let cuts_by = if hole.kind == HoleKind::LeftTap { Rotation::Ccw } else { Rotation::Cw };
        if hole.peck > 0.0 || hole.dwell > 0.0 || hole.axis != Z || hole.spindle.rotation != cuts_by {
            return self
                .refuse("tap rigidly with a peck or a dwell, or against the spindle", "remove Q and P from the tap");
        }
        let mut steps = Vec::new();
        motion::approach_hole(self.origin, hole, &mut steps);
        for step in steps {
            self.write(step);
        }
        let along = |from: f64, to: f64| {
            let (mut start, mut end) = (hole.approach.to, hole.approach.to);
            (start[Z], end[Z]) = (from, to);
            Move {
                incremental_axes: hole.approach.incremental_axes & Axes::of(Z),
                ..Move::new(start, end, MoveKind::Rapid, hole.approach.feed)
            }
        };
        self.travel(along(hole.levels.arrival, hole.r_level));
        self.state_length();
        self.flush_modes();
        let (down, feed, residual) = (along(hole.r_level, hole.bottom), hole.approach.feed, self.coordinates.residual);
        self.axis_words(&down, down.incremental_axes);
        self.coordinates.residual = residual;
        self.command(G::RigidTap);
        self.draft
            .set(Role::TapLead, if feed.mode == FeedMode::PerRev { feed.rate } else { feed.rate / hole.spindle.speed });
        self.line(TemplateEvent::Other);
        self.state.modal.motion = None;
        self.travel(along(hole.r_level, hole.levels.exit));
    }
}
