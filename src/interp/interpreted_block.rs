//! The record of one block that a run has read: as it was parsed, as it was evaluated, and as it was decoded.

use std::rc::Rc;

use super::sequencer::Cursor;
use crate::block::Block;
use crate::gcode::{RawBlock, Word};
use crate::toolpath::BlockOrigin;

/// The buffers into which a block is evaluated and decoded.
#[derive(Clone, Default)]
pub(super) struct BlockBuffers<'a> {
    /// This is filled only if the block has more than plain words.
    pub evaluated_words: Vec<Word>,
    pub decoded: Block<'a>,
}

/// A block at each stage of a run. The interpreter reuses one value for every block, to avoid allocating.
#[derive(Clone, Default)]
pub struct InterpretedBlock<'a> {
    /// The buffer into which the block is parsed. It is out of date if the block came from the cache.
    pub(super) parsed: RawBlock,
    /// The block from the sequencer's cache, if it has run before.
    pub(super) cached: Option<Rc<RawBlock>>,
    pub(super) buffers: BlockBuffers<'a>,
    /// The origin of the block's steps. If block skip left the block out, this is still that of an earlier block.
    pub origin: BlockOrigin,
    pub start: Cursor,
    /// The start of the following block in the text, which need not be the block that runs next.
    pub end: Cursor,
    /// The number of calls that were running when the block was read.
    pub call_depth: usize,
}

impl<'a> InterpretedBlock<'a> {
    /// The block as it was written.
    #[inline]
    pub fn raw(&self) -> &RawBlock {
        self.cached.as_deref().unwrap_or(&self.parsed)
    }

    /// The words, with their expressions evaluated. A word whose value was vacant is left out.
    #[inline]
    pub fn words(&self) -> &[Word] {
        if self.raw().has_extra_parts() { &self.buffers.evaluated_words } else { &self.raw().words }
    }

    /// The decoded block, or `None` if it has no words.
    #[inline]
    pub fn block(&self) -> Option<&Block<'a>> {
        if self.words().is_empty() { None } else { Some(&self.buffers.decoded) }
    }
}
