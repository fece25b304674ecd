//! What the executor produces: steps, diagnostics, and the changes that a port reports.

use std::collections::VecDeque;

use super::corners::CornerQueue;
use crate::diagnostic::{Change, Changes, Diagnostic};
use crate::dialect::Verdict;
use crate::toolpath::{Action, BlockOrigin, MachineSpecificBlocks, Move, Step};

/// The kinds of macro statement and call that a run has executed. They decide whether a port can keep the program's
/// structure.
#[derive(Debug, Clone, Copy, Default)]
pub struct ExecutedConstructs {
    /// The run has executed an assignment, a jump, a loop or another macro statement.
    pub has_macro_statements: bool,
    /// The run has entered a subprogram or a macro.
    pub has_calls: bool,
    /// The run has called blocks of the same program by their number, as with M97.
    pub has_local_calls: bool,
    /// The run has executed a cycle whose profile is a subroutine.
    pub has_contour_cycles: bool,
}

/// Everything that the executor produces besides steps.
#[derive(Debug, Clone, Default)]
pub struct ExecutorLog {
    pub diagnostics: Vec<Box<Diagnostic>>,
    /// What the executor has expanded or dropped, and on which lines.
    pub changes: Changes,
    pub constructs: ExecutedConstructs,
    pub machine_specific: MachineSpecificBlocks,
    /// An estimate of how many moves the current block's cycles expand to. It counts towards the limit on a run's work.
    pub expanded_moves: f64,
    /// Whether a cut without a feed has been seen already.
    pub has_seen_missing_feed: bool,
}

impl ExecutorLog {
    /// Whether there is no diagnostic and no count of moves for the interpreter to collect.
    #[inline]
    pub fn has_nothing_to_report(&self) -> bool {
        self.diagnostics.is_empty() && self.expanded_moves == 0.0
    }

    pub(super) fn report(&mut self, diagnostic: Box<Diagnostic>) {
        self.diagnostics.push(diagnostic);
    }

    /// Reports something that only some controls refuse. The dialect's `verdict` makes it an error or a warning, or
    /// accepts it silently.
    pub(super) fn report_by_rule(&mut self, verdict: Verdict, make_diagnostic: impl FnOnce() -> Box<Diagnostic>) {
        if let Some(diagnostic) = verdict.diagnose(make_diagnostic) {
            self.report(diagnostic);
        }
    }
}

/// Collects the executor's steps and diagnostics until the caller takes them.
#[derive(Clone, Default)]
pub struct ExecutorOutput {
    /// The block that is running. Every new step gets this origin.
    pub origin: BlockOrigin,
    /// The steps that are complete.
    pub steps: VecDeque<Step>,
    /// The steps that must wait, because a chamfer or a rounded corner depends on the next move.
    pub(super) corners: CornerQueue,
    pub log: ExecutorLog,
}

impl ExecutorOutput {
    /// Whether no step is ready and none is waiting.
    pub fn is_idle(&self) -> bool {
        self.steps.is_empty() && self.corners.is_idle()
    }

    /// Adds a step for the current block. If a corner is pending, the step waits until that corner is complete.
    #[inline]
    pub(super) fn emit(&mut self, action: Action) {
        let step = self.origin.step(action);
        if self.corners.is_idle() {
            self.steps.push_back(step);
        } else if let Err(diagnostic) = self.corners.hold(step, &mut self.steps) {
            self.log.report(diagnostic);
        }
    }

    /// A faster `emit` for a move, which must be used only when no corner is pending.
    #[inline(always)]
    pub(super) fn emit_move_directly(&mut self, movement: Move) {
        // `push_back` would build the step on the stack and copy it. `resize_with` builds it in place.
        let origin = self.origin;
        let new_length = self.steps.len() + 1;
        self.steps.resize_with(new_length, || origin.step(Action::Move(movement)));
    }

    /// Records, for a port's report, that something in the current block was expanded or dropped.
    pub(super) fn note_change(&mut self, change: Change) {
        self.log.changes.add(change, self.origin.location);
    }
}
