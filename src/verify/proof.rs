//! Chooses the scenarios that could tell two programs apart, and runs both under each.
//!
//! The first scenario has everything odd at once, so a plain program needs only one run. Each of the others changes
//! one thing that one of the programs is known to touch. They are the same on every run.

use std::collections::BTreeSet;
use std::fmt;

use super::effects::Waivers;
use super::trial::{CheckedProgram, Failure, Outcome, Reference, Trial};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Severity, format_count, format_number};
use crate::dialect::{Dialect, G, Group};
use crate::machine::{
    BlockSkipMask, InputValues, PERSISTENT_GROUPS, Scenario, StartPosition, UnknownValues, leftover_mode,
};
use crate::toolpath::{ControlFeature, Stop};

/// What the second program is to the first, which decides what a difference means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ProofPurpose {
    /// It must do the same from any start and in any mode.
    Exact,
    /// It was worked out from the first, so it may rest on where the tool starts, with a warning.
    Port,
    /// It is another's work. What shows only from an unusual start or mode is a warning.
    Compare,
}

/// The outcome of comparing two programs that both run.
#[derive(Debug, Clone)]
pub struct Comparison {
    /// How far apart the paths may be and still count as alike, in millimetres.
    pub tolerance: f64,
    /// How far apart they were found.
    pub widest_gap: f64,
    /// The first difference, placed in the second program and naming its place in the first.
    pub difference: Option<Diagnostic>,
    /// Where that is, in work coordinates.
    pub difference_position: Option<[f64; 3]>,
    pub warnings: Vec<Diagnostic>,
    /// Cycles or compensation were compared by their meaning.
    pub is_compared_by_meaning: bool,
    /// The scenarios under which they agree.
    scenarios: Vec<Scenario>,
    /// With a macro's parameters varied: how many of the ways that its conditions can go were taken, and of how many.
    pub(crate) branch_coverage: Option<BranchCoverage>,
}

#[derive(Debug, Clone, Copy)]
pub struct BranchCoverage {
    pub taken: usize,
    pub total: usize,
}

impl Comparison {
    /// What was tried, as "3 scenarios, with block skip on and off".
    pub fn coverage(&self) -> String {
        let any = |test: fn(&Scenario) -> bool| self.scenarios.iter().any(test);
        let varied = [
            (any(|scenario| scenario.block_skips.any()), "block skip on and off"),
            (any(|scenario| scenario.operator_stops_spindle), "the spindle stopped at pauses"),
            (any(|scenario| scenario.runs_second_pass), "a second pass"),
            (any(|scenario| scenario.inputs != InputValues::Unset), "other inputs and variables"),
            (any(|scenario| scenario.leftover_group.is_some()), "modes left by another job"),
        ];
        let varied = [(self.branch_coverage.is_some(), "other values of its parameters")].into_iter().chain(varied);
        let varied: Vec<&str> = varied.filter_map(|(tried, what)| tried.then_some(what)).collect();
        let with = if varied.is_empty() { String::new() } else { format!(", with {}", varied.join(", ")) };
        let branches = self
            .branch_coverage
            .filter(|branches| branches.total > 0)
            .map_or(String::new(), |BranchCoverage { taken, total: all }| {
                format!("; {taken} of {all} branches were taken")
            });
        format!("{}{with}{branches}", format_count(self.scenarios.len(), "scenario"))
    }

    /// Counts the scenarios of another comparison of the same two programs.
    pub(crate) fn merge(&mut self, other: Comparison) {
        self.scenarios.extend(other.scenarios);
        self.widest_gap = self.widest_gap.max(other.widest_gap);
    }

    /// Takes in a scenario's outcome, and gives its failure.
    fn take(&mut self, scenario: Scenario, outcome: Outcome) -> Option<Box<Failure>> {
        let gap = outcome.result.map(|gap| self.widest_gap = self.widest_gap.max(gap));
        self.scenarios.extend(gap.is_ok().then_some(scenario));
        gap.err()
    }

