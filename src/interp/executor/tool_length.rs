//! Tool length offsets: G43, G44, G43.1, G49 and the H word.

use super::context::ExecutionContext;
use super::coordinates::CoordinateState;
use super::output::ExecutorOutput;
use super::tool_changes::index_turret;
use super::tools::{ToolModes, named_register};
use crate::block::{AxisWords, Block};
use crate::diagnostic::{DiagnosticCode, warning};
use crate::dialect::{G, Group, LengthTakesEffect, Role};
use crate::toolpath::{Action, Axes, Feed, MoveKind, ToolLengthOffset, ToolSize, Z};

/// Applies the block's tool length code and its H word, if it has either.
pub fn apply_length_words(
    block: &Block,
    context: ExecutionContext,
    feed: Feed,
    tools: &mut ToolModes,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) {
    let dialect = context.dialect;
    let code = block.g_meaning(Group::Length);
    let register = named_register(block, Role::LengthRegister, dialect);
    if code.is_none() && register.is_none() {
        return;
    }
    let lacks_register = matches!(code, Some(G::LengthPlus | G::LengthMinus)) && register.is_none();
    let uses_current_tool = lacks_register && dialect.rules.tools.registers_follow_tool;

    if dialect.is_lathe() {
        let offset = if uses_current_tool {
            tools.register_of_current_tool("offsets", &mut output.log)
        } else {
            register.unwrap_or(0)
        };
        tools.length_code = code;
        if offset != tools.length_register {
            index_turret(offset, tools, coordinates, output);
        }
        return;
    }

    if uses_current_tool {
        tools.length_register = tools.register_of_current_tool("length", &mut output.log);
    } else if let Some(register) = register {
        tools.length_register = register;
    }
    tools.length_code = code.or(tools.length_code);
    let length = requested_length(tools, block);
    if lacks_register && !uses_current_tool && length.is_none() {
        let message = "no H word names the tool length, so none is applied";
        output.log.report(warning(DiagnosticCode::MissingWord, message));
    }
    if length.is_none() && tools.length.is_none() {
        return;
    }
    if length == tools.length {
        tools.length = length;
        coordinates.change_offsets(Action::ToolLength(length), Axes::NONE, output);
        return;
    }

    let takes_effect = dialect.rules.tools.length_takes_effect;
    if takes_effect != LengthTakesEffect::AsShift && coordinates.z_before_length_change.is_none() {
        coordinates.z_before_length_change = Some(coordinates.position_on_axis(Z));
    }
    tools.length = length;
    coordinates.change_offsets(Action::ToolLength(length), Axes::of(Z), output);
    if takes_effect == LengthTakesEffect::AtOnce && length.is_some() && !block.axes.given.has(Z) {
        // This control moves Z by the change in length, even without a Z word. An increment of 0 has that effect.
        let zero_increment = AxisWords { given: Axes::of(Z), relative: Axes::of(Z), ..AxisWords::default() };
        output.emit(Action::Move(coordinates.plan_move(&zero_increment, MoveKind::Rapid, feed, context.modal)));
    }
}

/// Returns the length offset that the code and the register in `tools` ask for. Register 0 gives none.
fn requested_length(tools: &ToolModes, block: &Block) -> Option<ToolLengthOffset> {
    match tools.length_code? {
        G::DirectLength => {
            let length = block.get(Role::DirectLength)?;
            Some(ToolLengthOffset { size: ToolSize::Direct(length), negative: false })
        }
        code @ (G::LengthPlus | G::LengthMinus) if tools.length_register > 0 => {
            Some(ToolLengthOffset { size: ToolSize::Register(tools.length_register), negative: code == G::LengthMinus })
        }
        _ => None,
    }
}

/// Cancels the tool length offset, as G28 and G53 do on some controls.
pub fn cancel_length(tools: &mut ToolModes, coordinates: &mut CoordinateState, output: &mut ExecutorOutput) {
    tools.length_code = None;
    coordinates.z_before_length_change = None;
    if tools.length.is_some() {
        tools.length = None;
        coordinates.change_offsets(Action::ToolLength(None), Axes::of(Z), output);
    }
}
