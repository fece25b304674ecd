//! Ports the blocks of one run, in the order in which they run. Calls are inlined, and expressions become numbers.
//!
//! For a program without macros this is the order of the text. Each line is printed as soon as it is complete, so a
//! long program needs little memory.

use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use super::blocks::BlockOutcome;
use super::copying::copy_simple_moves;
use super::porter::Porter;
use super::source_block::{ExecutedBlock, ProfileLine, SourceBlock};
use crate::block::{Command, ControlTransfer};
use crate::diagnostic::{Change, SourceLocation};
use crate::dialect::{G, M, Role, Verdict};
use crate::gcode::{Expression, Statement, for_each_block, significant_text};
use crate::interp::{InterpretedBlock, Interpreter};
use crate::post::WrittenProgram;
use crate::program::{Comment, Decimal, Instruction, Printer, ProgramWord, TemplateEvent, WordKind};
use crate::toolpath::{Action, BlockOrigin, Step, Stop};

pub struct PortedRun {
    pub written: WrittenProgram,
    /// How far the run reached in the main file, in bytes. What follows is not part of this port.
    pub reached: usize,
}

pub fn port_run<'a>(porter: Porter<'a>, mut printer: Printer<'a>, run: &mut Interpreter<'a>) -> PortedRun {
    let mut run_porter = RunPorter {
        porter,
        has_opened: false,
        may_have_ended: false,
        reached: 0,
        called_blocks: FxHashSet::default(),
        is_first_visit: true,
    };
    run_porter.begin_file();
    let end = run_porter.port_blocks(run, &mut printer);
    let reached = run_porter.reached;
    run_porter.write_comments_after_end(run);
    run_porter.end_file(end);
    PortedRun { written: run_porter.porter.writer.into_text(&mut printer), reached }
}

struct RunPorter<'a> {
    porter: Porter<'a>,
    /// The header and the opening modes have been written.
    has_opened: bool,
    /// A block that may be skipped has ended the program or jumped.
    may_have_ended: bool,
    /// How far the main program has been ported, in bytes.
    reached: usize,
    /// The blocks of subprograms that have been ported, by file and offset.
    called_blocks: FxHashSet<(u32, usize)>,
    /// Whether the current block is being ported for the first time.
    is_first_visit: bool,
}

impl<'a> RunPorter<'a> {
    fn begin_file(&mut self) {
        let Porter { config, writer, overrides, .. } = &mut self.porter;
        if overrides.has(TemplateEvent::Header) && !config.is_part {
            return;
        }
        writer.skip_header();
        if config.target.output.tape_marks && !config.is_part {
            writer.add_unnumbered_line(Instruction::TapeMark);
        }
        if config.facts.program_number.is_none() && config.target.output.program_numbers > 0 && !config.is_part {
            writer.add_unnumbered_line(Instruction::ProgramNumber(1));
            writer.log.changes.add(Change::ProgramNumberAdded, SourceLocation::line(1));
        }
    }

    /// Returns the program's end, if that has not been written with its block.
    fn port_blocks(&mut self, run: &mut Interpreter<'a>, printer: &mut Printer) -> Option<Stop> {
        let mut end = None;
        while !run.has_ended() && !printer.is_full() {
            self.porter.print_finished_lines(printer);
            let is_next_in_text = run.sequencer.call_depth() == 0 && run.sequencer.next_block().offset == self.reached;
            if self.has_opened && is_next_in_text && copy_simple_moves(&mut self.porter, run, printer) {
                self.reached = run.sequencer.next_block().offset;
            }
            run.advance();
            let Some(reading) = run.last_block() else {
                end = self.port_end_of_text(run);
                continue;
            };
            let origin = self.begin_block(run, reading);
            let raw = reading.raw();
            if !raw.has_extra_parts()
                && let Some(code) = source_block(run, reading)
                && self.porter.keep_plain_move(&code, run.steps(), &run.executor)
            {
                if !raw.comments.is_empty() {
                    self.porter.close_block(self.comments(run, reading));
                }
                continue;
            }
            if is_frame(reading) || !raw.is_executable() {
                self.port_line_without_code(run, reading, origin);
                end = if run.has_ended() { self.port_end_of_text(run) } else { None };
                continue;
            }

            let next_in_text = reading.end;
            let may_be_skipped = origin.skip_switch.is_some() && reading.call_depth == 0;
            let jump = self.kept_jump(reading);
            let outcome;
            (outcome, end) = self.port_block(run, reading, origin, jump);
            self.note_what_the_source_expanded(run, outcome);
            if may_be_skipped && (jump.is_some() || run.has_ended()) {
                self.may_have_ended = true;
                run.continue_from(next_in_text);
            } else if jump.is_some() && run.sequencer.next_block() < next_in_text {
                break;
            }
        }
        end
    }

