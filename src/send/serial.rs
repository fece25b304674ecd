//! Chooses between DNC and XMODEM for a serial transfer to or from an industrial control.

use std::time::Duration;

use super::capture::SaveCapture;
use super::dnc_receiver::DncReceiver;
use super::dnc_sender::{DncSender, TransferMode, tape_bytes};
use super::session::Session;
use super::settings::SerialSettings;
use super::tape::Tape;
use super::xmodem_session::{XmodemReceiveSession, XmodemSendSession};
use crate::dialect::Protocol;
use crate::machine::Link;

/// Creates the session that sends `tape`, a program's prepared lines, with the link's protocol.
pub fn sending_session(
    tape: &Tape,
    mode: TransferMode,
    settings: &SerialSettings,
    link: &Link,
) -> Box<dyn Session + Send> {
    match link.serial_protocol() {
        Protocol::Xmodem => Box::new(XmodemSendSession::new(tape_bytes(tape, link), mode, link.serial_timeout())),
        _ => Box::new(DncSender::new(tape, mode, settings, link)),
    }
}

/// Creates the session that receives programs with the link's protocol, and passes each one to `save`.
///
/// With a `timeout`, the session waits that long for one program. Without one, the session keeps receiving programs
/// until the operator stops it.
pub fn receiving_session<'a>(
    settings: &SerialSettings,
    link: &Link,
    timeout: Option<Duration>,
    save: SaveCapture<'a>,
) -> Box<dyn Session + 'a> {
    match link.serial_protocol() {
        Protocol::Xmodem => Box::new(XmodemReceiveSession::new(timeout, save)),
        _ => Box::new(DncReceiver::new(settings, timeout, save)),
    }
}
