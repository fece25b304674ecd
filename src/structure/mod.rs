//! Translates a program with its subprograms, variables, loops and branches, so that they can still be edited.
//!
//! The translation is static: it works on the text, and no value is taken from a run. `pipeline.rs` lists the passes in
//! their order, and is the place to start. A program for which some pass has no rule gets a `frozen` diagnostic, and its
//! caller may evaluate it instead.

mod analysis;
mod arguments;
mod branching;
mod caller_modes;
mod cleanup;
mod computed_codes;
mod control_values;
mod facts;
mod flow;
mod freezing;
mod inlining;
mod interface;
mod lower;
mod mode_variables;
mod notes;
mod numbering;
mod output;
mod parse;
mod pipeline;
mod positions;
mod revision;
mod rules;
mod source_words;
mod tables;
mod vacancy;
mod vacancy_flags;
mod walk;
mod warnings;

pub use interface::{Interface, LibraryMacro, ValueHints};
pub use notes::{DialectPair, no_rule};
pub use numbering::ArgumentSlot;

pub use output::lettered_arguments;
pub use parse::{SourceKind, classify};
pub use pipeline::{Translation, TranslationRequest, translate};
