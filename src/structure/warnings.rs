//! Tells the user what a macro's port has renamed, and what it assumes that no proof can show.

use super::notes::{DialectPair, PortNotes};
use super::numbering::Numbers;
use super::output::assumed_mode_names;
use super::tables::VariableTable;
use crate::diagnostic::{DiagnosticCode, note, warning};
use crate::dialect::{Dialect, G, Vacancy, VariableKind};
use crate::program::{Expr, Lifetime, ProgramTree, Routine, VariableName};
use crate::toolpath::VariableId;

fn is_local(id: VariableId, dialect: &Dialect) -> bool {
    dialect.variable(id).is_some_and(|range| range.meaning.kind == VariableKind::Local)
}

fn routine_name(routine: &Routine) -> String {
    match (&routine.name, routine.number) {
        (_, Some(number)) => format!("O{number:04}"),
        (Some(name), _) if routine.is_subprogram => name.clone(),
        (name, _) => format!("o<{}>", name.as_deref().unwrap_or_default()),
    }
}

pub fn describe_renaming(
    tree: &ProgramTree,
    numbers: &Numbers,
    programs: &[u32],
    dialects: DialectPair,
) -> Vec<String> {
    let mut renamed = Vec::new();
    for (index, id) in &numbers.ids {
        let variable = tree.variable(*index);
        let within = match variable.lifetime {
            Lifetime::Local(scope @ 1..) if programs[scope] != 0 => format!(" in O{:04}", programs[scope]),
            _ => String::new(),
        };
        match &variable.name {
            VariableName::Number(own) if own == id => {}
            VariableName::Temporary if is_local(*id, dialects.target) => {}
            VariableName::Temporary => renamed.push(format!("{id} is used for intermediate results")),
            name => renamed.push(format!("{name} is {id}{within}")),
        }
    }
    for (routine, number) in tree.routines.iter().zip(programs).skip(1) {
        if *number != 0 && routine.number != Some(*number) {
            renamed.push(format!("O{number:04} is from {}", routine_name(routine)));
        }
    }
    let mut descriptions = if renamed.is_empty() { Vec::new() } else { vec![renamed.join(", ")] };
    let uses_angles =
        tree.expression_parts().any(|part| matches!(part, Expr::Call(function, _) if function.is_trigonometric()));
    if uses_angles && (dialects.source.output.degrees_assumed || dialects.target.output.degrees_assumed) {
        descriptions.push(
            "the angles of trigonometric functions are assumed to be degrees; the manual does not say".to_owned(),
        );
    }
    descriptions
}

pub fn warn_of_assumptions(
    tree: &ProgramTree,
    numbers: &Numbers,
    programs: &[u32],
    tables: &[VariableTable],
    dialects: DialectPair,
    notes: &mut PortNotes,
) {
    warn_of_variables(tree, numbers, tables, dialects, notes);
    let mut warn =
        |kind: DiagnosticCode, message: String, hint: &str| notes.warnings.push(warning(kind, message).hint(hint));
    for (routine, number) in tree.routines.iter().zip(programs).filter(|(routine, _)| routine.is_external) {
        let message = format!(
            "{} was not found, so it is called as O{number:04} and is taken to do nothing in the proof",
            routine_name(routine)
        );
        warn(
            DiagnosticCode::MissingProgram,
            message,
            "list its folder under `subprograms` in the machine file, so that both are ported and proven together",
        );
    }
    if tree.is_library() {
        warn_of_callers(tree, dialects, notes);
    }
}

