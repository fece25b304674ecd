//! The Port tab: which control a program is for, its port beside it, and the user's answers as machine files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::{Value, json};
use toml::Table;

use super::shelf::{FileStore, StoredFile};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error};
use crate::files::{MemoryFiles, text};
use crate::jobs::{Detector, RetargetOptions, Retargeter};
use crate::machine::Setup;
use crate::settings::parse_toml;

const MACHINE_FILES: [&str; 2] = ["source.machine.toml", "target.machine.toml"];

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Fate {
    Keep,
    Drop,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Answers {
    m_codes: BTreeMap<String, Fate>,
    /// Each tool's keys, by its number.
    tools: Table,
    /// As typed, for the source and for the target.
    parameters: [BTreeMap<String, String>; 2],
}

#[derive(Deserialize)]
pub struct Request {
    program: StoredFile,
    /// All that were dropped, among which its subprograms may be.
    files: Vec<StoredFile>,
    /// The source's machine file, to which the answers are added.
    machine: Option<StoredFile>,
    from: Option<String>,
    to: String,
    answers: Answers,
}

fn merge(file: &mut Table, name: &str, more: Table) {
    if more.is_empty() {
        return;
    }
    if let Some(table) = file.entry(name).or_insert_with(|| Table::new().into()).as_table_mut() {
        for (key, value) in more {
            match value {
                toml::Value::Table(inner) => merge(table, &key, inner),
                value => drop(table.insert(key, value)),
            }
        }
    }
}

impl Answers {
    /// A code that is kept has one purpose in both files, which is how it is carried.
    fn machine_files(&self, source: Table) -> [Table; 2] {
        let mut files = [source, Table::new()];
        merge(&mut files[0], "tools", self.tools.clone());
        if let Some(tools) = files[0].get("tools").and_then(toml::Value::as_table).cloned() {
            merge(&mut files[1], "tools", tools);
        }
        for (side, file) in files.iter_mut().enumerate() {
            let meaning = |(code, fate): (&String, &Fate)| match fate {
                Fate::Keep => Some((code.clone(), format!("auxiliary: what {code} does").into())),
                Fate::Drop => (side == 0).then(|| (code.clone(), "no_effect".into())),
            };
            merge(file, "m_codes", self.m_codes.iter().filter_map(meaning).collect());
            let typed = |(name, value): (&String, &String)| {
                (name.clone(), value.parse().unwrap_or_else(|_| value.as_str().into()))
            };
            merge(file, "parameters", self.parameters[side].iter().map(typed).collect());
        }
        files
    }
}

/// With the question that the page can put about each.
fn messages(said: &[Diagnostic]) -> Vec<Value> {
    let message = |found: &Diagnostic| {
        let mut message = json!(found);
        message["m_code"] = json!(found.subject.as_ref().filter(|code| found.is_error() && code.starts_with('M')));
        message["needs_size"] = json!(found.is_error() && found.kind == DiagnosticCode::UnknownSize);
        message
    };
    said.iter().map(message).collect()
}

pub fn port(shelf: &FileStore, request: &Request) -> Result<Value, Error> {
    let source = shelf.program(&request.program, &request.files)?;
    let given = match &request.machine {
        Some(file) => parse_toml(&file.name, &text::decode(shelf.get(file.id)?.to_vec()))?,
        None => Table::new(),
    };
    let texts = request.answers.machine_files(given).map(|file| file.to_string());
    let files =
        MemoryFiles(MACHINE_FILES.map(PathBuf::from).into_iter().zip(texts.clone().map(String::into_bytes)).collect());
    let setup = |side: usize, dialect: Option<&String>| Setup {
        dialect: dialect.cloned(),
        machine: (!texts[side].is_empty()).then(|| MACHINE_FILES[side].into()),
        ..Setup::default()
    };
    let saved = MACHINE_FILES.iter().zip(&texts).filter(|(_, text)| !text.is_empty());
    let mut answer =
        json!({"machine_files": saved.map(|(name, text)| shelf.add(*name, text.clone())).collect::<Vec<_>>()});
    let mut from = request.from.clone();
    if from.is_none() {
        let detection = Detector::new(&setup(0, None), &files)?.detect(&source);
        let best: Vec<_> = detection.candidates.iter().filter(|candidate| candidate.is_among_best).collect();
        answer["candidates"] = json!(best);
        if let Some(parting) = &detection.parting {
            answer["parting"] = json!(parting);
            return Ok(answer);
        }
        from = best.first().map(|candidate| candidate.dialect.clone());
    }
    answer["from"] = json!(from);
    let options = RetargetOptions::new(setup(0, from.as_ref()), setup(1, Some(&request.to)));
    let made = Retargeter::new(&options, &files).and_then(|mut retargeter| {
        retargeter.keep_origins();
        let stem = Path::new(&source.name).file_stem().unwrap_or_default().to_string_lossy();
        let name = format!("{stem}.{}", retargeter.target.dialect.output.extension);
        Ok((retargeter.retarget(&source, &name)?, retargeter, name))
    });
    match made {
        Err(cause) => answer["messages"] = json!(messages(&cause.diagnostics)),
        Ok((ported, retargeter, name)) => {
            answer["messages"] = json!(messages(&ported.diagnostics));
            answer["listing"] = ported.side_by_side(&source);
            answer["summary"] = json!(ported.to_string());
            answer["report"] = json!(shelf.add(format!("{name}.html"), retargeter.report(&source, &ported, &name)?));
            answer["program"] = json!(shelf.add(name, ported.text));
        }
    }
    Ok(answer)
}
