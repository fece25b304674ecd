//! The work on a program that the Machine tab gives to a worker: checking it, building its tape (the lines in
//! the form in which they are sent), and copying it to a folder.

use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::file_store::FileStore;
use super::json::{RefusalJson, RefusalResponse, to_json};
use super::machine_api::{LoadedProgramResponse, ProgramSelection};
use crate::diagnostic::{DiagnosticCode, Error};
use crate::dialect::Protocol;
use crate::jobs::{PreparedProgram, SendOptions, SendRefusal};
use crate::preview::{Picture, Scene};
use crate::send::{self, RunOptions, Tape, TransferMode, fingerprint};
use crate::verify::format_duration;

/// The diagnostics that depend on how a program is sent. The page showed all the others when it loaded the program.
const DELIVERY_CODES: [DiagnosticCode; 3] =
    [DiagnosticCode::CannotRestart, DiagnosticCode::RestartMoved, DiagnosticCode::Link];

/// How a program is to reach the machine.
#[derive(Serialize, Deserialize)]
pub enum Delivery {
    /// Streamed to a Grbl. `is_laser` is the controller's laser mode, if that is known.
    Stream { options: RunOptions, is_laser: Option<bool> },
    /// Sent to an industrial control over RS-232.
    Serial(TransferMode),
    /// Uploaded to FluidNC's SD card.
    SdCard,
}

/// The request of [`prepare_tape`].
#[derive(Serialize, Deserialize)]
pub struct TapeRequest {
    pub selection: ProgramSelection,
    pub delivery: Delivery,
}

/// The lines to send, and the notices that the operator should read first.
#[derive(Serialize, Deserialize)]
pub struct TapeResponse {
    pub tape: Tape,
    pub notices: Vec<String>,
}

/// The request of [`copy`].
#[derive(Serialize, Deserialize)]
pub struct CopyRequest {
    pub selection: ProgramSelection,
    pub folder: PathBuf,
    pub overwrite: bool,
}

/// Checks and draws a program. Returns a [`LoadedProgramResponse`] as JSON.
pub fn check(store: &FileStore, selection: &ProgramSelection) -> Result<String, Error> {
    let control = selection.machine.control(store)?;
    let program = Arc::new(store.program(&selection.program, &[])?);
    let protocol = control.dialect.output.protocol;
    let prepared = PreparedProgram::new(&control, program.clone(), SendOptions::default(), protocol)?;
    let scene = Scene::new(&control, &program)?;
    // The user has not yet chosen how to send the program, so warnings about the connection do not apply.
    let messages = prepared.report.diagnostics.iter().filter(|diagnostic| diagnostic.kind != DiagnosticCode::Link);
    Ok(to_json(&LoadedProgramResponse {
        file: &selection.program,
        dialect: &selection.machine.dialect,
        tools: &selection.tools,
        picture: Picture::new(&scene),
        messages: messages.collect(),
        time: format_duration(prepared.report.summary.seconds.round()),
        fingerprint: fingerprint(&program),
    }))
}

/// Builds the lines that are sent to the machine. A refused restart names the nearest safe line, if there is one.
pub fn prepare_tape(store: &FileStore, request: &TapeRequest) -> Result<TapeResponse, RefusalJson> {
    let control = request.selection.machine.control(store)?;
    let program = Arc::new(store.program(&request.selection.program, &[])?);
    let protocol = match request.delivery {
        Delivery::Stream { .. } => Protocol::Grbl,
        Delivery::Serial(_) => Protocol::Dnc,
        Delivery::SdCard => Protocol::Sd,
    };
    let prepared = match request.delivery {
        Delivery::Stream { options, is_laser } => PreparedProgram::for_streaming(&control, program, options, is_laser),
        Delivery::Serial(mode) => {
            let options = SendOptions { drip: mode == TransferMode::Drip, ..SendOptions::default() };
            PreparedProgram::new(&control, program, options, protocol)
        }
        Delivery::SdCard => PreparedProgram::new(&control, program, SendOptions::default(), protocol),
    };
    let mut prepared = prepared.map_err(refusal_with_safe_line)?;
    let tape = prepared.build_tape(&control, protocol)?;

    let mut notices = Vec::new();
    for diagnostic in &prepared.report.diagnostics {
        if DELIVERY_CODES.contains(&diagnostic.kind) {
            notices.push(format!("{}: {}", diagnostic.severity, diagnostic.message));
        }
    }
    notices.append(&mut prepared.notices);
    Ok(TapeResponse { tape, notices })
}

fn refusal_with_safe_line(refusal: SendRefusal) -> RefusalJson {
    RefusalJson(to_json(&RefusalResponse { refused: refusal.error.diagnostics, safe_line: Some(refusal.safe_line) }))
}

/// Checks a program and copies it to a folder. Returns the names of the files that were written.
pub fn copy(store: &FileStore, request: &CopyRequest) -> Result<Vec<String>, Error> {
    let control = request.selection.machine.control(store)?;
    let program = Arc::new(store.program(&request.selection.program, &[])?);
    let prepared = PreparedProgram::new(&control, program.clone(), SendOptions::default(), Protocol::Copy)?;
    let files = send::files_to_copy(&program, &prepared.facts, &control.dialect, None)?;
    let existing = if request.overwrite { send::ExistingFile::Replace } else { send::ExistingFile::Keep };
    send::copy_to_folder(&files, &request.folder, existing)?;
    Ok(files.into_iter().map(|(name, _)| name).collect())
}
