//! How a machine is reached: the `[link]` table of its file. Flags of the same names override it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::dialect::Protocol;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FlowControl {
    XonXoff,
    RtsCts,
    None,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Parity {
    None,
    Even,
    Odd,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum EndOfBlock {
    Lf,
    Cr,
    CrLf,
    LfCrCr,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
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
    /// Whether DNC waits for the control to ask with DC1.
    pub wait: Option<bool>,
    /// Milliseconds.
    pub line_delay: Option<u32>,
    /// Seconds.
    pub timeout: Option<u32>,
}

impl Link {
    /// `usual` is the dialect's.
    pub fn protocol_or(&self, usual: Protocol) -> Protocol {
        let is_folder = self.port.as_ref().is_some_and(|port| crate::files::device_names::is_folder(port));
        self.protocol.unwrap_or(if is_folder { Protocol::Copy } else { usual })
    }

    /// The one for a transfer to or from an industrial control.
    pub fn serial_protocol(&self) -> Protocol {
        if self.protocol == Some(Protocol::Xmodem) { Protocol::Xmodem } else { Protocol::Dnc }
    }

    /// How long such a control may take to begin.
    pub fn serial_timeout(&self) -> Duration {
        Duration::from_secs(u64::from(self.timeout.unwrap_or(120)))
    }

    /// These settings, with the gaps filled from `other`.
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
