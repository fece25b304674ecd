//! The stages, joined into whole jobs. The library's facade and the command line both call these.

mod convert;
mod restart;
mod retarget;

pub use convert::{Conversion, ConvertOptions, Converter, convert};
pub use restart::restart;
pub use retarget::{RetargetOptions, Retargeted, Retargeter, retarget};

use std::path::Path;

use crate::control::{Control, Setup};
use crate::diagnostic::{Diagnostic, Error};
use crate::dialect::Template;
use crate::interp::Program;
use crate::text;
use crate::verify::{Report, Runner};

/// Runs a program as its control would, with block skip off. Faults in the program are in the report.
///
/// ```
/// let program = ncport::Program::new("part.nc", "G21 G90\nG2 X30 I10 F200\nM2\n");
/// let report = ncport::check(&program, &ncport::Setup::dialect("grbl"))?;
/// assert!(report.diagnostics.iter().any(|found| found.code == "bad-arc" && found.line == Some(2)));
/// # Ok::<(), ncport::Error>(())
/// ```
///
/// # Errors
/// When the dialect or the machine file cannot be read.
pub fn check(program: &Program, setup: &Setup) -> Result<Report, Error> {
    Ok(Runner::new(&Control::new(setup)?, program, false).check())
}

fn read_template(path: &Path) -> Result<Template, Error> {
    let (file, text) = (path.display().to_string(), text::decode(text::read_file(path, text::LARGEST_SETTINGS)?));
    Ok(Template { name: format!("own {file}"), file, text })
}

/// The messages, unless one of them is an error.
fn unless_errors(diagnostics: Vec<Diagnostic>) -> Result<Vec<Diagnostic>, Error> {
    if diagnostics.iter().any(Diagnostic::is_error) { Err(Error::input(diagnostics)) } else { Ok(diagnostics) }
}
