//! The parts of a rapid, a line, an arc or a thread move that depend on more than its axis words.

use super::checks::{require_feed, require_running_spindle};
use super::context::ExecutionContext;
use super::coordinates::CoordinateState;
use super::corners::{CornerBreak, ShapedMove};
use super::output::{ExecutorLog, ExecutorOutput};
use super::threads::ThreadEnd;
use crate::block::{AxisWords, Block, ModalState};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error, warning};
use crate::dialect::{Dialect, Role};
use crate::geometry::Point;
use crate::toolpath::{FeedMode, Move, MoveKind, Plane, Position, Spindle, Thread, Z};

/// Warns of a move that has an F word, but runs at rapid because G00 is still in force.
///
/// A mill's rapids often state the feed for the plunge that follows. So on a mill the warning is given only for a move
/// down to below Z0, or by a negative increment.
#[cold]
pub fn warn_of_rapid_with_feed(axes: &AxisWords, position: &Position, dialect: &Dialect, log: &mut ExecutorLog) {
    let start_z = if axes.relative.has(Z) { 0.0 } else { position[Z] };
    let plunges = axes.given.has(Z) && axes.values[Z] < start_z.min(0.0);
    if plunges || dialect.is_lathe() {
        let message = "this move has a feed, but runs at rapid";
        log.report(warning(DiagnosticCode::RapidWithFeed, message).hint("is G01 missing?"));
    }
}

/// Returns the block's axis words, with LinuxCNC's polar words converted to X and Y.
///
/// `@` is the distance from the origin and `^` the angle. Either one defaults to that of the tool's position.
pub fn axis_words_with_polar(
    block: &Block,
    modal: &ModalState,
    position: &Position,
    output: &mut ExecutorOutput,
) -> AxisWords {
    let axes = block.axes;
    if !block.has(Role::PolarRadius) && !block.has(Role::PolarAngle) {
        return axes;
    }
    output.note_change(Change::PolarExpanded);
    let resolve = |word: Option<f64>, current: f64| match word {
        Some(value) => value + if modal.is_incremental { current } else { 0.0 },
        None => current,
    };
    let plane = Plane::Xy;
    let tool = plane.point(position);
    let radius = resolve(block.get(Role::PolarRadius), tool.length());
    let angle = resolve(block.get(Role::PolarAngle).map(f64::to_radians), tool.angle());
    AxisWords {
        values: plane.with_point(axes.values, Point::polar(radius, angle)),
        given: axes.given | plane.axes(),
        relative: axes.relative - plane.axes(),
        ..axes
    }
}

/// Checks that a line has a feed, and that the spindle is running if the move is synchronised with it.
#[inline(always)]
pub fn check_feed_and_spindle(movement: &Move, spindle: &Spindle, dialect: &Dialect, log: &mut ExecutorLog) {
    if matches!(movement.kind, MoveKind::Line) {
        require_feed(movement.feed, dialect, log);
    }
    let follows_spindle = movement.feed.mode == FeedMode::PerRev || matches!(movement.kind, MoveKind::Thread(_));
    if follows_spindle && !matches!(movement.kind, MoveKind::Rapid) {
        require_running_spindle(*spindle, dialect, log);
    }
}

/// Returns the end of a thread move, or `None` for any other move.
///
/// In a step, a thread's lead is measured along the axis that moves furthest. If the control measures it along the
/// path, this function also converts the lead in `movement`.
#[inline(always)]
pub fn complete_thread(movement: &mut Move, dialect: &Dialect) -> Option<ThreadEnd> {
    let MoveKind::Thread(thread) = movement.kind else { return None };
    if dialect.rules.turning.lead_along_path {
        movement.kind = MoveKind::Thread(Thread { lead: thread.lead * movement.longest_axis_fraction(), ..thread });
    }
    Some(ThreadEnd { position: movement.to, lead: thread.lead_at_end(movement) })
}

/// Whether a block is part of the profile of a lathe cycle. Some controls allow corner words only there.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum BlockScope {
    #[default]
    Program,
    Profile,
}

/// Makes a move that may have a chamfer, a rounded corner or an angle, or that follows a move with one.
#[inline(never)]
pub fn make_move_with_corners(
    movement: Move,
    block: &Block,
    scope: BlockScope,
    context: ExecutionContext,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) -> Result<(), Box<Diagnostic>> {
    let plane = context.modal.plane;
    let corner = CornerBreak::from_block(block);
    let direction = block
        .get(Role::LineAngle)
        .map(|degrees| coordinates.transform.apply_to_vector(plane, Point::polar(1.0, degrees.to_radians())));
    if corner.is_some() || direction.is_some() || !output.corners.is_idle() {
        output.note_change(Change::CornersExpanded);
    }
    if corner.is_some() {
        if context.dialect.rules.turning.corners_only_in_profiles && scope != BlockScope::Profile {
            let message = "this control allows a chamfer or a rounded corner only in a cycle's profile";
            return Err(error(DiagnosticCode::BadCorner, message));
        }
        if !matches!(movement.kind, MoveKind::Line | MoveKind::Arc(_)) {
            let message = "only a line or an arc can have a chamfer or a rounded corner";
            return Err(error(DiagnosticCode::BadCorner, message));
        }
    }
    let shaped = ShapedMove { origin: output.origin, movement, corner, direction };
    let Some(resolved) = output.corners.resolve_angle(shaped, plane, &mut output.steps)? else { return Ok(()) };
    coordinates.complete_move(&resolved.movement);
    output.corners.push_move(resolved, plane, &mut output.steps)
}
