//! Macro expressions. An operator carries the meaning that it has on its control, so evaluating needs no dialect.

use std::cmp::Ordering;

#[derive(Debug, Clone, PartialEq)]
pub enum VariableReference {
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
    Variable(VariableReference),
    Negated(Box<Expression>),
    Not(Box<Expression>),
    Binary(Operator, Box<[Expression; 2]>),
    Call(Function, Vec<Expression>),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Operator {
    Power,
    Times,
    Divide,
    /// With the sign of the left side.
    Remainder,
    /// Never negative.
    Modulo,
    Plus,
    Minus,
    /// True when the left side stands to the right as `order` says, or with `negated` when it does not.
    /// Numbers that differ by no more than `slack` are equal.
    Compare {
        order: Ordering,
        negated: bool,
        tolerance: f64,
    },
    BitAnd,
    BitOr,
    BitXor,
    And,
    Or,
    Xor,
}

impl Function {
    pub fn is_trigonometric(self) -> bool {
        use Function::*;
        matches!(self, Sin | Cos | Tan | Asin | Acos | Atan | AtanFullTurn | AtanHalfTurns | AtanAdjacentFirst)
    }
}

/// Angles are degrees.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Function {
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    /// The angle of a direction given as y and x, from 0 to 360.
    AtanFullTurn,
    /// The same from -180 to 180.
    AtanHalfTurns,
    /// The same with x first.
    AtanAdjacentFirst,
    Sqrt,
    Abs,
    Round,
    Floor,
    Ceil,
    Trunc,
    AwayFromZero,
    Ln,
    Exp,
    Pow,
    Bit,
    Bin,
    Bcd,
    Exists,
    /// LNC's reading of the tool table.
    Get,
    Pi,
    True,
    False,
}
