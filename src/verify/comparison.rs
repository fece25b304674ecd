//! The result of comparing two programs under all their scenarios, and its description for the user.

use std::fmt;

use crate::diagnostic::{Diagnostic, format_count, format_number};
use crate::machine::{InputValues, Scenario};

/// The result of comparing two programs, neither of which has errors of its own.
#[derive(Debug, Clone)]
pub struct Comparison {
    /// How far apart the paths may be and still match, in millimetres.
    pub tolerance: f64,
    /// The widest gap that was found between matching paths, in millimetres.
    pub widest_gap: f64,
    /// The first difference. It is located in the second program, and its message names the line of the first.
    pub difference: Option<Diagnostic>,
    /// Where the tool is at the first difference, in work coordinates.
    pub difference_position: Option<[f64; 3]>,
    pub warnings: Vec<Diagnostic>,
    /// Canned cycles or cutter compensation were compared by their meaning, not by each control's exact moves.
    pub is_compared_by_meaning: bool,
    /// The scenarios under which the programs match.
    pub(super) matching_scenarios: Vec<Scenario>,
    /// This is set when a macro was also compared with other values of its parameters.
    pub(crate) branch_coverage: Option<BranchCoverage>,
}

/// How many of a macro's branches were run. Each condition has two branches, one for true and one for false.
#[derive(Debug, Clone, Copy)]
pub struct BranchCoverage {
    pub taken: usize,
    pub total: usize,
}

impl Comparison {
    /// Describes what was tried, as in "3 scenarios, with block skip on and off".
    pub fn coverage(&self) -> String {
        let mut text = format_count(self.matching_scenarios.len(), "scenario");
        let variations = self.variations();
        if !variations.is_empty() {
            text += &format!(", with {}", variations.join(", "));
        }
        if let Some(BranchCoverage { taken, total }) = self.branch_coverage
            && total > 0
        {
            text += &format!("; {taken} of {total} branches were taken");
        }
        text
    }

    /// Names each thing that was varied between the scenarios.
    fn variations(&self) -> Vec<&'static str> {
        let scenarios = &self.matching_scenarios;
        let mut variations = Vec::new();
        if self.branch_coverage.is_some() {
            variations.push("other values of its parameters");
        }
        if scenarios.iter().any(|scenario| scenario.block_skips.any()) {
            variations.push("block skip on and off");
        }
        if scenarios.iter().any(|scenario| scenario.operator_stops_spindle) {
            variations.push("the spindle stopped at pauses");
        }
        if scenarios.iter().any(|scenario| scenario.runs_second_pass) {
            variations.push("a second pass");
        }
        if scenarios.iter().any(|scenario| scenario.inputs != InputValues::Unset) {
            variations.push("other inputs and variables");
        }
        if scenarios.iter().any(|scenario| scenario.leftover_group.is_some()) {
            variations.push("modes left by another job");
        }
        variations
    }

    /// Adds the scenarios and the widest gap of another comparison of the same two programs.
    pub(crate) fn merge(&mut self, other: Comparison) {
        self.matching_scenarios.extend(other.matching_scenarios);
        self.widest_gap = self.widest_gap.max(other.widest_gap);
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(difference) = &self.difference {
            return difference.fmt(f);
        }
        writeln!(
            f,
            "the programs move alike, within {} mm (the widest gap is {:.4} mm), \
             and leave the control in the same state",
            format_number(self.tolerance),
            self.widest_gap
        )?;
        writeln!(f, "they were run under {}", self.coverage())?;
        if self.is_compared_by_meaning {
            writeln!(
                f,
                "cycles and compensation were compared by their meaning; \
                 a back-off or a corner that the control chooses may differ"
            )?;
        }
        Ok(())
    }
}
