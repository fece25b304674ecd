//! The actions in a Grbl session's queue. An action starts only after every earlier line has been acknowledged.

use std::sync::Arc;
use std::sync::mpsc::Receiver;

use super::added_line::AddedLine;
use super::job_check::CheckedJob;
use crate::diagnostic::Diagnostic;
use crate::send::command::OperatorCommand;
use crate::send::job::{GrblJob, StoredOffsets};
use crate::toolpath::Axes;

/// One step of a command. In the variants that have it, `wait_seconds` is how long the machine may stand still before
/// the controller acknowledges the line.
pub(super) enum QueuedAction {
    SendAdded(AddedLine),
    /// Sends a block or a `$` command that the operator typed, and shows the replies.
    SendTyped(String),
    /// Sends a `$` command that only reads. An error is ignored, because not every firmware has every query.
    Query(&'static str),
    /// Asks FluidNC for its configuration (`$CD`).
    QueryConfiguration,
    /// Runs the controller's homing cycle (`$H`).
    Home,
    /// Clears an alarm (`$X`).
    Unlock,
    /// Sends M6.
    ChangeTool {
        tool: u32,
        wait_seconds: f64,
    },
    /// Sends a short dwell, which the controller acknowledges only after all earlier moves have finished.
    Synchronise {
        wait_seconds: f64,
    },
    /// Waits for a fresh status report in which the machine is not moving, and fails unless the machine is then idle.
    AwaitIdle,
    /// Waits for a fresh status report with any state.
    AwaitReport,
    /// Checks and starts a new command. The job is the one that was loaded when the command arrived.
    Dispatch(OperatorCommand, Option<Arc<GrblJob>>),
    /// Carries out a command, once the state of the machine has been read.
    Execute(OperatorCommand, Option<Arc<GrblJob>>),
    /// Waits for a job check. The check runs on another thread, so that it cannot delay a hold or a stop.
    AwaitJobCheck(Receiver<Result<CheckedJob, Box<Diagnostic>>>, CheckPurpose),
    Continue(Continuation),
    /// Reports that the command did not do everything that the operator asked for.
    Fail(Box<Diagnostic>),
}

impl QueuedAction {
    /// Returns the actions that read the controller's modal state, offsets and position again.
    pub fn read_state() -> [QueuedAction; 3] {
        [QueuedAction::Query("$G"), QueuedAction::Query("$#"), QueuedAction::AwaitIdle]
    }

    pub fn is_step_jog(&self) -> bool {
        matches!(
            self,
            QueuedAction::Dispatch(OperatorCommand::Jog { .. }, _)
                | QueuedAction::Execute(OperatorCommand::Jog { .. }, _)
        )
    }

    /// Returns whether the action is part of starting a job, or of resuming one after a tool change.
    pub fn starts_job(&self) -> bool {
        match self {
            QueuedAction::Dispatch(command, _) | QueuedAction::Execute(command, _) => {
                matches!(command, OperatorCommand::Run(_))
            }
            QueuedAction::AwaitJobCheck(_, purpose) => !matches!(purpose, CheckPurpose::Frame(_)),
            QueuedAction::Continue(continuation) => {
                matches!(continuation, Continuation::CheckAndStartJob(_) | Continuation::ResumeAfterToolChange)
            }
            _ => false,
        }
    }
}

/// What the session will do with the result of a job check.
pub(super) enum CheckPurpose {
    /// Move around the bounding rectangle of the job's cuts.
    Frame(Arc<GrblJob>),
    /// Compare the work zero with that of the stopped job, before a restart. That step may restore offsets, so the job
    /// is checked a second time before it starts.
    CompareZero(Arc<GrblJob>),
    Start(Arc<GrblJob>),
    /// Continue the running job, whose remaining lines were checked with the zero that was set for the new tool.
    LeaveToolChange,
}

/// The next step of an operation that had to wait for the controller.
pub(super) enum Continuation {
    /// The controller has answered the first queries about its firmware, settings, modes and offsets.
    ControllerQueried,
    /// The homing cycle has finished.
    Homed,
    /// The work zero of these axes has been set.
    Zeroed(Axes),
    /// A typed block has finished, and may have changed the offsets.
    TypedBlockFinished {
        offsets_before: StoredOffsets,
    },
    /// The probe has touched the plate for the first time.
    FastTouchFinished {
        plate_thickness: f64,
    },
    /// The probe has touched the plate for the second time.
    SlowTouchFinished {
        plate_thickness: f64,
    },
    /// Restores the modal state that added moves have changed.
    RestoreModes,
    CheckAndStartJob(Arc<GrblJob>),
    /// The machine has come to rest at a tool change.
    ToolChangeReached,
    /// The work offset for the new tool has been selected, so the tool can be requested.
    RequestTool,
    /// The controller has acknowledged M6.
    M6Acknowledged,
    /// The controller has finished everything that M6 started.
    M6Finished,
    /// The operator has resumed the job after a manual tool change.
    ResumeAfterToolChange,
    /// Starts or continues to send the job's lines.
    Stream,
    /// The machine has come to rest after the job's last line.
    JobFinished,
    /// The controller has started up again after a reset that ncport sent.
    ResetFinished,
    /// The offsets have been read again after a job was stopped, and can be recorded for a restart.
    RecordOffsetsAfterStop,
}

/// Returns the actions that read the controller's state again and then run `continuation`.
pub(super) fn read_state_then(continuation: Continuation) -> Vec<QueuedAction> {
    let mut actions = Vec::from(QueuedAction::read_state());
    actions.push(QueuedAction::Continue(continuation));
    actions
}
