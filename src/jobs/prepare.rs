//! All that comes before a port is opened: the check, the stock, a restart or a flat copy, and the proof of the tape.

use std::sync::Arc;

use super::restart::restart;
use super::retarget::Retargeter;
use super::simulate::Simulator;
use crate::control::Control;
use crate::diagnostic::{Cause, Diagnostic, Error, Fault, Severity, error, note, warning};
use crate::interp::Program;
use crate::machine::Protocol;
use crate::send::{Job, Tape};
use crate::stock::Rig;
use crate::text;
use crate::verify::{Facts, Report, Runner};

#[derive(Debug, Clone, Default)]
pub struct SendOptions {
    pub from_line: Option<u32>,
    pub flat: bool,
    /// The control runs the program as it comes.
    pub drip: bool,
    pub rig: Rig,
}

/// The text that is to go, which is the user's own unless it was restarted or flattened.
pub struct Prepared {
    pub source: Arc<Program>,
    /// With the line of the source that each of its own comes from.
    rewritten: Option<(Program, Vec<u32>)>,
    pub facts: Facts,
    /// The check's, with all that was said since.
    pub report: Report,
    /// What was simulated, and what runs before a restart.
    pub remarks: Vec<String>,
    options: SendOptions,
}

/// Checks a program, and cuts it out of its stock if that is known.
fn check(control: &Control, program: &Program, rig: &Rig) -> Result<(Report, Option<String>), Error> {
    if !rig.stock.is_given() && !control.machine.stock.is_given() {
        return Ok((Runner::new(control, program, false).check(), None));
    }
    let simulation = Simulator::new(control, rig.clone()).simulate(program, &mut |_| {})?;
    let remark = simulation.workpiece.is_some().then(|| format!("simulated:\n{simulation}"));
    Ok((simulation.report, remark))
}

fn errors_of(report: Report, with: &str) -> Vec<Diagnostic> {
    let errors = report.diagnostics.into_iter().filter(Diagnostic::is_error);
    errors.map(|found| Diagnostic { message: format!("{with}, {}", found.message), ..found }).collect()
}

impl Prepared {
    pub fn new(
        control: &Control,
        source: Arc<Program>,
        options: SendOptions,
        protocol: Protocol,
    ) -> Result<Prepared, Error> {
        let (mut report, remark) = check(control, &source, &options.rig)?;
        if report.has_errors() {
            return Err(Error::input(report.diagnostics));
        }
        report.diagnostics.retain(|found| found.cause != Cause::ManualToolChange || protocol != Protocol::Grbl);
        let facts = std::mem::take(&mut report.facts);
        // Nobody here knows how the control's switch stands.
        let skipped =
            facts.switches.any().then(|| errors_of(Runner::new(control, &source, true).check(), "with block skip on"));
        if let Some(errors) = skipped.filter(|errors| !errors.is_empty()) {
            return Err(Error::input(errors));
        }
        let mut prepared =
            Prepared { source, rewritten: None, facts, report, remarks: remark.into_iter().collect(), options };
        match prepared.options.from_line.filter(|line| *line > 1) {
            Some(line) => prepared.restart(control, line)?,
            None if prepared.options.flat => prepared.flatten(control)?,
            None => {}
        }
        if let Some((program, _)) = &prepared.rewritten {
            prepared.facts = Runner::new(control, program, false).check().facts;
        }
        let goes_whole = protocol == Protocol::Copy || (protocol == Protocol::Dnc && !prepared.options.drip);
        let mut errors = if goes_whole {
            Runner::new(control, prepared.program(), false).check_unrun(&prepared.facts)
        } else {
            Vec::new()
        };
        for found in &mut errors {
            found.hint.get_or_insert_with(|| {
                "the whole file would go to the control, with the parts that this run does not reach".into()
            });
        }
        if errors.is_empty() { Ok(prepared) } else { Err(Error::input(errors)) }
    }

    pub fn program(&self) -> &Program {
        self.rewritten.as_ref().map_or(&self.source, |(program, _)| program)
    }

    pub fn is_rewritten(&self) -> bool {
        self.rewritten.is_some()
    }

    pub fn placed(&self, fault: Fault) -> Fault {
        let mut fault = fault.in_file(&self.source.name);
        text::quote_lines(&self.source.text, [&mut *fault]);
        fault
    }

    fn flatten(&mut self, control: &Control) -> Result<(), Error> {
        let flat = Retargeter::flattening(control)?.retarget(&self.source, "the flat program")?;
        self.report.diagnostics.extend(flat.diagnostics.into_iter().filter(|found| found.cause == Cause::SideEffect));
        let lines = flat.source_lines.iter().map(|place| place.line).collect();
        self.rewritten = Some((Program::new("the flat program", flat.text), lines));
        Ok(())
    }

