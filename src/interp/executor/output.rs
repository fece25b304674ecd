//! The steps that are ready, those that wait behind a corner, and the messages.

use std::collections::VecDeque;

use super::corners::Corners;
use crate::diagnostic::{Changes, Diagnostic};
use crate::toolpath::{Action, BlockOrigin, Step};

#[derive(Debug, Clone, Default)]
pub struct Log {
    pub faults: Vec<Box<Diagnostic>>,
    pub changes: Changes,
    /// How many moves the block's cycles come to.
    pub work: f64,
    /// A cut with no feed has been queried.
    pub said_no_feed: bool,
}

impl Log {
    #[inline]
    pub fn is_quiet(&self) -> bool {
        self.faults.is_empty() && self.work == 0.0
    }
}

#[derive(Clone, Default)]
pub struct Output {
    /// That of the running block.
    pub tag: BlockOrigin,
    pub steps: VecDeque<Step>,
    pub(super) corners: Corners,
}

impl Output {
    pub fn is_idle(&self) -> bool {
        self.steps.is_empty() && self.corners.is_idle()
    }

    #[inline]
    pub(super) fn emit(&mut self, action: Action, log: &mut Log) {
        let step = self.tag.step(action);
        if self.corners.is_idle() {
            self.steps.push_back(step);
        } else {
            log.faults.extend(self.corners.hold(step, &mut self.steps).err());
        }
    }
}
