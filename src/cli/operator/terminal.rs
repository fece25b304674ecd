//! Connects to a machine, runs a session, and shows the session's progress and notices on standard error.

use std::fs::File;
use std::io::{self, IsTerminal, LineWriter, Write};
use std::path::PathBuf;
use std::sync::mpsc::{self, Sender};

use indicatif::{ProgressBar, ProgressStyle};

use super::dispatcher::{Dispatcher, SessionPurpose};
use super::state::{OperatorState, SharedOperatorState, format_status_line};
use super::{keyboard, script};
use crate::cli::interrupt;
use crate::cli::output::print_notice;
use crate::cli::resume_file::ResumeFileWriter;
use crate::diagnostic::{Diagnostic, Error};
use crate::interp::Program;
use crate::send::{Connection, MachineView, OperatorCommand, SerialSettings, Session, SessionInput, SessionProgress};

/// The number of steps in the progress bar of a Grbl's job.
const JOB_BAR_STEPS: f64 = 1000.0;
const KEYS_HINT: &str = "Space holds, Enter resumes, and Q or Ctrl-C aborts.";

/// Whether there is a terminal on which the operator can both read and type.
pub fn has_terminal() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

/// Asks a question on the terminal. Any answer other than `y` or `yes` means no.
pub fn ask_yes_or_no(question: &str) -> bool {
    _ = write!(io::stderr(), "{question} [y/N] ");
    let mut answer = String::new();
    io::stdin().read_line(&mut answer).is_ok() && matches!(answer.trim().to_lowercase().as_str(), "y" | "yes")
}

/// How the operator's input is read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum OperatorInputMode {
    /// Each key acts at once. The terminal is in raw mode.
    Keys,
    /// Whole lines are read as a script.
    Lines,
}

/// Connects one session to the operator's terminal.
pub struct OperatorTerminal {
    purpose: SessionPurpose,
    /// The file of `--log`, to which every byte that is sent or received is appended.
    traffic_log: Option<PathBuf>,
    state: SharedOperatorState,
}

impl OperatorTerminal {
    pub fn new(purpose: SessionPurpose, traffic_log: Option<PathBuf>) -> OperatorTerminal {
        OperatorTerminal { purpose, traffic_log, state: SharedOperatorState::default() }
    }

    /// Records the session's progress in the program's `.resume` file, from which a stopped job can be restarted.
    pub fn keep_resume_file_for(&self, program: &Program) {
        self.state.lock().resume_file = ResumeFileWriter::new(program);
    }

    pub fn has_script_failed(&self) -> bool {
        self.state.lock().has_script_failed
    }

    /// Opens the port, and runs the session to its end.
    ///
    /// The outer error means that the port or the log could not be opened. The inner result is the session's own.
    pub fn run_session(
        &self,
        port: &str,
        settings: &SerialSettings,
        session: &mut dyn Session,
    ) -> Result<Result<(), Box<Diagnostic>>, Error> {
        let mut traffic_log = self.open_traffic_log()?;
        let (sender, receiver) = mpsc::channel();
        self.stop_on_interrupt(sender.clone());
        let connection = Connection::open(port, settings, sender.clone()).map_err(Error::io)?;
        self.print_keys_hint();
        let input_mode = self.start_input_thread(sender);

        let bar = self.progress_bar();
        let mut on_progress = |progress: &SessionProgress, notices: &[String]| {
            self.show_progress(&bar, progress, notices, input_mode);
        };
        let result = connection.run(session, &receiver, &mut traffic_log, &mut on_progress);
        bar.finish_and_clear();

        // Dropping the writer waits until the resume file is complete. The lock is not held meanwhile.
        let resume_file = self.state.lock().resume_file.take();
        drop(resume_file);
        if input_mode == OperatorInputMode::Keys {
            _ = crossterm::terminal::disable_raw_mode();
        }
        Ok(result)
    }

    fn open_traffic_log(&self) -> Result<Box<dyn Write>, Error> {
        let Some(path) = &self.traffic_log else { return Ok(Box::new(io::sink())) };
        match File::options().create(true).append(true).open(path) {
            Ok(file) => Ok(Box::new(LineWriter::new(file))),
            Err(cause) => Err(Error::file("write", path, &cause)),
        }
    }

