//! Finds where the tool has to be when a job starts, or continues after a tool change.
//!
//! A job that begins with `G0 Z5` and `G0 X10 Y10` can start from anywhere. A job that begins with a cut or with a G91
//! move depends on where the tool already is.

use crate::toolpath::{Action, Axes, Move, MoveKind, Plane, Position, Z};

/// How the first moves of a job, or of one tool's section of a job, use each linear axis.
#[derive(Debug, Clone, Copy, Default)]
pub struct EntryConditions {
    /// The axes whose starting position matters, because a cut or an incremental move uses that position.
    pub start_dependent_axes: Axes,
    /// For each of the other axes, the first position that the job moves it to, in machine coordinates.
    pub first_targets: [Option<f64>; 3],
    /// The axes that are already in `start_dependent_axes` or `first_targets`. Later moves do not affect those axes.
    classified_axes: Axes,
}

impl EntryConditions {
    /// Records the job's next action. `end` is the machine position after that action.
    pub fn record(&mut self, action: &Action, end: &Position) {
        if self.classified_axes.contains_all(Axes::LINEAR) {
            return;
        }
        match action {
            Action::Move(movement) => self.record_move(movement, end),
            Action::MoveInMachineCoordinates(movement) => self.mark_positioned(movement.commanded_axes, end),
            Action::Home { via, axes, .. } => {
                self.mark_dependent(via.incremental_axes & Axes::differing(&via.from, &via.to));
                self.mark_positioned(*axes, end);
            }
            Action::Hole(hole) => {
                self.record_move(&hole.approach, end);
                self.mark_dependent(Axes::LINEAR);
            }
            // G92 and G10 L20 calculate an offset from the tool's current position.
            Action::SetPosition { axes, .. } => self.mark_dependent(*axes),
            Action::WriteTable(write) if write.measured_at.is_some() => self.mark_dependent(Axes::LINEAR),
            _ => {}
        }
    }

    fn record_move(&mut self, movement: &Move, end: &Position) {
        self.mark_dependent(movement.incremental_axes);
        if !self.is_positioning_move(movement) {
            self.mark_dependent(Axes::LINEAR);
        }
        // A move down to Z0 or below enters the stock at whatever X and Y the tool has.
        if movement.commanded_axes.has(Z) && movement.to[Z] <= 0.0 {
            self.mark_dependent(Plane::Xy.axes() - movement.commanded_axes);
        }
        self.mark_positioned(movement.commanded_axes, end);
    }

    /// Returns whether the move only positions the tool. Some CAM systems write no rapids and position the tool with
    /// feed moves instead, so a straight feed above Z0 counts too, unless it is a ramp.
    fn is_positioning_move(&self, movement: &Move) -> bool {
        let moves_z = movement.commanded_axes.has(Z);
        let is_above_stock = movement.to[Z] > 0.0 && (moves_z || self.first_targets[Z].is_some());
        let is_ramp = moves_z && (movement.commanded_axes & Plane::Xy.axes()).any();
        match movement.kind {
            MoveKind::Rapid => true,
            MoveKind::Line => is_above_stock && !is_ramp,
            _ => false,
        }
    }

    fn mark_dependent(&mut self, axes: Axes) {
        self.start_dependent_axes |= (axes & Axes::LINEAR) - self.classified_axes;
        self.classified_axes |= axes;
    }

    fn mark_positioned(&mut self, axes: Axes, end: &Position) {
        for axis in ((axes & Axes::LINEAR) - self.classified_axes).iter() {
            self.first_targets[axis] = Some(end[axis]);
        }
        self.classified_axes |= axes;
    }
}
