//! A place in a program's text.

use crate::diagnostic::SourceLocation;

/// A place to read on from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cursor {
    pub at: usize,
    pub place: SourceLocation,
}

impl Cursor {
    pub fn top(file: u32) -> Cursor {
        Cursor { at: 0, place: SourceLocation { file, line: 1 } }
    }

    /// The cursor at `next`, where the block after this one starts.
    #[inline]
    pub fn advanced(self, text: &[u8], next: usize) -> Cursor {
        let new_line = next > self.at && text[next - 1] == b'\n';
        Cursor { at: next, place: SourceLocation { line: self.place.line + u32::from(new_line), ..self.place } }
    }
}
