//! Reads numbers, and the words whose value is a plain number.

use super::raw::Word;
use super::scanner::Scanner;
use crate::diagnostic::{DiagnosticCode, Span, warning};

/// An `f64` holds any whole number of this many digits exactly.
const MAX_EXACT_DIGITS: usize = 15;
/// The smallest number that has `MAX_EXACT_DIGITS` digits.
const FULL_MANTISSA: u64 = 100_000_000_000_000;
/// Each digit before the point that does not fit the mantissa multiplies the value by ten, up to this many times.
const MAX_DROPPED_DIGITS: u32 = 30;
const POWERS_OF_TEN: [f64; MAX_EXACT_DIGITS + 1] =
    [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
/// How many digits `read_compact_word` reads before a decimal point, and how many after it.
const MAX_COMPACT_WHOLE_DIGITS: usize = 8;
const MAX_COMPACT_DECIMALS: usize = 10;
const MAX_COMPACT_WORD_BYTES: usize = "X-.".len() + MAX_COMPACT_WHOLE_DIGITS + MAX_COMPACT_DECIMALS;
/// Program numbers, loop numbers and block skip switches must be below this.
const WHOLE_NUMBER_LIMIT: f64 = 1e9;

/// A number as it was written.
pub struct NumberLiteral {
    pub value: f64,
    pub has_point: bool,
    /// The number of digits, including leading zeros.
    pub digits: u8,
}

impl NumberLiteral {
    #[inline(always)]
    pub fn into_word(self, letter: u8, span: Span) -> Word {
        let NumberLiteral { value, has_point, digits } = self;
        Word { letter, value, has_point, digits, expression: None, letter_expression: None, span }
    }
}

/// Negates a number by subtraction, so that `X-0` gives 0 and not the negative zero that `-value` would.
#[inline(always)]
fn negate(value: f64) -> f64 {
    0.0 - value
}

/// Reads the word whose letter is at offset `start`, if a short number follows the letter with no space before it.
///
/// The number ends at the first space, or when it has too many digits. The caller must check that no more of it follows.
#[inline(always)]
pub fn read_compact_word(text: &[u8], start: usize) -> Option<Word> {
    // In an array of a fixed length, no byte needs a bounds check.
    let rest = text.get(start..)?;
    let padded_rest;
    let bytes: &[u8; MAX_COMPACT_WORD_BYTES] = match rest.first_chunk() {
        Some(bytes) => bytes,
        None => {
            padded_rest = pad_with_zeros(rest);
            &padded_rest
        }
    };
    let is_negative = bytes[1] == b'-';
    let first_digit = if is_negative { 2 } else { 1 };

    let (mantissa, mut digits) = append_digits::<MAX_COMPACT_WHOLE_DIGITS>(0, bytes[first_digit..].first_chunk()?);
    let mut length = first_digit + digits;
    let has_point = bytes[length] == b'.';
    // The casts through `i64` are quicker than direct ones.
    let magnitude = if has_point {
        let (mantissa, decimals) = append_digits::<MAX_COMPACT_DECIMALS>(mantissa, bytes[length + 1..].first_chunk()?);
        digits += decimals;
        length += 1 + decimals;
        mantissa as i64 as f64 / POWERS_OF_TEN[decimals]
    } else {
        mantissa as i64 as f64
    };
    if !(1..MAX_EXACT_DIGITS).contains(&digits) {
        return None;
    }
    let value = if is_negative { negate(magnitude) } else { magnitude };
    let number = NumberLiteral { value, has_point, digits: digits as u8 };
    Some(number.into_word(bytes[0], Span::new(start, start + length)))
}

#[cold]
fn pad_with_zeros(end_of_text: &[u8]) -> [u8; MAX_COMPACT_WORD_BYTES] {
    let mut padded = [0; MAX_COMPACT_WORD_BYTES];
    padded[..end_of_text.len()].copy_from_slice(end_of_text);
    padded
}

/// Appends the digits at the start of `bytes` to `mantissa`. Returns the result and the number of those digits.
#[inline(always)]
fn append_digits<const LIMIT: usize>(mut mantissa: u64, bytes: &[u8; LIMIT]) -> (u64, usize) {
    for (count, &byte) in bytes.iter().enumerate() {
        let digit @ 0..=9 = u64::from(byte).wrapping_sub(u64::from(b'0')) else { return (mantissa, count) };
        mantissa = mantissa * 10 + digit;
    }
    (mantissa, LIMIT)
}

impl Scanner<'_> {
    /// The fast path for the commonest kind of word, which makes up nearly all of a long program.
    ///
    /// It reads a capital letter and a short number with no spaces inside, followed by at most one space and then
    /// another word, a comment or the end of the block. For anything else it consumes nothing and returns `None`.
    #[inline(always)]
    pub fn read_simple_word(&mut self) -> Option<Word> {
        if !matches!(self.text.get(self.offset), Some(b'A'..=b'N' | b'P'..=b'Z')) {
            return None;
        }
        let word = read_compact_word(self.text, self.offset)?;
        let end = word.span.end as usize;
        let next_offset = if *self.text.get(end)? == b' ' { end + 1 } else { end };
        if !matches!(self.text.get(next_offset)?, b'A'..=b'Z' | b'\n' | b'(' | b';') {
            return None;
        }
        self.consumed_end = end;
        self.offset = next_offset;
        Some(word)
    }

    /// Reads the signed number of a word, however it is spaced. The letter, at offset `start`, has been consumed.
    /// If no number follows, the caller must move the scanner back.
    pub fn read_rest_of_word(&mut self, letter: u8, start: usize) -> Option<Word> {
        let comment_count = self.comments.len();
        let is_negative = self.eat(b'-');
        if !is_negative {
            self.eat(b'+');
        }
        let Some(mut number) = self.read_number() else {
            self.comments.truncate(comment_count);
            return None;
        };
        if is_negative {
            number.value = negate(number.value);
        }
        Some(number.into_word(letter, Span::new(start, self.consumed_end)))
    }

    /// Reads a number that has no sign. A comment ends the number, but a space does not.
    /// Digits after the first fifteen significant ones are read as zeros.
    pub fn read_number(&mut self) -> Option<NumberLiteral> {
        // Skip any spaces and comments before the number.
        self.peek();
        let start = self.offset;
        let comment_count = self.comments.len();

        let mut mantissa = 0u64;
        let mut digits = 0u8;
        let mut decimals = 0;
        let mut dropped_digits = 0;
        let mut has_point = false;
        let mut has_inner_space = false;
        loop {
            let character = self.peek();
            if self.comments.len() > comment_count {
                break;
            }
            if character.is_ascii_digit() {
                digits = digits.saturating_add(1);
                if mantissa < FULL_MANTISSA && decimals < MAX_EXACT_DIGITS {
                    mantissa = mantissa * 10 + u64::from(character - b'0');
                    if has_point {
                        decimals += 1;
                    }
                } else if !has_point && dropped_digits < MAX_DROPPED_DIGITS {
                    dropped_digits += 1;
                }
            } else if character == b'.' && !has_point {
                has_point = true;
            } else {
                break;
            }
            has_inner_space |= self.offset > start && self.offset > self.consumed_end;
            self.advance();
        }

        if has_inner_space {
            self.warn_of_space_in_number(Span::new(start, self.consumed_end));
        }
        if digits == 0 {
            return None;
        }
        let mut value = mantissa as f64 / POWERS_OF_TEN[decimals];
        for _ in 0..dropped_digits {
            value *= 10.0;
        }
        Some(NumberLiteral { value, has_point, digits })
    }

    /// Reads a number that has no sign and no fraction. Consumes nothing if no such number comes next.
    pub fn read_whole_number(&mut self) -> Option<u32> {
        self.attempt(|scanner| {
            let value = scanner.read_number()?.value;
            if value.fract() == 0.0 && value < WHOLE_NUMBER_LIMIT { Some(value as u32) } else { None }
        })
    }

    #[cold]
    fn warn_of_space_in_number(&mut self, span: Span) {
        let message = "there is a blank inside a number, and the control reads both parts as one number";
        let hint = "remove the blank, or add the missing letter";
        self.report_once(warning(DiagnosticCode::LikelyTypo, message).hint(hint).at_span(span));
    }
}