    fn restart(&mut self, control: &Control, line: u32) -> Result<(), Error> {
        let is_doubt = |found: &&Diagnostic| found.cause == Cause::UnknownValue && found.severity != Severity::Note;
        if let Some(doubt) = self.report.diagnostics.iter().find(is_doubt) {
            let fact = format!("the state cannot be rebuilt, since {}", doubt.message);
            return Err(error(Cause::CannotRestart, fact).in_file(&self.source.name).into());
        }
        let restart = restart(control, &self.source, &self.facts, line)?;
        let lines = restart.program.text.split(|&byte| byte == b'\n').zip(&restart.source_lines);
        let preamble: Vec<String> = lines
            .take_while(|(_, from)| **from == 0)
            .map(|(text, _)| String::from_utf8_lossy(text).into_owned())
            .collect();
        if !self.remarks.is_empty() {
            self.simulate_preamble(control, &preamble, restart.line)?;
        }
        self.remarks.push(format!(
            "to restart at line {}, this runs first:\n  {}",
            restart.line,
            preamble.join("\n  ")
        ));
        self.report.diagnostics.extend(restart.warnings);
        self.rewritten = Some((restart.program, restart.source_lines));
        Ok(())
    }

    /// Runs the preamble through the stock as the lines before it left that. The rest of the file stays behind an end,
    /// for the subprograms in it.
    fn simulate_preamble(&self, control: &Control, preamble: &[String], line: u32) -> Result<(), Error> {
        let mut lines = self.source.text.split_inclusive(|&byte| byte == b'\n');
        let mut text: Vec<u8> = lines.by_ref().take(line as usize - 1).flatten().copied().collect();
        for block in preamble.iter().filter(|block| !block.starts_with(['%', 'O'])) {
            text.extend(block.bytes().chain(*b"\n"));
        }
        text.extend(b"M30\n".iter().chain(lines.flatten()));
        let (mut report, _) = check(control, &self.source.with_text(&self.source.name, text), &self.options.rig)?;
        report.diagnostics.retain(|found| {
            matches!(found.cause, Cause::Collision | Cause::SpindleStopped) && found.line >= Some(line)
        });
        match errors_of(report, "on the way in").first() {
            Some(found) => Err(self
                .placed(
                    error(Cause::CannotRestart, found.message.clone())
                        .on_line(line)
                        .hint("restart where the tool is clear of the stock"),
                )
                .into()),
            None => Ok(()),
        }
    }

    pub fn tape(&mut self, control: &Control, protocol: Protocol) -> Result<Tape, Error> {
        let (dialect, facts, runs_as_sent) =
            (&control.dialect, &self.facts, self.options.drip || protocol == Protocol::Grbl);
        let mut said = Vec::new();
        if let Some(place) = facts.first_jump {
            let (fact, cure) = (
                "this block jumps or calls, so the program cannot be drip-fed",
                "--flat writes it out as plain blocks",
            );
            if runs_as_sent {
                return Err(self.placed(error(Cause::CannotDrip, fact).at(place).hint(cure)).into());
            }
            let beside: Vec<&str> = facts.subprograms.iter().map(|other| other.name.as_str()).collect();
            let more = if beside.is_empty() { String::new() } else { format!(", as must {}", beside.join(", ")) };
            let fault =
                warning(Cause::CannotDrip, format!("{fact}; it must be loaded into the control's memory{more}"));
            said.push(*self.placed(fault.at(place).hint(cure)));
        }
        let last_line = if runs_as_sent { facts.last_line } else { u32::MAX };
        let make = if protocol == Protocol::Grbl { Tape::for_grbl } else { Tape::for_dnc };
        let mut tape = make(self.program(), dialect, last_line);
        tape.prove(control, self.program(), facts)?;
        if tape.altered {
            said.push(*note(
                Cause::CharacterSet,
                "characters that the control's set lacks are sent as the nearest that it has",
            ));
        }
        if let Some((_, source_lines)) = &self.rewritten {
            tape.trace_back(source_lines);
        }
        self.report.diagnostics.extend(said);
        Ok(tape)
    }

    pub fn job(&mut self, control: &Control) -> Result<Arc<Job>, Error> {
        let (tape, is_restart) =
            (self.tape(control, Protocol::Grbl)?, self.options.from_line.is_some_and(|line| line > 1));
        Ok(Arc::new(Job { name: self.source.name.clone(), control: control.clone(), tape, is_restart }))
    }
}
