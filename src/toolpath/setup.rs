//! The data of the steps that do not move: tool offsets, compensation, table writes, limits, devices and stops.

use super::space::{Plane, Position};
use super::variable::VariableId;
use crate::geometry::Point;

/// The source of a tool's length or radius.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ToolSize {
    /// The size is in this row of the control's tool table (an H or D number).
    Register(u32),
    /// The size is written in the program, as with G43.1 or G41.1.
    Direct(f64),
    /// A lathe tool's nose radius and its tip type are both written in the program.
    Nose(f64, u8),
}

/// A tool length offset.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ToolLengthOffset {
    pub size: ToolSize,
    /// The length is subtracted (G44) instead of added (G43).
    pub negative: bool,
}

/// The side of the programmed path on which the tool runs, looking in the direction of travel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CompensationSide {
    /// G41.
    Left,
    /// G42.
    Right,
}

impl CompensationSide {
    pub fn opposite(self) -> CompensationSide {
        match self {
            CompensationSide::Left => CompensationSide::Right,
            CompensationSide::Right => CompensationSide::Left,
        }
    }

    /// The factor that turns a radius into an offset to the left of the path.
    pub fn sign(self) -> f64 {
        match self {
            CompensationSide::Left => 1.0,
            CompensationSide::Right => -1.0,
        }
    }
}

/// Active cutter compensation, or tool nose compensation on a lathe.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Compensation {
    pub side: CompensationSide,
    pub radius: ToolSize,
    pub plane: Plane,
}

/// An instruction that overrides how cutter compensation offsets the tool at the end of a move.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CompensationVector {
    /// The tool keeps its current offset (G38).
    Keep,
    /// The tool is offset in this direction (G38 with I and J).
    Along(Point),
    /// The tool is offset at right angles to this direction, as if it travelled that way (G41 or G42 with I and J).
    Across(Point),
    /// The last compensated move ends as if a move in this direction followed it (G40 with I and J).
    Next(Point),
    /// The tool follows an arc around the corner that it has reached (G39).
    Round,
}

/// One of the tables that the control stores between programs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum OffsetTable {
    /// Row 0 is the external offset, rows 1 to 6 are G54 to G59, and the extended offsets follow.
    WorkOffset,
    /// The tools' sizes.
    Geometry,
    /// The corrections to the tools' sizes.
    Wear,
    /// Row 1 is the point of G28, and rows 2 to 4 are those of G30.
    ReferencePoint,
}

/// The column of a tool's radius. Columns 0 to 5 of a table are the six axes.
pub const RADIUS_COLUMN: usize = 6;
/// The column of a lathe tool's tip type, which says where the imaginary tip lies relative to the nose's centre.
pub const TIP_COLUMN: usize = 7;

/// A write to one row of one of the control's tables, for example by G10 or through a system variable.
#[derive(Debug, Clone, PartialEq)]
pub struct TableWrite {
    pub table: OffsetTable,
    pub row: u32,
    pub entries: Vec<TableEntry>,
    /// The tool's position, for a write such as `G10 L20` that is measured from the tool. The entries are then not the
    /// values to store, but the coordinates that this position has afterwards.
    pub measured_at: Option<Position>,
    /// The G10 block had no L word. A Fanuc lathe stores `G10 P0` and `G10 L2 P0` in two registers, and adds them.
    pub is_short_form: bool,
}

/// One value of a [`TableWrite`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TableEntry {
    /// An axis, [`RADIUS_COLUMN`] or [`TIP_COLUMN`].
    pub column: usize,
    pub value: f64,
    /// The value is added to the stored one instead of replacing it.
    pub is_incremental: bool,
}

/// A stored stroke limit (G22), which is a box in machine coordinates.
#[derive(Debug, Clone, PartialEq)]
pub struct StrokeLimit {
    /// The lowest X, Y and Z of the box.
    pub min: [f64; 3],
    /// The highest X, Y and Z of the box.
    pub max: [f64; 3],
    /// The tool must stay outside the box. Otherwise it must stay inside.
    pub forbids_inside: bool,
}

/// A code that operates a device other than the axes, the spindle and the coolant, such as a chuck or a clamp.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Auxiliary {
    /// The code in the source program's dialect, such as `M20`.
    pub code: String,
    /// The description of the code in the dialect or the machine file, if there is one.
    pub purpose: Option<String>,
    /// The words that belong to the code, such as `P1`.
    pub words: String,
    /// The code only switches rigid tapping on or off, as M29 does. Each tapped hole records that mode too.
    pub sets_tapping: bool,
}

/// The value that a program leaves in a variable which keeps its value after the program ends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PersistentVariable {
    pub id: VariableId,
    /// The value, or `None` if the variable is vacant.
    pub value: Option<f64>,
    /// The value depends on something that only the machine knows, such as the previous value of a parts counter.
    pub depends_on_machine: bool,
}

/// The ways in which a program can pause or end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    /// A program stop (M00).
    Pause,
    /// An optional stop (M01).
    Optional,
    /// The program's end (M02, M30).
    End,
    /// The text ends without a code that stops the spindle and resets the modal state.
    EndOfText,
    /// The program raises the alarm with this number.
    Alarm(u32),
    /// The program ends and starts again by itself, as with M99 in a main program.
    Repeat,
    /// The program jumps back for ever, as a bar-fed program does until the operator or the bar feeder stops it.
    Loop,
}

impl Stop {
    /// Whether the program continues after this stop.
    pub fn is_pause(self) -> bool {
        matches!(self, Stop::Pause | Stop::Optional)
    }
}
