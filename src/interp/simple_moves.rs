//! The short route through the interpreter, for a series of *simple moves*. Those are blocks that are only a rapid, a
//! line or an arc in X, Y and Z, with plain numbers, and they make up nearly all of a long program.
//!
//! The route is only an optimisation. It gives the same moves as `block_runner`, and never a diagnostic: each stage
//! declines a block that needs anything more, and `block_runner` then reads that block from its start.
//! `verify/tests.rs` runs programs with and without the route, and compares the results.

use std::ops::ControlFlow;

use super::interpreter::Interpreter;
use super::sequencer::{BlockExtent, Cursor, MAIN_FILE};
use crate::block::{SimpleMove, SimpleMoveDecoder};
use crate::diagnostic::{Diagnostics, SourceLocation};
use crate::gcode::{Word, read_simple_line};
use crate::toolpath::{BlockOrigin, Move};

/// Where a simple move is in the text, with its N number.
#[derive(Clone, Copy)]
pub struct SimpleLinePlace {
    extent: BlockExtent,
    number: Option<u32>,
}

impl SimpleLinePlace {
    /// The origin of the move's step. `skip_switch` is the switch that would have skipped the call that is running.
    #[inline(always)]
    pub fn origin(&self, skip_switch: Option<u8>) -> BlockOrigin {
        BlockOrigin { location: self.extent.start.location, number: self.number, skip_switch, plan_item: None }
    }
}

/// A simple move that has been read and decoded. It depends only on the text, the dialect and the modal state.
#[derive(Clone, Copy)]
pub struct SimpleBlock {
    pub place: SimpleLinePlace,
    pub decoded: SimpleMove,
}

/// Receives a series of simple moves. `text` is that of the file which the block is in.
pub trait SimpleMoveVisitor {
    #[inline(always)]
    fn accepts_word(&mut self, _word: &Word, _text: &[u8]) -> bool {
        true
    }

    #[inline(always)]
    fn accepts_move(&self, _movement: &Move, _text: &[u8]) -> bool {
        true
    }

    fn visit(
        &mut self,
        block: &SimpleBlock,
        origin: BlockOrigin,
        movement: &Move,
        diagnostics: &mut Diagnostics,
    ) -> ControlFlow<()>;
}

impl<F: FnMut(&SimpleBlock, BlockOrigin, &Move, &mut Diagnostics) -> ControlFlow<()>> SimpleMoveVisitor for F {
    #[inline(always)]
    fn visit(
        &mut self,
        block: &SimpleBlock,
        origin: BlockOrigin,
        movement: &Move,
        diagnostics: &mut Diagnostics,
    ) -> ControlFlow<()> {
        self(block, origin, movement, diagnostics)
    }
}

impl Interpreter<'_> {
    /// Runs blocks for as long as they are simple moves, or until `visit` breaks. Returns whether any block ran.
    ///
    /// `visit` receives each block, the origin and the move of its only step, and the run's diagnostics. `last_block`
    /// and `steps` do not describe these blocks.
    #[inline(always)]
    pub fn run_simple_moves(
        &mut self,
        mut visit: impl FnMut(&SimpleBlock, BlockOrigin, &Move, &mut Diagnostics) -> ControlFlow<()>,
    ) -> bool {
        self.visit_simple_moves(&mut visit)
    }

    /// The same as `run_simple_moves`, for a visitor that can decline a block before it runs.
    #[inline(always)]
    pub fn visit_simple_moves(&mut self, visitor: &mut impl SimpleMoveVisitor) -> bool {
        if !self.simple_move_attempts.is_due() || !self.accepts_simple_moves() {
            return false;
        }
        let mut start = self.sequencer.next_block();
        let text = self.sequencer.sources.get(start.location.file).text.as_slice();
        let skip_switch = self.sequencer.skip_switch_of_caller();
        let mut last_place = None;
        while let Some(block) = self.read_simple_block(text, start, visitor)
            && let Some(movement) =
                self.executor.run_simple_move(&block.decoded, |movement| visitor.accepts_move(movement, text))
        {
            last_place = Some(block.place);
            start = block.place.extent.end;
            if visitor.visit(&block, block.place.origin(skip_switch), &movement, &mut self.diagnostics).is_break() {
                break;
            }
        }
        self.simple_move_attempts.record(last_place.is_some());
        let Some(last_place) = last_place else { return false };
        self.pass_simple_moves(last_place);
        true
    }

    /// Moves on past a series of simple moves that the executor has run, of which the last is at `last_place`.
    pub fn pass_simple_moves(&mut self, last_place: SimpleLinePlace) {
        self.sequencer.pass_blocks(last_place.extent);
        self.executor.output.origin = last_place.origin(self.sequencer.skip_switch_of_caller());
    }

    /// Whether this run and another of the same program would both run the same block next.
    pub fn is_level_with(&self, other: &Interpreter) -> bool {
        let next = self.sequencer.next_block();
        // Each run numbers the subprogram files in the order in which it opened them.
        let file = next.location.file;
        !self.has_ended
            && next == other.sequencer.next_block()
            && (file == MAIN_FILE || self.sequencer.sources.get(file).name == other.sequencer.sources.get(file).name)
    }

    /// Whether this run can take the simple blocks that `leader` reads next, instead of reading them itself.
    /// The runs must be in the same dialect, and level with each other.
    pub fn can_follow(&self, leader: &Interpreter) -> bool {
        self.executor.modal == leader.executor.modal && self.accepts_simple_moves()
    }

    /// Whether the next block can take the short route if it is a simple move. No simple move changes the answer.
    fn accepts_simple_moves(&self) -> bool {
        self.batches_simple_moves
            && !self.has_ended
            && !self.keeps_comments
            && !self.sequencer.has_read_next_block_before()
            && !self.sequencer.has_modal_call()
            && self.executor.accepts_simple_moves()
            && !self.machine.macros.keys().any(|code| code.starts_with('G'))
    }

    /// Reads the block at `start` in `text`. Returns `None` if it is not a simple move.
    #[inline(always)]
    fn read_simple_block(
        &self,
        text: &[u8],
        start: Cursor,
        visitor: &mut impl SimpleMoveVisitor,
    ) -> Option<SimpleBlock> {
        let mut decoder = SimpleMoveDecoder::new(self.dialect, &self.executor.modal);
        let line = read_simple_line(text, start.offset, &self.dialect.syntax, |word| {
            if visitor.accepts_word(word, text) { decoder.add_word(word) } else { None }
        })?;
        let decoded = decoder.finish(&self.basic_motion_codes)?;
        let next_line = SourceLocation { line: start.location.line + 1, ..start.location };
        let extent = BlockExtent { start, end: Cursor { offset: line.next_start, location: next_line } };
        Some(SimpleBlock { place: SimpleLinePlace { extent, number: line.number }, decoded })
    }
}
