//! Decodes a block, one part at a time.
//!
//! The order of the parts matters, because a word belongs to the first part that takes it. In `M98 P100`, for example,
//! the M code takes P before a hole cycle could read it as a dwell.

use super::commands::decode_command;
use super::context::{DecodeContext, WordContext};
use super::decoded::Block;
use super::m_codes::decode_m_codes;
use super::macro_calls::{decode_macro_call, find_macro_trigger};
use super::mode_changes::{apply_mode_codes, apply_motion_codes};
use super::movement::decode_movement;
use super::output::DecodedValues;
use super::settings;
use super::sorting::sort_words;
use super::values::{take_role, take_words_of_table};
use super::words::{BlockWords, LetterSet, format_word, is_short_tool_word};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, warning};
use crate::dialect::{Dialect, G, Group, IdleCentres, Role, WordTableId};
use crate::gcode::Word;

/// The letters other than G and M that show a block to be more than a plain move.
const SETTING_LETTERS: LetterSet = LetterSet::of(b"STHDE");

/// Borrows the read-only context and the output from separate fields of a `Block`.
/// This is a macro because a function would borrow the whole block, and the caller could not set its other fields.
macro_rules! borrow_context_and_output {
    ($dialect:expr, $block:expr) => {
        (
            WordContext { dialect: $dialect, modal: $block.modal, g_codes: &$block.g_codes },
            DecodedValues {
                values: &mut $block.values,
                axes: &mut $block.axes,
                missing_point: &mut $block.missing_point,
                diagnostics: &mut $block.diagnostics,
            },
        )
    };
}

/// Decodes `words` into `block`. Any expressions in the words must have been evaluated. A value that is not known can
/// be given as NaN, which passes every check.
///
/// Errors and warnings are added to `block.diagnostics`. A block with an invalid word or code has no command and no
/// movement. It still changes the modal state and can still end the program, so that one error does not cause false
/// errors in the blocks after it.
#[inline]
pub fn decode<'a>(context: &DecodeContext<'a>, words: &[Word], block: &mut Block<'a>) {
    let dialect = context.dialect;
    block.reset(context.modal);
    let words = &mut BlockWords::new(words);
    let sorted = sort_words(words, context, &mut block.g_codes, &mut block.diagnostics);

    let may_call_macro = block.has_code(Group::Call) || context.code_macros.is_some() || context.has_every_block_call;
    if may_call_macro && decode_if_macro_call(words, context, block) {
        return;
    }

    // A probing move is a motion code, but it must be checked against the codes that compensation forbids.
    block.has_settings = sorted.has_m_codes
        || block.g_codes.has_other_than(Group::Motion)
        || words.has_any(SETTING_LETTERS)
        || (context.modal.is_compensating && block.g_meaning(Group::Motion) == Some(G::ModalProbe));
    if block.has_settings {
        apply_mode_codes(&block.g_codes, dialect, &mut block.modal, &mut block.diagnostics);
    }
    apply_motion_codes(&block.g_codes, dialect, &mut block.modal);

    let mut is_valid = sorted.is_valid;
    if let Err(diagnostic) = decode_feed(words, dialect, block) {
        block.diagnostics.push(diagnostic);
        is_valid = false;
    }
    if block.has_settings
        && let Err(diagnostic) = decode_settings(words, dialect, block)
    {
        block.diagnostics.push(diagnostic);
        is_valid = false;
        // The H of G43 or the P of G54.1 might not have been read, and running the code would give a second error.
        block.g_codes.remove(Group::Length);
        block.g_codes.remove(Group::WorkOffset);
    }
    if !is_valid {
        return;
    }

    if let Err(diagnostic) = decode_command_and_movement(words, dialect, block) {
        block.diagnostics.push(diagnostic);
    } else if words.has_any(LetterSet::ALL) {
        report_unused_words(words, dialect, &mut block.diagnostics);
    }
}

/// If the block calls a macro, decodes all its words as the call's arguments and returns true.
#[cold]
fn decode_if_macro_call<'a>(words: &mut BlockWords, context: &DecodeContext<'a>, block: &mut Block<'a>) -> bool {
    let Some(trigger) = find_macro_trigger(words.all(), &block.g_codes, context) else { return false };
    // Arguments are not run as codes and can repeat a letter, so of the diagnostics so far, only those about their
    // values still apply.
    block.diagnostics.retain(|diagnostic| diagnostic.kind == DiagnosticCode::BadWord);
    let (context, mut output) = borrow_context_and_output!(context.dialect, block);
    block.transfer = Some(decode_macro_call(trigger, words, &context, &mut output));
    block.has_settings = true;
    block.g_codes.clear();
    true
}

