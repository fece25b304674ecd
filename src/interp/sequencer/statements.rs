//! Runs statements: IF, GOTO, WHILE, the tape mark and program numbers.

use super::jumps::ConditionEvaluator;
use super::outcome::{StatementOutcome, TextEnd};
use super::state::Sequencer;
use crate::diagnostic::Diagnostic;
use crate::dialect::M;
use crate::gcode::{Expression, RawBlock, Statement, read_block};

/// On a control with embedded subprograms, a program with at least this number can be inside another program.
const FIRST_EMBEDDED_PROGRAM_NUMBER: u32 = 9100;

impl Sequencer<'_> {
    /// Runs the statement of the current block, which may change the next block.
    pub fn run_statement<'s>(
        &mut self,
        statement: &'s Statement,
        evaluator: &mut impl ConditionEvaluator,
    ) -> Result<StatementOutcome<'s>, Box<Diagnostic>> {
        if !matches!(statement, Statement::TapeMark | Statement::ProgramNumber(_)) {
            self.mark_as_begun();
        }
        if can_choose_between_blocks(statement) {
            self.history.has_branched = true;
        }
        match statement {
            Statement::TapeMark => return Ok(self.run_tape_mark()),
            Statement::ProgramNumber(number) => return Ok(self.run_program_number(*number)),
            Statement::Print(text) => return Ok(StatementOutcome::Print(text)),
            Statement::OWord { name, keyword, arguments } => {
                return self.run_o_word(name, *keyword, arguments, evaluator);
            }
            Statement::If { condition, then, otherwise } => {
                let is_true = self.test_condition(condition, evaluator)?;
                let chosen_branch = if is_true { then } else { otherwise };
                if let Some(branch) = chosen_branch {
                    return Ok(StatementOutcome::RunBranch(branch));
                }
                let has_braces = then.is_none();
                if has_braces && !is_true {
                    self.skip_blocks_in_braces()?;
                }
            }
            // An ELSE runs only after the blocks of a true IF, since a false IF jumps past it.
            Statement::Else => self.skip_blocks_in_braces()?,
            Statement::OpenBrace | Statement::CloseBrace => {}
            Statement::Goto(number) => {
                let target = self.find_numbered_block(evaluator.evaluate_number(number)?, self.current)?;
                self.jump_to(target, evaluator)?;
                self.loops.is_at_goto_target = self.next == target;
            }
            Statement::While { condition, .. } => self.run_while(condition.as_ref(), evaluator)?,
            Statement::EndLoop(_) => {
                let loop_start = self.find_partner("start of the loop")?;
                self.jump_to(loop_start.start, evaluator)?;
            }
        }
        Ok(StatementOutcome::Done)
    }

    fn skip_blocks_in_braces(&mut self) -> Result<(), Box<Diagnostic>> {
        self.next = self.find_partner("`}`")?.end;
        Ok(())
    }

    /// Skips the loop's body if the condition is false, or if it cannot be evaluated.
    fn run_while(
        &mut self,
        condition: Option<&Expression>,
        evaluator: &mut impl ConditionEvaluator,
    ) -> Result<(), Box<Diagnostic>> {
        let loop_end = self.find_partner("end of the loop")?;
        let Some(condition) = condition else { return Ok(()) };
        let result = self.test_condition(condition, evaluator);
        if !matches!(result, Ok(true)) {
            self.next = loop_end.end;
        }
        result?;
        Ok(())
    }

    fn run_tape_mark(&mut self) -> StatementOutcome<'static> {
        if !self.phase.has_begun {
            self.phase.has_opening_tape_mark = true;
            StatementOutcome::Done
        } else if self.phase.has_opening_tape_mark {
            StatementOutcome::EndOfText(TextEnd::ClosingTapeMark)
        } else {
            StatementOutcome::EndOfText(TextEnd::Unmarked)
        }
    }

    /// An O number starts the running program, an embedded subprogram, or the next program in the file.
    fn run_program_number(&mut self, number: u32) -> StatementOutcome<'static> {
        let rules = &self.dialect.rules;
        let was_just_called = self.stack.frames.last().is_some_and(|frame| frame.call.start == self.current);
        if rules.calls.embedded_subprograms && number >= FIRST_EMBEDDED_PROGRAM_NUMBER && !was_just_called {
            self.skip_embedded_subprogram();
            StatementOutcome::Done
        } else if self.phase.has_begun && rules.blocks.number_ends_program {
            StatementOutcome::EndOfText(TextEnd::Unmarked)
        } else if self.call_depth() == 0 && !self.phase.has_begun {
            StatementOutcome::MainProgramNumber(number)
        } else {
            StatementOutcome::Done
        }
    }

    /// Skips the blocks up to and including the next M99.
    fn skip_embedded_subprogram(&mut self) {
        let text = &self.sources.get(self.current.location.file).text;
        let return_code = self.dialect.m.find(M::Return).map(|code| code.value());
        let first_line = self.next.location.line;
        let mut block = RawBlock::default();
        while self.next.offset < text.len() {
            let (next_offset, _) = read_block(text, self.next.offset, &self.dialect.syntax, &mut block);
            self.next = self.next.advanced_to(next_offset, text);
            if block.words.iter().any(|word| word.letter == b'M' && Some(word.value) == return_code) {
                break;
            }
        }
        self.work.spend(u64::from(self.next.location.line - first_line));
    }
}

/// Whether the block that follows a statement can depend on variables.
fn can_choose_between_blocks(statement: &Statement) -> bool {
    match statement {
        Statement::If { .. } | Statement::While { .. } | Statement::OWord { .. } => true,
        Statement::Goto(number) => !matches!(number, Expression::Number(_)),
        _ => false,
    }
}
