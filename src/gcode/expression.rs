//! Macro expressions, with each control's operators and precedence.

use serde::Deserialize;
use serde::de::IntoDeserializer;

use super::scanner::Scanner;
use crate::diagnostic::{Cause, Fault, error};
use crate::dialect::{Logic, Macros, Parentheses};

/// The most brackets, signs and operators that one value may lie under.
const DEEPEST: u32 = 200;

#[derive(Debug, Clone, PartialEq)]
pub enum Reference {
    Numbered {
        mark: u8,
        number: Box<Expression>,
    },
    /// `#<name>`
    Named(String),
    /// `#A`
    Argument(u8),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Expression {
    Number(f64),
    Text,
    Variable(Reference),
    Negated(Box<Expression>),
    Not(Box<Expression>),
    Binary(Operator, Box<[Expression; 2]>),
    Call(Function, Vec<Expression>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Power,
    Times,
    Divide,
    Modulo,
    Plus,
    Minus,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    And,
    Or,
    Xor,
    BothTrue,
    EitherTrue,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Function {
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Sqrt,
    Abs,
    Round,
    Fix,
    Fup,
    Ln,
    Exp,
    Pow,
    Bit,
    Bin,
    Bcd,
    Exists,
    Get,
    Pi,
    True,
    False,
}

/// Longer spellings come before those that they start with.
const OPERATORS: [(&str, Operator); 28] = {
    use Operator::*;
    [
        ("**", Power),
        ("*", Times),
        ("/", Divide),
        ("MOD", Modulo),
        ("%", Modulo),
        ("+", Plus),
        ("-", Minus),
        ("<=", AtMost),
        ("<>", Unequal),
        ("<", Less),
        (">=", AtLeast),
        (">", Greater),
        ("==", Equal),
        ("=", Equal),
        ("!=", Unequal),
        ("LT", Less),
        ("LE", AtMost),
        ("GT", Greater),
        ("GE", AtLeast),
        ("EQ", Equal),
        ("NE", Unequal),
        ("&&", BothTrue),
        ("||", EitherTrue),
        ("&", And),
        ("|", Or),
        ("AND", And),
        ("OR", Or),
        ("XOR", Xor),
    ]
};

impl Scanner<'_> {
    fn binding(&self, operator: Operator) -> u8 {
        use Operator::*;
        match operator {
            Power => 7,
            Times | Divide | Modulo => 6,
            And if self.syntax.logic == Logic::WithProducts => 6,
            Or | Xor if self.syntax.logic == Logic::WithProducts => 5,
            Plus | Minus => 5,
            Less | AtMost | Greater | AtLeast => 4,
            Equal | Unequal if self.syntax.macros == Macros::OWords => 4,
            Equal | Unequal => 3,
            And | Or | Xor | BothTrue => 2,
            EitherTrue => 1,
        }
    }

    fn operator(&mut self, weakest: u8) -> Option<Operator> {
        let first = self.peek();
        self.attempt(|scanner| {
            let spelt = OPERATORS.iter().find(|(text, _)| text.as_bytes()[0] == first && scanner.eat_text(text));
            let operator =
                spelt.map(|(_, operator)| *operator).or_else(|| scanner.eat(b'^').then_some(Operator::Xor))?;
            (scanner.binding(operator) >= weakest).then_some(operator)
        })
    }

    pub fn expression(&mut self) -> Result<Expression, Fault> {
        self.operations(0, 0)
    }

    /// The value of a word, which on some controls may be a sum without brackets.
    pub fn word_value(&mut self) -> Result<Expression, Fault> {
        if self.syntax.bare_expressions { self.operations(5, 0) } else { self.operand(0) }
    }

    fn operations(&mut self, weakest: u8, mut depth: u32) -> Result<Expression, Fault> {
        let mut left = self.operand(depth)?;
        while let Some(operator) = self.operator(weakest) {
            depth += 1;
            let right = self.operations(self.binding(operator) + 1, depth)?;
            left = Expression::Binary(operator, Box::new([left, right]));
        }
        Ok(left)
    }

    /// Passes an opening bracket, and gives the one that closes it.
    fn opening(&mut self) -> Option<u8> {
        let round = self.syntax.parentheses == Parentheses::Arithmetic;
        if self.eat(b'[') { Some(b']') } else { (round && self.eat(b'(')).then_some(b')') }
    }

    pub fn operand(&mut self, depth: u32) -> Result<Expression, Fault> {
        if depth > DEEPEST {
            return Err(error(Cause::Limit, format!("an expression is nested more than {DEEPEST} deep")));
        }
        if let Some(close) = self.opening() {
            let inner = self.operations(0, depth + 1)?;
            return self.expect(close).map(|()| inner);
        }
        if let Some(reference) = self.reference(depth)? {
            return Ok(Expression::Variable(reference));
        }
        let sign = self.peek();
        if matches!(sign, b'-' | b'+' | b'!') {
            self.advance();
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

    pub fn reference(&mut self, depth: u32) -> Result<Option<Reference>, Fault> {
        let mark = self.peek();
        if !self.syntax.variable_marks.as_bytes().contains(&mark) {
            return Ok(None);
        }
        self.advance();
        Ok(Some(match self.peek() {
            b'<' if self.syntax.macros == Macros::OWords => {
                self.advance();
                Reference::Named(self.name()?)
            }
            letter @ b'A'..=b'Z' if self.syntax.lettered_variables => {
                self.advance();
                Reference::Argument(letter)
            }
            _ => Reference::Numbered { mark, number: Box::new(self.operand(depth + 1)?) },
        }))
    }

    /// The longest name of a function that comes next.
    pub fn function(&mut self) -> Option<Function> {
        let (first, syntax) = (self.peek(), self.syntax);
        let mut names: Vec<&String> =
            syntax.functions.iter().filter(|name| name.as_bytes().first() == Some(&first)).collect();
        names.sort_by_key(|name| std::cmp::Reverse(name.len()));
        let name = names.into_iter().find(|name| self.eat_text(name))?;
        Function::deserialize(name.as_str().into_deserializer()).map_err(|_: serde::de::value::Error| ()).ok()
    }

    fn call(&mut self, function: Function, depth: u32) -> Result<Expression, Fault> {
        use Function::*;
        if matches!(function, Pi | True | False) {
            return Ok(Expression::Call(function, Vec::new()));
        }
        let close = self.opening().ok_or_else(|| self.unexpected("a bracket after the function's name"))?;
        let mut arguments = vec![self.operations(0, depth)?];
        if matches!(function, Atan2 | Pow | Bit | Get) || (function == Atan && self.peek() == b',') {
            self.expect(b',')?;
            arguments.push(self.operations(0, depth)?);
        }
        self.expect(close)?;
        let quotient = function == Atan
            && arguments.len() == 1
            && (self.syntax.logic == Logic::WithProducts || self.syntax.macros == Macros::OWords);
        if quotient && self.eat_text("/[") {
            arguments.push(self.operations(0, depth)?);
            self.expect(b']')?;
        } else if quotient && self.syntax.strict {
            return Err(self.unexpected("ATAN[y]/[x]"));
        }
        Ok(Expression::Call(function, arguments))
    }
}
