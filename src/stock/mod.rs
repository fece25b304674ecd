//! Removes material along the motions of any program, and finds what the tool runs into. It knows nothing of planning.
//!
//! `frame` puts each move into the part's coordinates, and `survey` learns from a first run what the second needs.
//! A mill's `cutter` carves a `block` in `milling`, and a lathe's `insert` a `bar` in `turning`. `mesh` and `film`
//! record the result.

mod bar;
mod block;
mod comments;
mod cutter;
mod film;
mod findings;
mod fixtures;
mod frame;
mod insert;
mod mesh;
mod milling;
mod survey;
mod turning;
mod workpiece;

pub use film::StockSnapshots;
pub use frame::{TipMove, TipTracker};
pub use mesh::to_stl;
pub use survey::CutSurvey;
pub use workpiece::{SimulationSetup, Workpiece};
