//! Holds the run of a converted program against the drawing and the job as a whole.
//!
//! It sees the sheet and the motions, and none of the planner's paths. `record` keeps the cuts. `gouge` finds those
//! that touch a part, `depth` those that take too much, and `loose` what is cut after it came free, or should not have.

mod depth;
mod gouge;
mod loose;
mod record;

pub use record::Audit;

use crate::diagnostic::Diagnostics;

pub fn findings(mut audit: Audit) -> Diagnostics {
    let mut faults = std::mem::take(&mut audit.faults);
    gouge::check(&audit, &mut faults);
    depth::check(&audit, &mut faults);
    loose::check_order(&audit, &mut faults);
    loose::check_tabs(&audit, &mut faults);
    faults
}
