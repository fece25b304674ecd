//! Replaces LinuxCNC's M70, M72 and M73 by blocks that read the modes and state them again.
//!
//! Only what the routine can change is saved. No control lets a program read whether its spindle and coolant are on, so
//! a library's callers are assumed to have stopped both.

use super::rewriter::{Rewriter, RuleResult};
use crate::diagnostic::{Change, DiagnosticCode, Span, warning};
use crate::dialect::{G, Group, M};
use crate::program::{ControlValue, Expr, Instruction, Line, ProgramTree, UntranslatedBlock};
use crate::structure::facts::PossibleCodes;
use crate::structure::notes::no_rule;
use crate::structure::source_words::code_block;

/// The groups that are restored, and whose mode a macro can read if it was left by a caller.
const READABLE_GROUPS: [Group; 6] =
    [Group::Units, Group::Distance, Group::Plane, Group::FeedMode, Group::Return, Group::WorkOffset];
/// The groups that are restored, and in which a caller is assumed to have left the usual mode.
const ASSUMED_GROUPS: [Group; 4] = [Group::XValues, Group::Centers, Group::SpeedMode, Group::Compensation];

/// The instructions that take the place of the code that saves the modes, and of each that restores them.
#[derive(Default)]
struct SaveAndRestore {
    save: Vec<Instruction>,
    restore: Vec<Instruction>,
}

pub fn restate_saved_modes(tree: &mut ProgramTree, rewriter: &mut Rewriter) -> RuleResult<()> {
    let source = rewriter.dialects.source;
    let meaning_in = |line: &Line, kind: M| match &line.instruction {
        Instruction::Untranslated(block) => block.m_words(source).into_iter().find(|(_, meaning)| meaning.kind == kind),
        _ => None,
    };
    for routine in 0..tree.routines.len() {
        let lines = tree.routines[routine].lines.clone();
        let saves: Vec<usize> =
            (0..lines.len()).filter(|index| meaning_in(&lines[*index], M::SaveModes).is_some()).collect();
        let first_restore = lines.iter().find(|line| meaning_in(line, M::RestoreModes).is_some());
        let save_index = match (&saves[..], first_restore) {
            ([], None) => continue,
            ([save], _) => *save,
            _ => {
                return Err(no_rule("it saves its modes more than once, or restores those of its caller")
                    .at(tree.routines[routine].location));
            }
        };
        let location = lines[save_index].origin.location;
        let restores_on_return =
            meaning_in(&lines[save_index], M::SaveModes).is_some_and(|(_, meaning)| meaning.number().is_some());
        let flow = &rewriter.analysis.flows[routine];
        let passes_save = |index: usize| {
            lines[index].instruction == Instruction::Return
                || flow.successors(&lines, index).iter().any(|next| *next > save_index)
        };
        if restores_on_return && (0..save_index).any(passes_save) {
            return Err(no_rule("it saves its modes only on some paths").at(location));
        }
        let saved = plan(tree, (routine, save_index), rewriter).map_err(|reason| reason.at(location))?;
        rewriter.notes.changes.add(Change::SavedModesRestated, location);

        let mut new_lines = Vec::new();
        for line in lines {
            let replacement =
                match (meaning_in(&line, M::SaveModes), meaning_in(&line, M::RestoreModes), &line.instruction) {
                    (Some((word, _)), _, Instruction::Untranslated(block)) => {
                        [saved.save.clone(), vec![without_word(block, word.span)]].concat()
                    }
                    (_, Some((word, _)), Instruction::Untranslated(block)) => {
                        [saved.restore.clone(), vec![without_word(block, word.span)]].concat()
                    }
                    (_, _, Instruction::Return) if restores_on_return => {
                        [saved.restore.clone(), vec![Instruction::Return]].concat()
                    }
                    _ => {
                        new_lines.push(line);
                        continue;
                    }
                };
            new_lines.extend(line.replaced_by(replacement));
        }
        tree.routines[routine].lines = new_lines;
    }
    Ok(())
}

