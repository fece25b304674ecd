//! One line or arc.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::point::{Bounds, Point};
use super::tolerance::{NOISE, SAME_POINT};

/// An arc that rises less than half this above its chord has a centre too far away to compute with.
const FLATTEST_RISE: f64 = 1e-5;
/// The same for the bulge itself, however long the chord is.
const FLATTEST_BULGE: f64 = 1e-8;
/// Radians. Ends on one ray from the centre show no more than this, and make a full turn.
const NO_TURN: f64 = 1e-14;
/// Curves that miss each other by less than this touch, so that rounding cannot part them.
const TOUCHING: f64 = 1e-7;
/// Lines at an angle with a smaller sine have no crossing that can be computed.
const PARALLEL: f64 = 1e-12;
/// Circles whose centres are nearer have no crossing that can be computed.
const CONCENTRIC: f64 = 1e-12;
/// Radians by which the rounded sweeps of the parts of one circle may exceed a turn.
const TURN_SLACK: f64 = 1e-6;

/// The direction in which an arc or a closed contour turns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Winding {
    Clockwise,
    CounterClockwise,
}

impl Winding {
    /// Returns the direction of a signed angle. Zero counts as counter-clockwise.
    pub fn of_sweep(sweep: f64) -> Winding {
        if sweep < 0.0 { Winding::Clockwise } else { Winding::CounterClockwise }
    }
}

/// What makes a segment an arc.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ArcShape {
    pub center: Point,
    /// Radians, positive counter-clockwise, one turn at most.
    pub sweep: f64,
}

/// A line, or an arc when it has a bend. A parameter `t` runs from 0 to 1 along it, in step with length.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Segment {
    pub start: Point,
    pub end: Point,
    pub arc: Option<ArcShape>,
}

impl Segment {
    pub fn line(start: Point, end: Point) -> Segment {
        Segment { start, end, arc: None }
    }

    pub fn arc(center: Point, start: Point, sweep: f64) -> Segment {
        let end = if sweep.abs() >= TAU { start } else { center + (start - center).rotated(sweep) };
        Segment { start, end, arc: Some(ArcShape { center, sweep }) }
    }

    /// The arc whose bulge, as in a DXF polyline, is the tangent of a quarter of its sweep.
    pub fn from_bulge(start: Point, end: Point, bulge: f64) -> Segment {
        let chord = end - start;
        if bulge.abs() * chord.length() < FLATTEST_RISE || bulge.abs() < FLATTEST_BULGE {
            return Segment::line(start, end);
        }
        let center = start.lerp(end, 0.5) + chord.left_normal() * ((1.0 - bulge * bulge) / (4.0 * bulge));
        Segment { start, end, arc: Some(ArcShape { center, sweep: 4.0 * bulge.atan() }) }
    }

    /// The arc that leaves `start` along `direction` and reaches `end`.
    pub fn from_start_tangent(start: Point, direction: Point, end: Point) -> Segment {
        Segment::from_bulge(start, end, (direction.angle_to(end - start) / 2.0).tan())
    }

    /// The turn about `center` from `start` to `end`, in the given sense. Equal ends are a full turn.
    pub fn sweep_between(center: Point, start: Point, end: Point, winding: Winding) -> f64 {
        let sense = if winding == Winding::Clockwise { -1.0 } else { 1.0 };
        let turn = sense * (start - center).angle_to(end - center);
        let turn = if turn < 0.0 { turn + TAU } else { turn };
        sense * if start.distance(end) < NOISE || turn < NO_TURN { TAU } else { turn }
    }

    /// The centre of the arc of this radius, and by how much the radius falls short of reaching both ends.
    /// A negative radius picks the longer arc.
    pub fn center_for_radius(start: Point, end: Point, radius: f64, winding: Winding) -> (Point, f64) {
        let half = start.distance(end) / 2.0;
        let rise = (radius * radius - half * half).max(0.0).sqrt();
        let side = if (winding == Winding::Clockwise) == (radius > 0.0) { -1.0 } else { 1.0 };
        (start.lerp(end, 0.5) + (end - start).unit().left_normal() * (side * rise), half - radius.abs())
    }

    pub fn bulge(&self) -> f64 {
        self.arc.map_or(0.0, |bend| (bend.sweep / 4.0).tan())
    }

    pub fn radius(&self) -> Option<f64> {
        self.arc.map(|bend| bend.center.distance(self.start))
    }

    pub fn length(&self) -> f64 {
        match self.arc {
            Some(bend) => bend.center.distance(self.start) * bend.sweep.abs(),
            None => self.start.distance(self.end),
        }
    }

