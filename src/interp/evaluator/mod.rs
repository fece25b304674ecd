//! Variables and expressions. It knows the control's tables and modes only through `System`.

mod arithmetic;
mod evaluate;
#[cfg(test)]
mod tests;
mod value;
mod variables;

pub use evaluate::Evaluation;
pub use value::{System, SystemVariable, Target, Value};
pub use variables::{Evaluator, Scope, argument_number};
