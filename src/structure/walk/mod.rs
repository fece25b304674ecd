//! Translates the blocks of a macro, by following every path through its text.
//!
//! Each path carries a source control and a `Porter`. Values are not calculated: a word with an expression gets a
//! stand-in number (`stand_ins.rs`), and the porter writes the expression in its place. Paths that reach a line in the
//! same state are merged. If paths need different text for a line, `variants.rs` looks for one text that suits them all.
//! All this is done twice, with different stand-ins, to find any number that depends on them.
//! A line that has no translation is returned as an `WalkObstacle`, for `revision.rs` to remove.
//!
//! Start at `translate_blocks`.

mod blocks;
mod entries;
mod holes;
mod paths;
mod stand_ins;
mod state;
mod variants;

pub use entries::translate_blocks;
pub use state::{ObstacleKind, StandInSet, WalkContext, WalkObstacle};
