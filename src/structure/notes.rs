//! What the passes of a macro's port share: the two dialects, and what they have to tell the user and the proof.

use std::collections::{BTreeMap, BTreeSet};

use crate::diagnostic::{Changes, Diagnostic, DiagnosticCode, SourceLocation, error};
use crate::dialect::{Dialect, G, MacroSyntax};
use crate::program::{Lifetime, ProgramVariable, VariableIndex, VariableName};

/// No longer source is held as a tree. Inlined calls may double its length.
pub const MAX_LINES: usize = 50_000;

/// The error for something that has no translation with its variables in it. The message completes the sentence "the
/// program cannot stay editable, because".
pub fn no_rule(reason: impl std::fmt::Display) -> Box<Diagnostic> {
    error(DiagnosticCode::ValuesFrozen, reason.to_string())
}

#[derive(Clone, Copy)]
pub struct DialectPair<'a> {
    pub source: &'a Dialect,
    pub target: &'a Dialect,
    /// Whether a routine can be given a file of its own.
    pub has_folder: bool,
    /// Whether routines can be written in the same file as the main program.
    pub can_share_file: bool,
}

impl DialectPair<'_> {
    pub fn source_has_o_words(&self) -> bool {
        self.source.syntax.macros == MacroSyntax::OWords
    }

    pub fn target_has_o_words(&self) -> bool {
        self.target.syntax.macros == MacroSyntax::OWords
    }

    /// Whether a call of the source can give this local variable a value.
    pub fn can_be_passed(&self, variable: &ProgramVariable) -> bool {
        let is_numbered_local =
            matches!((&variable.name, variable.lifetime), (VariableName::Number(_), Lifetime::Local(_)));
        variable.letter.is_some() || (self.source_has_o_words() && is_numbered_local)
    }

    /// Whether the port has somewhere to put a routine besides the main program.
    pub fn can_store_routines(&self) -> bool {
        self.has_folder || self.can_share_file
    }
}

#[derive(Clone, Default)]
pub struct PortNotes {
    pub warnings: Vec<Box<Diagnostic>>,
    pub changes: Changes,
    /// The source's conditions. The proof tries to make each of them both true and false.
    pub conditions: BTreeSet<SourceLocation>,
    /// The lines whose parameters have been replaced by their values.
    pub frozen: BTreeSet<SourceLocation>,
    /// The lines at which ncport has added an alarm.
    pub guards: BTreeSet<SourceLocation>,
    /// A probing move that must touch was written as one that may miss, with an alarm after it.
    pub has_guarded_probes: bool,

    /// The variables whose value comes from outside the program, and which are assumed not to be vacant.
    pub assumed_set: BTreeSet<VariableIndex>,
    /// For each variable that may be vacant on the source, the variable that says on the target whether it is set.
    pub vacancy_flags: BTreeMap<VariableIndex, VariableIndex>,
    /// The arguments that a macro tests for having been omitted.
    pub optional_arguments: BTreeSet<VariableIndex>,
    /// The modes that a library's callers are assumed to have in force.
    pub assumed_modes: Vec<G>,
    /// A library's callers are assumed to have stopped the spindle and the coolant.
    pub assumes_idle_machine: bool,
    /// The tool is assumed not to be below the R level when a hole cycle starts.
    pub assumes_start_above_r: bool,
    /// A library's macro leaves its own tool's length in force, where the source restores its caller's.
    pub keeps_own_tool_length: bool,
    /// The byte offset of each block of the main file that was read into the tree.
    pub read_blocks: BTreeSet<usize>,
    /// A local offset (G52) was added into the coordinates.
    pub has_folded_local_offset: bool,
}

impl PortNotes {
    pub fn assume_mode(&mut self, code: G) {
        if !self.assumed_modes.contains(&code) {
            self.assumed_modes.push(code);
        }
    }

    /// Adds a warning, unless there is one with the same text already.
    pub fn warn(&mut self, warning: Box<Diagnostic>) {
        if self.warnings.iter().all(|earlier| earlier.message != warning.message) {
            self.warnings.push(warning);
        }
    }
}
