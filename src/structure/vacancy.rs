//! Carries the meaning of unset variables and omitted arguments from one control to another.
//!
//! On Fanuc such a variable is *vacant*: it equals #0 but not 0, and a word that has it is ignored. On most other
//! controls it is simply 0.

use std::collections::{BTreeMap, BTreeSet};

use super::analysis::{Analysis, variables_tested_for_vacancy, with_copied_variables};
use super::notes::{DialectPair, PortNotes};
use super::vacancy_flags::replace_vacancy_by_flags;
use crate::diagnostic::Diagnostic;
use crate::dialect::Vacancy;
use crate::gcode::Operator;
use crate::program::{Expr, Instruction, Lifetime, Line, ProgramTree, RoutineCallKind, VariableIndex};
use crate::toolpath::BlockOrigin;

pub fn translate_vacancy(
    tree: &mut ProgramTree,
    dialects: DialectPair,
    notes: &mut PortNotes,
) -> Result<(), Box<Diagnostic>> {
    let tested = variables_tested_for_vacancy(tree);
    let arguments = tree.routines.iter().flat_map(|routine| &routine.arguments);
    notes.optional_arguments = arguments.filter(|argument| tested.contains(argument)).copied().collect();
    let source_has_vacancy = dialects.source.rules.macros.vacancy == Vacancy::DropsWord;
    let target_relies_on_vacancy = dialects.target.can_rely_on_vacancy();
    if source_has_vacancy && target_relies_on_vacancy {
        return Ok(());
    }
    if !target_relies_on_vacancy {
        replace_vacancy_by_flags(tree, dialects, notes)?;
    }
    let analysis = Analysis::of(tree, dialects);
    let read_early = analysis.read_before_assignment(tree);
    let sensitive = &variables_sensitive_to_vacancy(tree) & &read_early;
    let is_from_outside = |variable: &VariableIndex| !matches!(tree.variable(*variable).lifetime, Lifetime::Local(1..));
    let outside: BTreeSet<VariableIndex> = (&sensitive - &tested).into_iter().filter(is_from_outside).collect();
    if source_has_vacancy {
        notes.assumed_set = outside;
    } else if dialects.target.rules.macros.vacancy == Vacancy::DropsWord {
        read_as_numbers(tree, &analysis, &outside);
    }
    // An omitted argument of this target is 0 already.
    if dialects.target.rules.macros.vacancy != Vacancy::Zero {
        pass_zeros(tree);
        let cleared = if target_relies_on_vacancy { &sensitive - &tested } else { read_early };
        clear_locals(tree, &cleared, dialects);
    }
    Ok(())
}

/// The expressions of an instruction in which a vacant variable would not act as 0.
fn sensitive_expressions(instruction: &mut Instruction) -> Vec<&mut Expr> {
    let is_word = matches!(instruction, Instruction::Untranslated(_));
    let mut found = Vec::new();
    let mut waiting: Vec<(&mut Expr, bool)> =
        instruction.inputs_mut().into_iter().map(|input| (input, is_word)).collect();
    while let Some((expression, is_sensitive)) = waiting.pop() {
        if is_sensitive && expression.as_bare_variable().is_some() {
            found.push(expression);
            continue;
        }
        let is_equality =
            matches!(expression, Expr::Binary(Operator::Compare { order: std::cmp::Ordering::Equal, .. }, _));
        waiting.extend(expression.operands_mut().iter_mut().map(|operand| (operand, is_equality)));
    }
    found
}

fn variables_sensitive_to_vacancy(tree: &ProgramTree) -> BTreeSet<VariableIndex> {
    let mut variables = BTreeSet::new();
    for line in tree.lines() {
        variables.extend(
            sensitive_expressions(&mut line.instruction.clone()).iter().filter_map(|value| value.as_bare_variable()),
        );
    }
    with_copied_variables(tree, variables)
}

/// Adds 0 to each of these variables where it may not have been set, which turns a vacant value into a number.
fn read_as_numbers(tree: &mut ProgramTree, analysis: &Analysis, variables: &BTreeSet<VariableIndex>) {
    for (routine_index, routine) in tree.routines.iter_mut().enumerate() {
        for (index, line) in routine.lines.iter_mut().enumerate() {
            let facts = analysis.before(routine_index, index);
            let copies_value = matches!(line.instruction, Instruction::Assign(_) | Instruction::Call(_));
            let add_zero = |value: &mut Expr| {
                if value
                    .as_bare_variable()
                    .is_some_and(|variable| variables.contains(&variable) && facts.variable(variable).may_be_unassigned)
                {
                    *value = value.clone().binary(Operator::Plus, Expr::ZERO);
                }
            };
            sensitive_expressions(&mut line.instruction).into_iter().for_each(add_zero);
            if copies_value {
                line.instruction.inputs_mut().into_iter().for_each(add_zero);
            }
        }
    }
}

/// Gives each call a 0 for each argument that it omits.
fn pass_zeros(tree: &mut ProgramTree) {
    let arguments: BTreeMap<usize, Vec<VariableIndex>> =
        tree.routines.iter().map(|routine| routine.arguments.clone()).enumerate().collect();
    for line in tree.lines_mut() {
        if let Instruction::Call(call) = &mut line.instruction
            && call.kind != RoutineCallKind::Subprogram
        {
            for argument in &arguments[&call.routine] {
                if call.arguments.iter().all(|(passed, _)| passed != argument) {
                    call.arguments.push((*argument, Expr::ZERO));
                }
            }
        }
    }
}

/// Starts each macro by setting those of `variables` to 0 that no call has set.
fn clear_locals(tree: &mut ProgramTree, variables: &BTreeSet<VariableIndex>, dialects: DialectPair) {
    for index in 1..tree.routines.len() {
        let routine = &tree.routines[index];
        if routine.is_subprogram || routine.lines.is_empty() {
            continue;
        }
        let mut start = Vec::new();
        let mut own: Vec<VariableIndex> = variables
            .iter()
            .copied()
            .filter(|variable| tree.variable(*variable).lifetime == Lifetime::Local(routine.scope))
            .collect();
        own.sort_by_key(|variable| tree.variable(*variable).name.clone());
        for variable in own {
            let value = Expr::Variable(variable);
            if !routine.arguments.contains(&variable) {
                start.push(Instruction::assign(value, Expr::ZERO));
            } else if routine.is_library_entry && dialects.target.can_rely_on_vacancy() {
                start.push(Instruction::assign_if(value.clone().equals(Expr::Vacant), value, Expr::ZERO));
            }
        }
        let origin = BlockOrigin::at(routine.location);
        tree.routines[index].insert_at_start(start.into_iter().map(|instruction| Line::new(instruction, origin)));
    }
}
