//! Measures how busy `send` keeps a serial link of 115200 baud, with each protocol.
//!
//! ncport sends to a loopback socket, at whose other end the link and the control are simulated.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::time::{Duration, Instant};

use crate::measure::ncport_command;
use crate::programs::surfacing_program;

/// The time that one character of ten bits takes at 115200 baud.
const CHARACTER_TIME: Duration = Duration::from_nanos(86_806);

/// The delay that a USB serial adapter adds to each reply.
const REPLY_LATENCY: Duration = Duration::from_millis(2);

const POLL_INTERVAL: Duration = Duration::from_micros(50);

/// The kind of control at the end of the link.
#[derive(Clone, Copy, PartialEq)]
enum Receiver {
    /// A Grbl whose planner never fills, so that it acknowledges each line at once.
    Grbl,
    /// A control that receives by DNC, and never replies.
    Dnc,
}

/// A reply that is on its way back to the sender.
struct PendingReply {
    arrival_time: Instant,
    text: &'static str,
}

/// A serial link and its receiver. The socket delivers bytes at once, so the link calculates when each would arrive.
struct SimulatedLink {
    receiver: Receiver,
    /// The time at which the latest byte finishes arriving.
    busy_until: Instant,
    /// The bytes of the line that is being received.
    current_line: Vec<u8>,
    replies: VecDeque<PendingReply>,
    /// The times at which the program's first byte started and its latest byte finished. `None` until it starts.
    program_interval: Option<(Instant, Instant)>,
    program_byte_count: u32,
}

impl SimulatedLink {
    fn new(receiver: Receiver) -> SimulatedLink {
        SimulatedLink {
            receiver,
            busy_until: Instant::now(),
            current_line: Vec::new(),
            replies: VecDeque::new(),
            program_interval: None,
            program_byte_count: 0,
        }
    }

    fn receive(&mut self, byte: u8) {
        self.busy_until = self.busy_until.max(Instant::now()) + CHARACTER_TIME;
        match byte {
            // Grbl's status query takes time on the link, but is not part of the program.
            b'?' => {
                self.queue_reply("<Idle|MPos:0.000,0.000,0.000|FS:0,0>\r\n");
                return;
            }
            b'\n' => {
                self.queue_reply(grbl_reply(&self.current_line));
                self.current_line.clear();
            }
            _ => self.current_line.push(byte),
        }
        self.count_if_in_program(byte);
    }

    /// Counts a byte unless it belongs to the handshake. The handshake ends at the first G that is not in a `$` query.
    fn count_if_in_program(&mut self, byte: u8) {
        let start_time = match self.program_interval {
            Some((start_time, _)) => start_time,
            None if byte == b'G' && !self.current_line.contains(&b'$') => self.busy_until - CHARACTER_TIME,
            None => return,
        };
        self.program_interval = Some((start_time, self.busy_until));
        self.program_byte_count += 1;
    }

    /// Schedules Grbl's reply to the latest byte, after any replies that are already on their way.
    fn queue_reply(&mut self, text: &'static str) {
        if self.receiver == Receiver::Dnc {
            return;
        }
        let mut start_time = self.busy_until + REPLY_LATENCY;
        if let Some(previous) = self.replies.back() {
            start_time = start_time.max(previous.arrival_time);
        }
        self.replies.push_back(PendingReply { arrival_time: start_time + CHARACTER_TIME * text.len() as u32, text });
    }

    fn send_due_replies(&mut self, stream: &mut TcpStream) -> io::Result<()> {
        while let Some(reply) = self.replies.front()
            && reply.arrival_time <= Instant::now()
        {
            stream.write_all(reply.text.as_bytes())?;
            self.replies.pop_front();
        }
        Ok(())
    }

    /// Returns the fraction of the transfer's duration in which the link carried bytes of the program.
    fn utilisation(&self) -> io::Result<f64> {
        let Some((start_time, end_time)) = self.program_interval else {
            return Err(io::Error::other("no program was received"));
        };
        Ok((CHARACTER_TIME * self.program_byte_count).div_duration_f64(end_time - start_time))
    }
}

/// Returns Grbl's reply to a line. The handshake asks for the settings, the modal state and the offsets.
fn grbl_reply(line: &[u8]) -> &'static str {
    match line {
        b"$$" => "$32=0\r\nok\r\n",
        b"$G" => "[GC:G0 G54 G17 G21 G90 G94 M5 M9 T0 F0 S0]\r\nok\r\n",
        b"$#" => "[G54:0.000,0.000,0.000]\r\n[G92:0.000,0.000,0.000]\r\n[TLO:0.000]\r\nok\r\n",
        _ => "ok\r\n",
    }
}

/// Simulates the link until the sender disconnects, and returns its utilisation.
fn serve(mut stream: TcpStream, receiver: Receiver) -> io::Result<f64> {
    stream.set_nodelay(true)?;
    stream.set_nonblocking(true)?;
    let mut link = SimulatedLink::new(receiver);
    let mut buffer = [0; 4096];
    loop {
        let byte_count = match stream.read(&mut buffer) {
            Ok(0) => return link.utilisation(),
            Ok(byte_count) => byte_count,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => 0,
            Err(error) => return Err(error),
        };
        for &byte in &buffer[..byte_count] {
            link.receive(byte);
        }
        link.send_due_replies(&mut stream)?;
        std::thread::sleep(POLL_INTERVAL);
    }
}

pub fn run(folder: &Path) -> io::Result<()> {
    std::fs::write(folder.join("in.nc"), surfacing_program(3000))?;
    let protocols = [
        ("grbl, counting characters", "--dialect grbl", Receiver::Grbl),
        ("grbl, send and wait", "--dialect grbl --send-and-wait", Receiver::Grbl),
        ("dnc", "--dialect fanuc-mill --stop-bits 1 --wait false", Receiver::Dnc),
    ];
    for (name, flags, receiver) in protocols {
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let arguments = format!("send in.nc {flags} --baud 115200 --yes --port tcp://{}", listener.local_addr()?);
        let sender = ncport_command(folder, &arguments)?.spawn()?;
        let (stream, _) = listener.accept()?;
        let utilisation = serve(stream, receiver)?;
        let output = sender.wait_with_output()?;
        if !output.status.success() {
            return Err(io::Error::other(String::from_utf8_lossy(&output.stderr)));
        }
        println!("{name:<26} {:.1} % busy", 100.0 * utilisation);
    }
    Ok(())
}
