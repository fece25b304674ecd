//! Decodes the move that a block makes in the active motion mode.

use super::axes::{has_axis_words, take_axes, take_cycle_end_point};
use super::context::WordContext;
use super::decoded::Movement;
use super::hole_cycles::decode_hole_cycle;
use super::modal::ModalState;
use super::output::DecodedValues;
use super::values::{take_letter, take_polar_words, take_role, take_words_of_code};
use super::words::{BlockWords, LetterSet, POLAR_LETTERS};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Code, G, Group, IdleCentres, Role, WordUnit};
use crate::gcode::{CHAMFER, CORNER_RADIUS, LINE_ANGLE};
use crate::toolpath::{Axes, C, PeckDirection};

/// The words `,C`, `,R` and `,A`.
const COMMA_LETTERS: LetterSet = LetterSet::of(&[CHAMFER, CORNER_RADIUS, LINE_ANGLE]);
const ARC_CENTER_LETTERS: LetterSet = LetterSet::of(b"IJKR");
/// The letters that can give a straight move a direction for cutter compensation, a corner or an angle.
const LINE_MODIFIER_LETTERS: LetterSet = LetterSet::of(b"ACIJKR");

pub fn no_motion_mode_error() -> Box<Diagnostic> {
    error(DiagnosticCode::NoMotionMode, "an axis word is given, but no motion code is active").hint("add G0 or G1")
}

/// Decodes the block's move, or returns `None` if it has none. A move of the C axis is recorded in `next_modal`.
#[inline(always)]
pub fn decode_movement(
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
    next_modal: &mut ModalState,
) -> Result<Option<Movement>, Box<Diagnostic>> {
    if let Some(cycle) = context.modal.hole_cycle {
        return decode_hole_cycle(cycle, words, context, output);
    }
    let Some(movement) = context.modal.motion.and_then(Movement::of_basic_motion) else {
        return decode_special_movement(words, context, output);
    };

    let other_words_make_move = match movement {
        Movement::Arc { .. } => take_arc_words(words, context, output)?,
        _ if words.has_any(LINE_MODIFIER_LETTERS) => take_line_modifiers(movement, words, context, output)?,
        _ => false,
    };
    let is_move = other_words_make_move
        || has_axis_words(words, context.dialect)
        || words.has_any(POLAR_LETTERS)
        || words.has(LINE_ANGLE);
    if !is_move {
        return Ok(None);
    }

    take_axes(Axes::ALL, words, context, output)?;
    next_modal.has_c_axis |= output.axes.given.has(C);
    if words.has_any(COMMA_LETTERS | POLAR_LETTERS) {
        take_comma_words(words, context, output)?;
        take_polar_words(words, context, output)?;
    }
    Ok(Some(movement))
}

