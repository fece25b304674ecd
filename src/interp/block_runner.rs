//! Takes one block through the sequencer, the evaluator, the decoder and the executor.

use super::interpreted_block::{BlockBuffers, InterpretedBlock};
use super::interpreter::Interpreter;
use super::sequencer::{ModalCallTrigger, TextEnd};
use crate::block::{Block, Command, DecodeContext, decode};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, note};
use crate::dialect::M;
use crate::gcode::{RawBlock, Word};
use crate::machine::BlockSkipMask;
use crate::toolpath::{Action, BlockOrigin};

impl<'a> Interpreter<'a> {
    /// Reads the next block and runs it. Its steps are added to the executor's output.
    #[inline]
    pub(super) fn run_next_block(&mut self) {
        if self.sequencer.is_at_end_of_file() {
            self.recent.last = None;
            self.reach_end_of_text(TextEnd::Unmarked);
        } else {
            // The block is taken out of `self` while it runs, since a lathe cycle runs further blocks in the meantime.
            let mut block = self.recent.last.take().unwrap_or_default();
            self.read_and_run(&mut block);
            self.recent.last = Some(block);
        }
        self.collect_reports_and_check_work();
    }

    /// Reads the next block into `block`, and runs it unless block skip leaves it out.
    #[inline(always)]
    fn read_and_run(&mut self, block: &mut InterpretedBlock<'a>) {
        let mut syntax_error = None;
        match self.sequencer.read_next_block(&mut block.parsed) {
            Ok(cached) => block.cached = cached,
            Err(diagnostic) => syntax_error = Some(diagnostic),
        }
        block.start = self.sequencer.current_block();
        block.end = self.sequencer.next_block();
        block.call_depth = self.sequencer.call_depth();
        let raw = block.cached.as_deref().unwrap_or(&block.parsed);

        let own_switch = self.sequencer.effective_skip_switch(raw.skip_switch);
        if let Some(switch) = own_switch {
            self.skip_switches_seen = self.skip_switches_seen.union(BlockSkipMask::of(switch));
            if self.executor.scenario().block_skips.has(switch) {
                return;
            }
        }

        let skip_switch = own_switch.or(self.sequencer.skip_switch_of_caller());
        block.origin = BlockOrigin { location: self.location(), number: raw.number, skip_switch, plan_item: None };
        self.executor.output.origin = block.origin;
        match syntax_error {
            Some(diagnostic) => self.report(diagnostic),
            None => self.run_parsed_block(raw, &mut block.buffers),
        }
    }

    /// Runs a parsed block, and deals with its block skip mark and its comments.
    #[inline(always)]
    fn run_parsed_block(&mut self, raw: &RawBlock, buffers: &mut BlockBuffers<'a>) {
        if let Some(switch) = raw.skip_switch {
            self.check_skip_switch(switch);
        }
        if !raw.comments.is_empty()
            && let Some(comment) = self.find_alarm_comment(raw)
        {
            self.raise_comment_alarm(comment);
            return;
        }

        let step_count_before = self.executor.output.steps.len();
        let file = self.location().file;
        if let Err(diagnostic) = self.run_block_code(raw, buffers) {
            self.report(diagnostic);
        }

        if self.keeps_comments {
            // An assignment or a jump usually produces no steps. Its comment would make no sense without it.
            let has_only_macro_code = raw.words.is_empty() && raw.is_executable();
            if !has_only_macro_code || self.executor.output.steps.len() > step_count_before {
                self.emit_comments(raw, file);
            }
        }
    }

    /// Reports a block skip mark that the control does not have.
    #[cold]
    fn check_skip_switch(&mut self, switch: u8) {
        let rules = &self.dialect.rules.blocks;
        if !rules.block_skip {
            let message = "this control has no block-skip switch, so the block always runs";
            self.report(note(DiagnosticCode::BlockSkip, message));
        } else if switch > 1 {
            self.report_if_some(rules.numbered_skips.diagnose(|| {
                error(DiagnosticCode::NotInManual, format!("this control has no known skip switch {switch}"))
            }));
        }
    }

