//! A job as a session takes it, and the record of where one has stopped.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use super::tape::Tape;
use crate::interp::Program;
use crate::machine::Control;
use crate::toolpath::Z;

/// A hash of a program's text, which tells one program from another. Resume files hold it, so it must not change.
pub fn fingerprint(program: &Program) -> String {
    let mut hasher = rustc_hash::FxHasher::default();
    program.text.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

/// A program that has been checked and proven as it will be sent.
#[derive(Debug)]
pub struct GrblJob {
    pub name: String,
    /// That of the user's text.
    pub fingerprint: String,
    pub control: Control,
    pub tape: Tape,
    /// It takes up a part that was begun, so the machine must still know where that is.
    pub restart: Option<PreviousStop>,
}

/// What is known of the stop that a restart follows.
#[derive(Debug, Clone)]
pub enum PreviousStop {
    /// The operator named a line, and no stop of this program is on record.
    Unrecorded,
    /// A stop is on record with its line alone, as in the first format of the resume file.
    LineOnly,
    Recorded(MachineSnapshot),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Homed {
    Yes,
    No,
    /// It can be homed and was found unlocked.
    Unknown,
}

/// A controller's offsets, in millimetres.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct StoredOffsets {
    /// The work offset in force, such as `G54`.
    pub active: String,
    pub tool_length: f64,
    /// The height from which grblHAL measures its tools. It is lost with the power.
    pub length_reference: Option<f64>,
    /// The work offsets, G28, G30 and G92.
    pub table: BTreeMap<String, [f64; 3]>,
}

impl StoredOffsets {
    pub fn get(&self, name: &str) -> [f64; 3] {
        self.table.get(name).copied().unwrap_or_default()
    }

    /// That of G92.
    pub fn shift(&self) -> [f64; 3] {
        self.get("G92")
    }

    /// The work origin in machine coordinates, with G92 and the tool's length.
    pub fn origin(&self) -> [f64; 3] {
        let mut origin = [0, 1, 2].map(|axis| self.get(&self.active)[axis] + self.shift()[axis]);
        origin[Z] += self.tool_length;
        origin
    }
}

/// How the machine stood while a job ran, or after it stopped.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct MachineSnapshot {
    /// In machine coordinates. There is none once the controller has lost its count.
    pub position: Option<[f64; 3]>,
    pub homed: Homed,
    pub offsets: StoredOffsets,
}

/// Where a job has come to.
#[derive(Debug, Clone, PartialEq)]
pub struct StopRecord {
    pub fingerprint: String,
    /// The line that the tool is on. There is none once the job has finished.
    pub line: Option<u32>,
    pub snapshot: MachineSnapshot,
}
