//! Lets a test act as the control at the other end of ncport's connection, over a pseudo-terminal or a loopback socket.

use std::collections::VecDeque;
use std::io::{Read, Write};
use std::net::TcpListener;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::time::{Duration, Instant};

use serialport::{SerialPort, TTYPort};

use crate::support::{CommandOutput, TestDir};

/// How long one read waits for bytes.
const READ_TIMEOUT: Duration = Duration::from_millis(1);
/// A command that runs for longer than this is taken to have hung.
const MAX_RUN_TIME: Duration = Duration::from_secs(180);

/// What Grbl prints when it starts or is reset.
const GRBL_BANNER: &str = "\r\nGrbl 1.1h ['$' for help]\r\n";

// These are Grbl's real-time commands, which bypass its receive buffer.
const STATUS_QUERY: u8 = b'?';
const FEED_HOLD: u8 = b'!';
const CYCLE_START: u8 = b'~';
const SOFT_RESET: u8 = 0x18;

trait ByteStream: Read + Write {}
impl<T: Read + Write> ByteStream for T {}

#[derive(Clone, Copy)]
pub enum Transport {
    /// A pseudo-terminal, which ncport opens as a serial port.
    Serial,
    /// A socket on the loopback interface.
    Tcp,
}

/// A running ncport command, with the control's end of its connection.
pub struct Connection {
    process: Child,
    /// The control's end, or `None` after [`Connection::disconnect`].
    stream: Option<Box<dyn ByteStream>>,
    /// ncport's end of a pseudo-terminal. It is held open so that the terminal works before and after ncport uses it.
    _terminal: Option<TTYPort>,
    start_time: Instant,
}

impl Connection {
    /// Starts ncport with `arguments`, and with a `--port` that leads to this connection.
    pub fn start(dir: &TestDir, arguments: &str, transport: Transport) -> Connection {
        let command_for_port = |port: &str| dir.command(&format!("{arguments} --port {port}"));
        match transport {
            Transport::Serial => Connection::over_terminal(command_for_port),
            Transport::Tcp => Connection::over_tcp(command_for_port),
        }
    }

    /// Creates a pseudo-terminal, and starts the command that `command_for_port` returns for its path.
    pub fn over_terminal(command_for_port: impl FnOnce(&str) -> Command) -> Connection {
        let (mut control_end, ncport_end) = TTYPort::pair().unwrap();
        control_end.set_timeout(READ_TIMEOUT).unwrap();
        let process = spawn_with_pipes(command_for_port(&ncport_end.name().unwrap()));
        Connection {
            process,
            stream: Some(Box::new(control_end)),
            _terminal: Some(ncport_end),
            start_time: Instant::now(),
        }
    }

    fn over_tcp(command_for_port: impl FnOnce(&str) -> Command) -> Connection {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let process = spawn_with_pipes(command_for_port(&format!("tcp://{}", listener.local_addr().unwrap())));
        let (stream, _) = listener.accept().unwrap();
        stream.set_nodelay(true).unwrap();
        stream.set_read_timeout(Some(READ_TIMEOUT)).unwrap();
        Connection { process, stream: Some(Box::new(stream)), _terminal: None, start_time: Instant::now() }
    }

    /// Returns the bytes that have arrived, which may be none. Returns `None` once ncport has exited and all are read.
    pub fn receive(&mut self) -> Option<Vec<u8>> {
        if self.start_time.elapsed() > MAX_RUN_TIME {
            _ = self.process.kill();
            panic!("the command has hung");
        }
        // This is checked before the read, so that the last bytes before an exit are not missed.
        let has_exited = self.process.try_wait().unwrap().is_some();
        let mut buffer = [0; 4096];
        let byte_count = match &mut self.stream {
            Some(stream) => stream.read(&mut buffer).unwrap_or(0),
            None => 0,
        };
        if byte_count == 0 && has_exited {
            return None;
        }
        Some(buffer[..byte_count].to_vec())
    }

    /// Sends bytes to ncport. Errors are ignored, because ncport may have exited already.
    pub fn send(&mut self, bytes: impl AsRef<[u8]>) {
        if let Some(stream) = &mut self.stream {
            _ = stream.write_all(bytes.as_ref());
        }
    }

    /// Closes the control's end, as if the cable had been pulled out.
    pub fn disconnect(&mut self) {
        self.stream = None;
    }

    /// Writes to ncport's standard input, as the operator would.
    pub fn type_text(&mut self, text: &str) {
        self.process.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    }

    /// Takes ncport's standard input. Dropping the result closes it.
    pub fn take_stdin(&mut self) -> ChildStdin {
        self.process.stdin.take().unwrap()
    }

    /// Sends SIGINT to ncport, as Ctrl-C does.
    pub fn interrupt(&self) {
        Command::new("sh").args(["-c", &format!("kill -INT {}", self.process.id())]).status().unwrap();
    }