fn warn_of_variables(
    tree: &ProgramTree,
    numbers: &Numbers,
    tables: &[VariableTable],
    dialects: DialectPair,
    notes: &mut PortNotes,
) {
    let DialectPair { source, target, .. } = dialects;
    let position_in_range = |id: VariableId, dialect: &Dialect| dialect.variable(id).map(|range| id.0 - range.first);
    let mut moved = Vec::new();
    let mut borrowed = Vec::new();
    for (index, id) in &numbers.ids {
        let variable = tree.variable(*index);
        let name = &variable.name;
        let has_fixed_number = matches!(name, VariableName::Number(own) if own == id || position_in_range(*own, source) == position_in_range(*id, target));
        let is_in_table = tables.iter().any(|table| table.target_id(variable).is_some());
        if variable.lifetime == Lifetime::Persistent
            && !target.variable(*id).is_some_and(|range| range.meaning.has_argument("lasting"))
        {
            let message = format!(
                "{id} must keep its value after power-off, and on {} that depends on the machine's set-up",
                target.name
            );
            notes.warn(warning(DiagnosticCode::SideEffect, message).hint("list it in the parameter file"));
        }
        if variable.lifetime == Lifetime::Persistent && !has_fixed_number && !is_in_table {
            let message = format!("{name} has no fixed counterpart on {}, so it becomes {id}", target.name);
            notes.warn(
                warning(DiagnosticCode::SideEffect, message)
                    .hint("if another program uses that variable, list it in reserved_variables"),
            );
        } else if variable.is_shared() && *name != VariableName::Number(*id) && !is_in_table {
            moved.push(format!("{name} is {id}"));
        }
        if !is_local(*id, target)
            && (!variable.is_shared() || (!is_in_table && !tables.is_empty() && !has_fixed_number))
        {
            borrowed.push(id.to_string());
        }
        if notes.assumed_set.contains(index) {
            let message = format!(
                "{name} is assumed to have been set, because {} would not ignore a word for it if it were vacant",
                target.name
            );
            notes.warn(warning(DiagnosticCode::UnknownValue, message));
        }
    }
    if tree.is_library() && !moved.is_empty() {
        let message =
            format!("the variables that it shares with other programs have new numbers: {}", moved.join(", "));
        notes.warn(
            warning(DiagnosticCode::SideEffect, message)
                .hint("check that the ports of those programs use the same numbers"),
        );
    }
    if !borrowed.is_empty() && (tree.is_library() || !tables.is_empty()) {
        let message =
            format!("the port also uses {}, which no caller and no table of variables may use", borrowed.join(", "));
        notes.warn(
            warning(DiagnosticCode::SideEffect, message).hint("list the variables that they use in reserved_variables"),
        );
    }
}

fn warn_of_callers(tree: &ProgramTree, dialects: DialectPair, notes: &mut PortNotes) {
    let DialectPair { source, target, .. } = dialects;
    let modes = assumed_mode_names(dialects, notes);
    let mut warnings = Vec::new();
    if !modes.is_empty() {
        warnings.push(
            warning(DiagnosticCode::AssumedMode, format!("the port is right only for a caller that is in {modes}"))
                .hint("state these modes in the macro"),
        );
    }
    if notes.assumed_modes.contains(&G::Radii) {
        let message = "the macro's X values are taken to be radii, as in G8, until it states G7";
        warnings.push(
            warning(DiagnosticCode::AssumedMode, message).hint("if its callers are in G7, state G7 in the macro"),
        );
    }
    if notes.assumes_idle_machine {
        let message =
            "the source restores its caller's spindle and coolant when it returns, but the port leaves them off";
        warnings.push(warning(DiagnosticCode::SideEffect, message).hint("start them again after the call"));
    }
    let has_arguments = tree.routines.iter().any(|routine| routine.is_library_entry && !routine.arguments.is_empty());
    let omission_differs = match source.rules.macros.vacancy {
        Vacancy::DropsWord => !target.can_rely_on_vacancy(),
        _ => !target.can_rely_on_vacancy() && target.rules.macros.vacancy == Vacancy::DropsWord,
    };
    if has_arguments && omission_differs {
        let message = format!(
            "a call must give every argument, except those for which the macro tests #0: on {} an omitted one does not act as on {}",
            target.name, source.name
        );
        warnings.push(note(DiagnosticCode::UnknownValue, message));
    }
    notes.warnings.extend(warnings);
}
