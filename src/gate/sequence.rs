//! Builds a sequence of moves that ncport adds to the user's program. The builder, [`Gate`], refuses any move that is
//! in an unsafe order or outside the travel.
//!
//! A *setting* here is an action that moves no axis, such as starting the spindle.

use super::envelope::Envelope;
use super::path::ProgramPath;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::toolpath::{Action, Axes, Feed, Move, MoveKind, Position, X, Z};

/// A position on one axis, in one of the forms that a program can use.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Coordinate {
    Work(f64),
    /// A machine coordinate, as in a G53 block.
    Machine(f64),
    /// A reference point, numbered from 1, as G28 and G30 return to.
    Reference(u8),
}

/// Where an axis retracts to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum RetractTarget {
    To(Coordinate),
    /// The axis rises by this many millimetres from its current position.
    UpBy(f64),
    /// The axis does not move, because it is already as high as is known to be safe, or because the job never moves it.
    Stay,
}

/// Moves that have passed the gate, together with the settings (offsets, spindle and so on) between them.
#[derive(Debug, Clone, PartialEq)]
pub struct AddedMoves(pub(super) Vec<Action>);

impl AddedMoves {
    pub fn actions(&self) -> &[Action] {
        &self.0
    }
}

/// What is known about the height of the tool after the moves added so far.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum ToolClearance {
    /// No retract has been added yet, so the tool may be anywhere, even in the cut.
    Unknown,
    Retracted,
    /// The tool has descended again after its retract.
    Lowered,
}

/// A builder of [`AddedMoves`] that enforces the order retract, traverse, descend.
pub struct Gate {
    envelope: Envelope,
    /// The axis that leads away from the work: Z on a mill, and X on a lathe.
    retract_axis: usize,
    clearance: ToolClearance,
    actions: Vec<Action>,
}

/// Returns a move of `axes` to the position `to`. The start of the move is not known.
fn absolute_move(to: Position, axes: Axes, kind: MoveKind, feed: Feed) -> Move {
    Move { commanded_axes: axes, known_axes: Axes::NONE, ..Move::new(to, to, kind, feed) }
}

/// Returns a G91 move of `axes` by `distances`.
pub(super) fn incremental_move(distances: Position, axes: Axes, kind: MoveKind, feed: Feed) -> Move {
    let movement = Move::new([0.0; 6], distances, kind, feed);
    Move { commanded_axes: axes, incremental_axes: axes, known_axes: Axes::NONE, ..movement }
}

fn unsafe_move_error(reason: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::Collision, format!("an added move was refused: {reason}"))
}

impl Gate {
    /// Creates a gate for a mill or router, which retracts along Z.
    pub fn new(envelope: Envelope) -> Gate {
        Gate { envelope, retract_axis: Z, clearance: ToolClearance::Unknown, actions: Vec::new() }
    }

    /// Creates a gate for a lathe, which retracts along X.
    pub fn for_lathe(envelope: Envelope) -> Gate {
        Gate { retract_axis: X, ..Gate::new(envelope) }
    }

    /// Adds actions that move no axis, such as selecting an offset or starting the spindle.
    pub fn add_settings(&mut self, actions: impl IntoIterator<Item = Action>) -> Result<(), Box<Diagnostic>> {
        for action in actions {
            if action.is_motion() {
                return Err(unsafe_move_error("it was among the actions that must not move the machine"));
            }
            self.actions.push(action);
        }
        Ok(())
    }

    /// Retracts one axis at rapid. A traverse is allowed after this.
    pub fn retract(&mut self, axis: usize, target: RetractTarget) -> Result<(), Box<Diagnostic>> {
        match target {
            RetractTarget::To(coordinate) => self.add_rapids(&[(axis, coordinate)])?,
            RetractTarget::UpBy(distance) if distance > 0.0 => {
                let lift = incremental_move([distance; 6], Axes::of(axis), MoveKind::Rapid, Feed::default());
                self.actions.push(Action::Move(lift));
            }
            RetractTarget::UpBy(_) | RetractTarget::Stay => {}
        }
        self.clearance = ToolClearance::Retracted;
        Ok(())
    }

    /// Moves axes other than the retract axis at rapid, while the tool is retracted. Each target is an axis with its
    /// coordinate.
    pub fn traverse(&mut self, targets: &[(usize, Coordinate)]) -> Result<(), Box<Diagnostic>> {
        let moves_retract_axis = targets.iter().any(|(axis, _)| *axis == self.retract_axis);
        if self.clearance != ToolClearance::Retracted || moves_retract_axis {
            return Err(unsafe_move_error("it would cross the work while the tool is not retracted"));
        }
        self.add_rapids(targets)
    }

