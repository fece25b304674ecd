//! Runs a program, turning its blocks into *steps*: single actions, such as a move or a tool change, that are the same
//! for every dialect.
//!
//! Each block passes through four stages. The sequencer chooses and parses it, the evaluator evaluates its expressions,
//! `crate::block` decodes it, and the executor carries it out. Each stage owns its state, and `Interpreter` passes data
//! between them. Start at `block_runner.rs`, which follows one block through all four. `simple_moves.rs` is a
//! shorter route for the blocks that are only a move.

mod assignments;
mod backoff;
mod block_runner;
mod calls;
mod comments;
mod evaluator;
mod executor;
mod interpreted_block;
mod interpreter;
mod plain_interpreter;
mod profile_cycles;
mod program;
mod program_end;
mod reporting;
mod sequencer;
mod simple_moves;
mod statements;
mod system_variables;
mod table_variables;

pub use evaluator::{MacroValue, SystemVariable, apply_function, apply_operator, argument_number};
pub use executor::{ControlState, ExecutedConstructs, Executor, ModeUsage, Transform};
pub use interpreted_block::InterpretedBlock;
pub use interpreter::Interpreter;
pub use plain_interpreter::{PlainBlock, PlainInterpreter, PlainRun};
pub use program::Program;
pub use sequencer::{Cursor, SourceFiles, UnreadRange};
pub use simple_moves::{SimpleBlock, SimpleLinePlace, SimpleMoveVisitor};
pub use table_variables::table_cell;
