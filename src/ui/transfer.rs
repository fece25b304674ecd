//! A session on an open port, on a thread of its own, so that it outlasts the page that began it.

use std::io;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use super::shelf::locked;
use crate::diagnostic::{Diagnostic, Error};
use crate::send::{Connection, SerialSettings, Session, SessionInput, SessionProgress, StopRecord};

const MOST_NOTICES: usize = 200;

/// What the page is shown of the sessions so far.
#[derive(Default)]
pub struct Shown {
    pub progress: SessionProgress,
    /// Where the last job came to. It outlasts its session, so that a job can go on after the cable was pulled.
    pub stop: Option<StopRecord>,
    pub notices: Vec<String>,
    /// Counts every notice, so that the page can tell when there is a new one.
    pub count: usize,
    /// What the control has punched out, and whether that is whole.
    pub captures: Vec<(Vec<u8>, bool)>,
}

impl Shown {
    pub fn say(&mut self, notice: impl Into<String>) {
        self.notices.push(notice.into());
        self.notices.drain(..self.notices.len().saturating_sub(MOST_NOTICES));
        self.count += 1;
    }
}

pub struct Transfer {
    pub port: String,
    inputs: Sender<SessionInput>,
    thread: JoinHandle<()>,
}

/// Runs a session to its end.
pub type Attend<'a> = Box<dyn FnOnce(&mut dyn Session) -> Result<(), Box<Diagnostic>> + 'a>;

impl Transfer {
    /// `work` makes the session, hands it on, and says how it ended.
    pub fn open(
        port: &str,
        settings: &SerialSettings,
        shown: Arc<Mutex<Shown>>,
        work: impl FnOnce(Attend) -> Result<String, Box<Diagnostic>> + Send + 'static,
    ) -> Result<Transfer, Error> {
        let (inputs, received) = mpsc::channel();
        let open = Connection::open(port, settings, inputs.clone()).map_err(Error::io)?;
        locked(&shown).progress = SessionProgress::default();
        locked(&shown).say(format!("{port} is open"));
        let thread = std::thread::spawn(move || {
            let mut show = |progress: &SessionProgress, notices: &[String]| {
                let mut shown = locked(&shown);
                shown.progress = progress.clone();
                if let Some(record) = progress.machine.as_ref().and_then(|view| view.stop_record.as_ref()) {
                    shown.stop = Some(record.clone());
                }
                notices.iter().for_each(|notice| shown.say(notice));
            };
            let outcome = work(Box::new(|session| open.run(session, &received, &mut io::sink(), &mut show)));
            locked(&shown).say(outcome.unwrap_or_else(|fault| fault.to_string()));
        });
        Ok(Transfer { port: port.to_owned(), inputs, thread })
    }

    pub fn is_open(&self) -> bool {
        !self.thread.is_finished()
    }

    pub fn send(&self, input: SessionInput) {
        _ = self.inputs.send(input);
    }
}
