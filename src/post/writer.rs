//! The writer's state, and the way from a draft to a line of the listing.

use rustc_hash::FxHashMap;

use super::draft::Draft;
use super::layout::{Event, TeraLayout};
use super::listing::{Numbering, ProgramListing};
use super::printer::BlockPrinter;
use crate::diagnostic::{Change, Changes, Diagnostic, DiagnosticCode, Diagnostics, SourceLocation, error};
use crate::dialect::{Code, Dialect, G, Group, Role, WordTableId};
use crate::machine::{OffsetTables, Scenario};
use crate::motion::{CompensationStyle, Compensator, Offsets};
use crate::toolpath::{
    Axes, BlockOrigin, Compensation, Coolant, Feed, FeedMode, MachineSpecificBlocks, PersistentVariable, Plane,
    Position, Spindle, Step, Stop, ToolLengthOffset, Units,
};

#[derive(Debug, Clone, Copy)]
pub struct WriteOptions {
    /// Probing moves may be written, since nothing that follows rests on where they stop.
    pub probes: bool,
    pub units: Units,
    pub numbering: Numbering,
    /// Write plain moves even for the cycles that the target has.
    pub expand_cycles: bool,
    /// The same for tapping, where plain moves are not tied to the spindle. Without it, that is refused.
    pub expand_taps: bool,
    /// Work compensation out, as a control of this style would.
    pub expand_compensation: Option<CompensationStyle>,
    /// The steps come from the same control, so codes with no known meaning can stay.
    pub same_control: bool,
    /// The rotary axes that the steps move.
    pub rotary: Axes,
    /// Note which line of the source each line comes from, and the place of each change.
    pub maps_lines: bool,
}

/// The hole cycle that is in force.
#[derive(Debug, Clone)]
pub(super) struct HoleRun {
    pub initial: f64,
    pub axis: usize,
    /// What a like hole need not repeat.
    pub words: Option<HoleWords>,
    pub dwelt: bool,
    pub pecked: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct HoleWords {
    pub code: Code,
    pub to_initial: bool,
    /// In units of the last digit.
    pub bottom: f64,
    pub values: Vec<(Role, f64)>,
}

/// The modal state that the text so far has set. `None` is not known, and is stated when next needed.
#[derive(Debug, Clone, Default)]
pub(super) struct WrittenModalState {
    pub motion: Option<G>,
    pub plane: Option<Plane>,
    pub incremental: Option<bool>,
    pub feed_mode: Option<FeedMode>,
    pub feed: Option<Feed>,
    pub spindle: Spindle,
    pub coolant: Coolant,
    /// There has been a pause since the coolant was last switched.
    pub has_paused_with_coolant: bool,
    pub length: Option<ToolLengthOffset>,
    /// The length that the next move of Z must have, when that is still to be written.
    pub length_due: Option<Option<ToolLengthOffset>>,
    pub compensation: Option<Compensation>,
    pub exact_stops: bool,
    pub position_set: bool,
    pub thread_angle: f64,
    /// The taper and the count of starts of the last single pass.
    pub taper: f64,
    pub starts: u32,
    pub holes: Option<HoleRun>,
    pub rigid_tapping: bool,
    pub left_tapping: bool,
    /// Blocks may have been skipped, so what the source stated is stated again.
    pub after_skip: bool,
    /// The same is wanted everywhere.
    pub restates: bool,
}

/// What the control may have dropped by itself, and is said again before the next move.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct PendingRestatements {
    pub work_offset: bool,
    pub coolant: bool,
    pub turret: bool,
    pub spindle: bool,
    pub compensation: Option<Compensation>,
    /// What the text has chosen, if anything.
    pub chosen_offset: Option<u32>,
    pub chosen_turret: Option<(u32, u32)>,
    pub chosen_pull_out: Option<bool>,
}

/// How the coordinates that are written differ from those that are meant.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Coordinates {
    /// Where the control believes the tool to be, less where it was meant to be.
    pub residual: Position,
    /// Shifts of the origin that the target cannot make, which are added to its coordinates.
    pub folded: Position,
    /// The part of that which is a tool's length.
    pub folded_length: f64,
}

/// What comes before the first action: the program's number, its title and other comments.
#[derive(Default)]
pub(super) struct Heading {
    pub number: Option<(u32, BlockOrigin)>,
    pub comments: Vec<Step>,
}

pub struct Writer<'a> {
    pub(super) dialect: &'a Dialect,
    pub options: WriteOptions,
    /// The lowest code of each meaning.
    codes: Vec<Option<Code>>,
    pub(super) draft: Draft,
    pub(super) printer: BlockPrinter<'a>,
    pub listing: ProgramListing,
    pub(super) faults: Diagnostics,
    pub changes: Changes,
    /// A local offset (G52) was added into the coordinates instead of being written as a code.
    pub has_folded_local_offset: bool,
    /// The source's machine-specific blocks that were expanded instead of kept. A port is refused if there are any.
    pub machine_specific: MachineSpecificBlocks,
    pub(super) left_behind: Vec<(PersistentVariable, SourceLocation)>,

    pub(super) tag: BlockOrigin,
    pub(super) heading: Option<Heading>,
    pub(super) end: Stop,
    pub(super) written: WrittenModalState,
    pub(super) due: PendingRestatements,
    pub(super) kept_settings: Option<G>,
    pub(super) coordinates: Coordinates,
    pub(super) offsets: Offsets,
    pub(super) compensator: Option<Compensator>,
    /// The numbers under which profiles were written, by the source's numbers and the place of their first move.
    pub(super) profiles: FxHashMap<([u32; 2], Option<SourceLocation>), [u32; 2]>,
}

