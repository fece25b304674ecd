//! Works a Grbl, grblHAL or FluidNC over one open port. It has no terminal and no clock of its own, so the command
//! line, the page and the tests all drive the same machine.
//!
//! `replies` reads the controller's lines into what is `known` of it. `console` turns the operator's commands into
//! chores, and `running` streams a job, which `vetting` has held against the real machine and whose `route` tells where
//! the tool is. `halting` ends whatever goes wrong. Nothing is ever sent twice, and no reply is ever assumed.

mod chore;
mod codes;
mod console;
mod halting;
mod known;
mod machine;
mod replies;
mod route;
mod run;
mod running;
#[cfg(test)]
mod stand_in;
#[cfg(test)]
mod tests;
mod vetting;

pub use machine::{Grbl, Manner};
