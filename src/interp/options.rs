//! What a run starts from.

use crate::motion::Unknowns;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Start {
    MachineZero,
    /// Programs are compared from here, since where the machine stands is not part of them.
    WorkOrigin,
    /// A little off the work origin, to find out whether the start matters.
    Elsewhere,
}

#[derive(Debug, Clone, Copy)]
pub struct RunOptions {
    pub start: Start,
    pub unknowns: Unknowns,
    /// The block-skip switch is on.
    pub skip: bool,
    pub comments: bool,
}

impl RunOptions {
    pub fn checking(skip: bool) -> RunOptions {
        RunOptions { start: Start::MachineZero, unknowns: Unknowns::Zero, skip, comments: false }
    }
}
