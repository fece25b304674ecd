//! Converts DXF drawings to CNC programs, checks programs, and retargets them from one control to another.
//!
//! The three entry points are [`convert`], [`check`] and [`retarget`]. Before a program is returned, its text is run
//! through ncport's interpreter for the target control, and its moves are compared with the intended ones. That
//! comparison is called the proof. No output has been tried on a real machine.
//!
//! ```
//! use ncport::{Program, RetargetOptions, Setup};
//!
//! let source = Program::new("old.nc", "G90 G17\nM03 S900\nG01 X30. F200.\nG04 P1500\nM30\n");
//! let report = ncport::check(&source, &Setup::dialect("delta-mill"))?;
//! assert!(!report.has_errors());
//! assert_eq!(report.summary.cut_length, 30.0);
//!
//! // Delta counts a dwell in milliseconds, and Grbl in seconds.
//! let options = RetargetOptions::new(Setup::dialect("delta-mill"), Setup::dialect("grbl"));
//! let ported = ncport::retarget(&source, &options)?;
//! assert!(String::from_utf8_lossy(&ported.text).contains("G04 P1.5"));
//! # Ok::<(), ncport::Error>(())
//! ```
//!
//! The default feature `cli` builds the `ncport` command and `run_command_line`. With `default-features = false`, the
//! library does not depend on the crates for argument parsing, terminals and serial ports.

// Many modules have items that only the command line uses. The default build still warns about code that is really dead.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod block;
mod cam;
#[cfg(feature = "cli")]
mod cli;
mod diagnostic;
mod dialect;
mod drawing;
mod files;
#[cfg(feature = "cli")]
mod gate;
mod gcode;
mod geometry;
mod interp;
mod jobs;
mod machine;
mod motion;
mod port;
mod post;
#[cfg(feature = "cli")]
mod preview;
mod program;
#[cfg(feature = "cli")]
mod send;
mod settings;
mod stock;
mod structure;
mod toolpath;
#[cfg(feature = "cli")]
mod ui;
mod verify;

#[cfg(feature = "cli")]
pub use cli::run_command_line;
pub use diagnostic::{Diagnostic, Error, ErrorKind, Severity};
pub use interp::Program;
pub use jobs::{Conversion, ConvertOptions, RetargetOptions, Retargeted, check, convert, retarget};
pub use machine::Setup;
pub use verify::{Report, Summary, ToolUse};
