//! The tool in the spindle, and the offset registers that H and D words choose.

use super::output::ExecutorLog;
use crate::block::Block;
use crate::diagnostic::{DiagnosticCode, note};
use crate::dialect::{Dialect, G, Role};
use crate::toolpath::ToolLengthOffset;

/// Which tool is in use, and which offsets apply to it.
#[derive(Debug, Clone, Copy, Default)]
pub struct ToolModes {
    /// The tool in a mill's spindle, or the turret station that a lathe has in the cutting position.
    pub in_spindle: u32,
    /// Whether the program loaded that tool. Otherwise it is whichever tool the last job left there.
    pub is_tool_known: bool,
    /// The last T word.
    pub selected: Option<u32>,
    /// The tool length offset that is in force.
    pub length: Option<ToolLengthOffset>,
    /// The last G43, G44 or G49, which also applies to a later H word that has no code of its own.
    pub length_code: Option<G>,
    /// The last H word, or on a lathe the offset number of the last T word.
    pub length_register: u32,
    /// The last D word, or on a lathe the offset number of the last T word.
    pub radius_register: u32,
}

impl ToolModes {
    /// Records that the program has put `tool` in the spindle.
    pub(super) fn load(&mut self, tool: u32) {
        self.in_spindle = tool;
        self.is_tool_known = true;
    }

    /// Returns the register of the tool in the spindle, for a G41 or G43 that names no register. `quantity` is what the
    /// code takes from it, such as "radius".
    ///
    /// Such a block is valid even if the program has not loaded a tool. ncport then cannot know the value, and adds a
    /// note.
    pub(super) fn register_of_current_tool(&self, quantity: &str, log: &mut ExecutorLog) -> u32 {
        if !self.is_tool_known {
            let message =
                format!("this block uses the {quantity} of the tool in the spindle, which only the machine knows");
            let hint = "change to the tool first, or name its register";
            log.report(note(DiagnosticCode::UnknownValue, message).hint(hint));
        }
        self.in_spindle
    }
}

/// Returns the register that the block's H or D word names. On some controls H0 and D0 stand for the tool in the
/// spindle, and then count as no word.
pub fn named_register(block: &Block, role: Role, dialect: &Dialect) -> Option<u32> {
    match block.get_integer(role) {
        Some(0) if dialect.rules.tools.zero_is_tool => None,
        register => register,
    }
}
