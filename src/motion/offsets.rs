//! The control's tables and shifts, which turn work coordinates into machine coordinates.

use std::collections::BTreeMap;

use crate::geometry::Point;
use crate::machine::{OffsetTables, Scenario};
use crate::toolpath::{
    Action, OffsetTable, Position, RADIUS_COLUMN, TIP_COLUMN, TableWrite, ToolLengthOffset, ToolSize, Z, minus, plus,
};

/// A table, a row and a column.
pub type TableCell = (OffsetTable, u32, usize);

/// From the centre of a nose to the imaginary tip of this type, in radii, in the ZX plane.
pub fn tip_direction(tip: usize) -> Point {
    const TIPS: [[f64; 2]; 9] =
        [[0., 0.], [1., 1.], [-1., 1.], [-1., -1.], [1., -1.], [1., 0.], [0., 1.], [-1., 0.], [0., -1.]];
    TIPS.get(tip).map_or(Point::ORIGIN, |&tip| tip.into())
}

#[derive(Debug, Clone)]
pub struct Offsets {
    /// What the machine file or the program gave.
    tables: OffsetTables,
    /// What the program added to values that nobody gave.
    added: BTreeMap<TableCell, f64>,
    /// The unknowns that the machine file has made zero by describing the rest of their tool or of the set-up.
    zeros: Vec<TableCell>,
    pub scenario: Scenario,
    pub active_work_offset: u32,
    local: Position,
    /// The shift that setting the position has made.
    set: Position,
    tool: Position,
    shift: Position,
}

impl Offsets {
    pub fn new(tables: OffsetTables, scenario: Scenario) -> Offsets {
        let mut zeros = Vec::new();
        for (&(table, row), values) in &tables {
            let given = (0..values.len()).filter(|column| values[*column].is_some());
            match table {
                OffsetTable::Geometry => zeros.extend(given.map(|column| (OffsetTable::Wear, row, column))),
                OffsetTable::WorkOffset => zeros.extend(given.map(|column| (table, 0, column))),
                _ => {}
            }
        }
        zeros.sort_unstable();
        let (zero, active) = ([0.0; 6], scenario.initial_work_offset());
        let mut offsets = Offsets {
            tables,
            added: BTreeMap::new(),
            zeros,
            scenario,
            active_work_offset: active,
            local: zero,
            set: zero,
            tool: zero,
            shift: zero,
        };
        offsets.add_up();
        offsets
    }

    /// Machine coordinates less work coordinates.
    pub fn total_shift(&self) -> &Position {
        &self.shift
    }

    /// The part of that which is the tool's.
    pub fn tool_offset(&self) -> &Position {
        &self.tool
    }

    /// The sum of the shifts that the program made.
    pub fn programmed_shift(&self) -> Position {
        plus(&self.local, &self.set)
    }

    pub fn known_value(&self, table: OffsetTable, row: u32, column: usize) -> Option<f64> {
        self.tables.get(&(table, row))?[column]
    }

    pub fn is_zero_by_machine_file(&self, cell: TableCell) -> bool {
        self.zeros.binary_search(&cell).is_ok()
    }

    /// What the program has added to a value that nobody gave.
    pub fn added_amount(&self, cell: TableCell) -> f64 {
        self.added.get(&cell).copied().unwrap_or(0.0)
    }

    pub fn value(&self, table: OffsetTable, row: u32, column: usize) -> f64 {
        self.known_value(table, row, column).unwrap_or_else(|| {
            let is_zero = self.is_zero_by_machine_file((table, row, column));
            let first = if is_zero { 0.0 } else { self.scenario.table_value(table, row, column) };
            first + self.added_amount((table, row, column))
        })
    }

    pub fn row(&self, table: OffsetTable, row: u32) -> Position {
        std::array::from_fn(|column| self.value(table, row, column))
    }

    /// A tool's length or radius, with its wear.
    pub fn tool_size(&self, size: ToolSize, column: usize) -> f64 {
        match size {
            ToolSize::Register(row) => {
                self.value(OffsetTable::Geometry, row, column) + self.value(OffsetTable::Wear, row, column)
            }
            ToolSize::Direct(size) | ToolSize::Nose(size, _) => size,
        }
    }

    pub fn knows_tool_size(&self, size: ToolSize, column: usize) -> bool {
        !matches!(size, ToolSize::Register(row @ 1..) if self.known_value(OffsetTable::Geometry, row, column).is_none())
    }

    pub fn tool_length(&self, length: Option<ToolLengthOffset>) -> f64 {
        length.map_or(0.0, |length| self.tool_size(length.size, Z) * if length.negative { -1.0 } else { 1.0 })
    }

    /// From the centre of a lathe tool's nose to its imaginary tip, in radii, in the ZX plane.
    pub fn tip(&self, size: ToolSize) -> Point {
        match size {
            ToolSize::Register(row) => tip_direction(self.value(OffsetTable::Geometry, row, TIP_COLUMN) as usize),
            ToolSize::Nose(_, tip) => tip_direction(usize::from(tip)),
            ToolSize::Direct(_) => Point::ORIGIN,
        }
    }

    /// Takes in a step, and says whether it was one that can move the origin.
    pub fn apply(&mut self, action: &Action) -> bool {
        match action {
            Action::WorkOffset(number) => self.active_work_offset = *number,
            Action::SetPosition { from, to, axes, .. } => {
                for axis in axes.iter() {
                    self.set[axis] += from[axis] - to[axis];
                }
            }
            Action::ClearShifts { .. } => (self.set, self.local) = Default::default(),
            Action::LocalOffset { to, axes, undoes_position } => {
                for axis in axes.iter() {
                    self.local[axis] = to[axis];
                    if *undoes_position {
                        self.set[axis] = 0.0;
                    }
                }
            }
            Action::ToolLength(length) => self.tool[Z] = self.tool_length(*length),
            Action::Turret { offset, .. } => {
                self.tool = plus(&self.row(OffsetTable::Geometry, *offset), &self.row(OffsetTable::Wear, *offset))
            }
            Action::WriteTable(store) => self.store(store),
            _ => return false,
        }
        self.add_up();
        true
    }

    fn store(&mut self, store: &TableWrite) {
        for entry in &store.entries {
            let column = entry.column;
            if entry.is_incremental && self.known_value(store.table, store.row, column).is_none() {
                *self.added.entry((store.table, store.row, column)).or_default() += entry.value;
                continue;
            }
            let old = self.value(store.table, store.row, column);
            let here =
                store.measured_at.filter(|_| column < RADIUS_COLUMN).map(|here| plus(&here, &self.shift)[column]);
            let new = match (here, store.table) {
                (Some(here), OffsetTable::WorkOffset) => {
                    here - minus(&self.shift, &self.row(OffsetTable::WorkOffset, self.active_work_offset))[column]
                        - entry.value
                }
                (Some(here), _) => here,
                (None, _) => entry.value + if entry.is_incremental { old } else { 0.0 },
            };
            self.tables.entry((store.table, store.row)).or_default()[column] = Some(new);
        }
    }

    fn add_up(&mut self) {
        let work =
            plus(&self.row(OffsetTable::WorkOffset, 0), &self.row(OffsetTable::WorkOffset, self.active_work_offset));
        self.shift = plus(&plus(&work, &self.tool), &self.programmed_shift());
    }
}
