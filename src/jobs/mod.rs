//! Whole jobs, such as converting, retargeting, simulating and preparing to send, built from the stages in the other
//! modules. The library's public functions, the command line and the local web page all call these.

mod adtech_check;
mod audit;
mod backup;
mod check;
mod common;
#[cfg(feature = "cli")]
mod conversion_display;
mod convert;
mod detect;
#[cfg(feature = "cli")]
mod preparation;
#[cfg(feature = "cli")]
mod restart;
mod retarget;
mod simulate;

pub use backup::{is_main_program, split_backup, split_programs};
pub use check::check;
pub use convert::{Conversion, ConvertOptions, Converter, convert};
pub use detect::{Candidate, Detector};
#[cfg(feature = "cli")]
pub use preparation::{PreparedProgram, SendOptions, SendRefusal, serial_warning};
#[cfg(feature = "cli")]
pub use restart::Approach;
#[cfg(test)]
pub use retarget::SideBySide;
pub use retarget::{RetargetOptions, Retargeted, Retargeter, retarget};
pub use simulate::Simulator;
