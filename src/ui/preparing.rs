//! The Machine tab's work on a program: its check and picture, its tape, and its copy to a folder.

use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::shelf::{FileStore, StoredFile};
use crate::diagnostic::{DiagnosticCode, Error};
use crate::dialect::Protocol;
use crate::jobs::{PreparedProgram, SendOptions};
use crate::machine::{Control, Link, Setup};
use crate::preview::{Picture, Scene};
use crate::send::{self, RunOptions, Tape, TransferMode, fingerprint};
use crate::verify::format_duration;

#[derive(Clone, Serialize, Deserialize)]
pub struct Machine {
    pub dialect: String,
    file: Option<StoredFile>,
    pub link: Link,
}

impl Machine {
    pub fn control(&self, shelf: &FileStore) -> Result<Control, Error> {
        let machine = self.file.as_ref().map(|file| PathBuf::from(&file.name));
        Control::new(&Setup { machine, ..Setup::dialect(&self.dialect) }, &shelf.in_memory_files(&self.file)?)
    }
}

/// A program for a machine. `tools` describes them to the operator, in the order of their use.
#[derive(Clone, Serialize, Deserialize)]
pub struct Source {
    pub machine: Machine,
    pub program: StoredFile,
    tools: Vec<String>,
}

/// How a program is to reach the machine.
#[derive(Serialize, Deserialize)]
pub enum Delivery {
    Stream { options: RunOptions, is_laser: Option<bool> },
    Serial(TransferMode),
    SdCard,
}

#[derive(Serialize, Deserialize)]
pub struct TapeRequest {
    pub source: Source,
    pub delivery: Delivery,
}

#[derive(Serialize, Deserialize)]
pub struct TapeAnswer {
    pub tape: Tape,
    /// What the operator should read before it goes.
    pub remarks: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct CopyRequest {
    pub source: Source,
    pub folder: PathBuf,
    pub overwrite: bool,
}

pub fn check(shelf: &FileStore, Source { machine, program, tools }: &Source) -> Result<Value, Error> {
    let (control, source) = (machine.control(shelf)?, Arc::new(shelf.program(program, &[])?));
    let prepared =
        PreparedProgram::new(&control, source.clone(), SendOptions::default(), control.dialect.output.protocol)?;
    let scene = Scene::new(&control, &source, false)?;
    // The way to the machine has not been chosen yet.
    let messages: Vec<_> =
        prepared.report.diagnostics.iter().filter(|found| found.kind != DiagnosticCode::Link).collect();
    Ok(json!({
        "file": program, "dialect": machine.dialect, "tools": tools, "picture": Picture::new(&scene, None, None),
        "messages": messages, "time": format_duration(prepared.report.summary.seconds.round()),
        "fingerprint": fingerprint(&source),
    }))
}

/// Gives a `TapeAnswer`, or a refusal with the `safe_line` that a restart could take.
pub fn prepare(shelf: &FileStore, TapeRequest { source, delivery }: &TapeRequest) -> Result<String, Error> {
    let (control, program) = (source.machine.control(shelf)?, Arc::new(shelf.program(&source.program, &[])?));
    let plain = |drip: bool, protocol: Protocol| {
        PreparedProgram::new(&control, program.clone(), SendOptions { drip, ..SendOptions::default() }, protocol)
    };
    let (prepared, protocol) = match *delivery {
        Delivery::Stream { options, is_laser } => {
            (PreparedProgram::for_streaming(&control, program.clone(), options, is_laser), Protocol::Grbl)
        }
        Delivery::Serial(loading) => (plain(loading == TransferMode::Drip, Protocol::Dnc), Protocol::Dnc),
        Delivery::SdCard => (plain(false, Protocol::Sd), Protocol::Sd),
    };
    let mut prepared = match prepared {
        Ok(prepared) => prepared,
        Err(refused) => {
            return Ok(json!({"refused": refused.error.diagnostics, "safe_line": refused.safe_line}).to_string());
        }
    };
    let tape = prepared.build_tape(&control, protocol)?;
    let is_about_delivery = |cause: DiagnosticCode| {
        matches!(cause, DiagnosticCode::CannotRestart | DiagnosticCode::RestartMoved | DiagnosticCode::Link)
    };
    let said = prepared.report.diagnostics.iter().filter(|found| is_about_delivery(found.kind));
    let mut remarks: Vec<String> = said.map(|found| format!("{}: {}", found.severity, found.message)).collect();
    remarks.append(&mut prepared.notices);
    Ok(serde_json::to_string(&TapeAnswer { tape, remarks }).unwrap_or_default())
}

/// Gives the names of the files that it has written.
pub fn copy(shelf: &FileStore, CopyRequest { source, folder, overwrite }: &CopyRequest) -> Result<Value, Error> {
    let (control, program) = (source.machine.control(shelf)?, Arc::new(shelf.program(&source.program, &[])?));
    let prepared = PreparedProgram::new(&control, program.clone(), SendOptions::default(), Protocol::Copy)?;
    let files = send::files_to_copy(&program, &prepared.facts, &control.dialect, None)?;
    send::copy_to_folder(&files, folder, *overwrite)?;
    Ok(json!(files.iter().map(|(name, _)| name).collect::<Vec<_>>()))
}
