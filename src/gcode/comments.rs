//! Skips comments, in each of the styles that controls accept, and records their spans.

use super::scanner::Scanner;
use crate::diagnostic::{DiagnosticCode, Span, error, warning};
use crate::dialect::{ParenthesesUse, SemicolonUse, Syntax};

/// The greatest length of a comment that runs over several lines.
const MAX_MULTI_LINE_COMMENT_BYTES: usize = 500;

/// The position of a `)`. A full-width one is more than one byte long.
#[derive(Clone, Copy)]
struct ClosingParenthesis {
    offset: usize,
    width: usize,
}

/// The length of the comment that starts this text, up to its `)`, if it is like most comments: in ASCII, closed on its
/// own line, and with no inner parentheses.
pub fn regular_comment_length(text: &[u8]) -> Option<usize> {
    let first_special = text.iter().position(|byte| matches!(byte, b'(' | b')' | b'\n' | 0x80..))?;
    if text[first_special] == b')' { Some(first_special) } else { None }
}

/// Whether the text of a comment in parentheses starts with the dialect's `alarm_comment`.
pub fn is_alarm_comment(comment: &[u8], syntax: &Syntax) -> bool {
    let prefix = syntax.alarm_comment.as_bytes();
    let beginning = comment.trim_ascii_start().get(..prefix.len());
    !prefix.is_empty() && beginning.is_some_and(|beginning| beginning.eq_ignore_ascii_case(prefix))
}

impl Scanner<'_> {
    /// If the current character starts a comment, skips the comment and returns true.
    /// `byte` and `width` describe that character. A stray `)` is skipped too, if the control ignores it.
    #[inline]
    pub fn skip_comment(&mut self, byte: u8, width: usize) -> bool {
        let syntax = self.syntax;
        let next_byte = self.text.get(self.offset + 1).copied();
        match byte {
            b'(' if syntax.parentheses == ParenthesesUse::Comment => self.skip_parenthesised_comment(width),
            b')' if syntax.parentheses == ParenthesesUse::Comment && syntax.lone_closing_bracket => {
                self.warn_of_unmatched_parenthesis("this `)` closes no comment");
                self.offset += width;
            }
            b'/' if syntax.slash_star_comments && next_byte == Some(b'*') => self.skip_slash_star_comment(),
            b'/' if syntax.double_slash_comments && next_byte == Some(b'/') => self.skip_line_comment("//".len()),
            b';' if syntax.semicolon == SemicolonUse::Comment => self.skip_line_comment(width),
            b':' if syntax.colon_comments => self.skip_line_comment(width),
            _ => return false,
        }
        true
    }

    /// Skips the rest of the line as a comment, whose opening delimiter is `delimiter_width` bytes long.
    pub fn skip_line_comment(&mut self, delimiter_width: usize) {
        let line_end = self.line_end();
        self.comments.push(Span::new((self.offset + delimiter_width).min(line_end), line_end));
        self.offset = line_end;
    }

    /// Skips `/* .. */`. If it is not closed, it ends with the line.
    fn skip_slash_star_comment(&mut self) {
        let start = self.offset + "/*".len();
        let line_end = self.line_end();
        if let Some(length) = memchr::memmem::find(&self.text[start..line_end], b"*/") {
            self.comments.push(Span::new(start, start + length));
            self.offset = start + length + "*/".len();
        } else {
            self.comments.push(Span::new(start, line_end));
            self.offset = line_end;
        }
    }

    /// At the start of a block, skips the part of the line that is inside a comment which an earlier line opened.
    pub fn skip_continued_comment(&mut self) {
        let (before, after) = self.text.split_at(self.offset);
        let before = &before[before.len().saturating_sub(MAX_MULTI_LINE_COMMENT_BYTES)..];
        let Some(previous_parenthesis) = memchr::memrchr2(b'(', b')', before) else { return };
        if before[previous_parenthesis] != b'(' {
            return;
        }

        let length_so_far = before.len() - previous_parenthesis;
        let after = &after[..after.len().min(MAX_MULTI_LINE_COMMENT_BYTES - length_so_far)];
        let Some(next_parenthesis) = memchr::memchr2(b'(', b')', after) else { return };
        if after[next_parenthesis] != b')' {
            return;
        }

        let comment_end = self.offset + next_parenthesis;
        let line_end = self.line_end();
        self.comments.push(Span::new(self.offset, comment_end.min(line_end)));
        self.offset = (comment_end + 1).min(line_end);
    }

    /// Skips a comment that starts with a `(` of `opening_width` bytes.
    fn skip_parenthesised_comment(&mut self, opening_width: usize) {
        let start = self.offset + opening_width;
        if let Some(length) = regular_comment_length(&self.text[start..]) {
            self.comments.push(Span::new(start, start + length));
            self.offset = start + length + 1;
        } else {
            self.skip_irregular_comment(start);
        }
    }

    /// Skips a comment, with its text at `start`, that might be nested or unclosed. On a control with nested comments,
    /// it ends at the `)` that balances it. If the line has no such `)`, it ends at the first one.
    fn skip_irregular_comment(&mut self, start: usize) {
        let mut offset = start;
        let mut depth = 1;
        let mut first_inner_closing = None;
        let closing = loop {
            let (byte, width) = self.character_at(offset);
            match byte {
                b'\n' => break first_inner_closing,
                b'(' if self.syntax.strict_comments => {
                    self.set_comment_error("a comment contains another `(`", "this control cannot nest comments");
                    depth += 1;
                }
                b'(' if self.syntax.nested_comments => depth += 1,
                b')' if depth == 1 => break Some(ClosingParenthesis { offset, width }),
                b')' => {
                    depth -= 1;
                    first_inner_closing.get_or_insert(ClosingParenthesis { offset, width });
                }
                _ => {}
            }
            offset += width;
        };

        let Some(closing) = closing else {
            if self.syntax.strict_comments {
                self.set_comment_error("a comment is not closed", "end it with `)`");
            }
            if !self.syntax.multi_line_comments {
                self.warn_of_unmatched_parenthesis("this comment is not closed, so it takes the rest of the line");
            }
            self.comments.push(Span::new(start, offset));
            self.offset = offset;
            return;
        };
        if let Some(inner) = first_inner_closing
            && self.text[inner.offset..closing.offset].iter().any(u8::is_ascii_alphanumeric)
        {
            self.warn_of_text_taken_as_comment();
        }
        self.comments.push(Span::new(start, closing.offset));
        self.offset = closing.offset + closing.width;
    }

    /// Records an error in a comment, unless the block already has one.
    fn set_comment_error(&mut self, message: &str, hint: &str) {
        self.comment_error.get_or_insert_with(|| error(DiagnosticCode::Syntax, message).hint(hint));
    }

    /// Warns of the parenthesis at the current offset, unless it starts its line and so cannot cut a block short.
    fn warn_of_unmatched_parenthesis(&mut self, message: &str) {
        let follows_code = self.text[..self.consumed_end].last().is_some_and(|&last| last != b'\n');
        if follows_code {
            let span = Span::new(self.offset, self.offset + 1);
            self.report_once(warning(DiagnosticCode::StrayText, message).at_span(span));
        }
    }

    pub fn warn_of_text_taken_as_comment(&mut self) {
        let diagnostic = warning(DiagnosticCode::StrayText, "text after a `;` or an inner `)` is taken as a comment");
        self.report_once(diagnostic.hint("a control may read it as code; put it in one plain comment"));
    }
}
