//! The writer's state, and the way from a draft to a line of the program.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::block_numbers::BlockNumbers;
use super::draft::Draft;
use super::symbols::Symbols;
use super::word_format::WordFormatter;
use crate::diagnostic::{Change, Changes, Diagnostic, DiagnosticCode, Diagnostics, SourceLocation, error};
use crate::dialect::{Code, Dialect, G, Group, Role, WordTableId};
use crate::interp::ControlState;
use crate::machine::{OffsetTables, Scenario};
use crate::motion::{CompensationStyle, Compensator, Offsets};
use crate::program::{BlockLayout, Instruction, Line, Printer, TemplateEvent, WordBlock};
use crate::toolpath::{
    Axes, BlockOrigin, Compensation, MachineSpecificBlocks, PersistentVariable, Position, Step, Stop, ToolLengthOffset,
    Units,
};

#[derive(Debug, Clone, Copy, Default)]
pub struct WriteOptions {
    /// Probing moves may be written, because nothing that follows depends on where they stop.
    pub probes: bool,
    pub units: Units,
    /// Write plain moves even for the cycles that the target has.
    pub expand_cycles: bool,
    /// The same for tapping. Without this, a tap that has no cycle is refused, because plain moves are not
    /// synchronised with the spindle.
    pub expand_taps: bool,
    /// Expand cutter compensation into the path, as a control of this style would.
    pub expand_compensation: Option<CompensationStyle>,
    /// The steps come from the same control, so codes with no known meaning can stay.
    pub same_control: bool,
    /// The rotary axes that the steps move.
    pub rotary: Axes,
    /// Record the source of each line, and every location of each change.
    pub maps_lines: bool,
}

/// The hole cycle that is in force.
#[derive(Debug, Clone)]
pub(super) struct HoleRun {
    pub initial: f64,
    pub axis: usize,
    /// The words that an identical hole does not have to repeat.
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

/// What the writer remembers about earlier lines, besides the modal state.
#[derive(Debug, Clone, Default)]
pub(super) struct WriterMemory {
    /// The groups whose mode in `Writer::state` can be relied on. Any other is stated when it is next needed.
    pub known_groups: Vec<Group>,
    pub is_feed_known: bool,
    /// There has been a pause since the coolant was last switched.
    pub has_paused_with_coolant: bool,
    pub position_set: bool,
    /// The taper and the count of starts of the last single-pass cycle.
    pub taper: f64,
    pub starts: u32,
    pub holes: Option<HoleRun>,
    /// Blocks may have been skipped, so whatever the source states is stated again.
    pub after_skip: bool,
    /// Whatever the source states is always stated again.
    pub restates: bool,
    /// The lathe cycle whose first block has been written already.
    pub kept_settings: Option<G>,
    /// The numbers under which each profile was written, by the source's numbers and the location of its first move.
    pub profiles: FxHashMap<([u32; 2], Option<SourceLocation>), [u32; 2]>,
}

/// The settings that must be written before the next move, because the control may have cancelled them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct PendingRestatements {
    pub(super) work_offset: bool,
    pub(super) coolant: bool,
    pub(super) turret: bool,
    pub(super) spindle: bool,
    pub(super) compensation: Option<Compensation>,
    /// The tool length that the next move in Z must have, if that has not been written yet.
    pub(super) length: Option<Option<ToolLengthOffset>>,
    /// The last work offset, turret position and thread pull-out that the program selected.
    pub(super) chosen_offset: Option<u32>,
    pub(super) chosen_turret: Option<(u32, u32)>,
    pub(super) chosen_pull_out: Option<bool>,
}

/// How the coordinates that are written differ from those that are meant.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Coordinates {
    /// The position that the control has after rounding, minus the position that was meant.
    pub residual: Position,
    /// Shifts of the origin that the target cannot make, which are added to its coordinates.
    pub folded: Position,
    /// The part of that which is a tool's length.
    pub folded_length: f64,
}

