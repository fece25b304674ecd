//! Holds a program's variables and evaluates its expressions.
//!
//! The evaluator reads the control's position, modes and offset tables only through the `SystemVariables` trait.

mod arguments;
mod arithmetic;
mod evaluation;
#[cfg(test)]
mod tests;
mod value;
mod variables;

pub use arguments::{argument_number, locals_from_arguments};
pub use arithmetic::{apply_function, apply_operator};
pub use evaluation::Evaluation;
pub use value::{MacroValue, SystemVariable, SystemVariables, VariableKey, VariableScope};
pub use variables::Evaluator;
