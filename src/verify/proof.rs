//! The proof: chooses the scenarios that could reveal a difference between two programs, and compares them under each.
//!
//! The first scenario gives a distinct, non-zero value to everything that the program does not set, so a plain program
//! needs only one run. Each further scenario changes one thing that one of the programs is known to depend on. The
//! scenarios are not random, so a proof always has the same result.
//!
//! Throughout this module, the "first" program is the reference and the "second" is the one under test.

use std::collections::BTreeSet;

use super::check::CheckRun;
use super::comparison::Comparison;
use super::effects::Waivers;
use super::trial::{CheckedProgram, Reference, Trial, TrialFailure, TrialOutcome};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Severity};
use crate::dialect::{G, Group};
use crate::machine::{
    BlockSkipMask, InputValues, PERSISTENT_GROUPS, Scenario, StartPosition, UnknownValues, leftover_mode,
};
use crate::toolpath::{ControlFeature, Stop};

/// The work offset that is active in the scenario where the last job left another one selected: G55.
const LEFTOVER_WORK_OFFSET: u32 = 2;

/// How the second program relates to the first. This decides which differences are errors and which are warnings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ProofPurpose {
    /// The second program must do the same as the first from any start position and in any mode.
    Exact,
    /// The second program was generated from a run of the first. If it matches only when the tool starts at the work
    /// origin, that is a warning.
    Port,
    /// The second program was written elsewhere. A difference that appears only with an unusual start position or
    /// mode is a warning.
    Compare,
}

/// The first scenario of a proof, run before the check of the tested program was finished.
pub struct EarlyRun {
    scenario: Scenario,
    /// The cycles and compensation that were compared by their meaning, not by each control's exact moves.
    neutral_features: BTreeSet<ControlFeature>,
    tolerance: f64,
    outcome: TrialOutcome,
}

impl EarlyRun {
    /// Runs the first scenario of a trial between two programs, and advances the tested one's `check` along with it.
    /// Its facts in `trial` can only be a guess, so `prove_with_early_run` discards the result if the guess affected it.
    pub(super) fn beside_check(trial: Trial, check: &mut CheckRun) -> EarlyRun {
        let scenario = first_scenario(&trial);
        let outcome = trial.run_against_program(scenario, "", Some(check));
        EarlyRun { scenario, neutral_features: trial.neutral_features, tolerance: trial.tolerance, outcome }
    }

    /// Whether this run was made under exactly the conditions that the proof would use.
    fn is_valid_for(&self, trial: &Trial, scenario: Scenario) -> bool {
        self.scenario == scenario
            && self.neutral_features == trial.neutral_features
            && self.tolerance == trial.tolerance
    }
}

/// Compares a program with its reference under every relevant scenario.
pub fn prove<'a>(
    reference: Reference<'a>,
    tested: CheckedProgram<'a>,
    purpose: ProofPurpose,
    waivers: Waivers,
) -> Comparison {
    prove_with_early_run(reference, tested, purpose, waivers, None)
}

/// Does the same as `prove`, but reuses the result of an early run if it is valid.
pub fn prove_with_early_run<'a>(
    reference: Reference<'a>,
    tested: CheckedProgram<'a>,
    purpose: ProofPurpose,
    waivers: Waivers,
    early_run: Option<EarlyRun>,
) -> Comparison {
    let trial = Trial::new(reference, tested, waivers);
    let comparison = Comparison {
        tolerance: trial.tolerance,
        widest_gap: 0.0,
        difference: None,
        difference_position: None,
        warnings: Vec::new(),
        is_compared_by_meaning: !trial.neutral_features.is_empty(),
        matching_scenarios: Vec::new(),
        branch_coverage: None,
    };
    tracing::debug!(program = tested.program.name, ?purpose, tolerance_mm = trial.tolerance, compared_by_meaning = ?trial.neutral_features, "starting a proof");
    let mut prover = Prover { trial, purpose, comparison };
    let result = prover.run_all_scenarios(early_run);
    let mut comparison = prover.comparison;
    if let Err(failure) = result {
        comparison.difference_position = Some(failure.position);
        comparison.difference = Some(*failure.in_second);
    }
    comparison
}

