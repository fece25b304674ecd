//! Sends over RS-232. A control takes only a few bytes after its DC3, and adapters and the operating system hold
//! far more. So bytes are written no faster than the line carries them, and flow control is done here.

use std::time::Duration;

use super::command::OperatorCommand;
use super::session::{Session, SessionInput, SessionOutput, SessionProgress};
use super::settings::SerialSettings;
use super::tape::Tape;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::machine::{EndOfBlock, FlowControl, Link};

pub const XON: u8 = 0x11;
const XOFF: u8 = 0x13;
/// A Fanuc says these at an alarm and at a reset. Its next DC1 asks for a new tape.
pub const NAK: u8 = 0x15;
pub const SYN: u8 = 0x16;
/// The most bytes that are ever ahead of the line.
const MOST_AHEAD: u32 = 8;
/// A control that stops reading at the program's end never asks for the closing `%`.
const TRAILER_WAIT: Duration = Duration::from_secs(3);
/// How long an alarm about the tape's last blocks may take to come.
const ALARM_WAIT: Duration = Duration::from_millis(300);

/// A control that is loading its memory does not pause for longer than this.
const LONGEST_LOAD_PAUSE: Duration = Duration::from_secs(2);

/// What the control does with the program.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "snake_case")]
pub enum TransferMode {
    IntoMemory,
    /// It runs the program as it comes.
    Drip,
}

/// Each line of a tape with its end, between two `%`, and its line in the user's file.
fn framed_lines(tape: &Tape, link: &Link) -> Vec<(Vec<u8>, u32)> {
    let end: &[u8] = match link.end_of_block.unwrap_or(EndOfBlock::Lf) {
        EndOfBlock::Lf => b"\n",
        EndOfBlock::Cr => b"\r",
        EndOfBlock::CrLf => b"\r\n",
        EndOfBlock::LfCrCr => b"\n\r\r",
    };
    let body = tape.lines.iter().map(|line| (line.text.as_str(), line.source));
    let lines = [("%", 0)].into_iter().chain(body).chain([("%", 0)]);
    lines.map(|(text, source)| ([text.as_bytes(), end].concat(), source)).collect()
}

/// The whole tape as it goes down the line.
pub fn tape_bytes(tape: &Tape, link: &Link) -> Vec<u8> {
    framed_lines(tape, link).into_iter().flat_map(|(line, _)| line).collect()
}

pub struct Dnc {
    loading: TransferMode,
    /// When the operator was asked whether to go on after a long pause.
    doubted_since: Option<Duration>,
    /// Each line with its end, and its line in the user's file.
    lines: Vec<(Vec<u8>, u32)>,
    line: usize,
    sent: usize,
    flow: FlowControl,
    character: Duration,
    line_delay: Duration,
    timeout: Duration,
    /// A pause in mid-job may last as long as a cut, unless the user set a limit.
    pauses_time_out: bool,
    /// When the line will have carried all that was written.
    free_at: Duration,
    asked: bool,
    /// Nothing goes before a DC1, whatever CTS says.
    waits_for_dc1: bool,
    held: bool,
    stopped_since: Option<Duration>,
}

impl Dnc {
    pub fn new(tape: &Tape, loading: TransferMode, settings: &SerialSettings, link: &Link) -> Dnc {
        let waits = link.wait.unwrap_or(settings.flow == FlowControl::XonXoff) || settings.flow == FlowControl::RtsCts;
        Dnc {
            loading,
            doubted_since: None,
            lines: framed_lines(tape, link),
            line: 0,
            sent: 0,
            flow: settings.flow,
            character: settings.character_time(),
            line_delay: Duration::from_millis(u64::from(link.line_delay.unwrap_or(0))),
            timeout: link.serial_timeout(),
            pauses_time_out: link.timeout.is_some(),
            free_at: Duration::ZERO,
            asked: !waits,
            waits_for_dc1: link.wait == Some(true),
            held: false,
            stopped_since: waits.then_some(Duration::ZERO),
        }
    }

