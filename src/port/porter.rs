//! Takes each block of a run, and decides whether it is kept or worked out.

use super::required_words::RequiredWords;
use super::splitting::Split;
use super::state::{Porter, SourceModalState, effective};
use super::visits::{BlockExecution, BlockExecutions};
use crate::block::{Block, Command, ControlTransfer};
use crate::diagnostic::{Change, DiagnosticCode, warning};
use crate::dialect::{G, Group, Role};
use crate::gcode::{Expression, Statement};
use crate::interp::{Executor, InterpretedBlock, Interpreter};
use crate::post::WrittenProgram;
use crate::toolpath::{Action, BlockOrigin, ControlFeature, HoleKind, MoveKind, Step, Stop, minus, plus};

/// A gap between where the two controls believe the tool to be is rounding, if it is no more digits than this.
const ROUNDING_DIGITS: f64 = 3.0;

fn end_of(steps: &[Step]) -> Option<Stop> {
    steps.iter().find_map(|step| {
        if let Action::Stop(stop) = step.action { Some(stop).filter(|stop| !stop.is_pause()) } else { None }
    })
}

impl Porter<'_> {
    /// Gives the text, and how far into the main file it reaches. What follows there is no part of this run.
    pub fn port(mut self, run: &mut Interpreter) -> (WrittenProgram, usize) {
        let (end, reached) = self.take_all(run);
        (self.close_file(end), reached)
    }

    /// Ports the run only to learn what each block becomes.
    pub fn visit(mut self, run: &mut Interpreter) -> (WrittenProgram, BlockExecutions) {
        self.visits = Some(BlockExecutions::default());
        let (end, _) = self.take_all(run);
        let visits = self.visits.take().unwrap_or_default();
        (self.close_file(end), visits)
    }

    fn take_all(&mut self, run: &mut Interpreter) -> (Option<Stop>, usize) {
        self.begin_file();
        self.before = SourceModalState::of(&run.executor);
        let mut end = None;
        while !run.has_ended() && !self.writer.listing.is_full() {
            let modal = run.executor.modal;
            if let Some(visits) = &mut self.visits {
                visits.caller = run.sequencer.callers().first().copied().unwrap_or_default();
            }
            run.advance();
            let Some(reading) = run.last_block() else {
                end = self.take_end(run);
                continue;
            };
            if let Some(visits) = &mut self.visits {
                let visit = visits
                    .blocks
                    .entry((reading.start.location.file, reading.start.offset))
                    .or_insert_with(|| BlockExecution { modal, ..BlockExecution::default() });
                visit.compensating |= modal.is_compensating;
            }
            let tag = self.begin(run, reading);
            if self.in_step
                && tag.skip_switch.is_none()
                && !reading.raw().has_extra_parts()
                && self.keep_plain_move(run, reading)
            {
                if !reading.raw().comments.is_empty() {
                    self.close_block(run, reading, false);
                }
                self.take_as_rehearsed();
                continue;
            }
            let (after, jump) = (reading.end, self.jump_of(reading));
            let is_main = reading.call_depth == 0;
            end = self.take(run, reading, tag, jump);
            self.note_changes_of_source(run);
            let leaves = jump.is_some() || run.has_ended();
            if leaves && tag.skip_switch.is_some() && is_main {
                self.may_have_left = true;
                run.continue_from(after);
            } else if jump.is_some() && run.sequencer.next_block() < after {
                break;
            }
        }
        let text = &run.sequencer.sources.get(0).text;
        let rest =
            self.config.facts.flow.unreached.iter().map(|part| part.bytes.start).find(|start| *start >= self.reached);
        let reached = self.reached;
        if !self.config.is_part {
            let called =
                self.visited.iter().filter(|(file, _)| *file == 0).map(|(_, at)| *at).filter(|at| *at >= reached).min();
            self.pass_over(text, rest.into_iter().chain(called).min().unwrap_or(text.len()));
        }
        (end, reached)
    }

    /// A block that is written more than once has its number only the first time.
    #[inline]
    fn begin(&mut self, run: &Interpreter, reading: &InterpretedBlock) -> BlockOrigin {
        if reading.call_depth == 0 {
            if reading.start.offset > self.reached {
                self.pass_over(&run.sequencer.sources.get(0).text, reading.start.offset);
            }
            self.is_first_visit = reading.start.offset >= self.reached;
            self.reached = self.reached.max(reading.end.offset);
            if let Some((first, last)) = run.profile_blocks().first().zip(run.profile_blocks().last())
                && !is_finishing(reading.block())
            {
                self.pass_over(&run.sequencer.sources.get(0).text, first.start.offset);
                self.reached = self.reached.max(last.end.offset);
            }
        } else {
            self.is_first_visit = self.visited.insert((reading.origin.location.file, reading.start.offset));
        }
        let mut tag = BlockOrigin {
            number: reading
                .origin
                .number
                .filter(|_| self.is_first_visit && reading.call_depth == 0 && self.visits.is_none()),
            ..reading.origin
        };
        if !self.has_opened && (!reading.raw().words.is_empty() || !run.steps().is_empty()) && !is_frame(reading) {
            let mark = self.writer.listing.text().len();
            tag = self.open(tag);
            if let Some(visits) = &mut self.visits {
                visits.opening = String::from_utf8_lossy(&self.writer.listing.text()[mark..]).into_owned();
            }
        }
        self.writer.begin_block(tag);
        if tag.number.is_some_and(|number| number > self.config.target.output.block_numbers) {
            self.writer.note_change(Change::BlockNumbersDropped);
        }
        tag
    }

    /// The block that a jump leads to, if it is one that stays a jump: that of a bar loop, or one that may be skipped.
    fn jump_of(&self, reading: &InterpretedBlock) -> Option<u32> {
        if reading.call_depth > 0 || self.config.works_out {
            return None;
        }
        let is_kept = reading.origin.skip_switch.is_some()
            || self.may_have_left
            || self.config.facts.flow.end == Some(Stop::Loop);
        match reading.raw().statement.as_deref() {
            Some(Statement::Goto(Expression::Number(number))) if is_kept => Some(*number as u32),
            Some(_) => None,
            None => reading
                .block()
                .filter(|block| block.transfer == Some(ControlTransfer::Return))?
                .get_integer(Role::ReturnBlock),
        }
    }

    /// Takes the steps of a text that has run out, and gives the end that is then still to be written.
    fn take_end(&mut self, run: &Interpreter) -> Option<Stop> {
        self.enter_writer();
        for step in run.steps().iter().filter(|step| !matches!(step.action, Action::Stop(_))) {
            self.writer.push(step.clone());
        }
        self.rehearse();
        end_of(run.steps())
    }

    /// Writes a block, and gives the end that is still to be written.
    fn take(
        &mut self,
        run: &Interpreter,
        reading: &InterpretedBlock,
        tag: BlockOrigin,
        jump: Option<u32>,
    ) -> Option<Stop> {
        let raw = reading.raw();
        if is_frame(reading) || !raw.is_executable() {
            if let [Step { action: Action::ProgramNumber(number), .. }] = run.steps() {
                self.program_number(*number, tag);
            } else if !raw.is_executable()
                && raw.comments.is_empty()
                && self.is_first_visit
                && !self.writer.waits_for_header()
            {
                let is_padding = self.config.is_part && self.writer.listing.text().is_empty();
                if !is_padding {
                    self.writer.put("");
                }
            }
            if self.is_first_visit && !run.has_ended() {
                self.close_block(run, reading, false);
            }
            return if run.has_ended() { self.take_end(run) } else { None };
        }
        self.rehearse();
        self.settle_position();
        let end = end_of(run.steps()).filter(|_| jump.is_none());
        let is_left_to_footer =
            end == Some(Stop::EndOfText) || (self.shaped.footer() && !self.config.is_part && tag.skip_switch.is_none());
        let end_code = end.filter(|_| !is_left_to_footer).and_then(|end| self.writer.end_code(end));
        let mut marks = [self.writer.listing.text().len(); 3];
        self.prepare(run, tag);
        let block = reading.block().filter(|block| self.may_keep(run, reading, block));
        let required =
            block.map_or_else(RequiredWords::default, |block| self.pay_ahead(self.required(&run.executor, block), tag));
        marks[1] = self.writer.listing.text().len();
        let split = block.and_then(|_| self.keep(run, reading, &required, end_code));
        let is_kept = split.is_some();
        if !is_kept {
            self.work_out(run, reading, tag, end_code, jump.is_some());
        }
        if let Some(number) = jump.filter(|_| self.visits.is_none()) {
            self.jump(number);
        }
        marks[2] = self.writer.listing.text().len();
        self.end_block(&run.executor, tag, is_kept);
        self.note_visit(reading, marks, split.map(|split| (split, required)));
        end.filter(|_| is_left_to_footer)
    }

    /// `marks` are where the lines before the block start, where its own do, and where those after it do.
    fn note_visit(&mut self, reading: &InterpretedBlock, marks: [usize; 3], kept: Option<(Split, RequiredWords)>) {
        let Some(visits) = &mut self.visits else { return };
        let text = self.writer.listing.text();
        let [before, own, after] = [&text[marks[0]..marks[1]], &text[marks[1]..marks[2]], &text[marks[2]..]]
            .map(|lines| String::from_utf8_lossy(lines).into_owned());
        let worked_out = kept.is_none().then_some(own);
        let (split, required) = kept.unwrap_or((Split::Switches, RequiredWords::default()));
        visits.add(
            reading.start.location.file,
            reading.start.offset,
            BlockExecution { split, required, before, after, worked_out, ..BlockExecution::default() },
        );
    }

    /// Writes what the target needs ahead of the block.
    fn prepare(&mut self, run: &Interpreter, tag: BlockOrigin) {
        self.enter_writer();
        for step in run.steps().iter().filter(|step| matches!(step.action, Action::PersistentVariable(_))) {
            self.writer.push(step.clone());
        }
        self.writer.begin_block(BlockOrigin { number: None, ..tag });
        self.writer.prepare_for(run.steps());
        self.rehearse();
        self.writer.begin_block(tag);
        self.query_beam(run);
    }

    /// A beam that the source's control switches off in rapids stays on where the target has no such mode.
    fn query_beam(&mut self, run: &Interpreter) {
        let (config, spindle) = (&self.config, run.executor.modes.spindle.current);
        let loses_mode = config.source.rules.motion.may_drive_a_beam && !config.target.rules.motion.may_drive_a_beam;
        let is_rapid = |step: &Step| matches!(&step.action, Action::Move(one) if one.kind == MoveKind::Rapid && one.from != one.to);
        if loses_mode
            && !config.facts.motion.feeds_along_z
            && spindle.is_running()
            && spindle.speed > 0.0
            && run.steps().iter().any(is_rapid)
        {
            let fact =
                format!("if this program drives a laser, the beam stays on during rapids on {}", config.target.name);
            self.writer.report_once(
                warning(DiagnosticCode::SideEffect, fact).hint("switch it off before each rapid, with M5 or S0"),
            );
        }
    }

    fn may_keep(&self, run: &Interpreter, reading: &InterpretedBlock, block: &Block) -> bool {
        let (raw, options) = (reading.raw(), &self.writer.options);
        let is_expanded = |step: &Step| match step.action.feature() {
            None => false,
            Some(ControlFeature::Compensation) => options.expand_compensation.is_some(),
            Some(ControlFeature::Hole(HoleKind::BoreManual))
                if !self.config.target.rules.holes.manual_bore_retracts =>
            {
                true
            }
            Some(ControlFeature::Hole(kind)) if kind.is_tapping() => options.expand_taps,
            Some(_) => options.expand_cycles,
        };
        let is_only_words = raw.assignments.is_empty()
            && raw.statement.as_deref().is_none_or(|statement| *statement == Statement::TapeMark)
            && (raw.quoted_text.is_none() && raw.m_code_variables.is_empty() && raw.slash_axes.is_empty());
        let has_own_numbers = (self.is_first_visit && reading.call_depth == 0) || self.visits.is_some();
        let fits_cycle = match block.command {
            Some(Command::ProfileCycle(_)) => has_own_numbers,
            Some(Command::CycleSettings(G::RoughTurning | G::RoughFacing | G::Pattern)) => {
                has_own_numbers && !options.expand_cycles
            }
            Some(Command::CycleSettings(_)) => !options.expand_cycles,
            _ => true,
        };
        is_only_words
            && fits_cycle
            && !(block.calls_macro() || self.in_corner || self.writer.is_busy() || self.owes_length(block))
            && !(self.shaped.any_of(run.steps()) || run.steps().iter().any(is_expanded))
            && !(run.steps().iter().any(|step| matches!(step.action, Action::LatheCycle(_)))
                && self.owes_compensation())
    }

    fn owes_compensation(&self) -> bool {
        self.before.compensation != effective(self.target.executor.modes.compensation.active)
            && self.writer.options.expand_compensation.is_none()
    }

    /// A block that may be skipped must not be the one that states what later blocks need.
    fn pay_ahead(&mut self, mut required: RequiredWords, tag: BlockOrigin) -> RequiredWords {
        if tag.skip_switch.is_some() {
            let stays = |code: &G| {
                matches!(code, G::Rapid | G::Line)
                    || !matches!(code.group(), Group::Motion | Group::Cycle | Group::Compensation)
            };
            let ahead = RequiredWords {
                codes: required.codes.extract_if(.., |code| stays(code)).collect(),
                values: required.values.extract_if(.., |(role, _)| *role == Role::Feed).collect(),
            };
            if !ahead.is_empty() {
                let [codes, values] = self.spelt(&ahead);
                self.writer.begin_aside(tag);
                self.writer.put(format!("{codes}{}", values.trim()).trim());
                self.writer.note_change(Change::ModesStated);
                self.rehearse();
                self.writer.begin_block(tag);
            }
        }
        required
    }

    /// Hands the block's steps to the writer.
    fn work_out(
        &mut self,
        run: &Interpreter,
        reading: &InterpretedBlock,
        tag: BlockOrigin,
        end: Option<crate::dialect::Code>,
        jumps: bool,
    ) {
        let written_before = self.writer.listing.text().len();
        let block = reading.block().filter(|block| !block.calls_macro());
        let modes = block.map_or(Vec::new(), |block| self.keep_modes(block));
        self.enter_writer();
        self.writer.carry(&modes, block.is_some_and(|block| block.has(Role::Feed)));
        self.writer.want_length(self.before.length);
        let (expands, moves) = (self.writer.options.expand_cycles, block.is_some_and(|block| block.movement.is_some()));
        let finishes = is_finishing(block);
        if self.owes_compensation() && (moves || finishes) {
            self.writer.options.expand_cycles |= finishes;
            self.writer.want_compensation(self.before.compensation, tag);
        }
        let waits_for_move =
            !moves && self.config.target.rules.compensation.start_without_move != crate::dialect::Verdict::Accepted;
        let taps_rigidly = run.steps().iter().any(|step| matches!(&step.action, Action::Hole(hole) if hole.rigid));
        let starts_by_itself = taps_rigidly
            && block.is_some_and(|block| block.m_codes.is_empty())
            && self.target.executor.modes.holes.tapping.is_rigid
            && !self.before.spindle.is_running();
        for step in run.steps() {
            match step.action {
                Action::PersistentVariable(_) => {}
                Action::Stop(stop) if !stop.is_pause() => {}
                Action::Compensation(Some(_)) if waits_for_move => {}
                Action::Spindle(_) if starts_by_itself => {}
                _ if step.origin == reading.origin => self.writer.push(tag.step(step.action.clone())),
                _ => self.writer.push(step.clone()),
            }
        }
        self.writer.options.expand_cycles = expands;
        self.writer.flush_modes();
        if let Some(code) = end {
            self.line.clear();
            self.translator.spelling.write_code(&mut self.line, code);
            self.writer.put(&self.line);
        }
        self.in_corner = run.executor.has_pending_corner();
        let is_gone = self.writer.listing.text().len() == written_before && !self.in_corner && !self.writer.is_busy();
        if block.is_some() {
            self.writer.changes.add(Change::BlocksRewritten, tag.location);
        }
        if !jumps {
            self.close_block(run, reading, is_gone);
        }
        self.rehearse();
    }

    /// The source's executor notes what it works out, which is a change only where the block was not kept.
    fn note_changes_of_source(&mut self, run: &mut Interpreter) {
        let machine_specific = std::mem::take(&mut run.executor.output.log.machine_specific);
        if let Some(location) = machine_specific.tool_change_macro {
            self.writer.machine_specific.record_tool_change_macro(location);
        }
        if !self.was_kept
            && let Some(location) = machine_specific.second_turret
        {
            self.writer.machine_specific.record_second_turret(location);
        }
        let noted = std::mem::take(&mut run.executor.output.log.changes);
        for (change, lines) in noted.iter() {
            if !self.was_kept
                || matches!(change, Change::CallsInlined | Change::LocalCallsInlined | Change::ToolChangeMacroInlined)
            {
                self.writer.changes.add(change, lines.first);
            }
        }
    }

    /// The plain moves before this block were not run on the target, so it is told where they led.
    fn settle_position(&mut self) {
        if !self.writer.is_busy() && !self.target.executor.has_pending_corner() && !self.in_corner {
            self.target.executor.coordinates.position = plus(&self.before.position, &self.translator.residual);
        }
    }

    fn end_block(&mut self, source: &Executor, tag: BlockOrigin, is_kept: bool) {
        let target = &self.target.executor;
        let is_left_tapping = target.modes.holes.tapping.is_rigid
            && !source.modes.holes.tapping.is_rigid
            && target.modes.holes.words.is_none();
        if is_left_tapping {
            self.enter_writer();
            self.writer.begin_block(BlockOrigin { number: None, ..tag });
            self.writer.leave_tapping();
            self.writer.note_change(Change::ModesRestated);
        }
        self.rehearse();
        self.translator.set_units(self.units());
        let (gaps, digit) = (
            minus(&self.target.executor.coordinates.position, &source.coordinates.position),
            self.translator.spelling.digit(),
        );
        self.translator.residual = match self.writer.is_busy() || self.in_corner {
            true => self.writer.residual(),
            false => gaps.map(|gap| if gap.abs() <= ROUNDING_DIGITS * digit { gap } else { 0.0 }),
        };
        self.before = SourceModalState::of(source);
        self.in_step = self.is_in_step(source);
        self.was_kept = is_kept;
    }
}

fn is_finishing(block: Option<&Block>) -> bool {
    block.is_some_and(|block| block.command == Some(Command::ProfileCycle(G::Finish)))
}

/// Whether a block is a `%` or a program's number, and no more.
fn is_frame(reading: &InterpretedBlock) -> bool {
    let raw = reading.raw();
    raw.words.is_empty() && matches!(raw.statement.as_deref(), Some(Statement::TapeMark | Statement::ProgramNumber(_)))
}
