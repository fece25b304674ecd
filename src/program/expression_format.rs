//! Formats expressions in a control's syntax, with the brackets that it needs and no others.

use super::expression::Expr;
use crate::dialect::{Dialect, ParenthesesUse};
use crate::gcode::{Function, Operator, function_spelling, operator_spelling};

/// The precedence of the four operators that every control orders in the same way.
fn common_precedence(operator: Operator) -> Option<u8> {
    match operator {
        Operator::Plus | Operator::Minus => Some(1),
        Operator::Times | Operator::Divide => Some(2),
        _ => None,
    }
}

/// Whether an operand needs brackets. `side` is 0 for the left operand and 1 for the right.
fn needs_brackets(operator: Operator, operand: &Expr, side: usize, dialect: &Dialect) -> bool {
    let is_comparison = matches!(operator, Operator::Compare { .. });
    match operand {
        Expr::Binary(..) if dialect.output.brackets_everything => true,
        Expr::Binary(inner, _) => match (common_precedence(operator), common_precedence(*inner)) {
            (Some(outer), Some(inner)) => inner < outer || (inner == outer && side == 1),
            (None, Some(_)) => !is_comparison,
            _ => true,
        },
        Expr::Negated(_) | Expr::Number(..0.0) => operator == Operator::Power || (side == 1 && !is_comparison),
        // `ATAN[a]/[b]` is one function on some controls, and a division on others.
        Expr::Call(Function::Atan | Function::Atan2Unsigned | Function::Atan2Signed, _) => {
            matches!(operator, Operator::Times | Operator::Divide | Operator::Modulo)
        }
        _ => false,
    }
}

/// Whether a minus sign can stand directly before the value.
fn can_follow_sign(value: &Expr) -> bool {
    matches!(value, Expr::Variable(_) | Expr::TargetVariable(..) | Expr::TargetName(_) | Expr::Number(0.0..))
}

/// How deeply the expression's brackets nest when it is printed.
pub fn bracket_depth(value: &Expr, dialect: &Dialect) -> u32 {
    let mut depth = 0;
    for (side, operand) in value.operands().iter().enumerate() {
        let is_bracketed = match value {
            Expr::Negated(_) => !can_follow_sign(operand),
            Expr::Binary(operator, _) => needs_brackets(*operator, operand, side, dialect),
            Expr::TargetVariable(..) => operand.as_number().is_none(),
            _ => true,
        };
        depth = depth.max(bracket_depth(operand, dialect) + u32::from(is_bracketed));
    }
    depth
}

/// Formats a number for an expression. It always has a decimal point, and never an exponent.
pub fn format_constant(value: f64) -> String {
    let rounded = (value * 1e10).round() / 1e10 + 0.0;
    let digits = if value.abs() < 1e5 { format!("{rounded:.10}") } else { format!("{value:.6}") };
    digits.trim_end_matches('0').to_owned()
}

pub fn format_bracketed(value: &Expr, dialect: &Dialect) -> String {
    let inner = format_expression(value, dialect);
    if dialect.syntax.parentheses == ParenthesesUse::Arithmetic { format!("({inner})") } else { format!("[{inner}]") }
}

/// Formats a value so that it can follow a word's letter.
pub fn format_operand(value: &Expr, dialect: &Dialect) -> String {
    match value {
        Expr::Binary(..) | Expr::Call(..) => format_bracketed(value, dialect),
        _ => format_expression(value, dialect),
    }
}

pub fn format_expression(value: &Expr, dialect: &Dialect) -> String {
    match value {
        Expr::Number(number) => format_constant(*number),
        Expr::Vacant => "#0".to_owned(),
        Expr::TargetVariable(prefix, number) => match number.as_number() {
            Some(number) => format!("{}{number}", char::from(*prefix)),
            None => format!("{}{}", char::from(*prefix), format_bracketed(number, dialect)),
        },
        Expr::TargetName(name) => format!("#<{name}>"),
        // These have been replaced before a program is printed. If one were left, the proof would fail to read it.
        Expr::Variable(_) | Expr::Indirect(..) | Expr::Control(_) => "#?".to_owned(),
        Expr::Negated(inner) if can_follow_sign(inner) => format!("-{}", format_expression(inner, dialect)),
        Expr::Negated(inner) => format!("-{}", format_bracketed(inner, dialect)),
        Expr::Binary(operator, operands) => {
            let [left, right] = [0, 1].map(|side| {
                if needs_brackets(*operator, &operands[side], side, dialect) {
                    format_bracketed(&operands[side], dialect)
                } else {
                    format_expression(&operands[side], dialect)
                }
            });
            let symbol = operator_spelling(*operator, &dialect.syntax).unwrap_or("?");
            let space = if symbol.starts_with(char::is_alphabetic) { " " } else { "" };
            [&left, space, symbol, space, &right].concat()
        }
        Expr::Call(function, arguments) => {
            let name = function_spelling(*function, &dialect.syntax).unwrap_or("?");
            let bracketed: Vec<String> = arguments.iter().map(|argument| format_bracketed(argument, dialect)).collect();
            match (function, &bracketed[..]) {
                (Function::Atan2Unsigned | Function::Atan2Signed, _) => format!("{name}{}", bracketed.join("/")),
                (_, [first, second]) => format!("{name}{},{}", &first[..first.len() - 1], &second[1..]),
                _ => format!("{name}{}", bracketed.concat()),
            }
        }
    }
}
