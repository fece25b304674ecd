//! Records where a program uses a second turret or a tool change macro. Both depend on one particular machine, and so
//! cannot be written out as plain blocks.

use crate::diagnostic::SourceLocation;

/// The first block, in the order of the text, that uses each of the two.
#[derive(Debug, Clone, Copy, Default)]
pub struct MachineSpecificBlocks {
    /// A block that mirrors X for a lathe's second turret.
    pub second_turret: Option<SourceLocation>,
    /// A tool change that calls the machine builder's macro.
    pub tool_change_macro: Option<SourceLocation>,
}

impl MachineSpecificBlocks {
    pub fn record_second_turret(&mut self, location: SourceLocation) {
        keep_earliest(&mut self.second_turret, location);
    }

    pub fn record_tool_change_macro(&mut self, location: SourceLocation) {
        keep_earliest(&mut self.tool_change_macro, location);
    }
}

fn keep_earliest(earliest: &mut Option<SourceLocation>, location: SourceLocation) {
    if earliest.is_none_or(|earliest| location < earliest) {
        *earliest = Some(location);
    }
}
