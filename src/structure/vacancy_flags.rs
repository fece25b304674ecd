//! For a target that cannot tell vacant from 0, gives each variable that may be vacant a flag, which is 1 if it is set.
//!
//! The flag of an argument is an argument too. A macro sets it by itself if the argument is not 0, so a caller needs to
//! pass it only with a 0.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use super::analysis::{Analysis, variables_tested_for_vacancy, with_copied_variables};
use super::facts::LineFacts;
use super::notes::{DialectPair, PortNotes, no_rule};
use crate::diagnostic::{Change, Diagnostic, Span};
use crate::dialect::Vacancy;
use crate::gcode::{Function, Operator};
use crate::program::{
    AssignStatement, Expr, Instruction, Lifetime, Line, ProgramTree, ProgramVariable, UntranslatedBlock, VariableIndex,
    VariableName,
};
use crate::toolpath::BlockOrigin;

/// A block is written once for each combination of its vacant words, so it may have only this many.
const MAX_VACANT_WORDS: usize = 3;

pub fn replace_vacancy_by_flags(
    tree: &mut ProgramTree,
    dialects: DialectPair,
    notes: &mut PortNotes,
) -> Result<(), Box<Diagnostic>> {
    let analysis = Analysis::of(tree, dialects);
    let mut flags =
        Flags { flags: BTreeMap::new(), drops_words: dialects.source.rules.macros.vacancy == Vacancy::DropsWord };
    for variable in flags.variables_that_need_one(tree, &analysis) {
        flags.flags.insert(variable, tree.add_variable(VariableName::Temporary, tree.variable(variable).lifetime));
    }
    tree.replace_lines(|tree, routine, index, line| {
        let location = line.origin.location;
        let facts = analysis.before(routine, index);
        let instructions =
            flags.translate(line.instruction.clone(), facts, tree).map_err(|reason| reason.at(location))?;
        if instructions[..] == [line.instruction.clone()] {
            return Ok(vec![line]);
        }
        notes.changes.add(Change::VacancyAsFlags, location);
        Ok::<_, Box<Diagnostic>>(line.replaced_by(instructions))
    })?;

    for routine in &mut tree.routines {
        let mut start = Vec::new();
        for argument in routine.arguments.clone() {
            let Some(&flag) = flags.flags.get(&argument) else { continue };
            routine.arguments.push(flag);
            let is_not_zero = Expr::Variable(argument).apply(Function::Abs).greater_than(0.0);
            start.push(Line::new(
                Instruction::assign_if(is_not_zero, Expr::Variable(flag), Expr::ONE),
                BlockOrigin::at(routine.location),
            ));
        }
        if !routine.lines.is_empty() {
            routine.insert_at_start(start);
        }
    }
    notes.vacancy_flags = flags.flags;
    Ok(())
}

struct Flags {
    flags: BTreeMap<VariableIndex, VariableIndex>,
    /// Whether the source ignores a word whose variable is vacant.
    drops_words: bool,
}

impl Flags {
    fn variables_that_need_one(&self, tree: &ProgramTree, analysis: &Analysis) -> BTreeSet<VariableIndex> {
        let mut variables = variables_tested_for_vacancy(tree);
        let mut may_be_vacant: BTreeSet<VariableIndex> =
            tree.routines.iter().flat_map(|routine| &routine.arguments).copied().collect();
        for (routine_index, routine) in tree.routines.iter().enumerate() {
            for (index, line) in routine.lines.iter().enumerate() {
                let facts = analysis.before(routine_index, index);
                let is_vacant_here = |variable: &VariableIndex| facts.variable(*variable).may_be_vacant;
                may_be_vacant
                    .extend(line.instruction.inputs().into_iter().flat_map(Expr::variables).filter(is_vacant_here));
                if !self.drops_words {
                    continue;
                }
                let mut sensitive: Vec<&Expr> = Vec::new();
                if let Instruction::Untranslated(block) = &line.instruction {
                    sensitive.extend(&block.expressions);
                }
                for part in line.instruction.inputs().into_iter().flat_map(Expr::parts) {
                    sensitive.extend(equality_operands(part).into_iter().flatten());
                }
                let is_of_macro = |variable: &VariableIndex| {
                    tree.variable(*variable).lifetime != Lifetime::Local(0)
                        || !facts.variable(*variable).may_be_unassigned
                };
                variables.extend(
                    sensitive.into_iter().filter_map(Expr::as_bare_variable).filter(is_vacant_here).filter(is_of_macro),
                );
            }
        }
        &with_copied_variables(tree, variables) & &may_be_vacant
    }

