//! What a user can change from outside a macro: its parameters, its arguments and the variables that it reads but does
//! not set. The proof varies these, so it needs to know where each is in the source and in the port.

use std::collections::{BTreeMap, BTreeSet};

use super::analysis::{Analysis, with_copied_variables};
use super::computed_codes::possible_codes;
use super::notes::{DialectPair, PortNotes};
use super::numbering::{ArgumentSlot, Numbers};
use super::tables::VariableTable;
use crate::diagnostic::SourceLocation;
use crate::gcode::Operator;
use crate::machine::ProgramName;
use crate::program::{Expr, Instruction, Lifetime, ProgramTree, RoutineCallKind, VariableIndex, VariableName};
use crate::toolpath::VariableId;

/// Values for a lathe's T word, each with a station and an offset.
const TURRET_WORDS: [f64; 3] = [101.0, 303.0, 507.0];

/// What the text says about the values that a variable is meant to have.
#[derive(Debug, Clone, Default)]
pub struct ValueHints {
    /// Its value in the source, or the default that a comment gives.
    pub usual: Option<f64>,
    /// The numbers that it is compared with.
    pub thresholds: Vec<f64>,
    /// If it is used as the number of a code, the codes for which the port is translated. The same for a T word.
    pub codes: Vec<f64>,
}

/// A constant in an assignment or in a call.
pub struct Parameter {
    pub location: SourceLocation,
    /// The variable that receives it, as a machine file would name it.
    pub source_name: String,
    /// The same in the port. An inlined macro may have it in several variables.
    pub target_ids: BTreeSet<VariableId>,
    pub hints: ValueHints,
}

/// A variable that the program reads before it has set it.
pub struct Input {
    pub source_name: String,
    pub target_id: VariableId,
    /// Whether the port is right only if the variable has a value.
    pub must_be_set: bool,
    pub hints: ValueHints,
}

pub struct MacroArgument {
    pub source: ArgumentSlot,
    pub target: ArgumentSlot,
    /// The argument that says on the target whether this one is given.
    pub flag: Option<ArgumentSlot>,
    pub is_optional: bool,
    pub hints: ValueHints,
}

/// A macro of a library, or one that the library calls and whose text was not found.
pub struct LibraryMacro {
    pub source_name: ProgramName,
    pub target_number: u32,
    pub is_subprogram: bool,
    pub arguments: Vec<MacroArgument>,
}

#[derive(Default)]
pub struct Interface {
    pub parameters: Vec<Parameter>,
    pub inputs: Vec<Input>,
    /// The macros in the library's own file.
    pub macros: Vec<LibraryMacro>,
    pub missing_macros: Vec<LibraryMacro>,
    /// The variables in which a library may leave results, as the source writes each and as the target numbers it.
    pub results: Vec<(String, VariableId)>,
    /// The source's name for each variable that the port shares with other programs.
    pub shared_names: BTreeMap<VariableId, String>,
    /// Every number in a condition.
    pub thresholds: Vec<f64>,
    /// For each common variable of the port, the source's, and whether that one is persistent.
    pub aliases: BTreeMap<VariableId, (VariableId, bool)>,
    /// For each of the target's system variables that the port uses, the source's.
    pub counterparts: BTreeMap<VariableId, VariableId>,
}

/// The source's side of an `Interface`, which is taken before any pass has changed the program.
pub struct SourceInterface {
    parameters: Vec<(SourceLocation, VariableIndex, f64)>,
    inputs: BTreeSet<VariableIndex>,
    hints: BTreeMap<VariableIndex, ValueHints>,
    thresholds: Vec<f64>,
}

