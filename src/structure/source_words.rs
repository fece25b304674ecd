//! Builds and inspects untranslated blocks, which are still in the source control's words.

use crate::block::{Block, ModalState};
use crate::diagnostic::Span;
use crate::dialect::{Code, Dialect, G, M, Meaning, Role};
use crate::gcode::Word;
use crate::program::{Expr, Instruction, UntranslatedBlock};
use crate::toolpath::{AXIS_LETTERS, INCREMENT_LETTERS, Plane, X};

/// The decoder tells words apart by their spans. New words get spans from here on, which is beyond any file's text.
const FIRST_NEW_SPAN: usize = 3 << 30;

/// LinuxCNC's named variables that are 1 while a code is in force.
pub const MODE_FLAG_NAMES: [(&str, G); 9] = [
    ("_metric", G::Mm),
    ("_imperial", G::Inch),
    ("_absolute", G::Absolute),
    ("_incremental", G::Incremental),
    ("_units_per_minute", G::PerMinute),
    ("_units_per_rev", G::PerRev),
    ("_inverse_time", G::InverseTime),
    ("_lathe_diameter_mode", G::Diameters),
    ("_lathe_radius_mode", G::Radii),
];

impl UntranslatedBlock {
    fn add_word(&mut self, letter: u8, value: f64, expression: Option<u16>) {
        let last_span_end = self.words.iter().map(|word| word.span.end as usize + 1).max().unwrap_or(0);
        let start = last_span_end.max(FIRST_NEW_SPAN);
        let span = Span::new(start, start + 1);
        let word = Word { letter, value, has_point: false, digits: 1, expression, letter_expression: None, span };
        // Codes come before the words that they apply to.
        let position = if letter == b'G' {
            self.words.iter().take_while(|word| word.letter == b'G').count()
        } else {
            self.words.len()
        };
        self.words.insert(position, word);
    }

    /// Adds a word. Its value is in the source's unit for that word.
    pub(super) fn with_word(mut self, letter: u8, value: Expr) -> UntranslatedBlock {
        self.add_word(letter, 0.0, Some(self.expressions.len() as u16));
        self.expressions.push(value);
        self
    }

    /// Adds an axis word. `value` is in the program's units, and a lathe's X is a radius.
    pub(super) fn with_axis(self, axis: usize, value: Expr, modal: &ModalState) -> UntranslatedBlock {
        self.with_word(AXIS_LETTERS[axis], value.scaled(if axis == X && modal.is_diameter_mode { 2.0 } else { 1.0 }))
    }

    /// Removes the words of both axes of a plane, whether they are absolute or incremental.
    pub(super) fn without_plane_axes(self, plane: Plane, dialect: &Dialect) -> UntranslatedBlock {
        let mut letters: Vec<u8> = plane.axes().iter().map(|axis| AXIS_LETTERS[axis]).collect();
        if dialect.has_increment_letters() {
            letters.extend(plane.axes().iter().map(|axis| INCREMENT_LETTERS[axis]));
        }
        self.without_letters(&letters)
    }

    pub(super) fn without_g_codes(self, is_removed: impl Fn(G) -> bool, dialect: &Dialect) -> UntranslatedBlock {
        let removed: Vec<Span> = self
            .g_words(dialect)
            .iter()
            .filter(|(_, meaning)| is_removed(meaning.kind))
            .map(|(word, _)| word.span)
            .collect();
        self.retain_words(|word| !removed.contains(&word.span))
    }

    pub(super) fn without_roles(self, roles: &[Role], decoded: &Block) -> UntranslatedBlock {
        self.retain_words(|word| {
            !decoded.values.iter().any(|value| value.span == word.span && roles.contains(&value.role))
        })
    }

    pub(super) fn with_code(mut self, code: Option<Code>) -> UntranslatedBlock {
        if let Some(code) = code {
            self.add_word(code.letter, code.value(), None);
        }
        self
    }

    /// Keeps only the words that `keep` accepts, and their expressions.
    pub(super) fn retain_words(mut self, keep: impl Fn(&Word) -> bool) -> UntranslatedBlock {
        self.words.retain(keep);
        let mut expressions = Vec::new();
        for word in &mut self.words {
            if let Some(index) = word.expression {
                word.expression = Some(expressions.len() as u16);
                expressions.push(self.expressions[usize::from(index)].clone());
            }
        }
        UntranslatedBlock { expressions, ..self }
    }

    pub(super) fn without_letters(self, letters: &[u8]) -> UntranslatedBlock {
        self.retain_words(|word| !letters.contains(&word.letter))
    }

    /// A word's expression, or its number as it was written.
    pub(super) fn value_of(&self, word: &Word) -> Expr {
        word.expression.map_or(Expr::Number(word.value), |index| self.expressions[usize::from(index)].clone())
    }

    /// The G words that are plain numbers, with their meanings.
    pub(super) fn g_words<'d>(&self, dialect: &'d Dialect) -> Vec<(Word, &'d Meaning<G>)> {
        let meaning = |word: &Word| Some((*word, dialect.g.get(plain_code(word, b'G')?)?));
        self.words.iter().filter_map(meaning).collect()
    }

    /// The M words that are plain numbers, with their meanings.
    pub(super) fn m_words<'d>(&self, dialect: &'d Dialect) -> Vec<(Word, &'d Meaning<M>)> {
        let meaning = |word: &Word| Some((*word, dialect.m.get(plain_code(word, b'M')?)?));
        self.words.iter().filter_map(meaning).collect()
    }

    pub(super) fn has_g_code(&self, kind: G, dialect: &Dialect) -> bool {
        self.g_words(dialect).iter().any(|(_, meaning)| meaning.kind == kind)
    }

    /// The G and M words whose number is calculated.
    pub(super) fn computed_codes(&self) -> Vec<Word> {
        self.words.iter().filter(|word| is_computed_code(word)).copied().collect()
    }

    pub(super) fn into_instruction(self) -> Instruction {
        if self.words.is_empty() { Instruction::Nothing } else { Instruction::Untranslated(Box::new(self)) }
    }
}

/// A block with only this code.
pub fn code_block(code: Option<Code>) -> UntranslatedBlock {
    UntranslatedBlock::default().with_code(code)
}

pub fn is_computed_code(word: &Word) -> bool {
    matches!(word.letter, b'G' | b'M') && word.expression.is_some()
}

fn plain_code(word: &Word, letter: u8) -> Option<Code> {
    if word.letter == letter && word.expression.is_none() { Code::new(letter, word.value) } else { None }
}

/// The words for a decoding that is to find only their roles. Each expression is 1, and computed codes are left out.
pub fn words_for_roles(words: &[Word]) -> Vec<Word> {
    let mut words: Vec<Word> = words.iter().filter(|word| !is_computed_code(word)).copied().collect();
    for word in &mut words {
        if word.expression.is_some() {
            word.value = 1.0;
        }
    }
    words
}
