//! All that comes before a port is opened: the check, the stock, a restart or a flat copy, and the proof of the tape.

use std::sync::Arc;

use super::restart::{Approach, Lift, Restart, Restarter};
use super::retarget::{DOUBTS, Retargeter};
use super::simulate::Simulator;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, Severity, error, note, warning};
use crate::dialect::{Dialect, Protocol};
use crate::files::add_excerpts;
use crate::interp::Program;
use crate::machine::Control;
use crate::motion::Observation;
use crate::send::{GrblJob, PreviousStop, RunOptions, Tape, fingerprint};
use crate::stock::SimulationSetup;
use crate::toolpath::Action;
use crate::verify::{ProgramFacts, Report, Runner, format_duration};

/// How many lines of a long preamble are shown at each end.
const SHOWN_LINES: usize = 20;
/// A way in that takes more seconds than this gets a warning.
const SLOW_WAY_IN: f64 = 300.0;
const PLUNGE_HINT: &str =
    "--plunge feeds straight down at the line, which is safe unless the cutter works under an edge";

#[derive(Debug, Clone, Default)]
pub struct SendOptions {
    pub from_line: Option<u32>,
    pub approach: Approach,
    pub flat: bool,
    /// The control runs the program as it comes.
    pub drip: bool,
    pub rig: SimulationSetup,
}

/// The text that is to go, which is the user's own unless it was restarted or flattened.
pub struct PreparedProgram {
    pub source: Arc<Program>,
    /// With the line of the source that each of its own comes from.
    rewritten: Option<(Program, Vec<u32>)>,
    pub facts: ProgramFacts,
    /// The check's, with all that was said since.
    pub report: Report,
    /// What was simulated, and what runs before a restart.
    pub notices: Vec<String>,
    options: SendOptions,
}

/// Why a program cannot be sent.
#[derive(Debug)]
pub struct SendRefusal {
    pub error: Error,
    /// For a restart, the nearest earlier line that is safe.
    pub safe_line: Option<u32>,
}

impl From<Error> for SendRefusal {
    fn from(error: Error) -> SendRefusal {
        SendRefusal { error, safe_line: None }
    }
}

impl From<SendRefusal> for Error {
    fn from(refused: SendRefusal) -> Error {
        refused.error
    }
}

/// Checks a program, and cuts it out of its stock if that is known.
fn check(control: &Control, program: &Program, rig: &SimulationSetup) -> Result<(Report, Option<String>), Error> {
    if !rig.stock.is_given() && !control.machine.stock.is_given() {
        return Ok((Runner::new(control, program).check(), None));
    }
    let simulation = Simulator::new(control, rig.clone()).simulate(program, &mut |_| {})?;
    let remark = simulation.workpiece.is_some().then(|| format!("simulated:\n{simulation}"));
    Ok((simulation.report, remark))
}

fn errors_of(report: Report, with: &str) -> Vec<Diagnostic> {
    let errors = report.diagnostics.into_iter().filter(Diagnostic::is_error);
    errors.map(|found| Diagnostic { message: format!("{with}, {}", found.message), ..found }).collect()
}

/// What is to be said when a serial port is used for a control that is not known to take programs that way.
pub fn serial_warning(dialect: &Dialect) -> Option<Diagnostic> {
    let message = format!("no source shows that {} takes or sends programs over RS-232 in this way", dialect.name);
    let hint = "use a USB stick or a shared folder: give its path as the port";
    (!dialect.output.serial_transfer).then(|| *warning(DiagnosticCode::Link, message).hint(hint))
}

fn offer(mut error: Error, safe_line: Option<u32>, other_way: Option<&str>) -> SendRefusal {
    let earlier = safe_line.map(|line| format!("the nearest line before it that is safe is {line}"));
    let hint = match (earlier, other_way) {
        (Some(earlier), Some(other)) => format!("{earlier}; or {other}"),
        (Some(earlier), None) => earlier,
        (None, Some(other)) => other.to_owned(),
        (None, None) => "no line before it is safe either; set the job up again, and run it from its start".to_owned(),
    };
    if let Some(first) = error.diagnostics.iter_mut().find(|found| found.is_error()) {
        first.hint = Some(hint);
    }
    SendRefusal { error, safe_line }
}

fn preamble_of(restart: &Restart) -> Vec<String> {
    let lines = restart.program.text.split(|&byte| byte == b'\n').zip(&restart.source_lines);
    lines.take_while(|(_, from)| **from == 0).map(|(text, _)| String::from_utf8_lossy(text).into_owned()).collect()
}

fn abridged(lines: &[String]) -> String {
    if lines.len() <= 3 * SHOWN_LINES {
        return lines.join("\n  ");
    }
    let (head, tail) = (&lines[..SHOWN_LINES], &lines[lines.len() - SHOWN_LINES..]);
    let more = lines.len() - 2 * SHOWN_LINES;
    format!("{}\n  ... {more} more blocks of the program's own path ...\n  {}", head.join("\n  "), tail.join("\n  "))
}

