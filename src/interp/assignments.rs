//! Assignments, to a program's own variables and to the control's.

use super::evaluator::{System, SystemVariable, Target, Value};
use super::interpreter::Interpreter;
use super::system::{table_cell, unit_of};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, note};
use crate::dialect::VariableKind;
use crate::gcode::{Expression, Operator, RawBlock};
use crate::toolpath::{Action, Auxiliary, BlockOrigin, OffsetTable, PersistentVariable, Stop, TableEntry, TableWrite};

#[derive(Debug, Clone, Copy)]
pub struct NewValue {
    value: Value,
    /// It is added to what a table holds, whatever that is.
    adds: bool,
}

impl Interpreter<'_> {
    /// `#2001=#2001-0.01` changes the wear by an amount, so it needs no knowledge of the wear.
    pub(super) fn new_value(&mut self, target: &Target, expression: &Expression) -> Result<NewValue, Box<Diagnostic>> {
        if let Expression::Binary(operator @ (Operator::Plus | Operator::Minus), sides) = expression
            && let [Expression::Variable(first), amount] = &**sides
            && self.evaluator.system_variable(target).and_then(table_cell).is_some()
            && self.evaluation().resolve(first)? == *target
        {
            let amount = self.evaluation().evaluate(amount)?;
            let sign = if *operator == Operator::Plus { 1.0 } else { -1.0 };
            return Ok(NewValue { value: amount.becomes(sign * amount.number), adds: true });
        }
        Ok(NewValue { value: self.evaluation().evaluate(expression)?, adds: false })
    }

    pub(super) fn assign(&mut self, target: Target, new: NewValue, raw: &RawBlock) -> Result<(), Box<Diagnostic>> {
        let place = self.location();
        if let Target::Named(name) = &target
            && !name.starts_with("_value")
            && self.evaluation().system.named(name).is_some()
        {
            return Err(error(
                DiagnosticCode::BadVariable,
                format!("#<{name}> is the control's own, and cannot be set"),
            ));
        }
        let Some(variable) = self.evaluator.assign(target, new.value, place)? else { return Ok(()) };
        let (id, number) = (variable.id, new.value.number);
        match (variable.meaning.kind, table_cell(variable)) {
            (_, Some((table, row, column))) => {
                if table == OffsetTable::WorkOffset {
                    self.evaluator.rely_on(new.value);
                } else {
                    self.note_doubt(variable, new.value);
                }
                let value = number / unit_of(column, self.dialect, self.executor.modal.units);
                self.executor.write_table(TableWrite {
                    table,
                    row,
                    entries: vec![TableEntry { column, value, is_incremental: new.adds }],
                    measured_at: None,
                    is_short_form: false,
                });
            }
            (VariableKind::Alarm, _) => {
                self.emit_lasting_variables();
                self.executor.emit(Action::Stop(Stop::Alarm(number as u32)));
                let said = raw
                    .comments
                    .first()
                    .map_or(String::new(), |comment| format!(": {}", self.comment(place.file, *comment)));
                return Err(error(
                    DiagnosticCode::Alarm,
                    format!("the program raises alarm {}{said}", format_number(number)),
                ));
            }
            (VariableKind::Pause, _) => self.executor.emit(Action::Stop(Stop::Pause)),
            (VariableKind::Output, _) => {
                self.note_doubt(variable, new.value);
                let output = Auxiliary { code: id.to_string(), words: format!("= {number}"), ..Auxiliary::default() };
                self.executor.emit(Action::Auxiliary(Box::new(output)));
            }
            // A timer or a counter can be set, and runs on from there.
            (VariableKind::Input | VariableKind::Probe, _) => {}
            (VariableKind::Unsupported, _) => {
                return Err(error(
                    DiagnosticCode::Unsupported,
                    format!("ncport cannot follow what {id} does to the path"),
                ));
            }
            _ => {
                return Err(error(DiagnosticCode::BadVariable, format!("{id} cannot be set on {}", self.dialect.name)));
            }
        }
        Ok(())
    }

    /// Such a value is sound on its own control, but cannot be written out as a number.
    fn note_doubt(&mut self, variable: SystemVariable, value: Value) {
        if let Some(source) = value.doubt {
            self.report(note(
                DiagnosticCode::UnknownValue,
                format!("{} is set from {source}, which only the machine knows", variable.id),
            ));
        }
    }

    /// Says what the program leaves in the variables that outlast it, each at the line that set it last.
    pub(super) fn emit_lasting_variables(&mut self) {
        let tag = self.executor.output.origin;
        for (id, (value, place)) in std::mem::take(&mut self.evaluator.lasting) {
            self.executor.output.origin = BlockOrigin::at(place);
            let lasting = PersistentVariable {
                id,
                value: (!value.vacant).then_some(value.number),
                depends_on_machine: value.doubt.is_some(),
            };
            self.executor.emit(Action::PersistentVariable(lasting));
        }
        self.executor.output.origin = tag;
    }
}
