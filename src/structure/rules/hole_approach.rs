//! Handles a hole cycle that may start below its R level, where controls differ.
//!
//! LinuxCNC first lifts the tool to the R level, and most other controls move it sideways at its present height. If the
//! two heights are known only when the macro runs, the port compares them then, and lifts the tool itself.

use super::rewriter::{Rewriter, RuleBlock, RuleResult};
use crate::block::{Block, Movement};
use crate::diagnostic::{Change, DiagnosticCode, warning};
use crate::dialect::{G, Group, Role};
use crate::program::{ControlValue, Expr, Instruction, ProgramTree};
use crate::structure::control_values::can_read_position;

/// A tool that is less than this far below the R level, in millimetres, is there only because of rounding.
const SAME_LEVEL: f64 = 0.00254;

/// Whether a block has all the words of its cycle, so that a move before it changes nothing else.
pub fn states_whole_cycle(block: &Block) -> bool {
    let has_depth = block.modal.hole_cycle.is_some_and(|cycle| block.axes.given.has(cycle.drilling_axis()));
    block.has_code(Group::Cycle) && block.has(Role::RLevel) && has_depth && !block.modal.is_incremental
}

pub fn lift_to_r_levels(tree: &mut ProgramTree, rewriter: &mut Rewriter) -> RuleResult<()> {
    let [source_lifts, target_lifts] =
        [rewriter.dialects.source, rewriter.dialects.target].map(|dialect| dialect.rules.holes.cycles_stay_above_r);
    if source_lifts == target_lifts {
        return Ok(());
    }
    rewriter.rewrite(tree, Change::LiftsToRLevel, |rewriter, tree, block| {
        let Some(axis) = axis_of_uncertain_start(&block, rewriter) else { return Ok(None) };
        let origin = tree.routines[block.index.0].lines[block.index.1].origin;
        let before = rewriter.analysis.before(block.index.0, block.index.1);
        let keeps_modes = [Group::Units, Group::XValues].into_iter().all(|group| before.possible(group) == block.facts.possible(group));
        let keeps_origin = !block.decoded.has_code(Group::WorkOffset) && !block.decoded.has_code(Group::Length);
        let knows_height = before.position[axis].expression.is_some() || can_read_position(rewriter.dialects.target, axis);
        let can_lift = source_lifts && states_whole_cycle(&block.decoded) && keeps_modes && keeps_origin && knows_height && origin.skip_switch.is_none();
        match block.length(Role::RLevel) {
            Some(r_level) if can_lift && block.facts.possible(Group::Distance).codes == [G::Absolute] => {
                Ok(Some(lift_and_drill(block, axis, r_level, tree, rewriter)))
            }
            _ => {
                rewriter.notes.assumes_start_above_r = true;
                let message = "the tool is assumed to be at or above the R level when this cycle starts, because the two controls differ otherwise";
                rewriter.notes.warn(warning(DiagnosticCode::SideEffect, message).at(origin.location));
                Ok(None)
            }
        }
    })
}

/// The drilling axis, if the block gives an R level and the text does not show whether the tool is below it.
fn axis_of_uncertain_start(block: &RuleBlock, rewriter: &Rewriter) -> Option<usize> {
    if !matches!(block.decoded.movement, Some(Movement::Holes { .. })) {
        return None;
    }
    let axis = block.decoded.modal.hole_cycle?.drilling_axis();
    if let Some(distance) = block.length(Role::RDistance) {
        return if distance.is_constant() { None } else { Some(axis) };
    }
    let r_level = block.length(Role::RLevel)?;
    let height = &rewriter.analysis.before(block.index.0, block.index.1).position[axis];
    let are_numbers = r_level.is_constant() && height.depends_on.as_ref().is_some_and(|variables| variables.is_empty());
    let is_above = height.lowest.zip(r_level.as_number()).is_some_and(|(lowest, r_level)| lowest >= r_level);
    if are_numbers || is_above || height.expression == Some(r_level) { None } else { Some(axis) }
}

fn lift_and_drill(
    block: RuleBlock,
    axis: usize,
    r_level: Expr,
    tree: &mut ProgramTree,
    rewriter: &mut Rewriter,
) -> Vec<Instruction> {
    let before = rewriter.analysis.before(block.index.0, block.index.1);
    let height = before.position_of(axis, rewriter.notes);
    let margin = if matches!(height, Expr::Control(ControlValue::Position(_))) {
        block.in_program_units(SAME_LEVEL)
    } else {
        0.0
    };
    let is_below = height.clone().less_than(r_level.clone() - Expr::Number(margin));
    let mut rapid = rewriter.code(G::Rapid);
    if block.decoded.has_code(Group::Distance) {
        rapid = rapid.with_code(rewriter.dialects.source.g.find(G::Absolute));
    } else if block.facts.possible(Group::Distance).may_be_inherited {
        rewriter.notes.assume_mode(G::Absolute);
    }
    let lift_to = |level: Expr| rapid.with_axis(axis, level, &block.decoded.modal).into_instruction();

    // Where R is written as a distance from the start, one variable must give that start in both cases.
    let mut output = if rewriter.dialects.target.words.of(G::Peck).has(Role::RDistance) {
        let start = tree.new_temporary(block.index.0);
        vec![
            Instruction::assign(start.clone(), height),
            Instruction::assign_if(is_below, start.clone(), r_level),
            lift_to(start),
        ]
    } else {
        let drill = tree.new_label();
        vec![Instruction::Goto(drill, Some(is_below.inverted())), lift_to(r_level), Instruction::Label(drill)]
    };
    output.push(block.block.into_instruction());
    output
}
