//! All that the machine supplies to a run and the program does not.
//!
//! `check` and `trace` run with zeros, so that their figures are the program's own. A proof runs with odd values, of
//! which no two are equal, so that nothing which is lost or swapped can pass for something else.

use std::fmt;

use crate::dialect::{Dialect, G, Group};
use crate::toolpath::{Axes, FeedMode, OffsetTable, Plane, Position, RADIUS_COLUMN, TIP_COLUMN, Units, VariableId, Z};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StartPosition {
    MachineZero,
    WorkOrigin,
    /// Well off the work origin on every axis.
    Elsewhere,
}

/// What stands in for the offsets, sizes, home, tool, speed and feed that nobody gave, and for a probe's stop.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum UnknownValues {
    Zero,
    /// Only the `rotary` axes are taken to exist, and only with `wear` has a tool any.
    Distinct {
        rotary: Axes,
        wear: bool,
    },
}

/// What is in the inputs, and in the common variables that the program has not set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum InputValues {
    Unset,
    On,
    Positive,
    Negative,
}

/// The block-skip switches that are on, or that a program uses.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct BlockSkipMask(u16);

impl BlockSkipMask {
    pub const NONE: BlockSkipMask = BlockSkipMask(0);
    pub const ALL: BlockSkipMask = BlockSkipMask(u16::MAX);

    pub fn of(number: u8) -> BlockSkipMask {
        BlockSkipMask(1 << (number % 16))
    }

    pub fn has(self, number: u8) -> bool {
        self.0 & BlockSkipMask::of(number).0 != 0
    }

    pub fn union(self, other: BlockSkipMask) -> BlockSkipMask {
        BlockSkipMask(self.0 | other.0)
    }

    pub fn any(self) -> bool {
        self != BlockSkipMask::NONE
    }

