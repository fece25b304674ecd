//! G10: a program's writes to the control's tables and parameters.

use super::state::Executor;
use crate::block::Block;
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error};
use crate::dialect::{DataKind, Meaning, Role};
use crate::toolpath::{Action, Axes, OffsetTable, RADIUS_COLUMN, TIP_COLUMN, TableEntry, TableWrite};

impl Executor<'_> {
    pub(super) fn set_data(
        &mut self,
        form: &Meaning<DataKind>,
        mut row: u32,
        block: &Block,
    ) -> Result<(), Box<Diagnostic>> {
        let rules = &self.dialect.rules.offsets;
        let table = match form.kind {
            DataKind::WorkOffset | DataKind::WorkOffsetHere => OffsetTable::WorkOffset,
            DataKind::Geometry => OffsetTable::Geometry,
            DataKind::Wear => OffsetTable::Wear,
            DataKind::Parameter | DataKind::Auxiliary => return self.set_parameter(form, block),
        };
        if rules.zero_is_active_offset && table == OffsetTable::WorkOffset && row == 0 {
            row = self.offsets.active_work_offset;
        }
        let by_mode = self.modal.is_incremental && rules.data_follows_distance_mode;
        let entry = |role: Role, column: usize, adds: bool| {
            block.get(role).map(|value| TableEntry { column, value, is_incremental: adds })
        };
        let (mut entries, is_short_form) = (Vec::new(), !block.has(Role::DataForm));
        entries.extend(entry(Role::DataValue, form.column().unwrap_or(RADIUS_COLUMN), by_mode));
        entries.extend(entry(Role::RadiusStep, RADIUS_COLUMN, true));
        match entry(Role::Tip, TIP_COLUMN, false) {
            // A tip has no wear, so both forms set the same one.
            Some(tip) if table == OffsetTable::Wear => self.write_table(TableWrite {
                table: OffsetTable::Geometry,
                row,
                entries: vec![tip],
                measured_at: None,
                is_short_form,
            }),
            tip => entries.extend(tip),
        }
        let axes = &block.axes;
        let adds = |column: usize| by_mode || axes.by_increment_letter.has(column);
        entries.extend(axes.given.iter().map(|column| TableEntry {
            column,
            value: axes.values[column],
            is_incremental: adds(column),
        }));
        let here = (form.kind == DataKind::WorkOffsetHere).then_some(self.position);
        self.write_table(TableWrite { table, row, entries, measured_at: here, is_short_form });
        Ok(())
    }

    pub fn write_table(&mut self, store: TableWrite) {
        let moves_origin =
            store.table == OffsetTable::WorkOffset && (store.row == 0 || store.row == self.offsets.active_work_offset);
        let axes = Axes::matching(|axis| moves_origin && store.entries.iter().any(|entry| entry.column == axis));
        self.modes.radius_is_stale |= store.entries.iter().any(|entry| entry.column == RADIUS_COLUMN);
        let fixes = store.measured_at.is_some();
        if !store.entries.is_empty() {
            self.shift(Action::WriteTable(Box::new(store)), axes);
        }
        if fixes {
            self.known |= axes;
        }
    }

    fn set_parameter(&mut self, form: &Meaning<DataKind>, block: &Block) -> Result<(), Box<Diagnostic>> {
        let value = block.get(Role::ParameterValue).unwrap_or(0.0);
        let (parameters, length) = (&mut self.parameters, value * self.modal.units.mm_per_unit());
        match form.arguments.first().map_or("", String::as_str) {
            "rough_depth" => parameters.rough_depth = length,
            "rough_retract" => parameters.rough_retract = length,
            "groove_retract" => parameters.groove_retract = length,
            "peck_clearance" => parameters.peck_clearance = length,
            "thread_least_cut" => parameters.thread_least_cut = length,
            "thread_allowance" => parameters.thread_allowance = length,
            "thread_chamfer" => parameters.thread_chamfer = value,
            "thread_tip_angle" => parameters.thread_tip_angle = value,
            "retract_angle" => parameters.retract_angle = value,
            "single_pass_finish" => parameters.multi_pass_finish = value == 0.0,
            "thread_finishes" => parameters.thread_finishes = value.min(99.0) as u32,
            other => {
                return Err(error(
                    DiagnosticCode::Unsupported,
                    format!("ncport cannot follow a program that sets `{other}`"),
                ));
            }
        }
        self.note_change(Change::ParametersAppliedToCycles);
        Ok(())
    }
}
