//! The executor's state, and the ways in which steps and messages leave it.

use super::memory::{Lathe, Modes, Saved, WayHome};
use super::output::{ExecutorLog, ExecutorOutput};
use super::usage::ModeUsage;
use crate::block::ModalState;
use crate::diagnostic::{Change, Diagnostic};
use crate::dialect::{Dialect, G, Parameters, Verdict};
use crate::machine::{Machine, Scenario, leftover_mode};
use crate::motion::Offsets;
use crate::toolpath::{Action, Axes, Feed, OffsetTable, Position, Spindle, minus, plus};

#[derive(Clone)]
pub struct Executor<'a> {
    pub dialect: &'a Dialect,
    pub(super) machine: &'a Machine,
    /// A copy, since a program can change some of them.
    pub(super) parameters: Parameters,
    pub modal: ModalState,
    pub modes: Modes,
    pub offsets: Offsets,
    /// In work coordinates, with the axes on which the program itself has fixed it.
    pub position: Position,
    pub known: Axes,
    pub(super) way_home: WayHome,
    pub(super) lathe: Lathe,
    /// For the main program and each call that is running.
    pub(super) saved: Vec<Option<Saved>>,
    pub usage: ModeUsage,
    pub output: ExecutorOutput,
    pub log: ExecutorLog,
}

impl<'a> Executor<'a> {
    pub fn new(dialect: &'a Dialect, machine: &'a Machine, scenario: Scenario) -> Executor<'a> {
        let offsets = Offsets::new(machine.tables.clone(), scenario);
        let position = scenario.initial_position(offsets.total_shift());
        let mut modal = ModalState::at_power_on(dialect);
        match scenario.leftover_group.and_then(|group| leftover_mode(group, dialect)) {
            Some(G::Line) => modal.motion = Some(G::Line),
            Some(code) => modal.apply_code(code),
            None => {}
        }
        let modes = Modes {
            feed: Feed { mode: modal.feed_mode, rate: scenario.initial_feed() },
            spindle: Spindle {
                speed: scenario.initial_speed(),
                is_surface_speed: modal.is_constant_surface_speed,
                ..Spindle::default()
            },
            tool: scenario.initial_tool(),
            ..Modes::default()
        };
        Executor {
            dialect,
            machine,
            parameters: dialect.parameters.clone(),
            modal,
            modes,
            usage: ModeUsage::default(),
            offsets,
            position,
            known: Axes::NONE,
            way_home: WayHome::default(),
            lathe: Lathe::default(),
            saved: vec![None],
            output: ExecutorOutput::default(),
            log: ExecutorLog::default(),
        }
    }

    pub fn scenario(&self) -> &Scenario {
        &self.offsets.scenario
    }

    #[inline]
    pub fn emit(&mut self, action: Action) {
        self.output.emit(action, &mut self.log);
    }

    /// Emits a step that may move the origin. The tool stays, so its work position changes.
    pub(super) fn shift(&mut self, action: Action, unfixed: Axes) {
        let before = *self.offsets.total_shift();
        self.offsets.apply(&action);
        let change = minus(&before, self.offsets.total_shift());
        self.position = plus(&self.position, &change);
        self.known = self.known - unfixed;
        if let Some(holes) = &mut self.modes.holes {
            holes.initial += change[holes.axis];
        }
        self.emit(action);
    }

    pub(super) fn report(&mut self, fault: Box<Diagnostic>) {
        self.log.diagnostics.push(fault);
    }

    /// Reports a thing that some controls refuse and others let pass.
    pub(super) fn judge(&mut self, verdict: Verdict, fault: impl FnOnce() -> Box<Diagnostic>) {
        self.log.diagnostics.extend(verdict.diagnose(fault));
    }

    /// Whether a move means just what its words say: nothing turns or scales it, and no corner or lead waits for it.
    pub fn moves_are_unmodified(&self) -> bool {
        let lead_in = &self.modes.lead_in;
        let waits =
            (lead_in.due && lead_in.compensated != self.modal.is_compensating) || lead_in.starting_side.is_some();
        self.modes.transform.is_plain() && self.output.corners.is_idle() && !waits && self.modes.believed_z.is_none()
    }

    pub fn has_pending_corner(&self) -> bool {
        !self.output.corners.is_idle()
    }

    pub fn note_change(&mut self, change: Change) {
        self.log.changes.add(change, self.output.origin.location);
    }

    /// Whether the machine file or the program gave the active work offset.
    pub fn is_work_offset_known(&self) -> bool {
        self.offsets.known_value(OffsetTable::WorkOffset, self.offsets.active_work_offset, 0).is_some()
    }
}
