//! What the jobs share.

use std::path::Path;

use crate::diagnostic::{Diagnostic, Error};
use crate::dialect::Template;
use crate::files::Files;

pub fn read_template(path: &Path, files: &dyn Files) -> Result<Template, Error> {
    let file = path.display().to_string();
    Ok(Template { is_built_in: false, name: format!("own {file}"), file, text: files.read_settings(path)? })
}

/// The messages, unless one of them is an error.
pub fn fail_on_errors(diagnostics: Vec<Diagnostic>) -> Result<Vec<Diagnostic>, Error> {
    if diagnostics.iter().any(Diagnostic::is_error) { Err(Error::input(diagnostics)) } else { Ok(diagnostics) }
}
