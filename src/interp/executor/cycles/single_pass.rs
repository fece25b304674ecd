//! A lathe's single-pass cycles: turning (G90), threading (G92) and facing (G94).

use super::lathe::{cycle_action, repeated_cycle_end, screw_thread};
use crate::block::{Block, ModalState};
use crate::dialect::{Dialect, G, Role};
use crate::geometry::Point;
use crate::interp::executor::checks::require_feed;
use crate::interp::executor::context::ExecutionContext;
use crate::interp::executor::coordinates::CoordinateState;
use crate::interp::executor::output::ExecutorLog;
use crate::toolpath::{
    Action, Feed, LatheCycleKind, PassDirection, Plane, Position, ScrewThread, SinglePassCycle, Thread, X, Z,
};

/// The last pass of G90, G92 or G94. These cycles are modal, so a block needs to give only the words that differ from
/// the last pass.
#[derive(Debug, Clone, Copy, Default)]
pub struct SinglePassMemory {
    last: Option<PassShape>,
}

/// The geometry of one pass.
#[derive(Debug, Clone, Copy)]
pub struct PassShape {
    direction: PassDirection,
    /// The end of the cut, with Z as `x` and the radius as `y`.
    end: Point,
    /// The offset of the cut's start from its end, across the direction of the cut.
    taper: f64,
    /// The number of starts of a multi-start thread. It is at least 1.
    starts: u32,
}

impl SinglePassMemory {
    /// Forgets the last pass, as a change of motion mode does.
    #[inline]
    pub fn forget(&mut self) {
        self.last = None;
    }

    /// Returns the shape of the pass that the cycle `code` makes with the block's words, and remembers it.
    pub fn read_shape(
        &mut self,
        code: G,
        block: &Block,
        modal: &ModalState,
        coordinates: &mut CoordinateState,
    ) -> PassShape {
        let direction = if code == G::FacingPass { PassDirection::Facing } else { PassDirection::Turning };
        let start = Plane::Zx.point(&coordinates.position);
        let last = self.last.unwrap_or(PassShape { direction, end: start, taper: 0.0, starts: 1 });
        let taper_axis = if direction.is_facing() { Z } else { X };
        let taper = match block.get(Role::Taper) {
            Some(taper) => taper * coordinates.transform.axis_factor(taper_axis),
            None => last.taper,
        };
        let end = repeated_cycle_end(&block.axes, last.end, modal, coordinates);
        let starts = block.get_integer(Role::Starts).unwrap_or(last.starts).max(1);
        let shape = PassShape { direction, end, taper, starts };
        self.last = Some(shape);
        shape
    }
}

impl PassShape {
    /// Returns the action for a turning or facing pass of this shape.
    pub fn cutting_cycle(
        self,
        block: &Block,
        dialect: &Dialect,
        start: Position,
        feed: Feed,
        log: &mut ExecutorLog,
    ) -> Action {
        require_feed(feed, dialect, log);
        self.into_action(None, block, start, feed, log)
    }

    /// Returns the action for a threading pass of this shape.
    pub fn threading_cycle(
        self,
        thread: Thread,
        block: &Block,
        context: ExecutionContext,
        start: Position,
        feed: Feed,
        log: &mut ExecutorLog,
    ) -> Action {
        // On some controls, the pull-out chamfer that G76 sets applies to this cycle too.
        let shares_chamfer = context.dialect.rules.turning.one_thread_chamfer;
        let parameters = if shares_chamfer { context.parameters } else { &context.dialect.parameters };
        self.into_action(Some(screw_thread(thread, self.starts, parameters)), block, start, feed, log)
    }

    fn into_action(
        self,
        thread: Option<ScrewThread>,
        block: &Block,
        start: Position,
        feed: Feed,
        log: &mut ExecutorLog,
    ) -> Action {
        let pass = SinglePassCycle {
            direction: self.direction,
            end: self.end,
            taper: self.taper,
            thread,
            dwell: block.get(Role::BottomDwell).unwrap_or(0.0),
            fed_return: block.get(Role::FedReturn).unwrap_or(0.0),
        };
        let extra_passes = f64::from(self.starts - 1);
        cycle_action(LatheCycleKind::Pass(pass), start, feed, extra_passes, log)
    }
}
