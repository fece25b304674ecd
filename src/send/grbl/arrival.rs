//! What a job needs of the tool's position, at its start or after a tool change.

use crate::toolpath::{Action, Axes, Move, MoveKind, Plane, Position, Z};

/// It follows the job's steps until they have sent every linear axis to a position of their own.
#[derive(Debug, Clone, Copy, Default)]
pub struct Arrival {
    /// The axes whose present position the job uses, by a cut or an increment.
    pub needed: Axes,
    /// Where it first sends each axis that it does not need, in machine coordinates.
    pub first: [Option<f64>; 3],
    /// The axes that have been dealt with in one way or the other.
    settled: Axes,
}

impl Arrival {
    /// `end` is the machine position after the step.
    pub fn note(&mut self, action: &Action, end: &Position) {
        if self.settled.contains_all(Axes::LINEAR) {
            return;
        }
        match action {
            Action::Move(movement) => self.note_move(movement, end),
            Action::MoveInMachineCoordinates(movement) => self.fix(movement.commanded_axes, end),
            Action::Home { via, axes, .. } => {
                self.need(via.incremental_axes & Axes::differing(&via.from, &via.to));
                self.fix(*axes, end);
            }
            Action::Hole(hole) => {
                self.note_move(&hole.approach, end);
                self.need(Axes::LINEAR);
            }
            Action::SetPosition { axes, .. } => self.need(*axes),
            Action::WriteTable(store) if store.measured_at.is_some() => self.need(Axes::LINEAR),
            _ => {}
        }
    }

    fn note_move(&mut self, movement: &Move, end: &Position) {
        self.need(movement.incremental_axes);
        // CAM that writes no rapids positions the tool by feeds, above Z0.
        let is_above_stock = movement.to[Z] > 0.0 && (movement.commanded_axes.has(Z) || self.first[Z].is_some());
        match movement.kind {
            MoveKind::Rapid => {}
            MoveKind::Line
                if is_above_stock
                    && !(movement.commanded_axes.has(Z) && (movement.commanded_axes & Plane::Xy.axes()).any()) => {}
            _ => self.need(Axes::LINEAR),
        }
        if movement.commanded_axes.has(Z) && movement.to[Z] <= 0.0 {
            self.need(Plane::Xy.axes() - movement.commanded_axes);
        }
        self.fix(movement.commanded_axes, end);
    }

    fn need(&mut self, axes: Axes) {
        self.needed |= (axes & Axes::LINEAR) - self.settled;
        self.settled |= axes;
    }

    fn fix(&mut self, axes: Axes, end: &Position) {
        for axis in ((axes & Axes::LINEAR) - self.settled).iter() {
            self.first[axis] = Some(end[axis]);
        }
        self.settled |= axes;
    }
}
