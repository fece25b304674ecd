//! Arcs and helices (G02 and G03), given by their centre or by their radius.

use std::f64::consts::TAU;

use super::context::ExecutionContext;
use super::output::{ExecutorLog, ExecutorOutput};
use super::transform::Transform;
use crate::block::{ArcWords, Block};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::dialect::{BareArc, Role};
use crate::geometry::{NOISE, Point, Segment, Winding};
use crate::toolpath::{Action, Arc, Move, MoveKind, Plane, Units, minus};

/// A centre that is closer to the start than this, in millimetres, counts as being at the start.
const MIN_RADIUS: f64 = 1e-6;
/// The relative error of a control that uses 32-bit floats. Reading and subtracting two coordinates loses about three
/// units in the last place.
const SINGLE_PRECISION_ERROR: f64 = 3.0 * f32::EPSILON as f64;

/// Returns the arc that a block's `words` describe between the ends of `movement`.
///
/// Returns `None` if the control runs this block as a straight move, or does not move at all. The I, J and K words that
/// are used are stored in `last_center_words`.
#[inline(always)]
pub fn resolve_arc(
    movement: &Move,
    is_programmed_clockwise: bool,
    words: ArcWords,
    context: ExecutionContext,
    transform: Option<&Transform>,
    last_center_words: &mut [f64; 3],
    log: &mut ExecutorLog,
) -> Result<Option<Arc>, Box<Diagnostic>> {
    let rules = &context.dialect.rules.arcs;
    let plane = context.modal.plane;
    let mut winding = if is_programmed_clockwise { Winding::Clockwise } else { Winding::CounterClockwise };
    let mut scale = 1.0;
    if let Some(transform) = transform {
        if transform.mirrors(plane) {
            winding = winding.opposite();
        }
        scale = transform.arc_scale(plane)?;
    }
    check_axes(movement, context, log)?;

    let [right_axis, up_axis, _] = plane.axis_order();
    let start = plane.point(&movement.from);
    let end = plane.point(&movement.to);
    let ArcWords { center: [right_word, up_word], radius: radius_word } = words;
    let has_center_word = right_word.is_some() || up_word.is_some();

    let center_offset = if let Some(radius) = radius_word {
        if has_center_word {
            log.report_by_rule(rules.radius_and_centre, || {
                error(DiagnosticCode::BadArc, "an arc has both a radius and a centre")
            });
        }
        if start.distance(end) < NOISE {
            log.report_by_rule(rules.closed_by_radius, || {
                error(DiagnosticCode::BadArc, "a radius cannot give a full circle").hint("give the centre")
            });
            return Ok(None);
        }
        let radius = radius * scale;
        let (center, shortfall) = Segment::center_for_radius(start, end, radius, winding);
        check_radius_spans_chord(radius, shortfall, start, end, context)?;
        center - start
    } else if has_center_word {
        let words = Point::new(right_word.unwrap_or(0.0), up_word.unwrap_or(0.0));
        last_center_words[right_axis] = words.x;
        last_center_words[up_axis] = words.y;
        let is_absolute = context.modal.has_absolute_centers;
        if is_absolute && (right_word.is_none() || up_word.is_none()) {
            return Err(error(DiagnosticCode::BadArc, "an absolute centre needs both of its words"));
        }
        let center_offset = match transform {
            _ if is_absolute => words - start,
            Some(transform) => transform.apply_to_vector(plane, words),
            None => words,
        };
        check_center(center_offset, start, end, context)?;
        center_offset
    } else if context.parameters.bare_arc == BareArc::Line {
        return Ok(None);
    } else {
        return Err(missing_center(plane));
    };
    let sweep = Segment::sweep_between(start + center_offset, start, end, winding);
    Ok(Some(Arc { plane, center_offset, sweep, by_radius: radius_word.is_some() }))
}

/// Checks that the control accepts an arc with the axes that `movement` has.
#[inline(always)]
fn check_axes(movement: &Move, context: ExecutionContext, log: &mut ExecutorLog) -> Result<(), Box<Diagnostic>> {
    let plane = context.modal.plane;
    if context.dialect.rules.arcs.arc_needs_axis && !(movement.commanded_axes & plane.axes()).any() {
        return Err(error(DiagnosticCode::BadArc, "this control needs an axis word of the plane in every arc"));
    }
    if !context.parameters.helix && movement.from[plane.normal()] != movement.to[plane.normal()] {
        let diagnostic = warning(DiagnosticCode::Helix, "the control's manual describes no helix");
        log.report(diagnostic.hint("if the machine can cut one, use --set helix=true"));
    }
    Ok(())
}

