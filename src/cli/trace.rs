//! `ncport trace` prints each motion of a program as a line of JSON.

use std::collections::BTreeSet;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use super::control_flags::ControlFlags;
use super::exit_code::{CommandResult, exit_code_for};
use super::input::read_program;
use super::output::{ignore_closed_pipe, print_diagnostics};
use crate::diagnostic::{ErrorKind, SourceLocation};
use crate::verify::{Report, Runner, write_trace_event};

/// The arguments of `ncport trace`.
#[derive(Args)]
pub struct TraceArgs {
    /// The program, or - for standard input
    program: PathBuf,
    #[command(flatten)]
    control: ControlFlags,
}

impl TraceArgs {
    pub fn run(self) -> CommandResult {
        let program = read_program(&self.program)?;
        let control = self.control.control_for(&program)?;
        let runner = Runner::new(&control, &program).with_block_skip(self.control.block_skip);
        // The program is checked in a first run, so that no motions are printed for a program that has errors.
        let report = runner.check();
        print_diagnostics(&report.diagnostics);
        if report.has_errors() {
            return Ok(exit_code_for(ErrorKind::Input));
        }
        ignore_closed_pipe(write_motions(&runner, &report))?;
        Ok(ExitCode::SUCCESS)
    }
}

/// Runs the program again, and writes its motions to standard output. Writing ends at the first failure.
fn write_motions(runner: &Runner, report: &Report) -> io::Result<()> {
    let mut stdout = BufWriter::new(io::stdout().lock());
    let mut result = Ok(());
    runner.check_with_motions(BTreeSet::new(), |motion| {
        if result.is_ok() {
            result = write_trace_event(&mut stdout, motion, subprogram_file_name(report, motion.location));
        }
    });
    result?;
    stdout.flush()
}

/// The name of the file that a location is in, or `None` for the main program's file, which has the number 0.
fn subprogram_file_name(report: &Report, location: SourceLocation) -> Option<&str> {
    let index = (location.file as usize).checked_sub(1)?;
    Some(&report.facts.flow.subprograms.get(index)?.name)
}
