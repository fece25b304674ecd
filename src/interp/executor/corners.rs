//! Chamfers (`,C`), rounded corners (`,R`) and lines that are given by their angle (`,A`).
//!
//! The end of such a move depends on the next move, so its step is held back until that move is known.

use std::collections::VecDeque;

use crate::block::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::dialect::Role;
use crate::geometry::{ArcShape, NOISE, Point, Segment, Winding};
use crate::toolpath::{Action, Axes, BlockOrigin, ExplicitWords, Move, MoveKind, Plane, Step};

/// Two moves whose directions differ by less than this have no corner between them. This is one degree, in radians.
const MIN_CORNER_ANGLE: f64 = 0.0175;
/// How far a corner can reach past the end of a move that it uses up, in millimetres. This is a least increment.
const MAX_OVERRUN: f64 = 1e-3;
/// The greatest number of other steps that can come between the two moves of a corner.
const MAX_HELD_STEPS: usize = 100;

/// What replaces the sharp corner at the end of a move.
#[derive(Debug, Clone, Copy)]
pub enum CornerBreak {
    /// A line that starts and ends this far from the corner.
    Chamfer(f64),
    /// An arc of this radius.
    Round(f64),
}

impl CornerBreak {
    /// Returns the corner that the block asks for. A radius has priority over a chamfer, and signs are ignored.
    pub fn from_block(block: &Block) -> Option<CornerBreak> {
        let size_of = |role: Role| block.get(role).map(f64::abs).filter(|size| *size > 0.0);
        match size_of(Role::CornerRadius) {
            Some(radius) => Some(CornerBreak::Round(radius)),
            None => size_of(Role::Chamfer).map(CornerBreak::Chamfer),
        }
    }

    fn size(self) -> f64 {
        match self {
            CornerBreak::Chamfer(size) | CornerBreak::Round(size) => size,
        }
    }
}

/// A move, together with the corner and the angle that its block gives.
#[derive(Debug, Clone, Copy)]
pub struct ShapedMove {
    pub origin: BlockOrigin,
    pub movement: Move,
    pub corner: Option<CornerBreak>,
    /// The direction that the block's angle gives.
    pub direction: Option<Point>,
}

impl ShapedMove {
    fn to_step(self) -> Step {
        self.origin.step(Action::Move(self.movement))
    }
}

/// Holds the moves whose end depends on the next move, and the steps that come after them.
#[derive(Clone, Default)]
pub struct CornerQueue {
    /// A move whose end is to be cut off by this corner.
    pending_corner: Option<(ShapedMove, CornerBreak)>,
    /// A straight move that has an angle but no end point yet, and the direction that the angle gives.
    pending_angle: Option<(ShapedMove, Point)>,
    /// The steps that have been emitted since the pending move.
    held_steps: Vec<Step>,
}

