//! Converts the number of a word to millimetres, degrees or seconds.
//!
//! Controls differ in how they read a number with no decimal point. Some read `X25` as 25 mm. Others count least
//! increments, the smallest steps that can be programmed, and read it as 0.025 mm.

use super::context::WordContext;
use super::decoded::MissingPoint;
use super::output::DecodedValues;
use super::words::format_word;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::dialect::{Parameters, Role, TimeUnit, WholeNumbers, WordUnit};
use crate::gcode::Word;
use crate::toolpath::Units;

/// How far a calculated count may be from a whole number.
const WHOLE_NUMBER_TOLERANCE: f64 = 1e-4;
/// A dwell of fewer milliseconds than this, written with a decimal point, was probably meant in seconds.
const MIN_PLAUSIBLE_DWELL_MS: f64 = 20.0;
const THOUSANDTH: f64 = 0.001;

/// Reads a word that has this role and is written in this unit.
#[inline]
pub fn read_value(
    word: &Word,
    role: Role,
    unit: WordUnit,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<f64, Box<Diagnostic>> {
    let dialect = context.dialect;
    let value = match unit {
        WordUnit::Length => read_length(word, context, output),
        WordUnit::Diameter if context.modal.is_diameter_mode => read_length(word, context, output) / 2.0,
        WordUnit::Diameter => read_length(word, context, output),
        WordUnit::IncrementsIfWhole if !word.is_integer_literal() => read_length(word, context, output),
        WordUnit::Increments | WordUnit::IncrementsIfWhole => read_cycle_length(word, context, output),
        WordUnit::Rate => word.value * context.modal.units.mm_per_unit(),
        WordUnit::Decimal => read_decimal(word, context, output),
        WordUnit::ThousandthsUnlessPointed if word.has_point => word.value,
        WordUnit::Thousandths | WordUnit::ThousandthsUnlessPointed => word.value / 1000.0,
        WordUnit::Milliseconds => read_milliseconds(word, output),
        WordUnit::SecondsIfPointed if word.is_integer_literal() => word.value * THOUSANDTH,
        WordUnit::CycleTime if dialect.parameters.cycle_dwell == TimeUnit::Milliseconds => {
            read_milliseconds(word, output)
        }
        WordUnit::Seconds | WordUnit::SecondsIfPointed | WordUnit::CycleTime | WordUnit::Number => word.value,
        WordUnit::Count if matches!(role, Role::Tip | Role::Orientation) => {
            dialect.convert_tip_type(read_count(word, role.max_count())?)
        }
        WordUnit::Count => read_count(word, role.max_count())?,
    };
    Ok(value)
}

/// Reads a length, in millimetres.
#[inline(always)]
pub fn read_length(word: &Word, context: &WordContext, output: &mut DecodedValues) -> f64 {
    read_length_in_program_units(word, context, output) * context.modal.units.mm_per_unit()
}

#[inline(always)]
pub fn read_length_in_program_units(word: &Word, context: &WordContext, output: &mut DecodedValues) -> f64 {
    if !is_affected_by_missing_point(word) {
        return word.value;
    }
    read_without_point(word, least_increment(context.modal.units), &context.dialect.parameters, output.missing_point)
}

/// Reads a length, in millimetres. Returns `None` if it needs a warning about its missing decimal point.
#[inline(always)]
pub fn read_unambiguous_length(word: &Word, units: Units, parameters: &Parameters) -> Option<f64> {
    let mut length = word.value;
    if is_affected_by_missing_point(word) {
        if !parameters.whole_numbers_confirmed {
            return None;
        }
        length = value_without_point(word, least_increment(units), parameters);
    }
    Some(length * units.mm_per_unit())
}

/// Reads a number that is not a length, such as an angle. Its least increment is 0.001.
#[inline(always)]
pub fn read_decimal(word: &Word, context: &WordContext, output: &mut DecodedValues) -> f64 {
    if !is_affected_by_missing_point(word) {
        return word.value;
    }
    read_without_point(word, THOUSANDTH, &context.dialect.parameters, output.missing_point)
}

/// Reads a whole number from 0 to `max`.
pub fn read_count(word: &Word, max: u32) -> Result<f64, Box<Diagnostic>> {
    let rounded = word.value.round();
    if (word.value - rounded).abs() > WHOLE_NUMBER_TOLERANCE || word.value < 0.0 || rounded > f64::from(max) {
        let message = format!("{} is not a whole number from 0 to {max}", format_word(word));
        return Err(error(DiagnosticCode::BadWord, message).at_span(word.span));
    }
    Ok(rounded)
}

/// The warning for a word that is read in a metric unit although the program is in inches.
#[cold]
pub fn metric_word_warning(word: &Word, unit: &str) -> Box<Diagnostic> {
    let message =
        format!("{} is read in {unit}, since the control's manual gives no unit for inches", format_word(word));
    warning(DiagnosticCode::NotInManual, message).hint("try it on the machine first").at_span(word.span)
}

/// The least increment of a length, in the program's units: 0.001 mm or 0.0001 inch.
#[inline(always)]
fn least_increment(units: Units) -> f64 {
    if units == Units::Inch { THOUSANDTH / 10.0 } else { THOUSANDTH }
}

#[inline(always)]
fn is_affected_by_missing_point(word: &Word) -> bool {
    word.is_integer_literal() && word.value != 0.0
}

/// Reads a number that has no decimal point, as the parameter `whole_numbers` says.
/// If the user has not confirmed that parameter, the word is noted in `missing_point`.
fn read_without_point(
    word: &Word,
    increment: f64,
    parameters: &Parameters,
    missing_point: &mut Option<MissingPoint>,
) -> f64 {
    let value = value_without_point(word, increment, parameters);
    if !parameters.whole_numbers_confirmed {
        match missing_point {
            Some(first) => first.further_words += 1,
            None => *missing_point = Some(describe_missing_point(word, value)),
        }
    }
    value
}

#[inline(always)]
fn value_without_point(word: &Word, increment: f64, parameters: &Parameters) -> f64 {
    if parameters.whole_numbers == WholeNumbers::Increments { word.value * increment } else { word.value }
}

fn describe_missing_point(word: &Word, assumed_value: f64) -> MissingPoint {
    MissingPoint { letter: word.letter, written_value: word.value, assumed_value, span: word.span, further_words: 0 }
}

/// Reads a time that is written in milliseconds, and returns seconds.
fn read_milliseconds(word: &Word, output: &mut DecodedValues) -> f64 {
    if word.has_point && word.value > 0.0 && word.value < MIN_PLAUSIBLE_DWELL_MS {
        let letter = char::from(word.letter);
        let message = format!(
            "{letter} is in milliseconds on this control, so this dwell lasts {} ms",
            format_number(word.value)
        );
        let hint = format!("for seconds, write {letter}{}", format_number(word.value * 1000.0));
        output.report(warning(DiagnosticCode::DwellUnit, message).hint(hint).at_span(word.span));
    }
    word.value * THOUSANDTH
}

/// Reads a cycle's length word that counts increments unless it has a decimal point, such as the P of `G76 P1300`.
///
/// The parameter `implied_decimals` gives the size of the increment: a positive value is a number of decimal places,
/// 0 means the least increment, and a negative value means that the size is not known.
fn read_cycle_length(word: &Word, context: &WordContext, output: &mut DecodedValues) -> f64 {
    let units = context.modal.units;
    let implied_decimals = context.dialect.parameters.implied_decimals;
    // With no implied decimals, even the value of a variable counts increments.
    let counts_increments = if implied_decimals == 0 { !word.has_point } else { word.is_integer_literal() };
    if !counts_increments {
        return word.value * units.mm_per_unit();
    }
    if context.dialect.rules.turning.metric_cycle_words && units == Units::Inch {
        output.report(metric_word_warning(word, "thousandths of a millimetre"));
        return word.value * THOUSANDTH;
    }
    let increment = if implied_decimals > 0 { 0.1f64.powi(implied_decimals) } else { least_increment(units) };
    let value = word.value * increment;
    if implied_decimals < 0 && word.value != 0.0 {
        let hint = "write the decimal point, or say how the machine reads it: --set implied_decimals=4";
        output.report(describe_missing_point(word, value).to_warning().hint(hint));
    }
    value * units.mm_per_unit()
}