    fn fail(mut self, failure: Box<Failure>) -> Comparison {
        self.difference_position = Some(failure.difference.at);
        self.difference = Some(*failure.fault);
        self
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(difference) = &self.difference {
            return difference.fmt(f);
        }
        let (tolerance, gap) = (format_number(self.tolerance), self.widest_gap);
        writeln!(
            f,
            "the programs move alike, within {tolerance} mm (the widest gap is {gap:.4} mm), and leave the same behind"
        )?;
        writeln!(f, "they were run under {}", self.coverage())?;
        if self.is_compared_by_meaning {
            writeln!(
                f,
                "cycles and compensation were compared by their meaning; a back-off or a corner that the control chooses may differ"
            )?;
        }
        Ok(())
    }
}

pub fn prove<'a>(
    meant: Reference<'a>,
    written: CheckedProgram<'a>,
    purpose: ProofPurpose,
    waivers: Waivers,
) -> Comparison {
    prove_with_early_run(meant, written, purpose, waivers, None)
}

/// The first scenario, run before the second program has been checked.
pub struct HeadStart {
    scenario: Scenario,
    terms: (BTreeSet<ControlFeature>, f64),
    outcome: Outcome,
}

/// `written` has facts that are only guessed. The proof uses the outcome if it would have run the same trial.
pub fn run_first_scenario_early<'a>(meant: Reference<'a>, written: CheckedProgram<'a>, waivers: Waivers) -> HeadStart {
    let (trial, scenario) = (Trial::new(meant, written, waivers), first_scenario(&meant, &written));
    HeadStart { scenario, outcome: trial.run(scenario, ""), terms: (trial.neutral, trial.tolerance) }
}

fn first_scenario(meant: &Reference, written: &CheckedProgram) -> Scenario {
    let first = if let Reference::Program(side) = meant { side } else { written };
    let rotary = meant.facts().rotary_axes() | written.facts.rotary_axes();
    let wear = first.control.dialect.has_wear() && written.control.dialect.has_wear();
    Scenario {
        start: StartPosition::Elsewhere,
        unknowns: UnknownValues::Distinct { rotary, wear },
        ..Scenario::for_writing()
    }
}

pub fn prove_with_early_run<'a>(
    meant: Reference<'a>,
    written: CheckedProgram<'a>,
    purpose: ProofPurpose,
    waivers: Waivers,
    head_start: Option<HeadStart>,
) -> Comparison {
    let trial = Trial::new(meant, written, waivers);
    let dialects =
        [if let Reference::Program(side) = meant { side } else { written }, written].map(|side| &side.control.dialect);
    let mut comparison = Comparison {
        tolerance: trial.tolerance,
        widest_gap: 0.0,
        difference: None,
        difference_position: None,
        warnings: Vec::new(),
        is_compared_by_meaning: !trial.neutral.is_empty(),
        scenarios: Vec::new(),
        branch_coverage: None,
    };
    let mut usual = first_scenario(&meant, &written);
    let head_start =
        head_start.filter(|run| run.scenario == usual && run.terms == (trial.neutral.clone(), trial.tolerance));
    let elsewhere = head_start.map_or_else(|| trial.run(usual, ""), |run| run.outcome);
    let is_sound = !elsewhere.first_fails;
    let failure = comparison.take(usual, elsewhere);
    if failure.is_some() || !is_sound {
        usual.start = StartPosition::WorkOrigin;
        if let Some(failure) = comparison.take(usual, trial.run(usual, "")) {
            return comparison.fail(failure);
        }
        match failure {
            Some(failure) if purpose == ProofPurpose::Exact && is_sound => return comparison.fail(failure),
            Some(failure) => comparison.warnings.push(assumed_start(*failure, purpose)),
            None => {}
        }
    }
    for scenario in variations(usual, &meant, &written) {
        let outcome = trial.run(scenario, &scenario.to_string());
        // Not every value suits a program, and what it does with one that it cannot take is of no account.
        if !(outcome.first_fails && scenario.inputs != InputValues::Unset)
            && let Some(failure) = comparison.take(scenario, outcome)
        {
            return comparison.fail(failure);
        }
    }
    for group in PERSISTENT_GROUPS {
        let Some(code) = left_over_code(group, &meant, &written, dialects, purpose) else { continue };
        let scenario = Scenario { leftover_group: Some(group), ..usual };
        match comparison.take(scenario, trial.run(scenario, &format!(" if the last job left {code} in force"))) {
            // Hardly any job uses absolute centres, so a template that does not cancel them is only queried.
            Some(failure) if purpose != ProofPurpose::Compare && group != Group::Centers => {
                return comparison.fail(failure);
            }
            Some(failure) => {
                let fault = failure.fault.reclassify(Severity::Warning, DiagnosticCode::AssumedMode);
                comparison.warnings.push(*fault.hint("state the mode at the top of the program"));
            }
            None => {}
        }
    }
    comparison
}

