//! `ncport check`

use std::path::PathBuf;

use clap::Args;

use super::common::{self, ControlFlags, Outcome};
use crate::diagnostic::{Error, ErrorKind, Severity, counted, printable};
use crate::verify::{Report, Runner};

#[derive(Args)]
pub struct Check {
    /// The programs, or - for standard input
    #[arg(required = true, value_name = "PROGRAM")]
    programs: Vec<PathBuf>,
    #[command(flatten)]
    control: ControlFlags,
    /// Print a line of JSON for each program
    #[arg(long)]
    json: bool,
}

pub fn verdict(report: &Report) -> String {
    let count = |severity: Severity| {
        report
            .diagnostics
            .iter()
            .filter(|found| found.severity == severity)
            .map(|found| 1 + found.repeats as usize)
            .sum::<usize>()
    };
    format!(
        "{}: {}, {}\n",
        printable(&report.file),
        counted(count(Severity::Error), "error"),
        counted(count(Severity::Warning), "warning")
    )
}

impl Check {
    pub fn run(self) -> Outcome {
        let (control, mut passed, mut unreadable) = (self.control.control()?, true, false);
        for path in &self.programs {
            let report = match common::read_program(path) {
                Ok(program) => Runner::new(&control, &program, self.control.block_skip).check(),
                Err(cause) => {
                    unreadable |= cause.kind == ErrorKind::Io;
                    Report {
                        file: path.display().to_string(),
                        diagnostics: cause.diagnostics,
                        summary: Default::default(),
                        facts: Default::default(),
                    }
                }
            };
            passed &= !report.has_errors();
            if self.json {
                common::print_json(&report)?;
            } else {
                common::show(&report.diagnostics);
                let summary = if report.has_errors() { String::new() } else { report.summary.to_string() };
                common::print((verdict(&report) + &summary).as_bytes())?;
            }
        }
        if unreadable { Err(Error { kind: ErrorKind::Io, diagnostics: Vec::new() }) } else { Ok(passed) }
    }
}
