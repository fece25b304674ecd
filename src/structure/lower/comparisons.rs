//! Keeps the outcome of a comparison where the two controls treat rounding errors differently.
//!
//! Ten additions of 0.1 give exactly 1 on a control that counts in decimals, but not on LinuxCNC. LinuxCNC makes up for
//! that in EQ, by taking values within 0.0001 as equal, which other controls do not.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use crate::gcode::{Function, Operator};
use crate::program::{ControlValue, Expr, Instruction, ProgramTree, VariableIndex};
use crate::structure::notes::DialectPair;

/// More than any rounding error, and less than any difference that a program means.
pub const NOISE: f64 = 0.000_001;

/// The variables that never hold a rounding error, because they are only given numbers or counted in whole steps.
pub struct ExactVariables(BTreeSet<VariableIndex>);

impl ExactVariables {
    pub fn of(tree: &ProgramTree) -> ExactVariables {
        let mut exact = ExactVariables((0..tree.variables.len()).map(VariableIndex).collect());
        let mut assignments = Vec::new();
        for line in tree.lines() {
            match &line.instruction {
                Instruction::Assign(assignment) => {
                    assignments.extend(line.instruction.assigned_variable().zip(Some(&assignment.value)))
                }
                Instruction::Call(call) => {
                    assignments.extend(call.arguments.iter().map(|(variable, value)| (*variable, value)))
                }
                _ => {}
            }
        }
        loop {
            let count = exact.0.len();
            for (variable, value) in &assignments {
                if !exact.is_exact(value) {
                    exact.0.remove(variable);
                }
            }
            if exact.0.len() == count {
                return exact;
            }
        }
    }

    pub fn is_exact(&self, value: &Expr) -> bool {
        let is_whole = |value: &Expr| value.as_number().is_some_and(|number| number.fract() == 0.0);
        match value {
            Expr::Number(_) | Expr::Vacant | Expr::TargetName(_) | Expr::TargetVariable(..) => true,
            Expr::Control(value) => {
                matches!(value, ControlValue::Mode(_) | ControlValue::IsActive(_) | ControlValue::Tool)
            }
            Expr::Variable(variable) => self.0.contains(variable),
            Expr::Negated(inner) => self.is_exact(inner),
            Expr::Binary(
                Operator::Plus | Operator::Minus | Operator::Times | Operator::Modulo | Operator::Remainder,
                operands,
            ) => operands.iter().any(is_whole) && operands.iter().all(|operand| self.is_exact(operand)),
            Expr::Call(Function::Abs, arguments) => arguments.iter().all(|argument| self.is_exact(argument)),
            Expr::Call(function, _) => {
                matches!(
                    function,
                    Function::Round | Function::Floor | Function::Ceil | Function::Trunc | Function::AwayFromZero
                )
            }
            _ => value.is_condition(),
        }
    }

    /// Writes the source's tolerance into a comparison of the source's, if the target's is smaller and it could matter.
    pub fn state_tolerance(&self, part: &mut Expr, dialects: DialectPair) {
        let Expr::Binary(Operator::Compare { order, negated, tolerance }, operands) = part else { return };
        let target = &dialects.target.syntax;
        let own_tolerance = if *order == Ordering::Equal { target.equal_within } else { target.order_within };
        if *tolerance <= own_tolerance
            || operands.contains(&Expr::Vacant)
            || operands.iter().all(|operand| self.is_exact(operand))
        {
            return;
        }
        let [left, right] = (**operands).clone();
        let margin = Expr::Number(tolerance.max(NOISE));
        let is_negated = *negated;
        let stated = match order {
            Ordering::Equal => (left - right).apply(Function::Abs).greater_than(margin).inverted(),
            Ordering::Less => left.less_than(right - margin),
            Ordering::Greater => left.greater_than(right + margin),
        };
        *part = if is_negated { stated.inverted() } else { stated };
    }
}
