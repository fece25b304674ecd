//! Steps to motions. This is the one place where cycles and cutter compensation are worked out.

mod compensate;
mod corner;
mod holes;
mod offsets;
mod pen;
mod rough;
mod turning;

use std::collections::BTreeSet;

pub use compensate::{Compensator, Style};
pub use holes::approach;
pub use offsets::{Offsets, Unknowns};
pub use rough::Survey;

use crate::diagnostic::{Diagnostics, Place};
use crate::toolpath::{
    Action, Axes, Event, Feature, Motion, Move, Nose, Position, RADIUS, State, Step, Stroke, Table, Travel, Turn, plus,
};

/// The plain steps that a cycle stands for. Any other step stands for itself.
pub fn expand(step: Step, out: &mut Vec<Step>) {
    match &step.action {
        Action::Hole(hole) => holes::expand(step.tag, hole, out),
        Action::Turning(turning) => turning::expand(step.tag, turning, out),
        _ => out.push(step),
    }
}

/// Follows a stream of steps as a machine would.
pub struct Mover {
    placer: Placer,
    compensator: Compensator,
    /// The features that are followed by their meaning alone, without the control's own choices.
    neutral: BTreeSet<Feature>,
    expanded: Vec<Step>,
    compensated: Vec<Step>,
}

impl Mover {
    pub fn new(offsets: Offsets, start: Position, style: Style, neutral: BTreeSet<Feature>) -> Mover {
        let state = State { origin: std::array::from_fn(|axis| offsets.shift()[axis]), ..State::default() };
        let placer = Placer { offsets, at: start, state, exact_stops: false };
        Mover { placer, compensator: Compensator::new(style), neutral, expanded: Vec::new(), compensated: Vec::new() }
    }

    pub fn position(&self) -> Position {
        self.placer.at
    }

    #[inline]
    pub fn push(&mut self, step: &Step, faults: &mut Diagnostics, sink: &mut impl FnMut(&Motion)) {
        match &step.action {
            Action::Move(one) if self.compensator.is_idle() => self.placer.travel(step.tag.place, one, sink),
            _ => self.work_out(step.clone(), faults, sink),
        }
    }

    fn work_out(&mut self, mut step: Step, faults: &mut Diagnostics, sink: &mut impl FnMut(&Motion)) {
        let feature = step.action.feature();
        if feature.is_none() && self.compensator.is_idle() {
            return self.placer.place(step, sink);
        }
        let neutral = feature.is_some_and(|feature| self.neutral.contains(&feature));
        if neutral && feature == Some(Feature::Compensation) {
            return self.placer.place(step, sink);
        } else if neutral {
            step.action.neutralise();
        }
        let minds_nose = matches!(&step.action, Action::Turning(turning) if turning.nose() != Nose::Ignored);
        self.compensator.suspended =
            !minds_nose && !matches!(feature, None | Some(Feature::Compensation | Feature::Finish));
        expand(step, &mut self.expanded);
        for step in self.expanded.drain(..) {
            if self.neutral.contains(&Feature::Compensation) {
                self.placer.place(step, sink);
                continue;
            }
            self.compensator.push(step, &self.placer.offsets, &mut self.compensated, faults);
            self.compensated.drain(..).for_each(|step| self.placer.place(step, sink));
        }
    }

    /// Lets out what compensation still holds back.
    pub fn finish(&mut self, faults: &mut Diagnostics, sink: &mut impl FnMut(&Motion)) {
        self.compensator.settle(&mut self.compensated, faults);
        self.compensated.drain(..).for_each(|step| self.placer.place(step, sink));
    }
}

/// Adds the offsets in, and keeps the machine's state.
struct Placer {
    offsets: Offsets,
    at: Position,
    state: State,
    exact_stops: bool,
}

impl Placer {
    #[inline(always)]
    fn stroke(&mut self, one: &Move, target: &Position, known: Axes) -> Event {
        let from = self.at;
        one.given.iter().for_each(|axis| self.at[axis] = target[axis]);
        Event::Stroke(Stroke {
            from,
            to: self.at,
            travel: one.travel,
            feed: one.feed,
            exact_stop: one.stated.exact_stop || self.exact_stops,
            known,
        })
    }

    #[inline(always)]
    fn travel(&mut self, place: Place, one: &Move, sink: &mut impl FnMut(&Motion)) {
        let event = self.stroke(one, &plus(&one.to, self.offsets.shift()), one.known);
        sink(&Motion { place, state: self.state, event });
    }

    fn place(&mut self, step: Step, sink: &mut impl FnMut(&Motion)) {
        let place = step.tag.place;
        if self.offsets.apply(&step.action) {
            self.state.origin = std::array::from_fn(|axis| self.offsets.shift()[axis]);
        }
        let event = match step.action {
            Action::Move(one) => return self.travel(place, &one, sink),
            Action::MachineMove(one) => self.stroke(&one, &one.to, Axes::NONE),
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
