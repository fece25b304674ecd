//! `ncport check`

use std::path::PathBuf;
use std::sync::OnceLock;

use clap::Args;

use super::common::{self, Outcome};
use super::detect::ControlFlags;
use super::library::{Called, Entry, Library};
use super::tally::Tally;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, ErrorKind, Severity, format_count, note, printable};
use crate::files::DiskFiles;
use crate::interp::Program;
use crate::jobs::Detector;
use crate::verify::{Report, Runner};

#[derive(Args)]
pub struct Check {
    /// The programs, folders or backups, or - for standard input
    #[arg(required = true, value_name = "PROGRAM")]
    programs: Vec<PathBuf>,
    #[command(flatten)]
    control: ControlFlags,
    /// Print a line of JSON for each program, and for a folder or a backup one with the totals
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
        format_count(count(Severity::Error), "error"),
        format_count(count(Severity::Warning), "warning")
    )
}

/// The errors that another control's way of writing would cause.
const FOREIGN: [DiagnosticCode; 9] = {
    use DiagnosticCode::*;
    [Syntax, UnknownCode, Unsupported, UnknownMCode, UnusedWord, MissingWord, BadWord, ManyMCodes, BadCycle]
};

impl Check {
    pub fn run(self) -> Outcome {
        let (reader, library) =
            (self.control.reader()?, Library::gather(&common::expand_wildcards(&self.programs), None)?);
        let (mut tally, mut unreadable, detector) = (Tally::default(), false, OnceLock::new());
        let mut called = Called::default();
        let work = |entry: &Entry| {
            let program = entry.read()?;
            let (control, note) = reader.control_for(&program)?;
            let mut report = Runner::new(control, &program).with_block_skip(self.control.block_skip).check();
            let is_foreign = report.diagnostics.iter().any(|found| found.is_error() && FOREIGN.contains(&found.kind));
            let hint = || {
                let detector = detector.get_or_init(|| Detector::new(&self.control.machine.setup(None), &DiskFiles));
                better_fit(detector.as_ref().ok()?, &program, &control.dialect.name)
            };
            report.diagnostics.extend(note.or_else(|| is_foreign.then(hint)?));
            Ok::<_, Error>((report, &control.dialect))
        };
        library.run(work, |entry, outcome| {
            unreadable |= outcome.as_ref().is_err_and(|cause| cause.kind == ErrorKind::Io);
            let dialect = outcome.as_ref().ok().map(|(_, dialect)| *dialect);
            let unread = |cause: Error| Report {
                file: entry.name(),
                diagnostics: cause.diagnostics,
                summary: Default::default(),
                facts: Default::default(),
            };
            let mut report = outcome.map_or_else(unread, |(report, _)| report);
            if library.is_collection && called.has(entry) {
                report.diagnostics = vec![
                    *note(DiagnosticCode::Repeats, "this subprogram was checked with its callers")
                        .in_file(&report.file),
                ];
            } else if !report.has_errors() {
                called.note(&report.facts.flow.subprograms);
            }
            tally.add(&report.diagnostics, dialect);
            if self.json {
                return common::print_json(&report);
            }
            common::print_diagnostics(&report.diagnostics);
            let is_brief = report.has_errors() || library.is_collection;
            let summary = if is_brief { String::new() } else { report.summary.to_string() };
            common::print((verdict(&report) + &summary).as_bytes())
        })?;
        if self.json && library.is_collection {
            common::print_json(&tally.json())?;
        } else if !self.json && library.entries.len() > 1 {
            common::print(format!("{} passed, {} refused\n{tally}", tally.passed, tally.refused).as_bytes())?;
        }
        if unreadable { Err(Error { kind: ErrorKind::Io, diagnostics: Vec::new() }) } else { Ok(tally.refused == 0) }
    }
}

fn better_fit(detector: &Detector, program: &Program, tried: &str) -> Option<Diagnostic> {
    let candidates = detector.rank(program);
    let fitting = candidates.iter().filter(|one| one.is_among_best && !one.has_errors && one.dialect != tried);
    let names: Vec<&str> = fitting.map(|one| one.dialect.as_str()).collect();
    let hint =
        format!("if it was written for that, give --dialect {}, or port it with `ncport retarget`", names.first()?);
    let fault = note(DiagnosticCode::Detected, format!("the program reads without errors as {}", names.join(", ")));
    Some(*fault.in_file(&program.name).hint(hint))
}
