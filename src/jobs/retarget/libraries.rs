//! Ports a file of macros that has no main program, and proves it with generated callers.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::callers::{CALLER_MODES, MacroCallPlan, empty_macro};
use super::macros::MacroFailure;
use super::result::Retargeted;
use super::retargeter::Retargeter;
use super::source::CheckedSource;
use super::trials::{MacroTrialOutcome, TrialPair, TrialRecord, TrialValues};
use super::values::ValueChooser;
use super::varying::{MAX_BLOCKS, MAX_TRIALS, TRIALS_PER_VALUE, choose_values, describe, refusal};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error};

use crate::files::MemoryFiles;
use crate::interp::{Program, SourceFiles};
use crate::machine::ProgramName;
use crate::structure::{LibraryMacro, SourceKind, ValueHints, no_rule};
use crate::verify::{ProgramFacts, Report, Runner};

/// How many sets of arguments are tried, to find one with which a macro runs.
const MAX_GUESSES: usize = 300;
/// How many blocks a macro's loops may add to one trial.
const MAX_WORK: u64 = 20_000;

/// The first trial in which a macro ran to its end.
struct SampleCall {
    values: Vec<Option<f64>>,
    inputs: Vec<(usize, f64)>,
    reports: [Report; 2],
}

impl Retargeter {
    pub(super) fn port_library(
        &self,
        runner: Runner,
        kind: SourceKind,
        output: &str,
    ) -> Result<Retargeted, MacroFailure> {
        if kind == SourceKind::IdleProgram {
            let message = "this program defines subroutines, but ends without calling one, so it does nothing";
            let hint = "to port them as a library, remove the M2, or name the file after one of them, as in NAME.ngc";
            return Err(MacroFailure::Refused(
                error(DiagnosticCode::CannotPort, message).in_file(&runner.program.name).hint(hint).into(),
            ));
        }

        let mut sources = SourceFiles::new(runner.program, &runner.control.machine.subprogram_folders);
        if self.flat {
            return Err(MacroFailure::NoRule(sources.located(no_rule("--flat leaves no variables"))));
        }
        let facts = ProgramFacts::default();
        let source = CheckedSource { runner, facts: &facts, diagnostics: &[] };
        let no_warnings = BTreeSet::new();
        let translation = self.translate(source, &no_warnings, kind, &mut sources)?;
        let mut pair = self.trial_pair(runner, &translation, &sources, output);
        self.add_missing_macros(&mut pair);

        let mut record = None;
        let mut samples = Vec::new();
        for called in &translation.interface.macros {
            samples.push(self.prove_macro(&pair, called, &mut record)?);
        }
        let (Some(record), Some(SampleCall { reports: [source_report, port_report], .. })) =
            (record, samples.into_iter().next())
        else {
            return Err(MacroFailure::NoRule(sources.located(no_rule("it has no macro that a program can call"))));
        };
        let warnings = translation.notes.warnings.iter().map(|warning| (**warning).clone()).collect();
        let source = CheckedSource { facts: &source_report.facts, ..source };
        let diagnostics = self.combine_diagnostics(source, warnings, &[], &sources)?;
        let mut ported = self.result(port_report, record.comparison().clone(), diagnostics);
        self.add_translation(source, &translation, record, &sources, &mut ported);
        ported.changes.push(
            "the file is a macro library, so it was proven with generated calls; the summary is of the first"
                .to_owned(),
        );
        ported.library_file_name = translation.files.first().and_then(|file| file.name.clone());
        ported.shared_variables.clone_from(&translation.interface.shared_names);
        tracing::debug!(program = runner.program.name, "ported as a macro library");
        Ok(ported)
    }

    /// Puts a macro that does nothing beside each program, for each one that the library calls and that was not found.
    fn add_missing_macros(&self, pair: &mut TrialPair) {
        let missing = &pair.translation.interface.missing_macros;
        if missing.is_empty() {
            return;
        }
        let mut source_files: Vec<(PathBuf, Vec<u8>)> =
            pair.sources.subprograms().iter().map(|file| (PathBuf::from(&file.name), file.text.clone())).collect();
        let mut target_files: Vec<(PathBuf, Vec<u8>)> = pair
            .translation
            .files
            .iter()
            .skip(1)
            .filter_map(|file| Some((file.name.clone()?.into(), file.text.clone())))
            .collect();
        let folder = pair.programs[0]
            .path
            .as_deref()
            .and_then(Path::parent)
            .map(|folder| folder.strip_prefix(".").unwrap_or(folder).to_owned())
            .unwrap_or_default();
        for called in missing {
            let (name, text) = empty_macro(&self.source.dialect, &called.source_name);
            source_files.push((folder.join(name), text));
            let (name, text) = empty_macro(&self.target.dialect, &ProgramName::Number(called.target_number));
            target_files.push((name.into(), text));
        }
        pair.programs[0].path = Some(folder.join("main"));
        for (program, files) in pair.programs.iter_mut().zip([source_files, target_files]) {
            *program = Program {
                files: Arc::new(MemoryFiles(files)),
                ..program.with_text(&program.name, program.text.clone())
            };
        }
    }

