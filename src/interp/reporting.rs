//! Collects the diagnostics of a run, and stops the run when continuing would be pointless.

use std::mem;

use super::interpreter::Interpreter;
use crate::block::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};

/// A run stops after this many errors.
const MAX_ERRORS: u64 = 1000;

impl Interpreter<'_> {
    /// Adds a diagnostic to the run. If it has no location, it is given that of the current block.
    #[cold]
    pub fn report(&mut self, diagnostic: Box<Diagnostic>) {
        let current = self.location();
        let mut diagnostic = diagnostic.at(current);
        if diagnostic.location.is_some_and(|location| location.file == current.file) {
            diagnostic.callers = self.sequencer.callers();
        }
        // A real control would never get past one of these.
        if matches!(diagnostic.kind, DiagnosticCode::EndlessLoop | DiagnosticCode::TooDeep | DiagnosticCode::Alarm) {
            self.has_ended = true;
        }
        self.diagnostics.push(diagnostic);
        if self.diagnostics.error_count() >= MAX_ERRORS {
            let message = format!("the run stops here, after {MAX_ERRORS} errors");
            self.abort(error(DiagnosticCode::Limit, message).hint("is this the right dialect?"));
        }
    }

    pub(super) fn report_if_some(&mut self, diagnostic: Option<Box<Diagnostic>>) {
        if let Some(diagnostic) = diagnostic {
            self.report(diagnostic);
        }
    }

    /// Ends the run and reports why, unless it has ended already.
    fn abort(&mut self, reason: Box<Diagnostic>) {
        if !self.has_ended {
            tracing::debug!(line = self.location().line, reason = %reason.message, "stopped a run early");
            self.has_ended = true;
            self.report(reason);
        }
    }

    /// Takes the diagnostics that decoding left in a block.
    #[cold]
    pub(super) fn report_decoding_problems(&mut self, block: &mut Block) {
        // A long program may lack decimal points throughout, and formatting every warning would take longer than the
        // run itself. Where possible, the words are only counted as repeats of an earlier warning.
        if let Some(missing_point) = block.missing_point
            && !self.diagnostics.add_repeats(DiagnosticCode::NoDecimalPoint, 1 + missing_point.further_words)
        {
            self.report(missing_point.to_warning());
        }
        for diagnostic in mem::take(&mut block.diagnostics) {
            self.report(diagnostic);
        }
    }

    /// Runs after each block. Takes the diagnostics of the evaluator and the executor, and enforces the work limit.
    #[inline(always)]
    pub(super) fn collect_reports_and_check_work(&mut self) {
        if !self.evaluator.diagnostics.is_empty() || !self.executor.output.log.has_nothing_to_report() {
            self.collect_reports();
        }
        if let Err(diagnostic) = self.sequencer.work.check() {
            // Drop the block's steps, so that a cycle with too many passes is never expanded.
            self.executor.output.steps.clear();
            self.abort(diagnostic);
        }
    }

    #[cold]
    fn collect_reports(&mut self) {
        let expanded_moves = mem::take(&mut self.executor.output.log.expanded_moves);
        self.sequencer.work.spend(expanded_moves as u64);
        for diagnostic in mem::take(&mut self.evaluator.diagnostics) {
            self.report(diagnostic);
        }
        for diagnostic in mem::take(&mut self.executor.output.log.diagnostics) {
            self.report(diagnostic);
        }
    }
}
