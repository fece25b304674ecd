//! The server's side of the Port tab.
//!
//! It detects which control a program was written for, ports it, and lists the source beside the result. The user's
//! answers to refusals are written into two machine files, so that `ncport retarget` can repeat the same port.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use super::file_store::{FileStore, StoredFile};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error};
use crate::files::{MemoryFiles, text};
use crate::interp::Program;
use crate::jobs::{Candidate, Detector, RetargetOptions, Retargeted, Retargeter};
use crate::machine::Setup;
use crate::settings::parse_toml;

/// A request to port one program.
#[derive(Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct PortRequest {
    program: StoredFile,
    /// Every program that the user opened. Subprograms are looked for among these.
    files: Vec<StoredFile>,
    /// The user's machine file for the source, to which the answers are added.
    machine: Option<StoredFile>,
    /// The source's dialect. Without one, the dialect is detected.
    from: Option<String>,
    /// The target's dialect.
    to: String,
    answers: PortAnswers,
}

/// The user's answers so far to the questions that a refusal raises, such as what an M code does.
#[derive(Default, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(default)]
struct PortAnswers {
    m_codes: BTreeMap<String, MCodeAnswer>,
    /// The `[tools]` table of a machine file: each tool's sizes, by its number.
    #[cfg_attr(test, ts(type = "Record<string, Record<string, string>>"))]
    tools: Table,
    /// The parameters of the source and then those of the target, with their values as the user typed them.
    parameters: (BTreeMap<String, String>, BTreeMap<String, String>),
}

/// What to do with an M code that ncport does not know.
#[derive(Clone, Copy, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "snake_case")]
enum MCodeAnswer {
    Keep,
    Drop,
}

/// The result of porting a program. Which fields are present depends on how far the porting got.
#[derive(Default, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS), ts(optional_fields))]
pub struct PortResponse {
    /// The machine files that hold the user's answers.
    machine_files: Vec<StoredFile>,
    /// The dialects that fit the program best, if the request named none.
    #[serde(skip_serializing_if = "Option::is_none")]
    candidates: Option<Vec<Candidate>>,
    /// The first line at which two of the candidates would move differently. The user must then choose between them,
    /// and nothing is ported.
    #[serde(rename = "parting", skip_serializing_if = "Option::is_none")]
    ambiguity: Option<Diagnostic>,
    /// The dialect that the program was read in.
    #[serde(skip_serializing_if = "Option::is_none")]
    from: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    messages: Option<Vec<PortMessage>>,
    /// The source and the port, side by side.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(test, ts(as = "Option<crate::jobs::SideBySide<'static>>"))]
    listing: Option<serde_json::Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    summary: Option<String>,
    /// The HTML report of the port.
    #[serde(skip_serializing_if = "Option::is_none")]
    report: Option<StoredFile>,
    /// The ported program.
    #[serde(skip_serializing_if = "Option::is_none")]
    program: Option<StoredFile>,
}

/// A diagnostic, with the question that the page can ask the user in order to resolve it.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
struct PortMessage {
    #[serde(flatten)]
    diagnostic: Diagnostic,
    /// The M code that the user can choose to keep or drop.
    m_code: Option<String>,
    /// The port needs the size of a tool.
    needs_size: bool,
}

impl PortMessage {
    fn new(diagnostic: &Diagnostic) -> PortMessage {
        let is_error = diagnostic.is_error();
        PortMessage {
            diagnostic: diagnostic.clone(),
            m_code: diagnostic.subject.clone().filter(|code| is_error && code.starts_with('M')),
            needs_size: is_error && diagnostic.kind == DiagnosticCode::UnknownSize,
        }
    }
}

/// A machine file that was generated from the user's answers. Its text is empty if no answer applies to it.
struct GeneratedMachineFile {
    name: &'static str,
    text: String,
}

impl GeneratedMachineFile {
    fn setup(&self, dialect: Option<&String>) -> Setup {
        let machine = if self.text.is_empty() { None } else { Some(PathBuf::from(self.name)) };
        Setup { dialect: dialect.cloned(), machine, ..Setup::default() }
    }
}

