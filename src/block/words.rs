//! Looks up a block's words by letter, and tracks which of them have been consumed.

use std::ops::BitOr;

use crate::diagnostic::format_number;
use crate::gcode::{LETTER_COUNT, POLAR_ANGLE, POLAR_RADIUS, Word, letter_name};
use crate::toolpath::Axes;

/// LinuxCNC's `@` and `^`, which give the end point of a move without an axis word.
pub const POLAR_LETTERS: LetterSet = LetterSet::of(&[POLAR_RADIUS, POLAR_ANGLE]);

/// A set of word letters, including the special letters that follow Z, such as `CHAMFER`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct LetterSet(u32);

impl LetterSet {
    pub const NONE: LetterSet = LetterSet(0);
    pub const ALL: LetterSet = LetterSet(u32::MAX);

    pub const fn of(letters: &[u8]) -> LetterSet {
        match letters {
            [] => LetterSet::NONE,
            [first, rest @ ..] => LetterSet(letter_bit(*first) | LetterSet::of(rest).0),
        }
    }

    #[inline(always)]
    fn contains(self, letter: u8) -> bool {
        self.0 & letter_bit(letter) != 0
    }
}

impl BitOr for LetterSet {
    type Output = LetterSet;

    #[inline(always)]
    fn bitor(self, other: LetterSet) -> LetterSet {
        LetterSet(self.0 | other.0)
    }
}

#[inline(always)]
const fn letter_bit(letter: u8) -> u32 {
    1 << (letter - b'A')
}

/// The size of a table with an entry for each letter. It is a power of two, so that `table_index` is cheap.
const TABLE_SIZE: usize = LETTER_COUNT.next_power_of_two();

/// The index of a letter's entry. The `%` never changes it, but lets the compiler omit the bounds check.
#[inline(always)]
fn table_index(letter: u8) -> usize {
    usize::from(letter - b'A') % TABLE_SIZE
}

/// The words of the block that is being decoded.
///
/// `has`, `get` and `take` see only the words that have not been consumed. They never see G and M words, since a
/// block can have several of each.
pub struct BlockWords<'w> {
    all: &'w [Word],
    /// For each letter in `remaining`, the index of its word in `all`.
    index_by_letter: [u16; TABLE_SIZE],
    remaining: LetterSet,
}

impl<'w> BlockWords<'w> {
    /// Wraps a block's words. No word can be looked up by its letter until it has been passed to `register`.
    #[inline(always)]
    pub fn new(all: &'w [Word]) -> BlockWords<'w> {
        BlockWords { all, index_by_letter: [0; TABLE_SIZE], remaining: LetterSet::NONE }
    }

    /// Makes the word at `index` available under its letter, replacing any earlier word with that letter.
    #[inline(always)]
    pub fn register(&mut self, letter: u8, index: usize) {
        self.index_by_letter[table_index(letter)] = index as u16;
        self.remaining.0 |= letter_bit(letter);
    }

    /// Every word of the block in the order written, whether or not it has been consumed.
    #[inline(always)]
    pub fn all(&self) -> &'w [Word] {
        self.all
    }

    #[inline(always)]
    pub fn has(&self, letter: u8) -> bool {
        self.remaining.contains(letter)
    }

    #[inline(always)]
    pub fn has_any(&self, letters: LetterSet) -> bool {
        self.remaining.0 & letters.0 != 0
    }

    /// Returns a word without consuming it.
    #[inline(always)]
    pub fn get(&self, letter: u8) -> Option<&'w Word> {
        if !self.has(letter) {
            return None;
        }
        self.all.get(usize::from(self.index_by_letter[table_index(letter)]))
    }

    /// Returns a word and marks it as consumed.
    #[inline(always)]
    pub fn take(&mut self, letter: u8) -> Option<&'w Word> {
        let word = self.get(letter);
        self.remaining.0 &= !letter_bit(letter);
        word
    }

    /// Consumes the words with these letters, and returns them as text in alphabetical order, such as `P1 Q2.`.
    pub fn take_as_text(&mut self, letters: LetterSet) -> String {
        let mut texts = Vec::new();
        for letter in b'A'..=b'Z' {
            if letters.contains(letter)
                && let Some(word) = self.take(letter)
            {
                let trailing_point = if word.has_point && word.value.fract() == 0.0 { "." } else { "" };
                texts.push(format!("{}{}{trailing_point}", char::from(letter), word.value));
            }
        }
        texts.join(" ")
    }

    /// Marks every word as consumed, so that none is reported as unused.
    pub fn discard_remaining(&mut self) {
        self.remaining = LetterSet::NONE;
    }

    /// The words that have not been consumed, in alphabetical order.
    pub fn remaining(&self) -> impl Iterator<Item = &'w Word> {
        (b'A'..b'A' + LETTER_COUNT as u8).filter_map(|letter| self.get(letter))
    }

    /// The axes for which an X, Y, Z, A, B or C word remains.
    #[inline(always)]
    pub fn remaining_axis_letters(&self) -> Axes {
        // `Axes` has X, Y and Z in its three lowest bits, and A, B and C in the next three.
        let xyz = (self.remaining.0 >> (b'X' - b'A')) & 0b111;
        let abc = self.remaining.0 & 0b111;
        Axes::from_bits((xyz | (abc << 3)) as u8)
    }
}

/// Formats a word for a message, as in `X1.5`.
pub fn format_word(word: &Word) -> String {
    format!("{}{}", letter_name(word.letter), format_number(word.value))
}

/// Whether a T word has at most two digits, as `T03` has. A lathe's full form is `T0303`: a tool and an offset.
pub fn is_short_tool_word(word: &Word) -> bool {
    word.digits <= 2
}
