//! The comments that tell a setter how to call a macro, and what its variables were called.

use super::jumps::lettered_arguments;
use crate::dialect::{Dialect, G, M, MacroSyntax};
use crate::port::g_code;
use crate::program::{Comment, Expr, Line, ProgramTree, Routine, VariableIndex, VariableName};
use crate::structure::notes::{DialectPair, PortNotes};
use crate::structure::numbering::{ArgumentSlot, Numbers};
use crate::toolpath::BlockOrigin;

/// Puts the name of a named variable in the comment of each assignment to it.
pub fn add_variable_names(tree: &mut ProgramTree) {
    let variables = tree.variables.clone();
    for line in tree.lines_mut() {
        let Some(VariableName::Text(name)) =
            line.instruction.assigned_variable().map(|variable| &variables[variable.0].name)
        else {
            continue;
        };
        match line.comments.first_mut() {
            Some(first) if first.text.to_lowercase().contains(name.as_str()) => {}
            Some(first) if !first.may_act => first.text = format!("{name} - {}", first.text),
            _ => line.comments.insert(0, Comment::new(name.clone())),
        }
    }
}

/// The comments at the top of a routine. A library's macro gets its whole call, and any other the names of its arguments.
pub fn header_comments(
    tree: &ProgramTree,
    routine: usize,
    program: u32,
    numbers: &Numbers,
    dialects: DialectPair,
    notes: &PortNotes,
) -> Vec<Line> {
    let own = &tree.routines[routine];
    let slots: Vec<(VariableIndex, ArgumentSlot)> =
        own.arguments.iter().filter_map(|argument| Some((*argument, *numbers.arguments.get(argument)?))).collect();
    let has_several_sets = slots.iter().any(|(_, slot)| slot.is_in_later_set());
    let mut texts = Vec::new();
    if own.is_library_entry {
        texts.push(format!("CALL AS {}", call_form(own, program, &slots, dialects.target)));
    }
    for (argument, slot) in &slots {
        let variable = tree.variable(*argument);
        let flagged = notes
            .vacancy_flags
            .iter()
            .find(|(_, flag)| *flag == argument)
            .and_then(|(flagged, _)| numbers.arguments.get(flagged));
        let description = match (flagged, &variable.description, variable.letter) {
            (Some(flagged), ..) => format!("1 IF {} IS GIVEN. WITHOUT IT, 0 MEANS OMITTED", slot_name(*flagged)),
            (_, Some(description), _) => description.clone(),
            (_, _, Some(letter)) if slot.letter.is_none() && own.is_library_entry => {
                format!("ARGUMENT {}", char::from(letter))
            }
            _ => continue,
        };
        let name = if has_several_sets { format!("VALUE {}", slot.variable.number()) } else { slot_name(*slot) };
        texts.push(format!("{name} = {description}"));
    }
    if own.is_library_entry {
        let modes = assumed_mode_names(dialects, notes);
        if !modes.is_empty() {
            texts.push(format!("PORTED FOR A CALLER IN {modes}"));
        }
        if notes.assumes_idle_machine {
            texts.push("RETURNS WITH THE SPINDLE AND THE COOLANT OFF".to_owned());
        }
    }
    let origin = BlockOrigin::at(own.location);
    texts.into_iter().map(|text| Line::comment(text, origin)).collect()
}

/// The target's codes for the modes that a library's callers are assumed to be in. A mode for which the target has no
/// code is the only one that it has.
pub fn assumed_mode_names(dialects: DialectPair, notes: &PortNotes) -> String {
    let target_code = |kind: &G| {
        let code = dialects.source.g.find(*kind)?;
        g_code(code, dialects.source.g.get(code)?, dialects.target)
    };
    notes.assumed_modes.iter().filter_map(target_code).map(|code| code.to_string()).collect::<Vec<_>>().join(" ")
}

fn slot_name(slot: ArgumentSlot) -> String {
    slot.letter.map_or_else(|| format!("VALUE {}", slot.variable.number()), |letter| char::from(letter).to_string())
}

fn call_form(routine: &Routine, program: u32, slots: &[(VariableIndex, ArgumentSlot)], target: &Dialect) -> String {
    if target.syntax.macros == MacroSyntax::OWords {
        let count = slots.iter().map(|(_, slot)| slot.variable.number()).max().unwrap_or(0);
        return format!(
            "o{program} call{}",
            (1..=count).map(|position| format!(" [VALUE {position}]")).collect::<String>()
        );
    }
    let code = if routine.is_subprogram { target.m.find(M::Call) } else { target.g.find(G::MacroCall) };
    let letters = lettered_arguments(slots.iter().map(|(_, slot)| (*slot, Expr::ZERO)).collect());
    format!(
        "{} P{program}{}",
        code.map(|code| code.to_string()).unwrap_or_default(),
        letters.into_iter().map(|(letter, _)| format!(" {}..", char::from(letter))).collect::<String>()
    )
}
