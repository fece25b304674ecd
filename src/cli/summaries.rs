//! The summaries of a checked program that several subcommands print.

use crate::diagnostic::{Severity, format_count, printable};
use crate::jobs::PreparedProgram;
use crate::verify::Report;

/// A line such as `part.nc: 0 errors, 2 warnings`, with its line end.
pub fn format_diagnostic_counts(report: &Report) -> String {
    let errors = format_count(count_diagnostics(report, Severity::Error), "error");
    let warnings = format_count(count_diagnostics(report, Severity::Warning), "warning");
    format!("{}: {errors}, {warnings}\n", printable(&report.file))
}

/// Counts the diagnostics of one severity, including the repeats that are not listed.
fn count_diagnostics(report: &Report, severity: Severity) -> usize {
    let mut count = 0;
    for diagnostic in &report.diagnostics {
        if diagnostic.severity == severity {
            count += 1 + diagnostic.repeats as usize;
        }
    }
    count
}

/// The line of [`format_diagnostic_counts`], followed by the program's statistics, such as its tools and its run time.
pub fn format_report(report: &Report) -> String {
    format!("{}{}", format_diagnostic_counts(report), report.summary)
}

/// The text that the operator reads before a program is sent: its report, and notices such as a restart's preamble.
pub fn format_prepared_program(prepared: &PreparedProgram) -> String {
    let mut text = format_report(&prepared.report);
    for notice in &prepared.notices {
        text += notice.trim_end();
        text.push('\n');
    }
    text
}
