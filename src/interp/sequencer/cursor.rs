//! A place in a program's text.

use crate::diagnostic::SourceLocation;

/// A place to read on from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cursor {
    pub offset: usize,
    pub location: SourceLocation,
}

impl Cursor {
    pub fn start_of_file(file: u32) -> Cursor {
        Cursor { offset: 0, location: SourceLocation { file, line: 1 } }
    }

    /// The cursor at `next`, where the block after this one starts.
    #[inline]
    pub fn advanced(self, text: &[u8], next: usize) -> Cursor {
        let new_line = next > self.offset && text[next - 1] == b'\n';
        Cursor {
            offset: next,
            location: SourceLocation { line: self.location.line + u32::from(new_line), ..self.location },
        }
    }
}
