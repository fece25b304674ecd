//! The values of expressions. A value remembers if it rests on something that only the machine knows.

use std::cmp::Ordering;

use super::Interpreter;
use super::variables::{Target, Value};
use crate::diagnostic::{Cause, Fault, error, figure, warning};
use crate::dialect::{Vacancy, Variable};
use crate::gcode::{Expression, Function, Operator};
use crate::toolpath::{RADIUS, TIP, Table, X, Y, Z};

fn truth(holds: bool) -> f64 {
    f64::from(u8::from(holds))
}

impl Interpreter<'_> {
    /// A value that steers the tool or the program, so that any doubt in it is reported.
    pub(super) fn settled(&mut self, expression: &Expression) -> Result<Value, Fault> {
        let value = self.evaluate(expression)?;
        self.report_doubt(value);
        Ok(value)
    }

    pub(super) fn report_doubt(&mut self, value: Value) {
        let Some(id) = value.doubt else { return };
        self.flow.doubted = true;
        let never_set =
            self.dialect.variable(id).is_some_and(|span| matches!(span.meaning.is, Variable::Local | Variable::Common));
        let why = if never_set { "which the program never set" } else { "which only the running machine knows" };
        let hint = format!("give its value in the machine file, under [variables]: \"{id}\" = 0.0");
        self.report(warning(Cause::UnknownValue, format!("this rests on {id}, {why}")).hint(hint));
    }

    pub(super) fn evaluate(&mut self, expression: &Expression) -> Result<Value, Fault> {
        let value = match expression {
            Expression::Number(number) => Value::of(*number),
            Expression::Text => Value::of(0.0),
            Expression::Variable(reference) => {
                let target = self.resolve(reference)?;
                self.read(&target)?
            }
            Expression::Negated(inner) => {
                self.evaluate(inner).map(|value| Value { number: 0.0 - value.number, ..value })?
            }
            Expression::Not(inner) => self.evaluate(inner).map(|value| value.becomes(truth(value.number == 0.0)))?,
            Expression::Binary(operator, sides) => {
                let (left, right) = (self.evaluate(&sides[0])?, self.evaluate(&sides[1])?);
                let doubt = left.doubt.or(right.doubt);
                // What is not known must not raise an alarm that the machine would not.
                let number = self.operate(*operator, left, right).or_else(|fault| doubt.map(|_| 0.0).ok_or(fault))?;
                Value { number, vacant: false, doubt }
            }
            Expression::Call(Function::Exists, arguments) => match &arguments[..] {
                [Expression::Variable(reference)] => {
                    let target = self.resolve(reference)?;
                    Value::of(truth(matches!(target, Target::Named(_)) && self.read(&target).is_ok()))
                }
                _ => return Err(error(Cause::BadExpression, "EXISTS takes a named parameter")),
            },
            Expression::Call(function, arguments) => {
                let mut values = [Value::of(0.0); 2];
                for (slot, argument) in values.iter_mut().zip(arguments) {
                    *slot = self.evaluate(argument)?;
                }
                let doubt = values[0].doubt.or(values[1].doubt);
                let found = self.apply(*function, values[0].number, (arguments.len() > 1).then_some(values[1].number));
                found
                    .map(|value| Value { doubt: value.doubt.or(doubt), ..value })
                    .or_else(|fault| doubt.map(|_| Value { doubt, ..Value::of(0.0) }).ok_or(fault))?
            }
        };
        if value.number.abs() < 1e47 {
            Ok(value)
        } else {
            Err(error(Cause::BadExpression, "a result is too large, or is no number"))
        }
    }

    fn operate(&self, operator: Operator, left: Value, right: Value) -> Result<f64, Fault> {
        let (a, b) = (left.number, right.number);
        let vacancy_differs = left.vacant != right.vacant && self.dialect.rules.macros.vacancy == Vacancy::DropsWord;
        let bits = |combine: fn(i64, i64) -> i64| combine(a.round() as i64, b.round() as i64) as f64;
        Ok(match operator {
            Operator::Divide | Operator::Remainder | Operator::Modulo if b == 0.0 => {
                return Err(error(Cause::BadExpression, "a division by zero"));
            }
            Operator::Power => a.powf(b),
            Operator::Times => a * b,
            Operator::Divide => a / b,
            Operator::Remainder => a % b,
            Operator::Modulo => a.rem_euclid(b),
            Operator::Plus => a + b,
            Operator::Minus => a - b,
            Operator::Compare { order: Ordering::Equal, negated, .. } if vacancy_differs => truth(negated),
            Operator::Compare { order, negated, slack } => {
                let found = if (a - b).abs() <= slack { Ordering::Equal } else { a.total_cmp(&b) };
                truth((found == order) != negated)
            }
            Operator::BitAnd => bits(|a, b| a & b),
            Operator::BitOr => bits(|a, b| a | b),
            Operator::BitXor => bits(|a, b| a ^ b),
            Operator::And => truth(a != 0.0 && b != 0.0),
            Operator::Or => truth(a != 0.0 || b != 0.0),
            Operator::Xor => truth((a != 0.0) != (b != 0.0)),
        })
    }

    fn apply(&mut self, function: Function, a: f64, second: Option<f64>) -> Result<Value, Fault> {
        let b = second.unwrap_or(0.0);
        // A sum such as 0.1 * 30 is whole on a control, and must not be rounded up or down from just beside it.
        let snapped = if (a - a.round()).abs() < 1e-9 { a.round() } else { a };
        let number = match function {
            Function::Sin => a.to_radians().sin(),
            Function::Cos => a.to_radians().cos(),
            Function::Tan => a.to_radians().tan(),
            Function::Asin => snapped.asin().to_degrees(),
            Function::Acos => snapped.acos().to_degrees(),
            Function::Atan => a.atan().to_degrees(),
            Function::AtanFullTurn => a.atan2(b).to_degrees().rem_euclid(360.0),
            Function::AtanHalfTurns => a.atan2(b).to_degrees(),
            Function::AtanAdjacentFirst => b.atan2(a).to_degrees(),
            Function::Sqrt => snapped.sqrt(),
            Function::Abs => a.abs(),
            Function::Round => a.round(),
            Function::Floor => a.floor(),
            Function::Ceil => a.ceil(),
            Function::Trunc => snapped.trunc(),
            Function::AwayFromZero => snapped.abs().ceil().copysign(a),
            Function::Ln => a.ln(),
            Function::Exp => a.exp(),
            Function::Pow => a.powf(b),
            Function::Bit => ((a.round() as i64) >> (b as u32).min(63) & 1) as f64,
            Function::Bin => format!("{:x}", a as u64).parse().unwrap_or(f64::NAN),
            Function::Bcd => u64::from_str_radix(&(a as u64).to_string(), 16).map_or(f64::NAN, |packed| packed as f64),
            Function::Get => {
                use Table::{Geometry, Wear};
                let columns = [
                    (Wear, X),
                    (Wear, Z),
                    (Wear, RADIUS),
                    (Geometry, X),
                    (Geometry, Z),
                    (Geometry, RADIUS),
                    (Geometry, TIP),
                    (Wear, Y),
                    (Geometry, Y),
                ];
                let (table, column) = *columns
                    .get((a as usize).wrapping_sub(1))
                    .ok_or_else(|| error(Cause::BadExpression, "GET takes a kind from 1 to 9"))?;
                return Ok(self.table_value(table, b as u32, column, crate::dialect::VariableId(0)));
            }
            Function::Pi => std::f64::consts::PI,
            Function::True => 1.0,
            Function::False | Function::Exists => 0.0,
        };
        let undefined = || {
            error(
                Cause::BadExpression,
                format!("{} of {} has no value", format!("{function:?}").to_uppercase(), figure(a)),
            )
        };
        Some(Value::of(number)).filter(|_| number.is_finite()).ok_or_else(undefined)
    }
}