    /// An expression that is 1 if `value` is not vacant, and otherwise 0.
    fn is_set(&self, value: &Expr, facts: &LineFacts, tree: &ProgramTree) -> Result<Expr, Box<Diagnostic>> {
        if *value == Expr::Vacant {
            return Ok(Expr::ZERO);
        }
        let Some((variable, flag)) = value.as_bare_variable().and_then(|variable| self.flags.get_key_value(&variable))
        else {
            return Ok(Expr::ONE);
        };
        let fact = facts.variable(*variable);
        let is_argument = tree.routines.iter().any(|routine| routine.arguments.contains(variable));
        let ProgramVariable { name, lifetime, .. } = tree.variable(*variable);
        if fact.may_be_unassigned && !matches!(lifetime, Lifetime::Local(1..)) {
            return Err(no_rule(format!(
                "it matters whether {name} is vacant when the program starts, and the target cannot tell"
            )));
        }
        Ok(if fact.may_be_vacant || is_argument { Expr::Variable(*flag) } else { Expr::ONE })
    }

    fn translate(
        &self,
        mut instruction: Instruction,
        facts: &LineFacts,
        tree: &mut ProgramTree,
    ) -> Result<Vec<Instruction>, Box<Diagnostic>> {
        let mut failure = None;
        for input in instruction.inputs_mut() {
            input.rewrite(&mut |part| match self.translate_comparison(part, facts, tree) {
                Ok(translated) => *part = translated,
                Err(reason) => failure = Some(reason),
            });
        }
        failure.map_or(Ok(()), Err)?;
        let mut instructions = match instruction {
            Instruction::Assign(assignment) => self.translate_assignment(*assignment, facts, tree)?,
            Instruction::Untranslated(block) if self.drops_words => self.split_block(*block, facts, tree)?,
            Instruction::Call(mut call) => {
                for (argument, value) in call.arguments.clone() {
                    if let Some(flag) = self.flags.get(&argument) {
                        call.arguments.push((*flag, self.is_set(&value, facts, tree)?));
                    }
                }
                vec![Instruction::Call(call)]
            }
            other => vec![other],
        };
        for instruction in &mut instructions {
            instruction.rewrite(&mut |part| {
                if *part == Expr::Vacant {
                    *part = Expr::ZERO;
                }
            });
        }
        Ok(instructions)
    }

    /// Two values are equal if both are vacant, or if neither is and their numbers are equal.
    fn translate_comparison(
        &self,
        part: &Expr,
        facts: &LineFacts,
        tree: &ProgramTree,
    ) -> Result<Expr, Box<Diagnostic>> {
        let (Some([left, right]), Expr::Binary(Operator::Compare { negated, .. }, _)) = (equality_operands(part), part)
        else {
            return Ok(part.clone());
        };
        let as_equality = if *negated { part.clone().inverted() } else { part.clone() };
        let is_true = |flag: Expr| flag.greater_than(0.5);
        let is_nonzero = |value: &Expr| value.as_number().is_some_and(|number| number != 0.0);
        let equality = match (self.is_set(left, facts, tree)?, self.is_set(right, facts, tree)?) {
            (Expr::Number(0.0), other) | (other, Expr::Number(0.0)) => other.less_than(0.5),
            (Expr::Number(_), Expr::Number(_)) => return Ok(part.clone()),
            _ if is_nonzero(left) || is_nonzero(right) || !self.drops_words => return Ok(part.clone()),
            (Expr::Number(_), flag) | (flag, Expr::Number(_)) => is_true(flag).binary(Operator::And, as_equality),
            (first, second) => (first - second).apply(Function::Abs).less_than(0.5).binary(Operator::And, as_equality),
        };
        Ok(if *negated { equality.inverted() } else { equality })
    }

