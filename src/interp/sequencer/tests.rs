use std::path::Path;
use std::sync::Arc;

use super::*;
use crate::diagnostic::{Diagnostic, DiagnosticCode};
use crate::dialect::Dialect;
use crate::files::MemoryFiles;
use crate::gcode::{Expression, RawBlock};
use crate::interp::program::Program;
use crate::machine::ProgramName;

/// Gives a number as it stands, and for any other expression the next of its answers. With none left, nothing changes.
struct Script(Vec<f64>);

impl Conditions for Script {
    fn value(&mut self, expression: &Expression) -> Result<f64, Box<Diagnostic>> {
        Ok(match expression {
            Expression::Number(number) => *number,
            _ => self.0.remove(0),
        })
    }

    fn progress(&mut self) -> Progress {
        Progress { changes: self.0.len() as u64, waits: false }
    }
}

/// The lines that are read, in their order, and the first lines of the stretches that are not.
fn walk(dialect: &str, text: &str, answers: &[f64]) -> Result<(Vec<u32>, Vec<u32>), Box<Diagnostic>> {
    let (dialect, program) = (Dialect::built_in(dialect), Program::new("main", text));
    let (mut sequencer, mut script) = (Sequencer::new(&dialect, &program, &[]), Script(answers.to_vec()));
    let (mut lines, mut fresh) = (Vec::new(), RawBlock::default());
    while !sequencer.is_at_end_of_file() {
        let kept = sequencer.read(&mut fresh)?;
        lines.push(sequencer.location().line);
        if let Some(statement) = &kept.as_deref().unwrap_or(&fresh).statement {
            sequencer.steer(statement, &mut script)?;
        }
    }
    Ok((lines, sequencer.unread_ranges().iter().map(|stretch| stretch.first_line).collect()))
}

#[test]
fn a_loop_goes_round_while_its_condition_holds() {
    let (lines, unread) = walk("fanuc-mill", "WHILE[#1]DO1\nX1.\nEND1\nX2.\n", &[1.0, 1.0, 0.0]).unwrap();
    assert_eq!((lines, unread), (vec![1, 2, 3, 1, 2, 3, 1, 4], vec![]));
}

#[test]
fn a_branch_that_is_not_taken_stays_unread() {
    let text = "o1 if [#1]\nX1\no1 elseif [#2]\nX2\no1 else\nX3\no1 endif\n";
    assert_eq!(walk("linuxcnc", text, &[0.0, 1.0]).unwrap(), (vec![1, 3, 4, 5, 7], vec![2, 6]));
}

#[test]
fn a_jump_back_with_nothing_changed_is_endless() {
    assert_eq!(walk("fanuc-mill", "N1 X1.\nGOTO 1\n", &[]).unwrap_err().kind, DiagnosticCode::EndlessLoop);
}

#[test]
fn a_call_finds_its_file_through_the_trait_and_returns_behind_itself() {
    let files =
        MemoryFiles(vec![("job/main.nc".into(), "M98 P12 L2\nM30\n".into()), ("job/O0012.nc".into(), "M99\n".into())]);
    let (dialect, program) =
        (Dialect::built_in("fanuc-mill"), Program::open(Path::new("job/main.nc"), Arc::new(files)).unwrap());
    let (mut sequencer, mut raw) = (Sequencer::new(&dialect, &program, &[]), RawBlock::default());
    sequencer.read(&mut raw).unwrap();
    assert_eq!(sequencer.find_call(&ProgramName::Number(13), 1.0).unwrap_err().kind, DiagnosticCode::MissingProgram);
    let call = sequencer.find_call(&ProgramName::Number(12), 2.0).unwrap();
    sequencer.enter(call, CallKind::Subprogram, None).unwrap();
    for is_last in [false, true] {
        sequencer.read(&mut raw).unwrap();
        assert_eq!(sequencer.sources.format_location(sequencer.location()), "job/O0012.nc:1");
        assert_eq!(sequencer.leave(None).is_some(), is_last);
    }
    assert_eq!((sequencer.depth(), sequencer.next_line()), (0, 2));
}
