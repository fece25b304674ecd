//! G10, with which a program writes to the control's offset tables and parameters.

use super::compensation::CompensationModes;
use super::context::ExecutionContext;
use super::coordinates::CoordinateState;
use super::output::ExecutorOutput;
use crate::block::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{DataKind, Meaning, Parameters, Role};
use crate::toolpath::{Action, Axes, OffsetTable, RADIUS_COLUMN, TIP_COLUMN, TableEntry, TableWrite, Units};

/// The count of G76's finishing passes has two digits.
const MAX_THREAD_FINISHING_PASSES: f64 = 99.0;

/// Returns the writes that a G10 block makes to `row` of a table, or `None` if it writes to no table. `form` is the
/// meaning that the dialect gives to the block's L and P words.
pub fn requested_writes(
    form: &Meaning<DataKind>,
    mut row: u32,
    block: &Block,
    context: ExecutionContext,
    coordinates: &CoordinateState,
) -> Option<Vec<TableWrite>> {
    let rules = &context.dialect.rules.offsets;
    let table = match form.kind {
        DataKind::WorkOffset | DataKind::WorkOffsetHere => OffsetTable::WorkOffset,
        DataKind::Geometry => OffsetTable::Geometry,
        DataKind::Wear => OffsetTable::Wear,
        DataKind::Parameter | DataKind::Auxiliary => return None,
    };
    if rules.zero_is_active_offset && table == OffsetTable::WorkOffset && row == 0 {
        row = coordinates.offsets.active_work_offset;
    }
    let is_incremental = context.modal.is_incremental && rules.g10_follows_distance_mode;
    let is_short_form = !block.has(Role::DataForm);

    let mut writes = Vec::new();
    let mut entries = Vec::new();
    if let Some(value) = block.get(Role::DataValue) {
        entries.push(TableEntry { column: form.column().unwrap_or(RADIUS_COLUMN), value, is_incremental });
    }
    if let Some(value) = block.get(Role::RadiusStep) {
        entries.push(TableEntry { column: RADIUS_COLUMN, value, is_incremental: true });
    }
    if let Some(value) = block.get(Role::Tip) {
        let tip = TableEntry { column: TIP_COLUMN, value, is_incremental: false };
        if table == OffsetTable::Wear {
            // A tip type has no wear, so a G10 for the wear table sets the tip type in the geometry table.
            let table = OffsetTable::Geometry;
            writes.push(TableWrite { table, row, entries: vec![tip], measured_at: None, is_short_form });
        } else {
            entries.push(tip);
        }
    }
    for axis in block.axes.given.iter() {
        let is_incremental = is_incremental || block.axes.by_increment_letter.has(axis);
        entries.push(TableEntry { column: axis, value: block.axes.values[axis], is_incremental });
    }
    let measured_at = if form.kind == DataKind::WorkOffsetHere { Some(coordinates.position) } else { None };
    writes.push(TableWrite { table, row, entries, measured_at, is_short_form });
    Some(writes)
}

/// Applies a write to an offset table, and emits its step.
pub fn write_table(
    write: TableWrite,
    compensation: &mut CompensationModes,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) {
    if write.entries.is_empty() {
        return;
    }
    let writes_column = |column: usize| write.entries.iter().any(|entry| entry.column == column);
    if writes_column(RADIUS_COLUMN) {
        compensation.is_radius_stale = true;
    }
    // Row 0 is the external offset, which is added to every work offset.
    let is_row_in_use = write.row == 0 || write.row == coordinates.offsets.active_work_offset;
    let moves_origin = write.table == OffsetTable::WorkOffset && is_row_in_use;
    let shifted_axes = if moves_origin { Axes::matching(writes_column) } else { Axes::NONE };
    // G10 L20 gives the coordinates of the tool's current position, so the position is known afterwards.
    let defines_position = write.measured_at.is_some();
    coordinates.change_offsets(Action::WriteTable(Box::new(write)), shifted_axes, output);
    if defines_position {
        coordinates.known_axes |= shifted_axes;
    }
}

/// Sets the parameter that this `form` of G10 names.
pub fn set_parameter(
    form: &Meaning<DataKind>,
    block: &Block,
    units: Units,
    parameters: &mut Parameters,
) -> Result<(), Box<Diagnostic>> {
    let value = block.get(Role::ParameterValue).unwrap_or(0.0);
    let millimetres = value * units.mm_per_unit();
    match form.arguments.first().map_or("", String::as_str) {
        "rough_depth" => parameters.rough_depth = millimetres,
        "rough_retract" => parameters.rough_retract = millimetres,
        "groove_retract" => parameters.groove_retract = millimetres,
        "peck_clearance" => parameters.peck_clearance = millimetres,
        "thread_least_cut" => parameters.thread_min_cut = millimetres,
        "thread_allowance" => parameters.thread_allowance = millimetres,
        "thread_chamfer" => parameters.thread_chamfer = value,
        "thread_tip_angle" => parameters.thread_tip_angle = value,
        "retract_angle" => parameters.retract_angle = value,
        "single_pass_finish" => parameters.multi_pass_finish = value == 0.0,
        "thread_finishes" => parameters.thread_finishing_passes = value.min(MAX_THREAD_FINISHING_PASSES) as u32,
        name => {
            let message = format!("ncport cannot follow a program that sets `{name}`");
            return Err(error(DiagnosticCode::Unsupported, message));
        }
    }
    Ok(())
}
