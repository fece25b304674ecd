//! A program for one control to a proven program for another.

use std::fmt;
use std::path::PathBuf;

use super::common::{read_template, unless_errors};
use crate::change::{Change, Changes};
use crate::control::{Control, Setup};
use crate::diagnostic::{Cause, Diagnostic, Diagnostics, Error, Fault, Severity, error, figure, warning};
use crate::dialect::{Code, G, M, Meaning};
use crate::files::{Disk, Files};
use crate::interp::{Interpreter, Program};
use crate::machine::Machine;
use crate::motion::Style;
use crate::post::{Layout, Numbering, Output, WriteOptions, Writer};
use crate::scenario::{Scenario, Switches};
use crate::toolpath::{Axes, Feature, Units};
use crate::verify::{Comparison, Facts, Meant, Purpose, Report, Runner, Side, Summary, Waivers, prove};

/// What a check only queries, and a port must not guess at.
const DOUBTS: [Cause; 2] = [Cause::UnknownValue, Cause::NoDecimalPoint];

/// How to retarget a program.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RetargetOptions {
    /// The control that the program is written for.
    pub from: Setup,
    /// The control to write for. With no machine file, it shares the source's offsets and tools.
    pub to: Setup,
    /// A `.tera` template that changes the target's layout.
    pub template: Option<PathBuf>,
    /// Numbers every block in these steps, or none for 0. Without it, blocks keep their numbers.
    pub renumber: Option<u32>,
    /// What to do with M codes of the source: `keep`, `drop`, or a code of the target.
    pub m_codes: Vec<(String, String)>,
    /// Writes plain moves even for the cycles that the target has. A tap then needs a floating holder.
    pub expand_cycles: bool,
}

impl RetargetOptions {
    /// From one control to another, keeping as much of the original as the target allows.
    #[must_use]
    pub fn new(from: Setup, to: Setup) -> RetargetOptions {
        RetargetOptions { from, to, template: None, renumber: None, m_codes: Vec::new(), expand_cycles: false }
    }
}

/// A program that has passed its proof. `Display` gives a report for a person.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Retargeted {
    /// The program.
    pub text: Vec<u8>,
    /// Warnings and notes about the source.
    pub diagnostics: Vec<Diagnostic>,
    /// What was expanded, converted or dropped, and from which lines.
    pub changes: Vec<String>,
    /// What the program does, from the run of its text.
    pub summary: Summary,
    /// How closely the two paths were shown to agree, in millimetres.
    pub tolerance: f64,
    comparison: Comparison,
    /// For each line, the line of the source that it comes from, when that was asked for.
    pub(crate) source_lines: Vec<u32>,
    pub(crate) subprograms: Vec<PathBuf>,
}

/// Ports a program between two mills or two lathes. See the crate's example.
///
/// # Errors
/// When the source has errors, holds something that cannot be carried over, or the result fails its proof.
pub fn retarget(program: &Program, options: &RetargetOptions) -> Result<Retargeted, Error> {
    Retargeter::new(options, &Disk)?.retarget(program, "output")
}

pub struct Retargeter {
    pub source: Control,
    pub target: Control,
    layout: Layout,
    options: WriteOptions,
    dropped: Vec<String>,
    /// The output is to take the source's place for good, so it must not lose a counter.
    counters_matter: bool,
}

impl Retargeter {
    pub fn new(options: &RetargetOptions, files: &dyn Files) -> Result<Retargeter, Error> {
        let source = Control::new(&options.from, files)?;
        let target = source.counterpart(&options.to, files)?;
        let kinds = [&source, &target].map(|control| if control.dialect.is_lathe() { "lathe" } else { "mill" });
        if kinds[0] != kinds[1] {
            return Err(error(
                Cause::CannotCarry,
                format!("a {} program cannot run on {}, which is a {}", kinds[0], target.dialect.name, kinds[1]),
            )
            .into());
        }
        let layout = Layout::new(
            &target.dialect,
            options.template.as_deref().map(|path| read_template(path, files)).transpose()?,
        )?;
        let mut retargeter = Retargeter::between(source, target, layout);
        (retargeter.options.numbering, retargeter.options.expand_cycles) =
            (options.renumber.map_or(Numbering::Keep, Numbering::Every), options.expand_cycles);
        retargeter.options.expand_taps = options.expand_cycles;
        options.m_codes.iter().try_for_each(|(code, fate)| retargeter.map_m_code(code, fate))?;
        Ok(retargeter)
    }