    /// Finds arguments with which a macro runs, and then varies them together with its parameters and its caller's modes.
    fn prove_macro(
        &self,
        pair: &TrialPair,
        called: &LibraryMacro,
        record: &mut Option<TrialRecord>,
    ) -> Result<SampleCall, Error> {
        let interface = &pair.translation.interface;
        let mut chooser = ValueChooser::new(&interface.thresholds);
        let sample = self.find_sample_call(pair, called, &mut chooser, record)?;
        let value_count = called.arguments.len() + interface.parameters.len() + interface.inputs.len();
        let block_count = sample.reports[0].facts.flow.added_block_count
            + pair.translation.files.iter().map(|file| file.source_lines.len() as u64).sum::<u64>();
        let trial_count =
            (MAX_BLOCKS / (block_count + 1) / interface.macros.len() as u64).clamp(6, MAX_TRIALS as u64) as usize;
        for trial in 0..trial_count {
            let is_covered =
                record.as_ref().is_some_and(|record| record.missed_branches(pair.translation, pair.sources).is_empty());
            if trial >= TRIALS_PER_VALUE * (value_count + 2) && is_covered {
                break;
            }
            let (rarity, boldness) = ValueChooser::plan(trial, value_count);
            let mut plan = MacroCallPlan {
                called,
                values: sample.values.clone(),
                modes: Vec::new(),
                cuts_afterwards: chooser.one_in(2),
            };
            for (argument, value) in called.arguments.iter().zip(&mut plan.values) {
                if argument.is_optional && chooser.one_in(3) {
                    *value = None;
                } else if chooser.one_in(rarity) {
                    *value = value.map(|usual| chooser.vary(usual, &argument.hints, boldness));
                }
            }
            for [usual, other] in CALLER_MODES {
                let is_assumed =
                    pair.translation.notes.assumed_modes.iter().any(|assumed| [usual, other].contains(assumed));
                if !is_assumed
                    && self.source.dialect.g.has(other)
                    && self.target.dialect.g.has(other)
                    && chooser.one_in(4)
                {
                    plan.modes.push(other);
                }
            }
            let mut values = choose_values(interface, rarity * 2, boldness, &mut chooser);
            values.inputs.splice(..0, sample.inputs.iter().copied());
            let _outcome = self.run_call(pair, &plan, values, record)?;
        }
        Ok(sample)
    }

    fn find_sample_call(
        &self,
        pair: &TrialPair,
        called: &LibraryMacro,
        chooser: &mut ValueChooser,
        record: &mut Option<TrialRecord>,
    ) -> Result<SampleCall, Error> {
        let mut first_error = None;
        let mut best: Option<SampleCall> = None;
        for guess in 0..MAX_GUESSES {
            // The defaults in comments are tried first, but they may not be enough to run with.
            let mut value_of = |hints: &ValueHints| match hints.usual {
                Some(usual) if guess < MAX_GUESSES / 2 => usual,
                _ => chooser.guess(hints),
            };
            let values: Vec<Option<f64>> =
                called.arguments.iter().map(|argument| Some(value_of(&argument.hints))).collect();
            let inputs: Vec<(usize, f64)> =
                pair.translation.interface.inputs.iter().map(|input| value_of(&input.hints)).enumerate().collect();
            let plan = MacroCallPlan { called, values: values.clone(), modes: Vec::new(), cuts_afterwards: false };
            match self.run_call(
                pair,
                &plan,
                TrialValues { inputs: inputs.clone(), ..TrialValues::default() },
                record,
            )? {
                Ok(reports) => {
                    // A run that ends inside the macro has probably been stopped by a test of its arguments.
                    let has_returned = reports[0].facts.flow.last_line as usize
                        > pair.programs[0].text.split(|byte| *byte == b'\n').count();
                    best = Some(SampleCall { values, inputs, reports });
                    if has_returned {
                        break;
                    }
                }
                Err(error) => first_error = first_error.or(error),
            }
        }
        best.ok_or_else(|| {
            let message = "this subroutine cannot be proven, because no generated call runs without an error";
            let hint = "port a program that calls it with real arguments";
            let refusal = error(DiagnosticCode::CannotPort, message).in_file(&pair.programs[0].name).hint(hint);
            Error::input([*refusal].into_iter().chain(first_error).collect())
        })
    }

    /// Returns the reports if the call suits the macro, and otherwise the error that it gave.
    fn run_call(
        &self,
        pair: &TrialPair,
        plan: &MacroCallPlan,
        mut values: TrialValues,
        record: &mut Option<TrialRecord>,
    ) -> Result<Result<[Report; 2], Option<Diagnostic>>, Error> {
        values.callers = Some(plan.callers(pair.translation, self.dialects()));
        tracing::trace!(callers = ?values.callers, "trying a call");
        // A macro may read an input or a probe with any arguments.
        match pair.run(&values, MAX_WORK, &BTreeSet::from([DiagnosticCode::UnknownValue])) {
            MacroTrialOutcome::Matched(matched) => {
                let (reports, comparison) = *matched;
                match record {
                    Some(record) => record.add(&reports[0].facts, pair.sources, comparison),
                    None => *record = Some(TrialRecord::starting_with(&reports[0].facts, pair.sources, comparison)),
                }
                Ok(Ok(reports))
            }
            MacroTrialOutcome::Unsuitable(error) => Ok(Err(error)),
            MacroTrialOutcome::Differs(difference) => {
                let mut described = vec![format!("the call `{}`", plan.source_call(&self.source.dialect))];
                described.extend(
                    plan.modes
                        .iter()
                        .filter_map(|mode| Some(format!("{} in force", self.source.dialect.g.find(*mode)?))),
                );
                described.extend(describe(&values, &pair.translation.interface));
                Err(refusal(difference, &described))
            }
        }
    }
}
