//! The blocks and programs of a file that a run does not reach. An operator can still start them.

use std::ops::{ControlFlow, Range};

use crate::block::{Block, ControlTransfer, DecodeContext, ModalState, decode};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Severity, SourceLocation, note, warning};
use crate::dialect::{Dialect, G};
use crate::gcode::{RawBlock, Statement, Word, for_each_block};
use crate::interp::{Program, UnreadRange};

/// A program, or a run of blocks up to an end.
#[derive(Debug, Clone, Default)]
pub struct UnreachedPart {
    /// Where it stands in the file.
    pub bytes: Range<usize>,
    pub first_line: u32,
    pub last_line: u32,
    pub program_number: Option<u32>,
    pub has_moves: bool,
    /// It ends as a main program does, so it can be run on its own.
    ends: bool,
    /// It stands behind the `%` that closes the file, and is never sent.
    pub is_after_closing_percent: bool,
    /// The first fault that shows without a run.
    pub first_error: Option<Box<Diagnostic>>,
}

impl UnreachedPart {
    /// With `may_be_reached`, other values or switches could lead the run to it.
    pub fn messages(&self, may_be_reached: bool) -> Vec<Diagnostic> {
        if !self.has_moves && (self.first_error.is_none() || self.is_after_closing_percent) {
            return Vec::new();
        }
        let say = if may_be_reached || !self.has_moves { note } else { warning };
        let fact = match self.program_number {
            _ if self.is_after_closing_percent => {
                "these blocks stand behind a `%`, where the control stops reading".to_owned()
            }
            Some(number) => format!("program O{number:04} is never called, so its moves are not checked"),
            None => "the run does not reach these blocks, so their moves are not checked".to_owned(),
        };
        let mut messages = vec![*say(DiagnosticCode::NeverRuns, fact).at(SourceLocation::line(self.first_line))];
        if let Some(fault) = self.first_error.clone().filter(|_| !self.is_after_closing_percent) {
            let fact = format!("in a block that does not run, {}", fault.message);
            messages.push(*fault.reclassify(Severity::Warning, DiagnosticCode::NeverRuns).with_message(fact));
        }
        messages
    }

    /// A text that runs it first, if it is a main program. What stood before it follows, so it finds its subprograms.
    pub fn as_main_program(&self, program: &Program) -> Option<Program> {
        (self.program_number.is_some() && self.ends).then(|| self.moved_to_top(program))
    }

    /// Empty lines stand before it, so that its lines keep their numbers.
    pub fn moved_to_top(&self, program: &Program) -> Program {
        let (before, rest) = program.text.split_at(self.bytes.start);
        let (own, after) = rest.split_at(self.bytes.len());
        program.with_text(
            &program.name,
            [&b"\n".repeat(self.first_line as usize - 1), own, b"\n%\n", after, b"\n", before].concat(),
        )
    }

    fn take<'a>(
        &mut self,
        raw: &RawBlock,
        context: &mut DecodeContext<'a>,
        block: &mut Block<'a>,
    ) -> Option<Box<Diagnostic>> {
        let unknown = |word: &Word| if word.expression.is_some() { Word { value: f64::NAN, ..*word } } else { *word };
        let words: Vec<Word> = raw.words.iter().map(unknown).collect();
        if words
            .iter()
            .any(|word| word.letter_expression.is_some() || (b"GM".contains(&word.letter) && word.value.is_nan()))
        {
            return None;
        }
        decode(context, &words, block);
        context.modal = block.modal;
        self.has_moves |= block.axes.given.any();
        self.ends |= block.transfer == Some(ControlTransfer::End);
        // Which words a block may have depends on the modes, and only a run knows those.
        block.diagnostics.drain(..).find(|fault| fault.is_error() && fault.kind != DiagnosticCode::UnusedWord)
    }
}

pub fn survey(program: &Program, dialect: &Dialect, stretches: &[UnreadRange]) -> Vec<UnreachedPart> {
    let mut parts: Vec<UnreachedPart> = Vec::new();
    let modal = ModalState { motion: Some(G::Line), ..ModalState::at_power_on(dialect) };
    for stretch in stretches {
        let (mut context, mut block) =
            (DecodeContext { dialect, modal, code_macros: None, has_every_block_call: false }, Block::default());
        let last_line = program.text[..stretch.bytes.start].trim_ascii_end().rsplit(|byte| *byte == b'\n').next();
        let (mut is_open, mut after_tape) = (false, last_line.is_some_and(|line| line.ends_with(b"%")));
        for_each_block(&program.text[stretch.bytes.clone()], &dialect.syntax, |raw, range, line, unreadable| {
            let (at, line) = (stretch.bytes.start + range.start, stretch.first_line + line - 1);
            let number = match raw.statement.as_deref() {
                Some(Statement::TapeMark) => {
                    after_tape = true;
                    is_open = false;
                    return ControlFlow::Continue(());
                }
                Some(Statement::ProgramNumber(number)) => Some(*number),
                _ => None,
            };
            if number.is_some() || (!is_open && (raw.is_executable() || unreadable.is_some())) {
                parts.push(UnreachedPart {
                    bytes: at..at,
                    first_line: line,
                    program_number: number,
                    is_after_closing_percent: after_tape,
                    ..UnreachedPart::default()
                });
                is_open = true;
            }
            if let Some(part) = parts.last_mut().filter(|_| is_open) {
                let fault = unreadable.or_else(|| part.take(raw, &mut context, &mut block));
                part.bytes.end = stretch.bytes.start + range.end;
                part.last_line = line;
                is_open = !(part.ends && part.program_number.is_none());
                part.first_error = part.first_error.take().or(fault.map(|mut fault| {
                    fault.span = None;
                    fault.at(SourceLocation::line(line))
                }));
            }
            ControlFlow::Continue(())
        });
    }
    parts
}
