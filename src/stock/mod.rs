//! Simulates material removal for any program, and finds what the tool collides with. It knows nothing of CAM planning.
//!
//! A program is run twice. In both runs, `tip_tracker` turns the machine's motions into moves of the tool's tip in the
//! part's coordinates. The first run fills a `survey` of the tools and the extent of the cuts, which is needed to set up
//! the stock. The second run cuts the `workpiece`, which is a block in `mill` or a bar in `lathe`. `mesh` and
//! `snapshots` export the result.

mod findings;
mod lathe;
mod mesh;
mod mill;
mod path;
mod rapids;
mod setup;
mod snapshots;
mod survey;
mod tip_tracker;
mod tool_comments;
mod workpiece;

pub use mesh::to_stl;
pub use setup::SimulationSetup;
pub use snapshots::StockSnapshots;
pub use survey::CutSurvey;
pub use tip_tracker::{TipMove, TipTracker};
pub use workpiece::Workpiece;
