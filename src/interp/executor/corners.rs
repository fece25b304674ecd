//! Chamfers, rounded corners and lines given by their angle. Each needs the next move before it is known.

use std::collections::VecDeque;

use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::geometry::{ArcShape, NOISE, Point, Segment, Winding};
use crate::toolpath::{Action, Axes, BlockOrigin, ExplicitWords, Move, MoveKind, Plane, Step};

/// Lines that meet within one degree have no corner.
const STRAIGHT: f64 = 0.0175;
/// A corner may use up a move, and overrun it by the last digit.
const OVERRUN: f64 = 1e-3;
const MOST_HELD: usize = 100;

#[derive(Debug, Clone, Copy)]
pub enum Corner {
    Chamfer(f64),
    Round(f64),
}

/// A move, with what its block says of its shape.
#[derive(Debug, Clone, Copy)]
pub struct Shaped {
    pub tag: BlockOrigin,
    pub movement: Move,
    /// What cuts off its end.
    pub corner: Option<Corner>,
    pub direction: Option<Point>,
}

#[derive(Clone, Default)]
pub struct Corners {
    /// A move whose end is to be cut off.
    open: Option<(Shaped, Corner)>,
    /// A line of which only the direction is known.
    aimed: Option<(Shaped, Point)>,
    held: Vec<Step>,
}

/// How much of each of two moves is left, and the piece between them.
fn cut_corner(a: &Segment, b: &Segment, corner: Corner) -> Option<(f64, Segment, f64)> {
    let turn = a.direction_at(1.0).angle_to(b.direction_at(0.0));
    let (end, start, center) = match corner {
        Corner::Chamfer(size) => {
            let share = |part: &Segment| {
                part.radius().map_or(size, |radius| 2.0 * radius * (size / (2.0 * radius)).asin()) / part.length()
            };
            (1.0 - share(a), share(b), None)
        }
        Corner::Round(radius) => {
            let centers = a.parallel(radius.copysign(turn))?.extended_crossings(&b.parallel(radius.copysign(turn))?);
            let center = centers.min_by(|p, q| p.distance(a.end).total_cmp(&q.distance(a.end)))?;
            (a.parameter_of(center), b.parameter_of(center), Some(center))
        }
    };
    let fits = |t: f64, part: &Segment| (-OVERRUN..=part.length() + OVERRUN).contains(&(t * part.length()));
    if !fits(end, a) || !fits(start, b) {
        return None;
    }
    let (end, start) = (end.clamp(0.0, 1.0), start.clamp(0.0, 1.0));
    let (from, to) = (a.point_at(end), b.point_at(start));
    let bend = center
        .map(|center| ArcShape { center, sweep: Segment::sweep_between(center, from, to, Winding::of_sweep(turn)) });
    Some((end, Segment { start: from, end: to, arc: bend }, start))
}

/// A move cut down to a part of itself. An arc that is used up must not read as a full circle.
fn trimmed(movement: &Move, plane: Plane, part: Segment) -> Move {
    movement.with_segment(plane, &if part.length() < NOISE { Segment::line(part.start, part.end) } else { part })
}

/// Where two lines meet, each given by a point and a direction.
fn meeting(lines: [(Point, Point); 2]) -> Result<Point, Box<Diagnostic>> {
    let [a, b] = lines.map(|(from, direction)| Segment::line(from, from + direction));
    match a.extended_crossings(&b).next() {
        Some(crossing) if a.direction_at(0.0).cross(b.direction_at(0.0)).abs() > STRAIGHT => Ok(crossing),
        _ => Err(error(
            DiagnosticCode::BadCorner,
            "the angle gives no end point, as the lines are parallel or nearly so",
        )),
    }
}

