//! What an operator sees of a machine that ncport works itself.

use serde::Serialize;

use super::job::StopRecord;
use crate::diagnostic::Diagnostic;

/// Lengths are millimetres.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct MachineView {
    pub firmware: String,
    /// The controller's own word.
    pub state: String,
    pub machine: [f64; 3],
    pub work: [f64; 3],
    /// Of the feed, the rapids and the spindle, in percent.
    pub overrides: [f64; 3],
    pub is_laser: Option<bool>,
    pub is_locked: bool,
    pub is_held: bool,
    /// It would take a jog, a zero or a typed block.
    pub is_free: bool,
    /// The name of the job that runs.
    pub job: Option<String>,
    /// The line that the tool is on. After a stop, it is the one to restart from.
    pub line: Option<u32>,
    pub seconds_left: Option<f64>,
    pub share_done: f64,
    pub prompt: Option<String>,
    /// The tool that the operator is asked to put in.
    pub tool_wanted: Option<u32>,
    /// Why the last job stopped.
    pub stopped: Option<Diagnostic>,
    #[serde(skip)]
    pub activity: Activity,
    /// How many commands the session has been given, and how many of them it refused or could not complete.
    #[serde(skip)]
    pub command_count: u64,
    #[serde(skip)]
    pub refusal_count: u64,
    /// That of the last job that was started.
    #[serde(skip)]
    pub stop_record: Option<StopRecord>,
}

/// What a script waits on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Activity {
    /// It is connecting, carrying out a command, or coming to a stop.
    #[default]
    Busy,
    Streaming,
    /// Nothing more happens until the operator acts.
    Waiting,
}
