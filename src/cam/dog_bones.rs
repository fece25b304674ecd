//! Adds dog-bones to a tool path, so that a square part fits into a milled inside corner.
//!
//! At each sharp inside corner, the tool moves towards the corner until its edge touches it, and then moves back.

use std::ops::Range;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::geometry::{Contour, Point, SAME_POINT, Segment};

/// A corner gets a dog-bone if the wall turns by an angle in this range, in radians.
/// A blunter corner needs none, and at a sharper one the dog-bone would be a long slot.
const DOG_BONE_TURNS: Range<f64> = 0.5..2.7;
/// An offset path may turn slightly less than its wall, so its corners count from this angle.
const MIN_PATH_TURN: f64 = 0.8 * DOG_BONE_TURNS.start;
/// How far a path's corner may be from its ideal position beside a wall's corner, as a fraction of the tool's radius.
pub const CORNER_TOLERANCE: f64 = 0.3;
/// Planning is stricter than [`CORNER_TOLERANCE`], so that the audit accepts every dog-bone that is planned.
const PLANNING_CORNER_TOLERANCE: f64 = 0.8 * CORNER_TOLERANCE;

/// A corner of a wall that needs a dog-bone.
pub struct InsideCorner {
    pub position: Point,
    /// The vector from the corner to the centre of a tool of radius 1 that touches both sides of the corner.
    pub mitre: Point,
}

/// Returns the corners that need a dog-bone, for a closed wall that has the waste on its left.
pub fn inside_corners(wall: &Contour) -> Vec<InsideCorner> {
    let mut corners = Vec::new();
    for (segment, next) in segments_with_next(wall) {
        let incoming = segment.direction_at(1.0);
        let outgoing = next.direction_at(0.0);
        let turn = incoming.angle_to(outgoing);
        if DOG_BONE_TURNS.contains(&turn) {
            let mitre = (outgoing - incoming).unit() * (1.0 / (turn / 2.0).cos());
            corners.push(InsideCorner { position: segment.end, mitre });
        }
    }
    corners
}

/// Pairs each segment with the one after it, and the last with the first.
fn segments_with_next(contour: &Contour) -> impl Iterator<Item = (&Segment, &Segment)> {
    contour.segments.iter().zip(contour.segments.iter().cycle().skip(1))
}

/// The corners of some walls that need dog-bones.
pub struct DogBones {
    /// Each corner's [`InsideCorner::mitre`], indexed by the corner's position.
    corners: RTree<GeomWithData<[f64; 2], Point>>,
}

impl DogBones {
    /// Finds the corners of walls that have the waste on their left.
    pub fn new(walls: &[Contour]) -> DogBones {
        let corners = walls.iter().flat_map(inside_corners);
        let entries = corners.map(|corner| GeomWithData::new(corner.position.to_array(), corner.mitre));
        DogBones { corners: RTree::bulk_load(entries.collect()) }
    }

    /// Returns `path` with its dog-bones. The path must run at `distance` from the walls, with them on its right.
    pub fn add_to_path(&self, path: &Contour, distance: f64) -> Contour {
        let mut segments = Vec::new();
        for (segment, next) in segments_with_next(path) {
            segments.push(*segment);
            if let Some(corner) = self.wall_corner_at_joint(segment, next, distance) {
                let tip = corner + (segment.end - corner).unit() * distance;
                segments.push(Segment::line(segment.end, tip));
                segments.push(Segment::line(tip, segment.end));
            }
        }
        Contour { segments }
    }

    /// Returns the wall's corner that makes the path turn between `segment` and `next`, if it needs a dog-bone.
    fn wall_corner_at_joint(&self, segment: &Segment, next: &Segment, distance: f64) -> Option<Point> {
        let incoming = segment.direction_at(1.0);
        let outgoing = next.direction_at(0.0);
        let turn = incoming.angle_to(outgoing);
        if turn < MIN_PATH_TURN || segment.end.distance(next.start) >= SAME_POINT {
            return None;
        }
        let expected_corner = segment.end + (incoming - outgoing).unit() * (distance / (turn / 2.0).cos());
        let nearest = self.corners.nearest_neighbor(expected_corner.to_array())?;
        let corner = Point::from(*nearest.geom());
        let ideal_joint = corner + nearest.data * distance;
        if ideal_joint.distance(segment.end) < PLANNING_CORNER_TOLERANCE * distance { Some(corner) } else { None }
    }
}
