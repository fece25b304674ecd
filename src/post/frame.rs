//! What stands round the program's blocks: its header, its comments and its end.

use super::layout::{Event, Var};
use super::writer::{Heading, Writer, WrittenModalState};
use crate::diagnostic::{Change, Changes, Diagnostics, SourceLocation};
use crate::dialect::{Code, G};
use crate::toolpath::{Action, BlockOrigin, MachineSpecificBlocks, PersistentVariable, PlanItem, Plane, Stop, Units};

/// How many characters of a line its other words are taken to need: an O number, or a skip mark and a block number.
const BESIDE_TITLE: usize = 6;
const BESIDE_COMMENT: usize = 8;

pub struct WrittenProgram {
    pub text: Vec<u8>,
    pub faults: Diagnostics,
    pub changes: Changes,
    /// A local offset (G52) was added into the coordinates instead of being written as a code.
    pub has_folded_local_offset: bool,
    /// The source's machine-specific blocks that were expanded instead of kept. A port is refused if there are any.
    pub machine_specific: MachineSpecificBlocks,
    /// The lasting variables that the steps set and the text does not.
    pub left_behind: Vec<(PersistentVariable, SourceLocation)>,
    /// For each line, the place that it comes from, when that was asked for.
    pub source_lines: Vec<SourceLocation>,
    /// The part of a CAM plan that each line was written for. It is filled together with `source_lines`.
    pub plan_items: Vec<Option<PlanItem>>,
}

impl Writer<'_> {
    pub fn write_header(&mut self) {
        let Some(Heading { number, mut comments }) = self.heading.take() else { return };
        let titled =
            comments.first().is_some_and(|first| number.is_some_and(|(_, tag)| tag.location == first.origin.location));
        let mut title = match titled.then(|| comments.remove(0).action) {
            Some(Action::Comment(title)) => title,
            _ => String::new(),
        };
        match (number.map(|(number, _)| number), self.dialect.output.program_numbers) {
            (Some(number), 0) => title = format!("O{number:04} {title}"),
            (_, 0) => {}
            (Some(number), most) if (1..=most).contains(&number) => {
                self.printer.add_text(Var::Program, &format!("O{number:04}"))
            }
            (number, _) => {
                self.printer.add_text(Var::Program, "O0001");
                title = number.map_or(title.clone(), |number| format!("WAS O{number} {title}"));
            }
        }
        let mut title = self.printer.spelling.comments(&title, BESIDE_TITLE, self.options.same_control).into_iter();
        self.printer.add_text(Var::Title, &title.next().unwrap_or_default());
        let plane = if self.dialect.is_lathe() { Plane::Zx } else { self.dialect.rules.motion.plane };
        let feed_mode = self.dialect.parameters.feed_mode;
        let safe_start = [
            (Var::Units, if self.options.units == Units::Inch { G::Inch } else { G::Mm }),
            (Var::Plane, G::of_plane(plane)),
            (Var::Plane, G::Diameters),
            (Var::Absolute, G::Absolute),
            (Var::FeedMode, G::of_feed_mode(feed_mode)),
            (Var::Cancel, G::CompensationOff),
            (Var::Cancel, G::LengthOff),
            (Var::Cancel, G::CancelCycle),
        ];
        for (var, meaning) in safe_start {
            if let Some(code) = self.code_of(meaning) {
                self.printer.add_code(var, code);
            }
        }
        self.written = WrittenModalState {
            plane: Some(plane),
            incremental: Some(false),
            feed_mode: Some(feed_mode),
            ..WrittenModalState::default()
        };
        self.line(Event::Header);
        for rest in title {
            self.remark(rest);
        }
        for comment in comments {
            self.write(comment);
        }
    }

    pub(super) fn comment(&mut self, text: &str) {
        self.comment_that(text, self.options.same_control);
    }

    /// With `may_act`, one that the control acts on is left so.
    pub fn comment_that(&mut self, text: &str, may_act: bool) {
        self.flush_modes();
        let lines = self.printer.spelling.comments(text, BESIDE_COMMENT, may_act);
        if !matches!(&lines[..], [line] if line.contains(text)) && !text.is_empty() {
            self.note_change(Change::CommentsAdapted);
        }
        if lines.len() != 1 || !self.listing.append(&lines[0], self.tag) {
            for line in lines {
                self.remark(line);
            }
        }
    }

    fn remark(&mut self, comment: String) {
        self.draft.text = comment;
        self.line(Event::Remark);
    }

    pub fn finish(mut self) -> WrittenProgram {
        self.write_header();
        self.flush_modes();
        self.tag = BlockOrigin { number: None, skip_switch: None, ..self.tag };
        self.end_holes();
        if self.written.length_due == Some(None) {
            self.state_length();
            self.flush_modes();
        }
        self.draft.m_code = self.end_code(self.end);
        self.line(Event::Footer);
        self.into_output()
    }

    /// The code that ends a program in this way. Where there is none, that is refused.
    pub fn end_code(&mut self, end: Stop) -> Option<Code> {
        let code = self.dialect.end_code(end);
        if code.is_none() {
            self.refuse("repeat a program in this way", "end the source with M30");
        }
        code
    }

    pub fn into_output(mut self) -> WrittenProgram {
        let origins = self.listing.line_origins.take().unwrap_or_default();
        WrittenProgram {
            source_lines: origins.locations,
            plan_items: origins.plan_items,
            text: self.listing.into_text(),
            faults: self.faults,
            changes: self.changes,
            has_folded_local_offset: self.has_folded_local_offset,
            machine_specific: self.machine_specific,
            left_behind: self.left_behind,
        }
    }
}
