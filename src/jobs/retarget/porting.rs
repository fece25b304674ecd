//! Checks a source, and chooses how it is ported.

use super::macros::{MacroFailure, evaluated_warning, note_on_variables};
use super::proving::{machine_bound, waive};
use super::result::Retargeted;
use super::retargeter::{ProgramRole, Retargeter};
use super::source::{CheckedSource, DOUBTS};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, Severity};
use crate::dialect::MacroSyntax;
use crate::interp::{Program, SourceFiles};
use crate::jobs::common::fail_on_errors;
use crate::machine::{BlockSkipMask, Control, Machine, Scenario};
use crate::port::{PortedRun, port_run};
use crate::structure::{SourceKind, classify};
use crate::verify::{Report, Runner};

impl Retargeter {
    /// `output` is what messages call the result.
    pub fn retarget(&self, program: &Program, output: &str) -> Result<Retargeted, Error> {
        let ported = self.port(program, output, ProgramRole::Main)?;
        match self.renumber {
            Some(step) => self.renumbered(ported, program, step, output),
            None => Ok(ported),
        }
    }

    pub(super) fn port(&self, program: &Program, output: &str, role: ProgramRole) -> Result<Retargeted, Error> {
        // The travel of the source's machine does not limit the target's.
        let tables = [&self.source.machine, &self.target.machine];
        let machine = Machine { travel: [None; 6], ..self.source.machine.with_tables_from(tables) };
        let control = Control { machine, ..self.source.clone() };
        let runner = Runner { control: &control, program, scenario: Scenario::for_writing() };

        let may_be_library =
            role == ProgramRole::Main && self.replaces_source && !self.changes_nothing && !self.is_for_subprogram;
        let kind = if may_be_library { classify(program, &control.dialect) } else { SourceKind::Program };
        if kind != SourceKind::Program {
            match self.port_library(runner, kind, output) {
                Err(MacroFailure::NoRule(_)) if self.can_run_without_caller(kind) => {}
                result => return result.map_err(MacroFailure::into_library_refusal),
            }
        }

        let Report { diagnostics, facts, .. } = runner.check();
        if facts.flow.looks_like_subprogram && !self.is_for_subprogram && self.replaces_source {
            tracing::debug!(
                program = program.name,
                "porting as a subprogram: it ends with M99 and sets no tool or speed"
            );
            return self.for_subprogram().port(program, output, role);
        }
        let mut diagnostics = fail_on_errors(diagnostics)?;
        if facts.flow.block_skips.any() {
            diagnostics.extend(problems_with_block_skip(&runner, &diagnostics));
            diagnostics = fail_on_errors(diagnostics)?;
        }
        self.port_checked(CheckedSource { runner, facts: &facts, diagnostics: &diagnostics }, output, role)
    }

    /// A subprogram needs no arguments, and a machine file can supply those of a macro.
    fn can_run_without_caller(&self, kind: SourceKind) -> bool {
        kind == SourceKind::SubprogramLibrary
            || (!self.source.machine.variables.is_empty() && !self.dialects().source_has_o_words())
    }

    fn port_checked(&self, source: CheckedSource, output: &str, role: ProgramRole) -> Result<Retargeted, Error> {
        let name = &source.runner.program.name;
        if self.changes_nothing && (source.facts.flow.subprograms.is_empty() || self.has_folder) {
            tracing::debug!(program = name, "copying the program: the source and the target are the same");
            return self.unchanged(source, output);
        }
        let mut why_evaluated = None;
        if role == ProgramRole::Main && self.may_keep_structure(source) {
            match self.port_macro(source, output) {
                Ok(ported) => return Ok(ported),
                Err(MacroFailure::Refused(refusal)) => return Err(refusal),
                // The run reaches nothing, so the port would be empty only because of this error.
                Err(MacroFailure::NoRule(reason))
                    if reason.kind != DiagnosticCode::ValuesFrozen && !source.facts.motion.axes.any() =>
                {
                    return Err(MacroFailure::NoRule(reason).into_library_refusal());
                }
                Err(MacroFailure::NoRule(reason)) => why_evaluated = Some(reason),
            }
        }
        tracing::debug!(
            program = name,
            reason = why_evaluated.as_ref().map(|reason| &reason.message),
            "writing the port from a run"
        );
        match self.port_from_run(source, output, role) {
            Ok(mut ported) => {
                ported.diagnostics.extend(why_evaluated.map(evaluated_warning));
                Ok(ported)
            }
            Err(_) if self.changes_nothing => self.unchanged(source, output),
            Err(mut refusal) => {
                if self.target.dialect.syntax.macros != MacroSyntax::None {
                    refusal.diagnostics.extend(why_evaluated.and_then(note_on_variables));
                }
                Err(refusal)
            }
        }
    }

