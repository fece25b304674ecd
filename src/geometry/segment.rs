//! A segment of a path: one straight line or one circular arc.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::bounds::Bounds;
use super::point::Point;
use super::tolerance::{NOISE, SAME_POINT};

/// An arc becomes a line if its bulge times its chord, which is twice its height, is less than this many millimetres.
/// The centre of such an arc is too far away to calculate with.
const MIN_BULGE_TIMES_CHORD: f64 = 1e-5;
/// An arc with a smaller bulge than this becomes a line, however long its chord is.
const MIN_BULGE: f64 = 1e-8;
/// Two ends that are less than this many radians apart lie on the same ray from the centre, and make a full circle.
const MIN_SWEEP: f64 = 1e-14;
/// The rounded sweeps of the parts of one circle may add up to a full turn plus this many radians.
const FULL_TURN_TOLERANCE: f64 = 1e-6;
/// Two arcs whose outer ends coincide make a full circle if together they sweep more than this many radians.
/// Otherwise they are just very short.
const MIN_SWEEP_OF_CIRCLE: f64 = 1.0;
/// An arc whose ends lie in the same or in consecutive quadrants either sweeps at most half a turn, or wraps around
/// through at least three quarters of a turn. This angle lies between the two cases.
const WRAPPING_SWEEP: f64 = 3.0 * FRAC_PI_2 - 1.0;
/// [`Segment::flattened`] divides an arc into at most this many chords.
const MAX_CHORDS: f64 = 20_000.0;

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

    pub fn opposite(self) -> Winding {
        match self {
            Winding::Clockwise => Winding::CounterClockwise,
            Winding::CounterClockwise => Winding::Clockwise,
        }
    }

    /// Returns the sign of an angle in this direction.
    fn sign(self) -> f64 {
        match self {
            Winding::Clockwise => -1.0,
            Winding::CounterClockwise => 1.0,
        }
    }
}

/// The data that an arc has in addition to its two ends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ArcShape {
    pub center: Point,
    /// The angle from start to end in radians. It is positive counter-clockwise, and at most a full turn.
    pub sweep: f64,
}

/// A line or an arc. Its parameter `t` runs from 0 at the start to 1 at the end, in proportion to length.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Segment {
    pub start: Point,
    pub end: Point,
    /// This is `None` for a line.
    pub arc: Option<ArcShape>,
}

impl Segment {
    pub fn line(start: Point, end: Point) -> Segment {
        Segment { start, end, arc: None }
    }

    /// Makes an arc from its centre, its start and its signed sweep. A full circle ends exactly at its start.
    pub fn arc(center: Point, start: Point, sweep: f64) -> Segment {
        let end = if sweep.abs() >= TAU { start } else { center + (start - center).rotated(sweep) };
        Segment { start, end, arc: Some(ArcShape { center, sweep }) }
    }

    /// Makes an arc from its ends and its bulge, or a line if the arc would be almost flat.
    ///
    /// As in a DXF polyline, the bulge is the tangent of a quarter of the sweep.
    pub fn from_bulge(start: Point, end: Point, bulge: f64) -> Segment {
        let chord = end - start;
        if bulge.abs() * chord.length() < MIN_BULGE_TIMES_CHORD || bulge.abs() < MIN_BULGE {
            return Segment::line(start, end);
        }
        let center = start.lerp(end, 0.5) + chord.left_normal() * ((1.0 - bulge * bulge) / (4.0 * bulge));
        Segment { start, end, arc: Some(ArcShape { center, sweep: 4.0 * bulge.atan() }) }
    }

    /// Makes the arc or line that leaves `start` along `direction` and reaches `end`.
    pub fn from_start_tangent(start: Point, direction: Point, end: Point) -> Segment {
        Segment::from_bulge(start, end, (direction.angle_to(end - start) / 2.0).tan())
    }

    /// Returns the signed sweep about `center` from `start` to `end`. Equal ends give a full turn, as in G2 and G3.
    pub fn sweep_between(center: Point, start: Point, end: Point, winding: Winding) -> f64 {
        let mut angle = winding.sign() * (start - center).angle_to(end - center);
        if angle < 0.0 {
            angle += TAU;
        }
        if start.distance(end) < NOISE || angle < MIN_SWEEP {
            angle = TAU;
        }
        winding.sign() * angle
    }

