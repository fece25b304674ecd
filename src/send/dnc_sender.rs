//! Sends a program to a control over RS-232 (DNC). A *tape* is the program in the form in which it is sent.
//!
//! A control accepts only a few more bytes after it has sent DC3 (XOFF), but USB adapters and the operating system
//! buffer far more than that. So this sender handles flow control itself, and writes bytes no faster than the serial
//! port transmits them.

use std::time::Duration;

use super::command::OperatorCommand;
use super::control_characters::{NAK, SYN, XOFF, XON, without_parity};
use super::session::{Session, SessionInput, SessionOutput, SessionProgress, SessionResult};
use super::settings::SerialSettings;
use super::tape::Tape;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::machine::{EndOfBlock, FlowControl, Link};

/// The maximum number of bytes that have been written to the port but not yet transmitted.
const MAX_BYTES_IN_FLIGHT: u32 = 8;
/// How long to wait for the control to ask for the closing `%`. A control that stops reading at the end code never
/// does.
const CLOSING_PERCENT_WAIT: Duration = Duration::from_secs(3);
/// How long to wait after the last byte, in case the control raises an alarm about the last blocks.
const FINAL_ALARM_WAIT: Duration = Duration::from_millis(300);
/// A control that is loading a program into memory does not normally pause for longer than this.
const MAX_LOAD_PAUSE: Duration = Duration::from_secs(2);
/// The longest time between two steps while bytes are being sent.
const SENDING_TICK: Duration = Duration::from_millis(20);
/// The time between two steps while nothing can be sent.
const WAITING_TICK: Duration = Duration::from_millis(2);

/// What the control does with the program that it receives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "snake_case")]
pub enum TransferMode {
    /// The control stores the program in its memory.
    IntoMemory,
    /// The control runs the program as it arrives (drip feeding).
    Drip,
}

/// One line as it is transmitted.
struct EncodedLine {
    /// The text, followed by the end-of-block characters.
    bytes: Vec<u8>,
    /// The line number in the user's file, or 0 for the `%` lines.
    source_line: u32,
}

/// Encodes the lines of a tape, between an opening and a closing `%` line.
fn encode_lines(tape: &Tape, link: &Link) -> Vec<EncodedLine> {
    let end_of_block: &[u8] = match link.end_of_block.unwrap_or(EndOfBlock::Lf) {
        EndOfBlock::Lf => b"\n",
        EndOfBlock::Cr => b"\r",
        EndOfBlock::CrLf => b"\r\n",
        EndOfBlock::LfCrCr => b"\n\r\r",
    };
    let encode = |text: &str, source_line| EncodedLine { bytes: [text.as_bytes(), end_of_block].concat(), source_line };
    let mut lines = vec![encode("%", 0)];
    for line in &tape.lines {
        lines.push(encode(&line.text, line.source_line));
    }
    lines.push(encode("%", 0));
    lines
}

/// Returns all the bytes of a tape as they are transmitted.
pub fn tape_bytes(tape: &Tape, link: &Link) -> Vec<u8> {
    encode_lines(tape, link).into_iter().flat_map(|line| line.bytes).collect()
}

/// The settings of a transfer.
struct DncConfig {
    mode: TransferMode,
    flow_control: FlowControl,
    /// The time that the port takes to transmit one character.
    character_time: Duration,
    /// An extra pause after each line.
    line_delay: Duration,
    /// How long the control may take to ask for the program.
    timeout: Duration,
    /// Whether `timeout` also limits a pause in the transfer. A pause can last as long as a cut, so this is true only
    /// if the user set the timeout.
    timeout_limits_pauses: bool,
}

/// The session that sends one tape.
pub struct DncSender {
    config: DncConfig,
    lines: Vec<EncodedLine>,
    /// The index of the line that is being sent.
    line_index: usize,
    /// The index of the next byte to send within that line.
    byte_index: usize,
    /// The time at which everything written so far will have been transmitted.
    transmitted_at: Duration,
    /// Whether the control has asked for the program. True from the start if the sender does not wait for that.
    has_control_asked: bool,
    /// Whether the sender still needs a first DC1 (XON), whatever the state of the CTS signal.
    is_waiting_for_dc1: bool,
    /// Whether the transfer is on hold until the operator resumes it.
    is_held: bool,
    /// The time since which the control has not been ready to receive.
    paused_since: Option<Duration>,
    /// The time at which the operator was asked whether to continue after a suspiciously long pause.
    reset_suspected_since: Option<Duration>,
}

