//! The steps that are ready, those that wait behind a corner, and the messages.

use std::collections::VecDeque;

use super::corners::Corners;
use crate::diagnostic::{Changes, Diagnostic};
use crate::toolpath::{Action, BlockOrigin, Step};

#[derive(Debug, Clone, Default)]
pub struct ExecutorLog {
    pub diagnostics: Vec<Box<Diagnostic>>,
    pub changes: Changes,
    /// How many moves the block's cycles come to.
    pub expanded_moves: f64,
    /// A cut with no feed has been queried.
    pub said_no_feed: bool,
}

impl ExecutorLog {
    #[inline]
    pub fn has_nothing_to_report(&self) -> bool {
        self.diagnostics.is_empty() && self.expanded_moves == 0.0
    }
}

#[derive(Clone, Default)]
pub struct ExecutorOutput {
    /// That of the running block.
    pub origin: BlockOrigin,
    pub steps: VecDeque<Step>,
    pub(super) corners: Corners,
}

impl ExecutorOutput {
    pub fn is_idle(&self) -> bool {
        self.steps.is_empty() && self.corners.is_idle()
    }

    #[inline]
    pub(super) fn emit(&mut self, action: Action, log: &mut ExecutorLog) {
        let step = self.origin.step(action);
        if self.corners.is_idle() {
            self.steps.push_back(step);
        } else {
            log.diagnostics.extend(self.corners.hold(step, &mut self.steps).err());
        }
    }
}