    pub fn point_at(&self, t: f64) -> Point {
        match self.arc {
            _ if t == 1.0 => self.end,
            Some(bend) if t != 0.0 => bend.center + (self.start - bend.center).rotated(bend.sweep * t),
            _ => self.start.lerp(self.end, t),
        }
    }

    /// The unit direction of travel.
    pub fn direction_at(&self, t: f64) -> Point {
        match self.arc {
            Some(bend) => (self.point_at(t) - bend.center).left_normal().unit() * bend.sweep.signum(),
            None => (self.end - self.start).unit(),
        }
    }

    pub fn reversed(&self) -> Segment {
        Segment { start: self.end, end: self.start, arc: self.arc.map(|bend| ArcShape { sweep: -bend.sweep, ..bend }) }
    }

    pub fn subsegment(&self, from: f64, to: f64) -> Segment {
        let bend = self.arc.map(|bend| ArcShape { sweep: bend.sweep * (to - from), ..bend });
        Segment { start: self.point_at(from), end: self.point_at(to), arc: bend }
    }

    /// The image under a map that keeps angles. `mirrors` says whether it turns the plane over.
    pub fn mapped(&self, map: impl Fn(Point) -> Point, mirrors: bool) -> Segment {
        let sense = if mirrors { -1.0 } else { 1.0 };
        let bend = self.arc.map(|bend| ArcShape { center: map(bend.center), sweep: bend.sweep * sense });
        Segment { start: map(self.start), end: map(self.end), arc: bend }
    }

    pub fn shifted(&self, by: Point) -> Segment {
        self.mapped(|point| point + by, false)
    }

    /// The parallel segment at `distance` to the left. `None` when an arc would turn inside out.
    pub fn parallel(&self, distance: f64) -> Option<Segment> {
        let shrinks_by = self.arc.map_or(0.0, |bend| distance * bend.sweep.signum());
        if self.radius().is_some_and(|radius| radius < shrinks_by - SAME_POINT) {
            return None;
        }
        let offset_at = |t: f64| self.point_at(t) + self.direction_at(t).left_normal() * distance;
        Some(Segment { start: offset_at(0.0), end: offset_at(1.0), arc: self.arc })
    }

    /// Where `point` falls along the whole line or circle. Off an arc, it counts from the nearer end.
    pub fn parameter_of(&self, point: Point) -> f64 {
        match self.arc {
            Some(ArcShape { center, sweep }) => {
                let turn = (sweep.signum() * (self.start - center).angle_to(point - center)).rem_euclid(TAU);
                let turn = if turn > (sweep.abs() + TAU) / 2.0 { turn - TAU } else { turn };
                if sweep == 0.0 { 0.0 } else { turn / sweep.abs() }
            }
            None => {
                let along = self.end - self.start;
                if along == Point::ORIGIN { 0.0 } else { (point - self.start).dot(along) / along.dot(along) }
            }
        }
    }

    pub fn distance_to(&self, point: Point) -> f64 {
        let t = self.parameter_of(point);
        match self.arc {
            Some(bend) if (0.0..=1.0).contains(&t) => {
                (bend.center.distance(point) - bend.center.distance(self.start)).abs()
            }
            _ => self.point_at(t.clamp(0.0, 1.0)).distance(point),
        }
    }

    pub fn bounds(&self) -> Bounds {
        let ends = Bounds::from_points([self.start, self.end]);
        let Some(ArcShape { center, sweep }) = self.arc else { return ends };
        let radius = center.distance(self.start);
        // A clockwise arc covers what the same arc does backwards. Each new quadrant passes a point of the compass.
        let quadrant =
            |point: Point| [[0, 1], [3, 2]][usize::from(point.y < center.y)][usize::from(point.x < center.x)];
        let [first, last]: [usize; 2] =
            if sweep < 0.0 { [self.end, self.start] } else { [self.start, self.end] }.map(quadrant);
        let passed = match (4 + last - first) % 4 {
            0 | 1 if sweep.abs() > 3.0 * FRAC_PI_2 - 1.0 => 4,
            3 if sweep.abs() < FRAC_PI_2 => 0,
            passed => passed,
        };
        let compass = [(0.0, 1.0), (-1.0, 0.0), (0.0, -1.0), (1.0, 0.0)].map(|(x, y)| Point::new(x, y));
        (first..first + passed).fold(ends, |bounds, quadrant| bounds.including(center + compass[quadrant % 4] * radius))
    }

