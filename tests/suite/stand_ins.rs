//! Stand-in controllers, on a pseudo-terminal or a loopback socket.

use std::collections::VecDeque;
use std::io::{Read, Write};
use std::net::TcpListener;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use serialport::{SerialPort, TTYPort};

use crate::support::{CommandOutput, TestDir};

pub trait Wire: Read + Write {}
impl<T: Read + Write> Wire for T {}

pub const BANNER: &str = "\r\nGrbl 1.1h ['$' for help]\r\n";

/// `ncport` at one end of a line, and the test at the other.
pub struct Bench {
    pub child: Child,
    pub wire: Option<Box<dyn Wire>>,
    pub _held_open: Option<TTYPort>,
    pub started: Instant,
}

impl Bench {
    pub fn new(dir: &TestDir, arguments: &str, serial: bool) -> Bench {
        let start = |port: &str| {
            dir.command(&format!("{arguments} --port {port}"))
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .stderr(Stdio::piped())
                .spawn()
                .unwrap()
        };
        if serial {
            let (mut ours, theirs) = TTYPort::pair().unwrap();
            ours.set_timeout(Duration::from_millis(1)).unwrap();
            return Bench {
                child: start(&theirs.name().unwrap()),
                wire: Some(Box::new(ours)),
                _held_open: Some(theirs),
                started: Instant::now(),
            };
        }
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let child = start(&format!("tcp://{}", listener.local_addr().unwrap()));
        let stream = listener.accept().unwrap().0;
        stream.set_nodelay(true).unwrap();
        stream.set_read_timeout(Some(Duration::from_millis(1))).unwrap();
        Bench { child, wire: Some(Box::new(stream)), _held_open: None, started: Instant::now() }
    }

    /// What has come, or `None` once the command has ended and nothing is left.
    pub fn poll(&mut self) -> Option<Vec<u8>> {
        if self.started.elapsed() > Duration::from_secs(180) {
            _ = self.child.kill();
            panic!("the command hangs");
        }
        let (mut buffer, ended) = ([0; 4096], self.child.try_wait().unwrap().is_some());
        let count = self.wire.as_mut().map_or(0, |wire| wire.read(&mut buffer).unwrap_or(0));
        (count > 0 || !ended).then(|| buffer[..count].to_vec())
    }

    pub fn say(&mut self, bytes: impl AsRef<[u8]>) {
        _ = self.wire.as_mut().map(|wire| wire.write_all(bytes.as_ref()));
    }

    pub fn type_in(&mut self, line: &str) {
        self.child.stdin.as_mut().unwrap().write_all(line.as_bytes()).unwrap();
    }

    pub fn finish(self) -> CommandOutput {
        let done = self.child.wait_with_output().unwrap();
        CommandOutput {
            status: done.status.code().unwrap(),
            stdout: String::from_utf8_lossy(&done.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&done.stderr).into_owned(),
        }
    }
}

/// A Grbl with a 128-byte buffer, which takes one line each time that the wire is quiet.
#[derive(Default)]
pub struct Grbl {
    buffer: VecDeque<u8>,
    pub lines: Vec<String>,
    pub fullest: usize,
    /// The real-time commands other than `?`, with `h` where the hold had come to rest.
    pub commands: String,
    /// Status reports still to be given while the machine slows down.
    slowing: Option<u32>,
    paused: bool,
    /// Bytes came while the EEPROM was written.
    pub overrun: bool,
}

impl Grbl {
    /// `reply` may answer a line in place of `ok`, and may act on the bench.
    pub fn serve(bench: &mut Bench, mut reply: impl FnMut(&str, &mut Bench) -> Option<&'static str>) -> Grbl {
        let mut grbl = Grbl::default();
        bench.say(BANNER);
        while let Some(bytes) = bench.poll() {
            bytes.iter().for_each(|&byte| grbl.take(byte, bench));
            if let Some(end) = grbl
                .buffer
                .iter()
                .position(|&byte| byte == b'\n')
                .filter(|_| bytes.is_empty() && grbl.slowing.is_none())
            {
                let line = String::from_utf8(grbl.buffer.drain(..=end).collect()).unwrap().trim().to_owned();
                grbl.overrun |= line.starts_with("G10") && !grbl.buffer.is_empty();
                grbl.paused = line.ends_with("M0");
                grbl.slowing = grbl.paused.then_some(0);
                let answer = reply(&line, bench).unwrap_or(if line == "$I" {
                    "[OPT:V,15,128]\r\nok\r\n"
                } else if grbl.paused {
                    ""
                } else {
                    "ok\r\n"
                });
                bench.say(answer);
                grbl.lines.push(line);
            }
        }
        grbl
    }

    fn take(&mut self, byte: u8, bench: &mut Bench) {
        match (byte, self.slowing) {
            (b'?', None) => {
                bench.say(if self.buffer.is_empty() { "<Idle|MPos:1,2,3>\r\n" } else { "<Run|MPos:1,2,3>\r\n" })
            }
            (b'?', Some(0)) => {
                bench.say("<Hold:0|MPos:1,2,3>\r\n");
                self.commands += if self.commands.ends_with('h') { "" } else { "h" };
                if self.paused && !self.commands.contains('!') {
                    bench.type_in("\n");
                }
            }
            (b'?', Some(left)) => {
                bench.say("<Hold:1|MPos:1,2,3>\r\n");
                self.slowing = Some(left - 1);
            }
            (b'!' | b'~' | 0x18, _) => {
                self.commands.push(if byte == 0x18 { 'X' } else { char::from(byte) });
                self.slowing = (byte != b'~').then_some(1);
                bench.say(if byte == 0x18 { BANNER } else { "" });
                bench.say(if byte == b'~' && std::mem::take(&mut self.paused) { "ok\r\n" } else { "" });
            }
            _ => self.buffer.push_back(byte),
        }
        self.fullest = self.fullest.max(self.buffer.len());
    }
}
