//! Replaces LinuxCNC's G76 by a loop of single passes, which makes the same moves as `motion::CrestThread`.

use super::rewriter::{Rewriter, RuleBlock, RuleResult, alarm_unless, stored};
use crate::block::Command;
use crate::diagnostic::{Change, DiagnosticCode, warning};
use crate::dialect::{G, Group, Role};
use crate::gcode::{Function, Operator};
use crate::program::{Expr, Instruction, ProgramTree};
use crate::structure::notes::no_rule;
use crate::toolpath::{X, Z};

/// A pass that comes this close to the full depth is the last one.
const SAME_DEPTH: f64 = 0.000_001;

pub fn write_passes_as_loop(tree: &mut ProgramTree, rewriter: &mut Rewriter) -> RuleResult<()> {
    rewriter.rewrite(tree, Change::ThreadCycleAsLoop, |rewriter, tree, block| {
        if block.decoded.command != Some(Command::CrestThreading) {
            return Ok(None);
        }
        if rewriter.mode(&block, Group::Distance)? != G::Absolute {
            return Err(no_rule("a threading cycle is incremental"));
        }
        let mut output = refuse_tapers(&block, tree, rewriter)?;
        output.extend(passes(&block, tree, rewriter)?);
        Ok(Some(output))
    })
}

fn refuse_tapers(block: &RuleBlock, tree: &mut ProgramTree, rewriter: &mut Rewriter) -> RuleResult<Vec<Instruction>> {
    let (Some(ends), Some(length)) = (block.number(Role::TaperEnds), block.length(Role::TaperLength)) else {
        return Ok(Vec::new());
    };
    let has_no_taper = (ends * length).less_than(SAME_DEPTH);
    if has_no_taper == Expr::ZERO {
        return Err(no_rule("a threading cycle has tapered ends"));
    }
    if has_no_taper != Expr::ONE {
        let location = tree.routines[block.index.0].lines[block.index.1].origin.location;
        let message = "the port cannot taper the ends of this thread, and raises an alarm if it is asked to";
        rewriter.notes.warn(warning(DiagnosticCode::SideEffect, message).at(location));
    }
    Ok(alarm_unless(has_no_taper, "TAPERED ENDS WERE NOT PORTED", tree))
}

fn passes(block: &RuleBlock, tree: &mut ProgramTree, rewriter: &mut Rewriter) -> RuleResult<Vec<Instruction>> {
    let routine = block.index.0;
    let required = |value: Option<Expr>| value.ok_or_else(|| no_rule("a threading cycle lacks a word"));
    let mut output = Vec::new();
    let [pass, depth, passes_left] = [(); 3].map(|()| tree.new_temporary(routine));
    let [top, last_pass_set] = [(); 2].map(|()| tree.new_label());
    let mut store = |value: Expr| stored(value, tree, routine, &mut output);
    let [start_x, start_z] = [X, Z].map(|axis| store(block.facts.position_of(axis, rewriter.notes)));
    let end_z = store(required(block.axis(Z))?);
    let crest = store(required(block.length(Role::CrestOffset))?);
    let [first_cut, height, lead] = [Role::FirstCut, Role::Height, Role::Lead]
        .map(|role| required(block.length(role)).map(|value| store(value.apply(Function::Abs))));
    let (first_cut, height, lead) = (first_cut?, height?, lead?);
    let inward = store(crest.clone() / crest.clone().apply(Function::Abs));
    let travel = end_z.clone() - start_z.clone();
    let slope = block.number(Role::FlankAngle).unwrap_or(Expr::ZERO).apply(Function::Tan);
    let shift = store(slope * travel.clone() / travel.apply(Function::Abs));
    let degression = block.number(Role::Degression).unwrap_or(Expr::ONE);
    // This is the larger of the degression and 1.
    let exponent =
        store(Expr::Number(2.0) / (degression.clone() + Expr::ONE + (degression - Expr::ONE).apply(Function::Abs)));
    let spring_passes = block.number(Role::Finishes).unwrap_or(Expr::ZERO);

    let growth = if exponent == Expr::ONE { pass.clone() } else { pass.clone().binary(Operator::Power, exponent) };
    output.extend([
        Instruction::assign(pass.clone(), Expr::ZERO),
        Instruction::assign(passes_left.clone(), spring_passes + Expr::ONE),
        Instruction::Label(top),
        Instruction::assign(pass.clone(), pass + Expr::ONE),
        Instruction::assign(depth.clone(), first_cut * growth),
        Instruction::Goto(last_pass_set, Some(depth.clone().less_than(height.clone() - Expr::Number(SAME_DEPTH)))),
        Instruction::assign(depth.clone(), height.clone()),
        Instruction::assign(passes_left.clone(), passes_left.clone() - Expr::ONE),
        Instruction::Label(last_pass_set),
    ]);
    let modal = &block.decoded.modal;
    let clear_x = start_x.clone() + inward.clone() * (depth.clone() - height.clone());
    let rapid_to = |x: Expr| rewriter.code(G::Rapid).with_axis(X, x, modal);
    let lead_letter = rewriter.dialects.source.words.of(G::Thread).slot(Role::Lead).map_or(b'K', |slot| slot.letter);
    let moves = [
        rapid_to(clear_x.clone()).with_axis(Z, start_z + shift.clone() * depth.clone(), modal),
        rapid_to(start_x + crest + inward * depth.clone()),
        rewriter.code(G::Thread).with_axis(Z, end_z - shift * (height - depth), modal).with_word(lead_letter, lead),
        rapid_to(clear_x),
    ];
    output.extend(moves.map(|block| block.into_instruction()));
    output.push(Instruction::Goto(top, Some(passes_left.greater_than(0.5))));
    Ok(output)
}
