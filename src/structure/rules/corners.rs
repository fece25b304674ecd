//! Replaces a chamfer or a rounded corner between two straight moves by blocks that calculate it.

use std::collections::BTreeMap;

use super::rewriter::{Rewriter, RuleBlock, RuleResult, alarm_unless, length_of};
use crate::block::Movement;
use crate::diagnostic::Change;
use crate::dialect::{G, Group, Role};
use crate::gcode::{Function, Operator};
use crate::program::{Expr, Instruction, ProgramTree, UntranslatedBlock};
use crate::structure::notes::no_rule;

/// A corner may be this much longer than its moves, in millimetres.
const MAX_OVERRUN: f64 = 0.001;
/// Two moves have no corner between them if the sine of their angle is less than this, which is that of one degree.
const MIN_SINE: f64 = 0.0175;

/// A straight move in the plane.
#[derive(Clone)]
struct Leg {
    end: [Expr; 2],
    direction: [Expr; 2],
    /// What is left of its length for the corner at its end.
    length: Expr,
}

/// The variables for the corners of one routine. A corner needs values of the one before it, so two sets take turns.
#[derive(Default)]
struct CornerVariables {
    variables: BTreeMap<(usize, usize, usize), Expr>,
    corner_count: usize,
    used_count: usize,
}

impl CornerVariables {
    fn store(&mut self, value: Expr, tree: &mut ProgramTree, routine: usize, output: &mut Vec<Instruction>) -> Expr {
        if value.as_number().is_some() {
            return value;
        }
        self.used_count += 1;
        let key = (routine, self.corner_count % 2, self.used_count);
        let variable = self.variables.entry(key).or_insert_with(|| tree.new_temporary(routine)).clone();
        output.push(Instruction::assign(variable.clone(), value));
        variable
    }

    fn leg(
        &mut self,
        start: &[Expr; 2],
        end: [Expr; 2],
        tree: &mut ProgramTree,
        routine: usize,
        output: &mut Vec<Instruction>,
    ) -> Leg {
        let mut store = |value: Expr| if value.is_simple() { value } else { self.store(value, tree, routine, output) };
        let end = end.map(&mut store);
        let step = [0, 1].map(|part| end[part].clone() - start[part].clone());
        let length = store(length_of(step.clone()));
        Leg { end, direction: step.map(|part| store(part / length.clone())), length }
    }
}

pub fn calculate_corners(tree: &mut ProgramTree, rewriter: &mut Rewriter) -> RuleResult<()> {
    let mut variables = CornerVariables::default();
    // The move that follows the last corner, which that corner has calculated already.
    let mut next_leg: Option<(usize, Leg)> = None;
    rewriter.rewrite(tree, Change::CornersCalculated, |rewriter, tree, block| {
        let known_leg = next_leg.take_if(|(line, _)| *line == block.index.1).map(|(_, leg)| leg);
        let source = rewriter.dialects.source;
        let plane = block.decoded.modal.plane;
        let mut bare = block
            .block
            .clone()
            .without_roles(&[Role::Chamfer, Role::CornerRadius], &block.decoded)
            .without_plane_axes(plane, source);
        if known_leg.is_some() && !block.decoded.has_code(Group::Motion) {
            bare = bare.with_code(source.g.find(G::Line));
        }
        if !block.decoded.has(Role::Chamfer) && !block.decoded.has(Role::CornerRadius) {
            return Ok(known_leg.map(|leg| vec![moved_to(bare, leg.end, &block).into_instruction()]));
        }

        let routine = block.index.0;
        let next = next_move(&block, tree, rewriter)?;
        let axes = [plane.axis_order()[0], plane.axis_order()[1]];
        let mut output = Vec::new();
        variables.corner_count += 1;
        variables.used_count = 0;
        let incoming = known_leg.unwrap_or_else(|| {
            let start = axes.map(|axis| block.facts.position_of(axis, rewriter.notes));
            let end = [0, 1].map(|part| block.end_of_axis(axes[part], start[part].clone()));
            variables.leg(&start, end, tree, routine, &mut output)
        });
        // The corner's own end may be in a variable of the set that the next corner uses.
        let corner = incoming.end.clone();
        let next_end = [0, 1].map(|part| next.end_of_axis(axes[part], corner[part].clone()));
        let next_end = next_end.map(|value| {
            if variables.variables.values().any(|own| *own == value) {
                variables.store(value, tree, routine, &mut output)
            } else {
                value
            }
        });
        let mut outgoing = variables.leg(&corner, next_end, tree, routine, &mut output);

        let [[ux, uy], [vx, vy]] = [incoming.direction.clone(), outgoing.direction.clone()];
        let sine = variables.store(ux.clone() * vy.clone() - uy.clone() * vx.clone(), tree, routine, &mut output);
        let radius = block.length(Role::CornerRadius).map(|radius| radius.apply(Function::Abs));
        let distance = match radius.clone() {
            Some(radius) => radius * sine.clone().apply(Function::Abs) / (Expr::ONE + ux * vx + uy * vy),
            None => block.length(Role::Chamfer).unwrap_or(Expr::ZERO).apply(Function::Abs),
        };
        let distance = variables.store(distance, tree, routine, &mut output);
        let shortened = distance.clone() - Expr::Number(block.in_program_units(MAX_OVERRUN));
        let fits =
            both(shortened.clone().less_than(incoming.length.clone()), shortened.less_than(outgoing.length.clone()));
        output.extend(alarm_unless(fits, "THE CORNER DOES NOT FIT", tree));

        let along = |leg: &Leg, distance: Expr| {
            [0, 1].map(|part| corner[part].clone() + distance.clone() * leg.direction[part].clone())
        };
        output.push(moved_to(bare, along(&incoming, -distance.clone()), &block).into_instruction());
        let corner_move = |code: G| moved_to(rewriter.code(code), along(&outgoing, distance.clone()), &block);
        match radius {
            Some(radius) => output.extend(rounding(sine, radius, corner_move, tree)),
            None => output.push(corner_move(G::Line).into_instruction()),
        }
        outgoing.length = outgoing.length - distance;
        next_leg = Some((next.index.1, outgoing));
        Ok(Some(output))
    })
}

