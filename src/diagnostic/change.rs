//! The changes that porting a program to another control makes to it, and the lines where they are made.
//!
//! Changes are labels for the port's summary and report. A stage that must act on what happened keeps its own data
//! for that, so that adding or rewording a label cannot change a program.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::location::SourceLocation;

/// One way in which a port differs from its source. `Display` gives its line in the summary, and the summary lists
/// the changes in the order of these variants.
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
    LocalCallsMadeSubprograms,
    TransformsCalculated,
    CornersCalculated,
    ThreadCycleAsLoop,
    SavedModesRestated,
    ProbesGuarded,
    LeadInAdded,
    LiftsToRLevel,
    BranchesOnModes,
    VacancyAsFlags,
}

impl Change {
    /// The variant that sorts first, for use as the lower bound of a range.
    pub const FIRST: Change = Change::BlendingToleranceDropped;
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Change::BlendingToleranceDropped => "a blending tolerance was dropped",
            Change::StoredStrokeLimitDropped => "a stroke limit (work envelope) stored in the control was dropped",
            Change::ArcsAsLines => "arcs that the control cannot make became lines",
            Change::ReferenceCheckExpanded => "reference point checks became plain moves",
            Change::NoEffectCodesDropped => "codes that do not change the path were dropped",
            Change::CompensationExpanded => "cutter compensation was expanded into the path",
            Change::CornersExpanded => "corner and angle words became lines and arcs",
            Change::CyclesExpanded => "cycles became plain moves",
            Change::ExactStopsDropped => "exact stops were dropped",
            Change::FeedsConvertedToPerMinute => "feeds became feeds per minute",
            Change::GroovePeckAdded => "grooves with no peck depth were given one deeper than the groove",
            Change::LocalOffsetsInCoordinates => "local offsets were added into the coordinates",
            Change::StatementsEvaluated => {
                "macro statements were evaluated, and their results are written as numbers"
            }
            Change::MirrorExpanded => "mirroring was applied to the coordinates",
            Change::ParametersAppliedToCycles => "parameters that the program set were applied to its cycles",
            Change::PolarExpanded => "polar coordinates were converted to Cartesian coordinates",
            Change::ReturnFromReferenceExpanded => "returns from the reference point became plain moves",
            Change::RotationExpanded => "rotation was applied to the coordinates",
            Change::ScalingExpanded => "scaling was applied to the coordinates",
            Change::SplinesExpanded => "splines became arcs and lines",
            Change::CallsInlined => "subprograms and macros were inlined as plain blocks",
            Change::ToolChangeMacroInlined => "the tool change macro was inlined",
            Change::SecondTurretExpanded => "the second turret's mirroring was applied to the coordinates",
            Change::LocalCallsInlined => "blocks that are called by their number were inlined",
            Change::PatternsExpanded => "a hole pattern or a circle was expanded into its moves",
            Change::ContourCyclesExpanded => "a cycle whose profile is a subroutine became plain moves",
            Change::ToolChangesAsPauses => "tool changes became pauses",
            Change::ToolLengthsInCoordinates => "tool lengths were added into the coordinates",
            Change::ToolLengthsAsValues => "tool lengths were written as values instead of register numbers",
            Change::ToolTableWritesDropped => "writes to a tool table that the target lacks were dropped",
            Change::MacrosTranslated => "macro statements and calls were translated to the target's syntax",
            Change::CallReplacedByBody => {
                "a call that the target cannot make there was replaced by the blocks that it calls"
            }
            Change::SubprogramCopied => {
                "a subprogram was copied for each caller that needs different blocks in it"
            }
            Change::ProgramNumberAdded => "the program had no number, and is now O0001",
            Change::PeckBackOffDropped => {
                "a peck's back-off distance was dropped, so the target's own setting applies"
            }
            Change::CycleSettingsBlockAdded => {
                "a cycle's first block was added; values that the source leaves to its control come from the parameters of --set"
            }
            Change::BlocksRenumbered => "blocks were renumbered",
            Change::TrailingBlocksCommentedOut => "blocks after the end that could not be ported became comments",
            Change::UnusedWordsDropped => "words that have no effect in their block were dropped",
            Change::InchesConvertedToMm => "inches became millimetres",
            Change::CodesTranslated => "codes were translated to the target's codes",
            Change::ValuesTranslated => "values were converted to the target's letters and units",
            Change::NumbersReformatted => "numbers were given a decimal point, or rounded to the last digit",
            Change::BlocksSplit => "blocks were split, so that their words act in the same order",
            Change::ModesStated => "modes and feeds that the source control supplies by default were stated",
            Change::BlocksRewritten => {
                "blocks were rewritten, since the target would interpret their words differently"
            }
            Change::CommentsAdapted => "comments were adapted to the target's character set and line length",
            Change::BlockNumbersDropped => "block numbers beyond the target's range were dropped",
            Change::StartOrEndRewritten => "the program's number or its end was written in the target's form",
            Change::UnreachedBlocksDropped => "blocks that no run reaches were left out",
            Change::JumpTranslated => "a jump was translated to the target's syntax",
            Change::HelixAsLines => "helices became lines; if the machine cuts them, give --to-set helix=true",
            Change::ToolLengthCancelled => {
                "the tool length is cancelled before homing and tool changes, as the control's manual instructs"
            }
            Change::ModesRestated => "settings that the control may have cancelled by itself are stated again",
            Change::TapRetractSpeedDropped => "taps retract at the speed at which they went in, and no faster",
            Change::LocalCallsMadeSubprograms => "blocks that are called by their number became subprograms",
 Change::TransformsCalculated => "rotated and polar coordinates are calculated by the macro",
 Change::CornersCalculated => "chamfers and rounded corners are calculated by the macro",
 Change::ThreadCycleAsLoop => "a threading cycle became a loop of single passes",
 Change::SavedModesRestated => "modes that the source control saves and restores are kept in variables",
 Change::ProbesGuarded => "probing moves that must touch are followed by a test that raises an alarm",
 Change::LeadInAdded => "compensation that started on an arc was given a straight lead-in",
 Change::LiftsToRLevel => "a test before a hole cycle lifts the tool if it is below the R level, as the source control does",
 Change::BranchesOnModes => "a block was written once for each mode or code that it can have",
 Change::VacancyAsFlags => "extra variables record which arguments were given, since the target cannot tell vacant from 0",
 Change::ToolLengthsDropped => "tool lengths were dropped, since each tool is zeroed by hand",
        })
    }
}