impl PortAnswers {
    /// Adds the answers to the source's machine file, and writes one for the target. Returns the source's file first.
    fn machine_files(&self, mut source: Table) -> (GeneratedMachineFile, GeneratedMachineFile) {
        let mut target = Table::new();

        // Both machines have the same tools.
        merge_table(&mut source, "tools", self.tools.clone());
        if let Some(tools) = source.get("tools").and_then(Value::as_table) {
            merge_table(&mut target, "tools", tools.clone());
        }

        let mut source_m_codes = Table::new();
        let mut target_m_codes = Table::new();
        for (code, answer) in &self.m_codes {
            match answer {
                // A port translates an M code to the target's code that has the same purpose.
                MCodeAnswer::Keep => {
                    let purpose = Value::from(format!("auxiliary: what {code} does"));
                    source_m_codes.insert(code.clone(), purpose.clone());
                    target_m_codes.insert(code.clone(), purpose);
                }
                MCodeAnswer::Drop => {
                    source_m_codes.insert(code.clone(), Value::from("no_effect"));
                }
            }
        }
        merge_table(&mut source, "m_codes", source_m_codes);
        merge_table(&mut target, "m_codes", target_m_codes);

        let (source_parameters, target_parameters) = &self.parameters;
        merge_table(&mut source, "parameters", parameter_table(source_parameters));
        merge_table(&mut target, "parameters", parameter_table(target_parameters));

        (
            GeneratedMachineFile { name: "source.machine.toml", text: source.to_string() },
            GeneratedMachineFile { name: "target.machine.toml", text: target.to_string() },
        )
    }
}

/// Reads each value as TOML, such as `true` or `0.5`. A value that is not valid TOML becomes a string.
fn parameter_table(parameters: &BTreeMap<String, String>) -> Table {
    let mut table = Table::new();
    for (name, text) in parameters {
        table.insert(name.clone(), text.parse().unwrap_or_else(|_| Value::from(text.as_str())));
    }
    table
}

/// Merges `additions` recursively into the table `parent[name]`. An added value replaces one with the same key.
fn merge_table(parent: &mut Table, name: &str, additions: Table) {
    if additions.is_empty() {
        return;
    }
    let Some(table) = parent.entry(name).or_insert_with(|| Table::new().into()).as_table_mut() else { return };
    for (key, value) in additions {
        if let Value::Table(nested) = value {
            merge_table(table, &key, nested);
        } else {
            table.insert(key, value);
        }
    }
}

/// Ports a program. A refused port is still an `Ok` response, whose messages tell the user what to answer.
pub fn port(store: &FileStore, request: &PortRequest) -> Result<PortResponse, Error> {
    let source = store.program(&request.program, &request.files)?;
    let users_machine_file = match &request.machine {
        Some(file) => parse_toml(&file.name, &text::decode(store.get(file.id)?.to_vec()))?,
        None => Table::new(),
    };
    let (source_machine, target_machine) = request.answers.machine_files(users_machine_file);

    let mut response = PortResponse { from: request.from.clone(), ..PortResponse::default() };
    let mut machine_files = Vec::new();
    for file in [&source_machine, &target_machine] {
        machine_files.push((PathBuf::from(file.name), file.text.clone().into_bytes()));
        if !file.text.is_empty() {
            response.machine_files.push(store.add(file.name, file.text.clone()));
        }
    }
    let machine_files = MemoryFiles(machine_files);

    if response.from.is_none() {
        let detection = Detector::new(&source_machine.setup(None), &machine_files)?.detect(&source);
        let mut candidates = detection.candidates;
        candidates.retain(|candidate| candidate.is_among_best);
        let best_dialect = candidates.first().map(|candidate| candidate.dialect.clone());
        response.candidates = Some(candidates);
        response.ambiguity = detection.first_difference;
        if response.ambiguity.is_some() {
            return Ok(response);
        }
        response.from = best_dialect;
    }

    let options =
        RetargetOptions::new(source_machine.setup(response.from.as_ref()), target_machine.setup(Some(&request.to)));
    match retarget(&source, &options, &machine_files) {
        Err(refusal) => response.messages = Some(refusal.diagnostics.iter().map(PortMessage::new).collect()),
        Ok(FinishedPort { retargeter, ported, file_name }) => {
            response.messages = Some(ported.diagnostics.iter().map(PortMessage::new).collect());
            response.listing = Some(ported.side_by_side(&source));
            response.summary = Some(ported.to_string());
            let report = retargeter.report(&source, &ported, &file_name)?;
            response.report = Some(store.add(format!("{file_name}.html"), report));
            response.program = Some(store.add(file_name, ported.text));
        }
    }
    Ok(response)
}

/// A proven port, with the retargeter that can write its report.
struct FinishedPort {
    retargeter: Retargeter,
    ported: Retargeted,
    /// The source's name, with the target's file extension.
    file_name: String,
}

fn retarget(source: &Program, options: &RetargetOptions, machine_files: &MemoryFiles) -> Result<FinishedPort, Error> {
    let mut retargeter = Retargeter::new(options, machine_files)?;
    retargeter.keep_origins();
    let stem = Path::new(&source.name).file_stem().unwrap_or_default().to_string_lossy();
    let file_name = format!("{stem}.{}", retargeter.target.dialect.output.extension);
    let ported = retargeter.retarget(source, &file_name)?;
    Ok(FinishedPort { retargeter, ported, file_name })
}
