//! Tools and their lengths.

use super::state::Executor;
use crate::block::{AxisWords, Block};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, note, warning};
use crate::dialect::{G, Group, LengthTakesEffect, Role, ShortT, ToolChange};
use crate::toolpath::{Action, Axes, Compensation, MoveKind, Rotation, ToolLengthOffset, ToolSize, Z};

/// A lathe's T word has two digits for the station, and two for the offset.
const STATIONS: u32 = 100;

impl Executor<'_> {
    /// On a mill, a change in the same block makes the selection no step of its own.
    pub(super) fn select_tool(&mut self, block: &Block) -> Result<(), Box<Diagnostic>> {
        let rules = &self.dialect.rules.tools;
        // A macro that the block calls takes the word for itself.
        let Some(number) = block.get_integer(Role::Tool).filter(|_| !block.calls_macro()) else { return Ok(()) };
        self.modes.selected = Some(number);
        if rules.tool_change != ToolChange::Turret {
            if block.tool_change.is_none() {
                self.emit(Action::SelectTool(number));
            }
            return Ok(());
        }
        let names_tool = number < STATIONS && block.has_short_tool_word && rules.short_t == ShortT::Tool;
        let (station, offset) = if names_tool { (number, number) } else { (number / STATIONS, number % STATIONS) };
        if offset > rules.registers || station >= STATIONS {
            let fault = error(DiagnosticCode::BadWord, format!("T{number:04} is out of range"));
            return Err(fault.hint(format!("the offsets go up to {}", rules.registers)));
        }
        let unfixed = if offset == self.modes.radius_register { Axes::NONE } else { Axes::LINEAR };
        if station > 0 {
            self.load_tool(station);
        }
        self.modes.radius_register = offset;
        self.modes.length_register = offset;
        self.shift(Action::Turret { station, offset }, unfixed);
        if let Some(on) = self.modes.compensation {
            self.set_compensation(Some(Compensation { radius: ToolSize::Register(offset), ..on }));
        }
        Ok(())
    }

    /// Selects the tool that a block names for the macro that changes it, and gives the tool that is then selected.
    pub fn select_tool_for_macro(&mut self, tool: Option<u32>) -> u32 {
        self.modes.selected = tool.or(self.modes.selected);
        self.modes.selected.unwrap_or(0)
    }

    pub(super) fn load_tool(&mut self, tool: u32) {
        self.modes.tool = tool;
        self.modes.tool_known = true;
    }

    /// The register that a block names by its number.
    pub(super) fn register(&self, block: &Block, role: Role) -> Option<u32> {
        block.get_integer(role).filter(|number| *number > 0 || !self.dialect.rules.tools.zero_is_tool)
    }

    /// The register of the tool in the spindle. That is sound on its own control even where the program never named it.
    pub(super) fn register_of_tool(&mut self, what: &str) -> u32 {
        if !self.modes.tool_known {
            let fact = format!("this takes the {what} of the tool in the spindle, which only the machine knows");
            self.report(
                note(DiagnosticCode::UnknownValue, fact).hint("change to the tool first, or name its register"),
            );
        }
        self.modes.tool
    }

    pub fn change_tool(&mut self) {
        let rules = &self.dialect.rules;
        if self.modes.compensation.is_some() {
            self.judge(rules.compensation.tool_change_in_compensation, || {
                error(DiagnosticCode::CompensationLeftOn, "the tool changes while compensation is on")
                    .hint("cancel it with G40 first")
            });
        }
        match self.modes.selected {
            Some(tool) => self.load_tool(tool),
            None => self.judge(rules.tools.change_without_tool, || {
                error(DiagnosticCode::MissingWord, "no T word has named the tool for this change")
            }),
        }
        if self.dialect.is_lathe() && self.modes.spindle.rotation != Rotation::Off {
            self.turn(Rotation::Off);
        }
        self.modes.spindle.rotation = Rotation::Off;
        self.modes.spindle_commanded = false;
        if self.dialect.is_lathe() {
            self.index(self.modes.length_register)
        } else {
            self.emit(Action::ChangeTool(self.modes.tool))
        }
    }

    /// On a lathe that has codes for them, a change of tools and a choice of offsets are together what a T word is.
    fn index(&mut self, offset: u32) {
        let (tag, station) = (self.output.origin, if self.modes.tool_known { self.modes.tool } else { 0 });
        let own = self
            .output
            .steps
            .iter()
            .rposition(|step| step.origin == tag && matches!(step.action, Action::Turret { .. }));
        let changes = std::mem::replace(&mut self.modes.length_register, offset) != offset;
        self.shift(Action::Turret { station, offset }, if changes { Axes::LINEAR } else { Axes::NONE });
        if let Some(own) = own {
            self.output.steps.swap_remove_back(own);
        }
    }

    pub(super) fn set_length(&mut self, block: &Block) {
        let (rules, code, register) =
            (&self.dialect.rules.tools, block.g_meaning(Group::Length), self.register(block, Role::LengthRegister));
        if code.is_none() && register.is_none() {
            return;
        }
        let applies = matches!(code, Some(G::LengthPlus | G::LengthMinus));
        let follows_tool = applies && register.is_none() && rules.registers_follow_tool;
        if self.dialect.is_lathe() {
            let offset = if follows_tool { self.register_of_tool("offsets") } else { register.unwrap_or(0) };
            self.modes.length_code = code;
            if offset != self.modes.length_register {
                self.index(offset);
            }
            return;
        }
        self.modes.length_register =
            if follows_tool { self.register_of_tool("length") } else { register.unwrap_or(self.modes.length_register) };
        let modes = &mut self.modes;
        modes.length_code = code.or(modes.length_code);
        let length = match modes.length_code {
            Some(G::DirectLength) => block
                .get(Role::DirectLength)
                .map(|size| ToolLengthOffset { size: ToolSize::Direct(size), negative: false }),
            Some(code @ (G::LengthPlus | G::LengthMinus)) if modes.length_register > 0 => Some(ToolLengthOffset {
                size: ToolSize::Register(modes.length_register),
                negative: code == G::LengthMinus,
            }),
            _ => None,
        };
        if applies && length.is_none() && register.is_none() && !follows_tool {
            self.report(warning(DiagnosticCode::MissingWord, "no H word names the tool length, so none is applied"));
        }
        if length.is_none() && self.modes.length.is_none() {
            return;
        }
        let changes = length != self.modes.length;
        if changes && rules.length_takes_effect != LengthTakesEffect::AsShift {
            self.modes.believed_z = self.modes.believed_z.or(Some((self.position[Z], self.known.has(Z))));
        }
        self.modes.length = length;
        self.shift(Action::ToolLength(length), if changes { Axes::of(Z) } else { Axes::NONE });
        let at_once = rules.length_takes_effect == LengthTakesEffect::AtOnce;
        if changes && length.is_some() && at_once && !block.axes.given.has(Z) {
            self.take_up_length();
        }
    }

    /// Moves Z by the change of length, so that the tip is where the control believed it to be.
    fn take_up_length(&mut self) {
        let still = AxisWords { given: Axes::of(Z), relative: Axes::of(Z), ..AxisWords::default() };
        let movement = self.aim(&still, MoveKind::Rapid);
        self.emit(Action::Move(movement));
    }

    /// Cancels the length as a side effect of another code.
    pub(super) fn drop_length(&mut self) {
        self.modes.length_code = None;
        self.modes.believed_z = None;
        if self.modes.length.take().is_some() {
            self.shift(Action::ToolLength(None), Axes::of(Z));
        }
    }
}
