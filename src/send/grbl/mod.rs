//! Operates a Grbl, grblHAL or FluidNC controller over one open connection.
//!
//! [`GrblSession`] has no terminal and no clock of its own, so the command line, the web page and the tests all use the
//! same code. The session never sends a line twice, and never assumes a reply that it has not received.
//!
//! - `replies` parses the controller's lines, and `reply_handler` acts on them. `model` and `firmware` hold what the
//!   controller has reported about itself.
//! - `commands` turns the operator's commands into the actions in `queue`, and `queue_runner` performs those in order.
//! - `job_check` checks a job against the real machine, `job_start` starts the job, and `stream` sends it. `job_path`
//!   finds the line that the machine is executing.
//! - `alarms` and `watchdog` detect failures, and `stop` brings the machine to rest.
//! - `zero_tracker` and `restart_check` decide whether a stopped job may be restarted.
//!
//! Only four things can move the machine: a job's own lines, a block that the operator typed, the controller's own
//! cycles such as `$H`, and an `AddedLine`, whose move has passed [`crate::gate`]. The added moves are planned in
//! `jog`, `probe` and `transit`.

mod added_line;
mod alarms;
mod commands;
mod dry_run;
mod entry;
mod error_codes;
mod firmware;
mod job_check;
mod job_path;
mod job_start;
mod jog;
mod model;
mod new_tool_check;
mod probe;
mod queue;
mod queue_runner;
mod real_time;
mod replies;
mod reply_handler;
mod restart_check;
mod running_job;
mod sd_upload;
mod session;
mod stop;
mod stream;
#[cfg(test)]
mod tests;
mod tool_change;
mod tool_section;
mod transit;
mod view_builder;
mod watchdog;
mod zero_tracker;

pub use sd_upload::{SdToolChange, SdUpload, sd_file};
pub use session::{GrblOptions, GrblSession};
