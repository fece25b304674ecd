//! Tests `ncport ui`: the server's access control, its worker processes, and the page in a browser.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use serde_json::json;

use crate::support::{TestDir, assert_contains, repository_path};

/// A running `ncport ui`, which is stopped when this is dropped.
///
/// In a request line or a header, `TOKEN` is replaced by the server's secret token and `HOST` by the address in use.
pub struct UiServer {
    process: Child,
    /// The address and port of the page.
    host: String,
    token: String,
}

impl UiServer {
    pub fn start(dir: &TestDir) -> UiServer {
        let mut process = dir.command("ui --no-open").stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let url = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let (host, token) = url.strip_prefix("http://").unwrap().split_once("/?token=").unwrap();
        UiServer { process, host: host.into(), token: token.into() }
    }

    /// Returns the whole response, including its status line and headers.
    pub fn get(&self, path: &str) -> String {
        self.request(&self.host, &format!("GET {path}"), "Host: HOST", "")
    }

    /// Calls one of the page's endpoints with the correct token, and returns the whole response.
    pub fn post(&self, endpoint: &str, body: &str) -> String {
        self.request(&self.host, &format!("POST /TOKEN/{endpoint}"), "Host: HOST", body)
    }

    fn request(&self, host: &str, method_and_path: &str, headers: &str, body: &str) -> String {
        let mut response = String::new();
        // The server may reset the connection after a refusal. The caller checks whatever was read before that.
        _ = self.start_request(host, method_and_path, headers, body).read_to_string(&mut response);
        response
    }

    /// Sends a request without waiting for the response.
    fn start_request(&self, host: &str, method_and_path: &str, headers: &str, body: &str) -> TcpStream {
        let head =
            format!("{method_and_path} HTTP/1.1\r\n{headers}\r\nConnection: close\r\nContent-Length: {}", body.len());
        let head = head.replace("TOKEN", &self.token).replace("HOST", host);
        let mut stream = TcpStream::connect(host).unwrap();
        write!(stream, "{head}\r\n\r\n{body}").unwrap();
        stream
    }
}

