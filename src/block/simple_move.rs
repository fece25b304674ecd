//! Decodes the commonest kind of block, word by word, without building a `Block`.
//!
//! Nothing here reports a problem. Any block for which `decode` might give a diagnostic is rejected, and left to it.

use super::decoded::{ArcWords, AxisWords, Movement};
use super::modal::ModalState;
use super::sorting::MAX_WORD_VALUE;
use super::units::read_unambiguous_length;
use crate::dialect::{Code, Dialect, G, Role};
use crate::gcode::Word;
use crate::toolpath::{Axes, X, Y, Z};

/// The letters that a simple move can have. A word's *slot* is the index of its letter here.
const LETTERS: [u8; 9] = *b"XYZIJKRFG";
const FIRST_CENTER_SLOT: usize = 3;
const RADIUS_SLOT: usize = 6;
const FEED_SLOT: usize = 7;
const CODE_SLOT: usize = 8;
/// The slots of I, J, K and R, as a mask.
const ARC_SLOTS: u32 = 0b1111 << FIRST_CENTER_SLOT;

/// The slot of each character. One that has no slot gets `u8::MAX`.
const SLOT_BY_LETTER: [u8; 256] = {
    let mut slots = [u8::MAX; 256];
    let mut slot = 0;
    while slot < LETTERS.len() {
        slots[LETTERS[slot] as usize] = slot as u8;
        slot += 1;
    }
    slots
};

/// A block that is only a rapid, a line or an arc in X, Y and Z, perhaps with its motion code and a feed.
#[derive(Clone, Copy)]
pub struct SimpleMove {
    /// The motion code that is in force during and after the block.
    pub motion: G,
    pub has_motion_code: bool,
    pub movement: Movement,
    pub axes: AxisWords,
    /// The value of the F word, in millimetres.
    pub feed: Option<f64>,
    pub arc: ArcWords,
}

/// The meanings that a dialect gives to G00 to G03, which are quicker to look up here than in its table of codes.
#[derive(Clone, Copy)]
pub struct BasicMotionCodes([Option<G>; 4]);

impl BasicMotionCodes {
    pub fn of(dialect: &Dialect) -> BasicMotionCodes {
        BasicMotionCodes([0.0, 1.0, 2.0, 3.0].map(|number| Some(dialect.g.get(Code::new(b'G', number)?)?.kind)))
    }

    #[inline(always)]
    fn get(&self, number: f64) -> Option<G> {
        let index = number as u8;
        if f64::from(index) == number { *self.0.get(usize::from(index))? } else { None }
    }
}

/// Collects the words of one block, for as long as it may be a simple move.
///
/// The modal state must have no hole cycle, and must not be in inverse time.
pub struct SimpleMoveDecoder<'a> {
    dialect: &'a Dialect,
    modal: &'a ModalState,
    /// The value of each slot. Lengths are in millimetres, and the feed and the code are as written.
    values: [f64; LETTERS.len()],
    /// A mask with the bit `1 << slot` set for each word of the block.
    given_slots: u32,
}

impl<'a> SimpleMoveDecoder<'a> {
    #[inline(always)]
    pub fn new(dialect: &'a Dialect, modal: &'a ModalState) -> SimpleMoveDecoder<'a> {
        SimpleMoveDecoder { dialect, modal, values: [0.0; LETTERS.len()], given_slots: 0 }
    }

    /// Adds a word that has a plain number. Returns `None` if a simple move cannot have that word.
    #[inline(always)]
    pub fn add_word(&mut self, word: &Word) -> Option<()> {
        let slot = usize::from(SLOT_BY_LETTER[usize::from(word.letter)]);
        if slot >= LETTERS.len() || self.has(slot) || word.value.abs() > MAX_WORD_VALUE {
            return None;
        }
        self.given_slots |= 1 << slot;
        self.values[slot] = match slot {
            FEED_SLOT.. => word.value,
            _ => read_unambiguous_length(word, self.modal.units, &self.dialect.parameters)?,
        };
        Some(())
    }

    /// Returns the move that the words make, or `None` if they are not a simple move.
    #[inline(always)]
    pub fn finish(&self, codes: &BasicMotionCodes) -> Option<SimpleMove> {
        let motion = match self.get(CODE_SLOT) {
            Some(number) => codes.get(number)?,
            None => self.modal.motion?,
        };
        let movement = Movement::of_basic_motion(motion)?;
        let arc = match movement {
            Movement::Arc { .. } => self.arc_words(motion)?,
            _ if self.given_slots & ARC_SLOTS != 0 => return None,
            _ => ArcWords::default(),
        };
        let feed = self.get(FEED_SLOT).map(|rate| rate * self.modal.units.mm_per_unit());
        if feed.is_some_and(|rate| rate < 0.0) || self.is_out_of_range(Role::Feed, feed) {
            return None;
        }
        Some(SimpleMove { motion, has_motion_code: self.has(CODE_SLOT), movement, axes: self.axis_words()?, feed, arc })
    }

    #[inline(always)]
    fn has(&self, slot: usize) -> bool {
        self.given_slots & (1 << slot) != 0
    }

    #[inline(always)]
    fn get(&self, slot: usize) -> Option<f64> {
        if self.has(slot) { Some(self.values[slot]) } else { None }
    }

    #[inline(always)]
    fn is_out_of_range(&self, role: Role, value: Option<f64>) -> bool {
        value.is_some_and(|value| self.dialect.ranges.get(role).is_some_and(|range| range.excludes(value)))
    }

    #[inline(always)]
    fn axis_words(&self) -> Option<AxisWords> {
        let given = Axes::from_bits(self.given_slots as u8) & Axes::LINEAR;
        let x = if self.modal.is_diameter_mode { self.values[X] / 2.0 } else { self.values[X] };
        let (y, z) = (self.values[Y], self.values[Z]);
        let limit = self.dialect.output.largest_coordinate;
        let is_too_large = x.abs() > limit || y.abs() > limit || z.abs() > limit;
        if !given.any() || !self.dialect.axes.contains_all(given) || is_too_large {
            return None;
        }
        let relative = if self.modal.is_incremental { given } else { Axes::NONE };
        Some(AxisWords { values: [x, y, z, 0.0, 0.0, 0.0], given, relative, by_increment_letter: Axes::NONE })
    }

    #[inline(always)]
    fn arc_words(&self, motion: G) -> Option<ArcWords> {
        let [right_axis, up_axis, normal_axis] = self.modal.plane.axis_order();
        let right = self.get(FIRST_CENTER_SLOT + right_axis);
        let up = self.get(FIRST_CENTER_SLOT + up_axis);
        let radius = self.get(RADIUS_SLOT);
        // A dialect can give an axis letter another role in an arc.
        let redefines_axis = self.dialect.words.of(motion).slots().iter().any(|slot| slot.letter >= b'X');
        let is_rejected = redefines_axis
            || self.has(FIRST_CENTER_SLOT + normal_axis)
            || self.is_out_of_range(Role::CENTER[right_axis], right)
            || self.is_out_of_range(Role::CENTER[up_axis], up)
            || self.is_out_of_range(Role::Radius, radius);
        if is_rejected { None } else { Some(ArcWords { center: [right, up], radius }) }
    }
}