impl DncSender {
    pub fn new(tape: &Tape, mode: TransferMode, settings: &SerialSettings, link: &Link) -> DncSender {
        let waits_for_control =
            link.wait.unwrap_or(settings.flow == FlowControl::XonXoff) || settings.flow == FlowControl::RtsCts;
        tracing::debug!(?mode, waits_for_control, lines = tape.lines.len(), "sending the tape by DNC");
        let config = DncConfig {
            mode,
            flow_control: settings.flow,
            character_time: settings.character_time(),
            line_delay: Duration::from_millis(u64::from(link.line_delay.unwrap_or(0))),
            timeout: link.serial_timeout(),
            timeout_limits_pauses: link.timeout.is_some(),
        };
        DncSender {
            config,
            lines: encode_lines(tape, link),
            line_index: 0,
            byte_index: 0,
            transmitted_at: Duration::ZERO,
            has_control_asked: !waits_for_control,
            is_waiting_for_dc1: link.wait == Some(true),
            is_held: false,
            paused_since: if waits_for_control { Some(Duration::ZERO) } else { None },
            reset_suspected_since: None,
        }
    }

    fn has_started(&self) -> bool {
        self.line_index > 0 || self.byte_index > 0
    }

    /// Returns the number of lines that have not been sent completely, including the closing `%`.
    fn lines_left(&self) -> usize {
        self.lines.len() - self.line_index
    }

    /// Returns whether at most the last block and the closing `%` remain to be sent.
    fn has_reached_last_block(&self) -> bool {
        self.lines_left() <= 2
    }

    /// Creates an error that points at the line that is being sent.
    fn error_at_current_line(&self, code: DiagnosticCode, message: impl Into<String>) -> Box<Diagnostic> {
        let source_line = self.lines.get(self.line_index).map_or(0, |line| line.source_line);
        error(code, message).on_line(source_line)
    }

    fn handle_input(&mut self, input: SessionInput, now: Duration, output: &mut SessionOutput) -> SessionResult {
        match input {
            SessionInput::Bytes(bytes) => {
                for byte in bytes {
                    self.handle_character(without_parity(byte), now, output)?;
                }
            }
            SessionInput::ClearToSend(true) if !self.is_waiting_for_dc1 => self.handle_control_ready(now, output),
            SessionInput::ClearToSend(_) => self.handle_control_paused(now),
            SessionInput::Command(OperatorCommand::Stop | OperatorCommand::Reset) => {
                return Err(self
                    .error_at_current_line(DiagnosticCode::Aborted, "the transfer was aborted at this line")
                    .hint("the control has only part of the program; reset the control"));
            }
            SessionInput::Command(OperatorCommand::Hold) => self.is_held = true,
            SessionInput::Command(OperatorCommand::Resume) => {
                self.is_held = false;
                self.reset_suspected_since = None;
            }
            SessionInput::ConnectionLost(reason) if self.lines_left() > 0 => {
                return Err(self.error_at_current_line(DiagnosticCode::Link, format!("the port was lost: {reason}")));
            }
            SessionInput::ConnectionLost(_)
            | SessionInput::Tick
            | SessionInput::Command(_)
            | SessionInput::LoadJob(_) => {}
        }
        Ok(())
    }

