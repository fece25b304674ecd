//! Passes the operator's commands to the session, and carries out the few that the console handles itself.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Sender;

use super::state::{SharedOperatorState, format_status_line};
use crate::cli::input::read_program;
use crate::cli::resume_file::{ResumeFileWriter, read_saved_stop};
use crate::cli::summaries::format_prepared_program;
use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::interp::Program;
use crate::jobs::PreparedProgram;
use crate::machine::Control;
use crate::send::{GrblJob, MachineView, OperatorCommand, PreviousStop, RunOptions, SessionInput};

const HELP: &str = "\
Keys:      arrows, Page Up and Page Down jog a step, or with Shift for as long as they are held; [ and ] change the step
           + - = change the feed, > < | the spindle, and 1 2 3 the rapids; : starts a command
Commands:  home, unlock, reset, jog X10 Y-5, zero xyz, probe PLATE, load FILE, frame, run, status, wait, quit,
           run from LINE [--plunge] [--trust-zero], feed + - =, spindle + - =, rapid 100 50 25, hold, resume, abort;
           or a block of G-code, or a $ command";

/// A line that the operator has typed, or that a script has given.
#[derive(Debug, Clone, PartialEq)]
pub enum ConsoleCommand {
    /// A command that the session carries out.
    Machine(OperatorCommand),
    /// Checks a program, and selects it for `run` and `frame`.
    Load(PathBuf),
    /// Prints the status line.
    Status,
    /// Makes a script wait until the machine has finished or needs its operator. At a keyboard it does nothing.
    Wait,
    Help,
}

impl ConsoleCommand {
    pub fn parse(line: &str) -> Result<ConsoleCommand, Error> {
        let trimmed = line.trim();
        let (first_word, rest) = trimmed.split_once(' ').unwrap_or((trimmed, ""));
        Ok(match first_word.to_lowercase().as_str() {
            "load" => ConsoleCommand::Load(rest.trim().into()),
            "status" => ConsoleCommand::Status,
            "wait" => ConsoleCommand::Wait,
            "help" => ConsoleCommand::Help,
            // The line is passed on untrimmed, because a line of only a space means a feed hold.
            _ => ConsoleCommand::Machine(line.parse()?),
        })
    }
}

/// Why a session was started. This decides what the operator may do during it.
#[derive(Clone)]
pub enum SessionPurpose {
    /// Sends a program of this many lines to a control's memory or SD card, or drip-feeds it.
    Send { line_count: usize },
    /// Receives programs from a control.
    Receive,
    /// Runs one job on a Grbl. The session ends with the job.
    GrblJob,
    /// Operates a Grbl until the operator quits. Programs are checked for this control.
    Console(Box<Control>),
}

impl SessionPurpose {
    /// Whether the session only transfers text. The operator can then only hold, resume and stop it.
    pub fn is_transfer(&self) -> bool {
        matches!(self, SessionPurpose::Send { .. } | SessionPurpose::Receive)
    }

    pub fn is_console(&self) -> bool {
        matches!(self, SessionPurpose::Console(_))
    }
}

/// Used by the input thread to send commands to the session, and notices to the display.
pub struct Dispatcher {
    session_inputs: Sender<SessionInput>,
    pub state: SharedOperatorState,
    pub purpose: SessionPurpose,
    /// The file that the last `load` named.
    loaded_file: Option<PathBuf>,
    /// How many commands have been sent to the session.
    pub commands_sent: u64,
}

impl Dispatcher {
    pub fn new(
        session_inputs: Sender<SessionInput>,
        state: SharedOperatorState,
        purpose: SessionPurpose,
    ) -> Dispatcher {
        Dispatcher { session_inputs, state, purpose, loaded_file: None, commands_sent: 0 }
    }

    /// Queues a notice for the operator.
    pub fn notify(&self, notice: impl Into<String>) {
        self.state.lock().pending_notices.push(notice.into());
    }

    /// The latest state of the machine.
    pub fn view(&self) -> MachineView {
        self.state.lock().view.clone()
    }

    /// Sends a command straight to the session. A command that needs the loaded program must go through `dispatch`.
    pub fn send(&mut self, command: OperatorCommand) {
        self.commands_sent += 1;
        _ = self.session_inputs.send(SessionInput::Command(command));
    }

    pub fn dispatch(&mut self, command: ConsoleCommand) -> Result<(), Error> {
        match command {
            // Outside the console, `quit` stops the job or the transfer, and that ends the session.
            ConsoleCommand::Machine(OperatorCommand::Disconnect) if !self.purpose.is_console() => {
                self.send(OperatorCommand::Stop);
            }
            ConsoleCommand::Machine(command) if self.purpose.is_transfer() => self.send(command),
            _ if self.purpose.is_transfer() => {}
            ConsoleCommand::Machine(command) => {
                if let Some(options) = command.job_options() {
                    _ = self.session_inputs.send(SessionInput::LoadJob(self.prepare_job(options)?));
                }
                self.send(command);
            }
            ConsoleCommand::Load(path) => {
                self.loaded_file = Some(path);
                // The job is prepared now only to show the operator its messages.
                self.prepare_job(RunOptions::default())?;
            }
            ConsoleCommand::Status => self.notify(format_status_line(&self.view())),
            ConsoleCommand::Wait => {}
            ConsoleCommand::Help => self.notify(HELP),
        }
        Ok(())
    }

    /// Reads and checks the loaded file. It is read again for each run, so that any edits since `load` take effect.
    fn prepare_job(&self, options: RunOptions) -> Result<Arc<GrblJob>, Error> {
        let view = self.view();
        let control = match &self.purpose {
            SessionPurpose::Console(control) if view.job.is_none() => control,
            _ => return Err(error(DiagnosticCode::Usage, "a job is running").into()),
        };
        let Some(file) = &self.loaded_file else {
            return Err(error(DiagnosticCode::Usage, "load a program first").into());
        };
        let source = Arc::new(read_program(file)?);
        let previous_stop = if options.from_line.is_some() { Some(previous_stop_of(&source)?) } else { None };
        let mut prepared = PreparedProgram::for_streaming(control, source.clone(), options, view.is_laser)?;
        let job = prepared.build_job(control, previous_stop)?;
        for diagnostic in &prepared.report.diagnostics {
            self.notify(diagnostic.to_string());
        }
        self.notify(format_prepared_program(&prepared));

        // Dropping the old writer waits for the disk, so it is dropped only after the lock has been released.
        let new_writer = ResumeFileWriter::new(&source);
        let old_writer = std::mem::replace(&mut self.state.lock().resume_file, new_writer);
        drop(old_writer);
        Ok(job)
    }
}

fn previous_stop_of(program: &Program) -> Result<PreviousStop, Error> {
    Ok(match read_saved_stop(program)? {
        Some(saved) => saved.previous_stop,
        None => PreviousStop::Unrecorded,
    })
}
