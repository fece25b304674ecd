//! Expressions as the target writes them, with the brackets that it needs and no others.

use super::routine::Expr;
use crate::dialect::{Dialect, ParenthesesUse};
use crate::gcode::{Function, Operator, function_spelling, operator_spelling};

pub struct ExpressionFormatter<'a> {
    pub target: &'a Dialect,
    /// The name of each variable.
    pub names: &'a [String],
}

/// How tightly the four operators bind that every control orders alike.
fn rank(operator: Operator) -> Option<u8> {
    match operator {
        Operator::Plus | Operator::Minus => Some(1),
        Operator::Times | Operator::Divide => Some(2),
        _ => None,
    }
}

/// Whether a side of an operation needs brackets.
fn needs_brackets(operator: Operator, side: &Expr, is_right: bool, target: &Dialect) -> bool {
    match side {
        Expr::Binary(inner, _) => match (rank(operator), rank(*inner)) {
            _ if target.output.brackets_everything => true,
            (Some(outer), Some(inner)) => inner < outer || (inner == outer && is_right),
            (None, Some(_)) => !matches!(operator, Operator::Compare { .. }),
            _ => true,
        },
        Expr::Negated(_) | Expr::Number(..0.0) => {
            operator == Operator::Power || (is_right && !matches!(operator, Operator::Compare { .. }))
        }
        // `ATAN[a]/[b]` is one function on some controls, and a division on others.
        Expr::Call(Function::Atan | Function::Atan2Unsigned | Function::Atan2Signed, _) => {
            rank(operator) == Some(2) || operator == Operator::Modulo
        }
        _ => false,
    }
}

/// How deep its brackets nest when it is written.
pub fn depth_of(value: &Expr, target: &Dialect) -> u32 {
    match value {
        Expr::Negated(inner) => depth_of(inner, target) + u32::from(!matches!(**inner, Expr::Var(_))),
        Expr::Binary(operator, sides) => (0..2)
            .map(|side| {
                depth_of(&sides[side], target) + u32::from(needs_brackets(*operator, &sides[side], side == 1, target))
            })
            .max()
            .unwrap_or(0),
        Expr::Call(_, arguments) => 1 + arguments.iter().map(|argument| depth_of(argument, target)).max().unwrap_or(0),
        _ => 0,
    }
}

/// With its point, and never an exponent.
pub fn number(value: f64) -> String {
    let text = format!("{:.10}", value + 0.0);
    text.trim_end_matches('0').to_owned()
}

impl ExpressionFormatter<'_> {
    pub fn bracketed(&self, value: &Expr) -> String {
        let inner = self.bare(value);
        if self.target.syntax.parentheses == ParenthesesUse::Arithmetic {
            format!("({inner})")
        } else {
            format!("[{inner}]")
        }
    }

    /// As it may follow a letter, or the `=` of a control that wants brackets there.
    pub fn operand(&self, value: &Expr) -> String {
        match value {
            Expr::Binary(..) | Expr::Call(..) => self.bracketed(value),
            _ => self.bare(value),
        }
    }

    pub fn bare(&self, value: &Expr) -> String {
        let syntax = &self.target.syntax;
        match value {
            Expr::Number(value) => number(*value),
            Expr::Var(var) => self.names[*var].clone(),
            Expr::Null => "#0".to_owned(),
            Expr::Negated(inner) if matches!(**inner, Expr::Var(_) | Expr::Number(0.0..)) => {
                format!("-{}", self.bare(inner))
            }
            Expr::Negated(inner) => format!("-{}", self.bracketed(inner)),
            Expr::Binary(operator, sides) => {
                let [left, right] =
                    [0, 1].map(|side| match needs_brackets(*operator, &sides[side], side == 1, self.target) {
                        true => self.bracketed(&sides[side]),
                        false => self.bare(&sides[side]),
                    });
                let sign = operator_spelling(*operator, syntax).unwrap_or_default();
                if sign.starts_with(char::is_alphabetic) {
                    format!("{left} {sign} {right}")
                } else {
                    format!("{left}{sign}{right}")
                }
            }
            Expr::Call(function, arguments) => {
                let name = function_spelling(*function, syntax).unwrap_or_default();
                let parts: Vec<String> = arguments.iter().map(|argument| self.bracketed(argument)).collect();
                match (function, &parts[..]) {
                    (Function::Atan2Unsigned | Function::Atan2Signed, _) => format!("{name}{}", parts.join("/")),
                    (_, [first, second]) => format!("{name}{},{}", &first[..first.len() - 1], &second[1..]),
                    _ => format!("{name}{}", parts.concat()),
                }
            }
        }
    }
}
