//! How a program uses its spindle, and what that says of whether it is a cutter or a beam.

use crate::machine::Control;
use crate::toolpath::{Action, Spindle};

/// The least time that a cutter's spindle gets to come up to speed, in seconds.
const SPIN_UP: f64 = 3.0;

#[derive(Debug, Clone, Copy, Default)]
pub struct SpindleUse {
    /// The dwell between the last start and the first cut after it, and the longest after any start.
    last_wait: f64,
    longest_wait: f64,
    /// It has been started, and nothing has been cut since.
    pub is_spinning_up: bool,
    /// It was started where the tool now is.
    pub is_started_here: bool,
    /// The tool has gone down with it running.
    has_descended: bool,
    /// The lowest work Z so far, and 0 at most.
    pub lowest: f64,
}

/// A beam that waits burns a hole, and a cutter that does not wait breaks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ToolKind {
    Cutter,
    /// A laser or a torch. It is positioned first and lit last, and gets only the program's own dwell.
    Beam,
    /// It stays above Z0 but goes down while it runs, as a torch does, or a cutter with Z0 at the table.
    Either,
}

impl SpindleUse {
    pub fn start(&mut self) {
        self.is_spinning_up = true;
        self.is_started_here = true;
        self.last_wait = 0.0;
    }

    pub fn dwell(&mut self, seconds: f64) {
        if self.is_spinning_up {
            self.last_wait += seconds;
            self.longest_wait = self.longest_wait.max(self.last_wait);
        }
    }

    /// Takes in a move between two work heights, where they are known.
    pub fn travel(&mut self, spindle: Spindle, from: Option<f64>, to: Option<f64>) {
        self.is_started_here = false;
        self.lowest = self.lowest.min(to.unwrap_or(0.0));
        if let (Some(from), Some(to)) = (from, to) {
            self.has_descended |= to < from && spindle.is_running();
        }
    }

    pub fn cut(&mut self) {
        self.is_spinning_up = false;
    }

    pub fn drill(&mut self) {
        self.cut();
        self.has_descended = true;
    }

    /// The machine file's word, or else what the moves suggest on a control that may drive a beam.
    pub fn tool_kind(&self, control: &Control) -> ToolKind {
        match control.machine.spindle.beam {
            Some(true) => ToolKind::Beam,
            Some(false) => ToolKind::Cutter,
            None if !control.dialect.rules.motion.may_drive_a_beam || self.lowest < 0.0 => ToolKind::Cutter,
            None if self.has_descended => ToolKind::Either,
            None => ToolKind::Beam,
        }
    }

    /// The dwell that follows a change of the spindle, if that starts or reverses it.
    pub fn wait(&self, kind: ToolKind, before: Spindle, after: Spindle) -> Option<Action> {
        let is_starting =
            after.is_running() && (before.rotation != after.rotation || (before.speed == 0.0 && after.speed > 0.0));
        let seconds = if kind == ToolKind::Cutter { self.longest_wait.max(SPIN_UP) } else { self.last_wait };
        (is_starting && seconds > 0.0).then_some(Action::Dwell(seconds))
    }
}
