//! Lets a library's macro hand back what its caller had in force, where the port must change it and the source does not.

use super::flow::RoutineEffects;
use super::notes::{DialectPair, no_rule};
use crate::diagnostic::Diagnostic;
use crate::dialect::{G, Group};
use crate::post::WordFormatter;
use crate::program::{ControlValue, Expr, Instruction, Line, ProgramTree, ProgramWord, WordKind};
use crate::toolpath::BlockOrigin;

/// LinuxCNC's variable that is 1 in G8 and 0 in G7.
const RADIUS_MODE_NAME: &str = "_lathe_radius_mode";

/// Reads the feed wherever another program may have set it, since a thread's lead replaces the feed on some controls.
/// That is at the start of a library's macro, and after a call to a macro that was not found. Each assignment is removed
/// again if the translation does not use it.
pub fn save_callers_feed(tree: &mut ProgramTree) -> Result<(), Box<Diagnostic>> {
    let save = |tree: &mut ProgramTree, routine: usize, origin: BlockOrigin| {
        Line::new(Instruction::assign(tree.new_temporary(routine), Expr::Control(ControlValue::Feed)), origin)
    };
    for routine in 0..tree.routines.len() {
        if tree.routines[routine].is_library_entry {
            let line = save(tree, routine, BlockOrigin::at(tree.routines[routine].location));
            tree.routines[routine].insert_at_start([line]);
        }
    }
    tree.replace_lines(|tree, routine, _, line| {
        let origin = BlockOrigin::at(line.origin.location);
        let leaves_port =
            matches!(&line.instruction, Instruction::Call(call) if tree.routines[call.routine].is_external);
        Ok(if leaves_port { vec![line, save(tree, routine, origin)] } else { vec![line] })
    })
}

/// A port always writes X as a diameter. Where a code chooses that, each macro states it, and restores its caller's
/// choice when it returns. The blocks of `tree` have been translated already.
pub fn select_diameters(
    tree: &mut ProgramTree,
    effects: &[RoutineEffects],
    dialects: DialectPair,
) -> Result<(), Box<Diagnostic>> {
    let target = dialects.target;
    let Some((diameters, radii)) = target.g.find(G::Diameters).zip(target.g.find(G::Radii)) else { return Ok(()) };
    let formatter = WordFormatter::new(target, target.parameters.units);
    for (routine, effects) in effects.iter().enumerate() {
        let location = tree.routines[routine].location;
        if !tree.routines[routine].is_library_entry || !effects.has_blocks() {
            continue;
        }
        if effects.groups.contains(&Group::XValues) || !target.syntax.named_variables {
            return Err(no_rule("it chooses between radii and diameters for its caller").at(location));
        }
        let was_in_radii = tree.new_temporary(routine);
        let code = Expr::Number(diameters.value()) + was_in_radii.clone().scaled(radii.value() - diameters.value());
        let restore = Instruction::words(vec![ProgramWord::computed(b'G', WordKind::Mode, code, diameters.value())]);
        let opening = [
            Instruction::assign(was_in_radii, Expr::TargetName(RADIUS_MODE_NAME)),
            Instruction::words(vec![formatter.code_word(diameters, WordKind::Mode)]),
        ];
        let own = &mut tree.routines[routine];
        for line in std::mem::take(&mut own.lines) {
            if line.instruction == Instruction::Return {
                own.lines.extend(line.replaced_by(vec![restore.clone(), Instruction::Return]));
            } else {
                own.lines.push(line);
            }
        }
        own.insert_at_start(opening.map(|instruction| Line::new(instruction, BlockOrigin::at(location))));
    }
    Ok(())
}
