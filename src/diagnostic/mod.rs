//! Diagnostics with a code, a source location and a hint, and the list of changes that `retarget` reports.

mod change;
mod code;
mod collection;
mod error;
mod location;
mod message;
mod wording;

pub(crate) use change::{Change, Changes};
pub(crate) use code::DiagnosticCode;
pub(crate) use collection::Diagnostics;
pub use error::{Error, ErrorKind};
pub(crate) use location::{SourceLocation, Span};
pub use message::{Diagnostic, Severity};
pub(crate) use message::{error, note, warning};
pub(crate) use wording::{closest_name, format_count, format_number, printable};
