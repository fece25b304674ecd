//! The calls that read drawings, programs and templates.
//!
//! They always run in a worker process, never in the process that is connected to the machine.

use super::file_store::FileStore;
use super::json::{RefusalJson, parse_request, response_text, to_json, unknown_call};
use super::{convert_tab, port_tab, preparation};

/// A task that the server can give to a worker.
#[derive(Clone, Copy)]
pub enum WorkerCall {
    /// Suggests a job for a drawing.
    Starter,
    /// Converts a drawing to a program.
    Convert,
    /// Ports a program to another control.
    Port,
    /// Checks and draws a program for the Machine tab.
    Check,
    /// Builds the lines that are sent to the machine.
    Prepare,
    /// Copies a program to a folder.
    Copy,
}

impl WorkerCall {
    const ALL: [WorkerCall; 6] = [
        WorkerCall::Starter,
        WorkerCall::Convert,
        WorkerCall::Port,
        WorkerCall::Check,
        WorkerCall::Prepare,
        WorkerCall::Copy,
    ];

    /// The argument that selects this call on the worker's command line.
    pub fn name(self) -> &'static str {
        match self {
            WorkerCall::Starter => "starter",
            WorkerCall::Convert => "convert",
            WorkerCall::Port => "port",
            WorkerCall::Check => "check",
            WorkerCall::Prepare => "prepare",
            WorkerCall::Copy => "copy",
        }
    }

    fn run(self, files: &FileStore, body: &[u8]) -> Result<String, RefusalJson> {
        Ok(match self {
            WorkerCall::Starter => to_json(&convert_tab::starter(files, &parse_request(body)?)?),
            WorkerCall::Convert => convert_tab::convert(files, &parse_request(body)?)?,
            WorkerCall::Port => to_json(&port_tab::port(files, &parse_request(body)?)?),
            WorkerCall::Check => preparation::check(files, &parse_request(body)?)?,
            WorkerCall::Prepare => to_json(&preparation::prepare_tape(files, &parse_request(body)?)?),
            WorkerCall::Copy => to_json(&preparation::copy(files, &parse_request(body)?)?),
        })
    }
}

/// Runs the call with this name, and returns its response or its refusal as JSON.
pub fn answer(files: &FileStore, call_name: &str, body: &[u8]) -> String {
    let result = match WorkerCall::ALL.into_iter().find(|call| call.name() == call_name) {
        Some(call) => call.run(files, body),
        None => Err(unknown_call()),
    };
    response_text(result)
}
