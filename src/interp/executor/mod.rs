//! Decoded blocks to steps: the modes, the position and the control's tables. It reads no text and no variable.

mod arcs;
mod compensation;
mod contours;
mod corners;
mod data;
mod holes;
mod memory;
mod modes;
mod moves;
mod output;
mod passes;
mod patterns;
mod reference;
mod roughing;
mod run;
mod splines;
mod state;
mod switches;
#[cfg(test)]
mod tests;
mod threads;
mod tools;
mod transform;
mod usage;

pub use state::Executor;
pub use usage::ModeUsage;
