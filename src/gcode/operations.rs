//! Reads expressions, with each control's operators, functions and precedence.

use std::cmp::Ordering;

use super::expression::{Expression, Function, Operator, VariableReference};
use super::scanner::Scanner;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Span, error};
use crate::dialect::{
    AtanForm, LogicOperands, OPERATOR_SPELLINGS, OperatorSymbol, ParenthesesUse, Remainder, Rounding, Syntax,
};

/// The most brackets, signs and operators that one value may lie under.
const DEEPEST: u32 = 200;

/// A bracket that is open.
#[derive(Clone, Copy)]
struct Bracket {
    close: u8,
    start: usize,
}

/// `None` for a sign that takes only one side.
fn operator_meaning(sign: OperatorSymbol, syntax: &Syntax) -> Option<Operator> {
    let order = |order: Ordering, negated: bool| Operator::Compare { order, negated, tolerance: syntax.order_within };
    let equality =
        |negated: bool| Operator::Compare { order: Ordering::Equal, negated, tolerance: syntax.equal_within };
    let by_bits = syntax.logic == LogicOperands::Bits;
    Some(match sign {
        OperatorSymbol::Not => return None,
        OperatorSymbol::Power => Operator::Power,
        OperatorSymbol::Times => Operator::Times,
        OperatorSymbol::Divide => Operator::Divide,
        OperatorSymbol::Modulo if syntax.remainder == Remainder::Signed => Operator::Remainder,
        OperatorSymbol::Modulo => Operator::Modulo,
        OperatorSymbol::Plus => Operator::Plus,
        OperatorSymbol::Minus => Operator::Minus,
        OperatorSymbol::Less => order(Ordering::Less, false),
        OperatorSymbol::AtLeast => order(Ordering::Less, true),
        OperatorSymbol::Greater => order(Ordering::Greater, false),
        OperatorSymbol::AtMost => order(Ordering::Greater, true),
        OperatorSymbol::Equal => equality(false),
        OperatorSymbol::Unequal => equality(true),
        OperatorSymbol::And if by_bits => Operator::BitAnd,
        OperatorSymbol::Or if by_bits => Operator::BitOr,
        OperatorSymbol::Xor if by_bits => Operator::BitXor,
        OperatorSymbol::And | OperatorSymbol::BothTrue => Operator::And,
        OperatorSymbol::Or | OperatorSymbol::EitherTrue => Operator::Or,
        OperatorSymbol::Xor => Operator::Xor,
    })
}

fn function_meaning(name: &str, syntax: &Syntax) -> Option<Function> {
    let by_value = syntax.rounding == Rounding::ByValue;
    Some(match name {
        "SIN" => Function::Sin,
        "COS" => Function::Cos,
        "TAN" => Function::Tan,
        "ASIN" => Function::Asin,
        "ACOS" => Function::Acos,
        "ATAN" => Function::Atan,
        "ATAN2" => Function::AtanAdjacentFirst,
        "SQRT" => Function::Sqrt,
        "ABS" => Function::Abs,
        "ROUND" => Function::Round,
        "FIX" if by_value => Function::Floor,
        "FUP" if by_value => Function::Ceil,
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
    })
}

/// How a control writes an operator, in a spelling that its manual gives. Letters go before signs.
pub fn operator_spelling(operator: Operator, syntax: &Syntax) -> Option<&'static str> {
    let exact = |operator: Operator| match operator {
        Operator::Compare { order, negated, .. } => Operator::Compare { order, negated, tolerance: 0.0 },
        other => other,
    };
    let is_given = |text: &str| {
        syntax.operators.precedence(text).is_some() && !syntax.unlisted.iter().any(|unlisted| unlisted == text)
    };
    let fitting = OPERATOR_SPELLINGS
        .iter()
        .filter(|(text, sign)| is_given(text) && operator_meaning(*sign, syntax).map(exact) == Some(exact(operator)));
    fitting
        .map(|(text, _)| *text)
        .min_by_key(|text| (!text.starts_with(char::is_alphabetic), *text == "<>" || *text == "="))
}

pub fn function_spelling(function: Function, syntax: &Syntax) -> Option<&str> {
    let function = match (function, syntax.atan) {
        (Function::AtanFullTurn, AtanForm::FullTurn) | (Function::AtanHalfTurns, AtanForm::HalfTurns) => Function::Atan,
        (Function::Atan, AtanForm::HalfTurns) => return None,
        _ => function,
    };
    syntax
        .functions
        .iter()
        .find(|name| function_meaning(name, syntax) == Some(function) && !syntax.unlisted.contains(name))
        .map(String::as_str)
}

