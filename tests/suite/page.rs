//! `ncport ui`: whom it lets in, and the page in a browser.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use crate::support::{TestDir, repository_path};

pub struct Served {
    process: Child,
    host: String,
    token: String,
}

impl Served {
    pub fn new(dir: &TestDir) -> Served {
        let mut process = dir.command("ui --no-open").stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let address = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let (host, token) = address.strip_prefix("http://").unwrap().split_once("/?token=").unwrap();
        Served { process, host: host.into(), token: token.into() }
    }

    pub fn ask(&self, request: &str, headers: &str, body: &str) -> String {
        let mut answer = String::new();
        _ = self.begin(&self.host, request, headers, body).read_to_string(&mut answer);
        answer
    }

    fn post(&self, call: &str, body: &str) -> String {
        self.ask(&format!("POST /TOKEN/{call}"), "Host: HOST", body)
    }

    fn begin(&self, host: &str, request: &str, headers: &str, body: &str) -> TcpStream {
        let mut stream = TcpStream::connect(host).unwrap();
        let head = format!("{request} HTTP/1.1\r\n{headers}\r\nConnection: close\r\nContent-Length: {}", body.len());
        let head = head.replace("TOKEN", &self.token).replace("HOST", host);
        write!(stream, "{head}\r\n\r\n{body}").unwrap();
        stream
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

#[test]
fn every_request_needs_the_token_and_the_pages_own_host_and_origin() {
    let served = Served::new(&TestDir::new());
    assert!(served.host.starts_with("127.0.0.1:"));
    for request in ["GET /?token=TOKEN", "GET /TOKEN/ui/web/app.js", "POST /TOKEN/start"] {
        let answer = served.ask(request, "Host: HOST\r\nOrigin: http://HOST", "");
        assert!(answer.starts_with("HTTP/1.1 200") && answer.contains("default-src 'none'"), "{request}");
        let wrong = [
            (request.replace("TOKEN", ""), "Host: HOST"),
            (request.replace("TOKEN", "TOKEN0"), "Host: HOST"),
            (request.replace("TOKEN", &"0".repeat(32)), "Host: HOST"),
            (request.into(), "Host: shop.example"),
            (request.into(), "Host: HOST\r\nOrigin: null"),
            (request.into(), "Host: HOST\r\nOrigin: http://shop.example"),
        ];
        for (request, headers) in wrong {
            assert!(served.ask(&request, headers, "").starts_with("HTTP/1.1 403"), "{request} {headers}");
        }
    }
}

#[test]
fn the_page_reads_no_file_that_it_was_not_given() {
    let dir = TestDir::new();
    dir.run_ok("dialects export grbl mine");
    dir.write("O0007.nc", "G0 X7.\nM99\n");
    let served = Served::new(&dir);
    let post = |call: &str, body: &str| served.post(call, body);
    assert!(post("upload", "G21 G90\nM98 P7\nM30\n").contains("\"id\":1"));
    let port = |to: &str| {
        post(
            "port",
            &format!(
                r#"{{"program": {{"id": 1, "name": "a.nc"}}, "files": [], "from": "fanuc-mill", "to": "{to}", "answers": {{}}}}"#
            ),
        )
    };
    assert!(port("grbl").contains("missing-program"));
    assert!(port("mine").contains("no-such-dialect"));
    assert!(served.ask("GET /TOKEN/ui/web/../../../O0007.nc", "Host: HOST", "").starts_with("HTTP/1.1 404"));
}

#[test]
fn the_second_port_takes_a_halt_and_nothing_else() {
    let served = Served::new(&TestDir::new());
    let page = served.ask("GET /?token=TOKEN", "Host: HOST", "");
    let host = page.split("data-src=\"http://").nth(1).unwrap().split('/').next().unwrap();
    let ask = |request: &str, headers: &str, body: &str| {
        let mut answer = String::new();
        _ = served.begin(host, request, headers, body).read_to_string(&mut answer);
        answer
    };
    let stop = r#"{"order": "stop"}"#;
    assert!(host != served.host && ask("POST /TOKEN/halt", "Host: HOST", stop).contains("no machine is connected"));
    assert!(ask("POST /TOKEN/machine", "Host: HOST", r#"{"order": "resume", "page": ""}"#).contains("only a hold"));
    assert!(ask("POST /0/halt", "Host: HOST", stop).starts_with("HTTP/1.1 403"));
    assert!(ask("POST /TOKEN/halt", "Host: HOST\r\nOrigin: http://shop.example", stop).starts_with("HTTP/1.1 403"));
}

/// A conversion of the sample plate through a template.
fn conversion(served: &Served, template: &str) -> String {
    served.post("upload", &std::fs::read_to_string(repository_path("samples/plate.dxf")).unwrap());
    served.post("upload", template);
    let files = r#""drawing": {"id": 1, "name": "a.dxf"}, "template": {"id": 2, "name": "a.tera"}"#;
    format!(r#"{{{files}, "job": "[[operations]]", "dialect": "grbl", "wanted": "path"}}"#)
}

#[test]
fn a_template_that_overflows_the_stack_does_not_take_the_server_down() {
    let served = Served::new(&TestDir::new());
    let nesting = "{% set_global a = [] %}{% for i in range(end=99999) %}{% set_global a = [a] %}{% endfor %}{{ a }}";
    let answer =
        served.post("convert", &conversion(&served, &format!("{{% block header %}}{nesting}{{% endblock %}}")));
    assert!(answer.contains("the calculation has crashed"), "{answer:.900}");
    assert!(served.post("start", "").contains("dialects"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_request_that_is_given_up_ends_its_worker() {
    let served = Served::new(&TestDir::new());
    let endless = "{% block header %}{% for a in range(end=99999) %}{% for b in range(end=99999) %}{% endfor %}{% endfor %}{% endblock %}";
    let await_workers = |wanted: usize| {
        let parent = format!("PPid:\t{}\n", served.process.id());
        let count = || {
            let status = |entry: std::fs::DirEntry| std::fs::read_to_string(entry.path().join("status")).ok();
            std::fs::read_dir("/proc")
                .unwrap()
                .flatten()
                .filter_map(status)
                .filter(|text| text.contains(&parent))
                .count()
        };
        let is_reached = (0..600).any(|_| {
            std::thread::sleep(std::time::Duration::from_millis(50));
            count() == wanted
        });
        assert!(is_reached, "there are not {wanted} workers");
    };
    let request = served.begin(&served.host, "POST /TOKEN/convert", "Host: HOST", &conversion(&served, endless));
    await_workers(1);
    drop(request);
    await_workers(0);
}

#[test]
#[ignore = "needs Chromium, and `npm ci`"]
fn a_machinist_converts_ports_and_runs_a_job_in_the_browser() {
    let dir = TestDir::new();
    let mut node = Command::new("node");
    let done = node
        .arg(repository_path("tests/browser/page.js"))
        .arg(env!("CARGO_BIN_EXE_ncport"))
        .arg(dir.path(""))
        .output()
        .unwrap();
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
}
