//! The sequencer's state, and the reading of the next block.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::coverage::{Coverage, UnreadRange};
use super::cursor::Cursor;
use super::sources::SourceFiles;
use super::stack::Stack;
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, error};
use crate::dialect::Dialect;
use crate::gcode::{RawBlock, read_block};
use crate::interp::program::Program;

/// How much work loops, calls and cycles may add to reading each block once.
const MOST_REPEATED_WORK: u64 = 10_000_000;
const MOST_KEPT_BLOCKS: usize = 5000;
/// So many bytes of a block count as much work as a whole block.
const BYTES_PER_WORK: usize = 64;

/// What loops and branches remember from block to block.
#[derive(Default)]
pub struct Loops {
    /// For each block that jumped back, at each depth of calls, the count of changes when it last did.
    pub jumps_back: FxHashMap<(Cursor, usize), u64>,
    /// How many more rounds each REPEAT has.
    pub rounds: FxHashMap<(Cursor, usize), u64>,
    /// Counts the rounds and the waits, which are progress though no variable changes.
    pub turns: u64,
    /// The next block is the one that a GOTO named.
    pub landed: bool,
    /// The block that a failed test leads to must be tested in turn, and not passed over.
    pub testing: bool,
}

/// What spares a loop the reading of its blocks, and bounds its work.
#[derive(Default)]
struct Repeats {
    /// For each file, how far it has been read.
    read_to: Vec<usize>,
    /// Blocks that have run more than once, each with where the next starts.
    kept: FxHashMap<Cursor, (Rc<RawBlock>, usize)>,
    work: u64,
}

pub struct Sequencer<'a> {
    pub(super) dialect: &'a Dialect,
    pub sources: SourceFiles<'a>,
    /// The block that is running, and the next one.
    pub(super) here: Cursor,
    pub(super) next: Cursor,
    pub(super) stack: Stack,
    pub(super) loops: Loops,
    repeats: Repeats,
    /// The running program has done something, so its own number lies behind.
    pub begun: bool,
    /// The file began with `%`, so another ends the program.
    pub(super) taped: bool,
    /// The first block that calls or jumps.
    pub first_jump: Option<SourceLocation>,
    /// A condition has decided which blocks run.
    pub has_branched: bool,
    /// The ways that conditions have gone.
    pub branch_outcomes: BTreeSet<(SourceLocation, bool)>,
    pub most_work: u64,
    coverage: Coverage,
    is_second_pass: bool,
}

impl<'a> Sequencer<'a> {
    pub fn new(dialect: &'a Dialect, program: &'a Program, folders: &[PathBuf]) -> Sequencer<'a> {
        Sequencer {
            dialect,
            sources: SourceFiles::new(program, folders),
            here: Cursor::start_of_file(0),
            next: Cursor::start_of_file(0),
            stack: Stack::default(),
            loops: Loops::default(),
            repeats: Repeats::default(),
            begun: false,
            taped: false,
            first_jump: None,
            has_branched: false,
            coverage: Coverage::new(),
            branch_outcomes: BTreeSet::new(),
            most_work: MOST_REPEATED_WORK,

            is_second_pass: false,
        }
    }

    #[inline]
    pub fn location(&self) -> SourceLocation {
        self.here.location
    }

    /// Where the block that was read last starts, and where the next does.
    #[inline]
    pub fn extent(&self) -> [Cursor; 2] {
        [self.here, self.next]
    }

    pub fn go_on_from(&mut self, block: Cursor) {
        self.next = block;
    }

    pub fn next_line(&self) -> u32 {
        self.next.location.line
    }

    #[inline]
    pub fn is_at_end_of_file(&self) -> bool {
        self.next.offset >= self.sources.get(self.next.location.file).text.len()
    }

    /// Moves on to the next block. It is read into `fresh`, unless it is given back as it was read before.
    #[inline]
    pub fn read(&mut self, fresh: &mut RawBlock) -> Result<Option<Rc<RawBlock>>, Box<Diagnostic>> {
        self.here = self.next;
        self.coverage.enter(self.here);
        let file = self.here.location.file as usize;
        if self.repeats.read_to.len() <= file {
            self.repeats.read_to.resize(file + 1, 0);
        }
        if self.here.offset < self.repeats.read_to[file] {
            return self.read_again(fresh);
        }
        let text = &self.sources.get(file as u32).text;
        let (next, outcome) = read_block(text, self.here.offset, &self.dialect.syntax, fresh);
        self.next = self.here.advanced(text, next);
        self.coverage.reach(self.next);
        self.repeats.read_to[file] = next;
        outcome.map(|()| None)
    }

    #[inline(never)]
    fn read_again(&mut self, fresh: &mut RawBlock) -> Result<Option<Rc<RawBlock>>, Box<Diagnostic>> {
        let (here, kept) = (self.here, &mut self.repeats.kept);
        let text = &self.sources.get(here.location.file).text;
        let (next, outcome) = match kept.get(&here) {
            Some((block, next)) => (*next, Ok(Some(block.clone()))),
            None => {
                let (next, outcome) = read_block(text, here.offset, &self.dialect.syntax, fresh);
                if outcome.is_ok() && kept.len() < MOST_KEPT_BLOCKS {
                    kept.insert(here, (Rc::new(fresh.clone()), next));
                }
                (next, outcome.map(|()| None))
            }
        };
        self.next = here.advanced(text, next);
        self.coverage.reach(self.next);
        self.spend(1 + ((next - here.offset) / BYTES_PER_WORK) as u64);
        outcome
    }

    /// The stretches of the main file that have not been read.
    pub fn unread_ranges(&self) -> Vec<UnreadRange> {
        self.coverage.gaps(self.sources.get(0).text.len())
    }

    /// Goes back to the top of the main program, unless it has done so before.
    pub fn start_again(&mut self) -> bool {
        let is_due = self.depth() == 0 && !std::mem::replace(&mut self.is_second_pass, true);
        if is_due {
            self.next = Cursor::start_of_file(0);
            self.begun = false;
        }
        is_due
    }

    pub fn work(&self) -> u64 {
        self.repeats.work
    }

    pub fn spend(&mut self, work: u64) {
        self.repeats.work = self.repeats.work.saturating_add(work);
    }

    #[inline]
    pub fn check_work(&self) -> Result<(), Box<Diagnostic>> {
        if self.repeats.work <= self.most_work {
            return Ok(());
        }
        let fact = format!("loops, calls and cycles come to more than {} blocks", self.most_work);
        Err(error(DiagnosticCode::Limit, fact).hint("look for a loop that never ends, or a tiny peck or depth of cut"))
    }

    /// The switch that can skip the block that was read last, given its own mark.
    #[inline]
    pub fn own_switch(&mut self, mark: Option<u8>) -> Option<u8> {
        let landed = std::mem::take(&mut self.loops.landed);
        let rules = &self.dialect.rules;
        mark.filter(|_| rules.blocks.block_skip && !(landed && rules.macros.jump_defeats_skip))
    }

    /// The switch that would have skipped the call that led here.
    #[inline]
    pub fn callers_switch(&self) -> Option<u8> {
        self.stack.frames.last()?.skip
    }
}
