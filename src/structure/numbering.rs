//! Gives each variable a number on the target, with the same lifetime. It keeps its own number if the target allows.

use std::collections::{BTreeMap, BTreeSet};

use super::notes::{DialectPair, no_rule};
use super::tables::VariableTable;
use crate::diagnostic::Diagnostic;
use crate::dialect::{Dialect, VariableKind, Verdict, parse_variable_list};
use crate::interp::argument_number;
use crate::program::{Lifetime, ProgramTree, ProgramVariable, Routine, VariableIndex, VariableName};
use crate::toolpath::VariableId;

/// LinuxCNC passes arguments by position. They keep their numbers only if no call would need more values than this.
const MAX_KEPT_POSITION: u32 = 9;

/// No control receives its first K in a higher variable than this.
const LAST_OF_FIRST_SET: u32 = 11;

/// How a call passes one argument.
#[derive(Debug, Clone, Copy)]
pub struct ArgumentSlot {
    /// `None` on a control that passes arguments by position.
    pub letter: Option<u8>,
    /// The local variable that receives it. Its number is also its position.
    pub variable: VariableId,
}

impl ArgumentSlot {
    /// Whether it is passed in a second or later set of I, J and K.
    pub fn is_in_later_set(self) -> bool {
        self.letter.is_some_and(|letter| b"IJK".contains(&letter)) && self.variable.number() > LAST_OF_FIRST_SET
    }
}

#[derive(Default)]
pub struct Numbers {
    /// The number of each variable that is used.
    pub ids: BTreeMap<VariableIndex, VariableId>,
    /// An argument arrives in another variable than its own if it has had to become common.
    pub arguments: BTreeMap<VariableIndex, ArgumentSlot>,
}

/// The order in which numbers are given out.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Preference {
    SameNumber,
    /// A number that depends only on the variable's name, so that programs that share it still do after their ports.
    FromName,
    Any,
}

/// The free variables of each lifetime.
struct Pools {
    locals: BTreeMap<usize, Vec<VariableId>>,
    common: Vec<VariableId>,
    persistent: Vec<VariableId>,
}

pub fn number_variables(
    tree: &ProgramTree,
    tables: &[VariableTable],
    dialects: DialectPair,
) -> Result<Numbers, Box<Diagnostic>> {
    let target = dialects.target;
    let lists = [&target.output.common_variables, &target.output.persistent_variables]
        .map(|list| parse_variable_list(list).unwrap_or_default());
    let reserved = parse_variable_list(&target.parameters.reserved_variables).map_err(no_rule)?;
    let [common, persistent] = lists.clone().map(|list| list.into_iter().filter(|id| !reserved.contains(id)).collect());
    let locals = tree.routines.iter().map(|routine| (routine.scope, local_variables(target))).collect();
    let mut pools = Pools { locals, common, persistent };
    let lifetimes = lifetimes_on_target(tree, dialects);

    let mut numbers = Numbers::default();
    for routine in tree.routines.iter().filter(|routine| !routine.lines.is_empty() || routine.is_external) {
        for (variable, slot) in argument_slots(tree, routine, dialects)? {
            take(pools.of(Lifetime::Local(routine.scope)), slot.variable);
            numbers.arguments.insert(variable, slot);
            if lifetimes.get(&variable).is_none_or(|lifetime| matches!(lifetime, Lifetime::Local(_))) {
                numbers.ids.insert(variable, slot.variable);
            }
        }
    }
    // Other programs are likely to use the low common variables, and a table is likely to extend into them.
    let works_from_the_top = tree.is_library() || !tables.is_empty();
    for preference in [Preference::SameNumber, Preference::FromName, Preference::Any] {
        for (&index, &lifetime) in &lifetimes {
            let variable = tree.variable(index);
            if numbers.ids.contains_key(&index) {
                continue;
            }
            let in_table = tables.iter().find_map(|table| table.target_id(variable));
            let list = &lists[usize::from(lifetime == Lifetime::Persistent)];
            let id = match (preference, &variable.name) {
                _ if in_table.is_some() => in_table.and_then(|id| take(pools.of(lifetime), id)),
                (Preference::SameNumber, VariableName::Number(id)) => take(pools.of(lifetime), *id),
                (Preference::FromName, _) if variable.is_shared() => {
                    id_from_name(variable, list, tree, dialects).and_then(|id| take(pools.of(lifetime), id))
                }
                (Preference::Any, _) => {
                    pools.take_any(lifetime, if works_from_the_top { End::Top } else { End::Bottom })
                }
                _ => None,
            };
            numbers.ids.extend(id.map(|id| (index, id)));
            if id.is_none() && preference == Preference::Any {
                return Err(no_rule(format!("{} has too few variables of the same lifetime", target.name)));
            }
        }
    }
    Ok(numbers)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    Bottom,
    Top,
}

impl Pools {
    fn of(&mut self, lifetime: Lifetime) -> &mut Vec<VariableId> {
        match lifetime {
            Lifetime::Local(scope) => self.locals.entry(scope).or_default(),
            Lifetime::Common => &mut self.common,
            Lifetime::Persistent => &mut self.persistent,
        }
    }

    /// A local variable becomes common if no local one is left. `end` applies to the common ones.
    fn take_any(&mut self, lifetime: Lifetime, end: End) -> Option<VariableId> {
        let is_local = matches!(lifetime, Lifetime::Local(_));
        if is_local && self.of(lifetime).is_empty() {
            return self.take_any(Lifetime::Common, end);
        }
        let pool = self.of(lifetime);
        if end == End::Top && !is_local {
            pool.pop()
        } else {
            pool.first().copied().and_then(|first| take(pool, first))
        }
    }
}