fn without_word(block: &UntranslatedBlock, span: Span) -> Instruction {
    block.clone().retain_words(|word| word.span != span).into_instruction()
}

fn plan(
    tree: &mut ProgramTree,
    (routine, line): (usize, usize),
    rewriter: &mut Rewriter,
) -> RuleResult<SaveAndRestore> {
    let source = rewriter.dialects.source;
    let facts = rewriter.analysis.before(routine, line);
    let effects = &rewriter.analysis.effects[routine];
    let mut saved = SaveAndRestore::default();
    // Returns a block with the word that restores the value.
    let mut save_in_variable = |letter: u8, value: ControlValue, saved: &mut SaveAndRestore| {
        let variable = tree.new_temporary(routine);
        saved.save.push(Instruction::assign(variable.clone(), Expr::Control(value)));
        UntranslatedBlock::default().with_word(letter, variable)
    };
    let mut speed_mode = None;
    let changes = |group: &Group| {
        effects.groups.contains(group) || (effects.has_computed_g_code && *group == Group::Compensation)
    };
    for group in READABLE_GROUPS.into_iter().chain(ASSUMED_GROUPS).filter(changes) {
        let possible = facts.possible(group);
        let is_known = possible.codes.len() == 1 && !possible.may_be_inherited && group != Group::WorkOffset;
        if READABLE_GROUPS.contains(&group) && !is_known {
            let block = save_in_variable(b'G', ControlValue::Mode(group), &mut saved);
            saved.restore.push(block.into_instruction());
            continue;
        }
        let code = facts.mode(group, rewriter.notes)?;
        if group == Group::Compensation && code != G::CompensationOff || code == G::SurfaceSpeed {
            return Err(no_rule("it saves its modes during compensation or constant surface speed"));
        }
        match group {
            Group::SpeedMode => speed_mode = source.g.find(code),
            _ => saved.restore.push(code_block(source.g.find(code)).into_instruction()),
        }
    }
    if effects.letters.contains(&b'F') {
        let block = save_in_variable(b'F', ControlValue::Feed, &mut saved);
        saved.restore.push(block.into_instruction());
    }
    // G97 must be in the same block as its S, or the spindle would first change to another speed.
    if effects.letters.contains(&b'S') || speed_mode.is_some() {
        let block = save_in_variable(b'S', ControlValue::Speed, &mut saved);
        saved.restore.push(block.with_code(speed_mode).into_instruction());
    }

    let changes_any =
        |codes: &[M]| effects.has_computed_m_code || effects.m_codes.iter().any(|code| codes.contains(code));
    let switches: [(&PossibleCodes<M>, &[M]); 2] = [
        (&facts.modes.spindle, &[M::SpindleCw, M::SpindleCcw, M::SpindleOff, M::ChangeTool]),
        (&facts.modes.coolant, &[M::Flood, M::Mist, M::CoolantOff]),
    ];
    for (possible, _) in switches.into_iter().filter(|(_, codes)| changes_any(codes)) {
        let [code] = possible.codes[..] else {
            return Err(no_rule("the spindle or the coolant that it saves is not the same each time"));
        };
        rewriter.notes.assumes_idle_machine |= possible.may_be_inherited;
        saved.restore.push(code_block(source.m.find(code)).into_instruction());
    }
    if effects.groups.contains(&Group::Length) {
        if !tree.routines[routine].is_library_entry {
            return Err(no_rule("it saves a tool length"));
        }
        rewriter.notes.keeps_own_tool_length = true;
        let message =
            "the source restores its caller's tool length when it returns, but the port keeps that of its own tool";
        rewriter
            .notes
            .warn(warning(DiagnosticCode::SideEffect, message).at(tree.routines[routine].lines[line].origin.location));
    }
    Ok(saved)
}
