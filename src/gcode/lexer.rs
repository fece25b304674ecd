//! The entry points for reading blocks from a program's text.

use std::ops::{ControlFlow, Range};

use super::look_alikes::read_look_alike;
use super::raw::RawBlock;
use super::scanner::Scanner;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::Syntax;

/// Only this much of a line is examined when its significant characters are counted.
const MAX_COUNTED_LINE_BYTES: usize = 10_000;

/// Parses the block that starts at byte offset `start` into `block`.
///
/// Returns the offset at which the next block starts, and any syntax error. After an error, the rest of the line is
/// skipped.
#[inline]
pub fn read_block(
    text: &[u8],
    start: usize,
    syntax: &Syntax,
    block: &mut RawBlock,
) -> (usize, Result<(), Box<Diagnostic>>) {
    block.clear();
    let mut scanner = Scanner::new(text, start, syntax, std::mem::take(&mut block.comments));
    if syntax.multi_line_comments {
        scanner.skip_continued_comment();
    }
    let mut outcome = scanner.parse_block(block);
    if let Some(comment_error) = scanner.comment_error.take() {
        outcome = Err(comment_error);
    }
    let next_start = if outcome.is_err() { scanner.line_end() + 1 } else { scanner.consume_block_end() };
    block.comments = scanner.comments;
    if !scanner.diagnostics.is_empty() {
        block.diagnostics.extend(scanner.diagnostics);
    }

    let line = start..next_start - 1;
    if syntax.longest_line > 0 && line.len() > syntax.longest_line && outcome.is_ok() {
        outcome = check_line_length(text, line, syntax, block);
    }
    (next_start.min(text.len()), outcome)
}

/// Parses each block of a text in turn, until `visit` breaks.
///
/// `visit` receives the block, its byte range, its line number, and its syntax error if it has one.
pub fn for_each_block(
    text: &[u8],
    syntax: &Syntax,
    mut visit: impl FnMut(&RawBlock, Range<usize>, u32, Option<Box<Diagnostic>>) -> ControlFlow<()>,
) {
    let mut block = RawBlock::default();
    let mut start = 0;
    let mut line_number = 1;
    while start < text.len() {
        let (next_start, outcome) = read_block(text, start, syntax, &mut block);
        if visit(&block, start..next_start, line_number, outcome.err()).is_break() {
            return;
        }
        // A block that ends with `;` can be followed by another on the same line.
        if text[next_start - 1] == b'\n' {
            line_number += 1;
        }
        start = next_start;
    }
}

/// Replaces each look-alike character outside comments with the ASCII character that the parser reads it as.
pub fn replace_look_alikes(text: &[u8], syntax: &Syntax) -> String {
    let mut replaced = Vec::with_capacity(text.len());
    for_each_block(text, syntax, |block, range, _, _| {
        let mut offset = range.start;
        while offset < range.end {
            if !text[offset].is_ascii()
                && !block.comments.iter().any(|comment| comment.range().contains(&offset))
                && let Some((ascii, width)) = read_look_alike(&text[offset..])
            {
                replaced.push(ascii);
                offset += width;
            } else {
                replaced.push(text[offset]);
                offset += 1;
            }
        }
        ControlFlow::Continue(())
    });
    String::from_utf8_lossy(&replaced).into_owned()
}

/// The text of the block at byte offset `start`, in upper case and without spaces or comments.
pub fn significant_text(text: &[u8], start: usize, syntax: &Syntax) -> String {
    Scanner::new(text, start, syntax, Vec::new()).read_rest_of_block()
}

/// Fails if the line is longer than the control can read. Some controls do not count spaces and comments.
#[cold]
fn check_line_length(
    text: &[u8],
    line: Range<usize>,
    syntax: &Syntax,
    block: &RawBlock,
) -> Result<(), Box<Diagnostic>> {
    let length = if syntax.line_counts_blanks { line.len() } else { count_significant_characters(text, line, block) };
    if length > syntax.longest_line {
        let message =
            format!("the line has {length} characters, but the control reads at most {}", syntax.longest_line);
        return Err(error(DiagnosticCode::LongLine, message));
    }
    Ok(())
}

fn count_significant_characters(text: &[u8], line: Range<usize>, block: &RawBlock) -> usize {
    let mut count = 0;
    for offset in line.take(MAX_COUNTED_LINE_BYTES) {
        // A comment's span excludes its parentheses, so it is widened by a byte at each end.
        let is_in_comment = block
            .comments
            .iter()
            .any(|comment| (comment.start.saturating_sub(1)..=comment.end).contains(&(offset as u32)));
        if !is_in_comment && !text[offset].is_ascii_whitespace() {
            count += 1;
        }
    }
    count
}
