//! The tool's position in work coordinates, and everything that affects where an axis word sends the tool.

use super::output::ExecutorOutput;
use super::transform::Transform;
use crate::block::{AxisWords, ModalState};
use crate::machine::{Machine, Scenario};
use crate::motion::Offsets;
use crate::toolpath::{Action, Axes, ExplicitWords, Feed, Move, MoveKind, OffsetTable, Position, X, Z, minus, plus};

/// A position on one axis, in work coordinates.
#[derive(Debug, Clone, Copy)]
pub struct AxisPosition {
    pub value: f64,
    /// Whether the program fixed the value, so that it does not depend on the machine's set-up.
    pub is_known: bool,
}

/// Where the tool was along the drilling axis when a hole cycle began. G98 returns the tool there after each hole.
#[derive(Debug, Clone, Copy)]
pub struct InitialLevel {
    pub axis: usize,
    pub position: AxisPosition,
}

/// The point that G28 and G30 pass through on their way to the reference point. G29 returns through it.
#[derive(Debug, Clone, Copy, Default)]
pub struct IntermediatePoint {
    pub position: Position,
    /// The axes that any G28 or G30 so far has named. The other axes of `position` have no meaning.
    pub axes: Axes,
}

/// The tool's position, and the offsets and transforms that apply to it.
#[derive(Clone)]
pub struct CoordinateState {
    /// The tool's position in work coordinates, after any rotation, scaling or mirror.
    pub position: Position,
    /// The axes on which the program itself has fixed the position. The others depend on the machine's set-up.
    pub known_axes: Axes,
    pub offsets: Offsets,
    pub transform: Transform,
    /// Set from a change of tool length until the next move in Z. Many controls apply the new length only in that move,
    /// which they calculate from the Z position that they showed before the change.
    pub z_before_length_change: Option<AxisPosition>,
    /// Set while a hole cycle is active.
    pub initial_level: Option<InitialLevel>,
    pub(super) intermediate_point: IntermediatePoint,
    /// The shift of the origin that G92.2 suspended, and that G92.3 restores.
    pub(super) suspended_shift: Position,
}

impl CoordinateState {
    pub(super) fn new(machine: &Machine, scenario: Scenario) -> CoordinateState {
        let offsets = Offsets::new(machine.tables.clone(), scenario);
        CoordinateState {
            position: scenario.initial_position(offsets.total_shift()),
            known_axes: Axes::NONE,
            offsets,
            transform: Transform::default(),
            z_before_length_change: None,
            initial_level: None,
            intermediate_point: IntermediatePoint::default(),
            suspended_shift: [0.0; 6],
        }
    }

    pub(super) fn position_on_axis(&self, axis: usize) -> AxisPosition {
        AxisPosition { value: self.position[axis], is_known: self.known_axes.has(axis) }
    }

    /// Whether the machine file or the program gave the value of the active work offset.
    pub(super) fn is_work_offset_known(&self) -> bool {
        self.offsets.known_value(OffsetTable::WorkOffset, self.offsets.active_work_offset, X).is_some()
    }

    /// Returns the straight move that axis words ask for. The position is not updated until `complete_move` is called.
    ///
    /// Reading the words has two side effects: a Z word applies a pending tool length, and in polar coordinates the
    /// radius and the angle are remembered.
    #[inline(always)]
    pub(super) fn plan_move(&mut self, axes: &AxisWords, kind: MoveKind, feed: Feed, modal: &ModalState) -> Move {
        if axes.given.has(Z)
            && let Some(z) = self.z_before_length_change.take()
        {
            self.position[Z] = z.value;
            if z.is_known {
                self.known_axes |= Axes::of(Z);
            }
        }
        let movement = self.plan_untransformed_move(axes, kind, feed);
        if self.transform.is_identity() { movement } else { self.transform.apply_to_move(movement, *axes, modal) }
    }

    /// Does the work of `plan_move` when there is no transform and no pending tool length.
    #[inline(always)]
    pub(super) fn plan_untransformed_move(&self, axes: &AxisWords, kind: MoveKind, feed: Feed) -> Move {
        let from = self.position;
        let absolute_values = if axes.relative.any() {
            axes.relative.pick(&plus(&from, &axes.values), &axes.values)
        } else {
            axes.values
        };
        Move {
            from,
            to: axes.given.pick(&absolute_values, &from),
            commanded_axes: axes.given,
            incremental_axes: axes.relative,
            known_axes: self.known_axes,
            kind,
            feed,
            explicit: ExplicitWords::default(),
        }
    }

    /// Puts the tool at the end of a move. Every axis that moved to an absolute position becomes known.
    #[inline(always)]
    pub(super) fn complete_move(&mut self, movement: &Move) {
        self.position = movement.to;
        self.known_axes |= movement.commanded_axes - movement.incremental_axes;
    }

    /// Plans and completes a rapid move, and returns its step's action.
    pub(super) fn rapid_to(&mut self, axes: &AxisWords, feed: Feed, modal: &ModalState) -> Action {
        let movement = self.plan_move(axes, MoveKind::Rapid, feed, modal);
        self.complete_move(&movement);
        Action::Move(movement)
    }

    /// Puts `axes` at a position in machine coordinates. Their work position then depends on the machine's set-up.
    pub(super) fn set_machine_position(&mut self, machine_position: &Position, axes: Axes) {
        for axis in axes.iter() {
            self.position[axis] = machine_position[axis] - self.offsets.total_shift()[axis];
        }
        self.known_axes = self.known_axes - axes;
        if axes.has(Z) {
            self.z_before_length_change = None;
        }
    }

    /// Applies and emits an action that may move the work origin, such as a new work offset or tool length.
    ///
    /// The tool does not move, so its position in work coordinates changes. That position is no longer known on
    /// `invalidated_axes`.
    pub(super) fn change_offsets(&mut self, action: Action, invalidated_axes: Axes, output: &mut ExecutorOutput) {
        let old_shift = *self.offsets.total_shift();
        self.offsets.apply(&action);
        let position_change = minus(&old_shift, self.offsets.total_shift());
        self.position = plus(&self.position, &position_change);
        self.known_axes = self.known_axes - invalidated_axes;
        if let Some(level) = &mut self.initial_level {
            level.position.value += position_change[level.axis];
        }
        output.emit(action);
    }
}
