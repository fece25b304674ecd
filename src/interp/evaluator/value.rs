//! A value, which remembers if it rests on something that only the machine knows, and where values come from.

use crate::dialect::{Meaning, VariableKind};
use crate::toolpath::{OffsetTable, VariableId};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Value {
    /// 0 when it is vacant.
    pub number: f64,
    pub vacant: bool,
    /// A variable that it rests on, and whose true value is not known.
    pub doubt: Option<VariableId>,
}

impl Value {
    pub fn of(number: f64) -> Value {
        Value { number, vacant: false, doubt: None }
    }

    pub fn becomes(self, number: f64) -> Value {
        Value { number, vacant: false, ..self }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Target {
    Numbered(VariableId),
    Named(String),
}

/// A variable that stands for something of the control's.
#[derive(Debug, Clone, Copy)]
pub struct SystemVariable<'a> {
    pub id: VariableId,
    pub meaning: &'a Meaning<VariableKind>,
    /// Its place in the run of variables that have this meaning.
    pub index: u32,
}

/// What a program can read of the control. Values are in the program's units.
pub trait System {
    fn variable(&self, variable: SystemVariable) -> Value;
    /// One of LinuxCNC's own names.
    fn named(&self, name: &str) -> Option<Value>;
    fn table(&self, table: OffsetTable, row: u32, column: usize) -> Value;
}
