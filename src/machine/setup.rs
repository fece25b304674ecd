//! What the stages know of one machine.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;

use super::link::Link;
use super::tooling::{Fixture, StockDimensions, Tooling};
use crate::diagnostic::Diagnostic;
use crate::toolpath::{OffsetTable, VariableId};

/// A row of one of the control's tables. `None` is a value that nobody gave.
pub type OffsetRow = [Option<f64>; 8];
pub type OffsetTables = BTreeMap<(OffsetTable, u32), OffsetRow>;

#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Rates {
    /// Millimetres a minute.
    pub rapid: Option<f64>,
    pub max_feed: Option<f64>,
    /// Millimetres a second squared.
    pub acceleration: Option<f64>,
    /// How far the control lets the path round a corner, in millimetres.
    pub cornering: Option<f64>,
    /// Seconds.
    pub tool_change: Option<f64>,
}

#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct SpindleRange {
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// It is a laser or a torch, which burns whenever it is on.
    pub beam: Option<bool>,
}

/// A program, by its number or by the name of its file.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Deserialize)]
#[serde(untagged, expecting = "a program's number or a file's name")]
pub enum ProgramName {
    Number(u32),
    File(String),
}

/// The set-up in the terms of steps: a lathe's X is a radius.
#[derive(Debug, Clone, Default)]
pub struct Machine {
    pub tables: OffsetTables,
    pub tooling: BTreeMap<u32, Tooling>,
    pub stock: StockDimensions,
    /// On a lathe their X is a diameter, as it was written.
    pub fixtures: Vec<Fixture>,
    pub travel: [Option<[f64; 2]>; 6],
    pub rates: Rates,
    pub spindle: SpindleRange,
    pub variables: BTreeMap<String, f64>,
    /// The programs that codes call, by the code in capitals. `T` stands for every T word.
    pub macros: BTreeMap<String, ProgramName>,
    pub subprogram_folders: Vec<PathBuf>,
    pub link: Link,
    /// Warnings about values of the machine file that were most likely not meant.
    pub warnings: Vec<Diagnostic>,
    pub proof_overrides: ProofOverrides,
}

/// What a proof of a macro changes in its runs.
#[derive(Debug, Clone, Default)]
pub struct ProofOverrides {
    /// The values that assignments take in place of their own, by file and line. On the line of a call, what
    /// is added to each argument.
    pub edits: BTreeMap<(String, u32), f64>,
    /// For a variable of a port, the source's that it stands for, and whether that outlasts the program.
    pub aliases: BTreeMap<VariableId, (VariableId, bool)>,
    /// A lower limit than usual on the work of loops and calls.
    pub max_work: Option<u64>,
}

impl Machine {
    /// This machine with the offsets and tools that either of two gives. Home is wherever each has it, so it is left out.
    pub fn with_tables_from(&self, [first, second]: [&Machine; 2]) -> Machine {
        let mut tables = first.tables.clone();
        for (key, row) in &second.tables {
            let known = tables.entry(*key).or_default();
            *known = std::array::from_fn(|column| row[column].or(known[column]));
        }
        tables.retain(|(table, _), _| *table != OffsetTable::ReferencePoint);
        Machine { tables, ..self.clone() }
    }
}
