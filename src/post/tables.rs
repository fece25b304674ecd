//! Writes what a program stores in the control: offsets, tool sizes, reference points and stroke limits.

use super::draft::DraftWord;
use super::symbols::WordQuantity;
use super::writer::Writer;
use crate::diagnostic::Change;
use crate::dialect::{DataKind, ForbiddenSide, G, NumberedRange, Role};
use crate::program::{Expr, Instruction, TemplateEvent};
use crate::toolpath::{
    Axes, OffsetTable, PersistentVariable, RADIUS_COLUMN, StrokeLimit, TIP_COLUMN, TableEntry, TableWrite, Z,
};

/// The P by which a form of G10 names a row, if it can.
fn row_word(form: &NumberedRange<DataKind>, row: u32) -> Option<u32> {
    let p = (row + form.first).checked_sub(form.meaning.number().unwrap_or(1))?;
    (form.first..=form.last).contains(&p).then_some(p)
}

/// Rounds to the eight figures that a control keeps in a variable.
fn to_eight_figures(value: f64) -> f64 {
    let scale = 10f64.powf((7.0 - value.abs().log10().floor().max(0.0)).max(0.0));
    (value * scale).round() / scale
}

impl<'a> Writer<'a> {
    pub(super) fn store(&mut self, store: &TableWrite) {
        self.end_holes();
        if store.table == OffsetTable::ReferencePoint {
            return self.store_home(store.row);
        }
        let forms: Vec<_> = store.entries.iter().map(|entry| (self.form_for(store, entry), *entry)).collect();
        let lathe = self.dialect.is_lathe();
        let share_a_block = |a: &(Option<&NumberedRange<DataKind>>, TableEntry),
                             b: &(Option<&NumberedRange<DataKind>>, TableEntry)| {
            a.0.map(std::ptr::from_ref) == b.0.map(std::ptr::from_ref)
                && (a.1.is_incremental == b.1.is_incremental || lathe)
        };
        for same in forms.chunk_by(share_a_block) {
            match same[0].0 {
                Some(form) => self.store_entries(store, form, same.iter().map(|(_, entry)| *entry)),
                None if store.table == OffsetTable::WorkOffset => {
                    self.refuse("set this work offset from a program", "set it on the control, or use G52 or G92")
                }
                None => same.iter().for_each(|(_, entry)| self.drop_tool_entry(store.table, entry)),
            }
        }
    }

    /// Where the target has no such table, a size is in the text already, and a wear of nothing is what it has anyway.
    fn drop_tool_entry(&mut self, table: OffsetTable, entry: &TableEntry) {
        let is_idle = match table {
            OffsetTable::Wear => entry.value == 0.0 && !self.dialect.has_wear_table(),
            _ => !self.dialect.has_tool_table(),
        };
        if is_idle && !(entry.is_incremental && entry.value != 0.0) {
            self.note_change(Change::ToolTableWritesDropped);
        } else {
            let what = if table == OffsetTable::Wear { "wear" } else { "size" };
            self.refuse(
                &format!("change this {what} of a tool from a program"),
                "remove the block, and make the change on the control",
            );
        }
    }

    /// On another control, a variable of the same number may hold anything, such as a probe's calibration.
    pub(super) fn lasting(&mut self, lasting: PersistentVariable) {
        if lasting.depends_on_machine || !self.options.same_control {
            return self.log.left_behind.push((lasting, self.origin.location));
        }
        self.flush_modes();
        let value = lasting.value.map_or(Expr::Vacant, |value| Expr::Number(to_eight_figures(value)));
        self.add_line(Instruction::assign(Expr::target_variable(lasting.id), value));
    }

    fn store_home(&mut self, point: u32) {
        self.flush_modes();
        self.draft.code =
            self.dialect.g.find_by(|meaning| meaning.kind == G::StoreHome && meaning.number() == Some(point));
        match self.draft.code {
            Some(_) => self.line(TemplateEvent::Other),
            None => self.refuse("set a reference point from a program", "set it on the control"),
        }
    }

