//! Reads a block's characters. Blanks, comments and letter case mean nothing in G-code, so they end here.

use super::raw::Word;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Span, error, warning};
use crate::dialect::{ParenthesesUse, SemicolonUse, Syntax};

pub struct Scanner<'a> {
    pub text: &'a [u8],
    pub at: usize,
    pub syntax: &'a Syntax,
    pub comments: Vec<Span>,
    /// What is wrong with a comment. It is kept here so that looking ahead cannot fail.
    pub fault: Option<Box<Diagnostic>>,
    pub queries: Vec<Box<Diagnostic>>,
    /// Where the last character that was passed ends, before any blank or comment.
    pub passed: usize,
    /// How many bytes the character that `peek` last gave takes up.
    width: usize,
    /// How many brackets of an expression are open.
    pub brackets: u32,
}

pub struct Number {
    pub value: f64,
    pub point: bool,
    pub digits: u8,
}

impl Number {
    #[inline(always)]
    pub fn word(self, letter: u8, span: Span) -> Word {
        let Number { value, point, digits } = self;
        Word { letter, value, has_point: point, digits, expression: None, letter_expression: None, span }
    }
}

/// The most characters in a comment of several lines.
const LONGEST_NOTE: usize = 500;
const POWERS: [f64; 16] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// The ASCII character that a wide or typographic one stands for, and its length in UTF-8.
pub fn narrowed(bytes: &[u8]) -> Option<(u8, usize)> {
    let wide = bytes[..bytes.len().min(3)].utf8_chunks().next()?.valid().chars().next()?;
    let plain = match wide {
        '\u{ff01}'..='\u{ff5e}' => (wide as u32 - 0xfee0) as u8,
        '\u{3000}' | '\u{a0}' | '\u{feff}' | '\u{200b}' | '\u{202f}' => b' ',
        '\u{2212}' | '\u{2013}' | '\u{2011}' => b'-',
        '\u{201c}' | '\u{201d}' => b'"',
        _ => return None,
    };
    Some((plain, wide.len_utf8()))
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a [u8], at: usize, syntax: &'a Syntax, comments: Vec<Span>) -> Scanner<'a> {
        Scanner { text, at, syntax, comments, fault: None, queries: Vec::new(), passed: at, width: 1, brackets: 0 }
    }

    pub fn line_end(&self) -> usize {
        memchr::memchr(b'\n', &self.text[self.at..]).map_or(self.text.len(), |found| self.at + found)
    }

    /// The character at `at` and its width, as it stands. The end of the text reads as a line end.
    fn character(&self, at: usize) -> (u8, usize) {
        match self.text.get(at) {
            Some(&byte) if byte < 0x80 => (byte, 1),
            Some(&byte) => narrowed(&self.text[at..]).unwrap_or((byte, 1)),
            None => (b'\n', 0),
        }
    }

    /// The next character that means something, in capitals. A block ends at `\n` or `;`.
    #[inline(always)]
    pub fn peek(&mut self) -> u8 {
        loop {
            match self.text.get(self.at) {
                Some(&byte @ (b'A'..=b'Z' | b'0'..=b'9' | b'.' | b'-' | b'\n')) => {
                    self.width = 1;
                    return byte;
                }
                Some(b' ') => self.at += 1,
                _ => return self.peek_slowly(),
            }
        }
    }

    #[inline(never)]
    fn peek_slowly(&mut self) -> u8 {
        loop {
            let (byte, width) = self.character(self.at);
            let syntax = self.syntax;
            if width > 1 {
                self.query_look_alike(byte, width);
            }
            match byte {
                b' ' | b'\t' | 0 | 0x0c | 0x11..=0x14 | 0x1a | 0x7f => self.at += width,
                b'(' if syntax.parentheses == ParenthesesUse::Comment => self.bracketed_comment(width),
                b')' if syntax.parentheses == ParenthesesUse::Comment && syntax.lone_closing_bracket => {
                    self.query_bracket("this `)` closes no comment");
                    self.at += width;
                }
                b'/' if syntax.slash_star_comments && self.text.get(self.at + 1) == Some(&b'*') => {
                    let (start, end) = (self.at + 2, self.line_end());
                    let close = memchr::memmem::find(&self.text[start..end], b"*/").map(|found| start + found);
                    self.comments.push(Span::new(start, close.unwrap_or(end)));
                    self.at = close.map_or(end, |close| close + 2);
                }
                b'/' if syntax.double_slash_comments && self.text.get(self.at + 1) == Some(&b'/') => {
                    self.comment_to_end(2)
                }
                b';' if syntax.semicolon == SemicolonUse::Comment => self.comment_to_end(width),
                b':' if syntax.colon_comments => self.comment_to_end(width),
                _ => {
                    self.width = width;
                    return byte.to_ascii_uppercase();
                }
            }
        }
    }

    pub fn comment_to_end(&mut self, mark_width: usize) {
        let end = self.line_end();
        self.comments.push(Span::new((self.at + mark_width).min(end), end));
        self.at = end;
    }

    /// Passes the part of this line that lies in a comment which an earlier line opened.
    pub fn resume_comment(&mut self) {
        let (before, after) = self.text.split_at(self.at);
        let before = &before[before.len().saturating_sub(LONGEST_NOTE)..];
        let Some(open) = memchr::memrchr2(b'(', b')', before).filter(|&at| before[at] == b'(') else { return };
        let after = &after[..after.len().min(LONGEST_NOTE - (before.len() - open))];
        if let Some(close) = memchr::memchr2(b'(', b')', after).filter(|&at| after[at] == b')') {
            let (close, line_end) = (self.at + close, self.line_end());
            self.comments.push(Span::new(self.at, close.min(line_end)));
            self.at = (close + 1).min(line_end);
        }
    }

    /// A comment ends at its first `)`, unless it nests and closes further on.
    fn bracketed_comment(&mut self, width: usize) {
        let start = self.at + width;
        let plain = self.text[start..].iter().position(|byte| matches!(byte, b'(' | b')' | b'\n' | 0x80..));
        if let Some(end) = plain.map(|length| start + length).filter(|&end| self.text[end] == b')') {
            self.comments.push(Span::new(start, end));
            self.at = end + 1;
            return;
        }
        let (mut at, mut depth, mut first_close) = (start, 1, None);
        let close = loop {
            let (byte, width) = self.character(at);
            match byte {
                b'\n' => break first_close,
                b'(' if self.syntax.strict_comments => {
                    self.fault.get_or_insert_with(|| {
                        error(DiagnosticCode::Syntax, "a comment holds another `(`")
                            .hint("this control cannot nest comments")
                    });
                    depth += 1;
                }
                b'(' if self.syntax.nested_comments => depth += 1,
                b')' if depth == 1 => break Some((at, width)),
                b')' => (depth, first_close) = (depth - 1, first_close.or(Some((at, width)))),
                _ => {}
            }
            at += width;
        };
        if close.is_none() && self.syntax.strict_comments {
            self.fault.get_or_insert_with(|| {
                error(DiagnosticCode::Syntax, "a comment is not closed").hint("end it with `)`")
            });
        }
        if close.is_none() && !self.syntax.multi_line_comments {
            self.query_bracket("this comment is not closed, so it takes the rest of the line");
        }
        let (end, width) = close.unwrap_or((at, 0));
        if first_close.is_some_and(|(first, _)| self.text[first..end].iter().any(u8::is_ascii_alphanumeric)) {
            self.query_stray_text();
        }
        self.comments.push(Span::new(start, end));
        self.at = end + width;
    }

    /// Looking ahead may pass the same text twice, so a query is kept once.
    pub fn query(&mut self, fault: Box<Diagnostic>) {
        if !self.queries.contains(&fault) {
            self.queries.push(fault);
        }
    }

    #[cold]
    fn query_look_alike(&mut self, plain: u8, width: usize) {
        let span = Span::new(self.at, self.at + width);
        let wide = String::from_utf8_lossy(&self.text[span.range()]).chars().next().map_or(0, u32::from);
        if !self.queries.iter().any(|query| query.kind == DiagnosticCode::LookAlike) {
            let fact = format!("the character U+{wide:04X} is read as `{}`", char::from(plain));
            self.query(
                warning(DiagnosticCode::LookAlike, fact).hint("a control reads only the plain one").at_span(span),
            );
        }
    }

    /// Queries a keyword, a function or an operator that was read from `start`, if the control's manual lacks it.
    pub fn query_unlisted(&mut self, spelling: &str, start: usize) {
        if self.syntax.unlisted.iter().any(|unlisted| unlisted == spelling) {
            let fault =
                warning(DiagnosticCode::NotInManual, format!("the control's manual does not give `{spelling}`"));
            self.query(fault.hint("try it on the machine first").at_span(Span::new(start, self.passed)));
        }
    }

    /// At the start of a line, such a bracket hides nothing from a block.
    fn query_bracket(&mut self, fact: &str) {
        if self.text[..self.passed].last().is_some_and(|last| *last != b'\n') {
            self.query(warning(DiagnosticCode::StrayText, fact).at_span(Span::new(self.at, self.at + 1)));
        }
    }

    pub fn query_stray_text(&mut self) {
        let fault = warning(DiagnosticCode::StrayText, "text after a `;` or an inner `)` is taken as a comment");
        self.query(fault.hint("a control may read it as code; put it in one plain comment"));
    }

    /// Passes the character that `peek` gave.
    #[inline]
    pub fn advance(&mut self) {
        self.at += self.width;
        self.passed = self.at;
    }

    #[inline(always)]
    pub fn at_end(&mut self) -> bool {
        matches!(self.peek(), b'\n' | b';')
    }

    #[inline]
    pub fn eat(&mut self, wanted: u8) -> bool {
        let found = self.peek() == wanted;
        if found {
            self.advance();
        }
        found
    }

    /// Runs `read`, and goes back if it finds nothing.
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let (at, passed, comments, queries) = (self.at, self.passed, self.comments.len(), self.queries.len());
        let found = read(self);
        if found.is_none() {
            self.at = at;
            self.passed = passed;
            self.comments.truncate(comments);
            self.queries.truncate(queries);
        }
        found
    }

    pub fn eat_text(&mut self, wanted: &str) -> bool {
        self.attempt(|scanner| wanted.bytes().all(|byte| scanner.eat(byte)).then_some(())).is_some()
    }

    pub fn expect(&mut self, wanted: u8) -> Result<(), Box<Diagnostic>> {
        if self.eat(wanted) { Ok(()) } else { Err(self.unexpected(&format!("`{}`", char::from(wanted)))) }
    }

    pub fn unexpected(&mut self, wanted: &str) -> Box<Diagnostic> {
        let found = match self.peek() {
            b'\n' | b';' => "the end of the block".to_owned(),
            _ => {
                let rest = String::from_utf8_lossy(&self.text[self.at..self.text.len().min(self.at + 4)]);
                format!("`{}`", rest.chars().next().unwrap_or(' ').escape_debug())
            }
        };
        let fault = error(DiagnosticCode::Syntax, format!("expected {wanted}, and found {found}"));
        let fault = match self.peek() {
            b'\n' | b';' => return fault,
            b'O' => fault.hint("this is the letter O, and not a zero"),
            0x80.. => fault.hint("this is no plain character, though it may look like one; type it again"),
            _ => fault,
        };
        fault.at_span(Span::new(self.at, self.at + self.width))
    }

    /// The usual word: a capital, a short number with nothing inside it, and then the next word, a comment or the line's end.
    /// Most of every long program is such words, so they are read here in one go. Anything else gives `None`.
    #[inline(always)]
    pub fn tidy_word(&mut self) -> Option<Word> {
        let [letter @ (b'A'..=b'N' | b'P'..=b'Z'), ref rest @ ..] = self.text[self.at..] else { return None };
        let negative = rest.first() == Some(&b'-');
        let figures = &rest[usize::from(negative)..];
        let (mut length, mut mantissa, mut point) = (0, 0u64, None);
        for &byte in figures {
            match byte.wrapping_sub(b'0') {
                digit @ 0..=9 => mantissa = mantissa.wrapping_mul(10).wrapping_add(u64::from(digit)),
                _ if byte == b'.' && point.is_none() => point = Some(length),
                _ => break,
            }
            length += 1;
        }
        let (digits, decimals) = point.map_or((length, 0), |point| (length - 1, length - 1 - point));
        let span = Span::new(self.at, self.at + 1 + usize::from(negative) + length);
        let (blank, next) = match figures[length..] {
            [b' ', next, ..] => (1, next),
            [next, ..] => (0, next),
            [] => return None,
        };
        if !(1..15).contains(&digits) || !matches!(next, b'A'..=b'Z' | b'\n' | b'(' | b';') {
            return None;
        }
        self.passed = span.end as usize;
        self.at = self.passed + blank;
        let size = mantissa as i64 as f64 / POWERS[decimals % POWERS.len()];
        let value = if negative { 0.0 - size } else { size };
        Some(Number { value, point: point.is_some(), digits: digits as u8 }.word(letter, span))
    }

    /// A number with no sign. Digits past the fifteenth only scale it, and a comment ends it.
    pub fn number(&mut self) -> Option<Number> {
        let (mut mantissa, mut digits, mut decimals, mut lost, mut point) = (0u64, 0u8, 0usize, 0i32, false);
        self.peek();
        let (start, comments, mut is_split) = (self.at, self.comments.len(), false);
        loop {
            match self.peek() {
                _ if self.comments.len() > comments => break,
                digit @ b'0'..=b'9' => {
                    digits = digits.saturating_add(1);
                    if mantissa < 100_000_000_000_000 && decimals < 15 {
                        mantissa = mantissa * 10 + u64::from(digit - b'0');
                        decimals += usize::from(point);
                    } else if !point {
                        lost = (lost + 1).min(30);
                    }
                }
                b'.' if !point => point = true,
                _ => break,
            }
            is_split |= self.at > start && self.at > self.passed;
            self.advance();
        }
        if is_split {
            let fault =
                warning(DiagnosticCode::LikelyTypo, "a blank stands inside a number, and the control reads it as one");
            self.query(
                fault.hint("remove the blank, or add the missing letter").at_span(Span::new(start, self.passed)),
            );
        }
        let value = mantissa as f64 / POWERS[decimals];
        (digits > 0).then(|| Number { value: (0..lost).fold(value, |value, _| value * 10.0), point, digits })
    }

    pub fn whole_number(&mut self) -> Option<u32> {
        self.attempt(|scanner| scanner.number().filter(|number| number.value.fract() == 0.0 && number.value < 1e9))
            .map(|number| number.value as u32)
    }

    /// The text up to `close`, as it stands. The opening mark has been passed.
    pub fn enclosed(&mut self, close: u8) -> Result<String, Box<Diagnostic>> {
        let start = self.at;
        loop {
            match self.character(self.at) {
                (b'\n', _) => {
                    return Err(error(DiagnosticCode::Syntax, format!("a `{}` is missing", char::from(close))));
                }
                (byte, width) if byte == close => {
                    self.at += width;
                    return Ok(String::from_utf8_lossy(&self.text[start..self.at - width]).into_owned());
                }
                (_, width) => self.at += width,
            }
        }
    }

    /// LinuxCNC's `<name>`, in which case and blanks mean nothing. The `<` has been passed.
    pub fn name(&mut self) -> Result<String, Box<Diagnostic>> {
        Ok(self.enclosed(b'>')?.to_lowercase().replace([' ', '\t'], ""))
    }
}
