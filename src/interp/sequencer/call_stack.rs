//! The calls that are running, and the modal calls (G66) that are active.

use super::cursor::Cursor;
use crate::diagnostic::SourceLocation;

/// What made a call.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CallKind {
    /// M98 or M97. The subprogram shares its caller's local variables.
    Subprogram,
    /// G65, or LinuxCNC's `call`.
    Macro,
    /// The modal call at this index of `CallStack::modal_calls`.
    Modal(usize),
    /// A G, M or T code to which the machine file assigns a macro.
    /// With `changes_tool`, the macro replaces M06, and the tool counts as changed when it returns.
    Code { changes_tool: bool },
}

/// A program that has been found, and the number of times to run it.
#[derive(Debug, Clone, Copy)]
pub struct Call {
    pub(super) start: Cursor,
    pub(super) repeats: u32,
}

/// A call that is running.
#[derive(Debug)]
pub struct CallFrame {
    /// The called program. Its `repeats` counts down, and includes the pass that is running.
    pub call: Call,
    pub kind: CallKind,
    /// The block that made the call.
    pub caller: Cursor,
    /// The block at which to continue after the call.
    pub return_to: Cursor,
    /// The block skip switch that would have skipped the call.
    pub skip_switch: Option<u8>,
}

/// When a modal call runs its macro.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ModalCallTrigger {
    /// G66 calls the macro after each move.
    AfterEachMove,
    /// G66.1 calls the macro in place of each block, with the block's words as arguments.
    EveryBlock,
}

#[derive(Debug, Clone, Copy)]
pub struct ModalCall {
    /// The call's index in `CallStack::modal_calls`.
    pub index: usize,
    pub call: Call,
    pub trigger: ModalCallTrigger,
}

#[derive(Debug, Default)]
pub struct CallStack {
    /// The calls that are running, outermost first.
    pub frames: Vec<CallFrame>,
    /// The modal calls that are active, oldest first. G67 cancels the newest.
    pub modal_calls: Vec<ModalCall>,
}

impl CallStack {
    #[inline]
    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    /// The locations of the calling blocks, innermost first.
    pub fn callers(&self) -> Vec<SourceLocation> {
        self.frames.iter().rev().map(|frame| frame.caller.location).collect()
    }

    /// Whether a macro that the machine file assigns to a code is running.
    pub fn is_in_code_macro(&self) -> bool {
        self.frames.iter().any(|frame| matches!(frame.kind, CallKind::Code { .. }))
    }

    /// The modal call that the current block triggers. That is the newest one, except that inside the macro of a
    /// modal call, only older ones apply.
    #[inline]
    pub fn applicable_modal_call(&self) -> Option<ModalCall> {
        if self.modal_calls.is_empty() {
            return None;
        }
        let mut applicable_count = self.modal_calls.len();
        for frame in self.frames.iter().rev() {
            if let CallKind::Modal(running_index) = frame.kind {
                applicable_count = applicable_count.min(running_index);
                break;
            }
        }
        self.modal_calls.get(applicable_count.checked_sub(1)?).copied()
    }
}