/// The first line from `line` on that moves in work coordinates.
fn first_work_move(control: &Control, program: &Program, line: u32) -> u32 {
    let mut first = u32::MAX;
    Runner::new(control, program).check_with_steps(|seen| {
        if let Observation::Step(step, _) = seen
            && matches!(step.action, Action::Move(_))
            && step.origin.location.line >= line
        {
            first = first.min(step.origin.location.line);
        }
    });
    first
}

impl PreparedProgram {
    pub fn new(
        control: &Control,
        source: Arc<Program>,
        options: SendOptions,
        protocol: Protocol,
    ) -> Result<PreparedProgram, SendRefusal> {
        let (mut report, remark) = check(control, &source, &options.rig)?;
        if report.has_errors() {
            return Err(Error::input(report.diagnostics).into());
        }
        report.diagnostics.retain(|found| found.kind != DiagnosticCode::ManualToolChange || protocol != Protocol::Grbl);
        let facts = std::mem::take(&mut report.facts);
        // Nobody here knows how the control's switch stands.
        let skipped = facts
            .flow
            .block_skips
            .any()
            .then(|| errors_of(Runner::new(control, &source).with_block_skip(true).check(), "with block skip on"));
        if let Some(errors) = skipped.filter(|errors| !errors.is_empty()) {
            return Err(Error::input(errors).into());
        }
        let mut prepared =
            PreparedProgram { source, rewritten: None, facts, report, notices: remark.into_iter().collect(), options };
        match prepared.options.from_line.filter(|line| *line > 1) {
            Some(line) => prepared.restart(control, line, protocol)?,
            None if prepared.options.flat => prepared.flatten(control)?,
            None => {}
        }
        if let Some((program, _)) = &prepared.rewritten {
            prepared.facts = Runner::new(control, program).check().facts;
        }
        let is_serial = matches!(protocol, Protocol::Dnc | Protocol::Xmodem);
        if is_serial {
            prepared.report.diagnostics.extend(serial_warning(&control.dialect));
        }
        let goes_whole = protocol == Protocol::Copy || (is_serial && !prepared.options.drip);
        let mut errors = if goes_whole {
            Runner::new(control, prepared.program()).check_unreached(&prepared.facts)
        } else {
            Vec::new()
        };
        for found in &mut errors {
            found.hint.get_or_insert_with(|| {
                "the whole file would go to the control, with the parts that this run does not reach".into()
            });
        }
        if errors.is_empty() { Ok(prepared) } else { Err(Error::input(errors).into()) }
    }

    /// For a Grbl that is connected. If that is in laser mode, a restart takes its tool for a beam.
    pub fn for_streaming(
        control: &Control,
        source: Arc<Program>,
        run: RunOptions,
        is_laser: Option<bool>,
    ) -> Result<PreparedProgram, SendRefusal> {
        let mut control = control.clone();
        if is_laser == Some(true) && run.from_line.is_some() {
            control.machine.spindle.beam.get_or_insert(true);
        }
        let approach = if run.plunge { Approach::Plunge } else { Approach::ProgramPath };
        let options = SendOptions { from_line: run.from_line, approach, ..SendOptions::default() };
        PreparedProgram::new(&control, source, options, Protocol::Grbl)
    }

    pub fn program(&self) -> &Program {
        self.rewritten.as_ref().map_or(&self.source, |(program, _)| program)
    }

    pub fn is_rewritten(&self) -> bool {
        self.rewritten.is_some()
    }

    pub fn locate_in_source(&self, fault: Box<Diagnostic>) -> Box<Diagnostic> {
        let mut fault = fault.in_file(&self.source.name);
        add_excerpts(&self.source.text, [&mut *fault]);
        fault
    }

    fn flatten(&mut self, control: &Control) -> Result<(), Error> {
        let flat = Retargeter::flattening(control)?.retarget(&self.source, "the flat program")?;
        self.report
            .diagnostics
            .extend(flat.diagnostics.into_iter().filter(|found| found.kind == DiagnosticCode::SideEffect));
        let lines = flat.source_lines.iter().map(|place| place.line).collect();
        self.rewritten = Some((Program::new("the flat program", flat.text), lines));
        Ok(())
    }

