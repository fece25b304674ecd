//! The set-up of one machine, in the form in which the rest of ncport uses it.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;

use super::link::Link;
use super::tooling::{Fixture, StockDimensions, Tooling};
use crate::diagnostic::Diagnostic;
use crate::toolpath::{OffsetTable, VariableId};

/// A row of one of the control's tables: the six axes, a tool's radius and its tip type. An unknown value is `None`.
pub type OffsetRow = [Option<f64>; 8];
/// The known rows of all the control's tables, by table and row number.
pub type OffsetTables = BTreeMap<(OffsetTable, u32), OffsetRow>;

/// The `[rates]` table of a machine file, which says how fast the machine is.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Rates {
    /// The speed of a rapid, in millimetres per minute.
    pub rapid: Option<f64>,
    /// The highest feed, in millimetres per minute.
    pub max_feed: Option<f64>,
    /// The acceleration, in millimetres per second squared.
    pub acceleration: Option<f64>,
    /// The distance by which the control lets the path deviate from a corner in order to keep its speed, in millimetres.
    pub cornering: Option<f64>,
    /// The duration of a tool change, in seconds.
    pub tool_change: Option<f64>,
}

/// The `[spindle]` table of a machine file.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct SpindleRange {
    /// The lowest speed, in revolutions per minute.
    pub min: Option<f64>,
    /// The highest speed, in revolutions per minute.
    pub max: Option<f64>,
    /// The spindle output drives a laser or a torch, which burns whenever it is on.
    pub beam: Option<bool>,
}

/// Identifies a subprogram or macro by its O number or by the name of its file.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Deserialize)]
#[serde(untagged, expecting = "a program's number or a file's name")]
pub enum ProgramName {
    Number(u32),
    File(String),
}

/// The set-up of one machine. A lathe's X is a radius unless a field says otherwise.
#[derive(Debug, Clone, Default)]
pub struct Machine {
    /// The work offsets, tool offsets and reference points that are stored in the control.
    pub tables: OffsetTables,
    /// The shape of each tool, by tool number.
    pub tooling: BTreeMap<u32, Tooling>,
    pub stock: StockDimensions,
    /// The clamps and other obstacles. On a lathe their X is still a diameter, as in the machine file.
    pub fixtures: Vec<Fixture>,
    /// The minimum and maximum of each axis in machine coordinates, where they are known.
    pub travel: [Option<[f64; 2]>; 6],
    pub rates: Rates,
    pub spindle: SpindleRange,
    /// The initial values of variables and the values of inputs, by name, such as `#500`.
    pub variables: BTreeMap<String, f64>,
    /// The program that each custom code calls. A key is a code such as `M06`, or `T`, which matches every T word.
    pub macros: BTreeMap<String, ProgramName>,
    /// The folders that are searched for subprograms, after the program's own folder.
    pub subprogram_folders: Vec<PathBuf>,
    pub link: Link,
    /// Warnings about values in the machine file that are probably typing mistakes.
    pub warnings: Vec<Diagnostic>,
    pub proof_overrides: ProofOverrides,
}

/// Changes that the proof of a macro makes to its runs. They are empty in any other run.
#[derive(Debug, Clone, Default)]
pub struct ProofOverrides {
    pub edits: Vec<ProofEdit>,
    /// The byte offset in the main file at which the run starts. A library is proven by a caller after its text.
    pub start_offset: usize,
    /// Maps each variable of a ported program to the source variable that it replaces. The flag is true if that source
    /// variable is persistent.
    pub aliases: BTreeMap<VariableId, (VariableId, bool)>,
    /// A lower limit for the interpreter's `WorkBudget`, which ends a run that loops or calls for too long.
    pub max_work: Option<u64>,
}

/// Simulates a setter's edit of one number in a program.
#[derive(Debug, Clone)]
pub struct ProofEdit {
    pub file: String,
    pub line: u32,
    /// The variable that the line sets, or that receives an argument of the line's call. It is named as in a machine
    /// file's `[variables]`.
    pub variable: String,
    pub value: f64,
}

impl Machine {
    /// A copy of this machine whose work offsets and tool sizes are merged from two machines. Where both give a value,
    /// the second machine's is used.
    pub fn with_tables_from(&self, [first, second]: [&Machine; 2]) -> Machine {
        let mut machine = Machine { tables: first.tables.clone(), ..self.clone() };
        for (key, row) in &second.tables {
            let merged_row = machine.tables.entry(*key).or_default();
            for (merged, value) in merged_row.iter_mut().zip(row) {
                *merged = value.or(*merged);
            }
        }
        machine.remove_reference_points();
        machine
    }

    /// Removes the reference points from the tables. They belong to one machine, so they are never shared with another.
    pub(super) fn remove_reference_points(&mut self) {
        self.tables.retain(|(table, _), _| *table != OffsetTable::ReferencePoint);
    }
}
