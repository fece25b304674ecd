//! Operators and functions on numbers.

use std::cmp::Ordering;

use super::value::Value;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::gcode::{Function, Operator};

/// A sum such as 0.1 * 30 is whole on a control, and must not be rounded up or down from just beside it.
const ROUNDING_NOISE: f64 = 1e-9;

pub fn truth(holds: bool) -> f64 {
    f64::from(u8::from(holds))
}

pub fn operate(operator: Operator, left: Value, right: Value) -> Result<f64, Box<Diagnostic>> {
    let (a, b) = (left.number, right.number);

    let bits = |combine: fn(i64, i64) -> i64| combine(a.round() as i64, b.round() as i64) as f64;
    Ok(match operator {
        Operator::Divide | Operator::Remainder | Operator::Modulo if b == 0.0 => {
            return Err(error(DiagnosticCode::BadExpression, "a division by zero"));
        }
        Operator::Power => a.powf(b),
        Operator::Times => a * b,
        Operator::Divide => a / b,
        Operator::Remainder => a % b,
        Operator::Modulo => a.rem_euclid(b),
        Operator::Plus => a + b,
        Operator::Minus => a - b,
        Operator::Compare { order: Ordering::Equal, negated, .. } if left.vacant != right.vacant => truth(negated),
        Operator::Compare { order, negated, tolerance: slack } => {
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

/// `b` is the second argument, of a function that has one.
pub fn apply(function: Function, a: f64, b: f64) -> Result<f64, Box<Diagnostic>> {
    let snapped = if (a - a.round()).abs() < ROUNDING_NOISE { a.round() } else { a };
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
        Function::Pi => std::f64::consts::PI,
        Function::True => 1.0,
        Function::False | Function::Exists | Function::Get => 0.0,
    };
    if number.is_finite() {
        return Ok(number);
    }
    let name = format!("{function:?}").to_uppercase();
    Err(error(DiagnosticCode::BadExpression, format!("{name} of {} has no value", format_number(a))))
}
