//! `PROGRAM.resume`: the line that a job has reached and how the machine stood, kept so that it outlasts a crash.
//!
//! Format 1 has only `line` and `text`. Format 2 adds the table `machine`.

use std::path::PathBuf;
use std::sync::mpsc::{self, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::diagnostic::Error;
use crate::files::{MAX_SETTINGS_BYTES, read_file, text, write_file};
use crate::interp::Program;
use crate::send::{Activity, MachineSnapshot, MachineView, PreviousStop, StopRecord, fingerprint};
use crate::settings::{check_format, parse_with_bounded_numbers};

const FORMAT: u32 = 2;
/// A line that is this old is a little early, which is safe.
const WRITE_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Serialize, Deserialize)]
struct Contents {
    format: Option<u32>,
    line: u32,
    /// The fingerprint of the text that the line counts in.
    text: String,
    machine: Option<MachineSnapshot>,
}

fn path_of(program: &Program) -> Option<PathBuf> {
    let mut name = program.path.clone()?.into_os_string();
    name.push(".resume");
    Some(name.into())
}

/// The line at which this text last stopped, if a stop of it is on record.
pub fn read(program: &Program) -> Result<Option<(u32, PreviousStop)>, Error> {
    let Some(path) = path_of(program).filter(|path| path.is_file()) else { return Ok(None) };
    let stored = text::decode(read_file(&path, MAX_SETTINGS_BYTES)?);
    let name = path.display().to_string();
    let contents: Contents = parse_with_bounded_numbers(&name, &stored)
        .map_err(|fault| fault.hint("the record of the stop is damaged; delete it, and give --from-line"))?;
    check_format(contents.format, FORMAT, &name)?;
    if contents.text != fingerprint(program) {
        return Ok(None);
    }
    Ok(Some((contents.line, contents.machine.map_or(PreviousStop::LineOnly, PreviousStop::Recorded))))
}

/// Writes on a thread of its own, so that a slow disk cannot hold up the link. It has written all when it is dropped.
pub struct Recorder {
    fingerprint: String,
    sender: Option<Sender<StopRecord>>,
    thread: Option<JoinHandle<()>>,
    unwritten: Option<StopRecord>,
    last: Option<(StopRecord, Instant)>,
}

impl Recorder {
    /// There is none for a program that is in no file.
    pub fn new(program: &Program) -> Option<Recorder> {
        let path = path_of(program)?;
        let (sender, records) = mpsc::channel::<StopRecord>();
        // A folder that cannot be written to only costs the record.
        let thread = std::thread::spawn(move || {
            while let Ok(first) = records.recv() {
                let record = records.try_iter().last().unwrap_or(first);
                let Some(line) = record.line else {
                    _ = std::fs::remove_file(&path);
                    continue;
                };
                let contents =
                    Contents { format: Some(FORMAT), line, text: record.fingerprint, machine: Some(record.snapshot) };
                let body = toml::to_string(&contents).unwrap_or_default();
                _ = write_file(&path, format!("# `ncport send --resume` goes on from here.\n{body}").as_bytes());
            }
        });
        let fingerprint = fingerprint(program);
        Some(Recorder { fingerprint, sender: Some(sender), thread: Some(thread), unwritten: None, last: None })
    }

    pub fn follow(&mut self, view: &MachineView) {
        let Some(record) = view.stop_record.as_ref().filter(|record| record.fingerprint == self.fingerprint) else {
            return;
        };
        if self.last.as_ref().is_some_and(|(last, _)| last == record) {
            self.unwritten = None;
            return;
        }
        self.unwritten = Some(record.clone());
        if view.activity == Activity::Waiting || self.last.as_ref().is_none_or(|(_, at)| at.elapsed() > WRITE_INTERVAL)
        {
            self.flush();
        }
    }

    fn flush(&mut self) {
        if let (Some(record), Some(sender)) = (self.unwritten.take(), &self.sender) {
            _ = sender.send(record.clone());
            self.last = Some((record, Instant::now()));
        }
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.flush();
        self.sender = None;
        if let Some(thread) = self.thread.take() {
            _ = thread.join();
        }
    }
}