/// A proof that is in progress. Its methods return the first failure that ends the proof.
struct Prover<'a> {
    trial: Trial<'a>,
    purpose: ProofPurpose,
    comparison: Comparison,
}

impl Prover<'_> {
    fn run_all_scenarios(&mut self, early_run: Option<EarlyRun>) -> Result<(), Box<TrialFailure>> {
        let base = self.find_base_scenario(early_run)?;
        self.vary_operator_and_inputs(base)?;
        self.vary_leftover_modes(base)
    }

    /// Adds the outcome of one scenario to the comparison.
    fn record(&mut self, scenario: Scenario, outcome: TrialOutcome) -> Result<(), Box<TrialFailure>> {
        tracing::debug!(?scenario, is_match = outcome.result.is_ok(), "compared the programs under a scenario");
        let gap = outcome.result?;
        self.comparison.widest_gap = self.comparison.widest_gap.max(gap);
        self.comparison.matching_scenarios.push(scenario);
        Ok(())
    }

    /// Runs the first scenario, in which the tool starts away from the work origin. If the programs differ there, or
    /// the reference cannot run from there, tries again from the work origin. Returns the scenario that the later
    /// ones are based on.
    fn find_base_scenario(&mut self, early_run: Option<EarlyRun>) -> Result<Scenario, Box<TrialFailure>> {
        let off_origin = first_scenario(&self.trial);
        let outcome = match early_run {
            Some(early_run) if early_run.is_valid_for(&self.trial, off_origin) => early_run.outcome,
            Some(_) => {
                tracing::debug!("running the first scenario again, because it was based on a wrong guess");
                self.trial.run(off_origin, "")
            }
            None => self.trial.run(off_origin, ""),
        };
        let reference_runs_off_origin = !outcome.reference_has_errors;
        let off_origin_result = self.record(off_origin, outcome);
        if off_origin_result.is_ok() && reference_runs_off_origin {
            return Ok(off_origin);
        }

        let at_origin = Scenario { start: StartPosition::WorkOrigin, ..off_origin };
        self.record(at_origin, self.trial.run(at_origin, ""))?;
        if let Err(failure) = off_origin_result {
            if self.purpose == ProofPurpose::Exact && reference_runs_off_origin {
                return Err(failure);
            }
            self.comparison.warnings.push(assumed_start_warning(*failure, self.purpose));
        }
        Ok(at_origin)
    }

    fn vary_operator_and_inputs(&mut self, base: Scenario) -> Result<(), Box<TrialFailure>> {
        for scenario in operator_and_input_scenarios(&self.trial, base) {
            let outcome = self.trial.run(scenario, &scenario.to_string());
            // A program need not accept every input value. If the reference fails on one, the scenario proves nothing.
            if outcome.reference_has_errors && scenario.inputs != InputValues::Unset {
                tracing::debug!(inputs = ?scenario.inputs, "skipped a scenario, because the reference fails with these inputs");
                continue;
            }
            self.record(scenario, outcome)?;
        }
        Ok(())
    }

    /// Runs a scenario for each mode that an earlier job may have left in force, such as G91 or G20.
    fn vary_leftover_modes(&mut self, base: Scenario) -> Result<(), Box<TrialFailure>> {
        for group in PERSISTENT_GROUPS {
            let Some(code) = self.leftover_code_to_try(group) else { continue };
            let scenario = Scenario { leftover_group: Some(group), ..base };
            let outcome = self.trial.run(scenario, &format!(" if the last job left {code} in force"));
            let Err(failure) = self.record(scenario, outcome) else { continue };
            // Hardly any job uses absolute arc centres, so a template that does not cancel them gets only a warning.
            if self.purpose != ProofPurpose::Compare && group != Group::Centers {
                return Err(failure);
            }
            let warning = failure.in_second.reclassify(Severity::Warning, DiagnosticCode::AssumedMode);
            self.comparison.warnings.push(*warning.hint("state the mode at the top of the program"));
        }
        Ok(())
    }

    /// The G code of `group` that an earlier job may have left in force, if that could make the programs differ.
    fn leftover_code_to_try(&self, group: Group) -> Option<String> {
        let first_dialect = &self.trial.reference_side().control.dialect;
        let second_dialect = &self.trial.tested.control.dialect;
        let first_usage = self.trial.reference.facts().mode_usage;
        let second_usage = self.trial.tested.facts.mode_usage;
        let first_mode = if first_usage.relies_on(group) { leftover_mode(group, first_dialect) } else { None };
        let second_mode = if second_usage.relies_on(group) { leftover_mode(group, second_dialect) } else { None };
        let is_ever_stated = first_usage.is_stated(group) || second_usage.is_stated(group);

        let (dialect, mode) = match (first_mode, second_mode) {
            // Both programs run entirely in the leftover mode, so it affects them equally.
            (Some(_), Some(_)) if !is_ever_stated => return None,
            (_, Some(mode)) => (second_dialect, mode),
            (Some(mode), None) if self.purpose == ProofPurpose::Compare => (first_dialect, mode),
            // A generated program that states a mode which its reference does not state is safer, not wrong.
            _ => return None,
        };
        let code = dialect.g.find_by(|meaning| {
            meaning.kind == mode && (mode != G::WorkOffset || meaning.number() == Some(LEFTOVER_WORK_OFFSET))
        })?;
        Some(code.to_string())
    }
}