    fn restart(&mut self, control: &Control, line: u32, protocol: Protocol) -> Result<(), SendRefusal> {
        let is_doubt = |found: &&Diagnostic| DOUBTS.contains(&found.kind) && found.severity != Severity::Note;
        if let Some(doubt) = self.report.diagnostics.iter().find(is_doubt) {
            let message = format!("a restart would have to guess, since {}", doubt.message);
            let Diagnostic { severity, kind: cause, code, .. } = *error(DiagnosticCode::CannotRestart, "");
            let refusal = Diagnostic { severity, kind: cause, code, message, ..doubt.clone() };
            return Err(Error::input(vec![refusal]).into());
        }
        let lift = if protocol == Protocol::Grbl { Lift::BySender } else { Lift::ByPreamble };
        let restarter = Restarter::new(control, &self.source, &self.facts, self.options.approach, lift);
        let restart = restarter.restart(line).map_err(|error| {
            let plunging = Restarter::new(control, &self.source, &self.facts, Approach::Plunge, lift);
            let other_way = plunging.restart(line).is_ok().then_some(PLUNGE_HINT);
            offer(error, restarter.nearest_safe_line(line), other_way)
        })?;
        let preamble = preamble_of(&restart);
        if !self.notices.is_empty() {
            self.simulate_preamble(control, &preamble, line)?;
        }
        let text = Program::from_generated_text("the preamble", preamble.join("\n").into_bytes());
        let seconds = Runner::new(control, &text).check().summary.seconds;
        if seconds > SLOW_WAY_IN && !control.dialect.is_lathe() {
            let message = format!("the program's own way to line {line} takes {}", format_duration(seconds.round()));
            self.report
                .diagnostics
                .push(*warning(DiagnosticCode::RestartMoved, message).hint(PLUNGE_HINT).in_file(&self.source.name));
        }
        let first = match control.dialect.is_lathe() {
            true => "Move the tool clear of the part first: from a bore or a groove, no way out is known.",
            false => "The tool first goes straight up, so move a cutter out from under an edge.",
        };
        self.notices.push(format!("to restart at line {line}, this runs first:\n  {}\n{first}", abridged(&preamble)));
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
        let program = self.source.with_text(&self.source.name, text);
        let (mut report, _) = check(control, &program, &self.options.rig)?;
        // The operator takes a lathe's tool out of the part, so its way home is not the preamble's.
        let first = if control.dialect.is_lathe() { first_work_move(control, &program, line) } else { line };
        report.diagnostics.retain(|found| {
            matches!(found.kind, DiagnosticCode::Collision | DiagnosticCode::SpindleStopped)
                && found.line >= Some(first)
        });
        match errors_of(report, "on the way in").first() {
            Some(found) => Err(self
                .locate_in_source(
                    error(DiagnosticCode::CannotRestart, found.message.clone())
                        .on_line(line)
                        .hint("restart where the tool is clear of the stock"),
                )
                .into()),
            None => Ok(()),
        }
    }

    pub fn build_tape(&mut self, control: &Control, protocol: Protocol) -> Result<Tape, Error> {
        let (dialect, facts) = (&control.dialect, &self.facts);
        let is_for_grbl = matches!(protocol, Protocol::Grbl | Protocol::Sd);
        let runs_as_sent = self.options.drip || is_for_grbl;
        let mut said = Vec::new();
        if let Some(place) = facts.flow.first_jump {
            let (fact, cure) = (
                "this block jumps or calls, so the program cannot be drip-fed",
                "--flat writes it out as plain blocks",
            );
            if runs_as_sent {
                return Err(self.locate_in_source(error(DiagnosticCode::CannotDrip, fact).at(place).hint(cure)).into());
            }
            let beside: Vec<&str> = facts.flow.subprograms.iter().map(|other| other.name.as_str()).collect();
            let more = if beside.is_empty() { String::new() } else { format!(", as must {}", beside.join(", ")) };
            let fault = warning(
                DiagnosticCode::CannotDrip,
                format!("{fact}; it must be loaded into the control's memory{more}"),
            );
            said.push(*self.locate_in_source(fault.at(place).hint(cure)));
        }
        let last_line = if runs_as_sent { facts.flow.last_line } else { u32::MAX };
        let make = if is_for_grbl { Tape::for_grbl } else { Tape::for_dnc };
        let mut tape = make(self.program(), dialect, last_line);
        tape.prove(control, self.program(), facts)?;
        if tape.has_replaced_characters {
            said.push(*note(
                DiagnosticCode::CharacterSet,
                "characters that the control's set lacks are sent as the nearest that it has",
            ));
        }
        if let Some((_, source_lines)) = &self.rewritten {
            tape.map_to_source_lines(source_lines, self.options.from_line.unwrap_or(1));
        }
        self.report.diagnostics.extend(said);
        Ok(tape)
    }

    pub fn build_job(&mut self, control: &Control, restart: Option<PreviousStop>) -> Result<Arc<GrblJob>, Error> {
        let tape = self.build_tape(control, Protocol::Grbl)?;
        let (name, fingerprint) = (self.source.name.clone(), fingerprint(&self.source));
        Ok(Arc::new(GrblJob { name, fingerprint, control: control.clone(), tape, restart }))
    }
}
