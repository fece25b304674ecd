//! Captures what a control punches out.

use std::time::Duration;

use super::dnc::XON;
use super::session::{Effects, Input, Key, Progress, Session};
use crate::diagnostic::{Cause, Fault, error};
use crate::text::{LARGEST_INPUT, normalise};

const PUNCH_OFF: u8 = 0x14;
/// After this much silence, no more is coming.
const QUIET: Duration = Duration::from_secs(5);

pub struct Receiver {
    text: Vec<u8>,
    /// Whether DC1 is still to be sent, to say that we are ready.
    invites: bool,
    timeout: Duration,
    last_heard: Duration,
    lines: usize,
    /// Whether a `%` opened the tape, and whether a word has come since.
    framed: bool,
    begun: bool,
    in_comment: bool,
}

impl Receiver {
    pub fn new(invites: bool, timeout: Duration) -> Receiver {
        Receiver {
            text: Vec::new(),
            invites,
            timeout,
            last_heard: Duration::ZERO,
            lines: 0,
            framed: false,
            begun: false,
            in_comment: false,
        }
    }

    /// What came, with LF line ends.
    pub fn into_text(self) -> Vec<u8> {
        let mut text = normalise(self.text).trim_ascii().to_vec();
        text.extend((!text.is_empty()).then_some(b'\n'));
        text
    }

    /// Takes a character, and says whether it ends the tape.
    fn take(&mut self, byte: u8) -> bool {
        if byte.is_ascii_graphic() || b" \t\r\n".contains(&byte) {
            self.text.push(byte);
        }
        match byte {
            b'\n' | b'\r' => {
                self.lines += usize::from(byte == b'\n');
                self.in_comment = false;
            }
            b'(' | b')' => self.in_comment = byte == b'(',
            b'%' if !self.in_comment && self.begun => return true,
            b'%' if !self.in_comment => self.framed = true,
            _ => self.begun |= byte.is_ascii_alphanumeric(),
        }
        byte == PUNCH_OFF && self.begun && !self.framed
    }

    /// A tape with no `%` is whole if it ends as a program does.
    fn ended(&self, why: String) -> Result<(), Fault> {
        let tail = String::from_utf8_lossy(&self.text[self.text.len().saturating_sub(40)..]).to_ascii_uppercase();
        let whole = !self.framed
            && ["M30", "M02", "M2", "M99"]
                .iter()
                .any(|end| tail.trim_end_matches([' ', ';', '\r', '\n']).ends_with(end));
        if whole {
            Ok(())
        } else {
            Err(error(Cause::Link, why).hint(
                "start the output on the control after this command; check the cable, the baud rate and the parity",
            ))
        }
    }
}

impl Session for Receiver {
    fn step(&mut self, input: Input, now: Duration, effects: &mut Effects) -> Option<Result<(), Fault>> {
        effects.bytes.extend(std::mem::take(&mut self.invites).then_some(XON));
        match input {
            Input::Bytes(_) if self.text.len() as u64 > LARGEST_INPUT => {
                Some(Err(error(Cause::Limit, "the capture is over the limit of 1 GiB")))
            }
            Input::Bytes(bytes) => {
                self.last_heard = now;
                bytes.into_iter().any(|byte| self.take(byte & 0x7f)).then_some(Ok(()))
            }
            Input::Key(Key::Abort) => Some(Err(error(Cause::Aborted, "the capture was aborted"))),
            Input::Lost(why) => Some(self.ended(format!("the port was lost before the program's end: {why}"))),
            _ if self.begun => (now > self.last_heard + QUIET.min(self.timeout))
                .then(|| self.ended("the control fell silent before the program's end".into())),
            _ => (now > self.timeout).then(|| self.ended(format!("nothing came in {} s", self.timeout.as_secs()))),
        }
    }

    fn progress(&self) -> Progress {
        Progress { lines: self.lines, state: if self.begun { "receiving" } else { "waiting for the control" }.into() }
    }
}
