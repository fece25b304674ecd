//! The control's offset tables and shifts of the origin, which convert work coordinates to machine coordinates.

use std::collections::BTreeMap;

use crate::geometry::Point;
use crate::machine::{OffsetTables, Scenario};
use crate::toolpath::{
    Action, OffsetTable, Position, RADIUS_COLUMN, TIP_COLUMN, TableEntry, TableWrite, ToolLengthOffset, ToolSize, Z,
    minus, plus,
};

/// One value in the offset tables: its table, its row and its column.
pub type TableCell = (OffsetTable, u32, usize);

/// The row of the work offset table that holds the external offset, which is added to every work offset.
const EXTERNAL_OFFSET_ROW: u32 = 0;

/// Returns the vector from the centre of a lathe tool's nose to its imaginary tip, for one of Fanuc's tip types.
///
/// The vector is in nose radii, with Z as `x` and X as `y`. Types 0 and 9 have the tip at the centre.
pub fn tip_direction(tip_type: usize) -> Point {
    match tip_type {
        1 => Point::new(1.0, 1.0),
        2 => Point::new(-1.0, 1.0),
        3 => Point::new(-1.0, -1.0),
        4 => Point::new(1.0, -1.0),
        5 => Point::new(1.0, 0.0),
        6 => Point::new(0.0, 1.0),
        7 => Point::new(-1.0, 0.0),
        8 => Point::new(0.0, -1.0),
        _ => Point::ORIGIN,
    }
}

/// The offset tables, and the offsets that are in force.
///
/// A value in a table is *known* if the machine file or the program gave it. The scenario supplies all other values.
#[derive(Debug, Clone)]
pub struct Offsets {
    known_values: OffsetTables,
    /// The amounts that the program has added to values that are not known.
    added_amounts: BTreeMap<TableCell, f64>,
    /// The cells that are not known, but count as 0 because of what the machine file does give. Sorted.
    implied_zeros: Vec<TableCell>,
    pub scenario: Scenario,
    /// The number of the work offset that is in force, where 1 is G54.
    pub active_work_offset: u32,
    /// The local offset (G52).
    local_offset: Position,
    /// The shift made by setting the position (G92, or G50 on a lathe).
    position_shift: Position,
    /// A mill's tool length, or a lathe's tool offsets, including wear.
    tool_offset: Position,
    /// The sum of the external offset, the work offset and the three fields above.
    total_shift: Position,
}

impl Offsets {
    /// Creates the offsets at the start of a program. `known_values` are those that the machine file gives.
    pub fn new(known_values: OffsetTables, scenario: Scenario) -> Offsets {
        let mut offsets = Offsets {
            implied_zeros: implied_zeros(&known_values),
            known_values,
            added_amounts: BTreeMap::new(),
            scenario,
            active_work_offset: scenario.initial_work_offset(),
            local_offset: Position::default(),
            position_shift: Position::default(),
            tool_offset: Position::default(),
            total_shift: Position::default(),
        };
        offsets.update_total_shift();
        offsets
    }

    /// Returns what must be added to work coordinates to get machine coordinates.
    pub fn total_shift(&self) -> &Position {
        &self.total_shift
    }

    /// Returns the part of the total shift that is due to the tool's length or offsets.
    pub fn tool_offset(&self) -> &Position {
        &self.tool_offset
    }

    /// Returns the part of the total shift that the program made with G52 and G92.
    pub fn programmed_shift(&self) -> Position {
        plus(&self.local_offset, &self.position_shift)
    }

    /// Returns a value if the machine file or the program gave it.
    pub fn known_value(&self, table: OffsetTable, row: u32, column: usize) -> Option<f64> {
        self.known_values.get(&(table, row))?[column]
    }

    /// Whether the machine file implies that a value is 0, although it does not give that value.
    pub fn is_zero_by_machine_file(&self, cell: TableCell) -> bool {
        self.implied_zeros.binary_search(&cell).is_ok()
    }

    /// Returns the amount that the program has added to a value that is not known.
    pub fn added_amount(&self, cell: TableCell) -> f64 {
        self.added_amounts.get(&cell).copied().unwrap_or(0.0)
    }

    /// Returns the value that a cell has in this run, whether it is known or comes from the scenario.
    pub fn value(&self, table: OffsetTable, row: u32, column: usize) -> f64 {
        if let Some(value) = self.known_value(table, row, column) {
            return value;
        }
        let cell = (table, row, column);
        let initial_value =
            if self.is_zero_by_machine_file(cell) { 0.0 } else { self.scenario.table_value(table, row, column) };
        initial_value + self.added_amount(cell)
    }

    /// Returns the values of a row for all six axes.
    pub fn row(&self, table: OffsetTable, row: u32) -> Position {
        std::array::from_fn(|column| self.value(table, row, column))
    }

    /// Returns a tool's length or radius, as `column` chooses, including its wear.
    pub fn tool_size(&self, size: ToolSize, column: usize) -> f64 {
        match size {
            ToolSize::Register(row) => {
                self.value(OffsetTable::Geometry, row, column) + self.value(OffsetTable::Wear, row, column)
            }
            ToolSize::Direct(size) | ToolSize::Nose(size, _) => size,
        }
    }

