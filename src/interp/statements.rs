//! Runs statements. The sequencer chooses the next block, and the interpreter does whatever else a statement needs.

use super::evaluator::{Evaluation, MacroValue, SystemVariables, VariableKey};
use super::interpreted_block::BlockBuffers;
use super::interpreter::Interpreter;
use super::sequencer::{ConditionEvaluator, LoopProgress, StatementOutcome};
use super::system_variables::ControlView;
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, note};
use crate::gcode::{Expression, Statement};
use crate::toolpath::{Action, Auxiliary};

impl<S: SystemVariables> ConditionEvaluator for Evaluation<'_, '_, S> {
    fn evaluate_number(&mut self, expression: &Expression) -> Result<f64, Box<Diagnostic>> {
        Ok(self.evaluate_and_warn_if_unknown(expression)?.number)
    }

    fn take_progress(&mut self) -> LoopProgress {
        LoopProgress {
            change_count: self.evaluator.change_count(),
            has_used_unknown_value: std::mem::take(&mut self.evaluator.unknowns.has_affected_run),
        }
    }
}

impl<'a> Interpreter<'a> {
    pub(super) fn run_statement(
        &mut self,
        statement: &Statement,
        buffers: &mut BlockBuffers<'a>,
    ) -> Result<(), Box<Diagnostic>> {
        if !matches!(statement, Statement::TapeMark | Statement::ProgramNumber(_)) {
            self.executor.output.log.constructs.has_macro_statements = true;
            self.executor.note_change(Change::StatementsEvaluated);
        }
        let system = ControlView::new(&self.executor, &self.sequencer);
        let mut evaluation = Evaluation { evaluator: &mut self.evaluator, system };
        let outcome = match self.sequencer.run_statement(statement, &mut evaluation) {
            Ok(outcome) => outcome,
            // The operator can stop a GOTO loop with a block skip switch, so in a program that has one, the loop might
            // be endless on purpose.
            Err(diagnostic) if matches!(statement, Statement::Goto(_)) && self.skip_switches_seen.any() => {
                return self.end_if_production_loop(diagnostic);
            }
            Err(diagnostic) => return Err(diagnostic),
        };
        match outcome {
            StatementOutcome::Done => {}
            StatementOutcome::RunBranch(branch) => self.run_branch(branch, buffers)?,
            StatementOutcome::Call { name, arguments } => self.call_subroutine(name, arguments)?,
            StatementOutcome::Return(result) => self.return_from_subroutine(result)?,
            StatementOutcome::EndOfText(text_end) => self.reach_end_of_text(text_end),
            StatementOutcome::Print(text) => self.emit_print_statement(text),
            StatementOutcome::MainProgramNumber(number) => self.executor.emit(Action::ProgramNumber(number)),
        }
        Ok(())
    }

    /// Runs `M99 P` in the main program, which jumps to the block with that number.
    pub(super) fn jump_within_main_program(&mut self, block_number: u32) -> Result<(), Box<Diagnostic>> {
        let system = ControlView::new(&self.executor, &self.sequencer);
        let mut evaluation = Evaluation { evaluator: &mut self.evaluator, system };
        match self.sequencer.jump_to_number(block_number, &mut evaluation) {
            Ok(()) => Ok(()),
            Err(diagnostic) => self.end_if_production_loop(diagnostic),
        }
    }

    /// Runs LinuxCNC's `return` or `endsub`. The caller finds any result in `#<_value>`.
    fn return_from_subroutine(&mut self, result: Option<&Expression>) -> Result<(), Box<Diagnostic>> {
        if let Some(expression) = result {
            let value = self.evaluation().evaluate(expression)?;
            self.evaluator.store(VariableKey::Named("_value".into()), value);
        }
        self.evaluator.store(VariableKey::Named("_value_returned".into()), MacroValue::from_bool(result.is_some()));
        self.return_from_call(None)
    }

    /// Passes a statement such as `DPRNT` through as an auxiliary step.
    fn emit_print_statement(&mut self, text: &str) {
        self.report(note(
            DiagnosticCode::NotExecuted,
            "this writes to a serial port; ncport reports it but does not carry it out",
        ));
        let statement = Auxiliary { code: text.to_owned(), ..Auxiliary::default() };
        self.executor.emit(Action::Auxiliary(Box::new(statement)));
    }
}
