//! Follows a program's steps, and keeps what a restart at the current step would need: the program's state, the last
//! entry point, and the approach path from there.
//!
//! `state` defines `RunHistory`. `steps` dispatches each step to `moves` or `setup`, and `approach` holds the entry
//! point and the path.

mod approach;
mod moves;
mod setup;
mod state;
mod steps;

pub use approach::EntryPoint;
pub use state::RunHistory;
