//! What a stage worked out or left behind, and on which lines, for the report of a retarget.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::message::SourceLocation;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    BlendingToleranceDropped,
    StoredStrokeLimitDropped,
    ArcsAsLines,
    ReferenceCheckExpanded,
    NoEffectCodesDropped,
    CompensationExpanded,
    CornersExpanded,
    CyclesExpanded,
    ExactStopsDropped,
    FeedsConvertedToPerMinute,
    GroovePeckAdded,
    LocalOffsetsInCoordinates,
    StatementsEvaluated,
    MirrorExpanded,
    ParametersAppliedToCycles,
    PolarExpanded,
    ReturnFromReferenceExpanded,
    RotationExpanded,
    ScalingExpanded,
    SplinesExpanded,
    CallsInlined,
    ToolChangeMacroInlined,
    SecondTurretExpanded,
    LocalCallsInlined,
    PatternsExpanded,
    ContourCyclesExpanded,
    ToolChangesAsPauses,
    ToolLengthsInCoordinates,
    ToolLengthsAsValues,
    ToolTableWritesDropped,
    MacrosTranslated,
    CallReplacedByBody,
    SubprogramCopied,
    ProgramNumberAdded,
    PeckBackOffDropped,
    CycleSettingsBlockAdded,
    BlocksRenumbered,
    TrailingBlocksCommentedOut,
    UnusedWordsDropped,
    InchesConvertedToMm,
    CodesTranslated,
    ValuesTranslated,
    NumbersReformatted,
    BlocksSplit,
    ModesStated,
    BlocksRewritten,
    CommentsAdapted,
    BlockNumbersDropped,
    StartOrEndRewritten,
    UnreachedBlocksDropped,
    JumpTranslated,
    HelixAsLines,
    ToolLengthCancelled,
    ModesRestated,
    TapRetractSpeedDropped,
    ToolLengthsDropped,
}

