//! Checks one program, and compares two.
//!
//! **Checking.** A `Runner` (in `check`) runs a program from start to end and returns a `Report`. Along the way,
//! `motion_checks` looks for unsafe moves, `summary_builder` and `run_time` measure the program, and `facts` collects
//! what later stages need. Afterwards, `unreached` inspects the text that did not run.
//!
//! **The proof.** `proof` chooses the scenarios under which a program is compared with its reference, and `trial` runs
//! both under one scenario. `compare` matches their motions, and `effects` compares what they leave in the control.
//! `lockstep` checks two programs and proves them in one pass. See `docs/proof.md`.

mod block;
mod check;
mod compare;
mod comparison;
mod effects;
mod facts;
mod lockstep;
mod mismatch;
mod motion_checks;
mod path_gap;
mod proof;
mod requirements;
mod run_time;
mod state_comparison;
mod stream;
mod summary;
mod summary_builder;
#[cfg(test)]
mod tests;
mod trace;
mod trial;
mod units;
mod unreached;
mod variable_pairs;

pub use block::blocks_are_equivalent;
pub use check::{Report, Runner};
pub use comparison::{BranchCoverage, Comparison};
pub use effects::Waivers;
pub use facts::ProgramFacts;
pub use lockstep::{CheckedProof, check_and_prove};
pub use proof::{ProofPurpose, prove};
pub use requirements::SetupRequirements;
pub use summary::{Summary, ToolUse, format_duration};
pub use trace::write_trace_event;
pub use trial::{CheckedProgram, Reference};
pub use unreached::UnreachedPart;
pub use variable_pairs::pair_persistent_variables;
