//! Ports a program with its subprograms, variables and loops alive.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::proving::CheckedSource;
use super::result::Retargeted;
use super::retargeter::Retargeter;
use super::varying::{FileLine, Parameter, ProgramPair, ProofFailure, vary};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, Severity, SourceLocation, warning};
use crate::dialect::{Dialect, MacroSyntax, VariableKind};
use crate::files::MemoryFiles;
use crate::interp::{Interpreter, Program};
use crate::machine::Control;
use crate::port::Porter;
use crate::structure::{LiftRequest, Lifter, MOST_BLOCKS, Printed, Remedy, freeze, print};
use crate::toolpath::VariableId;
use crate::verify::Waivers;

/// With more frozen parameters than this, little of a macro is left.
const MOST_FROZEN: usize = 8;

/// The files of a port, the main program's first.
#[derive(Default)]
struct Bundle {
    files: Vec<(String, String)>,
    /// For each line of the main file, the place that it comes from.
    source_lines: Vec<SourceLocation>,
    /// For each routine, its file and the line before its first.
    starts: Vec<(usize, u32)>,
}

impl Bundle {
    fn add(&mut self, file: usize, line: &str, place: SourceLocation) {
        self.files[file].1.extend([line, "\n"]);
        self.source_lines.extend((file == 0).then_some(place));
    }

    fn lines_in(&self, file: usize) -> u32 {
        if file == 0 { self.source_lines.len() as u32 } else { self.files[file].1.lines().count() as u32 }
    }

    /// The main program, which finds the others and nothing on the disk.
    fn program(&self) -> Program {
        let others = self.files[1..].iter().map(|(name, text)| (PathBuf::from(name), text.clone().into_bytes()));
        let (name, text) = &self.files[0];
        Program {
            path: Some("main".into()),
            files: Arc::new(MemoryFiles(others.collect())),
            ..Program::from_generated_text(name, text.clone().into_bytes())
        }
    }
}

/// The first error of a refusal, as the reason why the structure is not kept.
fn reason(refusal: Error) -> Box<Diagnostic> {
    refusal
        .diagnostics
        .into_iter()
        .find(Diagnostic::is_error)
        .map_or_else(|| warning(DiagnosticCode::ValuesFrozen, ""), Box::new)
}

impl Retargeter {
    pub(super) fn may_keep_structure(&self, source: CheckedSource) -> bool {
        let constructs = source.facts.constructs;
        let has_any = constructs.has_macro_statements || constructs.has_calls;
        (has_any || source.causes().contains(&DiagnosticCode::UnknownValue))
            && !constructs.has_local_calls
            && !constructs.has_contour_cycles
            && !self.flat
            && !self.options.expand_cycles
            && self.target.dialect.syntax.macros != MacroSyntax::None
    }

