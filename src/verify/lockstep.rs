//! Checks an output and proves that it matches its source, in one pass over each text.
//!
//! A check and the proof cannot share a run. The check reports the figures of the program alone, so it takes every
//! unknown value as zero. The proof needs arbitrary values, with which a missing feed is no error and the extents mean
//! nothing. So the output has two runs, which share the reading and decoding of its simple moves.

use std::collections::BTreeSet;

use super::check::{CheckRun, Report, Runner};
use super::comparison::Comparison;
use super::effects::Waivers;
use super::facts::ProgramFacts;
use super::proof::{EarlyRun, ProofPurpose, prove_with_early_run};
use super::trial::{CheckedProgram, Reference, Trial};

/// The check of an output, and its comparison with its source.
#[derive(Debug)]
pub struct CheckedProof {
    pub report: Report,
    /// This is `None` if the report has errors.
    pub comparison: Option<Comparison>,
}

/// Gives the same results as `Runner::check` on the output followed by `prove`, and is quicker for long programs.
/// The runner's scenario applies only to its check.
pub fn check_and_prove(
    source: CheckedProgram,
    output: Runner,
    purpose: ProofPurpose,
    waivers: Waivers,
) -> CheckedProof {
    // Guessing the facts of a short program would take as long as checking it.
    let Some(first_lines) = output.program.first_lines_if_long() else {
        return finish_proof(source, output, output.check(), purpose, waivers, None);
    };
    let mut guessed_facts = Runner { program: &first_lines, ..output }.check().facts;
    // A cycle that the output has at all, it mostly has as often as the source.
    for (feature, count) in &mut guessed_facts.motion.features {
        *count = source.facts.motion.features.get(feature).copied().unwrap_or(*count);
    }
    check_and_prove_in_lockstep(source, output, &guessed_facts, purpose, waivers)
}

/// Does the work of `check_and_prove`. The proof's first scenario depends on a few facts of the output, such as its
/// rotary axes, which are not known until its check ends. It is set up from `guessed_facts`, and is run again if they
/// prove wrong.
pub fn check_and_prove_in_lockstep(
    source: CheckedProgram,
    output: Runner,
    guessed_facts: &ProgramFacts,
    purpose: ProofPurpose,
    waivers: Waivers,
) -> CheckedProof {
    let trial = Trial::new(Reference::Program(source), CheckedProgram::new(&output, guessed_facts), waivers.clone());
    let mut check = CheckRun::new(output, BTreeSet::new());
    let early_run = EarlyRun::beside_check(trial, &mut check);
    finish_proof(source, output, check.finish(&mut |_| {}), purpose, waivers, Some(early_run))
}

/// Runs the scenarios that remain once the output has been checked.
fn finish_proof(
    source: CheckedProgram,
    output: Runner,
    report: Report,
    purpose: ProofPurpose,
    waivers: Waivers,
    early_run: Option<EarlyRun>,
) -> CheckedProof {
    let mut comparison = None;
    if !report.has_errors() {
        let tested = CheckedProgram::new(&output, &report.facts);
        comparison = Some(prove_with_early_run(Reference::Program(source), tested, purpose, waivers, early_run));
    }
    CheckedProof { report, comparison }
}
