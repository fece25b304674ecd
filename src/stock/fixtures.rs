//! Whether a milling tool meets a box. This is worked out exactly, and owes nothing to the grid.

use super::cutter::Solid;
use super::findings::Spot;
use crate::machine::Cuboid;

/// Each step keeps two thirds of the move, so this many find a place on a metre to well under a micron.
const SEARCH_STEPS: u32 = 45;
/// How steeply the solid is taken to rise beyond its radius, which keeps the gap convex.
const WALL_RISE: f64 = 1e5;

/// Where the tool's tip is when the solid is furthest into the box.
pub fn meets(solid: &Solid, [from, to]: [Spot; 2], cuboid: &Cuboid) -> Option<Spot> {
    let is_beside = |axis: usize| {
        from[axis].min(to[axis]) - solid.radius > cuboid.max[axis]
            || from[axis].max(to[axis]) + solid.radius < cuboid.min[axis]
    };
    if from[2].min(to[2]) + solid.above >= cuboid.max[2] || is_beside(0) || is_beside(1) {
        return None;
    }
    let at = |t: f64| [0, 1, 2].map(|axis| from[axis] + (to[axis] - from[axis]) * t);
    let gap = |t: f64| {
        let tip = at(t);
        let [x, y] = [0, 1].map(|axis| tip[axis] - tip[axis].clamp(cuboid.min[axis], cuboid.max[axis]));
        let away = x.hypot(y);
        tip[2] + solid.height(away.min(solid.radius)) + WALL_RISE * (away - solid.radius).max(0.0) - cuboid.max[2]
    };
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..SEARCH_STEPS {
        let third = (high - low) / 3.0;
        if gap(low + third) <= gap(high - third) {
            high -= third;
        } else {
            low += third;
        }
    }
    (gap(low) < 0.0).then(|| at(low))
}
