//! The sequencer's state, and the reading of the next block.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::block_cache::BlockCache;
use super::call_stack::CallStack;
use super::coverage::{ReadCoverage, UnreadRange};
use super::cursor::{BlockExtent, Cursor, MAIN_FILE};
use super::jump_index::JumpIndex;
use super::source_files::SourceFiles;
use super::work_budget::WorkBudget;
use crate::diagnostic::{Diagnostic, SourceLocation};
use crate::dialect::Dialect;
use crate::gcode::{RawBlock, read_block};
use crate::interp::program::Program;

/// Identifies a loop. A macro that calls itself runs the same block at several depths, and each is a separate loop.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct LoopKey {
    pub block: Cursor,
    pub call_depth: usize,
}

/// What loops and branches need to remember between blocks.
#[derive(Default)]
pub struct LoopState {
    /// For each block that has jumped backwards, the count of changes at the time of its last jump.
    pub changes_at_last_jump: FxHashMap<LoopKey, u64>,
    /// For each of LinuxCNC's `repeat` loops, the number of passes that are left.
    pub remaining_passes: FxHashMap<LoopKey, u64>,
    /// The number of passes of `repeat` loops, plus the number of times that a loop has waited for an input. Both are
    /// progress, although no variable changes.
    pub progress_without_variables: u64,
    /// Whether the next block is the one that a GOTO jumped to.
    pub is_at_goto_target: bool,
    /// Whether the next `elseif` or `else` is reached because a condition was false. If it is reached from the end of a
    /// branch that ran, it jumps towards the `endif` instead.
    pub is_seeking_branch: bool,
}

/// What a run has shown about the program's flow of control.
#[derive(Default)]
pub struct FlowHistory {
    /// The first block that calls, jumps or loops.
    pub first_jump: Option<SourceLocation>,
    /// Whether a statement that can choose between blocks has run, such as an IF or a calculated GOTO.
    pub has_branched: bool,
    /// The location of each condition, with each result that it has had.
    pub branch_outcomes: BTreeSet<(SourceLocation, bool)>,
}

/// How far the run has got through the program, which decides the meaning of a `%`, an O number, or a code such as M99
/// that repeats the program.
#[derive(Default)]
pub struct ProgramPhase {
    /// Whether the running program or subprogram has executed anything. After that, a `%` or an O number marks its end
    /// and not its start.
    pub has_begun: bool,
    /// Whether the text started with `%`.
    pub has_opening_tape_mark: bool,
    /// Whether the main program has been started again from the top.
    pub is_second_pass: bool,
}

/// Tracks the position of a run in the text of a program and its subprograms.
pub struct Sequencer<'a> {
    pub(super) dialect: &'a Dialect,
    pub sources: SourceFiles<'a>,
    /// The block that is running.
    pub(super) current: Cursor,
    /// The block that runs next. Jumps and calls work by changing it.
    pub(super) next: Cursor,
    pub(super) stack: CallStack,
    pub(super) loops: LoopState,
    pub(super) phase: ProgramPhase,
    pub history: FlowHistory,
    pub work: WorkBudget,
    cache: BlockCache,
    coverage: ReadCoverage,
}