/// The move that completes a block's corner. Both must be straight, absolute or by increment letters, and in the plane.
fn next_move<'a>(block: &RuleBlock, tree: &ProgramTree, rewriter: &mut Rewriter<'_, 'a>) -> RuleResult<RuleBlock<'a>> {
    let lines = &tree.routines[block.index.0].lines;
    let is_code = |index: &usize| !matches!(lines[*index].instruction, Instruction::Nothing | Instruction::BlankLine);
    let next = (block.index.1 + 1..lines.len())
        .find(is_code)
        .and_then(|index| rewriter.block_at(tree, (block.index.0, index)));
    let next = next.ok_or_else(|| no_rule("a corner is not followed directly by a move"))?;
    for side in [block, &next] {
        let decoded = &side.decoded;
        let is_in_plane = decoded.axes.given.any() && decoded.modal.plane.axes().contains_all(decoded.axes.given);
        let is_straight = decoded.movement == Some(Movement::Line) && rewriter.mode(side, Group::Motion)? == G::Line;
        let is_absolute =
            !rewriter.dialects.source.g.has(G::Incremental) || rewriter.mode(side, Group::Distance)? == G::Absolute;
        if !is_in_plane
            || !is_straight
            || !is_absolute
            || decoded.has(Role::LineAngle)
            || side.facts.may_have(G::PolarOn)
        {
            return Err(no_rule("a corner is not between two straight moves in G90"));
        }
        rewriter.mode(side, Group::Plane)?;
    }
    Ok(next)
}

fn moved_to(words: UntranslatedBlock, end: [Expr; 2], block: &RuleBlock) -> UntranslatedBlock {
    let modal = &block.decoded.modal;
    let mut ends: Vec<(usize, Expr)> = modal.plane.axis_order().into_iter().zip(end).collect();
    ends.sort_by_key(|(axis, _)| *axis);
    ends.into_iter().fold(words, |words, (axis, value)| words.with_axis(axis, value, modal))
}

/// The arc of a rounded corner. `sine` is that of the angle between the moves, and is positive for a turn to the left.
fn rounding(
    sine: Expr,
    radius: Expr,
    corner_move: impl Fn(G) -> UntranslatedBlock,
    tree: &mut ProgramTree,
) -> Vec<Instruction> {
    let end = tree.new_label();
    let mut output = Vec::new();
    let is_sharp = radius.clone().less_than(MAX_OVERRUN / 100.0);
    if is_sharp != Expr::ZERO {
        output.push(Instruction::Goto(end, Some(is_sharp)));
    }
    for (code, turns) in [(G::ArcCcw, sine.clone().greater_than(MIN_SINE)), (G::ArcCw, sine.less_than(-MIN_SINE))] {
        let arc = corner_move(code).with_word(b'R', radius.clone()).into_instruction();
        let next = tree.new_label();
        match turns {
            Expr::Number(0.0) => {}
            Expr::Number(_) => output.push(arc),
            turns => output.extend([Instruction::Goto(next, Some(turns.inverted())), arc, Instruction::Label(next)]),
        }
    }
    output.push(Instruction::Label(end));
    output
}

fn both(first: Expr, second: Expr) -> Expr {
    match (first, second) {
        (Expr::Number(1.0), other) | (other, Expr::Number(1.0)) => other,
        (first, second) => first.binary(Operator::And, second),
    }
}
