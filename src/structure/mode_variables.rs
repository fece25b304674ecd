//! Lets a ported macro read a mode, as Fanuc's #4003 and LinuxCNC's `#<_absolute>` do.
//!
//! The target's own variable is used if it has one. Otherwise the mode is a constant if only one can be in force, or else
//! the port keeps a *shadow variable*, which it sets beside each block that changes the mode.

use std::collections::BTreeMap;

use super::analysis::{Analysis, usual_mode};
use super::computed_codes::possible_codes;
use super::facts::LineFacts;
use super::flow::{LineIndex, mode_group};
use super::notes::{DialectPair, PortNotes, no_rule};
use super::source_words::MODE_FLAG_NAMES;
use crate::diagnostic::Diagnostic;
use crate::dialect::{Code, G, Group, NumberedRange, VariableKind};
use crate::gcode::Operator;
use crate::port::g_code;
use crate::program::{ControlValue, Expr, Instruction, Line, ProgramTree, UntranslatedBlock};
use crate::toolpath::{BlockOrigin, VariableId};

/// LinuxCNC's named variables that hold ten times the number of a group's code.
const CODE_NAMES: [(Group, &str); 4] = [
    (Group::Motion, "_motion_mode"),
    (Group::Plane, "_plane"),
    (Group::Compensation, "_ccomp"),
    (Group::WorkOffset, "_coord_system"),
];

/// How each line is to read its modes. It is planned before the blocks are replaced, and applied afterwards.
#[derive(Default)]
pub struct ModeReads {
    /// The expression for the source's number of a group's code, by the line that reads it.
    reads: BTreeMap<LineIndex, Vec<(Group, Expr)>>,
    shadows: Vec<(Group, Expr)>,
}

impl ModeReads {
    pub fn plan(
        tree: &mut ProgramTree,
        analysis: &Analysis,
        dialects: DialectPair,
        notes: &mut PortNotes,
    ) -> Result<ModeReads, Box<Diagnostic>> {
        let mut plan = ModeReads::default();
        for routine in 0..tree.routines.len() {
            for index in 0..tree.routines[routine].lines.len() {
                let line = &tree.routines[routine].lines[index];
                let location = line.origin.location;
                let groups: Vec<Group> =
                    line.instruction.inputs().into_iter().flat_map(Expr::parts).filter_map(group_read).collect();
                for group in groups {
                    let value = plan
                        .value_of(group, analysis.before(routine, index), tree, analysis, dialects, notes)
                        .map_err(|reason| reason.at(location))?;
                    plan.reads.entry((routine, index)).or_default().push((group, value));
                }
            }
        }
        Ok(plan)
    }

    fn value_of(
        &mut self,
        group: Group,
        facts: &LineFacts,
        tree: &mut ProgramTree,
        analysis: &Analysis,
        dialects: DialectPair,
        notes: &mut PortNotes,
    ) -> Result<Expr, Box<Diagnostic>> {
        if let Some(value) = read_from_target(group, &facts.readable_codes(group, dialects), dialects) {
            return Ok(value);
        }
        if let [code] = facts.readable_codes(group, dialects)[..]
            && !facts.possible(group).may_be_inherited
        {
            return Ok(Expr::Number(code.value()));
        }
        let usual = usual_mode(group, dialects.source).filter(|usual| *usual != G::WorkOffset);
        // A library's macro starts by setting the shadow variable to the usual mode, even if another has called it.
        let mut inner_calls = tree.entry_points().into_iter().flat_map(|entry| tree.call_sites(entry));
        let is_called_in_other_mode = inner_calls
            .any(|(routine, line)| analysis.before(routine, line).possible(group).codes != Vec::from_iter(usual));
        let unreadable = || {
            let codes: Vec<String> = facts.readable_codes(group, dialects).iter().map(Code::to_string).collect();
            no_rule(format!(
                "a program for {} cannot read which of {} is in force",
                dialects.target.name,
                codes.join(", ")
            ))
        };
        if tree.is_library() {
            notes.assume_mode(usual.ok_or_else(unreadable)?);
        }
        if let [only] = facts.possible(group).codes[..]
            && usual.is_some()
            && let Some(code) = dialects.source.g.find(only)
        {
            return Ok(Expr::Number(code.value()));
        }
        if is_called_in_other_mode || usual.is_none() {
            return Err(unreadable());
        }
        if self.shadows.iter().all(|(known, _)| *known != group) {
            self.shadows.push((group, tree.new_common()));
        }
        Ok(self.shadows.iter().find(|(known, _)| *known == group).map_or(Expr::ZERO, |(_, shadow)| shadow.clone()))
    }

