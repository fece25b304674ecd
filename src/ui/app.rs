//! The calls that the page can make. Each takes JSON and gives JSON, and a refusal is `{"refused": [messages]}`.

use std::sync::Arc;

use serde_json::{Value, json};

use super::planning::{parse, refusal_json};
use super::shelf::{FileStore, StoredFile};
use super::station::{Context, Refusal, Station};
use super::worker::{self, Cancellation};
use crate::diagnostic::{DiagnosticCode, error};
use crate::dialect::{Protocol, built_in_names};
use crate::files::MemoryFiles;
use crate::machine::{Control, Setup};

#[derive(Default)]
pub struct App {
    pub(super) shelf: FileStore,
    station: Station,
    /// The file that was named on the command line.
    first: Option<StoredFile>,
}

impl App {
    pub fn new(first: Option<(String, Vec<u8>)>) -> App {
        let app = App::default();
        App { first: first.map(|(name, bytes)| app.shelf.add(name, bytes)), ..app }
    }

    /// Stops any job, and waits for the machine to stand.
    pub fn shut_down(&self) {
        self.station.shut_down();
    }

    pub(super) fn halt(&self, body: &[u8]) -> String {
        parse(body)
            .and_then(|command| self.station.halt(command))
            .map_or_else(|cause| refusal_json(&cause), |()| "{}".into())
    }

    pub(super) fn call(&self, path: &str, body: Vec<u8>, cancellation: &Arc<Cancellation>) -> String {
        self.answer(path, body, cancellation).unwrap_or_else(|Refusal(json)| json)
    }

    fn answer(&self, path: &str, body: Vec<u8>, cancellation: &Arc<Cancellation>) -> Result<String, Refusal> {
        let shelf = &self.shelf;
        Ok(match path {
            "start" => json!({"dialects": dialects(), "file": self.first}).to_string(),
            "upload" => json!(shelf.add("", body)).to_string(),
            "starter" | "convert" | "port" => worker::ask(shelf, path, &parse(&body)?, cancellation)?,
            "machine" => self.station.take(Context { shelf, cancellation }, parse(&body)?)?,
            _ => return Err(error(DiagnosticCode::Usage, "there is no such call").into()),
        })
    }
}

fn dialects() -> Vec<Value> {
    let describe = |name: &str| {
        let dialect = Control::new(&Setup::dialect(name), &MemoryFiles(Vec::new())).ok()?.dialect;
        let is_grbl = dialect.output.protocol == Protocol::Grbl;
        Some(
            json!({"name": name, "title": dialect.title, "lathe": dialect.is_lathe(), "grbl": is_grbl, "serial": dialect.output.serial_transfer}),
        )
    };
    built_in_names().into_iter().filter_map(describe).collect()
}