    fn placed(&self, fault: Box<Diagnostic>) -> Box<Diagnostic> {
        fault.on_line(self.lines.get(self.line).map_or(0, |line| line.1))
    }

    fn set_clear(&mut self, clear: bool, now: Duration, effects: &mut SessionOutput) {
        let is_mid_load = self.loading == TransferMode::IntoMemory && (self.line, self.sent) != (0, 0);
        let pause = self.stopped_since.map_or(Duration::ZERO, |since| now - since);
        // A control that was reset and told to read again asks for a new tape, and would store the rest as a program.
        if clear && is_mid_load && pause > LONGEST_LOAD_PAUSE && self.line + 2 < self.lines.len() {
            self.held = true;
            self.doubted_since = Some(now);
            effects.notices.push(format!(
                "the control asks for more after a pause of {} s, so it may have been reset; resume (Enter) if it is \
                 still loading this program, or else abort and send again",
                pause.as_secs()
            ));
        }
        self.asked |= clear;
        self.stopped_since = if clear { None } else { self.stopped_since.or(Some(now)) };
    }

    fn timed_out(&self) -> Box<Diagnostic> {
        let fact = if self.asked {
            "the control paused the transfer, and did not resume it"
        } else {
            "the control did not ask for the program"
        };
        let hint = "start reading on the control after this command; check the cable (null modem), the baud rate, parity and flow control; --wait false sends unasked";
        self.placed(error(DiagnosticCode::Link, format!("{fact} in {} s", self.timeout.as_secs())).hint(hint))
    }
}

impl Session for Dnc {
    fn step(
        &mut self,
        input: SessionInput,
        now: Duration,
        effects: &mut SessionOutput,
    ) -> Option<Result<(), Box<Diagnostic>>> {
        match input {
            // The eighth bit is parity, when the port is set to eight data bits.
            SessionInput::Bytes(bytes) => {
                for byte in bytes.iter().map(|byte| byte & 0x7f) {
                    // A control that runs the program resets itself at its end code.
                    let is_reset = byte == SYN && self.line + 2 < self.lines.len();
                    if (byte == NAK || is_reset) && (self.line, self.sent) != (0, 0) {
                        let what = if byte == NAK { "raised an alarm" } else { "was reset" };
                        let fault = error(
                            DiagnosticCode::Controller,
                            format!("the control {what} before it had read this line"),
                        );
                        return Some(Err(self.placed(
                            fault.hint("it had read ahead, so take the line to restart from off its screen"),
                        )));
                    }
                    self.waits_for_dc1 &= byte != XON;
                    if (byte == XON && (self.flow == FlowControl::XonXoff || !self.asked))
                        || (byte == XOFF && self.flow == FlowControl::XonXoff)
                    {
                        self.set_clear(byte == XON, now, effects);
                    }
                }
            }
            SessionInput::ClearToSend(clear) => self.set_clear(clear && !self.waits_for_dc1, now, effects),
            SessionInput::Command(OperatorCommand::Stop | OperatorCommand::Reset) => {
                return Some(Err(self.placed(
                    error(DiagnosticCode::Aborted, "the transfer was aborted at this line")
                        .hint("the control holds only a part; reset it"),
                )));
            }
            SessionInput::Command(OperatorCommand::Hold) => self.held = true,
            SessionInput::Command(OperatorCommand::Resume) => {
                self.held = false;
                self.doubted_since = None;
            }
            SessionInput::ConnectionLost(why) if self.line < self.lines.len() => {
                return Some(Err(self.placed(error(DiagnosticCode::Link, format!("the port was lost: {why}")))));
            }
            SessionInput::ConnectionLost(_)
            | SessionInput::Tick
            | SessionInput::Command(_)
            | SessionInput::LoadJob(_) => {}
        }
        if self.line == self.lines.len() {
            return (now >= self.free_at + ALARM_WAIT).then_some(Ok(()));
        }
        if self.doubted_since.is_some_and(|since| now > since + self.timeout) {
            let fault = error(
                DiagnosticCode::Link,
                "the control may have been reset during the load, so the rest was not sent",
            );
            return Some(
                Err(self.placed(fault.hint("send it again; if the control runs it as it comes, give --drip"))),
            );
        }
        match self.stopped_since {
            Some(since) if self.line + 1 == self.lines.len() && now > since + TRAILER_WAIT => {
                effects
                    .notices
                    .push("the control stopped reading at the end of the program, before the closing %".into());
                return Some(Ok(()));
            }
            Some(since) => {
                return ((!self.asked || self.pauses_time_out) && now > since + self.timeout)
                    .then(|| Err(self.timed_out()));
            }
            None => self.free_at = self.free_at.max(now),
        }
        while !self.held
            && self.free_at + self.character <= now + self.character * MOST_AHEAD
            && self.line < self.lines.len()
        {
            let line = &self.lines[self.line].0;
            effects.bytes.push(line[self.sent]);
            self.sent += 1;
            self.free_at += self.character;
            if self.sent == line.len() {
                self.line += 1;
                self.sent = 0;
                self.free_at += if self.line_delay.is_zero() {
                    Duration::ZERO
                } else {
                    self.line_delay + self.character * MOST_AHEAD
                };
            }
        }
        None
    }