    /// Whether the machine file or the program gave this size. Register 0 always holds 0, so it counts as known.
    pub fn knows_tool_size(&self, size: ToolSize, column: usize) -> bool {
        match size {
            ToolSize::Register(0) | ToolSize::Direct(_) | ToolSize::Nose(..) => true,
            ToolSize::Register(row) => self.known_value(OffsetTable::Geometry, row, column).is_some(),
        }
    }

    /// Returns the signed shift in Z that a tool length offset makes.
    pub fn tool_length(&self, length: Option<ToolLengthOffset>) -> f64 {
        let Some(length) = length else { return 0.0 };
        let size = self.tool_size(length.size, Z);
        if length.negative { -size } else { size }
    }

    /// Returns the `tip_direction` of the lathe tool whose nose radius is `radius`.
    pub fn tool_tip_direction(&self, radius: ToolSize) -> Point {
        match radius {
            ToolSize::Register(row) => tip_direction(self.value(OffsetTable::Geometry, row, TIP_COLUMN) as usize),
            ToolSize::Nose(_, tip_type) => tip_direction(usize::from(tip_type)),
            ToolSize::Direct(_) => Point::ORIGIN,
        }
    }

    /// Applies an action that can move the work origin, and returns true. Returns false for any other action.
    pub fn apply(&mut self, action: &Action) -> bool {
        match action {
            Action::WorkOffset(number) => self.active_work_offset = *number,
            Action::SetPosition { from, to, axes, .. } => {
                for axis in axes.iter() {
                    self.position_shift[axis] += from[axis] - to[axis];
                }
            }
            Action::ClearShifts { .. } => {
                self.position_shift = Position::default();
                self.local_offset = Position::default();
            }
            Action::LocalOffset { to, axes, undoes_position } => {
                for axis in axes.iter() {
                    self.local_offset[axis] = to[axis];
                    if *undoes_position {
                        self.position_shift[axis] = 0.0;
                    }
                }
            }
            Action::ToolLength(length) => self.tool_offset[Z] = self.tool_length(*length),
            Action::Turret { offset, .. } => {
                let geometry = self.row(OffsetTable::Geometry, *offset);
                self.tool_offset = plus(&geometry, &self.row(OffsetTable::Wear, *offset));
            }
            Action::WriteTable(write) => {
                for entry in &write.entries {
                    self.write_entry(write, entry);
                }
            }
            _ => return false,
        }
        self.update_total_shift();
        true
    }

    /// Applies one of the entries of `write`.
    fn write_entry(&mut self, write: &TableWrite, entry: &TableEntry) {
        let TableWrite { table, row, .. } = *write;
        let column = entry.column;
        // Adding to an unknown value leaves it unknown.
        if entry.is_incremental && self.known_value(table, row, column).is_none() {
            *self.added_amounts.entry((table, row, column)).or_default() += entry.value;
            return;
        }
        let is_axis_column = column < RADIUS_COLUMN;
        let new_value = match write.measured_at {
            Some(work_position) if is_axis_column => {
                let machine_position = plus(&work_position, &self.total_shift)[column];
                if table == OffsetTable::WorkOffset {
                    // The new offset gives the tool's position the coordinate `entry.value`, with all other shifts as
                    // they are.
                    let active_offset = self.row(OffsetTable::WorkOffset, self.active_work_offset);
                    let other_shifts = minus(&self.total_shift, &active_offset)[column];
                    machine_position - other_shifts - entry.value
                } else {
                    machine_position
                }
            }
            _ => {
                let base = if entry.is_incremental { self.value(table, row, column) } else { 0.0 };
                entry.value + base
            }
        };
        self.known_values.entry((table, row)).or_default()[column] = Some(new_value);
    }

    fn update_total_shift(&mut self) {
        let external_offset = self.row(OffsetTable::WorkOffset, EXTERNAL_OFFSET_ROW);
        let work_offset = plus(&external_offset, &self.row(OffsetTable::WorkOffset, self.active_work_offset));
        self.total_shift = plus(&plus(&work_offset, &self.tool_offset), &self.programmed_shift());
    }
}

/// Returns, sorted, the cells that count as 0 because the machine file gives the value that they are added to.
///
/// A tool's size is taken to include its wear, and a work offset to include the external offset.
fn implied_zeros(known_values: &OffsetTables) -> Vec<TableCell> {
    let mut cells = Vec::new();
    for (&(table, row), values) in known_values {
        for (column, value) in values.iter().enumerate() {
            match (table, value) {
                (OffsetTable::Geometry, Some(_)) => cells.push((OffsetTable::Wear, row, column)),
                (OffsetTable::WorkOffset, Some(_)) => cells.push((table, EXTERNAL_OFFSET_ROW, column)),
                _ => {}
            }
        }
    }
    cells.sort_unstable();
    cells
}
