//! Reads the characters of a block one at a time.
//!
//! Spaces, comments and letter case have no meaning in G-code, so `peek` hides them from the parser.

use super::look_alikes::read_look_alike;
use super::operators::is_missing_from_manual;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Span, error, warning};
use crate::dialect::Syntax;

const MAX_UTF8_BYTES: usize = 4;

/// A position in a program's text, with what has been collected from the current block so far.
pub struct Scanner<'a> {
    /// The text of the whole program.
    pub text: &'a [u8],
    /// The byte offset of the next character to read.
    pub offset: usize,
    pub syntax: &'a Syntax,
    /// The spans of the comments that have been skipped.
    pub comments: Vec<Span>,
    /// The first error in a comment. It is stored here so that `peek`, which skips comments, cannot fail.
    pub comment_error: Option<Box<Diagnostic>>,
    /// The problems found so far that do not stop the parsing.
    pub diagnostics: Vec<Box<Diagnostic>>,
    /// The offset just after the last character of code that was consumed. Unlike `offset`, it is never past a space, a
    /// comment or the text that `read_until` reads.
    pub consumed_end: usize,
    /// The length in bytes of the character that `peek` last returned.
    peeked_width: usize,
    /// The number of brackets that are open in the current expression.
    pub open_brackets: u32,
}

/// A state that the scanner can go back to after looking ahead.
pub struct ScannerCheckpoint {
    offset: usize,
    consumed_end: usize,
    comment_count: usize,
    diagnostic_count: usize,
}

