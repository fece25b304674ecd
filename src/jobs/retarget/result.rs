//! A port that has passed its proof.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use crate::diagnostic::{Change, Diagnostic, SourceLocation, format_number};
use crate::interp::Program;
use crate::toolpath::VariableId;
use crate::verify::{Comparison, SetupRequirements, Summary};

/// A program that has passed its proof. `Display` gives a report for a person.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Retargeted {
    /// The program.
    pub text: Vec<u8>,
    /// Warnings and notes about the source.
    pub diagnostics: Vec<Diagnostic>,
    /// What was expanded, converted or dropped, and from which lines.
    pub changes: Vec<String>,
    /// What the program does, from the run of its text.
    pub summary: Summary,
    /// How closely the two paths were shown to agree, in millimetres.
    pub tolerance: f64,
    pub(super) comparison: Comparison,
    /// For each line the place that it comes from, and the place of each change, when that was asked for.
    pub(crate) source_lines: Vec<SourceLocation>,
    pub(super) each_change: BTreeSet<(SourceLocation, Change)>,
    pub(crate) subprograms: Vec<Arc<Program>>,
    pub(super) needs: SetupRequirements,
    /// The names and the texts of the subprograms that have files of their own.
    pub(crate) files: Vec<(String, Vec<u8>)>,
    /// If the source is a macro library, the name under which the control looks for `text`.
    pub(crate) library_file_name: Option<String>,
    /// If the source is a macro library, its name for each variable that the port shares with other programs.
    pub(crate) shared_variables: BTreeMap<VariableId, String>,
}

impl fmt::Display for Retargeted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.changes.iter().try_for_each(|change| writeln!(f, "  {:<13}{change}", "changed"))?;
        let (tolerance, coverage) = (format_number(self.tolerance), self.comparison.coverage());
        writeln!(
            f,
            "  {:<13}it moves in the same way as the source, within {tolerance} mm, under {coverage}",
            "proof"
        )?;
        if self.comparison.is_compared_by_meaning {
            writeln!(
                f,
                "  {:<13}peck back-offs, thread pull-outs and compensated corners, which each control chooses itself",
                "may differ"
            )?;
        }
        Ok(())
    }
}
