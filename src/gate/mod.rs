//! The gate for every move that ncport adds to the user's: restarts, tool changes, frames, probes and jogs.
//!
//! Only this module can make an [`AddedMoves`], and the senders take added motion in no other form. It allows:
//!
//! - a retract, straight up on a mill and to the reference point on a lathe;
//! - a crossing, only after a retract;
//! - a straight descent after a crossing;
//! - the moves of a [`ProgramPath`], which the program itself made;
//! - a jog or a probe that the operator asked for, cut short at the end of the travel.
//!
//! A move in machine coordinates that would leave the travel is refused here. A move in work coordinates is held
//! against the travel when the text that contains it is checked.

mod envelope;
mod jog;
mod path;
pub mod probe;
mod transit;

pub use envelope::{AxisTravel, Envelope};
pub use jog::{Jog, jog};
pub use path::ProgramPath;
pub use transit::{AddedMoves, Coordinate, Gate, RetractTarget};
