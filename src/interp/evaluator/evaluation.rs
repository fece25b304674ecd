//! Evaluates expressions, and the words of a block that contain them.

use super::arguments::argument_number;
use super::arithmetic::{apply_function, apply_operator};
use super::value::{MacroValue, SystemVariables, VariableKey, bool_to_number};
use super::variables::Evaluator;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::gcode::{Expression, Function, RawBlock, VariableReference, Word};
use crate::toolpath::{OffsetTable, RADIUS_COLUMN, TIP_COLUMN, VariableId, X, Y, Z};

/// Every result must be smaller than this. It is Fanuc's limit, which is the lowest that any control states.
const MAX_MAGNITUDE: f64 = 1e47;
/// The number in `#[..]` is rounded down, unless it is this close to the next whole number.
const VARIABLE_NUMBER_TOLERANCE: f64 = 1e-6;
/// The table and column that LNC's `GET[kind,row]` reads, for each kind from 1 to 9.
const GET_FUNCTION_COLUMNS: [(OffsetTable, usize); 9] = [
    (OffsetTable::Wear, X),
    (OffsetTable::Wear, Z),
    (OffsetTable::Wear, RADIUS_COLUMN),
    (OffsetTable::Geometry, X),
    (OffsetTable::Geometry, Z),
    (OffsetTable::Geometry, RADIUS_COLUMN),
    (OffsetTable::Geometry, TIP_COLUMN),
    (OffsetTable::Wear, Y),
    (OffsetTable::Geometry, Y),
];

/// Everything that an expression can read: the program's variables, and the current state of the control.
pub struct Evaluation<'e, 'a, S> {
    pub evaluator: &'e mut Evaluator<'a>,
    pub system: S,
}

impl<S: SystemVariables> Evaluation<'_, '_, S> {
    pub fn evaluate(&mut self, expression: &Expression) -> Result<MacroValue, Box<Diagnostic>> {
        let value = match expression {
            Expression::Number(number) => MacroValue::known(*number),
            Expression::Text => MacroValue::known(0.0),
            Expression::Variable(reference) => {
                let key = self.resolve(reference)?;
                self.evaluator.read(&key, &self.system)?
            }
            Expression::Negated(operand) => {
                // A vacant value stays vacant, so that `X-#1` is dropped like `X#1`. Subtracting avoids a negative zero.
                let value = self.evaluate(operand)?;
                MacroValue { number: 0.0 - value.number, ..value }
            }
            Expression::Not(operand) => {
                let value = self.evaluate(operand)?;
                value.derived(bool_to_number(value.number == 0.0))
            }
            Expression::Binary(operator, operands) => {
                let left = self.evaluate(&operands[0])?;
                let right = self.evaluate(&operands[1])?;
                let result = apply_operator(*operator, left, right).map(MacroValue::known);
                inherit_unknown_source(result, left, right)?
            }
            Expression::Call(Function::Exists, arguments) => self.evaluate_exists(arguments)?,
            Expression::Call(function, arguments) => self.evaluate_function(*function, arguments)?,
        };
        if value.number.abs() < MAX_MAGNITUDE {
            Ok(value)
        } else {
            Err(error(DiagnosticCode::BadExpression, "a result is too large, or is not a number"))
        }
    }

    /// Evaluates an expression that decides where the tool goes or which block runs, and warns if it is not known.
    pub fn evaluate_and_warn_if_unknown(&mut self, expression: &Expression) -> Result<MacroValue, Box<Diagnostic>> {
        let value = self.evaluate(expression)?;
        self.evaluator.warn_if_unknown(value);
        Ok(value)
    }

    /// Fills `evaluated` with the block's words and their values. A word whose value is vacant is left out.
    pub fn evaluate_words(&mut self, block: &RawBlock, evaluated: &mut Vec<Word>) -> Result<(), Box<Diagnostic>> {
        evaluated.clear();
        for mut word in block.words.iter().copied() {
            if let Some(index) = word.letter_expression {
                let ascii_code = self.evaluate_part_of_word(block, index, &word)?.number;
                word.letter = ascii_code as u8;
                if !word.letter.is_ascii_uppercase() {
                    return Err(error(
                        DiagnosticCode::BadWord,
                        format!("${} is not the code of a letter", format_number(ascii_code)),
                    ));
                }
            }
            if let Some(index) = word.expression {
                let value = self.evaluate_part_of_word(block, index, &word)?;
                if value.is_vacant {
                    continue;
                }
                word.value = value.number;
            }
            evaluated.push(word);
        }
        Ok(())
    }

