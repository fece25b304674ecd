//! Checks a source, and tries the ways of writing it, from the one that keeps most to the one that keeps least.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::proving::{CheckedSource, machine_bound, waive};
use super::result::Retargeted;
use super::retargeter::Retargeter;
use super::structured::{frozen, not_alive};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, Error, Severity, SourceLocation, warning};
use crate::files::MemoryFiles;
use crate::interp::{Interpreter, Program};
use crate::jobs::common::fail_on_errors;
use crate::machine::{BlockSkipMask, Control, Machine, Scenario};
use crate::port::{PortConfig, Porter, renumber};
use crate::post::{WriteOptions, WrittenProgram};
use crate::toolpath::ControlFeature;
use crate::verify::{CheckedProgram, ProofPurpose, Reference, Report, Runner, Waivers, prove};

/// What a check only queries, and a port or a restart must not guess at.
pub const DOUBTS: [DiagnosticCode; 3] =
    [DiagnosticCode::UnknownValue, DiagnosticCode::NoDecimalPoint, DiagnosticCode::UnusedWord];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Way {
    Keeping,
    /// Rotation, scaling, polar and corner words become coordinates.
    WorkingOut,
    /// Cycles become moves too.
    Expanding,
    /// The text is built from the steps of one run, and keeps no block as it was.
    Rebuilding,
}

/// The errors of a run with block skip on, and the doubts that only such a run has.
fn with_skips_on(runner: &Runner, said: &[Diagnostic]) -> Vec<Diagnostic> {
    let found = Runner { scenario: Scenario { block_skips: BlockSkipMask::ALL, ..runner.scenario }, ..*runner }
        .check()
        .diagnostics;
    let is_new = |found: &Diagnostic| {
        found.is_error()
            || (DOUBTS.contains(&found.kind)
                && said.iter().all(|other| (other.kind, other.location) != (found.kind, found.location)))
    };
    found
        .into_iter()
        .filter(is_new)
        .map(|found| Diagnostic { message: format!("with block skip on, {}", found.message), ..found })
        .collect()
}

impl Retargeter {
    /// `output` is what messages call the result.
    pub fn retarget(&self, program: &Program, output: &str) -> Result<Retargeted, Error> {
        let ported = self.port(program, output, false)?;
        match self.renumber {
            Some(step) => self.renumbered(ported, program, step, output),
            None => Ok(ported),
        }
    }

