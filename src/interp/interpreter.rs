//! Takes each block from the sequencer through the evaluator and the decoder to the executor.
//!
//! It reads a block only when the steps of the last one have been taken, and it goes on after an error, so that one
//! run reports all that it can.

use std::collections::BTreeSet;

use super::evaluator::{Evaluation, Evaluator};
use super::executor::Executor;
use super::program::Program;
use super::reading::{InterpretedBlock, Workspace};
use super::sequencer::{Cursor, Sequencer};
use super::system::View;
use crate::block::{Block, Command, DecodeContext, decode};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, Diagnostics, SourceLocation, Span, error, note};
use crate::dialect::{Dialect, M};
use crate::gcode::{Expression, RawBlock, Word};
use crate::machine::{BlockSkipMask, Machine, Scenario};
use crate::motion::{CompensationStyle, MotionGenerator};
use crate::toolpath::{Action, BlockOrigin, ControlFeature, Step, Stop, Units, plus};

const MOST_ERRORS: u64 = 1000;

pub struct Interpreter<'a> {
    pub(super) dialect: &'a Dialect,
    machine: &'a Machine,
    /// Comments become steps too.
    pub keeps_comments: bool,
    pub sequencer: Sequencer<'a>,
    pub(super) evaluator: Evaluator<'a>,
    pub executor: Executor<'a>,
    pub diagnostics: Diagnostics,
    /// The skip switches of the blocks that the run has met.
    pub skip_switches_seen: BlockSkipMask,
    /// It ends by M99 and has set no tool and no speed, as a subprogram does.
    pub looks_like_subprogram: bool,
    pub(super) ended: bool,
    /// It is lent to each block in turn, so that none needs an allocation.
    pub(super) spare: Option<Box<InterpretedBlock<'a>>>,
    /// The blocks of the profile that the last block ran, when `advance` is what runs the program.
    pub(super) profile: Option<Vec<InterpretedBlock<'a>>>,
}

