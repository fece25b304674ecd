//! Decodes axis words: X, Y, Z, A, B and C, and a lathe's incremental U, V, W and H.

use super::context::WordContext;
use super::output::DecodedValues;
use super::units::{read_decimal, read_length};
use super::words::BlockWords;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::dialect::Dialect;
use crate::gcode::Word;
use crate::toolpath::{AXIS_LETTERS, Axes, C, INCREMENT_LETTERS, Plane, X, Y, Z};

/// The control's axes that have an X, Y, Z, A, B or C word which has not been consumed.
#[inline(always)]
fn axes_with_own_letter(words: &BlockWords, dialect: &Dialect) -> Axes {
    words.remaining_axis_letters() & dialect.axes
}

/// The control's axes that have a U, V, W or H word which has not been consumed.
#[inline(always)]
fn axes_with_increment_letter(words: &BlockWords, dialect: &Dialect) -> Axes {
    if !dialect.has_increment_letters() {
        return Axes::NONE;
    }
    let mut axes = Axes::NONE;
    for (letter, axis) in [(b'U', X), (b'V', Y), (b'W', Z), (b'H', C)] {
        if words.has(letter) {
            axes |= Axes::of(axis);
        }
    }
    axes & dialect.axes
}

/// Whether the block has an axis word that has not been consumed.
#[inline(always)]
pub fn has_axis_words(words: &BlockWords, dialect: &Dialect) -> bool {
    (axes_with_own_letter(words, dialect) | axes_with_increment_letter(words, dialect)).any()
}

/// Takes the words of the `wanted` axes into `output.axes`. The words of other axes remain.
#[inline(always)]
pub fn take_axes(
    wanted: Axes,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    let by_own_letter = axes_with_own_letter(words, context.dialect);
    let by_increment_letter = axes_with_increment_letter(words, context.dialect);
    if let Some(axis) = (by_own_letter & by_increment_letter).iter().next()
        && let Some(increment_word) = words.get(INCREMENT_LETTERS[axis])
    {
        return Err(axis_given_twice_error(axis, increment_word));
    }

    let given = (by_own_letter | by_increment_letter) & wanted;
    for axis in given.iter() {
        let letter = if by_increment_letter.has(axis) { INCREMENT_LETTERS[axis] } else { AXIS_LETTERS[axis] };
        let Some(word) = words.take(letter) else { continue };
        let value = match axis {
            X if context.modal.is_diameter_mode => read_length(word, context, output) / 2.0,
            X..=Z => read_length(word, context, output),
            _ => read_decimal(word, context, output),
        };
        if axis <= Z && value.abs() > context.dialect.output.largest_coordinate {
            return Err(coordinate_out_of_range_error(word, value));
        }
        output.axes.values[axis] = value;
    }

    output.axes.given = given;
    output.axes.by_increment_letter = by_increment_letter & given;
    output.axes.relative = if context.modal.is_incremental { given } else { by_increment_letter & given };
    Ok(())
}

/// Takes the X and Z at which a lathe cycle ends. A word for any other axis is an error.
pub fn take_cycle_end_point(
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    take_axes(Axes::ALL, words, context, output)?;
    if !Plane::Zx.axes().contains_all(output.axes.given) {
        return Err(error(DiagnosticCode::UnusedWord, "this cycle moves only X and Z"));
    }
    Ok(())
}

#[cold]
fn axis_given_twice_error(axis: usize, increment_word: &Word) -> Box<Diagnostic> {
    let message =
        format!("{} and {} both move the same axis", char::from(AXIS_LETTERS[axis]), char::from(increment_word.letter));
    error(DiagnosticCode::DoubledWord, message).at_span(increment_word.span)
}

#[cold]
fn coordinate_out_of_range_error(word: &Word, millimetres: f64) -> Box<Diagnostic> {
    let message = format!("{} is out of range, at {} mm", char::from(word.letter), format_number(millimetres));
    error(DiagnosticCode::BadWord, message).at_span(word.span)
}
