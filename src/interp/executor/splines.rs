//! LinuxCNC's Bézier splines, G05 and G05.1. They are expanded into arcs and lines.

use super::checks::require_feed;
use super::context::ExecutionContext;
use super::coordinates::CoordinateState;
use super::output::ExecutorLog;
use crate::block::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{G, Role};
use crate::geometry::{Nurbs, Point, SplineClosure};
use crate::toolpath::{Feed, Move, MoveKind, Plane};

/// How far the arcs may deviate from the spline, in millimetres. This is less than any control's least increment.
const FIT_TOLERANCE: f64 = 0.0005;

/// Moves the tool along the spline that the G code `code` describes, and returns the arcs and lines that follow it.
///
/// `last_end_control` holds the P and Q words of the last cubic spline.
pub fn expand_spline(
    code: G,
    block: &Block,
    context: ExecutionContext,
    feed: Feed,
    last_end_control: &mut Point,
    coordinates: &mut CoordinateState,
    log: &mut ExecutorLog,
) -> Result<Vec<Move>, Box<Diagnostic>> {
    let plane = Plane::Xy;
    if context.modal.plane != plane || context.modal.is_compensating || !plane.axes().contains_all(block.axes.given) {
        let message = "a spline can move only X and Y, and needs the XY plane and compensation off";
        return Err(error(DiagnosticCode::BadArc, message));
    }
    require_feed(feed, context.dialect, log);
    let chord = coordinates.plan_move(&block.axes, MoveKind::Line, feed, context.modal);
    let start = plane.point(&chord.from);
    let end = plane.point(&chord.to);

    let start_control = vector_from_words(block, Role::CenterX, Role::CenterY);
    let control_points = if code == G::CubicSpline {
        let end_control = vector_from_words(block, Role::EndX, Role::EndY).ok_or_else(|| missing_words("P and Q"))?;
        // Without I and J, the spline continues in the direction in which the last one ended.
        let start_control = start_control.unwrap_or(-*last_end_control);
        *last_end_control = end_control;
        vec![start, start + start_control, end + end_control, end]
    } else {
        let start_control = start_control.ok_or_else(|| missing_words("I and J"))?;
        vec![start, start + start_control, end]
    };

    // A Bézier curve is a NURBS with no weights, and with all of its knots at its two ends.
    let count = control_points.len();
    let knots = [vec![0.0; count], vec![1.0; count]].concat();
    let curve = Nurbs::new(count - 1, &control_points, &[], &knots, SplineClosure::Open)
        .map_err(|reason| error(DiagnosticCode::BadArc, reason))?;
    let template = Move { commanded_axes: plane.axes(), ..chord };
    let segments = curve.fitted(FIT_TOLERANCE).segments;
    log.expanded_moves += segments.len() as f64;
    coordinates.complete_move(&chord);
    Ok(segments.iter().map(|segment| template.with_segment(plane, segment)).collect())
}

/// Returns the vector that two words give, if the block has both.
fn vector_from_words(block: &Block, x_role: Role, y_role: Role) -> Option<Point> {
    Some(Point::new(block.get(x_role)?, block.get(y_role)?))
}

fn missing_words(letters: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::MissingWord, format!("the spline needs {letters}"))
}