/// The scenario in which the tool starts away from the work origin and every unknown has a distinct value.
fn first_scenario(trial: &Trial) -> Scenario {
    let rotary = trial.reference.facts().rotary_axes() | trial.tested.facts.rotary_axes();
    let wear = trial.reference_side().control.dialect.has_wear_table() && trial.tested.control.dialect.has_wear_table();
    Scenario {
        start: StartPosition::Elsewhere,
        unknowns: UnknownValues::Distinct { rotary, wear },
        ..Scenario::for_writing()
    }
}

/// The scenarios that vary what the operator and the machine do during the run.
fn operator_and_input_scenarios(trial: &Trial, base: Scenario) -> Vec<Scenario> {
    let first = &trial.reference.facts().flow;
    let second = &trial.tested.facts.flow;
    let mut scenarios = Vec::new();

    let switches = first.block_skips.union(second.block_skips);
    for switch in switches.iter() {
        scenarios.push(Scenario { block_skips: BlockSkipMask::of(switch), ..base });
    }
    if switches.iter().count() > 1 {
        scenarios.push(Scenario { block_skips: BlockSkipMask::ALL, ..base });
    }
    if first.has_pauses || second.has_pauses {
        scenarios.push(Scenario { operator_stops_spindle: true, ..base });
    }
    // A second pass does not start at the work origin. If the programs match only from there, the user has already
    // been warned, and a second pass would fail for the same reason.
    let reference_repeats = first.end == Some(Stop::Repeat) && matches!(trial.reference, Reference::Program(_));
    if reference_repeats && base.start == StartPosition::Elsewhere {
        scenarios.push(Scenario { runs_second_pass: true, ..base });
    }
    if first.reads_inputs || second.reads_inputs {
        for inputs in [InputValues::On, InputValues::Positive, InputValues::Negative] {
            scenarios.push(Scenario { inputs, ..base });
        }
    }
    scenarios
}

/// The warning for programs that match only if the tool starts at the work origin.
fn assumed_start_warning(failure: TrialFailure, purpose: ProofPurpose) -> Diagnostic {
    let message = match purpose {
        ProofPurpose::Compare => "the programs match only if the tool starts at the work origin",
        ProofPurpose::Exact | ProofPurpose::Port => {
            "this move depends on where the tool starts, and was calculated for a start at the work origin"
        }
    };
    let warning = failure.in_first.reclassify(Severity::Warning, DiagnosticCode::AssumedStart);
    *warning.with_message(message).hint("move every axis to an absolute position before this block")
}