/// What comes before the first action: the program's number, its title and other comments.
#[derive(Clone, Default)]
pub(super) struct Heading {
    pub number: Option<(u32, BlockOrigin)>,
    pub comments: Vec<Step>,
}

/// What the writer has to tell its caller, besides the lines.
#[derive(Clone, Default)]
pub struct WriterLog {
    pub diagnostics: Diagnostics,
    pub changes: Changes,
    /// A local offset (G52) was added into the coordinates instead of being written as a code.
    pub has_folded_local_offset: bool,
    /// The source's machine-specific blocks that were expanded instead of kept. A port is refused if there are any.
    pub machine_specific: MachineSpecificBlocks,
    /// The persistent variables that the steps set and the lines do not.
    pub left_behind: Vec<(PersistentVariable, SourceLocation)>,
}

impl WriterLog {
    /// Adds what another writer has logged about other blocks.
    pub fn extend(&mut self, other: WriterLog) {
        self.diagnostics.extend(other.diagnostics.into_vec());
        self.changes.extend(&other.changes);
        self.has_folded_local_offset |= other.has_folded_local_offset;
    }
}

/// Turns steps into the lines of a program for one control.
#[derive(Clone)]
pub struct Writer<'a> {
    pub(super) dialect: &'a Dialect,
    pub options: WriteOptions,
    pub formatter: WordFormatter<'a>,
    /// The lowest code of each meaning.
    codes: Rc<[Option<Code>]>,
    /// The lines that have not been taken yet.
    pub lines: Vec<Line>,
    pub log: WriterLog,
    pub symbols: Symbols,
    pub(super) draft: Draft,
    pub(super) numbers: BlockNumbers,
    /// The block that is being written.
    pub(super) origin: BlockOrigin,
    /// This is `None` once the header has been written.
    pub(super) heading: Option<Heading>,
    pub(super) end: Stop,
    /// The state in which the lines so far leave the control.
    pub(super) state: ControlState,
    pub(super) memory: WriterMemory,
    pub(super) due: PendingRestatements,
    pub(super) coordinates: Coordinates,
    pub(super) offsets: Offsets,
    pub(super) compensator: Option<Compensator>,
}

