//! Adds the offsets in, and keeps the machine's state and what the program leaves behind in it.

use std::collections::BTreeMap;

use super::offsets::{Offsets, TableCell};
use crate::diagnostic::SourceLocation;
use crate::toolpath::{
    Action, Axes, Compensation, Coolant, Event, MachineMove, MachineState, Motion, Move, MoveKind, OffsetTable, Plane,
    Position, Rotation, Spindle, Step, ToolSize, VariableId, plus,
};

/// A shorter move may be lost in rounding, so it is not taken for the one that leads compensation in or out.
const SHORTEST_LEAD: f64 = 0.004;

/// What a program has changed that outlasts it, and on which lines. The values of the tables are in its `Offsets`.
#[derive(Debug, Default)]
pub struct PersistentEffects {
    pub cells: BTreeMap<TableCell, SourceLocation>,
    pub variables: BTreeMap<VariableId, (Option<f64>, SourceLocation)>,
    /// The last shift of the origin.
    pub last_origin_shift: Option<SourceLocation>,
}

pub struct Placer {
    pub offsets: Offsets,
    pub at: Position,
    pub effects: PersistentEffects,
    pub state: MachineState,
    exact_stops: bool,
    /// The plane in which the next move leads compensation in or out.
    lead: Option<Plane>,
    compensation_plane: Plane,
}

impl Placer {
    pub fn new(offsets: Offsets, at: Position) -> Placer {
        let state = MachineState {
            spindle: Spindle { speed: offsets.scenario.initial_speed(), ..Spindle::default() },
            tool: offsets.scenario.initial_tool(),
            work_origin: std::array::from_fn(|axis| offsets.total_shift()[axis]),
            ..MachineState::default()
        };
        let effects = PersistentEffects::default();
        Placer { offsets, at, effects, state, exact_stops: false, lead: None, compensation_plane: Plane::Xy }
    }

    #[inline(always)]
    fn stroke(&mut self, movement: &Move, target: &Position, known: Axes) -> Event {
        let from = self.at;
        let to = movement.commanded_axes.pick(target, &from);
        self.at = to;
        Event::Move(MachineMove {
            from,
            to,
            kind: movement.kind,
            feed: movement.feed,
            exact_stop: movement.explicit.exact_stop || self.exact_stops,
            known_axes: known,
        })
    }

    #[inline(always)]
    pub fn travel(&mut self, place: SourceLocation, movement: &Move, sink: &mut impl FnMut(&Motion)) {
        let leading = self.lead.is_some_and(|plane| movement.segment(plane).length() > SHORTEST_LEAD);
        if leading {
            self.lead = None;
        }
        let event = self.stroke(movement, &plus(&movement.to, self.offsets.total_shift()), movement.known_axes);
        sink(&Motion {
            location: place,
            state: MachineState { compensation_is_changing: leading, ..self.state },
            event,
        });
    }

    pub fn place(&mut self, step: Step, sink: &mut impl FnMut(&Motion)) {
        let place = step.origin.location;
        if self.offsets.apply(&step.action) {
            self.state.work_origin = std::array::from_fn(|axis| self.offsets.total_shift()[axis]);
        }
        self.note_effects(&step.action, place);
        let event = match step.action {
            Action::Move(movement) => return self.travel(place, &movement, sink),
            Action::MoveInMachineCoordinates(movement) => {
                // No control compensates such a move, whether or not the program had to cancel it.
                let event = self.stroke(&movement, &movement.to, Axes::NONE);
                return sink(&Motion {
                    location: place,
                    state: MachineState { compensation: None, ..self.state },
                    event,
                });
            }
            Action::Home { via, axes, point } => {
                self.pass_through(&via, place, sink);
                let home = self.offsets.row(OffsetTable::ReferencePoint, u32::from(point));
                self.stroke(&Move { commanded_axes: axes, kind: MoveKind::Rapid, ..via }, &home, Axes::NONE)
            }
            Action::Dwell(seconds) => Event::Dwell(seconds),
            Action::Spindle(spindle) => self.set_spindle(spindle),
            Action::Speed(spindle) => self.set_spindle(spindle.with_rotation(self.state.spindle.rotation)),
            Action::SpeedCap(cap) => self.set_spindle(Spindle { rpm_cap: cap, ..self.state.spindle }),
            Action::Coolant(coolant) => {
                self.state.coolant = coolant;
                Event::Coolant
            }
            Action::ChangeTool(tool) => {
                self.state.tool = tool;
                self.state.spindle.rotation = Rotation::Off;
                Event::Tool
            }
            Action::Turret { station: station @ 1.., .. } if station != self.state.tool => {
                self.state.tool = station;
                Event::Tool
            }
            Action::Compensation(wanted) => return self.leave_to_control(wanted),
            Action::ExactStops(exact) => return self.exact_stops = exact,
            Action::StrokeLimit(limit) => Event::StrokeLimit(limit),
            Action::Auxiliary(auxiliary) => Event::Auxiliary(auxiliary),
            Action::Stop(stop) => Event::Stop(stop),
            _ => return,
        };
        let pauses = matches!(event, Event::Stop(stop) if stop.is_pause());
        sink(&Motion { location: place, state: self.state, event });
        if pauses && self.offsets.scenario.operator_stops_spindle {
            self.state.spindle.rotation = Rotation::Off;
            self.state.coolant = Coolant::default();
        }
    }

    /// Goes to the point through which the way home leads.
    fn pass_through(&mut self, via: &Move, place: SourceLocation, sink: &mut impl FnMut(&Motion)) {
        let mut through = plus(&via.to, self.offsets.total_shift());
        for axis in via.incremental_axes.iter() {
            through[axis] = self.at[axis] + (via.to[axis] - via.from[axis]);
        }
        let event = self.stroke(via, &through, via.known_axes);
        if via.commanded_axes.any() {
            sink(&Motion { location: place, state: self.state, event });
        }
    }

    fn set_spindle(&mut self, spindle: Spindle) -> Event {
        self.state.spindle = spindle;
        Event::Spindle
    }

    /// Register 0 has no radius, so it is as good as none.
    fn leave_to_control(&mut self, wanted: Option<Compensation>) {
        let compensation = wanted.and_then(|on| match on.radius {
            ToolSize::Register(0) => None,
            ToolSize::Register(register) => Some((on.side, register)),
            ToolSize::Direct(_) | ToolSize::Nose(..) => Some((on.side, 0)),
        });
        self.compensation_plane = wanted.map_or(self.compensation_plane, |on| on.plane);
        if std::mem::replace(&mut self.state.compensation, compensation) != compensation {
            self.lead = Some(self.compensation_plane);
        }
    }

    fn note_effects(&mut self, action: &Action, place: SourceLocation) {
        match action {
            Action::WriteTable(store) => {
                self.effects
                    .cells
                    .extend(store.entries.iter().map(|entry| ((store.table, store.row, entry.column), place)));
            }
            Action::PersistentVariable(lasting) => {
                _ = self.effects.variables.insert(lasting.id, (lasting.value, place))
            }
            Action::SetPosition { .. } | Action::LocalOffset { .. } | Action::ClearShifts { .. } => {
                self.effects.last_origin_shift = Some(place)
            }
            _ => {}
        }
    }
}
