//! How a machine is reached: the `[link]` table of its file. Flags of the same names override it.

use clap::{Args, ValueEnum};
use serde::Deserialize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Protocol {
    /// Stream to Grbl, grblHAL or FluidNC
    Grbl,
    /// Load or drip-feed over RS-232
    Dnc,
    /// Copy to a USB stick or a shared folder
    Copy,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Flow {
    XonXoff,
    RtsCts,
    None,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Parity {
    None,
    Even,
    Odd,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum EndOfBlock {
    Lf,
    Cr,
    CrLf,
    LfCrCr,
}

#[derive(Debug, Clone, Default, Deserialize, Args)]
#[serde(deny_unknown_fields, default)]
#[command(next_help_heading = "Link")]
pub struct Link {
    /// A serial device, tcp://HOST:PORT, or a folder
    #[arg(long)]
    pub port: Option<String>,
    /// [default: the dialect's own, or copy for a folder]
    #[arg(long)]
    pub protocol: Option<Protocol>,
    /// [default: 115200 for grbl, 9600 for dnc]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(50..=4_000_000))]
    pub baud: Option<u32>,
    /// [default: 8 for grbl, 7 for dnc]
    #[arg(long, value_name = "7|8", value_parser = clap::value_parser!(u8).range(7..=8))]
    pub data_bits: Option<u8>,
    /// [default: none for grbl, even for dnc]
    #[arg(long)]
    pub parity: Option<Parity>,
    /// [default: 1 for grbl, 2 for dnc]
    #[arg(long, value_name = "1|2", value_parser = clap::value_parser!(u8).range(1..=2))]
    pub stop_bits: Option<u8>,
    /// How a dnc control says that it is full [default: xon-xoff]
    #[arg(long)]
    pub flow: Option<Flow>,
    /// What ends a block in dnc [default: lf]
    #[arg(long)]
    pub end_of_block: Option<EndOfBlock>,
    /// Whether dnc waits for the control to ask with DC1 [default: true with xon-xoff]
    #[arg(long, value_name = "true|false")]
    pub wait: Option<bool>,
    /// A pause after each dnc line
    #[arg(long, value_name = "MILLISECONDS")]
    pub line_delay: Option<u32>,
    /// How long the machine may stay silent [default: 10 for grbl, 120 for dnc to begin]
    #[arg(long, value_name = "SECONDS")]
    pub timeout: Option<u32>,
}

impl Link {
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