    /// Returns the origin for the block's lines. A block that is ported several times has its number only once.
    #[inline]
    fn begin_block(&mut self, run: &Interpreter, reading: &InterpretedBlock) -> BlockOrigin {
        if reading.call_depth == 0 {
            if reading.start.offset > self.reached {
                self.pass_over(run, reading.start.offset);
            }
            self.is_first_visit = reading.start.offset >= self.reached;
            self.reached = self.reached.max(reading.end.offset);
            if let Some((first, last)) = run.profile_blocks().first().zip(run.profile_blocks().last())
                && !is_finishing_cycle(reading)
            {
                self.pass_over(run, first.start.offset);
                self.reached = self.reached.max(last.end.offset);
            }
        } else {
            self.is_first_visit = self.called_blocks.insert((reading.origin.location.file, reading.start.offset));
        }
        let mut origin = reading.origin;
        if !self.has_own_number(reading) {
            origin.number = None;
        }
        if !self.has_opened && (!reading.raw().words.is_empty() || !run.steps().is_empty()) && !is_frame(reading) {
            self.has_opened = true;
            origin = self.porter.open_program(origin);
        }
        self.porter.begin_block(origin);
        origin
    }

    fn has_own_number(&self, reading: &InterpretedBlock) -> bool {
        self.is_first_visit && reading.call_depth == 0
    }

    /// Returns what became of the block, and the program's end if that is left to the footer.
    fn port_block(
        &mut self,
        run: &Interpreter<'a>,
        reading: &InterpretedBlock<'a>,
        origin: BlockOrigin,
        jump: Option<u32>,
    ) -> (BlockOutcome, Option<Stop>) {
        let config = &self.porter.config;
        let end = if jump.is_some() { None } else { program_end(run.steps()) };
        let has_footer =
            self.porter.overrides.has(TemplateEvent::Footer) && !config.is_part && origin.skip_switch.is_none();
        let (own_end, footer_end) = if has_footer || end == Some(Stop::EndOfText) { (None, end) } else { (end, None) };
        let mut profile = Vec::new();
        if !is_finishing_cycle(reading) {
            for line in run.profile_blocks().iter().filter(|line| line.start > reading.start) {
                profile.push(ProfileLine {
                    code: source_block(run, line),
                    origin: line.origin,
                    comments: self.comments(run, line),
                });
            }
        }
        let mut executed = ExecutedBlock {
            code: source_block(run, reading),
            origin,
            steps: run.steps(),
            source: &run.executor,
            profile,
            comments: self.comments(run, reading),
            description: self.description(run, reading),
            end: own_end,
            can_be_kept: self.can_be_kept(run, reading),
            ignored_diagnostics: Vec::new(),
        };
        let Some(number) = jump else { return (self.porter.port_block(&executed), footer_end) };
        // The jump takes the block's number and comments, unless the block has other words.
        let comments = std::mem::take(&mut executed.comments);
        let mut outcome = BlockOutcome::Kept;
        if executed.code.is_some_and(|code| code.words.len() > 2) {
            executed.description = None;
            outcome = self.porter.port_block(&executed);
        }
        self.write_jump(number);
        self.porter.close_block(comments);
        (outcome, footer_end)
    }

    fn can_be_kept(&self, run: &Interpreter, reading: &InterpretedBlock) -> bool {
        let raw = reading.raw();
        let has_only_words = raw.assignments.is_empty()
            && raw.statement.as_deref().is_none_or(|statement| *statement == Statement::TapeMark)
            && raw.quoted_text.is_none()
            && raw.m_code_variables.is_empty()
            && raw.slash_axes.is_empty();
        let needs_block_numbers = matches!(
            reading.block().and_then(|block| block.command),
            Some(Command::ProfileCycle(_) | Command::CycleSettings(G::RoughTurning | G::RoughFacing | G::Pattern))
        );
        let has_statement_in_profile =
            !is_finishing_cycle(reading) && run.profile_blocks().iter().any(|line| line.raw().statement.is_some());
        has_only_words && !has_statement_in_profile && (!needs_block_numbers || self.has_own_number(reading))
    }

    fn comments(&self, run: &Interpreter, reading: &InterpretedBlock) -> Vec<Comment> {
        let text = &run.sequencer.sources.get(reading.origin.location.file).text;
        let comments = reading.raw().comments.iter().map(|span| Comment {
            text: String::from_utf8_lossy(&text[span.range()]).trim().to_owned(),
            may_act: self.porter.writer.options.same_control && text[..span.start as usize].ends_with(b"("),
        });
        comments.collect()
    }

