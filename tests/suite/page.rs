//! `ncport ui`: whom it lets in, and the page in a browser.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use crate::support::{Shop, repository};

pub struct Served {
    process: Child,
    host: String,
    token: String,
}

impl Served {
    pub fn new(shop: &Shop) -> Served {
        let mut process = shop.command("ui --no-open").stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let address = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let (host, token) = address.strip_prefix("http://").unwrap().split_once("/?token=").unwrap();
        Served { process, host: host.into(), token: token.into() }
    }

    pub fn ask(&self, request: &str, headers: &str, body: &str) -> String {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let head = format!("{request} HTTP/1.1\r\n{headers}\r\nConnection: close\r\nContent-Length: {}", body.len());
        let head = head.replace("TOKEN", &self.token).replace("HOST", &self.host);
        write!(stream, "{head}\r\n\r\n{body}").unwrap();
        let mut answer = String::new();
        _ = stream.read_to_string(&mut answer);
        answer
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
    let served = Served::new(&Shop::new());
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
    let shop = Shop::new();
    shop.ok("dialects export grbl mine");
    shop.write("O0007.nc", "G0 X7.\nM99\n");
    let served = Served::new(&shop);
    let post = |call: &str, body: &str| served.ask(&format!("POST /TOKEN/{call}"), "Host: HOST", body);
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
#[ignore = "needs Chromium, and `npm ci`"]
fn a_machinist_converts_ports_and_runs_a_job_in_the_browser() {
    let shop = Shop::new();
    let mut node = Command::new("node");
    let done = node
        .arg(repository("tests/browser/page.js"))
        .arg(env!("CARGO_BIN_EXE_ncport"))
        .arg(shop.path(""))
        .output()
        .unwrap();
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
}
