//! Listens on the loopback address, and lets in only the page that was given this start's token.
//!
//! Hold and Stop have a second port, with a thread of its own. A browser makes only six connections to a port, and
//! a request that waited for one of those would reach the machine seconds late.

use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use include_dir::{Dir, include_dir};

use super::app::App;
use super::shelf::LARGEST_UPLOAD;
use super::worker::Cancellation;
use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::preview::MODULES;

static WEB: Dir = include_dir!("$CARGO_MANIFEST_DIR/src/ui/web");
const TOKEN_BYTES: usize = 16;
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; base-uri 'none'; \
                      form-action 'none'";
const LONGEST_HALT_REQUEST: usize = 1000;

pub struct Server {
    page_listener: TcpListener,
    halt_listener: TcpListener,
    site: Arc<Site>,
}

struct Site {
    page_host: String,
    halt_host: String,
    token: String,
    app: Arc<App>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Entrance {
    Page,
    Halt,
}

/// Cancels a call when its request is dropped, as it is when the page gives up on it.
struct CancelOnDrop(Arc<Cancellation>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::io(error(DiagnosticCode::Link, format!("cannot serve the page: {cause}")))
}

fn listen() -> Result<(TcpListener, String), Error> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).map_err(failed)?;
    listener.set_nonblocking(true).map_err(failed)?;
    let host = listener.local_addr().map_err(failed)?.to_string();
    Ok((listener, host))
}

fn serve_on(listener: TcpListener, site: Arc<Site>, entrance: Entrance) -> Result<(), Error> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
    let router = Router::new().fallback(answer).with_state((site, entrance));
    let serve = async { axum::serve(tokio::net::TcpListener::from_std(listener)?, router).await };
    runtime.block_on(serve).map_err(failed)
}

impl Server {
    pub fn open(app: Arc<App>) -> Result<Server, Error> {
        let (page_listener, page_host) = listen()?;
        let (halt_listener, halt_host) = listen()?;
        let mut random = [0; TOKEN_BYTES];
        getrandom::fill(&mut random).map_err(failed)?;
        let token = random.map(|byte| format!("{byte:02x}")).concat();
        Ok(Server { page_listener, halt_listener, site: Arc::new(Site { page_host, halt_host, token, app }) })
    }

    pub fn address(&self) -> String {
        format!("http://{}/?token={}", self.site.page_host, self.site.token)
    }

    pub fn serve(self) -> Result<(), Error> {
        let site = self.site.clone();
        std::thread::spawn(move || serve_on(self.halt_listener, site, Entrance::Halt));
        serve_on(self.page_listener, self.site, Entrance::Page)
    }
}

impl Site {
    /// The time that it takes tells nothing of where the two differ.
    fn is_token(&self, given: &str) -> bool {
        let difference = given.bytes().zip(self.token.bytes()).fold(0, |all, (a, b)| all | (a ^ b));
        given.len() == self.token.len() && difference == 0
    }

    /// Another site can aim a browser at this port, and can point its own name at it, but not forge these.
    fn is_own(&self, headers: &HeaderMap, entrance: Entrance) -> bool {
        let own = if entrance == Entrance::Page { &self.page_host } else { &self.halt_host };
        let origins = [own, &self.page_host].map(|host| format!("http://{host}"));
        headers.get(header::HOST).is_some_and(|host| host == own)
            && headers.get_all(header::ORIGIN).iter().all(|given| origins.iter().any(|origin| given == origin))
    }

    /// What is asked for, if the token is right. A script cannot pass a query on, so below the page it is in the path.
    fn admit<'a>(&self, request: &'a Request, entrance: Entrance) -> Option<&'a str> {
        let (token, path) = match request.uri().path().strip_prefix('/')? {
            "" => (request.uri().query()?.strip_prefix("token=")?, ""),
            path => path.split_once('/')?,
        };
        (self.is_own(request.headers(), entrance) && self.is_token(token)).then_some(path)
    }

    fn file(&self, path: &str) -> Option<Response> {
        let typed = |kind: &'static str, body: Body| ([(header::CONTENT_TYPE, kind)], body).into_response();
        if let Some(id) = path.strip_prefix("file/") {
            let bytes = self.app.shelf.get(id.parse().ok()?).ok()?;
            return Some(typed("application/octet-stream", bytes.to_vec().into()));
        }
        let own = |name: &str| WEB.get_file(name)?.contents_utf8();
        let page = if path.is_empty() { Some("index.html") } else { path.strip_prefix("ui/web/") };
        if let Some(page) = page.filter(|name| name.ends_with(".html")) {
            let text = own(page)?.replace("TOKEN", &self.token).replace("HALT_HOST", &self.halt_host);
            return Some(typed("text/html; charset=utf-8", text.into()));
        }
        let text = match path.strip_prefix("preview/web/") {
            Some(name) => MODULES.iter().find(|(known, _)| *known == name)?.1,
            None => own(path.strip_prefix("ui/web/")?)?,
        };
        Some(typed(if path.ends_with(".css") { "text/css" } else { "text/javascript; charset=utf-8" }, text.into()))
    }
}

async fn answer(State((site, entrance)): State<(Arc<Site>, Entrance)>, request: Request) -> Response {
    let mut response = match site.admit(&request, entrance).map(str::to_owned) {
        None => (StatusCode::FORBIDDEN, "Open the address that `ncport ui` printed.\n").into_response(),
        Some(path) if entrance == Entrance::Halt && !path.starts_with("ui/web/") => halt(&site, request).await,
        Some(path) if request.method() == Method::POST => call(site.clone(), path, request.into_body()).await,
        Some(path) => site.file(&path).unwrap_or_else(|| StatusCode::NOT_FOUND.into_response()),
    };
    let (page, halt) = (format!("http://{}", site.page_host), format!("http://{}", site.halt_host));
    let policy = match entrance {
        Entrance::Page => format!("{POLICY}; connect-src 'self' {halt}; frame-src {halt}; frame-ancestors 'none'"),
        Entrance::Halt => format!("{POLICY}; connect-src 'self'; frame-ancestors {page}"),
    };
    let headers = [
        (header::CONTENT_SECURITY_POLICY, policy.as_str()),
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, page.as_str()),
        // Asks the browser for a process to each port.
        (HeaderName::from_static("origin-agent-cluster"), "?1"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    for (name, value) in headers {
        if let Ok(value) = HeaderValue::from_str(value) {
            response.headers_mut().insert(name, value);
        }
    }
    response
}

fn json_response(json: String) -> Response {
    ([(header::CONTENT_TYPE, "application/json")], json).into_response()
}

async fn halt(site: &Site, request: Request) -> Response {
    if request.method() != Method::POST {
        return StatusCode::NOT_FOUND.into_response();
    }
    match to_bytes(request.into_body(), LONGEST_HALT_REQUEST).await {
        Ok(body) => json_response(site.app.halt(&body)),
        Err(_) => StatusCode::PAYLOAD_TOO_LARGE.into_response(),
    }
}

/// Each call has a thread of its own, on which it waits for its worker.
async fn call(site: Arc<Site>, path: String, body: Body) -> Response {
    let Ok(body) = to_bytes(body, LARGEST_UPLOAD).await else { return StatusCode::PAYLOAD_TOO_LARGE.into_response() };
    let guard = CancelOnDrop(Arc::default());
    let cancellation = guard.0.clone();
    match tokio::task::spawn_blocking(move || site.app.call(&path, body.into(), &cancellation)).await {
        Ok(json) => json_response(json),
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}
