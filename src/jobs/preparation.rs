//! Prepares a program for sending. All of this happens before a connection to the machine is opened.
//!
//! The program is checked, and simulated if its stock is known. It may then be restarted from a line or flattened into
//! plain blocks. Finally it is encoded as a `Tape`, the list of lines to send, which is proven against the program.

use std::sync::Arc;

use super::restart::{Approach, InitialRetract, Restart, Restarter};
use super::retarget::{DOUBTS, Retargeter};
use super::simulate::Simulator;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, Severity, SourceLocation, error, note, warning};
use crate::dialect::{Dialect, Protocol};
use crate::files::add_excerpts;
use crate::interp::Program;
use crate::machine::Control;
use crate::motion::Observation;
use crate::send::{GrblJob, PreviousStop, RunOptions, Tape, fingerprint};
use crate::stock::SimulationSetup;
use crate::toolpath::Action;
use crate::verify::{ProgramFacts, Report, Runner, format_duration};

/// A long preamble is shown as this many lines from its start, and as many from its end.
const SHOWN_PREAMBLE_LINES: usize = 20;
/// A mill's preamble that takes longer than this gets a warning.
const SLOW_PREAMBLE_SECONDS: f64 = 300.0;
const PLUNGE_HINT: &str =
    "--plunge feeds straight down at the line, which is safe unless the cutter works under an edge";
const CANNOT_DRIP_MESSAGE: &str = "this block jumps or calls, so the program cannot be drip-fed";
const CANNOT_DRIP_HINT: &str = "--flat writes it out as plain blocks";

/// How a program is to be prepared.
#[derive(Debug, Clone, Default)]
pub struct SendOptions {
    /// Restart the job at this line. Line 1 is an ordinary start.
    pub from_line: Option<u32>,
    /// How a restart brings the tool to that line.
    pub approach: Approach,
    /// Write the program out as plain blocks, with no calls, jumps or variables.
    pub flat: bool,
    /// The control runs the program as it arrives, instead of storing it.
    pub drip: bool,
    /// The stock, tools and fixtures to simulate with, in addition to those of the machine file.
    pub simulation_setup: SimulationSetup,
}

/// A program that has been checked and is ready to be encoded for sending.
pub struct PreparedProgram {
    /// The user's own program.
    pub source: Arc<Program>,
    /// The program that is sent instead of `source`, if that was restarted or flattened.
    rewritten: Option<RewrittenProgram>,
    /// The facts of the program that is sent.
    pub facts: ProgramFacts,
    /// The report of the check of `source`, with the diagnostics of the later stages added.
    pub report: Report,
    /// Paragraphs for the operator to read: the result of the simulation, and the preamble of a restart.
    pub notices: Vec<String>,
    /// The program was simulated in its stock, so a restart's preamble is simulated too.
    is_simulated: bool,
    options: SendOptions,
}

/// A restarted or flattened copy of the user's program.
struct RewrittenProgram {
    program: Program,
    /// For each line of `program`, the line of the user's program that it comes from, or 0 if it was added.
    source_lines: Vec<u32>,
}

/// Why a program cannot be sent.
#[derive(Debug)]
pub struct SendRefusal {
    pub error: Error,
    /// If a restart was refused, the nearest earlier line at which it is safe.
    pub safe_line: Option<u32>,
}

impl From<Error> for SendRefusal {
    fn from(error: Error) -> SendRefusal {
        SendRefusal { error, safe_line: None }
    }
}

impl From<SendRefusal> for Error {
    fn from(refusal: SendRefusal) -> Error {
        refusal.error
    }
}