    /// The block's code, if a comment should show it when the block leaves no words. It is empty on later visits.
    fn description(&self, run: &Interpreter, reading: &InterpretedBlock) -> Option<String> {
        let raw = reading.raw();
        let transfer = reading.block().and_then(|block| block.transfer.as_ref());
        let is_call = matches!(transfer, Some(ControlTransfer::Subprogram(_) | ControlTransfer::Macro(_)));
        let is_notable =
            !raw.comments.is_empty() || (reading.call_depth == 0 && (is_call || !raw.assignments.is_empty()));
        if !is_notable {
            return None;
        }
        if !self.is_first_visit {
            return Some(String::new());
        }
        let start = if raw.number.is_some() { raw.number_span.end as usize } else { reading.start.offset };
        let text = &run.sequencer.sources.get(reading.origin.location.file).text;
        Some(significant_text(text, start, &self.porter.config.source.syntax))
    }

    /// Ports a `%`, a program number, a comment or a blank line.
    fn port_line_without_code(&mut self, run: &Interpreter, reading: &InterpretedBlock, origin: BlockOrigin) {
        let raw = reading.raw();
        let Porter { config, writer, .. } = &mut self.porter;
        let is_padding = config.is_part && writer.lines.is_empty();
        if let [Step { action: Action::ProgramNumber(number), .. }] = run.steps() {
            self.write_program_number(*number, origin);
        } else if !raw.is_executable()
            && raw.comments.is_empty()
            && self.is_first_visit
            && !writer.waits_for_header()
            && !is_padding
        {
            writer.add_line(Instruction::BlankLine);
        }
        if !self.is_first_visit || run.has_ended() {
            return;
        }
        let comments = self.comments(run, reading);
        if self.porter.writer.waits_for_header() {
            for comment in comments {
                self.porter.writer.push(reading.origin.step(Action::Comment(comment.text)));
            }
        } else {
            self.porter.close_block(comments);
        }
    }

    /// A control that has no program numbers, or none so high, gets the number as a comment.
    fn write_program_number(&mut self, number: u32, origin: BlockOrigin) {
        let writer = &mut self.porter.writer;
        match self.porter.config.target.output.program_numbers {
            _ if writer.waits_for_header() => return writer.push(origin.step(Action::ProgramNumber(number))),
            highest if (1..=highest).contains(&number) => {
                return writer.add_unnumbered_line(Instruction::ProgramNumber(number));
            }
            0 => writer.add_comment(Comment::new(format!("O{number:04}"))),
            _ => {
                writer.add_unnumbered_line(Instruction::ProgramNumber(1));
                writer.add_comment(Comment::new(format!("WAS O{number}")));
            }
        }
        writer.note_change(Change::StartOrEndRewritten);
    }

    /// The number of the block to which a jump leads, if the jump must stay one. That is so for the loop of a bar-fed
    /// lathe, and for a jump that the block skip switch controls.
    fn kept_jump(&self, reading: &InterpretedBlock) -> Option<u32> {
        let config = &self.porter.config;
        if reading.call_depth > 0 || config.is_flat {
            return None;
        }
        let must_stay =
            reading.origin.skip_switch.is_some() || self.may_have_ended || config.facts.flow.end == Some(Stop::Loop);
        match reading.raw().statement.as_deref() {
            Some(Statement::Goto(Expression::Number(number))) if must_stay => Some(*number as u32),
            Some(_) => None,
            None => reading.block()?.get_integer(Role::ReturnBlock),
        }
    }

    fn write_jump(&mut self, number: u32) {
        let target = self.porter.config.target;
        let writer = &mut self.porter.writer;
        if let Some(code) = target.m.find(M::Return)
            && target.rules.calls.return_to_block == Verdict::Accepted
        {
            let block_number = ProgramWord::new(b'P', WordKind::Other, Decimal::whole(i64::from(number), 1));
            writer.add_line(Instruction::words(vec![writer.formatter.code_word(code, WordKind::MCode), block_number]));
        } else if target.syntax.keywords.iter().any(|keyword| keyword == "GOTO") {
            writer.add_line(Instruction::Goto(number, None));
            writer.note_change(Change::JumpTranslated);
        } else {
            writer.refuse("jump to a block", "end the source with M30, and start it again for each part");
        }
    }