/// The first and the last line at which a change was made.
#[derive(Debug, Clone, Copy)]
pub struct LineRange {
    pub first: SourceLocation,
    pub last: SourceLocation,
}

/// The changes that have been made to one program.
#[derive(Debug, Clone, Default)]
pub struct Changes {
    ranges: BTreeMap<Change, LineRange>,
    /// Every change at every line. This grows with the program, so it is `None` unless a report will show it.
    pub by_location: Option<BTreeSet<(SourceLocation, Change)>>,
}

impl Changes {
    /// Creates an empty list. With `keeps_every_location`, it fills `by_location` as well as the range of each change.
    pub fn new(keeps_every_location: bool) -> Changes {
        let by_location = if keeps_every_location { Some(BTreeSet::new()) } else { None };
        Changes { ranges: BTreeMap::new(), by_location }
    }

    pub fn add(&mut self, change: Change, location: SourceLocation) {
        let range = self.ranges.entry(change).or_insert(LineRange { first: location, last: location });
        range.first = range.first.min(location);
        range.last = range.last.max(location);
        if let Some(by_location) = &mut self.by_location {
            by_location.insert((location, change));
        }
    }

    pub fn extend(&mut self, other: &Changes) {
        for (change, range) in other.iter() {
            self.add(change, range.first);
            self.add(change, range.last);
        }
        if let Some(by_location) = &other.by_location {
            for (location, change) in by_location {
                self.add(*change, *location);
            }
        }
    }

    /// Each kind of change that was made, with the lines that it spans.
    pub fn iter(&self) -> impl Iterator<Item = (Change, LineRange)> {
        self.ranges.iter().map(|(change, range)| (*change, *range))
    }
}
