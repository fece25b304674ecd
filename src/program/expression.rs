//! Expressions that do not depend on a dialect, and the arithmetic with which translation rules build new ones.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::dialect::{G, Group};
use crate::gcode::{Function, Operator};
use crate::toolpath::VariableId;

/// The position of a variable in `ProgramTree::variables`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct VariableIndex(pub usize);

/// Something that a program can read from its control. Lengths are in the program's units, and a lathe's X is a radius.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ControlValue {
    /// The source control's number for the active code of a modal group, such as 90 or 91.
    Mode(Group),
    /// 1 if this code is active, and otherwise 0.
    IsActive(G),
    /// The tool's position on an axis, in work coordinates.
    Position(usize),
    /// Where the last probing move stopped on an axis.
    ProbePosition(usize),
    Feed,
    Speed,
    /// The number of the tool in the spindle.
    Tool,
    /// The radius of the tool in the spindle.
    ToolRadius,
    /// 1 if the last probing move touched, and otherwise 0.
    ProbeTouched,
    /// Any other system variable, by its number on the source control.
    Other(VariableId),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Expr {
    Number(f64),
    /// Fanuc's #0, which is the value of a variable that has not been set.
    Vacant,
    /// One of the program's own variables.
    Variable(VariableIndex),
    /// A variable whose number on the source control is calculated, as in `#[100+#1]`.
    Indirect(u8, Box<Expr>),
    Control(ControlValue),
    /// A variable of the target control, with its prefix and number. Only the last passes of a port create these.
    TargetVariable(u8, Box<Expr>),
    /// One of the target's predefined names, such as LinuxCNC's `#<_metric>`.
    TargetName(&'static str),
    Negated(Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
    Call(Function, Vec<Expr>),
}

impl Expr {
    pub const ZERO: Expr = Expr::Number(0.0);
    pub const ONE: Expr = Expr::Number(1.0);

    pub fn target_variable(id: VariableId) -> Expr {
        Expr::TargetVariable(id.prefix(), Box::new(Expr::Number(f64::from(id.number()))))
    }

    /// Joins two operands without simplifying the result.
    pub fn binary(self, operator: Operator, right: Expr) -> Expr {
        Expr::Binary(operator, Box::new([self, right]))
    }

    pub fn compare(self, order: Ordering, right: Expr) -> Expr {
        if let (Expr::Number(left), Expr::Number(right)) = (&self, &right) {
            return Expr::Number(f64::from(u8::from(left.partial_cmp(right) == Some(order))));
        }
        self.binary(Operator::Compare { order, negated: false, tolerance: 0.0 }, right)
    }

    pub fn less_than(self, right: impl Into<Expr>) -> Expr {
        self.compare(Ordering::Less, right.into())
    }

    pub fn greater_than(self, right: impl Into<Expr>) -> Expr {
        self.compare(Ordering::Greater, right.into())
    }

    pub fn equals(self, right: impl Into<Expr>) -> Expr {
        self.compare(Ordering::Equal, right.into())
    }

    /// Applies a function of one argument. The commonest ones are calculated at once if the argument is a number.
    pub fn apply(self, function: Function) -> Expr {
        match (function, &self) {
            (Function::Abs, Expr::Number(number)) => Expr::Number(number.abs()),
            (Function::Sqrt, Expr::Number(number @ 0.0..)) => Expr::Number(number.sqrt()),
            (Function::Sin, Expr::Number(angle)) => Expr::Number(without_noise(angle.to_radians().sin())),
            (Function::Cos, Expr::Number(angle)) => Expr::Number(without_noise(angle.to_radians().cos())),
            (Function::Tan, Expr::Number(angle)) => Expr::Number(without_noise(angle.to_radians().tan())),
            (Function::Abs, Expr::Negated(inner)) => inner.clone().apply(Function::Abs),
            _ => Expr::Call(function, vec![self]),
        }
    }

    pub fn as_number(&self) -> Option<f64> {
        match self {
            Expr::Number(number) => Some(*number),
            _ => None,
        }
    }

    /// The variable of an expression such as `#1` or `-#1`. Only such an expression can be vacant.
    pub fn as_bare_variable(&self) -> Option<VariableIndex> {
        match self {
            Expr::Variable(variable) => Some(*variable),
            Expr::Negated(inner) => inner.as_bare_variable(),
            _ => None,
        }
    }

    /// Whether it is a number or one variable, with or without a sign. Such a value is short enough to repeat.
    pub fn is_simple(&self) -> bool {
        match self {
            Expr::Number(_) | Expr::Variable(_) | Expr::TargetName(_) => true,
            Expr::TargetVariable(_, number) => number.as_number().is_some(),
            Expr::Negated(inner) => inner.is_simple(),
            _ => false,
        }
    }

    /// Whether its value is always 1 or 0.
    pub fn is_condition(&self) -> bool {
        match self {
            Expr::Binary(Operator::Compare { .. } | Operator::And | Operator::Or | Operator::Xor, _) => true,
            Expr::Binary(Operator::BitAnd | Operator::BitOr | Operator::BitXor, operands) => {
                operands.iter().all(Expr::is_condition)
            }
            _ => false,
        }
    }

    /// The condition that is true when this one is false.
    pub fn inverted(self) -> Expr {
        let is_condition = self.is_condition();
        match self {
            Expr::Binary(Operator::Compare { order, negated, tolerance }, operands) => {
                Expr::Binary(Operator::Compare { order, negated: !negated, tolerance }, operands)
            }
            Expr::Binary(Operator::And | Operator::BitAnd, operands) if is_condition => {
                Expr::Binary(Operator::Or, Box::new(operands.map(Expr::inverted)))
            }
            Expr::Binary(Operator::Or | Operator::BitOr, operands) if is_condition => {
                Expr::Binary(Operator::And, Box::new(operands.map(Expr::inverted)))
            }
            other => other.equals(0.0),
        }
    }

    /// Multiplies by a constant, and merges it with a constant factor that the expression already has.
    pub fn scaled(self, factor: f64) -> Expr {
        if (factor - 1.0).abs() < 1e-9 {
            return self;
        }
        match self {
            Expr::Number(number) => return Expr::Number(number * factor),
            _ if factor.abs() < 1e-12 => return Expr::ZERO,
            _ if (factor + 1.0).abs() < 1e-9 => return -self,
            Expr::Binary(operator @ (Operator::Times | Operator::Divide), ref operands) => {
                if let [left, Expr::Number(own)] = operands.as_ref()
                    && *own != 0.0
                {
                    let merged = if operator == Operator::Times { factor * own } else { factor / own };
                    // A factor such as 1/3 could not be written exactly.
                    if is_short_decimal(merged) || is_short_decimal(1.0 / merged) {
                        return left.clone().scaled(merged);
                    }
                }
            }
            _ => {}
        }
        // A division by 25.4 or by 1000 is easier to read than the equivalent factor.
        let divisor = 1.0 / factor;
        if divisor > 1.0 && is_short_decimal(divisor) {
            self.binary(Operator::Divide, Expr::Number((divisor * 1e6).round() / 1e6))
        } else {
            self.binary(Operator::Times, Expr::Number(factor))
        }
    }

    pub fn operands(&self) -> &[Expr] {
        match self {
            Expr::Negated(inner) | Expr::Indirect(_, inner) | Expr::TargetVariable(_, inner) => {
                std::slice::from_ref(inner)
            }
            Expr::Binary(_, operands) => &operands[..],
            Expr::Call(_, arguments) => arguments,
            _ => &[],
        }
    }

    pub fn operands_mut(&mut self) -> &mut [Expr] {
        match self {
            Expr::Negated(inner) | Expr::Indirect(_, inner) | Expr::TargetVariable(_, inner) => {
                std::slice::from_mut(inner)
            }
            Expr::Binary(_, operands) => &mut operands[..],
            Expr::Call(_, arguments) => arguments,
            _ => &mut [],
        }
    }

    /// The expression and everything inside it.
    pub fn parts(&self) -> Vec<&Expr> {
        let mut parts = vec![self];
        let mut next = 0;
        while let Some(part) = parts.get(next) {
            parts.extend(part.operands());
            next += 1;
        }
        parts
    }

    /// Calls `change` for each part of the expression, innermost first.
    pub fn rewrite(&mut self, change: &mut impl FnMut(&mut Expr)) {
        for operand in self.operands_mut() {
            operand.rewrite(change);
        }
        change(self);
    }

    pub fn variables(&self) -> BTreeSet<VariableIndex> {
        let mut variables = BTreeSet::new();
        for part in self.parts() {
            if let Expr::Variable(variable) = part {
                variables.insert(*variable);
            }
        }
        variables
    }

    /// Whether it reads no variable of any kind.
    pub fn is_constant(&self) -> bool {
        match self {
            Expr::Number(_) | Expr::Negated(_) | Expr::Binary(..) | Expr::Call(..) => {
                self.operands().iter().all(Expr::is_constant)
            }
            _ => false,
        }
    }

    /// Whether its value can change without an assignment to one of its `variables`.
    pub fn is_volatile(&self) -> bool {
        self.parts().iter().any(|part| matches!(part, Expr::Control(_) | Expr::Indirect(..)))
    }
}

/// Rounds to twelve decimals, so that the cosine of 90 degrees is 0 and 25.4 / 25.4 is 1.
fn without_noise(number: f64) -> f64 {
    (number * 1e12).round() / 1e12 + 0.0
}

fn is_short_decimal(number: f64) -> bool {
    ((number * 1e6).round() / 1e6 / number - 1.0).abs() < 1e-9
}

impl From<f64> for Expr {
    fn from(number: f64) -> Expr {
        Expr::Number(number)
    }
}

// The operators below simplify where an operand is a number, so a rule gives plain numbers for plain input.

impl Neg for Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        match self {
            Expr::Number(number) => Expr::Number(0.0 - number),
            Expr::Negated(inner) => *inner,
            other => Expr::Negated(Box::new(other)),
        }
    }
}

