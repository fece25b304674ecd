//! Code shared by the readers of job, machine and dialect files: TOML parsing, numbers with units, and checks for typos.

mod document;
mod errors;
pub mod quantity;
pub mod typos;

pub use document::{Parsed, check_format, parse_settings, parse_toml, parse_with_bounded_numbers};
pub use errors::{from_serde_message, from_toml_error, locate_at_key, locate_at_quoted_text};