    /// Writes programs out flat for the control that they are for.
    pub fn flattening(control: &Control) -> Result<Retargeter, Error> {
        let mut retargeter =
            Retargeter::between(control.clone(), control.clone(), Layout::new(&control.dialect, None)?);
        retargeter.options.maps_lines = true;
        retargeter.counters_matter = false;
        Ok(retargeter)
    }

    fn between(source: Control, target: Control, layout: Layout) -> Retargeter {
        let same_control = source.dialect.name == target.dialect.name;
        let options = WriteOptions {
            units: Units::Mm,
            numbering: Numbering::Keep,
            expand_cycles: false,
            expand_taps: false,
            expand_compensation: None,
            same_control,
            rotary: Axes::NONE,
            maps_lines: false,
        };
        Retargeter { source, target, layout, options, dropped: Vec::new(), counters_matter: true }
    }

    /// Gives the two codes one meaning, so that the writer and the proof both take them as the same.
    fn map_m_code(&mut self, spelt: &str, fate: &str) -> Result<(), Error> {
        let wrong = || {
            Error::usage(
                error(Cause::Usage, format!("cannot map {spelt} to {fate}"))
                    .hint("write M20=keep, M20=drop or M20=M64"),
            )
        };
        let m_code = |text: &str| Code::parse(text).filter(|code| code.letter == b'M').ok_or_else(wrong);
        let (code, plain) =
            (m_code(spelt)?, |is: M, purpose: Option<String>| Meaning { is, arguments: Vec::new(), purpose });
        let meaning = match fate.to_ascii_lowercase().as_str() {
            "drop" => {
                self.dropped.push(format!("{code} is dropped, as asked"));
                plain(M::NoEffect, None)
            }
            other => {
                let theirs = if other == "keep" { code } else { m_code(other)? };
                let known = self.target.dialect.m.get(theirs).filter(|meaning| {
                    !matches!(meaning.is, M::Auxiliary | M::External | M::NoEffect)
                        || meaning.is == M::Auxiliary && meaning.purpose.is_some()
                });
                let meaning = known
                    .cloned()
                    .unwrap_or_else(|| plain(M::Auxiliary, Some(format!("what {theirs} does on the target"))));
                self.target.dialect.m.set(theirs, meaning.clone());
                meaning
            }
        };
        self.source.dialect.m.set(code, meaning);
        Ok(())
    }

    /// The options that suit a source with these facts.
    pub fn write_options(&self, facts: &Facts) -> WriteOptions {
        let has = |code: G| self.target.dialect.g.has(code);
        let units = if facts.moves_in_inches && !facts.moves_in_mm && has(G::Inch) { Units::Inch } else { Units::Mm };
        let expands = facts.features.contains_key(&Feature::Compensation)
            && (facts.rare_compensation || !has(G::CompensationLeft));
        WriteOptions {
            units,
            rotary: facts.rotary_axes(),
            expand_compensation: expands.then(|| Style::of(&self.source.dialect)),
            ..self.options
        }
    }

