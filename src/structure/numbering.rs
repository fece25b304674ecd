//! Gives each variable a number of the target, of the same lifetime. One keeps its number where the target allows.

use std::collections::{BTreeMap, BTreeSet};

use super::routine::{Name, Structure, Var, cannot};
use crate::diagnostic::Diagnostic;
use crate::dialect::{Dialect, MacroSyntax, VariableKind, Verdict, parse_variable_list};
use crate::interp::argument_number;
use crate::toolpath::VariableId;

pub struct Numbers {
    /// For each variable. One that nothing names has none.
    pub own: Vec<Option<VariableId>>,
    /// The local in which a parameter arrives, which is not its own where it had to become common.
    pub arrival: BTreeMap<Var, VariableId>,
}

/// In the order in which they are tried. By rank, two programs that share a variable still do after their ports.
#[derive(Clone, Copy, PartialEq, Eq)]
enum NumberingStrategy {
    SameNumber,
    SameRank,
    Any,
}

struct Pool {
    free: Vec<VariableId>,
}

impl Pool {
    fn take(&mut self, wanted: Option<VariableId>) -> Option<VariableId> {
        let place = wanted.map_or(Some(0).filter(|_| !self.free.is_empty()), |wanted| {
            self.free.iter().position(|id| *id == wanted)
        })?;
        Some(self.free.remove(place))
    }
}

fn note_users(structure: &mut Structure) {
    for (index, routine) in structure.routines.iter_mut().enumerate() {
        let mut named: BTreeSet<Var> = routine.parameters.iter().copied().collect();
        for entry in &mut routine.entries {
            named.extend(entry.item.assigns());
            for expression in entry.item.expressions() {
                named.extend(expression.variables());
            }
        }
        for var in named {
            structure.variables[var].users.insert(index);
        }
    }
}

pub fn number(structure: &mut Structure, target: &Dialect) -> Result<Numbers, Box<Diagnostic>> {
    note_users(structure);
    let reserved = parse_variable_list(&target.parameters.reserved_variables).map_err(cannot)?;
    let pool = |mut free: Vec<VariableId>| {
        free.retain(|id| !reserved.contains(id));
        Pool { free }
    };
    let locals = || {
        target
            .variables
            .iter()
            .filter(|run| run.meaning.kind == VariableKind::Local)
            .flat_map(|run| run.first..=run.last)
            .map(VariableId)
            .collect()
    };
    let mut local_pools: Vec<Pool> = structure.routines.iter().map(|_| Pool { free: locals() }).collect();
    let lists = [&target.output.common_variables, &target.output.persistent_variables]
        .map(|list| parse_variable_list(list).unwrap_or_default());
    let [mut common, mut lasting] = lists.clone().map(pool);
    let by_position = target.syntax.macros == MacroSyntax::OWords;
    let shares_locals = target.rules.calls.shared_locals == Verdict::Accepted && !by_position;
    let variables = &structure.variables;
    let host = |var: Var| {
        variables[var].host.filter(|host| {
            shares_locals
                || variables[var].users.iter().eq([host])
                || (variables[var].users.len() == 1 && variables[var].letter.is_none())
        })
    };
    let mut numbers =
        Numbers { own: variables.iter().map(|variable| variable.system).collect(), arrival: BTreeMap::new() };
    for (index, routine) in structure.routines.iter().enumerate() {
        for (rank, var) in (1..).zip(&routine.parameters) {
            let by_letter =
                variables[*var].letter.and_then(|letter| argument_number(letter, target.rules.macros.arguments));
            let id = VariableId(if by_position { rank } else { by_letter.unwrap_or(rank) });
            local_pools[index].take(Some(id));
            numbers.arrival.insert(*var, id);
            numbers.own[*var] = host(*var).map(|_| id);
        }
    }
    for choice in [NumberingStrategy::SameNumber, NumberingStrategy::SameRank, NumberingStrategy::Any] {
        for (var, variable) in variables.iter().enumerate().filter(|(_, variable)| !variable.users.is_empty()) {
            let list = &lists[usize::from(variable.is_lasting)];
            let wanted = match (&variable.name, choice, variable.rank.and_then(|rank| list.get(rank))) {
                _ if numbers.own[var].is_some() => continue,
                (Name::Number(id), NumberingStrategy::SameNumber, _) | (_, NumberingStrategy::SameRank, Some(id)) => {
                    Some(*id)
                }
                (_, NumberingStrategy::Any, _) => None,
                _ => continue,
            };
            numbers.own[var] = match host(var) {
                Some(host) => local_pools[host]
                    .take(wanted)
                    .or_else(|| if choice == NumberingStrategy::Any { common.take(None) } else { None }),
                None if variable.is_lasting => lasting.take(wanted),
                None => common.take(wanted),
            };
            if numbers.own[var].is_none() && choice == NumberingStrategy::Any {
                return Err(cannot(format!("{} has too few variables of the same lifetime", target.name)));
            }
        }
    }
    Ok(numbers)
}
