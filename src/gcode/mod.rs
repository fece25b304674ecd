//! Text to blocks and expressions, by a dialect's syntax. Nothing is evaluated here.

mod expression;
mod lexer;
mod operations;
mod raw;
mod scanner;
mod statement;

pub use expression::{Expression, Function, Operator, Reference};
pub use lexer::{for_each_block, read_block, significant_text, with_plain_code};
pub use operations::{function_spelling, operator_spelling};
pub use raw::{
    ANGLE, Assignment, CHAMFER, CORNER, Keyword, LETTERS, POLAR_ANGLE, POLAR_RADIUS, RawBlock, Statement, Word,
    letter_name,
};
