//! The error that a whole job, such as converting or retargeting, returns when it fails.

use std::fmt::{self, Display};
use std::path::Path;

use super::code::DiagnosticCode;
use super::message::{Diagnostic, error};

/// The category of an [`Error`]. The `ncport` command chooses its exit status by it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An input has errors, or the result failed its proof.
    Input,
    /// The options are invalid, or contradict each other.
    Usage,
    /// A file, a serial or network port, or a transfer failed.
    Io,
}

/// The reason why a job failed, together with the warnings that it had gathered until then.
///
/// `Display` prints all the diagnostics, as the `ncport` command does.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Error {
    /// The category of the failure.
    pub kind: ErrorKind,
    /// All the job's diagnostics. At least one of them is an error.
    pub diagnostics: Vec<Diagnostic>,
}

impl Error {
    pub(crate) fn input(diagnostics: Vec<Diagnostic>) -> Error {
        Error { kind: ErrorKind::Input, diagnostics }
    }

    pub(crate) fn usage(diagnostic: Box<Diagnostic>) -> Error {
        Error { kind: ErrorKind::Usage, diagnostics: vec![*diagnostic] }
    }

    pub(crate) fn io(diagnostic: Box<Diagnostic>) -> Error {
        Error { kind: ErrorKind::Io, diagnostics: vec![*diagnostic] }
    }

    /// The error for a failed file operation. `verb` names the operation, such as "read" or "write".
    pub(crate) fn file(verb: &str, path: &Path, cause: &std::io::Error) -> Error {
        Error::io(error(DiagnosticCode::File, format!("cannot {verb} {}: {cause}", path.display())))
    }
}

impl From<Box<Diagnostic>> for Error {
    fn from(diagnostic: Box<Diagnostic>) -> Error {
        Error::input(vec![*diagnostic])
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for diagnostic in &self.diagnostics {
            diagnostic.fmt(f)?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}
