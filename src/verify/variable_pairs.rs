//! Pairs the persistent variables of two programs for `ncport compare`.
//!
//! Controls keep different ranges of variables across power-off, so a port may have had to give a persistent variable
//! another number. The two programs can only be compared if both numbers are treated as the same variable.

use super::facts::ProgramFacts;
use crate::diagnostic::{Diagnostic, DiagnosticCode, note};
use crate::dialect::{Dialect, parse_variable_list};
use crate::machine::Control;
use crate::toolpath::VariableId;

/// Pairs the variables that are persistent on only one of the two controls, in the order in which the programs set
/// them. Later runs on these controls treat each pair as one variable. Returns a note for each pair.
pub fn pair_persistent_variables(controls: [&mut Control; 2], facts: [&ProgramFacts; 2]) -> Vec<Diagnostic> {
    let [first_control, second_control] = controls;
    let [first_facts, second_facts] = facts;
    if first_control.dialect.name == second_control.dialect.name {
        return Vec::new();
    }
    let first_variables = variables_not_persistent_on(&second_control.dialect, first_facts);
    let second_variables = variables_not_persistent_on(&first_control.dialect, second_facts);
    let mut notes = Vec::new();
    for (first_id, second_id) in first_variables.iter().zip(&second_variables) {
        add_persistent_alias(second_control, *second_id, *first_id);
        let message = format!("{second_id} of the second program is treated as {first_id} of the first");
        notes.push(*note(DiagnosticCode::SideEffect, message));
    }
    let pair_count = notes.len();
    assume_persistent(second_control, &first_variables[pair_count..]);
    assume_persistent(first_control, &second_variables[pair_count..]);
    notes
}

/// The persistent variables that a program sets, and that are not persistent under the same number in `dialect`.
fn variables_not_persistent_on(dialect: &Dialect, facts: &ProgramFacts) -> Vec<VariableId> {
    let mut variables = Vec::new();
    for &(_, id) in &facts.persistent_variables {
        let is_persistent = dialect.variable(id).is_some_and(|range| range.meaning.has_argument("lasting"));
        if !is_persistent {
            variables.push(id);
        }
    }
    variables
}

/// On some controls, the machine's set-up decides which variables are persistent. Each unpaired variable that could be
/// set up in that way is assumed to be persistent.
fn assume_persistent(control: &mut Control, unpaired: &[VariableId]) {
    let may_be_persistent = parse_variable_list(&control.dialect.output.persistent_variables).unwrap_or_default();
    for id in unpaired {
        if may_be_persistent.contains(id) {
            add_persistent_alias(control, *id, *id);
        }
    }
}

/// Makes runs on `control` record a write to `id` as a write to the persistent variable `treated_as`.
fn add_persistent_alias(control: &mut Control, id: VariableId, treated_as: VariableId) {
    let is_persistent = true;
    control.machine.proof_overrides.aliases.insert(id, (treated_as, is_persistent));
}
