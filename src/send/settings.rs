//! The settings of a serial port, and each protocol's defaults for them.

use std::time::Duration;

use super::control_characters::PARITY_BIT;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::Protocol;
use crate::machine::{FlowControl, Link, Parity};

const DEFAULT_GRBL_BAUD: u32 = 115_200;
const DEFAULT_BAUD: u32 = 9600;
const MIN_BAUD: u32 = 50;

/// The settings of a [`Link`], with the protocol's defaults in place of any that the user did not give.
#[derive(Debug, Clone, Copy)]
pub struct SerialSettings {
    pub baud: u32,
    pub data_bits: u8,
    pub parity: Parity,
    pub stop_bits: u8,
    pub flow: FlowControl,
    /// Whether ncport handles parity itself. The port is then opened with eight data bits and no parity, so that the
    /// parity bit appears as the top bit of each byte.
    pub uses_software_parity: bool,
}

impl SerialSettings {
    /// Applies the defaults, which are 7E2 with XON/XOFF for DNC and 8N1 otherwise, and validates the result.
    pub fn new(link: &Link, protocol: Protocol) -> Result<SerialSettings, Box<Diagnostic>> {
        let is_grbl = matches!(protocol, Protocol::Grbl | Protocol::Sd);
        // An XMODEM block can contain any byte, so no bit is free for parity and no byte is free for XON or XOFF.
        let is_binary = is_grbl || protocol == Protocol::Xmodem;
        let default_parity = if is_binary || link.data_bits == Some(8) { Parity::None } else { Parity::Even };
        let settings = SerialSettings {
            baud: link.baud.unwrap_or(if is_grbl { DEFAULT_GRBL_BAUD } else { DEFAULT_BAUD }),
            data_bits: link.data_bits.unwrap_or(if is_binary { 8 } else { 7 }),
            parity: link.parity.unwrap_or(default_parity),
            stop_bits: link.stop_bits.unwrap_or(if is_binary { 1 } else { 2 }),
            flow: if is_binary { FlowControl::None } else { link.flow.unwrap_or(FlowControl::XonXoff) },
            uses_software_parity: false,
        };
        if protocol == Protocol::Xmodem && (settings.data_bits != 8 || settings.parity != Parity::None) {
            return Err(error(DiagnosticCode::Settings, "XMODEM needs 8 data bits and no parity"));
        }
        if settings.baud < MIN_BAUD || !matches!(settings.data_bits, 7 | 8) || !matches!(settings.stop_bits, 1 | 2) {
            let message = "a serial link needs at least 50 baud, 7 or 8 data bits, and 1 or 2 stop bits";
            return Err(error(DiagnosticCode::Settings, message));
        }
        Ok(settings)
    }

    /// Adapts the settings for receiving. Windows delivers a character with bad parity without any sign of the error,
    /// so on Windows the receiver checks the parity bit itself.
    pub fn for_receiving(self) -> SerialSettings {
        let uses_software_parity = cfg!(windows) && self.data_bits == 7 && self.parity != Parity::None;
        SerialSettings { uses_software_parity, ..self }
    }

    /// Returns the byte to write for a seven-bit character. The byte includes the parity bit if ncport handles parity.
    pub fn with_parity(&self, character: u8) -> u8 {
        let has_odd_bit_count = character.count_ones() % 2 == 1;
        let needs_parity_bit = if self.parity == Parity::Even { has_odd_bit_count } else { !has_odd_bit_count };
        if self.uses_software_parity && needs_parity_bit { character | PARITY_BIT } else { character }
    }

    /// Returns the time that the port takes to transmit one character.
    pub fn character_time(&self) -> Duration {
        let start_bits = 1;
        let parity_bits = if self.parity == Parity::None { 0 } else { 1 };
        let bits_per_character = start_bits + self.data_bits + parity_bits + self.stop_bits;
        Duration::from_secs(u64::from(bits_per_character)) / self.baud
    }
}

/// Formats the settings as in `9600 baud, 7E2`.
impl std::fmt::Display for SerialSettings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let parity = match self.parity {
            Parity::None => 'N',
            Parity::Even => 'E',
            Parity::Odd => 'O',
        };
        write!(f, "{} baud, {}{parity}{}", self.baud, self.data_bits, self.stop_bits)
    }
}
