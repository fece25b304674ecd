//! Detects which control a program was written for.
//!
//! Each built-in dialect gets a score. Its detection signs (codes or text that are typical of it) add to the score,
//! and the errors and warnings from reading the program as that dialect subtract from it. If several dialects score
//! about equally, the program is run on each, because the choice only matters if they would move differently.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::ControlFlow;

use serde::Serialize;

use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, Severity, error, printable};
use crate::dialect::{Code, DetectionSign, Dialect, SignCondition, built_in_names};
use crate::files::Files;
use crate::gcode::{RawBlock, for_each_block};
use crate::interp::Program;
use crate::machine::{Control, Setup};
use crate::verify::{CheckedProgram, ProofPurpose, Reference, Report, Runner, Waivers, prove};

/// The points that each kind of error subtracts from a dialect's score. Each kind of warning subtracts one.
const ERROR_PENALTY: i32 = 5;
/// At most this many kinds of error count against a dialect, and as many kinds of warning.
const MAX_PENALISED_KINDS: usize = 4;
/// A dialect that is fewer than this many points behind the best one fits equally well.
const SCORE_MARGIN: i32 = 2;
/// The warnings that suggest that the text is being misread. Other warnings are about what the program does, which is
/// the same on any control.
const MISREADING_WARNINGS: [DiagnosticCode; 9] = [
    DiagnosticCode::UnknownMCode,
    DiagnosticCode::UnusedWord,
    DiagnosticCode::NotInManual,
    DiagnosticCode::StrayText,
    DiagnosticCode::DwellUnit,
    DiagnosticCode::ManyMCodes,
    DiagnosticCode::ConflictingCodes,
    DiagnosticCode::DoubledWord,
    DiagnosticCode::IgnoredBlock,
];
/// The most common controls. Among dialects with equal scores, these come first, in this order.
const COMMON_DIALECTS: [&str; 6] = ["fanuc-mill", "fanuc-lathe", "grbl", "linuxcnc", "haas-mill", "mach3"];
const MAX_CANDIDATES_SHOWN: usize = 5;

/// How well a program fits one dialect.
#[derive(Debug, Clone, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Candidate {
    pub dialect: String,
    /// The signs of this dialect that the program has, followed by the strongest evidence against it.
    pub reasons: Vec<String>,
    /// The control would refuse the program.
    pub has_errors: bool,
    /// No other dialect fits the program clearly better.
    pub is_among_best: bool,
    #[serde(skip)]
    score: i32,
}

/// The result of detecting a program's dialect. It serialises to the JSON that `ncport detect --json` prints.
#[derive(Debug, Clone, Serialize)]
pub struct Detection {
    pub file: String,
    /// The best candidates accept the program, and all make the same moves.
    pub certain: bool,
    /// Every dialect, best first.
    pub candidates: Vec<Candidate>,
    /// The first difference between the moves of two of the best candidates.
    #[serde(rename = "parting")]
    pub first_difference: Option<Diagnostic>,
}

/// Holds a control for each built-in dialect, all with the same machine file and parameters.
pub struct Detector {
    controls: Vec<Control>,
}

