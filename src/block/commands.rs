//! Decodes a block that has a non-modal G code, such as G04, G28, G53 or G71.

use super::axes::{has_axis_words, take_axes};
use super::context::WordContext;
use super::data_input::{DataInput, decode_data_input};
use super::decoded::{Command, Movement};
use super::g_codes::GCode;
use super::hole_cycles::decode_hole_pattern;
use super::lathe_cycles::{decode_grooving_cycle, decode_profile_cycle, decode_threading_cycle};
use super::modal::ModalState;
use super::movement::{decode_movement, no_motion_mode_error, take_compensation_vector};
use super::output::DecodedValues;
use super::values::{take_letter, take_role, take_words_of_code};
use super::words::BlockWords;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{G, Group, Role};
use crate::toolpath::{Auxiliary, Axes, Plane, Z};

/// The reference point of G28.
const FIRST_REFERENCE_POINT: u32 = 1;
/// The reference point of a G30 that has no P word.
const SECOND_REFERENCE_POINT: u32 = 2;

/// What a block with a non-modal code does. It can have both a command and a movement.
#[derive(Default)]
pub struct DecodedCommand<'a> {
    pub command: Option<Command<'a>>,
    pub movement: Option<Movement>,
    /// The text of `Command::PassThrough`.
    pub pass_through: Option<Auxiliary>,
}

impl<'a> DecodedCommand<'a> {
    fn new(command: Command<'a>) -> DecodedCommand<'a> {
        DecodedCommand { command: Some(command), movement: None, pass_through: None }
    }

    fn with_movement(command: Command<'a>, movement: Option<Movement>) -> DecodedCommand<'a> {
        DecodedCommand { command: Some(command), movement, pass_through: None }
    }
}

/// Decodes the non-modal code `g_code` and its words. Any effect on later blocks is recorded in `next_modal`.
#[inline(never)]
pub fn decode_command<'a>(
    g_code: GCode,
    words: &mut BlockWords,
    context: &WordContext<'a, '_>,
    output: &mut DecodedValues,
    next_modal: &mut ModalState,
) -> Result<DecodedCommand<'a>, Box<Diagnostic>> {
    if has_axis_words(words, context.dialect) {
        check_motion_mode_allows_axis_words(g_code, context, output)?;
    }
    let kind = g_code.meaning.kind;
    match kind {
        G::Probe => {
            take_words_of_code(kind, words, context, output)?;
            take_axes(Axes::ALL, words, context, output)?;
            Ok(DecodedCommand { movement: Some(Movement::Probe(g_code.code)), ..DecodedCommand::default() })
        }
        G::SetData => match decode_data_input(g_code, words, context, output)? {
            DataInput::Write(command) => Ok(DecodedCommand::new(command)),
            DataInput::PassThrough(text) => {
                Ok(DecodedCommand { pass_through: Some(text), ..DecodedCommand::new(Command::PassThrough) })
            }
            DataInput::Unknown => Ok(DecodedCommand::default()),
        },
        G::HoleCircle | G::HoleArc | G::HoleLine => {
            let movement = decode_hole_pattern(g_code, words, context, output)?;
            Ok(DecodedCommand::with_movement(Command::HolePattern(kind), movement))
        }
        G::Finish | G::RoughTurning | G::RoughFacing | G::Pattern => {
            decode_profile_cycle(kind, words, context, output).map(DecodedCommand::new)
        }
        G::FaceGroove | G::SideGroove => {
            decode_grooving_cycle(kind, words, context, output, next_modal).map(DecodedCommand::new)
        }
        G::Threading => decode_threading_cycle(words, context, output, next_modal).map(DecodedCommand::new),
        _ => decode_simple_command(g_code, words, context, output, next_modal),
    }
}

