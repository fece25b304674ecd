//! Branches and loops.

use super::cursor::Cursor;
use super::index::Extent;
use super::state::Sequencer;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::dialect::M;
use crate::gcode::{Expression, OWordKeyword, RawBlock, Statement, read_block};

/// The lowest number of a program that may stand inside another.
const FIRST_EMBEDDED: u32 = 9100;

/// What tells a loop that gets nowhere.
#[derive(Debug, Clone, Copy)]
pub struct Progress {
    /// A count that grows whenever something changes that a condition could read.
    pub changes: u64,
    /// Since it was last asked, a value was used that only the machine knows.
    pub waits: bool,
}

/// What the sequencer asks of the evaluator.
pub trait Conditions {
    fn value(&mut self, expression: &Expression) -> Result<f64, Box<Diagnostic>>;
    fn progress(&mut self) -> Progress;
}

/// What is left to do of a statement, once the sequencer has done its part.
#[derive(Debug, PartialEq)]
pub enum Flow<'s> {
    Next,
    /// The consequence of an IF.
    Run(&'s RawBlock),
    Call {
        name: &'s str,
        arguments: &'s [Expression],
    },
    Return(Option<&'s Expression>),
    /// The running program's text is over. `closed` is a `%` that answers the one at the top.
    RanOut {
        closed: bool,
    },
    MainNumber(u32),
    Print(&'s str),
}

impl Sequencer<'_> {
    pub fn steer<'s>(
        &mut self,
        statement: &'s Statement,
        conditions: &mut impl Conditions,
    ) -> Result<Flow<'s>, Box<Diagnostic>> {
        self.begun |= !matches!(statement, Statement::TapeMark | Statement::ProgramNumber(_));
        self.has_branched |=
            matches!(statement, Statement::If { .. } | Statement::While { .. } | Statement::OWord { .. })
                || matches!(statement, Statement::Goto(number) if !matches!(number, Expression::Number(_)));
        match statement {
            Statement::TapeMark if self.begun => return Ok(Flow::RanOut { closed: self.taped }),
            Statement::TapeMark => self.taped = true,
            Statement::ProgramNumber(number) => return Ok(self.meet_program(*number)),
            Statement::If { condition, then, otherwise } => {
                match (self.holds(condition, conditions)?, then, otherwise) {
                    (true, Some(block), _) | (false, _, Some(block)) => return Ok(Flow::Run(block)),
                    (false, None, _) => self.next = self.partner("`}`")?.after,
                    _ => {}
                }
            }
            Statement::Else => self.next = self.partner("`}`")?.after,
            Statement::OpenBrace | Statement::CloseBrace => {}
            Statement::Print(text) => return Ok(Flow::Print(text)),
            Statement::Goto(number) => {
                let target = self.label(conditions.value(number)?, self.here)?;
                self.jump(target, conditions)?;
                self.loops.landed = self.next == target;
            }
            Statement::While { condition, .. } => {
                let end = self.partner("end of the loop")?;
                let holds = condition.as_ref().map_or(Ok(true), |condition| self.holds(condition, conditions));
                if !holds.as_ref().is_ok_and(|holds| *holds) {
                    self.next = end.after;
                }
                holds?;
            }
            Statement::EndLoop(_) => {
                let head = self.partner("start of the loop")?;
                self.jump(head.start, conditions)?;
            }
            Statement::OWord { name, keyword, arguments } => return self.o_word(name, *keyword, arguments, conditions),
        }
        Ok(Flow::Next)
    }

    fn holds(&mut self, condition: &Expression, conditions: &mut impl Conditions) -> Result<bool, Box<Diagnostic>> {
        let holds = conditions.value(condition)? != 0.0;
        self.branch_outcomes.insert((self.here.location, holds));
        Ok(holds)
    }

    fn partner_of(&mut self, block: Cursor, wanted: &str) -> Result<Extent, Box<Diagnostic>> {
        self.first_jump.get_or_insert(self.here.location);
        let found = self.sources.index(block.location.file, &self.dialect.syntax).partner(block);
        found.ok_or_else(|| error(DiagnosticCode::Unmatched, format!("this has no matching {wanted}")))
    }

    fn partner(&mut self, wanted: &str) -> Result<Extent, Box<Diagnostic>> {
        self.partner_of(self.here, wanted)
    }

    pub(super) fn label(&self, number: f64, from: Cursor) -> Result<Cursor, Box<Diagnostic>> {
        let rules = &self.dialect.rules;
        let index = self.sources.index(from.location.file, &self.dialect.syntax);
        let found =
            index.label(number.round() as u32, from, rules.macros.search_from_top, rules.calls.embedded_subprograms);
        let missing = || {
            error(DiagnosticCode::MissingBlock, format!("there is no block N{} in this program", format_number(number)))
        };
        if number < 0.0 { Err(missing()) } else { found.ok_or_else(missing) }
    }

    /// Goes to a block of the running program.
    pub fn go_to(&mut self, number: u32, conditions: &mut impl Conditions) -> Result<(), Box<Diagnostic>> {
        self.jump(self.label(f64::from(number), self.here)?, conditions)
    }

    /// A jump back with nothing changed since the last would go on for ever, unless it waits for the machine.
    fn jump(&mut self, target: Cursor, conditions: &mut impl Conditions) -> Result<(), Box<Diagnostic>> {
        self.first_jump.get_or_insert(self.here.location);
        if target.offset <= self.here.offset {
            let progress = conditions.progress();
            // With no condition anywhere, no change of a variable can end it.
            let changes = if self.has_branched { progress.changes + self.loops.turns } else { 0 };
            if self.loops.jumps_back.insert((self.here, self.depth()), changes) == Some(changes) {
                self.loops.turns += 1;
                let endless = || {
                    error(DiagnosticCode::EndlessLoop, "this loop never ends")
                        .hint("nothing in it changes what decides it")
                };
                return if progress.waits && self.has_branched { Ok(()) } else { Err(endless()) };
            }
        }
        self.next = target;
        Ok(())
    }

    fn o_word<'s>(
        &mut self,
        name: &'s str,
        keyword: OWordKeyword,
        arguments: &'s [Expression],
        conditions: &mut impl Conditions,
    ) -> Result<Flow<'s>, Box<Diagnostic>> {
        let testing = std::mem::take(&mut self.loops.testing);
        let first = || {
            arguments.first().ok_or_else(|| error(DiagnosticCode::MissingWord, "the O-word needs a value in brackets"))
        };
        if let Some(fact) = self.sources.index(self.here.location.file, &self.dialect.syntax).misfit(self.here) {
            return Err(error(DiagnosticCode::Unmatched, fact));
        }
        match keyword {
            OWordKeyword::Sub => self.next = self.partner("endsub")?.after,
            OWordKeyword::Call => return Ok(Flow::Call { name, arguments }),
            OWordKeyword::Endsub | OWordKeyword::Return if self.depth() == 0 => {
                return Err(error(DiagnosticCode::Unmatched, "this returns from no subroutine"));
            }
            OWordKeyword::Endsub | OWordKeyword::Return => return Ok(Flow::Return(arguments.first())),
            OWordKeyword::Elseif | OWordKeyword::Else if !testing => self.next = self.partner("endif")?.start,
            OWordKeyword::If | OWordKeyword::Elseif => {
                let next = self.partner("endif")?;
                if !self.holds(first()?, conditions)? {
                    self.next = next.start;
                    self.loops.testing = true;
                }
            }
            OWordKeyword::Else | OWordKeyword::Endif | OWordKeyword::Do => {}
            OWordKeyword::While => {
                let other = self.partner("endwhile or do")?;
                match (other.start < self.here, self.holds(first()?, conditions)?) {
                    (true, true) => self.jump(other.after, conditions)?,
                    (false, false) => self.next = other.after,
                    _ => {}
                }
            }
            OWordKeyword::Endwhile => {
                let head = self.partner("while")?;
                self.jump(head.start, conditions)?;
            }
            OWordKeyword::Repeat => {
                let end = self.partner("endrepeat")?;
                let rounds = conditions.value(first()?)?.round_ties_even();
                self.loops.rounds.insert((self.here, self.depth()), rounds as u64);
                if rounds < 1.0 {
                    self.next = end.after;
                }
            }
            OWordKeyword::Endrepeat => {
                let head = self.partner("repeat")?;
                let left = self.loops.rounds.entry((head.start, self.stack.depth())).or_default();
                *left = left.saturating_sub(1);
                if *left > 0 {
                    self.loops.turns += 1;
                    self.next = head.after;
                }
            }
            OWordKeyword::Break | OWordKeyword::Continue => {
                let head = self.partner("loop")?;
                let end = self.partner_of(head.start, "end of the loop")?;
                self.next = if keyword == OWordKeyword::Break { end.after } else { end.start };
            }
        }
        Ok(Flow::Next)
    }

    /// A program's number either opens the running program, or is the start of the next one in the file.
    fn meet_program(&mut self, number: u32) -> Flow<'static> {
        let rules = &self.dialect.rules;
        let is_called = self.stack.frames.last().is_some_and(|frame| frame.call.start == self.here);
        if rules.calls.embedded_subprograms && number >= FIRST_EMBEDDED && !is_called {
            self.skip_embedded();
        } else if self.begun && rules.blocks.number_ends_program {
            return Flow::RanOut { closed: false };
        } else if self.depth() == 0 && !self.begun {
            return Flow::MainNumber(number);
        }
        Flow::Next
    }

    fn skip_embedded(&mut self) {
        let (text, mut block) = (&self.sources.get(self.here.location.file).text, RawBlock::default());
        let returns = self.dialect.m.find(M::Return).map(|code| code.value());
        let from = self.next.location.line;
        while self.next.offset < text.len()
            && !block.words.iter().any(|word| word.letter == b'M' && Some(word.value) == returns)
        {
            self.next =
                self.next.advanced(text, read_block(text, self.next.offset, &self.dialect.syntax, &mut block).0);
        }
        self.spend(u64::from(self.next.location.line - from));
    }
}
