//! Receives the programs that a control sends (punches out) over RS-232. Each transfer is called a *tape*. A tape that
//! might have lost any characters is always reported as incomplete.

use std::time::Duration;

use super::capture::SaveCapture;
use super::command::OperatorCommand;
use super::control_characters::XON;
use super::incoming_tape::{IncomingTape, TapeBoundary};
use super::session::{Session, SessionInput, SessionOutput, SessionProgress, SessionResult};
use super::settings::SerialSettings;
use crate::files::MAX_INPUT_BYTES;
use crate::machine::FlowControl;

/// After this much silence in the middle of a tape, the control is assumed to have stopped sending.
const SILENCE_LIMIT: Duration = Duration::from_secs(5);
/// After this much silence, a `%` that may be the closing one is accepted as the end of the tape.
const SILENCE_LIMIT_AFTER_PERCENT: Duration = Duration::from_secs(1);

/// What the session does after it has saved a tape.
#[derive(Clone, Copy, PartialEq, Eq)]
enum AfterTape {
    EndSession,
    /// Wait for another tape with `--listen`, and otherwise end the session.
    ContinueIfListening,
}

/// The session that receives one tape, or any number of tapes with `--listen`.
pub struct DncReceiver<'a> {
    tape: IncomingTape,
    /// The DC1 (XON) that tells the control that ncport is ready. `None` unless XON/XOFF flow control is used.
    ready_signal: Option<u8>,
    is_ready_signal_due: bool,
    /// How long the control may take to start sending. `None` means `--listen`: no limit, and any number of tapes.
    timeout: Option<Duration>,
    last_received_at: Duration,
    save: SaveCapture<'a>,
}

impl<'a> DncReceiver<'a> {
    pub fn new(settings: &SerialSettings, timeout: Option<Duration>, save: SaveCapture<'a>) -> DncReceiver<'a> {
        DncReceiver {
            tape: IncomingTape::default(),
            ready_signal: if settings.flow == FlowControl::XonXoff { Some(settings.with_parity(XON)) } else { None },
            is_ready_signal_due: true,
            timeout,
            last_received_at: Duration::ZERO,
            save,
        }
    }

    fn is_listening(&self) -> bool {
        self.timeout.is_none()
    }

    fn handle_bytes(&mut self, bytes: &[u8], now: Duration, output: &mut SessionOutput) -> Option<SessionResult> {
        if self.tape.byte_count() as u64 > MAX_INPUT_BYTES {
            return self.save_tape("the capture is over the limit of 1 GiB", AfterTape::EndSession, output);
        }
        self.last_received_at = now;
        for &byte in bytes {
            if let Some(result) = self.handle_byte(byte, output) {
                return Some(result);
            }
        }
        None
    }

    fn handle_byte(&mut self, byte: u8, output: &mut SessionOutput) -> Option<SessionResult> {
        match self.tape.push(byte)? {
            TapeBoundary::End => {
                let reason = "the control ended the tape before the program's end";
                self.save_tape(reason, AfterTape::ContinueIfListening, output)
            }
            TapeBoundary::NewTape => {
                let next_tape = self.tape.next_tape();
                let reason = "the control began a new tape before the program's end";
                let result = self.save_tape(reason, AfterTape::ContinueIfListening, output);
                if matches!(result, Some(Ok(()))) {
                    output
                        .notices
                        .push("another tape follows and is not saved; use --listen to save every tape".into());
                }
                self.tape = next_tape;
                self.tape.push(byte);
                result
            }
        }
    }

    /// Ends the tape if the control has been silent for too long, either in the middle of a tape or before the first.
    fn check_silence(&mut self, now: Duration, output: &mut SessionOutput) -> Option<SessionResult> {
        if !self.tape.has_started() {
            let timeout = self.timeout?;
            if now <= timeout {
                return None;
            }
            return self.save_tape(
                &format!("nothing was received within {} s", timeout.as_secs()),
                AfterTape::EndSession,
                output,
            );
        }
        let silence_limit = if self.tape.may_have_closed() {
            SILENCE_LIMIT_AFTER_PERCENT
        } else {
            SILENCE_LIMIT.min(self.timeout.unwrap_or(SILENCE_LIMIT))
        };
        if now <= self.last_received_at + silence_limit {
            return None;
        }
        self.tape.confirm_closed();
        self.save_tape("the control stopped sending before the program's end", AfterTape::ContinueIfListening, output)
    }

    /// Saves the current tape, and returns the result of the session if the session ends. `reason_if_incomplete`
    /// becomes the error message if the tape has not reached its end.
    fn save_tape(
        &mut self,
        reason_if_incomplete: &str,
        after: AfterTape,
        output: &mut SessionOutput,
    ) -> Option<SessionResult> {
        if self.tape.lacks_end_code() {
            output.notices.push(
                "the program has no M02, M30 or M99 at its end; compare it with the program on the control".into(),
            );
        }
        let capture = std::mem::take(&mut self.tape).into_capture(reason_if_incomplete);
        let capture_error = capture.error.clone();
        match (self.save)(capture) {
            Ok(Some(notice)) => output.notices.push(notice),
            Ok(None) => {}
            Err(save_error) => return Some(Err(save_error)),
        }
        self.is_ready_signal_due = true;
        if after == AfterTape::EndSession || !self.is_listening() {
            return Some(capture_error.map_or(Ok(()), Err));
        }
        if let Some(diagnostic) = capture_error {
            output.notices.push(diagnostic.message);
        }
        None
    }
}

impl Session for DncReceiver<'_> {
    fn step(&mut self, input: SessionInput, now: Duration, output: &mut SessionOutput) -> Option<SessionResult> {
        if self.is_ready_signal_due {
            self.is_ready_signal_due = false;
            if let Some(signal) = self.ready_signal {
                output.bytes.push(signal);
            }
        }
        match input {
            SessionInput::Bytes(bytes) => self.handle_bytes(&bytes, now, output),
            SessionInput::Command(OperatorCommand::Stop | OperatorCommand::Reset) => {
                // Stopping between two tapes is the normal way to end `--listen`.
                if self.is_listening() && !self.tape.has_started() {
                    return Some(Ok(()));
                }
                self.tape.confirm_closed();
                self.save_tape("the capture was aborted", AfterTape::EndSession, output)
            }
            SessionInput::ConnectionLost(cause) => {
                self.tape.confirm_closed();
                let reason = format!("the port was lost before the program's end: {cause}");
                self.save_tape(&reason, AfterTape::EndSession, output)
            }
            _ => self.check_silence(now, output),
        }
    }

    fn progress(&self) -> SessionProgress {
        let state = if self.tape.has_started() { "receiving" } else { "waiting for the control" };
        SessionProgress { lines: self.tape.line_count(), state: state.into(), machine: None }
    }
}
