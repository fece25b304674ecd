//! Turns a drawing and a job into the steps of a program.
//!
//! `plan` runs these stages:
//!
//! 1. `options` declares what a job may contain, and `job` reads it.
//! 2. `resolved_operation` applies the defaults to each operation and checks its values, through its module in
//!    `operations`.
//! 3. `placement` positions the drawing, and `layout` determines which contours are parts, holes and islands.
//! 4. `task_builder` gets the tool's paths for each contour from `operations`.
//! 5. `order` sorts those tasks, and `tabs` lifts their paths over the tabs.
//! 6. `mill_program` turns the tasks into steps.
//!
//! On a lathe, `lathe::program` takes the place of stages 4 to 6. Once the program is written, `audit` compares a run
//! of its text with the layout.

mod assumptions;
mod audit;
mod contour_index;
mod dog_bones;
mod job;
mod job_warnings;
mod lathe;
mod layer_guesses;
mod layer_names;
mod layout;
mod leads;
mod links;
mod mill_program;
mod operations;
mod options;
mod order;
mod overlaps;
mod passes;
mod placement;
mod plan;
mod resolved_operation;
mod rest_machining;
mod setup_sheet;
mod side_checks;
mod starter_job;
mod step_builder;
mod tabs;
mod task;
mod task_builder;
mod wall_paths;

pub use audit::findings;
pub use job::{Job, JobOverrides};
pub use lathe::program::LatheProgram;
pub use layer_names::{DEFAULT_LAYER_WORDS, LayerWords};
pub use options::{
    CompensationMode, CutSide, DRAWING, DrawingOptions, FormField, HeightOptions, OPERATION, OperationKind,
    OperationOptions, OptionSpec, OptionTable, Process, StockOptions, ToolOptions, ValueType,
};
pub use plan::{ContourCounts, Plan};
pub use setup_sheet::SetupSheet;
pub use starter_job::starter_job;
pub use task_builder::CutOrder;
