//! Decodes a block whose words are the arguments of a macro, such as `G65 P9010 X10. Z-5.`.

use super::context::{DecodeContext, WordContext};
use super::decoded::{ControlTransfer, MacroCall, MacroTrigger};
use super::g_codes::GCodeSet;
use super::output::DecodedValues;
use super::units::read_length_in_program_units;
use super::values::take_role;
use super::words::BlockWords;
use crate::diagnostic::{DiagnosticCode, Span, warning};
use crate::dialect::{Code, G, Group, M, Role};
use crate::gcode::Word;

/// The arguments that are read like lengths, and so, on some controls, count least increments if they have no decimal
/// point.
const LENGTH_LETTERS: &[u8] = b"ABCIJKQRUVWXYZ";

/// The part of a block that makes it a macro call.
pub struct FoundTrigger {
    trigger: MacroTrigger,
    /// The G or M word to which the machine file assigns the macro. That word is not one of the arguments.
    calling_word: Option<Span>,
}

/// Finds what makes the block a macro call. Returns `None` if it does not call a macro.
pub fn find_macro_trigger(words: &[Word], g_codes: &GCodeSet, context: &DecodeContext) -> Option<FoundTrigger> {
    match g_codes.meaning(Group::Call) {
        Some(G::CancelCall) => None,
        Some(code) => Some(FoundTrigger { trigger: MacroTrigger::Code(code), calling_word: None }),
        None if context.has_every_block_call => {
            Some(FoundTrigger { trigger: MacroTrigger::EveryBlock, calling_word: None })
        }
        None => words.iter().find_map(|word| find_machine_macro(word, context)),
    }
}

/// Looks up the macro that the machine file assigns to a G, M or T word.
fn find_machine_macro(word: &Word, context: &DecodeContext) -> Option<FoundTrigger> {
    let code_macros = context.code_macros?;
    match word.letter {
        b'T' => {
            let program = code_macros.get("T")?.clone();
            let trigger = MacroTrigger::Machine { program, changes_tool: false, selects_tool: true };
            Some(FoundTrigger { trigger, calling_word: None })
        }
        b'G' | b'M' => {
            let code = Code::new(word.letter, word.value)?;
            let program = code_macros.get(&code.to_string())?.clone();
            let changes_tool =
                word.letter == b'M' && context.dialect.m.get(code).is_some_and(|meaning| meaning.kind == M::ChangeTool);
            let trigger = MacroTrigger::Machine { program, changes_tool, selects_tool: changes_tool };
            Some(FoundTrigger { trigger, calling_word: Some(word.span) })
        }
        _ => None,
    }
}

/// Collects the call's arguments, and records its program and repeat count, or its tool.
pub fn decode_macro_call(
    found: FoundTrigger,
    words: &mut BlockWords,
    context: &WordContext,
    output: &mut DecodedValues,
) -> ControlTransfer {
    if let Some(call_code) = context.g_codes.get(Group::Call)
        && let Some(early_argument) =
            words.all().iter().find(|word| word.letter != b'G' && word.span.start < call_code.span.start)
    {
        let message = format!("{} must come before its arguments", call_code.code);
        output.report(warning(DiagnosticCode::NotInManual, message).at_span(early_argument.span));
    }

    let roles: &[Role] = match found.trigger {
        MacroTrigger::Code(_) => &[Role::Program, Role::CallRepeats],
        MacroTrigger::EveryBlock | MacroTrigger::Machine { .. } => &[Role::Tool],
    };
    for &role in roles {
        if let Err(diagnostic) = take_role(role, words, context, output) {
            output.report(diagnostic);
        }
    }

    let mut arguments = Vec::new();
    for word in words.all() {
        if Some(word.span) == found.calling_word {
            continue;
        }
        let is_length = LENGTH_LETTERS.contains(&word.letter);
        let value = if is_length { read_length_in_program_units(word, context, output) } else { word.value };
        arguments.push((word.letter, value));
    }
    ControlTransfer::Macro(Box::new(MacroCall { trigger: found.trigger, arguments }))
}
