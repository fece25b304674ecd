//! The result of running a statement in the sequencer.

use crate::gcode::{Expression, RawBlock};

/// What the interpreter must still do for a statement, after the sequencer has chosen the next block.
#[derive(Debug, PartialEq)]
pub enum StatementOutcome<'s> {
    /// Nothing is left to do.
    Done,
    /// Run this branch of a one-line IF.
    RunBranch(&'s RawBlock),
    /// Call one of LinuxCNC's subroutines.
    Call { name: &'s str, arguments: &'s [Expression] },
    /// Return from one of LinuxCNC's subroutines, with this value if there is one.
    Return(Option<&'s Expression>),
    /// The text of the running program has ended, with no M code to end it.
    EndOfText(TextEnd),
    /// The main program has this O number.
    MainProgramNumber(u32),
    /// The text of a statement such as `DPRNT`, which writes to a serial port.
    Print(&'s str),
}

/// How the text of a program ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TextEnd {
    /// At a `%` that matches the one at the top. Some controls accept that in place of M30.
    ClosingTapeMark,
    /// At the end of the file, at the next program's O number, or at a `%` with none at the top.
    Unmarked,
}
