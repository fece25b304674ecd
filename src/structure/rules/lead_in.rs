//! Gives compensation that starts on an arc a straight lead-in. LinuxCNC allows such a start, and other controls do not.
//!
//! The port steps back a little along the arc's tangent, and starts compensation on the step forward again. The tool
//! therefore moves straight out to its offset at the arc's start, which is away from the part.

use std::collections::{BTreeMap, BTreeSet};

use super::rewriter::{Rewriter, RuleBlock, RuleResult, length_of, stored};
use crate::block::Movement;
use crate::diagnostic::{Change, DiagnosticCode, warning};
use crate::dialect::{CompensationStart, G, Group, Role};
use crate::gcode::{Function, Word};
use crate::motion::LEAD_IN_LENGTH;
use crate::program::{ControlValue, Expr, Instruction, Line, ProgramTree, UntranslatedBlock};
use crate::structure::notes::no_rule;
use crate::toolpath::{BlockOrigin, Units};

/// An arc that is the first move after G41 or G42.
struct ArcStart {
    /// The lines with the G41 or G42. There are several if branches choose the side.
    starts: BTreeSet<usize>,
    /// The G and D words with which the lead-in starts compensation.
    words: UntranslatedBlock,
}

pub fn add_lead_ins(tree: &mut ProgramTree, rewriter: &mut Rewriter) -> RuleResult<()> {
    if rewriter.dialects.target.parameters.compensation_start == CompensationStart::Tangent {
        return Ok(());
    }
    for routine in 0..tree.routines.len() {
        let mut replacements = BTreeMap::<usize, Vec<Line>>::new();
        for (arc_line, starts) in find_arc_starts(tree, routine, rewriter) {
            let location = tree.routines[routine].lines[arc_line].origin.location;
            let arc_start = move_codes_to_lead_in(tree, routine, starts, &mut replacements, rewriter);
            let lines = arc_with_lead_in(tree, (routine, arc_line), arc_start, rewriter)
                .map_err(|reason| reason.at(location))?;
            replacements.insert(arc_line, lines);
            rewriter.notes.changes.add(Change::LeadInAdded, location);
            let message = "compensation starts on an arc, so the port first moves the tool straight out to its offset";
            let hint = "check that there is room for the tool beside the arc's start";
            rewriter.notes.warn(warning(DiagnosticCode::Compensation, message).at(location).hint(hint));
        }
        for (index, lines) in replacements.into_iter().rev() {
            tree.routines[routine].lines.splice(index..=index, lines);
        }
    }
    Ok(())
}

fn is_arc(block: &RuleBlock) -> bool {
    matches!(block.decoded.movement, Some(Movement::Arc { .. }))
}

/// The block's G41 or G42, which may be computed.
fn start_code(block: &RuleBlock, rewriter: &Rewriter) -> Option<Word> {
    let is_off_before = rewriter.analysis.before(block.index.0, block.index.1).may_have(G::CompensationOff);
    let is_side = |code: &G| matches!(code, G::CompensationLeft | G::CompensationRight);
    if !is_off_before || !block.facts.possible(Group::Compensation).codes.iter().all(is_side) {
        return None;
    }
    let plain = block.block.g_words(rewriter.dialects.source).into_iter().find(|(_, meaning)| is_side(&meaning.kind));
    plain.map(|(word, _)| word).or(block.block.computed_codes().first().copied())
}

