//! Tracks the events that decide whether the work zero can still be trusted.
//!
//! A work offset is measured from machine zero. On a machine that is not homed, machine zero is wherever the tool was
//! when the controller started, so after a reboot the same offset refers to a different point on the table. An *epoch*
//! is a period in which machine zero is known not to have moved.

use std::collections::BTreeMap;

use super::model::{MachineModel, WORK_OFFSETS};
use crate::send::job::{GrblJob, MachineSnapshot, StoredOffsets};
use crate::toolpath::{Axes, Z};

/// Two reported lengths that differ by less than this many millimetres count as equal.
const TOLERANCE: f64 = 0.005;

pub fn is_same_length(first: f64, second: f64) -> bool {
    (first - second).abs() < TOLERANCE
}

/// The job that this session started most recently.
pub struct LastJob {
    pub fingerprint: String,
    pub snapshot: MachineSnapshot,
    /// The epoch in which the job last ran.
    epoch: u32,
}

/// The history of the machine zero and the work zero during one session.
#[derive(Default)]
pub struct ZeroTracker {
    /// The number of times that machine zero may have moved since the connection was opened.
    epoch: u32,
    /// The machine position when the session connected, before any command was carried out.
    pub initial_position: Option<[f64; 3]>,
    /// For each work offset, the axes that the operator has zeroed in this epoch and since a job last ran.
    zeroed_axes: BTreeMap<String, Axes>,
    last_job: Option<LastJob>,
}

impl ZeroTracker {
    pub fn epoch(&self) -> u32 {
        self.epoch
    }

    /// Returns whether machine zero may have moved since the connection was opened.
    pub fn has_epoch_changed(&self) -> bool {
        self.epoch > 0
    }

    pub fn last_job(&self) -> Option<&LastJob> {
        self.last_job.as_ref()
    }

    /// Returns whether this session has run a job, and machine zero has not moved since.
    pub fn is_last_job_in_current_epoch(&self) -> bool {
        self.last_job.as_ref().is_some_and(|last_job| last_job.epoch == self.epoch)
    }

    /// Returns the axes that the operator has zeroed in a work offset such as `G54`.
    pub fn zeroed_axes(&self, work_offset: &str) -> Axes {
        self.zeroed_axes.get(work_offset).copied().unwrap_or_default()
    }

    /// Returns whether the operator has zeroed, probed or typed a block, in this epoch and since a job last ran.
    pub fn may_have_been_zeroed(&self) -> bool {
        !self.zeroed_axes.is_empty()
    }

    /// Returns the work offsets in which the operator has set Z since a job last ran.
    pub fn work_offsets_with_new_z(&self) -> Vec<&str> {
        self.zeroed_axes.iter().filter(|(_, axes)| axes.has(Z)).map(|(name, _)| name.as_str()).collect()
    }

    /// Records that machine zero may have moved, because the controller has rebooted, lost steps or been homed.
    pub fn start_new_epoch(&mut self) {
        self.epoch += 1;
        self.zeroed_axes.clear();
        if let Some(last_job) = &mut self.last_job {
            last_job.snapshot.position = None;
        }
    }

    pub fn record_zeroed(&mut self, work_offset: &str, axes: Axes) {
        *self.zeroed_axes.entry(work_offset.to_owned()).or_default() |= axes;
    }

    /// Records each axis whose offset a typed block has changed as an axis that the operator has zeroed.
    pub fn record_offset_changes(&mut self, before: &StoredOffsets, after: &StoredOffsets) {
        let changed_axes = |name: &str| {
            Axes::matching(|axis| axis <= Z && !is_same_length(before.get(name)[axis], after.get(name)[axis]))
        };
        for name in WORK_OFFSETS {
            self.record_zeroed(name, changed_axes(name));
        }
        self.record_zeroed(&after.active, changed_axes("G92"));
        if !is_same_length(before.tool_length, after.tool_length) {
            self.record_zeroed(&after.active, Axes::of(Z));
        }
    }

    /// Records that a job starts, or continues after a tool change, with the current zero.
    pub fn record_job_running(&mut self, job: &GrblJob, model: &MachineModel) {
        let snapshot = MachineSnapshot {
            position: Some(model.machine_position),
            homed: model.homed(),
            offsets: model.offsets.clone(),
        };
        self.last_job = Some(LastJob { fingerprint: job.fingerprint.clone(), snapshot, epoch: self.epoch });
        self.zeroed_axes.clear();
    }

    /// Updates the position in the last job's snapshot, unless machine zero may have moved since that job ran.
    pub fn record_position(&mut self, machine_position: [f64; 3]) {
        if let Some(last_job) = &mut self.last_job
            && last_job.epoch == self.epoch
        {
            last_job.snapshot.position = Some(machine_position);
        }
    }

    /// Updates the offsets in the last job's snapshot after that job has ended, since a job can change the offsets.
    pub fn record_offsets(&mut self, offsets: &StoredOffsets) {
        if let Some(last_job) = &mut self.last_job
            && last_job.epoch == self.epoch
        {
            last_job.snapshot.offsets = offsets.clone();
        }
    }
}
