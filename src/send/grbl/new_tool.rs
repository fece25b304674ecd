//! Checks that the Z which the operator has set for a new tool is the one that the job will cut with.
//!
//! Zeroing or probing changes only the work offset in force, and counts in the tool length in force. A job that then
//! chooses another of either would cut too deep or too shallow by the difference between the tools.

use super::vetting::Section;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::send::job::StoredOffsets;
use crate::toolpath::Z;

/// Two measurements of one tool differ by less than this, in millimetres.
const SAME_LENGTH: f64 = 0.05;

/// `set` are the work offsets whose Z has just been set, and `before` has them all as they were for an earlier tool.
pub fn check_z(
    section: &Section,
    set: &[&str],
    before: &StoredOffsets,
    now: &StoredOffsets,
) -> Result<(), Box<Diagnostic>> {
    let change = |name: &str| now.get(name)[Z] - before.get(name)[Z];
    let Some(measured) = set.first() else { return Ok(()) };
    let is_stale = |name: &&&str| !set.contains(name) && (change(name) - change(measured)).abs() > SAME_LENGTH;
    if let Some(stale) = section.work_offsets.iter().find(is_stale) {
        let message =
            format!("Z was set in {measured}, but this tool cuts in {stale}, whose Z is that of another tool");
        return Err(error(DiagnosticCode::Controller, message).hint(format!("type {stale}, and zero or probe Z there")));
    }
    match section.own_length.filter(|length| (length - now.tool_length).abs() > SAME_LENGTH) {
        Some(length) => {
            let [own, used] = [length, now.tool_length].map(format_number);
            let message = format!("Z was set with a tool length of {used} mm, and the job changes that to {own} mm");
            Err(error(DiagnosticCode::Controller, message)
                .hint(format!("type G21 G43.1 Z{own}, and zero or probe Z again")))
        }
        None => Ok(()),
    }
}
