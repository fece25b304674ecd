//! Scenarios. A scenario supplies everything that a run takes from the machine and the operator instead of from the
//! program: the start position, unknown offsets, inputs, leftover modes and the block skip switches.
//!
//! `check` and `trace` use zero for every unknown value, so that their figures are those of the program alone. A proof
//! uses arbitrary values that all differ from each other, so that a lost or swapped offset always changes the result.

use std::fmt;

use crate::dialect::{Dialect, G, Group};
use crate::toolpath::{Axes, FeedMode, OffsetTable, Plane, Position, RADIUS_COLUMN, TIP_COLUMN, Units, VariableId, Z};

/// The position of the tool when the program starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StartPosition {
    MachineZero,
    WorkOrigin,
    /// An arbitrary position that is well away from the work origin on every axis.
    Elsewhere,
}

/// The values that a run uses for what neither the program nor the machine file gives: offsets, tool sizes, reference
/// points, the initial tool, speed and feed, and the point at which a probe trips.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum UnknownValues {
    /// Every unknown value is 0, and a probing move runs to its end.
    Zero,
    /// Every unknown value is non-zero and differs from all the others.
    Distinct {
        /// The rotary axes that the machine is assumed to have. The values of the other rotary axes are 0.
        rotary: Axes,
        /// Tools have wear offsets. Otherwise all wear is 0.
        wear: bool,
    },
}

/// The values of the machine's inputs, and of the common variables that the program reads without setting them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum InputValues {
    /// All are vacant, or 0 on a control that has no vacant variables.
    Unset,
    /// All are 1.
    On,
    /// Each variable has a different positive value.
    Positive,
    /// Each variable has a different negative value.
    Negative,
}

/// A set of block skip switches, such as those that are on or those that a program uses. `/` alone is switch 1.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct BlockSkipMask(u16);

impl BlockSkipMask {
    pub const NONE: BlockSkipMask = BlockSkipMask(0);
    pub const ALL: BlockSkipMask = BlockSkipMask(u16::MAX);

    /// The set that contains only the switch with this number.
    pub fn of(number: u8) -> BlockSkipMask {
        BlockSkipMask(1 << (u32::from(number) % u16::BITS))
    }

    pub fn has(self, number: u8) -> bool {
        self.0 & BlockSkipMask::of(number).0 != 0
    }

    pub fn union(self, other: BlockSkipMask) -> BlockSkipMask {
        BlockSkipMask(self.0 | other.0)
    }

    /// Whether the set contains at least one switch.
    pub fn any(self) -> bool {
        self != BlockSkipMask::NONE
    }

    /// The numbers of the switches in the set. A control has the switches 1 to 9.
    pub fn iter(self) -> impl Iterator<Item = u8> {
        (1..=9).filter(move |number| self.has(*number))
    }
}

/// The conditions of one run of a program.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Scenario {
    pub start: StartPosition,
    pub unknowns: UnknownValues,
    pub inputs: InputValues,
    /// The modal group in which the previous job left a mode other than the control's power-on default.
    pub leftover_group: Option<Group>,
    /// The block skip switches that are on.
    pub block_skips: BlockSkipMask,
    /// The operator stops the spindle and the coolant at each pause.
    pub operator_stops_spindle: bool,
    /// A program that repeats itself, as with M99 in a main program, is run for a second time.
    pub runs_second_pass: bool,
}

/// The modal groups whose mode can carry over from one job to the next. Canned cycles, cutter compensation and tool
/// length offsets are not among them, because a reset cancels those.
pub const PERSISTENT_GROUPS: [Group; 9] = [
    Group::Units,
    Group::Distance,
    Group::Plane,
    Group::Centers,
    Group::FeedMode,
    Group::SpeedMode,
    Group::Motion,
    Group::Return,
    Group::WorkOffset,
];

// The constants from here on are the values of `UnknownValues::Distinct`. They are arbitrary, and avoid the simple
// numbers that a program is likely to contain.

/// A tool number that every control accepts and few programs use.
const DISTINCT_TOOL: u32 = 29;
const DISTINCT_SPEED: f64 = 1237.0;
const DISTINCT_FEED: f64 = 0.713;
/// The fraction of a probing move after which the probe trips.
const DISTINCT_PROBE_FRACTION: f64 = 0.61;
/// The position of `StartPosition::Elsewhere`, in work coordinates.
const START_ELSEWHERE: Position = [17.3, 23.9, 41.7, 7.9, 11.3, 13.1];
const EXTERNAL_OFFSET: Position = [1.37, 2.11, 0.83, 0.29, 0.41, 0.53];
/// The tip type whose imaginary tip is at the centre of the nose. It has the same effect as type 0.
const CENTER_TIP: f64 = 9.0;

/// Generates the axis values of one offset table. Any two rows differ by far more than the tolerance of a proof.
struct TableSeries {
    row_zero: Position,
    increment_per_row: Position,
}

