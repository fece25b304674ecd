//! Serial ports and TCP connections, and the loop that runs a session over either.

use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender};
use std::time::{Duration, Instant};

use serialport::{DataBits, SerialPort, SerialPortType, StopBits};

use super::session::{Session, SessionInput, SessionOutput, SessionProgress};
use super::settings::SerialSettings;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::machine::{FlowControl, Parity};

const READ_SLICE: Duration = Duration::from_millis(100);
const WRITE_LIMIT: Duration = Duration::from_secs(5);

enum Wire {
    Serial(Box<dyn SerialPort>),
    Tcp(TcpStream),
}

/// Reads only what has come. On Windows both handles of a port share one queue and one time limit, so a read that waited
/// would hold up every write, a hold among them.
struct Unhurried(Box<dyn SerialPort>);

impl Read for Unhurried {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = buffer.len().min(self.0.bytes_to_read()? as usize);
        if count == 0 {
            std::thread::sleep(Duration::from_millis(1));
            return Err(io::ErrorKind::WouldBlock.into());
        }
        self.0.read(&mut buffer[..count])
    }
}

pub struct Connection {
    wire: Wire,
    watches_cts: bool,
    /// Tells the reading thread to let go of the port.
    closed: Arc<AtomicBool>,
}

pub fn list_ports() -> Vec<String> {
    let describe = |port: serialport::SerialPortInfo| match port.port_type {
        SerialPortType::UsbPort(usb) => {
            format!("{}  {} {}", port.port_name, usb.manufacturer.unwrap_or_default(), usb.product.unwrap_or_default())
        }
        _ => port.port_name,
    };
    // The crate panics on a Linux that has no /sys/class/tty.
    let mut ports: Vec<String> = std::panic::catch_unwind(serialport::available_ports)
        .ok()
        .and_then(Result::ok)
        .unwrap_or_default()
        .into_iter()
        .map(describe)
        .collect();
    ports.sort();
    ports
}

fn open_serial(name: &str, settings: &SerialSettings) -> Result<Box<dyn SerialPort>, Box<Diagnostic>> {
    let own = crate::files::device_names::com_port(name).filter(|_| cfg!(windows));
    let (data_bits, parity) = match (settings.checks_parity_itself, settings.data_bits) {
        (true, _) => (DataBits::Eight, Parity::None),
        (false, 7) => (DataBits::Seven, settings.parity),
        (false, _) => (DataBits::Eight, settings.parity),
    };
    let builder = serialport::new(own.as_deref().unwrap_or(name), settings.baud)
        .data_bits(data_bits)
        .parity([serialport::Parity::None, serialport::Parity::Even, serialport::Parity::Odd][parity as usize])
        .stop_bits(if settings.stop_bits == 2 { StopBits::Two } else { StopBits::One })
        .flow_control(if settings.flow == FlowControl::RtsCts {
            serialport::FlowControl::Hardware
        } else {
            serialport::FlowControl::None
        })
        .timeout(WRITE_LIMIT);
    let mut port = builder.open().map_err(|cause| {
        let hint = match cause.kind() {
            serialport::ErrorKind::Io(io::ErrorKind::PermissionDenied) if !cfg!(windows) => {
                "on Linux, join the port's group (`sudo usermod -aG dialout $USER`) and log in again"
            }
            _ => "`ncport ports` lists the serial ports; close any other program that uses it",
        };
        error(DiagnosticCode::Link, format!("cannot open {name}: {cause}")).hint(hint)
    })?;
    // Some ports, such as pseudo-terminals, have no modem lines.
    _ = port.write_data_terminal_ready(true);
    _ = port.write_request_to_send(true);
    Ok(port)
}

fn connect(address: &str) -> io::Result<TcpStream> {
    let mut outcome = Err(io::Error::other("the name has no address"));
    for address in address.trim_end_matches('/').to_socket_addrs()? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, WRITE_LIMIT));
    }
    let stream = outcome?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(READ_SLICE))?;
    stream.set_write_timeout(Some(WRITE_LIMIT)).map(|()| stream)
}

