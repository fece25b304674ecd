//! Calls subprograms and macros, and returns from them.
//!
//! A call involves all three parts of the interpreter: the sequencer moves to the program, the evaluator gives it
//! local variables, and the executor is told that a call has started.

use super::evaluator::{MacroValue, VariableKey, VariableScope, locals_from_arguments};
use super::interpreter::Interpreter;
use super::sequencer::{Call, CallEntry, CallKind, ModalCallTrigger};
use crate::block::{Block, ControlTransfer, MacroCall, MacroTrigger};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error};
use crate::dialect::{Code, G, Group, M, Role};
use crate::gcode::{Expression, RawBlock};
use crate::machine::ProgramName;
use crate::toolpath::{Stop, VariableId};

/// On some controls, `M98 P41005` runs O1005 four times. Dividing P by this separates the count from the program
/// number.
const PACKED_PROGRAM_NUMBER_LIMIT: u32 = 10_000;
/// The call of a macro that replaces M06.
const TOOL_CHANGE_CALL: CallKind = CallKind::Code { changes_tool: true };

impl Interpreter<'_> {
    /// Runs the block's G67, and then its call, return or program end.
    pub(super) fn run_control_transfer(&mut self, block: &Block, raw: &RawBlock) -> Result<(), Box<Diagnostic>> {
        if block.g_meaning(Group::Call) == Some(G::CancelCall) {
            self.cancel_modal_call();
        }
        let Some(transfer) = &block.transfer else { return Ok(()) };
        match transfer {
            ControlTransfer::End => self.run_program_end(Stop::End),
            ControlTransfer::Repeat => self.run_program_end(Stop::Repeat),
            ControlTransfer::Subprogram(code) => self.call_subprogram(*code, block, raw),
            ControlTransfer::Macro(call) => self.call_macro(call, block, raw),
            ControlTransfer::Return => {
                let return_block = block.get_integer(Role::ReturnBlock);
                if self.sequencer.call_depth() > 0 {
                    self.return_from_call(return_block)
                } else if let Some(block_number) = return_block {
                    self.jump_within_main_program(block_number)
                } else {
                    self.return_from_main_program()
                }
            }
        }
    }

    /// Runs G67.
    fn cancel_modal_call(&mut self) {
        self.evaluator.modal_call_locals.pop();
        if self.sequencer.cancel_modal_call().is_none() {
            self.report_if_some(self.dialect.rules.calls.unpaired_cancel_call.diagnose(|| {
                error(DiagnosticCode::Unmatched, "there is no modal call to cancel").hint("G67 must follow a G66")
            }));
        }
    }

    /// Runs M98, or M97, which calls a numbered block of the same program.
    fn call_subprogram(&mut self, code: Code, block: &Block, raw: &RawBlock) -> Result<(), Box<Diagnostic>> {
        let p_number = block.get_integer(Role::Program);
        let mut repeats = block.get(Role::CallRepeats);
        let is_local_call = self.dialect.m.get(code).is_some_and(|meaning| meaning.kind == M::LocalCall);
        if is_local_call && let Some(block_number) = p_number {
            let call = self.sequencer.find_local_call(block_number, repeats)?;
            self.executor.output.log.constructs.has_local_calls = true;
            self.executor.note_change(Change::LocalCallsInlined);
            return self.enter_call(call, CallKind::Subprogram, None);
        }

        let name = if let Some(file_name) = &raw.quoted_text {
            ProgramName::File(file_name.clone())
        } else if let Some(mut number) = p_number {
            if self.dialect.rules.calls.repeat_count_precedes_number
                && repeats.is_none()
                && number >= PACKED_PROGRAM_NUMBER_LIMIT
            {
                repeats = Some(f64::from(number / PACKED_PROGRAM_NUMBER_LIMIT));
                number %= PACKED_PROGRAM_NUMBER_LIMIT;
            }
            ProgramName::Number(number)
        } else {
            return Err(error(DiagnosticCode::MissingWord, format!("{code} needs a program, as P")));
        };
        let call = self.find_call(&name, repeats)?;
        self.enter_call(call, CallKind::Subprogram, None)
    }

    fn call_macro(&mut self, macro_call: &MacroCall, block: &Block, raw: &RawBlock) -> Result<(), Box<Diagnostic>> {
        let locals = locals_from_arguments(&macro_call.arguments, self.dialect);
        match &macro_call.trigger {
            MacroTrigger::Code(code) => {
                let call = self.find_call(&called_macro_name(block, raw)?, block.get(Role::CallRepeats))?;
                match code {
                    G::MacroCall => self.enter_call(call, CallKind::Macro, Some(locals)),
                    G::EveryBlockCall => self.begin_modal_call(call, ModalCallTrigger::EveryBlock, locals),
                    _ => self.begin_modal_call(call, ModalCallTrigger::AfterEachMove, locals),
                }
            }
            MacroTrigger::EveryBlock => {
                let Some(modal_call) = self.sequencer.applicable_modal_call() else { return Ok(()) };
                self.enter_call(modal_call.call, CallKind::Modal(modal_call.index), Some(locals))
            }
            MacroTrigger::Machine { program, changes_tool, selects_tool } => {
                if *selects_tool {
                    self.pass_tool_to_macro(block);
                }
                let call = self.find_call(program, None)?;
                let changes_tool = *changes_tool && self.dialect.rules.calls.end_returns_from_code_macro;
                self.enter_call(call, CallKind::Code { changes_tool }, Some(locals))
            }
        }
    }

    /// Runs G66 or G66.1. G66.1 also calls the macro at once, and so does G66 on some controls.
    fn begin_modal_call(
        &mut self,
        call: Call,
        trigger: ModalCallTrigger,
        locals: VariableScope,
    ) -> Result<(), Box<Diagnostic>> {
        let index = self.sequencer.begin_modal_call(call, trigger)?;
        self.evaluator.modal_call_locals.push(locals.clone());
        if trigger == ModalCallTrigger::EveryBlock || self.dialect.rules.calls.modal_call_at_once {
            self.enter_call(call, CallKind::Modal(index), Some(locals))?;
        }
        Ok(())
    }

    /// Calls the macro of the active G66, after a block that has moved.
    pub(super) fn call_modal_macro_after_move(&mut self) -> Result<(), Box<Diagnostic>> {
        let Some(modal_call) = self.sequencer.applicable_modal_call() else { return Ok(()) };
        if self.has_ended || self.executor.is_in_profile() {
            return Ok(());
        }
        let locals = self.evaluator.modal_call_locals.get(modal_call.index).cloned();
        self.enter_call(modal_call.call, CallKind::Modal(modal_call.index), locals)
    }

    /// Selects the block's tool, and stores its number in the variables where a tool change macro expects it.
    fn pass_tool_to_macro(&mut self, block: &Block) {
        let tool = self.executor.select_tool_for_macro(block.get_integer(Role::Tool));
        for name in &self.dialect.rules.macros.tool_variables {
            if let Some(id) = VariableId::parse(name) {
                self.evaluator.store(VariableKey::Numbered(id), MacroValue::known(f64::from(tool)));
            }
        }
    }

    /// Runs LinuxCNC's `call`, whose arguments become #1, #2 and so on.
    pub(super) fn call_subroutine(&mut self, name: &str, arguments: &[Expression]) -> Result<(), Box<Diagnostic>> {
        let mut locals = VariableScope::default();
        for (number, argument) in (1..).zip(arguments) {
            let value = self.evaluation().evaluate(argument)?;
            locals.insert(VariableKey::Numbered(VariableId(number)), value);
        }
        let call = self.find_call(&ProgramName::File(name.to_owned()), None)?;
        self.enter_call(call, CallKind::Macro, Some(locals))
    }

    fn find_call(&mut self, name: &ProgramName, repeats: Option<f64>) -> Result<Call, Box<Diagnostic>> {
        let call = self.sequencer.find_call(name, repeats)?;
        self.report_if_some(self.sequencer.diagnose_forward_call(&call));
        Ok(call)
    }

    /// Starts a call. `locals` is `None` for a subprogram, which uses those of its caller.
    fn enter_call(&mut self, call: Call, kind: CallKind, locals: Option<VariableScope>) -> Result<(), Box<Diagnostic>> {
        if self.executor.is_in_profile() {
            return Err(error(DiagnosticCode::BadProfile, "a profile cannot call a subprogram"));
        }
        if self.executor.modal.is_compensating {
            self.report_if_some(self.dialect.rules.compensation.call_in_compensation.diagnose(|| {
                error(DiagnosticCode::Compensation, "a call is made while compensation is on")
                    .hint("this control's manual asks for G40 first")
            }));
        }
        if kind == TOOL_CHANGE_CALL {
            let location = self.executor.output.origin.location;
            self.executor.output.log.machine_specific.record_tool_change_macro(location);
            self.executor.note_change(Change::ToolChangeMacroInlined);
        }

        let skip_switch = self.executor.output.origin.skip_switch;
        if self.sequencer.enter_call(call, kind, skip_switch)? == CallEntry::Skipped {
            return Ok(());
        }
        self.executor.output.log.constructs.has_calls = true;
        self.executor.note_change(Change::CallsInlined);
        self.executor.enter_call();
        match locals {
            Some(mut locals) => {
                for (variable, value) in &mut locals {
                    value.number = self.edited_value(variable).unwrap_or(value.number);
                }
                self.evaluator.enter_macro(locals);
            }
            None => self.evaluator.enter_subprogram(),
        }
        Ok(())
    }

    /// Ends one pass of a subprogram or a macro.
    /// With `return_block`, as in `M99 P100`, the caller continues at the block of that number.
    pub(super) fn return_from_call(&mut self, return_block: Option<u32>) -> Result<(), Box<Diagnostic>> {
        self.executor.leave_call();
        let Some(finished) = self.sequencer.leave_call(return_block) else {
            // The call repeats, and keeps its locals.
            self.executor.enter_call();
            return Ok(());
        };
        if finished.kind == CallKind::Subprogram {
            self.evaluator.leave_subprogram();
        } else {
            let locals = self.evaluator.leave_macro();
            if let CallKind::Modal(index) = finished.kind
                && let Some(locals_for_next_call) = self.evaluator.modal_call_locals.get_mut(index)
            {
                *locals_for_next_call = locals;
            }
        }
        if finished.kind == TOOL_CHANGE_CALL {
            self.executor.change_tool();
        }
        match finished.return_error {
            Some(diagnostic) => Err(diagnostic),
            None => Ok(()),
        }
    }
}

/// The program that G65 or G66 calls: a file name in quotes, or else the number in P.
fn called_macro_name(block: &Block, raw: &RawBlock) -> Result<ProgramName, Box<Diagnostic>> {
    if let Some(file_name) = &raw.quoted_text {
        return Ok(ProgramName::File(file_name.clone()));
    }
    match block.get_integer(Role::Program) {
        Some(number) => Ok(ProgramName::Number(number)),
        None => Err(error(DiagnosticCode::MissingWord, "the call needs a program, as P")),
    }
}