impl SourceInterface {
    pub fn of(tree: &ProgramTree, read_early: &BTreeSet<VariableIndex>, dialects: DialectPair) -> SourceInterface {
        let is_input = |variable: &&VariableIndex| !matches!(tree.variable(**variable).lifetime, Lifetime::Local(1..));
        let inputs = read_early.iter().filter(is_input).copied().collect();
        let mut interface =
            SourceInterface { parameters: Vec::new(), inputs, hints: BTreeMap::new(), thresholds: Vec::new() };
        let analysis = Analysis::of(tree, dialects);
        let mut own_hints = BTreeMap::<VariableIndex, ValueHints>::new();
        for (routine_index, routine) in tree.routines.iter().enumerate() {
            for (index, line) in routine.lines.iter().enumerate() {
                let facts = analysis.before(routine_index, index);
                let mut constants = Vec::new();
                match &line.instruction {
                    Instruction::Assign(assignment) if assignment.is_parameter => {
                        constants.extend(line.instruction.assigned_variable().zip(Some(&assignment.value)))
                    }
                    Instruction::Call(call) if call.kind == RoutineCallKind::Macro => {
                        constants.extend(call.arguments.iter().map(|(variable, value)| (*variable, value)))
                    }
                    Instruction::Untranslated(block) => {
                        for word in
                            block.words.iter().filter(|word| word.letter == b'T' && dialects.source.has_turret())
                        {
                            if let Some(variable) = block.value_of(word).as_bare_variable() {
                                own_hints.entry(variable).or_default().codes = TURRET_WORDS.into();
                            }
                        }
                        for word in block.computed_codes() {
                            let Some(variable) = block.value_of(&word).as_bare_variable() else { continue };
                            let codes = possible_codes(&word, block, facts, dialects);
                            own_hints.entry(variable).or_default().codes =
                                codes.iter().map(|code| code.value()).collect();
                        }
                    }
                    _ => {}
                }
                for (variable, value) in constants.into_iter().filter(|(_, value)| value.is_constant()) {
                    interface.parameters.extend(
                        facts.evaluate(value, dialects).constant().map(|value| (line.origin.location, variable, value)),
                    );
                }
            }
        }
        for part in tree.expression_parts() {
            let Expr::Binary(Operator::Compare { .. }, operands) = part else { continue };
            for threshold in part.parts().into_iter().filter_map(Expr::as_number) {
                add_new(&mut interface.thresholds, threshold);
                for variable in operands.iter().filter_map(Expr::as_bare_variable) {
                    add_new(&mut own_hints.entry(variable).or_default().thresholds, threshold);
                }
            }
        }
        for (variable, own) in own_hints {
            for copied in with_copied_variables(tree, BTreeSet::from([variable])) {
                let hints = interface.hints.entry(copied).or_default();
                own.thresholds.iter().for_each(|threshold| add_new(&mut hints.thresholds, *threshold));
                own.codes.iter().for_each(|code| add_new(&mut hints.codes, *code));
            }
        }
        interface
    }

    fn hints(&self, variable: VariableIndex, usual: Option<f64>) -> ValueHints {
        ValueHints { usual, ..self.hints.get(&variable).cloned().unwrap_or_default() }
    }

