//! Ranks the built-in dialects by how well a program fits each, and finds where the best of them part.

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

/// What each error counts against a dialect, beside the weights of its signs, and how many are counted.
const ERROR: i32 = 5;
const MOST_COUNTED: usize = 4;
/// A dialect that is behind the best by less fits as well.
const MARGIN: i32 = 2;
/// Doubts about what the text says. The others are about what it does, whatever the control.
const MISREADINGS: [DiagnosticCode; 9] = {
    use DiagnosticCode::*;
    [
        UnknownMCode,
        UnusedWord,
        NotInManual,
        StrayText,
        DwellUnit,
        ManyMCodes,
        ConflictingCodes,
        DoubledWord,
        IgnoredBlock,
    ]
};
/// Of two that fit equally, the more common control comes first.
const COMMON: [&str; 6] = ["fanuc-mill", "fanuc-lathe", "grbl", "linuxcnc", "haas-mill", "mach3"];
const MOST_SHOWN: usize = 5;

#[derive(Debug, Clone, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Candidate {
    pub dialect: String,
    pub reasons: Vec<String>,
    /// The control would refuse the program.
    pub has_errors: bool,
    /// No other fits clearly better.
    pub is_among_best: bool,
    #[serde(skip)]
    score: i32,
}

#[derive(Debug, Clone, Serialize)]
pub struct Detection {
    pub file: String,
    /// Those that fit best all move alike.
    pub certain: bool,
    /// The best comes first.
    pub candidates: Vec<Candidate>,
    /// Where two of the best first move differently.
    pub parting: Option<Diagnostic>,
}

/// Each built-in dialect, on one machine.
pub struct Detector {
    controls: Vec<Control>,
}

fn shows(sign: &DetectionSign, raw: &RawBlock, text: &[u8]) -> bool {
    let has = |letter: u8| raw.words.iter().any(|word| word.letter == letter);
    sign.conditions.iter().all(|mark| match mark {
        SignCondition::Code(code) => raw.words.iter().any(|word| Code::new(word.letter, word.value) == Some(*code)),
        SignCondition::Letter(letter) => has(*letter),
        SignCondition::NoLetter(letter) => !has(*letter),
        SignCondition::Text(part) => {
            text.windows(part.len().max(1)).any(|own| own.eq_ignore_ascii_case(part.as_bytes()))
        }
    })
}

/// The signs that show, each with its first line.
fn signs_in<'a>(program: &Program, dialect: &'a Dialect) -> Vec<(&'a DetectionSign, u32)> {
    let (mut left, mut found): (Vec<&DetectionSign>, _) = (dialect.signs.iter().collect(), Vec::new());
    for_each_block(&program.text, &dialect.syntax, |raw, range, line, _| {
        let text = program.text.get(range).unwrap_or_default();
        found.extend(left.extract_if(.., |sign| shows(sign, raw, text)).map(|sign| (sign, line)));
        ControlFlow::Continue(())
    });
    found.sort_by_key(|(sign, line)| (-sign.weight, *line));
    found
}

fn placed(found: &Diagnostic) -> String {
    found.line.map_or(String::new(), |line| format!("line {line}: ")) + &found.message
}

fn judge(control: &Control, program: &Program, is_whole: bool) -> Candidate {
    let mut said = Runner::new(control, program).check().diagnostics;
    said.retain(|found| is_whole || found.kind != DiagnosticCode::MissingEnd);
    let signs = signs_in(program, &control.dialect);
    // A code that the control has and ncport cannot run, or a subprogram that is elsewhere, is no sign of another.
    let is_excused =
        |found: &&Diagnostic| matches!(found.kind, DiagnosticCode::Unsupported | DiagnosticCode::MissingProgram);
    let (excused, errors): (Vec<_>, Vec<_>) = said.iter().filter(|found| found.is_error()).partition(is_excused);
    let doubts = said.iter().filter(|found| found.severity == Severity::Warning && MISREADINGS.contains(&found.kind));
    let kinds = |all: &[&Diagnostic]| {
        all.iter().map(|found| (found.kind, &found.subject)).collect::<BTreeSet<_>>().len().min(MOST_COUNTED) as i32
    };
    let doubts: Vec<&Diagnostic> = doubts.collect();
    let against = errors.first().or(excused.first()).or(doubts.first());
    let mut reasons: Vec<String> = signs.iter().map(|(sign, line)| format!("line {line}: {}", sign.reason)).collect();
    reasons.push(against.map_or("it reads every word".to_owned(), |found| format!("against it, {}", placed(found))));
    Candidate {
        dialect: control.dialect.name.clone(),
        score: signs.iter().map(|(sign, _)| sign.weight).sum::<i32>() - ERROR * kinds(&errors) - kinds(&doubts),
        has_errors: errors.len() + excused.len() > 0,
        is_among_best: false,
        reasons,
    }
}

