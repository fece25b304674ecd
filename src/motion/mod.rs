//! Converts steps to motions: what the machine really does, in machine coordinates.
//!
//! [`MotionGenerator`] passes each step through three stages. It expands a cycle into plain moves, applies cutter
//! compensation to those, and adds the offsets. This is the only place where cycles and compensation are expanded, so
//! `post` also uses the first two stages for a target that lacks them.

mod compensation_style;
mod compensator;
mod crest_threading;
mod effects;
mod generator;
mod held_steps;
mod holes;
mod lathe_cycles;
mod machine_tracker;
mod move_builder;
mod offset_path;
mod offsets;
mod roughing;

pub use compensation_style::CompensationStyle;
pub use compensator::Compensator;
pub use crest_threading::CrestThread;
pub use generator::{MotionGenerator, Observation, expand};
pub use holes::approach_hole;
pub use machine_tracker::LEAD_IN_LENGTH;
pub use move_builder::{MoveBuilder, follow_profile};
pub use offsets::{Offsets, TableCell, tip_direction};
pub use roughing::{ProfileAnalysis, cut_roughing_passes};
