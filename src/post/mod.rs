//! Turns steps into the lines of a program, or into text through an Adtech template.
//!
//! The [`Writer`] decides what each block says, and `program`'s printer decides how it looks. What the target lacks is
//! expanded by `motion`, or refused. Nothing here is trusted: the text is always proven afterwards.
//!
//! Start at `steps.rs`, which hands each step to the file that writes it.

mod adtech;
mod arcs;
mod block_numbers;
mod draft;
mod frame;
mod holes;
mod m_codes;
mod moves;
mod porting;
mod restating;
mod setup;
mod steps;
mod symbols;
mod tables;
mod taps;
mod turning;
mod word_format;
mod writer;

pub use adtech::AdtechTemplate;
pub use frame::WrittenProgram;
pub use symbols::{Symbol, SymbolValue, Symbols, WordQuantity};
pub use word_format::WordFormatter;
pub use writer::{PendingRestatements, WriteOptions, Writer, WriterLog};