    fn wake(&self, now: Duration) -> Duration {
        match self.stopped_since {
            None if !self.held && self.line < self.lines.len() => {
                self.free_at.saturating_sub(self.character * (MOST_AHEAD - 2)).min(now + Duration::from_millis(20))
            }
            _ => now + Duration::from_millis(2),
        }
    }

    fn progress(&self) -> SessionProgress {
        let state = if !self.asked {
            "waiting for the control to ask"
        } else if self.stopped_since.is_some() || self.held {
            "paused"
        } else {
            "sending"
        };
        SessionProgress { lines: self.line.saturating_sub(1), state: state.into(), machine: None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dialect::Protocol;
    use crate::send::tape::TapeLine;

    /// Sends twenty blocks to a control that says what `control` gives for the bytes so far and the seconds gone.
    fn transfer(
        loading: TransferMode,
        mut control: impl FnMut(&[u8], f64) -> Option<u8>,
    ) -> (Vec<u8>, Result<(), Box<Diagnostic>>) {
        let line = TapeLine { text: "G01X1.".into(), ..TapeLine::default() };
        let (tape, link) = (Tape { lines: vec![line; 20], has_replaced_characters: false }, Link::default());
        let mut dnc = Dnc::new(&tape, loading, &SerialSettings::new(&link, Protocol::Dnc).unwrap(), &link);
        let (mut effects, mut now, mut said) = (SessionOutput::default(), Duration::ZERO, Some(XON));
        loop {
            if let Some(outcome) = dnc.step(SessionInput::Bytes(Vec::from_iter(said)), now, &mut effects) {
                return (effects.bytes, outcome);
            }
            now += Duration::from_millis(5);
            said = control(&effects.bytes, now.as_secs_f64());
        }
    }

    #[test]
    fn an_alarm_after_the_last_block_fails_the_transfer_and_a_reset_there_does_not() {
        let at_end = |byte: u8| transfer(TransferMode::Drip, |sent, _| sent.ends_with(b".\n%\n").then_some(byte)).1;
        assert_eq!(at_end(NAK).unwrap_err().kind, DiagnosticCode::Controller);
        assert!(at_end(SYN).is_ok());
    }

    #[test]
    fn after_a_long_pause_only_a_drip_feed_goes_on_unasked() {
        let paused = |_: &[u8], seconds: f64| Some(if (0.05..5.0).contains(&seconds) { XOFF } else { XON });
        let (sent, outcome) = transfer(TransferMode::IntoMemory, paused);
        assert!(sent.len() < 70 && outcome.unwrap_err().message.contains("may have been reset"));
        assert!(matches!(transfer(TransferMode::Drip, paused), (sent, Ok(())) if sent.len() == 144));
    }
}
