//! Adds the offsets in, and keeps the machine's state.

use super::offsets::Offsets;
use crate::diagnostic::Place;
use crate::toolpath::{
    Action, Axes, Event, Motion, Move, Position, RADIUS, State, Step, Stroke, Table, Travel, Turn, plus,
};

pub struct Placer {
    pub offsets: Offsets,
    pub at: Position,
    state: State,
    exact_stops: bool,
}

impl Placer {
    pub fn new(offsets: Offsets, at: Position) -> Placer {
        let state = State { origin: std::array::from_fn(|axis| offsets.shift()[axis]), ..State::default() };
        Placer { offsets, at, state, exact_stops: false }
    }

    #[inline(always)]
    fn stroke(&mut self, movement: &Move, target: &Position, known: Axes) -> Event {
        let from = self.at;
        movement.given.iter().for_each(|axis| self.at[axis] = target[axis]);
        Event::Stroke(Stroke {
            from,
            to: self.at,
            travel: movement.travel,
            feed: movement.feed,
            exact_stop: movement.stated.exact_stop || self.exact_stops,
            known,
        })
    }

    #[inline(always)]
    pub fn travel(&mut self, place: Place, movement: &Move, sink: &mut impl FnMut(&Motion)) {
        let event = self.stroke(movement, &plus(&movement.to, self.offsets.shift()), movement.known);
        sink(&Motion { place, state: self.state, event });
    }

    pub fn place(&mut self, step: Step, sink: &mut impl FnMut(&Motion)) {
        let place = step.tag.place;
        if self.offsets.apply(&step.action) {
            self.state.origin = std::array::from_fn(|axis| self.offsets.shift()[axis]);
        }
        let event = match step.action {
            Action::Move(movement) => return self.travel(place, &movement, sink),
            Action::MachineMove(movement) => self.stroke(&movement, &movement.to, Axes::NONE),
            Action::Home { via, axes, point } => {
                let mut through = plus(&via.to, self.offsets.shift());
                via.relative.iter().for_each(|axis| through[axis] = self.at[axis] + (via.to[axis] - via.from[axis]));
                let event = self.stroke(&via, &through, via.known);
                if via.given.any() {
                    sink(&Motion { place, state: self.state, event });
                }
                let home = self.offsets.row(Table::ReferencePoint, u32::from(point));
                self.stroke(&Move { given: axes, travel: Travel::Rapid, ..via }, &home, Axes::NONE)
            }
            Action::Dwell(seconds) => Event::Dwell(seconds),
            Action::Spindle(spindle) => {
                self.state.spindle = spindle;
                Event::Spindle
            }
            Action::Coolant(coolant) => {
                self.state.coolant = coolant;
                Event::Coolant
            }
            Action::ChangeTool(tool) => {
                (self.state.tool, self.state.spindle.turn) = (tool, Turn::Off);
                Event::Tool
            }
            Action::Turret { station: station @ 1.., .. } if station != self.state.tool => {
                self.state.tool = station;
                Event::Tool
            }
            Action::Compensation(wanted) => {
                self.state.beside =
                    wanted.map_or(0.0, |wanted| wanted.side.sign() * self.offsets.size(wanted.radius, RADIUS));
                return;
            }
            Action::ExactStops(exact) => return self.exact_stops = exact,
            Action::StrokeLimit(limit) => Event::StrokeLimit(limit),
            Action::Auxiliary(auxiliary) => Event::Auxiliary(auxiliary),
            Action::Stop(stop) => Event::Stop(stop),
            _ => return,
        };
        sink(&Motion { place, state: self.state, event });
    }
}
