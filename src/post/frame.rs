//! Writes what surrounds a program's blocks: its header, its comments and its end.

use super::writer::{Heading, Writer, WriterLog};
use crate::diagnostic::SourceLocation;
use crate::dialect::{Code, G};
use crate::interp::ControlState;
use crate::program::{Comment, Decimal, Instruction, Line, Printer, ProgramWord, TemplateEvent, WordKind};
use crate::toolpath::{Action, BlockOrigin, PlanItem, Plane, Stop, Units};

/// The text of a program, and what the writer and the printer reported.
pub struct WrittenProgram {
    pub text: Vec<u8>,
    pub log: WriterLog,
    /// The source of each line, if that was asked for.
    pub source_lines: Vec<SourceLocation>,
    /// The part of a CAM plan that each line was written for. It is filled together with `source_lines`.
    pub plan_items: Vec<Option<PlanItem>>,
}

impl WrittenProgram {
    /// Takes the printer's text, and adds what the printer reported to `log`.
    pub fn new(printer: &mut Printer, mut log: WriterLog) -> WrittenProgram {
        let printed = printer.take_text();
        log.changes.extend(&printed.changes);
        log.diagnostics.extend(printed.diagnostics.into_vec());
        WrittenProgram { text: printed.text, log, source_lines: printed.source_lines, plan_items: printed.plan_items }
    }
}

impl Writer<'_> {
    /// Writes the program's number, its title and the safe start line, unless they have been written.
    pub fn write_header(&mut self) {
        let Some(Heading { number, mut comments }) = self.heading.take() else { return };
        let mut title = String::new();
        if let Some((_, origin)) = number
            && comments.first().is_some_and(|first| first.origin.location == origin.location)
            && let Action::Comment(text) = comments.remove(0).action
        {
            title = text;
        }
        let mut new_number = None;
        match (number.map(|(number, _)| number), self.dialect.output.program_numbers) {
            (Some(number), 0) => title = format!("O{number:04} {title}"),
            (None, 0) => {}
            (Some(number), highest) if (1..=highest).contains(&number) => new_number = Some(number),
            (Some(number), _) => {
                new_number = Some(1);
                title = format!("WAS O{number} {title}");
            }
            (None, _) => new_number = Some(1),
        }

        self.state = ControlState::default();
        self.memory.known_groups.clear();
        self.mode(if self.options.units == Units::Inch { G::Inch } else { G::Mm });
        self.plane(if self.dialect.is_lathe() { Plane::Zx } else { self.dialect.rules.motion.plane });
        for code in [G::Diameters, G::CompensationOff, G::LengthOff, G::CancelCycle] {
            self.mode(code);
        }
        self.ensure_mode(G::Absolute);
        self.ensure_mode(G::of_feed_mode(self.dialect.parameters.feed_mode));
        self.line(TemplateEvent::Header);
        if let Some(Line { instruction: Instruction::Block(header), comments, .. }) = self.lines.last_mut() {
            let digits = new_number.map(|number| Decimal::whole(i64::from(number), 4));
            header.words.extend(digits.map(|digits| ProgramWord::new(b'O', WordKind::Other, digits)));
            comments.push(Comment { text: title, may_act: self.options.same_control });
        }
        for comment in comments {
            self.write(comment);
        }
    }

    /// Adds a comment to the current block's last line, or on a line of its own if the block has none.
    pub fn add_comment(&mut self, comment: Comment) {
        self.flush_modes();

        match self.lines.last_mut() {
            Some(last) if last.origin == self.origin && !last.is_header() => last.comments.push(comment),
            _ => self.lines.push(Line { comments: vec![comment], ..Line::new(Instruction::Nothing, self.origin) }),
        }
    }

    /// Cancels what must not stay in force, and writes the program's end.
    pub fn write_footer(&mut self) {
        self.write_header();
        self.flush_modes();
        self.origin = BlockOrigin { number: None, skip_switch: None, ..self.origin };
        self.end_holes();
        if self.due.length == Some(None) {
            self.state_length();
            self.flush_modes();
        }
        self.draft.m_code = self.end_code(self.end);
        self.line(TemplateEvent::Footer);
    }

    /// The code that ends a program in this way. If the control has none, that is reported.
    pub fn end_code(&mut self, end: Stop) -> Option<Code> {
        let code = self.dialect.end_code(end);
        if code.is_none() {
            self.refuse("repeat a program in this way", "end the source with M30");
        }
        code
    }

    /// Prints the remaining lines, and returns the whole text.
    pub fn into_text(self, printer: &mut Printer) -> WrittenProgram {
        for line in &self.lines {
            printer.print(line);
        }
        WrittenProgram::new(printer, self.log)
    }
}
