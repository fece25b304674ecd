//! Diagnostics with a code, a source location and a hint, and the list of changes that a port reports.

mod change;
mod code;
mod message;

pub(crate) use change::{Change, Changes};
pub(crate) use code::DiagnosticCode;
pub use message::{Diagnostic, Error, ErrorKind, Severity};
pub(crate) use message::{
    Diagnostics, SourceLocation, Span, closest_name, error, format_count, format_number, note, printable, warning,
};
