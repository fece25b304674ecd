//! Checks, statistics, comparison and the proof.

mod check;
mod clock;
mod compare;
mod proof;
mod summary;
mod trace;
mod watch;

pub use check::{Facts, Report, Runner};
pub use proof::{Comparison, Proof};
pub use summary::{Summary, ToolUse};
pub use trace::write_event;
