//! The ways in which a program can reach a control.

use serde::{Deserialize, Serialize};

/// How a program is transferred. The dialect gives the default, and a machine file or `--protocol` overrides it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "kebab-case")]
pub enum Protocol {
    /// Stream to Grbl, grblHAL or FluidNC
    Grbl,
    /// Load or drip-feed over RS-232
    Dnc,
    /// Copy to a USB stick or a shared folder
    Copy,
    /// Load or drip-feed over RS-232 by XMODEM
    Xmodem,
    /// Upload to FluidNC's SD card
    Sd,
}
