//! Text to blocks and expressions, by a dialect's syntax. Nothing is evaluated here.

mod block;
mod expression;
mod lexer;
mod operations;
mod scanner;
mod statement;

pub use block::{
    ANGLE, Assignment, Block, CHAMFER, CORNER, Keyword, LETTERS, POLAR_ANGLE, POLAR_RADIUS, Statement, Word,
    letter_name,
};
pub use expression::{Expression, Function, Operator, Reference};
pub use lexer::{read_block, significant_text};
