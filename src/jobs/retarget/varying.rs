//! Proves a macro's port with other values of its parameters, until each condition has gone both ways.

use std::collections::BTreeSet;

use super::proving::CheckedSource;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Severity, SourceLocation, format_number};
use crate::interp::Program;
use crate::machine::Control;
use crate::structure::Printed;
use crate::verify::{BranchCoverage, CheckedProgram, Comparison, ProofPurpose, Reference, Runner, Waivers, prove};

const MOST_TRIALS: u64 = 200;
/// The blocks that all trials together may run, about.
const MOST_BLOCKS: u64 = 1_500_000;
/// A trial may do so many times the work of the program as it stands, or else the least work.
const MORE_WORK: u64 = 4;
const LEAST_WORK: u64 = 10_000;
/// A value that the target refuses stops it with an alarm, which is no wrong move.
const OUT_OF_RANGE: [DiagnosticCode; 3] = [DiagnosticCode::BadWord, DiagnosticCode::BadCycle, DiagnosticCode::BadArc];

/// A file's name, and a line of it.
pub type FileLine = (String, u32);

/// A failed proof, with the parameter whose edit showed it.
pub struct ProofFailure {
    pub fault: Box<Diagnostic>,
    pub parameter: Option<SourceLocation>,
}

/// The ways that conditions went.
type Branches = BTreeSet<(SourceLocation, bool)>;

pub struct Parameter {
    pub place: SourceLocation,
    /// For the arguments of a call, which all grow by the value of a trial, 0.
    pub value: f64,
    /// In the source, and in the port.
    pub spots: [Vec<FileLine>; 2],
}

pub struct ProgramPair<'a> {
    pub controls: [Control; 2],
    pub programs: [&'a Program; 2],
    pub waivers: Waivers,
}

impl ProgramPair<'_> {
    /// Gives nothing if the value does not suit the program.
    fn trial(
        &mut self,
        parameter: &Parameter,
        value: f64,
        known: &BTreeSet<DiagnosticCode>,
    ) -> Result<Option<(Comparison, Branches)>, Box<Diagnostic>> {
        for (control, spots) in self.controls.iter_mut().zip(&parameter.spots) {
            control.machine.proof_overrides.edits = spots.iter().map(|spot| (spot.clone(), value)).collect();
        }
        let [first, second] = [0, 1].map(|side| Runner::new(&self.controls[side], self.programs[side]));
        let source = first.check();
        let fails = |found: &crate::diagnostic::Diagnostic| found.is_error() && found.kind != DiagnosticCode::Alarm;
        if source.diagnostics.iter().any(fails) {
            return Ok(None);
        }
        let port = second.check();
        let difference = match port.diagnostics.iter().find(|found| fails(found)) {
            Some(fault) if OUT_OF_RANGE.contains(&fault.kind) => return Ok(None),
            Some(fault) => fault.clone(),
            None => {
                let (meant, written) =
                    (CheckedProgram::new(&first, &source.facts), CheckedProgram::new(&second, &port.facts));
                let mut comparison =
                    prove(Reference::Program(meant), written, ProofPurpose::Port, self.waivers.clone());
                let Some(difference) = comparison.difference.take() else {
                    return Ok(Some((comparison, source.facts.flow.branches_taken)));
                };
                difference
            }
        };
        // What the two make of a value that the source's own check queries is of no account.
        if source.diagnostics.iter().any(|found| {
            ![DiagnosticCode::Alarm, DiagnosticCode::UnknownValue].contains(&found.kind)
                && found.severity == Severity::Warning
                && !known.contains(&found.kind)
        }) {
            return Ok(None);
        }
        let (file, line) = parameter.spots[0].first().cloned().unwrap_or_default();
        let mut fault = Box::new(difference);
        fault.message = format!("if {file}:{line} is edited ({}), {}", format_number(value), fault.message);
        Err(fault)
    }
}

/// A fraction, a whole step, a sign and a zero show most of what two controls compute differently.
fn other_values(value: f64) -> [f64; 5] {
    let fraction = ((value * 1.137 + 0.273) * 1000.0).round() / 1000.0;
    [fraction, -fraction, value + 1.0, 0.0, (value / 3.0).round() - 2.0]
}