impl<'a> Writer<'a> {
    /// `tables` holds the offsets and tool sizes that may be added into the coordinates.
    pub fn new(dialect: &'a Dialect, tables: OffsetTables, options: WriteOptions) -> Writer<'a> {
        let mut codes = vec![None; G::COUNT];
        for (code, meaning) in dialect.g.iter().rev() {
            codes[meaning.kind as usize] = Some(code);
        }
        let mut formatter = WordFormatter::new(dialect, options.units);
        formatter.keeps_thread_digits = options.same_control;
        Writer {
            dialect,
            options,
            formatter,
            codes: codes.into(),
            lines: Vec::new(),
            log: WriterLog { changes: Changes::new(options.maps_lines), ..WriterLog::default() },
            symbols: Symbols::default(),
            draft: Draft::default(),
            numbers: BlockNumbers::new(dialect),
            origin: BlockOrigin::default(),
            heading: Some(Heading::default()),
            end: Stop::End,
            state: ControlState::default(),
            memory: WriterMemory::default(),
            due: PendingRestatements::default(),
            coordinates: Coordinates::default(),
            offsets: Offsets::new(tables, Scenario::for_writing()),
            compensator: options.expand_compensation.map(Compensator::new),
        }
    }

    /// Prints and removes every line but the last, to which a comment may still be added.
    #[inline]
    pub fn print_finished_lines(&mut self, printer: &mut Printer) {
        let finished_count = self.lines.len().saturating_sub(1);
        for line in &self.lines[..finished_count] {
            printer.print(line);
        }
        self.lines.drain(..finished_count);
    }

    #[inline]
    pub fn note_change(&mut self, change: Change) {
        self.log.changes.add(change, self.origin.location);
    }

    pub fn report(&mut self, diagnostic: Box<Diagnostic>) {
        self.log.diagnostics.push(diagnostic.at(self.origin.location));
    }

    /// Reports a diagnostic, or only counts it if there is one of its kind already.
    pub fn report_once(&mut self, diagnostic: Box<Diagnostic>) {
        if !self.log.diagnostics.add_repeats(diagnostic.kind, 1) {
            self.report(diagnostic);
        }
    }

    /// Reports the error "the control cannot `what`".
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

    /// Adds the code of this meaning to the draft's modes. Returns whether the target has such a code.
    #[inline]
    pub(super) fn mode(&mut self, meaning: G) -> bool {
        if matches!(meaning.group(), Group::Plane | Group::Distance | Group::FeedMode | Group::Return) {
            self.draft.modes.retain(|(earlier, _)| earlier.group() != meaning.group());
        }
        self.draft.modes.extend(self.code_of(meaning).map(|code| (meaning, code)));
        self.has(meaning)
    }

    /// Selects a plane, a distance mode or a feed mode, unless it is known to be in force. Returns whether it was not.
    #[inline]
    pub(super) fn ensure_mode(&mut self, meaning: G) -> bool {
        let before = self.state.modal;
        self.state.modal.apply_code(meaning);
        let is_known = self.memory.known_groups.contains(&meaning.group());
        if is_known && self.state.modal == before {
            return false;
        }
        if !is_known {
            self.memory.known_groups.push(meaning.group());
        }
        self.mode(meaning);
        true
    }

    pub(super) fn forget_mode(&mut self, group: Group) {
        self.memory.known_groups.retain(|known| *known != group);
    }

    /// Makes the code of this meaning the draft's own code. Returns whether the target has such a code.
    #[inline]
    pub(super) fn command(&mut self, meaning: G) -> bool {
        self.draft.code = self.code_of(meaning);
        self.draft.form = Some(WordTableId::Of(meaning));
        self.has(meaning)
    }

    /// Whether a word that the source restates must be restated here too.
    #[inline]
    pub(super) fn restates(&self) -> bool {
        self.memory.after_skip || self.memory.restates || self.origin.skip_switch.is_some()
    }

    /// Adds the draft as a line, and clears it.
    #[inline]
    pub(super) fn line(&mut self, event: TemplateEvent) {
        if self.origin.skip_switch.is_some() {
            // A block that may be skipped cannot be relied on for its modes.
            let modes = &self.draft.modes;
            self.memory.known_groups.retain(|known| modes.iter().all(|(code, _)| code.group() != *known));
        }
        match self.draft.to_words(self.dialect, &self.formatter, &mut self.symbols) {
            Ok(words) => {
                let text = std::mem::take(&mut self.draft.text);
                let block = WordBlock { words, text, layout: BlockLayout::Template(event) };
                let takes_number = event != TemplateEvent::Header && !self.join_last_line();
                let number = if takes_number { self.numbers.take() } else { None };
                self.lines.push(Line { number, ..Line::new(Instruction::Block(block), self.origin) });
            }
            Err(diagnostic) => self.report(diagnostic),
        }
        self.draft.clear();
    }

    /// In a profile, a spindle or coolant code stays on the line of its block's move. Returns whether the next line
    /// continues the last one.
    #[inline]
    fn join_last_line(&mut self) -> bool {
        if self.numbers.is_in_profile()
            && let Some(Line { instruction: Instruction::Block(block), origin, comments, .. }) = self.lines.last_mut()
            && let BlockLayout::Template(event @ (TemplateEvent::Spindle | TemplateEvent::Coolant)) = block.layout
            && *origin == self.origin
            && comments.is_empty()
        {
            block.layout = BlockLayout::TemplateJoiningNext(event);
            return true;
        }
        false
    }

    /// Writes the modes that are still waiting for a move.
    #[inline]
    pub fn flush_modes(&mut self) {
        if !self.draft.modes.is_empty() {
            self.line(TemplateEvent::Other);
        }
    }
}
