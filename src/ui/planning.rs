//! The calls that read drawings, programs and templates. They run in a worker, and never beside the machine's port.

use serde::de::DeserializeOwned;
use serde_json::json;

use super::shelf::FileStore;
use super::{converting, porting, preparing};
use crate::diagnostic::{DiagnosticCode, Error, error};

pub fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Error> {
    serde_json::from_slice(body)
        .map_err(|cause| error(DiagnosticCode::Usage, format!("the request cannot be read: {cause}")).into())
}

pub fn refusal_json(cause: &Error) -> String {
    json!({"refused": cause.diagnostics}).to_string()
}

pub fn answer(shelf: &FileStore, call: &str, body: &[u8]) -> String {
    let attempt = || -> Result<String, Error> {
        Ok(match call {
            "starter" => converting::starter(shelf, &parse(body)?)?.to_string(),
            "convert" => converting::convert(shelf, &parse(body)?)?,
            "port" => porting::port(shelf, &parse(body)?)?.to_string(),
            "check" => preparing::check(shelf, &parse(body)?)?.to_string(),
            "prepare" => preparing::prepare(shelf, &parse(body)?)?,
            "copy" => preparing::copy(shelf, &parse(body)?)?.to_string(),
            _ => return Err(error(DiagnosticCode::Usage, "there is no such call").into()),
        })
    };
    attempt().unwrap_or_else(|cause| refusal_json(&cause))
}