impl<'a> Sequencer<'a> {
    /// Subprogram files are looked for beside the program, and then in `subprogram_folders`.
    pub fn new(dialect: &'a Dialect, program: &'a Program, subprogram_folders: &[PathBuf]) -> Sequencer<'a> {
        Sequencer {
            dialect,
            sources: SourceFiles::new(program, subprogram_folders),
            current: Cursor::start_of_file(MAIN_FILE),
            next: Cursor::start_of_file(MAIN_FILE),
            stack: CallStack::default(),
            loops: LoopState::default(),
            phase: ProgramPhase::default(),
            history: FlowHistory::default(),
            work: WorkBudget::new(),
            cache: BlockCache::default(),
            coverage: ReadCoverage::new(),
        }
    }

    /// The location of the block that was read last.
    #[inline]
    pub fn location(&self) -> SourceLocation {
        self.current.location
    }

    /// The start of the block that was read last.
    #[inline]
    pub fn current_block(&self) -> Cursor {
        self.current
    }

    /// The start of the block that will be read next.
    #[inline]
    pub fn next_block(&self) -> Cursor {
        self.next
    }

    pub fn set_next_block(&mut self, block: Cursor) {
        self.next = block;
    }

    #[inline]
    pub fn is_at_end_of_file(&self) -> bool {
        self.next.offset >= self.sources.get(self.next.location.file).text.len()
    }

    /// Whether the running program or subprogram has executed anything yet.
    pub fn has_begun(&self) -> bool {
        self.phase.has_begun
    }

    #[inline]
    pub fn mark_as_begun(&mut self) {
        self.phase.has_begun = true;
    }

    /// Moves on to the next block. Returns the block if it is in the cache; otherwise it is parsed into `buffer`.
    #[inline]
    pub fn read_next_block(&mut self, buffer: &mut RawBlock) -> Result<Option<Rc<RawBlock>>, Box<Diagnostic>> {
        self.current = self.next;
        if self.cache.has_passed(self.current) {
            return self.read_repeated_block(buffer);
        }
        let text = &self.sources.get(self.current.location.file).text;
        let (next_offset, outcome) = read_block(text, self.current.offset, &self.dialect.syntax, buffer);
        self.next = self.current.advanced_to(next_offset, text);
        self.coverage.record_block(self.current, self.next);
        self.cache.set_furthest(self.next);
        outcome?;
        Ok(None)
    }

    /// Whether a loop or a call has come back to the next block.
    #[inline]
    pub fn has_read_next_block_before(&self) -> bool {
        self.cache.has_passed(self.next)
    }

    /// Moves on past the blocks from the next one up to `last`, which the caller has read and run itself. Each must have
    /// words and no block skip mark, and must not have been read before.
    pub fn pass_blocks(&mut self, last: BlockExtent) {
        self.coverage.record_block(self.next, last.end);
        self.current = last.start;
        self.next = last.end;
        self.cache.set_furthest(last.end);
        self.loops.is_at_goto_target = false;
        self.mark_as_begun();
    }

    /// Does the work of `read_next_block` for a block that a loop or a call has come back to.
    #[inline(never)]
    fn read_repeated_block(&mut self, buffer: &mut RawBlock) -> Result<Option<Rc<RawBlock>>, Box<Diagnostic>> {
        let start = self.current;
        let text = &self.sources.get(start.location.file).text;
        let (next_offset, outcome) = match self.cache.get(start) {
            Some(cached) => (cached.next_offset, Ok(Some(cached.block))),
            None => {
                let (next_offset, outcome) = read_block(text, start.offset, &self.dialect.syntax, buffer);
                if outcome.is_ok() {
                    self.cache.insert(start, buffer, next_offset);
                }
                (next_offset, outcome.map(|()| None))
            }
        };
        self.next = start.advanced_to(next_offset, text);
        self.coverage.record_block(start, self.next);
        self.work.spend_on_repeated_block(next_offset - start.offset);
        outcome
    }

    /// The jump index of the file that holds this block.
    pub(super) fn jump_index_at(&self, block: Cursor) -> Rc<JumpIndex> {
        self.sources.jump_index(block.location.file, &self.dialect.syntax)
    }

    /// The parts of the main file that have not been read.
    pub fn unread_ranges(&self) -> Vec<UnreadRange> {
        self.coverage.unread_ranges(self.sources.get(MAIN_FILE).text.len())
    }

    /// Goes back to the top of the main program and returns true, unless that has been done before or a call is
    /// running.
    pub fn try_start_second_pass(&mut self) -> bool {
        if self.stack.depth() > 0 || self.phase.is_second_pass {
            return false;
        }
        tracing::debug!(line = self.current.location.line, "the program repeats, so a second pass is run");
        self.phase.is_second_pass = true;
        self.phase.has_begun = false;
        self.next = Cursor::start_of_file(MAIN_FILE);
        true
    }

    /// The switch that can skip the current block, given the switch that is written on it. Call this once per block.
    ///
    /// The written switch has no effect on a control without block skip. Some controls also ignore it on the block that
    /// a GOTO jumps to.
    #[inline]
    pub fn effective_skip_switch(&mut self, written_switch: Option<u8>) -> Option<u8> {
        let is_goto_target = std::mem::take(&mut self.loops.is_at_goto_target);
        let switch = written_switch?;
        let rules = &self.dialect.rules;
        if !rules.blocks.block_skip || (is_goto_target && rules.macros.jump_overrides_block_skip) {
            return None;
        }
        Some(switch)
    }

    /// The switch that would have skipped the call that is running.
    #[inline]
    pub fn skip_switch_of_caller(&self) -> Option<u8> {
        self.stack.frames.last()?.skip_switch
    }
}
