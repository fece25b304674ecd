//! What every rule needs: each block with its meaning and its modes, and a way to put other lines in its place.

use crate::block::Block;
use crate::diagnostic::{Change, Diagnostic};
use crate::dialect::{G, Group, Role};
use crate::gcode::Function;
use crate::program::{Expr, Instruction, ProgramTree, UntranslatedBlock};
use crate::structure::analysis::{Analysis, modes_after};
use crate::structure::facts::{LineFacts, axis_value, role_value};
use crate::structure::flow::LineIndex;
use crate::structure::notes::{DialectPair, PortNotes, no_rule};
use crate::structure::source_words::code_block;

pub type RuleResult<T> = Result<T, Box<Diagnostic>>;

pub struct Rewriter<'r, 'a> {
    pub analysis: &'r Analysis,
    pub dialects: DialectPair<'a>,
    pub notes: &'r mut PortNotes,
}

/// A block of the source, with what is known about it.
pub struct RuleBlock<'a> {
    pub index: LineIndex,
    pub block: UntranslatedBlock,
    pub decoded: Block<'a>,
    /// The facts before the block, but with the modes that the block itself sets.
    pub facts: LineFacts,
}

impl RuleBlock<'_> {
    pub fn axis(&self, axis: usize) -> Option<Expr> {
        axis_value(&self.block, &self.decoded, axis)
    }

    /// Where an axis is after the block, if it was at `start` before.
    pub fn end_of_axis(&self, axis: usize, start: Expr) -> Expr {
        match self.axis(axis) {
            Some(step) if self.decoded.axes.relative.has(axis) => start + step,
            Some(end) => end,
            None => start,
        }
    }

    /// The value of a word that is a length, in the program's units.
    pub fn length(&self, role: Role) -> Option<Expr> {
        role_value(&self.block, &self.decoded, role, self.decoded.modal.units.mm_per_unit())
    }

    /// The value of a word that is an angle or a count.
    pub fn number(&self, role: Role) -> Option<Expr> {
        role_value(&self.block, &self.decoded, role, 1.0)
    }

    /// A length in millimetres, converted to the program's units.
    pub fn in_program_units(&self, millimetres: f64) -> f64 {
        millimetres / self.decoded.modal.units.mm_per_unit()
    }
}

impl<'a> Rewriter<'_, 'a> {
    pub fn block_at(&self, tree: &ProgramTree, index: LineIndex) -> Option<RuleBlock<'a>> {
        let Instruction::Untranslated(block) = &tree.routines[index.0].lines.get(index.1)?.instruction else {
            return None;
        };
        let before = self.analysis.before(index.0, index.1);
        let facts = LineFacts { modes: modes_after(block, before, self.dialects), ..before.clone() };
        Some(RuleBlock { index, decoded: facts.decode(block, self.dialects.source), block: (**block).clone(), facts })
    }

    pub fn blocks(&self, tree: &ProgramTree) -> Vec<RuleBlock<'a>> {
        let indexes = tree
            .routines
            .iter()
            .enumerate()
            .flat_map(|(routine, own)| (0..own.lines.len()).map(move |line| (routine, line)));
        indexes.filter_map(|index| self.block_at(tree, index)).collect()
    }

    /// The blocks that always follow this one, up to the next jump, label or call.
    pub fn blocks_after(&self, tree: &ProgramTree, (routine, line): LineIndex) -> Vec<RuleBlock<'a>> {
        let is_straight = |index: &usize| {
            let line = &tree.routines[routine].lines[*index];
            line.origin.skip_switch.is_none()
                && matches!(
                    line.instruction,
                    Instruction::Untranslated(_)
                        | Instruction::Assign(_)
                        | Instruction::Nothing
                        | Instruction::BlankLine
                )
        };
        let indexes = (line + 1..tree.routines[routine].lines.len()).take_while(is_straight);
        indexes.filter_map(|index| self.block_at(tree, (routine, index))).collect()
    }

    /// Replaces each block for which `rule` returns instructions.
    pub fn rewrite(
        &mut self,
        tree: &mut ProgramTree,
        change: Change,
        mut rule: impl FnMut(&mut Self, &mut ProgramTree, RuleBlock<'a>) -> RuleResult<Option<Vec<Instruction>>>,
    ) -> RuleResult<()> {
        tree.replace_lines(|tree, routine, index, line| {
            let location = line.origin.location;
            let Some(block) = self.block_at(tree, (routine, index)) else { return Ok(vec![line]) };
            let Some(instructions) = rule(self, tree, block).map_err(|reason| reason.at(location))? else {
                return Ok(vec![line]);
            };
            if line.origin.skip_switch.is_some() && instructions.len() > 1 {
                return Err(no_rule("a block with block skip would become several").at(location));
            }
            self.notes.changes.add(change, location);
            Ok(line.replaced_by(instructions))
        })
    }

    /// The mode of a group in a block. The block's own meaning depends on its units and on how it gives X as well.
    pub fn mode(&mut self, block: &RuleBlock, group: Group) -> RuleResult<G> {
        if block.facts.possible(Group::XValues).codes.len() > 1 || block.facts.possible(Group::Units).codes.len() > 1 {
            return Err(no_rule("this block's units are not the same each time it runs"));
        }
        block.facts.mode(group, self.notes)
    }

    pub fn code(&self, kind: G) -> UntranslatedBlock {
        code_block(self.dialects.source.g.find(kind))
    }
}

/// Returns `value` if it is short, and otherwise a new variable, after adding the assignment that sets it.
pub fn stored(value: Expr, tree: &mut ProgramTree, routine: usize, output: &mut Vec<Instruction>) -> Expr {
    if value.is_simple() {
        return value;
    }
    let variable = tree.new_temporary(routine);
    output.push(Instruction::assign(variable.clone(), value));
    variable
}

pub fn length_of([x, y]: [Expr; 2]) -> Expr {
    match (x, y) {
        (Expr::Number(0.0), other) | (other, Expr::Number(0.0)) => other.apply(Function::Abs),
        (x, y) => (x.clone() * x + y.clone() * y).apply(Function::Sqrt),
    }
}

/// The instructions that raise an alarm unless `condition` is true.
pub fn alarm_unless(condition: Expr, message: &str, tree: &mut ProgramTree) -> Vec<Instruction> {
    if condition == Expr::ONE {
        return Vec::new();
    }
    let passed = tree.new_label();
    vec![Instruction::Goto(passed, Some(condition)), Instruction::guard(message), Instruction::Label(passed)]
}
