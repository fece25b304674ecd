//! Tests of the sequencer on its own, with a stand-in for the evaluator.

use std::path::Path;
use std::sync::Arc;

use super::*;
use crate::diagnostic::{Diagnostic, DiagnosticCode};
use crate::dialect::Dialect;
use crate::files::MemoryFiles;
use crate::gcode::{Expression, RawBlock};
use crate::interp::program::Program;
use crate::machine::ProgramName;

/// Evaluates a number as itself, and any other expression as the next of its prepared answers.
/// Each answer that is used counts as a change.
struct ScriptedEvaluator {
    answers: Vec<f64>,
}

impl ConditionEvaluator for ScriptedEvaluator {
    fn evaluate_number(&mut self, expression: &Expression) -> Result<f64, Box<Diagnostic>> {
        match expression {
            Expression::Number(number) => Ok(*number),
            _ => Ok(self.answers.remove(0)),
        }
    }

    fn take_progress(&mut self) -> LoopProgress {
        LoopProgress { change_count: self.answers.len() as u64, has_used_unknown_value: false }
    }
}

#[derive(Debug)]
struct LinesVisited {
    /// The lines that were read, in order.
    read: Vec<u32>,
    /// The first line of each range that was never read.
    unread: Vec<u32>,
}

/// Runs only the statements of a program, with `answers` as the values of its conditions.
fn run_statements(dialect_name: &str, text: &str, answers: &[f64]) -> Result<LinesVisited, Box<Diagnostic>> {
    let dialect = Dialect::built_in(dialect_name);
    let program = Program::new("main", text);
    let mut sequencer = Sequencer::new(&dialect, &program, &[]);
    let mut evaluator = ScriptedEvaluator { answers: answers.to_vec() };
    let mut read = Vec::new();
    let mut buffer = RawBlock::default();
    while !sequencer.is_at_end_of_file() {
        let cached = sequencer.read_next_block(&mut buffer)?;
        read.push(sequencer.location().line);
        if let Some(statement) = &cached.as_deref().unwrap_or(&buffer).statement {
            sequencer.run_statement(statement, &mut evaluator)?;
        }
    }
    let unread = sequencer.unread_ranges().iter().map(|range| range.first_line).collect();
    Ok(LinesVisited { read, unread })
}

#[test]
fn a_loop_repeats_while_its_condition_is_true() {
    let lines = run_statements("fanuc-mill", "WHILE[#1]DO1\nX1.\nEND1\nX2.\n", &[1.0, 1.0, 0.0]).unwrap();
    assert_eq!(lines.read, [1, 2, 3, 1, 2, 3, 1, 4]);
    assert!(lines.unread.is_empty());
}

#[test]
fn a_branch_that_is_not_taken_is_reported_as_unread() {
    let text = "o1 if [#1]\nX1\no1 elseif [#2]\nX2\no1 else\nX3\no1 endif\n";
    let lines = run_statements("linuxcnc", text, &[0.0, 1.0]).unwrap();
    assert_eq!(lines.read, [1, 3, 4, 5, 7]);
    assert_eq!(lines.unread, [2, 6]);
}

#[test]
fn a_backward_jump_with_nothing_changed_is_an_endless_loop() {
    let diagnostic = run_statements("fanuc-mill", "N1 X1.\nGOTO 1\n", &[]).unwrap_err();
    assert_eq!(diagnostic.kind, DiagnosticCode::EndlessLoop);
}

#[test]
fn a_call_opens_the_subprogram_file_repeats_it_and_returns_to_the_next_block() {
    let files =
        MemoryFiles(vec![("job/main.nc".into(), "M98 P12 L2\nM30\n".into()), ("job/O0012.nc".into(), "M99\n".into())]);
    let dialect = Dialect::built_in("fanuc-mill");
    let program = Program::open(Path::new("job/main.nc"), Arc::new(files)).unwrap();
    let mut sequencer = Sequencer::new(&dialect, &program, &[]);
    let mut buffer = RawBlock::default();
    sequencer.read_next_block(&mut buffer).unwrap();

    let missing = sequencer.find_call(&ProgramName::Number(13), None).unwrap_err();
    assert_eq!(missing.kind, DiagnosticCode::MissingProgram);

    let call = sequencer.find_call(&ProgramName::Number(12), Some(2.0)).unwrap();
    sequencer.enter_call(call, CallKind::Subprogram, None).unwrap();
    for is_last_pass in [false, true] {
        sequencer.read_next_block(&mut buffer).unwrap();
        assert_eq!(sequencer.sources.format_location(sequencer.location()), "job/O0012.nc:1");
        assert_eq!(sequencer.leave_call(None).is_some(), is_last_pass);
    }
    assert_eq!(sequencer.call_depth(), 0);
    assert_eq!(sequencer.next_block().location.line, 2);
}
