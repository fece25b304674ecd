//! Opens serial ports and TCP connections, and runs a [`Session`] over either kind.

use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender};
use std::time::{Duration, Instant};

use serialport::{DataBits, SerialPort, SerialPortInfo, SerialPortType, StopBits};

use super::session::{Session, SessionInput, SessionOutput, SessionProgress, SessionResult};
use super::settings::SerialSettings;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::machine::{FlowControl, Parity};

/// How long one read may block before the reader thread checks whether the connection has been closed.
const READ_TIMEOUT: Duration = Duration::from_millis(100);
const WRITE_TIMEOUT: Duration = Duration::from_secs(5);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// How often the progress display is updated when there is no notice to show.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
const READ_BUFFER_SIZE: usize = 1024;

enum Transport {
    Serial(Box<dyn SerialPort>),
    Tcp(TcpStream),
}

/// A second handle of a transport, for the reader thread.
type ReadHandle = Box<dyn Read + Send>;

/// A serial port reader that reads only the bytes that have already arrived.
///
/// On Windows, both handles of a port share one queue and one timeout. A blocking read would therefore delay every
/// write, including a feed hold.
struct PollingReader(Box<dyn SerialPort>);

impl Read for PollingReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = buffer.len().min(self.0.bytes_to_read()? as usize);
        if count == 0 {
            std::thread::sleep(Duration::from_millis(1));
            return Err(io::ErrorKind::WouldBlock.into());
        }
        self.0.read(&mut buffer[..count])
    }
}

/// An open serial port or TCP connection.
pub struct Connection {
    transport: Transport,
    /// Whether the session needs the state of the CTS line, for RTS/CTS flow control.
    polls_cts: bool,
    /// Tells the reader thread to exit, which releases the port.
    is_closed: Arc<AtomicBool>,
}

/// Returns a sorted list of the serial ports. A USB port is followed by its manufacturer and product names.
pub fn list_ports() -> Vec<String> {
    // The `serialport` crate panics on a Linux system that has no /sys/class/tty.
    let Ok(Ok(ports)) = std::panic::catch_unwind(serialport::available_ports) else { return Vec::new() };
    let mut descriptions: Vec<String> = ports.into_iter().map(describe_port).collect();
    descriptions.sort();
    descriptions
}

fn describe_port(port: SerialPortInfo) -> String {
    match port.port_type {
        SerialPortType::UsbPort(usb) => {
            format!("{}  {} {}", port.port_name, usb.manufacturer.unwrap_or_default(), usb.product.unwrap_or_default())
        }
        _ => port.port_name,
    }
}

fn open_error(name: &str, cause: impl std::fmt::Display) -> Box<Diagnostic> {
    error(DiagnosticCode::Link, format!("cannot open {name}: {cause}"))
}

fn serial_port_builder(name: &str, settings: &SerialSettings) -> serialport::SerialPortBuilder {
    let windows_name = if cfg!(windows) { crate::files::device_names::com_port(name) } else { None };
    let data_bits =
        if settings.data_bits == 7 && !settings.uses_software_parity { DataBits::Seven } else { DataBits::Eight };
    let parity = match settings.parity {
        _ if settings.uses_software_parity => serialport::Parity::None,
        Parity::None => serialport::Parity::None,
        Parity::Even => serialport::Parity::Even,
        Parity::Odd => serialport::Parity::Odd,
    };
    let stop_bits = if settings.stop_bits == 2 { StopBits::Two } else { StopBits::One };
    // XON/XOFF is handled by the session, and not by the operating system.
    let flow_control = if settings.flow == FlowControl::RtsCts {
        serialport::FlowControl::Hardware
    } else {
        serialport::FlowControl::None
    };
    serialport::new(windows_name.as_deref().unwrap_or(name), settings.baud)
        .data_bits(data_bits)
        .parity(parity)
        .stop_bits(stop_bits)
        .flow_control(flow_control)
        .timeout(WRITE_TIMEOUT)
}

fn open_serial(name: &str, settings: &SerialSettings) -> Result<(Transport, ReadHandle), Box<Diagnostic>> {
    let mut port = serial_port_builder(name, settings).open().map_err(|cause| {
        let hint = match cause.kind() {
            serialport::ErrorKind::Io(io::ErrorKind::PermissionDenied) if !cfg!(windows) => {
                "on Linux, join the port's group (`sudo usermod -aG dialout $USER`) and log in again"
            }
            _ => "`ncport ports` lists the serial ports; close any other program that is using the port",
        };
        open_error(name, cause).hint(hint)
    })?;
    // Errors are ignored here, because some ports, such as pseudo-terminals, have no DTR or RTS signal.
    _ = port.write_data_terminal_ready(true);
    _ = port.write_request_to_send(true);

    let mut reader = port.try_clone().map_err(|cause| open_error(name, cause))?;
    if cfg!(windows) {
        return Ok((Transport::Serial(port), Box::new(PollingReader(reader))));
    }
    reader.set_timeout(READ_TIMEOUT).map_err(|cause| open_error(name, cause))?;
    Ok((Transport::Serial(port), Box::new(reader)))
}

