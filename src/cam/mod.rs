//! A drawing and a job to steps.
//!
//! `plan` runs the stages. `recipe` settles each operation's values, `placement` puts the drawing in place, and `sheet`
//! says what each contour means. `tasks` gets the tool's paths from `profile` and `pocket`, `order` puts them in
//! sequence, and `tabs` lifts them. `mill` writes their steps through `passes`, `beam`, `drill` and `cutter`, and `lathe` writes
//! a lathe's. `audit` holds the run of the final text against the sheet.

mod audit;
mod beam;
mod dog_bones;
mod doubts;
mod drill;
mod guess;
mod job;
mod lathe;
mod layer_names;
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
mod recipe;
mod rest_machining;
mod setup;
mod sheet;
mod side_checks;
mod starter;
mod step_builder;
mod tabs;
mod tasks;
mod wall_paths;
mod walls;
mod work;

pub use audit::findings;
pub use job::{
    Cooling, Direction, Heights, Job, Kind, Mirror, Offsetting, OpenContours, Operation, Origin, Overrides, Placement,
    Side, Stock,
};
pub use lathe::Turned;
pub use layer_names::{DEFAULT_LAYER_WORDS, LayerWords};
pub use plan::Plan;
pub use setup::SetupFacts;
pub use starter::{Process, starter_job};
