//! One machine's set-up, from its machine file. `samples/router.machine.toml` explains every key.

mod file;
mod link;
mod setup;
mod tooling;

pub use file::MachineFile;
pub use link::{EndOfBlock, Flow, Link, Parity, Protocol};
pub use setup::{Machine, ProgramName, Rates, Tables};
pub(crate) use tooling::tool_table;
pub use tooling::{Blank, Cuboid, Fixture, Shape, Tooling};
