//! Calculates how deep a tool reaches over any point of the stock during one straight move.
//!
//! This is the inner loop of the simulation, so it works in `f32` and without branches, which lets the compiler
//! vectorise it. A point is given by its distance *along* the move from the start, and its distance *beside* the move.

use super::cutter::ToolSolid;
use crate::geometry::{Point, SAME_POINT};
use crate::machine::Shape;
use crate::stock::path::Point3;

/// The volume that a part of a tool passes through in one straight move. Depths are measured down from the block's top.
#[derive(Debug, Clone, Copy)]
pub struct SweptSolid {
    /// The move's start in X and Y.
    pub start: Point,
    /// The move's end in X and Y.
    pub end: Point,
    /// The unit vector from `start` to `end`. It is +X for a vertical move.
    pub direction: Point,
    pub radius: f64,
    pub shape: Shape,
    /// The depth of the volume's lowest point.
    pub max_depth: f32,
    /// How far behind its start the move can cut deeper than the tool already has by standing at the start.
    pub reach_behind_start: f64,
    profile: DepthProfile,
}

/// The values that [`SweptSolid::depth_at`] needs, in `f32`.
#[derive(Debug, Clone, Copy)]
struct DepthProfile {
    /// The move's length in X and Y.
    length: f32,
    /// The depth of the solid's lowest point at the start of the move.
    start_depth: f32,
    /// How much that depth increases for each millimetre along the move.
    descent: f32,
    radius: f32,
    cone_slope: f32,
    /// On a sloping move, the tool cuts deepest over a point when its axis is some way past the point, or short of it.
    /// That distance is `lead_per_half_chord` times half the tool's chord through the point, plus
    /// `lead_per_side_distance` times the point's distance beside the move.
    lead_per_half_chord: f32,
    lead_per_side_distance: f32,
}

impl SweptSolid {
    /// Sweeps a solid along a move of the tool's tip. `top_z` is the top of the block.
    #[inline]
    pub fn new(solid: &ToolSolid, [from, to]: [Point3; 2], top_z: f64) -> SweptSolid {
        let start = Point::new(from[0], from[1]);
        let end = Point::new(to[0], to[1]);
        let length = start.distance(end);
        let is_vertical = length <= SAME_POINT;
        let max_depth = top_z - solid.height_above_tip - from[2].min(to[2]);

        // A vertical move cuts the same as the tool standing at the move's lower end.
        let mut direction = Point::new(1.0, 0.0);
        let mut start_depth = max_depth;
        let mut descent = 0.0;
        if !is_vertical {
            direction = (end - start) * (1.0 / length);
            start_depth = top_z - solid.height_above_tip - from[2];
            descent = (from[2] - to[2]) / length;
        }

        let slope = solid.cone_slope;
        let (lead_per_half_chord, lead_per_side_distance) = match solid.shape {
            Shape::Ball => (descent / (1.0 + descent * descent).sqrt(), 0.0),
            Shape::Cone if descent.abs() < slope => (0.0, descent / (slope * slope - descent * descent).sqrt()),
            _ if descent == 0.0 => (0.0, 0.0),
            // A flat end, or a cone that is flatter than the move, cuts deepest with its rim.
            _ => (descent.signum(), 0.0),
        };
        let reach_behind_start = if is_vertical {
            solid.radius
        } else {
            solid.radius * (lead_per_half_chord + lead_per_side_distance).clamp(0.0, 1.0)
        };
        SweptSolid {
            start,
            end,
            direction,
            radius: solid.radius,
            shape: solid.shape,
            max_depth: max_depth as f32,
            reach_behind_start,
            profile: DepthProfile {
                length: length as f32,
                start_depth: start_depth as f32,
                descent: descent as f32,
                radius: solid.radius as f32,
                cone_slope: slope as f32,
                lead_per_half_chord: lead_per_half_chord as f32,
                lead_per_side_distance: lead_per_side_distance as f32,
            },
        }
    }

