//! What passes between a protocol and its transport.

use std::sync::Arc;
use std::time::Duration;

use super::command::OperatorCommand;
use super::job::GrblJob;
use super::view::MachineView;
use crate::diagnostic::Diagnostic;

#[derive(Debug, Clone)]
pub enum SessionInput {
    Bytes(Vec<u8>),
    /// A transfer takes only those that hold, resume and stop.
    Command(OperatorCommand),
    /// The job for the next command that frames or runs one.
    LoadJob(Arc<GrblJob>),
    /// The state of the CTS line.
    ClearToSend(bool),
    /// The port has gone, for this reason.
    ConnectionLost(String),
    /// Only time has passed.
    Tick,
}

/// What a protocol wants done.
#[derive(Debug, Default)]
pub struct SessionOutput {
    pub bytes: Vec<u8>,
    /// For the operator.
    pub notices: Vec<String>,
}

/// How far a transfer has come.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct SessionProgress {
    pub lines: usize,
    pub state: String,
    pub machine: Option<MachineView>,
}

pub trait Session {
    /// Takes what has happened at `now`, which counts from the start, and gives the outcome once there is one.
    fn step(
        &mut self,
        input: SessionInput,
        now: Duration,
        effects: &mut SessionOutput,
    ) -> Option<Result<(), Box<Diagnostic>>>;

    /// When it next wants a tick.
    fn wake(&self, now: Duration) -> Duration {
        now + Duration::from_millis(20)
    }

    fn progress(&self) -> SessionProgress;
}