impl PreparedProgram {
    /// Checks a program, and restarts or flattens it if the options ask for that.
    pub fn new(
        control: &Control,
        source: Arc<Program>,
        options: SendOptions,
        protocol: Protocol,
    ) -> Result<PreparedProgram, SendRefusal> {
        let CheckResult { mut report, simulation_summary } =
            check_and_simulate(control, &source, &options.simulation_setup)?;
        if report.has_errors() {
            return Err(Error::input(report.diagnostics).into());
        }
        // When streaming to Grbl, ncport is the sender that pauses for a tool change, so the note is not needed.
        if protocol == Protocol::Grbl {
            report.diagnostics.retain(|diagnostic| diagnostic.kind != DiagnosticCode::ManualToolChange);
        }
        let facts = std::mem::take(&mut report.facts);
        // The position of the control's block-skip switch is not known, so the program must be valid either way.
        if facts.flow.block_skips.any() {
            check_with_block_skip_on(control, &source)?;
        }

        let mut prepared = PreparedProgram {
            source,
            rewritten: None,
            facts,
            report,
            notices: Vec::new(),
            is_simulated: simulation_summary.is_some(),
            options,
        };
        if let Some(summary) = simulation_summary {
            prepared.notices.push(format!("simulated:\n{summary}"));
        }
        match prepared.options.from_line {
            Some(line) if line > 1 => prepared.restart(control, line, protocol)?,
            _ if prepared.options.flat => prepared.flatten(control)?,
            _ => {}
        }
        if let Some(rewritten) = &prepared.rewritten {
            prepared.facts = Runner::new(control, &rewritten.program).check().facts;
        }

        let is_serial = matches!(protocol, Protocol::Dnc | Protocol::Xmodem);
        if is_serial && let Some(warning) = serial_warning(&control.dialect) {
            prepared.report.diagnostics.push(warning);
        }
        let loads_whole_file = protocol == Protocol::Copy || (is_serial && !prepared.options.drip);
        if loads_whole_file {
            prepared.check_unreached_parts(control)?;
        }
        Ok(prepared)
    }

    /// Prepares a program for a Grbl that is already connected. `is_laser` is its laser mode, if it has reported that.
    /// In laser mode, a restart treats the tool as a beam unless the machine file says otherwise.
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

    /// The program that is sent.
    pub fn program(&self) -> &Program {
        match &self.rewritten {
            Some(rewritten) => &rewritten.program,
            None => &self.source,
        }
    }

    /// Whether the program that is sent is a restarted or flattened copy of the user's.
    pub fn is_rewritten(&self) -> bool {
        self.rewritten.is_some()
    }

    /// Adds the name of the user's file to a diagnostic, and the text of the line that it is about.
    pub fn locate_in_source(&self, diagnostic: Box<Diagnostic>) -> Box<Diagnostic> {
        let mut diagnostic = diagnostic.in_file(&self.source.name);
        add_excerpts(&self.source.text, [&mut *diagnostic]);
        diagnostic
    }

    /// Encodes the program for a protocol, and proves that the encoded text does the same as the program.
    pub fn build_tape(&mut self, control: &Control, protocol: Protocol) -> Result<Tape, Error> {
        let is_for_grbl = matches!(protocol, Protocol::Grbl | Protocol::Sd);
        let runs_line_by_line = self.options.drip || is_for_grbl;
        let mut diagnostics = Vec::new();
        if let Some(jump) = self.facts.flow.first_jump {
            if runs_line_by_line {
                let diagnostic = error(DiagnosticCode::CannotDrip, CANNOT_DRIP_MESSAGE).at(jump).hint(CANNOT_DRIP_HINT);
                return Err(self.locate_in_source(diagnostic).into());
            }
            diagnostics.push(self.must_be_loaded_warning(jump));
        }

        // A control that runs each line as it arrives must not be sent anything after the program's end.
        let last_line = if runs_line_by_line { self.facts.flow.last_line } else { u32::MAX };
        let mut tape = if is_for_grbl {
            Tape::for_grbl(self.program(), &control.dialect, last_line)
        } else {
            Tape::for_dnc(self.program(), &control.dialect, last_line)
        };
        tape.prove(control, self.program(), &self.facts)?;
        if tape.has_replaced_characters {
            let message = "characters that are not in the control's character set are replaced by the nearest that are";
            diagnostics.push(*note(DiagnosticCode::CharacterSet, message));
        }
        if let Some(rewritten) = &self.rewritten {
            tape.map_to_source_lines(&rewritten.source_lines, self.options.from_line.unwrap_or(1));
        }
        self.report.diagnostics.extend(diagnostics);
        Ok(tape)
    }