/// The arcs that can be reached only as the first move after a start of compensation, each with those starts.
fn find_arc_starts(tree: &ProgramTree, routine: usize, rewriter: &Rewriter) -> BTreeMap<usize, BTreeSet<usize>> {
    let lines = &tree.routines[routine].lines;
    let flow = &rewriter.analysis.flows[routine];
    let block_at = |index: usize| rewriter.block_at(tree, (routine, index));
    let moves_in_plane =
        |block: &RuleBlock| is_arc(block) || (block.decoded.axes.given & block.decoded.modal.plane.axes()).any();
    let mut found = BTreeMap::<usize, (BTreeSet<usize>, BTreeSet<usize>)>::new();
    for start in
        (0..lines.len()).filter(|index| block_at(*index).is_some_and(|block| start_code(&block, rewriter).is_some()))
    {
        let mut between = BTreeSet::new();
        let mut first_moves = BTreeSet::new();
        let mut waiting = vec![start];
        while let Some(index) = waiting.pop() {
            let leaves = matches!(lines[index].instruction, Instruction::Call(_) | Instruction::Return);
            if leaves || block_at(index).is_some_and(|block| moves_in_plane(&block)) {
                first_moves.insert(index);
            } else if between.insert(index) {
                waiting.extend(flow.successors(lines, index));
            }
        }
        if let Some(&arc) = first_moves
            .first()
            .filter(|only| first_moves.len() == 1 && block_at(**only).is_some_and(|block| is_arc(&block)))
        {
            let (starts, all_between) = found.entry(arc).or_default();
            starts.insert(start);
            all_between.extend(between);
        }
    }
    let has_no_other_way_in = |arc: usize, starts: &BTreeSet<usize>, between: &BTreeSet<usize>| {
        let is_after_start = |index: &usize| (*index == arc || between.contains(index)) && !starts.contains(index);
        let mut others = (0..lines.len()).filter(|index| !between.contains(index));
        let has_one_skip_switch =
            starts.iter().map(|start| lines[*start].origin.skip_switch).collect::<BTreeSet<_>>().len() == 1;
        has_one_skip_switch && others.all(|index| !flow.successors(lines, index).iter().any(is_after_start))
    };
    found
        .into_iter()
        .filter(|(arc, (starts, between))| has_no_other_way_in(*arc, starts, between))
        .map(|(arc, (starts, _))| (arc, starts))
        .collect()
}

/// Takes the G and D words out of the lines that start compensation. If there are several, variables carry their values.
fn move_codes_to_lead_in(
    tree: &mut ProgramTree,
    routine: usize,
    starts: BTreeSet<usize>,
    replacements: &mut BTreeMap<usize, Vec<Line>>,
    rewriter: &Rewriter,
) -> ArcStart {
    let mut words = UntranslatedBlock::default();
    let variables =
        if starts.len() > 1 { vec![tree.new_temporary(routine), tree.new_temporary(routine)] } else { Vec::new() };
    for &start in &starts {
        let Some(block) = rewriter.block_at(tree, (routine, start)) else { continue };
        let code = start_code(&block, rewriter);
        let is_moved = |word: &Word| word.letter == b'D' || Some(*word) == code;
        words = block.block.clone().retain_words(is_moved);
        let line = tree.routines[routine].lines[start].clone();
        let mut lines = Vec::new();
        if let [side, register] = &variables[..] {
            let own = std::mem::take(&mut words);
            for word in &own.words {
                let variable = if word.letter == b'D' { register } else { side };
                lines.push(Line::new(
                    Instruction::assign(variable.clone(), own.value_of(word)),
                    BlockOrigin { skip_switch: None, ..line.origin },
                ));
                words = words.with_word(word.letter, variable.clone());
            }
        }
        lines.extend(line.replaced_by(vec![block.block.retain_words(|word| !is_moved(word)).into_instruction()]));
        replacements.insert(start, lines);
    }
    ArcStart { starts, words }
}

