//! Decodes a lathe's multi-pass cycles, G70 to G76.
//!
//! Many controls write such a cycle as two blocks with the same code. The first holds settings, as in `G71 U2. R0.5`.
//! The second runs the cycle, and is recognised by having a profile (P and Q) or an end point (X and Z).

use super::axes::{has_axis_words, take_cycle_end_point};
use super::context::WordContext;
use super::decoded::Command;
use super::modal::ModalState;
use super::output::DecodedValues;
use super::values::{record_value, take_words_of_code, take_words_of_table};
use super::words::BlockWords;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Dialect, G, Role, WordTableId};
use crate::gcode::Word;
use crate::toolpath::PeckDirection;

/// Decodes G70, G71, G72 or G73.
pub fn decode_profile_cycle(
    cycle: G,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<Command<'static>, Box<Diagnostic>> {
    let has_profile = find_word(cycle, Role::ProfileFirst, words, context.dialect).is_some()
        || find_word(cycle, Role::ProfileLast, words, context.dialect).is_some();
    // G70 never has a settings block.
    if cycle != G::Finish && !has_profile {
        return decode_settings_block(cycle, words, context, output);
    }
    take_words_of_code(cycle, words, context, output)?;
    Ok(Command::ProfileCycle(cycle))
}

/// Decodes G74 or G75. On a control where the cycle is modal, it becomes the motion mode of `next_modal`.
pub fn decode_grooving_cycle(
    cycle: G,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
    next_modal: &mut ModalState,
) -> Result<Command<'static>, Box<Diagnostic>> {
    if !has_axis_words(words, context.dialect) {
        return decode_settings_block(cycle, words, context, output);
    }
    take_words_of_code(cycle, words, context, output)?;
    if context.dialect.rules.turning.modal_grooving {
        next_modal.motion = Some(cycle);
    }
    take_cycle_end_point(words, context, output)?;
    let direction = if cycle == G::FaceGroove { PeckDirection::AlongZ } else { PeckDirection::AlongX };
    Ok(Command::Groove { direction })
}

/// Decodes G76. On a control where the cycle is modal, it becomes the motion mode of `next_modal`.
pub fn decode_threading_cycle(
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
    next_modal: &mut ModalState,
) -> Result<Command<'static>, Box<Diagnostic>> {
    if !has_axis_words(words, context.dialect) {
        return decode_settings_block(G::Threading, words, context, output);
    }
    output.diagnostics.extend(diagnose_decimal_point_in_thread_depths(words, context.dialect));
    take_words_of_code(G::Threading, words, context, output)?;
    if context.dialect.rules.turning.modal_threading {
        next_modal.motion = Some(G::Threading);
    }
    take_cycle_end_point(words, context, output)?;
    Ok(Command::Threading)
}

/// Decodes the first block of a two-block cycle.
fn decode_settings_block(
    cycle: G,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<Command<'static>, Box<Diagnostic>> {
    take_words_of_table(context.dialect.words.get(WordTableId::Settings(cycle)), words, context, output)?;
    unpack_thread_settings(words.all(), context.dialect, output)?;
    Ok(Command::CycleSettings(cycle))
}

/// Splits the six digits of G76's first P word into three values. `P021060` means 2 finishing passes, a pull-out
/// chamfer of 1.0 times the lead, and a tool tip angle of 60 degrees.
fn unpack_thread_settings(
    words: &[Word],
    dialect: &Dialect,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    let Some(packed) = output.get(Role::ThreadSettings) else { return Ok(()) };
    let Some(word) = words.iter().find(|word| word.span == packed.span) else { return Ok(()) };
    let two_digits_at = |place_value: f64| (packed.number / place_value).floor() % 100.0;
    record_value(word, Role::Finishes, two_digits_at(10_000.0), dialect, output)?;
    record_value(word, Role::PullOut, two_digits_at(100.0) / 10.0, dialect, output)?;
    record_value(word, Role::TipAngle, two_digits_at(1.0), dialect, output)
}

/// Some controls do not allow a decimal point in G76's thread height or first depth of cut.
fn diagnose_decimal_point_in_thread_depths(words: &BlockWords, dialect: &Dialect) -> Option<Box<Diagnostic>> {
    for role in [Role::Height, Role::FirstCut] {
        if let Some(word) = find_word(G::Threading, role, words, dialect)
            && word.has_point
        {
            return dialect.rules.turning.decimal_point_in_thread_depths.diagnose(|| {
                error(DiagnosticCode::BadCycle, "the thread's height P or first cut Q has a decimal point")
                    .hint("this control's manual asks for least increments: P1300 for 1.3 mm")
                    .at_span(word.span)
            });
        }
    }
    None
}

/// Finds the word that has this role in a cycle, without consuming it.
fn find_word<'w>(cycle: G, role: Role, words: &BlockWords<'w>, dialect: &Dialect) -> Option<&'w Word> {
    let slot = dialect.words.of(cycle).slot(role)?;
    words.get(slot.letter)
}
