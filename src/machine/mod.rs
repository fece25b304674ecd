//! One machine's set-up, from its machine file. `samples/router.machine.toml` explains every key.

mod control;
mod file;
mod link;
mod scenario;
mod setup;
mod tooling;

pub use control::{Control, Setup};
pub use file::MachineFile;
pub use link::{EndOfBlock, FlowControl, Link, Parity};
pub use scenario::{
    BlockSkipMask, InputValues, PERSISTENT_GROUPS, Scenario, StartPosition, UnknownValues, leftover_mode,
};
pub use setup::{Machine, OffsetTables, ProgramName, Rates};
pub(crate) use tooling::tool_table;
pub use tooling::{Cuboid, Fixture, Shape, StockDimensions, Tooling};
