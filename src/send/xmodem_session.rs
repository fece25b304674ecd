//! The sessions that load, drip-feed and receive programs by XMODEM. The classic Haas control uses this protocol when
//! its Setting 14 is XMODEM.

use std::time::Duration;

use super::capture::{Capture, SaveCapture};
use super::command::OperatorCommand;
use super::dnc_sender::TransferMode;
use super::session::{Session, SessionInput, SessionOutput, SessionProgress, SessionResult};
use super::xmodem::{CANCEL_SEQUENCE, ErrorCheck, XmodemReceiver, XmodemSender};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};

/// How long a control that is loading its memory may take to reply to an XMODEM block.
const REPLY_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) fn count_lines(text: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', text).count()
}

/// Returns the error that ends a transfer, if `input` is an abort or a lost connection. For an abort, the bytes that
/// cancel the XMODEM transfer are added to `output`.
pub(super) fn handle_interruption(input: &SessionInput, output: &mut SessionOutput) -> Option<Box<Diagnostic>> {
    match input {
        SessionInput::Command(OperatorCommand::Stop | OperatorCommand::Reset) => {
            output.bytes.extend(CANCEL_SEQUENCE);
            Some(error(DiagnosticCode::Aborted, "the transfer was aborted"))
        }
        SessionInput::ConnectionLost(reason) => {
            Some(error(DiagnosticCode::Link, format!("the port was lost: {reason}")))
        }
        _ => None,
    }
}

/// The session that sends one program.
pub struct XmodemSendSession {
    sender: XmodemSender,
    mode: TransferMode,
    /// How long the control may be silent before the transfer fails.
    timeout: Duration,
    last_received_at: Duration,
    /// Whether the operator has paused the transfer.
    is_held: bool,
    /// The bytes from the control that `sender` has not seen yet. They accumulate during a hold, so that the next
    /// XMODEM block is sent only when the operator resumes.
    pending_replies: Vec<u8>,
}

impl XmodemSendSession {
    pub fn new(tape: Vec<u8>, mode: TransferMode, timeout: Duration) -> XmodemSendSession {
        let reply_timeout = match mode {
            TransferMode::IntoMemory => Some(REPLY_TIMEOUT),
            TransferMode::Drip => None,
        };
        XmodemSendSession {
            sender: XmodemSender::new(tape, reply_timeout),
            mode,
            timeout,
            last_received_at: Duration::ZERO,
            is_held: false,
            pending_replies: Vec::new(),
        }
    }

    fn timeout_error(&self) -> Box<Diagnostic> {
        let problem = if self.sender.has_started() { "did not answer" } else { "did not ask for the program" };
        let hint = "set the control to XMODEM, 8 data bits and no parity, \
                    and start receiving on it after you run this command";
        error(DiagnosticCode::Link, format!("the control {problem} within {} s", self.timeout.as_secs())).hint(hint)
    }
}

impl Session for XmodemSendSession {
    fn step(&mut self, input: SessionInput, now: Duration, output: &mut SessionOutput) -> Option<SessionResult> {
        if let Some(diagnostic) = handle_interruption(&input, output) {
            return Some(Err(diagnostic.hint("the control has only part of the program; reset the control")));
        }
        match input {
            SessionInput::Bytes(bytes) => self.pending_replies.extend(bytes),
            SessionInput::Command(OperatorCommand::Hold) => self.is_held = true,
            SessionInput::Command(OperatorCommand::Resume) => self.is_held = false,
            _ => {}
        }
        // The time spent on hold does not count towards the timeout.
        if self.is_held || !self.pending_replies.is_empty() {
            self.last_received_at = now;
        }
        if self.is_held {
            return None;
        }
        // During a drip feed, the control replies to an XMODEM block only when it needs more, which may be after a long
        // cut.
        let is_drip_feeding = self.mode == TransferMode::Drip && self.sender.has_started();
        if !is_drip_feeding && now > self.last_received_at + self.timeout {
            return Some(Err(self.timeout_error()));
        }
        let replies = std::mem::take(&mut self.pending_replies);
        self.sender.step(&replies, now, &mut output.bytes)
    }

    fn progress(&self) -> SessionProgress {
        let state = if self.sender.has_started() { "sending" } else { "waiting for the control to ask" };
        // The opening `%` is not counted.
        let lines = count_lines(self.sender.acknowledged_data()).saturating_sub(1);
        SessionProgress { lines, state: state.into(), machine: None }
    }
}

/// The session that receives one file, or any number of files with `--listen`.
pub struct XmodemReceiveSession<'a> {
    receiver: XmodemReceiver,
    /// How long the control may take to start sending. `None` means `--listen`: no limit, and any number of files.
    timeout: Option<Duration>,
    save: SaveCapture<'a>,
}

impl<'a> XmodemReceiveSession<'a> {
    pub fn new(timeout: Option<Duration>, save: SaveCapture<'a>) -> XmodemReceiveSession<'a> {
        // Every XMODEM implementation supports checksums, but not every one supports CRCs.
        XmodemReceiveSession { receiver: XmodemReceiver::new(ErrorCheck::Checksum, Duration::ZERO), timeout, save }
    }

    fn is_listening(&self) -> bool {
        self.timeout.is_none()
    }

    /// Saves the data received so far, and prepares for another file. Fails if the file is incomplete or cannot be
    /// saved.
    fn save_file(
        &mut self,
        transfer_result: SessionResult,
        now: Duration,
        output: &mut SessionOutput,
    ) -> SessionResult {
        let mut capture = Capture::from_xmodem_file(self.receiver.data());
        self.receiver = XmodemReceiver::new(ErrorCheck::Checksum, now);
        if let Err(transfer_error) = transfer_result {
            capture.error = Some(transfer_error);
        }
        let capture_error = capture.error.clone();
        if let Some(notice) = (self.save)(capture)? {
            output.notices.push(notice);
        }
        capture_error.map_or(Ok(()), Err)
    }
}

impl Session for XmodemReceiveSession<'_> {
    fn step(&mut self, input: SessionInput, now: Duration, output: &mut SessionOutput) -> Option<SessionResult> {
        if let Some(diagnostic) = handle_interruption(&input, output) {
            // Stopping between two files is the normal way to end `--listen`.
            if diagnostic.kind == DiagnosticCode::Aborted && self.is_listening() && !self.receiver.has_started() {
                return Some(Ok(()));
            }
            return Some(self.save_file(Err(diagnostic), now, output));
        }
        if let Some(timeout) = self.timeout
            && now > timeout
            && !self.receiver.has_started()
        {
            return Some(Err(error(
                DiagnosticCode::Link,
                format!("nothing was received within {} s", timeout.as_secs()),
            )));
        }

        let bytes = if let SessionInput::Bytes(bytes) = input { bytes } else { Vec::new() };
        let transfer_result = self.receiver.step(&bytes, now, &mut output.bytes)?;
        let result = self.save_file(transfer_result, now, output);
        if !self.is_listening() {
            return Some(result);
        }
        // A failed transfer does not end `--listen`, but a file that cannot be saved does.
        match result {
            Ok(()) => None,
            Err(diagnostic) if diagnostic.kind == DiagnosticCode::Link => {
                output.notices.push(diagnostic.message);
                None
            }
            Err(diagnostic) => Some(Err(diagnostic)),
        }
    }

    fn progress(&self) -> SessionProgress {
        let state = if self.receiver.has_started() { "receiving" } else { "waiting for the control" };
        SessionProgress { lines: count_lines(self.receiver.data()), state: state.into(), machine: None }
    }
}
