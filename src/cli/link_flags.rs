//! The flags that describe the connection to a machine. Most override the `[link]` table of its machine file.

use std::path::PathBuf;

use clap::Args;

use super::flags::{choices, flags};
use crate::diagnostic::{DiagnosticCode, Error, error};
use crate::dialect::Protocol;
use crate::machine::{EndOfBlock, FlowControl, Link, Parity};

/// The flags of every subcommand that connects to a machine.
#[derive(Args)]
pub struct ConnectionFlags {
    /// Append every byte that is sent or received to this file
    #[arg(long, value_name = "FILE")]
    pub log: Option<PathBuf>,
    #[command(flatten)]
    link: LinkFlags,
}

impl ConnectionFlags {
    /// Returns the connection's settings. A setting whose flag was not given is taken from the machine file.
    pub fn link_with_defaults(&self, machine_file_link: &Link) -> Link {
        Link::from(self.link.clone()).or(machine_file_link)
    }
}

pub fn missing_port_error() -> Error {
    let hint = "give --port, or `port` under [link] in the machine file; `ncport ports` lists the serial ones";
    Error::usage(error(DiagnosticCode::Usage, "no port is given").hint(hint))
}

choices! {
    Protocol {
        Grbl = "grbl": "Stream to Grbl, grblHAL or FluidNC",
        Dnc = "dnc": "Load or drip-feed over RS-232",
        Copy = "copy": "Copy to a USB stick or a shared folder",
        Xmodem = "xmodem": "Load or drip-feed over RS-232 by XMODEM, as Haas's classic control can",
        Sd = "sd": "Upload to FluidNC's SD card, and read it back",
    }
    FlowControl { XonXoff = "xon-xoff", RtsCts = "rts-cts", None = "none" }
    Parity { None = "none", Even = "even", Odd = "odd" }
    EndOfBlock { Lf = "lf", Cr = "cr", CrLf = "cr-lf", LfCrCr = "lf-cr-cr" }
}

flags!(LinkFlags for Link, "Link" {
    /// A serial device, tcp://HOST:PORT, or a folder
    #[arg(long)]
    port: String,
    /// How the program reaches the machine [default: the dialect's own, or copy for a folder]
    #[arg(long)]
    protocol: Protocol,
    /// The baud rate [default: 115200 for grbl and sd, 9600 for dnc and xmodem]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(50..=4_000_000))]
    baud: u32,
    /// The number of data bits [default: 7 for dnc, and otherwise 8]
    #[arg(long, value_name = "7|8", value_parser = clap::value_parser!(u8).range(7..=8))]
    data_bits: u8,
    /// The parity bit [default: even for dnc, and otherwise none]
    #[arg(long)]
    parity: Parity,
    /// The number of stop bits [default: 2 for dnc, and otherwise 1]
    #[arg(long, value_name = "1|2", value_parser = clap::value_parser!(u8).range(1..=2))]
    stop_bits: u8,
    /// The flow control of dnc, by which the control signals that its buffer is full [default: xon-xoff]
    #[arg(long)]
    flow: FlowControl,
    /// The characters that end a block in dnc [default: lf]
    #[arg(long)]
    end_of_block: EndOfBlock,
    /// Whether dnc waits for the control to ask for the program with DC1 [default: true with xon-xoff]
    #[arg(long, value_name = "true|false")]
    wait: bool,
    /// A pause after each line in dnc
    #[arg(long, value_name = "MILLISECONDS")]
    line_delay: u32,
    /// How long the machine may stay silent [default: 10 for grbl and sd, 120 for dnc and xmodem]
    #[arg(long, value_name = "SECONDS")]
    timeout: u32,
});
