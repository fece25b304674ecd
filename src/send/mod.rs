//! Gets programs onto machines and off them. Each protocol is a state machine apart from its transport.

mod codes;
mod copy;
mod dnc;
mod grbl;
mod port;
mod receive;
mod tape;

use std::time::Duration;

pub use copy::{copy, files_for};
pub use dnc::Dnc;
pub use grbl::Grbl;
pub use port::{Port, Settings, list_ports};
pub use receive::Receiver;
pub use tape::Tape;

use crate::diagnostic::Fault;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Key {
    Hold,
    Resume,
    Abort,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Input {
    Bytes(Vec<u8>),
    Key(Key),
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
}

pub trait Session {
    /// Takes what has happened at `now`, which counts from the start, and gives the outcome once there is one.
    fn step(&mut self, input: Input, now: Duration, effects: &mut Effects) -> Option<Result<(), Fault>>;

    /// When it next wants a tick.
    fn wake(&self, now: Duration) -> Duration {
        now + Duration::from_millis(20)
    }

    fn progress(&self) -> Progress;
}
