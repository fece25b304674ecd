//! The settings of a serial line, with each protocol's defaults.

use std::time::Duration;

use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::Protocol;
use crate::machine::{FlowControl, Link, Parity};

/// A link with its gaps filled by the protocol's usual settings.
#[derive(Debug, Clone, Copy)]
pub struct SerialSettings {
    pub baud: u32,
    pub data_bits: u8,
    pub parity: Parity,
    pub stop_bits: u8,
    pub flow: FlowControl,
    /// The port is opened with eight data bits, of which the last is the parity.
    pub checks_parity_itself: bool,
}

impl SerialSettings {
    pub fn new(link: &Link, protocol: Protocol) -> Result<SerialSettings, Box<Diagnostic>> {
        let is_grbl = matches!(protocol, Protocol::Grbl | Protocol::Sd);
        // XMODEM's blocks hold any byte, so it has no room for parity or for DC1 and DC3.
        let is_binary = is_grbl || protocol == Protocol::Xmodem;
        let has_parity = !is_binary && link.data_bits != Some(8);
        let settings = SerialSettings {
            baud: link.baud.unwrap_or(if is_grbl { 115_200 } else { 9600 }),
            data_bits: link.data_bits.unwrap_or(if is_binary { 8 } else { 7 }),
            parity: link.parity.unwrap_or(if has_parity { Parity::Even } else { Parity::None }),
            stop_bits: link.stop_bits.unwrap_or(if is_binary { 1 } else { 2 }),
            flow: if is_binary { FlowControl::None } else { link.flow.unwrap_or(FlowControl::XonXoff) },
            checks_parity_itself: false,
        };
        if protocol == Protocol::Xmodem && (settings.data_bits, settings.parity) != (8, Parity::None) {
            return Err(error(DiagnosticCode::Settings, "XMODEM needs 8 data bits and no parity"));
        }
        let valid =
            settings.baud >= 50 && (7..=8).contains(&settings.data_bits) && (1..=2).contains(&settings.stop_bits);
        if valid {
            Ok(settings)
        } else {
            Err(error(DiagnosticCode::Settings, "a link has at least 50 baud, 7 or 8 data bits, and 1 or 2 stop bits"))
        }
    }

    /// Windows passes a character with bad parity on as it is, so there the receiver reads the parity bit itself.
    pub fn for_receiving(self) -> SerialSettings {
        SerialSettings {
            checks_parity_itself: cfg!(windows) && self.data_bits == 7 && self.parity != Parity::None,
            ..self
        }
    }

    /// A character as it must be written to the port.
    pub fn with_parity(&self, character: u8) -> u8 {
        let is_odd = character.count_ones() % 2 == 1;
        if self.checks_parity_itself && is_odd == (self.parity == Parity::Even) { character | 0x80 } else { character }
    }

    pub fn character_time(&self) -> Duration {
        Duration::from_secs(u64::from(1 + self.data_bits + u8::from(self.parity != Parity::None) + self.stop_bits))
            / self.baud
    }
}

impl std::fmt::Display for SerialSettings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} baud, {}{}{}", self.baud, self.data_bits, ["N", "E", "O"][self.parity as usize], self.stop_bits)
    }
}
