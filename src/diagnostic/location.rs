//! Locations in the input files: lines, and ranges of bytes.

use std::ops::Range;

/// A line in one of the files that a run has opened.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SourceLocation {
    /// The file's index. File 0 is the main input, and the others are subprograms.
    pub file: u32,
    /// The line number, counted from 1. Line 0 means that there is no line, as for a block that ncport added.
    pub line: u32,
}

impl SourceLocation {
    /// A line of the main input.
    pub fn line(line: u32) -> SourceLocation {
        SourceLocation { file: 0, line }
    }
}

/// A range of bytes in a file, such as one word of a block. `end` is exclusive.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// Inputs are limited to 1 GiB, so their offsets fit in a `u32`.
    pub fn new(start: usize, end: usize) -> Span {
        Span { start: start as u32, end: end as u32 }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}
