//! Finds the blocks of one routine in the text of a file.

use crate::diagnostic::Diagnostic;
use crate::dialect::{Dialect, M};
use crate::gcode::{OWordKeyword, RawBlock, Statement, read_block};
use crate::interp::Cursor;

pub struct RawLine {
    pub raw: RawBlock,
    pub start: Cursor,
}

impl RawLine {
    pub fn has_m_code(&self, kind: M, dialect: &Dialect) -> bool {
        let is_code = |value: f64| {
            crate::dialect::Code::new(b'M', value)
                .and_then(|code| dialect.m.get(code))
                .is_some_and(|meaning| meaning.kind == kind)
        };
        self.raw.words.iter().any(|word| word.letter == b'M' && word.expression.is_none() && is_code(word.value))
    }

    /// The number in the block's P word, if that is not an expression.
    pub fn p_number(&self) -> Option<u32> {
        let word = self.raw.words.iter().find(|word| word.letter == b'P' && word.expression.is_none())?;
        Some(word.value as u32)
    }

    pub fn program_number(&self) -> Option<u32> {
        match self.raw.statement.as_deref() {
            Some(Statement::ProgramNumber(number)) => Some(*number),
            _ => None,
        }
    }

    /// Whether it does anything, as opposed to being a comment, a `%` or a program number.
    pub fn is_code(&self) -> bool {
        let is_frame = matches!(self.raw.statement.as_deref(), Some(Statement::TapeMark | Statement::ProgramNumber(_)));
        self.raw.is_executable() && !(is_frame && self.raw.words.is_empty())
    }
}

pub struct RoutineText {
    pub lines: Vec<RawLine>,
    /// Where the next block after the routine starts.
    pub end: Cursor,
    /// The subroutines that are defined among its lines: the name of each, its `sub` line, and the start of its body.
    pub definitions: Vec<(String, RawLine, Cursor)>,
}

/// Reads from `start` to the next program, the closing `%`, or the routine's `endsub`.
pub fn read_routine(text: &[u8], start: Cursor, dialect: &Dialect) -> Result<RoutineText, Box<Diagnostic>> {
    let mut routine = RoutineText { lines: Vec::new(), end: start, definitions: Vec::new() };
    let mut has_begun = false;
    let mut is_in_definition = false;
    while routine.end.offset < text.len() {
        let mut line = RawLine { raw: RawBlock::default(), start: routine.end };
        let (next_offset, outcome) = read_block(text, line.start.offset, &dialect.syntax, &mut line.raw);
        outcome.map_err(|diagnostic| diagnostic.at(line.start.location))?;
        if has_begun && line.raw.is_executable() && !line.is_code() {
            break;
        }
        has_begun |= line.is_code();
        routine.end = line.start.advanced_to(next_offset, text);
        match line.raw.statement.as_deref() {
            Some(Statement::OWord { name, keyword: OWordKeyword::Sub, .. }) => {
                is_in_definition = true;
                routine.definitions.push((name.clone(), line, routine.end));
            }
            Some(Statement::OWord { keyword: OWordKeyword::Endsub, .. }) if is_in_definition => {
                is_in_definition = false
            }
            _ if is_in_definition => {}
            Some(Statement::OWord { keyword: OWordKeyword::Endsub, .. } | Statement::TapeMark) if has_begun => {
                routine.lines.push(line);
                break;
            }
            _ => routine.lines.push(line),
        }
    }
    Ok(routine)
}
