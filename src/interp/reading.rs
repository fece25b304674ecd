//! One block as a run met it: its text, its words with their values, and what they say.

use std::rc::Rc;

use super::sequencer::Cursor;
use crate::block::Block;
use crate::gcode::{RawBlock, Word};
use crate::toolpath::BlockOrigin;

/// The room in which a block is evaluated and decoded.
#[derive(Clone, Default)]
pub(super) struct Workspace<'a> {
    pub words: Vec<Word>,
    pub block: Block<'a>,
}

/// It is filled again for each block, so that none needs an allocation.
#[derive(Clone, Default)]
pub struct InterpretedBlock<'a> {
    pub(super) fresh: RawBlock,
    /// The block as it was read before, when it has run more than once.
    pub(super) kept: Option<Rc<RawBlock>>,
    pub(super) workspace: Workspace<'a>,
    pub origin: BlockOrigin,
    /// Where the block starts, and where the next in the text does.
    pub start: Cursor,
    pub end: Cursor,
    /// How many calls were running.
    pub call_depth: usize,
}

impl<'a> InterpretedBlock<'a> {
    #[inline]
    pub fn raw(&self) -> &RawBlock {
        self.kept.as_deref().unwrap_or(&self.fresh)
    }

    /// With their values. A word whose variable is vacant is not among them.
    #[inline]
    pub fn words(&self) -> &[Word] {
        if self.raw().has_extra_parts() { &self.workspace.words } else { &self.raw().words }
    }

    /// What its words say, if it has any.
    #[inline]
    pub fn block(&self) -> Option<&Block<'a>> {
        (!self.words().is_empty()).then_some(&self.workspace.block)
    }
}
