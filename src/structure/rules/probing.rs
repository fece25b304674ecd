//! Carries LinuxCNC's probing to a control that has only G31.
//!
//! G38.2 stops the program if the probe does not touch, and #5070 says whether it did. G31 does neither, so the port
//! compares the position at which the move stopped with the position that it was sent to.

use super::rewriter::{Rewriter, RuleBlock, RuleResult, alarm_unless, stored};
use crate::block::Movement;
use crate::diagnostic::Change;
use crate::dialect::{G, Group};
use crate::gcode::Function;
use crate::program::{ControlValue, Expr, Instruction, ProgramTree};
use crate::structure::notes::no_rule;
use crate::toolpath::Units;

/// A probe that stops within this many least increments of its move's end has missed.
const MISS_INCREMENTS: f64 = 0.6;

pub fn guard_probes(tree: &mut ProgramTree, rewriter: &mut Rewriter) -> RuleResult<()> {
    let source = rewriter.dialects.source;
    if rewriter.dialects.target.g.has(G::ModalProbe) {
        return Ok(());
    }
    let may_miss_code = source.g.find_by(|meaning| meaning.kind == G::ModalProbe && meaning.arguments == ["may_miss"]);
    let result = Expr::Control(ControlValue::ProbeTouched);
    let touched = if tree.expression_parts().any(|part| *part == result) { Some(tree.new_common()) } else { None };
    let mut has_probes = false;
    rewriter.rewrite(tree, Change::ProbesGuarded, |rewriter, tree, block| {
        if !matches!(block.decoded.movement, Some(Movement::Probe(_))) {
            return Ok(None);
        }
        has_probes = true;
        let code =
            block.decoded.code(Group::Motion).ok_or_else(|| no_rule("a probing move does not state its code"))?;
        let must_touch = !code.meaning.has_argument("may_miss");
        if code.meaning.has_argument("away") {
            return Err(no_rule(format!("{} cannot probe away from a part", rewriter.dialects.target.name)));
        }
        if !must_touch && touched.is_none() {
            return Ok(None);
        }
        let mut output = Vec::new();
        let has_touched = stops_early(&block, tree, rewriter, &mut output)?;
        output.push(
            block
                .block
                .without_g_codes(|code| code == G::ModalProbe, source)
                .with_code(may_miss_code)
                .into_instruction(),
        );
        output.extend(touched.clone().map(|touched| Instruction::assign(touched, has_touched.clone())));
        if must_touch {
            rewriter.notes.has_guarded_probes = true;
            output.extend(alarm_unless(has_touched, "THE PROBE DID NOT TOUCH", tree));
        }
        Ok(Some(output))
    })?;
    if has_probes && let Some(touched) = touched {
        for line in tree.lines_mut() {
            line.instruction.replace(&result, &touched);
        }
    }
    Ok(())
}

/// The condition that is true after the probing move if it stopped before its end. `output` gets what must precede it.
fn stops_early(
    block: &RuleBlock,
    tree: &mut ProgramTree,
    rewriter: &mut Rewriter,
    output: &mut Vec<Instruction>,
) -> RuleResult<Expr> {
    let is_incremental = rewriter.mode(block, Group::Distance)? == G::Incremental;
    let mut gap = Expr::ZERO;
    for axis in block.decoded.axes.given.iter() {
        let start = if is_incremental { Expr::Control(ControlValue::Position(axis)) } else { Expr::ZERO };
        let mut end = block.end_of_axis(axis, start);
        if end.is_volatile() {
            end = stored(end, tree, block.index.0, output);
        }
        gap = gap + (Expr::Control(ControlValue::ProbePosition(axis)) - end).apply(Function::Abs);
    }
    let increment = if block.decoded.modal.units == Units::Inch { 0.0001 } else { 0.001 };
    Ok(gap.greater_than(MISS_INCREMENTS * increment))
}