/// Decodes a code such as G04, G28 or G92, which has the words that the dialect lists for it and a fixed set of axes.
/// If the code takes no axes, any axis words in the block make a move in the active motion mode.
fn decode_simple_command<'a>(
    g_code: GCode,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
    next_modal: &mut ModalState,
) -> Result<DecodedCommand<'a>, Box<Diagnostic>> {
    let kind = g_code.meaning.kind;
    let (command, command_axes) = match kind {
        G::Dwell => {
            take_dwell_time(g_code, words, context, output)?;
            (Command::Dwell, Axes::NONE)
        }
        G::Home => (Command::Home { point: FIRST_REFERENCE_POINT }, Axes::ALL),
        G::HomeOther => (Command::Home { point: take_reference_point(words, context, output)? }, Axes::ALL),
        G::HomeReturn => (Command::HomeReturn, Axes::ALL),
        G::HomeCheck => (Command::HomeCheck, Axes::ALL),
        G::StoreHome => {
            let point = g_code.meaning.number().unwrap_or(FIRST_REFERENCE_POINT);
            (Command::StoreHome { point }, Axes::NONE)
        }
        G::MachineMove => (Command::MoveInMachineCoordinates, Axes::ALL),
        G::LocalOffset => (Command::LocalOffset, Axes::ALL),
        G::SetPosition => (Command::SetPosition, Axes::ALL),
        G::ClearShifts | G::SuspendShifts | G::RestoreShifts => (Command::OriginShifts(kind), Axes::NONE),
        G::StrokeLimitOn => (Command::StrokeLimit, Axes::LINEAR),
        G::ScaleOn | G::MirrorOn | G::MirrorOff => (Command::Transform(kind), Axes::LINEAR),
        G::RotationOn => {
            take_role(Role::Rotation, words, context, output)?;
            (Command::Transform(kind), Axes::LINEAR)
        }
        G::KeepVector | G::RoundCorner => {
            take_compensation_vector(words, context, output)?;
            (Command::CompensationVector(kind), Axes::NONE)
        }
        G::CircleCw | G::CircleCcw => (Command::Circle, Axes::of(Z)),
        G::ContourFinish | G::ContourTurning | G::ContourFacing => (Command::ContourCycle(kind), Plane::Zx.axes()),
        G::CrestThreading => (Command::CrestThreading, Axes::of(Z)),
        // `decode_command` handles all the other non-modal codes.
        _ => return Ok(DecodedCommand::default()),
    };
    if command != Command::Dwell {
        take_words_of_code(kind, words, context, output)?;
    }

    if command_axes.any() {
        take_axes(command_axes, words, context, output)?;
    } else if has_axis_words(words, context.dialect) {
        let movement = decode_movement(words, context, output, next_modal)?;
        return Ok(DecodedCommand::with_movement(command, movement));
    }
    if matches!(command, Command::SetPosition | Command::LocalOffset) && !output.axes.given.any() {
        output.report_by_rule(context.dialect.rules.offsets.shift_without_axes, || {
            error(DiagnosticCode::MissingWord, format!("{} needs an axis word", g_code.code)).at_span(g_code.span)
        });
    }
    Ok(DecodedCommand::new(command))
}

/// Checks a block that has both a non-modal code and axis words. Some controls refuse a motion code in such a block,
/// and some need a motion mode to be active.
fn check_motion_mode_allows_axis_words(
    g_code: GCode,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    let rules = &context.dialect.rules;
    let conflicts_with_motion =
        matches!(g_code.meaning.kind, G::Home | G::HomeOther | G::SetData | G::SetPosition | G::LocalOffset);
    if conflicts_with_motion && let Some(motion) = context.g_codes.get(Group::Motion) {
        output.report_by_rule(rules.blocks.motion_beside_axis_code, || {
            let message = format!("{} and {} would both use the axis words", motion.code, g_code.code);
            error(DiagnosticCode::ConflictingCodes, message).hint("give each its own block").at_span(motion.span)
        });
    }
    if context.modal.motion.is_none() && rules.motion.commands_need_motion && !rules.motion.starts_without_motion {
        return Err(no_motion_mode_error());
    }
    Ok(())
}

/// Takes the words of G30, and returns the number of its reference point.
fn take_reference_point(
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<u32, Box<Diagnostic>> {
    take_words_of_code(G::HomeOther, words, context, output)?;
    match output.get(Role::ReferencePoint).map(|value| value.number as u32) {
        None | Some(0) => Ok(SECOND_REFERENCE_POINT),
        Some(point) => Ok(point),
    }
}

/// Takes the time of G04. A control may accept it under several letters, such as P and X; its main letter is tried
/// first.
fn take_dwell_time(
    g_code: GCode,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> Result<(), Box<Diagnostic>> {
    let rules = &context.dialect.rules.dwells;
    let mut slots = context.dialect.words.of(G::Dwell).slots().to_vec();
    slots.sort_by_key(|slot| slot.is_alternative);
    for slot in slots {
        let Some(word) = words.get(slot.letter) else { continue };
        if !output.has(slot.role) {
            take_letter(slot.letter, slot.role, slot.unit, words, context, output)?;
        } else if !rules.dwell_after_motion {
            // Where G04 can share a block with a move, the second word is left to be an axis word.
            return Err(error(DiagnosticCode::DoubledWord, "two words both give the dwell's time").at_span(word.span));
        }
    }
    match output.get(Role::Dwell) {
        Some(time) if time.number < 0.0 => {
            Err(error(DiagnosticCode::BadWord, "a dwell cannot be negative").at_span(time.span))
        }
        None if rules.dwell_needs_time => {
            Err(error(DiagnosticCode::MissingWord, "a dwell needs P").at_span(g_code.span))
        }
        _ => Ok(()),
    }
}