    /// Builds the job that a Grbl session streams. `restart` describes the stop that a restarted job resumes from.
    pub fn build_job(&mut self, control: &Control, restart: Option<PreviousStop>) -> Result<Arc<GrblJob>, Error> {
        let tape = self.build_tape(control, Protocol::Grbl)?;
        let name = self.source.name.clone();
        let fingerprint = fingerprint(&self.source);
        Ok(Arc::new(GrblJob { name, fingerprint, control: control.clone(), tape, restart }))
    }

    /// The warning for a program that jumps or calls at `jump`, and so can only run from the control's memory.
    fn must_be_loaded_warning(&self, jump: SourceLocation) -> Diagnostic {
        let mut message = format!("{CANNOT_DRIP_MESSAGE}; it must be loaded into the control's memory");
        let subprograms: Vec<&str> = self.facts.flow.subprograms.iter().map(|file| file.name.as_str()).collect();
        if !subprograms.is_empty() {
            message += &format!(", as must {}", subprograms.join(", "));
        }
        *self.locate_in_source(warning(DiagnosticCode::CannotDrip, message).at(jump).hint(CANNOT_DRIP_HINT))
    }

    /// Fails if there are errors in the parts of the file that the run does not reach.
    fn check_unreached_parts(&self, control: &Control) -> Result<(), Error> {
        let mut errors = Runner::new(control, self.program()).check_unreached(&self.facts);
        if errors.is_empty() {
            return Ok(());
        }
        for diagnostic in &mut errors {
            if diagnostic.hint.is_none() {
                let hint = "the whole file would go to the control, including the parts that this run does not reach";
                diagnostic.hint = Some(hint.to_owned());
            }
        }
        Err(Error::input(errors))
    }

    fn flatten(&mut self, control: &Control) -> Result<(), Error> {
        let name = "the flat program";
        let flat = Retargeter::flattening(control)?.retarget(&self.source, name)?;
        let side_effects = flat.diagnostics.into_iter().filter(|found| found.kind == DiagnosticCode::SideEffect);
        self.report.diagnostics.extend(side_effects);
        let source_lines = flat.source_lines.iter().map(|location| location.line).collect();
        self.rewritten = Some(RewrittenProgram { program: Program::new(name, flat.text), source_lines });
        Ok(())
    }

    fn restart(&mut self, control: &Control, line: u32, protocol: Protocol) -> Result<(), SendRefusal> {
        self.refuse_ambiguous_program()?;
        let restart = self.write_restart(control, line, protocol)?;
        let preamble = preamble_lines(&restart);
        if self.is_simulated {
            self.simulate_preamble(control, &preamble, line)?;
        }
        let advice = if control.dialect.is_lathe() {
            "Move the tool clear of the part first: ncport does not know the way out of a bore or a groove."
        } else {
            self.warn_if_preamble_is_slow(control, &preamble, line);
            "The tool first goes straight up, so move a cutter out from under an edge."
        };
        self.notices.push(format!("to restart at line {line}, this runs first:\n  {}\n{advice}", abridge(&preamble)));
        self.report.diagnostics.extend(restart.warnings);
        self.rewritten = Some(RewrittenProgram { program: restart.program, source_lines: restart.source_lines });
        Ok(())
    }

