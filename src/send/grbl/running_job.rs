//! The progress of the job that a Grbl session is running, including any tool change that is under way.
//!
//! The job's *tape* is the list of lines that are sent, and a *section* is the part of the job that uses one tool.

use std::sync::Arc;

use super::job_path::JobPath;
use super::model::MachineModel;
use super::tool_section::ToolSection;
use crate::send::job::{GrblJob, StoredOffsets};
use crate::send::tape::TapeLine;

/// The stages of a tool change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ToolChangeStage {
    /// The controller is executing M6, possibly with an automatic changer or a macro.
    RunningM6,
    /// The operator is changing the tool, and may jog, zero and probe.
    Manual {
        /// Whether a probe has failed, in which case the job cannot continue until Z has been set.
        has_probe_failed: bool,
    },
    /// grblHAL is leading the operator through the change, and will return the tool to the job by itself.
    LedByController,
    /// ncport is moving the new tool back to the job.
    Returning,
}

/// A tool change that is under way.
pub(super) struct ActiveToolChange {
    /// The number of the new tool.
    pub tool: u32,
    pub stage: ToolChangeStage,
    /// The state of the machine when the job came to rest for the change.
    pub model_before: MachineModel,
    /// The value of `ZeroTracker::epoch` at that time. That counter increases whenever machine zero might have moved.
    pub epoch_before: u32,
}

/// A job that has started, and has not yet finished or been stopped.
pub(super) struct RunningJob {
    pub job: Arc<GrblJob>,
    pub path: JobPath,
    pub sections: Vec<ToolSection>,
    /// The controller's offsets when the job started.
    pub initial_offsets: StoredOffsets,
    /// The estimated run time of the whole job.
    pub total_seconds: f64,
    /// The number of the tape's lines that have been sent. After the last line, ncport sends a G4 to wait for the
    /// motion to finish, and that counts as one more line.
    pub sent_count: usize,
    /// The number of the tape's lines that the controller has acknowledged. During a tool change, this is the index of
    /// the tool change line.
    pub acknowledged_count: usize,
    /// The instruction for the operator, while the job waits at a pause or a tool change.
    pub prompt: Option<String>,
    /// Whether sending has paused so that the machine comes to rest, for a tool change or at the end of the job.
    pub is_draining: bool,
    pub tool_change: Option<ActiveToolChange>,
}

impl RunningJob {
    /// Converts an index in the tape to a line number in the user's file. An index past the end gives the last line.
    fn source_line_at(&self, index: usize) -> u32 {
        let lines = &self.job.tape.lines;
        lines.get(index).or(lines.last()).map_or(0, |line| line.source_line)
    }

    /// Returns the number, in the user's file, of the line that the machine is executing.
    pub fn current_source_line(&self) -> u32 {
        self.source_line_at(self.path.current_line_index(self.acknowledged_count))
    }

    /// Returns the number, in the user's file, of the first line that the controller has not acknowledged.
    pub fn unacknowledged_source_line(&self) -> u32 {
        self.source_line_at(self.acknowledged_count)
    }

    /// Returns the oldest line that has been sent but not acknowledged.
    pub fn oldest_unacknowledged_line(&self) -> Option<&TapeLine> {
        if self.acknowledged_count >= self.sent_count {
            return None;
        }
        self.job.tape.lines.get(self.acknowledged_count)
    }

    /// Returns the section that begins with the tool change at which the job is waiting.
    pub fn new_tool_section(&self) -> Option<&ToolSection> {
        self.sections.iter().rfind(|section| section.start_index == self.acknowledged_count)
    }

    /// Updates the job's progress from the position that the controller last reported.
    pub fn locate_tool(&mut self, model: &MachineModel) {
        self.path.locate_tool(model.work_position(), self.acknowledged_count, model.firmware.planner_size());
    }

    /// Estimates the remaining run time at the given feed override.
    pub fn seconds_left(&self, feed_percent: f64) -> f64 {
        self.total_seconds * self.path.fraction_left() * 100.0 / feed_percent.max(1.0)
    }
}
