//! The stages, joined into whole jobs. The library's facade and the command line both call these.

mod audit;
mod check;
mod common;
mod convert;
mod restart;
mod retarget;
mod simulate;

pub use check::check;
pub use convert::{Conversion, ConvertOptions, Converter, convert};
pub use restart::restart;
pub use retarget::{RetargetOptions, Retargeted, Retargeter, retarget};
pub use simulate::Simulator;
