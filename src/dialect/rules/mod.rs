//! The properties in which controls differ.
//!
//! Each field has the name of its key in `dialect.toml`. Users store those names in their files, so they never change.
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
