//! What the machine has in hand: chores that are done in turn, and a jog that is held.

use std::time::Duration;

use crate::send::command::Command;

pub(super) enum Chore {
    /// A line, and the seconds that it may keep its answer back.
    Send(String, f64),
    Typed(String),
    /// A query that not every firmware knows.
    Ask(&'static str),
    /// Waits for a report of rest.
    Rest,
    /// A command that waits its turn.
    Obey(Command),
    /// A command for which the modes, the offsets and the place have just been read.
    Begin(Command),
    /// The machine knows its place again.
    Placed,
    /// The job is left to the operator for a tool change.
    Leave,
    /// The job goes on behind a tool change.
    ComeBack,
    Stream,
}

pub(super) struct Jogging {
    pub asked: Duration,
    /// When the pieces that were sent will have been made.
    pub busy_until: Duration,
}
