//! Checks that the job will cut with the Z zero that the operator has set for a new tool.
//!
//! Zeroing or probing changes only the active work offset, and the result includes the active tool length offset. If
//! the job then selects another work offset or tool length, it cuts too deep or too shallow by the difference in length
//! between the two tools.

use super::tool_section::ToolSection;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::send::job::StoredOffsets;
use crate::toolpath::Z;

/// Two measurements of the same tool differ by no more than this many millimetres.
const MEASUREMENT_TOLERANCE: f64 = 0.05;

/// Fails if `section` would cut with a Z zero that belongs to another tool.
///
/// `zeroed_offsets` names the work offsets in which the operator has just set Z. `previous` holds the offsets as they
/// were for an earlier tool.
pub fn check_new_tool_z(
    section: &ToolSection,
    zeroed_offsets: &[&str],
    previous: &StoredOffsets,
    current: &StoredOffsets,
) -> Result<(), Box<Diagnostic>> {
    let Some(zeroed) = zeroed_offsets.first() else { return Ok(()) };
    let z_change = |name: &str| current.get(name)[Z] - previous.get(name)[Z];
    for used in &section.work_offsets {
        // An offset that was not set is still right if its Z has changed as much as that of the offset that was set.
        if !zeroed_offsets.contains(used) && (z_change(used) - z_change(zeroed)).abs() > MEASUREMENT_TOLERANCE {
            let message =
                format!("Z was set in {zeroed}, but this tool cuts in {used}, whose Z was set for another tool");
            let hint = format!("type {used}, and zero or probe Z there");
            return Err(error(DiagnosticCode::Controller, message).hint(hint));
        }
    }
    if let Some(programmed_length) = section.programmed_tool_length
        && (programmed_length - current.tool_length).abs() > MEASUREMENT_TOLERANCE
    {
        let programmed = format_number(programmed_length);
        let active = format_number(current.tool_length);
        let message =
            format!("Z was set with a tool length of {active} mm, and the job changes that to {programmed} mm");
        let hint = format!("type G21 G43.1 Z{programmed}, and zero or probe Z again");
        return Err(error(DiagnosticCode::Controller, message).hint(hint));
    }
    Ok(())
}
