//! Turns the errors of `toml` and `serde` into diagnostics, and finds their lines in a settings file.

use crate::diagnostic::{Diagnostic, DiagnosticCode, closest_name, error};
use crate::files::locate_at_line;

/// Converts a TOML error to a diagnostic that has no location yet.
pub fn from_toml_error(toml_error: &toml::de::Error) -> Box<Diagnostic> {
    from_serde_message(toml_error.message().trim())
}

/// Converts a `serde` error message to a diagnostic. A misspelt key or choice gets the closest valid name as a hint.
///
/// `serde` reports an unknown name only as text, in the form ``unknown field `a`, expected one of `b`, `c` ``.
pub fn from_serde_message(message: &str) -> Box<Diagnostic> {
    let (problem, expected) = match message.split_once(", expected ") {
        Some(parts) if message.starts_with("unknown") => parts,
        _ => return error(DiagnosticCode::Settings, message),
    };
    let unknown_name = problem.split('`').nth(1).unwrap_or("");
    let valid_names = expected.split('`').skip(1).step_by(2);
    let hint = match closest_name(unknown_name, valid_names) {
        Some(name) => format!("did you mean `{name}`?"),
        None => format!("use {expected}"),
    };
    let problem = problem.replace("unknown field", "unknown key").replace("unknown variant", "unknown choice");
    error(DiagnosticCode::Settings, problem).hint(hint)
}

/// Locates a diagnostic at the line of `source` that contains the byte at `offset`.
pub fn locate_at_offset(diagnostic: Box<Diagnostic>, offset: usize, file_name: &str, source: &str) -> Box<Diagnostic> {
    let line_ends_before = source.bytes().take(offset).filter(|&byte| byte == b'\n').count();
    locate_at_line(diagnostic, file_name, source, line_ends_before + 1)
}

/// Locates a diagnostic at the first line of `source` that contains `key` and is not a comment.
///
/// This is for values that no longer have a span, because they have been deserialized or merged with other tables.
pub fn locate_at_key(diagnostic: Box<Diagnostic>, key: &str, file_name: &str, source: &str) -> Box<Diagnostic> {
    let index = source.lines().position(|line| !line.trim_start().starts_with('#') && line.contains(key));
    locate_at_line(diagnostic, file_name, source, index.map_or(0, |index| index + 1))
}

/// Locates a diagnostic at the first line that contains the text which its message quotes.
///
/// Use [`locate_at_key`] if the key is known. In an error from `serde`, the key is available only in the message.
pub fn locate_at_quoted_text(diagnostic: Box<Diagnostic>, file_name: &str, source: &str) -> Box<Diagnostic> {
    match diagnostic.message.split(['`', '"']).nth(1).map(str::to_owned) {
        Some(quoted) => locate_at_key(diagnostic, &quoted, file_name, source),
        None => locate_at_line(diagnostic, file_name, source, 0),
    }
}
