//! Decides which block runs next: it follows the text, calls, jumps and loops.
//!
//! The sequencer knows nothing about variables or axes. It gets the value of a condition through `ConditionEvaluator`.

mod block_cache;
mod call_stack;
mod calls;
mod coverage;
mod cursor;
mod jump_index;
mod jumps;
mod o_words;
mod outcome;
mod profiles;
mod source_files;
mod state;
mod statements;
#[cfg(test)]
mod tests;
mod work_budget;

pub use call_stack::{Call, CallKind, ModalCallTrigger};
pub use calls::CallEntry;
pub use coverage::UnreadRange;
pub use cursor::{BlockExtent, Cursor, MAIN_FILE};
pub use jumps::{ConditionEvaluator, LoopProgress};
pub use outcome::{StatementOutcome, TextEnd};
pub use profiles::ProfilePurpose;
pub use source_files::SourceFiles;
pub use state::Sequencer;