impl<'a> Interpreter<'a> {
    pub fn new(
        dialect: &'a Dialect,
        machine: &'a Machine,
        program: &'a Program,
        scenario: Scenario,
    ) -> Interpreter<'a> {
        let mut evaluator = Evaluator::new(dialect, &machine.variables, scenario);
        evaluator.aliases.clone_from(&machine.proof_overrides.aliases);
        let mut sequencer = Sequencer::new(dialect, program, &machine.subprogram_folders);
        sequencer.most_work = machine.proof_overrides.max_work.unwrap_or(sequencer.most_work);
        Interpreter {
            dialect,
            machine,
            keeps_comments: false,
            sequencer,
            evaluator,
            executor: Executor::new(dialect, machine, scenario),
            diagnostics: Diagnostics::default(),
            skip_switches_seen: BlockSkipMask::NONE,
            looks_like_subprogram: false,
            ended: false,
            spare: None,
            profile: None,
        }
    }

    /// A mover that starts where this run does. It must be made before the first step is taken.
    pub fn mover(&self, neutral: BTreeSet<ControlFeature>) -> MotionGenerator {
        let offsets = &self.executor.coordinates.offsets;
        MotionGenerator::new(
            offsets.clone(),
            plus(&self.executor.coordinates.position, offsets.total_shift()),
            CompensationStyle::of(self.dialect),
            neutral,
        )
    }

    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// The line that runs next, if it is of the main program and no earlier block is waiting for it.
    pub fn next_main_line(&self) -> Option<u32> {
        (self.executor.output.is_idle() && self.sequencer.depth() == 0).then_some(self.sequencer.next_line())
    }

    /// Whether the run has read an input, or a variable that the program had not set.
    pub fn reads_inputs(&self) -> bool {
        self.evaluator.reads_inputs
    }

    /// The place of the block that ran last.
    pub fn location(&self) -> SourceLocation {
        self.sequencer.location()
    }

    /// Runs one block, and lends its steps. That spares a long run the copying that `next` does.
    #[inline]
    pub fn run_block_and_visit_steps(&mut self, mut take: impl FnMut(&Step, Units, &mut Diagnostics)) {
        self.run_block();
        for step in &self.executor.output.steps {
            take(step, self.executor.modal.units, &mut self.diagnostics);
        }
        self.executor.output.steps.clear();
    }

    /// Runs one block. `reading`, `profile` and `steps` then tell of it.
    #[inline]
    pub fn advance(&mut self) {
        self.executor.output.steps.clear();
        self.profile.get_or_insert_default().clear();
        self.run_block();
        self.executor.output.steps.make_contiguous();
    }

    /// `None` when the text has run out.
    #[inline]
    pub fn last_block(&self) -> Option<&InterpretedBlock<'a>> {
        self.spare.as_deref()
    }

    pub fn profile_blocks(&self) -> &[InterpretedBlock<'a>] {
        self.profile.as_deref().unwrap_or_default()
    }

    #[inline]
    pub fn steps(&self) -> &[Step] {
        self.executor.output.steps.as_slices().0
    }

    /// Goes on from a block, as if the last one had not ended the program or jumped.
    pub fn continue_from(&mut self, block: Cursor) {
        self.ended = false;
        self.sequencer.go_on_from(block);
    }

    /// Keeps a message, placing it at the running block unless it has a place.
    #[cold]
    pub fn report(&mut self, fault: Box<Diagnostic>) {
        let here = self.location();
        let mut fault = fault.at(here);
        if fault.location.is_some_and(|place| place.file == here.file) {
            fault.callers = self.sequencer.callers();
        }
        // After these the run would mean nothing.
        self.ended |=
            matches!(fault.kind, DiagnosticCode::EndlessLoop | DiagnosticCode::TooDeep | DiagnosticCode::Alarm);
        self.diagnostics.push(fault);
        if self.diagnostics.error_count() >= MOST_ERRORS {
            let fact = format!("the run stops here, after {MOST_ERRORS} errors");
            self.give_up(error(DiagnosticCode::Limit, fact).hint("is this the right dialect?"));
        }
    }

    fn give_up(&mut self, fault: Box<Diagnostic>) {
        if !std::mem::replace(&mut self.ended, true) {
            self.report(fault);
        }
    }

    pub(super) fn evaluation(&mut self) -> Evaluation<'_, 'a, View<'_, 'a>> {
        Evaluation { evaluator: &mut self.evaluator, system: View::new(&self.executor, &self.sequencer) }
    }

    #[inline]
    pub(super) fn run_block(&mut self) {
        if self.sequencer.is_at_end_of_file() {
            self.spare = None;
            self.run_out(false);
            return self.gather();
        }
        let mut spare = self.spare.take().unwrap_or_default();
        let InterpretedBlock { fresh, kept, workspace, origin: tag, start, end: after, call_depth: depth } =
            &mut *spare;
        let read = self.sequencer.read(fresh).map(|again| *kept = again);
        [*start, *after] = self.sequencer.extent();
        *depth = self.sequencer.depth();
        let raw = kept.as_deref().unwrap_or(fresh);
        let switch = self.sequencer.own_switch(raw.skip_switch);
        if !switch.is_some_and(|switch| self.is_skipped(switch)) {
            let skip = switch.or(self.sequencer.callers_switch());
            *tag = BlockOrigin { location: self.location(), number: raw.number, skip_switch: skip, plan_item: None };
            self.executor.output.origin = *tag;
            match read {
                Ok(()) => self.run(raw, workspace),
                Err(fault) => self.report(fault),
            }
        }
        self.spare = Some(spare);
        self.gather();
    }

    fn is_skipped(&mut self, switch: u8) -> bool {
        self.skip_switches_seen = self.skip_switches_seen.union(BlockSkipMask::of(switch));
        self.executor.scenario().block_skips.has(switch)
    }

    /// Takes in what the parts have to say of the block.
    #[inline(always)]
    fn gather(&mut self) {
        if !self.evaluator.faults.is_empty() || !self.executor.output.log.has_nothing_to_report() {
            self.report_for_parts();
        }
        if let Err(fault) = self.sequencer.check_work() {
            // A cycle that is past the limit must not be worked out.
            self.executor.output.steps.clear();
            self.give_up(fault);
        }
    }

    #[cold]
    fn report_for_parts(&mut self) {
        self.sequencer.spend(std::mem::take(&mut self.executor.output.log.expanded_moves) as u64);
        let faults = [&mut self.evaluator.faults, &mut self.executor.output.log.diagnostics].map(std::mem::take);
        for fault in faults.into_iter().flatten() {
            self.report(fault);
        }
    }

    #[inline(always)]
    fn run(&mut self, raw: &RawBlock, workspace: &mut Workspace<'a>) {
        if let Some(switch) = raw.skip_switch {
            self.query_skip(switch);
        }
        if !raw.comments.is_empty() && self.raises_alarm(raw) {
            return;
        }
        let steps_before = self.executor.output.steps.len();
        let file = self.location().file;
        if let Err(fault) = self.act(raw, workspace) {
            self.report(fault);
        }
        // The comment of a statement that was only worked out would stand there alone.
        if self.keeps_comments
            && (!raw.words.is_empty() || !raw.is_executable() || self.executor.output.steps.len() > steps_before)
        {
            for comment in &raw.comments {
                let said = self.comment(file, *comment);
                self.executor.emit(Action::Comment(said));
            }
        }
    }

    fn raises_alarm(&mut self, raw: &RawBlock) -> bool {
        let (mark, file) = (self.dialect.syntax.alarm_comment.as_bytes(), self.location().file);
        let text = &self.sequencer.sources.get(file).text;
        let is_alarm = |comment: &&Span| {
            let start = text[comment.range()].trim_ascii_start().get(..mark.len());
            text[..comment.start as usize].ends_with(b"(")
                && start.is_some_and(|start| start.eq_ignore_ascii_case(mark))
        };
        let Some(comment) = raw.comments.iter().filter(|_| !mark.is_empty()).find(is_alarm) else { return false };
        self.executor.emit(Action::Stop(Stop::Alarm(0)));
        self.report(error(
            DiagnosticCode::Alarm,
            format!("the program stops itself: {}", self.comment(file, *comment)),
        ));
        true
    }

    #[cold]
    fn query_skip(&mut self, switch: u8) {
        let rules = &self.dialect.rules.blocks;
        if !rules.block_skip {
            self.report(note(
                DiagnosticCode::BlockSkip,
                "this control has no block-skip switch, so the block always runs",
            ));
        } else if switch > 1 {
            let fault =
                || error(DiagnosticCode::NotInManual, format!("this control has no known skip switch {switch}"));
            self.report_any(rules.numbered_skips.diagnose(fault));
        }
    }

    pub(super) fn comment(&self, file: u32, span: Span) -> String {
        String::from_utf8_lossy(&self.sequencer.sources.get(file).text[span.range()]).trim().to_owned()
    }

    /// Runs a block's assignments, then its words, then its statement.
    #[inline(always)]
    fn act(&mut self, raw: &RawBlock, workspace: &mut Workspace<'a>) -> Result<(), Box<Diagnostic>> {
        let words = if raw.has_extra_parts() {
            self.evaluate(raw, &mut workspace.words)?;
            &workspace.words
        } else {
            &raw.words
        };
        self.sequencer.begun |= !raw.words.is_empty();
        if !words.is_empty() {
            self.run_words(words, raw, &mut workspace.block)?;
        }
        match &raw.statement {
            Some(statement) if !self.ended => self.run_statement(statement, workspace),
            _ => Ok(()),
        }
    }

    /// The consequence of an IF.
    #[inline(never)]
    pub(super) fn run_consequence(
        &mut self,
        raw: &RawBlock,
        workspace: &mut Workspace<'a>,
    ) -> Result<(), Box<Diagnostic>> {
        self.act(raw, workspace)
    }

    pub(super) fn edited_value(&self) -> Option<f64> {
        let (edits, place) = (&self.machine.proof_overrides.edits, self.location());
        let name = &self.sequencer.sources.get(place.file).name;
        edits.iter().find(|((file, line), _)| *line == place.line && file == name).map(|(_, value)| *value)
    }

    /// Makes the block's assignments, and gives its words their values.
    #[inline(never)]
    fn evaluate(&mut self, raw: &RawBlock, words: &mut Vec<Word>) -> Result<(), Box<Diagnostic>> {
        for query in &raw.diagnostics {
            self.report(query.clone());
        }
        let mut deferred = Vec::new();
        for assignment in &raw.assignments {
            self.sequencer.begun = true;
            self.executor.note_change(Change::StatementsEvaluated);
            let target = self.evaluation().resolve(&assignment.target)?;
            let edited = self.edited_value().map(Expression::Number);
            let new = self.new_value(&target, edited.as_ref().unwrap_or(&assignment.value))?;
            if self.dialect.rules.macros.deferred_assignments {
                deferred.push((target, new));
            } else {
                self.assign(target, new, raw)?;
            }
        }
        self.evaluation().words(raw, words)?;
        deferred.into_iter().try_for_each(|(target, new)| self.assign(target, new, raw))
    }

    #[inline(always)]
    fn run_words(&mut self, words: &[Word], raw: &RawBlock, block: &mut Block<'a>) -> Result<(), Box<Diagnostic>> {
        let (macros, due) = (&self.machine.macros, self.sequencer.due_call());
        let context = DecodeContext {
            dialect: self.dialect,
            modal: self.executor.modal,
            code_macros: (!macros.is_empty() && !self.sequencer.in_code_macro()).then_some(macros),
            has_every_block_call: due.is_some_and(|(.., every_block)| every_block),
        };
        decode(&context, words, block);
        if !block.diagnostics.is_empty() || block.missing_point.is_some() {
            self.report_decoding(block);
        }
        self.executor.begin_block(block);
        let moved = match block.command {
            Some(Command::ProfileCycle(cycle)) => self.run_profile_cycle(cycle, block),
            Some(Command::ContourCycle(cycle)) => self.run_contour_cycle(cycle, block),
            _ => self.executor.run_command_and_move(block),
        };
        if block.has_settings {
            self.executor.finish_block(block);
            self.take_from_operator(block, raw)?;
            self.transfer(block, raw)?;
        }
        if moved && due.is_some() { self.call_after_move() } else { Ok(()) }
    }

    #[cold]
    fn report_decoding(&mut self, block: &mut Block) {
        // A long program may have no point anywhere, and making each message would take longer than the run.
        if let Some(unpointed) = block.missing_point
            && !self.diagnostics.add_repeats(DiagnosticCode::NoDecimalPoint, 1 + unpointed.further_words)
        {
            self.report(unpointed.to_warning());
        }
        for fault in std::mem::take(&mut block.diagnostics) {
            self.report(fault);
        }
    }

    /// The parts of an M code that are no words: a pause's text, the axes that it seeks, and the variable that it asks for.
    fn take_from_operator(&mut self, block: &Block, raw: &RawBlock) -> Result<(), Box<Diagnostic>> {
        for switch in &block.m_codes {
            match (switch.kind(), &raw.quoted_text, raw.references.first()) {
                (Some(M::Pause | M::OptionalPause), Some(text), _) if self.keeps_comments => {
                    self.executor.emit(Action::Comment(text.clone()));
                }
                (Some(M::Seek), ..) => self.executor.mark_axes_unknown(&raw.slash_axes),
                (Some(M::Ask), _, Some(reference)) => {
                    let target = self.evaluation().resolve(reference)?;
                    self.evaluator.forget(target);
                }
                _ => {}
            }
        }
        Ok(())
    }
}

impl Iterator for Interpreter<'_> {
    type Item = Step;

    #[inline]
    fn next(&mut self) -> Option<Step> {
        while self.executor.output.steps.is_empty() && !self.ended {
            self.run_block();
        }
        self.executor.output.steps.pop_front()
    }
}