    /// A restart writes the program out as ncport reads it. So it is refused if the check warned that the control may
    /// read the program differently.
    fn refuse_ambiguous_program(&self) -> Result<(), Error> {
        for diagnostic in &self.report.diagnostics {
            if DOUBTS.contains(&diagnostic.kind) && diagnostic.severity != Severity::Note {
                let message = format!("a restart would have to guess, since {}", diagnostic.message);
                let refusal = Box::new(diagnostic.clone()).reclassify(Severity::Error, DiagnosticCode::CannotRestart);
                return Err(refusal.with_message(message).into());
            }
        }
        Ok(())
    }

    /// Writes the restart. If that is refused, the error's hint offers the alternatives that would work.
    fn write_restart(&self, control: &Control, line: u32, protocol: Protocol) -> Result<Restart, SendRefusal> {
        let initial_retract =
            if protocol == Protocol::Grbl { InitialRetract::BySender } else { InitialRetract::ByPreamble };
        let restarter = Restarter::new(control, &self.source, &self.facts, self.options.approach, initial_retract);
        let mut error = match restarter.restart(line) {
            Ok(restart) => return Ok(restart),
            Err(error) => error,
        };

        let plunging_restarter = Restarter::new(control, &self.source, &self.facts, Approach::Plunge, initial_retract);
        let can_plunge = plunging_restarter.restart(line).is_ok();
        let safe_line = restarter.nearest_safe_line(line);
        let mut alternatives = Vec::new();
        if let Some(safe_line) = safe_line {
            alternatives.push(format!("the nearest line before it that is safe is {safe_line}"));
        }
        if can_plunge {
            alternatives.push(PLUNGE_HINT.to_owned());
        }
        let hint = if alternatives.is_empty() {
            "no line before it is safe either; set the job up again, and run it from its start".to_owned()
        } else {
            alternatives.join("; or ")
        };
        if let Some(first_error) = error.diagnostics.iter_mut().find(|diagnostic| diagnostic.is_error()) {
            first_error.hint = Some(hint);
        }
        Err(SendRefusal { error, safe_line })
    }

    fn warn_if_preamble_is_slow(&mut self, control: &Control, preamble: &[String], line: u32) {
        let program = Program::from_generated_text("the preamble", preamble.join("\n").into_bytes());
        let seconds = Runner::new(control, &program).check().summary.seconds;
        if seconds > SLOW_PREAMBLE_SECONDS {
            let duration = format_duration(seconds.round());
            let message = format!("following the program's own path to line {line} takes {duration}");
            let diagnostic = warning(DiagnosticCode::RestartMoved, message).hint(PLUNGE_HINT);
            self.report.diagnostics.push(*diagnostic.in_file(&self.source.name));
        }
    }

    /// Simulates the preamble in the stock that the lines before `line` leave, and fails if the tool would crash.
    fn simulate_preamble(&self, control: &Control, preamble: &[String], line: u32) -> Result<(), Error> {
        let program = self.program_ending_with_preamble(preamble, line);
        let report = check_and_simulate(control, &program, &self.options.simulation_setup)?.report;
        // On a lathe the operator takes the tool out of the part first, so the preamble's retract does not start where
        // the simulation has the tool. Only the moves after that retract count.
        let first_line = if control.dialect.is_lathe() { first_work_move_line(control, &program, line) } else { line };
        for found in &report.diagnostics {
            let is_crash =
                found.is_error() && matches!(found.kind, DiagnosticCode::Collision | DiagnosticCode::SpindleStopped);
            if is_crash && found.line >= Some(first_line) {
                let diagnostic =
                    error(DiagnosticCode::CannotRestart, format!("during the restart's approach, {}", found.message))
                        .on_line(line)
                        .hint("restart where the tool is clear of the stock");
                return Err(self.locate_in_source(diagnostic).into());
            }
        }
        Ok(())
    }

