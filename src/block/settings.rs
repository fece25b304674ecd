//! Decodes the words that set the feed, the spindle speed, the work offset, cutter compensation and the tool length.

use super::context::WordContext;
use super::decoded::ControlTransfer;
use super::output::DecodedValues;
use super::units::{metric_word_warning, read_count};
use super::values::{record_value, take_letter, take_role, take_words_of_code};
use super::words::{BlockWords, LetterSet};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{G, Group, Role, WordUnit};
use crate::toolpath::FeedMode;

/// The words that are accepted with any G code that has no effect on the path, besides those that the dialect lists for
/// it.
const NO_EFFECT_CODE_LETTERS: LetterSet = LetterSet::of(b"PQLR");

/// Takes the F word.
#[inline(always)]
pub fn take_feed(
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    let Some(word) = words.get(b'F') else { return Ok(()) };
    if word.value < 0.0 {
        return Err(error(DiagnosticCode::BadWord, "a feed cannot be negative").at_span(word.span));
    }
    let unit = if context.modal.feed_mode == FeedMode::InverseTime { WordUnit::Number } else { WordUnit::Rate };
    take_letter(b'F', Role::Feed, unit, words, context, output)?;
    Ok(())
}

/// Takes the words of a path control code, such as the P of `G64 P0.01`.
/// Discards the words of a code that has no effect on the path.
pub fn take_words_of_mode_codes(
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    if let Some(g_code) = context.g_codes.get(Group::Other)
        && g_code.meaning.kind == G::NoEffect
    {
        words.take_as_text(NO_EFFECT_CODE_LETTERS | LetterSet::of(&g_code.meaning.letters()));
    }
    if let Some(path_mode) = context.g_codes.meaning(Group::Path) {
        take_words_of_code(path_mode, words, context, output)?;
    }
    Ok(())
}

/// Takes the S word, and the words of G96 or G97. A surface speed is converted to metres a minute.
pub fn take_spindle_speed(
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    let dialect = context.dialect;
    let command = context.g_codes.meaning(Group::NonModal);
    let s_belongs_to_g10 = command == Some(G::SetData) && dialect.rules.offsets.g10_takes_s_word;
    if s_belongs_to_g10 {
        return Ok(());
    }
    if let Some(speed_mode) = context.g_codes.meaning(Group::SpeedMode) {
        take_words_of_code(speed_mode, words, context, output)?;
    }

    let Some(word) = words.take(b'S') else { return Ok(()) };
    if word.value < 0.0 {
        return Err(error(DiagnosticCode::BadWord, "a speed cannot be negative").at_span(word.span));
    }
    // A lathe's `G50 S2000` limits the speed, unless the control takes that limit as a word of G96.
    if command == Some(G::SetPosition) && dialect.is_lathe() && !dialect.has_speed_cap_in_g96() {
        return record_value(word, Role::SpeedCap, word.value, dialect, output);
    }
    let mut speed = word.value;
    if context.modal.is_constant_surface_speed {
        let metres_per_unit = dialect.surface_speed_unit(context.modal.units);
        if metres_per_unit != context.modal.units.metres_per_surface_unit() {
            output.report(metric_word_warning(word, "metres a minute"));
        }
        speed *= metres_per_unit;
    }
    record_value(word, Role::Speed, speed, dialect, output)
}

/// Takes the P word that selects a work offset, as in `G54.1 P3`, `G54 P3` or Mach3's `G59 P9`.
pub fn take_work_offset_number(
    transfer: Option<&ControlTransfer>,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    let Some(g_code) = context.g_codes.get(Group::WorkOffset) else { return Ok(()) };
    let dialect = context.dialect;
    let extended_count = dialect.rules.offsets.extended_offsets;
    // G54 to G59 have the numbers 1 to 6, and G54.1 has none.
    let offset_number = g_code.meaning.number();
    let p_has_other_use = context.g_codes.has(Group::NonModal)
        || context.modal.hole_cycle.is_some()
        || matches!(transfer, Some(ControlTransfer::Subprogram(_) | ControlTransfer::Return));

    // A code marked `by_number` selects any offset with P, counting from G54.
    if g_code.meaning.has_argument("by_number") && !p_has_other_use {
        let max = offset_number.unwrap_or(0) + extended_count;
        return take_register(b'P', Role::OffsetNumber, max, words, context, output);
    }

    // On a control with no such code, `G54 P3` means the same as `G54.1 P3`.
    let is_g54_that_accepts_p = offset_number == Some(1)
        && extended_count > 0
        && dialect.g.find_by(|meaning| meaning.has_argument("by_number")).is_none();
    if g_code.meaning.kind == G::ExtendedOffset || (is_g54_that_accepts_p && !p_has_other_use) {
        take_register(b'P', Role::ExtendedOffset, extended_count, words, context, output)?;
    }
    if offset_number.is_none() && output.get(Role::ExtendedOffset).is_none_or(|value| value.number == 0.0) {
        let message = format!("{} needs P1 to P{extended_count}", g_code.code);
        return Err(error(DiagnosticCode::MissingWord, message).at_span(g_code.span));
    }
    Ok(())
}