    /// With `is_part`, the program is one that follows another in its file.
    pub(super) fn port(&self, program: &Program, output: &str, is_part: bool) -> Result<Retargeted, Error> {
        // The travel of the source machine is no concern of the target's.
        let machine = Machine {
            travel: [None; 6],
            ..self.source.machine.with_tables_from([&self.source.machine, &self.target.machine])
        };
        let control = Control { machine, ..self.source.clone() };
        let runner = Runner { control: &control, program, scenario: Scenario::for_writing() };
        // What a port needs to know of a long program mostly shows in its first lines, so it can start beside the check.
        let guess = program.first_lines_if_long().filter(|_| !self.changes_nothing && !self.flat && !is_part).map(
            |beginning| {
                let Report { mut diagnostics, facts, .. } = Runner { program: &beginning, ..runner }.check();
                diagnostics.retain(|found| found.kind != DiagnosticCode::MissingEnd);
                (facts, diagnostics)
            },
        );
        let guess = guess
            .as_ref()
            .map(|(facts, said)| CheckedSource { runner, facts, said })
            .filter(|guess| !guess.said.iter().any(Diagnostic::is_error));
        let (Report { diagnostics, facts, .. }, ahead) = match guess {
            Some(guess) => runner.check_in_background(|| Some(self.write(guess, Way::Keeping, false))),
            None => (runner.check(), None),
        };
        if facts.flow.looks_like_subprogram && !self.is_for_subprogram && self.counters_matter {
            tracing::debug!(
                program = program.name,
                "porting as a subprogram: it ends with M99 and sets no tool or speed"
            );
            return self.for_subprogram().port(program, output, is_part);
        }
        let mut said = fail_on_errors(diagnostics)?;
        if facts.flow.block_skips.any() {
            said.extend(with_skips_on(&runner, &said));
            said = fail_on_errors(said)?;
        }
        let source = CheckedSource { runner, facts: &facts, said: &said };
        if self.changes_nothing && (facts.flow.subprograms.is_empty() || self.has_folder) {
            tracing::debug!(program = program.name, "copying the program: the source and the target are the same");
            return self.unchanged(source, output);
        }
        let failure = match (!is_part && self.may_keep_structure(source)).then(|| self.structured(source, output)) {
            Some(Ok(ported)) => {
                tracing::debug!(program = program.name, "ported with its variables, loops and calls");
                return Ok(ported);
            }
            // Written out with no arguments, a macro would lose what it computes for its caller.
            Some(Err(why))
                if why.kind == DiagnosticCode::UnknownValue
                    && self.is_for_subprogram
                    && self.source.machine.variables.is_empty() =>
            {
                return Err(why.into());
            }
            Some(Err(why)) => {
                tracing::debug!(reason = why.message, "the variables, loops and calls must be evaluated");
                Some(why)
            }
            None => None,
        };
        let has_cycles = facts.motion.features.keys().any(|feature| *feature != ControlFeature::Compensation)
            && !self.options.expand_cycles;
        let ways = [
            (Way::Keeping, !self.flat),
            (Way::WorkingOut, true),
            (Way::Expanding, has_cycles),
            (Way::Rebuilding, !is_part),
        ];
        let mut ahead = ahead.filter(|_| guess.is_some_and(|guess| self.writes_alike(guess, source)));
        let mut first_refusal = None;
        for (way, _) in ways.into_iter().filter(|(_, applies)| *applies) {
            tracing::debug!(program = program.name, method = ?way, "writing the port");
            let (written, reached, run) = ahead.take().unwrap_or_else(|| self.write(source, way, is_part));
            let (waivers, diagnostics) = match self.gather(source, &written, &run) {
                Ok(gathered) => gathered,
                Err(_) if self.changes_nothing => return self.unchanged(source, output),
                Err(refusal) => {
                    let mut refusal: Error = first_refusal.unwrap_or(refusal);
                    refusal.diagnostics.extend(failure.and_then(not_alive));
                    return Err(refusal);
                }
            };
            let target = self.target.clone().with_plain_tool_changes();
            match self.proven(
                source,
                (&target, Program::from_generated_text(output, written.text)),
                waivers,
                diagnostics,
            ) {
                Ok(mut ported) => {
                    ported.changes.extend(source.describe(&written.changes));
                    ported.source_lines = written.source_lines;
                    ported.each_change = written.changes.by_location.unwrap_or_default();
                    ported.diagnostics.extend(failure.map(frozen));
                    if way == Way::Rebuilding {
                        let fault = warning(
                            DiagnosticCode::Rebuilt,
                            "the program could not be ported block by block, so it is rebuilt from its motion",
                        );
                        ported.diagnostics.push(
                            *fault
                                .in_file(&program.name)
                                .hint("repeated modal words and lines with only a block number are lost; review the result with --report"),
                        );
                    }
                    if !is_part && self.counters_matter {
                        let parts: Vec<_> =
                            facts.flow.unreached.iter().filter(|part| part.bytes.start >= reached).collect();
                        self.add_parts(source, &parts, &mut ported, output);
                    }
                    return Ok(ported);
                }
                // Plain moves would only hide from the control what it objects to.
                Err(refusal)
                    if refusal
                        .diagnostics
                        .iter()
                        .any(|found| found.is_error() && found.kind == DiagnosticCode::BadCycle) =>
                {
                    return Err(refusal);
                }
                Err(refusal) => first_refusal = first_refusal.or(Some(refusal)),
            }
        }
        Err(first_refusal.unwrap_or_else(|| Error::input(said.clone())))
    }

    /// The new numbers are proven against the port that has the old ones.
    fn renumbered(
        &self,
        mut ported: Retargeted,
        source: &Program,
        step: u32,
        output: &str,
    ) -> Result<Retargeted, Error> {
        let control = self.target.clone().with_plain_tool_changes();
        let (text, encoding) = crate::files::text::to_utf8(std::mem::take(&mut ported.text));
        let beside = ported.files.iter().map(|(name, text)| (PathBuf::from(name), text.clone()));
        let bundled = Program {
            path: Some("main".into()),
            files: Arc::new(MemoryFiles(beside.collect())),
            ..source.with_text(output, Vec::new())
        };
        let source = if ported.files.is_empty() { source } else { &bundled };
        let before = source.with_text(output, text.into_bytes());
        let renumbered = renumber(&before.text, &control.dialect, step).map_err(|fault| fault.in_file(output))?;
        let after = source.with_text(output, renumbered.clone().into_bytes());
        let runners = [&before, &after].map(|program| Runner::new(&control, program));
        let facts = runners.map(|runner| runner.check().facts);
        let [first, second] = [0, 1].map(|side| CheckedProgram::new(&runners[side], &facts[side]));
        if let Some(difference) =
            prove(Reference::Program(first), second, ProofPurpose::Exact, Waivers::default()).difference
        {
            return Err(Box::new(difference).hint("port it without --renumber").into());
        }
        ported.text = encoding.encode(&renumbered).0.into_owned();
        ported.changes.push(Change::BlocksRenumbered.to_string());
        ported.each_change.extend(ported.source_lines.iter().map(|place| (*place, Change::BlocksRenumbered)));
        Ok(ported)
    }

