//! Finds, enters and leaves subprograms and macros.

use super::call_stack::{Call, CallFrame, CallKind, ModalCall, ModalCallTrigger};
use super::state::Sequencer;
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, error, format_number, warning};
use crate::machine::ProgramName;

const MAX_REPEATS: f64 = 99_999_999.0;
/// ncport's own limit on nested calls, which applies even if the dialect allows more.
const MAX_CALL_DEPTH: usize = 100;

/// The result of entering a call.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CallEntry {
    Entered,
    /// The call has a repeat count of 0, so nothing runs.
    Skipped,
}

/// A call that has run for the last time.
pub struct FinishedCall {
    pub kind: CallKind,
    /// The error if `M99 P` named a block that the caller does not have. The caller then continues after the call.
    pub return_error: Option<Box<Diagnostic>>,
}

/// Checks the repeat count of a call. A call with no L word runs once.
fn repeat_count(l_value: Option<f64>) -> Result<u32, Box<Diagnostic>> {
    let repeats = l_value.unwrap_or(1.0);
    if !(0.0..=MAX_REPEATS).contains(&repeats) {
        return Err(error(
            DiagnosticCode::BadWord,
            format!("{} is not a valid count of repeats", format_number(repeats)),
        ));
    }
    Ok(repeats as u32)
}

impl Sequencer<'_> {
    /// The number of calls that are running. It is 0 in the main program.
    #[inline]
    pub fn call_depth(&self) -> usize {
        self.stack.depth()
    }

    /// The locations of the calling blocks, innermost first.
    pub fn callers(&self) -> Vec<SourceLocation> {
        self.stack.callers()
    }

    /// Whether a macro that the machine file assigns to a code is running.
    pub fn is_in_code_macro(&self) -> bool {
        self.stack.is_in_code_macro()
    }

    pub fn has_modal_call(&self) -> bool {
        !self.stack.modal_calls.is_empty()
    }

    /// The modal call that the current block triggers, if any.
    #[inline]
    pub fn applicable_modal_call(&self) -> Option<ModalCall> {
        self.stack.applicable_modal_call()
    }

    /// Finds a subprogram or a macro, opening its file if necessary.
    pub fn find_call(&mut self, name: &ProgramName, repeats: Option<f64>) -> Result<Call, Box<Diagnostic>> {
        let repeats = repeat_count(repeats)?;
        let start = self.sources.find(name, self.current.location.file, &self.dialect.syntax)?;
        Ok(Call { start, repeats })
    }

    /// Finds the subprogram of M97, which starts at a numbered block of the running program.
    pub fn find_local_call(&self, block_number: u32, repeats: Option<f64>) -> Result<Call, Box<Diagnostic>> {
        let repeats = repeat_count(repeats)?;
        let start = self.find_numbered_block(f64::from(block_number), self.current)?;
        Ok(Call { start, repeats })
    }

    /// Warns of a call to an embedded subprogram that is further down the file. A control with embedded subprograms
    /// saves each one as a file when it reads past it, so it cannot call one that it has not reached.
    pub fn diagnose_forward_call(&self, call: &Call) -> Option<Box<Diagnostic>> {
        let position_in_main = self.stack.frames.first().map_or(self.current, |outermost| outermost.caller);
        let is_further_down =
            call.start.location.file == position_in_main.location.file && call.start > position_in_main;
        if !is_further_down || !self.dialect.rules.calls.embedded_subprograms {
            return None;
        }
        let message = "the called program is further down the file, where the control has not read yet";
        let hint = "give it a file of its own, or put it above its first call with a number from 9100 to 9999";
        Some(warning(DiagnosticCode::MissingProgram, message).hint(hint))
    }

    /// Activates a modal call, and returns its index.
    pub fn begin_modal_call(&mut self, call: Call, trigger: ModalCallTrigger) -> Result<usize, Box<Diagnostic>> {
        let index = self.stack.modal_calls.len();
        if index >= self.dialect.rules.calls.macro_depth {
            return Err(error(DiagnosticCode::TooDeep, "too many modal calls are active").hint("cancel one with G67"));
        }
        self.stack.modal_calls.push(ModalCall { index, call, trigger });
        Ok(index)
    }

    /// Cancels the newest modal call, and returns it. Returns `None` if none is active.
    pub fn cancel_modal_call(&mut self) -> Option<ModalCall> {
        self.stack.modal_calls.pop()
    }

    /// Starts a call. `skip_switch` is the switch that would have skipped the calling block.
    pub fn enter_call(
        &mut self,
        call: Call,
        kind: CallKind,
        skip_switch: Option<u8>,
    ) -> Result<CallEntry, Box<Diagnostic>> {
        if let Some(limit) = self.exceeded_depth_limit(kind) {
            let message = format!("calls are nested more than {limit} deep");
            return Err(error(DiagnosticCode::TooDeep, message).hint("look for a program that calls itself"));
        }
        if call.repeats == 0 {
            return Ok(CallEntry::Skipped);
        }
        self.history.first_jump.get_or_insert(self.current.location);
        self.stack.frames.push(CallFrame { call, kind, caller: self.current, return_to: self.next, skip_switch });
        self.start_pass(call);
        Ok(CallEntry::Entered)
    }

    /// The limit on nesting that one more call of this kind would exceed, if there is one.
    fn exceeded_depth_limit(&self, kind: CallKind) -> Option<usize> {
        let rules = &self.dialect.rules.calls;
        let total_depth = self.call_depth();
        let subprogram_depth = self.stack.frames.iter().filter(|frame| frame.kind == CallKind::Subprogram).count();
        let macro_depth = total_depth - subprogram_depth;

        let is_subprogram = kind == CallKind::Subprogram;
        if !is_subprogram && macro_depth >= rules.macro_depth {
            return Some(rules.macro_depth);
        }
        let exceeds_call_depth = if rules.calls_share_depth {
            total_depth >= rules.call_depth
        } else {
            is_subprogram && subprogram_depth >= rules.call_depth
        };
        if exceeds_call_depth {
            return Some(rules.call_depth);
        }
        if total_depth >= MAX_CALL_DEPTH { Some(MAX_CALL_DEPTH) } else { None }
    }

    /// Goes to the start of the innermost call's program, and forgets the loops of any earlier pass through it.
    fn start_pass(&mut self, call: Call) {
        let depth = self.call_depth();
        self.loops.changes_at_last_jump.retain(|key, _| key.call_depth < depth);
        self.next = call.start;
        self.phase.has_begun = false;
    }

    /// Ends one pass of the innermost call. Returns `None` if the call repeats, and so has started again.
    ///
    /// With `return_block`, as in `M99 P100`, the caller continues at the block of that number.
    pub fn leave_call(&mut self, return_block: Option<u32>) -> Option<FinishedCall> {
        self.work.spend(1);
        let frame = self.stack.frames.last_mut()?;
        if frame.call.repeats > 1 {
            frame.call.repeats -= 1;
            let call = frame.call;
            self.start_pass(call);
            return None;
        }

        let frame = self.stack.frames.pop()?;
        self.next = frame.return_to;
        self.phase.has_begun = true;
        let mut return_error = None;
        if let Some(number) = return_block {
            match self.find_numbered_block(f64::from(number), frame.caller) {
                Ok(block) => self.next = block,
                Err(diagnostic) => return_error = Some(diagnostic),
            }
        }
        Some(FinishedCall { kind: frame.kind, return_error })
    }
}
