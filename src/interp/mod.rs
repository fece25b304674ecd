//! Blocks to steps.
//!
//! The sequencer says which block comes next, the evaluator gives its words their values, `block` decodes it, and the
//! executor carries it out. Each owns its state, and `Interpreter` only hands things from one to another.

mod assignments;
mod evaluator;
mod executor;
mod interpreter;
mod profile;
mod program;
mod reading;
mod rehearsal;
mod sequencer;
mod system;
mod transfers;

pub use evaluator::{SystemVariable, argument_number};
pub use executor::{Executor, ModeUsage};
pub use interpreter::Interpreter;
pub use program::Program;
pub use reading::InterpretedBlock;
pub use rehearsal::PlainInterpreter;
pub use sequencer::{Cursor, SourceFiles, UnreadRange};
pub use system::table_cell;
