//! Tracks where the program has put each axis, and whether a restart could send the axis to the same position.

use crate::gate::Coordinate;
use crate::toolpath::{Axes, Move};

/// What is known about the position of one axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum AxisState {
    /// The position does not matter: the program never names this axis, or has not named it for the current lathe tool.
    Unused,
    /// The program has not positioned the axis yet, so it is wherever it was when the job began.
    NotPositioned,
    /// A restart would leave the axis retracted, which might not be where the program had it.
    Retracted,
    /// The axis is at a position that a block can name.
    At(Coordinate),
    /// Only repeating the program's moves leads to this position, as after a change of offsets or an incremental move
    /// from the reference point.
    PathDependent,
    /// A rotary axis has been turned by increments from wherever it was when the job began.
    TurnedByIncrements,
}

/// The state of each of the axes X, Y, Z, A, B and C.
#[derive(Debug, Clone, Copy)]
pub struct ToolPosition([AxisState; 6]);

impl ToolPosition {
    /// The position at the start of a program. `used` are the axes that the program names, and `retracted` are the
    /// axes that a restart moves clear before anything else.
    pub fn at_start(used: Axes, retracted: Axes) -> ToolPosition {
        ToolPosition(std::array::from_fn(|axis| {
            if !used.has(axis) {
                AxisState::Unused
            } else if retracted.has(axis) {
                AxisState::Retracted
            } else {
                AxisState::NotPositioned
            }
        }))
    }

    pub fn state(&self, axis: usize) -> AxisState {
        self.0[axis]
    }

    pub fn set_state(&mut self, axes: Axes, state: AxisState) {
        for axis in axes.iter() {
            self.0[axis] = state;
        }
    }

    /// The axes that are in exactly this state.
    pub fn axes_in(&self, state: AxisState) -> Axes {
        Axes::matching(|axis| self.0[axis] == state)
    }

    /// The axes whose position is known in work coordinates.
    pub fn work_axes(&self) -> Axes {
        Axes::matching(|axis| self.work_coordinate(axis).is_some())
    }

    pub fn work_coordinate(&self, axis: usize) -> Option<f64> {
        match self.0[axis] {
            AxisState::At(Coordinate::Work(value)) => Some(value),
            _ => None,
        }
    }

    /// The linear axes that would be somewhere else after a restart than they were in the original run.
    pub fn uncertain_axes(&self) -> Axes {
        (self.axes_in(AxisState::NotPositioned) | self.axes_in(AxisState::Retracted)) & Axes::LINEAR
    }

    /// Whether the tool can only be brought here by repeating the program's earlier moves.
    pub fn is_path_dependent(&self) -> bool {
        self.axes_in(AxisState::PathDependent).any()
    }

    /// Whether an axis is retracted, at a reference point, or at a machine position.
    pub fn is_away_from_work(&self, axis: usize) -> bool {
        matches!(self.0[axis], AxisState::Retracted | AxisState::At(Coordinate::Machine(_) | Coordinate::Reference(_)))
    }

    /// The coordinate of each of `axes` that has one.
    pub fn coordinates(&self, axes: Axes) -> Vec<(usize, Coordinate)> {
        let mut coordinates = Vec::new();
        for axis in axes.iter() {
            if let AxisState::At(coordinate) = self.0[axis] {
                coordinates.push((axis, coordinate));
            }
        }
        coordinates
    }

    /// The coordinate of each of `axes` that is at a reference point or a machine position.
    pub fn machine_coordinates(&self, axes: Axes) -> Vec<(usize, Coordinate)> {
        self.coordinates(axes - self.work_axes())
    }

    /// Updates the axes that a move in work coordinates commands.
    pub fn apply_move(&mut self, movement: &Move) {
        let moved_axes = Axes::differing(&movement.from, &movement.to);
        for axis in movement.commanded_axes.iter() {
            let is_absolute = !movement.incremental_axes.has(axis);
            if is_absolute || self.work_coordinate(axis).is_some() {
                self.0[axis] = AxisState::At(Coordinate::Work(movement.to[axis]));
            } else if moved_axes.has(axis) {
                let is_rotary = !Axes::LINEAR.has(axis);
                let was_never_positioned = matches!(
                    self.0[axis],
                    AxisState::Unused | AxisState::NotPositioned | AxisState::TurnedByIncrements
                );
                self.0[axis] = if is_rotary && was_never_positioned {
                    AxisState::TurnedByIncrements
                } else {
                    AxisState::PathDependent
                };
            }
        }
    }

    /// Records that the origin of these axes has moved, so their work coordinates no longer say where the tool is.
    pub fn shift_origin(&mut self, axes: Axes) {
        self.set_state(axes & self.work_axes(), AxisState::PathDependent);
    }
}