    pub fn wait_for_exit(self) -> CommandOutput {
        let output = self.process.wait_with_output().unwrap();
        CommandOutput {
            status: output.status.code().unwrap(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }
}

fn spawn_with_pipes(mut command: Command) -> Child {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// A real-time command that [`FakeGrbl`] received, or its report that a hold is complete.
#[derive(Debug, PartialEq)]
pub enum RealTimeEvent {
    FeedHold,
    /// Grbl reported that the machine had come to rest.
    HoldComplete,
    CycleStart,
    SoftReset,
}

#[derive(Default, PartialEq)]
enum MotionState {
    #[default]
    Running,
    /// A hold has begun. It is complete after the next status report.
    Decelerating,
    Held,
}

/// A minimal Grbl that reports a 128-byte receive buffer, and records what it is sent.
///
/// It executes a line only when no bytes are arriving, which gives ncport time to fill the buffer.
#[derive(Default)]
pub struct FakeGrbl {
    /// The lines that were executed, in order.
    pub lines: Vec<String>,
    pub events: Vec<RealTimeEvent>,
    /// The most bytes that were ever waiting in the receive buffer.
    pub max_buffered_bytes: usize,
    /// Whether any bytes followed a G10 before its `ok`. A real Grbl loses them while it writes its EEPROM.
    pub received_during_eeprom_write: bool,
    receive_buffer: VecDeque<u8>,
    state: MotionState,
    /// Whether an M0 is waiting for a cycle start. Its `ok` is sent only then.
    is_paused_by_m0: bool,
}

impl FakeGrbl {
    /// Acts as Grbl until ncport exits, and accepts every line.
    pub fn run(connection: &mut Connection) -> FakeGrbl {
        FakeGrbl::run_with_hook(connection, |_, _| None)
    }

    /// Acts as Grbl until ncport exits. `on_line` is called for each line, and may return a reply to replace `ok`.
    pub fn run_with_hook(
        connection: &mut Connection,
        mut on_line: impl FnMut(&str, &mut Connection) -> Option<&'static str>,
    ) -> FakeGrbl {
        let mut grbl = FakeGrbl::default();
        connection.send(GRBL_BANNER);
        while let Some(bytes) = connection.receive() {
            for &byte in &bytes {
                grbl.receive_byte(byte, connection);
            }
            if bytes.is_empty()
                && grbl.state == MotionState::Running
                && let Some(line) = grbl.take_line()
            {
                let default_reply = grbl.execute(&line);
                let reply = on_line(&line, connection).unwrap_or(default_reply);
                connection.send(reply);
                grbl.lines.push(line);
            }
        }
        grbl
    }

    fn take_line(&mut self) -> Option<String> {
        let line_end = self.receive_buffer.iter().position(|&byte| byte == b'\n')?;
        let line = String::from_utf8(self.receive_buffer.drain(..=line_end).collect()).unwrap();
        Some(line.trim().to_owned())
    }

    /// Executes a line, and returns Grbl's reply.
    fn execute(&mut self, line: &str) -> &'static str {
        if line.starts_with("G10") && !self.receive_buffer.is_empty() {
            self.received_during_eeprom_write = true;
        }
        self.is_paused_by_m0 = line.ends_with("M0");
        if self.is_paused_by_m0 {
            self.state = MotionState::Held;
            ""
        } else if line == "$I" {
            // The build information gives the sizes of the planner and of the receive buffer.
            "[OPT:V,15,128]\r\nok\r\n"
        } else {
            "ok\r\n"
        }
    }

    fn receive_byte(&mut self, byte: u8, connection: &mut Connection) {
        match byte {
            STATUS_QUERY => self.report_status(connection),
            FEED_HOLD => {
                self.events.push(RealTimeEvent::FeedHold);
                self.state = MotionState::Decelerating;
            }
            CYCLE_START => {
                self.events.push(RealTimeEvent::CycleStart);
                self.state = MotionState::Running;
                if self.is_paused_by_m0 {
                    self.is_paused_by_m0 = false;
                    connection.send("ok\r\n");
                }
            }
            SOFT_RESET => {
                self.events.push(RealTimeEvent::SoftReset);
                // No buffered line is executed after a reset.
                self.state = MotionState::Decelerating;
                connection.send(GRBL_BANNER);
            }
            _ => {
                self.receive_buffer.push_back(byte);
                self.max_buffered_bytes = self.max_buffered_bytes.max(self.receive_buffer.len());
            }
        }
    }

    fn report_status(&mut self, connection: &mut Connection) {
        match self.state {
            MotionState::Running if self.receive_buffer.is_empty() => connection.send("<Idle|MPos:1,2,3>\r\n"),
            MotionState::Running => connection.send("<Run|MPos:1,2,3>\r\n"),
            MotionState::Decelerating => {
                connection.send("<Hold:1|MPos:1,2,3>\r\n");
                self.state = MotionState::Held;
            }
            MotionState::Held => {
                connection.send("<Hold:0|MPos:1,2,3>\r\n");
                if self.events.last() != Some(&RealTimeEvent::HoldComplete) {
                    self.events.push(RealTimeEvent::HoldComplete);
                }
                // The operator presses Enter to continue after an M0, unless the job is being stopped.
                if self.is_paused_by_m0 && !self.events.contains(&RealTimeEvent::FeedHold) {
                    connection.type_text("\n");
                }
            }
        }
    }
}