    /// The source's executor records everything that it expands. That changes the port only if the block was not kept.
    fn note_what_the_source_expanded(&mut self, run: &mut Interpreter, outcome: BlockOutcome) {
        let source_log = &mut run.executor.output.log;
        let log = &mut self.porter.writer.log;
        let is_rewritten = outcome == BlockOutcome::Rewritten;
        let machine_specific = std::mem::take(&mut source_log.machine_specific);
        if let Some(location) = machine_specific.tool_change_macro {
            log.machine_specific.record_tool_change_macro(location);
        }
        if is_rewritten && let Some(location) = machine_specific.second_turret {
            log.machine_specific.record_second_turret(location);
        }
        for (change, lines) in std::mem::take(&mut source_log.changes).iter() {
            let is_call =
                matches!(change, Change::CallsInlined | Change::LocalCallsInlined | Change::ToolChangeMacroInlined);
            if is_rewritten || is_call {
                log.changes.add(change, lines.first);
            }
        }
    }

    /// Writes the steps that remain when the text has run out. Returns the end, which has not been written.
    fn port_end_of_text(&mut self, run: &Interpreter) -> Option<Stop> {
        self.porter.enter_writer();
        for step in run.steps().iter().filter(|step| !matches!(step.action, Action::Stop(_))) {
            self.porter.writer.push(step.clone());
        }
        self.porter.run_new_lines();
        program_end(run.steps())
    }

    /// Keeps the comments of a stretch of the main file that the run jumped over, and notes its blocks as dropped.
    fn pass_over(&mut self, run: &Interpreter, until: usize) {
        if self.reached >= until {
            return;
        }
        let text = &run.sequencer.sources.get(0).text;
        let lines_before = memchr::memchr_iter(b'\n', &text[..self.reached]).count() as u32;
        let stretch = &text[self.reached..until];
        let writer = &mut self.porter.writer;
        let mut has_met_code = false;
        for_each_block(stretch, &self.porter.config.source.syntax, |raw, _, line, _| {
            writer.begin_block(BlockOrigin::at(SourceLocation::line(lines_before + line)));
            has_met_code |= raw.is_executable();
            if !raw.words.is_empty() {
                writer.note_change(Change::UnreachedBlocksDropped);
            }
            if !has_met_code {
                for span in &raw.comments {
                    writer.add_comment(Comment::new(String::from_utf8_lossy(&stretch[span.range()]).trim()));
                }
            }
            ControlFlow::Continue(())
        });
        self.reached = until;
    }

    /// Keeps the comments between the program's end and whatever follows it in the file.
    fn write_comments_after_end(&mut self, run: &Interpreter) {
        let config = self.porter.config;
        if config.is_part {
            return;
        }
        let unreached = config.facts.flow.unreached.iter().map(|part| part.bytes.start);
        let called = self.called_blocks.iter().filter(|(file, _)| *file == 0).map(|(_, offset)| *offset);
        let next_code = unreached.chain(called).filter(|offset| *offset >= self.reached).min();
        self.pass_over(run, next_code.unwrap_or(run.sequencer.sources.get(0).text.len()));
    }

    /// `end` is the program's end, if that has not been written.
    fn end_file(&mut self, end: Option<Stop>) {
        let config = self.porter.config;
        self.porter.writer.write_header();
        if config.is_part {
            return;
        }
        if self.porter.overrides.has(TemplateEvent::Footer) {
            return self.porter.write_footer(end.unwrap_or(Stop::End));
        }
        let writer = &mut self.porter.writer;
        if let Some(code) = end.and_then(|end| writer.end_code(end)) {
            writer.add_line(Instruction::words(vec![writer.formatter.code_word(code, WordKind::MCode)]));
            writer.note_change(Change::StartOrEndRewritten);
        }
        if config.target.output.tape_marks {
            writer.add_unnumbered_line(Instruction::TapeMark);
        }
    }
}

#[inline]
fn source_block<'s, 'a>(run: &'s Interpreter<'a>, reading: &'s InterpretedBlock<'a>) -> Option<SourceBlock<'s, 'a>> {
    let text = &run.sequencer.sources.get(reading.origin.location.file).text;
    Some(SourceBlock { words: reading.words(), block: reading.block()?, text, expressions: &[] })
}

fn program_end(steps: &[Step]) -> Option<Stop> {
    steps.iter().find_map(|step| match step.action {
        Action::Stop(stop) if !stop.is_pause() => Some(stop),
        _ => None,
    })
}

fn is_finishing_cycle(reading: &InterpretedBlock) -> bool {
    reading.block().is_some_and(|block| block.command == Some(Command::ProfileCycle(G::Finish)))
}

/// Whether a block is only a `%` or a program number.
fn is_frame(reading: &InterpretedBlock) -> bool {
    let raw = reading.raw();
    raw.words.is_empty() && matches!(raw.statement.as_deref(), Some(Statement::TapeMark | Statement::ProgramNumber(_)))
}
