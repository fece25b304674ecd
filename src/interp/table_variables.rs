//! Maps system variables to the cells of the control's offset tables, such as #5221 to the X of G54.

use super::evaluator::SystemVariable;
use crate::dialect::{Dialect, VariableKind};
use crate::motion::TableCell;
use crate::toolpath::{OffsetTable, RADIUS_COLUMN, Units, X, Z};

/// The distance between the variable numbers of one work offset and the next, as from #5221 to #5241.
const VARIABLES_PER_WORK_OFFSET: u32 = 20;

/// The table, row and column that a system variable refers to, or `None` if it is not part of a table.
pub fn table_cell(variable: SystemVariable) -> Option<TableCell> {
    let SystemVariable { meaning, index, .. } = variable;
    let first_row = meaning.number().unwrap_or(1);
    match meaning.kind {
        // The range has one axis of each work offset.
        VariableKind::WorkOffset => Some((OffsetTable::WorkOffset, first_row + index, meaning.axis()?)),
        // The range has all the axes of one work offset, then some unused numbers, and then those of the next.
        VariableKind::WorkOffsets => {
            let row = first_row + index / VARIABLES_PER_WORK_OFFSET;
            let column = (index % VARIABLES_PER_WORK_OFFSET) as usize;
            let is_axis_column = column < RADIUS_COLUMN;
            if is_axis_column { Some((OffsetTable::WorkOffset, row, column)) } else { None }
        }
        VariableKind::Geometry => Some((OffsetTable::Geometry, first_row + index, meaning.column()?)),
        VariableKind::Wear => Some((OffsetTable::Wear, first_row + index, meaning.column()?)),
        _ => None,
    }
}

/// The factor from a value as ncport stores it to the value that a program sees, for a table column or an axis.
/// ncport stores lengths in millimetres, and a lathe's X as a radius. Angles and tip types need no conversion.
pub fn program_units_per_stored_unit(column: usize, dialect: &Dialect, units: Units) -> f64 {
    match column {
        X if dialect.starts_with_diameters() => 2.0 / units.mm_per_unit(),
        X..=Z | RADIUS_COLUMN => 1.0 / units.mm_per_unit(),
        _ => 1.0,
    }
}