    /// Moves straight down at rapid. The caller must know that the tool has been at the target before, and that no
    /// material lies above the target.
    pub fn descend(&mut self, to: Coordinate) -> Result<(), Box<Diagnostic>> {
        self.begin_descent()?;
        self.add_rapids(&[(self.retract_axis, to)])
    }

    /// Feeds straight down to a work coordinate that the program has already cut to.
    pub fn plunge(&mut self, to: f64, feed: Feed) -> Result<(), Box<Diagnostic>> {
        self.begin_descent()?;
        self.actions.push(Action::Move(absolute_move([to; 6], Axes::of(self.retract_axis), MoveKind::Line, feed)));
        Ok(())
    }

    /// Follows the program's own path. `setting_after` is called with each action of the path, and may return a setting
    /// to insert after that action.
    pub fn follow_path(
        &mut self,
        path: &ProgramPath,
        mut setting_after: impl FnMut(&Action) -> Option<Action>,
    ) -> Result<(), Box<Diagnostic>> {
        self.begin_descent()?;
        for action in path.actions() {
            self.actions.push(action.clone());
            if let Some(setting) = setting_after(action) {
                self.add_settings([setting])?;
            }
        }
        Ok(())
    }

    pub fn finish(self) -> AddedMoves {
        AddedMoves(self.actions)
    }

    /// Checks that the tool has been retracted, and forbids any traverse until the next retract.
    fn begin_descent(&mut self) -> Result<(), Box<Diagnostic>> {
        if self.clearance == ToolClearance::Unknown {
            return Err(unsafe_move_error("the tool has not been retracted"));
        }
        self.clearance = ToolClearance::Lowered;
        Ok(())
    }

    /// Adds the rapids that reach `targets`. One block cannot mix kinds of coordinate, so the reference returns come
    /// first, then one move in machine coordinates, and then one move in work coordinates.
    fn add_rapids(&mut self, targets: &[(usize, Coordinate)]) -> Result<(), Box<Diagnostic>> {
        let mut position = [0.0; 6];
        let mut work_axes = Axes::NONE;
        let mut machine_axes = Axes::NONE;
        for &(axis, coordinate) in targets {
            match coordinate {
                Coordinate::Work(value) => {
                    position[axis] = value;
                    work_axes |= Axes::of(axis);
                }
                Coordinate::Machine(value) => {
                    self.envelope.check_position(axis, value)?;
                    position[axis] = value;
                    machine_axes |= Axes::of(axis);
                }
                Coordinate::Reference(point) => {
                    let via = incremental_move([0.0; 6], Axes::of(axis), MoveKind::Rapid, Feed::default());
                    self.actions.push(Action::Home { via, axes: Axes::of(axis), point });
                }
            }
        }
        if machine_axes.any() {
            let rapid = absolute_move(position, machine_axes, MoveKind::Rapid, Feed::default());
            self.actions.push(Action::MoveInMachineCoordinates(rapid));
        }
        if work_axes.any() {
            let rapid = absolute_move(position, work_axes, MoveKind::Rapid, Feed::default());
            self.actions.push(Action::Move(rapid));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gate::AxisTravel;

    #[test]
    fn traverse_is_allowed_only_while_retracted_and_inside_the_travel() {
        let mut gate = Gate::new(Envelope([Some(AxisTravel::new([-100.0, 0.0], None)); 3]));
        let inside_travel = [(X, Coordinate::Machine(-50.0))];
        let outside_travel = [(X, Coordinate::Machine(1.0))];
        assert!(gate.traverse(&inside_travel).is_err());
        assert!(gate.descend(Coordinate::Work(5.0)).is_err());

        gate.retract(Z, RetractTarget::To(Coordinate::Machine(-1.0))).unwrap();
        assert_eq!(gate.traverse(&outside_travel).unwrap_err().kind, DiagnosticCode::Travel);
        gate.traverse(&inside_travel).unwrap();

        gate.descend(Coordinate::Work(5.0)).unwrap();
        assert!(gate.traverse(&inside_travel).is_err());

        let moves = gate.finish();
        assert_eq!(moves.actions().len(), 3);
        // Moves cannot bypass the gate by being passed as settings.
        assert!(Gate::new(Envelope::default()).add_settings(moves.actions().to_vec()).is_err());
    }
}