    pub fn on_target(
        self,
        tree: &ProgramTree,
        numbers: &Numbers,
        programs: &[u32],
        tables: &[VariableTable],
        counterparts: BTreeMap<VariableId, VariableId>,
        notes: &PortNotes,
    ) -> Interface {
        let mut interface = Interface { counterparts, thresholds: self.thresholds.clone(), ..Interface::default() };
        let ported = ported_parameters(tree, numbers);
        for (location, variable, value) in
            self.parameters.iter().filter(|(location, ..)| !notes.frozen.contains(location))
        {
            let name = &tree.variable(*variable).name;
            if let Some(target_ids) = ported.get(&(*location, name.clone())) {
                let hints = self.hints(*variable, Some(*value));
                interface.parameters.push(Parameter {
                    location: *location,
                    source_name: name_in_machine_file(name),
                    target_ids: target_ids.clone(),
                    hints,
                });
            }
        }
        for table in tables {
            interface
                .aliases
                .extend(table.source_ids.clone().map(|id| (table.moved(id), (VariableId(id), table.is_persistent))));
        }
        let assigned: BTreeSet<VariableIndex> =
            tree.lines().filter_map(|line| line.instruction.assigned_variable()).collect();
        for (index, id) in &numbers.ids {
            let variable = tree.variable(*index);
            interface.aliases.remove(id);
            if self.inputs.contains(index) {
                let must_be_set = notes.assumed_set.contains(index) || matches!(variable.name, VariableName::Text(_));
                interface.inputs.push(Input {
                    source_name: name_in_machine_file(&variable.name),
                    target_id: *id,
                    must_be_set,
                    hints: self.hints(*index, None),
                });
            }
            if let (VariableName::Number(own), true) = (&variable.name, variable.is_shared()) {
                interface.aliases.insert(*id, (*own, variable.lifetime == Lifetime::Persistent));
            }
            if variable.is_shared() {
                interface.shared_names.insert(*id, variable.name.to_string());
            }
            if variable.is_shared() && assigned.contains(index) {
                interface.results.push((variable.name.to_string(), *id));
            }
        }
        for (routine, program) in tree.routines.iter().zip(programs) {
            let source_name =
                routine.name.clone().map_or(ProgramName::Number(routine.number.unwrap_or(0)), ProgramName::File);
            let arguments = routine
                .arguments
                .iter()
                .filter_map(|argument| self.argument(*argument, tree, numbers, notes))
                .collect();
            let described =
                LibraryMacro { source_name, target_number: *program, is_subprogram: routine.is_subprogram, arguments };
            if routine.is_external {
                interface.missing_macros.push(described);
            } else if routine.is_library_entry && routine.location.file == 0 {
                interface.macros.push(described);
            }
        }
        interface
    }

    fn argument(
        &self,
        index: VariableIndex,
        tree: &ProgramTree,
        numbers: &Numbers,
        notes: &PortNotes,
    ) -> Option<MacroArgument> {
        let variable = tree.variable(index);
        let VariableName::Number(id) = variable.name else { return None };
        Some(MacroArgument {
            source: ArgumentSlot { letter: variable.letter, variable: id },
            target: *numbers.arguments.get(&index)?,
            flag: notes.vacancy_flags.get(&index).and_then(|flag| numbers.arguments.get(flag)).copied(),
            is_optional: notes.optional_arguments.contains(&index),
            hints: self.hints(index, variable.description.as_deref().and_then(default_in_comment)),
        })
    }
}

/// The target's variables that receive each constant, by its line and by the source's name for its variable.
fn ported_parameters(
    tree: &ProgramTree,
    numbers: &Numbers,
) -> BTreeMap<(SourceLocation, VariableName), BTreeSet<VariableId>> {
    let mut ported = BTreeMap::<_, BTreeSet<VariableId>>::new();
    for line in tree.lines() {
        let mut add = |variable: VariableIndex, id: Option<VariableId>| {
            ported.entry((line.origin.location, tree.variable(variable).name.clone())).or_default().extend(id);
        };
        match (&line.instruction, line.instruction.assigned_variable()) {
            (Instruction::Assign(assignment), Some(variable)) if assignment.is_parameter => {
                add(variable, numbers.ids.get(&variable).copied())
            }
            (Instruction::Call(call), _) => {
                call.arguments.iter().for_each(|(variable, _)| {
                    add(*variable, numbers.arguments.get(variable).map(|slot| slot.variable))
                });
            }
            _ => {}
        }
    }
    ported
}

fn name_in_machine_file(name: &VariableName) -> String {
    if let VariableName::Text(text) = name { text.clone() } else { name.to_string() }
}

/// LinuxCNC's ngcgui gives an argument's default in its comment, as in `(=0.5 depth)`.
fn default_in_comment(description: &str) -> Option<f64> {
    description.split_once('=')?.1.split_whitespace().next()?.parse().ok().filter(|value: &f64| value.is_finite())
}

fn add_new(values: &mut Vec<f64>, value: f64) {
    if !values.contains(&value) {
        values.push(value);
    }
}
