//! A drawing and a job to steps.
//!
//! `plan` runs the stages. `recipe` settles each operation's values, `placement` puts the drawing in place, `features`
//! finds what is cut, `profile` and `pocket` make the tool's paths, and `order` puts them in sequence. `mill` writes
//! their steps through `passes`, `drill` and `cutter`, `turn` writes a lathe's, and `gouge` checks the former.

mod cutter;
mod drill;
mod features;
mod gouge;
mod job;
mod layout;
mod leads;
mod mill;
mod order;
mod passes;
mod placement;
mod plan;
mod pocket;
mod profile;
mod reach;
mod recipe;
mod section;
mod starter;
mod tabs;
mod turn;
mod walls;
mod work;

pub use job::{
    Cooling, Direction, Heights, Job, Kind, Mirror, Offsetting, Operation, Origin, Overrides, Placement, Side, Stock,
};
pub use plan::Plan;
pub use starter::starter_job;