impl<'a> Scanner<'a> {
    /// Starts scanning at `offset`. `comments` is an empty vector, passed in so that its allocation can be reused.
    pub fn new(text: &'a [u8], offset: usize, syntax: &'a Syntax, comments: Vec<Span>) -> Scanner<'a> {
        Scanner {
            text,
            offset,
            syntax,
            comments,
            comment_error: None,
            diagnostics: Vec::new(),
            consumed_end: offset,
            peeked_width: 1,
            open_brackets: 0,
        }
    }

    /// The offset of the current line's `\n`, or the end of the text.
    pub fn line_end(&self) -> usize {
        match memchr::memchr(b'\n', &self.text[self.offset..]) {
            Some(distance) => self.offset + distance,
            None => self.text.len(),
        }
    }

    /// The character at an offset, and its length in bytes. A Unicode look-alike, such as `Ｇ`, is returned as the ASCII
    /// character that it resembles, and the end of the text as `\n`.
    pub fn character_at(&self, offset: usize) -> (u8, usize) {
        match self.text.get(offset) {
            Some(&byte) if byte.is_ascii() => (byte, 1),
            Some(&byte) => read_look_alike(&self.text[offset..]).unwrap_or((byte, 1)),
            None => (b'\n', 0),
        }
    }

    /// Skips spaces and comments, and returns the next character in upper case without consuming it.
    #[inline(always)]
    pub fn peek(&mut self) -> u8 {
        loop {
            match self.text.get(self.offset) {
                Some(&byte @ (b'A'..=b'Z' | b'0'..=b'9' | b'.' | b'-' | b'\n')) => {
                    self.peeked_width = 1;
                    return byte;
                }
                Some(b' ') => self.offset += 1,
                _ => return self.peek_slow_path(),
            }
        }
    }

    /// Does the work of `peek` for the less common characters.
    #[inline(never)]
    fn peek_slow_path(&mut self) -> u8 {
        loop {
            let (byte, width) = self.character_at(self.offset);
            if width > 1 {
                self.warn_of_look_alike(byte, width);
            }
            if is_blank(byte) {
                self.offset += width;
            } else if !self.skip_comment(byte, width) {
                self.peeked_width = width;
                return byte.to_ascii_uppercase();
            }
        }
    }

    /// Consumes the character that `peek` returned.
    #[inline]
    pub fn advance(&mut self) {
        self.offset += self.peeked_width;
        self.consumed_end = self.offset;
    }

    #[inline(always)]
    pub fn is_at_block_end(&mut self) -> bool {
        matches!(self.peek(), b'\n' | b';')
    }

    /// Consumes the next character if it is `expected`, and returns whether it was.
    #[inline]
    pub fn eat(&mut self, expected: u8) -> bool {
        let is_next = self.peek() == expected;
        if is_next {
            self.advance();
        }
        is_next
    }

    /// Consumes `expected` if all of it comes next, and returns whether it did.
    pub fn eat_text(&mut self, expected: &str) -> bool {
        let checkpoint = self.checkpoint();
        for byte in expected.bytes() {
            if !self.eat(byte) {
                self.rewind(checkpoint);
                return false;
            }
        }
        true
    }

    /// Consumes the next character, or fails if it is not `expected`.
    pub fn expect(&mut self, expected: u8) -> Result<(), Box<Diagnostic>> {
        if self.eat(expected) { Ok(()) } else { Err(self.expected_error(&format!("`{}`", char::from(expected)))) }
    }

    pub fn checkpoint(&self) -> ScannerCheckpoint {
        ScannerCheckpoint {
            offset: self.offset,
            consumed_end: self.consumed_end,
            comment_count: self.comments.len(),
            diagnostic_count: self.diagnostics.len(),
        }
    }

    /// Goes back to a checkpoint, and forgets the comments and diagnostics that were found after it.
    pub fn rewind(&mut self, checkpoint: ScannerCheckpoint) {
        self.offset = checkpoint.offset;
        self.consumed_end = checkpoint.consumed_end;
        self.comments.truncate(checkpoint.comment_count);
        self.diagnostics.truncate(checkpoint.diagnostic_count);
    }

    /// Calls `read`, and rewinds if it returns `None`.
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let checkpoint = self.checkpoint();
        let result = read(self);
        if result.is_none() {
            self.rewind(checkpoint);
        }
        result
    }

    /// Consumes the text up to and including `delimiter`, and returns it exactly as written, without the delimiter.
    pub fn read_until(&mut self, delimiter: u8) -> Result<String, Box<Diagnostic>> {
        let start = self.offset;
        loop {
            let end = self.offset;
            let (byte, width) = self.character_at(end);
            if byte == b'\n' {
                return Err(error(DiagnosticCode::Syntax, format!("a `{}` is missing", char::from(delimiter))));
            }
            self.offset += width;
            if byte == delimiter {
                return Ok(String::from_utf8_lossy(&self.text[start..end]).into_owned());
            }
        }
    }

    /// Consumes the rest of the block, and returns it in upper case without spaces or comments.
    pub fn read_rest_of_block(&mut self) -> String {
        let mut rest = String::new();
        while !self.is_at_block_end() {
            rest.push(char::from(self.peek()));
            self.advance();
        }
        rest
    }

    /// Reads the rest of LinuxCNC's `<name>`, after the `<`. Case and spaces in a name have no meaning.
    pub fn read_name(&mut self) -> Result<String, Box<Diagnostic>> {
        Ok(self.read_until(b'>')?.to_lowercase().replace([' ', '\t'], ""))
    }

    /// The syntax error for finding the next character in place of what `expected` describes.
    pub fn expected_error(&mut self, expected: &str) -> Box<Diagnostic> {
        if self.is_at_block_end() {
            return error(DiagnosticCode::Syntax, format!("expected {expected}, but found the end of the block"));
        }
        let next_bytes = &self.text[self.offset..self.text.len().min(self.offset + MAX_UTF8_BYTES)];
        let found = String::from_utf8_lossy(next_bytes).chars().next().unwrap_or(' ');
        let message = format!("expected {expected}, but found `{}`", found.escape_debug());
        let mut diagnostic = error(DiagnosticCode::Syntax, message);
        let next = self.peek();
        if next == b'O' {
            diagnostic = diagnostic.hint("this is the letter O, not a zero");
        } else if !next.is_ascii() {
            diagnostic =
                diagnostic.hint("this is not a plain ASCII character, though it may look like one; type it again");
        }
        diagnostic.at_span(Span::new(self.offset, self.offset + self.peeked_width))
    }

    /// Adds a diagnostic unless it has been added already, which happens when the same text is scanned twice.
    pub fn report_once(&mut self, diagnostic: Box<Diagnostic>) {
        if !self.diagnostics.contains(&diagnostic) {
            self.diagnostics.push(diagnostic);
        }
    }

    /// Warns if the control's manual does not list a keyword, function or operator that was just read from `start`.
    pub fn warn_if_not_in_manual(&mut self, spelling: &str, start: usize) {
        if is_missing_from_manual(spelling, self.syntax) {
            let message = format!("the control's manual does not list `{spelling}`");
            let diagnostic = warning(DiagnosticCode::NotInManual, message).hint("try it on the machine first");
            self.report_once(diagnostic.at_span(Span::new(start, self.consumed_end)));
        }
    }

    /// Warns of the look-alike character at the current offset, if it is the first in its block.
    #[cold]
    fn warn_of_look_alike(&mut self, ascii: u8, width: usize) {
        if self.diagnostics.iter().any(|diagnostic| diagnostic.kind == DiagnosticCode::LookAlike) {
            return;
        }
        let span = Span::new(self.offset, self.offset + width);
        let code_point = String::from_utf8_lossy(&self.text[span.range()]).chars().next().map_or(0, u32::from);
        let message = format!("the character U+{code_point:04X} is read as `{}`", char::from(ascii));
        let diagnostic = warning(DiagnosticCode::LookAlike, message)
            .hint("type the plain ASCII character, since a control reads only that");
        self.report_once(diagnostic.at_span(span));
    }
}

/// Whether a byte is white space, or one of the control characters that tape and serial transfers leave in a file:
/// NUL, form feed, DC1 to DC4, SUB and DEL.
fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | 0 | 0x0c | 0x11..=0x14 | 0x1a | 0x7f)
}
