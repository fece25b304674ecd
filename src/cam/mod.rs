//! A drawing and a job to steps.
//!
//! `plan` runs the stages. `recipe` settles each operation's values, `placement` puts the drawing in place, and `sheet`
//! says what each contour means. `tasks` gets the tool's paths from `profile` and `pocket`, `order` puts them in
//! sequence, and `tabs` lifts them. `mill` writes their steps through `passes`, `drill` and `cutter`, and `turn` writes
//! a lathe's. `audit` holds the run of the final text against the sheet.

mod audit;
mod bones;
mod cutter;
mod doubts;
mod drill;
mod job;
mod leads;
mod links;
mod mill;
mod order;
mod overlaps;
mod passes;
mod placement;
mod plan;
mod pocket;
mod profile;
mod reach;
mod recipe;
mod section;
mod sheet;
mod sides;
mod starter;
mod tabs;
mod tasks;
mod turn;
mod walls;
mod work;

pub use audit::findings;
pub use job::{
    Cooling, Direction, Heights, Job, Kind, Mirror, Offsetting, Operation, Origin, Overrides, Placement, Side, Stock,
};
pub use plan::Plan;
pub use starter::starter_job;
pub use turn::Turned;
