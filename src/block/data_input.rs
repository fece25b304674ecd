//! Decodes G10, which writes offsets and parameters from a program. Its L word selects a table, and its P word a row.

use super::axes::take_axes;
use super::context::WordContext;
use super::decoded::Command;
use super::g_codes::GCode;
use super::output::DecodedValues;
use super::values::take_role;
use super::words::{BlockWords, LetterSet};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Code, DataKind, Role};
use crate::toolpath::{Auxiliary, Axes};

/// What a G10 block does.
pub enum DataInput<'a> {
    /// The block writes an offset or a parameter. The command is `Command::SetData`.
    Write(Command<'a>),
    /// The block operates a device, and ncport passes its text through.
    PassThrough(Auxiliary),
    /// The value of L or P is not known, so the block cannot be decoded.
    Unknown,
}

/// Takes the words of a G10 block. A *form* of G10 is one combination of L and P that the dialect lists.
pub fn decode_data_input<'a>(
    g_code: GCode,
    words: &mut BlockWords,
    context: &WordContext<'a, '_>,
    output: &mut DecodedValues,
) -> Result<DataInput<'a>, Box<Diagnostic>> {
    let dialect = context.dialect;
    let l_value = take_role(Role::DataForm, words, context, output)?;
    let p_value = take_role(Role::DataRow, words, context, output)?;
    if l_value.is_some_and(f64::is_nan) || p_value.is_some_and(f64::is_nan) {
        words.discard_remaining();
        return Ok(DataInput::Unknown);
    }

    let form_name = format_form_name(g_code.code, l_value, p_value);
    let l_number = l_value.map(|value| value as u32);
    let p_number = p_value.unwrap_or(0.0) as u32;
    let matching_range =
        dialect.data.iter().find(|range| range.l_word == l_number && (range.first..=range.last).contains(&p_number));
    let Some(range) = matching_range else {
        let message = format!("{form_name} is not a form of {} that ncport knows on {}", g_code.code, dialect.name);
        return Err(error(DiagnosticCode::Unsupported, message).at_span(g_code.span));
    };

    let form = &range.meaning;
    let missing_value_error =
        || error(DiagnosticCode::MissingWord, format!("{form_name} needs its value as R")).at_span(g_code.span);
    match form.kind {
        DataKind::Auxiliary => {
            let words = words.take_as_text(LetterSet::ALL);
            return Ok(DataInput::PassThrough(Auxiliary { code: form_name, words, ..Auxiliary::default() }));
        }
        DataKind::Parameter => {
            let value = take_role(Role::ParameterValue, words, context, output)?;
            if value.is_none_or(f64::is_sign_negative) {
                return Err(missing_value_error());
            }
        }
        // This form writes R to one column of the table.
        _ if form.column().is_some() => {
            take_role(Role::DataValue, words, context, output)?.ok_or_else(missing_value_error)?;
        }
        DataKind::Geometry | DataKind::Wear => {
            take_role(Role::DataValue, words, context, output)?;
            take_role(Role::Tip, words, context, output)?;
            if dialect.is_lathe() {
                take_role(Role::RadiusStep, words, context, output)?;
            }
        }
        DataKind::WorkOffset | DataKind::WorkOffsetHere => {
            if let Some(rotation) = words.take(b'R')
                && rotation.value.abs() > 0.0
            {
                let message = "ncport cannot run a work offset that is rotated";
                return Err(error(DiagnosticCode::Unsupported, message).at_span(rotation.span));
            }
        }
    }
    if form.kind != DataKind::Parameter {
        take_axes(Axes::ALL, words, context, output)?;
    }
    let first_row = form.number().unwrap_or(1);
    Ok(DataInput::Write(Command::SetData { form, row: first_row + p_number - range.first }))
}

/// Formats the code with its L and P words, as in `G10 L2 P1`.
fn format_form_name(code: Code, l_value: Option<f64>, p_value: Option<f64>) -> String {
    let mut name = code.to_string();
    for (letter, value) in [('L', l_value), ('P', p_value)] {
        if let Some(value) = value {
            name += &format!(" {letter}{value}");
        }
    }
    name
}
