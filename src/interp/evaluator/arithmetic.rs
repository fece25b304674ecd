//! Applies operators and functions to numbers.

use std::cmp::Ordering;

use super::value::{MacroValue, bool_to_number};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::gcode::{Function, Operator};

/// A number this close to a whole number is treated as whole by the functions that are sensitive to the difference.
/// A product such as 0.1 * 30 is exactly 3 on a control, so `FUP` must not round it up to 4.
const ROUNDING_NOISE: f64 = 1e-9;
const HIGHEST_BIT: u32 = 63;

pub fn apply_operator(operator: Operator, left: MacroValue, right: MacroValue) -> Result<f64, Box<Diagnostic>> {
    let a = left.number;
    let b = right.number;
    let result = match operator {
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
        // For EQ and NE, a vacant value differs from every number, even 0. Other comparisons treat it as 0.
        Operator::Compare { order: Ordering::Equal, negated, .. } if left.is_vacant != right.is_vacant => {
            bool_to_number(negated)
        }
        Operator::Compare { order, negated, tolerance } => {
            let actual_order = if (a - b).abs() <= tolerance { Ordering::Equal } else { a.total_cmp(&b) };
            bool_to_number(if negated { actual_order != order } else { actual_order == order })
        }
        Operator::BitAnd => (to_integer(a) & to_integer(b)) as f64,
        Operator::BitOr => (to_integer(a) | to_integer(b)) as f64,
        Operator::BitXor => (to_integer(a) ^ to_integer(b)) as f64,
        Operator::And => bool_to_number(a != 0.0 && b != 0.0),
        Operator::Or => bool_to_number(a != 0.0 || b != 0.0),
        Operator::Xor => bool_to_number((a != 0.0) != (b != 0.0)),
    };
    Ok(result)
}

/// Applies a function to its first argument `a` and its second `b`. An argument that the function does not have is
/// ignored.
pub fn apply_function(function: Function, a: f64, b: f64) -> Result<f64, Box<Diagnostic>> {
    let a_without_noise = if (a - a.round()).abs() < ROUNDING_NOISE { a.round() } else { a };
    let result = match function {
        Function::Sin => a.to_radians().sin(),
        Function::Cos => a.to_radians().cos(),
        Function::Tan => a.to_radians().tan(),
        Function::Asin => a_without_noise.asin().to_degrees(),
        Function::Acos => a_without_noise.acos().to_degrees(),
        Function::Atan => a.atan().to_degrees(),
        Function::Atan2Unsigned => a.atan2(b).to_degrees().rem_euclid(360.0),
        Function::Atan2Signed => a.atan2(b).to_degrees(),
        Function::Atan2XFirst => b.atan2(a).to_degrees(),
        Function::Sqrt => a_without_noise.sqrt(),
        Function::Abs => a.abs(),
        Function::Round => a.round(),
        Function::Floor => a.floor(),
        Function::Ceil => a.ceil(),
        Function::Trunc => a_without_noise.trunc(),
        Function::AwayFromZero => a_without_noise.abs().ceil().copysign(a),
        Function::Ln => a.ln(),
        Function::Exp => a.exp(),
        Function::Pow => a.powf(b),
        Function::Bit => ((to_integer(a) >> (b as u32).min(HIGHEST_BIT)) & 1) as f64,
        Function::Bin => from_binary_coded_decimal(a),
        Function::Bcd => to_binary_coded_decimal(a),
        Function::Pi => std::f64::consts::PI,
        Function::True => 1.0,
        Function::False => 0.0,
        // These two need the variables and the tool table, so `Evaluation` handles them itself.
        Function::Exists | Function::Get => 0.0,
    };
    if !result.is_finite() {
        let name = format!("{function:?}").to_uppercase();
        return Err(error(DiagnosticCode::BadExpression, format!("{name} of {} is undefined", format_number(a))));
    }
    Ok(result)
}

fn to_integer(number: f64) -> i64 {
    number.round() as i64
}

/// Reads the hexadecimal digits of a number as decimal ones, so 0x25 gives 25. Returns NaN if a digit is above 9.
fn from_binary_coded_decimal(number: f64) -> f64 {
    format!("{:x}", number as u64).parse().unwrap_or(f64::NAN)
}

/// Reads the decimal digits of a number as hexadecimal ones, so 25 gives 0x25. Returns NaN if the result overflows.
fn to_binary_coded_decimal(number: f64) -> f64 {
    let decimal_digits = (number as u64).to_string();
    u64::from_str_radix(&decimal_digits, 16).map_or(f64::NAN, |packed| packed as f64)
}