    /// Handles one character from the control. Fails if the character reports an alarm or a reset.
    fn handle_character(&mut self, character: u8, now: Duration, output: &mut SessionOutput) -> SessionResult {
        let uses_xon_xoff = self.config.flow_control == FlowControl::XonXoff;
        match character {
            NAK if self.has_started() => return Err(self.interrupted_error("raised an alarm")),
            // A control that is running the program resets itself at the end code, and that reset is not an error.
            SYN if self.has_started() && !self.has_reached_last_block() => {
                return Err(self.interrupted_error("was reset"));
            }
            XON => {
                self.is_waiting_for_dc1 = false;
                if uses_xon_xoff || !self.has_control_asked {
                    self.handle_control_ready(now, output);
                }
            }
            XOFF if uses_xon_xoff => self.handle_control_paused(now),
            _ => {}
        }
        Ok(())
    }

    fn interrupted_error(&self, event: &str) -> Box<Diagnostic> {
        let message = format!("the control {event} before it had read this line");
        self.error_at_current_line(DiagnosticCode::Controller, message)
            .hint("the control reads ahead, so use the line shown on its screen to restart")
    }

    /// Handles a DC1 (XON) or a raised CTS signal.
    fn handle_control_ready(&mut self, now: Duration, output: &mut SessionOutput) {
        let is_loading_memory = self.config.mode == TransferMode::IntoMemory && self.has_started();
        let pause = self.paused_since.map_or(Duration::ZERO, |since| now - since);
        // A control that was reset and then told to read again is asking for a new tape. It would store the rest of
        // this tape as if that were a whole program, so the operator must confirm.
        if is_loading_memory && pause > MAX_LOAD_PAUSE && !self.has_reached_last_block() {
            self.is_held = true;
            self.reset_suspected_since = Some(now);
            output.notices.push(format!(
                "the control asked for more after a pause of {} s, so it may have been reset; resume (Enter) if it is \
                 still loading this program, or else abort and send again",
                pause.as_secs()
            ));
        }
        self.has_control_asked = true;
        self.paused_since = None;
    }

    /// Handles a DC3 (XOFF) or a lowered CTS signal.
    fn handle_control_paused(&mut self, now: Duration) {
        self.paused_since.get_or_insert(now);
    }

    /// Returns the result of the transfer if the control has been pausing for too long.
    fn check_pause(&self, paused_since: Duration, now: Duration, output: &mut SessionOutput) -> Option<SessionResult> {
        if self.lines_left() == 1 && now > paused_since + CLOSING_PERCENT_WAIT {
            output.notices.push("the control stopped reading at the end of the program, before the closing %".into());
            return Some(Ok(()));
        }
        let has_time_limit = !self.has_control_asked || self.config.timeout_limits_pauses;
        if has_time_limit && now > paused_since + self.config.timeout {
            return Some(Err(self.timeout_error()));
        }
        None
    }

    fn timeout_error(&self) -> Box<Diagnostic> {
        let problem = if self.has_control_asked {
            "the control paused the transfer and did not resume it"
        } else {
            "the control did not ask for the program"
        };
        let hint = "run this command first, then start reading on the control; check the cable (null modem), \
                    the baud rate, parity and flow control; --wait false sends without waiting for the control";
        let message = format!("{problem} within {} s", self.config.timeout.as_secs());
        self.error_at_current_line(DiagnosticCode::Link, message).hint(hint)
    }

    /// Writes as many bytes as possible without exceeding `MAX_BYTES_IN_FLIGHT`.
    fn write_bytes(&mut self, now: Duration, output: &mut SessionOutput) {
        let character_time = self.config.character_time;
        let lead_time = character_time * MAX_BYTES_IN_FLIGHT;
        self.transmitted_at = self.transmitted_at.max(now);
        while !self.is_held && self.transmitted_at + character_time <= now + lead_time && self.lines_left() > 0 {
            let line = &self.lines[self.line_index].bytes;
            output.bytes.push(line[self.byte_index]);
            self.byte_index += 1;
            self.transmitted_at += character_time;
            if self.byte_index == line.len() {
                self.line_index += 1;
                self.byte_index = 0;
                if !self.config.line_delay.is_zero() {
                    // Bytes are written `lead_time` early, which would otherwise shorten the delay.
                    self.transmitted_at += self.config.line_delay + lead_time;
                }
            }
        }
    }
}

