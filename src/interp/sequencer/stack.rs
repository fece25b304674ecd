//! The calls that are running, and the modal calls that are in force.

use super::cursor::Cursor;
use crate::diagnostic::SourceLocation;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CallKind {
    Subprogram,
    Macro,
    /// The modal call of this rank.
    Modal(usize),
    /// Called by a G, M or T code. It may stand for the tool change itself.
    Code {
        changes_tool: bool,
    },
}

#[derive(Debug, Clone, Copy)]
pub struct Call {
    pub(super) start: Cursor,
    pub(super) repeats: u32,
}

#[derive(Debug)]
pub struct Frame {
    pub call: Call,
    pub kind: CallKind,
    pub caller: Cursor,
    pub back: Cursor,
    /// The switch that would have skipped the call.
    pub skip: Option<u8>,
}

#[derive(Debug, Default)]
pub struct Stack {
    pub frames: Vec<Frame>,
    /// The modal calls, each with whether it takes every block.
    pub modal: Vec<(Call, bool)>,
}

impl Stack {
    #[inline]
    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    pub fn callers(&self) -> Vec<SourceLocation> {
        self.frames.iter().rev().map(|frame| frame.caller.location).collect()
    }

    pub fn in_code_macro(&self) -> bool {
        self.frames.iter().any(|frame| matches!(frame.kind, CallKind::Code { .. }))
    }

    /// The rank of the modal call that is due. Inside one, only the earlier ones are.
    #[inline]
    pub fn due(&self) -> Option<usize> {
        if self.modal.is_empty() {
            return None;
        }
        let rank = |frame: &Frame| if let CallKind::Modal(rank) = frame.kind { Some(rank) } else { None };
        let running = self.frames.iter().rev().find_map(rank);
        running.unwrap_or(usize::MAX).min(self.modal.len()).checked_sub(1)
    }
}
