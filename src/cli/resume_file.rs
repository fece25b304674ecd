//! Reads and writes `PROGRAM.resume`, which records the line that a job has reached and the machine's state there.
//!
//! The file is updated while the job runs, so that `ncport send --resume` works even after a crash or a power cut.
//! Format 1 has only the keys `line` and `text`. Format 2 adds the table `machine`.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::diagnostic::Error;
use crate::files::{MAX_SETTINGS_BYTES, read_file, text, write_file};
use crate::interp::Program;
use crate::send::{Activity, MachineSnapshot, MachineView, PreviousStop, StopRecord, fingerprint};
use crate::settings::{check_format, parse_with_bounded_numbers};

const LATEST_FORMAT: u32 = 2;
/// While a job runs, the file is written no more often than this. The recorded line might therefore be a little earlier
/// than the true one. That is safe, since a restart then repeats a cut instead of skipping one.
const WRITE_INTERVAL: Duration = Duration::from_secs(1);

/// The keys of the file.
#[derive(Serialize, Deserialize)]
struct ResumeFile {
    format: Option<u32>,
    line: u32,
    /// A hash of the program's text. If the program is edited, the line number no longer applies.
    #[serde(rename = "text")]
    fingerprint: String,
    machine: Option<MachineSnapshot>,
}

/// Where a program last stopped, as read from its resume file.
pub struct SavedStop {
    pub line: u32,
    pub previous_stop: PreviousStop,
}

/// A program from standard input has no resume file.
fn resume_file_path(program: &Program) -> Option<PathBuf> {
    let mut path = program.path.clone()?.into_os_string();
    path.push(".resume");
    Some(path.into())
}

/// Reads where a program last stopped. Returns `None` if there is no resume file, or if the program has changed since.
pub fn read_saved_stop(program: &Program) -> Result<Option<SavedStop>, Error> {
    let Some(path) = resume_file_path(program).filter(|path| path.is_file()) else { return Ok(None) };
    let file_name = path.display().to_string();
    let source = text::decode(read_file(&path, MAX_SETTINGS_BYTES)?);
    let file: ResumeFile = parse_with_bounded_numbers(&file_name, &source)
        .map_err(|diagnostic| diagnostic.hint("the record of the stop is damaged; delete it, and give --from-line"))?;
    check_format(file.format, LATEST_FORMAT, &file_name)?;
    if file.fingerprint != fingerprint(program) {
        tracing::debug!(file = file_name, "ignored the resume file, because the program has changed since the stop");
        return Ok(None);
    }
    let previous_stop = match file.machine {
        Some(snapshot) => PreviousStop::Recorded(snapshot),
        None => PreviousStop::LineOnly,
    };
    Ok(Some(SavedStop { line: file.line, previous_stop }))
}

/// Keeps one program's resume file up to date.
///
/// The writing is done on a separate thread, so that a slow disk cannot delay the link to the machine. Dropping the
/// writer waits until the last record has been written.
pub struct ResumeFileWriter {
    /// The fingerprint of the program. The records of other programs are ignored.
    fingerprint: String,
    /// This field and the next are `None` only while the writer is being dropped.
    sender: Option<Sender<StopRecord>>,
    thread: Option<JoinHandle<()>>,
    /// The newest record, if it has not been sent to the thread yet.
    pending: Option<StopRecord>,
    /// The last record that was sent to the thread, and when.
    last_sent: Option<(StopRecord, Instant)>,
}

impl ResumeFileWriter {
    /// Returns `None` for a program from standard input.
    pub fn new(program: &Program) -> Option<ResumeFileWriter> {
        let path = resume_file_path(program)?;
        let (sender, receiver) = mpsc::channel();
        let thread = std::thread::spawn(move || write_records(&path, &receiver));
        Some(ResumeFileWriter {
            fingerprint: fingerprint(program),
            sender: Some(sender),
            thread: Some(thread),
            pending: None,
            last_sent: None,
        })
    }

    /// Takes the machine's latest state. A new record is written at once if the machine is waiting for its operator,
    /// and otherwise when [`WRITE_INTERVAL`] has passed.
    pub fn update(&mut self, view: &MachineView) {
        let Some(record) = &view.stop_record else { return };
        if record.fingerprint != self.fingerprint {
            return;
        }
        if self.last_sent.as_ref().is_some_and(|(last_record, _)| last_record == record) {
            self.pending = None;
            return;
        }
        self.pending = Some(record.clone());
        let is_write_due = self.last_sent.as_ref().is_none_or(|(_, sent_at)| sent_at.elapsed() > WRITE_INTERVAL);
        if is_write_due || view.activity == Activity::Waiting {
            self.send_pending();
        }
    }

    fn send_pending(&mut self) {
        if let Some(record) = self.pending.take()
            && let Some(sender) = &self.sender
        {
            _ = sender.send(record.clone());
            self.last_sent = Some((record, Instant::now()));
        }
    }
}

impl Drop for ResumeFileWriter {
    fn drop(&mut self) {
        self.send_pending();
        // Closing the channel ends the thread's loop.
        self.sender = None;
        if let Some(thread) = self.thread.take() {
            _ = thread.join();
        }
    }
}

/// The loop of the writer's thread. Failures are ignored, because a read-only folder must not stop a job.
fn write_records(path: &Path, receiver: &Receiver<StopRecord>) {
    while let Ok(oldest) = receiver.recv() {
        // If several records are waiting, only the newest matters.
        let record = receiver.try_iter().last().unwrap_or(oldest);
        let Some(line) = record.line else {
            // The job has no line to restart from, as when it has finished.
            _ = std::fs::remove_file(path);
            continue;
        };
        let file = ResumeFile {
            format: Some(LATEST_FORMAT),
            line,
            fingerprint: record.fingerprint,
            machine: Some(record.snapshot),
        };
        let keys = toml::to_string(&file).unwrap_or_default();
        _ = write_file(path, format!("# `ncport send --resume` goes on from here.\n{keys}").as_bytes());
    }
}
