//! G10: a program's writes to the control's tables and parameters.

use super::state::Executor;
use crate::block::Block;
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error};
use crate::dialect::{Data, Meaning, Role};
use crate::toolpath::{Action, Axes, Entry, RADIUS, Store, TIP, Table};

impl Executor<'_> {
    pub(super) fn set_data(
        &mut self,
        form: &Meaning<Data>,
        mut row: u32,
        block: &Block,
    ) -> Result<(), Box<Diagnostic>> {
        let rules = &self.dialect.rules.offsets;
        let table = match form.is {
            Data::WorkOffset | Data::WorkOffsetHere => Table::WorkOffset,
            Data::Geometry => Table::Geometry,
            Data::Wear => Table::Wear,
            Data::Parameter | Data::Auxiliary => return self.set_parameter(form, block),
        };
        if rules.zero_is_active_offset && table == Table::WorkOffset && row == 0 {
            row = self.offsets.active_work_offset;
        }
        let by_mode = self.modal.is_incremental && rules.data_follows_distance_mode;
        let entry = |role: Role, column: usize, adds: bool| block.get(role).map(|value| Entry { column, value, adds });
        let (mut entries, is_short_form) = (Vec::new(), !block.has(Role::DataForm));
        entries.extend(entry(Role::DataValue, form.column().unwrap_or(RADIUS), by_mode));
        entries.extend(entry(Role::RadiusStep, RADIUS, true));
        match entry(Role::Tip, TIP, false) {
            // A tip has no wear, so both forms set the same one.
            Some(tip) if table == Table::Wear => {
                self.write_table(Store { table: Table::Geometry, row, entries: vec![tip], here: None, is_short_form })
            }
            tip => entries.extend(tip),
        }
        let axes = &block.axes;
        let adds = |column: usize| by_mode || axes.by_increment_letter.has(column);
        entries.extend(axes.given.iter().map(|column| Entry {
            column,
            value: axes.values[column],
            adds: adds(column),
        }));
        let here = (form.is == Data::WorkOffsetHere).then_some(self.position);
        self.write_table(Store { table, row, entries, here, is_short_form });
        Ok(())
    }

    pub fn write_table(&mut self, store: Store) {
        let moves_origin =
            store.table == Table::WorkOffset && (store.row == 0 || store.row == self.offsets.active_work_offset);
        let axes = Axes::matching(|axis| moves_origin && store.entries.iter().any(|entry| entry.column == axis));
        self.modes.radius_is_stale |= store.entries.iter().any(|entry| entry.column == RADIUS);
        let fixes = store.here.is_some();
        if !store.entries.is_empty() {
            self.shift(Action::Store(Box::new(store)), axes);
        }
        if fixes {
            self.known |= axes;
        }
    }

    fn set_parameter(&mut self, form: &Meaning<Data>, block: &Block) -> Result<(), Box<Diagnostic>> {
        let value = block.get(Role::ParameterValue).unwrap_or(0.0);
        let (parameters, length) = (&mut self.parameters, value * self.modal.units.millimetres());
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
