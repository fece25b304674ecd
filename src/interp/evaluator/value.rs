//! The types for variables and their values, and the interface to the control's system variables.

use rustc_hash::FxHashMap;

use crate::dialect::{Meaning, VariableKind};
use crate::toolpath::{OffsetTable, VariableId};

/// The value of a variable or an expression.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MacroValue {
    /// This is 0 for a vacant value.
    pub number: f64,
    /// A vacant value is that of a variable which has not been set. It differs from 0: `X#1` is dropped if #1 is vacant.
    pub is_vacant: bool,
    /// A variable that this value depends on and that only the real machine knows, such as an input.
    /// If there is one, `number` is only an assumption.
    pub unknown_source: Option<VariableId>,
}

impl MacroValue {
    pub fn known(number: f64) -> MacroValue {
        MacroValue { number, is_vacant: false, unknown_source: None }
    }

    /// A number that stands in for the real value of the variable `source`.
    pub fn assumed(number: f64, source: VariableId) -> MacroValue {
        MacroValue { number, is_vacant: false, unknown_source: Some(source) }
    }

    /// The known value 1 for true, or 0 for false.
    pub fn from_bool(condition: bool) -> MacroValue {
        MacroValue::known(bool_to_number(condition))
    }

    /// A number that was calculated from this value, and so has the same `unknown_source`.
    pub fn derived(self, number: f64) -> MacroValue {
        MacroValue { number, is_vacant: false, unknown_source: self.unknown_source }
    }
}

pub fn bool_to_number(condition: bool) -> f64 {
    if condition { 1.0 } else { 0.0 }
}

/// Identifies a variable, after any expression in its number has been evaluated.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum VariableKey {
    Numbered(VariableId),
    /// LinuxCNC's `#<name>`.
    Named(String),
}

impl VariableKey {
    /// Reads a variable as a machine file names it: `#100`, or a name with no brackets.
    pub fn parse(name: &str) -> VariableKey {
        VariableId::parse(name).map_or_else(|| VariableKey::Named(name.to_lowercase()), VariableKey::Numbered)
    }
}

/// A set of variables with their values, such as the locals of one macro call.
pub type VariableScope = FxHashMap<VariableKey, MacroValue>;

/// A numbered variable that gives access to the state of the control, such as #5001 for the X position.
#[derive(Debug, Clone, Copy)]
pub struct SystemVariable<'a> {
    pub id: VariableId,
    pub meaning: &'a Meaning<VariableKind>,
    /// The variable's index, from 0, in the range of variables that share this meaning.
    pub index: u32,
}

/// Reads the state of the control for a program. Values are in the program's units.
pub trait SystemVariables {
    fn read_numbered(&self, variable: SystemVariable) -> MacroValue;
    /// Reads one of LinuxCNC's predefined variables, such as `#<_metric>`. Returns `None` for any other name.
    fn read_named(&self, name: &str) -> Option<MacroValue>;
    fn read_table(&self, table: OffsetTable, row: u32, column: usize) -> MacroValue;
}
