//! What stands round a port's blocks: `%`, the program's number, comments, jumps and the end.

use std::ops::ControlFlow;

use super::state::Porter;
use crate::block::ControlTransfer;
use crate::diagnostic::{Change, SourceLocation};
use crate::dialect::{G, Group, M, Verdict};
use crate::gcode::{for_each_block, significant_text};
use crate::interp::{InterpretedBlock, Interpreter};
use crate::post::WrittenProgram;
use crate::toolpath::{Action, BlockOrigin, Stop};

impl Porter<'_> {
    pub(super) fn begin_file(&mut self) {
        let output = &self.config.target.output;
        if self.shaped.header() && !self.config.is_part {
            return;
        }
        self.writer.skip_header();
        if !self.config.is_part {
            if output.tape_marks {
                self.writer.put_plain("%");
            }
            if self.config.facts.program_number.is_none() && output.program_numbers > 0 {
                self.writer.put_plain("O0001");
                self.writer.changes.add(Change::ProgramNumberAdded, SourceLocation::line(1));
            }
        }
    }

    /// A control that has no program numbers, or none so high, gets the number as a comment.
    pub(super) fn program_number(&mut self, number: u32, tag: BlockOrigin) {
        match self.config.target.output.program_numbers {
            _ if self.writer.waits_for_header() => return self.writer.push(tag.step(Action::ProgramNumber(number))),
            most if (1..=most).contains(&number) => return self.writer.put_plain(&format!("O{number:04}")),
            0 => self.writer.comment_that(&format!("O{number:04}"), false),
            _ => {
                self.writer.put_plain("O0001");
                self.writer.comment_that(&format!("WAS O{number}"), false);
            }
        }
        self.writer.note_change(Change::StartOrEndRewritten);
    }

    /// Writes what must come before the first block that does something.
    /// Gives the tag that is left for it: blocks that an operator starts by their number must not start behind their modes.
    pub(super) fn open(&mut self, tag: BlockOrigin) -> BlockOrigin {
        self.has_opened = true;
        self.writer.begin_aside(tag);
        self.writer.options.units = self.units();
        self.writer.write_header();
        self.rehearse();
        let mut codes = self.opening_codes();
        let changes_tools = self.config.target.output.restates_after_change && self.config.facts.changes_tools;
        let states_offset =
            changes_tools && self.config.facts.mode_usage.relies_on(Group::WorkOffset) && !self.inherits_modes();
        if states_offset {
            codes.push(G::WorkOffset);
            self.writer.note_kept(&[tag.step(Action::WorkOffset(1))]);
        }
        if codes.is_empty() {
            return tag;
        }
        let number = tag.number.filter(|_| self.config.is_part);
        self.writer.begin_block(BlockOrigin { number, skip_switch: None, ..tag });
        self.writer.note_change(Change::ModesStated);
        self.write_modes(codes);
        BlockOrigin { number: tag.number.xor(number), ..tag }
    }

    /// Ends a block with its comments, and with its number if no line has taken that.
    /// The comment of a block that left no words says what the block was, so that it stays true.
    #[inline]
    pub(super) fn close_block(&mut self, run: &Interpreter, reading: &InterpretedBlock, is_gone: bool) {
        if self.visits.is_some() {
            return;
        }
        if self.writer.listing.owes_number() && !self.in_corner {
            self.writer.put("");
        }
        let (raw, text) = (reading.raw(), &run.sequencer.sources.get(reading.origin.location.file).text);
        let calls = reading.block().is_some_and(|block| {
            matches!(block.transfer, Some(ControlTransfer::Subprogram(_) | ControlTransfer::Macro(_)))
        });
        let is_of_note =
            !raw.comments.is_empty() || (reading.call_depth == 0 && (calls || !raw.assignments.is_empty()));
        let is_noted = is_gone && raw.is_executable() && is_of_note;
        let mut was = if is_noted { self.what_it_was(text, reading) } else { String::new() };
        for comment in &raw.comments {
            let said = String::from_utf8_lossy(&text[comment.range()]);
            if self.writer.waits_for_header() {
                self.writer.push(reading.origin.step(Action::Comment(said.trim().to_owned())));
            } else if was.is_empty() {
                let may_act = self.writer.options.same_control && text[..comment.start as usize].ends_with(b"(");
                self.writer.comment_that(said.trim(), may_act);
            } else {
                was = format!("{was} - {}", said.trim());
            }
        }
        if !was.is_empty() && self.is_first_visit {
            self.writer.comment_that(&was, false);
        }
    }

    fn what_it_was(&self, text: &[u8], reading: &InterpretedBlock) -> String {
        let start =
            if reading.raw().number.is_some() { reading.raw().number_span.end as usize } else { reading.start.offset };
        format!("WAS {}", significant_text(text, start, &self.config.source.syntax))
    }

    /// Writes the comments of a stretch of the main file that the run passed over, and notes its blocks as left out.
    pub(super) fn pass_over(&mut self, text: &[u8], until: usize) {
        let (start, syntax) = (self.reached, &self.config.source.syntax);
        if start >= until {
            return;
        }
        let lines_before = memchr::memchr_iter(b'\n', &text[..start]).count() as u32;
        let stretch = &text[start..until];
        let mut acts = false;
        for_each_block(stretch, syntax, |raw, _, line, _| {
            self.writer.begin_block(BlockOrigin::at(SourceLocation::line(lines_before + line)));
            acts |= raw.is_executable();
            if !raw.words.is_empty() {
                self.writer.note_change(Change::UnreachedBlocksDropped);
            }
            for comment in raw.comments.iter().filter(|_| !acts) {
                self.writer.comment_that(String::from_utf8_lossy(&stretch[comment.range()]).trim(), false);
            }
            ControlFlow::Continue(())
        });
        self.reached = until;
    }

    /// Writes a jump to a block of the main program.
    pub(super) fn jump(&mut self, number: u32) {
        let target = self.config.target;
        let returns = target.m.find(M::Return).filter(|_| target.rules.calls.return_to_block == Verdict::Accepted);
        let has_goto = target.syntax.keywords.iter().any(|keyword| keyword == "GOTO");
        match returns {
            Some(code) => self.writer.put(&format!("{code} P{number}")),
            None if has_goto => {
                self.writer.put(&format!("GOTO {number}"));
                self.writer.note_change(Change::JumpTranslated);
            }
            None => self.writer.refuse("jump to a block", "end the source with M30, and start it again for each part"),
        }
    }

    /// `end` is what is still to be written.
    pub(super) fn close_file(mut self, end: Option<Stop>) -> WrittenProgram {
        self.writer.write_header();
        if self.shaped.footer() && !self.config.is_part {
            self.enter_writer();
            self.writer.push(BlockOrigin::at(SourceLocation::default()).step(Action::Stop(end.unwrap_or(Stop::End))));
            return self.writer.finish();
        }
        if let Some(code) = end.filter(|_| !self.config.is_part).and_then(|end| self.writer.end_code(end)) {
            self.line.clear();
            self.translator.spelling.write_code(&mut self.line, code);
            self.writer.put(&self.line);
            self.writer.note_change(Change::StartOrEndRewritten);
        }
        if self.config.target.output.tape_marks && !self.config.is_part {
            self.writer.put_plain("%");
        }
        self.writer.into_output()
    }
}
