//! Text to blocks and expressions, by a dialect's syntax. Nothing is evaluated here.

mod expression;
mod lexer;
mod operations;
mod raw;
mod scanner;
mod statement;

pub use expression::{Expression, Function, Operator, VariableReference};
pub use lexer::{for_each_block, read_block, replace_look_alikes, significant_text};
pub use operations::{function_spelling, operator_spelling};
pub use raw::{
    Assignment, CHAMFER, CORNER_RADIUS, LETTER_COUNT, LINE_ANGLE, OWordKeyword, POLAR_ANGLE, POLAR_RADIUS, RawBlock,
    Statement, Word, letter_name,
};
