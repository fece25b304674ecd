//! Canned cycles. Each is a function that takes the block, and only those parts of the executor's state that it needs.
//!
//! Most cycles become one step, which keeps the cycle's meaning so that a port can write it as the target's own cycle.
//! Patterns of holes become one step for each hole. Circles, and the lathe cycles that do not end where they start, are
//! expanded into plain moves.

pub mod circles;
pub mod contour;
pub mod crest_threading;
pub mod grooving;
mod hole_checks;
pub mod hole_patterns;
mod hole_words;
mod holes;
mod lathe;
mod lathe_memory;
pub mod profile;
pub mod rigid_tap;
pub mod roughing;
mod single_pass;
pub mod threading;

pub use holes::HoleModes;
pub use lathe_memory::LatheCycleMemory;
