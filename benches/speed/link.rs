//! How busy a sender keeps a line of 115200 baud. The line is modelled at the far end of a loopback socket.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::time::{Duration, Instant};

use crate::measure::command;
use crate::programs::surfacing;

/// Ten bits to a character.
const CHARACTER: Duration = Duration::from_nanos(86_806);
/// What a USB adapter adds to each reply.
const LATENCY: Duration = Duration::from_millis(2);

fn answer(line: &[u8]) -> &'static str {
    match line {
        b"$$" => "$32=0\r\nok\r\n",
        b"$G" => "[GC:G0 G54 G17 G21 G90 G94 M5 M9 T0 F0 S0]\r\nok\r\n",
        b"$#" => "[G54:0.000,0.000,0.000]\r\n[G92:0.000,0.000,0.000]\r\n[TLO:0.000]\r\nok\r\n",
        _ => "ok\r\n",
    }
}

/// Takes bytes no faster than the line would, and gives the share of the time in which it carried the program.
/// With `answers` it is a Grbl whose planner never fills.
fn serve(mut stream: TcpStream, answers: bool) -> io::Result<f64> {
    stream.set_nodelay(true)?;
    stream.set_nonblocking(true)?;
    let (mut replies, mut buffer) = (VecDeque::<(Instant, &str)>::new(), [0; 4096]);
    let (mut line, mut asked) = (Vec::new(), false);
    let (mut free_at, mut span, mut carried) = (Instant::now(), None::<[Instant; 2]>, 0);
    loop {
        let count = match stream.read(&mut buffer) {
            Ok(0) => break,
            Ok(count) => count,
            Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => 0,
            Err(cause) => return Err(cause),
        };
        for &byte in &buffer[..count] {
            free_at = free_at.max(Instant::now()) + CHARACTER;
            let reply = match byte {
                b'?' if answers => "<Idle|MPos:0.000,0.000,0.000|FS:0,0>\r\n",
                b'\n' if answers => answer(&std::mem::take(&mut line)),
                _ => {
                    line.push(byte);
                    ""
                }
            };
            asked = if byte == b'\n' { false } else { asked || byte == b'$' };
            if !reply.is_empty() {
                let start = replies.back().map_or(free_at + LATENCY, |(due, _)| (free_at + LATENCY).max(*due));
                replies.push_back((start + CHARACTER * reply.len() as u32, reply));
            }
            // The program's first G ends the handshake.
            if byte != b'?' && (span.is_some() || (byte == b'G' && !asked)) {
                span = Some([span.map_or(free_at - CHARACTER, |[first, _]| first), free_at]);
                carried += 1;
            }
        }
        while let Some(&(_, reply)) = replies.front().filter(|(due, _)| *due <= Instant::now()) {
            stream.write_all(reply.as_bytes())?;
            replies.pop_front();
        }
        std::thread::sleep(Duration::from_micros(50));
    }
    let [first, last] = span.ok_or_else(|| io::Error::other("no program came"))?;
    Ok((CHARACTER * carried).div_duration_f64(last - first))
}

pub fn run(folder: &Path) -> io::Result<()> {
    std::fs::write(folder.join("in.nc"), surfacing(3000))?;
    let senders = [
        ("grbl, counting characters", "--dialect grbl", true),
        ("grbl, send and wait", "--dialect grbl --send-and-wait", true),
        ("dnc", "--dialect fanuc-mill --stop-bits 1 --wait false", false),
    ];
    for (name, flags, answers) in senders {
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let arguments = format!("send in.nc {flags} --baud 115200 --yes --port tcp://{}", listener.local_addr()?);
        let child = command(folder, &arguments)?.spawn()?;
        let busy = serve(listener.accept()?.0, answers)?;
        let done = child.wait_with_output()?;
        if !done.status.success() {
            return Err(io::Error::other(String::from_utf8_lossy(&done.stderr)));
        }
        println!("{name:<26} {:.1} % busy", 100.0 * busy);
    }
    Ok(())
}