/// Adds the trials to the comparison, and gives the ways that no condition went.
pub fn vary(
    mut pair: ProgramPair,
    source: CheckedSource,
    parameters: &[Parameter],
    printed: &Printed,
    comparison: &mut Comparison,
) -> Result<Vec<(SourceLocation, bool)>, ProofFailure> {
    let (facts, known) = (source.facts, source.causes());
    let most_work = (facts.flow.added_block_count * MORE_WORK).max(LEAST_WORK);
    pair.controls[0].machine.proof_overrides.max_work = Some(most_work);
    // A value that we chose may put a sum on the edge of a comparison, where only the last binary digit decides.
    let slack = pair.controls.iter().map(|control| control.dialect.syntax.order_within).fold(0.0, f64::max);
    pair.controls.iter_mut().for_each(|control| control.dialect.syntax.order_within = slack);
    let lines = printed.texts.iter().map(|text| text.lines.len() as u64).sum::<u64>();
    let trials = (MOST_BLOCKS / (facts.flow.added_block_count + lines + 1) / 4).clamp(2, MOST_TRIALS);
    let usual = (0..5).flat_map(|rank| {
        parameters.iter().map(move |parameter| (parameter, other_values(parameter.value)[rank], false))
    });
    let near = printed.thresholds.iter().flat_map(|threshold| [*threshold, threshold + 1.0, threshold - 1.0]);
    let aimed = near.flat_map(|value| parameters.iter().map(move |parameter| (parameter, value, true)));
    let (mut taken, all) = (facts.flow.branches_taken.clone(), 2 * printed.conditions.len());
    let count = |taken: &Branches| taken.iter().filter(|(place, _)| printed.conditions.contains(place)).count();
    for (parameter, value, is_aimed) in
        usual.chain(aimed).filter(|(parameter, value, _)| parameter.value != *value).take(trials as usize)
    {
        if is_aimed && count(&taken) == all {
            break;
        }
        if let Some((more, branches)) = pair
            .trial(parameter, value, &known)
            .map_err(|fault| ProofFailure { fault, parameter: Some(parameter.place) })?
        {
            comparison.merge(more);
            taken.extend(branches);
        }
    }
    comparison.branch_coverage =
        (!parameters.is_empty() || all > 0).then(|| BranchCoverage { taken: count(&taken), total: all });
    Ok(printed
        .conditions
        .iter()
        .flat_map(|place| [(*place, true), (*place, false)])
        .filter(|way| !taken.contains(way))
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::DiskFiles;
    use crate::machine::Setup;

    /// Whether some trial of the parameter on line 1 tells the two apart.
    fn is_caught(value: f64, [source, port]: [&str; 2], target: &str) -> bool {
        let programs = [source, port].map(|body| {
            Program::new("p", format!("#100={value:?}\nG21 G90 G17\nS900 M3\nG0 X0. Y0. Z0.\n{body}\nM30\n"))
        });
        let controls = ["fanuc-mill", target].map(|name| Control::new(&Setup::dialect(name), &DiskFiles).unwrap());
        let mut pair = ProgramPair { controls, programs: [&programs[0], &programs[1]], waivers: Waivers::default() };
        let parameter =
            Parameter { place: SourceLocation::line(1), value, spots: [0, 1].map(|_| vec![("p".to_owned(), 1)]) };
        assert!(pair.trial(&parameter, value, &BTreeSet::new()).unwrap().is_some(), "they are alike as they stand");
        other_values(value).into_iter().any(|other| pair.trial(&parameter, other, &BTreeSet::new()).is_err())
    }

    #[test]
    fn a_floor_for_a_fix_is_caught() {
        assert!(is_caught(7.5, ["G1 X[FIX[#100]] F99.", "G1 X[FIX[#100]] F99."], "linuxcnc"));
        assert!(!is_caught(7.5, ["G1 X[FIX[#100]] F99.", "G1 X[FIX[#100]] F99."], "adtech"));
    }

    #[test]
    fn a_half_frozen_variable_is_caught() {
        assert!(is_caught(4.0, ["G1 X#100 F99.\nY#100", "G1 X#100 F99.\nY4."], "fanuc-mill"));
    }

    #[test]
    fn a_wrong_branch_that_the_program_does_not_take_is_caught() {
        let with = |way: &str| format!("IF [#100 GT 0] GOTO 5\nG1 X{way} F99.\nN5 G1 Y3. F99.");
        assert!(is_caught(4.0, [&with("2."), &with("-2.")], "adtech"));
    }
}
