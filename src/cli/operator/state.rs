//! The state that the session's thread and the input thread share.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::cli::resume_file::ResumeFileWriter;
use crate::send::MachineView;
use crate::verify::format_duration;

/// The feed, rapid and spindle overrides, in percent, when none has been changed.
const DEFAULT_OVERRIDES: [f64; 3] = [100.0; 3];

/// The data behind a [`SharedOperatorState`].
#[derive(Default)]
pub struct OperatorState {
    /// The latest state of the Grbl. It stays at its default for other controls.
    pub view: MachineView,
    pub resume_file: Option<ResumeFileWriter>,
    /// A script's line was refused, or the script was interrupted.
    pub has_script_failed: bool,
    /// A signal such as Ctrl-C has stopped the machine, so a script must not continue.
    pub is_interrupted: bool,
    /// The text of the command that the operator is typing, after pressing `:`.
    pub typed_command: Option<String>,
    /// Notices from the input thread, which the session's thread prints with its next progress.
    pub pending_notices: Vec<String>,
}

/// A handle to the state, which each thread clones.
#[derive(Clone, Default)]
pub struct SharedOperatorState(Arc<Mutex<OperatorState>>);

impl SharedOperatorState {
    /// Locks the state, and ignores poisoning. A panic on one thread must not keep the other from stopping the machine.
    pub fn lock(&self) -> MutexGuard<'_, OperatorState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Describes a Grbl in one line: its state, work position, progress, overrides and machine position.
pub fn format_status_line(view: &MachineView) -> String {
    let mut status = format!("{}  {}", view.state, format_position(view.work));
    if let Some(line) = view.line
        && let Some(seconds_left) = view.seconds_left
    {
        status += &format!("  line {line}, {} left", format_duration(seconds_left.round()));
    }
    if view.overrides != DEFAULT_OVERRIDES {
        let [feed, rapid, spindle] = view.overrides;
        status += &format!("  feed {feed}% rapid {rapid}% spindle {spindle}%");
    }
    format!("{status}  (machine {})", format_position(view.machine))
}

fn format_position([x, y, z]: [f64; 3]) -> String {
    format!("X{x:.3} Y{y:.3} Z{z:.3}")
}
