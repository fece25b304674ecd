//! Positions in the text of a program.

use crate::diagnostic::SourceLocation;

/// The position at which a block starts. Within one file, cursors are ordered as the text is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cursor {
    /// The byte offset in the file.
    pub offset: usize,
    pub location: SourceLocation,
}

impl Cursor {
    pub fn start_of_file(file: u32) -> Cursor {
        Cursor { offset: 0, location: SourceLocation { file, line: 1 } }
    }

    /// The cursor of the following block, which starts at `next_offset` in `text`.
    /// That block is on the same line if this one ends with `;`.
    #[inline]
    pub fn advanced_to(self, next_offset: usize, text: &[u8]) -> Cursor {
        let starts_new_line = next_offset > self.offset && text[next_offset - 1] == b'\n';
        let line = if starts_new_line { self.location.line + 1 } else { self.location.line };
        Cursor { offset: next_offset, location: SourceLocation { file: self.location.file, line } }
    }
}

/// The part of the text that one block occupies.
#[derive(Debug, Clone, Copy)]
pub struct BlockExtent {
    pub start: Cursor,
    /// The start of the following block.
    pub end: Cursor,
}

/// The file number of the main program. Subprogram files are numbered from 1.
pub const MAIN_FILE: u32 = 0;
