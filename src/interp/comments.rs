//! Turns a block's comments into steps, and handles the comments that raise an alarm.

use super::interpreter::Interpreter;
use crate::diagnostic::{DiagnosticCode, Span, error};
use crate::gcode::{RawBlock, is_alarm_comment};
use crate::toolpath::{Action, Stop};

impl Interpreter<'_> {
    /// The text of a comment in the file with this number, without its surrounding spaces.
    pub(super) fn comment_text(&self, file: u32, comment: Span) -> String {
        let text = &self.sequencer.sources.get(file).text;
        String::from_utf8_lossy(&text[comment.range()]).trim().to_owned()
    }

    pub(super) fn emit_comments(&mut self, raw: &RawBlock, file: u32) {
        for &comment in &raw.comments {
            let text = self.comment_text(file, comment);
            self.executor.emit(Action::Comment(text));
        }
    }

    /// Finds a comment in parentheses that starts with the dialect's `alarm_comment`, such as LinuxCNC's `(ABORT,..)`.
    pub(super) fn find_alarm_comment(&self, raw: &RawBlock) -> Option<Span> {
        let text = &self.sequencer.sources.get(self.location().file).text;
        raw.comments.iter().copied().find(|comment| {
            let is_in_parentheses = text[..comment.start as usize].ends_with(b"(");
            is_in_parentheses && is_alarm_comment(&text[comment.range()], &self.dialect.syntax)
        })
    }

    /// Stops the program because of an alarm comment in the current block.
    pub(super) fn raise_comment_alarm(&mut self, comment: Span) {
        self.executor.emit(Action::Stop(Stop::Alarm(0)));
        let message = format!("the program stops itself: {}", self.comment_text(self.location().file, comment));
        self.report(error(DiagnosticCode::Alarm, message));
    }
}
