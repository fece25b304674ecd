//! Arranges the translated routines as the target's files: their numbers, headers, jumps and calls.

mod files;
mod headers;
mod jumps;
mod nesting;
mod o_words;
mod program_numbers;

pub use files::{MacroFile, print_files};
pub use headers::assumed_mode_names;
pub use jumps::lettered_arguments;
pub use program_numbers::program_numbers;
