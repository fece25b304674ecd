//! What a step can set up: tool sizes, compensation, tables, limits, devices and stops.

use super::space::{Plane, Position};
use super::variable::VariableId;
use crate::geometry::Point;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ToolSize {
    /// Looked up in the control's table.
    Register(u32),
    /// Written in the program.
    Direct(f64),
    /// The same, for a nose with this type of tip.
    Nose(f64, u8),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ToolLengthOffset {
    pub size: ToolSize,
    pub negative: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CompensationSide {
    Left,
    Right,
}

impl CompensationSide {
    pub fn opposite(self) -> CompensationSide {
        if self == CompensationSide::Left { CompensationSide::Right } else { CompensationSide::Left }
    }

    /// 1 for the left and -1 for the right.
    pub fn sign(self) -> f64 {
        if self == CompensationSide::Left { 1.0 } else { -1.0 }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Compensation {
    pub side: CompensationSide,
    pub radius: ToolSize,
    pub plane: Plane,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CompensationVector {
    /// The tool keeps the offset that it has.
    Keep,
    /// The tool is offset along this direction.
    Along(Point),
    /// The tool is offset as if it travelled in this direction.
    Across(Point),
    /// The last move ends as if a move in this direction followed.
    Next(Point),
    /// The corner that the tool has reached is turned on an arc.
    Round,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum OffsetTable {
    WorkOffset,
    Geometry,
    Wear,
    ReferencePoint,
}

/// A row of a table has the six axes, then a tool's radius and the type of its tip.
pub const RADIUS_COLUMN: usize = 6;
pub const TIP_COLUMN: usize = 7;

/// Writes to one of the control's tables.
#[derive(Debug, Clone, PartialEq)]
pub struct TableWrite {
    pub table: OffsetTable,
    pub row: u32,
    pub entries: Vec<TableEntry>,
    /// When set, the entries are what this position is to read afterwards.
    pub measured_at: Option<Position>,
    /// The block had no L word. A Fanuc lathe keeps `G10 P0` and `G10 L2 P0` in two registers, which add up.
    pub is_short_form: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TableEntry {
    pub column: usize,
    pub value: f64,
    pub is_incremental: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct StrokeLimit {
    pub min: [f64; 3],
    pub max: [f64; 3],
    pub keeps_out: bool,
}

/// A code that works something other than the axes, spindle and coolant.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Auxiliary {
    /// As the source has it, such as `M20`.
    pub code: String,
    /// What it does, where that is known.
    pub purpose: Option<String>,
    /// The words that go with it.
    pub words: String,
    /// It only says how the taps after it are cut, which each of them says too.
    pub sets_tapping: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PersistentVariable {
    pub id: VariableId,
    /// `None` is vacant.
    pub value: Option<f64>,
    /// The value rests on something that only the machine knows, as a counter's does.
    pub depends_on_machine: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    Pause,
    Optional,
    End,
    /// The text runs out, with no code that stops the spindle and resets the modes.
    EndOfText,
    /// The program raises the alarm of this number.
    Alarm(u32),
    /// The end, after which the program starts again by itself.
    Repeat,
    /// It jumps back for ever, as a bar loop does until the operator or the feeder stops it.
    Loop,
}

impl Stop {
    /// Whether the program goes on after it.
    pub fn is_pause(self) -> bool {
        matches!(self, Stop::Pause | Stop::Optional)
    }
}
