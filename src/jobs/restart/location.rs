//! Where the program has put each axis, in terms that a restart can write.

use crate::gate::Coordinate;
use crate::toolpath::{Axes, Move, X, Y, Z};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum AxisState {
    /// The position of this axis does not matter: the program never names it, or this lathe tool has not.
    Unused,
    /// The program has not positioned it yet, so it is wherever the job began.
    Unset,
    /// A restart leaves it retracted, which is not quite where the program had it.
    Retracted,
    At(Coordinate),
    /// Only the program's own moves lead there, as after a change of offsets or an increment from home.
    Unnamed,
    /// A rotary axis has been indexed by increments from wherever the job began.
    Indexed,
}

#[derive(Debug, Clone, Copy)]
pub struct Location(pub [AxisState; 6]);

impl Location {
    /// `named` are the axes that the program uses, and `retracted` those that a restart moves clear first.
    pub fn at_start(named: Axes, retracted: Axes) -> Location {
        Location(std::array::from_fn(|axis| match (named.has(axis), retracted.has(axis)) {
            (false, _) => AxisState::Unused,
            (true, true) => AxisState::Retracted,
            (true, false) => AxisState::Unset,
        }))
    }

    pub fn axes(&self, test: impl Fn(AxisState) -> bool) -> Axes {
        Axes::matching(|axis| test(self.0[axis]))
    }

    pub fn in_work(&self) -> Axes {
        self.axes(|state| matches!(state, AxisState::At(Coordinate::Work(_))))
    }

    pub fn work(&self, axis: usize) -> Option<f64> {
        match self.0[axis] {
            AxisState::At(Coordinate::Work(value)) => Some(value),
            _ => None,
        }
    }

    /// The linear axes that a restart would not have where the program had them.
    pub fn uncertain(&self) -> Axes {
        self.axes(|state| matches!(state, AxisState::Unset | AxisState::Retracted)) & Axes::LINEAR
    }

    /// Whether a restart can bring the tool here without the program's earlier moves.
    pub fn can_be_written(&self) -> bool {
        !self.axes(|state| state == AxisState::Unnamed).any()
    }

    /// Whether an axis is retracted, at a reference point or at a machine position.
    pub fn is_away(&self, axis: usize) -> bool {
        matches!(self.0[axis], AxisState::Retracted | AxisState::At(Coordinate::Machine(_) | Coordinate::Reference(_)))
    }

    /// The axes other than `left_out` that have a position to go to.
    pub fn coordinates(&self, left_out: Axes) -> Vec<(usize, Coordinate)> {
        let coordinate = |axis: usize| match self.0[axis] {
            AxisState::At(coordinate) => Some((axis, coordinate)),
            _ => None,
        };
        (Axes::ALL - left_out).iter().filter_map(coordinate).collect()
    }

    /// Those of these axes that are at a reference point or a machine position.
    pub fn machine_coordinates(&self, axes: Axes) -> Vec<(usize, Coordinate)> {
        self.coordinates((Axes::ALL - axes) | self.in_work())
    }

    pub fn follow(&mut self, movement: &Move) {
        let moved = Axes::differing(&movement.from, &movement.to);
        for axis in movement.commanded_axes.iter() {
            let state = &mut self.0[axis];
            *state = match *state {
                _ if !movement.incremental_axes.has(axis) => AxisState::At(Coordinate::Work(movement.to[axis])),
                AxisState::At(Coordinate::Work(_)) => AxisState::At(Coordinate::Work(movement.to[axis])),
                unchanged if !moved.has(axis) => unchanged,
                AxisState::Unused | AxisState::Unset | AxisState::Indexed if ![X, Y, Z].contains(&axis) => {
                    AxisState::Indexed
                }
                _ => AxisState::Unnamed,
            };
        }
    }

    /// The origin of these axes has moved, so their work coordinates no longer name the tool's place.
    pub fn shift_origin(&mut self, axes: Axes) {
        for axis in (axes & self.in_work()).iter() {
            self.0[axis] = AxisState::Unnamed;
        }
    }
}
