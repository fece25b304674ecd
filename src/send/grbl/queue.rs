//! The actions that wait their turn. One is taken up only when every line before it has been answered.

use std::sync::Arc;
use std::sync::mpsc::Receiver;

use super::added::AddedLine;
use super::vetting::Vetted;
use crate::diagnostic::Diagnostic;
use crate::send::command::OperatorCommand;
use crate::send::job::{GrblJob, StoredOffsets};

pub(super) enum QueuedAction {
    Send(AddedLine),
    /// A block that the operator typed, or a `$` command that reads or sets something. Its replies are shown.
    Typed(String),
    /// A `$` command that only reads. Not every firmware knows each, so an error is no matter.
    Query(&'static str),
    /// Asks FluidNC for its configuration.
    QueryConfiguration,
    /// The controller's own homing cycle.
    Home,
    Unlock,
    /// M6 for this tool, which may take so many seconds.
    ChangeTool(u32, f64),
    /// Sends a short dwell, which is answered when the machine has stopped, in at most so many seconds of standing still.
    Drain(f64),
    /// Waits for a report of rest.
    AwaitRest,
    /// Waits for a report of any state.
    AwaitReport,
    /// A command that has not been looked at yet, with the job that was loaded when it came.
    Obey(OperatorCommand, Option<Arc<GrblJob>>),
    /// A command for which the modes, the offsets and the position have just been read.
    Begin(OperatorCommand, Option<Arc<GrblJob>>),
    /// Waits for a job to be checked on another thread, so that a hold or a stop is not kept waiting.
    AwaitVetting(Receiver<Result<Vetted, Box<Diagnostic>>>, Purpose),
    Continue(Stage),
    /// Reports that a command fell short.
    Refuse(Box<Diagnostic>),
}

impl QueuedAction {
    pub fn starts_job(&self) -> bool {
        matches!(
            self,
            QueuedAction::Obey(OperatorCommand::Run(_), _)
                | QueuedAction::Begin(OperatorCommand::Run(_), _)
                | QueuedAction::AwaitVetting(_, Purpose::CompareZero(_) | Purpose::Start(_) | Purpose::LeaveToolChange)
                | QueuedAction::Continue(Stage::Start(_) | Stage::ResumeToolChange)
        )
    }
}

/// What a job is being checked for.
pub(super) enum Purpose {
    Frame(Arc<GrblJob>),
    /// A restart's zero is compared first, and may need offsets set again.
    CompareZero(Arc<GrblJob>),
    Start(Arc<GrblJob>),
    /// The rest of the running job, with the zero that the operator has set for the new tool.
    LeaveToolChange,
}

/// The next step of something that began earlier.
pub(super) enum Stage {
    Introduced,
    Homed,
    Zeroed([bool; 3]),
    /// A typed block has run, and may have changed these offsets.
    Typed(StoredOffsets),
    /// The probe has touched a plate of this thickness once, or twice.
    FirstTouch(f64),
    SecondTouch(f64),
    RestoreModes,
    Start(Arc<GrblJob>),
    ToolChangeReached,
    AwaitTool,
    AfterM6,
    ToolChangeSettled,
    ResumeToolChange,
    Stream,
    Finished,
    AfterReset,
    /// The offsets have been read again after a stop.
    Stopped,
}

/// Reads the modes, the offsets and the position again.
pub(super) fn refresh() -> [QueuedAction; 3] {
    [QueuedAction::Query("$G"), QueuedAction::Query("$#"), QueuedAction::AwaitRest]
}
