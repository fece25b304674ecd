//! The connection to a machine, which is the `[link]` table of its machine file.
//!
//! Command-line flags with the same names override these settings.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::dialect::Protocol;

/// The default for `timeout` in a serial transfer to or from an industrial control.
const DEFAULT_SERIAL_TIMEOUT_SECONDS: u32 = 120;

/// The handshake with which the receiver of a serial transfer pauses the sender.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "kebab-case")]
pub enum FlowControl {
    XonXoff,
    RtsCts,
    None,
}

/// The parity bit of a serial port.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "kebab-case")]
pub enum Parity {
    None,
    Even,
    Odd,
}

/// The line ending that is sent after each block.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "kebab-case")]
pub enum EndOfBlock {
    Lf,
    Cr,
    CrLf,
    LfCrCr,
}

/// The settings of the connection to a machine. A setting that has not been given is `None`.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS), ts(optional_fields = nullable))]
#[serde(deny_unknown_fields, default)]
pub struct Link {
    /// A serial device, `tcp://HOST:PORT`, or a folder.
    pub port: Option<String>,
    pub protocol: Option<Protocol>,
    pub baud: Option<u32>,
    pub data_bits: Option<u8>,
    pub parity: Option<Parity>,
    pub stop_bits: Option<u8>,
    pub flow: Option<FlowControl>,
    pub end_of_block: Option<EndOfBlock>,
    /// A DNC transfer waits until the control requests the program with DC1 (XON).
    pub wait: Option<bool>,
    /// The pause after each line, in milliseconds.
    pub line_delay: Option<u32>,
    /// The time to wait for the control, in seconds.
    pub timeout: Option<u32>,
}

impl Link {
    /// The protocol to use. If none is set, it is `Copy` if `port` names a folder, and otherwise `dialect_default`.
    pub fn protocol_or(&self, dialect_default: Protocol) -> Protocol {
        let is_folder = self.port.as_ref().is_some_and(|port| crate::files::device_names::is_folder(port));
        self.protocol.unwrap_or(if is_folder { Protocol::Copy } else { dialect_default })
    }

    /// The protocol for a serial transfer to or from an industrial control: XMODEM if that is set, and otherwise DNC.
    pub fn serial_protocol(&self) -> Protocol {
        if self.protocol == Some(Protocol::Xmodem) { Protocol::Xmodem } else { Protocol::Dnc }
    }

    /// The time that an industrial control is given to begin a serial transfer.
    pub fn serial_timeout(&self) -> Duration {
        Duration::from_secs(u64::from(self.timeout.unwrap_or(DEFAULT_SERIAL_TIMEOUT_SECONDS)))
    }

    /// These settings, with each missing one taken from `other`.
    pub fn or(self, other: &Link) -> Link {
        Link {
            port: self.port.or_else(|| other.port.clone()),
            protocol: self.protocol.or(other.protocol),
            baud: self.baud.or(other.baud),
            data_bits: self.data_bits.or(other.data_bits),
            parity: self.parity.or(other.parity),
            stop_bits: self.stop_bits.or(other.stop_bits),
            flow: self.flow.or(other.flow),
            end_of_block: self.end_of_block.or(other.end_of_block),
            wait: self.wait.or(other.wait),
            line_delay: self.line_delay.or(other.line_delay),
            timeout: self.timeout.or(other.timeout),
        }
    }
}
