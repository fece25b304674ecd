//! Checks, statistics, comparison and the proof.

mod block;
mod check;
mod compare;
mod effects;
mod facts;
mod mismatch;
mod motion_checks;
mod proof;
mod requirements;
mod run_time;
mod summary;
mod trace;
mod trial;
mod units;
mod unreached;
mod variable_pairs;

pub use block::blocks_are_equivalent;
pub use check::{Report, Runner};
pub use effects::Waivers;
pub use facts::ProgramFacts;
pub use proof::{BranchCoverage, Comparison, ProofPurpose, prove, prove_with_early_run, run_first_scenario_early};
pub use requirements::SetupRequirements;
pub use summary::{Summary, ToolUse, format_duration};
pub use trace::write_trace_event;
pub use trial::{CheckedProgram, Reference};
pub use unreached::UnreachedPart;
pub use variable_pairs::pair_persistent_variables;
