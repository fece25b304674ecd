//! Finds the points at which two segments cross or touch.

use super::point::Point;
use super::segment::Segment;
use super::tolerance::SAME_POINT;

/// Curves that miss each other by less than this many millimetres touch, so that rounding cannot lose a tangent point.
const TANGENT_TOLERANCE: f64 = 1e-7;
/// Two lines are parallel if the sine of the angle between them is at most this.
const PARALLEL_SINE: f64 = 1e-12;
/// Two circles are concentric if their centres are less than this many millimetres apart.
const CONCENTRIC_DISTANCE: f64 = 1e-12;

/// Up to two crossing points. A tangent point appears twice.
type CrossingPoints = [Option<Point>; 2];

const NO_CROSSINGS: CrossingPoints = [None, None];

impl Segment {
    /// Returns the points at which the two segments meet.
    pub fn crossings(&self, other: &Segment) -> impl Iterator<Item = Point> + use<> {
        let first = *self;
        let second = *other;
        self.extended_crossings(other)
            .filter(move |&point| first.distance_to(point).max(second.distance_to(point)) < SAME_POINT)
    }

    /// Returns the points at which the two segments meet when they are extended to infinite lines and full circles.
    pub fn extended_crossings(&self, other: &Segment) -> impl Iterator<Item = Point> + use<> {
        let points = match (FullCircle::of(self), FullCircle::of(other)) {
            (None, None) => line_with_line(self, other),
            (None, Some(circle)) => line_with_circle(self, circle),
            (Some(circle), None) => line_with_circle(other, circle),
            (Some(first), Some(second)) => circle_with_circle(first, second),
        };
        points.into_iter().flatten()
    }
}

/// The circle that an arc lies on.
#[derive(Clone, Copy)]
struct FullCircle {
    center: Point,
    radius: f64,
}

impl FullCircle {
    fn of(segment: &Segment) -> Option<FullCircle> {
        let center = segment.arc?.center;
        Some(FullCircle { center, radius: center.distance(segment.start) })
    }

    /// Returns half the length of the chord at `distance` from the centre, or `None` if that is outside the circle.
    fn half_chord(self, distance: f64) -> Option<f64> {
        let square = self.radius * self.radius - distance * distance;
        if square > -2.0 * TANGENT_TOLERANCE * self.radius.max(1.0) { Some(square.max(0.0).sqrt()) } else { None }
    }
}

fn line_with_line(first: &Segment, second: &Segment) -> CrossingPoints {
    let first_direction = first.direction_at(0.0);
    let second_direction = second.direction_at(0.0);
    let sine = first_direction.cross(second_direction);
    if sine.abs() > PARALLEL_SINE {
        let distance_along_first = (second.start - first.start).cross(second_direction) / sine;
        [Some(first.start + first_direction * distance_along_first), None]
    } else {
        NO_CROSSINGS
    }
}

fn line_with_circle(line: &Segment, circle: FullCircle) -> CrossingPoints {
    let chord_middle = line.start.lerp(line.end, line.parameter_of(circle.center));
    let Some(half_chord) = circle.half_chord(chord_middle.distance(circle.center)) else { return NO_CROSSINGS };
    chord_ends(chord_middle, line.direction_at(0.0) * half_chord)
}

fn circle_with_circle(first: FullCircle, second: FullCircle) -> CrossingPoints {
    let separation = first.center.distance(second.center);
    if separation < CONCENTRIC_DISTANCE {
        return NO_CROSSINGS;
    }
    // The crossings are the ends of a common chord, which is perpendicular to the line through both centres.
    let axis = (second.center - first.center).unit();
    let distance_to_chord =
        (first.radius * first.radius - second.radius * second.radius + separation * separation) / (2.0 * separation);
    let Some(half_chord) = first.half_chord(distance_to_chord) else { return NO_CROSSINGS };
    chord_ends(first.center + axis * distance_to_chord, axis.left_normal() * half_chord)
}

fn chord_ends(middle: Point, half_chord: Point) -> CrossingPoints {
    [Some(middle - half_chord), Some(middle + half_chord)]
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn two_circles_cross_at_the_corners_of_3_4_5_triangles() {
        let circle = Segment::arc(Point::ORIGIN, Point::new(5.0, 0.0), TAU);
        let crossings: Vec<Point> = circle.crossings(&circle.shifted(Point::new(8.0, 0.0))).collect();
        assert_eq!(crossings, [Point::new(4.0, -3.0), Point::new(4.0, 3.0)]);
    }
}
