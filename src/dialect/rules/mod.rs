//! The properties in which controls differ.
//!
//! Each field is a key in `dialect.toml`, of the same name unless `serde` renames it. Users store the keys in their
//! files, so a key never changes.
//! `templates/base/dialect.toml` gives the default of every key. Lengths are in millimetres.

mod behaviour;
mod choices;
mod cycles;
mod output;
mod parameters;
mod syntax;

pub use behaviour::*;
pub use choices::*;
pub use output::*;
pub use parameters::*;
pub use syntax::*;