impl<'a> Writer<'a> {
    /// `tables` holds the offsets and tool sizes that may be worked into the text.
    pub fn new(dialect: &'a Dialect, tables: OffsetTables, layout: TeraLayout, options: WriteOptions) -> Writer<'a> {
        let mut codes = vec![None; G::COUNT];
        for (code, meaning) in dialect.g.iter().rev() {
            codes[meaning.kind as usize] = Some(code);
        }
        let mut printer = BlockPrinter::new(dialect, layout, options.units);
        printer.spelling.keeps_thread_digits = options.same_control;
        Writer {
            dialect,
            options,
            codes,
            draft: Draft::default(),
            printer,
            listing: ProgramListing::new(dialect, options.numbering, options.maps_lines),
            faults: Diagnostics::default(),
            changes: Changes::new(options.maps_lines),
            has_folded_local_offset: false,
            machine_specific: MachineSpecificBlocks::default(),
            left_behind: Vec::new(),
            tag: BlockOrigin::default(),
            heading: Some(Heading::default()),
            end: Stop::End,
            written: WrittenModalState::default(),
            due: PendingRestatements::default(),
            kept_settings: None,
            coordinates: Coordinates::default(),
            offsets: Offsets::new(tables, Scenario::for_writing()),
            compensator: options.expand_compensation.map(Compensator::new),
            profiles: FxHashMap::default(),
        }
    }

    pub fn note_change(&mut self, change: Change) {
        self.changes.add(change, self.tag.location);
    }

    pub fn report(&mut self, fault: Box<Diagnostic>) {
        self.faults.push(fault.at(self.tag.location));
    }

    pub fn refuse(&mut self, what: &str, hint: &str) {
        self.report(error(DiagnosticCode::CannotPort, format!("{} cannot {what}", self.dialect.name)).hint(hint));
    }

    #[inline]
    pub(super) fn code_of(&self, meaning: G) -> Option<Code> {
        self.codes[meaning as usize]
    }

    #[inline]
    pub(super) fn has(&self, meaning: G) -> bool {
        self.code_of(meaning).is_some()
    }

    /// Whether the target's code of this meaning has a word for a value.
    pub(super) fn takes(&self, meaning: G, role: Role) -> bool {
        self.dialect.words.of(meaning).has(role)
    }

    /// Adds the code of this meaning to the modes, and says whether the target has one.
    #[inline]
    pub(super) fn mode(&mut self, meaning: G) -> bool {
        if matches!(meaning.group(), Group::Plane | Group::Distance | Group::FeedMode | Group::Return) {
            self.draft.modes.retain(|(earlier, _)| earlier.group() != meaning.group());
        }
        self.draft.modes.extend(self.code_of(meaning).map(|code| (meaning, code)));
        self.has(meaning)
    }

    /// Makes the code of this meaning the block's own, and says whether the target has one.
    #[inline]
    pub(super) fn command(&mut self, meaning: G) -> bool {
        self.draft.code = self.code_of(meaning);
        self.draft.form = Some(WordTableId::Of(meaning));
        self.has(meaning)
    }

    /// Whether the source's restated words must be restated here too.
    #[inline]
    pub(super) fn restates(&self) -> bool {
        self.written.after_skip || self.written.restates || self.tag.skip_switch.is_some()
    }

    /// Prints the draft, and clears it.
    #[inline]
    pub(super) fn line(&mut self, event: Event) {
        if self.tag.skip_switch.is_some() {
            self.forget_skippable_modes();
        }
        match self.printer.print(event, &self.draft) {
            Ok(text) => self.listing.add(text, self.tag, matches!(event, Event::Header | Event::Remark)),
            Err(fault) if fault.file.is_some() => self.faults.push(fault),
            Err(fault) => self.report(fault),
        }
        if event == Event::Spindle || event == Event::Coolant {
            self.listing.join_next(self.tag);
        }
        self.draft.clear();
        if self.listing.is_full() && !self.faults.add_repeats(DiagnosticCode::Limit, 1) {
            self.report(error(DiagnosticCode::Limit, "the output is over the limit of 1 GiB"));
        }
    }

    /// A block that may be skipped must not be relied on for its modes.
    fn forget_skippable_modes(&mut self) {
        if self.draft.sets_any(&[G::PlaneXy, G::PlaneZx, G::PlaneYz]) {
            self.written.plane = None;
        }
        if self.draft.sets_any(&[G::Absolute, G::Incremental]) {
            self.written.incremental = None;
        }
        if self.draft.sets_any(&[G::PerMinute, G::PerRev, G::InverseTime]) {
            self.written.feed_mode = None;
        }
    }

    /// Writes modes that no move has come to carry.
    #[inline]
    pub fn flush_modes(&mut self) {
        if !self.draft.modes.is_empty() {
            self.line(Event::Other);
        }
    }
}
