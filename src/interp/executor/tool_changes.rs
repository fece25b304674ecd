//! Selecting and changing tools: T words, M06, and a lathe's turret.

use super::compensation::CompensationModes;
use super::coordinates::CoordinateState;
use super::output::ExecutorOutput;
use super::spindle::SpindleModes;
use super::tools::ToolModes;
use crate::block::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Dialect, Role, ShortT, ToolChange};
use crate::toolpath::{Action, Axes, Compensation, Rotation, ToolSize};

/// A lathe's T word has two digits for the station and two for the offset, so each is less than this.
const TWO_DIGIT_LIMIT: u32 = 100;

/// The two halves of a lathe's T word, such as T0102.
struct TurretWord {
    /// The turret station, or 0 to leave the turret where it is.
    station: u32,
    offset: u32,
}

impl TurretWord {
    fn split(number: u32, block: &Block, dialect: &Dialect) -> Result<TurretWord, Box<Diagnostic>> {
        let rules = &dialect.rules.tools;
        // On some controls, T3 is short for T0303.
        let is_short_form = number < TWO_DIGIT_LIMIT && block.has_short_tool_word && rules.short_t == ShortT::Tool;
        let word = if is_short_form {
            TurretWord { station: number, offset: number }
        } else {
            TurretWord { station: number / TWO_DIGIT_LIMIT, offset: number % TWO_DIGIT_LIMIT }
        };
        if word.offset > rules.registers || word.station >= TWO_DIGIT_LIMIT {
            let diagnostic = error(DiagnosticCode::BadWord, format!("T{number:04} is out of range"));
            return Err(diagnostic.hint(format!("the offsets go up to {}", rules.registers)));
        }
        Ok(word)
    }
}

/// Applies the block's T word. On a mill that selects the next tool. On a lathe with a turret it also changes the tool
/// and its offsets.
pub fn apply_tool_word(
    block: &Block,
    dialect: &Dialect,
    tools: &mut ToolModes,
    compensation: &mut CompensationModes,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) -> Result<(), Box<Diagnostic>> {
    let Some(number) = block.get_integer(Role::Tool) else { return Ok(()) };
    // In a block that calls a macro, the T word belongs to the macro.
    if block.calls_macro() {
        return Ok(());
    }
    tools.selected = Some(number);
    if dialect.rules.tools.tool_change != ToolChange::Turret {
        // The step for a tool change names the tool, so a selection in the same block needs no step.
        if block.tool_change.is_none() {
            output.emit(Action::SelectTool(number));
        }
        return Ok(());
    }

    let TurretWord { station, offset } = TurretWord::split(number, block, dialect)?;
    let invalidated_axes = if offset == tools.radius_register { Axes::NONE } else { Axes::LINEAR };
    if station > 0 {
        tools.load(station);
    }
    tools.radius_register = offset;
    tools.length_register = offset;
    coordinates.change_offsets(Action::Turret { station, offset }, invalidated_axes, output);
    if let Some(active) = compensation.active {
        compensation.set(Some(Compensation { radius: ToolSize::Register(offset), ..active }), output);
    }
    Ok(())
}

/// Changes to the selected tool, as M06 does. That stops the spindle.
pub fn change_tool(
    dialect: &Dialect,
    compensation: Option<Compensation>,
    tools: &mut ToolModes,
    spindle: &mut SpindleModes,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) {
    let rules = &dialect.rules;
    if compensation.is_some() {
        output.log.report_by_rule(rules.compensation.tool_change_in_compensation, || {
            error(DiagnosticCode::CompensationLeftOn, "the tool changes while compensation is on")
                .hint("cancel it with G40 first")
        });
    }
    match tools.selected {
        Some(tool) => tools.load(tool),
        None => output.log.report_by_rule(rules.tools.change_without_tool, || {
            error(DiagnosticCode::MissingWord, "no T word has named the tool for this change")
        }),
    }
    // A mill's `ChangeTool` step implies that the spindle stops. A lathe's `Turret` step does not.
    if dialect.is_lathe() && spindle.current.rotation != Rotation::Off {
        spindle.set_rotation(Rotation::Off, output);
    }
    spindle.current.rotation = Rotation::Off;
    spindle.is_rotation_commanded = false;
    if dialect.is_lathe() {
        index_turret(tools.length_register, tools, coordinates, output);
    } else {
        output.emit(Action::ChangeTool(tools.in_spindle));
    }
}

/// Emits the `Turret` step for a lathe that changes tools with M06 and chooses offsets with G43.
///
/// The two codes together do what a T word does on other lathes, so a block that has both gets only one step.
pub fn index_turret(
    offset: u32,
    tools: &mut ToolModes,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) {
    let station = if tools.is_tool_known { tools.in_spindle } else { 0 };
    let earlier_step_of_block = output
        .steps
        .iter()
        .rposition(|step| step.origin == output.origin && matches!(step.action, Action::Turret { .. }));
    let invalidated_axes = if offset == tools.length_register { Axes::NONE } else { Axes::LINEAR };
    tools.length_register = offset;
    coordinates.change_offsets(Action::Turret { station, offset }, invalidated_axes, output);
    if let Some(index) = earlier_step_of_block {
        // The new step is the last one, so this moves it into the place of the earlier one.
        output.steps.swap_remove_back(index);
    }
}
