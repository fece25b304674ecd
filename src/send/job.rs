//! A job that is ready to be streamed to a Grbl controller, and the record of where and how a job stopped.
//!
//! The types with serde derives are stored in `PROGRAM.resume` files, so their field names must not change.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use super::tape::Tape;
use crate::interp::Program;
use crate::machine::Control;
use crate::toolpath::{X, Y, Z};

/// Returns a hash that identifies a program by its text. Resume files store the hash, so the algorithm must not change.
pub fn fingerprint(program: &Program) -> String {
    let mut hasher = rustc_hash::FxHasher::default();
    program.text.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

/// A program that has been checked and proven in the form in which it will be streamed.
#[derive(Debug)]
pub struct GrblJob {
    pub name: String,
    /// The fingerprint of the user's original text, even if `tape`, the lines to send, holds only the rest of a stopped
    /// job.
    pub fingerprint: String,
    pub control: Control,
    pub tape: Tape,
    /// The earlier stop, if the job continues a partly machined workpiece. In that case the machine must still have the
    /// same zero.
    pub restart: Option<PreviousStop>,
}

/// What is known about the stop that came before a restart.
#[derive(Debug, Clone)]
pub enum PreviousStop {
    /// The operator chose a line, and no stop of this program was recorded.
    Unrecorded,
    /// Only the line of the stop was recorded, as in format 1 of the resume file.
    LineOnly,
    /// The state of the machine was recorded too.
    Recorded(MachineSnapshot),
}

/// Whether a machine has been homed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Homed {
    Yes,
    No,
    /// Homing is enabled and the machine was not locked when ncport connected, so it was either homed or just unlocked.
    Unknown,
}

/// The offsets that a controller holds, in millimetres.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct StoredOffsets {
    /// The active work offset, such as `G54`.
    pub active: String,
    /// The tool length offset, as set by G43.1.
    pub tool_length: f64,
    /// The height from which grblHAL measures tool lengths. The controller loses this value when it is switched off.
    pub length_reference: Option<f64>,
    /// X, Y and Z of each work offset and of G28, G30 and G92, keyed by G-code.
    pub table: BTreeMap<String, [f64; 3]>,
}

impl StoredOffsets {
    /// Returns the offset with a name such as `G54`, or zeros if the controller has not reported that offset.
    pub fn get(&self, name: &str) -> [f64; 3] {
        self.table.get(name).copied().unwrap_or_default()
    }

    pub fn g92_shift(&self) -> [f64; 3] {
        self.get("G92")
    }

    /// Returns the work origin in machine coordinates: the active work offset, plus G92 and the tool length offset.
    pub fn work_origin(&self) -> [f64; 3] {
        let mut origin = [X, Y, Z].map(|axis| self.get(&self.active)[axis] + self.g92_shift()[axis]);
        origin[Z] += self.tool_length;
        origin
    }
}

/// The state of the machine while a job was running, or just after the job stopped.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct MachineSnapshot {
    /// The position in machine coordinates, or `None` if the controller has lost its position since.
    pub position: Option<[f64; 3]>,
    pub homed: Homed,
    pub offsets: StoredOffsets,
}

/// Everything that is needed to resume a job if it stops now.
#[derive(Debug, Clone, PartialEq)]
pub struct StopRecord {
    /// The [`fingerprint`] of the program.
    pub fingerprint: String,
    /// The line that the machine is executing or at which it stopped, or `None` if the job has finished.
    pub line: Option<u32>,
    pub snapshot: MachineSnapshot,
}
