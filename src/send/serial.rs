//! Chooses the session for a transfer to or from an industrial control.

use std::time::Duration;

use super::dnc::{Dnc, TransferMode, tape_bytes};
use super::receive::{Keeper, Receiver};
use super::session::Session;
use super::settings::SerialSettings;
use super::tape::Tape;
use super::xmodem_link::{XmodemReceive, XmodemSend};
use crate::dialect::Protocol;
use crate::machine::Link;

pub fn sending_session(
    tape: &Tape,
    loading: TransferMode,
    settings: &SerialSettings,
    link: &Link,
) -> Box<dyn Session + Send> {
    match link.serial_protocol() {
        Protocol::Xmodem => Box::new(XmodemSend::new(tape_bytes(tape, link), loading, link.serial_timeout())),
        _ => Box::new(Dnc::new(tape, loading, settings, link)),
    }
}

/// With no `timeout`, it listens on after each tape.
pub fn receiving_session<'a>(
    settings: &SerialSettings,
    link: &Link,
    timeout: Option<Duration>,
    keep: Keeper<'a>,
) -> Box<dyn Session + 'a> {
    match link.serial_protocol() {
        Protocol::Xmodem => Box::new(XmodemReceive::new(timeout, keep)),
        _ => Box::new(Receiver::new(settings, timeout, keep)),
    }
}