impl Corners {
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.open.is_none() && self.aimed.is_none()
    }

    /// Works out the end of a line that is given by its angle. `None` when that must wait for the next line.
    pub fn aim(
        &mut self,
        mut next: Shaped,
        plane: Plane,
        out: &mut VecDeque<Step>,
    ) -> Result<Option<Shaped>, Box<Diagnostic>> {
        let movement = &mut next.movement;
        let (start, end, named) =
            (plane.point(&movement.from), plane.point(&movement.to), movement.commanded_axes & plane.axes());
        match (self.aimed.take(), next.direction) {
            (Some((mut first, aim)), Some(direction)) if named == plane.axes() => {
                let middle = meeting([(start, aim), (end, direction)])?;
                first.movement = first.movement.with_segment(plane, &Segment::line(start, middle));
                self.pass(first, plane, out)?;
                movement.from = first.movement.to;
                movement.known_axes |= first.movement.commanded_axes;
            }
            (Some(_), _) => {
                let fact = "a line with only an angle must be followed by one with both axes and an angle";
                return Err(error(DiagnosticCode::BadCorner, fact));
            }
            (None, Some(direction)) if !named.any() => {
                self.aimed = Some((next, direction));
                return Ok(None);
            }
            (None, Some(direction)) if named != plane.axes() => {
                let free = if named.has(plane.axis_order()[0]) { Point::new(0.0, 1.0) } else { Point::new(1.0, 0.0) };
                *movement =
                    movement.with_segment(plane, &Segment::line(start, meeting([(start, direction), (end, free)])?));
            }
            _ => {}
        }
        Ok(Some(next))
    }

    /// Cuts the corner that waits for this move, and lets the move out unless it has a corner of its own.
    pub fn pass(&mut self, mut next: Shaped, plane: Plane, out: &mut VecDeque<Step>) -> Result<(), Box<Diagnostic>> {
        let outcome = match self.open.take() {
            Some((first, corner)) => join(first, corner, &mut next.movement, plane, out),
            None => Ok(()),
        };
        out.extend(self.held.drain(..));
        match next.corner {
            Some(corner) => self.open = Some((next, corner)),
            None => out.push_back(next.tag.step(Action::Move(next.movement))),
        }
        outcome
    }

    /// Keeps a step behind the move that waits, if it is one that can stand inside a corner.
    pub fn hold(&mut self, step: Step, out: &mut VecDeque<Step>) -> Result<(), Box<Diagnostic>> {
        let waits = matches!(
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
        self.held.push(step);
        if waits && self.held.len() <= MOST_HELD { Ok(()) } else { self.abandon(out) }
    }

    /// Lets out all that waits. A corner that no move follows is a fault.
    pub fn abandon(&mut self, out: &mut VecDeque<Step>) -> Result<(), Box<Diagnostic>> {
        let open = self.open.take().map(|(first, _)| first);
        let aimed = self.aimed.take().map(|(first, _)| first);
        out.extend(open.map(|first| first.tag.step(Action::Move(first.movement))));
        out.extend(self.held.drain(..));
        let fact = "a chamfer, a rounded corner or a bare angle needs a move after it";
        open.or(aimed).map_or(Ok(()), |first| Err(error(DiagnosticCode::BadCorner, fact).at(first.tag.location)))
    }
}

/// Lets out `first` and its corner, and shortens `next`.
fn join(
    first: Shaped,
    corner: Corner,
    next: &mut Move,
    plane: Plane,
    out: &mut VecDeque<Step>,
) -> Result<(), Box<Diagnostic>> {
    let Shaped { tag, movement: first, .. } = first;
    let (a, b) = (first.segment(plane), next.segment(plane));
    let straight =
        a.direction_at(1.0).angle_to(b.direction_at(0.0)).abs() < STRAIGHT && a.length().min(b.length()) > 0.0;
    let cut = if straight { None } else { cut_corner(&a, &b, corner) };
    let Some((end, piece, start)) = cut else {
        out.push_back(tag.step(Action::Move(first)));
        let (Corner::Chamfer(size) | Corner::Round(size)) = corner;
        let fact = format!("a corner of {} mm does not fit between this move and the next", format_number(size));
        return if straight { Ok(()) } else { Err(error(DiagnosticCode::BadCorner, fact).at(tag.location)) };
    };
    let relative = first.incremental_axes & next.incremental_axes;
    let still = Move {
        from: first.to,
        commanded_axes: Axes::NONE,
        incremental_axes: relative,
        explicit: ExplicitWords::default(),
        ..first
    };
    let mut between = still.with_segment(plane, &piece);
    if let MoveKind::Arc(arc) = &mut between.kind {
        arc.by_radius = true;
    }
    between.known_axes = next.known_axes;
    between.commanded_axes |= between.incremental_axes;
    out.extend([trimmed(&first, plane, a.subsegment(0.0, end)), between].map(|part| tag.step(Action::Move(part))));
    *next = trimmed(next, plane, b.subsegment(start, 1.0));
    Ok(())
}
