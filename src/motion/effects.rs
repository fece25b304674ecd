//! Records what a program changes in the control that is still there after the program ends.

use std::collections::BTreeMap;

use super::offsets::TableCell;
use crate::diagnostic::SourceLocation;
use crate::toolpath::{Action, VariableId};

/// The persistent changes that a program has made, each with the line that last made it.
#[derive(Debug, Default)]
pub struct PersistentEffects {
    /// The cells of the offset tables that were written to. Their values are in the run's `Offsets`.
    pub cells: BTreeMap<TableCell, SourceLocation>,
    /// The persistent variables that were set, with their values. `None` is vacant.
    pub variables: BTreeMap<VariableId, (Option<f64>, SourceLocation)>,
    /// The last block that made or cleared a shift of the origin, such as G52 or G92.
    pub last_origin_shift: Option<SourceLocation>,
}

impl PersistentEffects {
    /// Records the persistent change that `action` makes, if it makes one.
    pub(super) fn record(&mut self, action: &Action, location: SourceLocation) {
        match action {
            Action::WriteTable(write) => {
                for entry in &write.entries {
                    self.cells.insert((write.table, write.row, entry.column), location);
                }
            }
            Action::PersistentVariable(variable) => {
                self.variables.insert(variable.id, (variable.value, location));
            }
            Action::SetPosition { .. } | Action::LocalOffset { .. } | Action::ClearShifts { .. } => {
                self.last_origin_shift = Some(location);
            }
            _ => {}
        }
    }
}
