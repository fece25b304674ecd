//! `ncport check` runs programs in the interpreter, and reports their errors, warnings and statistics.

use std::path::PathBuf;
use std::sync::OnceLock;

use clap::Args;

use super::batch::{Batch, BatchEntry, CalledSubprograms};
use super::batch_summary::BatchSummary;
use super::control_flags::{ControlFlags, ControlSelector};
use super::exit_code::CommandResult;
use super::input::expand_wildcards;
use super::output::{print_diagnostics, print_json, print_stdout};
use super::summaries::{format_diagnostic_counts, format_report};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, note};
use crate::dialect::Dialect;
use crate::files::DiskFiles;
use crate::interp::Program;
use crate::jobs::Detector;
use crate::verify::{Report, Runner};

/// The errors that a program is likely to have if it was written for another control.
const WRONG_DIALECT_CODES: [DiagnosticCode; 9] = {
    use DiagnosticCode::*;
    [Syntax, UnknownCode, Unsupported, UnknownMCode, UnusedWord, MissingWord, BadWord, ManyMCodes, BadCycle]
};

/// The arguments of `ncport check`.
#[derive(Args)]
pub struct CheckArgs {
    /// The programs, folders or backups, or - for standard input
    #[arg(required = true, value_name = "PROGRAM")]
    programs: Vec<PathBuf>,
    #[command(flatten)]
    control: ControlFlags,
    /// Print a line of JSON for each program. For a folder or a backup, a last line has the totals
    #[arg(long)]
    json: bool,
}

impl CheckArgs {
    pub fn run(self) -> CommandResult {
        let checker =
            ProgramChecker { flags: &self.control, selector: self.control.selector()?, detector: OnceLock::new() };
        let batch = Batch::collect(&expand_wildcards(&self.programs), None)?;
        let mut summary = BatchSummary::default();
        let mut called_subprograms = CalledSubprograms::default();

        let report_result = |entry: &BatchEntry, result: Result<(Report, &Dialect), Error>| {
            let (mut report, dialect) = match result {
                Ok((report, dialect)) => (report, Some(dialect)),
                Err(error) => {
                    summary.record_error_kind(error.kind);
                    (report_without_run(entry, error), None)
                }
            };
            if batch.has_folder_or_backup && called_subprograms.contains(entry) {
                // A subprogram depends on its caller's modes, so the messages of a run on its own would mislead.
                let explanation = note(DiagnosticCode::Repeats, "this subprogram was checked with its callers");
                report.diagnostics = vec![*explanation.in_file(&report.file)];
            } else if !report.has_errors() {
                called_subprograms.add(&report.facts.flow.subprograms);
            }
            summary.add_program(&report.diagnostics, dialect);
            self.print_report(&report, &batch)
        };
        batch.process(|entry| checker.check(entry), report_result)?;

        if self.json && batch.has_folder_or_backup {
            print_json(&summary.to_json())?;
        } else if !self.json && batch.entries.len() > 1 {
            print_stdout(format!("{} passed, {} refused\n{summary}", summary.passed, summary.refused))?;
        }
        Ok(summary.exit_code())
    }

    fn print_report(&self, report: &Report, batch: &Batch) -> Result<(), Error> {
        if self.json {
            return print_json(report);
        }
        print_diagnostics(&report.diagnostics);
        if report.has_errors() || batch.has_folder_or_backup {
            print_stdout(format_diagnostic_counts(report))
        } else {
            print_stdout(format_report(report))
        }
    }
}

/// The report on a program that could not be read, or whose dialect could not be detected.
fn report_without_run(entry: &BatchEntry, error: Error) -> Report {
    Report {
        file: entry.name(),
        diagnostics: error.diagnostics,
        summary: Default::default(),
        facts: Default::default(),
    }
}

/// Checks one program at a time. All the threads of a batch share it.
struct ProgramChecker<'a> {
    flags: &'a ControlFlags,
    selector: ControlSelector,
    /// A detector loads every dialect, so it is created only when a program seems to be in the wrong one.
    detector: OnceLock<Result<Detector, Error>>,
}

impl ProgramChecker<'_> {
    /// Returns a program's report, and the dialect that it was read in.
    fn check(&self, entry: &BatchEntry) -> Result<(Report, &Dialect), Error> {
        let program = entry.read()?;
        let (control, detection_note) = self.selector.select(&program)?;
        let mut report = Runner::new(control, &program).with_block_skip(self.flags.block_skip).check();
        if let Some(detection_note) = detection_note {
            report.diagnostics.push(detection_note);
        } else if report.diagnostics.iter().any(suggests_wrong_dialect)
            && let Some(suggestion) = self.suggest_other_dialects(&program, &control.dialect.name)
        {
            report.diagnostics.push(suggestion);
        }
        Ok((report, &control.dialect))
    }

    /// A note that names the other dialects in which the program has no errors, if there are any.
    fn suggest_other_dialects(&self, program: &Program, tried_dialect: &str) -> Option<Diagnostic> {
        let detector = self.detector.get_or_init(|| Detector::new(&self.flags.machine.setup(None), &DiskFiles));
        let mut names = Vec::new();
        for candidate in detector.as_ref().ok()?.rank(program) {
            if candidate.is_among_best && !candidate.has_errors && candidate.dialect != tried_dialect {
                names.push(candidate.dialect);
            }
        }
        let best = names.first()?;
        let message = format!("the program reads without errors as {}", names.join(", "));
        let hint = format!("if it was written for that, give --dialect {best}, or port it with `ncport retarget`");
        Some(*note(DiagnosticCode::Detected, message).in_file(&program.name).hint(hint))
    }
}

fn suggests_wrong_dialect(diagnostic: &Diagnostic) -> bool {
    diagnostic.is_error() && WRONG_DIALECT_CODES.contains(&diagnostic.kind)
}
