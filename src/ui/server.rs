//! Listens on the loopback address, and lets in only the page that was given this start's token.

use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use include_dir::{Dir, include_dir};

use super::app::App;
use super::shelf::LARGEST_UPLOAD;
use crate::diagnostic::{Cause, Error, error};
use crate::preview::MODULES;

static WEB: Dir = include_dir!("$CARGO_MANIFEST_DIR/src/ui/web");
const TOKEN_BYTES: usize = 16;
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; \
                      base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub struct Server {
    listener: TcpListener,
    gate: Arc<Gate>,
}

struct Gate {
    host: String,
    token: String,
    app: Arc<App>,
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::io(error(Cause::Link, format!("cannot serve the page: {cause}")))
}

impl Server {
    pub fn open(app: Arc<App>) -> Result<Server, Error> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).map_err(failed)?;
        let mut random = [0; TOKEN_BYTES];
        getrandom::fill(&mut random).map_err(failed)?;
        let token = random.map(|byte| format!("{byte:02x}")).concat();
        let host = listener.local_addr().map_err(failed)?.to_string();
        Ok(Server { listener, gate: Arc::new(Gate { host, token, app }) })
    }

    pub fn address(&self) -> String {
        format!("http://{}/?token={}", self.gate.host, self.gate.token)
    }

    pub fn serve(self) -> Result<(), Error> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
        let router = Router::new().fallback(answer).with_state(self.gate);
        self.listener.set_nonblocking(true).map_err(failed)?;
        let serve = async { axum::serve(tokio::net::TcpListener::from_std(self.listener)?, router).await };
        runtime.block_on(serve).map_err(failed)
    }
}

impl Gate {
    /// The time that it takes tells nothing of where the two differ.
    fn is_token(&self, given: &str) -> bool {
        let difference = given.bytes().zip(self.token.bytes()).fold(0, |all, (a, b)| all | (a ^ b));
        given.len() == self.token.len() && difference == 0
    }

    /// Another site can aim a browser at this port, and can point its own name at it, but not forge these.
    fn is_own(&self, headers: &HeaderMap) -> bool {
        let origin = format!("http://{}", self.host);
        headers.get(header::HOST).is_some_and(|host| host == &self.host)
            && headers.get_all(header::ORIGIN).iter().all(|given| given == &origin)
    }

    /// What is asked for, if the token is right. A script cannot pass a query on, so below the page it is in the path.
    fn admit<'a>(&self, request: &'a Request) -> Option<&'a str> {
        let (token, path) = match request.uri().path().strip_prefix('/')? {
            "" => (request.uri().query()?.strip_prefix("token=")?, ""),
            path => path.split_once('/')?,
        };
        (self.is_own(request.headers()) && self.is_token(token)).then_some(path)
    }

    fn file(&self, path: &str) -> Option<Response> {
        let typed = |kind: &'static str, body: Body| ([(header::CONTENT_TYPE, kind)], body).into_response();
        if let Some(id) = path.strip_prefix("file/") {
            let bytes = self.app.shelf.get(id.parse().ok()?).ok()?;
            return Some(typed("application/octet-stream", bytes.to_vec().into()));
        }
        let own = |name: &str| WEB.get_file(name)?.contents_utf8();
        if path.is_empty() {
            return Some(typed("text/html; charset=utf-8", own("index.html")?.replace("TOKEN", &self.token).into()));
        }
        let text = match path.strip_prefix("preview/web/") {
            Some(name) => MODULES.iter().find(|(known, _)| *known == name)?.1,
            None => own(path.strip_prefix("ui/web/")?)?,
        };
        Some(typed(if path.ends_with(".css") { "text/css" } else { "text/javascript; charset=utf-8" }, text.into()))
    }
}

async fn answer(State(gate): State<Arc<Gate>>, request: Request) -> Response {
    let mut response = match gate.admit(&request).map(str::to_owned) {
        None => (StatusCode::FORBIDDEN, "Open the address that `ncport ui` printed.\n").into_response(),
        Some(path) if request.method() == Method::POST => call(gate, path, request.into_body()).await,
        Some(path) => gate.file(&path).unwrap_or_else(|| StatusCode::NOT_FOUND.into_response()),
    };
    let headers = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    for (name, value) in headers {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

/// Each call has a thread of its own, so that a long conversion cannot hold up a stop.
async fn call(gate: Arc<Gate>, path: String, body: Body) -> Response {
    let Ok(body) = to_bytes(body, LARGEST_UPLOAD).await else { return StatusCode::PAYLOAD_TOO_LARGE.into_response() };
    match tokio::task::spawn_blocking(move || gate.app.call(&path, body.into())).await {
        Ok(json) => ([(header::CONTENT_TYPE, "application/json")], json).into_response(),
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}
