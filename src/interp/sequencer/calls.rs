//! Subprograms and macros: finding, entering and leaving them.

use super::stack::{Call, CallKind, Frame};
use super::state::Sequencer;
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, error, format_number, warning};
use crate::machine::ProgramName;

const MOST_REPEATS: f64 = 99_999_999.0;
/// Whatever a dialect says.
const DEEPEST: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Entered {
    Yes,
    /// It is to run no times.
    No,
}

fn count_of(repeats: f64) -> Result<u32, Box<Diagnostic>> {
    let wrong = || error(DiagnosticCode::BadWord, format!("{} is no count of repeats", format_number(repeats)));
    (0.0..=MOST_REPEATS).contains(&repeats).then_some(repeats as u32).ok_or_else(wrong)
}

impl Sequencer<'_> {
    #[inline]
    pub fn depth(&self) -> usize {
        self.stack.depth()
    }

    pub fn callers(&self) -> Vec<SourceLocation> {
        self.stack.callers()
    }

    pub fn in_code_macro(&self) -> bool {
        self.stack.in_code_macro()
    }

    pub fn has_modal_call(&self) -> bool {
        !self.stack.modal.is_empty()
    }

    /// The modal call that is due: its rank, itself, and whether it takes every block.
    #[inline]
    pub fn due_call(&self) -> Option<(usize, Call, bool)> {
        let rank = self.stack.due()?;
        self.stack.modal.get(rank).map(|&(call, every_block)| (rank, call, every_block))
    }

    pub fn find_call(&mut self, name: &ProgramName, repeats: f64) -> Result<Call, Box<Diagnostic>> {
        let repeats = count_of(repeats)?;
        Ok(Call { start: self.sources.find(name, self.here.location.file, &self.dialect.syntax)?, repeats })
    }

    /// The call of a block of the running program.
    pub fn find_local_call(&self, number: u32, repeats: f64) -> Result<Call, Box<Diagnostic>> {
        Ok(Call { repeats: count_of(repeats)?, start: self.label(f64::from(number), self.here)? })
    }

    /// A control that saves an embedded program as a file when it reads past it cannot call one that stands further on.
    pub fn query_order(&self, call: &Call) -> Option<Box<Diagnostic>> {
        let reached = self.stack.frames.first().map_or(self.here, |outermost| outermost.caller);
        let is_ahead = call.start.location.file == reached.location.file && call.start > reached;
        (is_ahead && self.dialect.rules.calls.embedded_subprograms).then(|| {
            warning(
                DiagnosticCode::MissingProgram,
                "the called program stands further on, where the control has not read yet",
            )
            .hint("give it a file of its own, or put it above its first call with a number from 9100 to 9999")
        })
    }

    /// Puts a modal call in force, and gives its rank.
    pub fn begin_modal_call(&mut self, call: Call, every_block: bool) -> Result<usize, Box<Diagnostic>> {
        if self.stack.modal.len() >= self.dialect.rules.calls.macro_depth {
            return Err(error(DiagnosticCode::TooDeep, "too many modal calls are in force").hint("cancel one with G67"));
        }
        self.stack.modal.push((call, every_block));
        Ok(self.stack.modal.len() - 1)
    }

    /// Says whether there was one.
    pub fn cancel_modal_call(&mut self) -> bool {
        self.stack.modal.pop().is_some()
    }

    fn check_depth(&self, kind: CallKind) -> Result<(), Box<Diagnostic>> {
        let rules = &self.dialect.rules.calls;
        let subprograms = self.stack.frames.iter().filter(|frame| frame.kind == CallKind::Subprogram).count();
        let calls = if rules.calls_share_depth { self.depth() } else { subprograms };
        let limit = match kind {
            CallKind::Subprogram => (calls >= rules.call_depth).then_some(rules.call_depth),
            _ if self.depth() - subprograms >= rules.macro_depth => Some(rules.macro_depth),
            _ => (rules.calls_share_depth && calls >= rules.call_depth).then_some(rules.call_depth),
        };
        match limit.or((self.depth() >= DEEPEST).then_some(DEEPEST)) {
            Some(limit) => Err(error(DiagnosticCode::TooDeep, format!("calls are nested more than {limit} deep"))
                .hint("look for a program that calls itself")),
            None => Ok(()),
        }
    }

    /// `skip` is the switch that would have skipped the calling block.
    pub fn enter(&mut self, call: Call, kind: CallKind, skip: Option<u8>) -> Result<Entered, Box<Diagnostic>> {
        self.check_depth(kind)?;
        if call.repeats == 0 {
            return Ok(Entered::No);
        }
        self.first_jump.get_or_insert(self.here.location);
        self.stack.frames.push(Frame { call, kind, caller: self.here, back: self.next, skip });
        self.start(call);
        Ok(Entered::Yes)
    }

    fn start(&mut self, call: Call) {
        let depth = self.depth();
        self.loops.jumps_back.retain(|(_, within), _| *within < depth);
        self.next = call.start;
        self.begun = false;
    }

    /// Ends one run of the innermost call, and gives its kind if that was its last.
    /// With a block's number, the caller goes on from there.
    pub fn leave(&mut self, number: Option<u32>) -> Option<(CallKind, Result<(), Box<Diagnostic>>)> {
        self.spend(1);
        let frame = self.stack.frames.last_mut()?;
        if frame.call.repeats > 1 {
            frame.call.repeats -= 1;
            let call = frame.call;
            self.start(call);
            return None;
        }
        let frame = self.stack.frames.pop()?;
        self.next = frame.back;
        self.begun = true;
        let found = number.map_or(Ok(frame.back), |number| self.label(f64::from(number), frame.caller));
        Some((frame.kind, found.map(|next| self.next = next)))
    }
}
