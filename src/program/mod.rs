//! The program model, and the printer that turns it into text.
//!
//! A program is a list of routines, and a routine is a list of [`Line`]s. A word's value is a number or an expression.
//! Converting, porting and restarting all produce lines, and [`Printer`] is the only code that turns a line into text.
//! A long program without macros is never held whole: its lines go to the printer as they are made.
//!
//! Start at `line.rs` for the model, and at `printer.rs` for the text.

mod comments;
mod expression;
mod expression_format;
mod layout;
mod line;
mod printer;
mod stencil;
mod tree;
mod word;

pub use expression::{ControlValue, Expr, VariableIndex};
pub use expression_format::{bracket_depth, format_constant};
pub use layout::TeraLayout;
pub use line::{
    Alarm, AssignStatement, BlockLayout, Comment, Instruction, Label, Line, RoutineCall, RoutineCallKind,
    TemplateEvent, UntranslatedBlock, WordBlock,
};
pub use printer::{Numbering, Printer, TemplateOverrides};
pub use tree::{Lifetime, ProgramTree, ProgramVariable, Routine, VariableName};
pub use word::{Decimal, ProgramWord, WordKind, WordValue};
