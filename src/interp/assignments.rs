//! Runs assignments, both to a program's own variables and to system variables.

use super::evaluator::{MacroValue, SystemVariable, SystemVariables, VariableKey};
use super::interpreter::Interpreter;
use super::table_variables::{program_units_per_stored_unit, table_cell};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error, format_number, note};
use crate::dialect::VariableKind;
use crate::gcode::{Assignment, Expression, Operator, RawBlock, Word};
use crate::toolpath::{Action, Auxiliary, BlockOrigin, OffsetTable, PersistentVariable, Stop, TableEntry, TableWrite};

/// An assignment whose variable has been identified and whose value has been calculated.
struct EvaluatedAssignment {
    key: VariableKey,
    value: MacroValue,
    /// Whether `value` is to be added to a cell of an offset table, in place of replacing it.
    is_incremental: bool,
}

impl Interpreter<'_> {
    /// Runs the block's assignments, and fills `words` with its words and their values.
    ///
    /// Most controls apply each assignment at once. Some, such as LinuxCNC, first read every value in the block, so
    /// that `#1=5 X#1` uses the old value of #1.
    #[inline(never)]
    pub(super) fn assign_and_evaluate_words(
        &mut self,
        raw: &RawBlock,
        words: &mut Vec<Word>,
    ) -> Result<(), Box<Diagnostic>> {
        let mut deferred = Vec::new();
        for assignment in &raw.assignments {
            self.sequencer.mark_as_begun();
            self.executor.output.log.constructs.has_macro_statements = true;
            self.executor.note_change(Change::StatementsEvaluated);
            let evaluated = self.evaluate_assignment(assignment)?;
            if self.dialect.rules.macros.deferred_assignments {
                deferred.push(evaluated);
            } else {
                self.apply_assignment(evaluated, raw)?;
            }
        }
        self.evaluation().evaluate_words(raw, words)?;
        for evaluated in deferred {
            self.apply_assignment(evaluated, raw)?;
        }
        Ok(())
    }

    fn evaluate_assignment(&mut self, assignment: &Assignment) -> Result<EvaluatedAssignment, Box<Diagnostic>> {
        let key = self.evaluation().resolve(&assignment.target)?;
        let edited_expression = self.edited_value(&key).map(Expression::Number);
        let expression = edited_expression.as_ref().unwrap_or(&assignment.value);
        if let Some(increment) = self.evaluate_table_increment(&key, expression)? {
            return Ok(EvaluatedAssignment { key, value: increment, is_incremental: true });
        }
        let value = self.evaluation().evaluate(expression)?;
        Ok(EvaluatedAssignment { key, value, is_incremental: false })
    }

    /// If the assignment adds to or subtracts from a cell of an offset table, returns the amount.
    /// The effect of `#2001=#2001-0.01` is then known even though the tool's wear is not.
    fn evaluate_table_increment(
        &mut self,
        key: &VariableKey,
        expression: &Expression,
    ) -> Result<Option<MacroValue>, Box<Diagnostic>> {
        let Expression::Binary(operator @ (Operator::Plus | Operator::Minus), operands) = expression else {
            return Ok(None);
        };
        let [Expression::Variable(left_variable), amount] = operands.as_ref() else { return Ok(None) };
        let is_table_cell = self.evaluator.system_variable(key).and_then(table_cell).is_some();
        if !is_table_cell || self.evaluation().resolve(left_variable)? != *key {
            return Ok(None);
        }
        let amount = self.evaluation().evaluate(amount)?;
        let increment = if *operator == Operator::Plus { amount.number } else { -amount.number };
        Ok(Some(amount.derived(increment)))
    }

    fn apply_assignment(&mut self, assignment: EvaluatedAssignment, raw: &RawBlock) -> Result<(), Box<Diagnostic>> {
        let EvaluatedAssignment { key, value, is_incremental } = assignment;
        // `#<_value>` and `#<_value_returned>` are the only predefined names that a program can set.
        if let VariableKey::Named(name) = &key
            && !name.starts_with("_value")
            && self.evaluation().system.read_named(name).is_some()
        {
            let message = format!("#<{name}> is a system variable, and cannot be set");
            return Err(error(DiagnosticCode::BadVariable, message));
        }
        let location = self.location();
        let Some(variable) = self.evaluator.assign(key, value, location)? else { return Ok(()) };
        let Some((table, row, column)) = table_cell(variable) else {
            return self.set_system_variable(variable, value, raw);
        };

        if table == OffsetTable::WorkOffset {
            self.evaluator.warn_if_unknown(value);
        } else {
            self.note_if_unknown(variable, value);
        }
        let stored_value =
            value.number / program_units_per_stored_unit(column, self.dialect, self.executor.modal.units);
        let entries = vec![TableEntry { column, value: stored_value, is_incremental }];
        self.executor.write_table(TableWrite { table, row, entries, measured_at: None, is_short_form: false });
        Ok(())
    }

    /// Applies an assignment to a system variable that is not a cell of an offset table.
    fn set_system_variable(
        &mut self,
        variable: SystemVariable,
        value: MacroValue,
        raw: &RawBlock,
    ) -> Result<(), Box<Diagnostic>> {
        let id = variable.id;
        match variable.meaning.kind {
            VariableKind::Alarm => return Err(self.raise_alarm(value.number, raw)),
            VariableKind::Pause => self.executor.emit(Action::Stop(Stop::Pause)),
            VariableKind::Output => {
                self.note_if_unknown(variable, value);
                let words = format!("= {}", value.number);
                let output = Auxiliary { code: id.to_string(), words, ..Auxiliary::default() };
                self.executor.emit(Action::Auxiliary(Box::new(output)));
            }
            // A timer or a counter can be set, but it keeps running, so its value remains unknown.
            VariableKind::Input | VariableKind::Probe | VariableKind::ProbeTouched => {}
            VariableKind::Unsupported => {
                let message = format!("ncport cannot follow what {id} does to the path");
                return Err(error(DiagnosticCode::Unsupported, message));
            }
            _ => {
                let message = format!("{id} cannot be set on {}", self.dialect.name);
                return Err(error(DiagnosticCode::BadVariable, message));
            }
        }
        Ok(())
    }

    /// Stops the program for an assignment such as `#3000=1 (TOOL NOT FOUND)`, and returns the error to report.
    fn raise_alarm(&mut self, number: f64, raw: &RawBlock) -> Box<Diagnostic> {
        self.emit_persistent_variables();
        self.executor.emit(Action::Stop(Stop::Alarm(number as u32)));
        let mut message = format!("the program raises alarm {}", format_number(number));
        if let Some(&comment) = raw.comments.first() {
            message += &format!(": {}", self.comment_text(self.location().file, comment));
        }
        error(DiagnosticCode::Alarm, message)
    }

    /// Notes that a system variable is set from an unknown value. That is valid on the program's own control, but a
    /// port to another control cannot replace the value with a number.
    fn note_if_unknown(&mut self, variable: SystemVariable, value: MacroValue) {
        if let Some(source) = value.unknown_source {
            let message = format!("{} is set from {source}, which only the machine knows", variable.id);
            self.report(note(DiagnosticCode::UnknownValue, message));
        }
    }

    /// Emits the final value of each persistent variable that the program has set, at the line that set it last.
    pub(super) fn emit_persistent_variables(&mut self) {
        let current_origin = self.executor.output.origin;
        for (id, write) in std::mem::take(&mut self.evaluator.persistent_writes) {
            self.executor.output.origin = BlockOrigin::at(write.location);
            self.executor.emit(Action::PersistentVariable(PersistentVariable {
                id,
                value: if write.value.is_vacant { None } else { Some(write.value.number) },
                depends_on_machine: write.value.unknown_source.is_some(),
            }));
        }
        self.executor.output.origin = current_origin;
    }
}
