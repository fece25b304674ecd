//! Which block runs next: the cursor, calls, jumps and loops. It knows no variable and no axis.

mod calls;
mod coverage;
mod cursor;
mod flow;
mod index;
mod profiles;
mod sources;
mod stack;
mod state;
#[cfg(test)]
mod tests;

pub use calls::Entered;
pub use coverage::UnreadRange;
pub use cursor::Cursor;
pub use flow::{Conditions, Flow, Progress};
pub use sources::SourceFiles;
pub use stack::{Call, CallKind};
pub use state::Sequencer;
