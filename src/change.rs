//! What a stage worked out or left behind, and on which lines, for the report of a retarget.

use std::collections::BTreeMap;
use std::fmt;

use crate::diagnostic::Place;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    BlendingTolerance,
    StoredStrokeLimit,
    ArcsAsLines,
    HomeCheck,
    IdleCodes,
    Compensation,
    Corners,
    Cycles,
    ExactStops,
    FeedsPerMinute,
    GroovePeck,
    LocalOffsets,
    Statements,
    Mirror,
    Parameters,
    Polar,
    HomeReturn,
    Rotation,
    Scaling,
    Splines,
    Calls,
    ToolChangeMacro,
    SecondTurret,
    ToolChangePauses,
    LengthsInCoordinates,
    LengthsWrittenOut,
    ToolTableWrites,
    HelixAsLines,
    LengthCancelled,
    Restated,
    TapRetract,
    ZeroedTools,
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Change::BlendingTolerance => "a blending tolerance was dropped",
            Change::StoredStrokeLimit => "a work envelope that the control has stored was dropped",
            Change::ArcsAsLines => "arcs that the control cannot make became lines",
            Change::HomeCheck => "checks of the reference point became plain moves",
            Change::IdleCodes => "codes that do not change the path were dropped",
            Change::Compensation => "compensation was worked into the path",
            Change::Corners => "corner and angle words became lines and arcs",
            Change::Cycles => "cycles became plain moves",
            Change::ExactStops => "exact stops were dropped",
            Change::FeedsPerMinute => "feeds became feeds per minute",
            Change::GroovePeck => "grooves with no peck were given one deeper than the groove",
            Change::LocalOffsets => "local offsets were worked into the coordinates",
            Change::Statements => "macro statements were run, and their result is written out",
            Change::Mirror => "mirroring was worked out",
            Change::Parameters => "parameters that the program set were worked into its cycles",
            Change::Polar => "polar coordinates were worked out",
            Change::HomeReturn => "returns from the reference point became plain moves",
            Change::Rotation => "rotation was worked out",
            Change::Scaling => "scaling was worked out",
            Change::Splines => "splines became arcs and lines",
            Change::HelixAsLines => "helices became lines; if the machine cuts them, give --to-set helix=true",
            Change::LengthCancelled => {
                "the tool length is cancelled before homing and tool changes, as the control's manual has it"
            }
            Change::Restated => "what the control may have dropped by itself is stated again",
            Change::TapRetract => "a tap comes out no faster than it went in",
            Change::ZeroedTools => "tool lengths were dropped, since each tool is zeroed by hand",
            Change::Calls => "subprograms and macros were run, and their result is written out",
            Change::ToolChangeMacro => "the macro that changes tools was run",
            Change::SecondTurret => "the second turret's mirror was worked out",
            Change::ToolChangePauses => "tool changes became pauses",
            Change::LengthsInCoordinates => "tool lengths were worked into the coordinates",
            Change::LengthsWrittenOut => "tool lengths were written out",
            Change::ToolTableWrites => "writes to a tool table that the target lacks were dropped",
        })
    }
}

/// The lines between which something happened.
#[derive(Debug, Clone, Copy)]
pub struct Lines {
    pub first: Place,
    pub last: Place,
}

#[derive(Debug, Clone, Default)]
pub struct Changes(BTreeMap<Change, Lines>);

impl Changes {
    pub fn add(&mut self, change: Change, place: Place) {
        let lines = self.0.entry(change).or_insert(Lines { first: place, last: place });
        *lines = Lines { first: lines.first.min(place), last: lines.last.max(place) };
    }

    /// Where the change was first made, if it was.
    pub fn first(&self, change: Change) -> Option<Place> {
        self.0.get(&change).map(|lines| lines.first)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Change, Lines)> {
        self.0.iter().map(|(change, lines)| (*change, *lines))
    }
}
