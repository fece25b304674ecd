//! Compares what two programs leave in the control when they end: offset tables, persistent variables, and shifts of
//! the origin.

use std::collections::BTreeSet;

use super::mismatch::{FinalValue, Mismatch};
use crate::diagnostic::SourceLocation;
use crate::motion::{MotionGenerator, TableCell};
use crate::toolpath::{OffsetTable, VariableId};

/// Variables may differ by this fraction, because a control keeps eight significant digits.
const VARIABLE_TOLERANCE: f64 = 1e-7;

/// The effects that a comparison ignores. Code that waives an effect must tell the user about it.
#[derive(Debug, Clone, Default)]
pub struct Waivers {
    /// Ignore tool geometry and wear, because one of the controls has no tool table.
    pub tool_tables: bool,
    /// Ignore shifts of the origin, because the second program has the first's local offsets in its coordinates.
    pub origin_shifts: bool,
    /// Ignore these persistent variables.
    pub variables: BTreeSet<VariableId>,
}

/// A difference between what two programs leave in the control.
pub struct EffectDifference {
    pub mismatch: Mismatch,
    /// For each program, the block that wrote the value, if any did.
    pub locations: [Option<SourceLocation>; 2],
}

/// Finds the first difference between the effects of two finished runs. `tolerance` is in millimetres.
pub fn compare_effects(runs: [&MotionGenerator; 2], waivers: &Waivers, tolerance: f64) -> Option<EffectDifference> {
    compare_tables(runs, waivers, tolerance)
        .or_else(|| compare_variables(runs, waivers))
        .or_else(|| compare_origin_shifts(runs, waivers, tolerance))
}

fn compare_tables(runs: [&MotionGenerator; 2], waivers: &Waivers, tolerance: f64) -> Option<EffectDifference> {
    let written_cells = runs.map(|run| &run.effects().cells);
    for &cell in written_cells.iter().flat_map(|cells| cells.keys()) {
        let (table, row, column) = cell;
        if waivers.tool_tables && matches!(table, OffsetTable::Geometry | OffsetTable::Wear) {
            continue;
        }
        let [first, second] = runs.map(|run| run.offsets().value(table, row, column));
        if (first - second).abs() > tolerance {
            return Some(EffectDifference {
                mismatch: Mismatch::Table(cell, runs.map(|run| final_cell_value(run, cell))),
                locations: written_cells.map(|cells| cells.get(&cell).copied()),
            });
        }
    }
    None
}

fn final_cell_value(run: &MotionGenerator, cell: TableCell) -> FinalValue {
    if !run.effects().cells.contains_key(&cell) {
        return FinalValue::Untouched;
    }
    let (table, row, column) = cell;
    match run.offsets().known_value(table, row, column) {
        Some(value) => FinalValue::SetTo(value),
        None => FinalValue::ChangedBy(run.offsets().added_amount(cell)),
    }
}

fn compare_variables(runs: [&MotionGenerator; 2], waivers: &Waivers) -> Option<EffectDifference> {
    let written_variables = runs.map(|run| &run.effects().variables);
    for id in written_variables.iter().flat_map(|variables| variables.keys()) {
        if waivers.variables.contains(id) {
            continue;
        }
        let writes = written_variables.map(|variables| variables.get(id));
        let values = writes.map(|write| match write {
            None => FinalValue::Untouched,
            Some((None, _)) => FinalValue::Vacant,
            Some((Some(value), _)) => FinalValue::SetTo(*value),
        });
        let values_match = match values {
            [FinalValue::SetTo(first), FinalValue::SetTo(second)] => {
                (first - second).abs() <= VARIABLE_TOLERANCE * first.abs().max(1.0)
            }
            [first, second] => first == second,
        };
        if !values_match {
            let locations = writes.map(|write| write.map(|(_, location)| *location));
            return Some(EffectDifference { mismatch: Mismatch::Variable(*id, values), locations });
        }
    }
    None
}

fn compare_origin_shifts(runs: [&MotionGenerator; 2], waivers: &Waivers, tolerance: f64) -> Option<EffectDifference> {
    if waivers.origin_shifts {
        return None;
    }
    let [first, second] = runs.map(|run| run.offsets().programmed_shift());
    let axis = (0..first.len()).find(|&axis| (first[axis] - second[axis]).abs() > tolerance)?;
    Some(EffectDifference {
        mismatch: Mismatch::OriginShift(axis, [first[axis], second[axis]]),
        locations: runs.map(|run| run.effects().last_origin_shift),
    })
}