impl Drop for UiServer {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

#[track_caller]
pub fn assert_http_status(response: &str, expected_status: u16) {
    assert!(response.starts_with(&format!("HTTP/1.1 {expected_status}")), "{response:.900}");
}

#[test]
fn every_request_needs_the_token_and_the_pages_own_host_and_origin() {
    let server = UiServer::start(&TestDir::new());
    assert!(server.host.starts_with("127.0.0.1:"));
    let send = |request: &str, headers: &str| server.request(&server.host, request, headers, "");

    for request in ["GET /?token=TOKEN", "GET /TOKEN/ui/web/app.js", "POST /TOKEN/start"] {
        let response = send(request, "Host: HOST\r\nOrigin: http://HOST");
        assert_http_status(&response, 200);
        // This is the start of the content security policy.
        assert_contains(&response, "default-src 'none'");

        // The token is missing, too long, or of the right length but wrong.
        for wrong_token in ["", "TOKEN0", &"0".repeat(32)] {
            assert_http_status(&send(&request.replace("TOKEN", wrong_token), "Host: HOST"), 403);
        }
        assert_http_status(&send(request, "Host: shop.example"), 403);
        assert_http_status(&send(request, "Host: HOST\r\nOrigin: null"), 403);
        assert_http_status(&send(request, "Host: HOST\r\nOrigin: http://shop.example"), 403);
    }
}

#[test]
fn the_server_reads_only_files_that_were_uploaded() {
    // The command line would find this dialect and this subprogram in its working directory.
    let dir = TestDir::new();
    dir.run_ok("dialects export grbl mine");
    dir.write("O0007.nc", "G0 X7.\nM99\n");

    let server = UiServer::start(&dir);
    assert_contains(&server.post("upload", "G21 G90\nM98 P7\nM30\n"), "\"id\":1");
    let port_to = |target: &str| {
        let program = json!({"id": 1, "name": "a.nc"});
        let request = json!({"program": program, "files": [], "from": "fanuc-mill", "to": target, "answers": {}});
        server.post("port", &request.to_string())
    };
    assert_contains(&port_to("grbl"), "missing-program");
    assert_contains(&port_to("mine"), "no-such-dialect");
    assert_http_status(&server.get("/TOKEN/ui/web/../../../O0007.nc"), 404);
}

#[test]
fn the_second_tcp_port_accepts_only_authorised_requests_to_halt_the_machine() {
    let server = UiServer::start(&TestDir::new());
    // The page gives the address of the second port in a `data-src` attribute.
    let page = server.get("/?token=TOKEN");
    let halt_host = page.split("data-src=\"http://").nth(1).unwrap().split('/').next().unwrap();
    assert_ne!(halt_host, server.host);

    let stop = r#"{"order": "stop"}"#;
    let resume = r#"{"order": "resume", "page": ""}"#;
    assert_contains(&server.request(halt_host, "POST /TOKEN/halt", "Host: HOST", stop), "no machine is connected");
    assert_contains(&server.request(halt_host, "POST /TOKEN/machine", "Host: HOST", resume), "only a hold");

    assert_http_status(&server.request(halt_host, "POST /0/halt", "Host: HOST", stop), 403);
    let foreign_origin = "Host: HOST\r\nOrigin: http://shop.example";
    assert_http_status(&server.request(halt_host, "POST /TOKEN/halt", foreign_origin, stop), 403);
}

/// Uploads the sample plate and a template with this header, and returns the body of a request to convert with them.
fn prepare_conversion(server: &UiServer, template_header: &str) -> String {
    server.post("upload", &std::fs::read_to_string(repository_path("samples/plate.dxf")).unwrap());
    server.post("upload", &format!("{{% block header %}}{template_header}{{% endblock %}}"));
    let request = json!({
        "drawing": {"id": 1, "name": "a.dxf"},
        "template": {"id": 2, "name": "a.tera"},
        "job": "[[operations]]",
        "dialect": "grbl",
        "wanted": "path",
    });
    request.to_string()
}

#[test]
fn a_template_that_overflows_the_stack_does_not_stop_the_server() {
    let server = UiServer::start(&TestDir::new());
    let deeply_nested_list =
        "{% set_global a = [] %}{% for i in range(end=99999) %}{% set_global a = [a] %}{% endfor %}{{ a }}";
    let response = server.post("convert", &prepare_conversion(&server, deeply_nested_list));
    assert!(response.contains("the calculation has crashed"), "{response:.900}");
    assert_contains(&server.post("start", ""), "dialects");
}

/// Waits up to 30 seconds for the server to have exactly `expected_count` child processes.
#[cfg(target_os = "linux")]
#[track_caller]
fn wait_for_worker_count(server: &UiServer, expected_count: usize) {
    let parent_line = format!("PPid:\t{}\n", server.process.id());
    let is_worker = |process: &std::fs::DirEntry| {
        std::fs::read_to_string(process.path().join("status")).is_ok_and(|status| status.contains(&parent_line))
    };
    for _ in 0..600 {
        std::thread::sleep(std::time::Duration::from_millis(50));
        if std::fs::read_dir("/proc").unwrap().flatten().filter(is_worker).count() == expected_count {
            return;
        }
    }
    panic!("the number of workers did not become {expected_count}");
}

#[test]
#[cfg(target_os = "linux")]
fn closing_a_request_stops_its_worker() {
    let server = UiServer::start(&TestDir::new());
    let very_long_loop = "{% for a in range(end=99999) %}{% for b in range(end=99999) %}{% endfor %}{% endfor %}";
    let body = prepare_conversion(&server, very_long_loop);
    let connection = server.start_request(&server.host, "POST /TOKEN/convert", "Host: HOST", &body);
    wait_for_worker_count(&server, 1);
    drop(connection);
    wait_for_worker_count(&server, 0);
}

#[test]
#[ignore = "needs Chromium, and `npm ci`"]
fn converting_porting_and_running_a_job_work_in_the_browser() {
    let dir = TestDir::new();
    let output = Command::new("node")
        .arg(repository_path("tests/browser/page.js"))
        .arg(env!("CARGO_BIN_EXE_ncport"))
        .arg(dir.path(""))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
