//! Captures what a control punches out. A tape that may have lost anything is never taken for whole.

use std::time::Duration;

use super::command::OperatorCommand;
use super::dnc::XON;
use super::reel::{Capture, Outcome, Reel};
use super::session::{Session, SessionInput, SessionOutput, SessionProgress};
use super::settings::SerialSettings;
use crate::diagnostic::Diagnostic;
use crate::files::text::MAX_INPUT_BYTES;
use crate::machine::FlowControl;

/// After this much silence, no more is coming.
const QUIET: Duration = Duration::from_secs(5);
/// The same, after a `%` that may be the closing one.
const QUIET_AFTER_MARK: Duration = Duration::from_secs(1);

/// Takes each tape, and says what was done with it.
pub type Keeper<'a> = &'a mut dyn FnMut(Capture) -> Result<String, Box<Diagnostic>>;

pub struct Receiver<'a> {
    reel: Reel,
    /// The DC1 that says that we are ready, and whether it is due.
    invitation: Option<u8>,
    is_invitation_due: bool,
    /// How long the control may take to begin. With none, it listens on after each tape.
    timeout: Option<Duration>,
    last_heard: Duration,
    keep: Keeper<'a>,
}

impl<'a> Receiver<'a> {
    pub fn new(settings: &SerialSettings, timeout: Option<Duration>, keep: Keeper<'a>) -> Receiver<'a> {
        let invitation = (settings.flow == FlowControl::XonXoff).then(|| settings.with_parity(XON));
        Receiver {
            reel: Reel::default(),
            invitation,
            is_invitation_due: true,
            timeout,
            last_heard: Duration::ZERO,
            keep,
        }
    }

    fn take(&mut self, byte: u8, effects: &mut SessionOutput) -> Option<Result<(), Box<Diagnostic>>> {
        match self.reel.take(byte) {
            Outcome::GoesOn => None,
            Outcome::Ends => self.close("the control ended the tape before the program's end", false, effects),
            Outcome::StartsAgain => {
                let successor = self.reel.successor();
                let outcome = self.close("the control began a new tape before the program's end", false, effects);
                if outcome.as_ref().is_some_and(Result::is_ok) {
                    effects.notices.push("another tape follows, and is not saved; --listen saves each".into());
                }
                self.reel = successor;
                self.reel.take(byte);
                outcome
            }
        }
    }

    fn close(&mut self, why: &str, is_last: bool, effects: &mut SessionOutput) -> Option<Result<(), Box<Diagnostic>>> {
        if self.reel.lacks_end_code() {
            effects.notices.push("the program has no M02, M30 or M99 at its end; compare it with the control's".into());
        }
        let capture = std::mem::take(&mut self.reel).close(why);
        let fault = capture.error.clone();
        match (self.keep)(capture) {
            Ok(said) => effects.notices.extend(Some(said).filter(|said| !said.is_empty())),
            Err(fault) => return Some(Err(fault)),
        }
        self.is_invitation_due = true;
        if is_last || self.timeout.is_some() {
            return Some(fault.map_or(Ok(()), Err));
        }
        effects.notices.extend(fault.map(|fault| fault.message));
        None
    }
}

impl Session for Receiver<'_> {
    fn step(
        &mut self,
        input: SessionInput,
        now: Duration,
        effects: &mut SessionOutput,
    ) -> Option<Result<(), Box<Diagnostic>>> {
        if std::mem::take(&mut self.is_invitation_due) {
            effects.bytes.extend(self.invitation);
        }
        let quiet = if self.reel.is_closing() { QUIET_AFTER_MARK } else { QUIET.min(self.timeout.unwrap_or(QUIET)) };
        match input {
            SessionInput::Bytes(_) if self.reel.size() as u64 > MAX_INPUT_BYTES => {
                self.close("the capture is over the limit of 1 GiB", true, effects)
            }
            SessionInput::Bytes(bytes) => {
                self.last_heard = now;
                bytes.into_iter().find_map(|byte| self.take(byte, effects))
            }
            SessionInput::Command(OperatorCommand::Stop | OperatorCommand::Reset)
                if self.timeout.is_none() && !self.reel.has_begun() =>
            {
                Some(Ok(()))
            }
            SessionInput::Command(OperatorCommand::Stop | OperatorCommand::Reset) => {
                self.reel.confirm_end();
                self.close("the capture was aborted", true, effects)
            }
            SessionInput::ConnectionLost(why) => {
                self.reel.confirm_end();
                self.close(&format!("the port was lost before the program's end: {why}"), true, effects)
            }
            _ if self.reel.has_begun() && now > self.last_heard + quiet => {
                self.reel.confirm_end();
                self.close("the control fell silent before the program's end", false, effects)
            }
            _ if self.reel.has_begun() => None,
            _ => self
                .timeout
                .filter(|timeout| now > *timeout)
                .and_then(|timeout| self.close(&format!("nothing came in {} s", timeout.as_secs()), true, effects)),
        }
    }

    fn progress(&self) -> SessionProgress {
        let state = if self.reel.has_begun() { "receiving" } else { "waiting for the control" };
        SessionProgress { lines: self.reel.lines, state: state.into(), machine: None }
    }
}
