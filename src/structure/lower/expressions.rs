//! Lowers one expression. What the target cannot write in an expression is calculated by statements before it.

use super::comparisons::ExactVariables;
use crate::diagnostic::Diagnostic;
use crate::dialect::{Dialect, MacroSyntax};
use crate::gcode::{Function, Operator, operator_spelling};
use crate::program::{Expr, Instruction, ProgramTree, bracket_depth};
use crate::structure::notes::no_rule;

pub type Lowered = Result<Expr, Box<Diagnostic>>;

/// A word or a condition adds this many levels of brackets around its value.
const OUTER_BRACKETS: u32 = 2;

pub struct ExpressionLowering<'l> {
    pub target: &'l Dialect,
    pub tree: &'l mut ProgramTree,
    pub exact: &'l ExactVariables,
    pub routine: usize,
    /// The statements that must run before the one that is being lowered.
    pub ahead: Vec<Instruction>,
    /// The variables for intermediate results. The first `used_count` are in use by the current statement.
    pub scratch: Vec<Expr>,
    pub used_count: usize,
}

impl ExpressionLowering<'_> {
    pub fn has(&self, operator: Operator) -> bool {
        operator_spelling(operator, &self.target.syntax).is_some()
    }

    pub fn lacks(&self, what: &str) -> Box<Diagnostic> {
        no_rule(format!("the manual of {} does not describe {what}", self.target.name))
    }

    /// Returns a variable that an earlier statement sets to `value`.
    pub fn set_aside(&mut self, value: Expr) -> Expr {
        if self.used_count == self.scratch.len() {
            self.scratch.push(self.tree.new_temporary(self.routine));
        }
        let variable = self.scratch[self.used_count].clone();
        self.used_count += 1;
        self.ahead.push(Instruction::assign(variable.clone(), value));
        variable
    }

    /// The value in a form that is short enough to be written more than once.
    pub fn repeatable(&mut self, value: Expr) -> Expr {
        let has_no_brackets =
            self.target.syntax.macros == MacroSyntax::OWords && bracket_depth(&value, self.target) == 0;
        if value.is_simple() || has_no_brackets { value } else { self.set_aside(value) }
    }

    pub fn add_if(&mut self, condition: Expr, variable: &Expr, amount: f64) {
        self.ahead.push(Instruction::assign_if(condition, variable.clone(), variable.clone() + Expr::Number(amount)));
    }

    pub fn condition(&mut self, condition: Expr) -> Lowered {
        let is_condition = condition.is_condition();
        Ok(match condition {
            Expr::Binary(operator @ Operator::Compare { .. }, operands) => {
                let [left, right] = *operands;
                self.value(left)?.binary(operator, self.value(right)?)
            }
            Expr::Binary(operator, operands) if is_condition => {
                let [left, right] = *operands;
                self.condition(left)?.binary(self.logical_operator(operator)?, self.condition(right)?)
            }
            other => {
                let is_zero = Operator::Compare { order: std::cmp::Ordering::Equal, negated: true, tolerance: 0.0 };
                self.value(other)?.binary(is_zero, Expr::ZERO)
            }
        })
    }

    /// Between two conditions, logic by bits and by truth are the same. A word such as AND is preferred to a symbol.
    fn logical_operator(&self, operator: Operator) -> Result<Operator, Box<Diagnostic>> {
        let choices = match operator {
            Operator::And | Operator::BitAnd => [Operator::And, Operator::BitAnd],
            Operator::Or | Operator::BitOr => [Operator::Or, Operator::BitOr],
            _ => [Operator::Xor, Operator::BitXor],
        };
        let is_symbol = |operator: &Operator| {
            operator_spelling(*operator, &self.target.syntax).map(|text| !text.starts_with(char::is_alphabetic))
        };
        choices
            .into_iter()
            .filter(|choice| self.has(*choice))
            .min_by_key(is_symbol)
            .ok_or_else(|| self.lacks("this logic"))
    }

    pub fn value(&mut self, value: Expr) -> Lowered {
        let value = match value {
            _ if value.is_condition() && self.target.output.stores_comparisons => self.condition(value)?,
            _ if value.is_condition() => {
                let condition = self.condition(value)?;
                let result = self.set_aside(Expr::ZERO);
                self.ahead.push(Instruction::assign_if(condition, result.clone(), Expr::ONE));
                result
            }
            Expr::Vacant if !self.target.can_rely_on_vacancy() => return Err(self.lacks("a vacant variable")),
            Expr::Negated(inner) => -self.value(*inner)?,
            Expr::Indirect(prefix, number) => Expr::Indirect(prefix, Box::new(self.value(*number)?)),
            Expr::TargetVariable(prefix, number) => Expr::TargetVariable(prefix, Box::new(self.value(*number)?)),
            Expr::Binary(operator, operands) => {
                let [left, right] = *operands;
                let operands = [self.value(left)?, self.value(right)?];
                self.operation(operator, operands)?
            }
            Expr::Call(function, arguments) => {
                let arguments = arguments.into_iter().map(|argument| self.value(argument)).collect::<Result<_, _>>()?;
                self.function(function, arguments)?
            }
            plain => plain,
        };
        let deepest = self.target.syntax.deepest_brackets;
        let is_too_deep = deepest > 0 && bracket_depth(&value, self.target) + OUTER_BRACKETS > deepest;
        Ok(if is_too_deep && !value.is_condition() { self.set_aside(value) } else { value })
    }

    pub fn operation(&mut self, operator: Operator, [left, right]: [Expr; 2]) -> Lowered {
        let by_truth = |operator: Operator| matches!(operator, Operator::And | Operator::Or | Operator::Xor);
        Ok(match operator {
            _ if self.has(operator) => left.binary(operator, right),
            Operator::Remainder if self.has(Operator::Modulo) && self.target.output.stores_comparisons => {
                let left = self.repeatable(left);
                left.clone().apply(Function::Abs).binary(Operator::Modulo, right) * sign_of(left)
            }
            Operator::Remainder | Operator::Modulo => {
                let left = self.repeatable(left);
                let right = self.repeatable(right);
                let (divisor, rounding) = if operator == Operator::Modulo {
                    (right.apply(Function::Abs), Function::Floor)
                } else {
                    (right, Function::Trunc)
                };
                let whole = self.function(rounding, vec![left.clone().binary(Operator::Divide, divisor.clone())])?;
                left.binary(Operator::Minus, divisor.binary(Operator::Times, whole))
            }
            Operator::Power => self.function(Function::Pow, vec![left, right])?,
            _ if by_truth(operator) => {
                let condition = self.condition(left)?.binary(operator, self.condition(right)?);
                self.value(condition)?
            }
            _ => return Err(self.lacks("a bitwise operator")),
        })
    }

    /// Lowers the value of a word. Some controls take only a variable there.
    pub fn word(&mut self, value: Expr) -> Lowered {
        let value = self.value(value)?;
        Ok(if self.target.output.expressions_in_words || value.is_simple() { value } else { self.set_aside(value) })
    }
}

/// -1 if the value is negative, and otherwise 1. It needs a control on which a comparison is a number.
pub fn sign_of(value: Expr) -> Expr {
    match value.less_than(0.0) {
        Expr::Number(is_negative) => Expr::Number(1.0 - 2.0 * is_negative),
        is_negative => Expr::ONE.binary(Operator::Minus, Expr::Number(2.0).binary(Operator::Times, is_negative)),
    }
}
