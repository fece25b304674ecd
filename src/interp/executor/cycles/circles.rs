//! G12 and G13, which mill a circle or a circular pocket around the tool's position.
//!
//! They are expanded into plain moves.

use std::f64::consts::{PI, TAU};

use crate::block::Block;
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::dialect::{G, Group, Role};
use crate::geometry::{Point, RESOLUTION, Segment};
use crate::interp::executor::checks::{require_feed, require_positive};
use crate::interp::executor::context::ExecutionContext;
use crate::interp::executor::coordinates::CoordinateState;
use crate::interp::executor::output::{ExecutorLog, ExecutorOutput};
use crate::motion::Offsets;
use crate::toolpath::{Action, Axes, Feed, Move, MoveKind, Plane, RADIUS_COLUMN, ToolSize};

/// The limit on the circles that one block cuts.
const MAX_CIRCLES: f64 = 100_000.0;

/// How the tool gets from the centre to a circle, from one circle to the next, and back to the centre.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CircleLink {
    Line,
    HalfCircle,
}

/// Emits the moves of a G12 or G13 block. `radius_register` is the last D word, which applies even after G40.
pub fn mill_circles(
    block: &Block,
    context: ExecutionContext,
    feed: Feed,
    radius_register: u32,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) -> Result<(), Box<Diagnostic>> {
    let modal = context.modal;
    let Some(g_code) = block.code(Group::NonModal) else { return Ok(()) };
    let code = g_code.code;
    if modal.plane != Plane::Xy || modal.is_compensating || modal.hole_cycle.is_some() {
        return Err(error(DiagnosticCode::BadCycle, format!("{code} needs G17, G40 and G80")));
    }
    let scale = coordinates.transform.arc_scale(Plane::Xy)?;
    let tool_radius = if g_code.meaning.has_argument("less_radius") {
        tool_radius(radius_register, &coordinates.offsets, &mut output.log)
    } else {
        0.0
    };
    let radii: Vec<f64> = programmed_radii(block)?.into_iter().map(|radius| radius * scale - tool_radius).collect();
    if radii.first().is_some_and(|first| *first < RESOLUTION) {
        let tool_radius = format_number(tool_radius);
        let message = format!("the first circle is no larger than the tool, whose radius is {tool_radius}");
        return Err(error(DiagnosticCode::BadCycle, message));
    }
    require_feed(feed, context.dialect, &mut output.log);
    output.note_change(Change::PatternsExpanded);
    // In G91, the block is repeated with its Z increment, to cut the pocket in several levels.
    let repeats = if modal.is_incremental { block.get_integer(Role::Repeats).unwrap_or(1) } else { 1 };
    if f64::from(repeats) * radii.len() as f64 > MAX_CIRCLES {
        return Err(error(DiagnosticCode::Limit, format!("{code} would cut more than {MAX_CIRCLES} circles")));
    }

    let link = if g_code.meaning.has_argument("by_arcs") { CircleLink::HalfCircle } else { CircleLink::Line };
    let path = counter_clockwise_path(&radii, link);
    let is_clockwise = (g_code.meaning.kind == G::CircleCw) != coordinates.transform.mirrors(Plane::Xy);
    output.log.expanded_moves += f64::from(repeats) * path.len() as f64;
    for _ in 0..repeats {
        let plunge = coordinates.plan_move(&block.axes, MoveKind::Line, feed, modal);
        coordinates.complete_move(&plunge);
        output.emit(Action::Move(plunge));
        let center = Plane::Xy.point(&coordinates.position);
        // The clockwise path is the mirror image of the counter-clockwise one.
        let to_work = |point: Point| center + Point::new(point.x, if is_clockwise { -point.y } else { point.y });
        for segment in &path {
            let cut = cut_along(&segment.mapped(to_work, is_clockwise), feed, coordinates);
            coordinates.position = cut.to;
            output.emit(Action::Move(cut));
        }
    }
    Ok(())
}

/// Returns the radius in `register`. If only the machine knows it, warns and returns 0.
fn tool_radius(register: u32, offsets: &Offsets, log: &mut ExecutorLog) -> f64 {
    if register == 0 {
        return 0.0;
    }
    if !offsets.knows_tool_size(ToolSize::Register(register), RADIUS_COLUMN) {
        let message = format!("this circle is reduced by the radius of D{register}, which only the machine knows");
        let hint = format!("give it in the machine file: [tools.{register}] radius = 3.0");
        log.report(warning(DiagnosticCode::UnknownValue, message).hint(hint));
        return 0.0;
    }
    offsets.tool_size(ToolSize::Register(register), RADIUS_COLUMN)
}

/// Returns the radius of each circle that the block asks for, from the smallest to the largest.
fn programmed_radii(block: &Block) -> Result<Vec<f64>, Box<Diagnostic>> {
    let first = require_positive(block, Role::FirstRadius)?;
    let last = block.get(Role::LastRadius).unwrap_or(first);
    if last == first {
        return Ok(vec![first]);
    }
    let step_over = require_positive(block, Role::RadiusStepOver)?;
    if last < first || (last - first) / step_over > MAX_CIRCLES {
        return Err(error(
            DiagnosticCode::BadCycle,
            format!("the circles must get larger, in at most {MAX_CIRCLES} steps"),
        ));
    }
    let inner_circles = ((last - first - RESOLUTION) / step_over).ceil().max(1.0) as u32;
    let mut radii: Vec<f64> = (0..inner_circles).map(|index| first + step_over * f64::from(index)).collect();
    radii.push(last);
    Ok(radii)
}

/// Returns the path that starts at the origin, goes around a circle of each radius, and returns to the origin.
fn counter_clockwise_path(radii: &[f64], link: CircleLink) -> Vec<Segment> {
    let link_between = |from: Point, to: Point| match link {
        CircleLink::Line => Segment::line(from, to),
        CircleLink::HalfCircle => Segment::arc(from.lerp(to, 0.5), from, PI),
    };
    let mut path = Vec::new();
    let mut position = Point::ORIGIN;
    for (index, &radius) in radii.iter().enumerate() {
        // Each half circle crosses to the other side of the centre.
        let starts_on_left = link == CircleLink::HalfCircle && index % 2 == 1;
        let circle_start = Point::new(if starts_on_left { -radius } else { radius }, 0.0);
        path.push(link_between(position, circle_start));
        path.push(Segment::arc(Point::ORIGIN, circle_start, TAU));
        position = circle_start;
    }
    path.push(link_between(position, Point::ORIGIN));
    path
}

/// Returns the cut along `segment`. It is incremental unless the tool's position is known in both X and Y.
fn cut_along(segment: &Segment, feed: Feed, coordinates: &CoordinateState) -> Move {
    let plane_axes = Plane::Xy.axes();
    let known_axes = coordinates.known_axes;
    let empty_move = Move::new(coordinates.position, coordinates.position, MoveKind::Line, feed);
    Move {
        commanded_axes: plane_axes,
        incremental_axes: if known_axes.contains_all(plane_axes) { Axes::NONE } else { plane_axes },
        known_axes,
        ..empty_move.with_segment(Plane::Xy, segment)
    }
}
