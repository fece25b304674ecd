//! Takes the parameters away that reach a block which had to be worked out, so that nobody edits them to half effect.

use std::collections::{BTreeMap, BTreeSet};

use super::expression_format::number;
use super::routine::{Expr, RoutineLine, RoutineStatement, Structure, Var, cannot};
use crate::diagnostic::{Diagnostic, SourceLocation};

fn entries(structure: &mut Structure) -> impl Iterator<Item = &mut RoutineLine> {
    structure.routines.iter_mut().flat_map(|routine| &mut routine.entries)
}

/// The variables that these are computed from, with themselves.
fn sources_of(mut reach: BTreeSet<Var>, structure: &mut Structure) -> BTreeSet<Var> {
    let mut inputs = BTreeMap::<Var, Vec<Var>>::new();
    for entry in entries(structure) {
        let Some(var) = entry.item.assigns() else { continue };
        inputs.entry(var).or_default().extend(entry.item.expressions().into_iter().flat_map(Expr::variables));
    }
    let mut waiting: Vec<Var> = reach.iter().copied().collect();
    while let Some(var) = waiting.pop() {
        waiting.extend(inputs.remove(&var).into_iter().flatten().filter(|input| reach.insert(*input)));
    }
    reach
}

/// The parameters at `places` are frozen too. Gives the name and the place of each that has become a number.
pub fn freeze(
    structure: &mut Structure,
    places: &BTreeSet<SourceLocation>,
) -> Result<Vec<(String, SourceLocation)>, Box<Diagnostic>> {
    let (mut pinned, mut frozen) = (structure.pinned.clone(), Vec::new());
    pinned.extend(
        entries(structure).filter(|entry| places.contains(&entry.place)).filter_map(|entry| entry.item.assigns()),
    );
    for var in sources_of(pinned, structure) {
        let variable = structure.variables[var].clone();
        let settings: Vec<RoutineLine> =
            entries(structure).filter(|entry| entry.item.assigns() == Some(var)).map(|entry| entry.clone()).collect();
        let is_outside =
            variable.letter.is_some() || variable.system.is_some() || variable.is_lasting || settings.is_empty();
        let (value, place) = match &settings[..] {
            [RoutineLine { item: RoutineStatement::Assign(_, Expr::Number(value)), place, skip: None, .. }]
                if !is_outside =>
            {
                (*value, *place)
            }
            _ if !is_outside && settings.iter().all(|entry| !entry.is_parameter) => continue,
            _ => {
                let fault = cannot(format!(
                    "{} affects a block that must be expanded, and does not have one constant value",
                    variable.name
                ));
                return Err(settings.first().into_iter().fold(fault, |fault, first| fault.at(first.place)));
            }
        };
        for entry in entries(structure) {
            if entry.item.assigns() == Some(var) {
                let said: Vec<String> = std::iter::once(format!("WAS {}={}", variable.name, number(value)))
                    .chain(entry.comments.drain(..))
                    .collect();
                (entry.item, entry.is_parameter, entry.comments) =
                    (RoutineStatement::words([]), false, vec![said.join(" - ")]);
            }
            for expression in entry.item.expressions() {
                expression.walk(&mut |part| {
                    if *part == Expr::Var(var) {
                        *part = Expr::Number(value);
                    }
                });
            }
        }
        frozen.push((variable.name.to_string(), place));
    }
    Ok(frozen)
}