impl Detector {
    /// Creates a detector, ignoring the dialect that `setup` names. A dialect that does not suit the rest of `setup` is
    /// left out. If none suits it, the error for the first is returned.
    pub fn new(setup: &Setup, files: &dyn Files) -> Result<Detector, Error> {
        let mut names = built_in_names();
        names.sort_by_key(|name| {
            COMMON_DIALECTS.iter().position(|common| common == name).unwrap_or(COMMON_DIALECTS.len())
        });
        let mut controls = Vec::new();
        let mut first_error = None;
        for name in names {
            match Control::new(&Setup { dialect: Some(name.to_owned()), ..setup.clone() }, files) {
                Ok(control) => controls.push(control),
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        match first_error {
            Some(error) if controls.is_empty() => Err(error),
            _ => Ok(Detector { controls }),
        }
    }

    /// The control for the dialect of this name.
    pub fn control(&self, name: &str) -> Option<&Control> {
        self.controls.iter().find(|control| control.dialect.name == name)
    }

    /// Scores every dialect, and returns them best first. For a long program, only its first lines are used.
    pub fn rank(&self, program: &Program) -> Vec<Candidate> {
        let first_lines = program.first_lines_if_long();
        let mut candidates = Vec::new();
        for control in &self.controls {
            let sample = first_lines.as_ref().unwrap_or(program);
            let mut diagnostics = Runner::new(control, sample).check().diagnostics;
            if first_lines.is_some() {
                diagnostics.retain(|diagnostic| diagnostic.kind != DiagnosticCode::MissingEnd);
            }
            candidates.push(score_dialect(&control.dialect, sample, &diagnostics));
        }
        candidates.sort_by_key(|candidate| (-candidate.score, candidate.has_errors));

        let Some(best) = candidates.first() else { return candidates };
        let best_score = best.score;
        let best_has_errors = best.has_errors;
        for candidate in &mut candidates {
            tracing::debug!(
                dialect = candidate.dialect,
                score = candidate.score,
                has_errors = candidate.has_errors,
                "scored a dialect"
            );
            let is_close = candidate.score > best_score - SCORE_MARGIN;
            candidate.is_among_best = is_close && (best_has_errors || !candidate.has_errors);
        }
        candidates
    }

    /// Ranks the dialects, and finds out whether the best ones would run the program differently.
    pub fn detect(&self, program: &Program) -> Detection {
        let candidates = self.rank(program);
        let best_names = best_dialect_names(&candidates);
        let is_accepted = candidates.iter().any(|candidate| candidate.is_among_best && !candidate.has_errors);
        let first_difference =
            if is_accepted && best_names.len() > 1 { self.find_difference(&best_names, program) } else { None };
        let certain = is_accepted && first_difference.is_none();
        Detection { file: program.name.clone(), certain, candidates, first_difference }
    }

    /// Chooses the control for a program, or fails if the best candidates would run it differently. If they all refuse
    /// the program, the first is returned, so that checking with it explains why.
    pub fn choose(&self, program: &Program) -> Result<&Control, Error> {
        let detection = self.detect(program);
        if let Some(difference) = detection.first_difference {
            return Err(Error::input(vec![difference]));
        }
        let best = detection.candidates.first().and_then(|best| self.control(&best.dialect));
        best.ok_or_else(|| error(DiagnosticCode::NoSuchDialect, "no dialect suits the machine file").into())
    }

    /// Compares the first of these dialects with each of the others, and returns an error for the first difference.
    fn find_difference(&self, names: &[&str], program: &Program) -> Option<Diagnostic> {
        let mut controls = names.iter().filter_map(|name| self.control(name));
        let first = controls.next()?;
        let first_report = Runner::new(first, program).check();
        for other in controls {
            let Some(difference) = compare_controls(first, &first_report, other, program) else { continue };
            // Both sides are the same file, so "part.nc:12" is shortened to "line 12".
            let description = difference.message.replace(&format!("{}:", program.name), "line ");
            let message = format!(
                "it fits both {} and {}, which differ here: {description}",
                first.dialect.name, other.dialect.name
            );
            let diagnostic = Box::new(difference)
                .reclassify(Severity::Error, DiagnosticCode::Detected)
                .with_message(message)
                .in_file(&program.name)
                .hint(format!("which control is it for? Name one of {}", names.join(", ")));
            return Some(*diagnostic);
        }
        None
    }
}

fn best_dialect_names(candidates: &[Candidate]) -> Vec<&str> {
    candidates.iter().filter(|candidate| candidate.is_among_best).map(|candidate| candidate.dialect.as_str()).collect()
}

/// Scores one dialect. `diagnostics` come from checking the program as that dialect.
fn score_dialect(dialect: &Dialect, program: &Program, diagnostics: &[Diagnostic]) -> Candidate {
    let mut errors = Vec::new();
    let mut unpenalised_errors = Vec::new();
    let mut warnings = Vec::new();
    for diagnostic in diagnostics {
        // A code that the control has but ncport cannot run, or a subprogram that is stored elsewhere, does not
        // suggest that the program is for another control.
        let is_unpenalised = matches!(diagnostic.kind, DiagnosticCode::Unsupported | DiagnosticCode::MissingProgram);
        match diagnostic.severity {
            Severity::Error if is_unpenalised => unpenalised_errors.push(diagnostic),
            Severity::Error => errors.push(diagnostic),
            Severity::Warning if MISREADING_WARNINGS.contains(&diagnostic.kind) => warnings.push(diagnostic),
            Severity::Warning | Severity::Note => {}
        }
    }

    let mut score = -ERROR_PENALTY * count_kinds(&errors) - count_kinds(&warnings);
    let mut reasons = Vec::new();
    for (sign, line) in find_signs(program, dialect) {
        score += sign.weight;
        reasons.push(format!("line {line}: {}", sign.reason));
    }
    let worst = errors.first().or(unpenalised_errors.first()).or(warnings.first());
    reasons.push(match worst {
        Some(Diagnostic { line: Some(line), message, .. }) => format!("evidence against, line {line}: {message}"),
        Some(Diagnostic { message, .. }) => format!("evidence against: {message}"),
        None => "nothing suggests that this dialect misreads the program".to_owned(),
    });
    let has_errors = !errors.is_empty() || !unpenalised_errors.is_empty();
    Candidate { dialect: dialect.name.clone(), reasons, has_errors, is_among_best: false, score }
}

/// Counts the distinct kinds among some diagnostics. Those that are about different G or M codes count separately.
fn count_kinds(diagnostics: &[&Diagnostic]) -> i32 {
    let kinds: BTreeSet<_> = diagnostics.iter().map(|diagnostic| (diagnostic.kind, &diagnostic.subject)).collect();
    kinds.len().min(MAX_PENALISED_KINDS) as i32
}

/// Finds the dialect's signs that appear in a program, each with the first line that has it. Those with the greatest
/// weight come first.
fn find_signs<'a>(program: &Program, dialect: &'a Dialect) -> Vec<(&'a DetectionSign, u32)> {
    let mut remaining: Vec<&DetectionSign> = dialect.signs.iter().collect();
    let mut found = Vec::new();
    for_each_block(&program.text, &dialect.syntax, |block, bytes, line, _| {
        let block_text = program.text.get(bytes).unwrap_or_default();
        for sign in remaining.extract_if(.., |sign| block_has_sign(block, block_text, sign)) {
            found.push((sign, line));
        }
        ControlFlow::Continue(())
    });
    found.sort_by_key(|(sign, line)| (-sign.weight, *line));
    found
}

/// Whether a block meets all the conditions of a sign.
fn block_has_sign(block: &RawBlock, block_text: &[u8], sign: &DetectionSign) -> bool {
    let has_letter = |letter: u8| block.words.iter().any(|word| word.letter == letter);
    sign.conditions.iter().all(|condition| match condition {
        SignCondition::Code(code) => block.words.iter().any(|word| Code::new(word.letter, word.value) == Some(*code)),
        SignCondition::Letter(letter) => has_letter(*letter),
        SignCondition::NoLetter(letter) => !has_letter(*letter),
        SignCondition::Text(wanted) => {
            block_text.windows(wanted.len().max(1)).any(|window| window.eq_ignore_ascii_case(wanted.as_bytes()))
        }
    })
}

/// The first point at which two controls do different things with one program. An error on either control counts.
fn compare_controls(first: &Control, first_report: &Report, second: &Control, program: &Program) -> Option<Diagnostic> {
    if first.dialect.kind != second.dialect.kind {
        return Some(*error(DiagnosticCode::Differs, "one is a mill, and the other a lathe"));
    }
    let second_report = Runner::new(second, program).check();
    let mut diagnostics = first_report.diagnostics.iter().chain(&second_report.diagnostics);
    if let Some(error) = diagnostics.find(|diagnostic| diagnostic.is_error()) {
        return Some(error.clone());
    }
    let on_first = CheckedProgram { control: first, program, facts: &first_report.facts };
    let on_second = CheckedProgram { control: second, program, facts: &second_report.facts };
    prove(Reference::Program(on_first), on_second, ProofPurpose::Compare, Waivers::default()).difference
}

impl fmt::Display for Detection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let best_names = best_dialect_names(&self.candidates);
        let names = best_names.join(", ");
        let verdict = if self.certain && best_names.len() == 1 {
            names
        } else if self.certain {
            format!("any of {names}, which move alike")
        } else if self.first_difference.is_some() {
            format!("one of {names}, which do not all move alike")
        } else {
            format!("nearest to {names}, but with errors")
        };
        writeln!(f, "{}: {verdict}", printable(&self.file))?;
        for candidate in self.candidates.iter().take(MAX_CANDIDATES_SHOWN) {
            for (index, reason) in candidate.reasons.iter().enumerate() {
                let label = if index == 0 { &candidate.dialect } else { "" };
                writeln!(f, "  {label:<16}{}", printable(reason))?;
            }
        }
        Ok(())
    }
}
