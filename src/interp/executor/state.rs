//! The executor's state, and the ways in which steps and messages leave it.

use super::memory::{Lathe, Modes, Saved, WayHome};
use super::output::{Log, Output};
use crate::block::Modal;
use crate::change::Change;
use crate::diagnostic::Fault;
use crate::dialect::{Dialect, Parameters, Verdict};
use crate::interp::options::{RunOptions, Start};
use crate::machine::Machine;
use crate::motion::Offsets;
use crate::toolpath::{Action, Axes, Feed, Position, Table, minus, plus};

pub struct Executor<'a> {
    pub dialect: &'a Dialect,
    pub(super) machine: &'a Machine,
    pub(super) options: RunOptions,
    /// A copy, since a program can change some of them.
    pub(super) parameters: Parameters,
    pub modal: Modal,
    pub modes: Modes,
    pub offsets: Offsets,
    /// In work coordinates, with the axes on which the program itself has fixed it.
    pub position: Position,
    pub known: Axes,
    pub(super) way_home: WayHome,
    pub(super) lathe: Lathe,
    /// For the main program and each call that is running.
    pub(super) saved: Vec<Option<Saved>>,
    pub out: Output,
    pub log: Log,
}

impl<'a> Executor<'a> {
    pub fn new(dialect: &'a Dialect, machine: &'a Machine, options: RunOptions) -> Executor<'a> {
        let offsets = Offsets::new(machine.tables.clone(), options.unknowns);
        let position = match options.start {
            Start::MachineZero => minus(&[0.0; 6], offsets.shift()),
            Start::WorkOrigin => [0.0; 6],
            Start::Elsewhere => [0.31, 0.47, 0.59, 0.0, 0.0, 0.0],
        };
        let modal = Modal::at_power_on(dialect);
        Executor {
            dialect,
            machine,
            options,
            parameters: dialect.parameters.clone(),
            modal,
            modes: Modes { feed: Feed { mode: modal.feed_mode, rate: 0.0 }, ..Modes::default() },
            offsets,
            position,
            known: Axes::NONE,
            way_home: WayHome::default(),
            lathe: Lathe::default(),
            saved: vec![None],
            out: Output::default(),
            log: Log::default(),
        }
    }

    #[inline]
    pub fn emit(&mut self, action: Action) {
        self.out.emit(action, &mut self.log);
    }

    /// Emits a step that may move the origin. The tool stays, so its work position changes.
    pub(super) fn shift(&mut self, action: Action, unfixed: Axes) {
        let before = *self.offsets.shift();
        self.offsets.apply(&action);
        let change = minus(&before, self.offsets.shift());
        self.position = plus(&self.position, &change);
        self.known = self.known - unfixed;
        if let Some(holes) = &mut self.modes.holes {
            holes.initial += change[holes.axis];
        }
        self.emit(action);
    }

    pub(super) fn report(&mut self, fault: Fault) {
        self.log.faults.push(fault);
    }

    /// Reports a thing that some controls refuse and others let pass.
    pub(super) fn judge(&mut self, verdict: Verdict, fault: impl FnOnce() -> Fault) {
        self.log.faults.extend(verdict.on(fault));
    }

    pub fn note_change(&mut self, change: Change) {
        self.log.changes.add(change, self.out.tag.place);
    }

    /// Whether the machine file or the program gave the active work offset.
    pub fn knows_origin(&self) -> bool {
        self.offsets.given(Table::WorkOffset, self.offsets.active, 0).is_some()
    }
}