/// Where two controls first do different things with one program.
fn parting(controls: [&Control; 2], program: &Program, first: &Report) -> Option<Box<Diagnostic>> {
    let [ours, theirs] = controls.map(|control| &control.dialect.name);
    let runners = controls.map(|control| Runner::new(control, program));
    let second = runners[1].check();
    let difference = match (first.diagnostics.iter().chain(&second.diagnostics)).find(|found| found.is_error()) {
        _ if controls[0].dialect.kind != controls[1].dialect.kind => {
            Some(*error(DiagnosticCode::Differs, "one is a mill, and the other a lathe"))
        }
        Some(fault) => Some(fault.clone()),
        None => {
            let sides =
                [CheckedProgram::new(&runners[0], &first.facts), CheckedProgram::new(&runners[1], &second.facts)];
            prove(Reference::Program(sides[0]), sides[1], ProofPurpose::Compare, Waivers::default()).difference
        }
    }?;
    let fact = format!(
        "it fits both {ours} and {theirs}, which part here: {}",
        difference.message.replace(&format!("{}:", program.name), "line ")
    );
    Some(
        Box::new(difference)
            .reclassify(Severity::Error, DiagnosticCode::Detected)
            .with_message(fact)
            .in_file(&program.name),
    )
}

impl Detector {
    /// The dialect of `setup` is left aside. One that its machine file does not suit is no candidate.
    pub fn new(setup: &Setup, files: &dyn Files) -> Result<Detector, Error> {
        let mut names = built_in_names();
        names.sort_by_key(|name| COMMON.iter().position(|common| common == name).unwrap_or(COMMON.len()));
        let control = |name: &str| Control::new(&Setup { dialect: Some(name.to_owned()), ..setup.clone() }, files);
        let (controls, refusals): (Vec<_>, Vec<_>) = names.into_iter().map(control).partition(Result::is_ok);
        let outcomes = if controls.is_empty() { refusals } else { controls };
        Ok(Detector { controls: outcomes.into_iter().collect::<Result<_, _>>()? })
    }

    pub fn control(&self, name: &str) -> Option<&Control> {
        self.controls.iter().find(|control| control.dialect.name == name)
    }

    /// A long program is ranked by its first lines.
    pub fn rank(&self, program: &Program) -> Vec<Candidate> {
        let beginning = program.first_lines_if_long();
        let mut candidates: Vec<Candidate> = self
            .controls
            .iter()
            .map(|control| judge(control, beginning.as_ref().unwrap_or(program), beginning.is_none()))
            .collect();
        candidates.sort_by_key(|candidate| (-candidate.score, candidate.has_errors));
        let (score, has_errors) = candidates.first().map_or((0, true), |best| (best.score, best.has_errors));
        for candidate in &mut candidates {
            candidate.is_among_best = candidate.score > score - MARGIN && (has_errors || !candidate.has_errors);
        }
        candidates
    }

    pub fn detect(&self, program: &Program) -> Detection {
        let candidates = self.rank(program);
        let mut best = candidates.iter().filter(|one| one.is_among_best).filter_map(|one| self.control(&one.dialect));
        let all_refuse = candidates.iter().all(|one| one.has_errors || !one.is_among_best);
        let is_alone = candidates.iter().filter(|one| one.is_among_best).count() == 1;
        let parting = best.next().filter(|_| !all_refuse && !is_alone).and_then(|first| {
            let report = Runner::new(first, program).check();
            best.find_map(|other| parting([first, other], program, &report))
        });
        let names: Vec<&str> =
            candidates.iter().filter(|one| one.is_among_best).map(|one| one.dialect.as_str()).collect();
        let parting =
            parting.map(|fault| *fault.hint(format!("which control is it for? Name one of {}", names.join(", "))));
        Detection { file: program.name.clone(), certain: parting.is_none() && !all_refuse, candidates, parting }
    }

    /// The control that a program is for. Where all that fit best refuse it, that is the first, which will say why.
    pub fn choose(&self, program: &Program) -> Result<&Control, Error> {
        let detection = self.detect(program);
        if let Some(parting) = detection.parting {
            return Err(Error::input(vec![parting]));
        }
        let best = detection.candidates.first().and_then(|best| self.control(&best.dialect));
        best.ok_or_else(|| error(DiagnosticCode::NoSuchDialect, "no dialect suits the machine file").into())
    }
}

impl fmt::Display for Detection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let best: Vec<&str> =
            self.candidates.iter().filter(|one| one.is_among_best).map(|one| one.dialect.as_str()).collect();
        let verdict = match (&best[..], self.certain, &self.parting) {
            ([one], true, _) => (*one).to_owned(),
            (_, true, _) => format!("any of {}, which move alike", best.join(", ")),
            (_, _, Some(_)) => format!("one of {}, which do not all move alike", best.join(", ")),
            _ => format!("nearest to {}, but with errors", best.join(", ")),
        };
        writeln!(f, "{}: {verdict}", printable(&self.file))?;
        for candidate in self.candidates.iter().take(MOST_SHOWN) {
            for (index, reason) in candidate.reasons.iter().enumerate() {
                writeln!(f, "  {:<16}{}", if index == 0 { &candidate.dialect } else { "" }, printable(reason))?;
            }
        }
        Ok(())
    }
}