    /// Returns the centre of an arc that is given by its radius, as with the R word of G2 and G3.
    ///
    /// A negative radius selects the arc of more than half a turn. The second result is half the chord minus the
    /// radius. If that is positive, the radius is too small, and the centre is put at the middle of the chord.
    pub fn center_for_radius(start: Point, end: Point, radius: f64, winding: Winding) -> (Point, f64) {
        let half_chord = start.distance(end) / 2.0;
        let distance_from_chord = (radius * radius - half_chord * half_chord).max(0.0).sqrt();
        // The centre of a short counter-clockwise arc is on the left of its chord.
        let left_sign = if radius > 0.0 { winding.sign() } else { -winding.sign() };
        let center = start.lerp(end, 0.5) + (end - start).unit().left_normal() * (left_sign * distance_from_chord);
        (center, half_chord - radius.abs())
    }

    /// Returns the tangent of a quarter of the sweep, which is zero for a line.
    pub fn bulge(&self) -> f64 {
        self.arc.map_or(0.0, |arc| (arc.sweep / 4.0).tan())
    }

    pub fn radius(&self) -> Option<f64> {
        self.arc.map(|arc| arc.center.distance(self.start))
    }

    pub fn length(&self) -> f64 {
        match self.arc {
            Some(arc) => arc.center.distance(self.start) * arc.sweep.abs(),
            None => self.start.distance(self.end),
        }
    }

    /// Returns the point at parameter `t`. The two ends are returned exactly.
    pub fn point_at(&self, t: f64) -> Point {
        if t == 1.0 {
            return self.end;
        }
        match self.arc {
            Some(arc) if t != 0.0 => arc.center + (self.start - arc.center).rotated(arc.sweep * t),
            _ => self.start.lerp(self.end, t),
        }
    }

    /// Returns the unit tangent at parameter `t`, in the direction of travel.
    pub fn direction_at(&self, t: f64) -> Point {
        match self.arc {
            Some(arc) => (self.point_at(t) - arc.center).left_normal().unit() * arc.sweep.signum(),
            None => (self.end - self.start).unit(),
        }
    }

    pub fn reversed(&self) -> Segment {
        Segment { start: self.end, end: self.start, arc: self.arc.map(|arc| ArcShape { sweep: -arc.sweep, ..arc }) }
    }

    /// Returns the part of this segment between two parameters.
    pub fn subsegment(&self, from: f64, to: f64) -> Segment {
        let arc = self.arc.map(|arc| ArcShape { sweep: arc.sweep * (to - from), ..arc });
        Segment { start: self.point_at(from), end: self.point_at(to), arc }
    }

    /// Applies a map that preserves angles. `is_mirror` must say whether the map includes a reflection.
    pub fn mapped(&self, map: impl Fn(Point) -> Point, is_mirror: bool) -> Segment {
        let sweep_sign = if is_mirror { -1.0 } else { 1.0 };
        let arc = self.arc.map(|arc| ArcShape { center: map(arc.center), sweep: arc.sweep * sweep_sign });
        Segment { start: map(self.start), end: map(self.end), arc }
    }

    pub fn shifted(&self, shift: Point) -> Segment {
        self.mapped(|point| point + shift, false)
    }

    /// Returns the parallel segment at `distance` to the left, or `None` if an arc's radius would become negative.
    pub fn parallel(&self, distance: f64) -> Option<Segment> {
        if let Some(arc) = self.arc {
            let radius_decrease = distance * arc.sweep.signum();
            if arc.center.distance(self.start) < radius_decrease - SAME_POINT {
                return None;
            }
        }
        let offset_point_at = |t: f64| self.point_at(t) + self.direction_at(t).left_normal() * distance;
        Some(Segment { start: offset_point_at(0.0), end: offset_point_at(1.0), arc: self.arc })
    }

    /// Returns the parameter of the projection of `point` onto this segment's infinite line or full circle.
    ///
    /// The result is below 0 or above 1 if the projection is off the segment. For an arc, the nearer end decides which.
    pub fn parameter_of(&self, point: Point) -> f64 {
        let Some(ArcShape { center, sweep }) = self.arc else {
            let chord = self.end - self.start;
            return if chord == Point::ORIGIN { 0.0 } else { (point - self.start).dot(chord) / chord.dot(chord) };
        };
        if sweep == 0.0 {
            return 0.0;
        }
        let mut angle = (sweep.signum() * (self.start - center).angle_to(point - center)).rem_euclid(TAU);
        let middle_of_gap = (sweep.abs() + TAU) / 2.0;
        if angle > middle_of_gap {
            angle -= TAU;
        }
        angle / sweep.abs()
    }

