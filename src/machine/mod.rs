//! One machine's set-up, from its machine file. `samples/router.machine.toml` explains every key.

mod control;
mod file;
mod link;
mod scenario;
mod setup;
mod tooling;

pub use control::{Control, Setup};
pub use file::MachineFile;
pub use link::{EndOfBlock, Flow, Link, Parity};
pub use scenario::{BlockSkipMask, Inputs, LASTING_MODES, Scenario, Start, Unknowns, left_over_mode};
pub use setup::{Machine, ProgramName, Rates, Tables};
pub(crate) use tooling::tool_table;
pub use tooling::{Blank, Cuboid, Fixture, Shape, Tooling};
