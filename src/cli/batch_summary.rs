//! The totals of a batch: how many programs passed, why the others were refused, and which M codes are unknown.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::process::ExitCode;

use serde::Serialize;
use serde_json::json;

use super::exit_code::{exit_code_for, success_if};
use crate::diagnostic::{Diagnostic, DiagnosticCode, ErrorKind, format_count, printable};
use crate::dialect::{Code, Dialect};

/// The width of the two columns of numbers in the table of causes, with the spaces after them.
const NUMBER_COLUMNS_WIDTH: usize = 22;

/// Errors count as the same cause if they have the same diagnostic code and concern the same G or M code.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct RefusalCauseKey {
    kind: DiagnosticCode,
    subject: Option<String>,
}

/// One reason for which programs were refused.
#[derive(Debug, Clone, Serialize)]
struct RefusalCause {
    /// The name of the diagnostic code.
    code: &'static str,
    /// How many programs have this error.
    programs: usize,
    /// How many of those programs have no other error, and so would pass if this one were fixed.
    alone: usize,
    /// The message from the first program that had this error.
    example: String,
    #[serde(rename = "cure")]
    hint: Option<String>,
}

/// The totals so far. `Display` prints the table of causes, and an `[m_codes]` table to paste into a machine file.
#[derive(Debug, Default)]
pub struct BatchSummary {
    pub passed: usize,
    pub refused: usize,
    causes: BTreeMap<RefusalCauseKey, RefusalCause>,
    /// The number of programs that use each M code that the dialect does not know.
    unknown_m_codes: BTreeMap<Code, usize>,
    /// A file could not be read or written.
    has_io_error: bool,
}

impl BatchSummary {
    /// Counts one program. `dialect` is the one that it was read in, unless it failed before that was known.
    pub fn add_program(&mut self, diagnostics: &[Diagnostic], dialect: Option<&Dialect>) {
        let unknown_m_codes = dialect.map(|dialect| find_unknown_m_codes(diagnostics, dialect)).unwrap_or_default();
        for code in &unknown_m_codes {
            *self.unknown_m_codes.entry(*code).or_default() += 1;
        }

        let mut first_error_of_each_cause = BTreeMap::new();
        for error in diagnostics.iter().filter(|diagnostic| diagnostic.is_error()) {
            // All unknown M codes count as one cause, since they are listed one by one below the table.
            let key = if subject_g_or_m_code(error).is_some_and(|code| unknown_m_codes.contains(&code)) {
                RefusalCauseKey { kind: DiagnosticCode::UnknownMCode, subject: None }
            } else {
                RefusalCauseKey { kind: error.kind, subject: error.subject.clone() }
            };
            first_error_of_each_cause.entry(key).or_insert(error);
        }

        let cause_count = first_error_of_each_cause.len();
        if cause_count == 0 {
            self.passed += 1;
        } else {
            self.refused += 1;
        }
        for (key, error) in first_error_of_each_cause {
            let cause = self.causes.entry(key).or_insert_with_key(|key| RefusalCause::new(key.kind, error));
            cause.programs += 1;
            if cause_count == 1 {
                cause.alone += 1;
            }
        }
    }

    /// Records the kind of error with which a program failed, since that can decide the exit code.
    pub fn record_error_kind(&mut self, kind: ErrorKind) {
        if kind == ErrorKind::Io {
            self.has_io_error = true;
        }
    }

    pub fn exit_code(&self) -> ExitCode {
        if self.has_io_error { exit_code_for(ErrorKind::Io) } else { success_if(self.refused == 0) }
    }

    /// The causes, starting with the one that stops the most programs.
    fn ranked_causes(&self) -> Vec<&RefusalCause> {
        let mut causes: Vec<&RefusalCause> = self.causes.values().collect();
        causes.sort_by_key(|cause| Reverse(cause.programs));
        causes
    }

    /// The last line that `--json` prints.
    pub fn to_json(&self) -> serde_json::Value {
        let mut unknown_m_codes = Vec::new();
        for (code, programs) in &self.unknown_m_codes {
            unknown_m_codes.push(json!({ "code": code.to_string(), "programs": programs }));
        }
        json!({
            "library": {
                "passed": self.passed,
                "refused": self.refused,
                "causes": self.ranked_causes(),
                "unknown_m_codes": unknown_m_codes,
            }
        })
    }
}

impl RefusalCause {
    fn new(kind: DiagnosticCode, example: &Diagnostic) -> RefusalCause {
        let hint = if kind == DiagnosticCode::UnknownMCode {
            Some("describe each unknown M code in the machine file, or give --m-code".to_owned())
        } else {
            example.hint.clone()
        };
        RefusalCause { code: kind.name(), programs: 0, alone: 0, example: example.message.clone(), hint }
    }
}

/// The G or M code that a diagnostic is about.
fn subject_g_or_m_code(diagnostic: &Diagnostic) -> Option<Code> {
    Code::parse(diagnostic.subject.as_deref()?)
}

fn find_unknown_m_codes(diagnostics: &[Diagnostic], dialect: &Dialect) -> BTreeSet<Code> {
    let is_unknown_m_code = |code: &Code| code.letter == b'M' && dialect.m.get(*code).is_none();
    diagnostics.iter().filter_map(subject_g_or_m_code).filter(is_unknown_m_code).collect()
}

impl fmt::Display for BatchSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.causes.is_empty() {
            writeln!(f, "\nprograms  only error  cause")?;
        }
        for RefusalCause { code, programs, alone, example, hint } in self.ranked_causes() {
            writeln!(f, "{programs:>8}  {alone:>10}  {code}: {}", printable(example))?;
            if let Some(hint) = hint {
                writeln!(f, "{:NUMBER_COLUMNS_WIDTH$}hint: {}", "", printable(hint))?;
            }
        }
        if !self.unknown_m_codes.is_empty() {
            writeln!(
                f,
                "\n# For the machine file. A code is ported to the code that has the same purpose in the target's file."
            )?;
            writeln!(f, "[m_codes]")?;
        }
        for (code, programs) in &self.unknown_m_codes {
            // A TOML key that contains a point, such as M62.1, needs quotes.
            let has_decimal = !code.tenths.is_multiple_of(10);
            let key = if has_decimal { format!("\"{code}\"") } else { code.to_string() };
            let program_count = format_count(*programs, "program");
            writeln!(f, "{key} = \"auxiliary: what {code} does\"    # used in {program_count}")?;
        }
        Ok(())
    }
}
