//! Works a Grbl, grblHAL or FluidNC over one open port. It has no terminal and no clock of its own, so the command
//! line, the page and the tests all drive the same machine.
//!
//! `replies` reads the controller's lines into what is `known` of it and its `firmware`. `commands` turns what the
//! operator asks into a `queue` of actions. `running` streams a job, which `vetting` has checked against the real
//! machine and whose `route` tells where the tool is. `halting` ends whatever goes wrong, and `zero` decides whether a
//! restart may follow. Nothing is ever sent twice, and no reply is ever assumed.
//!
//! The machine is moved only by a job's own lines, by a typed block, by the controller's own commands such as `$H`,
//! and by `added`, which takes its moves from the gate. `jogging`, `probing`, `transit` and `tool_change` plan those.

mod added;
mod arrival;
mod codes;
mod commands;
mod firmware;
mod halting;
mod jogging;
mod known;
mod machine;
mod new_tool;
mod probing;
mod queue;
mod replies;
mod route;
mod run;
mod running;
#[cfg(test)]
mod tests;
mod tool_change;
mod transit;
mod upload;
mod vetting;
mod zero;

pub use machine::{GrblOptions, GrblSession};
pub use upload::{ExistingFile, SdUpload, sd_file};
