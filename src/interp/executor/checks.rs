//! The checks that many moves and cycles share: a feed, a running spindle, and the words that a cycle requires.

use super::output::ExecutorLog;
use crate::block::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Dialect, Role, Verdict};
use crate::toolpath::{Feed, Spindle};

/// Reports a cut for which no feed has been given.
#[inline]
pub fn require_feed(feed: Feed, dialect: &Dialect, log: &mut ExecutorLog) {
    if feed.rate == 0.0 {
        report_missing_feed(dialect, log);
    }
}

/// Where a missing feed is an error, it is reported for every cut. A warning is given only once, since the control then
/// uses a feed of its own.
#[cold]
fn report_missing_feed(dialect: &Dialect, log: &mut ExecutorLog) {
    let verdict = dialect.rules.feeds.missing_feed;
    if !log.has_seen_missing_feed || verdict == Verdict::Error {
        log.report_by_rule(verdict, || error(DiagnosticCode::NoFeed, "a cut has no feed").hint("add an F word"));
    }
    log.has_seen_missing_feed = true;
}

/// Reports a stopped spindle, for a thread, a rigid tap or a cut that is fed per revolution.
pub fn require_running_spindle(spindle: Spindle, dialect: &Dialect, log: &mut ExecutorLog) {
    if !spindle.is_running() {
        log.report_by_rule(dialect.rules.feeds.stopped_spindle, || {
            error(DiagnosticCode::SpindleStopped, "this move is synchronised with the spindle, which is stopped")
        });
    }
}

/// Makes the error for a block whose G code lacks `what`, as in "G71 needs a depth of cut".
pub fn missing_word(block: &Block, what: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::MissingWord, format!("{} needs {what}", block.command_name()))
}

/// Returns the value of a word that the block must give, and that must not be 0.
pub fn require_nonzero(block: &Block, role: Role) -> Result<f64, Box<Diagnostic>> {
    match block.get(role) {
        Some(value) if value != 0.0 => Ok(value),
        _ => Err(missing_word(block, role.name())),
    }
}

/// Returns the value of a word that the block must give, and that must be greater than 0.
pub fn require_positive(block: &Block, role: Role) -> Result<f64, Box<Diagnostic>> {
    match block.get(role) {
        Some(value) if value > 0.0 => Ok(value),
        _ => Err(missing_word(block, role.name())),
    }
}
