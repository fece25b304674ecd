//! Holds a port's text against its source, and gathers what is to be said of it.

use std::collections::{BTreeMap, BTreeSet};

use super::result::Retargeted;
use super::retargeter::Retargeter;
use super::source::CheckedSource;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, Severity, error, warning};
use crate::post::WriterLog;
use crate::toolpath::{ControlFeature, MachineSpecificBlocks};
use crate::verify::{CheckedProof, Comparison, ProgramFacts, ProofPurpose, Report, Runner, Waivers, check_and_prove};

/// What the target or its machine file may add to the messages, such as a speed that its spindle lacks.
const TARGETS_OWN: [DiagnosticCode; 7] = {
    use DiagnosticCode::*;
    [SpindleRange, TooFast, LookAhead, Compensation, NotInManual, BadWord, BadProfile]
};

impl Retargeter {
    /// Checks a port, and compares it with its source. The result has no text yet. `diagnostics` has no error.
    pub(super) fn proven(
        &self,
        source: CheckedSource,
        port: Runner,
        waivers: Waivers,
        mut diagnostics: Vec<Diagnostic>,
    ) -> Result<Retargeted, Error> {
        let CheckedProof { report, comparison } =
            check_and_prove(source.checked_program(), port, ProofPurpose::Port, waivers);
        let is_new = |found: &Diagnostic| source.diagnostics.iter().all(|known| known.kind != found.kind);
        let on_target = |found: &Diagnostic| Diagnostic {
            message: format!("on {}, {}", port.control.dialect.name, found.message),
            ..found.clone()
        };
        // The proof compares compensation by its meaning, so it would not see a corner that the control cannot look past.
        let is_fatal =
            |found: &&Diagnostic| found.is_error() || (found.kind == DiagnosticCode::LookAhead && is_new(found));
        let errors: Vec<Diagnostic> = report
            .diagnostics
            .iter()
            .filter(is_fatal)
            .map(|found| Diagnostic { severity: Severity::Error, ..on_target(found) })
            .collect();
        let (Some(mut comparison), true) = (comparison, errors.is_empty()) else {
            return Err(Error::input([diagnostics, errors].concat()));
        };
        if let Some(difference) = comparison.difference.take() {
            diagnostics.push(*Box::new(difference).hint(self.hint_for_difference(source)));
            return Err(Error::input(diagnostics));
        }
        diagnostics.extend_from_slice(&comparison.warnings);
        diagnostics.extend(
            report.diagnostics.iter().filter(|found| TARGETS_OWN.contains(&found.kind) && is_new(found)).map(on_target),
        );
        Ok(Retargeted {
            subprograms: source.facts.flow.subprograms.clone(),
            ..self.result(report, comparison, diagnostics)
        })
    }

    fn hint_for_difference(&self, source: CheckedSource) -> &'static str {
        if source.facts.flow.block_skips.any() {
            "a block with `/` may change a part that had to be expanded or evaluated; if so, remove the slash or the block"
        } else if self.may_keep_structure(source) {
            "--flat writes the program with its present values as plain blocks, which may not differ"
        } else {
            "the move may depend on where the tool happens to be, for example after homing: move Z to a known position first. \
             Otherwise the target or a template cannot make this move"
        }
    }

    /// A result with no text yet. `report` is from the check of the port.
    pub(super) fn result(&self, report: Report, comparison: Comparison, diagnostics: Vec<Diagnostic>) -> Retargeted {
        Retargeted {
            text: Vec::new(),
            diagnostics,
            changes: self.dropped.clone(),
            summary: report.summary,
            tolerance: comparison.tolerance,
            comparison,
            source_lines: Vec::new(),
            each_change: BTreeSet::new(),
            subprograms: Vec::new(),
            needs: report.facts.requirements,
            files: Vec::new(),
            library_file_name: None,
            shared_variables: BTreeMap::new(),
        }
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
/// With `replaces_source`, a variable that is set from what only the machine knows must not be lost.
pub fn waive(output: &WriterLog, replaces_source: bool) -> (Waivers, Vec<Box<Diagnostic>>) {
    let said = output.left_behind.iter().map(|(lasting, place)| {
        let id = lasting.id;
        let fault = match (lasting.depends_on_machine, replaces_source) {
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
