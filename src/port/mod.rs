//! Ports one block at a time to another control.
//!
//! Each word of a block is translated by its role, and the result is tried on an executor for the target. If the block
//! does the same there as on the source, it is kept. Otherwise it is split into several blocks, and if that is not
//! enough, its steps go to `post`. A mode that this leaves different is restated by the next block that needs it.
//!
//! The same rules serve numbers and expressions. `run.rs` applies them to the blocks of a run, in which every value is
//! a number, and `structure` applies them to the text of a macro. Start at `Porter::port_block`.

mod blocks;
mod codes;
mod config;
mod copying;
mod keeping;
mod porter;
mod renumber;
mod required_words;
mod rewriting;
mod run;
mod source_block;
mod splitting;
mod translate;

pub use blocks::BlockOutcome;
pub use codes::g_code;
pub use config::PortConfig;
pub use porter::{Porter, PorterState};
pub use renumber::renumber;
pub use run::{PortedRun, port_run};
pub use source_block::{ExecutedBlock, ProfileLine, SourceBlock};
