//! Converts DXF drawings to CNC programs, checks programs, and retargets them from one control to another.
//!
//! Every program that comes out has been read back, as text, by the interpreter of its control,
//! and compared with what was meant. Nothing has been tried on hardware.
//!
//! ```
//! use ncport::{Program, RetargetOptions, Setup};
//!
//! let old = Program::new("old.nc", "G90 G17\nM03 S900\nG01 X30. F200.\nG04 P1500\nM30\n");
//! let report = ncport::check(&old, &Setup::dialect("delta-mill"))?;
//! assert!(!report.has_errors());
//! assert_eq!(report.summary.cut_length, 30.0);
//!
//! // Delta counts a dwell in milliseconds, and Grbl in seconds.
//! let new = ncport::retarget(&old, &RetargetOptions::new(Setup::dialect("delta-mill"), Setup::dialect("grbl")))?;
//! assert!(String::from_utf8_lossy(&new.text).contains("G04 P1.5"));
//! # Ok::<(), ncport::Error>(())
//! ```
//!
//! The default feature `cli` builds the `ncport` command and `run_command_line`. With `default-features = false`, the
//! library needs no crate for arguments, terminals or serial ports.

// The stages also hold items that only the command line calls. The default build still finds what nothing uses.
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