    /// Replaces the modes that `lines` read, and adds the assignments to shadow variables. `lines` are the translation
    /// of `source_line`.
    pub fn apply(
        &self,
        index: LineIndex,
        source_line: &Line,
        lines: &mut Vec<Line>,
        analysis: &Analysis,
        dialects: DialectPair,
    ) {
        for (group, value) in self.reads.get(&index).into_iter().flatten() {
            for line in lines.iter_mut() {
                line.instruction.rewrite(&mut |part| replace_read(part, *group, value, dialects));
            }
        }
        if let Instruction::Untranslated(block) = &source_line.instruction {
            for (group, shadow) in &self.shadows {
                let assignment = code_set_by(block, *group, analysis.before(index.0, index.1), dialects)
                    .map(|code| Instruction::assign(shadow.clone(), code));
                lines.extend(assignment.map(|assignment| Line::new(assignment, source_line.origin)));
            }
        }
    }

    /// Gives each shadow variable its first value.
    pub fn initialise_shadows(&self, tree: &mut ProgramTree, dialects: DialectPair) {
        for routine in tree.entry_points().into_iter().skip(usize::from(tree.is_library())) {
            let origin = BlockOrigin::at(tree.routines[routine].location);
            for (group, shadow) in &self.shadows {
                let code = usual_mode(*group, dialects.source).and_then(|usual| dialects.source.g.find(usual));
                let assignment = code.map(|code| Instruction::assign(shadow.clone(), Expr::Number(code.value())));
                tree.routines[routine].insert_at_start(assignment.map(|assignment| Line::new(assignment, origin)));
            }
        }
    }
}

fn group_read(part: &Expr) -> Option<Group> {
    match part {
        Expr::Control(ControlValue::Mode(group)) => Some(*group),
        Expr::Control(ControlValue::IsActive(code)) => Some(mode_group(*code)),
        _ => None,
    }
}

fn replace_read(part: &mut Expr, group: Group, value: &Expr, dialects: DialectPair) {
    match &*part {
        Expr::Control(ControlValue::Mode(own)) if *own == group => *part = value.clone(),
        Expr::Control(ControlValue::IsActive(code)) if mode_group(*code) == group => {
            let flag = MODE_FLAG_NAMES
                .iter()
                .find(|(_, own)| own == code && matches!(value.parts().last(), Some(Expr::TargetName(_))));
            let number = dialects.source.g.find(*code).map_or(-1.0, Code::value);
            *part = flag.map_or_else(|| value.clone().equals(number), |(name, _)| Expr::TargetName(name));
        }
        // A test of a flag against 0 or 1 becomes the flag's own test.
        Expr::Binary(Operator::Compare { order: std::cmp::Ordering::Equal, negated, .. }, operands)
            if operands[0].is_condition() =>
        {
            if let Expr::Number(number @ (0.0 | 1.0)) = operands[1] {
                *part = if (number == 1.0) != *negated { operands[0].clone() } else { operands[0].clone().inverted() };
            }
        }
        _ => {}
    }
}

/// An expression that gives the source's number of a group's code on the target, if it does for all of `codes`.
fn read_from_target(group: Group, codes: &[Code], dialects: DialectPair) -> Option<Expr> {
    let DialectPair { source, target, .. } = dialects;
    let mut differences = Vec::new();
    for code in codes {
        differences.push(code.value() - g_code(*code, source.g.get(*code)?, target)?.value());
    }
    let difference = Expr::Number(*differences.first()?);
    if differences.iter().any(|other| *other != differences[0]) {
        return None;
    }
    let is_variable = |range: &&NumberedRange<VariableKind>| {
        range.meaning.kind == VariableKind::Mode
            && range.meaning.group() == Some(group)
            && range.meaning.number().is_none()
            && !range.meaning.has_argument("unlisted")
    };
    if let Some(range) = target.variables.iter().find(is_variable) {
        return Some(Expr::target_variable(VariableId(range.first)) + difference);
    }
    if !target.syntax.named_variables {
        return None;
    }
    if let Some((_, name)) = CODE_NAMES.iter().find(|(own, _)| *own == group) {
        return Some(Expr::TargetName(name).scaled(0.1) + difference);
    }
    let mut value = Expr::Number(codes[0].value());
    for code in &codes[1..] {
        let (name, _) = MODE_FLAG_NAMES
            .iter()
            .find(|(_, kind)| source.g.get(*code).is_some_and(|meaning| meaning.kind == *kind))?;
        value = value + Expr::TargetName(name).scaled(code.value() - codes[0].value());
    }
    Some(value)
}

/// The number of the code with which a block sets the mode of a group, if it does.
fn code_set_by(block: &UntranslatedBlock, group: Group, facts: &LineFacts, dialects: DialectPair) -> Option<Expr> {
    let plain = block.g_words(dialects.source).into_iter().find(|(_, meaning)| mode_group(meaning.kind) == group);
    let is_of_group = |code: &Code| {
        code.letter == b'G' && dialects.source.g.get(*code).is_some_and(|meaning| mode_group(meaning.kind) == group)
    };
    let computed = block
        .computed_codes()
        .into_iter()
        .find(|word| possible_codes(word, block, facts, dialects).iter().any(is_of_group));
    plain.map(|(word, _)| word).or(computed).map(|word| block.value_of(&word))
}
