//! Holds a port's text against its source, and gathers what is to be said of it.

use std::collections::BTreeSet;

use super::result::Retargeted;
use super::retargeter::Retargeter;
use crate::diagnostic::{Changes, Diagnostic, DiagnosticCode, Error, SourceLocation, error, warning};
use crate::interp::Program;
use crate::machine::Control;
use crate::post::WrittenProgram;
use crate::toolpath::{ControlFeature, MachineSpecificBlocks};
use crate::verify::{
    CheckedProgram, ProgramFacts, ProofPurpose, Reference, Runner, Waivers, prove_with_early_run,
    run_first_scenario_early,
};

/// What the target or its machine file may add to the messages, such as a speed that its spindle lacks.
const TARGETS_OWN: [DiagnosticCode; 7] = {
    use DiagnosticCode::*;
    [SpindleRange, TooFast, LookAhead, Compensation, NotInManual, BadWord, BadProfile]
};

/// A source that has been checked.
#[derive(Clone, Copy)]
pub struct CheckedSource<'a> {
    pub runner: Runner<'a>,
    pub facts: &'a ProgramFacts,
    pub said: &'a [Diagnostic],
}

impl CheckedSource<'_> {
    pub fn causes(&self) -> BTreeSet<DiagnosticCode> {
        self.said.iter().map(|found| found.kind).collect()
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

impl Retargeter {
    /// `diagnostics` are what has been said so far, and hold no error.
    pub(super) fn proven(
        &self,
        source: CheckedSource,
        (target, program): (&Control, Program),
        waivers: Waivers,
        mut diagnostics: Vec<Diagnostic>,
    ) -> Result<Retargeted, Error> {
        let runner = Runner::new(target, &program);
        let meant = Reference::Program(CheckedProgram::new(&source.runner, source.facts));
        // A port mostly has the facts of its source.
        let (report, ahead) = match program.is_long() {
            true => runner.check_in_background(|| {
                Some(run_first_scenario_early(meant, CheckedProgram::new(&runner, source.facts), waivers.clone()))
            }),
            false => (runner.check(), None),
        };
        let is_new = |found: &Diagnostic| source.said.iter().all(|said| said.kind != found.kind);
        // The proof takes compensation by its meaning, so it would not see a corner that the control cuts blind.
        let refuses =
            |found: &Diagnostic| found.is_error() || (found.kind == DiagnosticCode::LookAhead && is_new(found));
        let on_target = |found: &Diagnostic| Diagnostic {
            message: format!("on {}, {}", target.dialect.name, found.message),
            ..found.clone()
        };
        if report.diagnostics.iter().any(refuses) {
            let errors = report.diagnostics.iter().filter(|found| refuses(found)).map(on_target);
            diagnostics
                .extend(errors.map(|found| Diagnostic { severity: crate::diagnostic::Severity::Error, ..found }));
            return Err(Error::input(diagnostics));
        }
        let comparison = prove_with_early_run(
            meant,
            CheckedProgram::new(&runner, &report.facts),
            ProofPurpose::Port,
            waivers,
            ahead,
        );
        if let Some(difference) = comparison.difference {
            let hint = match source.facts.flow.block_skips.any() {
                true => {
                    "a block with `/` may change a part that had to be expanded or evaluated; if so, remove the slash or the block"
                }
                false => {
                    "the move may depend on where the tool happens to be, for example after homing: move Z to a known position first. Otherwise the target or a template cannot make this move"
                }
            };
            diagnostics.push(*Box::new(difference).hint(hint));
            return Err(Error::input(diagnostics));
        }
        diagnostics.extend(comparison.warnings.iter().cloned());
        diagnostics.extend(
            report.diagnostics.iter().filter(|found| TARGETS_OWN.contains(&found.kind) && is_new(found)).map(on_target),
        );
        Ok(Retargeted {
            diagnostics,
            changes: self.dropped.clone(),
            summary: report.summary,
            tolerance: comparison.tolerance,
            comparison,
            source_lines: Vec::new(),
            each_change: Default::default(),
            subprograms: source.facts.flow.subprograms.clone(),
            needs: report.facts.requirements,
            files: Vec::new(),
            text: program.into_text(),
        })
    }

    /// Taps that only the source's control ties to the spindle.
    pub(super) fn loosened_taps(&self, facts: &ProgramFacts) -> Option<Box<Diagnostic>> {
        let taps = facts
            .motion
            .features
            .keys()
            .any(|feature| matches!(feature, ControlFeature::Hole(kind) if kind.is_tapping()));
        let fact =
            format!("these tapping cycles are rigid on the source control, but not on {}", self.target.dialect.name);
        let hint = "use a floating holder, or give --to-set rigid_taps=true if the target's taps are rigid too";
        (self.loosens_taps && taps).then(|| warning(DiagnosticCode::SideEffect, fact).hint(hint))
    }

    /// A shift that only the source's control undoes at the end.
    pub(super) fn kept_shift(&self, facts: &ProgramFacts) -> Option<Box<Diagnostic>> {
        let [ours, theirs] =
            [&self.source, &self.target].map(|control| control.dialect.rules.offsets.end_clears_position);
        let place = facts.first_position_set.filter(|_| ours && !theirs)?;
        let fact = format!(
            "the source control cancels this coordinate shift at the program's end, but {} may keep it",
            self.target.dialect.name
        );
        Some(
            warning(DiagnosticCode::SideEffect, fact)
                .at(place)
                .hint("home the machine before each run, or use a work offset"),
        )
    }
}

/// The effects of the source that the text does not have, each with the message that says so.
/// With `counters_matter`, a variable that is set from what only the machine knows must not be lost.
pub fn waive(output: &WrittenProgram, counters_matter: bool) -> (Waivers, Vec<Box<Diagnostic>>) {
    let said = output.left_behind.iter().map(|(lasting, place)| {
        let id = lasting.id;
        let fault = match (lasting.depends_on_machine, counters_matter) {
            (true, true) => error(
                DiagnosticCode::CannotPort,
                format!("{id} is set from a value that only the machine knows, so it cannot be evaluated for the port"),
            )
            .hint("remove the block, and keep the count or the result in another way"),
            _ => warning(
                DiagnosticCode::SideEffect,
                format!("the source leaves a value in {id} when it ends, but the port does not"),
            )
            .hint("if another program reads the variable, set it in that program"),
        };
        fault.at(*place)
    });
    let waivers = Waivers {
        origin_shifts: output.has_folded_local_offset,
        variables: output.left_behind.iter().map(|(lasting, _)| lasting.id).collect(),
        ..Waivers::default()
    };
    (waivers, said.collect())
}

/// What a program does that belongs to its own machine, and so cannot be written out as plain blocks.
pub fn machine_bound(blocks: MachineSpecificBlocks) -> impl Iterator<Item = Box<Diagnostic>> {
    let refusals = [
        (blocks.second_turret, "work on a second turret", "program those tools for the first turret"),
        (
            blocks.tool_change_macro,
            "the macro that changes tools",
            "remove it from [macros] in the machine file, so that the tool change stays an M06",
        ),
    ];
    refusals.into_iter().filter_map(|(location, what, hint)| {
        Some(error(DiagnosticCode::CannotPort, format!("{what} cannot be ported")).at(location?).hint(hint))
    })
}
