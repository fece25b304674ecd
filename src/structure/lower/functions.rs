//! Writes each function in terms of those that the target has.

use super::comparisons::NOISE;
use super::expressions::{ExpressionLowering, Lowered, sign_of};
use crate::gcode::{Function, Operator, function_spelling};
use crate::program::{Expr, Instruction};

/// The range of an angle's result.
#[derive(Clone, Copy, PartialEq, Eq)]
enum AngleRange {
    From0To360,
    Signed,
}

fn is_never_negative(value: &Expr) -> bool {
    match value {
        Expr::Number(number) => *number >= 0.0,
        Expr::Call(function, _) => matches!(function, Function::Abs | Function::Sqrt),
        Expr::Binary(Operator::Plus | Operator::Times | Operator::Divide, operands) => {
            operands.iter().all(is_never_negative)
        }
        _ => false,
    }
}

impl ExpressionLowering<'_> {
    fn has_function(&self, function: Function) -> bool {
        function_spelling(function, &self.target.syntax).is_some()
    }

    /// `arguments` have been lowered.
    pub fn function(&mut self, function: Function, arguments: Vec<Expr>) -> Lowered {
        use Function::*;
        let rounds_as_meant = self.has_function(function) && self.target.output.rounds_negatives;
        Ok(match (function, &arguments[..]) {
            (Pow, [base, Expr::Number(2.0)]) => {
                let base = self.repeatable(base.clone());
                base.clone().binary(Operator::Times, base)
            }
            (Trunc | AwayFromZero, [value]) if !rounds_as_meant && self.target.output.stores_comparisons => {
                self.round_by_magnitude(function, value.clone())?
            }
            // On a control whose ATAN gives 0 to 360, these two may do so too.
            (Atan, [slope]) if self.has_function(Atan2Unsigned) => {
                self.angle([slope.clone(), Expr::ONE], AngleRange::Signed)?
            }
            (Asin, _) if self.has_function(Atan2Unsigned) => {
                let angle = self.set_aside(Expr::Call(function, arguments));
                self.add_if(angle.clone().greater_than(180.0), &angle, -360.0);
                angle
            }
            _ if self.has_function(function) && function != Atan2XFirst => Expr::Call(function, arguments),
            (Pow, [base, power]) if self.has(Operator::Power) => base.clone().binary(Operator::Power, power.clone()),
            (Pow, [base, Expr::Number(0.5)]) => base.clone().apply(Sqrt),
            (Pow, [base, power]) if self.has_function(Ln) => (power.clone() * base.clone().apply(Ln)).apply(Exp),
            (Floor, [value]) if self.has_function(Trunc) && is_never_negative(value) => Expr::Call(Trunc, arguments),
            (Floor | Ceil | AwayFromZero, [value]) if self.has_function(Trunc) => {
                self.round_by_truncating(function, value.clone())
            }
            (Atan, [slope]) => Expr::Call(Atan2Signed, vec![slope.clone(), Expr::ONE]),
            (Atan2XFirst, [x, y]) | (Atan2Signed, [y, x]) => self.angle([y.clone(), x.clone()], AngleRange::Signed)?,
            (Atan2Unsigned, [y, x]) => self.angle([y.clone(), x.clone()], AngleRange::From0To360)?,
            _ => return Err(self.lacks(&format!("the function {}", format!("{function:?}").to_uppercase()))),
        })
    }

    /// Rounds towards zero or away from it, on a control that does so only for a positive value.
    fn round_by_magnitude(&mut self, function: Function, value: Expr) -> Lowered {
        let is_exact = self.exact.is_exact(&value);
        let is_positive = is_never_negative(&value);
        let value = if is_positive { value } else { self.repeatable(value) };
        let magnitude = if is_positive { value.clone() } else { value.clone().apply(Function::Abs) };
        let (by_value, margin) =
            if function == Function::Trunc { (Function::Floor, NOISE) } else { (Function::Ceil, -NOISE) };
        let whole = if self.has_function(function) {
            magnitude.apply(function)
        } else {
            // A control that rounds by value also rounds 2.9999999999 down, where the source has exactly 3.
            self.function(by_value, vec![if is_exact { magnitude } else { magnitude + Expr::Number(margin) }])?
        };
        Ok(if is_positive { whole } else { whole * sign_of(value) })
    }

    fn round_by_truncating(&mut self, function: Function, value: Expr) -> Expr {
        let value = self.repeatable(value);
        let truncated = value.clone().apply(Function::Trunc);
        let whole = self.set_aside(truncated.clone());
        if function != Function::Ceil {
            self.add_if(whole.clone().greater_than(value.clone()), &whole, -1.0);
        }
        if function != Function::Floor {
            self.add_if(truncated.less_than(value), &whole, 1.0);
        }
        whole
    }

    /// The angle of a direction.
    fn angle(&mut self, [y, x]: [Expr; 2], range: AngleRange) -> Lowered {
        if self.has_function(Function::Atan2Signed) {
            let angle = Expr::Call(Function::Atan2Signed, vec![y, x]);
            return if range == AngleRange::Signed {
                Ok(angle)
            } else {
                self.operation(Operator::Modulo, [angle, Expr::Number(360.0)])
            };
        }
        let angle = if self.has_function(Function::Atan2Unsigned) {
            self.set_aside(Expr::Call(Function::Atan2Unsigned, vec![y, x]))
        } else {
            self.angle_from_slope([y, x])
        };
        match range {
            AngleRange::From0To360 => self.add_if(angle.clone().less_than(0.0), &angle, 360.0),
            AngleRange::Signed => self.add_if(angle.clone().greater_than(180.0), &angle, -360.0),
        }
        Ok(angle)
    }

    /// An angle from -90 to 270, for a control whose ATAN has one argument.
    fn angle_from_slope(&mut self, [y, x]: [Expr; 2]) -> Expr {
        let y = self.repeatable(y);
        let x = self.repeatable(x);
        let angle = self.set_aside(Expr::ZERO);
        let cases = [
            (y.clone().greater_than(0.0), Expr::Number(90.0)),
            (y.clone().less_than(0.0), Expr::Number(-90.0)),
            (
                x.clone().apply(Function::Abs).greater_than(0.0),
                y.binary(Operator::Divide, x.clone()).apply(Function::Atan),
            ),
        ];
        self.ahead.extend(cases.map(|(condition, value)| Instruction::assign_if(condition, angle.clone(), value)));
        self.add_if(x.less_than(0.0), &angle, 180.0);
        angle
    }
}
