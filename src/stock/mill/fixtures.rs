//! Tests whether a milling tool hits a box, such as a clamp. The test is exact, and does not use the height map.

use super::cutter::ToolSolid;
use crate::machine::Cuboid;
use crate::stock::path::Point3;
use crate::toolpath::{X, Y, Z};

/// Each step of the search keeps two thirds of the move. This many steps narrow a metre to well under a micron.
const SEARCH_STEPS: u32 = 45;
/// Beyond its radius, a solid's underside is treated as rising with this very steep slope. That makes the clearance a
/// convex function of the position along the move, which the search needs.
const WALL_SLOPE: f64 = 1e5;

/// Returns the position of the tool's tip at which `solid` is deepest in the box, or `None` if the move clears the box.
pub fn find_box_collision(solid: &ToolSolid, [from, to]: [Point3; 2], cuboid: &Cuboid) -> Option<Point3> {
    let passes_beside = |axis: usize| {
        from[axis].min(to[axis]) - solid.radius > cuboid.max[axis]
            || from[axis].max(to[axis]) + solid.radius < cuboid.min[axis]
    };
    let passes_above = from[Z].min(to[Z]) + solid.height_above_tip >= cuboid.max[Z];
    if passes_above || passes_beside(X) || passes_beside(Y) {
        return None;
    }

    // `t` runs from 0 to 1 along the move. The clearance is the height of the solid above the nearest point of the
    // box's top, and is negative in a collision.
    let tip_at = |t: f64| [X, Y, Z].map(|axis| from[axis] + (to[axis] - from[axis]) * t);
    let clearance_at = |t: f64| {
        let tip = tip_at(t);
        let [x, y] = [X, Y].map(|axis| tip[axis] - tip[axis].clamp(cuboid.min[axis], cuboid.max[axis]));
        let distance = x.hypot(y);
        let wall_height = WALL_SLOPE * (distance - solid.radius).max(0.0);
        tip[Z] + solid.underside_height(distance.min(solid.radius)) + wall_height - cuboid.max[Z]
    };

    // A ternary search finds the smallest clearance.
    let mut low = 0.0;
    let mut high = 1.0;
    for _ in 0..SEARCH_STEPS {
        let third = (high - low) / 3.0;
        if clearance_at(low + third) <= clearance_at(high - third) {
            high -= third;
        } else {
            low += third;
        }
    }
    if clearance_at(low) < 0.0 { Some(tip_at(low)) } else { None }
}
