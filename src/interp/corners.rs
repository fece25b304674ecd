//! Chamfers, rounded corners and lines given by their angle. Each needs the next move before it is known.

use super::Interpreter;
use super::words::{Words, letters};
use crate::change::Change;
use crate::diagnostic::{Cause, Fault, error, figure};
use crate::gcode::{ANGLE, CHAMFER, CORNER};
use crate::geometry::{Bend, Point, Segment};
use crate::toolpath::{Action, Axes, C, Move, Plane, Stated, Step, Tag, Travel};

/// Lines that meet within one degree have no corner.
const STRAIGHT: f64 = 0.0175;
const MOST_HELD: usize = 100;

#[derive(Debug, Clone, Copy)]
enum Corner {
    Chamfer(f64),
    Round(f64),
}

#[derive(Default)]
pub struct Corners {
    /// A move whose end is to be cut off.
    open: Option<(Tag, Move, Corner)>,
    /// A line of which only the direction is known.
    aimed: Option<(Tag, Move, Point, Option<Corner>)>,
    held: Vec<Step>,
}

impl Corners {
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.open.is_none() && self.aimed.is_none()
    }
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
            let centers = a.parallel(radius.copysign(turn))?.carrier_crossings(&b.parallel(radius.copysign(turn))?);
            let center = centers.min_by(|p, q| p.distance(a.end).total_cmp(&q.distance(a.end)))?;
            (a.parameter_of(center), b.parameter_of(center), Some(center))
        }
    };
    let fits = |t: f64, part: &Segment| (-1e-3..=part.length() + 1e-3).contains(&(t * part.length()));
    if !fits(end, a) || !fits(start, b) {
        return None;
    }
    let (end, start) = (end.clamp(0.0, 1.0), start.clamp(0.0, 1.0));
    let (from, to) = (a.point_at(end), b.point_at(start));
    let bend = center.map(|center| Bend { center, sweep: Segment::sweep_between(center, from, to, turn < 0.0) });
    Some((end, Segment { start: from, end: to, bend }, start))
}