    fn translate_assignment(
        &self,
        assignment: AssignStatement,
        facts: &LineFacts,
        tree: &mut ProgramTree,
    ) -> Result<Vec<Instruction>, Box<Diagnostic>> {
        let is_set = self.is_set(&assignment.value, facts, tree)?;
        let variable = assignment.target.as_bare_variable();
        if is_set != Expr::ONE
            && variable.is_none_or(|variable| tree.variable(variable).lifetime == Lifetime::Persistent)
        {
            return Err(no_rule(
                "it may leave a variable vacant for a later program, and the target has no such value",
            ));
        }
        let Some(&flag) = variable.and_then(|variable| self.flags.get(&variable)) else {
            return Ok(vec![Instruction::Assign(Box::new(assignment))]);
        };
        let set_flag = Instruction::assign(Expr::Variable(flag), is_set);
        let Some(condition) = assignment.condition.clone() else {
            return Ok(vec![set_flag, Instruction::Assign(Box::new(assignment))]);
        };
        let end = tree.new_label();
        let assign = Instruction::Assign(Box::new(AssignStatement { condition: None, ..assignment }));
        Ok(vec![Instruction::Goto(end, Some(condition.inverted())), set_flag, assign, Instruction::Label(end)])
    }

    /// Writes a block with and without each word that may be vacant, and chooses between them by the flags.
    fn split_block(
        &self,
        block: UntranslatedBlock,
        facts: &LineFacts,
        tree: &mut ProgramTree,
    ) -> Result<Vec<Instruction>, Box<Diagnostic>> {
        let mut optional = Vec::new();
        for word in block.words.iter().filter(|word| word.expression.is_some()) {
            let value = block.value_of(word);
            let may_be_vacant = value.as_bare_variable().is_none_or(|variable| facts.variable(variable).may_be_vacant);
            match self.is_set(&value, facts, tree)? {
                Expr::Number(1.0) => {}
                flag if may_be_vacant => optional.push((word.span, flag)),
                _ => {}
            }
        }
        if optional.len() > MAX_VACANT_WORDS || (!optional.is_empty() && !block.profile.is_empty()) {
            return Err(no_rule("too many words of this block may be vacant"));
        }
        Ok(with_and_without(block, &optional, tree))
    }
}

fn with_and_without(block: UntranslatedBlock, optional: &[(Span, Expr)], tree: &mut ProgramTree) -> Vec<Instruction> {
    let [(span, flag), rest @ ..] = optional else { return vec![block.into_instruction()] };
    let without = with_and_without(block.clone().retain_words(|word| word.span != *span), rest, tree);
    if *flag == Expr::ZERO {
        return without;
    }
    let [vacant, end] = [(); 2].map(|()| tree.new_label());
    let mut instructions = vec![Instruction::Goto(vacant, Some(flag.clone().less_than(0.5)))];
    instructions.extend(with_and_without(block, rest, tree));
    instructions.extend([Instruction::Goto(end, None), Instruction::Label(vacant)]);
    instructions.extend(without);
    instructions.push(Instruction::Label(end));
    instructions
}

fn equality_operands(expression: &Expr) -> Option<&[Expr; 2]> {
    match expression {
        Expr::Binary(Operator::Compare { order: Ordering::Equal, .. }, operands) => Some(operands),
        _ => None,
    }
}