impl TableSeries {
    fn value(&self, row: u32, axis: usize) -> f64 {
        self.row_zero[axis] + self.increment_per_row[axis] * f64::from(row)
    }
}

const WORK_OFFSETS: TableSeries = TableSeries {
    row_zero: [-311.3, -173.9, -297.1, 19.7, 23.3, 29.9],
    increment_per_row: [7.31, -5.17, 3.73, 1.19, 1.43, 1.79],
};
const REFERENCE_POINTS: TableSeries = TableSeries {
    row_zero: [541.7, 433.1, 619.3, 47.3, 53.9, 61.7],
    increment_per_row: [-37.9, -29.3, -17.1, 3.1, 4.3, 5.9],
};
const TOOL_GEOMETRY: TableSeries = TableSeries {
    row_zero: [-61.3, 0.67, 43.7, 0.0, 0.0, 0.0],
    increment_per_row: [-2.37, 0.131, 1.913, 0.0, 0.0, 0.0],
};
const TOOL_WEAR: TableSeries = TableSeries {
    row_zero: [0.043, 0.059, 0.071, 0.0, 0.0, 0.0],
    increment_per_row: [0.0113, 0.0137, 0.0173, 0.0, 0.0, 0.0],
};

/// A different tool radius for each row, between 0.05 and 0.15 mm. The radius has to be small, because a larger tool
/// might not fit into the inside corners of the program.
fn distinct_tool_radius(row: u32) -> f64 {
    0.05 + 0.1 * f64::from(row) / (f64::from(row) + 20.0)
}

/// A positive value that depends on both the last three digits and the thousands of a variable's number.
fn distinct_variable_value(id: VariableId) -> f64 {
    2.7 + f64::from(id.0 % 1000) * 0.0173 + f64::from(id.0 / 1000 % 100) * 0.31
}

impl Scenario {
    /// The scenario of `check` and `trace`: the machine is at its zero, and its tables and variables are empty.
    pub fn for_checking(block_skips: BlockSkipMask) -> Scenario {
        Scenario {
            start: StartPosition::MachineZero,
            unknowns: UnknownValues::Zero,
            inputs: InputValues::Unset,
            leftover_group: None,
            block_skips,
            operator_stops_spindle: false,
            runs_second_pass: false,
        }
    }

    /// The scenario of the run whose steps are written out as a new program.
    pub fn for_writing() -> Scenario {
        Scenario { start: StartPosition::WorkOrigin, ..Scenario::for_checking(BlockSkipMask::NONE) }
    }

    fn unknowns_are_zero(&self) -> bool {
        self.unknowns == UnknownValues::Zero
    }

    /// Whether the machine is assumed to have this axis. It always has X, Y and Z.
    fn has_axis(&self, axis: usize) -> bool {
        axis <= Z || matches!(self.unknowns, UnknownValues::Distinct { rotary, .. } if rotary.has(axis))
    }

    /// The position at which the tool starts, in work coordinates. `work_origin` is in machine coordinates.
    pub fn initial_position(&self, work_origin: &Position) -> Position {
        std::array::from_fn(|axis| match self.start {
            // Subtracting from 0 avoids the negative zero that negation would give.
            StartPosition::MachineZero => 0.0 - work_origin[axis],
            StartPosition::Elsewhere if self.has_axis(axis) => START_ELSEWHERE[axis],
            _ => 0.0,
        })
    }

    pub fn initial_tool(&self) -> u32 {
        if self.unknowns_are_zero() { 0 } else { DISTINCT_TOOL }
    }

    pub fn initial_speed(&self) -> f64 {
        if self.unknowns_are_zero() { 0.0 } else { DISTINCT_SPEED }
    }

    pub fn initial_feed(&self) -> f64 {
        if self.unknowns_are_zero() { 0.0 } else { DISTINCT_FEED }
    }

    /// The fraction of a probing move that the tool travels before it stops.
    pub fn probe_travel_fraction(&self) -> f64 {
        if self.unknowns_are_zero() { 1.0 } else { DISTINCT_PROBE_FRACTION }
    }

    /// The work offset that is active at the start: 2 (G55) if the previous job left one behind, and otherwise 1 (G54).
    pub fn initial_work_offset(&self) -> u32 {
        if self.leftover_group == Some(Group::WorkOffset) { 2 } else { 1 }
    }