fn assumed_start(failure: Failure, purpose: ProofPurpose) -> Diagnostic {
    let fact = match purpose {
        ProofPurpose::Compare => "the programs are alike only if the tool starts at the work origin",
        _ => "this move depends on where the tool starts, and was worked out from the work origin",
    };
    *failure
        .in_first
        .reclassify(Severity::Warning, DiagnosticCode::AssumedStart)
        .with_message(fact)
        .hint("send every axis to a position before it")
}

/// The scenarios that change what the operator and the machine do during the run.
fn variations(usual: Scenario, meant: &Reference, written: &CheckedProgram) -> Vec<Scenario> {
    let (first, second) = (meant.facts(), written.facts);
    let (switches, mut scenarios) = (first.flow.block_skips.union(second.flow.block_skips), Vec::new());
    scenarios.extend(switches.iter().map(|switch| Scenario { block_skips: BlockSkipMask::of(switch), ..usual }));
    if switches.iter().count() > 1 {
        scenarios.push(Scenario { block_skips: BlockSkipMask::ALL, ..usual });
    }
    if first.flow.has_pauses || second.flow.has_pauses {
        scenarios.push(Scenario { operator_stops_spindle: true, ..usual });
    }
    // One that is alike only from the work origin has been queried, and its second pass starts elsewhere.
    if first.flow.end == Some(Stop::Repeat)
        && matches!(meant, Reference::Program(_))
        && usual.start == StartPosition::Elsewhere
    {
        scenarios.push(Scenario { runs_second_pass: true, ..usual });
    }
    if first.flow.reads_inputs || second.flow.reads_inputs {
        scenarios.extend(
            [InputValues::On, InputValues::Positive, InputValues::Negative].map(|inputs| Scenario { inputs, ..usual }),
        );
    }
    scenarios
}

/// The code that a job may have left in force in a group, if that could tell the programs apart.
fn left_over_code(
    group: Group,
    meant: &Reference,
    written: &CheckedProgram,
    dialects: [&Dialect; 2],
    purpose: ProofPurpose,
) -> Option<String> {
    let usages = [meant.facts().mode_usage, written.facts.mode_usage];
    let left_on = |side: usize| leftover_mode(group, dialects[side]).filter(|_| usages[side].relies_on(group));
    // Text that was written from the first is only the safer for stating a mode that the first leaves open.
    let (side, mode) = match (left_on(0), left_on(1)) {
        (Some(_), Some(_)) if !usages.iter().any(|usage| usage.is_stated(group)) => return None,
        (_, Some(mode)) => (1, mode),
        (Some(mode), None) if purpose == ProofPurpose::Compare => (0, mode),
        _ => return None,
    };
    let is_second_offset = |number: Option<u32>| mode != G::WorkOffset || number == Some(2);
    dialects[side]
        .g
        .find_by(|meaning| meaning.kind == mode && is_second_offset(meaning.number()))
        .map(|code| code.to_string())
}
