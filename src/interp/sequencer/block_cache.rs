//! Keeps the blocks that run more than once, so that a loop does not parse them on every pass.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::cursor::Cursor;
use crate::gcode::RawBlock;

/// The limit on the size of the cache, which keeps a run's memory independent of the program's length.
const MAX_CACHED_BLOCKS: usize = 5000;

#[derive(Clone)]
pub struct CachedBlock {
    pub block: Rc<RawBlock>,
    /// The byte offset at which the following block starts.
    pub next_offset: usize,
}

#[derive(Default)]
pub struct BlockCache {
    /// For each file, the furthest byte offset that has been read.
    furthest_offsets: Vec<usize>,
    blocks: FxHashMap<Cursor, CachedBlock>,
}

impl BlockCache {
    /// Whether the run has already gone past this block, so that reading it now is the result of a loop or a call.
    #[inline]
    pub fn has_passed(&self, block: Cursor) -> bool {
        self.furthest_offsets.get(block.location.file as usize).is_some_and(|&furthest| block.offset < furthest)
    }

    /// Records that a file has been read up to this cursor, which is further than before.
    #[inline]
    pub fn set_furthest(&mut self, cursor: Cursor) {
        let file = cursor.location.file as usize;
        if self.furthest_offsets.len() <= file {
            self.furthest_offsets.resize(file + 1, 0);
        }
        self.furthest_offsets[file] = cursor.offset;
    }

    pub fn get(&self, start: Cursor) -> Option<CachedBlock> {
        self.blocks.get(&start).cloned()
    }

    /// Keeps a copy of the block, unless the cache is full.
    pub fn insert(&mut self, start: Cursor, block: &RawBlock, next_offset: usize) {
        if self.blocks.len() < MAX_CACHED_BLOCKS {
            self.blocks.insert(start, CachedBlock { block: Rc::new(block.clone()), next_offset });
        }
    }
}
