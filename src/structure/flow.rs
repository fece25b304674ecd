//! What is known of a routine's text while it is lifted: its labels, its open loops, and its modal call.

use std::collections::BTreeMap;

use super::routine::{Expr, Label, Name, RoutineCallKind, RoutineStatement, Structure, cannot};
use crate::diagnostic::Diagnostic;
use crate::dialect::{Dialect, M};
use crate::gcode::{Expression, RawBlock, Statement};
use crate::interp::Cursor;

pub(super) struct FlowLine {
    pub raw: RawBlock,
    pub start: Cursor,
}

/// A call as the source makes it.
#[derive(Debug, Clone)]
pub(super) struct CallSite {
    pub start: Cursor,
    pub kind: RoutineCallKind,
    pub repeats: Expr,
    /// It stands in the source as a call with arguments, and not as a modal one.
    pub is_direct: bool,
    /// Each with the local that it fills, and its letter.
    pub arguments: Vec<(Name, u8, Expr)>,
}

/// A branch or a loop that has begun and not ended.
pub(super) struct Open {
    pub name: String,
    pub is_do: bool,
    /// Where a failed test leads, or where the next round starts.
    pub next: Option<Label>,
    /// Where `continue` leads, and what lies behind it all.
    pub test: Label,
    pub end: Label,
}

/// The jumps of one routine's text.
pub(super) struct RoutineFlow {
    /// By the rank of their line.
    labels: BTreeMap<usize, Label>,
    numbers: Vec<(u32, usize)>,
    from_top: bool,
    /// That of the line that is being lifted.
    pub rank: usize,
    pub open: Vec<Open>,
    /// The modal call in force: `None` inside if the target makes it by itself.
    pub modal_call: Option<Option<CallSite>>,
    /// The last modal call was one that the target makes, so each cancel stays.
    pub target_calls: bool,
    pub names_profiles: bool,
}

fn jump_in(raw: &RawBlock, dialect: &Dialect) -> Option<u32> {
    let returns = dialect
        .m
        .find(M::Return)
        .is_some_and(|code| raw.words.iter().any(|word| word.letter == b'M' && word.value == code.value()));
    match raw.statement.as_deref() {
        Some(Statement::Goto(Expression::Number(number))) => Some(*number as u32),
        Some(Statement::If { then: Some(then), .. }) => jump_in(then, dialect),
        _ => raw.words.iter().find(|word| word.letter == b'P' && returns).map(|word| word.value as u32),
    }
}

impl RoutineFlow {
    pub fn new(lines: &[FlowLine], dialect: &Dialect, structure: &mut Structure) -> RoutineFlow {
        let numbers = lines.iter().enumerate().filter_map(|(rank, line)| Some((line.raw.number?, rank))).collect();
        let from_top = dialect.rules.macros.search_from_top;
        let mut flow = RoutineFlow {
            labels: BTreeMap::new(),
            numbers,
            from_top,
            rank: 0,
            open: Vec::new(),
            modal_call: None,
            target_calls: false,
            names_profiles: false,
        };
        for (rank, line) in lines.iter().enumerate() {
            flow.rank = rank;
            if let Some(target) = jump_in(&line.raw, dialect).and_then(|number| flow.rank_of(number)) {
                flow.labels.entry(target).or_insert_with(|| structure.label());
            }
        }
        flow
    }

    fn rank_of(&self, number: u32) -> Option<usize> {
        let ranks = || self.numbers.iter().filter(|(own, _)| *own == number).map(|(_, rank)| *rank);
        ranks().find(|rank| *rank > self.rank && !self.from_top).or(ranks().next())
    }

    pub fn label_at(&self, rank: usize) -> Option<Label> {
        self.labels.get(&rank).copied()
    }

    pub fn label_of(&self, number: u32) -> Result<Label, Box<Diagnostic>> {
        self.rank_of(number)
            .and_then(|rank| self.label_at(rank))
            .ok_or_else(|| cannot(format!("there is no block N{number}")))
    }

    pub fn end_modal_call(&mut self) -> Option<RoutineStatement> {
        self.modal_call = None;
        self.target_calls.then_some(RoutineStatement::CancelModal)
    }

    pub fn innermost(&mut self, name: &str) -> Result<&mut Open, Box<Diagnostic>> {
        self.open.iter_mut().rfind(|open| open.name == name).ok_or_else(unmatched)
    }

    pub fn end(&mut self, name: &str) -> Result<Open, Box<Diagnostic>> {
        self.open.pop_if(|open| open.name == name).ok_or_else(unmatched)
    }

    pub fn close(self) -> Result<(), Box<Diagnostic>> {
        if self.open.is_empty() { Ok(()) } else { Err(unmatched()) }
    }
}

pub(super) fn unmatched() -> Box<Diagnostic> {
    cannot("its loops and branches overlap instead of nesting")
}
