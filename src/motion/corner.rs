//! How two offset moves meet.

use crate::geometry::{NOISE, Point, SAME_POINT, Segment};

/// Offset paths whose ends are this near need no link, in millimetres.
const JOINED: f64 = 1e-5;

/// A programmed move, and how far to its left the tool runs.
#[derive(Debug, Clone, Copy)]
pub struct OffsetPath {
    pub path: Segment,
    pub distance: f64,
}

impl OffsetPath {
    pub fn point_at(&self, t: f64) -> Point {
        self.path.point_at(t) + self.path.direction_at(t).left_normal() * self.distance
    }

    /// The nearest place to the corner at which the two offsets cross, when run on as far as need be.
    pub fn crossing(&self, next: &OffsetPath) -> Option<Point> {
        let crossings = self.path.parallel(self.distance)?.extended_crossings(&next.path.parallel(next.distance)?);
        // Measured from between the two ends, since the corner itself is equally far from both crossings of a tangent pair.
        let near = self.point_at(1.0).lerp(next.point_at(0.0), 0.5);
        crossings.min_by(|a, b| a.distance(near).total_cmp(&b.distance(near)))
    }

    /// Whether the corner turns towards the tool. Turning straight back does not.
    pub fn turns_inward(&self, next: &OffsetPath) -> bool {
        let (a, b) = (self.path.direction_at(1.0), next.path.direction_at(0.0));
        a.cross(b) * self.distance.signum() > if a.dot(b) < 0.0 { NOISE } else { 0.0 }
    }
}

/// Where the first move ends, and the links from there to the start of the second.
pub struct Joint {
    pub end: Point,
    pub links: Vec<Segment>,
}

impl Joint {
    pub fn at(end: Point) -> Joint {
        Joint { end, links: Vec::new() }
    }

    fn through(points: &[Point]) -> Joint {
        let links =
            points.windows(2).map(|pair| Segment::line(pair[0], pair[1])).filter(|link| link.length() > SAME_POINT);
        Joint { end: points[0], links: links.collect() }
    }

    /// `None` when the tool cannot get into the corner.
    pub fn new(a: &OffsetPath, b: &OffsetPath, round: bool) -> Option<Joint> {
        let (corner, from, to) = (a.path.end, a.point_at(1.0), b.point_at(0.0));
        let (out, onward, radius) = (a.path.direction_at(1.0), b.path.direction_at(0.0), a.distance.abs());
        if from.distance(to) < JOINED {
            return Some(Joint::at(from));
        }
        if (a.distance - b.distance).abs() > SAME_POINT {
            let near = a.crossing(b).filter(|crossing| crossing.distance(corner) < 3.0 * radius.max(b.distance.abs()));
            return Some(near.map_or_else(|| Joint::through(&[from, to]), Joint::at));
        }
        // Moves that are tangent but for rounding may have offsets that just miss each other.
        let nearly_smooth = from.distance(to) < 0.02 * radius;
        if a.turns_inward(b) {
            let crossing = a.crossing(b).filter(|crossing| !nearly_smooth || crossing.distance(from) < 0.1 * radius);
            return crossing.or(nearly_smooth.then_some(from)).map(Joint::at);
        }
        if round {
            let sweep = (from - corner).angle_to(to - corner).abs().copysign(-a.distance);
            return Some(Joint { end: from, links: vec![Segment::arc(corner, from, sweep)] });
        }
        let obtuse = out.dot(onward) > -NOISE;
        if let Some(crossing) =
            a.crossing(b).filter(|crossing| obtuse && crossing.distance(from) < 2.0 * from.distance(to))
        {
            return Some(Joint::at(crossing));
        }
        let reach = if obtuse { radius * (out.angle_to(onward).abs() / 2.0).tan() } else { radius };
        let points = [from, from + out * reach, to - onward * reach, to];
        Some(Joint::through(&points[usize::from(a.path.arc.is_none())..4 - usize::from(b.path.arc.is_none())]))
    }
}
