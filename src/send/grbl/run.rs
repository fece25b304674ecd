//! How far a job has come.

use std::sync::Arc;

use super::known::Known;
use super::route::Route;
use super::vetting::Section;
use crate::send::job::{GrblJob, StoredOffsets};
use crate::send::tape::TapeLine;

/// How far a tool change has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ChangeStage {
    /// M6 or a changer is at work.
    Starting,
    /// The operator has the machine. With `needs_z`, a probe has failed, and Z must be set before the job goes on.
    WithOperator {
        needs_z: bool,
    },
    /// grblHAL leads the operator through the change, and returns the tool itself.
    WithController,
    Leaving,
}

pub(super) struct ToolChange {
    pub tool: u32,
    pub stage: ChangeStage,
    /// How the machine stood when the job came to rest for it.
    pub before: Known,
    /// The count of machine coordinates then, as `ZeroTracker` numbers them.
    pub epoch: u32,
}

pub(super) struct Run {
    pub job: Arc<GrblJob>,
    pub route: Route,
    pub sections: Vec<Section>,
    /// The offsets as they were when it started.
    pub first_offsets: StoredOffsets,
    pub seconds: f64,
    /// How many lines of the tape have been sent, and answered.
    pub next: usize,
    pub answered: usize,
    pub prompt: Option<String>,
    /// The line after which the machine is to come to rest has been sent.
    pub is_settling: bool,
    pub change: Option<ToolChange>,
}

impl Run {
    pub fn source_of(&self, index: usize) -> u32 {
        let lines = &self.job.tape.lines;
        lines.get(index).or(lines.last()).map_or(0, |line| line.source)
    }

    /// The line of the user's file that the tool is on.
    pub fn line(&self) -> u32 {
        self.source_of(self.route.line(self.answered))
    }

    pub fn unanswered_line(&self) -> u32 {
        self.source_of(self.answered)
    }

    pub fn oldest(&self) -> Option<&TapeLine> {
        self.job.tape.lines.get(self.answered).filter(|_| self.answered < self.next)
    }

    /// The part of the job that begins with the tool change at which it stands.
    pub fn coming_section(&self) -> Option<&Section> {
        self.sections.iter().rfind(|section| section.start == self.answered)
    }

    pub fn change_stage(&self) -> Option<ChangeStage> {
        self.change.as_ref().map(|change| change.stage)
    }
}
