//! Decides which rules a program needs.

use super::rewriter::{Rewriter, RuleResult};
use super::{corners, hole_approach, lead_in, polar, probing, rotation, saved_modes, threading, tool_changes};
use crate::block::Command;
use crate::diagnostic::Diagnostic;
use crate::dialect::{G, Role};
use crate::program::{Instruction, ProgramTree};
use crate::structure::analysis::Analysis;
use crate::structure::flow::LineIndex;
use crate::structure::notes::{DialectPair, PortNotes};

/// The rules that are applied only if a block has no translation without them. A block of plain numbers reads better
/// with its coordinates calculated, and a target that has the feature keeps it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    PolarMode,
    PolarWords,
    Rotation,
    Corners,
    Threading,
}

/// The rules that might let a line be translated.
pub fn rules_for(
    tree: &ProgramTree,
    analysis: &Analysis,
    (routine, index): LineIndex,
    dialects: DialectPair,
) -> Vec<Rule> {
    let lines = &tree.routines[routine].lines;
    let Some(line) = lines.get(index) else { return Vec::new() };
    let facts = analysis.before(routine, index);
    let decode = |index: usize| match &lines[index].instruction {
        Instruction::Untranslated(block) => Some(analysis.before(routine, index).decode(block, dialects.source)),
        _ => None,
    };
    let has_code = |code: G| {
        facts.may_have(code)
            || matches!(&line.instruction, Instruction::Untranslated(block) if block.has_g_code(code, dialects.source))
    };
    let decoded = decode(index).unwrap_or_default();
    let previous = (0..index).rev().find_map(decode).unwrap_or_default();
    let has_corner =
        [&decoded, &previous].iter().any(|block| block.has(Role::Chamfer) || block.has(Role::CornerRadius));
    let candidates = [
        (Rule::PolarMode, has_code(G::PolarOn)),
        (Rule::PolarWords, decoded.has(Role::PolarRadius) || decoded.has(Role::PolarAngle)),
        (Rule::Corners, has_corner),
        (Rule::Rotation, has_code(G::RotationOn)),
        (Rule::Threading, decoded.command == Some(Command::CrestThreading)),
    ];
    candidates.into_iter().filter(|(_, applies)| *applies).map(|(rule, _)| rule).collect()
}

impl Rule {
    /// Rewrites the whole program, or leaves it as it is and returns the reason.
    pub fn apply(
        self,
        tree: &mut ProgramTree,
        analysis: &Analysis,
        dialects: DialectPair,
        notes: &mut PortNotes,
    ) -> Result<(), Box<Diagnostic>> {
        let mut new_tree = tree.clone();
        let mut new_notes = notes.clone();
        let mut rewriter = Rewriter { analysis, dialects, notes: &mut new_notes };
        match self {
            Rule::PolarMode => polar::convert_polar_mode(&mut new_tree, &mut rewriter)?,
            Rule::PolarWords => polar::convert_polar_words(&mut new_tree, &mut rewriter)?,
            Rule::Rotation => rotation::rotate_coordinates(&mut new_tree, &mut rewriter)?,
            Rule::Corners => corners::calculate_corners(&mut new_tree, &mut rewriter)?,
            Rule::Threading => threading::write_passes_as_loop(&mut new_tree, &mut rewriter)?,
        }
        *tree = new_tree;
        *notes = new_notes;
        Ok(())
    }
}

type RequiredRule = fn(&mut ProgramTree, &mut Rewriter) -> RuleResult<()>;

/// Applies the rules for features that no single block of another control can replace.
pub fn apply_required_rules(
    tree: &mut ProgramTree,
    dialects: DialectPair,
    notes: &mut PortNotes,
) -> Result<(), Box<Diagnostic>> {
    if dialects.source.name == dialects.target.name {
        return Ok(());
    }
    let linuxcnc_rules: &[RequiredRule] = if dialects.source_has_o_words() {
        &[saved_modes::restate_saved_modes, probing::guard_probes, lead_in::add_lead_ins]
    } else {
        &[]
    };
    let other_rules: &[RequiredRule] = &[hole_approach::lift_to_r_levels, tool_changes::stop_spindle_first];
    for rule in linuxcnc_rules.iter().chain(other_rules) {
        let analysis = Analysis::of(tree, dialects);
        rule(tree, &mut Rewriter { analysis: &analysis, dialects, notes })?;
    }
    Ok(())
}
