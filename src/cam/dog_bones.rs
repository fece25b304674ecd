//! Dog-bones: at each sharp inside corner, the tool goes on until it touches the corner, and comes back.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::geometry::{Contour, Point, SAME_POINT, Segment};

/// The turns of a wall, in radians, that get one. A blunter corner needs none, and a sharper one would get a long slot.
const SHARP: std::ops::Range<f64> = 0.5..2.7;
/// A path's corner stands for a wall's when they are within this share of the tool's radius of where they should be.
pub const CORNER_SLACK: f64 = 0.3;

/// Each inside corner of a wall that has the waste on its left, and where a tool of radius 1 stops short of it.
pub fn corners(wall: &Contour) -> impl Iterator<Item = (Point, Point)> {
    wall.segments.iter().zip(wall.segments.iter().cycle().skip(1)).filter_map(|(a, b)| {
        let (out, onward) = (a.direction_at(1.0), b.direction_at(0.0));
        let turn = out.angle_to(onward);
        SHARP.contains(&turn).then(|| (a.end, (onward - out).unit() * (1.0 / (turn / 2.0).cos())))
    })
}

/// Each corner, with where a tool of radius 1 stops short of it.
pub struct DogBones(RTree<GeomWithData<[f64; 2], Point>>);

impl DogBones {
    pub fn new(walls: &[Contour]) -> DogBones {
        let entry = |(corner, away): (Point, Point)| GeomWithData::new(corner.to_array(), away);
        DogBones(RTree::bulk_load(walls.iter().flat_map(corners).map(entry).collect()))
    }

    /// The path with its bones. It runs at `distance` from the walls, with them on its right.
    pub fn add_to_path(&self, path: &Contour, distance: f64) -> Contour {
        let mut segments = Vec::new();
        for (segment, next) in path.segments.iter().zip(path.segments.iter().cycle().skip(1)) {
            segments.push(*segment);
            let (out, onward) = (segment.direction_at(1.0), next.direction_at(0.0));
            let turn = out.angle_to(onward);
            if turn < 0.8 * SHARP.start || segment.end.distance(next.start) >= SAME_POINT {
                continue;
            }
            let expected = segment.end + (out - onward).unit() * (distance / (turn / 2.0).cos());
            let nearest =
                self.0.nearest_neighbor(expected.to_array()).map(|found| (Point::from(*found.geom()), found.data));
            let stops_here = |&(corner, away): &(Point, Point)| {
                (corner + away * distance).distance(segment.end) < 0.8 * CORNER_SLACK * distance
            };
            if let Some((corner, _)) = nearest.filter(stops_here) {
                let tip = corner + (segment.end - corner).unit() * distance;
                segments.extend([Segment::line(segment.end, tip), Segment::line(tip, segment.end)]);
            }
        }
        Contour { segments }
    }
}