/// Connects to `HOST:PORT`, trying each of the host's addresses in turn.
fn connect_tcp(host_and_port: &str) -> io::Result<TcpStream> {
    let mut attempt = Err(io::Error::other("the host name has no address"));
    for address in host_and_port.trim_end_matches('/').to_socket_addrs()? {
        attempt = TcpStream::connect_timeout(&address, CONNECT_TIMEOUT);
        if attempt.is_ok() {
            break;
        }
    }
    let stream = attempt?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(READ_TIMEOUT))?;
    stream.set_write_timeout(Some(WRITE_TIMEOUT))?;
    Ok(stream)
}

fn open_tcp(name: &str, host_and_port: &str) -> Result<(Transport, ReadHandle), Box<Diagnostic>> {
    let stream = connect_tcp(host_and_port)
        .map_err(|cause| open_error(name, cause).hint("write tcp://HOST:PORT, and check that the server is on"))?;
    let reader = stream.try_clone().map_err(|cause| open_error(name, cause))?;
    Ok((Transport::Tcp(stream), Box::new(reader)))
}

/// Returns whether a failed read only means that nothing has arrived yet.
fn is_retryable(cause: &io::Error) -> bool {
    matches!(cause.kind(), io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted)
}

/// The body of the reader thread, which forwards received bytes until the connection is closed or lost.
fn forward_received_bytes(mut reader: ReadHandle, inputs: &Sender<SessionInput>, is_closed: &AtomicBool) {
    let mut buffer = [0; READ_BUFFER_SIZE];
    while !is_closed.load(Ordering::Relaxed) {
        let input = match reader.read(&mut buffer) {
            Ok(0) => SessionInput::ConnectionLost("the other end closed the connection".into()),
            Ok(count) => SessionInput::Bytes(buffer[..count].to_vec()),
            Err(cause) if is_retryable(&cause) => continue,
            Err(cause) => SessionInput::ConnectionLost(cause.to_string()),
        };
        let is_lost = matches!(input, SessionInput::ConnectionLost(_));
        if inputs.send(input).is_err() || is_lost {
            return;
        }
    }
}

impl Connection {
    /// Opens a serial device or `tcp://HOST:PORT`, and starts a thread that sends all received bytes to `inputs`.
    pub fn open(
        name: &str,
        settings: &SerialSettings,
        inputs: Sender<SessionInput>,
    ) -> Result<Connection, Box<Diagnostic>> {
        let (transport, reader) = match name.strip_prefix("tcp://") {
            Some(host_and_port) => open_tcp(name, host_and_port)?,
            None => open_serial(name, settings)?,
        };
        tracing::debug!(%settings, flow_control = ?settings.flow, "opened the port");
        let is_closed = Arc::new(AtomicBool::new(false));
        let is_closed_for_reader = Arc::clone(&is_closed);
        std::thread::spawn(move || forward_received_bytes(reader, &inputs, &is_closed_for_reader));
        Ok(Connection { transport, polls_cts: settings.flow == FlowControl::RtsCts, is_closed })
    }

    /// Reads the CTS line. A serial device server, or a port without a CTS line, does its own flow control and so
    /// always counts as clear to send.
    fn is_clear_to_send(&mut self) -> bool {
        match &mut self.transport {
            Transport::Serial(port) => port.read_clear_to_send().unwrap_or(true),
            Transport::Tcp(_) => true,
        }
    }

    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.transport {
            Transport::Serial(port) => port,
            Transport::Tcp(stream) => stream,
        }
    }

    /// Runs a session until it ends. Every byte received (`<`) or sent (`>`) is written to `log`. `show` is called
    /// regularly with the progress and any new notices for the operator.
    pub fn run(
        mut self,
        session: &mut dyn Session,
        inputs: &Receiver<SessionInput>,
        log: &mut dyn Write,
        show: &mut dyn FnMut(&SessionProgress, &[String]),
    ) -> SessionResult {
        let start = Instant::now();
        let mut input = SessionInput::Tick;
        let mut last_shown = Duration::ZERO;
        loop {
            let now = start.elapsed();
            if let SessionInput::Bytes(bytes) = &input {
                _ = writeln!(log, "{:10.3} < {}", now.as_secs_f64(), bytes.escape_ascii());
            }
            if self.polls_cts && matches!(input, SessionInput::Tick) {
                input = SessionInput::ClearToSend(self.is_clear_to_send());
            }

            let mut output = SessionOutput::default();
            let session_result = session.step(input, now, &mut output);
            let write_result = self.writer().write_all(&output.bytes);
            if !output.bytes.is_empty() {
                _ = writeln!(log, "{:10.3} > {}", now.as_secs_f64(), output.bytes.escape_ascii());
            }
            if !output.notices.is_empty() || now >= last_shown + PROGRESS_INTERVAL || session_result.is_some() {
                show(&session.progress(), &output.notices);
                last_shown = now;
            }
            if let Some(result) = session_result {
                _ = self.writer().flush();
                return result;
            }

            input = match write_result {
                Ok(()) => {
                    let time_until_tick = session.next_tick(now).saturating_sub(start.elapsed());
                    inputs.recv_timeout(time_until_tick).unwrap_or(SessionInput::Tick)
                }
                Err(cause) => SessionInput::ConnectionLost(cause.to_string()),
            };
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.is_closed.store(true, Ordering::Relaxed);
    }
}
