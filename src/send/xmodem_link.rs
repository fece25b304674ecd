//! Loads, drip-feeds and captures programs by XMODEM, as Haas's classic control does with Setting 14.

use std::time::Duration;

use super::command::OperatorCommand;
use super::dnc::TransferMode;
use super::receive::Keeper;
use super::reel::Capture;
use super::session::{Session, SessionInput, SessionOutput, SessionProgress};
use super::xmodem::{CANCEL, Check, Receiver, Sender};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};

/// How long a control that loads its memory may take to answer a block.
const REPLY_TIME: Duration = Duration::from_secs(10);

fn count_lines(text: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', text).count()
}

/// Why a transfer ends on this input, if it does.
pub(super) fn interruption(input: &SessionInput, effects: &mut SessionOutput) -> Option<Box<Diagnostic>> {
    match input {
        SessionInput::Command(OperatorCommand::Stop | OperatorCommand::Reset) => {
            effects.bytes.extend(CANCEL);
            Some(error(DiagnosticCode::Aborted, "the transfer was aborted"))
        }
        SessionInput::ConnectionLost(why) => Some(error(DiagnosticCode::Link, format!("the port was lost: {why}"))),
        _ => None,
    }
}

pub struct XmodemSend {
    sender: Sender,
    loading: TransferMode,
    timeout: Duration,
    last_heard: Duration,
    /// What the control has said during a hold. The next block waits for the resume.
    held: Option<Vec<u8>>,
}

impl XmodemSend {
    pub fn new(tape: Vec<u8>, loading: TransferMode, timeout: Duration) -> XmodemSend {
        let patience = (loading == TransferMode::IntoMemory).then_some(REPLY_TIME);
        XmodemSend { sender: Sender::new(tape, patience), loading, timeout, last_heard: Duration::ZERO, held: None }
    }
}

impl Session for XmodemSend {
    fn step(
        &mut self,
        input: SessionInput,
        now: Duration,
        effects: &mut SessionOutput,
    ) -> Option<Result<(), Box<Diagnostic>>> {
        if let Some(fault) = interruption(&input, effects) {
            return Some(Err(fault.hint("the control holds only a part; reset it")));
        }
        let heard = match (input, &mut self.held) {
            (SessionInput::Bytes(bytes), Some(held)) => {
                held.extend(bytes);
                Vec::new()
            }
            (SessionInput::Bytes(bytes), None) => bytes,
            (SessionInput::Command(OperatorCommand::Resume), held) => held.take().unwrap_or_default(),
            (SessionInput::Command(OperatorCommand::Hold), held) => {
                held.get_or_insert_default();
                Vec::new()
            }
            _ => Vec::new(),
        };
        if !heard.is_empty() || self.held.is_some() {
            self.last_heard = now;
        }
        // A control that runs the program takes as long over a block as its cuts do.
        let may_wait = self.loading == TransferMode::Drip && self.sender.has_begun();
        if !may_wait && now > self.last_heard + self.timeout {
            let what = if self.sender.has_begun() { "stopped answering" } else { "did not ask for the program" };
            let hint =
                "set the control to XMODEM, 8 data bits and no parity, and start receiving on it after this command";
            return Some(Err(error(
                DiagnosticCode::Link,
                format!("the control {what} in {} s", self.timeout.as_secs()),
            )
            .hint(hint)));
        }
        if self.held.is_some() { None } else { self.sender.take(&heard, now, &mut effects.bytes) }
    }

    fn progress(&self) -> SessionProgress {
        let state = if self.sender.has_begun() { "sending" } else { "waiting for the control to ask" };
        SessionProgress {
            lines: count_lines(self.sender.delivered()).saturating_sub(1),
            state: state.into(),
            machine: None,
        }
    }
}

/// Captures one file.
pub struct XmodemReceive<'a> {
    receiver: Receiver,
    /// How long the control may take to begin. With none, it listens on after each file.
    timeout: Option<Duration>,
    keep: Keeper<'a>,
}

impl<'a> XmodemReceive<'a> {
    pub fn new(timeout: Option<Duration>, keep: Keeper<'a>) -> XmodemReceive<'a> {
        XmodemReceive { receiver: Receiver::new(Check::Sum, Duration::ZERO), timeout, keep }
    }

    fn save(
        &mut self,
        transfer: Result<(), Box<Diagnostic>>,
        now: Duration,
        effects: &mut SessionOutput,
    ) -> Result<(), Box<Diagnostic>> {
        let receiver = std::mem::replace(&mut self.receiver, Receiver::new(Check::Sum, now));
        let mut capture = Capture::of_file(receiver.data());
        capture.error = transfer.err().or(capture.error);
        let fault = capture.error.clone();
        effects.notices.extend(Some((self.keep)(capture)?).filter(|said| !said.is_empty()));
        fault.map_or(Ok(()), Err)
    }
}

impl Session for XmodemReceive<'_> {
    fn step(
        &mut self,
        input: SessionInput,
        now: Duration,
        effects: &mut SessionOutput,
    ) -> Option<Result<(), Box<Diagnostic>>> {
        if let Some(fault) = interruption(&input, effects) {
            let is_idle_listener =
                fault.kind == DiagnosticCode::Aborted && self.timeout.is_none() && !self.receiver.has_begun();
            return Some(if is_idle_listener { Ok(()) } else { self.save(Err(fault), now, effects) });
        }
        if let Some(timeout) = self.timeout.filter(|timeout| now > *timeout && !self.receiver.has_begun()) {
            return Some(Err(error(DiagnosticCode::Link, format!("nothing came in {} s", timeout.as_secs()))));
        }
        let bytes = if let SessionInput::Bytes(bytes) = input { bytes } else { Vec::new() };
        let transfer = self.receiver.take(&bytes, now, &mut effects.bytes)?;
        match self.save(transfer, now, effects) {
            outcome if self.timeout.is_some() => Some(outcome),
            Err(fault) if fault.kind != DiagnosticCode::Link => Some(Err(fault)),
            outcome => {
                effects.notices.extend(outcome.err().map(|fault| fault.message));
                None
            }
        }
    }

    fn progress(&self) -> SessionProgress {
        let state = if self.receiver.has_begun() { "receiving" } else { "waiting for the control" };
        SessionProgress { lines: count_lines(self.receiver.data()), state: state.into(), machine: None }
    }
}