    /// The program as it is, which the target's machine may still refuse.
    fn unchanged(&self, source: CheckedSource, output: &str) -> Result<Retargeted, Error> {
        let program = source.runner.program;
        let bytes = program.bytes_for_control(&self.source.dialect.syntax);
        let mut diagnostics = source.said.to_vec();
        diagnostics.extend(source.facts.flow.subprograms.iter().filter(|_| !self.has_folder).map(|other| {
            *warning(
                DiagnosticCode::SideEffect,
                format!("the program calls {}, which must be copied to the control with it", other.name),
            )
            .in_file(&program.name)
        }));
        // Whoever names no machine for the target means the same one.
        let macros = if self.target.machine.macros.is_empty() { &self.source } else { &self.target }.machine.clone();
        let machine = Machine {
            macros: macros.macros,
            subprogram_folders: self.source.machine.subprogram_folders.clone(),
            variables: self.source.machine.variables.clone(),
            ..self.target.machine.clone()
        };
        let target = Control { machine, dialect: self.source.dialect.clone(), ..self.target.clone() };
        let copy = program.with_text(output, crate::files::text::to_utf8(bytes.clone()).0.into_bytes());
        let lines = if self.options.maps_lines { memchr::memchr_iter(b'\n', &copy.text).count() as u32 + 1 } else { 0 };
        let ported = self.proven(source, (&target, copy), Waivers::default(), diagnostics)?;
        let named = |other: &Program| {
            other.path.as_deref().and_then(Path::file_name).map(|name| name.to_string_lossy().into_owned())
        };
        let others = source.facts.flow.subprograms.iter().filter(|_| self.has_folder);
        let files = others
            .filter_map(|other| Some((named(other)?, other.bytes_for_control(&self.source.dialect.syntax))))
            .collect();
        Ok(Retargeted { text: bytes, files, source_lines: (1..=lines).map(SourceLocation::line).collect(), ..ported })
    }

    fn writes_alike(&self, guess: CheckedSource, source: CheckedSource) -> bool {
        let options = |checked: CheckedSource| {
            let options = self.write_options(checked.facts);
            (options.units, options.rotary, options.expand_compensation.is_some())
        };
        PortConfig::reads_alike(guess.facts, source.facts)
            && guess.causes() == source.causes()
            && options(guess) == options(source)
    }

    pub(super) fn config<'a>(
        &'a self,
        source: CheckedSource<'a>,
        known_doubts: &'a BTreeSet<DiagnosticCode>,
    ) -> PortConfig<'a> {
        let (machine, facts) = (&source.runner.control.machine, source.facts);
        PortConfig {
            source: &self.source.dialect,
            target: &self.target.dialect,
            machine,
            facts,
            known_doubts,
            works_out: false,
            is_part: false,
        }
    }

    /// Gives the text, how far into the main file it reaches, and the run that it was written from.
    fn write<'a>(
        &'a self,
        source: CheckedSource<'a>,
        way: Way,
        is_part: bool,
    ) -> (WrittenProgram, usize, Interpreter<'a>) {
        let (machine, options) = (&source.runner.control.machine, self.write_options(source.facts));
        let expand_cycles = options.expand_cycles || way == Way::Expanding;
        let (mut writer, mut run) =
            (self.writer(machine, WriteOptions { expand_cycles, ..options }), source.runner.interpreter());
        if way == Way::Rebuilding {
            run.keeps_comments = true;
            for step in run.by_ref() {
                writer.push(step);
            }
            if source.facts.motion.moves_in_inches && options.units != crate::toolpath::Units::Inch {
                writer.note_change(Change::InchesConvertedToMm);
            }
            let mut written = writer.finish();
            written.changes.extend(&source.facts.changes);
            written.machine_specific = source.facts.machine_specific;
            return (written, run.sequencer.next_block().offset, run);
        }
        let known_doubts = source.causes();
        let config = PortConfig { works_out: way != Way::Keeping, is_part, ..self.config(source, &known_doubts) };
        let (written, reached) = Porter::new(config, writer).port(&mut run);
        (written, reached, run)
    }

    /// All that is to be said of the source and of its writing, unless there is an error among it.
    pub(super) fn gather(
        &self,
        source: CheckedSource,
        written: &WrittenProgram,
        run: &Interpreter,
    ) -> Result<(Waivers, Vec<Diagnostic>), Error> {
        // The writer says what is wrong with an unknown M code.
        let mut all: Vec<Diagnostic> =
            source.said.iter().filter(|found| found.kind != DiagnosticCode::UnknownMCode).cloned().collect();
        for found in all.iter_mut().filter(|found| DOUBTS.contains(&found.kind)) {
            found.severity = Severity::Error;
        }
        let (waivers, side_effects) = waive(written, self.counters_matter);
        let mut faults = written.faults.clone();
        for fault in machine_bound(written.machine_specific)
            .chain(side_effects)
            .chain(self.kept_shift(source.facts))
            .chain(self.loosened_taps(source.facts))
        {
            faults.push(fault);
        }
        let mut found = faults.into_vec();
        found.retain(|fault| !all.iter().any(|other| other.is_error() && other.location == fault.location));
        run.sequencer.sources.locate(&mut found);
        all.extend(found);
        all.sort_by_key(|found| (found.location.is_none(), found.location));
        Ok((waivers, fail_on_errors(all)?))
    }
}
