//! The safety gate for every move that ncport adds to the user's program: restarts, tool changes, framing (tracing
//! the outline of a job), probing and jogging.
//!
//! Only this module can create an [`AddedMoves`], and the senders accept added motion in no other form. The gate
//! allows:
//!
//! - a retract, which is straight up on a mill and to the reference point on a lathe;
//! - a traverse over the work, but only after a retract;
//! - a straight descent after that;
//! - the moves of a [`ProgramPath`], which the program itself made;
//! - a jog or a probing move that the operator asked for, shortened to stay within the travel.
//!
//! The gate refuses a move in machine coordinates that would leave the travel. A move in work coordinates is compared
//! with the travel later, when the program text that contains the move is checked.

mod envelope;
mod jog;
mod path;
pub mod probe;
mod sequence;

pub use envelope::{AxisTravel, Envelope};
pub use jog::{Jog, jog};
pub use path::ProgramPath;
pub use sequence::{AddedMoves, Coordinate, Gate, RetractTarget};
