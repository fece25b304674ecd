//! Reading the page's requests and writing the responses, which are both JSON.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, error};

/// The response to a request that succeeded and has nothing to report.
pub const EMPTY_RESPONSE: &str = "{}";

pub fn parse_request<T: DeserializeOwned>(body: &[u8]) -> Result<T, Error> {
    serde_json::from_slice(body)
        .map_err(|cause| error(DiagnosticCode::Usage, format!("the request cannot be read: {cause}")).into())
}

pub fn to_json(response: &impl Serialize) -> String {
    serde_json::to_string(response).unwrap_or_default()
}

/// The response to any request that was not carried out.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct RefusalResponse {
    /// The reasons.
    pub refused: Vec<Diagnostic>,
    /// The nearest earlier line at which a refused restart is safe. The field is sent only when a program's check
    /// before sending has refused it, and is `null` if there is no such line.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(test, ts(optional))]
    pub safe_line: Option<Option<u32>>,
}

/// A [`RefusalResponse`] as JSON text. A worker's refusal arrives in this form, and is passed to the page unchanged.
pub struct RefusalJson(pub String);

impl From<Error> for RefusalJson {
    fn from(error: Error) -> RefusalJson {
        RefusalJson(to_json(&RefusalResponse { refused: error.diagnostics, safe_line: None }))
    }
}

impl From<Box<Diagnostic>> for RefusalJson {
    fn from(diagnostic: Box<Diagnostic>) -> RefusalJson {
        Error::from(diagnostic).into()
    }
}

/// The JSON text for the page, whether the request succeeded or not.
pub fn response_text(result: Result<String, RefusalJson>) -> String {
    match result {
        Ok(json) | Err(RefusalJson(json)) => json,
    }
}

/// The error for a request whose path names no call.
pub fn unknown_call() -> RefusalJson {
    error(DiagnosticCode::Usage, "there is no such call").into()
}
