//! The steps that come between two compensated moves. They must wait until the end of the first move is known.

use std::borrow::Cow;

use super::offsets::Offsets;
use crate::geometry::Point;
use crate::toolpath::{Action, BlockOrigin, Plane, Step};

/// Limits the memory that is used for a control whose look-ahead has no limit.
const MAX_HELD_STEPS: usize = 10_000;

/// The steps since the last move in the plane of compensation.
#[derive(Clone, Default)]
pub struct HeldSteps {
    steps: Vec<Step>,
    /// How many blocks the steps come from, not counting comments or the block of that last move.
    block_count: u32,
    /// How far the steps shift the coordinates in the plane, by setting the position as G92 does.
    coordinate_shift: Point,
}

impl HeldSteps {
    /// Adds a step. `move_origin` is the block of the move that the steps are waiting for.
    pub fn push(&mut self, step: Step, move_origin: Option<BlockOrigin>, plane: Plane) {
        if !is_comment(&step) {
            let previous_origin = self.steps.iter().rfind(|held| !is_comment(held)).map(|held| held.origin);
            if previous_origin.or(move_origin) != Some(step.origin) {
                self.block_count += 1;
            }
        }
        if let Action::SetPosition { from, to, .. } = &step.action {
            self.coordinate_shift = self.coordinate_shift + plane.point(to) - plane.point(from);
        }
        self.steps.push(step);
    }

    /// Whether more is held than a control can read past. `look_ahead` is its limit in blocks, or 0 for none.
    pub fn exceeds(&self, look_ahead: u32) -> bool {
        (look_ahead > 0 && self.block_count > look_ahead) || self.steps.len() > MAX_HELD_STEPS
    }

    pub fn coordinate_shift(&self) -> Point {
        self.coordinate_shift
    }

    /// Returns `offsets` as they will be once the held writes to the tables have been made.
    pub fn offsets_after_writes<'a>(&self, offsets: &'a Offsets) -> Cow<'a, Offsets> {
        let mut offsets = Cow::Borrowed(offsets);
        for step in &self.steps {
            if matches!(step.action, Action::WriteTable(_)) {
                offsets.to_mut().apply(&step.action);
            }
        }
        offsets
    }

    /// Moves all the steps to `output`. Their positions are shifted by `displacement`, to where the tool really is.
    pub fn release(&mut self, plane: Plane, displacement: Point, output: &mut Vec<Step>) {
        for mut step in self.steps.drain(..) {
            match &mut step.action {
                Action::Move(movement) => {
                    let commanded_axes = movement.commanded_axes - plane.axes();
                    *movement = movement.with_segment(plane, &movement.segment(plane).shifted(displacement));
                    movement.commanded_axes = commanded_axes;
                }
                Action::SetPosition { from, to, .. } => {
                    *from = plane.with_point(*from, plane.point(from) + displacement);
                    *to = plane.with_point(*to, plane.point(to) + displacement);
                }
                _ => {}
            }
            output.push(step);
        }
        self.block_count = 0;
        self.coordinate_shift = Point::ORIGIN;
    }
}

fn is_comment(step: &Step) -> bool {
    matches!(step.action, Action::Comment(_))
}