    /// Makes Ctrl-C and other signals stop the machine, instead of ending the process while the machine still runs.
    fn stop_on_interrupt(&self, session_inputs: Sender<SessionInput>) {
        let state = self.state.clone();
        interrupt::on_interrupt(move || {
            _ = session_inputs.send(SessionInput::Command(OperatorCommand::Stop));
            state.lock().is_interrupted = true;
        });
    }

    fn print_keys_hint(&self) {
        if !has_terminal() {
            return;
        }
        match self.purpose {
            SessionPurpose::Receive => {}
            SessionPurpose::Send { .. } => print_notice(KEYS_HINT),
            SessionPurpose::GrblJob | SessionPurpose::Console(_) => {
                print_notice(&format!("{KEYS_HINT} ? lists the other keys."));
            }
        }
    }

    fn start_input_thread(&self, session_inputs: Sender<SessionInput>) -> OperatorInputMode {
        let dispatcher = Dispatcher::new(session_inputs, self.state.clone(), self.purpose.clone());
        if has_terminal() && crossterm::terminal::enable_raw_mode().is_ok() {
            std::thread::spawn(move || keyboard::read_keys(dispatcher));
            OperatorInputMode::Keys
        } else {
            tracing::debug!("there is no terminal, so standard input is read as a script");
            std::thread::spawn(move || script::run_script(dispatcher));
            OperatorInputMode::Lines
        }
    }

    fn progress_bar(&self) -> ProgressBar {
        let (length, template) = match self.purpose {
            SessionPurpose::Send { line_count } => {
                (line_count as u64, "{bar:24} {pos}/{len} lines, {eta} left  {wide_msg}")
            }
            SessionPurpose::Receive => (u64::MAX, "{pos} lines  {wide_msg}"),
            SessionPurpose::GrblJob | SessionPurpose::Console(_) => (JOB_BAR_STEPS as u64, "{bar:10} {wide_msg}"),
        };
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        ProgressBar::new(length).with_style(style)
    }

    /// Updates the progress bar and the shared state, and prints the notices of both threads above the bar.
    fn show_progress(
        &self,
        bar: &ProgressBar,
        progress: &SessionProgress,
        session_notices: &[String],
        input_mode: OperatorInputMode,
    ) {
        let mut state = self.state.lock();
        let mut notices = std::mem::take(&mut state.pending_notices);
        notices.extend_from_slice(session_notices);
        if let Some(view) = &progress.machine {
            let has_job_just_ended = state.view.job.is_some() && view.job.is_none();
            if self.purpose.is_console()
                && has_job_just_ended
                && let Some(line) = view.line
            {
                notices.push(format!("the tool is in line {line}; `run from {line}` restarts from there"));
            }
            show_grbl_state(bar, view, &mut state);
        } else {
            let lines_done = match self.purpose {
                SessionPurpose::Send { line_count } => progress.lines.min(line_count),
                _ => progress.lines,
            };
            bar.set_position(lines_done as u64);
            bar.set_message(progress.state.clone());
        }

        let line_end = match input_mode {
            // In raw mode, a line feed alone does not return to the first column.
            OperatorInputMode::Keys => "\r\n",
            OperatorInputMode::Lines => "\n",
        };
        for line in notices.iter().flat_map(|notice| notice.lines()) {
            bar.suspend(|| _ = write!(io::stderr(), "{line}{line_end}"));
        }
    }
}

/// Stores a Grbl's latest state, and shows it beside the bar. A command that is being typed is shown in its place.
fn show_grbl_state(bar: &ProgressBar, view: &MachineView, state: &mut OperatorState) {
    state.view = view.clone();
    if let Some(resume_file) = &mut state.resume_file {
        resume_file.update(view);
    }
    bar.set_position((view.share_done * JOB_BAR_STEPS) as u64);
    match &state.typed_command {
        Some(text) => bar.set_message(format!("> {text}")),
        None => bar.set_message(format_status_line(view)),
    }
}
