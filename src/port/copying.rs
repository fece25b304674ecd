//! Copies the simple moves that need no change, which are nearly all the blocks of a long program.
//!
//! This is only an optimisation. It prints what `Porter::keep_plain_move` would, and declines any block for which that
//! might change a word. A declined block then takes the ordinary route.

use std::ops::ControlFlow;

use super::porter::Porter;
use crate::diagnostic::Diagnostics;
use crate::dialect::{G, Role};
use crate::gcode::Word;
use crate::interp::{Executor, Interpreter, SimpleBlock, SimpleMoveVisitor};
use crate::program::Printer;
use crate::toolpath::{BlockOrigin, Move, MoveKind, Plane, X, Z};

/// Runs and prints simple moves for as long as they can be copied. Returns whether there were any.
pub(super) fn copy_simple_moves<'a>(porter: &mut Porter<'a>, run: &mut Interpreter<'a>, printer: &mut Printer) -> bool {
    if !porter.can_copy_from(&run.executor) {
        return false;
    }
    run.discard_steps();
    let plane = run.executor.modal.plane;
    let mut copier = MoveCopier { porter, printer, plane, words: Vec::new(), end_of_words: 0 };
    if !run.visit_simple_moves(&mut copier) {
        return false;
    }
    porter.follow_plain_moves(&run.executor);
    true
}

impl Porter<'_> {
    /// Whether the words of a simple move mean the same on the target.
    #[inline]
    fn can_copy_from(&self, source: &Executor) -> bool {
        let formatter = &self.translator.formatter;
        let x_factor = if source.modal.is_diameter_mode { 2.0 } else { 1.0 };
        self.is_in_step
            && self.can_copy
            && self.overrides.is_empty()
            && self.units() == source.modal.units
            && self.translator.residual == [0.0; 6]
            && formatter.ticks_per_unit(X) == x_factor * formatter.ticks_per_unit(Z)
            && (!source.modal.is_incremental || self.config.target.g.has(G::Incremental))
    }
}

struct MoveCopier<'c, 'a, 'p> {
    porter: &'c mut Porter<'a>,
    printer: &'c mut Printer<'p>,
    plane: Plane,
    /// The words of the current line, each followed by a space.
    words: Vec<u8>,
    /// The offset in the source after the last of them.
    end_of_words: usize,
}

impl SimpleMoveVisitor for MoveCopier<'_, '_, '_> {
    #[inline(always)]
    fn accepts_word(&mut self, word: &Word, text: &[u8]) -> bool {
        let spelling = &text[word.span.range()];
        let formatter = &self.porter.translator.formatter;
        let has_few_decimals =
            || spelling.iter().rev().take(usize::from(formatter.decimals) + 1).any(|byte| *byte == b'.');
        let is_unchanged = match word.letter {
            b'G' => !word.has_point && word.digits > 0,
            b'F' => {
                let rate = word.value * formatter.unit;
                let is_in_range =
                    self.porter.config.target.ranges.get(Role::Feed).is_none_or(|range| !range.excludes(rate));
                let written = formatter.value_word(b'F', Role::Feed, Role::Feed.default_unit(), rate);
                has_few_decimals() && is_in_range && written.number() == word.value
            }
            // A negative zero loses its sign.
            _ => has_few_decimals() && (word.value != 0.0 || spelling[1] != b'-'),
        };
        self.words.extend_from_slice(spelling);
        self.words.push(b' ');
        self.end_of_words = word.span.end as usize;
        is_unchanged
    }

    #[inline(always)]
    fn accepts_move(&self, movement: &Move, text: &[u8]) -> bool {
        let is_safe_shape = match movement.kind {
            MoveKind::Arc(arc) => {
                self.porter.is_safe_arc(movement, &arc) && self.porter.allows_rise(movement, self.plane)
            }
            _ => true,
        };
        let has_no_comment = matches!(text[self.end_of_words..], [b'\n', ..] | [b';' | b' ', b'\n', ..]);
        has_no_comment && is_safe_shape && self.porter.config.target.axes.contains_all(movement.commanded_axes)
    }

    #[inline(always)]
    fn visit(&mut self, _: &SimpleBlock, origin: BlockOrigin, _: &Move, _: &mut Diagnostics) -> ControlFlow<()> {
        self.porter.begin_block(origin);
        if !self.porter.writer.lines.is_empty() {
            self.porter.print_all_lines(self.printer);
        }
        self.printer.print_copied_words(self.words.trim_ascii_end(), self.porter.writer.take_block_number(), origin);
        self.words.clear();
        if self.printer.is_full() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
