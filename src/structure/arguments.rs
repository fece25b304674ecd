//! Finds each macro's arguments: the local variables that it reads before it sets them, and those that its calls pass.

use std::collections::BTreeSet;

use super::analysis::Analysis;
use super::notes::DialectPair;
use crate::program::{Expr, Instruction, Lifetime, ProgramTree, VariableIndex, VariableName};

/// Fills in `Routine::arguments`. Returns the variables that may be read before they are set.
pub fn find_arguments(tree: &mut ProgramTree, dialects: DialectPair) -> BTreeSet<VariableIndex> {
    let read_early = Analysis::of(tree, dialects).read_before_assignment(tree);
    let mut passed = Vec::new();
    for line in tree.lines() {
        if let Instruction::Call(call) = &line.instruction {
            passed.extend(call.arguments.iter().map(|(variable, _)| *variable));
        }
    }
    let mut arguments: BTreeSet<VariableIndex> = passed.iter().copied().collect();
    arguments.extend(read_early.iter().filter(|variable| dialects.can_be_passed(tree.variable(**variable))));
    for routine in 1..tree.routines.len() {
        let is_own = |variable: &VariableIndex| tree.variable(*variable).lifetime == Lifetime::Local(routine);
        let mut own: Vec<VariableIndex> = arguments.iter().copied().filter(is_own).collect();
        // A target that passes arguments by position takes them in this order.
        let is_passed_by_letter = !tree.routines[routine].is_library_entry && !dialects.source_has_o_words();
        let position_in_calls =
            |variable: &VariableIndex| passed.iter().position(|other| other == variable).unwrap_or(passed.len());
        own.sort_by_key(|variable| {
            (if is_passed_by_letter { position_in_calls(variable) } else { 0 }, tree.variable(*variable).name.clone())
        });
        tree.routines[routine].arguments = own;
        merge_named_arguments(tree, routine);
    }
    read_early
}

/// A LinuxCNC subroutine usually starts by naming its arguments, as in `#<depth> = #1`. On a control with no names that
/// would take two variables, so the argument takes the named variable's place and keeps the name as its description.
fn merge_named_arguments(tree: &mut ProgramTree, routine: usize) {
    let mut used_so_far = BTreeSet::new();
    let mut index = 0;
    while let Some(line) = tree.routines[routine].lines.get(index) {
        index += 1;
        let assignment = match &line.instruction {
            Instruction::Assign(assignment) if assignment.condition.is_none() && line.origin.skip_switch.is_none() => {
                assignment
            }
            Instruction::Nothing | Instruction::BlankLine => continue,
            Instruction::Untranslated(block) if block.expressions.is_empty() => continue,
            _ => return,
        };
        if let (&Expr::Variable(named), &Expr::Variable(argument)) = (&assignment.target, &assignment.value)
            && let VariableName::Text(name) = &tree.variable(named).name
            && tree.variable(named).lifetime == Lifetime::Local(routine)
            && tree.routines[routine].arguments.contains(&argument)
            && !used_so_far.contains(&named)
            && use_count(tree, routine, argument) == 1
        {
            let comments = line.comments.iter().map(|comment| format!(" {}", comment.text));
            tree.variables[argument.0].description = Some(format!("{name}{}", comments.collect::<String>()));
            index -= 1;
            tree.routines[routine].lines.remove(index);
            for line in tree.lines_mut() {
                // The proof edits a parameter by its name in the source, which this one no longer has.
                if let Instruction::Assign(assignment) = &mut line.instruction {
                    assignment.is_parameter &= assignment.target != Expr::Variable(named);
                }
                line.instruction.replace(&Expr::Variable(named), &Expr::Variable(argument));
            }
            continue;
        }
        used_so_far.extend(line.instruction.variables());
    }
}

fn use_count(tree: &ProgramTree, routine: usize, variable: VariableIndex) -> usize {
    let sharing = tree.routines.iter().filter(|other| other.scope == routine);
    sharing.flat_map(|other| &other.lines).filter(|line| line.instruction.variables().contains(&variable)).count()
}
