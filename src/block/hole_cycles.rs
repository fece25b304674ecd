//! Decodes the blocks of a drilling, tapping or boring cycle, such as G81 to G89.

use super::axes::{has_axis_words, take_axes};
use super::context::WordContext;
use super::decoded::Movement;
use super::g_codes::GCode;
use super::modal::HoleCycleMode;
use super::output::DecodedValues;
use super::values::{take_letter, take_polar_words, take_words_of_code};
use super::words::{BlockWords, POLAR_LETTERS};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{G, Group, Role, WordSlot, WordUnit};
use crate::toolpath::{Axes, X};

/// Decodes a block while `cycle` is active. Returns `None` if the block has nothing to do with the cycle.
pub fn decode_hole_cycle(
    cycle: HoleCycleMode,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<Option<Movement>, Box<Diagnostic>> {
    let rules = &context.dialect.rules.holes;
    let has_cycle_code = context.g_codes.has(Group::Cycle);
    let has_position = has_axis_words(words, context.dialect) || words.has_any(POLAR_LETTERS);
    let r_slot = find_r_word(cycle.code, words, context);
    let has_code_or_r = has_cycle_code || r_slot.is_some();
    if !has_position && !has_code_or_r {
        return Ok(None);
    }
    if !has_position && rules.hole_needs_axis {
        return Err(error(DiagnosticCode::MissingWord, "this control needs an axis word in every block of a cycle"));
    }

    take_axes(Axes::ALL, words, context, output)?;
    let moves_linear_axis = (output.axes.given & Axes::LINEAR).any();
    if !has_code_or_r && !moves_linear_axis && !rules.rotary_drills {
        // On this control, a block with only a rotary axis indexes the part without drilling.
        return Ok(Some(Movement::Rapid));
    }

    if let Some(slot) = r_slot {
        if slot.role == Role::RDistance || context.modal.is_incremental {
            take_letter(slot.letter, Role::RDistance, slot.unit, words, context, output)?;
        } else {
            // An absolute R is a coordinate, so along a lathe's X it is a diameter whenever X words are.
            let unit = if cycle.drilling_axis() == X { WordUnit::Diameter } else { slot.unit };
            take_letter(slot.letter, Role::RLevel, unit, words, context, output)?;
        }
    }
    take_words_of_code(cycle.code, words, context, output)?;
    take_polar_words(words, context, output)?;
    Ok(Some(Movement::Holes { drills: has_position || r_slot.is_some() }))
}

/// The dialect's entry for the word that gives the cycle's R level, if the block has that word.
fn find_r_word(cycle: G, words: &BlockWords, context: &WordContext) -> Option<WordSlot> {
    let slots = context.dialect.words.of(cycle).slots();
    let slot = slots.iter().find(|slot| matches!(slot.role, Role::RLevel | Role::RDistance))?;
    if words.has(slot.letter) { Some(*slot) } else { None }
}

/// Takes the words of a code that drills a circle, an arc or a line of holes with the active cycle.
/// The same block may start that cycle or give it new values, so this returns the cycle's movement.
pub fn decode_hole_pattern(
    pattern: GCode,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<Option<Movement>, Box<Diagnostic>> {
    let Some(cycle) = context.modal.hole_cycle else {
        let message = format!("{} needs an active hole cycle", pattern.code);
        return Err(error(DiagnosticCode::BadCycle, message).at_span(pattern.span));
    };
    take_words_of_code(pattern.meaning.kind, words, context, output)?;
    let movement = decode_hole_cycle(cycle, words, context, output)?;

    let positioning_axes = output.axes.given - Axes::of(cycle.drilling_axis());
    if positioning_axes.any() {
        let message = format!("the control's manual does not allow a position in the same block as {}", pattern.code);
        let hint = "move the tool to the pattern's centre in an earlier block";
        return Err(error(DiagnosticCode::Unsupported, message).hint(hint).at_span(pattern.span));
    }
    Ok(movement)
}
