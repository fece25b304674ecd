//! Maps the way that a control writes an operator or a function to its meaning, and back.

use std::cmp::Ordering;

use super::expression::{Function, Operator};
use crate::dialect::{AtanForm, LogicOperands, OPERATOR_SPELLINGS, OperatorSymbol, Remainder, Rounding, Syntax};

/// The binary operator that a symbol means on this control. Returns `None` for `!`, which has only one operand.
pub fn operator_meaning(symbol: OperatorSymbol, syntax: &Syntax) -> Option<Operator> {
    let is_bitwise = syntax.logic == LogicOperands::Bits;
    let operator = match symbol {
        OperatorSymbol::Not => return None,
        OperatorSymbol::Power => Operator::Power,
        OperatorSymbol::Times => Operator::Times,
        OperatorSymbol::Divide => Operator::Divide,
        OperatorSymbol::Modulo if syntax.remainder == Remainder::Signed => Operator::Remainder,
        OperatorSymbol::Modulo => Operator::Modulo,
        OperatorSymbol::Plus => Operator::Plus,
        OperatorSymbol::Minus => Operator::Minus,
        OperatorSymbol::Less | OperatorSymbol::AtLeast => Operator::Compare {
            order: Ordering::Less,
            negated: symbol == OperatorSymbol::AtLeast,
            tolerance: syntax.order_within,
        },
        OperatorSymbol::Greater | OperatorSymbol::AtMost => Operator::Compare {
            order: Ordering::Greater,
            negated: symbol == OperatorSymbol::AtMost,
            tolerance: syntax.order_within,
        },
        OperatorSymbol::Equal | OperatorSymbol::Unequal => Operator::Compare {
            order: Ordering::Equal,
            negated: symbol == OperatorSymbol::Unequal,
            tolerance: syntax.equal_within,
        },
        OperatorSymbol::And if is_bitwise => Operator::BitAnd,
        OperatorSymbol::Or if is_bitwise => Operator::BitOr,
        OperatorSymbol::Xor if is_bitwise => Operator::BitXor,
        OperatorSymbol::And | OperatorSymbol::BothTrue => Operator::And,
        OperatorSymbol::Or | OperatorSymbol::EitherTrue => Operator::Or,
        OperatorSymbol::Xor => Operator::Xor,
    };
    Some(operator)
}

/// The function that a name means on this control. The parser refines `Atan` once it has seen the arguments.
pub fn function_meaning(name: &str, syntax: &Syntax) -> Option<Function> {
    let rounds_by_value = syntax.rounding == Rounding::ByValue;
    let function = match name {
        "SIN" => Function::Sin,
        "COS" => Function::Cos,
        "TAN" => Function::Tan,
        "ASIN" => Function::Asin,
        "ACOS" => Function::Acos,
        "ATAN" => Function::Atan,
        "ATAN2" => Function::Atan2XFirst,
        "SQRT" => Function::Sqrt,
        "ABS" => Function::Abs,
        "ROUND" => Function::Round,
        "FIX" if rounds_by_value => Function::Floor,
        "FUP" if rounds_by_value => Function::Ceil,
        "FIX" => Function::Trunc,
        "FUP" => Function::AwayFromZero,
        "LN" => Function::Ln,
        "EXP" => Function::Exp,
        "POW" => Function::Pow,
        "BIT" => Function::Bit,
        "BIN" => Function::Bin,
        "BCD" => Function::Bcd,
        "EXISTS" => Function::Exists,
        "GET" => Function::Get,
        "PI" => Function::Pi,
        "TRUE" => Function::True,
        "FALSE" => Function::False,
        _ => return None,
    };
    Some(function)
}

/// The way to write an operator for a control, or `None` if its manual does not list the operator.
/// Letters such as `EQ` are preferred to symbols, and `==` and `!=` are preferred to `=` and `<>`.
pub fn operator_spelling(operator: Operator, syntax: &Syntax) -> Option<&'static str> {
    let wanted = without_tolerance(operator);
    let mut candidates = Vec::new();
    for &(spelling, symbol) in OPERATOR_SPELLINGS.iter() {
        let is_accepted = syntax.operators.precedence(spelling).is_some();
        let has_wanted_meaning = operator_meaning(symbol, syntax).map(without_tolerance) == Some(wanted);
        if is_accepted && has_wanted_meaning && !is_missing_from_manual(spelling, syntax) {
            candidates.push(spelling);
        }
    }
    candidates.into_iter().min_by_key(|&spelling| {
        let is_symbol = !spelling.starts_with(char::is_alphabetic);
        let is_second_choice = spelling == "<>" || spelling == "=";
        (is_symbol, is_second_choice)
    })
}

/// The name of a function on a control, or `None` if its manual does not list the function.
pub fn function_spelling(function: Function, syntax: &Syntax) -> Option<&str> {
    let wanted = match (function, syntax.atan) {
        (Function::Atan2Unsigned, AtanForm::FullTurn) | (Function::Atan2Signed, AtanForm::HalfTurns) => Function::Atan,
        // This control's ATAN has only the form with two arguments.
        (Function::Atan, AtanForm::HalfTurns) => return None,
        _ => function,
    };
    let mut names = syntax.functions.iter().map(String::as_str);
    names.find(|name| function_meaning(name, syntax) == Some(wanted) && !is_missing_from_manual(name, syntax))
}

/// Whether ncport reads this keyword, function or operator although the control's manual does not list it.
pub fn is_missing_from_manual(spelling: &str, syntax: &Syntax) -> bool {
    syntax.unlisted.iter().any(|unlisted| unlisted == spelling)
}

/// Sets a comparison's tolerance to 0, so that it equals the same comparison from a control with another tolerance.
fn without_tolerance(operator: Operator) -> Operator {
    match operator {
        Operator::Compare { order, negated, .. } => Operator::Compare { order, negated, tolerance: 0.0 },
        other => other,
    }
}
