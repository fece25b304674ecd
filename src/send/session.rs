//! The interface between a protocol's state machine and the connection that runs it.

use std::sync::Arc;
use std::time::Duration;

use super::command::OperatorCommand;
use super::job::GrblJob;
use super::view::MachineView;
use crate::diagnostic::Diagnostic;

const DEFAULT_TICK_INTERVAL: Duration = Duration::from_millis(20);

/// Whether a session succeeded.
pub type SessionResult = Result<(), Box<Diagnostic>>;

/// An event for a session to handle.
#[derive(Debug, Clone)]
pub enum SessionInput {
    /// These bytes were received from the control.
    Bytes(Vec<u8>),
    /// The operator gave a command. A file transfer ignores all commands except hold, resume, stop and reset.
    Command(OperatorCommand),
    /// Supplies the job for the `Run` or `Frame` command that follows.
    LoadJob(Arc<GrblJob>),
    /// Reports the current state of the serial port's CTS signal.
    ClearToSend(bool),
    /// The connection was lost, for the given reason.
    ConnectionLost(String),
    /// Nothing has happened, except that time has passed.
    Tick,
}

/// The output of one call of [`Session::step`].
#[derive(Debug, Default)]
pub struct SessionOutput {
    /// The bytes to write to the connection.
    pub bytes: Vec<u8>,
    /// The messages to show to the operator.
    pub notices: Vec<String>,
}

/// The progress of a session, for display.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct SessionProgress {
    /// The number of lines transferred so far.
    pub lines: usize,
    /// A short description of what a file transfer is doing, such as "sending". A Grbl session leaves this empty.
    pub state: String,
    /// The state of the machine. Only a Grbl session knows this.
    pub machine: Option<MachineView>,
}

/// A protocol, written as a state machine. Every time is measured from the start of the session.
pub trait Session {
    /// Handles one event, and appends any bytes and notices to `output`. Returns `None` while the session continues,
    /// and the result once the session has ended.
    fn step(&mut self, input: SessionInput, now: Duration, output: &mut SessionOutput) -> Option<SessionResult>;

    /// Returns the time at which the session needs a [`SessionInput::Tick`], unless another event comes first.
    fn next_tick(&self, now: Duration) -> Duration {
        now + DEFAULT_TICK_INTERVAL
    }

    fn progress(&self) -> SessionProgress;
}
