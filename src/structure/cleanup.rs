//! Removes what the other passes have added and nothing uses.

use std::collections::BTreeSet;

use super::flow::RoutineFlow;
use crate::program::{Expr, Instruction, Label, Lifetime, Line, ProgramTree, VariableName};

/// Removes each assignment to a variable of ncport's own that no later line reads.
pub fn remove_unused_results(tree: &mut ProgramTree) {
    let read_anywhere: BTreeSet<_> =
        tree.lines().flat_map(|line| line.instruction.inputs()).flat_map(Expr::variables).collect();
    for routine in 0..tree.routines.len() {
        let lines = &tree.routines[routine].lines;
        let flow = RoutineFlow::new(lines);
        let has_subprograms = tree.callees(routine).into_iter().any(|callee| tree.routines[callee].is_subprogram);
        let is_unused = |index: &usize| {
            let Some(variable) = lines[*index].instruction.assigned_variable() else { return false };
            let is_private = matches!(tree.variable(variable).lifetime, Lifetime::Local(_))
                && !has_subprograms
                && !tree.routines[routine].is_subprogram;
            let is_read_later = || {
                let later = flow.lines_after(lines, &flow.successors(lines, *index));
                let mut inputs = lines
                    .iter()
                    .zip(later)
                    .filter(|(_, is_later)| *is_later)
                    .flat_map(|(line, _)| line.instruction.inputs());
                inputs.any(|input| input.variables().contains(&variable))
            };
            tree.variable(variable).name == VariableName::Temporary
                && (!read_anywhere.contains(&variable) || (is_private && !is_read_later()))
        };
        for index in (0..lines.len()).filter(is_unused).collect::<Vec<_>>() {
            tree.routines[routine].lines[index].instruction = Instruction::Nothing;
        }
    }
}

/// Removes the jumps that lead to the next statement or are never taken, the labels that nothing leads to, a return that
/// follows another, and the lines that print nothing.
pub fn remove_idle_jumps(lines: &mut Vec<Line>) {
    for index in 0..lines.len() {
        let leads_to_next = |label: Label| {
            let mut following = lines[index + 1..].iter().take_while(|next| next.instruction.is_idle());
            following.any(|next| next.instruction == Instruction::Label(label))
        };
        lines[index].instruction = match lines[index].instruction {
            Instruction::Goto(_, Some(Expr::Number(0.0))) => Instruction::Nothing,
            Instruction::Goto(label, _) if leads_to_next(label) => Instruction::Nothing,
            Instruction::Goto(label, Some(Expr::Number(_))) => Instruction::Goto(label, None),
            _ => continue,
        };
    }
    let mut used = BTreeSet::new();
    for line in lines.iter() {
        if let Instruction::Goto(label, _) = line.instruction {
            used.insert(label);
        }
    }
    for line in lines.iter_mut() {
        if matches!(line.instruction, Instruction::Label(label) if !used.contains(&label)) {
            line.instruction = Instruction::Nothing;
        }
    }
    let is_bare = |line: &Line| line.number.is_none() && line.comments.is_empty();
    lines.retain(|line| line.instruction != Instruction::Nothing || !is_bare(line));
    lines.dedup_by(|next, last| {
        next.instruction == Instruction::Return
            && last.instruction == Instruction::Return
            && last.origin.skip_switch.is_none()
            && is_bare(next)
    });
}
