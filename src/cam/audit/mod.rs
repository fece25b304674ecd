//! Checks a run of the converted program against the drawing and the job, as a safeguard against planning mistakes.
//!
//! The audit sees only the job's layout (its contours and their operations) and the motions of the final text. It does
//! not use the planner's paths.
//!
//! - `record` collects the cuts, and reports rapids through the stock.
//! - `gouge` reports cuts that go into a part.
//! - `depth` reports passes that are deeper than their step-down.
//! - `loose` reports cuts in a piece that has been cut free, and parts that come loose despite their tabs.

mod depth;
mod gouge;
mod loose;
mod record;

pub use record::Audit;

use crate::diagnostic::Diagnostics;

/// Runs every check on a recorded run, and returns the errors.
pub fn findings(mut audit: Audit) -> Diagnostics {
    tracing::debug!(cuts = audit.cuts.len(), "auditing the cuts of the written program against the drawing");
    let mut diagnostics = std::mem::take(&mut audit.diagnostics);
    gouge::check(&audit, &mut diagnostics);
    depth::check(&audit, &mut diagnostics);
    loose::check_order(&audit, &mut diagnostics);
    loose::check_tabs(&audit, &mut diagnostics);
    diagnostics
}
