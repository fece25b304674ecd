//! Parses the text of a program into words, expressions and statements, following a dialect's syntax.
//!
//! Start at [`read_block`]. Nothing is evaluated here, and no G or M code is given a meaning.

mod block_parser;
mod comments;
mod expression;
mod expression_parser;
mod lexer;
mod look_alikes;
mod numbers;
mod operators;
mod raw;
mod scanner;
mod simple_line;
mod statement_parser;

pub use comments::is_alarm_comment;
pub use expression::{Expression, Function, Operator, VariableReference};
pub use lexer::{for_each_block, read_block, replace_look_alikes, significant_text};
pub use operators::{function_spelling, operator_spelling};
pub use raw::{
    Assignment, CHAMFER, CORNER_RADIUS, LETTER_COUNT, LINE_ANGLE, OWordKeyword, POLAR_ANGLE, POLAR_RADIUS, RawBlock,
    Statement, Word, letter_name,
};
pub use simple_line::read_simple_line;
