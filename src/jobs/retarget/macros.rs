//! Ports a program so that its subprograms, variables and loops stay editable.

use std::collections::BTreeSet;

use super::copying::with_files_beside;

use super::result::Retargeted;
use super::retargeter::{ProgramRole, Retargeter};
use super::source::{CheckedSource, DOUBTS};
use super::trials::{TrialPair, TrialRecord};
use super::varying::vary_parameters;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, Severity, warning};
use crate::dialect::{G, MacroSyntax};
use crate::interp::{PlainInterpreter, Program, SourceFiles};
use crate::jobs::common::fail_on_errors;
use crate::machine::Control;
use crate::structure::{SourceKind, Translation, TranslationRequest, no_rule, translate};
use crate::toolpath::VariableId;
use crate::verify::{ProofPurpose, Runner, Waivers, check_and_prove};

/// The value for the proof of a variable that the program needs and no machine file gives.
const ASSUMED_INPUT: f64 = 1.0;

pub enum MacroFailure {
    /// Something in the program has no translation with its variables in it. The program may still be evaluated.
    NoRule(Box<Diagnostic>),
    Refused(Error),
}

impl From<Error> for MacroFailure {
    fn from(refusal: Error) -> MacroFailure {
        MacroFailure::Refused(refusal)
    }
}

impl MacroFailure {
    /// A library cannot be evaluated, because only its callers have its values.
    pub fn into_library_refusal(self) -> Error {
        match self {
            MacroFailure::Refused(refusal) => refusal,
            MacroFailure::NoRule(reason) if reason.kind != DiagnosticCode::ValuesFrozen => {
                let kind = reason.kind;
                reason.reclassify(Severity::Error, kind).into()
            }
            MacroFailure::NoRule(reason) => {
                let message = format!(
                    "this subroutine cannot be ported without a call that gives its arguments: {}",
                    reason.message
                );
                let hint = "port a program that calls it, which is then evaluated with that call's values";
                reason.reclassify(Severity::Error, DiagnosticCode::CannotPort).with_message(message).hint(hint).into()
            }
        }
    }
}

impl Retargeter {
    pub(super) fn may_keep_structure(&self, source: CheckedSource) -> bool {
        let constructs = source.facts.constructs;
        let has_variables =
            constructs.has_macro_statements || source.diagnostic_codes().contains(&DiagnosticCode::UnknownValue);
        let has_calls = constructs.has_calls && self.target.dialect.syntax.macros != MacroSyntax::None;
        (has_variables || has_calls) && !self.flat
    }

