//! The calls that the page can make. Each takes JSON and gives JSON, and a refusal is `{"refused": [messages]}`.

use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::shelf::{File, Shelf};
use super::station::Station;
use super::{converting, porting};
use crate::control::{Control, Setup};
use crate::diagnostic::{Cause, Error, error};
use crate::dialect::built_in_names;
use crate::files::Memory;
use crate::machine::Protocol;

#[derive(Default)]
pub struct App {
    pub(super) shelf: Shelf,
    station: Station,
    /// The file that was named on the command line.
    first: Option<File>,
}

fn asked<T: DeserializeOwned>(body: &[u8]) -> Result<T, Error> {
    serde_json::from_slice(body)
        .map_err(|cause| error(Cause::Usage, format!("the request cannot be read: {cause}")).into())
}

impl App {
    pub fn new(first: Option<(String, Vec<u8>)>) -> App {
        let app = App::default();
        App { first: first.map(|(name, bytes)| app.shelf.put(name, bytes)), ..app }
    }

    /// Stops any job, and waits for the machine to stand.
    pub fn shut_down(&self) {
        self.station.shut_down();
    }

    pub(super) fn call(&self, path: &str, body: Vec<u8>) -> String {
        self.answer(path, body).unwrap_or_else(|cause| json!({"refused": cause.diagnostics}).to_string())
    }

    fn answer(&self, path: &str, body: Vec<u8>) -> Result<String, Error> {
        let shelf = &self.shelf;
        Ok(match path {
            "start" => json!({"dialects": dialects(), "file": self.first}).to_string(),
            "upload" => json!(shelf.put("", body)).to_string(),
            "starter" => converting::starter(shelf, &asked(&body)?)?.to_string(),
            "convert" => converting::convert(shelf, &asked(&body)?)?,
            "port" => porting::port(shelf, &asked(&body)?)?.to_string(),
            "machine" => self.station.take(shelf, asked(&body)?)?,
            _ => return Err(error(Cause::Usage, "there is no such call").into()),
        })
    }
}

fn dialects() -> Vec<Value> {
    let describe = |name: &str| {
        let dialect = Control::new(&Setup::dialect(name), &Memory(Vec::new())).ok()?.dialect;
        let is_grbl = dialect.output.protocol == Protocol::Grbl;
        Some(json!({"name": name, "title": dialect.title, "lathe": dialect.is_lathe(), "grbl": is_grbl}))
    };
    built_in_names().into_iter().filter_map(describe).collect()
}
