//! The set-up of one machine, which is read from its machine file, and the state in which a run finds that machine.
//!
//! `samples/router.machine.toml` explains the keys of a machine file.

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
pub use setup::{Machine, OffsetTables, ProgramName, ProofEdit, Rates};
pub use tooling::{Cuboid, Fixture, Shape, StockDimensions, Tooling};