impl CornerQueue {
    /// Whether no move is waiting.
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.pending_corner.is_none() && self.pending_angle.is_none()
    }

    /// Calculates the missing coordinates of a line that is given by its angle, and returns the completed move.
    ///
    /// A line with an angle and no axis word ends where it meets the next line. It is kept, and `None` is returned.
    pub fn resolve_angle(
        &mut self,
        mut next: ShapedMove,
        plane: Plane,
        ready: &mut VecDeque<Step>,
    ) -> Result<Option<ShapedMove>, Box<Diagnostic>> {
        let start = plane.point(&next.movement.from);
        let end = plane.point(&next.movement.to);
        let named_axes = next.movement.commanded_axes & plane.axes();
        match (self.pending_angle.take(), next.direction) {
            (Some((mut first, first_direction)), Some(direction)) if named_axes == plane.axes() => {
                let meeting_point = intersect_lines(start, first_direction, end, direction)?;
                first.movement = first.movement.with_segment(plane, &Segment::line(start, meeting_point));
                self.push_move(first, plane, ready)?;
                next.movement.from = first.movement.to;
                next.movement.known_axes |= first.movement.commanded_axes;
            }
            (Some(_), _) => {
                let message = "a line with only an angle must be followed by one with both axes and an angle";
                return Err(error(DiagnosticCode::BadCorner, message));
            }
            (None, Some(direction)) if !named_axes.any() => {
                self.pending_angle = Some((next, direction));
                return Ok(None);
            }
            // With one axis word, the line ends where it reaches that coordinate.
            (None, Some(direction)) if named_axes != plane.axes() => {
                let [right_axis, _, _] = plane.axis_order();
                let unnamed_axis = if named_axes.has(right_axis) { Point::new(0.0, 1.0) } else { Point::new(1.0, 0.0) };
                let line_end = intersect_lines(start, direction, end, unnamed_axis)?;
                next.movement = next.movement.with_segment(plane, &Segment::line(start, line_end));
            }
            _ => {}
        }
        Ok(Some(next))
    }

    /// Completes the corner that was waiting for `next`, if any. Then moves `next` to `ready`, unless it has a corner
    /// too.
    pub fn push_move(
        &mut self,
        mut next: ShapedMove,
        plane: Plane,
        ready: &mut VecDeque<Step>,
    ) -> Result<(), Box<Diagnostic>> {
        let result = match self.pending_corner.take() {
            Some((first, corner)) => release_with_corner(first, corner, &mut next.movement, plane, ready),
            None => Ok(()),
        };
        ready.extend(self.held_steps.drain(..));
        match next.corner {
            Some(corner) => self.pending_corner = Some((next, corner)),
            None => ready.push_back(next.to_step()),
        }
        result
    }

    /// Queues a step after the pending move. A step that cannot come between the two moves of a corner is an error.
    pub fn hold(&mut self, step: Step, ready: &mut VecDeque<Step>) -> Result<(), Box<Diagnostic>> {
        let is_allowed_in_corner = matches!(
            step.action,
            Action::Comment(_)
                | Action::Feed(_)
                | Action::Spindle(_)
                | Action::Speed(_)
                | Action::SpeedCap(_)
                | Action::Coolant(_)
                | Action::Dwell(_)
                | Action::Compensation(_)
                | Action::Auxiliary(_)
        );
        self.held_steps.push(step);
        if is_allowed_in_corner && self.held_steps.len() <= MAX_HELD_STEPS { Ok(()) } else { self.flush(ready) }
    }

    /// Moves everything that is waiting to `ready`. Returns an error if a move was waiting, since no move has followed
    /// it.
    pub fn flush(&mut self, ready: &mut VecDeque<Step>) -> Result<(), Box<Diagnostic>> {
        let mut unfinished_block = None;
        if let Some((line, _)) = self.pending_angle.take() {
            unfinished_block = Some(line.origin);
        }
        if let Some((first, _)) = self.pending_corner.take() {
            unfinished_block = Some(first.origin);
            ready.push_back(first.to_step());
        }
        ready.extend(self.held_steps.drain(..));
        let Some(origin) = unfinished_block else { return Ok(()) };
        let message = "a chamfer, a rounded corner or a line with only an angle needs a move after it";
        Err(error(DiagnosticCode::BadCorner, message).at(origin.location))
    }
}

/// Returns the point where two lines meet. Each line is given by a point on it and a direction.
fn intersect_lines(
    first_point: Point,
    first_direction: Point,
    second_point: Point,
    second_direction: Point,
) -> Result<Point, Box<Diagnostic>> {
    let first = Segment::line(first_point, first_point + first_direction);
    let second = Segment::line(second_point, second_point + second_direction);
    // For so small an angle, the sine is as good as the angle itself.
    let sine = first.direction_at(0.0).cross(second.direction_at(0.0));
    match first.extended_crossings(&second).next() {
        Some(crossing) if sine.abs() > MIN_CORNER_ANGLE => Ok(crossing),
        _ => {
            let message = "the angle gives no end point, as the lines are parallel or nearly so";
            Err(error(DiagnosticCode::BadCorner, message))
        }
    }
}

