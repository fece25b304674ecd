//! Tells which lasting variable of one control stands for which of another, where they cannot have one number.

use crate::diagnostic::{Diagnostic, DiagnosticCode, note};
use crate::dialect::{Dialect, parse_variable_list};
use crate::machine::Control;
use crate::toolpath::VariableId;

use super::facts::ProgramFacts;

/// Those that a program sets, and that the other control does not keep under their number, in the order of the text.
fn strangers(facts: &ProgramFacts, other: &Dialect) -> Vec<VariableId> {
    let is_strange = |id: &VariableId| other.variable(*id).is_none_or(|run| !run.meaning.has_argument("lasting"));
    facts.persistent_variables.iter().map(|(_, id)| *id).filter(is_strange).collect()
}

/// Makes runs on the two controls take each pair for one variable, and says so.
pub fn pair_persistent_variables(controls: [&mut Control; 2], facts: [&ProgramFacts; 2]) -> Vec<Diagnostic> {
    let [first, second] = controls;
    if first.dialect.name == second.dialect.name {
        return Vec::new();
    }
    let (ours, theirs) = (strangers(facts[0], &second.dialect), strangers(facts[1], &first.dialect));
    let paired = ours.len().min(theirs.len());
    second.machine.proof_overrides.aliases.extend(theirs.iter().zip(&ours).map(|(their, our)| (*their, (*our, true))));
    // Which variables last may be up to the machine's set-up.
    for (control, left) in [(second, &ours[paired..]), (first, &theirs[paired..])] {
        let may_last = parse_variable_list(&control.dialect.output.lasting_variables).unwrap_or_default();
        control
            .machine
            .proof_overrides
            .aliases
            .extend(left.iter().filter(|id| may_last.contains(id)).map(|id| (*id, (*id, true))));
    }
    let said = ours
        .iter()
        .zip(&theirs)
        .map(|(our, their)| format!("{their} of the second program is taken for {our} of the first"));
    said.map(|fact| *note(DiagnosticCode::SideEffect, fact)).collect()
}
