//! Small helpers that both converting and retargeting use.

use std::path::Path;

use crate::diagnostic::{Diagnostic, Error};
use crate::dialect::Template;
use crate::files::Files;

/// Reads a template that the user supplies in place of the dialect's own.
pub fn read_template(path: &Path, files: &dyn Files) -> Result<Template, Error> {
    let file = path.display().to_string();
    Ok(Template { is_built_in: false, name: format!("own {file}"), file, text: files.read_settings(path)? })
}

/// Returns the diagnostics as they are, or as an `Error` if any of them is an error.
pub fn fail_on_errors(diagnostics: Vec<Diagnostic>) -> Result<Vec<Diagnostic>, Error> {
    if diagnostics.iter().any(Diagnostic::is_error) { Err(Error::input(diagnostics)) } else { Ok(diagnostics) }
}
