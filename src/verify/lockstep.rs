//! Checks two programs and proves that they match, in one pass over each text.
//!
//! A check and the proof cannot share a run. The check reports the figures of the program alone, so it takes every
//! unknown value as zero. The proof needs arbitrary values, with which a missing feed is no error and the extents mean
//! nothing. So each program has two runs, which share the reading and decoding of its simple moves.

use std::collections::BTreeSet;

use super::check::{CheckRun, Report, Runner};
use super::comparison::Comparison;
use super::effects::Waivers;
use super::facts::ProgramFacts;
use super::proof::{EarlyRun, ProofPurpose, prove_with_early_run};
use super::trial::{CheckedProgram, Reference, Trial};

/// The checks of a source and of the output that was made from it, and their comparison.
#[derive(Debug)]
pub struct CheckedProof {
    pub source: Report,
    pub output: Report,
    /// This is `None` if either report has errors.
    pub comparison: Option<Comparison>,
}

/// Gives the same results as `Runner::check` on each program followed by `prove`, and is quicker for long programs.
/// The scenario of each runner applies only to its check.
pub fn check_and_prove(source: Runner, output: Runner, purpose: ProofPurpose, waivers: Waivers) -> CheckedProof {
    let runners = [source, output];
    if source.program.is_long() || output.program.is_long() {
        return check_and_prove_in_lockstep(runners, &guess_facts(runners), purpose, waivers);
    }
    // Guessing the facts of a short program would take as long as checking it.
    finish_proof(runners, runners.map(|runner| runner.check()), purpose, waivers, None)
}

/// Does the work of `check_and_prove`. The proof's first scenario depends on a few facts, such as the rotary axes, which
/// are not known until the checks end. It is set up from `guessed_facts`, and is run again if they prove wrong.
pub fn check_and_prove_in_lockstep(
    runners: [Runner; 2],
    guessed_facts: &[ProgramFacts; 2],
    purpose: ProofPurpose,
    waivers: Waivers,
) -> CheckedProof {
    let [first, second] = [0, 1].map(|side| CheckedProgram::new(&runners[side], &guessed_facts[side]));
    let trial = Trial::new(Reference::Program(first), second, waivers.clone());
    let mut checks = runners.map(|runner| CheckRun::new(runner, BTreeSet::new()));
    let early_run = EarlyRun::beside_checks(trial, checks.each_mut());
    let reports = checks.map(|check| check.finish(&mut |_| {}));
    finish_proof(runners, reports, purpose, waivers, Some(early_run))
}

/// The facts of the first lines of each program, which are mostly those of the whole.
fn guess_facts(runners: [Runner; 2]) -> [ProgramFacts; 2] {
    let [source, mut output] = runners.map(|runner| {
        let first_lines = runner.program.first_lines_if_long();
        Runner { program: first_lines.as_ref().unwrap_or(runner.program), ..runner }.check().facts
    });
    // The two texts were cut at different blocks. A cycle that the output has at all, it mostly has as often.
    for (feature, count) in &mut output.motion.features {
        *count = source.motion.features.get(feature).copied().unwrap_or(*count);
    }
    [source, output]
}

/// Runs the scenarios that remain once both programs have been checked.
fn finish_proof(
    runners: [Runner; 2],
    reports: [Report; 2],
    purpose: ProofPurpose,
    waivers: Waivers,
    early_run: Option<EarlyRun>,
) -> CheckedProof {
    let mut comparison = None;
    if !reports.iter().any(Report::has_errors) {
        let [first, second] = [0, 1].map(|side| CheckedProgram::new(&runners[side], &reports[side].facts));
        comparison = Some(prove_with_early_run(Reference::Program(first), second, purpose, waivers, early_run));
    }
    let [source, output] = reports;
    CheckedProof { source, output, comparison }
}
