//! The geometry of a lathe cycle's profile: its shape, its direction, and which side of it is outside the part.

use super::lathe_cycle::PassDirection;
use super::moves::Move;
use super::space::Plane;
use super::step::{Action, Profile};
use crate::geometry::{NOISE, Point, Segment};

impl Profile {
    /// The moves of the profile, beginning with the approach.
    pub fn moves(&self) -> impl Iterator<Item = &Move> {
        self.steps.iter().filter_map(|step| match &step.action {
            Action::Move(movement) => Some(movement),
            _ => None,
        })
    }

    /// The finished shape in the ZX plane, without the approach move and without moves of zero length.
    pub fn shape(&self) -> Vec<Segment> {
        self.moves()
            .skip(1)
            .map(|movement| movement.segment(Plane::Zx))
            .filter(|segment| segment.length() > NOISE)
            .collect()
    }

    /// The end point of each move, relative to the cycle's start, in a frame whose `x` runs along the roughing passes.
    fn end_points(&self, start: Point, direction: PassDirection) -> Vec<Point> {
        self.moves().map(|movement| swap_if_facing(Plane::Zx.point(&movement.to) - start, direction)).collect()
    }

    /// Whether the profile begins at the far end of the roughing passes. That is the case when a profile that was
    /// written for a facing cycle is used in a turning cycle.
    pub fn runs_backward(&self, start: Point, direction: PassDirection) -> bool {
        let [first, .., last] = self.end_points(start, direction)[..] else { return false };
        let ends_nearer_to_start = last.x.abs() < first.x.abs();
        // This compares the slopes of the lines from the cycle's start to the two points, without dividing.
        let ends_at_steeper_angle = (first.y * last.x).abs() < (first.x * last.y).abs();
        ends_nearer_to_start && ends_at_steeper_angle
    }

    /// The direction from the part into the air, as 1 or -1 for each of Z and X.
    pub fn outward(&self, start: Point, direction: PassDirection) -> Point {
        let mut points = self.end_points(start, direction);
        if self.runs_backward(start, direction) {
            points.reverse();
        }
        let first_x = points.first().map_or(0.0, |point| point.x);
        let last_x = points.last().map_or(0.0, |point| point.x);

        // Across the passes, the cycle's start is in the air. Along the passes, the air is where the profile begins.
        let across = points.iter().map(|point| -point.y).find(|gap| gap.abs() > NOISE).unwrap_or(1.0);
        let along = if (first_x - last_x).abs() > NOISE { first_x - last_x } else { 0.0 - last_x };
        swap_if_facing(Point::new(along.signum(), across.signum()), direction)
    }
}

/// Converts a point of the ZX plane to the frame whose `x` runs along the roughing passes, or back again.
fn swap_if_facing(point: Point, direction: PassDirection) -> Point {
    match direction {
        PassDirection::Turning => point,
        PassDirection::Facing => Point::new(point.y, point.x),
    }
}