#[inline(always)]
fn decode_feed<'a>(words: &mut BlockWords, dialect: &'a Dialect, block: &mut Block<'a>) -> Result<(), Box<Diagnostic>> {
    if !words.has(b'F') {
        return Ok(());
    }
    let (context, mut output) = borrow_context_and_output!(dialect, block);
    settings::take_feed(words, &context, &mut output)
}

/// Decodes the block's *settings*: its M codes, tool, spindle speed and offsets. Stops at the first error.
fn decode_settings<'a>(
    words: &mut BlockWords,
    dialect: &'a Dialect,
    block: &mut Block<'a>,
) -> Result<(), Box<Diagnostic>> {
    let (context, mut output) = borrow_context_and_output!(dialect, block);

    // The M codes come first, so that a program end is recognised whatever else is wrong with the block.
    let m_codes = decode_m_codes(words, &context, &mut output);
    block.m_codes = m_codes.ordinary_codes;
    block.tool_change = m_codes.tool_change;
    block.transfer = m_codes.transfer;
    if let Some(diagnostic) = m_codes.first_error {
        return Err(diagnostic);
    }

    output.diagnostics.extend(diagnose_exponent(words));
    if block.m_codes.is_empty() {
        take_words_of_table(dialect.words.get(WordTableId::EveryBlock), words, &context, &mut output)?;
    }
    settings::take_words_of_mode_codes(words, &context, &mut output)?;
    if let Some(tool_word) = words.get(b'T') {
        block.has_short_tool_word = is_short_tool_word(tool_word);
    }
    take_role(Role::Tool, words, &context, &mut output)?;
    settings::take_spindle_speed(words, &context, &mut output)?;
    settings::take_work_offset_number(block.transfer.as_ref(), words, &context, &mut output)?;
    settings::take_compensation_words(words, &context, &mut output)?;
    settings::take_tool_length_words(words, &context, &mut output)
}

/// Sets the block's command and movement. After an error, it has neither.
#[inline(always)]
fn decode_command_and_movement<'a>(
    words: &mut BlockWords,
    dialect: &'a Dialect,
    block: &mut Block<'a>,
) -> Result<(), Box<Diagnostic>> {
    let (context, mut output) = borrow_context_and_output!(dialect, block);
    let Some(g_code) = context.g_codes.get(Group::NonModal) else {
        block.movement = decode_movement(words, &context, &mut output, &mut block.modal)?;
        return Ok(());
    };
    let decoded = decode_command(g_code, words, &context, &mut output, &mut block.modal)?;
    block.command = decoded.command;
    block.movement = decoded.movement;
    if let Some(pass_through) = decoded.pass_through {
        block.pass_through = pass_through;
    }
    Ok(())
}

/// Warns of a number in scientific notation. A control reads `Z1.5E-05` as the two words `Z1.5` and `E-05`.
///
/// An E word is taken for an exponent if it touches the word before it, and has a sign or a leading zero.
fn diagnose_exponent(words: &BlockWords) -> Option<Box<Diagnostic>> {
    let e_word = words.get(b'E')?;
    let plain_length = "E".len() + e_word.value.abs().to_string().len();
    let has_sign_or_leading_zero = e_word.span.range().len() > plain_length;
    let touches_previous_word = words.all().iter().any(|word| word.span.end == e_word.span.start);
    if !(e_word.is_integer_literal() && has_sign_or_leading_zero && touches_previous_word) {
        return None;
    }
    let message = "this looks like an exponent, but the control reads it as a separate word";
    Some(warning(DiagnosticCode::LikelyTypo, message).hint("write the number out in full").at_span(e_word.span))
}

#[cold]
fn report_unused_words(words: &BlockWords, dialect: &Dialect, diagnostics: &mut Vec<Box<Diagnostic>>) {
    let rules = &dialect.rules;
    for word in words.remaining() {
        if b"XYZABCUVW".contains(&word.letter) {
            let message = format!("{} moves no axis here", format_word(word));
            let hint = format!("the axes of {} are {}", dialect.name, rules.motion.axes);
            diagnostics.push(error(DiagnosticCode::UnusedWord, message).hint(hint).at_span(word.span));
            continue;
        }
        let is_zero_center_word = b"IJK".contains(&word.letter) && word.value == 0.0;
        if is_zero_center_word && rules.arcs.unused_centre_words == IdleCentres::Zero {
            continue;
        }
        diagnostics.extend(rules.blocks.unused_word.diagnose(|| {
            error(DiagnosticCode::UnusedWord, format!("nothing in the block uses {}", format_word(word)))
                .hint("remove it, or add the code that it belongs to")
                .at_span(word.span)
        }));
    }
}
