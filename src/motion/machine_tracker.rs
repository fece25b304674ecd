//! The last stage of making motions. It adds the offsets to each plain step, and keeps track of the machine's state.

use super::effects::PersistentEffects;
use super::offsets::Offsets;
use crate::diagnostic::SourceLocation;
use crate::toolpath::{
    Action, Axes, Compensation, Coolant, Event, MachineMove, MachineState, Motion, Move, MoveKind, OffsetTable, Plane,
    Position, Rotation, Spindle, Step, ToolSize, X, Y, Z, plus,
};

/// A move that is shorter than this, in millimetres, might vanish when its coordinates are rounded. So it is not
/// counted as the move that leads compensation in or out.
const MIN_LEAD_IN_LENGTH: f64 = 0.004;

/// Where compensation is compared by its meaning, a start on an arc stands for a step back along the arc's tangent and
/// a lead-in from there. This is the length of that step, in millimetres. It is what a port writes for such a start.
pub const LEAD_IN_LENGTH: f64 = 0.05;

/// The position and the state of the machine, as the steps so far have left them.
pub struct MachineTracker {
    pub offsets: Offsets,
    /// The tool's position, in machine coordinates.
    pub position: Position,
    pub effects: PersistentEffects,
    pub state: MachineState,
    /// Whether every move ends in an exact stop (G61).
    exact_stops: bool,
    /// Set when compensation has changed, until a move in this plane has led it in or out.
    pending_lead_in_plane: Option<Plane>,
    /// Whether compensation was off during the last move that led it in or out.
    was_uncompensated: bool,
    /// The plane in which compensation was last switched on.
    compensation_plane: Plane,
}

impl MachineTracker {
    pub fn new(offsets: Offsets, position: Position) -> MachineTracker {
        let state = MachineState {
            spindle: Spindle { speed: offsets.scenario.initial_speed(), ..Spindle::default() },
            tool: offsets.scenario.initial_tool(),
            work_origin: work_origin(&offsets),
            ..MachineState::default()
        };
        MachineTracker {
            offsets,
            position,
            effects: PersistentEffects::default(),
            state,
            exact_stops: false,
            pending_lead_in_plane: None,
            was_uncompensated: true,
            compensation_plane: Plane::Xy,
        }
    }

    /// Runs a move in work coordinates, and passes its motion to `sink`.
    #[inline(always)]
    pub fn run_move(&mut self, location: SourceLocation, movement: &Move, sink: &mut impl FnMut(&Motion)) {
        let mut compensation_is_changing =
            self.pending_lead_in_plane.is_some_and(|plane| movement.segment(plane).length() > MIN_LEAD_IN_LENGTH);
        if compensation_is_changing {
            let was_uncompensated = std::mem::replace(&mut self.was_uncompensated, self.state.compensation.is_none());
            if let MoveKind::Arc(arc) = movement.kind
                && was_uncompensated
                && self.state.compensation.is_some()
            {
                self.lead_in_to_arc(location, movement, arc.plane, sink);
                compensation_is_changing = false;
            }
            self.pending_lead_in_plane = None;
        }
        let target = plus(&movement.to, self.offsets.total_shift());
        let event = self.machine_move(movement, &target, movement.known_axes);
        sink(&Motion { location, state: MachineState { compensation_is_changing, ..self.state }, event });
    }

    #[cold]
    fn lead_in_to_arc(&mut self, location: SourceLocation, arc: &Move, plane: Plane, sink: &mut impl FnMut(&Motion)) {
        let back =
            plane.with_point(arc.from, plane.point(&arc.from) - arc.segment(plane).direction_at(0.0) * LEAD_IN_LENGTH);
        let steps = [
            (arc.from, back, MachineState { compensation: None, ..self.state }),
            (back, arc.from, MachineState { compensation_is_changing: true, ..self.state }),
        ];
        for (from, to, state) in steps {
            let step = Move { from, to, kind: MoveKind::Line, commanded_axes: plane.axes(), ..*arc };
            let event = self.machine_move(&step, &plus(&to, self.offsets.total_shift()), arc.known_axes);
            sink(&Motion { location, state, event });
        }
    }

