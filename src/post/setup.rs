//! Writes work offsets, shifts, tool lengths, compensation, and the control's tables.

use super::Writer;
use super::layout::Var;
use crate::change::Change;
use crate::diagnostic::{Cause, error};
use crate::dialect::{Data, Forbidden, G, LengthTakesEffect, Run};
use crate::toolpath::{
    AXIS_LETTERS, Action, Axes, Compensation, Entry, Feed, Length, Move, Position, RADIUS, Side, Size, Store,
    StrokeLimit, TIP, Table, Travel, X, Z, minus, plus,
};

impl Writer<'_> {
    pub(super) fn work_offset(&mut self, number: u32) {
        let (dialect, digits) = (self.dialect, usize::from(self.dialect.output.code_digits));
        if let Some(code) = dialect.g.find_by(|meaning| meaning.is == G::WorkOffset && meaning.number() == Some(number))
        {
            return self.layout.add(Var::Modes, &code.spelt(digits));
        }
        if number > 6 + dialect.rules.offsets.extended_offsets {
            return self
                .refuse(&format!("select a work offset number {number}"), "move the part to an offset that it has");
        }
        self.flush_modes();
        if !self.code(Var::Modes, G::ExtendedOffset) {
            self.code(Var::Modes, G::WorkOffset);
        }
        self.block(&format!("P{}", number - 6));
    }

    /// Writes a code with absolute axis words that move nothing.
    fn block_with_axes(&mut self, head: &str, values: &Position, axes: Axes, relative: Axes) {
        self.flush_modes();
        let (residual, folded) = (std::mem::take(&mut self.residual), std::mem::take(&mut self.folded));
        self.axis_words(
            &Move { given: axes, ..Move::new([0.0; 6], *values, Travel::Rapid, Feed::default()) },
            relative,
        );
        (self.residual, self.folded) = (residual, folded);
        let words = self.layout.take(&[&Var::AXES[..], &[Var::R, Var::Q]].concat());
        self.block(&format!("{head} {words}"));
    }

    /// `before` is the sum of the program's own shifts before this one.
    pub(super) fn shift(&mut self, action: Action, before: Position) {
        self.end_holes();
        let change = minus(&self.offsets.programmed(), &before);
        let code = |writer: &Self, meaning: G| writer.g.get(&meaning).cloned();
        let (to, axes) = match action {
            Action::LocalOffset { to, axes, undoes_position } => {
                let clashes = self.written.position_set
                    && undoes_position != self.dialect.rules.offsets.local_offset_undoes_position;
                match code(self, G::LocalOffset)
                    .filter(|_| !clashes && self.folded[..Z] == [0.0; 2] && self.folded[Z] == self.folded_length)
                {
                    Some(code) => self.block_with_axes(&code, &to, axes, Axes::NONE),
                    None => {
                        self.folded = plus(&self.folded, &change);
                        self.note_change(Change::LocalOffsets);
                    }
                }
                return;
            }
            Action::ClearShifts { .. } if self.g.contains_key(&G::ClearShifts) => {
                self.flush_modes();
                self.folded = std::array::from_fn(|axis| if axis == Z { self.folded_length } else { 0.0 });
                return self.block(&code(self, G::ClearShifts).unwrap_or_default());
            }
            Action::ClearShifts { to } => (to, Axes::differing(&change, &[0.0; 6])),
            Action::SetPosition { to, axes, .. } => (to, axes),
            _ => return,
        };
        if axes.has(Z) {
            self.state_length();
        }
        if axes.any() {
            self.written.position_set = true;
            let believed = plus(&plus(&to, &self.folded), &self.residual);
            self.block_with_axes(&code(self, G::SetPosition).unwrap_or_default(), &believed, axes, Axes::NONE);
        }
    }

    /// Controls differ in what G43 does with no Z, and agree on what it does with one. So it waits for a move of Z.
    pub(super) fn tool_length(&mut self, length: Option<Length>) {
        self.length_due = Some(length).filter(|_| length.is_some() || self.written.length.is_some());
        if self.dialect.rules.tools.length_takes_effect == LengthTakesEffect::AsShift
            && !self.dialect.rules.tools.registers_follow_tool
            || self.tag.skip.is_some()
        {
            self.state_length();
        }
    }

    /// The control has cancelled the length by itself, so it is due again.
    pub(super) fn lose_length(&mut self) {
        let lost = self.written.length.take();
        self.length_due = self.length_due.unwrap_or(lost).map(Some);
    }

    pub(super) fn state_length(&mut self) {
        let Some(length) = self.length_due.take() else { return };
        self.folded[Z] -= std::mem::take(&mut self.folded_length);
        self.written.length = length;
        let by_register = length.and_then(|length| match length.size {
            Size::Register(register) => Some((if length.negative { G::LengthMinus } else { G::LengthPlus }, register)),
            Size::Direct(_) => None,
        });
        if let Some((code, register)) = by_register.filter(|(code, _)| self.g.contains_key(code)) {
            // LinuxCNC refuses H beside D.
            if !self.layout.get(Var::D).is_empty() {
                self.flush_modes();
            }
            self.code(Var::Modes, code);
            return self
                .layout
                .set(Var::H, &format!("H{register:0digits$}", digits = usize::from(self.dialect.output.code_digits)));
        }
        if let Some((_, register)) =
            by_register.filter(|(_, register)| !self.offsets.knows(Size::Register(*register), Z))
        {
            let fact = format!("{} cannot look this tool length up, and H{register} is not known", self.dialect.name);
            let hint = format!(
                "give it in the machine file: [tools.{register}] length = 0.0 suits a tool that is touched off after each change"
            );
            return self.report(error(Cause::UnknownSize, fact).hint(hint));
        }
        let size = self.offsets.length(length);
        if let Some(code) = self.g.get(&G::DirectLength).filter(|_| length.is_some()).cloned() {
            self.flush_modes();
            self.note_change(Change::LengthsWrittenOut);
            return self.block(&format!("{code} {}", self.spelling.length('Z', size)));
        }
        self.code(Var::Modes, G::LengthOff);
        (self.folded[Z], self.folded_length) = (self.folded[Z] + size, size);
        if length.is_some() {
            self.note_change(Change::LengthsInCoordinates);
        }
        if !self.dialect.rules.tools.length_off_beside_motion {
            self.flush_modes();
        }
    }

    pub(super) fn compensation(&mut self, wanted: Option<Compensation>) {
        self.end_holes();
        let was_on = std::mem::replace(&mut self.written.compensating, wanted.is_some());
        if wanted.is_none()
            || (was_on && self.dialect.rules.compensation.forbidden_in_compensation.contains(&G::CompensationLeft))
        {
            self.flush_compensation();
            self.code(Var::Modes, G::CompensationOff);
        }
        let Some(Compensation { side, radius, plane }) = wanted else { return };
        self.flush_compensation();
        self.plane(plane);
        self.code(Var::Modes, if side == Side::Left { G::CompensationLeft } else { G::CompensationRight });
        if let (Size::Register(register), false) = (radius, self.dialect.is_lathe()) {
            self.layout
                .set(Var::D, &format!("D{register:0digits$}", digits = usize::from(self.dialect.output.code_digits)));
        }
    }

    /// One block cannot hold two codes of compensation.
    fn flush_compensation(&mut self) {
        let waiting =
            [G::CompensationOff, G::CompensationLeft, G::CompensationRight].iter().filter_map(|code| self.g.get(code));
        if waiting.into_iter().any(|code| self.layout.get(Var::Modes).split(' ').any(|word| word == code)) {
            self.flush_modes();
        }
    }

    pub(super) fn store(&mut self, store: &Store) {
        self.end_holes();
        let dialect = self.dialect;
        if store.table == Table::ReferencePoint {
            let code = dialect.g.find_by(|meaning| meaning.is == G::StoreHome && meaning.number() == Some(store.row));
            return match code {
                Some(code) => self.block(&code.to_string()),
                None => self.refuse("set a reference point from a program", "set it on the control"),
            };
        }
        let kind = match (store.table, store.here) {
            (Table::WorkOffset, None) => Data::WorkOffset,
            (Table::WorkOffset, Some(_)) => Data::WorkOffsetHere,
            (Table::Wear, _) => Data::Wear,
            _ => Data::Geometry,
        };
        let p = |form: &Run<Data>| {
            (store.row + form.first)
                .checked_sub(form.meaning.number().unwrap_or(1))
                .filter(|p| (form.first..=form.last).contains(p))
        };
        let usable = |form: &&Run<Data>| {
            form.meaning.is == kind
                && p(form).is_some()
                && !(store.row == 0 && dialect.rules.offsets.zero_is_active_offset)
                && self.g.contains_key(&G::SetData)
        };
        let form_for = |entry: &Entry| {
            dialect
                .data
                .iter()
                .filter(usable)
                .filter(|form| form.meaning.column().is_none_or(|column| column == entry.column))
                .max_by_key(|form| form.l)
        };
        let forms: Vec<_> = store.entries.iter().map(|entry| (form_for(entry), *entry)).collect();
        for same in forms.chunk_by(|a, b| {
            a.0.map(std::ptr::from_ref) == b.0.map(std::ptr::from_ref) && (a.1.adds == b.1.adds || dialect.is_lathe())
        }) {
            match same[0].0 {
                Some(form) => self.store_entries(
                    store,
                    form,
                    p(form).unwrap_or(0),
                    same.iter().map(|(_, entry)| *entry).collect(),
                ),
                None if store.table == Table::WorkOffset => {
                    self.refuse("set this work offset from a program", "set it on the control, or use G52 or G92")
                }
                None => self.note_change(Change::ToolTableWrites),
            }
        }
    }

    fn store_entries(&mut self, store: &Store, form: &Run<Data>, p: u32, mut entries: Vec<Entry>) {
        // Where an amount cannot be added, the sum is written. If that rests on an unknown value, the proof fails.
        let cannot_add = |entry: &Entry| {
            if self.dialect.is_lathe() {
                entry.column >= RADIUS
            } else {
                !self.dialect.rules.offsets.data_follows_distance_mode
            }
        };
        for entry in entries.iter_mut().filter(|entry| entry.adds && cannot_add(entry)) {
            (entry.value, entry.adds) = (self.offsets.value(store.table, store.row, entry.column), false);
        }
        self.flush_modes();
        let (mut values, mut axes, mut relative) = ([0.0; 6], Axes::NONE, Axes::NONE);
        for entry in entries {
            match entry.column {
                TIP => self.layout.set(Var::Q, &format!("Q{}", entry.value)),
                column if column == RADIUS || form.meaning.column().is_some() => {
                    self.layout.set(Var::R, &self.spelling.length('R', entry.value))
                }
                axis => (values[axis], axes) = (entry.value, axes | Axes::of(axis)),
            }
            relative |= if entry.adds { Axes::of(entry.column.min(Z)) } else { Axes::NONE };
        }
        let head = format!(
            "{} {} P{p}",
            self.g.get(&G::SetData).map_or("", String::as_str),
            form.l.map_or(String::new(), |l| format!("L{l}"))
        );
        let relative = if relative.any() && !self.dialect.is_lathe() { Axes::ALL } else { relative };
        self.block_with_axes(&head, &values, axes, relative);
    }

    pub(super) fn limit(&mut self, limit: Option<&StrokeLimit>) {
        self.flush_modes();
        let Some(limit) = limit else {
            return self.g.get(&G::StrokeLimitOff).cloned().into_iter().for_each(|code| self.block(&code));
        };
        let same_sense = limit.keeps_out == (self.dialect.parameters.fence_forbids == Forbidden::Inside);
        let Some(mut words) = self.g.get(&G::StrokeLimitOn).filter(|_| same_sense).cloned() else {
            return self.refuse("set this work envelope", "remove it from the source, or set `fence_forbids` to match");
        };
        for (letters, values) in [(&AXIS_LETTERS[..3], limit.high), (&b"IJK"[..], limit.low)] {
            for axis in (0..3).filter(|&axis| limit.high[axis] < f64::MAX) {
                words += &format!(
                    " {}",
                    self.spelling.length(
                        char::from(letters[axis]),
                        values[axis] * if axis == X { self.dialect.x_factor() } else { 1.0 }
                    )
                );
            }
        }
        self.block(&words);
    }
}
