//! What a stage worked out or left behind, and on which lines, for the report of a retarget.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::message::SourceLocation;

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
    LocalCalls,
    Patterns,
    Contours,
    ToolChangePauses,
    LengthsInCoordinates,
    LengthsWrittenOut,
    ToolTableWrites,
    Macros,
    CallsInPlace,
    Copies,
    Numbered,
    BackOff,
    CycleSettings,
    Renumbered,
    CommentedOut,
    IdleWords,
    Inches,
    Codes,
    Values,
    Points,
    Split,
    ModesStated,
    Rewritten,
    Comments,
    BlockNumbers,
    Framing,
    NotReached,
    Jump,
    HelixAsLines,
    LengthCancelled,
    Restated,
    TapRetract,
    ZeroedTools,
}

impl Change {
    /// The one that sorts before all others.
    pub const FIRST: Change = Change::BlendingTolerance;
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
            Change::Codes => "codes became the target's own",
            Change::Values => "values were given the target's letters and units",
            Change::Points => "numbers were given a decimal point, or rounded to the last digit",
            Change::Split => "blocks were split, so that their words act in the same order",
            Change::ModesStated => "modes and feeds that the source's control supplies were stated",
            Change::Rewritten => "blocks were written anew, since the target would take their words otherwise",
            Change::Comments => "comments were fitted to the target's characters and lines",
            Change::BlockNumbers => "block numbers beyond the target's range were dropped",
            Change::Framing => "the program's number or its end was written as the target wants it",
            Change::NotReached => "blocks that no run reaches were left out",
            Change::Jump => "a jump was written in the words of the target",
            Change::IdleWords => "words that do nothing in their block were dropped",
            Change::Inches => "inches became millimetres",
            Change::CommentedOut => "blocks behind the end that could not be ported became comments",
            Change::Numbered => "the program had no number, and is now O0001",
            Change::BackOff => "a peck's back-off was dropped, so the target's own applies",
            Change::CycleSettings => "a cycle's first block was written; what the source leaves to its control comes from the parameters of --set",
            Change::Renumbered => "blocks were numbered afresh",
            Change::Macros => "macro statements and calls were written in the target's words",
            Change::CallsInPlace => "a call that the target cannot make there became the blocks that it calls",
            Change::Copies => "a subprogram got a copy for each caller that needs other blocks in it, as when arguments are left out",
            Change::Calls => "subprograms and macros were run, and their result is written out",
            Change::ToolChangeMacro => "the macro that changes tools was run",
            Change::LocalCalls => "blocks that are called by their number were written out where they run",
            Change::Patterns => "a pattern of holes or a circle was worked out",
            Change::Contours => "a cycle whose profile is a subroutine became plain moves",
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
    pub first: SourceLocation,
    pub last: SourceLocation,
}

#[derive(Debug, Clone, Default)]
pub struct Changes {
    kinds: BTreeMap<Change, Lines>,
    /// Every place of every change, where a report is to show them.
    pub each: Option<BTreeSet<(SourceLocation, Change)>>,
}

impl Changes {
    pub fn new(keeps_each: bool) -> Changes {
        Changes { kinds: BTreeMap::new(), each: keeps_each.then(BTreeSet::new) }
    }

    pub fn add(&mut self, change: Change, place: SourceLocation) {
        let lines = self.kinds.entry(change).or_insert(Lines { first: place, last: place });
        *lines = Lines { first: lines.first.min(place), last: lines.last.max(place) };
        if let Some(each) = &mut self.each {
            each.insert((place, change));
        }
    }

    pub fn extend(&mut self, more: &Changes) {
        for (change, lines) in more.iter() {
            self.add(change, lines.first);
            self.add(change, lines.last);
        }
        for (place, change) in more.each.iter().flatten() {
            self.add(*change, *place);
        }
    }

    /// Where the change was first made, if it was.
    pub fn first(&self, change: Change) -> Option<SourceLocation> {
        self.kinds.get(&change).map(|lines| lines.first)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Change, Lines)> {
        self.kinds.iter().map(|(change, lines)| (*change, *lines))
    }
}
