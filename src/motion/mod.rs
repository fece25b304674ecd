//! Steps to motions. This is the one place where cycles and cutter compensation are worked out.

mod compensate;
mod corner;
mod crest;
mod holes;
mod mover;
mod offsets;
mod pen;
mod placer;
mod rough;
mod turning;

pub use compensate::{CompensationStyle, Compensator};
pub use crest::CrestThread;
pub use holes::approach_hole;
pub use mover::{MotionGenerator, Observation, expand};
pub use offsets::{Offsets, TableCell, tip_direction};
pub use pen::{MoveBuilder, follow_profile};
pub use rough::{ProfileAnalysis, cut_roughing_passes};
