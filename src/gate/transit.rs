//! Builds a sequence of added moves, and refuses one that is out of order or out of the travel.

use super::envelope::Envelope;
use super::path::ProgramPath;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::toolpath::{Action, Axes, Feed, Move, MoveKind, Position, X, Z};

/// A position on one axis, as a program would name it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Coordinate {
    Work(f64),
    Machine(f64),
    /// A reference point, numbered from 1.
    Reference(u8),
}

/// Where an axis retracts to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum RetractTarget {
    To(Coordinate),
    /// This far above wherever the tool is.
    UpBy(f64),
    /// The axis stays where it is: it is as high as is known to be safe, or the job never moves it.
    Stay,
}

/// Moves that have passed the gate, with the settings between them.
#[derive(Debug, Clone, PartialEq)]
pub struct AddedMoves(pub(super) Vec<Action>);

impl AddedMoves {
    pub fn actions(&self) -> &[Action] {
        &self.0
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// The tool may be anywhere, in the cut too.
    Start,
    Retracted,
    Lowered,
}

pub struct Gate {
    envelope: Envelope,
    /// The axis that leads away from the work: Z on a mill, and X on a lathe.
    up: usize,
    stage: Stage,
    actions: Vec<Action>,
}

fn absolute_move(to: Position, axes: Axes, travel: MoveKind, feed: Feed) -> Move {
    Move { commanded_axes: axes, known_axes: Axes::NONE, ..Move::new(to, to, travel, feed) }
}

pub(super) fn relative_move(by: Position, axes: Axes, travel: MoveKind, feed: Feed) -> Move {
    Move {
        commanded_axes: axes,
        incremental_axes: axes,
        known_axes: Axes::NONE,
        ..Move::new([0.0; 6], by, travel, feed)
    }
}

fn refusal(message: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::Collision, format!("an added move was refused: {message}"))
}

impl Gate {
    pub fn new(envelope: Envelope) -> Gate {
        Gate { envelope, up: Z, stage: Stage::Start, actions: Vec::new() }
    }

    pub fn for_lathe(envelope: Envelope) -> Gate {
        Gate { up: X, ..Gate::new(envelope) }
    }

    /// Adds actions that move no axis, such as offsets and the spindle.
    pub fn add_settings(&mut self, actions: impl IntoIterator<Item = Action>) -> Result<(), Box<Diagnostic>> {
        for action in actions {
            if action.is_motion() {
                return Err(refusal("it was given as a setting"));
            }
            self.actions.push(action);
        }
        Ok(())
    }

    pub fn retract(&mut self, axis: usize, top: RetractTarget) -> Result<(), Box<Diagnostic>> {
        match top {
            RetractTarget::To(coordinate) => self.rapid(&[(axis, coordinate)])?,
            RetractTarget::UpBy(distance) if distance > 0.0 => {
                let lift = relative_move([distance; 6], Axes::of(axis), MoveKind::Rapid, Feed::default());
                self.actions.push(Action::Move(lift));
            }
            RetractTarget::UpBy(_) | RetractTarget::Stay => {}
        }
        self.stage = Stage::Retracted;
        Ok(())
    }

    /// Moves the other axes, at the height of the retract.
    pub fn traverse(&mut self, to: &[(usize, Coordinate)]) -> Result<(), Box<Diagnostic>> {
        if self.stage != Stage::Retracted || to.iter().any(|(axis, _)| *axis == self.up) {
            return Err(refusal("it would cross the work below the top"));
        }
        self.rapid(to)
    }

    /// Goes straight down at rapid. The caller knows that the tool has been at this place, with nothing above it.
    pub fn descend(&mut self, to: Coordinate) -> Result<(), Box<Diagnostic>> {
        self.lower()?;
        self.rapid(&[(self.up, to)])
    }

    /// Feeds straight down to a work coordinate that the program has cut to.
    pub fn plunge(&mut self, to: f64, feed: Feed) -> Result<(), Box<Diagnostic>> {
        self.lower()?;
        self.actions.push(Action::Move(absolute_move([to; 6], Axes::of(self.up), MoveKind::Line, feed)));
        Ok(())
    }

    /// Follows the program's own path. `after` gives the settings that are added after each of its actions.
    pub fn follow_path(
        &mut self,
        path: &ProgramPath,
        mut after: impl FnMut(&Action) -> Option<Action>,
    ) -> Result<(), Box<Diagnostic>> {
        self.lower()?;
        for action in path.actions() {
            self.actions.push(action.clone());
            self.add_settings(after(action))?;
        }
        Ok(())
    }

    pub fn finish(self) -> AddedMoves {
        AddedMoves(self.actions)
    }

    fn lower(&mut self) -> Result<(), Box<Diagnostic>> {
        if self.stage == Stage::Start {
            return Err(refusal("the tool has not been retracted"));
        }
        self.stage = Stage::Lowered;
        Ok(())
    }

    /// One move for each kind of coordinate.
    fn rapid(&mut self, to: &[(usize, Coordinate)]) -> Result<(), Box<Diagnostic>> {
        let mut position = [0.0; 6];
        let (mut work, mut machine) = (Axes::NONE, Axes::NONE);
        for &(axis, coordinate) in to {
            match coordinate {
                Coordinate::Work(value) => {
                    position[axis] = value;
                    work |= Axes::of(axis);
                }
                Coordinate::Machine(value) => {
                    self.envelope.check(axis, value)?;
                    position[axis] = value;
                    machine |= Axes::of(axis);
                }
                Coordinate::Reference(point) => {
                    let via = relative_move([0.0; 6], Axes::of(axis), MoveKind::Rapid, Feed::default());
                    self.actions.push(Action::Home { via, axes: Axes::of(axis), point });
                }
            }
        }
        if machine.any() {
            self.actions.push(Action::MoveInMachineCoordinates(absolute_move(
                position,
                machine,
                MoveKind::Rapid,
                Feed::default(),
            )));
        }
        if work.any() {
            self.actions.push(Action::Move(absolute_move(position, work, MoveKind::Rapid, Feed::default())));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gate::AxisTravel;

    #[test]
    fn a_crossing_is_allowed_only_at_the_top_and_inside_the_travel() {
        let mut gate = Gate::new(Envelope([Some(AxisTravel::new([-100.0, 0.0], None)); 3]));
        let inside = [(X, Coordinate::Machine(-50.0))];
        assert!(gate.traverse(&inside).is_err() && gate.descend(Coordinate::Work(5.0)).is_err());
        gate.retract(Z, RetractTarget::To(Coordinate::Machine(-1.0))).unwrap();
        assert_eq!(gate.traverse(&[(X, Coordinate::Machine(1.0))]).unwrap_err().kind, DiagnosticCode::Travel);
        gate.traverse(&inside).unwrap();
        gate.descend(Coordinate::Work(5.0)).unwrap();
        assert!(gate.traverse(&inside).is_err());
        let moves = gate.finish();
        assert_eq!(moves.actions().len(), 3);
        assert!(Gate::new(Envelope::default()).add_settings(moves.actions().to_vec()).is_err());
    }
}
