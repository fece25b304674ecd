//! Which parts of the main file a run has read.

use std::collections::BTreeMap;
use std::ops::Range;

use super::cursor::Cursor;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct UnreadRange {
    pub bytes: Range<usize>,
    pub first_line: u32,
}

pub struct Coverage {
    /// The runs of blocks that were read with no jump between them: from their start, to the cursor behind them.
    runs: BTreeMap<usize, Cursor>,
    start: Cursor,
    end: Cursor,
}

impl Coverage {
    pub fn new() -> Coverage {
        Coverage { runs: BTreeMap::new(), start: Cursor::start_of_file(0), end: Cursor::start_of_file(0) }
    }

    #[inline]
    pub fn enter(&mut self, block: Cursor) {
        if block != self.end {
            self.jump(block);
        }
    }

    #[inline]
    pub fn reach(&mut self, next: Cursor) {
        self.end = next;
    }

    #[inline(never)]
    fn jump(&mut self, block: Cursor) {
        if self.start.location.file == 0 {
            let end = self.runs.entry(self.start.offset).or_insert(self.end);
            *end = self.end.max(*end);
        }
        self.start = block;
    }

    pub fn gaps(&self, length: usize) -> Vec<UnreadRange> {
        let open = Some((self.start.offset, self.end)).filter(|_| self.start.location.file == 0);
        let mut runs: Vec<(usize, Cursor)> = self.runs.iter().map(|(start, end)| (*start, *end)).chain(open).collect();
        runs.sort_unstable();
        let (mut gaps, mut reached) = (Vec::new(), Cursor::start_of_file(0));
        for (start, end) in runs.into_iter().chain([(length, reached)]) {
            if start > reached.offset {
                gaps.push(UnreadRange { bytes: reached.offset..start, first_line: reached.location.line });
            }
            reached = reached.max(end);
        }
        gaps
    }
}
