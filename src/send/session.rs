//! What passes between a protocol and its transport.

use std::sync::Arc;
use std::time::Duration;

use super::command::Command;
use super::job::Job;
use super::view::View;
use crate::diagnostic::Diagnostic;

#[derive(Debug, Clone)]
pub enum Input {
    Bytes(Vec<u8>),
    /// A transfer takes only those that hold, resume and stop.
    Command(Command),
    /// The job for the next command that frames or runs one.
    Load(Arc<Job>),
    /// The state of the CTS line.
    Clear(bool),
    /// The port has gone, for this reason.
    Lost(String),
    /// Only time has passed.
    Tick,
}

/// What a protocol wants done.
#[derive(Debug, Default)]
pub struct Effects {
    pub bytes: Vec<u8>,
    /// For the operator.
    pub notices: Vec<String>,
}

/// How far a transfer has come.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Progress {
    pub lines: usize,
    pub state: String,
    pub machine: Option<View>,
}

pub trait Session {
    /// Takes what has happened at `now`, which counts from the start, and gives the outcome once there is one.
    fn step(&mut self, input: Input, now: Duration, effects: &mut Effects) -> Option<Result<(), Box<Diagnostic>>>;

    /// When it next wants a tick.
    fn wake(&self, now: Duration) -> Duration {
        now + Duration::from_millis(20)
    }

    fn progress(&self) -> Progress;
}