    /// A copy of the source with the preamble and an M30 inserted before `line`. The rest of the file is kept after the
    /// M30, because it may contain subprograms.
    fn program_ending_with_preamble(&self, preamble: &[String], line: u32) -> Program {
        let mut source_lines = self.source.text.split_inclusive(|&byte| byte == b'\n');
        let mut text = Vec::new();
        for source_line in source_lines.by_ref().take(line as usize - 1) {
            text.extend_from_slice(source_line);
        }
        for block in preamble {
            let is_header = block.starts_with(['%', 'O']);
            if !is_header {
                text.extend_from_slice(block.as_bytes());
                text.push(b'\n');
            }
        }
        text.extend_from_slice(b"M30\n");
        for source_line in source_lines {
            text.extend_from_slice(source_line);
        }
        self.source.with_text(&self.source.name, text)
    }
}

/// The warning for using a serial port with a control that is not known to transfer programs that way.
pub fn serial_warning(dialect: &Dialect) -> Option<Diagnostic> {
    if dialect.output.serial_transfer {
        return None;
    }
    let message = format!("{} is not known to receive or send programs over RS-232 in this way", dialect.name);
    let hint = "use a USB stick or a shared folder: give its path as the port";
    Some(*warning(DiagnosticCode::Link, message).hint(hint))
}

/// The result of `check_and_simulate`.
struct CheckResult {
    report: Report,
    /// The simulation's summary, if the program was simulated.
    simulation_summary: Option<String>,
}

/// Checks a program, and simulates it if `setup` or the machine file describes its stock.
fn check_and_simulate(control: &Control, program: &Program, setup: &SimulationSetup) -> Result<CheckResult, Error> {
    if !setup.stock.is_given() && !control.machine.stock.is_given() {
        tracing::debug!(program = program.name, "not simulating before sending, because no stock is given");
        return Ok(CheckResult { report: Runner::new(control, program).check(), simulation_summary: None });
    }
    let simulation = Simulator::new(control, setup.clone()).simulate(program, &mut |_| {})?;
    let simulation_summary = if simulation.workpiece.is_some() { Some(simulation.to_string()) } else { None };
    Ok(CheckResult { report: simulation.report, simulation_summary })
}

fn check_with_block_skip_on(control: &Control, program: &Program) -> Result<(), Error> {
    let mut errors = Runner::new(control, program).with_block_skip(true).check().diagnostics;
    errors.retain(Diagnostic::is_error);
    for diagnostic in &mut errors {
        diagnostic.message = format!("with block skip on, {}", diagnostic.message);
    }
    if errors.is_empty() { Ok(()) } else { Err(Error::input(errors)) }
}

/// The lines at the start of a restarted program that come from no line of the source.
fn preamble_lines(restart: &Restart) -> Vec<String> {
    let line_count = restart.source_lines.iter().take_while(|&&source_line| source_line == 0).count();
    let lines = restart.program.text.split(|&byte| byte == b'\n');
    lines.take(line_count).map(|line| String::from_utf8_lossy(line).into_owned()).collect()
}

/// Joins the lines of a preamble for display, leaving out the middle of a long one.
fn abridge(lines: &[String]) -> String {
    if lines.len() <= 3 * SHOWN_PREAMBLE_LINES {
        return lines.join("\n  ");
    }
    let head = lines[..SHOWN_PREAMBLE_LINES].join("\n  ");
    let tail = lines[lines.len() - SHOWN_PREAMBLE_LINES..].join("\n  ");
    let omitted_count = lines.len() - 2 * SHOWN_PREAMBLE_LINES;
    format!("{head}\n  ... {omitted_count} more blocks of the program's own path ...\n  {tail}")
}

/// The first line, from `min_line` on, that moves in work coordinates. Returns `u32::MAX` if there is none.
fn first_work_move_line(control: &Control, program: &Program, min_line: u32) -> u32 {
    let mut first_line = u32::MAX;
    Runner::new(control, program).check_with_steps(|observation| {
        if let Observation::Step(step, _) = observation
            && matches!(step.action, Action::Move(_))
            && step.origin.location.line >= min_line
        {
            first_line = first_line.min(step.origin.location.line);
        }
    });
    first_line
}
