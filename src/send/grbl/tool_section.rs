//! The facts that a job check collects about each part of a job that runs with one tool.

use super::entry::EntryConditions;
use super::model::WORK_OFFSETS;
use crate::toolpath::{Action, Axes, Position, ToolLengthOffset, ToolSize};

/// The part of a job from its start, or from a tool change, up to the next tool change.
#[derive(Debug, Clone, Default)]
pub struct ToolSection {
    /// The index of the section's first line among the lines that are sent. That line is the tool change, if there is
    /// one.
    pub start_index: usize,
    /// The axes that the job has moved before this section.
    pub axes_moved_before: Axes,
    /// Whether the last move before the tool change was a cut that ended below Z0.
    pub starts_in_cut: bool,
    pub entry: EntryConditions,
    /// The work offsets that the section moves in, in the order of their first use.
    pub work_offsets: Vec<&'static str>,
    /// The tool length offset that the section sets with G43.1 or G49 before its first cut, in millimetres.
    pub programmed_tool_length: Option<f64>,
    /// Whether a cutting move has been recorded so far.
    pub has_cut: bool,
    pub spindle: SectionSpindleUse,
}

/// How a section uses the spindle.
#[derive(Debug, Clone, Default)]
pub struct SectionSpindleUse {
    /// Whether the spindle was running until the line directly before the tool change stopped it.
    pub is_stopped_just_before: bool,
    /// Whether a start of the spindle has been recorded so far.
    pub is_started: bool,
    /// Whether the section cuts below Z0 before it starts the spindle.
    pub cuts_before_start: bool,
}

impl ToolSection {
    /// Records an action of this section. `end` is the machine position after the action, and `work_offset_number` is
    /// that of the active work offset, with 1 for G54.
    pub fn record(&mut self, action: &Action, end: &Position, work_offset_number: u32) {
        self.entry.record(action, end);
        match action {
            Action::Move(_) | Action::Hole(_) | Action::SetPosition { .. } => {
                self.record_work_offset(work_offset_number)
            }
            Action::ToolLength(None) if !self.has_cut => self.programmed_tool_length = Some(0.0),
            Action::ToolLength(Some(ToolLengthOffset { size: ToolSize::Direct(length), .. })) if !self.has_cut => {
                self.programmed_tool_length = Some(*length)
            }
            Action::Spindle(spindle) if spindle.is_running() => self.spindle.is_started = true,
            _ => {}
        }
    }

    fn record_work_offset(&mut self, number: u32) {
        if let Some(index) = (number as usize).checked_sub(1)
            && let Some(name) = WORK_OFFSETS.get(index)
            && !self.work_offsets.contains(name)
        {
            self.work_offsets.push(name);
        }
    }
}