/// Takes the word that gives the radius for cutter compensation: a register for G41 and G42, or the diameter itself
/// for G41.1 and G42.1.
pub fn take_compensation_words(
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    let rules = &context.dialect.rules;
    let code = context.g_codes.meaning(Group::Compensation);
    if let Some(direct_code @ (G::DirectCompensationLeft | G::DirectCompensationRight)) = code {
        take_words_of_code(direct_code, words, context, output)?;
        if take_role(Role::DirectDiameter, words, context, output)?.is_none() {
            return Err(error(DiagnosticCode::MissingWord, "this code needs the tool's diameter as D"));
        }
        return Ok(());
    }

    // With a turret, the T word selects the register.
    if context.dialect.has_turret() {
        return Ok(());
    }
    let turns_compensation_on = matches!(code, Some(G::CompensationLeft | G::CompensationRight));
    // In a hole cycle, a D word with no G41 or G42 belongs to the cycle.
    let accepts_d_alone = rules.tools.registers_apply_alone && context.modal.hole_cycle.is_none();
    if !turns_compensation_on && !accepts_d_alone {
        return Ok(());
    }

    let mut register_letter = b'D';
    if turns_compensation_on
        && !words.has(b'D')
        && !context.g_codes.has(Group::Length)
        && let Some(h_word) = words.get(b'H')
    {
        if rules.compensation.radius_by_h {
            register_letter = b'H';
        } else {
            output.report_by_rule(rules.compensation.h_for_d, || {
                error(DiagnosticCode::BadWord, "H selects a tool length on this control, not the tool's radius")
                    .hint("write D")
                    .at_span(h_word.span)
            });
        }
    }
    take_register(register_letter, Role::RadiusRegister, rules.tools.registers, words, context, output)
}

/// Takes the word that gives the tool length offset: a register for G43 and G44, or the length itself for G43.1.
pub fn take_tool_length_words(
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    let rules = &context.dialect.rules.tools;
    let mut accepts_h = rules.registers_apply_alone && !context.dialect.is_lathe();
    if let Some(g_code) = context.g_codes.get(Group::Length) {
        match g_code.meaning.kind {
            G::LengthOff if !rules.length_off_beside_motion && context.g_codes.has(Group::Motion) => {
                let message = format!("this control refuses {} in the same block as a motion code", g_code.code);
                let diagnostic = error(DiagnosticCode::ConflictingCodes, message);
                return Err(diagnostic.hint("give it a block of its own").at_span(g_code.span));
            }
            G::DirectLength => {
                if take_role(Role::DirectLength, words, context, output)?.is_none() {
                    let message = format!("{} needs the length as Z", g_code.code);
                    return Err(error(DiagnosticCode::MissingWord, message).at_span(g_code.span));
                }
                return Ok(());
            }
            G::LengthPlus | G::LengthMinus => accepts_h = true,
            _ => {}
        }
    }
    if accepts_h {
        take_register(b'H', Role::LengthRegister, rules.registers, words, context, output)?;
    }
    Ok(())
}

/// Takes a word that selects a row, from 0 to `max`, of one of the control's offset tables.
fn take_register(
    letter: u8,
    role: Role,
    max: u32,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    let Some(word) = words.get(letter) else { return Ok(()) };
    read_count(word, max)?;
    take_letter(letter, role, WordUnit::Count, words, context, output)?;
    Ok(())
}
