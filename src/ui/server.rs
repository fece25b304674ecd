//! The page's HTTP server. It listens on the loopback address, and serves only requests that carry its secret token.
//!
//! Hold and Stop have a second TCP port, the "halt" port, with its own thread. A browser opens at most six
//! connections to one port, and a Stop that had to wait for one of them could reach the machine seconds late.

use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use include_dir::{Dir, include_dir};

use super::app::App;
use super::file_store::MAX_UPLOAD_BYTES;
use super::worker::Cancellation;
use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::preview::viewer_module;

static WEB_FOLDER: Dir = include_dir!("$CARGO_MANIFEST_DIR/src/ui/web");
const TOKEN_BYTES: usize = 16;
const MAX_HALT_REQUEST_BYTES: usize = 1000;
/// The part of the Content-Security-Policy that both ports share.
const BASE_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; \
                                    base-uri 'none'; form-action 'none'";

/// A server whose two ports are open, but which does not answer until [`Server::serve`] is called.
pub struct Server {
    page_listener: TcpListener,
    halt_listener: TcpListener,
    state: Arc<ServerState>,
}

/// The data that every request handler needs.
struct ServerState {
    /// The address of the page's port, such as `127.0.0.1:40123`.
    page_address: String,
    /// The address of the port for Hold and Stop.
    halt_address: String,
    /// A random secret that is new for each run, in hexadecimal.
    token: String,
    app: Arc<App>,
}

/// Which of the two ports a request came in on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ServerPort {
    Page,
    Halt,
}

/// Cancels a call when its request is dropped, which happens when the page aborts the request.
struct CancelOnDrop(Arc<Cancellation>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Server {
    pub fn open(app: Arc<App>) -> Result<Server, Error> {
        let (page_listener, page_address) = listen_on_free_port()?;
        let (halt_listener, halt_address) = listen_on_free_port()?;
        let mut random_bytes = [0; TOKEN_BYTES];
        getrandom::fill(&mut random_bytes).map_err(server_error)?;
        let token = random_bytes.map(|byte| format!("{byte:02x}")).concat();
        let state = Arc::new(ServerState { page_address, halt_address, token, app });
        Ok(Server { page_listener, halt_listener, state })
    }

    /// The URL to open in the browser.
    pub fn address(&self) -> String {
        format!("http://{}/?token={}", self.state.page_address, self.state.token)
    }

    /// Answers requests until the process ends.
    pub fn serve(self) -> Result<(), Error> {
        let state = self.state.clone();
        std::thread::spawn(move || serve_port(self.halt_listener, state, ServerPort::Halt));
        serve_port(self.page_listener, self.state, ServerPort::Page)
    }
}

fn server_error(cause: impl std::fmt::Display) -> Error {
    Error::io(error(DiagnosticCode::Link, format!("cannot serve the page: {cause}")))
}

/// Returns the listener and its address.
fn listen_on_free_port() -> Result<(TcpListener, String), Error> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).map_err(server_error)?;
    listener.set_nonblocking(true).map_err(server_error)?;
    let address = listener.local_addr().map_err(server_error)?.to_string();
    Ok((listener, address))
}

fn serve_port(listener: TcpListener, state: Arc<ServerState>, port: ServerPort) -> Result<(), Error> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(server_error)?;
    let router = Router::new().fallback(handle_request).with_state((state, port));
    let serve = async { axum::serve(tokio::net::TcpListener::from_std(listener)?, router).await };
    runtime.block_on(serve).map_err(server_error)
}