    pub fn writer(&self, machine: &Machine, options: WriteOptions) -> Writer<'_> {
        Writer::new(&self.target.dialect, machine.tables.clone(), self.layout.clone(), options)
    }

    /// `output` is what messages call the result.
    pub fn retarget(&self, program: &Program, output: &str) -> Result<Retargeted, Error> {
        // The travel of the source machine is no concern of the target's.
        let source = Control {
            machine: Machine {
                travel: [None; 6],
                ..self.source.machine.sharing([&self.source.machine, &self.target.machine])
            },
            ..self.source.clone()
        };
        let runner = Runner { control: &source, program, scenario: Scenario::writing() };
        let Report { mut diagnostics, facts, .. } = runner.check();
        let runs = !diagnostics.iter().any(Diagnostic::is_error);
        if runs && facts.switches.any() {
            let skipping =
                Runner { scenario: Scenario { skips: Switches::ALL, ..runner.scenario }, ..runner }.check().diagnostics;
            let new = skipping
                .into_iter()
                .filter(|found| found.is_error() || (DOUBTS.contains(&found.cause) && !diagnostics.contains(found)));
            diagnostics.extend(
                new.map(|found| Diagnostic { message: format!("with block skip on, {}", found.message), ..found })
                    .collect::<Vec<_>>(),
            );
        }
        // The writer says what is wrong with an unknown M code.
        diagnostics.retain(|found| found.cause != Cause::UnknownMCode || found.is_error());
        diagnostics
            .iter_mut()
            .filter(|found| DOUBTS.contains(&found.cause))
            .for_each(|found| found.severity = Severity::Error);
        if !runs {
            return Err(Error::input(diagnostics));
        }
        let options = self.write_options(&facts);
        let has_cycles = facts.features.keys().any(|feature| *feature != Feature::Compensation);
        let outcome = self.attempt(&runner, &facts, options, &diagnostics, output);
        let parted =
            outcome.as_ref().is_err_and(|cause| cause.diagnostics.iter().any(|found| found.cause == Cause::Differs));
        if parted && has_cycles && !options.expand_cycles {
            return self
                .attempt(&runner, &facts, WriteOptions { expand_cycles: true, ..options }, &diagnostics, output)
                .or(outcome);
        }
        outcome
    }

    fn attempt(
        &self,
        source: &Runner,
        facts: &Facts,
        options: WriteOptions,
        said: &[Diagnostic],
        output: &str,
    ) -> Result<Retargeted, Error> {
        let mut run = source.interpreter();
        run.keeps_comments = true;
        let mut writer = self.writer(&source.control.machine, options);
        for step in run.by_ref() {
            writer.push(step);
        }
        let written = writer.finish();
        let (waivers, side_effects) = waive(&written, self.counters_matter);
        let mut faults = written.faults;
        for fault in machine_bound(facts).chain(side_effects) {
            faults.push(fault);
        }
        let with_said = |faults: Diagnostics, run: &Interpreter| {
            let mut found = faults.into_vec();
            found.retain(|fault| !said.iter().any(|other| other.is_error() && other.place == fault.place));
            run.sequencer.sources.locate(&mut found);
            let mut all = [said.to_vec(), found].concat();
            all.sort_by_key(|found| (found.place.is_none(), found.place));
            unless_errors(all)
        };
        let mut diagnostics = with_said(faults, &run)?;
        let program = Program::written(output, written.text);
        let runner = Runner::new(&self.target, &program, false);
        let report = runner.check();
        let refuse = |errors: Vec<Diagnostic>| Error::input([diagnostics.clone(), errors].concat());
        if report.has_errors() {
            let on_target = |found: Diagnostic| Diagnostic {
                message: format!("on {}, {}", self.target.dialect.name, found.message),
                ..found
            };
            return Err(refuse(report.diagnostics.into_iter().filter(Diagnostic::is_error).map(on_target).collect()));
        }
        let comparison =
            prove(Meant::Program(Side::of(source, facts)), Side::of(&runner, &report.facts), Purpose::Port, waivers);
        if let Some(difference) = comparison.difference {
            let hint = "what the source does here rests on the machine's set-up, or the target or a template cannot do it; a machine file may give what is missing";
            return Err(refuse(vec![*Box::new(difference).hint(hint)]));
        }
        diagnostics.extend(comparison.warnings.iter().cloned());
        let kept_shift = self.source.dialect.rules.offsets.end_clears_position
            && !self.target.dialect.rules.offsets.end_clears_position;
        if let Some(place) = facts.position_set.filter(|_| kept_shift) {
            let fact = format!(
                "the source control undoes this shift at the program's end, and {} may keep it",
                self.target.dialect.name
            );
            let mut found = [*warning(Cause::SideEffect, fact)
                .at(place)
                .hint("home the machine before each run, or use a work offset")];
            run.sequencer.sources.locate(&mut found);
            diagnostics.extend(found);
        }
        // What the target or its machine file adds, such as a speed that its spindle lacks.
        diagnostics.extend(report.diagnostics.into_iter().filter(|found| {
            [Cause::SpindleRange, Cause::TooFast, Cause::LookAhead, Cause::Compensation].contains(&found.cause)
        }));
        let mut changes = self.dropped.clone();
        changes.extend(
            (facts.moves_in_inches && options.units == Units::Mm).then(|| "inches became millimetres".to_owned()),
        );
        changes.extend([&facts.changes, &written.changes].into_iter().flat_map(|changes| describe(changes, &run)));
        Ok(Retargeted {
            text: program.into_text(),
            diagnostics,
            changes,
            summary: report.summary,
            tolerance: comparison.tolerance,
            comparison,
            source_lines: written.source_lines,
            subprograms: facts.subprograms.iter().filter_map(|other| other.path.clone()).collect(),
        })
    }
}

