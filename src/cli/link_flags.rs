//! The flags that override the `[link]` table of a machine file.

use super::flags::{choices, flags};
use crate::dialect::Protocol;
use crate::machine::{EndOfBlock, FlowControl, Link, Parity};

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
    /// [default: the dialect's own, or copy for a folder]
    #[arg(long)]
    protocol: Protocol,
    /// [default: 115200 for grbl and sd, 9600 for dnc and xmodem]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(50..=4_000_000))]
    baud: u32,
    /// [default: 7 for dnc, and otherwise 8]
    #[arg(long, value_name = "7|8", value_parser = clap::value_parser!(u8).range(7..=8))]
    data_bits: u8,
    /// [default: even for dnc, and otherwise none]
    #[arg(long)]
    parity: Parity,
    /// [default: 2 for dnc, and otherwise 1]
    #[arg(long, value_name = "1|2", value_parser = clap::value_parser!(u8).range(1..=2))]
    stop_bits: u8,
    /// How a dnc control says that it is full [default: xon-xoff]
    #[arg(long)]
    flow: FlowControl,
    /// What ends a block in dnc [default: lf]
    #[arg(long)]
    end_of_block: EndOfBlock,
    /// Whether dnc waits for the control to ask with DC1 [default: true with xon-xoff]
    #[arg(long, value_name = "true|false")]
    wait: bool,
    /// A pause after each dnc line
    #[arg(long, value_name = "MILLISECONDS")]
    line_delay: u32,
    /// How long the machine may stay silent [default: 10 for grbl and sd, 120 for dnc and xmodem]
    #[arg(long, value_name = "SECONDS")]
    timeout: u32,
});
