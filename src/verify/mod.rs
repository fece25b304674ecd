//! Checks, statistics, comparison and the proof.

mod block;
mod check;
mod clock;
mod compare;
mod effects;
mod facts;
mod mismatch;
mod needs;
mod pairing;
mod proof;
mod summary;
mod trace;
mod trial;
mod units;
mod unrun;
mod watch;

pub use block::blocks_are_equivalent;
pub use check::{Report, Runner};
pub use effects::Waivers;
pub use facts::ProgramFacts;
pub use needs::SetupRequirements;
pub use pairing::pair_persistent_variables;
pub use proof::{Comparison, ProofPurpose, prove, prove_with_early_run, run_first_scenario_early};
pub use summary::{Summary, ToolUse, format_duration};
pub use trace::write_trace_event;
pub use trial::{CheckedProgram, Reference};
pub use unrun::UnreachedPart;
