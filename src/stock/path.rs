//! Reduces a move to straight segments between points in X, Y and Z.

use crate::geometry::RESOLUTION;
use crate::toolpath::{MachineMove, Position};

/// A tool that enters something by no more than this many millimetres only touches it. This allows for the rounding of
/// coordinates, and for arcs being simulated as chords.
pub const TOUCH_TOLERANCE: f64 = 0.03;
/// The largest distance, in millimetres, between an arc and the chords that replace it.
pub const CHORD_TOLERANCE: f64 = 0.004;

/// X, Y and Z.
pub type Point3 = [f64; 3];

/// Drops the rotary axes of a position.
pub fn linear_axes(position: &Position) -> Point3 {
    [position[0], position[1], position[2]]
}

/// Returns the start and end of each straight segment of a move. Only an arc has more than one.
#[inline]
pub fn chords(machine_move: &MachineMove, tolerance: f64) -> impl Iterator<Item = [Point3; 2]> {
    let count = match machine_move.arc() {
        Some((_, arc)) => arc.flattened(tolerance).size_hint().0.max(1) as u32,
        None => 1,
    };
    let mut previous_end = linear_axes(&machine_move.from);
    (1..=count).map(move |index| {
        let end =
            if index == count { machine_move.to } else { machine_move.point_at(f64::from(index) / f64::from(count)) };
        let chord = [previous_end, linear_axes(&end)];
        previous_end = chord[1];
        chord
    })
}

/// Returns the corners of a dog-leg rapid, in which all axes move at the same speed and each stops when it arrives.
/// The first is the start, and the last is the end.
pub fn dog_leg_corners(from: Point3, to: Point3) -> Vec<Point3> {
    let mut distances = [0, 1, 2].map(|axis| (to[axis] - from[axis]).abs());
    distances.sort_by(f64::total_cmp);
    let mut corners = vec![from];
    let mut travelled = 0.0;
    for distance in distances {
        if distance > travelled + RESOLUTION {
            corners.push([0, 1, 2].map(|axis| from[axis] + (to[axis] - from[axis]).clamp(-distance, distance)));
            travelled = distance;
        }
    }
    corners
}
