//! The shape of a profile, and which side of it is air.

use super::moves::Move;
use super::space::Plane;
use super::step::{Action, Profile};
use crate::geometry::{NOISE, Point, Segment};

impl Profile {
    pub fn moves(&self) -> impl Iterator<Item = &Move> {
        self.steps
            .iter()
            .filter_map(|step| if let Action::Move(movement) = &step.action { Some(movement) } else { None })
    }

    /// The shape without the approach.
    pub fn shape(&self) -> Vec<Segment> {
        self.moves()
            .skip(1)
            .map(|movement| movement.segment(Plane::Zx))
            .filter(|segment| segment.length() > NOISE)
            .collect()
    }

    /// The ends of its moves, from the start, with the straight passes running along `x`.
    fn ends(&self, start: Point, facing: bool) -> Vec<Point> {
        self.moves().map(|movement| turned(Plane::Zx.point(&movement.to) - start, facing)).collect()
    }

    /// Whether it begins where the straight passes end, as a facing profile does in a turning cycle.
    pub fn runs_backward(&self, start: Point, facing: bool) -> bool {
        let [first, .., last] = self.ends(start, facing)[..] else { return false };
        last.x.abs() < first.x.abs() && (first.y * last.x).abs() < (first.x * last.y).abs()
    }

    /// For each axis, 1 or -1: the direction from the part into the air.
    pub fn outward(&self, start: Point, facing: bool) -> Point {
        let mut ends = self.ends(start, facing);
        if self.runs_backward(start, facing) {
            ends.reverse();
        }
        let [first, last] = [ends.first(), ends.last()].map(|end| end.map_or(0.0, |end| end.x));
        let across = ends.iter().map(|end| -end.y).find(|gap| gap.abs() > NOISE).unwrap_or(1.0);
        let along = if (first - last).abs() > NOISE { first - last } else { 0.0 - last };
        turned(Point::new(along.signum(), across.signum()), facing)
    }
}

fn turned(point: Point, facing: bool) -> Point {
    if facing { Point::new(point.y, point.x) } else { point }
}