impl Connection {
    /// Opens the port. What comes from it goes to `inputs`.
    pub fn open(
        name: &str,
        settings: &SerialSettings,
        inputs: Sender<SessionInput>,
    ) -> Result<Connection, Box<Diagnostic>> {
        let failed = |cause: io::Error| error(DiagnosticCode::Link, format!("cannot open {name}: {cause}"));
        let (wire, mut reader): (Wire, Box<dyn Read + Send>) = match name.strip_prefix("tcp://") {
            Some(address) => {
                let stream = connect(address)
                    .map_err(|cause| failed(cause).hint("write tcp://HOST:PORT, and check that the server is on"))?;
                let reader = stream.try_clone().map_err(failed)?;
                (Wire::Tcp(stream), Box::new(reader))
            }
            None => {
                let port = open_serial(name, settings)?;
                let mut reader = port.try_clone().map_err(|cause| failed(cause.into()))?;
                if cfg!(windows) {
                    (Wire::Serial(port), Box::new(Unhurried(reader)))
                } else {
                    reader.set_timeout(READ_SLICE).map_err(|cause| failed(cause.into()))?;
                    (Wire::Serial(port), Box::new(reader))
                }
            }
        };
        let closed = Arc::new(AtomicBool::new(false));
        let stop = Arc::clone(&closed);
        std::thread::spawn(move || {
            let mut buffer = [0; 1024];
            while !stop.load(Ordering::Relaxed) {
                let input = match reader.read(&mut buffer) {
                    Ok(0) => SessionInput::ConnectionLost("the other end closed it".into()),
                    Ok(count) => SessionInput::Bytes(buffer[..count].to_vec()),
                    Err(cause)
                        if matches!(
                            cause.kind(),
                            io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted
                        ) =>
                    {
                        continue;
                    }
                    Err(cause) => SessionInput::ConnectionLost(cause.to_string()),
                };
                let lost = matches!(input, SessionInput::ConnectionLost(_));
                if inputs.send(input).is_err() || lost {
                    return;
                }
            }
        });
        Ok(Connection { wire, watches_cts: settings.flow == FlowControl::RtsCts, closed })
    }

    /// A serial server, or a port that has no such line, does its own flow control.
    fn clear_to_send(&mut self) -> bool {
        match &mut self.wire {
            Wire::Serial(port) => port.read_clear_to_send().unwrap_or(true),
            Wire::Tcp(_) => true,
        }
    }

    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.wire {
            Wire::Serial(port) => port,
            Wire::Tcp(stream) => stream,
        }
    }

    /// Runs a session to its end. `log` gets every byte either way, and `show` what the operator should see.
    pub fn run(
        mut self,
        session: &mut dyn Session,
        inputs: &Receiver<SessionInput>,
        log: &mut dyn Write,
        show: &mut dyn FnMut(&SessionProgress, &[String]),
    ) -> Result<(), Box<Diagnostic>> {
        let start = Instant::now();
        let mut effects = SessionOutput::default();
        let mut input = SessionInput::Tick;
        let mut shown = Duration::ZERO;
        loop {
            let now = start.elapsed();
            if let SessionInput::Bytes(bytes) = &input {
                _ = writeln!(log, "{:10.3} < {}", now.as_secs_f64(), bytes.escape_ascii());
            }
            let clear = (self.watches_cts && matches!(input, SessionInput::Tick))
                .then(|| SessionInput::ClearToSend(self.clear_to_send()));
            let outcome = session.step(clear.unwrap_or(input), now, &mut effects);
            let written = self.writer().write_all(&effects.bytes);
            if !effects.bytes.is_empty() {
                _ = writeln!(log, "{:10.3} > {}", now.as_secs_f64(), effects.bytes.escape_ascii());
            }
            if !effects.notices.is_empty() || now >= shown + READ_SLICE || outcome.is_some() {
                show(&session.progress(), &effects.notices);
                shown = now;
            }
            effects = SessionOutput::default();
            if let Some(outcome) = outcome {
                _ = self.writer().flush();
                return outcome;
            }
            input = match written {
                Ok(()) => {
                    inputs.recv_timeout(session.wake(now).saturating_sub(start.elapsed())).unwrap_or(SessionInput::Tick)
                }
                Err(cause) => SessionInput::ConnectionLost(cause.to_string()),
            };
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.closed.store(true, Ordering::Relaxed);
    }
}