    /// Translates the source's text. `sources` receives the files that it calls.
    pub(super) fn translate<'a>(
        &'a self,
        source: CheckedSource<'a>,
        source_warnings: &'a BTreeSet<DiagnosticCode>,
        kind: SourceKind,
        sources: &mut SourceFiles<'a>,
    ) -> Result<Translation, MacroFailure> {
        if self.target.dialect.syntax.macros == MacroSyntax::None {
            return Err(MacroFailure::NoRule(
                sources.located(no_rule(format!("{} has no variables", self.target.dialect.name))),
            ));
        }
        let machine = &source.runner.control.machine;
        let control = PlainInterpreter::new(&self.source.dialect, machine);
        let role = if kind == SourceKind::Program { ProgramRole::Main } else { ProgramRole::Part };
        let porter = self.porter(source, source_warnings, role, &control.executor);
        let request = TranslationRequest {
            kind,
            dialects: self.dialects(),
            machine,
            source: control,
            porter,
            printer: self.printer(),
        };
        translate(request, sources).map_err(|reason| MacroFailure::NoRule(sources.located(reason)))
    }

    pub(super) fn port_macro(&self, source: CheckedSource, output: &str) -> Result<Retargeted, MacroFailure> {
        let program = source.runner.program;
        let source_warnings = source.diagnostic_codes();
        let mut sources = SourceFiles::new(program, &source.runner.control.machine.subprogram_folders);
        self.require_no_reliance_on_rounding(source).map_err(|reason| MacroFailure::NoRule(sources.located(reason)))?;
        let translation = self.translate(source, &source_warnings, SourceKind::Program, &mut sources)?;

        // A variable whose value only the machine knows is no doubt here, because the port reads it there too.
        let doubts: Vec<DiagnosticCode> =
            DOUBTS.into_iter().filter(|kind| *kind != DiagnosticCode::UnknownValue).collect();
        let warnings = translation.notes.warnings.iter().map(|warning| (**warning).clone()).collect();
        let diagnostics = self.combine_diagnostics(source, warnings, &doubts, &sources)?;
        let pair = self.trial_pair(source.runner, &translation, &sources, output);
        // The source may take other branches with the values that the proof assumes for its inputs.
        let runner = Runner { control: &pair.controls[0], ..source.runner };
        let report = runner.check();
        fail_on_errors(report.diagnostics)?;
        let base = CheckedSource { runner, facts: &report.facts, ..source };
        let mut ported =
            self.proven(base, Runner::new(&pair.controls[1], &pair.programs[1]), pair.waivers.clone(), diagnostics)?;
        let mut record = TrialRecord::starting_with(source.facts, &sources, ported.comparison.clone());
        vary_parameters(&pair, source, &mut record)?;

        let read_blocks = &translation.notes.read_blocks;
        let (kept, left): (Vec<_>, Vec<_>) =
            source.facts.flow.unreached.iter().partition(|part| read_blocks.range(part.bytes.clone()).next().is_some());
        let is_kept = |line: u32| kept.iter().any(|part| (part.first_line..=part.last_line).contains(&line));
        ported
            .diagnostics
            .retain(|diagnostic| diagnostic.kind != DiagnosticCode::NeverRuns || !diagnostic.line.is_some_and(is_kept));
        self.add_translation(source, &translation, record, &sources, &mut ported);
        self.add_parts(source, &left, &mut ported, output);
        tracing::debug!(program = program.name, "ported with its variables, loops and calls");
        Ok(ported)
    }

    /// LinuxCNC compares and rounds without a tolerance, so a rounding error can give a loop one more pass there than
    /// elsewhere.
    fn require_no_reliance_on_rounding(&self, source: CheckedSource) -> Result<(), Box<Diagnostic>> {
        let target_tolerance = self.target.dialect.syntax.order_within;
        if self.source.dialect.syntax.order_within >= target_tolerance {
            return Ok(());
        }
        let mut control = source.runner.control.clone();
        control.dialect.syntax.order_within = target_tolerance;
        let tolerant = Runner { control: &control, ..source.runner };
        match check_and_prove(source.checked_program(), tolerant, ProofPurpose::Exact, Waivers::default()).comparison {
            Some(comparison) if comparison.difference.is_none() => Ok(()),
            _ => Err(no_rule("its moves depend on a rounding error that the target would not make")),
        }
    }

    /// The two programs and their controls, as the proof runs them.
    pub(super) fn trial_pair<'t>(
        &self,
        source: Runner,
        translation: &'t Translation,
        sources: &'t SourceFiles,
        output: &str,
    ) -> TrialPair<'t> {
        let mut source_control = source.control.clone();
        for input in translation.interface.inputs.iter().filter(|input| input.must_be_set) {
            source_control.machine.variables.entry(input.source_name.clone()).or_insert(ASSUMED_INPUT);
        }
        if translation.notes.has_guarded_probes {
            let_probes_miss(&mut source_control);
        }
        let mut target_control = self.target.clone().with_plain_tool_changes();
        let given = &source_control.machine.variables;
        let value_of =
            |name: &str| given.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| *value);
        let interface = &translation.interface;
        let numbered = interface.aliases.iter().map(|(id, (own, _))| (id, own)).chain(&interface.counterparts);
        let names = numbered.map(|(id, own): (&VariableId, &VariableId)| (*id, own.to_string()));
        let names = names.chain(interface.inputs.iter().map(|input| (input.target_id, input.source_name.clone())));
        target_control.machine.variables =
            names.filter_map(|(id, name)| Some((id.to_string(), value_of(&name)?))).collect();
        target_control.machine.proof_overrides.aliases.clone_from(&interface.aliases);
        target_control.machine.subprogram_folders.clear();

        let mut files = translation.files.iter();
        let main = Program::from_generated_text(output, files.next().map(|file| file.text.clone()).unwrap_or_default());
        let port = with_files_beside(main, files.filter_map(|file| Some((file.name.as_deref()?, file.text.clone()))));
        TrialPair {
            controls: [source_control, target_control],
            programs: [source.program.with_text(&source.program.name, source.program.text.clone()), port],
            waivers: Waivers { origin_shifts: translation.notes.has_folded_local_offset, ..Waivers::default() },
            translation,
            sources,
        }
    }

    /// Fills in the text, the changes and the proof of a macro's port.
    pub(super) fn add_translation(
        &self,
        source: CheckedSource,
        translation: &Translation,
        record: TrialRecord,
        sources: &SourceFiles,
        ported: &mut Retargeted,
    ) {
        let (comparison, missed) = record.finish(translation, sources);
        ported.comparison = comparison;
        if let Some((location, outcome)) = missed.first() {
            let message =
                format!("no trial run made this condition {outcome}, so that branch is translated but not proven");
            let mut unproven =
                warning(DiagnosticCode::NeverRuns, message).at(*location).hint("review that part of the port");
            unproven.repeats = missed.len() as u64 - 1;
            ported.diagnostics.push(*sources.located(unproven));
        }
        ported.subprograms = sources.subprograms().to_vec();
        let mut facts = source.facts.clone();
        facts.flow.subprograms.clone_from(&ported.subprograms);
        ported.changes.extend(CheckedSource { facts: &facts, ..source }.describe(&translation.notes.changes));
        ported.changes.extend_from_slice(&translation.renamed);
        let [main, others @ ..] = &translation.files[..] else { return };
        ported.text.clone_from(&main.text);
        ported.files = others.iter().filter_map(|file| Some((file.name.clone()?, file.text.clone()))).collect();
        if self.options.maps_lines {
            ported.source_lines.clone_from(&main.source_lines);
            ported.each_change = translation.notes.changes.by_location.clone().unwrap_or_default();
        }
    }
}