#[cold]
fn missing_center(plane: Plane) -> Box<Diagnostic> {
    let letters = match plane {
        Plane::Xy => "I and J",
        Plane::Zx => "I and K",
        Plane::Yz => "J and K",
    };
    error(DiagnosticCode::BadArc, "an arc has neither a radius nor a centre in its plane")
        .hint(format!("give R, or {letters}"))
}

/// Checks an arc that is given by R. `shortfall` is how much shorter the radius is than half the chord.
fn check_radius_spans_chord(
    radius: f64,
    shortfall: f64,
    start: Point,
    end: Point,
    context: ExecutionContext,
) -> Result<(), Box<Diagnostic>> {
    // A dialect gives a negative limit to say that the control uses its ordinary arc tolerance.
    let limit = context.dialect.rules.arcs.radius_shortfall;
    let tolerance = if limit < 0.0 { context.parameters.arc_tolerance } else { limit };
    if shortfall > NOISE + tolerance {
        let radius = format_number(radius.abs());
        let chord = format_number(start.distance(end));
        let message = format!("a radius of {radius} mm cannot span the {chord} mm between the arc's ends");
        return Err(error(DiagnosticCode::BadArc, message));
    }
    Ok(())
}

/// Checks an arc that is given by its centre. Both ends must be equally far from it, within the control's tolerance.
#[inline]
fn check_center(
    center_offset: Point,
    start: Point,
    end: Point,
    context: ExecutionContext,
) -> Result<(), Box<Diagnostic>> {
    let rules = &context.dialect.rules.arcs;
    let start_radius = center_offset.length();
    let end_radius = (end - start).distance(center_offset);
    if start_radius < MIN_RADIUS {
        return Err(error(DiagnosticCode::BadArc, "an arc's centre is at its start"));
    }

    let unit_factor = if context.modal.units == Units::Inch { rules.inch_arc_factor } else { 1.0 };
    let tolerance = context.parameters.arc_tolerance * unit_factor;
    let difference = (start_radius - end_radius).abs();
    // Some controls also accept a difference that is a small fraction of the radius, up to an absolute limit.
    if difference > tolerance + NOISE
        && (difference > rules.arc_max_radius_difference
            || difference > rules.arc_relative_tolerance * start_radius.max(end_radius))
    {
        return Err(unequal_radii(start_radius, end_radius, tolerance));
    }

    let rounding_error = SINGLE_PRECISION_ERROR * start.x.abs().max(start.y.abs());
    if rules.single_precision
        && rounding_error > context.parameters.arc_tolerance.max(rules.arc_relative_tolerance * start_radius)
    {
        let message = "this far from the origin, the control's numbers are too coarse for such a small arc";
        return Err(error(DiagnosticCode::BadArc, message).hint("move the origin nearer to the work"));
    }
    Ok(())
}

#[cold]
fn unequal_radii(start_radius: f64, end_radius: f64, tolerance: f64) -> Box<Diagnostic> {
    let start_radius = format_number(start_radius);
    let end_radius = format_number(end_radius);
    let tolerance = format_number(tolerance);
    let message = format!("the arc's start is {start_radius} mm from its centre, and its end {end_radius} mm");
    error(DiagnosticCode::BadArc, message).hint(format!(
        "they may differ by {tolerance} mm; check the centre and the end, or give the control's own limit with \
         --set arc_tolerance=MM"
    ))
}

/// Emits the full turns of a helix whose block gives a count of turns, and shortens `helix` to the last turn.
///
/// A step's arc is one turn at most, so every other turn needs a step of its own.
#[inline]
pub fn emit_full_turns(helix: &mut Move, arc: Arc, block: &Block, output: &mut ExecutorOutput) {
    let turns = block.get_integer(Role::Turns).unwrap_or(1);
    for full_turns_left in (1..turns).rev() {
        let fraction = TAU / (TAU * f64::from(full_turns_left) + arc.sweep.abs());
        let travel = minus(&helix.to, &helix.from);
        let interpolated = std::array::from_fn(|axis| helix.from[axis] + travel[axis] * fraction);
        let turn_end = arc.plane.with_point(interpolated, arc.plane.point(&helix.from));
        let full_turn = Arc { sweep: TAU.copysign(arc.sweep), by_radius: false, ..arc };
        output.log.expanded_moves += 1.0;
        output.emit(Action::Move(Move { to: turn_end, kind: MoveKind::Arc(full_turn), ..*helix }));
        helix.from = turn_end;
    }
}
