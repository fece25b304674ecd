//! What the program needs of the machine from the line of a restart on.

use crate::toolpath::{Action, Axes, Plane, Step, Travel, Z};

/// A program that has not cut within this many steps is taken to need everything.
const FURTHEST: usize = 10_000;

#[derive(Debug, Clone, Copy)]
pub struct Future {
    /// The line of the main file at which a mill's tool is changed, if nothing is cut before that.
    pub tool_change: Option<u32>,
    /// It relies on where the tool stands in X or Y.
    pub needs_place: bool,
}

impl Future {
    pub fn of(steps: impl Iterator<Item = Step>) -> Future {
        let (mut loose, mut future) = (Plane::Xy.axes(), Future { tool_change: None, needs_place: true });
        for Step { tag, action } in steps.take(FURTHEST) {
            match action {
                Action::ChangeTool(_) if tag.place.file == 0 => {
                    future.tool_change = future.tool_change.or(Some(tag.place.line))
                }
                Action::Move(movement) if movement.travel == Travel::Rapid => {
                    let sinks = movement.given.has(Z) && movement.to[Z] <= 0.0 && movement.to[Z] < movement.from[Z];
                    if (movement.relative & loose).any() || (sinks && loose.any()) {
                        return future;
                    }
                    loose = loose - movement.given;
                }
                Action::Home { axes, via, .. }
                    if !(via.relative & loose & Axes::differing(&via.from, &via.to)).any() =>
                {
                    loose = loose - axes
                }
                Action::MachineMove(movement) => loose = loose - movement.given,
                Action::Hole(hole) => {
                    return Future { needs_place: (loose - (hole.at.given - hole.at.relative)).any(), ..future };
                }
                Action::Move(_)
                | Action::Home { .. }
                | Action::Turning(_)
                | Action::SetPosition { .. }
                | Action::Store(_) => {
                    return Future { needs_place: loose.any(), ..future };
                }
                _ => {}
            }
        }
        future
    }
}