impl Session for DncSender {
    fn step(&mut self, input: SessionInput, now: Duration, output: &mut SessionOutput) -> Option<SessionResult> {
        if let Err(diagnostic) = self.handle_input(input, now, output) {
            return Some(Err(diagnostic));
        }
        if self.lines_left() == 0 {
            return if now >= self.transmitted_at + FINAL_ALARM_WAIT { Some(Ok(())) } else { None };
        }
        if self.reset_suspected_since.is_some_and(|since| now > since + self.config.timeout) {
            let message = "the control may have been reset during the load, so the rest was not sent";
            let hint = "send it again; if the control runs the program as it arrives, give --drip";
            return Some(Err(self.error_at_current_line(DiagnosticCode::Link, message).hint(hint)));
        }
        if let Some(paused_since) = self.paused_since {
            return self.check_pause(paused_since, now, output);
        }
        self.write_bytes(now, output);
        None
    }

    fn next_tick(&self, now: Duration) -> Duration {
        let is_sending = self.paused_since.is_none() && !self.is_held && self.lines_left() > 0;
        if !is_sending {
            return now + WAITING_TICK;
        }
        // The next step is due when there is room for two more bytes.
        let refill_time = self.transmitted_at.saturating_sub(self.config.character_time * (MAX_BYTES_IN_FLIGHT - 2));
        refill_time.min(now + SENDING_TICK)
    }

    fn progress(&self) -> SessionProgress {
        let state = if !self.has_control_asked {
            "waiting for the control to ask"
        } else if self.paused_since.is_some() || self.is_held {
            "paused"
        } else {
            "sending"
        };
        // The opening `%` is not counted.
        SessionProgress { lines: self.line_index.saturating_sub(1), state: state.into(), machine: None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dialect::Protocol;
    use crate::send::tape::TapeLine;

    /// Sends twenty blocks in simulated time, and returns the bytes sent and the result. `control` simulates the
    /// control: it is given the bytes sent so far and the elapsed seconds, and may return a character to reply with.
    fn transfer(mode: TransferMode, mut control: impl FnMut(&[u8], f64) -> Option<u8>) -> (Vec<u8>, SessionResult) {
        let line = TapeLine { text: "G01X1.".into(), ..TapeLine::default() };
        let tape = Tape { lines: vec![line; 20], has_replaced_characters: false };
        let link = Link::default();
        let mut sender = DncSender::new(&tape, mode, &SerialSettings::new(&link, Protocol::Dnc).unwrap(), &link);
        let mut output = SessionOutput::default();
        let mut now = Duration::ZERO;
        let mut reply = vec![XON];
        loop {
            if let Some(result) = sender.step(SessionInput::Bytes(reply), now, &mut output) {
                return (output.bytes, result);
            }
            now += Duration::from_millis(5);
            reply = match control(&output.bytes, now.as_secs_f64()) {
                Some(character) => vec![character],
                None => Vec::new(),
            };
        }
    }

    /// Returns the result of a drip feed to a control that sends `character` after the closing `%`.
    fn result_with_final_reply(character: u8) -> SessionResult {
        let control = |sent: &[u8], _| if sent.ends_with(b".\n%\n") { Some(character) } else { None };
        let (_, result) = transfer(TransferMode::Drip, control);
        result
    }

    #[test]
    fn alarm_after_the_last_block_fails_the_transfer_but_reset_does_not() {
        assert_eq!(result_with_final_reply(NAK).unwrap_err().kind, DiagnosticCode::Controller);
        assert!(result_with_final_reply(SYN).is_ok());
    }

    #[test]
    fn only_a_drip_feed_continues_after_a_long_pause_without_confirmation() {
        let pausing_control = |_: &[u8], seconds: f64| Some(if (0.05..5.0).contains(&seconds) { XOFF } else { XON });

        let (sent, result) = transfer(TransferMode::IntoMemory, pausing_control);
        assert!(sent.len() < 70);
        assert!(result.unwrap_err().message.contains("may have been reset"));

        let (sent, result) = transfer(TransferMode::Drip, pausing_control);
        assert_eq!(sent.len(), 144);
        assert!(result.is_ok());
    }
}