    /// Returns the depth that the tool reaches over a point, or 0 if it misses the point.
    ///
    /// `shape` must be `self.shape`. A caller passes it as a constant, so that the `match`es are compiled away.
    #[inline(always)]
    pub fn depth_at(&self, shape: Shape, along: f32, beside: f32) -> f32 {
        // `f32::max` and `f32::min` handle NaN, which would take extra instructions.
        let max = |a: f32, b: f32| if a > b { a } else { b };
        let min = |a: f32, b: f32| if a < b { a } else { b };
        let profile = &self.profile;
        let half_chord_squared = profile.radius * profile.radius - beside * beside;
        let half_chord = max(half_chord_squared, 0.0).sqrt();
        let lead = match shape {
            Shape::Cone => {
                let lead = profile.lead_per_half_chord * half_chord + profile.lead_per_side_distance * beside.abs();
                min(max(lead, -half_chord), half_chord)
            }
            Shape::Flat | Shape::Ball => profile.lead_per_half_chord * half_chord,
        };

        // Find where along the move the tool's axis is when it cuts deepest, and the tool's underside over the point.
        let axis_along = min(max(along + lead, 0.0), profile.length);
        let behind_axis = axis_along - along;
        let underside_height = match shape {
            Shape::Flat => 0.0,
            Shape::Ball => profile.radius - max(half_chord_squared - behind_axis * behind_axis, 0.0).sqrt(),
            Shape::Cone => profile.cone_slope * (behind_axis * behind_axis + beside * beside).sqrt(),
        };
        let depth = profile.start_depth + profile.descent * axis_along - underside_height;

        // `&` does not branch, as `&&` would.
        let is_covered =
            (half_chord_squared >= 0.0) & (along + half_chord >= 0.0) & (along - half_chord <= profile.length);
        if is_covered { depth } else { 0.0 }
    }

    /// Returns the depth that the tool reaches over a point in X and Y, or 0 if it misses the point.
    pub fn depth_over(&self, point: Point) -> f32 {
        let from_start = point - self.start;
        self.depth_at(self.shape, self.direction.dot(from_start) as f32, self.direction.cross(from_start) as f32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RADIUS: f64 = 3.0;
    const TOP_Z: f64 = 20.0;

    /// Finds the depth over a point by placing the tool at many positions along the move.
    fn sampled_depth(solid: &ToolSolid, from: Point3, to: Point3, point: Point) -> f64 {
        let mut max_depth: f64 = 0.0;
        for step in 0..=4000 {
            let tip = [0, 1, 2].map(|axis| from[axis] + (to[axis] - from[axis]) * f64::from(step) / 4000.0);
            let distance = (tip[0] - point.x).hypot(tip[1] - point.y);
            if distance <= RADIUS {
                max_depth = max_depth.max(TOP_Z - tip[2] - solid.underside_height(distance));
            }
        }
        max_depth
    }

    #[test]
    fn the_calculated_depth_matches_sampling_along_the_move() {
        let mut random = fastrand::Rng::with_seed(16);
        for round in 0..600 {
            let shape = [Shape::Flat, Shape::Ball, Shape::Cone][round % 3];
            let solid =
                ToolSolid { radius: RADIUS, shape, cone_slope: 0.3 + 2.0 * random.f64(), height_above_tip: 0.0 };
            let mut random_point = || [random.f64() * 8.0, random.f64() * 8.0, -random.f64() * 8.0];
            let from = random_point();
            let to = random_point();
            let [x, y, _] = random_point();
            let point = Point::new(x, y);
            let depth = f64::from(SweptSolid::new(&solid, [from, to], TOP_Z).depth_over(point));
            let expected = sampled_depth(&solid, from, to, point);
            assert!((depth - expected).abs() < 0.01, "{shape:?} {from:?} {to:?} {x} {y}");
        }
    }
}
