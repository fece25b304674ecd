//! Blocks to blocks: a program in another control's words, line for line.
//!
//! Each block is translated by the roles of its words, and tried on the target's own executor. If it does there what it
//! does on the source, it stays as it is. If not, it is split, and failing that its steps go to `post`. Whatever modes
//! that leaves behind, the next block that needs the source's own states them again.

mod codes;
mod frame;
mod keeping;
mod porter;
mod renumber;
mod required_modes;
mod required_words;
mod splitting;
mod state;
mod translate;
mod visits;

pub use renumber::renumber;
pub use state::{PortConfig, Porter};
pub use translate::MARK;
pub use visits::{BlockExecution, BlockExecutions, pattern};