impl Scanner<'_> {
    /// The operator that comes next and how tightly it binds, if that is no less than `weakest`.
    fn operator(&mut self, weakest: usize) -> Option<(Operator, usize)> {
        let (first, syntax, start) = (self.peek(), self.syntax, self.at);
        self.attempt(|scanner| {
            let &(spelling, sign) =
                OPERATOR_SPELLINGS.iter().find(|(text, _)| text.as_bytes()[0] == first && scanner.eat_text(text))?;
            let binding = syntax.operators.precedence(spelling).filter(|binding| *binding >= weakest)?;
            scanner.query_unlisted(spelling, start);
            Some((operator_meaning(sign, syntax)?, binding))
        })
    }

    pub fn expression(&mut self) -> Result<Expression, Box<Diagnostic>> {
        self.operations(0, 0)
    }

    /// The value of a word, which on some controls may be a sum without brackets.
    pub fn word_value(&mut self) -> Result<Expression, Box<Diagnostic>> {
        match self.syntax.operators.precedence("+") {
            Some(sums) if self.syntax.bare_expressions => self.operations(sums, 0),
            _ => self.operand(0),
        }
    }

    fn operations(&mut self, weakest: usize, mut depth: u32) -> Result<Expression, Box<Diagnostic>> {
        let mut left = self.operand(depth)?;
        while let Some((operator, binding)) = self.operator(weakest) {
            depth += 1;
            let right = self.operations(binding + 1, depth)?;
            left = Expression::Binary(operator, Box::new([left, right]));
        }
        Ok(left)
    }

    fn opening(&mut self) -> Option<Bracket> {
        let round = self.syntax.parentheses == ParenthesesUse::Arithmetic;
        let close = if self.eat(b'[') { b']' } else { (round && self.eat(b'(')).then_some(b')')? };
        self.brackets += 1;
        Some(Bracket { close, start: self.passed - 1 })
    }

    fn closing(&mut self, bracket: Bracket) -> Result<(), Box<Diagnostic>> {
        self.expect(bracket.close)?;
        let (deepest, span) = (self.syntax.deepest_brackets, Span::new(bracket.start, self.passed));
        if deepest > 0 && self.brackets > deepest {
            let fault = error(DiagnosticCode::Syntax, format!("this control nests brackets only {deepest} deep"));
            return Err(fault.hint("work part of it out in a variable first").at_span(span));
        }
        if self.syntax.strict_comments && self.comments.last().is_some_and(|comment| comment.start > span.start) {
            return Err(error(DiagnosticCode::Syntax, "a comment stands inside an expression").at_span(span));
        }
        self.brackets -= 1;
        Ok(())
    }

    pub fn operand(&mut self, depth: u32) -> Result<Expression, Box<Diagnostic>> {
        if depth > DEEPEST {
            return Err(error(DiagnosticCode::Limit, format!("an expression is nested more than {DEEPEST} deep")));
        }
        if let Some(bracket) = self.opening() {
            let inner = self.operations(0, depth + 1)?;
            return self.closing(bracket).map(|()| inner);
        }
        if let Some(reference) = self.reference(depth)? {
            return Ok(Expression::Variable(reference));
        }
        let sign = self.peek();
        if matches!(sign, b'-' | b'+') || (sign == b'!' && self.syntax.operators.precedence("!").is_some()) {
            self.advance();
            if sign == b'!' {
                self.query_unlisted("!", self.passed - 1);
            }
            let inner = self.operand(depth + 1)?;
            return Ok(match sign {
                b'-' => Expression::Negated(Box::new(inner)),
                b'!' => Expression::Not(Box::new(inner)),
                _ => inner,
            });
        }
        if self.syntax.strings && self.eat(b'"') {
            return self.enclosed(b'"').map(|_| Expression::Text);
        }
        match self.function() {
            Some(function) => self.call(function, depth + 1),
            None => {
                self.number().map(|number| Expression::Number(number.value)).ok_or_else(|| self.unexpected("a number"))
            }
        }
    }

    pub fn reference(&mut self, depth: u32) -> Result<Option<VariableReference>, Box<Diagnostic>> {
        let mark = self.peek();
        if !self.syntax.variable_marks.as_bytes().contains(&mark) {
            return Ok(None);
        }
        self.advance();
        Ok(Some(match self.peek() {
            b'<' if self.syntax.named_variables => {
                self.advance();
                VariableReference::Named(self.name()?)
            }
            letter @ b'A'..=b'Z' if self.syntax.lettered_variables => {
                self.advance();
                VariableReference::Argument(letter)
            }
            next if !self.syntax.doubled_marks && self.syntax.variable_marks.as_bytes().contains(&next) => {
                return Err(self.unexpected("the variable's number").hint("put the inner variable in brackets"));
            }
            _ => VariableReference::Numbered { mark, number: Box::new(self.operand(depth + 1)?) },
        }))
    }

    /// The longest name of a function that comes next.
    pub fn function(&mut self) -> Option<Function> {
        let (first, syntax, start) = (self.peek(), self.syntax, self.at);
        let mut names: Vec<&String> =
            syntax.functions.iter().filter(|name| name.as_bytes().first() == Some(&first)).collect();
        names.sort_by_key(|name| std::cmp::Reverse(name.len()));
        let name = names.into_iter().find(|name| self.eat_text(name))?;
        self.query_unlisted(name, start);
        function_meaning(name, syntax)
    }

    fn call(&mut self, function: Function, depth: u32) -> Result<Expression, Box<Diagnostic>> {
        use Function::*;
        if matches!(function, Pi | True | False) {
            return Ok(Expression::Call(function, Vec::new()));
        }
        let bracket = self.opening().ok_or_else(|| self.unexpected("a bracket after the function's name"))?;
        let mut arguments = vec![self.operations(0, depth)?];
        let has_two = function == Atan && self.syntax.atan == AtanForm::FullTurn;
        if matches!(function, AtanAdjacentFirst | Pow | Bit | Get) || (has_two && self.peek() == b',') {
            self.expect(b',')?;
            arguments.push(self.operations(0, depth)?);
        }
        self.closing(bracket)?;
        if function != Atan {
            return Ok(Expression::Call(function, arguments));
        }
        let style = self.syntax.atan;
        if arguments.len() == 1 && style != AtanForm::OneArgument && self.eat_text("/[") {
            arguments.push(self.operations(0, depth)?);
            self.expect(b']')?;
        }
        let function = match (arguments.len(), style) {
            (1, AtanForm::HalfTurns) => return Err(self.unexpected("ATAN[y]/[x]")),
            (1, _) => Atan,
            (_, AtanForm::FullTurn) => AtanFullTurn,
            _ => AtanHalfTurns,
        };
        Ok(Expression::Call(function, arguments))
    }
}
