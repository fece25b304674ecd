//! The settings of one port.

use std::collections::BTreeSet;

use super::codes::g_code;
use crate::diagnostic::DiagnosticCode;
use crate::dialect::{Code, Dialect, Role};
use crate::machine::Machine;
use crate::toolpath::Stop;
use crate::verify::ProgramFacts;

#[derive(Clone, Copy)]
pub struct PortConfig<'a> {
    pub source: &'a Dialect,
    pub target: &'a Dialect,
    /// The offsets and tools, which are the same on both controls.
    pub machine: &'a Machine,
    pub facts: &'a ProgramFacts,
    /// The kinds of warning that the source has too. A block is kept even if it gets one of these on the target.
    pub source_warnings: &'a BTreeSet<DiagnosticCode>,
    /// Rotation, scaling, polar and corner words become plain coordinates, and no jump is kept.
    pub is_flat: bool,
    /// The program follows another in its file, or is a macro of a library. It gets no `%` and no program number, and
    /// takes over the modes that are in force.
    pub is_part: bool,
}

impl PortConfig<'_> {
    /// Whether the program starts in the modes that another left, as a subprogram does.
    pub(super) fn inherits_modes(&self) -> bool {
        self.is_part || self.facts.flow.end == Some(Stop::Repeat)
    }

    /// Whether G00 to G03 are the same codes on both controls, and the target does not limit the words of an arc.
    pub(super) fn has_same_simple_moves(&self) -> bool {
        let is_same_code = |number: f64| {
            let code = Code::new(b'G', number)?;
            Some(g_code(code, self.source.g.get(code)?, self.target)? == code)
        };
        let has_no_range = |role: Role| self.target.ranges.get(role).is_none();
        [0.0, 1.0, 2.0, 3.0].into_iter().all(|number| is_same_code(number) == Some(true))
            && Role::CENTER.into_iter().chain([Role::Radius]).all(has_no_range)
    }
}
