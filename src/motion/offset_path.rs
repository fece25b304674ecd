//! The geometry of cutter compensation: the offset path of one move, and how two such paths meet at a corner.

use crate::dialect::OutsideCorners;
use crate::geometry::{NOISE, Point, SAME_POINT, Segment};

/// Two offset paths whose ends are closer than this, in millimetres, need no extra move (*link*) between them.
const JOIN_TOLERANCE: f64 = 1e-5;
/// Where two paths might meet only when extended, their crossing is used only within this many tool radii of the
/// programmed corner.
const MAX_CROSSING_DISTANCE: f64 = 3.0;
/// Two moves are tangent apart from rounding if the gap between their offset paths is less than this many tool radii.
const NEARLY_TANGENT_GAP: f64 = 0.02;
/// The crossing of two nearly tangent paths is used only within this many tool radii of the first one's end.
const NEARLY_TANGENT_CROSSING_DISTANCE: f64 = 0.1;
/// At an outside corner, the crossing is used only if it is within this many times the gap between the paths' ends.
const MAX_EXTENSION_PER_GAP: f64 = 2.0;

/// The path of the tool's centre beside one programmed move.
#[derive(Debug, Clone, Copy)]
pub struct OffsetPath {
    /// The programmed move.
    pub programmed: Segment,
    /// How far to the left of that move the tool's centre runs. A negative offset is to the right.
    pub offset: f64,
}

impl OffsetPath {
    /// Returns the point beside the start of the programmed move.
    pub fn start(&self) -> Point {
        self.point_at(0.0)
    }

    /// Returns the point beside the end of the programmed move.
    pub fn end(&self) -> Point {
        self.point_at(1.0)
    }

    fn point_at(&self, fraction: f64) -> Point {
        self.programmed.point_at(fraction) + self.programmed.direction_at(fraction).left_normal() * self.offset
    }

    /// Whether the corner with `next` turns towards the tool's side. A complete reversal counts as an outside corner.
    pub fn has_inside_corner(&self, next: &OffsetPath) -> bool {
        let incoming = self.programmed.direction_at(1.0);
        let outgoing = next.programmed.direction_at(0.0);
        let turns_back = incoming.dot(outgoing) < 0.0;
        let threshold = if turns_back { NOISE } else { 0.0 };
        incoming.cross(outgoing) * self.offset.signum() > threshold
    }

    /// Returns the crossing with `next` that is nearest to the corner, with both paths extended as far as needed.
    fn crossing(&self, next: &OffsetPath) -> Option<Point> {
        let crossings =
            self.programmed.parallel(self.offset)?.extended_crossings(&next.programmed.parallel(next.offset)?);
        // Distances are not measured from the programmed corner, because for tangent moves that is equally far from
        // both crossings.
        let between_ends = self.end().lerp(next.start(), 0.5);
        crossings.min_by(|a, b| a.distance(between_ends).total_cmp(&b.distance(between_ends)))
    }

    /// Returns the crossing with `next`, unless it is unreasonably far from the programmed corner.
    pub fn nearby_crossing(&self, next: &OffsetPath) -> Option<Point> {
        let max_distance = MAX_CROSSING_DISTANCE * self.offset.abs().max(next.offset.abs());
        self.crossing(next).filter(|crossing| crossing.distance(self.programmed.end) < max_distance)
    }
}

/// How the tool's centre gets from one offset path to the next.
pub struct Joint {
    /// Where the first move ends.
    pub end: Point,
    /// The extra moves from there to the start of the second move.
    pub links: Vec<Segment>,
}

impl Joint {
    /// Returns the joint of two moves that meet at `point`, with no link.
    pub fn at(point: Point) -> Joint {
        Joint { end: point, links: Vec::new() }
    }