    /// The value of a table entry that neither the program nor the machine file gives.
    pub fn table_value(&self, table: OffsetTable, row: u32, column: usize) -> f64 {
        let UnknownValues::Distinct { wear, .. } = self.unknowns else { return 0.0 };
        match (table, column) {
            // H0 and D0 mean that there is no offset.
            (OffsetTable::Geometry | OffsetTable::Wear, _) if row == 0 => 0.0,
            (OffsetTable::Wear, _) if !wear => 0.0,
            (OffsetTable::Geometry, RADIUS_COLUMN) => distinct_tool_radius(row),
            (OffsetTable::Wear, RADIUS_COLUMN) => distinct_tool_radius(row) / 4.0,
            (OffsetTable::Geometry, TIP_COLUMN) => CENTER_TIP,
            (_, RADIUS_COLUMN..) => 0.0,
            (_, axis) if !self.has_axis(axis) => 0.0,
            (OffsetTable::WorkOffset, axis) if row == 0 => EXTERNAL_OFFSET[axis],
            (OffsetTable::WorkOffset, axis) => WORK_OFFSETS.value(row, axis),
            (OffsetTable::ReferencePoint, axis) => REFERENCE_POINTS.value(row, axis),
            (OffsetTable::Geometry, axis) => TOOL_GEOMETRY.value(row, axis),
            (OffsetTable::Wear, axis) => TOOL_WEAR.value(row, axis),
        }
    }

    /// The value of an input, or of a variable that the program has not set.
    ///
    /// `None` means vacant, which reads as 0 on a control that has no vacant variables.
    pub fn variable_value(&self, id: VariableId) -> Option<f64> {
        match self.inputs {
            InputValues::Unset => None,
            InputValues::On => Some(1.0),
            InputValues::Positive => Some(distinct_variable_value(id)),
            InputValues::Negative => Some(-distinct_variable_value(id)),
        }
    }
}

/// A mode of `group` that a previous job could have left active, and that differs from the control's power-on default.
///
/// Returns `None` if the dialect has no such mode.
pub fn leftover_mode(group: Group, dialect: &Dialect) -> Option<G> {
    let parameters = &dialect.parameters;
    let candidates: &[G] = match group {
        Group::Units if parameters.units == Units::Inch => &[G::Mm],
        Group::Units => &[G::Inch],
        Group::Distance => &[G::Incremental],
        Group::Plane if dialect.rules.motion.plane == Plane::Xy => &[G::PlaneZx],
        Group::Plane => &[G::PlaneXy],
        Group::Centers => &[G::AbsoluteCenters],
        Group::FeedMode if parameters.feed_mode == FeedMode::PerMinute => &[G::PerRev, G::InverseTime],
        Group::FeedMode => &[G::PerMinute],
        Group::SpeedMode if dialect.is_lathe() => &[G::SurfaceSpeed],
        Group::Motion => &[G::Line],
        Group::Return if dialect.rules.holes.cycles_stay_above_r => &[G::ReturnToInitial],
        Group::Return => &[G::ReturnToR],
        Group::WorkOffset => &[G::WorkOffset],
        _ => &[],
    };
    candidates.iter().copied().find(|mode| dialect.g.has(*mode))
}

/// Describes how the scenario differs from the first scenario of a proof, as a clause to append to a message such as
/// "the programs differ". A leftover mode is not mentioned.
impl fmt::Display for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let switches: Vec<u8> = self.block_skips.iter().collect();
        match switches[..] {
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
    use std::ops::Range;

    use super::*;
    use crate::toolpath::X;

    fn distinct_scenario(rotary: Axes) -> Scenario {
        Scenario { unknowns: UnknownValues::Distinct { rotary, wear: true }, ..Scenario::for_writing() }
    }

    /// Checks that the values in each column differ from each other, and from 0, by more than 0.01.
    fn assert_rows_differ(table: OffsetTable, rows: Range<u32>, axes: Axes) {
        let scenario = distinct_scenario(Axes::ALL);
        for axis in axes.iter() {
            let mut values: Vec<f64> = rows.clone().map(|row| scenario.table_value(table, row, axis)).collect();
            values.push(0.0);
            values.sort_by(f64::total_cmp);
            assert!(values.windows(2).all(|pair| pair[1] - pair[0] > 0.01), "{table:?} {axis}");
        }
    }

    #[test]
    fn distinct_table_values_differ_from_zero_and_from_each_other() {
        assert_rows_differ(OffsetTable::WorkOffset, 0..300, Axes::ALL);
        assert_rows_differ(OffsetTable::Geometry, 1..400, Axes::LINEAR);
        assert_rows_differ(OffsetTable::Wear, 1..400, Axes::LINEAR);
        assert_rows_differ(OffsetTable::ReferencePoint, 1..5, Axes::ALL);
    }

    #[test]
    fn reference_points_are_far_from_the_origins_of_g54_to_g59() {
        let scenario = distinct_scenario(Axes::NONE);
        for offset in 1..=6 {
            for point in 1..=4 {
                for axis in X..=Z {
                    let reference = scenario.table_value(OffsetTable::ReferencePoint, point, axis);
                    let origin = scenario.table_value(OffsetTable::WorkOffset, offset, axis);
                    assert!(reference - origin > 400.0);
                }
            }
        }
    }
}
