//! Records which parts of the main file a run has read, so that blocks which never run can be reported.

use std::collections::BTreeMap;
use std::ops::Range;

use super::cursor::{Cursor, MAIN_FILE};

/// A part of the main file that a run never read.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct UnreadRange {
    pub bytes: Range<usize>,
    pub first_line: u32,
}

/// The ranges of the text that have been read. A range is a series of blocks with no jump between them.
pub struct ReadCoverage {
    /// The finished ranges in the main file: the offset at which each starts, and the cursor at its end.
    finished_ranges: BTreeMap<usize, Cursor>,
    /// The start of the range that is being read now, which can be in any file.
    current_start: Cursor,
    current_end: Cursor,
}

impl ReadCoverage {
    pub fn new() -> ReadCoverage {
        let start = Cursor::start_of_file(MAIN_FILE);
        ReadCoverage { finished_ranges: BTreeMap::new(), current_start: start, current_end: start }
    }

    /// Records that the block from `start` to `end` has been read.
    #[inline]
    pub fn record_block(&mut self, start: Cursor, end: Cursor) {
        if start != self.current_end {
            self.begin_range(start);
        }
        self.current_end = end;
    }

    #[inline(never)]
    fn begin_range(&mut self, start: Cursor) {
        if self.current_start.location.file == MAIN_FILE {
            let furthest_end = self.finished_ranges.entry(self.current_start.offset).or_insert(self.current_end);
            *furthest_end = self.current_end.max(*furthest_end);
        }
        self.current_start = start;
    }

    /// The parts of the main file, which is `file_length` bytes long, that are in no range.
    pub fn unread_ranges(&self, file_length: usize) -> Vec<UnreadRange> {
        let mut read_ranges: Vec<(usize, Cursor)> =
            self.finished_ranges.iter().map(|(&start, &end)| (start, end)).collect();
        if self.current_start.location.file == MAIN_FILE {
            read_ranges.push((self.current_start.offset, self.current_end));
        }
        read_ranges.sort_unstable();

        let mut unread = Vec::new();
        let mut read_up_to = Cursor::start_of_file(MAIN_FILE);
        for (start, end) in read_ranges {
            if start > read_up_to.offset {
                unread.push(UnreadRange { bytes: read_up_to.offset..start, first_line: read_up_to.location.line });
            }
            read_up_to = read_up_to.max(end);
        }
        if file_length > read_up_to.offset {
            unread.push(UnreadRange { bytes: read_up_to.offset..file_length, first_line: read_up_to.location.line });
        }
        unread
    }
}