    /// Returns the joint between two consecutive paths, or `None` if the tool cannot get into the corner.
    pub fn between(first: &OffsetPath, second: &OffsetPath, outside_corners: OutsideCorners) -> Option<Joint> {
        if first.end().distance(second.start()) < JOIN_TOLERANCE {
            return Some(Joint::at(first.end()));
        }
        let offset_changes = (first.offset - second.offset).abs() > SAME_POINT;
        if offset_changes {
            return Some(match first.nearby_crossing(second) {
                Some(crossing) => Joint::at(crossing),
                None => Joint::through(first.end(), &[second.start()]),
            });
        }
        if first.has_inside_corner(second) {
            return inside_corner(first, second);
        }
        Some(match outside_corners {
            OutsideCorners::Round => round_corner(first, second),
            OutsideCorners::Extended => extended_corner(first, second),
        })
    }

    /// Returns the joint whose first move ends at `end`, and whose links are lines through `points`.
    fn through(end: Point, points: &[Point]) -> Joint {
        let mut joint = Joint::at(end);
        let mut previous = end;
        for &point in points {
            joint.add_line(previous, point);
            previous = point;
        }
        joint
    }

    /// Adds a line from the end of the last link to `point`.
    pub fn extend_to(&mut self, point: Point) {
        let reached = self.links.last().map_or(self.end, |link| link.end);
        self.add_line(reached, point);
    }

    /// Adds a straight link, unless it has no length.
    fn add_line(&mut self, from: Point, to: Point) {
        let line = Segment::line(from, to);
        if line.length() > SAME_POINT {
            self.links.push(line);
        }
    }
}

/// Shortens both paths to their crossing. Returns `None` if they have none.
fn inside_corner(first: &OffsetPath, second: &OffsetPath) -> Option<Joint> {
    let radius = first.offset.abs();
    let end = first.end();
    let crossing = first.crossing(second);
    // Moves that are tangent apart from rounding can have offset paths that just miss each other, or cross far away.
    let is_nearly_tangent = end.distance(second.start()) < NEARLY_TANGENT_GAP * radius;
    if is_nearly_tangent {
        let near_crossing =
            crossing.filter(|crossing| crossing.distance(end) < NEARLY_TANGENT_CROSSING_DISTANCE * radius);
        return Some(Joint::at(near_crossing.unwrap_or(end)));
    }
    crossing.map(Joint::at)
}

/// Goes around an outside corner on an arc about the programmed corner.
fn round_corner(first: &OffsetPath, second: &OffsetPath) -> Joint {
    let corner = first.programmed.end;
    let end = first.end();
    let sweep = (end - corner).angle_to(second.start() - corner).abs().copysign(-first.offset);
    Joint { end, links: vec![Segment::arc(corner, end, sweep)] }
}

/// Goes around an outside corner on straight lines.
///
/// At an obtuse corner, both paths are extended until they cross. At an acute corner that would take the tool far away,
/// so each is extended by one tool radius and a line joins them.
fn extended_corner(first: &OffsetPath, second: &OffsetPath) -> Joint {
    let first_end = first.end();
    let second_start = second.start();
    let incoming = first.programmed.direction_at(1.0);
    let outgoing = second.programmed.direction_at(0.0);
    let is_obtuse = incoming.dot(outgoing) > -NOISE;
    if is_obtuse
        && let Some(crossing) = first.crossing(second)
        && crossing.distance(first_end) < MAX_EXTENSION_PER_GAP * first_end.distance(second_start)
    {
        return Joint::at(crossing);
    }

    let radius = first.offset.abs();
    let extension = if is_obtuse { radius * (incoming.angle_to(outgoing).abs() / 2.0).tan() } else { radius };
    let extended_end = first_end + incoming * extension;
    let extended_start = second_start - outgoing * extension;
    // A line simply becomes longer. An arc cannot be extended along its tangent, so it needs a link for that.
    match (first.programmed.arc, second.programmed.arc) {
        (None, None) => Joint::through(extended_end, &[extended_start]),
        (None, Some(_)) => Joint::through(extended_end, &[extended_start, second_start]),
        (Some(_), None) => Joint::through(first_end, &[extended_end, extended_start]),
        (Some(_), Some(_)) => Joint::through(first_end, &[extended_end, extended_start, second_start]),
    }
}
