//! A session on an open port. It runs on its own thread, so that it continues when the page is closed or reloaded.

use std::io;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use super::lock::lock;
use crate::diagnostic::{Diagnostic, Error};
use crate::send::{Capture, Connection, SerialSettings, Session, SessionInput, SessionProgress, StopRecord};

/// Older notices are dropped.
const MAX_NOTICES: usize = 200;

/// Everything that the sessions so far have reported. A session's thread writes it, and the page's requests read it.
#[derive(Default)]
pub struct SessionLog {
    /// The latest progress of the current session, or else of the last one.
    pub progress: SessionProgress,
    /// How far the last job got. This is kept after its session ends, so that the job can be restarted even after the
    /// cable was pulled.
    pub stop_record: Option<StopRecord>,
    pub notices: Vec<String>,
    /// How many notices there have ever been, including those that were dropped.
    pub notice_count: usize,
    /// The programs that the control has punched out, and that the page has not yet been told about.
    pub new_captures: Vec<Capture>,
}

impl SessionLog {
    pub fn add_notice(&mut self, notice: impl Into<String>) {
        self.notices.push(notice.into());
        let excess = self.notices.len().saturating_sub(MAX_NOTICES);
        self.notices.drain(..excess);
        self.notice_count += 1;
    }

    /// Keeps a program that the control has punched out. Returns the notice for the operator, if there is one.
    pub fn add_capture(&mut self, capture: Capture) -> Option<String> {
        if capture.text.is_empty() {
            return None;
        }
        let notice = match capture.error {
            None => "a program was received",
            Some(_) => "only a part of a program was received",
        };
        self.new_captures.push(capture);
        Some(notice.to_owned())
    }

    fn record_progress(&mut self, progress: &SessionProgress, notices: &[String]) {
        self.progress = progress.clone();
        if let Some(view) = &progress.machine
            && let Some(record) = &view.stop_record
        {
            self.stop_record = Some(record.clone());
        }
        for notice in notices {
            self.add_notice(notice);
        }
    }
}

/// An open port that is ready to run one session.
pub struct SessionRunner {
    connection: Connection,
    inputs: Receiver<SessionInput>,
    log: Arc<Mutex<SessionLog>>,
}

impl SessionRunner {
    /// Runs a session to its end, and then closes the port.
    pub fn run(self, session: &mut dyn Session) -> Result<(), Box<Diagnostic>> {
        let mut on_progress =
            |progress: &SessionProgress, notices: &[String]| lock(&self.log).record_progress(progress, notices);
        self.connection.run(session, &self.inputs, &mut io::sink(), &mut on_progress)
    }
}

/// The handle through which requests reach a session's thread.
pub struct MachineConnection {
    pub port_name: String,
    inputs: Sender<SessionInput>,
    thread: JoinHandle<()>,
}

impl MachineConnection {
    /// Opens a port, and calls `run_session` on a new thread. That function creates a session, passes it to the
    /// runner, and returns the closing notice for the operator.
    pub fn open(
        port_name: &str,
        settings: &SerialSettings,
        log: Arc<Mutex<SessionLog>>,
        run_session: impl FnOnce(SessionRunner) -> Result<String, Box<Diagnostic>> + Send + 'static,
    ) -> Result<MachineConnection, Error> {
        let (sender, receiver) = mpsc::channel();
        let connection = Connection::open(port_name, settings, sender.clone()).map_err(Error::io)?;
        lock(&log).progress = SessionProgress::default();
        lock(&log).add_notice(format!("{port_name} is open"));
        let thread = std::thread::spawn(move || {
            let runner = SessionRunner { connection, inputs: receiver, log: log.clone() };
            let closing_notice = run_session(runner).unwrap_or_else(|diagnostic| diagnostic.to_string());
            lock(&log).add_notice(closing_notice);
        });
        Ok(MachineConnection { port_name: port_name.to_owned(), inputs: sender, thread })
    }

    pub fn is_open(&self) -> bool {
        !self.thread.is_finished()
    }

    /// Passes an input to the session. The input is dropped if the session has ended.
    pub fn send(&self, input: SessionInput) {
        _ = self.inputs.send(input);
    }
}
