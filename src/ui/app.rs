//! Routes each call from the page to the code that answers it.
//!
//! | Path | Request | Response |
//! |---|---|---|
//! | `start` | Nothing | [`StartResponse`] |
//! | `upload` | The bytes of a file | [`StoredFile`], with an empty name |
//! | `starter` | `StarterRequest` | `StarterResponse` |
//! | `convert` | `ConvertRequest` | `ConvertResponse` |
//! | `port` | `PortRequest` | `PortResponse` |
//! | `machine` | `MachineRequest` | Depends on its `MachineOrder` |
//!
//! Any call may be answered with a `RefusalResponse` instead.

use std::sync::Arc;

use serde::Serialize;

use super::file_store::{FileStore, StoredFile};
use super::job_form::JobFormDescription;
use super::json::{EMPTY_RESPONSE, RefusalJson, parse_request, response_text, to_json, unknown_call};
use super::machine_tab::{MachineTab, RequestContext};
use super::worker::{self, Cancellation};
use super::worker_calls::WorkerCall;
use crate::dialect::{Protocol, built_in_names};
use crate::files::MemoryFiles;
use crate::machine::{Control, Setup};

/// All the state behind the page. It lasts as long as `ncport ui` runs, so a reloaded page loses nothing.
#[derive(Default)]
pub struct App {
    pub(super) files: FileStore,
    machine_tab: MachineTab,
    /// The file that was named on the command line.
    initial_file: Option<StoredFile>,
}

/// The data that the page asks for when it loads.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct StartResponse {
    dialects: Vec<DialectSummary>,
    job_form: JobFormDescription,
    /// The file that was named on the command line.
    file: Option<StoredFile>,
}

/// A built-in dialect, as the page lists it.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct DialectSummary {
    name: String,
    title: String,
    #[serde(rename = "lathe")]
    is_lathe: bool,
    /// Programs are streamed to this control with Grbl's protocol.
    #[serde(rename = "grbl")]
    is_grbl: bool,
    /// The control is known to accept programs over RS-232.
    #[serde(rename = "serial")]
    has_serial_transfer: bool,
}

impl App {
    /// An app whose page opens this file when it loads.
    pub fn with_initial_file(name: String, bytes: Vec<u8>) -> App {
        let mut app = App::default();
        app.initial_file = Some(app.files.add(name, bytes));
        app
    }

    /// Stops any job, and waits for the machine to come to rest.
    pub fn shut_down(&self) {
        self.machine_tab.shut_down();
    }

    /// Answers a request on the TCP port that is reserved for Hold and Stop.
    pub(super) fn halt(&self, body: &[u8]) -> String {
        response_text(self.try_halt(body))
    }

    fn try_halt(&self, body: &[u8]) -> Result<String, RefusalJson> {
        self.machine_tab.halt(parse_request(body)?)?;
        Ok(EMPTY_RESPONSE.to_owned())
    }

    /// Answers a request on the main TCP port, which serves the page.
    pub(super) fn call(&self, path: &str, body: Vec<u8>, cancellation: &Arc<Cancellation>) -> String {
        response_text(self.try_call(path, body, cancellation))
    }

    fn try_call(&self, path: &str, body: Vec<u8>, cancellation: &Arc<Cancellation>) -> Result<String, RefusalJson> {
        let files = &self.files;
        let worker_call = match path {
            "start" => {
                return Ok(to_json(&StartResponse {
                    dialects: dialect_summaries(),
                    job_form: JobFormDescription::from_declarations(),
                    file: self.initial_file.clone(),
                }));
            }
            // The page knows the file's name, and sends it along with the ID in each later request.
            "upload" => return Ok(to_json(&files.add("", body))),
            "machine" => return self.machine_tab.handle(RequestContext { files, cancellation }, parse_request(&body)?),
            "starter" => WorkerCall::Starter,
            "convert" => WorkerCall::Convert,
            "port" => WorkerCall::Port,
            _ => return Err(unknown_call()),
        };
        Ok(worker::call_worker(files, worker_call, &parse_request(&body)?, cancellation)?)
    }
}

fn dialect_summaries() -> Vec<DialectSummary> {
    let mut summaries = Vec::new();
    for name in built_in_names() {
        let Ok(control) = Control::new(&Setup::dialect(name), &MemoryFiles(Vec::new())) else { continue };
        let dialect = &control.dialect;
        summaries.push(DialectSummary {
            name: name.to_owned(),
            title: dialect.title.clone(),
            is_lathe: dialect.is_lathe(),
            is_grbl: dialect.output.protocol == Protocol::Grbl,
            has_serial_transfer: dialect.output.serial_transfer,
        });
    }
    summaries
}
