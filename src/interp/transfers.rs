//! Statements, calls, returns and ends, which each concern more than one part of the interpreter.

use super::evaluator::{Evaluation, Scope, Target, Value};
use super::interpreter::Interpreter;
use super::reading::Workspace;
use super::sequencer::{Call, CallKind, Entered, Flow};
use super::system::View;
use crate::block::{Block, ControlTransfer, MacroCall, MacroTrigger};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error, note, warning};
use crate::dialect::{Code, G, Group, M, Role};
use crate::gcode::{Expression, RawBlock, Statement};
use crate::machine::ProgramName;
use crate::toolpath::{Action, Auxiliary, Stop, VariableId};

/// In `M98 P41005`, the last four digits are the program.
const PROGRAM_DIGITS: u32 = 10_000;

impl<'a> Interpreter<'a> {
    pub(super) fn report_any(&mut self, fault: Option<Box<Diagnostic>>) {
        if let Some(fault) = fault {
            self.report(fault);
        }
    }

    pub(super) fn run_statement(
        &mut self,
        statement: &Statement,
        workspace: &mut Workspace<'a>,
    ) -> Result<(), Box<Diagnostic>> {
        if !matches!(statement, Statement::TapeMark | Statement::ProgramNumber(_)) {
            self.executor.note_change(Change::StatementsEvaluated);
        }
        let system = View::new(&self.executor, &self.sequencer);
        let flow = match self.sequencer.steer(statement, &mut Evaluation { evaluator: &mut self.evaluator, system }) {
            Err(fault) if self.skip_switches_seen.any() && matches!(statement, Statement::Goto(_)) => {
                return self.unless_bar_loop(fault);
            }
            flow => flow?,
        };
        match flow {
            Flow::Next => {}
            Flow::Run(consequence) => self.run_consequence(consequence, workspace)?,
            Flow::Call { name, arguments } => self.call_by_name(name, arguments)?,
            Flow::Return(result) => {
                if let Some(result) = result {
                    let result = self.evaluation().evaluate(result)?;
                    self.evaluator.set(Target::Named("_value".into()), result);
                }
                let returned = Value::of(f64::from(u8::from(result.is_some())));
                self.evaluator.set(Target::Named("_value_returned".into()), returned);
                self.leave(None)?;
            }
            Flow::RanOut { closed } => self.run_out(closed),
            Flow::Print(text) => {
                self.report(note(
                    DiagnosticCode::NotExecuted,
                    "this writes to a port; ncport reports it and does not do it",
                ));
                let print = Auxiliary { code: text.to_owned(), ..Auxiliary::default() };
                self.executor.emit(Action::Auxiliary(Box::new(print)));
            }
            Flow::MainNumber(number) => self.executor.emit(Action::ProgramNumber(number)),
        }
        Ok(())
    }

    pub(super) fn transfer(&mut self, block: &Block, raw: &RawBlock) -> Result<(), Box<Diagnostic>> {
        if block.g_meaning(Group::Call) == Some(G::CancelCall) {
            self.evaluator.modal_locals.pop();
            if !self.sequencer.cancel_modal_call() {
                self.report_any(self.dialect.rules.calls.unpaired_cancel_call.diagnose(|| {
                    error(DiagnosticCode::Unmatched, "there is no modal call to cancel").hint("G67 must follow a G66")
                }));
            }
        }
        match &block.transfer {
            None => Ok(()),
            Some(ControlTransfer::End) => self.end(Stop::End),
            Some(ControlTransfer::Repeat) => self.end(Stop::Repeat),
            Some(ControlTransfer::Subprogram(code)) => self.call_subprogram(*code, block, raw),
            Some(ControlTransfer::Macro(call)) => self.call_macro(call, block, raw),
            Some(ControlTransfer::Return) if self.sequencer.depth() > 0 => {
                self.leave(block.get_integer(Role::ReturnBlock))
            }
            Some(ControlTransfer::Return) => match block.get_integer(Role::ReturnBlock) {
                Some(number) => {
                    let system = View::new(&self.executor, &self.sequencer);
                    let jumped =
                        self.sequencer.go_to(number, &mut Evaluation { evaluator: &mut self.evaluator, system });
                    jumped.or_else(|fault| self.unless_bar_loop(fault))
                }
                None => {
                    let modes = &self.executor.modes;
                    self.looks_like_subprogram =
                        !(modes.tools.is_tool_known || modes.spindle.has_stated_speed || self.skip_switches_seen.any());
                    self.end(if self.dialect.rules.calls.return_ends_main { Stop::End } else { Stop::Repeat })
                }
            },
        }
    }

