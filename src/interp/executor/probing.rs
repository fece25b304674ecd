//! Probing moves: G31, and G38.2 to G38.5.

use super::checks::require_feed;
use super::context::ExecutionContext;
use super::coordinates::CoordinateState;
use super::output::ExecutorLog;
use crate::block::Block;
use crate::diagnostic::{DiagnosticCode, warning};
use crate::dialect::{Code, G, Group, Role};
use crate::toolpath::{Action, Feed, Move, MoveKind, Position, Probing, Units};

/// What is remembered from the last probing move.
#[derive(Debug, Clone, Copy, Default)]
pub struct ProbeState {
    /// The kind of probing, which also applies to a later block that has only axis words.
    kind: Probing,
    /// Where the move stopped, in work coordinates. A macro can read this.
    pub stop_position: Option<Position>,
}

impl ProbeState {
    /// Makes a probing move with the G code `code`, and returns its action.
    ///
    /// Only the machine knows where the probe touches, so the scenario chooses how much of the move is made.
    pub(super) fn probe(
        &mut self,
        code: Code,
        block: &Block,
        context: ExecutionContext,
        modal_feed: Feed,
        coordinates: &mut CoordinateState,
        log: &mut ExecutorLog,
    ) -> Action {
        let feed = Feed { rate: block.get(Role::Feed).unwrap_or(modal_feed.rate), ..modal_feed };
        require_feed(feed, context.dialect, log);
        if let Some(g_code) = block.code(Group::NonModal).or(block.code(Group::Motion)) {
            self.kind = Probing {
                stops_on_release: g_code.meaning.has_argument("away"),
                may_miss: g_code.meaning.has_argument("may_miss") || g_code.meaning.kind == G::Probe,
            };
        }
        let mut movement = coordinates.plan_move(&block.axes, MoveKind::Probe(self.kind), feed, context.modal);
        movement.explicit.feed = block.has(Role::Feed);
        let unused_fraction = 1.0 - coordinates.offsets.scenario.probe_travel_fraction();
        for (end, start) in movement.to.iter_mut().zip(movement.from) {
            *end -= (*end - start) * unused_fraction;
        }
        let hint = "ncport assumes that the probe makes the whole move, so the machine's path from here may differ";
        log.report(
            warning(DiagnosticCode::UnknownValue, format!("{code} stops wherever the probe touches")).hint(hint),
        );

        coordinates.complete_move(&movement);
        coordinates.known_axes = coordinates.known_axes - movement.commanded_axes;
        self.stop_position = Some(reported_position(&movement, context.modal.units));
        Action::Move(movement)
    }
}

/// The position that a macro reads after a probing move. It is one increment short of the move's end, because a macro
/// takes a probe that has reached the very end to have missed.
fn reported_position(movement: &Move, units: Units) -> Position {
    let increment = if units == Units::Inch { 0.0001 * units.mm_per_unit() } else { 0.001 };
    std::array::from_fn(|axis| {
        let distance = movement.to[axis] - movement.from[axis];
        movement.to[axis] - distance.clamp(-increment, increment)
    })
}