impl Change {
    /// The one that sorts before all others.
    pub const FIRST: Change = Change::BlendingToleranceDropped;
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Change::BlendingToleranceDropped => "a blending tolerance was dropped",
            Change::StoredStrokeLimitDropped => "a work envelope that the control has stored was dropped",
            Change::ArcsAsLines => "arcs that the control cannot make became lines",
            Change::ReferenceCheckExpanded => "checks of the reference point became plain moves",
            Change::NoEffectCodesDropped => "codes that do not change the path were dropped",
            Change::CompensationExpanded => "compensation was worked into the path",
            Change::CornersExpanded => "corner and angle words became lines and arcs",
            Change::CyclesExpanded => "cycles became plain moves",
            Change::ExactStopsDropped => "exact stops were dropped",
            Change::FeedsConvertedToPerMinute => "feeds became feeds per minute",
            Change::GroovePeckAdded => "grooves with no peck were given one deeper than the groove",
            Change::LocalOffsetsInCoordinates => "local offsets were worked into the coordinates",
            Change::StatementsEvaluated => "macro statements were run, and their result is written out",
            Change::MirrorExpanded => "mirroring was worked out",
            Change::ParametersAppliedToCycles => "parameters that the program set were worked into its cycles",
            Change::PolarExpanded => "polar coordinates were worked out",
            Change::ReturnFromReferenceExpanded => "returns from the reference point became plain moves",
            Change::RotationExpanded => "rotation was worked out",
            Change::ScalingExpanded => "scaling was worked out",
            Change::SplinesExpanded => "splines became arcs and lines",
            Change::HelixAsLines => "helices became lines; if the machine cuts them, give --to-set helix=true",
            Change::ToolLengthCancelled => {
                "the tool length is cancelled before homing and tool changes, as the control's manual has it"
            }
            Change::ModesRestated => "what the control may have dropped by itself is stated again",
            Change::TapRetractSpeedDropped => "a tap comes out no faster than it went in",
            Change::ToolLengthsDropped => "tool lengths were dropped, since each tool is zeroed by hand",
            Change::CodesTranslated => "codes became the target's own",
            Change::ValuesTranslated => "values were given the target's letters and units",
            Change::NumbersReformatted => "numbers were given a decimal point, or rounded to the last digit",
            Change::BlocksSplit => "blocks were split, so that their words act in the same order",
            Change::ModesStated => "modes and feeds that the source's control supplies were stated",
            Change::BlocksRewritten => "blocks were written anew, since the target would take their words otherwise",
            Change::CommentsAdapted => "comments were fitted to the target's characters and lines",
            Change::BlockNumbersDropped => "block numbers beyond the target's range were dropped",
            Change::StartOrEndRewritten => "the program's number or its end was written as the target wants it",
            Change::UnreachedBlocksDropped => "blocks that no run reaches were left out",
            Change::JumpTranslated => "a jump was written in the words of the target",
            Change::UnusedWordsDropped => "words that do nothing in their block were dropped",
            Change::InchesConvertedToMm => "inches became millimetres",
            Change::TrailingBlocksCommentedOut => "blocks behind the end that could not be ported became comments",
            Change::ProgramNumberAdded => "the program had no number, and is now O0001",
            Change::PeckBackOffDropped => "a peck's back-off was dropped, so the target's own applies",
            Change::CycleSettingsBlockAdded => "a cycle's first block was written; what the source leaves to its control comes from the parameters of --set",
            Change::BlocksRenumbered => "blocks were numbered afresh",
            Change::MacrosTranslated => "macro statements and calls were written in the target's words",
            Change::CallReplacedByBody => "a call that the target cannot make there became the blocks that it calls",
            Change::SubprogramCopied => "a subprogram got a copy for each caller that needs other blocks in it, as when arguments are left out",
            Change::CallsInlined => "subprograms and macros were run, and their result is written out",
            Change::ToolChangeMacroInlined => "the macro that changes tools was run",
            Change::LocalCallsInlined => "blocks that are called by their number were written out where they run",
            Change::PatternsExpanded => "a pattern of holes or a circle was worked out",
            Change::ContourCyclesExpanded => "a cycle whose profile is a subroutine became plain moves",
            Change::SecondTurretExpanded => "the second turret's mirror was worked out",
            Change::ToolChangesAsPauses => "tool changes became pauses",
            Change::ToolLengthsInCoordinates => "tool lengths were worked into the coordinates",
            Change::ToolLengthsAsValues => "tool lengths were written out",
            Change::ToolTableWritesDropped => "writes to a tool table that the target lacks were dropped",
        })
    }
}

/// The lines between which something happened.
#[derive(Debug, Clone, Copy)]
pub struct LineRange {
    pub first: SourceLocation,
    pub last: SourceLocation,
}

#[derive(Debug, Clone, Default)]
pub struct Changes {
    kinds: BTreeMap<Change, LineRange>,
    /// Every place of every change, where a report is to show them.
    pub by_location: Option<BTreeSet<(SourceLocation, Change)>>,
}

impl Changes {
    pub fn new(keeps_each: bool) -> Changes {
        Changes { kinds: BTreeMap::new(), by_location: keeps_each.then(BTreeSet::new) }
    }

    pub fn add(&mut self, change: Change, place: SourceLocation) {
        let lines = self.kinds.entry(change).or_insert(LineRange { first: place, last: place });
        *lines = LineRange { first: lines.first.min(place), last: lines.last.max(place) };
        if let Some(each) = &mut self.by_location {
            each.insert((place, change));
        }
    }

    pub fn extend(&mut self, more: &Changes) {
        for (change, lines) in more.iter() {
            self.add(change, lines.first);
            self.add(change, lines.last);
        }
        for (place, change) in more.by_location.iter().flatten() {
            self.add(*change, *place);
        }
    }

    /// Where the change was first made, if it was.
    pub fn first(&self, change: Change) -> Option<SourceLocation> {
        self.kinds.get(&change).map(|lines| lines.first)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Change, LineRange)> {
        self.kinds.iter().map(|(change, lines)| (*change, *lines))
    }
}
