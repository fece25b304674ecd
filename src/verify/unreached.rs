//! Inspects the blocks and programs in a file that a run does not reach.
//!
//! They still matter, because they are loaded into the control and an operator can start them by hand. Their blocks
//! are decoded but not run, so only some errors can be found in them.

use std::ops::{ControlFlow, Range};

use crate::block::{Block, ControlTransfer, DecodeContext, ModalState, decode};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Severity, SourceLocation, note, warning};
use crate::dialect::{Dialect, G};
use crate::gcode::{RawBlock, Statement, Word, for_each_block};
use crate::interp::{Program, UnreadRange};

/// Whether another run of the same program might reach the text that this run did not.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reachability {
    /// The program has conditions or block skips, so other values or switch settings might lead there.
    InOtherRuns,
    /// The program always takes the same route.
    Never,
}

/// Text that the run did not reach: either a numbered program, or a sequence of blocks up to an M30 or M02.
#[derive(Debug, Clone, Default)]
pub struct UnreachedPart {
    /// The part's position in the file.
    pub bytes: Range<usize>,
    pub first_line: u32,
    pub last_line: u32,
    /// The number after the O, if the part starts with one.
    pub program_number: Option<u32>,
    pub has_moves: bool,
    /// The part ends as a main program does, so it can be run on its own.
    has_program_end: bool,
    /// The part comes after the `%` that closes the file, so the control never receives it.
    pub is_after_closing_percent: bool,
    /// The first error that can be found without running the part.
    pub first_error: Option<Box<Diagnostic>>,
}

impl UnreachedPart {
    /// The diagnostics that tell the user about this part. A part with no moves and no error gets none.
    pub fn diagnostics(&self, reachability: Reachability) -> Vec<Diagnostic> {
        // The control never reads an error that comes after the closing `%`.
        let relevant_error = if self.is_after_closing_percent { None } else { self.first_error.as_ref() };
        if !self.has_moves && relevant_error.is_none() {
            return Vec::new();
        }
        let message = if self.is_after_closing_percent {
            "these blocks come after a `%`, where the control stops reading".to_owned()
        } else if let Some(number) = self.program_number {
            format!("program O{number:04} is never called, so its moves are not checked")
        } else {
            "the run does not reach these blocks, so their moves are not checked".to_owned()
        };
        let never_runs = if self.has_moves && reachability == Reachability::Never {
            warning(DiagnosticCode::NeverRuns, message)
        } else {
            note(DiagnosticCode::NeverRuns, message)
        };
        let mut diagnostics = vec![*never_runs.on_line(self.first_line)];
        if let Some(error) = relevant_error {
            let message = format!("in a block that does not run, {}", error.message);
            let as_warning = error.clone().reclassify(Severity::Warning, DiagnosticCode::NeverRuns);
            diagnostics.push(*as_warning.with_message(message));
        }
        diagnostics
    }

    /// Returns a copy of `program` that runs this part, if the part is a numbered main program.
    pub fn as_main_program(&self, program: &Program) -> Option<Program> {
        if self.program_number.is_some() && self.has_program_end { Some(self.moved_to_top(program)) } else { None }
    }

    /// Returns a copy of `program` in which this part comes first.
    ///
    /// Empty lines are put before the part, so that its lines keep their numbers. The rest of the file follows it, so
    /// that it still finds its subprograms.
    pub fn moved_to_top(&self, program: &Program) -> Program {
        let (before, rest) = program.text.split_at(self.bytes.start);
        let (part, after) = rest.split_at(self.bytes.len());
        let empty_lines = b"\n".repeat(self.first_line as usize - 1);
        program.with_text(&program.name, [&empty_lines, part, b"\n%\n", after, b"\n", before].concat())
    }

    /// Whether the next block belongs to a new part. A numbered program continues up to the next program number.
    fn is_complete(&self) -> bool {
        self.has_program_end && self.program_number.is_none()
    }