/// Takes the centre or the radius of an arc. Returns whether the block is an arc; a full circle needs no axis word.
#[inline]
fn take_arc_words(
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<bool, Box<Diagnostic>> {
    let rules = &context.dialect.rules.arcs;
    let is_arc = words.has_any(ARC_CENTER_LETTERS | POLAR_LETTERS)
        || (rules.code_alone_is_arc && context.g_codes.has(Group::Motion))
        || has_axis_words(words, context.dialect);
    if !is_arc {
        return Ok(false);
    }
    let [first_axis, second_axis, normal_axis] = context.modal.plane.axis_order();
    take_role(Role::CENTER[first_axis], words, context, output)?;
    take_role(Role::CENTER[second_axis], words, context, output)?;
    take_role(Role::Radius, words, context, output)?;
    if rules.unused_centre_words == IdleCentres::InArcs && !output.has(Role::Radius) {
        // This control ignores the centre word of the axis outside the plane, such as K in G17.
        words.take(b'I' + normal_axis as u8);
    }
    take_words_of_code(context.modal.motion.unwrap_or(G::ArcCw), words, context, output)?;
    Ok(true)
}

/// Takes the I, J and K that give G40 to G42 a direction in a straight move, or a lathe's corner and angle words that
/// have no comma.
/// Returns whether those words make a move even with no axis word.
fn take_line_modifiers(
    movement: Movement,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<bool, Box<Diagnostic>> {
    let rules = &context.dialect.rules;
    let has_compensation_code = context.g_codes.has(Group::Compensation);
    if has_compensation_code && rules.compensation.compensation_vectors {
        take_compensation_vector(words, context, output)?;
        let has_direction = Role::VECTOR.iter().any(|&role| output.get(role).is_some_and(|value| value.number != 0.0));
        return Ok(has_direction && context.modal.is_compensating);
    }
    if movement != Movement::Line || !context.dialect.is_lathe() {
        return Ok(false);
    }

    take_words_of_code(G::Line, words, context, output)?;
    let moves_x = words.has(b'X') || words.has(b'U');
    let moves_z = words.has(b'Z') || words.has(b'W');
    let moves_one_axis = moves_x != moves_z;
    if rules.turning.bare_corners && moves_one_axis && !has_compensation_code {
        take_letter(b'R', Role::CornerRadius, WordUnit::Length, words, context, output)?;
        let chamfer_letters: &[u8] = if context.modal.has_c_axis { b"IK" } else { b"IKC" };
        for &letter in chamfer_letters {
            take_letter(letter, Role::Chamfer, WordUnit::Length, words, context, output)?;
        }
    }
    if !rules.turning.bare_angles {
        return Ok(false);
    }
    let angle = take_letter(b'A', Role::LineAngle, WordUnit::Decimal, words, context, output)?;
    Ok(angle.is_some())
}

/// Takes the two of I, J and K that give a direction in the active plane for cutter compensation.
pub fn take_compensation_vector(
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    let [first_axis, second_axis, _] = context.modal.plane.axis_order();
    take_role(Role::VECTOR[first_axis], words, context, output)?;
    take_role(Role::VECTOR[second_axis], words, context, output)?;
    Ok(())
}

/// Takes a chamfer `,C`, a corner radius `,R` and a line angle `,A`.
fn take_comma_words(
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    let roles = [(CHAMFER, Role::Chamfer), (CORNER_RADIUS, Role::CornerRadius), (LINE_ANGLE, Role::LineAngle)];
    for (letter, role) in roles {
        take_letter(letter, role, role.default_unit(), words, context, output)?;
    }
    Ok(())
}

/// Decodes a move in any motion mode other than G00 to G03: threads, probing, splines and modal lathe cycles.
fn decode_special_movement(
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<Option<Movement>, Box<Diagnostic>> {
    if !has_axis_words(words, context.dialect) {
        if let Some(g_code) = context.g_codes.get(Group::Motion)
            && g_code.meaning.kind == G::ModalProbe
        {
            let message = format!("{} needs an axis word", g_code.code);
            return Err(error(DiagnosticCode::MissingWord, message).at_span(g_code.span));
        }
        return Ok(None);
    }

    let motion = context.modal.motion.ok_or_else(no_motion_mode_error)?;
    let movement = match motion {
        G::Thread => Movement::Thread { variable: false },
        G::VariableThread => Movement::Thread { variable: true },
        G::ModalProbe => Movement::Probe(modal_probe_code(context)),
        G::RigidTap => Movement::RigidTap,
        G::QuadraticSpline => Movement::Spline { cubic: false },
        G::CubicSpline => Movement::Spline { cubic: true },
        G::FaceGroove => Movement::RepeatGroove { direction: PeckDirection::AlongZ },
        G::SideGroove => Movement::RepeatGroove { direction: PeckDirection::AlongX },
        G::Threading => Movement::RepeatThreading,
        _ => Movement::SinglePass(motion),
    };
    match movement {
        Movement::RepeatGroove { .. } | Movement::RepeatThreading => take_cycle_end_point(words, context, output)?,
        Movement::SinglePass(_) => {
            take_words_of_code(motion, words, context, output)?;
            take_cycle_end_point(words, context, output)?;
        }
        _ => {
            take_words_of_code(motion, words, context, output)?;
            take_axes(Axes::ALL, words, context, output)?;
        }
    }
    Ok(Some(movement))
}

/// The block's own probing code, such as G38.3. A block that only continues the mode gets the dialect's lowest-numbered
/// one.
fn modal_probe_code(context: &WordContext) -> Code {
    match context.g_codes.get(Group::Motion) {
        Some(g_code) => g_code.code,
        None => context.dialect.g.find(G::ModalProbe).unwrap_or(Code { letter: b'G', tenths: 0 }),
    }
}
