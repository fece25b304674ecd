//! The library's `check` function.

use crate::diagnostic::Error;
use crate::files::DiskFiles;
use crate::interp::Program;
use crate::machine::{Control, Setup};
use crate::verify::{Report, Runner};

/// Runs a program as its control would, with block skip off, and reports its diagnostics and its summary.
///
/// Errors in the program do not make this function fail. They are in the [`Report`].
///
/// ```
/// let program = ncport::Program::new("part.nc", "G21 G90\nG2 X30 I10 F200\nM2\n");
/// let report = ncport::check(&program, &ncport::Setup::dialect("grbl"))?;
/// assert!(report.diagnostics.iter().any(|found| found.code == "bad-arc" && found.line == Some(2)));
/// # Ok::<(), ncport::Error>(())
/// ```
///
/// # Errors
/// Fails if the dialect or the machine file cannot be read.
pub fn check(program: &Program, setup: &Setup) -> Result<Report, Error> {
    Ok(Runner::new(&Control::new(setup, &DiskFiles)?, program).check())
}
