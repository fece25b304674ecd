//! Ends a run: at M02, M30 or M99, in a loop that is meant to be endless, or where the text runs out.

use super::interpreter::Interpreter;
use super::sequencer::TextEnd;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, note, warning};
use crate::toolpath::{Action, Stop};

impl Interpreter<'_> {
    /// Runs a code that ends the program, or repeats it from the top.
    pub(super) fn run_program_end(&mut self, stop: Stop) -> Result<(), Box<Diagnostic>> {
        // On some controls, M30 in a macro that a G, M or T code called ends only that macro.
        if self.dialect.rules.calls.end_returns_from_code_macro && self.sequencer.is_in_code_macro() {
            return self.return_from_call(None);
        }
        match stop {
            Stop::Repeat => {
                if self.executor.scenario().runs_second_pass && self.sequencer.try_start_second_pass() {
                    self.executor.emit(Action::Stop(stop));
                    return Ok(());
                }
                self.report(note(DiagnosticCode::Repeats, "the program starts again here; one pass was run"));
            }
            Stop::Loop => {
                self.report(note(DiagnosticCode::Repeats, "the program jumps back here for ever; two passes were run"));
            }
            _ => {}
        }
        self.finish_run(stop);
        Ok(())
    }

    /// Runs M99 with no P in the main program. Most controls then start the program again, and some end it.
    pub(super) fn return_from_main_program(&mut self) -> Result<(), Box<Diagnostic>> {
        let modes = &self.executor.modes;
        self.looks_like_subprogram =
            !modes.tools.is_tool_known && !modes.spindle.has_stated_speed && !self.skip_switches_seen.any();
        let stop = if self.dialect.rules.calls.return_ends_main { Stop::End } else { Stop::Repeat };
        self.run_program_end(stop)
    }

    /// Handles the error from a jump that is allowed to loop for ever, as a bar-fed lathe program does to make one part
    /// after another. An endless loop in the main program ends the run normally, and any other error is returned.
    pub(super) fn end_if_production_loop(&mut self, jump_error: Box<Diagnostic>) -> Result<(), Box<Diagnostic>> {
        if jump_error.kind == DiagnosticCode::EndlessLoop && self.sequencer.call_depth() == 0 {
            self.run_program_end(Stop::Loop)
        } else {
            Err(jump_error)
        }
    }

    /// Handles a program or a subprogram whose text ends before any M code has ended it.
    #[cold]
    pub(super) fn reach_end_of_text(&mut self, text_end: TextEnd) {
        let rules = &self.dialect.rules;
        if self.sequencer.call_depth() > 0 {
            if !rules.calls.file_end_returns {
                let diagnostic = error(DiagnosticCode::MissingEnd, "the subprogram ends without a return");
                self.report(diagnostic.hint("end it with M99"));
            }
            if let Err(diagnostic) = self.return_from_call(None) {
                self.report(diagnostic);
            }
            return;
        }

        let is_proper_end = text_end == TextEnd::ClosingTapeMark && rules.blocks.percent_ends;
        if !self.sequencer.has_begun() {
            self.report(error(DiagnosticCode::Empty, "the file contains no program"));
        } else if !is_proper_end {
            self.report_if_some(rules.blocks.missing_end.diagnose(|| {
                error(DiagnosticCode::MissingEnd, "the program has no end").hint("end it with M30 or M02")
            }));
        }
        self.finish_run(Stop::EndOfText);
    }

    fn finish_run(&mut self, stop: Stop) {
        if self.sequencer.has_modal_call() && self.sequencer.call_depth() == 0 {
            let diagnostic = warning(DiagnosticCode::Unmatched, "the program ends while a modal call is still active");
            self.report(diagnostic.hint("cancel it with G67"));
        }
        self.emit_persistent_variables();
        self.executor.end_program(stop);
        self.has_ended = true;
    }
}
