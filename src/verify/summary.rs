//! A program's summary: its extents, path lengths, tools and run time.

use std::fmt;

use serde::Serialize;

use crate::diagnostic::format_number;
use crate::toolpath::{AXIS_LETTERS, X, Y, Z};

/// What a program does, in numbers. Lengths are in millimetres, and a lathe's X is a diameter.
///
/// `Display` formats it as the indented table that `ncport check` prints.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The bounding box of all moves in machine coordinates, as the minimum and then the maximum `[x, y, z]`. It is
    /// `None` if the program makes no move.
    pub extents: Option<[[f64; 3]; 2]>,
    /// The bounding box of the feed moves in work coordinates, in the same form as `extents`.
    pub cut_extents: Option<[[f64; 3]; 2]>,
    /// The total length of the feed moves.
    pub cut_length: f64,
    /// The total length of the rapid moves.
    pub rapid_length: f64,
    /// The number of moves that the machine makes, with canned cycles expanded.
    pub moves: u64,
    /// The tools that are used, in order of their numbers. Tool 0 is whichever tool is in the machine at the start.
    pub tools: Vec<ToolUse>,
    /// The estimated run time, in seconds.
    pub seconds: f64,
    /// What the estimate of the run time assumes because the machine file does not say, such as the rapid rate.
    pub assumed: Vec<String>,
    #[serde(skip)]
    pub(super) is_lathe: bool,
}

/// One tool's share of a program.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct ToolUse {
    /// The tool's number.
    pub number: u32,
    /// The total length of the tool's feed moves, in millimetres.
    pub cut_length: f64,
    /// The tool's estimated run time, in seconds.
    pub seconds: f64,
}

/// Formats a duration with a precision that suits its size, as in "4.5 s", "3 min 20 s" or "1 h 5 min".
pub fn format_duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        0..60 => format!("{seconds:.1} s"),
        whole @ 60..3600 => format!("{} min {} s", whole / 60, whole % 60),
        whole => format!("{} h {} min", whole / 3600, whole / 60 % 60),
    }
}

impl Summary {
    /// Formats a bounding box, as in "X 0 to 40, Z -5 to 2". A lathe's Y is left out unless it moves.
    fn format_extents(&self, [min, max]: [[f64; 3]; 2]) -> String {
        let mut ranges = Vec::new();
        for axis in [X, Y, Z] {
            if self.is_lathe && axis == Y && min[axis] == max[axis] {
                continue;
            }
            let letter = char::from(AXIS_LETTERS[axis]);
            ranges.push(format!("{letter} {} to {}", format_number(min[axis]), format_number(max[axis])));
        }
        ranges.join(", ")
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(extents) = self.cut_extents {
            writeln!(f, "  {:<13}{} (work coordinates)", "cuts within", self.format_extents(extents))?;
        }
        if let Some(extents) = self.extents {
            writeln!(f, "  {:<13}{} (machine coordinates)", "moves within", self.format_extents(extents))?;
        }
        writeln!(f, "  {:<13}{:.1} mm of cuts, {:.1} mm of rapids", "length", self.cut_length, self.rapid_length)?;
        for tool in &self.tools {
            // A program that names no tool needs no line for tool 0, which would only repeat the totals.
            if tool.number > 0 || self.tools.len() > 1 {
                let label = format!("tool {}", tool.number);
                writeln!(f, "  {label:<13}{:.1} mm of cuts, {}", tool.cut_length, format_duration(tool.seconds))?;
            }
        }
        write!(f, "  {:<13}{}", "run time", format_duration(self.seconds))?;
        if !self.assumed.is_empty() {
            write!(f, ", assuming {}", self.assumed.join(" and "))?;
        }
        writeln!(f)
    }
}