fn take(pool: &mut Vec<VariableId>, id: VariableId) -> Option<VariableId> {
    Some(pool.remove(pool.iter().position(|free| *free == id)?))
}

fn local_variables(dialect: &Dialect) -> Vec<VariableId> {
    let ranges = dialect.variables.iter().filter(|range| range.meaning.kind == VariableKind::Local);
    ranges.flat_map(|range| range.first..=range.last).map(VariableId).collect()
}

/// The lifetime that each variable in use needs. A local that a subprogram shares with its caller must become common if
/// the target does not share locals.
fn lifetimes_on_target(tree: &ProgramTree, dialects: DialectPair) -> BTreeMap<VariableIndex, Lifetime> {
    let shares_locals =
        dialects.target.rules.calls.shared_locals == Verdict::Accepted && !dialects.target_has_o_words();
    let mut users = BTreeMap::<VariableIndex, BTreeSet<usize>>::new();
    for (index, routine) in tree.routines.iter().enumerate() {
        let arguments = if routine.lines.is_empty() { Vec::new() } else { routine.arguments.clone() };
        for variable in routine.lines.iter().flat_map(|line| line.instruction.variables()).chain(arguments) {
            users.entry(variable).or_default().insert(index);
        }
    }
    let lifetime = |variable: VariableIndex, users: &BTreeSet<usize>| match tree.variable(variable).lifetime {
        Lifetime::Local(_) if !shares_locals && users.iter().any(|user| tree.routines[*user].is_subprogram) => {
            Lifetime::Common
        }
        own => own,
    };
    users.iter().map(|(variable, users)| (*variable, lifetime(*variable, users))).collect()
}

/// The variable of `list` that has the same position as a numbered one has in its range. Failing that, a library's
/// variable gets one that is chosen by its name.
fn id_from_name(
    variable: &ProgramVariable,
    list: &[VariableId],
    tree: &ProgramTree,
    dialects: DialectPair,
) -> Option<VariableId> {
    if let VariableName::Number(id) = variable.name
        && let Some(same_position) =
            dialects.source.variable(id).and_then(|range| list.get((id.0 - range.first) as usize))
    {
        return Some(*same_position);
    }
    // The top of the list is left for intermediate results.
    let usable = list.len() * 3 / 5;
    if tree.is_library() && usable > 0 {
        Some(list[name_hash(&variable.name.to_string()) as usize % usable])
    } else {
        None
    }
}

pub fn name_hash(name: &str) -> u32 {
    name.bytes().fold(0u32, |hash, byte| hash.wrapping_mul(31).wrapping_add(u32::from(byte)) % 1_000_003)
}

/// An argument keeps its letter. One that has only a position gets the letter of the target's variable in that position.
fn argument_slots(
    tree: &ProgramTree,
    routine: &Routine,
    dialects: DialectPair,
) -> Result<Vec<(VariableIndex, ArgumentSlot)>, Box<Diagnostic>> {
    let number_of = |variable: &VariableIndex| match tree.variable(*variable).name {
        VariableName::Number(id) => Some(id.0),
        _ => None,
    };
    let mut free: Vec<ArgumentSlot> = Vec::new();
    if dialects.target_has_o_words() {
        free.extend(
            local_variables(dialects.target).into_iter().map(|variable| ArgumentSlot { letter: None, variable }),
        );
    } else {
        for letter in b'A'..=b'Z' {
            let number = argument_number(letter, dialects.target.rules.macros.arguments);
            free.extend(number.map(|number| ArgumentSlot { letter: Some(letter), variable: VariableId(number) }));
        }
        free.sort_by_key(|slot| slot.variable);
        // Fanuc's second way to pass arguments has A, B, C and then up to ten sets of I, J and K.
        let needs_more = routine.arguments.iter().filter_map(number_of).any(|number| number as usize > free.len());
        if needs_more && dialects.source_has_o_words() && dialects.target.rules.macros.repeated_ijk {
            let letters = b"ABC".iter().chain(b"IJK".iter().cycle());
            free = local_variables(dialects.target)
                .into_iter()
                .zip(letters)
                .map(|(variable, letter)| ArgumentSlot { letter: Some(*letter), variable })
                .collect();
        }
    }
    let all = free.clone();
    let keeps_positions = dialects.source_has_o_words()
        || routine.arguments.iter().filter_map(number_of).all(|number| number <= MAX_KEPT_POSITION);
    if routine.is_external && !keeps_positions && dialects.target_has_o_words() {
        return Err(no_rule(
            "it calls a macro that was not found, so the order of that macro's arguments is not known",
        )
        .at(routine.location));
    }
    let mut slots = Vec::new();
    for argument in &routine.arguments {
        let wanted = match (tree.variable(*argument).letter, number_of(argument)) {
            (Some(letter), _) if !dialects.target_has_o_words() => all.iter().find(|slot| slot.letter == Some(letter)),
            (_, Some(number)) if keeps_positions => all.get(number as usize - 1),
            _ => free.first(),
        };
        let slot = *wanted.ok_or_else(|| {
            no_rule(format!("a macro has more arguments than {} can pass", dialects.target.name)).at(routine.location)
        })?;
        free.retain(|other| other.variable != slot.variable);
        slots.push((*argument, slot));
    }
    Ok(slots)
}
