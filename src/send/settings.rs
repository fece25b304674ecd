//! The settings of a serial line, with each protocol's defaults.

use std::time::Duration;

use crate::diagnostic::{Cause, Fault, error};
use crate::machine::{Flow, Link, Parity, Protocol};

/// A link with its gaps filled by the protocol's usual settings.
#[derive(Debug, Clone, Copy)]
pub struct Settings {
    pub baud: u32,
    pub data_bits: u8,
    pub parity: Parity,
    pub stop_bits: u8,
    pub flow: Flow,
}

impl Settings {
    pub fn new(link: &Link, protocol: Protocol) -> Result<Settings, Fault> {
        let grbl = protocol == Protocol::Grbl;
        let settings = Settings {
            baud: link.baud.unwrap_or(if grbl { 115_200 } else { 9600 }),
            data_bits: link.data_bits.unwrap_or(if grbl { 8 } else { 7 }),
            parity: link.parity.unwrap_or(if grbl || link.data_bits == Some(8) { Parity::None } else { Parity::Even }),
            stop_bits: link.stop_bits.unwrap_or(if grbl { 1 } else { 2 }),
            flow: if grbl { Flow::None } else { link.flow.unwrap_or(Flow::XonXoff) },
        };
        let valid =
            settings.baud >= 50 && (7..=8).contains(&settings.data_bits) && (1..=2).contains(&settings.stop_bits);
        if valid {
            Ok(settings)
        } else {
            Err(error(Cause::Settings, "a link has at least 50 baud, 7 or 8 data bits, and 1 or 2 stop bits"))
        }
    }

    pub fn character_time(&self) -> Duration {
        Duration::from_secs(u64::from(1 + self.data_bits + u8::from(self.parity != Parity::None) + self.stop_bits))
            / self.baud
    }
}

impl std::fmt::Display for Settings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} baud, {}{}{}", self.baud, self.data_bits, ["N", "E", "O"][self.parity as usize], self.stop_bits)
    }
}