    /// The error says why the program has to be written out.
    pub(super) fn structured(&self, source: CheckedSource, output: &str) -> Result<Retargeted, Box<Diagnostic>> {
        let (machine, options) = (&source.runner.control.machine, self.write_options(source.facts));
        let (known_doubts, mut run) = (source.causes(), source.runner.interpreter());
        let writer = self.writer(machine, options);
        if writer.shaped().any() {
            return Err(run.sequencer.sources.located(warning(
                DiagnosticCode::ValuesFrozen,
                "a template can only be given numbers, not variables",
            )));
        }
        let programs = source.facts.flow.subprograms.iter().map(AsRef::as_ref).chain([source.runner.program]);
        if programs.map(|program| memchr::memchr_iter(b'\n', &program.text).count()).sum::<usize>() > MOST_BLOCKS {
            return Err(run
                .sequencer
                .sources
                .located(warning(DiagnosticCode::ValuesFrozen, format!("it has more than {MOST_BLOCKS} lines"))));
        }
        let porter = Porter::new(self.config(source, &known_doubts), writer);
        let (mut written, visits) = porter.visit(&mut run);
        // A live variable takes its value on the machine, and leaves it there.
        let said: Vec<Diagnostic> =
            source.said.iter().filter(|found| found.kind != DiagnosticCode::UnknownValue).cloned().collect();
        written.left_behind.clear();
        let (waivers, mut diagnostics) =
            self.gather(CheckedSource { said: &said, ..source }, &written, &run).map_err(reason)?;
        let mut request = LiftRequest {
            remedy: Remedy::None,
            states_slack: false,
            source: &self.source.dialect,
            target: &self.target.dialect,
            visits: &visits,
            has_folder: self.has_folder,
        };
        diagnostics.extend(source.said.iter().filter(|found| found.kind == DiagnosticCode::UnknownValue).cloned());
        let mut setbacks = BTreeMap::<SourceLocation, String>::new();
        let (ours, theirs) = (&self.source.dialect.syntax, &self.target.dialect.syntax);
        let (mut may_state_slack, mut stated_for) = (ours.equal_within > theirs.equal_within, None);
        loop {
            let lifted = Lifter::lift(request, &mut run.sequencer.sources).and_then(|mut structure| {
                let frozen = freeze(&mut structure, &setbacks.keys().copied().collect())?;
                Ok((print(structure, &self.target.dialect, self.options.maps_lines)?, frozen))
            });
            let (printed, frozen) = lifted.map_err(|fault| run.sequencer.sources.located(fault))?;
            let mut said: Vec<Diagnostic> = frozen
                .iter()
                .map(|(name, place)| frozen_variable(name, *place, setbacks.get(place)))
                .chain(self.cautions(&printed))
                .collect();
            run.sequencer.sources.locate(&mut said);
            let ProofFailure { parameter, fault } = match self.proven_alive(
                source,
                (printed, &run),
                (waivers.clone(), [diagnostics.clone(), said].concat()),
                output,
            ) {
                Ok(ported) => return Ok(ported),
                Err(failure) => failure,
            };
            // The slack stays only if it mends the fault that it was stated for.
            if std::mem::take(&mut may_state_slack) {
                (request.states_slack, stated_for) = (true, parameter);
                continue;
            }
            request.states_slack &= stated_for != parameter;
            match (parameter, request.remedy) {
                (Some(place), _) if setbacks.len() < MOST_FROZEN && !setbacks.contains_key(&place) => {
                    _ = setbacks.insert(place, fault.message)
                }
                (None, Remedy::None) => request.remedy = Remedy::Complete,
                (None, Remedy::Complete) => request.remedy = Remedy::WorkOut,
                _ => return Err(fault),
            }
        }
    }

    /// What the port rests on that no run can show.
    fn cautions(&self, printed: &Printed) -> Vec<Diagnostic> {
        let (source, target) = (&self.source.dialect, &self.target.dialect);
        let lasts = |id: VariableId| target.variable(id).is_some_and(|run| run.meaning.has_argument("lasting"));
        let lost = printed.aliases.iter().filter(|(id, (_, is_lasting))| *is_lasting && !lasts(**id)).map(|(id, _)| {
            warning(
                DiagnosticCode::SideEffect,
                format!(
                    "{id} must keep its value after power-off, and on {} that depends on the machine's set-up",
                    target.name
                ),
            )
            .hint("list it in the parameter file")
        });
        let is_position = |id: &&VariableId| {
            source
                .variable(**id)
                .is_some_and(|run| matches!(run.meaning.kind, VariableKind::Position | VariableKind::Probe))
        };
        let positions =
            printed.system.values().filter(is_position).take(usize::from(source.name != target.name)).map(|id| {
                warning(
                    DiagnosticCode::SideEffect,
                    format!("{id} is assumed to be the position of the tool's tip on both controls"),
                )
                .hint("some controls include the tool's length in it; try the program in the air first")
            });
        let rank = |dialect: &Dialect, id: VariableId| dialect.variable(id).map(|run| id.0 - run.first);
        let strays = printed
            .aliases
            .iter()
            .filter(|(new, (old, is_lasting))| *is_lasting && *new != old && rank(source, *old) != rank(target, **new));
        let strays = strays.map(|(new, (old, _))| {
            warning(
                DiagnosticCode::SideEffect,
                format!("{old} has no fixed counterpart on {}, so it becomes {new}", target.name),
            )
            .hint("if another program uses that variable, list it in reserved_variables")
        });
        printed.warnings.iter().cloned().chain(lost).chain(strays).chain(positions).map(|fault| *fault).collect()
    }

