//! Reads the commonest kind of line in one pass, without building a `RawBlock`.

use super::comments::{is_alarm_comment, regular_comment_length};
use super::numbers::read_compact_word;
use super::raw::Word;
use crate::dialect::{ParenthesesUse, SemicolonUse, Syntax};

/// What a simple line has besides its words.
#[derive(Clone, Copy)]
pub struct SimpleLine {
    /// The value of the N word.
    pub number: Option<u32>,
    /// The offset at which the next line starts.
    pub next_start: usize,
}

/// Reads the line at byte offset `start` if it is *simple*: an optional N number, words in capitals with short plain
/// numbers, and optionally a comment at the end. `read_block` gives the same words for such a line, and no diagnostic.
///
/// Each other word is passed to `take_word`, which returns `None` to reject the line. It must reject N and O, which are
/// not ordinary words. This function returns `None` if the line is rejected or is not simple.
#[inline(always)]
pub fn read_simple_line(
    text: &[u8],
    start: usize,
    syntax: &Syntax,
    mut take_word: impl FnMut(&Word) -> Option<()>,
) -> Option<SimpleLine> {
    if syntax.multi_line_comments {
        return None;
    }
    let mut offset = start;
    let mut number = None;
    if *text.get(offset)? == b'N' {
        let word = read_compact_word(text, offset).filter(|word| word.value >= 0.0)?;
        number = Some(word.value as u32);
        offset = word.span.end as usize;
    }
    let line_end = loop {
        let mut byte = *text.get(offset)?;
        while byte == b' ' {
            offset += 1;
            byte = *text.get(offset)?;
        }
        if !byte.is_ascii_uppercase() {
            break if byte == b'\n' { offset } else { find_line_end_after_code(text, offset, syntax)? };
        }
        let word = read_compact_word(text, offset)?;
        take_word(&word)?;
        offset = word.span.end as usize;
    };
    if syntax.longest_line > 0 && line_end - start > syntax.longest_line {
        return None;
    }
    Some(SimpleLine { number, next_start: line_end + 1 })
}

/// Returns the offset of the line's `\n`, if only a comment that has no effect, a `;` or both come before it.
#[inline(never)]
fn find_line_end_after_code(text: &[u8], mut offset: usize, syntax: &Syntax) -> Option<usize> {
    if text[offset] == b'(' && syntax.parentheses == ParenthesesUse::Comment {
        let after_opening = &text[offset + 1..];
        let comment = &after_opening[..regular_comment_length(after_opening)?];
        if is_alarm_comment(comment, syntax) {
            return None;
        }
        offset += comment.len() + "()".len();
    }
    match &text[offset..] {
        [b'\n', ..] => Some(offset),
        [b';', b'\n', ..] => Some(offset + 1),
        rest @ [b';', ..] if syntax.semicolon == SemicolonUse::Comment => Some(offset + memchr::memchr(b'\n', rest)?),
        _ => None,
    }
}