    /// Evaluates the block's expression at `index`, and places any error at `word`.
    fn evaluate_part_of_word(
        &mut self,
        block: &RawBlock,
        index: u16,
        word: &Word,
    ) -> Result<MacroValue, Box<Diagnostic>> {
        let expression = &block.expressions[usize::from(index)];
        self.evaluate_and_warn_if_unknown(expression).map_err(|diagnostic| diagnostic.at_span(word.span))
    }

    /// Finds out which variable a reference means, evaluating the number of one such as `#[#1+100]`.
    pub fn resolve(&mut self, reference: &VariableReference) -> Result<VariableKey, Box<Diagnostic>> {
        match reference {
            VariableReference::Named(name) => Ok(VariableKey::Named(name.clone())),
            VariableReference::Argument(letter) => {
                // A letter that cannot be an argument gets a negative number, which no variable has.
                let order = self.evaluator.dialect.rules.macros.arguments;
                numbered_key(b'#', argument_number(*letter, order).map_or(-1.0, f64::from))
            }
            VariableReference::Numbered { mark, number } => {
                numbered_key(*mark, self.evaluate_and_warn_if_unknown(number)?.number)
            }
        }
    }

    fn evaluate_function(
        &mut self,
        function: Function,
        arguments: &[Expression],
    ) -> Result<MacroValue, Box<Diagnostic>> {
        let first = self.evaluate_or_zero(arguments.first())?;
        let second = self.evaluate_or_zero(arguments.get(1))?;
        let result = if function == Function::Get {
            self.read_tool_table(first.number, second.number)
        } else {
            // A control that overlooks a rounding error when it compares does so when it rounds too.
            let is_nearly_whole =
                (first.number - first.number.round()).abs() <= self.evaluator.dialect.syntax.order_within;
            let is_rounded = matches!(function, Function::Floor | Function::Ceil) && is_nearly_whole;
            apply_function(function, if is_rounded { first.number.round() } else { first.number }, second.number)
                .map(MacroValue::known)
        };
        inherit_unknown_source(result, first, second)
    }

    fn evaluate_or_zero(&mut self, expression: Option<&Expression>) -> Result<MacroValue, Box<Diagnostic>> {
        match expression {
            Some(expression) => self.evaluate(expression),
            None => Ok(MacroValue::known(0.0)),
        }
    }

    /// Evaluates LinuxCNC's `EXISTS[#<name>]`.
    fn evaluate_exists(&mut self, arguments: &[Expression]) -> Result<MacroValue, Box<Diagnostic>> {
        let [Expression::Variable(reference)] = arguments else {
            return Err(error(DiagnosticCode::BadExpression, "EXISTS takes a named parameter"));
        };
        let key = self.resolve(reference)?;
        let exists = matches!(key, VariableKey::Named(_)) && self.evaluator.read(&key, &self.system).is_ok();
        Ok(MacroValue::from_bool(exists))
    }

    /// Evaluates LNC's `GET[kind,row]`.
    fn read_tool_table(&self, kind: f64, row: f64) -> Result<MacroValue, Box<Diagnostic>> {
        let index = (kind as usize).checked_sub(1);
        let Some(&(table, column)) = index.and_then(|index| GET_FUNCTION_COLUMNS.get(index)) else {
            return Err(error(DiagnosticCode::BadExpression, "GET takes a kind from 1 to 9"));
        };
        Ok(self.system.read_table(table, row as u32, column))
    }
}

/// The key of the variable with this prefix, such as `#`, and this number.
fn numbered_key(prefix: u8, number: f64) -> Result<VariableKey, Box<Diagnostic>> {
    match VariableId::new(prefix, (number + VARIABLE_NUMBER_TOLERANCE) as u32) {
        Some(id) if number >= 0.0 => Ok(VariableKey::Numbered(id)),
        _ => {
            let message = format!("{}{} is not a valid variable", char::from(prefix), format_number(number));
            Err(error(DiagnosticCode::BadVariable, message))
        }
    }
}

/// Marks a result as unknown if either of its operands is.
///
/// An error such as a division by zero is then dropped, and the result is 0. The error came from an assumed value, so
/// the real machine might not have it.
fn inherit_unknown_source(
    result: Result<MacroValue, Box<Diagnostic>>,
    first: MacroValue,
    second: MacroValue,
) -> Result<MacroValue, Box<Diagnostic>> {
    let Some(source) = first.unknown_source.or(second.unknown_source) else { return result };
    match result {
        Ok(value) => Ok(MacroValue { unknown_source: value.unknown_source.or(Some(source)), ..value }),
        Err(_) => Ok(MacroValue::assumed(0.0, source)),
    }
}
