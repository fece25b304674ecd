//! How far a job has come.

use std::sync::Arc;

use super::known::Known;
use super::route::Route;
use crate::send::command::Job;
use crate::send::tape::Line;

pub(super) struct Run {
    pub job: Arc<Job>,
    pub route: Route,
    pub seconds: f64,
    /// How many lines of the tape have been sent, and answered.
    pub next: usize,
    pub answered: usize,
    pub prompt: Option<String>,
    /// The line after which the machine is to come to rest has been sent.
    pub is_settling: bool,
    /// How the machine stood when it was left to the operator for a tool change.
    pub left: Option<Known>,
}

impl Run {
    pub fn source_of(&self, index: usize) -> u32 {
        let lines = &self.job.tape.lines;
        // A restart's preamble stands for the line that it leads to.
        lines
            .iter()
            .skip(index.min(lines.len().saturating_sub(1)))
            .map(|line| line.source)
            .find(|source| *source > 0)
            .unwrap_or(0)
    }

    /// The line of the user's file that the tool is on.
    pub fn line(&self) -> u32 {
        self.source_of(self.route.line(self.answered))
    }

    pub fn unanswered_line(&self) -> u32 {
        self.source_of(self.answered)
    }

    pub fn oldest(&self) -> Option<&Line> {
        self.job.tape.lines.get(self.answered).filter(|_| self.answered < self.next)
    }
}
