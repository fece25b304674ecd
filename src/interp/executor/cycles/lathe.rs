//! Helpers that the lathe cycles share. Their points are in the ZX plane, with Z as `x` and the radius as `y`.

use crate::block::{AxisWords, Block, ModalState};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Dialect, G, Parameters, WordTableId};
use crate::geometry::Point;
use crate::interp::executor::coordinates::CoordinateState;
use crate::interp::executor::output::{ExecutorLog, ExecutorOutput};
use crate::motion::MoveBuilder;
use crate::toolpath::{Action, Feed, LatheCycle, LatheCycleKind, MoveKind, Plane, Position, ScrewThread, Thread, X, Z};

/// A pass goes around the four sides of a box.
const MOVES_PER_PASS: f64 = 4.0;

/// Returns the action for a cycle that starts and ends at `start`, and adds its passes to the count of moves in `log`.
pub fn cycle_action(
    kind: LatheCycleKind,
    start: Position,
    feed: Feed,
    estimated_passes: f64,
    log: &mut ExecutorLog,
) -> Action {
    log.expanded_moves += MOVES_PER_PASS * estimated_passes;
    Action::LatheCycle(Box::new(LatheCycle { start, feed, kind }))
}

/// Returns the end point that a cycle's axis words give. An axis that has no word keeps the tool's position.
pub fn cycle_end(axes: &AxisWords, modal: &ModalState, coordinates: &mut CoordinateState) -> Point {
    Plane::Zx.point(&coordinates.plan_move(axes, MoveKind::Line, Feed::default(), modal).to)
}

/// Returns the end point of a cycle that is repeated. An axis that has no word keeps its value from `previous_end`.
pub fn repeated_cycle_end(
    axes: &AxisWords,
    previous_end: Point,
    modal: &ModalState,
    coordinates: &mut CoordinateState,
) -> Point {
    let movement = coordinates.plan_move(axes, MoveKind::Line, Feed::default(), modal);
    let z = if movement.commanded_axes.has(Z) { movement.to[Z] } else { previous_end.x };
    let radius = if movement.commanded_axes.has(X) { movement.to[X] } else { previous_end.y };
    Point::new(z, radius)
}

/// Whether the control writes this cycle in one block. Other controls put its settings in a block before it.
pub fn is_one_block_cycle(cycle: G, dialect: &Dialect) -> bool {
    dialect.words.get(WordTableId::Settings(cycle)).slots().is_empty()
}

/// Returns `thread` with its number of starts, and with the pull-out chamfer that `parameters` give.
pub fn screw_thread(thread: Thread, starts: u32, parameters: &Parameters) -> ScrewThread {
    // The parameter gives the chamfer's length as a multiple of the lead.
    let chamfer = parameters.thread_chamfer * thread.lead;
    ScrewThread { thread, starts, chamfer, chamfer_angle: parameters.thread_chamfer_angle }
}

/// Emits the plain moves that `build_moves` makes from the tool's position, and leaves the tool at their end.
pub fn emit_expanded_moves(
    feed: Feed,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
    build_moves: impl FnOnce(&mut MoveBuilder),
) {
    let mut steps = Vec::new();
    let mut builder = MoveBuilder {
        position: coordinates.position,
        known_axes: coordinates.known_axes,
        feed,
        origin: output.origin,
        steps: &mut steps,
    };
    build_moves(&mut builder);
    coordinates.position = builder.position;
    output.log.expanded_moves += steps.len() as f64;
    for step in steps {
        output.emit(step.action);
    }
}

/// The limit on the passes of a cycle that the executor expands into plain moves.
pub const MAX_EXPANDED_PASSES: f64 = 10_000.0;

/// Makes the error for a cycle that exceeds `MAX_EXPANDED_PASSES`.
pub fn too_many_passes(block: &Block) -> Box<Diagnostic> {
    error(DiagnosticCode::Limit, format!("{} would make more than {MAX_EXPANDED_PASSES} passes", block.command_name()))
}
