//! G10: a program's writes to the control's tables and parameters.

use super::Interpreter;
use super::words::Words;
use crate::change::Change;
use crate::diagnostic::{Cause, Fault, error};
use crate::dialect::{Code, Data, Meaning};
use crate::toolpath::{AXIS_LETTERS, Action, Auxiliary, Axes, Entry, RADIUS, Store, TIP, Table};

impl Interpreter<'_> {
    pub(super) fn set_data(&mut self, code: Code, words: &mut Words) -> Result<(), Fault> {
        let (l, p) = (words.count(b'L', 99_999)?, words.count(b'P', 999_999)?);
        let spelt =
            |letter: char, number: Option<u32>| number.map_or(String::new(), |number| format!(" {letter}{number}"));
        let name = format!("{code}{}{}", spelt('L', l), spelt('P', p));
        let p = p.unwrap_or(0);
        let form = self.dialect.data.iter().find(|form| form.l == l && (form.first..=form.last).contains(&p));
        let form = form.ok_or_else(|| {
            error(Cause::Unsupported, format!("{name} is no form of {code} that ncport knows on {}", self.dialect.name))
        })?;
        let (meaning, mut row) = (&form.meaning, form.meaning.number().unwrap_or(1) + p - form.first);
        let table = match meaning.is {
            Data::WorkOffset | Data::WorkOffsetHere => Table::WorkOffset,
            Data::Geometry => Table::Geometry,
            Data::Wear => Table::Wear,
            Data::Parameter => return self.set_parameter(meaning, words),
            Data::Auxiliary => {
                self.emit(Action::Auxiliary(Box::new(Auxiliary {
                    code: name,
                    purpose: None,
                    words: words.take_rest(u32::MAX),
                })));
                return Ok(());
            }
        };
        // LinuxCNC and Grbl have no external offset. Their P0 is the active one.
        if self.dialect.rules.offsets.zero_is_active_offset && table == Table::WorkOffset && row == 0 {
            row = self.offsets.active;
        }
        let follows_mode = self.dialect.rules.offsets.data_follows_distance_mode;
        let adds = self.modes.incremental && follows_mode;
        let mut entries = Vec::new();
        if let Some(column) = meaning.column() {
            let value = self
                .length(words, b'R')
                .ok_or_else(|| error(Cause::MissingWord, format!("{name} needs its value as R")))?;
            entries.push(Entry { column, value, adds });
        } else if table != Table::WorkOffset {
            entries.extend(self.length(words, b'R').map(|value| Entry { column: RADIUS, value, adds }));
            if self.dialect.is_lathe() {
                entries.extend(self.length(words, b'C').map(|value| Entry { column: RADIUS, value, adds: true }));
            }
            entries.extend(words.count(b'Q', 9)?.map(|tip| Entry { column: TIP, value: f64::from(tip), adds: false }));
        } else if words.take(b'R').is_some_and(|angle| angle != 0.0) {
            return Err(error(Cause::Unsupported, "ncport cannot run a work offset that is rotated"));
        }
        let axes = self.axis_words(words)?;
        entries.extend(axes.given.iter().map(|column| Entry {
            column,
            value: axes.values[column],
            adds: axes.relative.has(column) && (follows_mode || !words.has(AXIS_LETTERS[column])),
        }));
        // A tip has no wear, so both forms set the same one.
        if let Some(index) = entries.iter().position(|entry| entry.column == TIP && table == Table::Wear) {
            self.store(Store { table: Table::Geometry, row, entries: vec![entries.remove(index)], here: None });
        }
        self.store(Store { table, row, entries, here: (meaning.is == Data::WorkOffsetHere).then_some(self.position) });
        Ok(())
    }

    pub(super) fn store(&mut self, store: Store) {
        let moves_origin = store.table == Table::WorkOffset && (store.row == 0 || store.row == self.offsets.active);
        let axes = Axes::matching(|axis| moves_origin && store.entries.iter().any(|entry| entry.column == axis));
        let fixes = store.here.is_some();
        if !store.entries.is_empty() {
            self.shift(Action::Store(Box::new(store)), axes);
        }
        if fixes {
            self.known |= axes;
        }
    }

    fn set_parameter(&mut self, meaning: &Meaning<Data>, words: &mut Words) -> Result<(), Fault> {
        let value = words
            .take(b'R')
            .filter(|value| *value >= 0.0)
            .ok_or_else(|| error(Cause::MissingWord, "a parameter needs its value as R, and not below 0"))?;
        let (parameters, length) = (&mut self.parameters, value * self.modes.units.millimetres());
        match meaning.arguments.first().map_or("", String::as_str) {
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
                return Err(error(Cause::Unsupported, format!("ncport cannot follow a program that sets `{other}`")));
            }
        }
        self.note_change(Change::Parameters);
        Ok(())
    }
}
