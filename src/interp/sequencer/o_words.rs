//! Runs LinuxCNC's O-word statements, such as `o100 while [#1 LT 5]` and `o<probe> call`.

use super::jumps::ConditionEvaluator;
use super::outcome::StatementOutcome;
use super::state::Sequencer;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::gcode::{Expression, OWordKeyword};

impl Sequencer<'_> {
    pub(super) fn run_o_word<'s>(
        &mut self,
        name: &'s str,
        keyword: OWordKeyword,
        arguments: &'s [Expression],
        evaluator: &mut impl ConditionEvaluator,
    ) -> Result<StatementOutcome<'s>, Box<Diagnostic>> {
        let is_seeking_branch = std::mem::take(&mut self.loops.is_seeking_branch);
        if let Some(message) = self.jump_index_at(self.current).structure_error(self.current) {
            return Err(error(DiagnosticCode::Unmatched, message));
        }
        match keyword {
            // A subroutine's body runs only when it is called.
            OWordKeyword::Sub => self.next = self.find_partner("endsub")?.end,
            OWordKeyword::Call => return Ok(StatementOutcome::Call { name, arguments }),
            OWordKeyword::Endsub | OWordKeyword::Return => {
                if self.call_depth() == 0 {
                    return Err(error(DiagnosticCode::Unmatched, "this return is not inside a called subroutine"));
                }
                return Ok(StatementOutcome::Return(arguments.first()));
            }
            // An earlier branch has run. Each remaining `elseif` or `else` passes control to the next, up to `endif`.
            OWordKeyword::Elseif | OWordKeyword::Else if !is_seeking_branch => {
                self.next = self.find_partner("endif")?.start;
            }
            OWordKeyword::If | OWordKeyword::Elseif => self.run_o_word_if(arguments, evaluator)?,
            OWordKeyword::Else | OWordKeyword::Endif | OWordKeyword::Do => {}
            OWordKeyword::While => self.run_o_word_while(arguments, evaluator)?,
            OWordKeyword::Endwhile => {
                let loop_start = self.find_partner("while")?;
                self.jump_to(loop_start.start, evaluator)?;
            }
            OWordKeyword::Repeat => self.run_repeat(arguments, evaluator)?,
            OWordKeyword::Endrepeat => self.run_endrepeat()?,
            OWordKeyword::Break | OWordKeyword::Continue => {
                let loop_start = self.find_partner("loop")?;
                let loop_end = self.find_partner_of(loop_start.start, "end of the loop")?;
                self.next = if keyword == OWordKeyword::Break { loop_end.end } else { loop_end.start };
            }
        }
        Ok(StatementOutcome::Done)
    }

    /// If the condition is false, goes to the next `elseif`, `else` or `endif`.
    fn run_o_word_if(
        &mut self,
        arguments: &[Expression],
        evaluator: &mut impl ConditionEvaluator,
    ) -> Result<(), Box<Diagnostic>> {
        let next_branch = self.find_partner("endif")?;
        if !self.test_condition(required_argument(arguments)?, evaluator)? {
            self.next = next_branch.start;
            self.loops.is_seeking_branch = true;
        }
        Ok(())
    }

    /// Runs a `while`, which either starts a loop that `endwhile` ends, or ends a loop that `do` started.
    fn run_o_word_while(
        &mut self,
        arguments: &[Expression],
        evaluator: &mut impl ConditionEvaluator,
    ) -> Result<(), Box<Diagnostic>> {
        let partner = self.find_partner("endwhile or do")?;
        let ends_do_loop = partner.start < self.current;
        let is_true = self.test_condition(required_argument(arguments)?, evaluator)?;
        if ends_do_loop && is_true {
            self.jump_to(partner.end, evaluator)?;
        } else if !ends_do_loop && !is_true {
            self.next = partner.end;
        }
        Ok(())
    }

    fn run_repeat(
        &mut self,
        arguments: &[Expression],
        evaluator: &mut impl ConditionEvaluator,
    ) -> Result<(), Box<Diagnostic>> {
        let loop_end = self.find_partner("endrepeat")?;
        let passes = evaluator.evaluate_number(required_argument(arguments)?)?.round_ties_even();
        self.loops.remaining_passes.insert(self.loop_key(self.current), passes as u64);
        if passes < 1.0 {
            self.next = loop_end.end;
        }
        Ok(())
    }

    fn run_endrepeat(&mut self) -> Result<(), Box<Diagnostic>> {
        let loop_start = self.find_partner("repeat")?;
        let key = self.loop_key(loop_start.start);
        let remaining_passes = self.loops.remaining_passes.entry(key).or_default();
        *remaining_passes = remaining_passes.saturating_sub(1);
        if *remaining_passes > 0 {
            self.loops.progress_without_variables += 1;
            self.next = loop_start.end;
        }
        Ok(())
    }
}

/// The condition of an `if` or a `while`, or the count of a `repeat`.
fn required_argument(arguments: &[Expression]) -> Result<&Expression, Box<Diagnostic>> {
    arguments.first().ok_or_else(|| error(DiagnosticCode::MissingWord, "the O-word needs a value in brackets"))
}
