//! The state of a connected Grbl machine, as the console and the web page display it.

use serde::Serialize;

use super::job::StopRecord;
use crate::diagnostic::Diagnostic;

/// The state of a machine and its job. The web page receives this as JSON. Lengths are in millimetres.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct MachineView {
    /// `Grbl`, `grblHAL` or `FluidNC`, or empty until the controller has identified itself.
    pub firmware: String,
    /// The state as the controller reports it, such as `Idle` or `Hold:0`.
    pub state: String,
    /// The position in machine coordinates.
    pub machine: [f64; 3],
    /// The position in work coordinates.
    pub work: [f64; 3],
    /// The feed, rapid and spindle overrides, in percent.
    pub overrides: [f64; 3],
    /// Whether laser mode (`$32`) is on, if the controller has reported that setting.
    pub is_laser: Option<bool>,
    /// Whether the controller is in its alarm state.
    pub is_locked: bool,
    /// Whether the machine is in a feed hold, or is slowing down for one.
    pub is_held: bool,
    /// Whether the session is ready for a jog, a zero command or a typed block.
    pub is_free: bool,
    /// The name of the running job.
    pub job: Option<String>,
    /// The line that the machine is executing. After a stop, this is the line to restart from.
    pub line: Option<u32>,
    pub seconds_left: Option<f64>,
    /// The fraction of the job's estimated time that is done, from 0 to 1.
    pub share_done: f64,
    /// The instruction for the operator, while the job waits at a pause or a tool change.
    pub prompt: Option<String>,
    /// The number of the tool that the operator is asked to put in.
    pub tool_wanted: Option<u32>,
    /// The reason why the last job stopped early.
    pub stopped: Option<Diagnostic>,
    #[serde(skip)]
    pub activity: Activity,
    /// The number of commands that the session has received.
    #[serde(skip)]
    pub command_count: u64,
    /// The number of commands that the session refused or could not complete.
    #[serde(skip)]
    pub refusal_count: u64,
    /// The data for the resume file of the job that was started last.
    #[serde(skip)]
    pub stop_record: Option<StopRecord>,
}

/// What the session is doing. A console script uses this to decide when to give its next command.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Activity {
    /// The session is connecting, carrying out a command, or stopping the machine.
    #[default]
    Busy,
    /// The session is sending a job.
    Streaming,
    /// Nothing more will happen until the operator acts.
    Waiting,
}