    /// Decodes a block of this part, records whether it moves or ends the program, and returns its first error.
    /// `block` is only a buffer, which is reused from one call to the next.
    fn decode_block<'a>(
        &mut self,
        raw: &RawBlock,
        context: &mut DecodeContext<'a>,
        block: &mut Block<'a>,
    ) -> Option<Box<Diagnostic>> {
        // An expression has no value without a run, which NaN represents.
        let mut words: Vec<Word> = raw.words.to_vec();
        for word in &mut words {
            if word.expression.is_some() {
                word.value = f64::NAN;
            }
        }
        // A block cannot be decoded if one of its letters or codes is computed.
        let is_computed_code = |word: &Word| b"GM".contains(&word.letter) && word.value.is_nan();
        if words.iter().any(|word| word.letter_expression.is_some() || is_computed_code(word)) {
            return None;
        }
        decode(context, &words, block);
        context.modal = block.modal;
        self.has_moves |= block.axes.given.any();
        self.has_program_end |= block.transfer == Some(ControlTransfer::End);
        // Whether a word is used depends on the modal state, which only a run would know.
        let is_certain_error = |found: &Diagnostic| found.is_error() && found.kind != DiagnosticCode::UnusedWord;
        block.diagnostics.drain(..).find(|found| is_certain_error(found))
    }
}

/// Divides the text that a run did not read into parts, and decodes each of them.
pub fn find_unreached_parts(program: &Program, dialect: &Dialect, unread: &[UnreadRange]) -> Vec<UnreachedPart> {
    let mut parts = Vec::new();
    for range in unread {
        add_parts_in_range(program, dialect, range, &mut parts);
    }
    parts
}

fn add_parts_in_range(program: &Program, dialect: &Dialect, unread: &UnreadRange, parts: &mut Vec<UnreachedPart>) {
    // The real motion mode is not known. G01 is assumed, so that a block of bare axis words is not an error.
    let modal = ModalState { motion: Some(G::Line), ..ModalState::at_power_on(dialect) };
    let mut context = DecodeContext { dialect, modal, code_macros: None, has_every_block_call: false };
    let mut block = Block::default();
    let mut is_after_closing_percent = program.text[..unread.bytes.start].trim_ascii_end().ends_with(b"%");
    // While this is true, the next block belongs to the last of `parts`.
    let mut is_in_part = false;

    let text = &program.text[unread.bytes.clone()];
    for_each_block(text, &dialect.syntax, |raw, bytes_in_range, line_in_range, syntax_error| {
        let start = unread.bytes.start + bytes_in_range.start;
        let line = unread.first_line + line_in_range - 1;
        let program_number = match raw.statement.as_deref() {
            Some(Statement::TapeMark) => {
                is_after_closing_percent = true;
                is_in_part = false;
                return ControlFlow::Continue(());
            }
            Some(Statement::ProgramNumber(number)) => Some(*number),
            _ => None,
        };
        let has_content = raw.is_executable() || syntax_error.is_some();
        if program_number.is_some() || (has_content && !is_in_part) {
            parts.push(UnreachedPart {
                bytes: start..start,
                first_line: line,
                program_number,
                is_after_closing_percent,
                ..UnreachedPart::default()
            });
            is_in_part = true;
        }
        if is_in_part && let Some(part) = parts.last_mut() {
            let error = syntax_error.or_else(|| part.decode_block(raw, &mut context, &mut block));
            part.bytes.end = unread.bytes.start + bytes_in_range.end;
            part.last_line = line;
            if part.first_error.is_none()
                && let Some(mut error) = error
            {
                // The span counts from the start of the range, so it would point at the wrong bytes of the file.
                error.span = None;
                part.first_error = Some(error.at(SourceLocation::line(line)));
            }
            is_in_part = !part.is_complete();
        }
        ControlFlow::Continue(())
    });
}