    /// A main program that jumps back for ever is meant to, where it does so by M99 or has a skip switch to stop it.
    fn unless_bar_loop(&mut self, fault: Box<Diagnostic>) -> Result<(), Box<Diagnostic>> {
        if fault.kind == DiagnosticCode::EndlessLoop && self.sequencer.depth() == 0 {
            self.end(Stop::Loop)
        } else {
            Err(fault)
        }
    }

    fn find_call(&mut self, name: &ProgramName, repeats: Option<f64>) -> Result<Call, Box<Diagnostic>> {
        let call = self.sequencer.find_call(name, repeats.unwrap_or(1.0))?;
        self.report_any(self.sequencer.query_order(&call));
        Ok(call)
    }

    fn call_subprogram(&mut self, code: Code, block: &Block, raw: &RawBlock) -> Result<(), Box<Diagnostic>> {
        let mut repeats = block.get(Role::CallRepeats);
        let is_local = self.dialect.m.get(code).is_some_and(|meaning| meaning.kind == M::LocalCall);
        if let Some(number) = block.get_integer(Role::Program).filter(|_| is_local) {
            let call = self.sequencer.find_local_call(number, repeats.unwrap_or(1.0))?;
            self.executor.note_change(Change::LocalCallsInlined);
            return self.enter(call, CallKind::Subprogram, None);
        }
        let name = match (raw.quoted_text.clone(), block.get_integer(Role::Program)) {
            (Some(file), _) => ProgramName::File(file),
            (None, Some(packed @ PROGRAM_DIGITS..))
                if self.dialect.rules.calls.repeats_lead_number && repeats.is_none() =>
            {
                repeats = Some(f64::from(packed / PROGRAM_DIGITS));
                ProgramName::Number(packed % PROGRAM_DIGITS)
            }
            (None, Some(number)) => ProgramName::Number(number),
            (None, None) => return Err(error(DiagnosticCode::MissingWord, format!("{code} needs a program, as P"))),
        };
        let call = self.find_call(&name, repeats)?;
        self.enter(call, CallKind::Subprogram, None)
    }

    fn call_macro(&mut self, macro_call: &MacroCall, block: &Block, raw: &RawBlock) -> Result<(), Box<Diagnostic>> {
        let (rules, locals) = (&self.dialect.rules, self.evaluator.arguments(&macro_call.arguments));
        match &macro_call.trigger {
            MacroTrigger::Code(code) => {
                let name = raw
                    .quoted_text
                    .clone()
                    .map(ProgramName::File)
                    .or(block.get_integer(Role::Program).map(ProgramName::Number));
                let name = name.ok_or_else(|| error(DiagnosticCode::MissingWord, "the call needs a program, as P"))?;
                let call = self.find_call(&name, block.get(Role::CallRepeats))?;
                if *code == G::MacroCall {
                    return self.enter(call, CallKind::Macro, Some(locals));
                }
                let every_block = *code == G::EveryBlockCall;
                let rank = self.sequencer.begin_modal_call(call, every_block)?;
                self.evaluator.modal_locals.push(locals.clone());
                let at_once = every_block || rules.calls.modal_call_at_once;
                if at_once { self.enter(call, CallKind::Modal(rank), Some(locals)) } else { Ok(()) }
            }
            MacroTrigger::EveryBlock => match self.sequencer.due_call() {
                Some((rank, call, _)) => self.enter(call, CallKind::Modal(rank), Some(locals)),
                None => Ok(()),
            },
            MacroTrigger::Machine { program, changes_tool, selects_tool } => {
                if *selects_tool {
                    let tool = self.executor.select_tool_for_macro(block.get_integer(Role::Tool));
                    for id in rules.macros.tool_variables.iter().filter_map(|name| VariableId::parse(name)) {
                        self.evaluator.set(Target::Numbered(id), Value::of(f64::from(tool)));
                    }
                }
                let call = self.find_call(program, None)?;
                let changes_tool = *changes_tool && rules.calls.end_returns_from_code_macro;
                self.enter(call, CallKind::Code { changes_tool }, Some(locals))
            }
        }
    }

    /// LinuxCNC's `call`, whose arguments are #1 onwards.
    pub(super) fn call_by_name(&mut self, name: &str, arguments: &[Expression]) -> Result<(), Box<Diagnostic>> {
        let mut locals = Scope::default();
        for (number, argument) in (1..).zip(arguments) {
            locals.insert(Target::Numbered(VariableId(number)), self.evaluation().evaluate(argument)?);
        }
        let call = self.find_call(&ProgramName::File(name.to_owned()), None)?;
        self.enter(call, CallKind::Macro, Some(locals))
    }