    fn port_from_run(&self, source: CheckedSource, output: &str, role: ProgramRole) -> Result<Retargeted, Error> {
        let source_warnings = source.diagnostic_codes();
        let mut run = source.runner.interpreter();
        let porter = self.porter(source, &source_warnings, role, &run.executor);
        let PortedRun { written, reached } = port_run(porter, self.printer(), &mut run);

        let (waivers, side_effects) = waive(&written.log, self.replaces_source);
        let mut found = written.log.diagnostics.clone().into_vec();
        found.extend(machine_bound(written.log.machine_specific).chain(side_effects).map(|diagnostic| *diagnostic));
        let diagnostics = self.combine_diagnostics(source, found, &DOUBTS, &run.sequencer.sources)?;
        let target = self.target.clone().with_plain_tool_changes();
        let program = Program::from_generated_text(output, written.text);
        let mut ported = self.proven(source, Runner::new(&target, &program), waivers, diagnostics)?;
        ported.text = program.into_text();
        ported.changes.extend(source.describe(&written.log.changes));
        ported.source_lines = written.source_lines;
        ported.each_change = written.log.changes.by_location.unwrap_or_default();
        if role == ProgramRole::Main && self.replaces_source {
            let parts: Vec<_> = source.facts.flow.unreached.iter().filter(|part| part.bytes.start >= reached).collect();
            self.add_parts(source, &parts, &mut ported, output);
        }
        Ok(ported)
    }

    /// Returns the source's diagnostics and those `found` while porting it, unless there is an error among them. The
    /// source's warnings of the kinds in `doubts` count as errors.
    pub(super) fn combine_diagnostics(
        &self,
        source: CheckedSource,
        mut found: Vec<Diagnostic>,
        doubts: &[DiagnosticCode],
        sources: &SourceFiles,
    ) -> Result<Vec<Diagnostic>, Error> {
        // The writer explains better what is wrong with an unknown M code.
        let mut all: Vec<Diagnostic> = source
            .diagnostics
            .iter()
            .filter(|diagnostic| diagnostic.kind != DiagnosticCode::UnknownMCode)
            .cloned()
            .collect();
        for diagnostic in all.iter_mut().filter(|diagnostic| doubts.contains(&diagnostic.kind)) {
            diagnostic.severity = Severity::Error;
        }
        found.extend(
            self.kept_shift(source.facts)
                .into_iter()
                .chain(self.loosened_taps(source.facts))
                .map(|diagnostic| *diagnostic),
        );
        found.retain(|new| !all.iter().any(|known| known.is_error() && known.location == new.location));
        sources.locate(&mut found);
        all.extend(found);
        all.sort_by_key(|diagnostic| (diagnostic.location.is_none(), diagnostic.location));
        fail_on_errors(all)
    }
}

/// The errors of a run with block skip on, and the doubts that only such a run has.
fn problems_with_block_skip(runner: &Runner, known: &[Diagnostic]) -> Vec<Diagnostic> {
    let scenario = Scenario { block_skips: BlockSkipMask::ALL, ..runner.scenario };
    let mut problems = Runner { scenario, ..*runner }.check().diagnostics;
    problems.retain(|problem| {
        let is_known = known.iter().any(|other| other.kind == problem.kind && other.location == problem.location);
        problem.is_error() || (DOUBTS.contains(&problem.kind) && !is_known)
    });
    for problem in &mut problems {
        problem.message = format!("with block skip on, {}", problem.message);
    }
    problems
}