impl ServerState {
    /// Returns the path that a request asks for, without the token, or `None` if the request must be refused.
    ///
    /// The page itself is `/?token=TOKEN`. Everything else is `/TOKEN/path`, because a relative URL in a script keeps
    /// the path's prefix but loses the query.
    fn authorised_path<'a>(&self, request: &'a Request, port: ServerPort) -> Option<&'a str> {
        let (token, path) = match request.uri().path().strip_prefix('/')? {
            "" => (request.uri().query()?.strip_prefix("token=")?, ""),
            token_and_path => token_and_path.split_once('/')?,
        };
        if self.is_from_own_page(request.headers(), port) && self.is_correct_token(token) { Some(path) } else { None }
    }

    /// Compares every byte, so that the time taken does not reveal where a wrong token differs.
    fn is_correct_token(&self, token: &str) -> bool {
        let mut differing_bits = 0;
        for (given, expected) in token.bytes().zip(self.token.bytes()) {
            differing_bits |= given ^ expected;
        }
        token.len() == self.token.len() && differing_bits == 0
    }

    /// Checks the Host and Origin headers. Another web site can make a browser call this port, even under the site's
    /// own name (DNS rebinding), but it cannot forge these two headers.
    fn is_from_own_page(&self, headers: &HeaderMap, port: ServerPort) -> bool {
        let own_address = match port {
            ServerPort::Page => &self.page_address,
            ServerPort::Halt => &self.halt_address,
        };
        let own_origin = format!("http://{own_address}");
        let page_origin = format!("http://{}", self.page_address);
        let is_allowed = |origin: &HeaderValue| *origin == own_origin || *origin == page_origin;
        headers.get(header::HOST).is_some_and(|host| host == own_address)
            && headers.get_all(header::ORIGIN).iter().all(is_allowed)
    }

    /// Serves a file from the store, or one of the page's own HTML, CSS and JavaScript files.
    fn file_response(&self, path: &str) -> Option<Response> {
        if let Some(id) = path.strip_prefix("file/") {
            let bytes = self.app.files.get(id.parse().ok()?).ok()?;
            return Some(response_of_type("application/octet-stream", bytes.to_vec()));
        }
        if let Some(name) = path.strip_prefix("preview/web/") {
            return Some(response_of_type("text/javascript; charset=utf-8", viewer_module(name)?));
        }
        let name = if path.is_empty() { "index.html" } else { path.strip_prefix("ui/web/")? };
        let text = WEB_FOLDER.get_file(name)?.contents_utf8()?;
        if name.ends_with(".html") {
            let html = text.replace("TOKEN", &self.token).replace("HALT_HOST", &self.halt_address);
            Some(response_of_type("text/html; charset=utf-8", html))
        } else if name.ends_with(".css") {
            Some(response_of_type("text/css", text))
        } else {
            Some(response_of_type("text/javascript; charset=utf-8", text))
        }
    }

    fn add_security_headers(&self, response: &mut Response, port: ServerPort) {
        let page = format!("http://{}", self.page_address);
        let halt = format!("http://{}", self.halt_address);
        let policy = match port {
            ServerPort::Page => {
                format!("{BASE_SECURITY_POLICY}; connect-src 'self' {halt}; frame-src {halt}; frame-ancestors 'none'")
            }
            ServerPort::Halt => format!("{BASE_SECURITY_POLICY}; connect-src 'self'; frame-ancestors {page}"),
        };
        let headers = [
            (header::CONTENT_SECURITY_POLICY, policy.as_str()),
            (header::ACCESS_CONTROL_ALLOW_ORIGIN, page.as_str()),
            // This header asks the browser to run the documents of each port in a separate process.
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
    }
}

async fn handle_request(State((state, port)): State<(Arc<ServerState>, ServerPort)>, request: Request) -> Response {
    let mut response = match state.authorised_path(&request, port).map(str::to_owned) {
        None => (StatusCode::FORBIDDEN, "Open the address that `ncport ui` printed.\n").into_response(),
        // The halt port also serves the files of the frame that holds the Hold and Stop buttons.
        Some(path) if port == ServerPort::Halt && !path.starts_with("ui/web/") => handle_halt(&state, request).await,
        Some(path) if request.method() == Method::POST => handle_call(state.clone(), path, request.into_body()).await,
        Some(path) => state.file_response(&path).unwrap_or_else(|| StatusCode::NOT_FOUND.into_response()),
    };
    state.add_security_headers(&mut response, port);
    response
}

async fn handle_halt(state: &ServerState, request: Request) -> Response {
    if request.method() != Method::POST {
        return StatusCode::NOT_FOUND.into_response();
    }
    match to_bytes(request.into_body(), MAX_HALT_REQUEST_BYTES).await {
        Ok(body) => response_of_type("application/json", state.app.halt(&body)),
        Err(_) => StatusCode::PAYLOAD_TOO_LARGE.into_response(),
    }
}

/// Runs a call on its own thread, since the call may block while it waits for a worker.
async fn handle_call(state: Arc<ServerState>, path: String, body: Body) -> Response {
    let Ok(body) = to_bytes(body, MAX_UPLOAD_BYTES).await else {
        return StatusCode::PAYLOAD_TOO_LARGE.into_response();
    };
    let cancellation = Arc::new(Cancellation::default());
    let _cancel_on_drop = CancelOnDrop(cancellation.clone());
    match tokio::task::spawn_blocking(move || state.app.call(&path, body.into(), &cancellation)).await {
        Ok(json) => response_of_type("application/json", json),
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}

fn response_of_type(content_type: &'static str, body: impl Into<Body>) -> Response {
    ([(header::CONTENT_TYPE, content_type)], body.into()).into_response()
}