    fn proven_alive(
        &self,
        source: CheckedSource,
        (printed, run): (Printed, &Interpreter),
        (waivers, diagnostics): (Waivers, Vec<Diagnostic>),
        output: &str,
    ) -> Result<Retargeted, ProofFailure> {
        let (bundle, target) = (self.bundle(&printed, output), self.with_variables(&printed));
        let mut ported = self
            .proven(source, (&target, bundle.program()), waivers.clone(), diagnostics)
            .map_err(|refusal| ProofFailure { fault: reason(refusal), parameter: None })?;
        let pair = ProgramPair {
            controls: [source.runner.control.clone(), target],
            programs: [source.runner.program, &bundle.program()],
            waivers,
        };
        let missed = vary(pair, source, &parameters(&printed, &bundle, run), &printed, &mut ported.comparison)?;
        ported.diagnostics.extend(missed.first().map(|(place, holds)| {
            let fact = format!(
                "no trial run made this condition {}, so that branch is translated but not proven",
                if *holds { "true" } else { "false" }
            );
            let fault =
                Diagnostic { repeats: missed.len() as u64 - 1, ..*warning(DiagnosticCode::NeverRuns, fact).at(*place) };
            *run.sequencer.sources.located(Box::new(fault).hint("review that part of the port"))
        }));
        ported.subprograms = run.sequencer.sources.subprograms().to_vec();
        let mut facts = source.facts.clone();
        facts.flow.subprograms = ported.subprograms.clone();
        let source = CheckedSource { facts: &facts, ..source };
        ported.changes.extend(source.describe(&printed.changes));
        ported.changes.extend((!printed.renamed.is_empty()).then(|| printed.renamed.join(", ")));
        if printed.uses_angles
            && [&self.source, &self.target].iter().any(|control| control.dialect.output.degrees_assumed)
        {
            ported.changes.push(
                "the angles of trigonometric functions are assumed to be degrees; the manual does not say".to_owned(),
            );
        }
        ported.each_change = printed.changes.by_location.unwrap_or_default();
        ported.source_lines = if self.options.maps_lines { bundle.source_lines } else { Vec::new() };
        ported.files = bundle.files.into_iter().skip(1).map(|(name, text)| (name, text.into_bytes())).collect();
        let is_lifted = |at: usize| printed.stretches.iter().any(|stretch| stretch.contains(&at));
        let (lifted, left) = source.facts.flow.unreached.iter().partition::<Vec<_>, _>(|part| {
            is_lifted(part.bytes.start) && !printed.uncalled.iter().any(|at| part.bytes.contains(at))
        });
        let is_kept = |line: u32| lifted.iter().any(|part| (part.first_line..=part.last_line).contains(&line));
        ported.diagnostics.retain(|found| found.kind != DiagnosticCode::NeverRuns || !found.line.is_some_and(is_kept));
        self.add_parts(source, &left, &mut ported, output);
        Ok(ported)
    }

    /// The target, with the values that the source's machine holds under their new numbers.
    fn with_variables(&self, printed: &Printed) -> Control {
        let mut target = self.target.clone().with_plain_tool_changes();
        let given = |id: VariableId| {
            self.source
                .machine
                .variables
                .iter()
                .find(|(key, _)| VariableId::parse(key) == Some(id))
                .map(|(_, value)| *value)
        };
        let moved = printed.aliases.iter().map(|(new, (old, _))| (new, old)).chain(&printed.system);
        target.machine.variables = moved.filter_map(|(new, old)| Some((new.to_string(), given(*old)?))).collect();
        target.machine.proof_overrides.aliases.clone_from(&printed.aliases);
        target.machine.subprogram_folders.clear();
        target
    }

