//! Consumes words and records their values under their roles.
//!
//! Each `take_` function does nothing if the block has no such word. It fails if the word's value is not allowed.

use super::context::WordContext;
use super::decoded::RoleValue;
use super::output::DecodedValues;
use super::units::read_value;
use super::words::{BlockWords, format_word};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::dialect::{Dialect, G, Role, Verdict, WordRange, WordTable, WordUnit};
use crate::gcode::{POLAR_ANGLE, POLAR_RADIUS, Word};

/// Takes the word of a role that has the same letter on every control, such as T for the tool.
#[inline(always)]
pub fn take_role(
    role: Role,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<Option<f64>, Box<Diagnostic>> {
    match role.fixed_letter() {
        Some(letter) if words.has(letter) => take_letter(letter, role, role.default_unit(), words, context, output),
        _ => Ok(None),
    }
}

/// Takes the word with this letter, reads it in `unit`, and records it under `role`.
pub fn take_letter(
    letter: u8,
    role: Role,
    unit: WordUnit,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<Option<f64>, Box<Diagnostic>> {
    let Some(word) = words.take(letter) else { return Ok(None) };
    let number = read_value(word, role, unit, context, output)?;
    record_value(word, role, number, context.dialect, output)?;
    Ok(Some(number))
}

/// Takes the words that the dialect lists for a G code, such as Q and P for G83.
#[inline]
pub fn take_words_of_code(
    code: G,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    take_words_of_table(context.dialect.words.of(code), words, context, output)
}

/// Takes the words that one of the dialect's word tables lists.
#[inline]
pub fn take_words_of_table(
    table: &WordTable,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    for slot in table.slots() {
        let Some(word) = words.get(slot.letter) else { continue };
        if slot.role == Role::Idle {
            words.take(slot.letter);
            if word.value != 0.0 {
                let message = format!("{} has no meaning here, according to the control's manual", format_word(word));
                output.report(warning(DiagnosticCode::UnusedWord, message).hint("remove it").at_span(word.span));
            }
        } else if output.has(slot.role) {
            let message = format!("{} is given twice", slot.role.name());
            return Err(error(DiagnosticCode::DoubledWord, message).at_span(word.span));
        } else {
            take_letter(slot.letter, slot.role, slot.unit, words, context, output)?;
        }
    }
    Ok(())
}

/// Takes LinuxCNC's polar radius `@` and polar angle `^`.
pub fn take_polar_words(
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    take_letter(POLAR_RADIUS, Role::PolarRadius, WordUnit::Length, words, context, output)?;
    take_letter(POLAR_ANGLE, Role::PolarAngle, WordUnit::Number, words, context, output)?;
    Ok(())
}

/// Records a value that has already been converted, and checks it against the dialect's range for its role.
#[inline(always)]
pub fn record_value(
    word: &Word,
    role: Role,
    number: f64,
    dialect: &Dialect,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    let value = RoleValue { role, number, span: word.span };
    output.values.push(value);
    match dialect.ranges.get(role) {
        Some(range) if range.excludes(number) => report_out_of_range(value, range, output),
        _ => Ok(()),
    }
}

/// Fails if the control refuses a value outside the range, and otherwise reports it with the severity that the dialect
/// gives the range.
#[cold]
fn report_out_of_range(value: RoleValue, range: &WordRange, output: &mut DecodedValues) -> Result<(), Box<Diagnostic>> {
    let message = format!(
        "{} of {} is outside this control's range of {} to {}",
        value.role.name(),
        format_number(value.number),
        format_number(range.min),
        format_number(range.max),
    );
    let diagnostic = error(DiagnosticCode::BadWord, message).at_span(value.span);
    if range.verdict == Verdict::Error {
        return Err(diagnostic);
    }
    output.report_by_rule(range.verdict, || diagnostic);
    Ok(())
}
