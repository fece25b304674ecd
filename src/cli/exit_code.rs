//! The exit codes of the `ncport` command.

use std::process::ExitCode;

use crate::diagnostic::{Error, ErrorKind};

/// The result of a subcommand. `Ok` means that it has already printed its messages, even if the exit code is a
/// failure. `Err` holds diagnostics that are still to be printed.
pub type CommandResult = Result<ExitCode, Error>;

/// The input has errors, or two programs differ.
const INPUT_ERROR: u8 = 1;
const USAGE_ERROR: u8 = 2;
/// Reading or writing a file, opening a connection, or a transfer failed.
const IO_ERROR: u8 = 3;
/// The code that shells use for a process that Ctrl-C has ended.
pub const INTERRUPTED: i32 = 130;

pub fn exit_code_for(kind: ErrorKind) -> ExitCode {
    ExitCode::from(match kind {
        ErrorKind::Input => INPUT_ERROR,
        ErrorKind::Usage => USAGE_ERROR,
        ErrorKind::Io => IO_ERROR,
    })
}

/// Success if the input has passed, and otherwise the code for errors in the input.
pub fn success_if(has_passed: bool) -> ExitCode {
    if has_passed { ExitCode::SUCCESS } else { exit_code_for(ErrorKind::Input) }
}
