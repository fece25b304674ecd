//! Carries subprograms, variables, loops and branches to another control, so that they can still be edited there.
//!
//! The source's routines are lifted into a few statements of no dialect, with `port`'s words for their blocks. What the
//! target lacks is lowered into what it has, the variables get its numbers, and the routines are printed.

mod calls;
mod expression_format;
mod expressions;
mod flow;
mod freezing;
mod jumps;
mod lift;
mod lower;
mod nesting;
mod numbering;
mod o_words;
mod print;
mod printer;
mod routine;
mod statements;
mod vacancy;

pub use freezing::freeze;
pub use lift::{LiftRequest, Lifter, MOST_BLOCKS, Remedy};
pub use print::{Printed, print};