    /// Returns the shortest distance from this segment to a point.
    pub fn distance_to(&self, point: Point) -> f64 {
        let t = self.parameter_of(point);
        match self.arc {
            Some(arc) if (0.0..=1.0).contains(&t) => {
                (arc.center.distance(point) - arc.center.distance(self.start)).abs()
            }
            _ => self.point_at(t.clamp(0.0, 1.0)).distance(point),
        }
    }

    pub fn bounds(&self) -> Bounds {
        /// The direction from the centre in which each quadrant ends, going counter-clockwise.
        const QUADRANT_ENDS: [Point; 4] =
            [Point::new(0.0, 1.0), Point::new(-1.0, 0.0), Point::new(0.0, -1.0), Point::new(1.0, 0.0)];

        let mut bounds = Bounds::from_points([self.start, self.end]);
        let Some(ArcShape { center, sweep }) = self.arc else { return bounds };
        // The arc is taken counter-clockwise. It has an extreme X or Y wherever it leaves a quadrant.
        let first_quadrant = quadrant_of(if sweep < 0.0 { self.end } else { self.start }, center);
        let last_quadrant = quadrant_of(if sweep < 0.0 { self.start } else { self.end }, center);
        let quadrants_exited = match (4 + last_quadrant - first_quadrant) % 4 {
            0 | 1 if sweep.abs() > WRAPPING_SWEEP => 4,
            // Rounding has put the end of a very short arc just before its start.
            3 if sweep.abs() < FRAC_PI_2 => 0,
            count => count,
        };
        let radius = center.distance(self.start);
        for quadrant in first_quadrant..first_quadrant + quadrants_exited {
            bounds = bounds.including(center + QUADRANT_ENDS[quadrant % 4] * radius);
        }
        bounds
    }

    /// Approximates this segment by chords that stay within `tolerance` of it, and returns the end of each chord.
    pub fn flattened(&self, tolerance: f64) -> impl Iterator<Item = Point> + use<> {
        let mut chord_count = 1.0;
        if let Some(arc) = self.arc {
            // A chord that spans a small angle deviates from its arc by radius × angle² / 8.
            let max_chord_angle = (8.0 * tolerance / arc.center.distance(self.start)).sqrt().min(FRAC_PI_2);
            chord_count = (arc.sweep.abs() / max_chord_angle).ceil().clamp(1.0, MAX_CHORDS);
        }
        let segment = *self;
        (1..=chord_count as u32).map(move |index| segment.point_at(f64::from(index) / chord_count))
    }

    /// Returns one segment for this one and the `next`, if `next` continues along the same line or circle.
    pub fn merged_with(&self, next: &Segment, tolerance: f64) -> Option<Segment> {
        match (self.arc, next.arc) {
            (None, None) => {
                let merged = Segment::line(self.start, next.end);
                let has_same_direction = (self.end - self.start).dot(next.end - next.start) > 0.0;
                if has_same_direction && merged.distance_to(self.end) <= tolerance { Some(merged) } else { None }
            }
            (Some(first), Some(second)) => {
                let total_sweep = first.sweep + second.sweep;
                let can_merge = first.center.distance(second.center) <= tolerance
                    && first.sweep * second.sweep > 0.0
                    && total_sweep.abs() < TAU + FULL_TURN_TOLERANCE;
                if !can_merge {
                    return None;
                }
                let is_circle = self.start.distance(next.end) < SAME_POINT && total_sweep.abs() > MIN_SWEEP_OF_CIRCLE;
                let sweep = if is_circle { TAU.copysign(total_sweep) } else { total_sweep };
                Some(Segment { start: self.start, end: next.end, arc: Some(ArcShape { center: first.center, sweep }) })
            }
            _ => None,
        }
    }
}

/// Returns the quadrant about `center` in which a point lies. They are numbered from 0, counter-clockwise from +X.
fn quadrant_of(point: Point, center: Point) -> usize {
    let is_left = point.x < center.x;
    if point.y < center.y {
        if is_left { 2 } else { 3 }
    } else if is_left {
        1
    } else {
        0
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn a_bulge_of_one_is_a_half_circle_on_the_right_of_its_chord() {
        let arc = Segment::from_bulge(Point::ORIGIN, Point::new(10.0, 0.0), 1.0);
        assert!((arc.length() - 5.0 * PI).abs() < 1e-9);
        for arc in [arc, arc.reversed()] {
            assert!(arc.bounds().min.distance(Point::new(0.0, -5.0)) < 1e-9);
            assert!((arc.distance_to(Point::new(5.0, -7.0)) - 2.0).abs() < 1e-9);
            assert!((arc.distance_to(Point::new(10.0, 3.0)) - 3.0).abs() < 1e-9);
        }
    }
}
