//! Tracks how a program uses its spindle, to decide whether the tool is a cutter or a beam, and how long a restart
//! must wait after starting it.

use crate::machine::Control;
use crate::toolpath::{Action, Spindle};

/// The minimum time that a restart gives a cutter's spindle to reach its speed.
const MIN_SPIN_UP_SECONDS: f64 = 3.0;

/// What the "spindle" drives. It matters, because a beam that waits burns a hole, and a cutter that does not wait for
/// its speed breaks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ToolKind {
    Cutter,
    /// A laser or a torch. It is positioned first and switched on last, and gets only the program's own dwell.
    Beam,
    /// The tool stays above Z0 but descends while running. It may be a torch, or a cutter with Z0 at the table.
    Ambiguous,
}

/// What the program has done with the spindle so far.
#[derive(Debug, Clone, Copy, Default)]
pub struct SpindleUse {
    /// The seconds of dwell between the last start of the spindle and the first cut after it.
    last_spin_up_dwell: f64,
    /// The longest such dwell after any start.
    longest_spin_up_dwell: f64,
    /// The spindle has been started, and nothing has been cut since.
    pub is_spinning_up: bool,
    /// The spindle has been started, and the tool has not moved since.
    pub was_started_here: bool,
    has_descended_while_running: bool,
    /// The lowest work Z so far, or 0 if the tool has not gone below Z0.
    pub lowest_z: f64,
}

impl SpindleUse {
    pub fn record_start(&mut self) {
        self.is_spinning_up = true;
        self.was_started_here = true;
        self.last_spin_up_dwell = 0.0;
    }

    pub fn record_dwell(&mut self, seconds: f64) {
        if self.is_spinning_up {
            self.last_spin_up_dwell += seconds;
            self.longest_spin_up_dwell = self.longest_spin_up_dwell.max(self.last_spin_up_dwell);
        }
    }

    /// Records a move. `from_z` and `to_z` are its heights, if they are known in work coordinates.
    pub fn record_move(&mut self, spindle: Spindle, from_z: Option<f64>, to_z: Option<f64>) {
        self.was_started_here = false;
        self.lowest_z = self.lowest_z.min(to_z.unwrap_or(0.0));
        if let (Some(from), Some(to)) = (from_z, to_z)
            && to < from
            && spindle.is_running()
        {
            self.has_descended_while_running = true;
        }
    }

    pub fn record_cut(&mut self) {
        self.is_spinning_up = false;
    }

    pub fn record_hole(&mut self) {
        self.record_cut();
        self.has_descended_while_running = true;
    }

    /// The kind of tool that the machine file names. If it names none and the control may drive a beam, the kind is
    /// inferred from the moves.
    pub fn tool_kind(&self, control: &Control) -> ToolKind {
        if let Some(is_beam) = control.machine.spindle.beam {
            return if is_beam { ToolKind::Beam } else { ToolKind::Cutter };
        }
        if !control.dialect.rules.motion.may_drive_a_beam || self.lowest_z < 0.0 {
            ToolKind::Cutter
        } else if self.has_descended_while_running {
            ToolKind::Ambiguous
        } else {
            ToolKind::Beam
        }
    }

    /// The dwell that a restart adds when the spindle changes from `before` to `after`. There is one only if the
    /// change starts or reverses the spindle.
    pub fn spin_up_dwell(&self, kind: ToolKind, before: Spindle, after: Spindle) -> Option<Action> {
        let gets_first_speed = before.speed == 0.0 && after.speed > 0.0;
        let is_starting = after.is_running() && (before.rotation != after.rotation || gets_first_speed);
        let seconds = match kind {
            ToolKind::Cutter => self.longest_spin_up_dwell.max(MIN_SPIN_UP_SECONDS),
            ToolKind::Beam | ToolKind::Ambiguous => self.last_spin_up_dwell,
        };
        if is_starting && seconds > 0.0 { Some(Action::Dwell(seconds)) } else { None }
    }
}
