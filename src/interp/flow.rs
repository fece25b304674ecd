//! Branches, loops, and the end of a program.

use rustc_hash::FxHashMap;

use super::Interpreter;
use super::index::Span;
use super::source::Cursor;
use super::variables::{Target, Value};
use super::words::Words;
use crate::change::Change;
use crate::diagnostic::{Cause, Fault, error, figure, note, warning};
use crate::dialect::M;
use crate::gcode::{Block, Expression, Keyword, Statement, read_block};
use crate::toolpath::{Action, Stop};

#[derive(Default)]
pub struct Flow {
    /// For each block that jumped back, the count of changes when it last did.
    jumps_back: FxHashMap<(Cursor, usize), u64>,
    /// A value that is not known has been used since the last jump back.
    pub doubted: bool,
    /// The next block is the one that a GOTO named.
    pub landed: bool,
    /// The block that a failed test leads to must be tested in turn, and not passed over.
    testing: bool,
    /// How many more rounds each REPEAT has, by its block and the depth of calls.
    rounds: FxHashMap<(Cursor, usize), u64>,
    /// The file began with `%`, so another ends the program.
    taped: bool,
}

impl<'a> Interpreter<'a> {
    pub(super) fn steer(&mut self, statement: &Statement, words: &mut Words<'a>) -> Result<(), Fault> {
        if !matches!(statement, Statement::Tape | Statement::Program(_)) {
            self.note_change(Change::Statements);
            self.calls.begun = true;
        }
        match statement {
            Statement::Tape if self.calls.begun => self.run_off_the_end(self.flow.taped),
            Statement::Tape => self.flow.taped = true,
            Statement::Program(number) => self.meet_program(*number),
            Statement::If { condition, then, otherwise } => match (self.holds(condition)?, then, otherwise) {
                (true, Some(block), _) | (false, _, Some(block)) => self.act(block, words)?,
                (false, None, _) => self.cursor = self.partner("`}`")?.after,
                _ => {}
            },
            Statement::Else => self.cursor = self.partner("`}`")?.after,
            Statement::Open | Statement::Close => {}
            Statement::Goto(number) => {
                let number = self.settled(number)?.number;
                let target = self.label(number, self.here)?;
                self.jump(target);
                self.flow.landed = self.cursor == target;
            }
            Statement::While { condition, .. } => {
                let end = self.partner("end of the loop")?;
                if !condition
                    .as_ref()
                    .map_or(Ok(true), |condition| self.holds(condition))
                    .inspect_err(|_| self.cursor = end.after)?
                {
                    self.cursor = end.after;
                }
            }
            Statement::End(_) => self.partner("start of the loop").map(|head| self.jump(head.start))?,
            Statement::OWord { name, keyword, arguments } => self.o_word(name, *keyword, arguments)?,
        }
        Ok(())
    }

    fn holds(&mut self, condition: &Expression) -> Result<bool, Fault> {
        Ok(self.settled(condition)?.number != 0.0)
    }

    fn partner_of(&mut self, block: Cursor, wanted: &str) -> Result<Span, Fault> {
        self.first_jump.get_or_insert(self.here.place);
        let found = self.sources.index(block.place.file, &self.dialect.syntax).partner(block);
        found.ok_or_else(|| error(Cause::Unmatched, format!("this has no matching {wanted}")))
    }

    fn partner(&mut self, wanted: &str) -> Result<Span, Fault> {
        self.partner_of(self.here, wanted)
    }

    pub(super) fn label(&mut self, number: f64, from: Cursor) -> Result<Cursor, Fault> {
        let rules = &self.dialect.rules;
        let index = self.sources.index(from.place.file, &self.dialect.syntax);
        let found = index
            .label(number.round() as u32, from, rules.macros.search_from_top, rules.calls.embedded_subprograms)
            .filter(|_| number >= 0.0);
        found
            .ok_or_else(|| error(Cause::MissingBlock, format!("there is no block N{} in this program", figure(number))))
    }

    /// A jump back with nothing changed since the last would go on for ever, unless it waits for the machine.
    pub(super) fn jump(&mut self, target: Cursor) {
        self.first_jump.get_or_insert(self.here.place);
        if target.at <= self.here.at {
            let (changes, doubted) = (self.variables.changes, std::mem::take(&mut self.flow.doubted));
            let stuck = self.flow.jumps_back.insert((self.here, self.calls.depth()), changes) == Some(changes);
            if stuck && doubted {
                return self.variables.changes += 1;
            } else if stuck {
                return self.give_up(
                    error(Cause::EndlessLoop, "this loop never ends").hint("nothing in it changes what decides it"),
                );
            }
        }
        self.cursor = target;
    }

