//! The parser's state, for the whole program and for the routine that it is reading.

use std::collections::BTreeMap;

use crate::block::ModalState;
use crate::diagnostic::{Diagnostic, SourceLocation};
use crate::interp::{Cursor, SourceFiles};
use crate::machine::Machine;
use crate::program::{Label, ProgramTree, RoutineCall, VariableIndex, VariableName};
use crate::structure::notes::{DialectPair, PortNotes, no_rule};

/// What tells two routines of the tree apart that have the same text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct RoutineKey {
    pub start: Cursor,
    /// For a subprogram, the routine whose locals it uses. `None` for a macro.
    pub shared_scope: Option<usize>,
    /// The G66 that is active when it is called.
    pub modal_call: Option<SourceLocation>,
}

pub struct TreeParser<'p, 'a> {
    pub dialects: DialectPair<'a>,
    pub machine: &'a Machine,
    pub sources: &'p mut SourceFiles<'a>,
    pub notes: &'p mut PortNotes,
    pub tree: ProgramTree,
    pub routines: BTreeMap<RoutineKey, usize>,
    /// The routines that are called but have not been read yet.
    pub unread: Vec<UnreadRoutine>,
    /// By scope and name. A common variable has no scope.
    pub variables: BTreeMap<(Option<usize>, VariableName), VariableIndex>,
    /// The modes in the order of the text. They decide only how the numbers of a call are read.
    pub modal: ModalState,
    pub is_library: bool,
    pub line_count: usize,
    /// The arguments of each G66 that has become a call after every move, with the line of that G66.
    pub repeated_arguments: Vec<(VariableIndex, SourceLocation)>,
}

pub struct UnreadRoutine {
    pub routine: usize,
    pub start: Cursor,
    /// It is called by M97, so it is a part of its caller's text.
    pub is_local: bool,
    pub modal_call: Option<ActiveModalCall>,
}

/// A G66 that has not been cancelled.
#[derive(Clone)]
pub struct ActiveModalCall {
    pub location: SourceLocation,
    /// The call that follows each move.
    pub call: RoutineCall,
}

/// A branch or a loop whose end has not been read yet.
pub struct UnclosedConstruct {
    pub name: String,
    pub is_do_loop: bool,
    /// Where a false condition leads, or where the next pass of a `do` loop starts.
    pub next: Option<Label>,
    /// Where `continue` leads.
    pub test: Label,
    pub end: Label,
}

/// A block with an N number.
pub struct NumberedLine {
    pub number: u32,
    pub index: usize,
    pub label: Label,
    /// Whether a computed GOTO is taken to be able to lead here.
    pub is_likely_target: bool,
}

/// The routine that is being read.
pub struct RoutineContext {
    pub routine: usize,
    pub scope: usize,
    pub numbered_lines: Vec<NumberedLine>,
    /// The index and the start of the line that is being read.
    pub index: usize,
    pub start: Cursor,
    pub open: Vec<UnclosedConstruct>,
    pub modal_call: Option<ActiveModalCall>,
}

impl RoutineContext {
    /// The block that a jump from the current line to this number finds.
    pub fn find_number(&self, number: u32, dialects: DialectPair) -> Result<&NumberedLine, Box<Diagnostic>> {
        let mut candidates = self.numbered_lines.iter().filter(|line| line.number == number);
        let searches_from_top = dialects.source.rules.macros.search_from_top;
        let found = candidates.clone().find(|line| line.index > self.index && !searches_from_top).or(candidates.next());
        found.ok_or_else(|| no_rule(format!("there is no block N{number}")))
    }

    pub fn innermost(&mut self, name: &str) -> Result<&mut UnclosedConstruct, Box<Diagnostic>> {
        self.open.iter_mut().rfind(|open| open.name == name).ok_or_else(overlap_error)
    }

    pub fn close(&mut self, name: &str) -> Result<UnclosedConstruct, Box<Diagnostic>> {
        self.open.pop_if(|open| open.name == name).ok_or_else(overlap_error)
    }
}

pub fn overlap_error() -> Box<Diagnostic> {
    no_rule("its loops and branches overlap instead of nesting")
}
