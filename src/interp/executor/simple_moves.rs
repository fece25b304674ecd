//! Runs a simple move: a block that is only a rapid, a line or an arc in X, Y and Z.
//!
//! This does what `dispatch` does for such a block, and leaves out every step that would have no effect. It never
//! reports a problem. A block that has one is declined, and the caller then runs it through `dispatch`.

use super::arcs;
use super::context::ExecutionContext;
use super::state::Executor;
use crate::block::{Movement, SimpleMove};
use crate::toolpath::{ExplicitWords, Feed, FeedMode, Move, MoveKind};

impl Executor<'_> {
    /// Whether nothing is in force that would add to a simple move or change it. No simple move changes the answer.
    #[inline]
    pub fn accepts_simple_moves(&self) -> bool {
        let Executor { modal, modes, coordinates, output, .. } = self;
        let is_in_hole_cycle = modal.hole_cycle.is_some() || modes.holes.words.is_some();
        let lacks_spindle = modes.feed.mode == FeedMode::PerRev && !modes.spindle.current.is_running();
        !is_in_hole_cycle
            && modal.feed_mode != FeedMode::InverseTime
            && !lacks_spindle
            && !modes.compensation.needs_lead_in_check()
            && !self.needs_look_ahead_check()
            && coordinates.z_before_length_change.is_none()
            && coordinates.transform.is_identity()
            && output.is_idle()
            && output.log.has_nothing_to_report()
    }

    /// Makes the move and returns it, instead of adding a step to the output. `accepts_simple_moves` must be true.
    ///
    /// Returns `None` if the block is declined, here or by `is_accepted`. It can then be run as if this function
    /// had not been called.
    #[inline(always)]
    pub fn run_simple_move(&mut self, block: &SimpleMove, is_accepted: impl FnOnce(&Move) -> bool) -> Option<Move> {
        let Executor { dialect, parameters, modal, modes, coordinates, output, .. } = self;
        let feed = Feed { rate: block.feed.unwrap_or(modes.feed.rate), ..modes.feed };
        let kind = match block.movement {
            // A feed in a rapid may mean that a G01 is missing.
            Movement::Rapid if block.feed.is_some() && !block.has_motion_code => return None,
            Movement::Rapid => MoveKind::Rapid,
            _ if feed.rate == 0.0 => return None,
            _ => MoveKind::Line,
        };
        let mut planned = coordinates.plan_untransformed_move(&block.axes, kind, feed);
        planned.explicit =
            ExplicitWords { motion: block.has_motion_code, feed: block.feed.is_some(), exact_stop: false };

        if let Movement::Arc { clockwise } = block.movement {
            let context = ExecutionContext { dialect, parameters, modal };
            let last_center = &mut modes.last_curve.arc_center;
            let log = &mut output.log;
            match arcs::resolve_arc(&planned, clockwise, block.arc, context, None, last_center, log) {
                Ok(Some(arc)) if log.diagnostics.is_empty() => planned.kind = MoveKind::Arc(arc),
                _ => {
                    log.diagnostics.clear();
                    return None;
                }
            }
        }

        if !is_accepted(&planned) {
            return None;
        }
        if block.has_motion_code {
            if modal.motion != Some(block.motion) {
                self.lathe_cycles.single_pass.forget();
            }
            modal.motion = Some(block.motion);
            modal.last_plain_motion = Some(block.motion);
        }
        if let Some(rate) = block.feed {
            modes.set_feed_rate(rate);
        }
        modes.threads.last_end = None;
        coordinates.complete_move(&planned);
        self.usage.record_simple_move(block);
        Some(planned)
    }
}