    pub fn iter(self) -> impl Iterator<Item = u8> {
        (1..10).filter(move |number| self.has(*number))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Scenario {
    pub start: StartPosition,
    pub unknowns: UnknownValues,
    pub inputs: InputValues,
    /// The group in which the last job left another mode than the control starts with.
    pub leftover_group: Option<Group>,
    pub block_skips: BlockSkipMask,
    /// The operator stops the spindle and the coolant at each pause.
    pub operator_stops_spindle: bool,
    /// A program that starts again is followed through its second pass.
    pub runs_second_pass: bool,
}

/// The groups in which a mode can outlive a job. A reset cancels cycles, compensation and lengths.
pub const PERSISTENT_GROUPS: [Group; 9] = {
    use Group::*;
    [Units, Distance, Plane, Centers, FeedMode, SpeedMode, Motion, Return, WorkOffset]
};

/// A tool that every control can number, and that few programs use.
const ODD_TOOL: u32 = 29;
const ODD_SPEED: f64 = 1237.0;
const ODD_FEED: f64 = 0.713;
/// How much of its way a probe goes before it touches.
const ODD_PROBE_SHARE: f64 = 0.61;
const ELSEWHERE: Position = [17.3, 23.9, 41.7, 7.9, 11.3, 13.1];

/// A table's odd values, by column: that of row 0, and what each row adds. Rows differ by far more than a tolerance.
const WORK_OFFSETS: [Position; 2] = [[-311.3, -173.9, -297.1, 19.7, 23.3, 29.9], [7.31, -5.17, 3.73, 1.19, 1.43, 1.79]];
const EXTERNAL_OFFSET: Position = [1.37, 2.11, 0.83, 0.29, 0.41, 0.53];
const REFERENCE_POINTS: [Position; 2] = [[541.7, 433.1, 619.3, 47.3, 53.9, 61.7], [-37.9, -29.3, -17.1, 3.1, 4.3, 5.9]];
const TOOL_SIZES: [Position; 2] = [[-61.3, 0.67, 43.7, 0.0, 0.0, 0.0], [-2.37, 0.131, 1.913, 0.0, 0.0, 0.0]];
const TOOL_WEAR: [Position; 2] = [[0.043, 0.059, 0.071, 0.0, 0.0, 0.0], [0.0113, 0.0137, 0.0173, 0.0, 0.0, 0.0]];
/// The type of a tip that lies at the nose's centre, as type 0 does.
const CENTER_TIP: f64 = 9.0;

impl Scenario {
    /// The machine at its zero, with nothing in its tables or variables.
    pub fn for_checking(skip: bool) -> Scenario {
        Scenario {
            start: StartPosition::MachineZero,
            unknowns: UnknownValues::Zero,
            inputs: InputValues::Unset,
            leftover_group: None,
            block_skips: if skip { BlockSkipMask::ALL } else { BlockSkipMask::NONE },
            operator_stops_spindle: false,
            runs_second_pass: false,
        }
    }

    /// The run that a program is written out from.
    pub fn for_writing() -> Scenario {
        Scenario { start: StartPosition::WorkOrigin, ..Scenario::for_checking(false) }
    }

    fn odd_or_zero<T: Default>(&self, odd: T) -> T {
        if self.unknowns == UnknownValues::Zero { T::default() } else { odd }
    }

    fn exists(&self, axis: usize) -> bool {
        axis <= Z || matches!(self.unknowns, UnknownValues::Distinct { rotary, .. } if rotary.has(axis))
    }

    /// Where the tool starts, in work coordinates. `origin` is where the machine has their zero.
    pub fn initial_position(&self, origin: &Position) -> Position {
        std::array::from_fn(|axis| match self.start {
            StartPosition::MachineZero => 0.0 - origin[axis],
            StartPosition::Elsewhere if self.exists(axis) => ELSEWHERE[axis],
            _ => 0.0,
        })
    }

    pub fn initial_tool(&self) -> u32 {
        self.odd_or_zero(ODD_TOOL)
    }

    pub fn initial_speed(&self) -> f64 {
        self.odd_or_zero(ODD_SPEED)
    }

    pub fn initial_feed(&self) -> f64 {
        self.odd_or_zero(ODD_FEED)
    }

    pub fn probe_travel_fraction(&self) -> f64 {
        if self.unknowns == UnknownValues::Zero { 1.0 } else { ODD_PROBE_SHARE }
    }

    pub fn initial_work_offset(&self) -> u32 {
        if self.leftover_group == Some(Group::WorkOffset) { 2 } else { 1 }
    }

    /// The value of a table that nobody gave.
    pub fn table_value(&self, table: OffsetTable, row: u32, column: usize) -> f64 {
        let UnknownValues::Distinct { wear, .. } = self.unknowns else { return 0.0 };
        let along = |[first, step]: [Position; 2]| first[column] + step[column] * f64::from(row);
        // A radius must stay small, since a program's corners may take no larger tool.
        let radius = 0.05 + 0.1 * f64::from(row) / (f64::from(row) + 20.0);
        match (table, column) {
            (OffsetTable::Geometry | OffsetTable::Wear, _) if row == 0 => 0.0,
            (OffsetTable::Wear, _) if !wear => 0.0,
            (OffsetTable::Geometry, RADIUS_COLUMN) => radius,
            (OffsetTable::Wear, RADIUS_COLUMN) => radius / 4.0,
            (OffsetTable::Geometry, TIP_COLUMN) => CENTER_TIP,
            (_, RADIUS_COLUMN..) => 0.0,
            (_, axis) if !self.exists(axis) => 0.0,
            (OffsetTable::WorkOffset, _) if row == 0 => EXTERNAL_OFFSET[column],
            (OffsetTable::WorkOffset, _) => along(WORK_OFFSETS),
            (OffsetTable::ReferencePoint, _) => along(REFERENCE_POINTS),
            (OffsetTable::Geometry, _) => along(TOOL_SIZES),
            (OffsetTable::Wear, _) => along(TOOL_WEAR),
        }
    }

    /// The value of an input, or of a variable that the program has not set. `None` is vacant, or 0.
    pub fn variable_value(&self, id: VariableId) -> Option<f64> {
        let odd = 2.7 + f64::from(id.0 % 1000) * 0.0173 + f64::from(id.0 / 1000 % 100) * 0.31;
        match self.inputs {
            InputValues::Unset => None,
            InputValues::On => Some(1.0),
            InputValues::Positive => Some(odd),
            InputValues::Negative => Some(-odd),
        }
    }
}

/// The mode that a job may have left in a group, if the control has one besides that which it starts with.
pub fn leftover_mode(group: Group, dialect: &Dialect) -> Option<G> {
    let (parameters, lathe) = (&dialect.parameters, dialect.is_lathe());
    let choices: &[G] = match group {
        Group::Units if parameters.units == Units::Inch => &[G::Mm],
        Group::Units => &[G::Inch],
        Group::Distance => &[G::Incremental],
        Group::Plane if dialect.rules.motion.plane == Plane::Xy => &[G::PlaneZx],
        Group::Plane => &[G::PlaneXy],
        Group::Centers => &[G::AbsoluteCenters],
        Group::FeedMode if parameters.feed_mode == FeedMode::PerMinute => &[G::PerRev, G::InverseTime],
        Group::FeedMode => &[G::PerMinute],
        Group::SpeedMode if lathe => &[G::SurfaceSpeed],
        Group::Motion => &[G::Line],
        Group::Return if dialect.rules.holes.cycles_climb => &[G::ReturnToInitial],
        Group::Return => &[G::ReturnToR],
        Group::WorkOffset => &[G::WorkOffset],
        _ => &[],
    };
    choices.iter().copied().find(|code| dialect.g.has(*code))
}

/// What sets it apart from the first scenario of a proof, as the end of a sentence. A mode left over is not named.
impl fmt::Display for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.block_skips.iter().collect::<Vec<_>>()[..] {
            [] => {}
            [number] if number > 1 => write!(f, " when block skip {number} is on")?,
            _ => f.write_str(" when block skip is on")?,
        }
        if self.operator_stops_spindle {
            f.write_str(" if the operator stops the spindle and the coolant at a pause")?;
        }
        if self.runs_second_pass {
            f.write_str(" on their second pass")?;
        }
        if self.inputs != InputValues::Unset {
            f.write_str(" with other values in the machine's variables and inputs")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::toolpath::X;

    #[test]
    fn no_unknown_is_zero_and_no_two_rows_are_within_a_tolerance() {
        let scenario =
            Scenario { unknowns: UnknownValues::Distinct { rotary: Axes::ALL, wear: true }, ..Scenario::for_writing() };
        let tables = [
            (OffsetTable::WorkOffset, 0..300, 6),
            (OffsetTable::Geometry, 1..400, 3),
            (OffsetTable::Wear, 1..400, 3),
            (OffsetTable::ReferencePoint, 1..5, 6),
        ];
        for (table, rows, columns) in tables {
            for column in X..columns {
                let mut values: Vec<f64> =
                    rows.clone().map(|row| scenario.table_value(table, row, column)).chain([0.0]).collect();
                values.sort_by(f64::total_cmp);
                assert!(values.windows(2).all(|pair| pair[1] - pair[0] > 0.01), "{table:?} {column}");
            }
        }
    }

    #[test]
    fn home_is_far_from_every_plain_work_origin() {
        let scenario = Scenario {
            unknowns: UnknownValues::Distinct { rotary: Axes::NONE, wear: true },
            ..Scenario::for_writing()
        };
        for (offset, point, axis) in
            (1..=6).flat_map(|offset| (1..=4).flat_map(move |point| (X..=Z).map(move |axis| (offset, point, axis))))
        {
            assert!(
                scenario.table_value(OffsetTable::ReferencePoint, point, axis)
                    - scenario.table_value(OffsetTable::WorkOffset, offset, axis)
                    > 400.0
            );
        }
    }
}