    fn form_for(&self, store: &TableWrite, entry: &TableEntry) -> Option<&'a NumberedRange<DataKind>> {
        let kind = match (store.table, store.measured_at) {
            (OffsetTable::WorkOffset, None) => DataKind::WorkOffset,
            (OffsetTable::WorkOffset, Some(_)) => DataKind::WorkOffsetHere,
            (OffsetTable::Wear, _) => DataKind::Wear,
            _ => DataKind::Geometry,
        };
        if !self.has(G::SetData) || (store.row == 0 && self.dialect.rules.offsets.zero_is_active_offset) {
            return None;
        }
        let fits = |form: &&NumberedRange<DataKind>| {
            let has_column = form.meaning.column().is_none_or(|column| column == entry.column);
            form.meaning.kind == kind && has_column && row_word(form, store.row).is_some()
        };
        let keeps_short_form = store.is_short_form && self.options.same_control;
        self.dialect
            .data
            .iter()
            .filter(fits)
            .max_by_key(|form| (keeps_short_form && form.l_word.is_none(), form.l_word))
    }

    fn store_entries(
        &mut self,
        store: &TableWrite,
        form: &NumberedRange<DataKind>,
        entries: impl Iterator<Item = TableEntry>,
    ) {
        let lathe = self.dialect.is_lathe();
        let (mut values, mut axes, mut relative, mut others) = ([0.0; 6], Axes::NONE, Axes::NONE, Vec::new());
        for TableEntry { column, mut value, is_incremental: adds } in entries {
            let can_add =
                if lathe { column < RADIUS_COLUMN } else { self.dialect.rules.offsets.g10_follows_distance_mode };
            if adds && can_add {
                relative |= if lathe { Axes::of(column.min(Z)) } else { Axes::ALL };
            } else if adds {
                let Some(sum) = self.offsets.known_value(store.table, store.row, column) else {
                    let what = match column {
                        _ if store.table == OffsetTable::WorkOffset => "a work offset",
                        RADIUS_COLUMN => "a tool's radius",
                        _ => "a tool's offset",
                    };
                    return self.refuse(
                        &format!("add to {what} with G10, and its old value is not known"),
                        "write the whole value",
                    );
                };
                self.symbols.need_numbers(WordQuantity::is_geometric);
                value = sum;
            }
            match column {
                TIP_COLUMN => others.push(DraftWord::Value(Role::Tip, value)),
                _ if column == RADIUS_COLUMN || form.meaning.column().is_some() => {
                    others.insert(0, DraftWord::Value(Role::DataValue, value))
                }
                axis => {
                    values[axis] = value;
                    axes |= Axes::of(axis);
                }
            }
        }
        self.flush_modes();
        self.command(G::SetData);
        self.draft.words.extend(form.l_word.map(|l| DraftWord::Value(Role::DataForm, f64::from(l))));
        self.draft.set(Role::DataRow, f64::from(row_word(form, store.row).unwrap_or(0)));
        self.still_axis_words(&values, axes, relative);
        self.draft.words.extend(others);
        self.line(TemplateEvent::Other);
    }

    pub(super) fn stroke_limit(&mut self, limit: Option<&StrokeLimit>) {
        self.flush_modes();
        let Some(limit) = limit else {
            if self.command(G::StrokeLimitOff) {
                self.line(TemplateEvent::Other);
            }
            return;
        };
        let same_sense =
            limit.forbids_inside == (self.dialect.parameters.stroke_limit_forbidden_side == ForbiddenSide::Inside);
        if !(same_sense && self.command(G::StrokeLimitOn)) {
            return self.refuse(
                "set this stroke limit (work envelope)",
                "remove it from the source, or set `fence_forbids` to match",
            );
        }
        let axes = Axes::matching(|axis| axis <= Z && limit.max[axis] < f64::MAX);
        for axis in axes.iter() {
            let ticks = (limit.max[axis] * self.formatter.ticks_per_unit(axis)).round();
            self.draft.words.push(DraftWord::Axis { axis, ticks, by_increment_letter: false });
        }
        self.draft.words.extend(axes.iter().map(|axis| DraftWord::Value(Role::LIMIT[axis], limit.min[axis])));
        self.line(TemplateEvent::Other);
    }
}