    pub(super) fn call_after_move(&mut self) -> Result<(), Box<Diagnostic>> {
        match self.sequencer.due_call() {
            Some((rank, call, _)) if !self.ended && !self.executor.is_in_profile() => {
                self.enter(call, CallKind::Modal(rank), self.evaluator.modal_locals.get(rank).cloned())
            }
            _ => Ok(()),
        }
    }

    /// A subprogram has no locals of its own.
    fn enter(&mut self, call: Call, kind: CallKind, locals: Option<Scope>) -> Result<(), Box<Diagnostic>> {
        if self.executor.is_in_profile() {
            return Err(error(DiagnosticCode::BadProfile, "a profile cannot call a subprogram"));
        }
        if self.executor.modal.is_compensating {
            self.report_any(self.dialect.rules.compensation.call_in_compensation.diagnose(|| {
                error(DiagnosticCode::Compensation, "a call is made while compensation is on")
                    .hint("this control's manual asks for G40 first")
            }));
        }
        if kind == (CallKind::Code { changes_tool: true }) {
            self.executor.note_change(Change::ToolChangeMacroInlined);
        }
        let more = self.edited_value();
        if self.sequencer.enter(call, kind, self.executor.output.origin.skip_switch)? == Entered::Yes {
            self.executor.note_change(Change::CallsInlined);
            self.executor.enter_call();
            match locals {
                Some(mut locals) => {
                    more.into_iter().for_each(|more| {
                        locals.values_mut().for_each(|value| value.number += if value.vacant { 0.0 } else { more })
                    });
                    self.evaluator.enter_macro(locals);
                }
                None => self.evaluator.subprograms += 1,
            }
        }
        Ok(())
    }

    /// Ends a subprogram or a macro. With a block's number, the caller goes on from there.
    fn leave(&mut self, number: Option<u32>) -> Result<(), Box<Diagnostic>> {
        self.executor.leave_call();
        let Some((kind, outcome)) = self.sequencer.leave(number) else {
            self.executor.enter_call();
            return Ok(());
        };
        if kind == CallKind::Subprogram {
            self.evaluator.subprograms -= 1;
        } else {
            let locals = self.evaluator.leave_macro();
            if let CallKind::Modal(rank) = kind
                && let Some(kept) = self.evaluator.modal_locals.get_mut(rank)
            {
                *kept = locals;
            }
        }
        if kind == (CallKind::Code { changes_tool: true }) {
            self.executor.change_tool();
        }
        outcome
    }

    /// The text ends without a code that says so. `closed` is a `%` that answers the one at the top.
    #[cold]
    pub(super) fn run_out(&mut self, closed: bool) {
        let rules = &self.dialect.rules;
        if self.sequencer.depth() > 0 {
            if !rules.calls.file_end_returns {
                self.report(
                    error(DiagnosticCode::MissingEnd, "the subprogram ends without a return").hint("end it with M99"),
                );
            }
            let outcome = self.leave(None);
            return self.report_any(outcome.err());
        }
        if !self.sequencer.begun {
            self.report(error(DiagnosticCode::Empty, "the file holds no program"));
        } else if !(closed && rules.blocks.percent_ends) {
            let missing = || error(DiagnosticCode::MissingEnd, "the program has no end").hint("end it with M30 or M02");
            self.report_any(rules.blocks.missing_end.diagnose(missing));
        }
        self.stop(Stop::EndOfText);
    }

    fn end(&mut self, stop: Stop) -> Result<(), Box<Diagnostic>> {
        if self.dialect.rules.calls.end_returns_from_code_macro && self.sequencer.in_code_macro() {
            return self.leave(None);
        }
        if stop == Stop::Repeat && self.executor.scenario().runs_second_pass && self.sequencer.start_again() {
            self.executor.emit(Action::Stop(stop));
            return Ok(());
        }
        match stop {
            Stop::Repeat => {
                self.report(note(DiagnosticCode::Repeats, "the program starts again here; one pass was run"))
            }
            Stop::Loop => {
                self.report(note(DiagnosticCode::Repeats, "the program jumps back here for ever; two passes were run"))
            }
            _ => {}
        }
        self.stop(stop);
        Ok(())
    }

    fn stop(&mut self, stop: Stop) {
        if self.sequencer.has_modal_call() && self.sequencer.depth() == 0 {
            let fault = warning(DiagnosticCode::Unmatched, "the program ends with a modal call in force");
            self.report(fault.hint("cancel it with G67"));
        }
        self.emit_lasting_variables();
        self.executor.end_program(stop);
        self.ended = true;
    }
}
