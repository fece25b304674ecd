//! Writes a block several times, with tests that choose one, where no single text would suit all its codes or modes.

use super::computed_codes::possible_codes;
use super::facts::LineFacts;
use super::notes::DialectPair;
use crate::dialect::G;
use crate::program::{ControlValue, Expr, Instruction, Line, ProgramTree};

/// One copy for each number that the block's first computed code can have. Any other number raises an alarm.
pub fn branch_on_code(tree: &mut ProgramTree, line: Line, facts: &LineFacts, dialects: DialectPair) -> Vec<Line> {
    let Instruction::Untranslated(block) = &line.instruction else { return vec![line] };
    let Some(word) = block.computed_codes().first().copied() else { return vec![line] };
    let value = block.value_of(&word);
    let mut branches = Vec::new();
    for code in possible_codes(&word, block, facts, dialects) {
        let copy = block.clone().retain_words(|other| other.span != word.span).with_code(Some(code));
        branches.push((value.clone().equals(code.value()), copy.into_instruction()));
    }
    let is_complete = facts.evaluate(&value, dialects).is_saved_mode;
    let otherwise = if is_complete { branches.pop().map(|(_, last)| last) } else { None };
    line.replaced_by(choose(
        tree,
        branches,
        otherwise.unwrap_or_else(|| Instruction::guard("THIS CODE WAS NOT PORTED")),
    ))
}

/// One copy for each of `modes`, of which one is in force.
pub fn branch_on_mode(tree: &mut ProgramTree, line: Line, modes: &[G]) -> Vec<Line> {
    let tested = &modes[..modes.len().saturating_sub(1)];
    let branches =
        tested.iter().map(|mode| (Expr::Control(ControlValue::IsActive(*mode)), line.instruction.clone())).collect();
    let instructions = choose(tree, branches, line.instruction.clone());
    line.replaced_by(instructions)
}

fn choose(tree: &mut ProgramTree, branches: Vec<(Expr, Instruction)>, otherwise: Instruction) -> Vec<Instruction> {
    let end = tree.new_label();
    let mut instructions = Vec::new();
    for (condition, instruction) in branches {
        let next = tree.new_label();
        instructions.extend([Instruction::Goto(next, Some(condition.inverted())), instruction]);
        instructions.extend([Instruction::Goto(end, None), Instruction::Label(next)]);
    }
    instructions.extend([otherwise, Instruction::Label(end)]);
    instructions
}
