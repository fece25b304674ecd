//! Contours of one operation that touch or cross. Holes and pockets become one, and parts are named.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::job::Kind;
use super::sheet::{Sheet, SheetFeature, WasteSide};
use crate::diagnostic::{DiagnosticCode, Diagnostics, format_count, format_number, note, warning};
use crate::geometry::{Contour, union};

fn root(groups: &mut [usize], mut member: usize) -> usize {
    while groups[member] != member {
        groups[member] = groups[groups[member]];
        member = groups[member];
    }
    member
}

pub fn merge_overlapping_contours(sheet: Sheet, faults: &mut Diagnostics) -> Sheet {
    let mut roots: Vec<usize> = (0..sheet.features.len()).collect();
    let mut joined = Vec::new();
    for ((a, b), at) in sheet.walls.touching_pairs() {
        let (first, second, recipe) = (&sheet.features[a], &sheet.features[b], sheet.recipe(a));
        if first.operation != second.operation || first.waste != second.waste || first.parent != second.parent {
            continue;
        }
        if first.waste == WasteSide::Inside || recipe.kind == Kind::Pocket {
            let [one, other] = [a, b].map(|member| root(&mut roots, member));
            roots[one.max(other)] = one.min(other);
            joined.extend([a, b]);
            continue;
        }
        let fact = format!("two parts share an edge or overlap at {at}, so no tool can pass, and they stay joined");
        let cure =
            format!("move them {} mm apart, or cut their layer with --side on", format_number(2.0 * recipe.radius));
        faults.push(warning(DiagnosticCode::SharedEdge, fact).on_line(second.line).hint(cure));
    }
    if joined.is_empty() {
        return sheet;
    }
    joined.sort_unstable();
    joined.dedup();
    let mut groups: BTreeMap<usize, Vec<&Contour>> = BTreeMap::new();
    for &member in &joined {
        groups.entry(root(&mut roots, member)).or_default().push(&sheet.features[member].contour);
    }
    let fact = format!("{} overlap, and are cut as {}", format_count(joined.len(), "contour"), groups.len());
    faults.push(note(DiagnosticCode::SharedEdge, fact).on_line(sheet.features[joined[0]].line));
    let mut features = Vec::new();
    for (index, feature) in sheet.features.iter().enumerate() {
        match groups.get(&index) {
            Some(members) => features.extend(
                union(members).into_iter().map(|ring| SheetFeature { contour: Rc::new(ring), ..feature.clone() }),
            ),
            None if joined.binary_search(&index).is_err() => features.push(feature.clone()),
            None => {}
        }
    }
    Sheet::new(sheet.recipes, features)
}
