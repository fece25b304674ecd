//! The codes that move the work origin: work offsets (G54 and up), the local offset (G52) and position setting (G92).

use super::coordinates::CoordinateState;
use super::output::ExecutorOutput;
use crate::block::{AxisWords, Block};
use crate::diagnostic::{DiagnosticCode, error, warning};
use crate::dialect::{Dialect, G, Group, Role};
use crate::toolpath::{Action, Axes, OffsetTable, Position, Z, minus, plus};

/// G54 to G59 are work offsets 1 to 6. The extended offsets are numbered after them.
const STANDARD_WORK_OFFSETS: u32 = 6;

/// Selects the work offset that the block names, if it names one.
pub fn select_work_offset(block: &Block, coordinates: &mut CoordinateState, output: &mut ExecutorOutput) {
    let Some(number) = requested_work_offset(block) else { return };
    let offsets = &coordinates.offsets;
    let mut invalidated_axes = Axes::NONE;
    if number != offsets.active_work_offset {
        invalidated_axes = Axes::ALL;
        if let Some(z) = &mut coordinates.z_before_length_change {
            let old_origin = offsets.value(OffsetTable::WorkOffset, offsets.active_work_offset, Z);
            let new_origin = offsets.value(OffsetTable::WorkOffset, number, Z);
            z.value = z.value + old_origin - new_origin;
            z.is_known = false;
        }
    }
    coordinates.change_offsets(Action::WorkOffset(number), invalidated_axes, output);
}

/// Returns the number of the work offset that the block names by its P word, or else by its G code.
fn requested_work_offset(block: &Block) -> Option<u32> {
    let g_code = block.code(Group::WorkOffset)?;
    if let Some(extended @ 1..) = block.get_integer(Role::ExtendedOffset) {
        return Some(STANDARD_WORK_OFFSETS + extended);
    }
    if let Some(number @ 1..) = block.get_integer(Role::OffsetNumber) {
        return Some(number);
    }
    g_code.meaning.number()
}

/// Runs G52, which replaces the local offset on the axes that it names.
pub fn set_local_offset(
    axes: &AxisWords,
    dialect: &Dialect,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) {
    let rules = &dialect.rules.offsets;
    if axes.relative.any() && rules.local_offset_needs_absolute {
        let diagnostic =
            warning(DiagnosticCode::IgnoredBlock, "a local offset with incremental coordinates is ignored");
        output.log.report(diagnostic.hint("write it in absolute coordinates"));
        return;
    }
    let action = Action::LocalOffset {
        to: axes.given.pick(&axes.values, &[0.0; 6]),
        axes: axes.given,
        undoes_position: rules.local_offset_undoes_position,
    };
    coordinates.change_offsets(action, Axes::NONE, output);
}

/// Runs G92, or G50 on a lathe, which shifts the origin so that the tool's position has the coordinates in the axis
/// words.
///
/// The examples in LNC's manual show that G91 does not affect these words. U and W add their value to the position.
pub fn set_position(
    axes: &AxisWords,
    dialect: &Dialect,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) {
    let mut new_position = coordinates.position;
    for axis in axes.given.iter() {
        let base = if axes.by_increment_letter.has(axis) { new_position[axis] } else { 0.0 };
        new_position[axis] = axes.values[axis] + base;
    }
    if axes.by_increment_letter.any() {
        output.log.report_by_rule(dialect.rules.offsets.shift_by_distance, || {
            error(DiagnosticCode::NotInManual, "the control's manual sets the position only by X and Z")
                .hint("G52 shifts by a distance")
        });
    }
    if axes.given.any() {
        redefine_position(new_position, axes.given, axes.by_increment_letter, coordinates, output);
        coordinates.known_axes |= axes.given - axes.by_increment_letter;
    }
}

/// Runs G92.1, G92.2 or G92.3, which clear, suspend or restore the shifts that the program has made.
pub fn clear_or_restore_shifts(code: G, coordinates: &mut CoordinateState, output: &mut ExecutorOutput) {
    let shift = coordinates.offsets.programmed_shift();
    let unshifted_position = plus(&coordinates.position, &shift);
    if code == G::RestoreShifts {
        let new_position = minus(&unshifted_position, &coordinates.suspended_shift);
        let axes = Axes::differing(&coordinates.position, &new_position);
        redefine_position(new_position, axes, Axes::NONE, coordinates, output);
    } else {
        coordinates.suspended_shift = if code == G::SuspendShifts { shift } else { [0.0; 6] };
        coordinates.change_offsets(Action::ClearShifts { to: unshifted_position }, Axes::NONE, output);
    }
}

/// Shifts the origin on `axes`, so that the tool's position becomes `to`. The program gave the shift on the axes
/// `by_distance` as a distance, and not as a position.
fn redefine_position(
    to: Position,
    axes: Axes,
    by_distance: Axes,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) {
    let action = Action::SetPosition { from: coordinates.position, to, axes, by_distance };
    coordinates.change_offsets(action, Axes::NONE, output);
    coordinates.position = to;
    if axes.has(Z) {
        coordinates.z_before_length_change = None;
    }
}
