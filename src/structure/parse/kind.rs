//! Tells a program from a library, which holds only macros for other programs to call.

use std::collections::BTreeSet;

use super::expressions::plain_id;
use super::text::{RawLine, read_routine};
use crate::dialect::{Dialect, M, MacroSyntax, VariableKind};
use crate::gcode::{Expression, RawBlock, Statement, VariableReference};
use crate::interp::{Cursor, Program};
use crate::structure::notes::MAX_LINES;
use crate::toolpath::VariableId;

/// A longer text is never taken for a library. This saves a long program from being read an extra time.
const MAX_LIBRARY_BYTES: usize = 40 * MAX_LINES;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SourceKind {
    /// The file has a main program.
    Program,
    /// The file has only macros, which need a caller to give them their values.
    Library,
    /// The file has only subroutines and an M2, and LinuxCNC would not find them by the file's name. So it is not a
    /// library, but a program that does nothing.
    IdleProgram,
    /// The file has only subprograms with variables but no arguments, so one can also be run as it is.
    SubprogramLibrary,
}

pub fn classify(program: &Program, dialect: &Dialect) -> SourceKind {
    let text = &program.text;
    if text.len() > MAX_LIBRARY_BYTES || dialect.syntax.macros == MacroSyntax::None {
        return SourceKind::Program;
    }
    if dialect.syntax.macros == MacroSyntax::OWords {
        let may_define =
            memchr::memchr2_iter(b'b', b'B', text).any(|at| at >= 2 && text[at - 2..at].eq_ignore_ascii_case(b"su"));
        let only_ends =
            |line: &RawLine| !line.is_code() || (line.raw.words.len() == 1 && line.has_m_code(M::End, dialect));
        let main = if may_define { read_routine(text, Cursor::start_of_file(0), dialect).ok() } else { None };
        let Some(main) = main.filter(|main| !main.definitions.is_empty() && main.lines.iter().all(only_ends)) else {
            return SourceKind::Program;
        };
        let is_found_by_name = main
            .definitions
            .iter()
            .any(|(name, ..)| program.name.to_lowercase().ends_with(&format!("{name}.{}", dialect.output.extension)));
        return if is_found_by_name || !main.lines.iter().any(RawLine::is_code) {
            SourceKind::Library
        } else {
            SourceKind::IdleProgram
        };
    }
    if !dialect.syntax.variable_marks.bytes().any(|mark| memchr::memchr(mark, text).is_some()) {
        return SourceKind::Program;
    }
    let Some(programs) = read_subprograms(text, dialect) else { return SourceKind::Program };
    let first = &programs[0];
    let sets_tool_or_speed =
        first.iter().any(|line| line.raw.words.iter().any(|word| matches!(word.letter, b'T' | b'S')));
    let has_variables = first.iter().any(|line| !line.raw.expressions.is_empty() || !line.raw.assignments.is_empty());
    let has_block_skip = first.iter().any(|line| line.raw.skip_switch.is_some());
    if reads_arguments(first, dialect) {
        SourceKind::Library
    } else if has_variables && !sets_tool_or_speed && !has_block_skip {
        SourceKind::SubprogramLibrary
    } else {
        SourceKind::Program
    }
}

/// The lines of each program in the text, if every one of them has a number and a plain M99.
pub fn read_subprograms(text: &[u8], dialect: &Dialect) -> Option<Vec<Vec<RawLine>>> {
    let mut programs = Vec::new();
    let mut start = Cursor::start_of_file(0);
    while start.offset < text.len() {
        let routine = read_routine(text, start, dialect).ok()?;
        start = routine.end;
        if !routine.lines.iter().any(RawLine::is_code) {
            break;
        }
        let returns = |line: &RawLine| {
            line.has_m_code(M::Return, dialect) && line.p_number().is_none() && line.raw.skip_switch.is_none()
        };
        let has_local_calls = routine.lines.iter().any(|line| line.has_m_code(M::LocalCall, dialect));
        let is_main_with_local_calls =
            has_local_calls && routine.lines.iter().any(|line| line.has_m_code(M::End, dialect));
        let has_number = routine.lines.iter().any(|line| line.program_number().is_some());
        if !has_number || !routine.lines.iter().any(returns) || is_main_with_local_calls {
            return None;
        }
        programs.push(routine.lines);
    }
    if programs.is_empty() { None } else { Some(programs) }
}

/// Whether a local variable is read above the first line that sets it.
fn reads_arguments(lines: &[RawLine], dialect: &Dialect) -> bool {
    let is_local =
        |id: &VariableId| dialect.variable(*id).is_some_and(|range| range.meaning.kind == VariableKind::Local);
    let mut assigned = BTreeSet::new();
    for line in lines {
        let uses = VariableUses::of(&line.raw, dialect);
        if uses.read.iter().flatten().any(|id| is_local(id) && !assigned.contains(id)) {
            return true;
        }
        assigned.extend(uses.assigned.into_iter().flatten());
    }
    false
}

/// The variables that a block names. `None` stands for one that has a name, or whose number is calculated.
#[derive(Default)]
pub struct VariableUses {
    pub read: Vec<Option<VariableId>>,
    pub assigned: Vec<Option<VariableId>>,
}

impl VariableUses {
    pub fn of(raw: &RawBlock, dialect: &Dialect) -> VariableUses {
        let mut uses = VariableUses::default();
        let mut blocks = vec![raw];
        let mut inputs: Vec<&Expression> = Vec::new();
        while let Some(block) = blocks.pop() {
            inputs.extend(&block.expressions);
            for assignment in &block.assignments {
                inputs.push(&assignment.value);
                uses.assigned.push(plain_id(&assignment.target, dialect));
                if let VariableReference::Numbered { number, .. } = &assignment.target {
                    inputs.push(number);
                }
            }
            match block.statement.as_deref() {
                Some(Statement::If { condition, then, otherwise }) => {
                    inputs.push(condition);
                    blocks.extend(then.iter().chain(otherwise).map(Box::as_ref));
                }
                Some(Statement::Goto(value) | Statement::While { condition: Some(value), .. }) => inputs.push(value),
                Some(Statement::OWord { arguments, .. }) => inputs.extend(arguments),
                _ => {}
            }
        }
        while let Some(input) = inputs.pop() {
            match input {
                Expression::Variable(reference) => {
                    uses.read.push(plain_id(reference, dialect));
                    if let VariableReference::Numbered { number, .. } = reference {
                        inputs.push(number);
                    }
                }
                Expression::Negated(inner) | Expression::Not(inner) => inputs.push(inner),
                Expression::Binary(_, operands) => inputs.extend(operands.iter()),
                Expression::Call(_, arguments) => inputs.extend(arguments),
                Expression::Number(_) | Expression::Text => {}
            }
        }
        uses
    }
}
