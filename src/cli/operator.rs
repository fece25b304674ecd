//! The person at the machine during a transfer: what they are shown, and the way of their keys to the session.

use std::fs::File;
use std::io::{self, IsTerminal, LineWriter, Write};
use std::path::PathBuf;
use std::sync::mpsc;
use std::sync::{Arc, Mutex};

use crossterm::terminal;
use indicatif::{ProgressBar, ProgressStyle};

use super::dispatcher::{Dispatcher, Role};
use super::screen::{Shared, locked, status_line};
use super::{common, interrupt, keys, script};
use crate::diagnostic::{Diagnostic, Error};
use crate::send::{Connection, OperatorCommand, SerialSettings, Session, SessionInput, SessionProgress};

/// The steps of a job's bar.
const PARTS: f64 = 1000.0;

pub fn has_terminal() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

pub fn confirms(question: &str) -> bool {
    _ = write!(io::stderr(), "{question} [y/N] ");
    let mut answer = String::new();
    io::stdin().read_line(&mut answer).is_ok() && ["y", "yes"].contains(&answer.trim().to_lowercase().as_str())
}

pub struct Desk {
    role: Role,
    /// How many lines are to go in a transfer.
    pub lines: Option<usize>,
    log: Option<PathBuf>,
    pub shared: Arc<Mutex<Shared>>,
}

impl Desk {
    pub fn new(role: Role, log: Option<PathBuf>) -> Desk {
        Desk { role, lines: None, log, shared: Arc::default() }
    }

    fn works_machine(&self) -> bool {
        !matches!(self.role, Role::Transfer)
    }

    /// Opens the port and runs a session on it. The outer error is a failure to start, and the inner one the session's.
    pub fn attend(
        &self,
        port: &str,
        settings: &SerialSettings,
        session: &mut dyn Session,
    ) -> Result<Result<(), Box<Diagnostic>>, Error> {
        let open = |path: &PathBuf| {
            File::options().create(true).append(true).open(path).map_err(|cause| Error::file("write", path, &cause))
        };
        let mut log: Box<dyn Write> = match &self.log {
            Some(path) => Box::new(LineWriter::new(open(path)?)),
            None => Box::new(io::sink()),
        };
        let (inputs, received) = mpsc::channel();
        let dispatcher = Dispatcher::new(inputs.clone(), self.shared.clone(), self.role.clone());
        let signals = inputs.clone();
        let shared = self.shared.clone();
        interrupt::divert(move || {
            _ = signals.send(SessionInput::Command(OperatorCommand::Stop));
            locked(&shared).is_interrupted = true;
        });
        let port = Connection::open(port, settings, inputs).map_err(Error::io)?;
        if has_terminal() && (self.lines.is_some() || self.works_machine()) {
            let more = if self.works_machine() { " ? lists the other keys." } else { "" };
            common::print_notice(&format!("Space holds, Enter resumes, and Q or Ctrl-C aborts.{more}"));
        }
        let is_raw = has_terminal() && terminal::enable_raw_mode().is_ok();
        std::thread::spawn(move || if is_raw { keys::listen(dispatcher) } else { script::run(dispatcher) });
        let bar = self.bar();
        let outcome =
            port.run(session, &received, &mut log, &mut |progress, notices| self.show(&bar, progress, notices, is_raw));
        bar.finish_and_clear();
        let recorder = locked(&self.shared).recorder.take();
        drop(recorder);
        if is_raw {
            _ = terminal::disable_raw_mode();
        }
        Ok(outcome)
    }

    fn bar(&self) -> ProgressBar {
        let (length, layout) = match (self.lines, self.works_machine()) {
            (Some(lines), _) => (lines as u64, "{bar:24} {pos}/{len} lines, {eta} left  {wide_msg}"),
            (None, true) => (PARTS as u64, "{bar:10} {wide_msg}"),
            (None, false) => (u64::MAX, "{pos} lines  {wide_msg}"),
        };
        ProgressBar::new(length)
            .with_style(ProgressStyle::with_template(layout).unwrap_or_else(|_| ProgressStyle::default_bar()))
    }

    fn show(&self, bar: &ProgressBar, progress: &SessionProgress, notices: &[String], is_raw: bool) {
        let mut shared = locked(&self.shared);
        let mut notices = [std::mem::take(&mut shared.notices), notices.to_vec()].concat();
        if let Some(view) = &progress.machine {
            let has_stopped = matches!(self.role, Role::Console(_)) && view.job.is_none() && shared.view.job.is_some();
            if let Some(line) = view.line.filter(|_| has_stopped) {
                notices.push(format!("the tool is in line {line}; `run from {line}` goes on from there"));
            }
            shared.view = view.clone();
            if let Some(recorder) = &mut shared.recorder {
                recorder.follow(view);
            }
            bar.set_position((view.share_done * PARTS) as u64);
            bar.set_message(shared.typing.as_ref().map_or_else(|| status_line(view), |typed| format!("> {typed}")));
        } else {
            bar.set_position(progress.lines.min(self.lines.unwrap_or(usize::MAX)) as u64);
            bar.set_message(progress.state.clone());
        }
        // A raw terminal does not return the carriage by itself.
        for line in notices.iter().flat_map(|notice| notice.lines()) {
            bar.suspend(|| _ = write!(io::stderr(), "{line}{}", if is_raw { "\r\n" } else { "\n" }));
        }
    }
}