impl Add for Expr {
    type Output = Expr;

    fn add(self, right: Expr) -> Expr {
        match (self, right) {
            (Expr::Number(left), Expr::Number(right)) => Expr::Number(left + right),
            (Expr::Number(0.0), other) | (other, Expr::Number(0.0)) => other,
            (left, right @ (Expr::Negated(_) | Expr::Number(..0.0))) => left.binary(Operator::Minus, -right),
            (left, right) => left.binary(Operator::Plus, right),
        }
    }
}

impl Sub for Expr {
    type Output = Expr;

    fn sub(self, right: Expr) -> Expr {
        if self == right { Expr::ZERO } else { self.add(-right) }
    }
}

impl Mul for Expr {
    type Output = Expr;

    fn mul(self, right: Expr) -> Expr {
        match (self, right) {
            (other, Expr::Number(factor)) | (Expr::Number(factor), other) => other.scaled(factor),
            (Expr::Negated(left), right) | (right, Expr::Negated(left)) => -(*left * right),
            (left, right) => left.binary(Operator::Times, right),
        }
    }
}

impl Div for Expr {
    type Output = Expr;

    fn div(self, right: Expr) -> Expr {
        match (self, right) {
            (Expr::Number(left), Expr::Number(right)) if right != 0.0 => Expr::Number(left / right),
            (left @ Expr::Number(0.0), _) | (left, Expr::Number(1.0)) => left,
            (left, right) => left.binary(Operator::Divide, right),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const VARIABLE: Expr = Expr::Variable(VariableIndex(0));

    #[test]
    fn a_conversion_and_its_inverse_cancel() {
        assert_eq!(VARIABLE.scaled(25.4).scaled(1.0 / 25.4), VARIABLE);
        assert_eq!(VARIABLE.scaled(0.5).scaled(2.0), VARIABLE);
    }

    #[test]
    fn a_factor_that_cannot_be_written_exactly_is_not_merged() {
        let seventh = VARIABLE.binary(Operator::Divide, Expr::Number(7.0));
        assert_eq!(seventh.clone().scaled(25.4), seventh.binary(Operator::Times, Expr::Number(25.4)));
    }

    #[test]
    fn arithmetic_on_numbers_gives_a_number() {
        let value = Expr::Number(3.0) * Expr::Number(90.0).apply(Function::Sin) - VARIABLE * Expr::ZERO;
        assert_eq!(value, Expr::Number(3.0));
    }
}