impl Interpreter<'_> {
    /// Gives the corner words that some lathes write without a comma their usual form.
    pub(super) fn read_bare_corners(&mut self, words: &mut Words) {
        if self.dialect.rules.turning.bare_angles {
            words.rename(b'A', ANGLE);
        }
        let one_axis = words.has_any(letters(b"XU")) != words.has_any(letters(b"ZW"));
        if self.dialect.rules.turning.bare_corners && one_axis && words.g(crate::dialect::Group::Compensation).is_none()
        {
            words.rename(b'R', CORNER);
            let chamfers: &[u8] = if self.lathe.has_c_axis { b"IK" } else { b"IKC" };
            chamfers.iter().for_each(|&letter| words.rename(letter, CHAMFER));
        }
    }

    /// Makes a move, with whatever its corner and angle words ask.
    #[inline]
    pub(super) fn travel(&mut self, one: Move, words: &mut Words) -> Result<(), Fault> {
        self.lathe.has_c_axis |= one.given.has(C);
        if self.corners.is_idle() && !words.has_any(const { letters(&[CHAMFER, CORNER, ANGLE]) }) {
            self.arrive(&one);
            self.out.push_back(self.tag.on(Action::Move(one)));
            return Ok(());
        }
        self.travel_with_corners(one, words)
    }

    fn travel_with_corners(&mut self, mut one: Move, words: &mut Words) -> Result<(), Fault> {
        let plane = self.modes.plane;
        let chamfer = self.length(words, CHAMFER).map(|size| Corner::Chamfer(size.abs()));
        let corner = self.length(words, CORNER).map(|radius| Corner::Round(radius.abs())).or(chamfer);
        let corner = corner.filter(|(Corner::Chamfer(size) | Corner::Round(size))| *size > 0.0);
        let direction = self
            .angle(words, ANGLE)
            .map(|angle| self.modes.transform.vector(plane, Point::polar(1.0, angle.to_radians())));
        self.note_change(Change::Corners);
        if corner.is_some() && !matches!(one.travel, Travel::Line | Travel::Arc(_)) {
            return Err(error(Cause::BadCorner, "only a line or an arc can have a chamfer or a rounded corner"));
        }
        let (start, end, named) = (plane.point(&one.from), plane.point(&one.to), one.given & plane.axes());
        let ray = |from: Point, direction: Point| Segment::line(from, from + direction);
        let meet = |a: Segment, b: Segment| {
            let crossing = a
                .carrier_crossings(&b)
                .next()
                .filter(|_| a.direction_at(0.0).cross(b.direction_at(0.0)).abs() > STRAIGHT);
            crossing.ok_or_else(|| {
                error(Cause::BadCorner, "the angle gives no end point, as the lines are parallel or nearly so")
            })
        };
        match (self.corners.aimed.take(), direction) {
            (Some((tag, first, aim, first_corner)), Some(direction)) if named == plane.axes() => {
                let middle = meet(ray(start, aim), ray(end, direction))?;
                let first = first.along(plane, &Segment::line(start, middle));
                self.pass_corner(tag, first, first_corner)?;
                (one.from, one.known) = (first.to, one.known | first.given);
            }
            (Some(_), _) => {
                return Err(error(
                    Cause::BadCorner,
                    "a line with only an angle must be followed by one with both axes and an angle",
                ));
            }
            (None, Some(direction)) if !named.any() => {
                self.corners.aimed = Some((self.tag, one, direction, corner));
                return Ok(());
            }
            (None, Some(direction)) if named != plane.axes() => {
                let free = if named.has(plane.order()[0]) { Point::new(0.0, 1.0) } else { Point::new(1.0, 0.0) };
                one = one.along(plane, &Segment::line(start, meet(ray(start, direction), ray(end, free))?));
            }
            _ => {}
        }
        self.arrive(&one);
        self.pass_corner(self.tag, one, corner)
    }

    fn pass_corner(&mut self, tag: Tag, mut one: Move, corner: Option<Corner>) -> Result<(), Fault> {
        let (plane, mut outcome) = (self.modes.plane, Ok(()));
        if let Some((first_tag, first, wanted)) = self.corners.open.take() {
            let (a, b) = (first.segment(plane), one.segment(plane));
            let straight =
                a.direction_at(1.0).angle_to(b.direction_at(0.0)).abs() < STRAIGHT && a.length().min(b.length()) > 0.0;
            match cut_corner(&a, &b, wanted).filter(|_| !straight) {
                Some((end, piece, start)) => {
                    let shortened = trimmed(&first, plane, a.part(0.0, end));
                    let still = Move {
                        from: first.to,
                        given: Axes::NONE,
                        relative: first.relative & one.relative,
                        stated: Stated::default(),
                        ..first
                    };
                    let mut between = still.along(plane, &piece);
                    if let Travel::Arc(arc) = &mut between.travel {
                        arc.by_radius = true;
                    }
                    (between.known, between.given) = (one.known, between.given | between.relative);
                    self.out.extend([shortened, between].map(|part| first_tag.on(Action::Move(part))));
                    one = trimmed(&one, plane, b.part(start, 1.0));
                }
                None => {
                    self.out.push_back(first_tag.on(Action::Move(first)));
                    let (Corner::Chamfer(size) | Corner::Round(size)) = wanted;
                    let fact = format!("a corner of {} mm does not fit between this move and the next", figure(size));
                    outcome = if straight { Ok(()) } else { Err(error(Cause::BadCorner, fact).at(first_tag.place)) };
                }
            }
        }
        self.out.extend(self.corners.held.drain(..));
        match corner {
            Some(corner) => self.corners.open = Some((tag, one, corner)),
            None => self.out.push_back(tag.on(Action::Move(one))),
        }
        outcome
    }

    pub(super) fn hold_behind_corner(&mut self, step: Step) {
        let waits = matches!(
            step.action,
            Action::Comment(_)
                | Action::Feed(_)
                | Action::Spindle(_)
                | Action::Coolant(_)
                | Action::Dwell(_)
                | Action::Compensation(_)
                | Action::Auxiliary(_)
        );
        self.corners.held.push(step);
        if !waits || self.corners.held.len() > MOST_HELD {
            self.abandon_corner();
        }
    }

    /// Reports a corner that no move follows.
    pub(super) fn abandon_corner(&mut self) {
        let (open, aimed) = (self.corners.open.take(), self.corners.aimed.take());
        if let Some(tag) = open.map(|open| open.0).or(aimed.map(|aimed| aimed.0)) {
            self.report(
                error(Cause::BadCorner, "a chamfer, a rounded corner or a bare angle needs a move after it")
                    .at(tag.place),
            );
        }
        self.out.extend(open.map(|(tag, one, _)| tag.on(Action::Move(one))));
        self.out.extend(self.corners.held.drain(..));
    }
}

/// A move cut down to a part of itself. An arc that is used up must not read as a full circle.
fn trimmed(one: &Move, plane: Plane, part: Segment) -> Move {
    one.along(plane, &if part.length() < 1e-9 { Segment::line(part.start, part.end) } else { part })
}
