//! Replaces variables by their values, where a block that depends on them can be translated only as numbers.
//!
//! Everything that the block depends on is frozen together, and everywhere, so no edit can move only half of a shape.

use std::collections::BTreeSet;

use super::analysis::Analysis;
use super::notes::{DialectPair, PortNotes, no_rule};
use crate::diagnostic::{Diagnostic, DiagnosticCode, warning};
use crate::interp::{MacroValue, apply_function, apply_operator};
use crate::program::{Comment, Expr, Instruction, Lifetime, ProgramTree, VariableIndex, format_constant};

pub fn freeze(
    tree: &mut ProgramTree,
    variables: &BTreeSet<VariableIndex>,
    dialects: DialectPair,
    notes: &mut PortNotes,
) -> Result<(), Box<Diagnostic>> {
    let analysis = Analysis::of(tree, dialects);
    let read_early = analysis.read_before_assignment(tree);
    let has_indirect_variables = tree.has_indirect_variables();
    let mut frozen = Vec::new();
    for &variable in variables {
        let name = &tree.variable(variable).name;
        let mut assignments = Vec::new();
        for (routine_index, routine) in tree.routines.iter().enumerate() {
            for (index, line) in routine.lines.iter().enumerate() {
                if let Instruction::Assign(assignment) = &line.instruction
                    && assignment.target == Expr::Variable(variable)
                {
                    let value = analysis.before(routine_index, index).evaluate(&assignment.value, dialects).constant();
                    assignments.push(((routine_index, index), value));
                }
            }
        }
        let is_shared = read_early.contains(&variable)
            || has_indirect_variables
            || tree.variable(variable).lifetime == Lifetime::Persistent
            || tree.routines.iter().any(|routine| !routine.lines.is_empty() && routine.arguments.contains(&variable));
        match assignments[..] {
            [(_, Some(value)), ..] if !is_shared && assignments.iter().all(|(_, other)| *other == Some(value)) => {
                frozen.push((variable, value, assignments));
            }
            _ => {
                return Err(no_rule(format!(
                    "{name} affects a block that must be expanded, and does not have one constant value"
                )));
            }
        }
    }

    for (variable, value, assignments) in frozen {
        let name = tree.variable(variable).name.clone();
        for ((routine, index), _) in assignments {
            let line = &mut tree.routines[routine].lines[index];
            let comments = line.comments.iter().map(|comment| format!(" - {}", comment.text));
            line.comments =
                vec![Comment::new(format!("WAS {name}={}{}", format_constant(value), comments.collect::<String>()))];
            line.instruction = Instruction::Nothing;
            let message = format!("{name} affects a block that had to be expanded, so it was replaced by its value");
            let hint = "to change it, edit the source and port it again";
            notes.warn(warning(DiagnosticCode::ValuesFrozen, message).at(line.origin.location).hint(hint));
            notes.frozen.insert(line.origin.location);
        }
        for line in tree.lines_mut().filter(|line| line.instruction.variables().contains(&variable)) {
            line.instruction.replace(&Expr::Variable(variable), &Expr::Number(value));
            line.instruction.rewrite(&mut calculate_constant);
        }
    }
    Ok(())
}

/// Replaces an operation on numbers by its result.
pub fn calculate_constant(part: &mut Expr) {
    let Some(operands) = part.operands().iter().map(Expr::as_number).collect::<Option<Vec<f64>>>() else { return };
    let result = match (&*part, &operands[..]) {
        (Expr::Negated(_), [value]) => Ok(0.0 - value),
        (Expr::Binary(operator, _), [left, right]) => {
            apply_operator(*operator, MacroValue::known(*left), MacroValue::known(*right))
        }
        (Expr::Call(function, _), [first, rest @ ..]) => {
            apply_function(*function, *first, rest.first().copied().unwrap_or(0.0))
        }
        _ => return,
    };
    if let Some(result) = result.ok().filter(|result| result.is_finite()) {
        *part = Expr::Number(result);
    }
}
