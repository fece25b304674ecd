//! The values of expressions and of a block's words.

use super::arithmetic::{apply, operate, truth};
use super::value::{System, Target, Value};
use super::variables::{Evaluator, argument_number};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::gcode::{Expression, Function, RawBlock, VariableReference, Word};
use crate::toolpath::{OffsetTable, RADIUS_COLUMN, TIP_COLUMN, VariableId, X, Y, Z};

/// Fanuc's limit, which is the lowest that a control states.
const LARGEST: f64 = 1e47;
/// How far below a whole number a computed variable's number may fall.
const NEARLY_WHOLE: f64 = 1e-6;

/// The evaluator, with the control as it stands now.
pub struct Evaluation<'e, 'a, S> {
    pub evaluator: &'e mut Evaluator<'a>,
    pub system: S,
}

impl<S: System> Evaluation<'_, '_, S> {
    /// A value that steers the tool or the program, so that any doubt in it is reported.
    pub fn settled(&mut self, expression: &Expression) -> Result<Value, Box<Diagnostic>> {
        let value = self.evaluate(expression)?;
        self.evaluator.rely_on(value);
        Ok(value)
    }

    /// The block's words with their values. A vacant variable drops its word.
    pub fn words(&mut self, block: &RawBlock, out: &mut Vec<Word>) -> Result<(), Box<Diagnostic>> {
        out.clear();
        for mut word in block.words.iter().copied() {
            let mut value_of = |index: u16| {
                self.settled(&block.expressions[usize::from(index)]).map_err(|fault| fault.at_span(word.span))
            };
            if let Some(index) = word.letter_expression {
                let code = value_of(index)?.number;
                let letter = Some(code as u8).filter(u8::is_ascii_uppercase);
                word.letter = letter
                    .ok_or_else(|| error(DiagnosticCode::BadWord, format!("${} is no letter", format_number(code))))?;
            }
            match word.expression.map(value_of).transpose()? {
                Some(value) if value.vacant => {}
                Some(value) => out.push(Word { value: value.number, ..word }),
                None => out.push(word),
            }
        }
        Ok(())
    }

    pub fn resolve(&mut self, reference: &VariableReference) -> Result<Target, Box<Diagnostic>> {
        let order = self.evaluator.dialect.rules.macros.arguments;
        let (mark, number) = match reference {
            VariableReference::Named(name) => return Ok(Target::Named(name.clone())),
            VariableReference::Argument(letter) => (b'#', argument_number(*letter, order).map_or(-1.0, f64::from)),
            VariableReference::Numbered { mark, number } => (*mark, self.settled(number)?.number),
        };
        match VariableId::new(mark, (number + NEARLY_WHOLE) as u32) {
            Some(id) if number >= 0.0 => Ok(Target::Numbered(id)),
            _ => Err(error(
                DiagnosticCode::BadVariable,
                format!("{}{} is no variable", char::from(mark), format_number(number)),
            )),
        }
    }

    pub fn evaluate(&mut self, expression: &Expression) -> Result<Value, Box<Diagnostic>> {
        let value = match expression {
            Expression::Number(number) => Value::of(*number),
            Expression::Text => Value::of(0.0),
            Expression::Variable(reference) => {
                let target = self.resolve(reference)?;
                self.evaluator.read(&target, &self.system)?
            }
            Expression::Negated(inner) => {
                self.evaluate(inner).map(|value| Value { number: 0.0 - value.number, ..value })?
            }
            Expression::Not(inner) => self.evaluate(inner).map(|value| value.becomes(truth(value.number == 0.0)))?,
            Expression::Binary(operator, sides) => {
                let sides = [self.evaluate(&sides[0])?, self.evaluate(&sides[1])?];
                combined(sides, operate(*operator, sides[0], sides[1]).map(Value::of))?
            }
            Expression::Call(Function::Exists, arguments) => self.exists(arguments)?,
            Expression::Call(function, arguments) => {
                let mut values = [Value::of(0.0); 2];
                for (slot, argument) in values.iter_mut().zip(arguments) {
                    *slot = self.evaluate(argument)?;
                }
                let [a, b] = values.map(|value| value.number);
                combined(
                    values,
                    if *function == Function::Get {
                        self.tool_table(a, b)
                    } else {
                        apply(*function, a, b).map(Value::of)
                    },
                )?
            }
        };
        if value.number.abs() < LARGEST {
            Ok(value)
        } else {
            Err(error(DiagnosticCode::BadExpression, "a result is too large, or is no number"))
        }
    }

    fn exists(&mut self, arguments: &[Expression]) -> Result<Value, Box<Diagnostic>> {
        let [Expression::Variable(reference)] = arguments else {
            return Err(error(DiagnosticCode::BadExpression, "EXISTS takes a named parameter"));
        };
        let target = self.resolve(reference)?;
        Ok(Value::of(truth(matches!(target, Target::Named(_)) && self.evaluator.read(&target, &self.system).is_ok())))
    }

    /// LNC's GET, which numbers the columns from 1.
    fn tool_table(&self, kind: f64, row: f64) -> Result<Value, Box<Diagnostic>> {
        use OffsetTable::{Geometry, Wear};
        const COLUMNS: [(OffsetTable, usize); 9] = [
            (Wear, X),
            (Wear, Z),
            (Wear, RADIUS_COLUMN),
            (Geometry, X),
            (Geometry, Z),
            (Geometry, RADIUS_COLUMN),
            (Geometry, TIP_COLUMN),
            (Wear, Y),
            (Geometry, Y),
        ];
        let found = COLUMNS.get((kind as usize).wrapping_sub(1));
        let &(table, column) =
            found.ok_or_else(|| error(DiagnosticCode::BadExpression, "GET takes a kind from 1 to 9"))?;
        Ok(self.system.table(table, row as u32, column))
    }
}

/// A result, with the doubts of what it was made from. What is not known must not raise an alarm that the machine would not.
fn combined(parts: [Value; 2], result: Result<Value, Box<Diagnostic>>) -> Result<Value, Box<Diagnostic>> {
    let doubt = parts[0].doubt.or(parts[1].doubt);
    match result {
        Ok(value) => Ok(Value { doubt: value.doubt.or(doubt), ..value }),
        Err(_) if doubt.is_some() => Ok(Value { doubt, ..Value::of(0.0) }),
        Err(fault) => Err(fault),
    }
}
