//! The order in which the parts of a block take their words.

use super::decoder::{DecodeContext, Decoder, bit, letters, spelt};
use super::typed::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, warning};
use crate::dialect::{G, Group, IdleCentres, Role, WordTableId, WordUnit};
use crate::gcode::{LETTER_COUNT, Word};
use crate::toolpath::FeedMode;

/// Fills `block` from words that all have their values. A value that is not known may be NaN, which passes every check.
///
/// What is wrong is in the block's `faults`. A block with a word or a code that cannot be read has no command and no
/// movement. It keeps its modes and its end, so that the blocks after it are judged as they were meant.
#[inline]
pub fn decode<'a>(context: &DecodeContext<'a>, words: &[Word], block: &mut Block<'a>) {
    block.clear(context.modal);
    let mut decoder = Decoder { dialect: context.dialect, words, places: [0; LETTER_COUNT + 1], left: 0, block };
    let sorted = decoder.sort_words();
    let may_call = decoder.block.has_code(Group::Call) || context.code_macros.is_some() || context.has_every_block_call;
    if may_call && decoder.macro_call(context) {
        return;
    }
    let has_settings = sorted.has_m_codes
        || decoder.block.groups & !(1 << Group::Motion as u32) != 0
        || decoder.has_any(const { letters(b"STHDE") })
        || (context.modal.is_compensating && decoder.block.g_meaning(Group::Motion) == Some(G::ModalProbe));
    decoder.block.has_settings = has_settings;
    let mut sound = sorted.understood;
    if has_settings {
        decoder.take_modes(context.modal.is_compensating);
    }
    decoder.take_motion_mode();
    sound &= decoder.passes(Decoder::take_feed);
    if has_settings {
        let settled = decoder.passes(Decoder::take_settings);
        if !settled {
            // Without its word, such a code would only raise a second message.
            decoder.block.groups &= !(1 << Group::Length as u32 | 1 << Group::WorkOffset as u32);
        }
        sound &= settled;
    }
    sound = sound && decoder.passes(Decoder::take_action);
    if !sound {
        decoder.block.command = None;
        decoder.block.movement = None;
    } else if decoder.left != 0 {
        decoder.report_unused();
    }
}

impl Decoder<'_, '_> {
    #[inline(always)]
    fn passes(&mut self, part: impl FnOnce(&mut Self) -> Result<(), Box<Diagnostic>>) -> bool {
        part(self).map_err(|fault| self.block.diagnostics.push(fault)).is_ok()
    }

    #[inline(always)]
    fn take_feed(&mut self) -> Result<(), Box<Diagnostic>> {
        if !self.has(b'F') {
            return Ok(());
        }
        let word = self.word(b'F');
        if word.value < 0.0 {
            return Err(error(DiagnosticCode::BadWord, "a feed cannot be negative").at_span(word.span));
        }
        let unit = if self.block.modal.feed_mode == FeedMode::InverseTime { WordUnit::Number } else { WordUnit::Rate };
        self.take_as(b'F', Role::Feed, unit).map(drop)
    }

    fn take_settings(&mut self) -> Result<(), Box<Diagnostic>> {
        // The M codes go first, so that the block's end is known whatever else is wrong with it.
        self.take_switches()?;
        if self.has(b'E') {
            self.query_exponent();
        }
        if self.block.m_codes.is_empty() {
            self.take_form(self.dialect.words.get(WordTableId::EveryBlock))?;
        }
        self.take_words_of_modes()?;
        self.take_tool()?;
        self.take_speed()?;
        self.take_work_offset()?;
        self.take_compensation()?;
        self.take_length()
    }

    /// `Z1.5E-05` is two words to a control. An E that is meant has no sign, and no zero before its whole number.
    #[cold]
    fn query_exponent(&mut self) {
        let e = self.word(b'E');
        let is_padded = e.span.range().len() > 1 + e.value.abs().to_string().len();
        if e.is_integer_literal() && is_padded && self.words.iter().any(|word| word.span.end == e.span.start) {
            let fault = warning(
                DiagnosticCode::LikelyTypo,
                "this looks like an exponent, and the control reads it as a word of its own",
            );
            self.block.diagnostics.push(fault.hint("write the number out in full").at_span(e.span));
        }
    }

    #[inline(always)]
    fn take_action(&mut self) -> Result<(), Box<Diagnostic>> {
        match self.block.code(Group::NonModal) {
            Some(code) => self.take_command(code),
            None => self.take_movement(),
        }
    }

    #[cold]
    fn report_unused(&mut self) {
        let rules = &self.dialect.rules;
        let left = self.left;
        for letter in (b'A'..b'A' + LETTER_COUNT as u8).filter(|letter| left & bit(*letter) != 0) {
            let word = self.word(letter);
            if b"XYZABCUVW".contains(&letter) {
                let hint = format!("the axes of {} are {}", self.dialect.name, rules.motion.axes);
                let fault = error(DiagnosticCode::UnusedWord, format!("{} moves no axis here", spelt(word)));
                self.block.diagnostics.push(fault.hint(hint).at_span(word.span));
            } else if !(b"IJK".contains(&letter)
                && word.value == 0.0
                && rules.arcs.idle_centre_words == IdleCentres::Zero)
            {
                self.judge(rules.blocks.unused_word, || {
                    error(DiagnosticCode::UnusedWord, format!("nothing in the block uses {}", spelt(word)))
                        .hint("remove it, or add the code that it belongs to")
                        .at_span(word.span)
                });
            }
        }
    }
}
