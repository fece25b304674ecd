//! Compares what two programs leave behind them: tables, lasting variables and shifts of the origin.

use std::collections::BTreeSet;

use super::mismatch::{Mismatch, Written};
use crate::diagnostic::SourceLocation;
use crate::motion::{MotionGenerator, TableCell};
use crate::toolpath::{OffsetTable, VariableId};

/// A control keeps eight figures of a variable.
const VARIABLE_ROUNDING: f64 = 1e-7;

/// The effects that are not compared. Whoever waives one must tell the user of it.
#[derive(Debug, Clone, Default)]
pub struct Waivers {
    /// One of the controls has no tool table.
    pub tool_tables: bool,
    /// The second has the first's local offsets in its coordinates.
    pub origin_shifts: bool,
    pub variables: BTreeSet<VariableId>,
}

/// The first difference, with the line of each program that has a part in it.
pub fn compare(
    sides: [&MotionGenerator; 2],
    waivers: &Waivers,
    tolerance: f64,
) -> Option<(Mismatch, [Option<SourceLocation>; 2])> {
    let effects = sides.map(MotionGenerator::effects);
    for &cell in effects.iter().flat_map(|effects| effects.cells.keys()) {
        let (table, row, column) = cell;
        let [first, second] = sides.map(|side| side.offsets().value(table, row, column));
        if (first - second).abs() > tolerance
            && !(waivers.tool_tables && matches!(table, OffsetTable::Geometry | OffsetTable::Wear))
        {
            let places = effects.map(|effects| effects.cells.get(&cell).copied());
            return Some((Mismatch::Table(cell, sides.map(|side| written(side, cell))), places));
        }
    }
    for id in effects.iter().flat_map(|effects| effects.variables.keys()).filter(|id| !waivers.variables.contains(id)) {
        let found = effects.map(|effects| effects.variables.get(id));
        let values =
            found.map(|found| found.map_or(Written::Not, |(value, _)| value.map_or(Written::Vacant, Written::Value)));
        let same = match values {
            [Written::Value(a), Written::Value(b)] => (a - b).abs() <= VARIABLE_ROUNDING * a.abs().max(1.0),
            [a, b] => a == b,
        };
        if !same {
            return Some((Mismatch::Variable(*id, values), found.map(|found| found.map(|(_, place)| *place))));
        }
    }
    let [first, second] = sides.map(|side| side.offsets().programmed_shift());
    let axis = (0..6).find(|&axis| (first[axis] - second[axis]).abs() > tolerance && !waivers.origin_shifts)?;
    Some((Mismatch::Shift(axis, [first[axis], second[axis]]), effects.map(|effects| effects.last_origin_shift)))
}

fn written(side: &MotionGenerator, cell: TableCell) -> Written {
    let (table, row, column) = cell;
    match side.offsets().known_value(table, row, column) {
        _ if !side.effects().cells.contains_key(&cell) => Written::Not,
        Some(value) => Written::Value(value),
        None => Written::Changed(side.offsets().added_amount(cell)),
    }
}
