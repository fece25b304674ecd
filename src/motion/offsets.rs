//! The control's tables and shifts, which turn work coordinates into machine coordinates.

use crate::geometry::Point;
use crate::machine::Tables;
use crate::toolpath::{Action, Length, Position, RADIUS, Size, Store, TIP, Table, X, Z, minus, plus};

/// What stands in for a value that nobody gave.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unknowns {
    Zero,
    /// A small value that differs from every other, so that a lost or swapped offset moves the path.
    Odd,
}

#[derive(Debug, Clone)]
pub struct Offsets {
    tables: Tables,
    unknowns: Unknowns,
    pub active: u32,
    local: Position,
    /// The shift that setting the position has made.
    pub set: Position,
    tool: Position,
    shift: Position,
}

impl Offsets {
    pub fn new(tables: Tables, unknowns: Unknowns) -> Offsets {
        let zero = [0.0; 6];
        let mut offsets = Offsets { tables, unknowns, active: 1, local: zero, set: zero, tool: zero, shift: zero };
        offsets.add_up();
        offsets
    }

    /// Machine coordinates less work coordinates.
    pub fn shift(&self) -> &Position {
        &self.shift
    }

    /// The sum of the shifts that the program made.
    pub fn programmed(&self) -> Position {
        plus(&self.local, &self.set)
    }

    pub fn given(&self, table: Table, row: u32, column: usize) -> Option<f64> {
        self.tables.get(&(table, row))?[column]
    }

    pub fn value(&self, table: Table, row: u32, column: usize) -> f64 {
        self.given(table, row, column).unwrap_or_else(|| {
            let spread = (f64::from(row) * 0.618_034 + column as f64 * 0.37 + f64::from(table as u8) * 0.21).fract();
            match (self.unknowns, table, column) {
                (Unknowns::Zero, ..) | (_, Table::Wear, _) => 0.0,
                _ if row == 0 => 0.0,
                (_, _, X..=Z) => 0.2 + 0.7 * spread,
                (_, _, RADIUS) => 0.05 + 0.1 * spread,
                _ => 0.0,
            }
        })
    }

    pub fn row(&self, table: Table, row: u32) -> Position {
        std::array::from_fn(|column| self.value(table, row, column))
    }

    /// A tool's length or radius, with its wear.
    pub fn size(&self, size: Size, column: usize) -> f64 {
        match size {
            Size::Register(row) => self.value(Table::Geometry, row, column) + self.value(Table::Wear, row, column),
            Size::Direct(size) => size,
        }
    }

    pub fn knows(&self, size: Size, column: usize) -> bool {
        !matches!(size, Size::Register(row @ 1..) if self.given(Table::Geometry, row, column).is_none())
    }

    pub fn length(&self, length: Option<Length>) -> f64 {
        length.map_or(0.0, |length| self.size(length.size, Z) * if length.negative { -1.0 } else { 1.0 })
    }

    /// From the centre of a lathe tool's nose to its imaginary tip, in radii, in the ZX plane.
    pub fn tip(&self, size: Size) -> Point {
        const TIPS: [[f64; 2]; 9] =
            [[0., 0.], [1., 1.], [-1., 1.], [-1., -1.], [1., -1.], [1., 0.], [0., 1.], [-1., 0.], [0., -1.]];
        let Size::Register(row) = size else { return Point::ORIGIN };
        TIPS.get(self.value(Table::Geometry, row, TIP) as usize).map_or(Point::ORIGIN, |&tip| tip.into())
    }

    /// Takes in a step, and says whether it was one that can move the origin.
    pub fn apply(&mut self, action: &Action) -> bool {
        match action {
            Action::WorkOffset(number) => self.active = *number,
            Action::SetPosition { from, to, axes } => {
                axes.iter().for_each(|axis| self.set[axis] += from[axis] - to[axis])
            }
            Action::ClearShifts { .. } => (self.set, self.local) = Default::default(),
            Action::LocalOffset { to, axes, undoes_position } => {
                for axis in axes.iter() {
                    (self.local[axis], self.set[axis]) =
                        (to[axis], if *undoes_position { 0.0 } else { self.set[axis] });
                }
            }
            Action::ToolLength(length) => self.tool[Z] = self.length(*length),
            Action::Turret { offset, .. } => {
                self.tool = plus(&self.row(Table::Geometry, *offset), &self.row(Table::Wear, *offset))
            }
            Action::Store(store) => self.store(store),
            _ => return false,
        }
        self.add_up();
        true
    }

    fn store(&mut self, store: &Store) {
        for entry in &store.entries {
            let column = entry.column;
            let old = self.value(store.table, store.row, column);
            let here = store.here.filter(|_| column < RADIUS).map(|here| plus(&here, &self.shift)[column]);
            let new = match (here, store.table) {
                (Some(here), Table::WorkOffset) => {
                    here - minus(&self.shift, &self.row(Table::WorkOffset, self.active))[column] - entry.value
                }
                (Some(here), _) => here,
                (None, _) => entry.value + if entry.adds { old } else { 0.0 },
            };
            self.tables.entry((store.table, store.row)).or_default()[column] = Some(new);
        }
    }

    fn add_up(&mut self) {
        let work = plus(&self.row(Table::WorkOffset, 0), &self.row(Table::WorkOffset, self.active));
        self.shift = plus(&plus(&work, &self.tool), &self.programmed());
    }
}