fn arc_with_lead_in(
    tree: &mut ProgramTree,
    index: (usize, usize),
    start: ArcStart,
    rewriter: &mut Rewriter,
) -> RuleResult<Vec<Line>> {
    let source = rewriter.dialects.source;
    let unclear = || no_rule("compensation starts on an arc whose direction is not clear");
    let mut arc = rewriter.block_at(tree, index).ok_or_else(unclear)?;
    if start.starts.contains(&index.1) {
        let code = start_code(&arc, rewriter);
        arc.block = arc.block.retain_words(|word| word.letter != b'D' && Some(*word) != code);
    }
    let sets_modes = [Group::Plane, Group::Units, Group::Distance].into_iter().any(|group| arc.decoded.has_code(group));
    if sets_modes || arc.facts.may_have(G::AbsoluteCenters) {
        return Err(unclear());
    }
    rewriter.mode(&arc, Group::Plane)?;
    let is_incremental = rewriter.mode(&arc, Group::Distance)? == G::Incremental;
    let axes = [0, 1].map(|part| arc.decoded.modal.plane.axis_order()[part]);

    let mut calculation = Vec::new();
    let mut store = |value: Expr| stored(value, tree, index.0, &mut calculation);
    let origin =
        axes.map(|axis| if is_incremental { Expr::ZERO } else { store(arc.facts.position_of(axis, rewriter.notes)) });
    let winding = winding_of(&arc, rewriter).ok_or_else(unclear)?;
    let [to_center_x, to_center_y] = match arc.length(Role::Radius) {
        None => axes.map(|axis| store(arc.length(Role::CENTER[axis]).unwrap_or(Expr::ZERO))),
        Some(radius) => {
            let [x, y] =
                [0, 1].map(|part| store(arc.end_of_axis(axes[part], origin[part].clone()) - origin[part].clone()));
            // The centre is beside the middle of the chord, by this fraction of the chord's length.
            let radius = store(radius);
            let squared =
                radius.clone() * radius.clone() / (x.clone() * x.clone() + y.clone() * y.clone()) - Expr::Number(0.25);
            let fraction = store(
                squared.apply(Function::Abs).apply(Function::Sqrt) * winding.clone() * radius.clone()
                    / radius.apply(Function::Abs),
            );
            [store(x.clone().scaled(0.5) - y.clone() * fraction.clone()), store(y.scaled(0.5) + x * fraction)]
        }
    };
    // The centre of a counter-clockwise arc is on its left.
    let factor = store(winding * lead_in_length(&arc) / length_of([to_center_x.clone(), to_center_y.clone()]));
    let step = [to_center_y * factor.clone(), -(to_center_x * factor)];

    let moved_to = |words: UntranslatedBlock, end: [Expr; 2]| {
        let words = words.with_code(source.g.find(G::Line));
        axes.into_iter()
            .zip(end)
            .fold(words, |words, (axis, value)| words.with_axis(axis, value, &arc.decoded.modal))
            .into_instruction()
    };
    let feed = arc.block.clone().retain_words(|word| word.letter == b'F');
    let back = moved_to(feed, [0, 1].map(|part| origin[part].clone() - step[part].clone()));
    let forward = moved_to(start.words, if is_incremental { step } else { origin });
    let has_motion_code = arc.decoded.has_code(Group::Motion) || !arc.block.computed_codes().is_empty();
    let motion = if has_motion_code { None } else { source.g.find(rewriter.mode(&arc, Group::Motion)?) };

    let lines = &tree.routines[index.0].lines;
    let line = lines[index.1].clone();
    let lead_in_origin = BlockOrigin {
        skip_switch: start.starts.first().and_then(|first| lines[*first].origin.skip_switch),
        ..line.origin
    };
    let mut output: Vec<Line> =
        calculation.into_iter().map(|instruction| Line::new(instruction, line.origin)).collect();
    output.extend([back, forward].map(|instruction| Line::new(instruction, lead_in_origin)));
    output.extend(line.replaced_by(vec![arc.block.with_code(motion).into_instruction()]));
    Ok(output)
}

/// In the program's units, which a library may have to ask the control for.
fn lead_in_length(arc: &RuleBlock) -> Expr {
    if !arc.facts.possible(Group::Units).may_be_inherited {
        return Expr::Number(arc.in_program_units(LEAD_IN_LENGTH));
    }
    let is_in_inches = Expr::Control(ControlValue::IsActive(G::Inch));
    Expr::Number(LEAD_IN_LENGTH) / (Expr::ONE + is_in_inches.scaled(Units::Inch.mm_per_unit() - 1.0))
}

/// 1 for a counter-clockwise arc, and -1 for a clockwise one. The code may be computed.
fn winding_of(arc: &RuleBlock, rewriter: &Rewriter) -> Option<Expr> {
    let codes = &rewriter.dialects.source.g;
    match (&arc.facts.possible(Group::Motion).codes[..], &arc.block.computed_codes()[..]) {
        ([G::ArcCw], _) => Some(Expr::Number(-1.0)),
        ([G::ArcCcw], _) => Some(Expr::ONE),
        (_, [word]) => {
            let [clockwise, counter_clockwise] = [codes.find(G::ArcCw)?.value(), codes.find(G::ArcCcw)?.value()];
            let from_middle = arc.block.value_of(word) - Expr::Number((clockwise + counter_clockwise) / 2.0);
            Some(from_middle.scaled(2.0 / (counter_clockwise - clockwise)))
        }
        _ => None,
    }
}