    fn bundle(&self, printed: &Printed, output: &str) -> Bundle {
        let (dialect, texts) = (&self.target.dialect, &printed.texts);
        let mut bundle = Bundle {
            files: vec![(output.to_owned(), String::new())],
            starts: vec![(0, 0); texts.len()],
            ..Bundle::default()
        };
        let (has_o_words, marks) =
            (dialect.syntax.macros == MacroSyntax::OWords, dialect.output.tape_marks.then_some("%"));
        marks.iter().for_each(|mark| bundle.add(0, mark, SourceLocation::default()));
        let mut order: Vec<usize> = (0..texts.len()).collect();
        // An O-word's subroutine is defined before its call.
        order.rotate_left(usize::from(has_o_words));
        for index in order {
            let is_apart = index > 0 && self.has_folder && !has_o_words;
            let file = if is_apart { bundle.files.len() } else { 0 };
            if is_apart {
                bundle.files.push((dialect.output.subprogram_file_name(texts[index].number), String::new()));
                marks.iter().for_each(|mark| bundle.add(file, mark, SourceLocation::default()));
            }
            bundle.starts[index] = (file, bundle.lines_in(file));
            texts[index].lines.iter().for_each(|(line, place)| bundle.add(file, line, *place));
            marks.iter().filter(|_| is_apart).for_each(|mark| bundle.add(file, mark, SourceLocation::default()));
        }
        marks.iter().for_each(|mark| bundle.add(0, mark, SourceLocation::default()));
        bundle
    }
}

/// Each number that a setter may edit, with its line in the source and its lines in the port.
fn parameters(printed: &Printed, bundle: &Bundle, run: &Interpreter) -> Vec<Parameter> {
    let mut all = BTreeMap::<SourceLocation, Parameter>::new();
    for (text, (file, before)) in printed.texts.iter().zip(&bundle.starts) {
        for (rank, value) in &text.parameters {
            let place = text.lines[*rank].1;
            let source: FileLine = (run.sequencer.sources.get(place.file).name.clone(), place.line);
            let parameter =
                all.entry(place).or_insert(Parameter { place, value: *value, spots: [vec![source], Vec::new()] });
            parameter.spots[1].push((bundle.files[*file].0.clone(), before + *rank as u32 + 1));
        }
    }
    all.into_values().collect()
}

/// `difference` is what a trial with another value showed.
fn frozen_variable(name: &str, place: SourceLocation, difference: Option<&String>) -> Diagnostic {
    let fact = match difference {
        Some(difference) => format!("{name} was replaced by its value: {difference}"),
        None => format!("{name} affects a block that had to be expanded, so it was replaced by its value"),
    };
    *warning(DiagnosticCode::ValuesFrozen, fact).at(place).hint("to change it, edit the source and port it again")
}

/// Says why a program that cannot be written out could not stay a macro either, unless that is for the same fault.
pub(super) fn not_alive(why: Box<Diagnostic>) -> Option<Diagnostic> {
    let fact = format!("its variables cannot stay editable either: {}", why.message);
    matches!(why.kind, DiagnosticCode::ValuesFrozen | DiagnosticCode::UnknownValue)
        .then(|| *why.reclassify(Severity::Note, DiagnosticCode::ValuesFrozen).with_message(fact))
}

/// Says that the program is written out, and why.
pub(super) fn frozen(why: Box<Diagnostic>) -> Diagnostic {
    let fact = format!(
        "the program's calls, loops and variables cannot be kept, so it is evaluated with its present values and written as plain blocks: {}",
        why.message
    );
    *why.reclassify(Severity::Warning, DiagnosticCode::ValuesFrozen)
        .with_message(fact)
        .hint("port it again after each change of a value")
}
