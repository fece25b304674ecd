//! Replaces polar coordinates by SIN and COS. They are a mode on Fanuc (G16), and words on LinuxCNC (`@` and `^`).

use super::rewriter::{Rewriter, RuleBlock, RuleResult, length_of, stored};
use crate::diagnostic::Change;
use crate::dialect::{G, Group, Role};
use crate::gcode::Function;
use crate::program::{Expr, Instruction, ProgramTree, UntranslatedBlock};
use crate::structure::notes::no_rule;
use crate::structure::parse::counting_loop;
use crate::toolpath::{Plane, X, Y, Z};

fn cartesian(radius: &Expr, angle: &Expr) -> [Expr; 2] {
    [Function::Cos, Function::Sin].map(|function| radius.clone() * angle.clone().apply(function))
}

fn with_end(block: UntranslatedBlock, [x, y]: [Expr; 2]) -> Instruction {
    block.without_letters(b"XY").with_word(b'X', x).with_word(b'Y', y).into_instruction()
}

fn moves_in_plane(block: &RuleBlock) -> bool {
    block.decoded.command.is_none() && (block.decoded.axes.given & Plane::Xy.axes()).any()
}

fn gives_whole_position(block: &RuleBlock) -> bool {
    block.decoded.axes.given.contains_all(Plane::Xy.axes()) && !block.facts.may_have(G::Incremental)
}

pub fn convert_polar_mode(tree: &mut ProgramTree, rewriter: &mut Rewriter) -> RuleResult<()> {
    let source = rewriter.dialects.source;
    let is_polar_move = |block: &RuleBlock| block.facts.may_have(G::PolarOn) && moves_in_plane(block);
    // The radius and the angle are modal, so they are kept in variables if any block leaves one out.
    let is_modal = rewriter.blocks(tree).iter().any(|block| is_polar_move(block) && !gives_whole_position(block));
    let modal_values = if is_modal { Some([tree.new_common(), tree.new_common()]) } else { None };
    rewriter.rewrite(tree, Change::TransformsCalculated, |rewriter, tree, mut block| {
        if let Some(code) = block.decoded.code(Group::Polar).filter(|code| code.meaning.kind == G::PolarOn) {
            let following = rewriter.blocks_after(tree, block.index);
            let first_move = [&block].into_iter().chain(&following).find(|next| moves_in_plane(next));
            if code.meaning.has_argument("at_tool") || (is_modal && !first_move.is_some_and(gives_whole_position)) {
                return Err(no_rule("polar coordinates start from the tool's position"));
            }
        }
        let has_code = block.decoded.has_code(Group::Polar);
        block.block = block.block.without_g_codes(|code| code.group() == Group::Polar, source);
        if !is_polar_move(&block) {
            return Ok(if has_code { Some(vec![block.block.into_instruction()]) } else { None });
        }
        if rewriter.mode(&block, Group::Polar)? != G::PolarOn || rewriter.mode(&block, Group::Plane)? != G::PlaneXy {
            return Err(no_rule("polar coordinates are not in the XY plane"));
        }
        let mut output = Vec::new();
        let Some([radius, angle]) = &modal_values else {
            let [radius, angle] =
                [X, Y].map(|axis| stored(block.axis(axis).unwrap_or(Expr::ZERO), tree, block.index.0, &mut output));
            output.push(with_end(block.block, cartesian(&radius, &angle)));
            return Ok(Some(output));
        };
        if rewriter.mode(&block, Group::Distance)? == G::Incremental {
            return step_angle(block, [radius, angle], tree, rewriter).map(Some);
        }
        for (axis, variable) in [(X, radius), (Y, angle)] {
            output.extend(block.axis(axis).map(|value| Instruction::assign(variable.clone(), value)));
        }
        output.push(with_end(block.block, cartesian(radius, angle)));
        Ok(Some(output))
    })
}

/// In G91, Y adds to the angle. The move is written in G90, so that rounding cannot add up.
fn step_angle(
    block: RuleBlock,
    [radius, angle]: [&Expr; 2],
    tree: &mut ProgramTree,
    rewriter: &Rewriter,
) -> RuleResult<Vec<Instruction>> {
    let source = rewriter.dialects.source;
    let has_levels = block.decoded.axes.given.has(Z) || block.decoded.has(Role::RDistance);
    let (None, Some(step), false) = (block.axis(X), block.axis(Y), has_levels) else {
        return Err(no_rule("an incremental polar move has more than an angle"));
    };
    let repeats = block.number(Role::Repeats);
    let mut output = Vec::new();
    if let Some(repeats) = repeats.clone() {
        output.extend(counting_loop(tree.new_temporary(block.index.0), repeats));
    }
    let absolute = block
        .block
        .without_roles(&[Role::Repeats], &block.decoded)
        .without_g_codes(|code| code == G::Incremental, source);
    output.push(Instruction::assign(angle.clone(), angle.clone() + step));
    output.push(with_end(absolute.with_code(source.g.find(G::Absolute)), cartesian(radius, angle)));
    if repeats.is_some() {
        output.push(Instruction::EndWhile);
    }
    output.push(rewriter.code(G::Incremental).into_instruction());
    Ok(output)
}

pub fn convert_polar_words(tree: &mut ProgramTree, rewriter: &mut Rewriter) -> RuleResult<()> {
    rewriter.rewrite(tree, Change::TransformsCalculated, |rewriter, tree, block| {
        let words = [block.length(Role::PolarRadius), block.number(Role::PolarAngle)];
        if words == [None, None] {
            return Ok(None);
        }
        if block.decoded.has(Role::Repeats) {
            return Err(no_rule("a polar hole is repeated"));
        }
        let is_incremental = rewriter.mode(&block, Group::Distance)? == G::Incremental;
        let mut output = Vec::new();
        let mut start = [Expr::ZERO, Expr::ZERO];
        if is_incremental || words.contains(&None) {
            start = [X, Y]
                .map(|axis| stored(block.facts.position_of(axis, rewriter.notes), tree, block.index.0, &mut output));
        }
        let current =
            [length_of(start.clone()), Expr::Call(Function::Atan2Signed, vec![start[Y].clone(), start[X].clone()])];
        let [radius, angle] = [0, 1].map(|part| {
            let value = match words[part].clone() {
                Some(step) if is_incremental => current[part].clone() + step,
                Some(value) => value,
                None => current[part].clone(),
            };
            stored(value, tree, block.index.0, &mut output)
        });
        let mut end = cartesian(&radius, &angle);
        if is_incremental {
            end = [X, Y].map(|axis| end[axis].clone() - start[axis].clone());
        }
        output.push(with_end(block.block.without_roles(&[Role::PolarRadius, Role::PolarAngle], &block.decoded), end));
        Ok(Some(output))
    })
}
