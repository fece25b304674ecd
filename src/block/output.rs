//! Collects the values of a block's words as they are consumed.

use super::decoded::{AxisWords, MissingPoint, RoleValue};
use crate::diagnostic::Diagnostic;
use crate::dialect::{Role, Verdict};

/// The fields of a `Block` that receive the values of words, and the warnings about them.
///
/// They are filled in place, because returning them would need an allocation for every block.
pub struct DecodedValues<'b> {
    pub values: &'b mut Vec<RoleValue>,
    pub axes: &'b mut AxisWords,
    pub missing_point: &'b mut Option<MissingPoint>,
    pub diagnostics: &'b mut Vec<Box<Diagnostic>>,
}

impl DecodedValues<'_> {
    /// The value that has been recorded for a role so far.
    #[inline]
    pub fn get(&self, role: Role) -> Option<RoleValue> {
        self.values.iter().find(|value| value.role == role).copied()
    }

    #[inline]
    pub fn has(&self, role: Role) -> bool {
        self.get(role).is_some()
    }

    /// Reports a problem that does not stop the decoding of the block.
    pub fn report(&mut self, diagnostic: Box<Diagnostic>) {
        self.diagnostics.push(diagnostic);
    }

    /// Reports something that controls treat differently, with the severity that the dialect's rule gives it.
    /// Nothing is reported if the control accepts it.
    pub fn report_by_rule(&mut self, verdict: Verdict, make_diagnostic: impl FnOnce() -> Box<Diagnostic>) {
        self.diagnostics.extend(verdict.diagnose(make_diagnostic));
    }
}