    /// Runs any step that is not a cycle, and passes its motions, if it has any, to `sink`.
    pub fn run_step(&mut self, step: Step, sink: &mut impl FnMut(&Motion)) {
        let location = step.origin.location;
        if self.offsets.apply(&step.action) {
            self.state.work_origin = work_origin(&self.offsets);
        }
        self.effects.record(&step.action, location);
        match step.action {
            Action::Move(movement) => self.run_move(location, &movement, sink),
            Action::MoveInMachineCoordinates(movement) => {
                // No control compensates such a move, whether or not the program had to cancel compensation first.
                let event = self.machine_move(&movement, &movement.to, Axes::NONE);
                sink(&Motion { location, state: MachineState { compensation: None, ..self.state }, event });
            }
            Action::Home { via, axes, point } => {
                self.move_to_intermediate_point(&via, location, sink);
                let target = self.offsets.row(OffsetTable::ReferencePoint, u32::from(point));
                let rapid = Move { commanded_axes: axes, kind: MoveKind::Rapid, ..via };
                let event = self.machine_move(&rapid, &target, Axes::NONE);
                sink(&Motion { location, state: self.state, event });
            }
            Action::Stop(stop) => {
                sink(&Motion { location, state: self.state, event: Event::Stop(stop) });
                if stop.is_pause() && self.offsets.scenario.operator_stops_spindle {
                    self.state.spindle.rotation = Rotation::Off;
                    self.state.coolant = Coolant::default();
                }
            }
            action => {
                if let Some(event) = self.apply_to_state(action) {
                    sink(&Motion { location, state: self.state, event });
                }
            }
        }
    }

    /// Applies an action that moves no axis. Returns its event, if it has one.
    fn apply_to_state(&mut self, action: Action) -> Option<Event> {
        match action {
            Action::Dwell(seconds) => Some(Event::Dwell(seconds)),
            Action::StrokeLimit(limit) => Some(Event::StrokeLimit(limit)),
            Action::Auxiliary(auxiliary) => Some(Event::Auxiliary(auxiliary)),
            Action::Spindle(spindle) => {
                self.state.spindle = spindle;
                Some(Event::Spindle)
            }
            Action::Speed(spindle) => {
                self.state.spindle = spindle.with_rotation(self.state.spindle.rotation);
                Some(Event::Spindle)
            }
            Action::SpeedCap(cap) => {
                self.state.spindle.rpm_cap = cap;
                Some(Event::Spindle)
            }
            Action::Coolant(coolant) => {
                self.state.coolant = coolant;
                Some(Event::Coolant)
            }
            Action::ChangeTool(tool) => {
                self.state.tool = tool;
                self.state.spindle.rotation = Rotation::Off;
                Some(Event::Tool)
            }
            // Station 0 changes only the offset.
            Action::Turret { station, .. } if station != 0 && station != self.state.tool => {
                self.state.tool = station;
                Some(Event::Tool)
            }
            Action::Compensation(compensation) => {
                self.record_compensation(compensation);
                None
            }
            Action::ExactStops(exact_stops) => {
                self.exact_stops = exact_stops;
                None
            }
            _ => None,
        }
    }

    /// Moves the commanded axes of `movement` to `target`, which is in machine coordinates, and returns the event.
    #[inline(always)]
    fn machine_move(&mut self, movement: &Move, target: &Position, known_axes: Axes) -> Event {
        let from = self.position;
        let to = movement.commanded_axes.pick(target, &from);
        self.position = to;
        Event::Move(MachineMove {
            from,
            to,
            kind: movement.kind,
            feed: movement.feed,
            exact_stop: movement.explicit.exact_stop || self.exact_stops,
            known_axes,
        })
    }

    /// Runs the first move of G28 or G30. An increment is measured from where the machine really is.
    fn move_to_intermediate_point(&mut self, via: &Move, location: SourceLocation, sink: &mut impl FnMut(&Motion)) {
        let mut target = plus(&via.to, self.offsets.total_shift());
        for axis in via.incremental_axes.iter() {
            target[axis] = self.position[axis] + (via.to[axis] - via.from[axis]);
        }
        let event = self.machine_move(via, &target, via.known_axes);
        if via.commanded_axes.any() {
            sink(&Motion { location, state: self.state, event });
        }
    }

    /// Records a change of compensation that is left to the control, instead of being expanded.
    fn record_compensation(&mut self, compensation: Option<Compensation>) {
        let mut side_and_register = None;
        if let Some(Compensation { side, radius, plane }) = compensation {
            self.compensation_plane = plane;
            side_and_register = match radius {
                // Register 0 has no radius, so it is the same as no compensation.
                ToolSize::Register(0) => None,
                ToolSize::Register(register) => Some((side, register)),
                ToolSize::Direct(_) | ToolSize::Nose(..) => Some((side, 0)),
            };
        }
        if side_and_register != self.state.compensation {
            self.state.compensation = side_and_register;
            self.pending_lead_in_plane = Some(self.compensation_plane);
        }
    }
}

/// Returns the X, Y and Z of the work origin, in machine coordinates.
fn work_origin(offsets: &Offsets) -> [f64; 3] {
    let shift = offsets.total_shift();
    [shift[X], shift[Y], shift[Z]]
}
