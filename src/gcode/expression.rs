//! The syntax tree of a macro expression.
//!
//! Controls give different meanings to the same spelling: `FIX[-2.5]` is -2 on Fanuc and -3 on LinuxCNC. The parser
//! resolves these differences, so an expression can be evaluated without knowing its dialect.

use std::cmp::Ordering;

/// A variable, as it is written in an expression or on the left of an assignment.
#[derive(Debug, Clone, PartialEq)]
pub enum VariableReference {
    /// `#100` or `#[#1+2]`. `mark` is the prefix, which is `#`, or on some controls `@` or `$`.
    Numbered { mark: u8, number: Box<Expression> },
    /// LinuxCNC's `#<name>`.
    Named(String),
    /// A macro's argument, named by its letter, as in `#A`.
    Argument(u8),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Expression {
    Number(f64),
    /// Centroid's text in quotes. The text is not kept, and it evaluates to 0.
    Text,
    Variable(VariableReference),
    Negated(Box<Expression>),
    Not(Box<Expression>),
    /// An operator with its left and right operands.
    Binary(Operator, Box<[Expression; 2]>),
    /// A function with its arguments.
    Call(Function, Vec<Expression>),
}

/// A binary operator. Comparisons and logical operators give 1 for true and 0 for false.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Operator {
    Power,
    Times,
    Divide,
    /// The remainder with the sign of the left operand: `-7 MOD 3` is -1.
    Remainder,
    /// The remainder that is never negative: `-7 MOD 3` is 2.
    Modulo,
    Plus,
    Minus,
    /// True if comparing the left operand with the right gives `order`; `negated` inverts the result. So `GE` is a
    /// negated `Less`. Numbers that differ by no more than `tolerance` count as equal.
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

/// A built-in function or constant. Angles are in degrees.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Function {
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    /// The arctangent of a single argument.
    Atan,
    /// `ATAN[y]/[x]` with a result from 0 to 360.
    Atan2Unsigned,
    /// `ATAN[y]/[x]` with a result from -180 to 180.
    Atan2Signed,
    /// `ATAN2[x,y]`, which takes x first and has a result from -180 to 180.
    Atan2XFirst,
    Sqrt,
    Abs,
    Round,
    Floor,
    Ceil,
    /// Rounds towards zero, as Fanuc's `FIX` does.
    Trunc,
    /// Rounds away from zero, as Fanuc's `FUP` does.
    AwayFromZero,
    Ln,
    Exp,
    Pow,
    /// `BIT[value,n]` is bit n of the value.
    Bit,
    /// Converts binary-coded decimal to an ordinary number.
    Bin,
    /// Converts an ordinary number to binary-coded decimal.
    Bcd,
    /// LinuxCNC's test of whether a named variable has been set.
    Exists,
    /// LNC's `GET`, which reads a value from the tool table.
    Get,
    Pi,
    True,
    False,
}

impl Function {
    pub fn is_trigonometric(self) -> bool {
        use Function::*;
        matches!(self, Sin | Cos | Tan | Asin | Acos | Atan | Atan2Unsigned | Atan2Signed | Atan2XFirst)
    }
}