/// Releases the shortened `first` move and the corner at its end, and shortens the start of `next`.
fn release_with_corner(
    first: ShapedMove,
    corner: CornerBreak,
    next: &mut Move,
    plane: Plane,
    ready: &mut VecDeque<Step>,
) -> Result<(), Box<Diagnostic>> {
    let incoming = first.movement.segment(plane);
    let outgoing = next.segment(plane);
    let turn = incoming.direction_at(1.0).angle_to(outgoing.direction_at(0.0));
    let continues_straight = turn.abs() < MIN_CORNER_ANGLE && incoming.length().min(outgoing.length()) > 0.0;
    if continues_straight {
        ready.push_back(first.to_step());
        return Ok(());
    }
    let Some(fit) = fit_corner(&incoming, &outgoing, corner, turn) else {
        ready.push_back(first.to_step());
        let size = format_number(corner.size());
        let message = format!("a corner of {size} mm does not fit between this move and the next");
        return Err(error(DiagnosticCode::BadCorner, message).at(first.origin.location));
    };

    let empty_move = Move {
        from: first.movement.to,
        commanded_axes: Axes::NONE,
        incremental_axes: first.movement.incremental_axes & next.incremental_axes,
        explicit: ExplicitWords::default(),
        ..first.movement
    };
    let mut corner_move = empty_move.with_segment(plane, &fit.segment);
    if let MoveKind::Arc(arc) = &mut corner_move.kind {
        arc.by_radius = true;
    }
    corner_move.known_axes = next.known_axes;
    corner_move.commanded_axes |= corner_move.incremental_axes;

    let shortened_first = shortened(&first.movement, plane, incoming.subsegment(0.0, fit.incoming_end));
    ready.push_back(first.origin.step(Action::Move(shortened_first)));
    ready.push_back(first.origin.step(Action::Move(corner_move)));
    *next = shortened(next, plane, outgoing.subsegment(fit.outgoing_start, 1.0));
    Ok(())
}

/// A chamfer or a rounding, fitted between two segments.
struct CornerFit {
    /// Where the corner leaves the incoming segment, as a fraction of that segment's length.
    incoming_end: f64,
    /// The chamfer or the arc itself.
    segment: Segment,
    /// Where the corner joins the outgoing segment, as a fraction of that segment's length.
    outgoing_start: f64,
}

/// Fits a corner between two segments, or returns `None` if it is too large. `turn` is the angle between them in
/// radians, positive to the left.
fn fit_corner(incoming: &Segment, outgoing: &Segment, corner: CornerBreak, turn: f64) -> Option<CornerFit> {
    let incoming_end;
    let outgoing_start;
    let mut arc_center = None;
    match corner {
        CornerBreak::Chamfer(size) => {
            incoming_end = 1.0 - chamfered_fraction(incoming, size);
            outgoing_start = chamfered_fraction(outgoing, size);
        }
        CornerBreak::Round(radius) => {
            let offset = radius.copysign(turn);
            let candidates = incoming.parallel(offset)?.extended_crossings(&outgoing.parallel(offset)?);
            let center = candidates.min_by(|a, b| a.distance(incoming.end).total_cmp(&b.distance(incoming.end)))?;
            incoming_end = incoming.parameter_of(center);
            outgoing_start = outgoing.parameter_of(center);
            arc_center = Some(center);
        }
    }
    if !is_on_segment(incoming, incoming_end) || !is_on_segment(outgoing, outgoing_start) {
        return None;
    }
    let incoming_end = incoming_end.clamp(0.0, 1.0);
    let outgoing_start = outgoing_start.clamp(0.0, 1.0);
    let start = incoming.point_at(incoming_end);
    let end = outgoing.point_at(outgoing_start);
    let winding = Winding::of_sweep(turn);
    let arc = arc_center.map(|center| ArcShape { center, sweep: Segment::sweep_between(center, start, end, winding) });
    Some(CornerFit { incoming_end, segment: Segment { start, end, arc }, outgoing_start })
}

/// Returns the fraction of `segment` that a chamfer removes. On an arc, the chamfer's size is measured as a chord.
fn chamfered_fraction(segment: &Segment, size: f64) -> f64 {
    let removed_length = match segment.radius() {
        Some(radius) => 2.0 * radius * (size / (2.0 * radius)).asin(),
        None => size,
    };
    removed_length / segment.length()
}

/// Whether the point at this fraction of the segment's length is on the segment, give or take `MAX_OVERRUN`.
fn is_on_segment(segment: &Segment, fraction: f64) -> bool {
    (-MAX_OVERRUN..=segment.length() + MAX_OVERRUN).contains(&(fraction * segment.length()))
}

/// Returns `movement` reduced to `remainder`. An arc that is used up becomes a line, or it would read as a full circle.
fn shortened(movement: &Move, plane: Plane, remainder: Segment) -> Move {
    if remainder.length() < NOISE {
        movement.with_segment(plane, &Segment::line(remainder.start, remainder.end))
    } else {
        movement.with_segment(plane, &remainder)
    }
}