    /// Runs a block's assignments, then its words, and then its statement.
    #[inline(always)]
    fn run_block_code(&mut self, raw: &RawBlock, buffers: &mut BlockBuffers<'a>) -> Result<(), Box<Diagnostic>> {
        let words = if raw.has_extra_parts() {
            for diagnostic in &raw.diagnostics {
                self.report(diagnostic.clone());
            }
            self.assign_and_evaluate_words(raw, &mut buffers.evaluated_words)?;
            &buffers.evaluated_words
        } else {
            &raw.words
        };
        if !raw.words.is_empty() {
            self.sequencer.mark_as_begun();
        }
        if !words.is_empty() {
            self.run_words(words, raw, &mut buffers.decoded)?;
        }
        match &raw.statement {
            Some(statement) if !self.has_ended => self.run_statement(statement, buffers),
            _ => Ok(()),
        }
    }

    /// Runs the branch of a one-line IF. This is a separate function so that `run_block_code` can always be inlined.
    #[inline(never)]
    pub(super) fn run_branch(
        &mut self,
        branch: &RawBlock,
        buffers: &mut BlockBuffers<'a>,
    ) -> Result<(), Box<Diagnostic>> {
        self.run_block_code(branch, buffers)
    }

    /// Decodes evaluated words into `block`, and executes it.
    #[inline(always)]
    fn run_words(&mut self, words: &[Word], raw: &RawBlock, block: &mut Block<'a>) -> Result<(), Box<Diagnostic>> {
        let modal_call = self.sequencer.applicable_modal_call();
        let code_macros = &self.machine.macros;
        let uses_code_macros = !code_macros.is_empty() && !self.sequencer.is_in_code_macro();
        let context = DecodeContext {
            dialect: self.dialect,
            modal: self.executor.modal,
            code_macros: if uses_code_macros { Some(code_macros) } else { None },
            has_every_block_call: modal_call.is_some_and(|call| call.trigger == ModalCallTrigger::EveryBlock),
        };
        decode(&context, words, block);
        if !block.diagnostics.is_empty() || block.missing_point.is_some() {
            self.report_decoding_problems(block);
        }

        self.executor.begin_block(block);
        // A cycle with a profile must run other blocks, which the executor cannot do by itself.
        let mut has_moved = false;
        match block.command {
            Some(Command::ProfileCycle(cycle)) => self.run_profile_cycle(cycle, block),
            Some(Command::ContourCycle(cycle)) => self.run_contour_cycle(cycle, block),
            _ => has_moved = self.executor.run_command_and_move(block),
        }
        if block.has_settings {
            self.executor.finish_block(block);
            self.apply_m_code_arguments(block, raw)?;
            self.run_control_transfer(block, raw)?;
        }
        if has_moved && modal_call.is_some() {
            self.call_modal_macro_after_move()?;
        }
        Ok(())
    }

    /// Applies the arguments of Centroid's M codes that are not words: the message of a pause, the axes that an M code
    /// moves until they reach a switch, and the variable that the operator is asked for.
    fn apply_m_code_arguments(&mut self, block: &Block, raw: &RawBlock) -> Result<(), Box<Diagnostic>> {
        for m_code in &block.m_codes {
            match m_code.kind() {
                Some(M::Pause | M::OptionalPause) if self.keeps_comments => {
                    if let Some(message) = &raw.quoted_text {
                        self.executor.emit(Action::Comment(message.clone()));
                    }
                }
                Some(M::Seek) => self.executor.mark_axes_unknown(&raw.slash_axes),
                Some(M::Ask) => {
                    if let Some(reference) = raw.m_code_variables.first() {
                        let key = self.evaluation().resolve(reference)?;
                        self.evaluator.store_operator_input(key);
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}