    fn o_word(&mut self, name: &str, keyword: Keyword, arguments: &[Expression]) -> Result<(), Fault> {
        let testing = std::mem::take(&mut self.flow.testing);
        let first =
            || arguments.first().ok_or_else(|| error(Cause::MissingWord, "the O-word needs a value in brackets"));
        let key = |head: Cursor, interpreter: &Self| (head, interpreter.calls.depth());
        match keyword {
            Keyword::Sub => self.cursor = self.partner("endsub")?.after,
            Keyword::Call => self.call_by_name(name, arguments)?,
            Keyword::Endsub | Keyword::Return => {
                if let Some(result) = arguments.first() {
                    let result = self.evaluate(result)?;
                    self.variables.set(Target::Named("_value".into()), result, false);
                }
                self.variables.set(
                    Target::Named("_value_returned".into()),
                    Value::of(arguments.len().min(1) as f64),
                    false,
                );
                if self.calls.depth() == 0 {
                    return Err(error(Cause::Unmatched, "this returns from no subroutine"));
                }
                self.return_from_program(None)?;
            }
            Keyword::Elseif | Keyword::Else if !testing => self.cursor = self.partner("endif")?.start,
            Keyword::If | Keyword::Elseif => {
                let next = self.partner("endif")?;
                if !self.holds(first()?)? {
                    (self.cursor, self.flow.testing) = (next.start, true);
                }
            }
            Keyword::Else | Keyword::Endif | Keyword::Do => {}
            Keyword::While => {
                let other = self.partner("endwhile or do")?;
                match (other.start < self.here, self.holds(first()?)?) {
                    (true, true) => self.jump(other.after),
                    (false, false) => self.cursor = other.after,
                    _ => {}
                }
            }
            Keyword::Endwhile => self.partner("while").map(|head| self.jump(head.start))?,
            Keyword::Repeat => {
                let (end, rounds) = (self.partner("endrepeat")?, self.settled(first()?)?.number.round());
                self.flow.rounds.insert(key(self.here, self), rounds as u64);
                self.cursor = if rounds < 1.0 { end.after } else { self.cursor };
            }
            Keyword::Endrepeat => {
                let head = self.partner("repeat")?;
                let key = key(head.start, self);
                let left = self.flow.rounds.entry(key).or_default();
                *left = left.saturating_sub(1);
                if *left > 0 {
                    self.variables.changes += 1;
                    self.cursor = head.after;
                }
            }
            Keyword::Break | Keyword::Continue => {
                let head = self.partner("loop")?;
                let end = self.partner_of(head.start, "end of the loop")?;
                self.cursor = if keyword == Keyword::Break { end.after } else { end.start };
            }
        }
        Ok(())
    }

    /// A program's number either opens the running program, or is the start of the next one in the file.
    fn meet_program(&mut self, number: u32) {
        if self.dialect.rules.calls.embedded_subprograms && number >= 9100 && !self.calls.starts_at(self.here) {
            self.skip_embedded();
        } else if self.calls.begun && self.dialect.rules.blocks.number_ends_program {
            self.run_off_the_end(false);
        } else if self.calls.depth() == 0 && !self.calls.begun {
            self.emit(Action::ProgramNumber(number));
        }
    }

    fn skip_embedded(&mut self) {
        let (text, mut block) = (&self.sources.get(self.here.place.file).text, Block::default());
        let returns = self.dialect.m.find(M::Return).map(|code| code.value());
        let from = self.cursor.place.line;
        while self.cursor.at < text.len()
            && !block.words.iter().any(|word| word.letter == b'M' && Some(word.value) == returns)
        {
            self.cursor =
                self.cursor.advanced(text, read_block(text, self.cursor.at, &self.dialect.syntax, &mut block).0);
        }
        self.spend(f64::from(self.cursor.place.line - from));
    }

    /// The text ends without a code that says so. `closed` is a `%` that answers the one at the top.
    pub(super) fn run_off_the_end(&mut self, closed: bool) {
        let rules = &self.dialect.rules;
        if self.calls.depth() > 0 {
            if !rules.calls.file_end_returns {
                self.report(error(Cause::MissingEnd, "the subprogram ends without a return").hint("end it with M99"));
            }
            return self.return_from_program(None).unwrap_or_else(|fault| self.give_up(fault));
        }
        if !self.calls.begun {
            self.report(error(Cause::Empty, "the file holds no program"));
        } else if !(closed && rules.blocks.percent_ends) {
            self.judge(rules.blocks.missing_end, Cause::MissingEnd, "the program has no end", "end it with M30 or M02");
        }
        self.stop(Stop::End);
    }

    pub(super) fn end(&mut self, repeats: bool) {
        if self.dialect.rules.calls.end_returns_from_code_macro && self.calls.in_code_macro() {
            return self.return_from_program(None).unwrap_or_else(|fault| self.report(fault));
        }
        if repeats {
            self.report(note(Cause::Repeats, "the program starts again here; one pass was run"));
        }
        self.stop(if repeats { Stop::Repeat } else { Stop::End });
    }

    fn stop(&mut self, stop: Stop) {
        if self.modes.compensation.is_some() && !self.lathe.in_profile {
            self.report(
                warning(Cause::CompensationLeftOn, "the program ends with compensation on")
                    .hint("cancel it with G40 on the way out"),
            );
        }
        if self.calls.has_modal() && self.calls.depth() == 0 {
            self.report(
                warning(Cause::Unmatched, "the program ends with a modal call in force").hint("cancel it with G67"),
            );
        }
        self.emit(Action::Stop(stop));
        self.ended = true;
    }
}