    /// The ends of chords that stay within `tolerance`, without the start.
    pub fn flattened(&self, tolerance: f64) -> impl Iterator<Item = Point> + use<> {
        let chords = self.arc.map_or(1.0, |bend| {
            let step = (8.0 * tolerance / bend.center.distance(self.start)).sqrt().min(FRAC_PI_2);
            (bend.sweep.abs() / step).ceil().clamp(1.0, 20_000.0)
        });
        let segment = *self;
        (1..=chords as u32).map(move |index| segment.point_at(f64::from(index) / chords))
    }

    /// Where the whole lines or circles of two segments meet.
    pub fn extended_crossings(&self, other: &Segment) -> impl Iterator<Item = Point> + use<> {
        let root =
            |square: f64, radius: f64| (square > -2.0 * TOUCHING * radius.max(1.0)).then(|| square.max(0.0).sqrt());
        let pair = |middle: Point, half: Option<Point>| [half.map(|h| middle - h), half.map(|h| middle + h)];
        let line_and_circle = |line: &Segment, center: Point, radius: f64| {
            let foot = line.start.lerp(line.end, line.parameter_of(center));
            let half = root(radius * radius - foot.distance(center).powi(2), radius);
            pair(foot, half.map(|half| line.direction_at(0.0) * half))
        };
        let circle = |segment: &Segment| segment.arc.map(|bend| (bend.center, bend.center.distance(segment.start)));
        let found = match (circle(self), circle(other)) {
            (None, None) => {
                let (a, b) = (self.direction_at(0.0), other.direction_at(0.0));
                let meet = || self.start + a * ((other.start - self.start).cross(b) / a.cross(b));
                [(a.cross(b).abs() > PARALLEL).then(meet), None]
            }
            (None, Some((center, radius))) => line_and_circle(self, center, radius),
            (Some((center, radius)), None) => line_and_circle(other, center, radius),
            (Some((a, _)), Some((b, _))) if a.distance(b) < CONCENTRIC => [None, None],
            (Some((a, ra)), Some((b, rb))) => {
                let apart = a.distance(b);
                let axis = (b - a).unit();
                let along = (ra * ra - rb * rb + apart * apart) / (2.0 * apart);
                pair(a + axis * along, root(ra * ra - along * along, ra).map(|half| axis.left_normal() * half))
            }
        };
        found.into_iter().flatten()
    }

    /// Where the two segments themselves meet.
    pub fn crossings(&self, other: &Segment) -> impl Iterator<Item = Point> + use<> {
        let (a, b) = (*self, *other);
        self.extended_crossings(other).filter(move |&at| a.distance_to(at).max(b.distance_to(at)) < SAME_POINT)
    }

    /// The one segment that this and the next make, when they lie on the same line or circle.
    pub fn merged_with(&self, next: &Segment, tolerance: f64) -> Option<Segment> {
        match (self.arc, next.arc) {
            (None, None) => {
                let whole = Segment::line(self.start, next.end);
                let onward = (self.end - self.start).dot(next.end - next.start) > 0.0;
                (onward && whole.distance_to(self.end) <= tolerance).then_some(whole)
            }
            (Some(a), Some(b)) if a.center.distance(b.center) <= tolerance && a.sweep * b.sweep > 0.0 => {
                let sweep = a.sweep + b.sweep;
                let closes = self.start.distance(next.end) < SAME_POINT && sweep.abs() > 1.0;
                let bend = Some(ArcShape { sweep: if closes { TAU.copysign(sweep) } else { sweep }, ..a });
                (sweep.abs() < TAU + TURN_SLACK).then_some(Segment { start: self.start, end: next.end, arc: bend })
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn a_bulge_of_one_is_a_half_circle_to_the_right() {
        let arc = Segment::from_bulge(Point::ORIGIN, Point::new(10.0, 0.0), 1.0);
        assert!((arc.length() - 5.0 * PI).abs() < 1e-9);
        for arc in [arc, arc.reversed()] {
            assert!(arc.bounds().min.distance(Point::new(0.0, -5.0)) < 1e-9);
            assert!((arc.distance_to(Point::new(5.0, -7.0)) - 2.0).abs() < 1e-9);
            assert!((arc.distance_to(Point::new(10.0, 3.0)) - 3.0).abs() < 1e-9);
        }
    }

    #[test]
    fn two_circles_cross_at_the_corners_of_a_345_triangle() {
        let a = Segment::arc(Point::ORIGIN, Point::new(5.0, 0.0), TAU);
        let found: Vec<Point> = a.crossings(&a.shifted(Point::new(8.0, 0.0))).collect();
        assert_eq!(found, [Point::new(4.0, -3.0), Point::new(4.0, 3.0)]);
    }
}
