//! A program for one control to a proven program for another.

mod options;
mod parts;
mod porting;
mod proving;
mod report;
mod result;
mod retargeter;
mod structured;
mod varying;

use crate::diagnostic::Error;
use crate::files::DiskFiles;
use crate::interp::Program;

pub use options::RetargetOptions;
#[cfg(feature = "cli")]
pub use porting::DOUBTS;
pub use proving::{machine_bound, waive};
#[cfg(test)]
pub use report::SideBySide;
pub use result::Retargeted;
pub use retargeter::Retargeter;

/// Ports a program between two mills or two lathes. See the crate's example.
///
/// # Errors
/// When the source has errors, holds something that cannot be carried over, or the result fails its proof.
pub fn retarget(program: &Program, options: &RetargetOptions) -> Result<Retargeted, Error> {
    Retargeter::new(options, &DiskFiles)?.retarget(program, "output")
}
