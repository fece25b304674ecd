//! Restarts a job from a given line. See `docs/restarting.md` for the user's view.
//!
//! A restarted program is a **preamble** followed by the rest of the original program, written out as plain blocks.
//! The preamble takes the machine from wherever it is to the state that the program had at that line.
//!
//! Going straight down to the line's position would break a cutter that works under an edge, such as a T-slot cutter.
//! So the preamble goes to an **entry point**, which is the last earlier position that is known to be safe to reach
//! from the top of the machine. From there it repeats the program's own moves, the **approach path**, up to the line.
//! If something on that path cannot be repeated safely, it is an **obstacle**, and the restart is refused.
//!
//! `restarter` runs these stages:
//!
//! 1. `survey` reads the whole program, to learn what the stopped job may have left in force.
//! 2. `step_reader` runs the program up to the line, while `history` tracks the settings, the tool's position, the
//!    entry point and the approach path.
//! 3. `join_point` looks ahead, and decides at which step the restart joins the program.
//! 4. `preamble` plans the moves to that point. They all pass through the `Gate`, which refuses unsafe ones.
//! 5. The result is written, checked and proven.

mod clearance;
mod history;
mod join_point;
mod obstacle;
mod position;
mod preamble;
mod restarter;
mod settings;
mod spindle;
mod step_reader;
mod survey;
#[cfg(test)]
mod tests;

pub use join_point::Approach;
pub use preamble::InitialRetract;
pub use restarter::{Restart, Restarter};
