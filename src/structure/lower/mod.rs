//! Rewrites the operators, functions and statements that the target lacks in terms of those that its manual describes.

mod comparisons;
mod expressions;
mod functions;
mod statements;

pub use statements::lower;
