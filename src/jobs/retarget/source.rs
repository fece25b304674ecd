//! A source program that has been checked.

use std::collections::BTreeSet;

use crate::diagnostic::{Changes, Diagnostic, DiagnosticCode, SourceLocation};
use crate::verify::{CheckedProgram, ProgramFacts, Runner};

/// A check only warns of these, but a port or a restart must not guess at them.
pub const DOUBTS: [DiagnosticCode; 3] =
    [DiagnosticCode::UnknownValue, DiagnosticCode::NoDecimalPoint, DiagnosticCode::UnusedWord];

/// A source that has been checked.
#[derive(Clone, Copy)]
pub struct CheckedSource<'a> {
    pub runner: Runner<'a>,
    pub facts: &'a ProgramFacts,
    pub diagnostics: &'a [Diagnostic],
}

impl<'a> CheckedSource<'a> {
    pub fn checked_program(&self) -> CheckedProgram<'a> {
        CheckedProgram::new(&self.runner, self.facts)
    }

    pub fn diagnostic_codes(&self) -> BTreeSet<DiagnosticCode> {
        self.diagnostics.iter().map(|found| found.kind).collect()
    }

    fn name(&self, place: SourceLocation) -> String {
        let other = (place.file as usize).checked_sub(1).and_then(|index| self.facts.flow.subprograms.get(index));
        format!("{}:{}", other.map_or(&self.runner.program.name, |other| &other.name), place.line)
    }

    pub fn describe(&self, changes: &Changes) -> Vec<String> {
        let lines = changes.iter().map(|(what, lines)| match (lines.first, lines.last) {
            (first, last) if first.file != 0 || last.file != 0 => {
                format!("{what} ({} to {})", self.name(first), self.name(last))
            }
            (first, last) if first == last => format!("{what} (line {})", first.line),
            (first, last) => format!("{what} (from line {} to line {})", first.line, last.line),
        });
        lines.collect()
    }
}