/// The effects of the source that the text does not have, each with the message that says so.
/// With `counters_matter`, a variable that is set from what only the machine knows must not be lost.
pub(super) fn waive(output: &Output, counters_matter: bool) -> (Waivers, Vec<Fault>) {
    let said = output.left_behind.iter().map(|(lasting, place)| {
        let id = lasting.id;
        let fault = match (lasting.doubtful, counters_matter) {
            (true, true) => error(
                Cause::CannotCarry,
                format!("{id} is set from a value that only the machine knows, which cannot be written out"),
            )
            .hint("remove the block, and keep the count or the result in another way"),
            _ => warning(Cause::SideEffect, format!("the source leaves a value in {id}, and the output does not"))
                .hint("if another program reads it, set it there"),
        };
        fault.at(*place)
    });
    let waivers = Waivers {
        shifts: output.changes.first(Change::LocalOffsets).is_some(),
        variables: output.left_behind.iter().map(|(lasting, _)| lasting.id).collect(),
        ..Waivers::default()
    };
    (waivers, said.collect())
}

/// What a program does that belongs to its own machine, and so cannot be written out as plain blocks.
pub(super) fn machine_bound(facts: &Facts) -> impl Iterator<Item = Fault> {
    let refusals = [
        (Change::SecondTurret, "work on a second turret", "program those tools for the first turret"),
        (
            Change::ToolChangeMacro,
            "the macro that changes tools",
            "leave it out of [macros] in the machine file, and the change stays an M06",
        ),
    ];
    refusals.into_iter().filter_map(|(change, what, hint)| {
        Some(
            error(Cause::CannotCarry, format!("{what} cannot be written out"))
                .at(facts.changes.first(change)?)
                .hint(hint),
        )
    })
}

fn describe(changes: &Changes, run: &Interpreter) -> Vec<String> {
    let lines = changes.iter().map(|(what, lines)| match (lines.first, lines.last) {
        (first, last) if first.file != 0 || last.file != 0 => {
            format!("{what} ({} to {})", run.sequencer.sources.name(first), run.sequencer.sources.name(last))
        }
        (first, last) if first == last => format!("{what} (line {})", first.line),
        (first, last) => format!("{what} (from line {} to line {})", first.line, last.line),
    });
    lines.collect()
}

impl fmt::Display for Retargeted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.changes.iter().try_for_each(|change| writeln!(f, "  {:<13}{change}", "changed"))?;
        let (tolerance, coverage) = (figure(self.tolerance), self.comparison.coverage());
        writeln!(f, "  {:<13}it moves as the source does, within {tolerance} mm, under {coverage}", "proof")?;
        if self.comparison.by_meaning {
            writeln!(
                f,
                "  {:<13}back-offs, thread pull-outs and compensated corners, which the control itself chooses",
                "may differ"
            )?;
        }
        Ok(())
    }
}
