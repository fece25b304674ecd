//! Checks, statistics, comparison and the proof.

mod block;
mod check;
mod clock;
mod compare;
mod effects;
mod facts;
mod mismatch;
mod needs;
mod pairing;
mod proof;
mod summary;
mod trace;
mod trial;
mod units;
mod unrun;
mod watch;

pub use block::do_the_same;
pub use check::{Report, Runner};
pub use effects::Waivers;
pub use facts::Facts;
pub use needs::Needs;
pub use pairing::pair_lasting;
pub use proof::{Comparison, Purpose, head_start, prove, prove_from};
pub use summary::{Summary, ToolUse, clock_time};
pub use trace::write_event;
pub use trial::{Meant, Side};
pub use unrun::Unrun;