/// The port raises its own alarm when a probe misses, so its probing moves are compared with ones that may miss.
fn let_probes_miss(control: &mut Control) {
    let codes = &mut control.dialect.g;
    if let Some(code) = codes.find_by(|meaning| meaning.kind == G::ModalProbe && meaning.arguments.is_empty())
        && let Some(mut meaning) = codes.get(code).cloned()
    {
        meaning.arguments.push("may_miss".to_owned());
        codes.set(code, meaning);
    }
}

/// Says that the program was evaluated, and why.
pub(super) fn evaluated_warning(reason: Box<Diagnostic>) -> Diagnostic {
    let message = format!(
        "the program's calls, loops and variables cannot be kept, so it is evaluated with its present values and written as plain blocks: {}",
        reason.message
    );
    *reason
        .reclassify(Severity::Warning, DiagnosticCode::ValuesFrozen)
        .with_message(message)
        .hint("port it again after each change of a value")
}

/// Says why a program that cannot be evaluated could not stay a macro either, unless the cause is the same.
pub(super) fn note_on_variables(reason: Box<Diagnostic>) -> Option<Diagnostic> {
    if reason.kind != DiagnosticCode::ValuesFrozen {
        return None;
    }
    let message = format!("its variables cannot stay editable either: {}", reason.message);
    Some(*reason.reclassify(Severity::Note, DiagnosticCode::ValuesFrozen).with_message(message))
}
