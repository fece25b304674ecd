//! Ports a program from one control to another, and proves the result.
//!
//! `porting.rs` checks the source and chooses how it is ported: copied (`copying.rs`), translated with its variables and
//! calls (`macros.rs`, `libraries.rs`), or written from one run. Each way ends in a proof, and a failed proof is a refusal.

mod callers;
mod copying;
mod libraries;
mod macros;
mod options;
mod parts;
mod porting;
mod proving;
mod report;
mod result;
mod retargeter;
mod source;
mod trials;
mod values;
mod varying;

use crate::diagnostic::Error;
use crate::files::DiskFiles;
use crate::interp::Program;

pub use options::RetargetOptions;
pub use proving::{machine_bound, waive};
#[cfg(test)]
pub use report::SideBySide;
pub use result::Retargeted;
pub use retargeter::Retargeter;
#[cfg(feature = "cli")]
pub use source::DOUBTS;

/// Ports a program between two mills or two lathes. See the crate's example.
///
/// # Errors
/// When the source has errors, holds something that cannot be carried over, or the result fails its proof.
pub fn retarget(program: &Program, options: &RetargetOptions) -> Result<Retargeted, Error> {
    Retargeter::new(options, &DiskFiles)?.retarget(program, "output")
}
