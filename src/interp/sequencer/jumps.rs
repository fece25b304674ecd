//! Finds the targets of jumps, makes the jumps, and detects loops that can never end.

use super::cursor::{BlockExtent, Cursor};
use super::jump_index::{SearchScope, SearchStart};
use super::state::{LoopKey, Sequencer};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::gcode::Expression;

/// The information that tells a loop which can end from one which cannot.
#[derive(Debug, Clone, Copy)]
pub struct LoopProgress {
    /// A count that increases whenever something changes that a condition could read.
    pub change_count: u64,
    /// Whether a value that only the machine knows has been used since the last call to `take_progress`.
    /// If so, the loop might be waiting for an input.
    pub has_used_unknown_value: bool,
}

/// What the sequencer needs from the evaluator.
pub trait ConditionEvaluator {
    fn evaluate_number(&mut self, expression: &Expression) -> Result<f64, Box<Diagnostic>>;
    fn take_progress(&mut self) -> LoopProgress;
}

impl Sequencer<'_> {
    /// Evaluates the condition of the current block, and records its result in the history.
    pub(super) fn test_condition(
        &mut self,
        condition: &Expression,
        evaluator: &mut impl ConditionEvaluator,
    ) -> Result<bool, Box<Diagnostic>> {
        let is_true = evaluator.evaluate_number(condition)? != 0.0;
        self.history.branch_outcomes.insert((self.current.location, is_true));
        Ok(is_true)
    }

    /// Finds the block at the other end of the current block's loop or branch.
    /// `description` names that block in the error if it is missing.
    pub(super) fn find_partner(&mut self, description: &str) -> Result<BlockExtent, Box<Diagnostic>> {
        self.find_partner_of(self.current, description)
    }

    pub(super) fn find_partner_of(&mut self, block: Cursor, description: &str) -> Result<BlockExtent, Box<Diagnostic>> {
        self.history.first_jump.get_or_insert(self.current.location);
        let partner = self.jump_index_at(block).partner(block);
        partner.ok_or_else(|| error(DiagnosticCode::Unmatched, format!("this has no matching {description}")))
    }

    /// The part of a file in which the control searches for a block number.
    /// Where subprograms can be embedded, an O number does not end the program around it.
    pub(super) fn search_scope(&self) -> SearchScope {
        if self.dialect.rules.calls.embedded_subprograms { SearchScope::WholeFile } else { SearchScope::Program }
    }

    /// Finds the block with this N number, as the control would when searching from the block `from`.
    pub(super) fn find_numbered_block(&self, number: f64, from: Cursor) -> Result<Cursor, Box<Diagnostic>> {
        let start = if self.dialect.rules.macros.search_from_top { SearchStart::Top } else { SearchStart::NextBlock };
        match self.jump_index_at(from).find_block(number.round() as u32, from, start, self.search_scope()) {
            Some(block) if number >= 0.0 => Ok(block),
            _ => {
                let message = format!("there is no block N{} in this program", format_number(number));
                Err(error(DiagnosticCode::MissingBlock, message))
            }
        }
    }

    /// Jumps to the block of the running program that has this N number.
    pub fn jump_to_number(
        &mut self,
        number: u32,
        evaluator: &mut impl ConditionEvaluator,
    ) -> Result<(), Box<Diagnostic>> {
        let target = self.find_numbered_block(f64::from(number), self.current)?;
        self.jump_to(target, evaluator)
    }

    /// Makes `target` the next block.
    ///
    /// A block that jumps backwards twice with nothing changed in between would do so for ever, which is an error. The
    /// exception is a loop that waits for an input: the wait is assumed to be over, and the jump is not taken.
    pub(super) fn jump_to(
        &mut self,
        target: Cursor,
        evaluator: &mut impl ConditionEvaluator,
    ) -> Result<(), Box<Diagnostic>> {
        self.history.first_jump.get_or_insert(self.current.location);
        if target.offset <= self.current.offset {
            let progress = evaluator.take_progress();
            // If no condition has run, then changes to variables cannot end the loop, and so they do not count.
            let has_conditions = self.history.has_branched;
            let changes =
                if has_conditions { progress.change_count + self.loops.progress_without_variables } else { 0 };
            let previous_changes = self.loops.changes_at_last_jump.insert(self.loop_key(self.current), changes);
            if previous_changes == Some(changes) {
                // Waiting for an input counts as progress, so that a loop around this one is not taken to be endless.
                self.loops.progress_without_variables += 1;
                if has_conditions && progress.has_used_unknown_value {
                    return Ok(());
                }
                let diagnostic = error(DiagnosticCode::EndlessLoop, "this loop never ends");
                return Err(diagnostic.hint("nothing inside the loop changes its condition"));
            }
        }
        self.next = target;
        Ok(())
    }

    pub(super) fn loop_key(&self, block: Cursor) -> LoopKey {
        LoopKey { block, call_depth: self.call_depth() }
    }
}
