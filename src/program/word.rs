//! The words of a block for the target control.

use super::expression::Expr;
use crate::diagnostic::Span;
use crate::dialect::{Code, Role};
use crate::gcode::Word;

/// A number together with the way that it is spelled. `X.50`, `X0.5` and `X0.500` are three different spellings.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Decimal {
    /// All the digits, read as a whole number.
    mantissa: i64,
    /// The least number of digits before the point. Shorter numbers are padded with zeros.
    whole_digits: u8,
    decimals: u8,
    pub has_point: bool,
}

/// A number with more digits than this is not copied from the source, because it might not fit the mantissa.
const MAX_COPIED_DIGITS: u8 = 15;

impl Decimal {
    /// A whole number with no point, padded to at least `digits` digits.
    #[inline]
    pub fn whole(number: i64, digits: u8) -> Decimal {
        Decimal { mantissa: number, whole_digits: digits.clamp(1, MAX_COPIED_DIGITS), decimals: 0, has_point: false }
    }

    /// A number with a point, given as a count of its last decimal place. Trailing zeros are removed until only
    /// `least_decimals` remain.
    #[inline]
    pub fn fixed(mut mantissa: i64, mut decimals: u8, least_decimals: u8) -> Decimal {
        while decimals > least_decimals && mantissa % 10 == 0 {
            mantissa /= 10;
            decimals -= 1;
        }
        Decimal { mantissa, whole_digits: 1, decimals, has_point: true }
    }

    /// The number of a G or M code, padded to at least `digits` digits.
    #[inline]
    pub fn of_code(code: Code, digits: u8) -> Decimal {
        let whole = Decimal::whole(i64::from(code.tenths / 10), digits);
        if code.tenths.is_multiple_of(10) {
            whole
        } else {
            Decimal { mantissa: i64::from(code.tenths), decimals: 1, has_point: true, ..whole }
        }
    }

    /// A word's number as it is spelled in `text`. Returns `None` if the word is an expression, or is spelled in a way
    /// that not every control reads, such as with a plus sign or a space.
    #[inline]
    pub fn as_written(word: &Word, text: &[u8]) -> Option<Decimal> {
        let [_, figures @ ..] = text.get(word.span.range())? else { return None };
        let is_negative = word.value < 0.0;
        let plain_length = usize::from(word.digits) + usize::from(word.has_point) + usize::from(is_negative);
        if word.expression.is_some() || figures.len() != plain_length || word.digits > MAX_COPIED_DIGITS {
            return None;
        }
        let mut number = Decimal { mantissa: 0, whole_digits: 0, decimals: 0, has_point: word.has_point };
        let digits = &figures[usize::from(is_negative)..];
        for (index, &byte) in digits.iter().enumerate() {
            match byte {
                b'0'..=b'9' => number.mantissa = number.mantissa * 10 + i64::from(byte - b'0'),
                b'.' => number.decimals = (digits.len() - index - 1) as u8,
                _ => return None,
            }
        }
        number.whole_digits = word.digits - number.decimals;
        if is_negative {
            number.mantissa = -number.mantissa;
        }
        Some(number)
    }

    pub fn decimals(self) -> u8 {
        self.decimals
    }

    pub fn value(self) -> f64 {
        self.mantissa as f64 / 10f64.powi(i32::from(self.decimals))
    }

    #[inline]
    pub fn write(self, text: &mut Vec<u8>) {
        let mut buffer = [0u8; 48];
        let mut start = buffer.len();
        let mut prepend = |byte: u8| {
            start -= 1;
            buffer[start] = byte;
        };
        let mut rest = self.mantissa.unsigned_abs();
        for _ in 0..self.decimals.min(24) {
            prepend(b'0' + (rest % 10) as u8);
            rest /= 10;
        }
        if self.has_point {
            prepend(b'.');
        }
        let mut whole_digits = 0;
        while rest > 0 || whole_digits < self.whole_digits {
            prepend(b'0' + (rest % 10) as u8);
            rest /= 10;
            whole_digits += 1;
        }
        if self.mantissa < 0 {
            prepend(b'-');
        }
        text.extend_from_slice(&buffer[start..]);
    }
}

impl std::fmt::Display for Decimal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut text = Vec::new();
        self.write(&mut text);
        f.write_str(&String::from_utf8_lossy(&text))
    }
}

/// An expression in a word.
#[derive(Debug, Clone)]
pub struct ComputedValue {
    pub expression: Expr,
    /// The number that takes the expression's place when the block is run to find its effect on the modal state.
    pub stand_in: f64,
}

impl PartialEq for ComputedValue {
    fn eq(&self, other: &ComputedValue) -> bool {
        self.expression == other.expression
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum WordValue {
    Number(Decimal),
    Computed(Box<ComputedValue>),
}

/// What a word does in its block. This decides which variable of a template receives it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum WordKind {
    /// A G code that changes a mode.
    Mode,
    /// The block's own G code, such as G01 or G28.
    Command,
    MCode,
    Axis(usize),
    Value(Role),
    /// A lathe's T word, which holds a station and an offset.
    Turret,
    /// A word that is passed on without being interpreted, such as an argument of a call.
    Other,
}

#[derive(Debug, Clone, PartialEq)]
pub struct ProgramWord {
    /// A capital letter, or one of the special letters such as `gcode::CHAMFER`.
    pub letter: u8,
    pub kind: WordKind,
    pub value: WordValue,
}

impl ProgramWord {
    #[inline]
    pub fn new(letter: u8, kind: WordKind, number: Decimal) -> ProgramWord {
        ProgramWord { letter, kind, value: WordValue::Number(number) }
    }

    pub fn computed(letter: u8, kind: WordKind, expression: Expr, stand_in: f64) -> ProgramWord {
        ProgramWord { letter, kind, value: WordValue::Computed(Box::new(ComputedValue { expression, stand_in })) }
    }

    /// The word's number, or the stand-in for its expression.
    pub fn number(&self) -> f64 {
        match &self.value {
            WordValue::Number(number) => number.value(),
            WordValue::Computed(computed) => computed.stand_in,
        }
    }

    /// The word as the target's reader will see it, after it has evaluated any expression. `index` is the word's
    /// position in its block, which the decoder needs to tell the words apart.
    pub fn as_read(&self, index: usize) -> Word {
        let mut word = Word {
            letter: self.letter,
            value: self.number(),
            has_point: false,
            digits: 0,
            expression: Some(0),
            letter_expression: None,
            span: Span::new(2 * index, 2 * index + 1),
        };
        if let WordValue::Number(number) = self.value {
            let mantissa_digits = number.mantissa.unsigned_abs().checked_ilog10().map_or(0, |log| log as u8 + 1);
            word.digits = mantissa_digits.max(number.whole_digits + number.decimals);
            word.has_point = number.has_point;
            word.expression = None;
        }
        word
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_have_no_exponent_no_negative_zero_and_no_idle_zeros() {
        assert_eq!(Decimal::fixed(1500, 3, 0).to_string(), "1.5");
        assert_eq!(Decimal::fixed(-1, 4, 0).to_string(), "-0.0001");
        assert_eq!(Decimal::fixed(0, 3, 0).to_string(), "0.");
        assert_eq!(Decimal::fixed(20_000, 3, 1).to_string(), "20.0");
        assert_eq!(Decimal::whole(i64::MIN, 2).to_string(), "-9223372036854775808");
        assert_eq!(Decimal::of_code(Code { letter: b'G', tenths: 51 }, 2).to_string(), "05.1");
    }
}
