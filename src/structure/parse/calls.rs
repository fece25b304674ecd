//! Reads blocks of words, and separates the calls, returns and program ends in them.

use super::kind::VariableUses;
use super::state::{ActiveModalCall, RoutineContext, RoutineKey, TreeParser, UnreadRoutine};
use super::text::{RawLine, read_routine};
use crate::block::{Block, Command, ControlTransfer, DecodeContext, MacroCall, MacroTrigger, decode};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, SourceLocation, warning};
use crate::dialect::{Code, G, Group, M, Role, VariableKind};
use crate::gcode::{Expression, Function, RawBlock};
use crate::interp::{Cursor, argument_number};
use crate::machine::ProgramName;
use crate::program::{
    Expr, Instruction, Lifetime, Routine, RoutineCall, RoutineCallKind, UntranslatedBlock, VariableName,
};
use crate::structure::facts::role_value;
use crate::structure::notes::no_rule;
use crate::structure::source_words::words_for_roles;
use crate::toolpath::VariableId;

/// In `M98 P41005`, the last four digits are the program's number, and the others are a repeat count.
const PACKED_NUMBER_LIMIT: u32 = 10_000;
/// Every control takes a repeat count up to this. A higher count becomes a loop.
const MAX_REPEATS: f64 = 999.0;

/// The start of a loop that runs `passes` times. It must be closed with `Instruction::EndWhile`.
pub fn counting_loop(counter: Expr, passes: Expr) -> [Instruction; 3] {
    [
        Instruction::assign(counter.clone(), passes),
        Instruction::While(counter.clone().greater_than(0.5)),
        Instruction::assign(counter.clone(), counter - Expr::ONE),
    ]
}

impl TreeParser<'_, '_> {
    pub fn read_words(
        &mut self,
        raw: &RawBlock,
        location: SourceLocation,
        context: &mut RoutineContext,
        output: &mut Vec<Instruction>,
    ) -> Result<(), Box<Diagnostic>> {
        let source = self.dialects.source;
        let expressions = raw.expressions.iter().map(|expression| self.read_expression(expression, context.scope));
        let block = UntranslatedBlock {
            words: raw.words.clone(),
            expressions: expressions.collect::<Result<_, _>>()?,
            profile: Vec::new(),
        };
        let code_macros = Some(&self.machine.macros).filter(|macros| !macros.is_empty());
        let mut decoded = Block::default();
        decode(
            &DecodeContext { dialect: source, modal: self.modal, code_macros, has_every_block_call: false },
            &words_for_roles(&block.words),
            &mut decoded,
        );
        self.modal = decoded.modal;
        if matches!(decoded.command, Some(Command::ContourCycle(_))) {
            return Err(no_rule("a cycle takes its profile from a subroutine"));
        }
        self.warn_of_round_in_word(&block, location);
        if let Some(ControlTransfer::Macro(call)) = &decoded.transfer {
            return self.read_macro_call(call, &block, &decoded, location, context, output);
        }

        // A main program's M99 starts it again, so it is translated like M30.
        let return_block = decoded.get_integer(Role::ReturnBlock);
        let is_statement = |kind: M| {
            matches!(kind, M::Call | M::LocalCall)
                || (kind == M::Return && (context.routine != 0 || return_block.is_some()))
        };
        let mut taken: Vec<_> = block
            .m_words(source)
            .iter()
            .filter(|(_, meaning)| is_statement(meaning.kind))
            .map(|(word, _)| word.span)
            .collect();
        taken.extend(
            [Role::Program, Role::CallRepeats, Role::ReturnBlock]
                .iter()
                .filter_map(|role| Some(decoded.value(*role)?.span)),
        );
        if let Some(cancel) = decoded.code(Group::Call) {
            taken.push(cancel.span);
            if context.modal_call.take().is_none_or(|active| active.call.kind == RoutineCallKind::AfterMove)
                && self.dialects.target.g.has(G::CancelCall)
            {
                output.push(Instruction::CancelModalCall);
            }
        }
        let rest = block.clone().retain_words(|word| !taken.contains(&word.span));
        if !rest.words.is_empty() {
            output.push(rest.into_instruction());
        }
        if let Some(active) = &context.modal_call
            && decoded.axes.given.any()
            && decoded.command.is_none()
        {
            output.push(Instruction::Call(active.call.clone()));
        }
        let computes_return_block =
            role_value(&block, &decoded, Role::ReturnBlock, 1.0).is_some_and(|number| number.as_number().is_none());
        match (&decoded.transfer, return_block) {
            (Some(ControlTransfer::Subprogram(code)), _) => {
                self.read_subprogram_call(*code, &block, &decoded, location, context, output)?
            }
            (Some(ControlTransfer::Return), Some(number)) if context.routine == 0 && !computes_return_block => {
                output.push(Instruction::Goto(context.find_number(number, self.dialects)?.label, None));
            }
            (Some(ControlTransfer::Return), Some(_)) => return Err(no_rule("a return names a block of its caller")),
            (Some(ControlTransfer::Return), None) if context.routine != 0 => output.push(Instruction::Return),
            (Some(_), _) => output.push(Instruction::EndOfRun),
            (None, _) => {}
        }
        Ok(())
    }

    fn warn_of_round_in_word(&mut self, block: &UntranslatedBlock, location: SourceLocation) {
        let rounds =
            block.expressions.iter().flat_map(Expr::parts).any(|part| matches!(part, Expr::Call(Function::Round, _)));
        if rounds && self.dialects.source.name != self.dialects.target.name {
            let message =
                "ROUND inside a word is assumed to give a whole number, but Fanuc rounds to the least increment there";
            let hint = "use ROUND in an assignment, where it means the same on every control";
            self.notes.warn(warning(DiagnosticCode::NotInManual, message).at(location).hint(hint));
        }
    }

    /// The number of the program that a block calls, and its repeat count.
    fn called_number(
        &self,
        block: &UntranslatedBlock,
        decoded: &Block,
    ) -> Result<(u32, Option<Expr>), Box<Diagnostic>> {
        let number = role_value(block, decoded, Role::Program, 1.0).and_then(|number| number.as_number());
        let number = number.ok_or_else(|| no_rule("the program that a call names is computed"))?;
        Ok((number as u32, role_value(block, decoded, Role::CallRepeats, 1.0)))
    }

    fn read_subprogram_call(
        &mut self,
        code: Code,
        block: &UntranslatedBlock,
        decoded: &Block,
        location: SourceLocation,
        context: &RoutineContext,
        output: &mut Vec<Instruction>,
    ) -> Result<(), Box<Diagnostic>> {
        let source = self.dialects.source;
        let (mut number, mut repeats) = self.called_number(block, decoded)?;
        let is_local = source.m.get(code).is_some_and(|meaning| meaning.kind == M::LocalCall);
        if source.rules.calls.repeat_count_precedes_number && repeats.is_none() && number >= PACKED_NUMBER_LIMIT {
            repeats = Some(Expr::Number(f64::from(number / PACKED_NUMBER_LIMIT)));
            number %= PACKED_NUMBER_LIMIT;
        }
        let routine = if is_local {
            let start = self.sources.find_block(number, context.start, &source.syntax);
            let start = start.ok_or_else(|| no_rule(format!("there is no block N{number}")))?;
            self.routine_at(start, RoutineCallKind::Subprogram, Some(context))?
        } else {
            self.find_routine(&ProgramName::Number(number), RoutineCallKind::Subprogram, location, context)?
        };
        if let Some(unread) = self.unread.iter_mut().find(|unread| unread.routine == routine) {
            unread.is_local = is_local;
        }
        if is_local {
            self.tree.routines[routine].name = Some(format!("N{number}"));
            self.notes.changes.add(Change::LocalCallsMadeSubprograms, location);
        }
        let call = RoutineCall { routine, kind: RoutineCallKind::Subprogram, repeats: 1, arguments: Vec::new() };
        self.add_repeated_call(call, repeats, context, output);
        Ok(())
    }

    fn add_repeated_call(
        &mut self,
        call: RoutineCall,
        repeats: Option<Expr>,
        context: &RoutineContext,
        output: &mut Vec<Instruction>,
    ) {
        match repeats.unwrap_or(Expr::ONE) {
            Expr::Number(..1.0) => {}
            Expr::Number(repeats @ ..=MAX_REPEATS) => {
                output.push(Instruction::Call(RoutineCall { repeats: repeats as u32, ..call }))
            }
            repeats => {
                let passes =
                    repeats.as_number().map_or(repeats.apply(Function::Trunc), |number| Expr::Number(number.trunc()));
                output.extend(counting_loop(self.tree.new_temporary(context.routine), passes));
                output.extend([Instruction::Call(call), Instruction::EndWhile]);
            }
        }
    }

    fn read_macro_call(
        &mut self,
        macro_call: &MacroCall,
        block: &UntranslatedBlock,
        decoded: &Block,
        location: SourceLocation,
        context: &mut RoutineContext,
        output: &mut Vec<Instruction>,
    ) -> Result<(), Box<Diagnostic>> {
        let source = self.dialects.source;
        let code = match macro_call.trigger {
            MacroTrigger::Code(code @ (G::MacroCall | G::ModalCall)) => code,
            MacroTrigger::Machine { .. } => {
                return Err(no_rule("the machine file makes a code of this block call a macro"));
            }
            _ => return Err(no_rule("it has a modal call that the target lacks")),
        };
        if let Some(missing_point) = decoded.missing_point {
            return Err(missing_point.to_warning());
        }
        let (number, repeats) = self.called_number(block, decoded)?;
        let routine = self.find_routine(&ProgramName::Number(number), RoutineCallKind::Macro, location, context)?;
        let mut call = RoutineCall { routine, kind: RoutineCallKind::Macro, repeats: 1, arguments: Vec::new() };
        for (word, (letter, number)) in words_for_roles(&block.words).iter().zip(&macro_call.arguments) {
            let Some(id) = argument_number(*letter, source.rules.macros.arguments) else { continue };
            let variable = self.variable(VariableName::Number(VariableId(id)), Lifetime::Local(routine));
            let is_out_of_order = |earlier: u8| b"IJK".contains(letter) && (*letter..=b'K').contains(&earlier);
            if source.rules.macros.repeated_ijk
                && call
                    .arguments
                    .iter()
                    .any(|(earlier, _)| self.tree.variable(*earlier).letter.is_some_and(is_out_of_order))
            {
                return Err(no_rule("a call has several sets of I, J and K"));
            }
            call.arguments.retain(|(earlier, _)| *earlier != variable);
            call.arguments
                .push((variable, if word.expression.is_some() { block.value_of(word) } else { Expr::Number(*number) }));
        }
        if code == G::MacroCall {
            self.add_repeated_call(call, repeats, context, output);
            return Ok(());
        }
        match repeats.unwrap_or(Expr::ONE) {
            Expr::Number(repeats @ 1.0..=MAX_REPEATS) if context.modal_call.is_none() => call.repeats = repeats as u32,
            _ => return Err(no_rule("it has a modal call that the target lacks")),
        }
        self.begin_modal_call(call, location, context, output);
        Ok(())
    }

    /// If the target has no G66, or one that starts at another block, each move is followed by a call instead.
    fn begin_modal_call(
        &mut self,
        mut call: RoutineCall,
        location: SourceLocation,
        context: &mut RoutineContext,
        output: &mut Vec<Instruction>,
    ) {
        let target = self.dialects.target;
        let calls_at_once = self.dialects.source.rules.calls.modal_call_at_once;
        if target.g.has(G::ModalCall)
            && target.rules.calls.modal_call_at_once == calls_at_once
            && self.dialects.can_store_routines()
        {
            output.push(Instruction::Call(RoutineCall { kind: RoutineCallKind::Modal, ..call.clone() }));
            call.kind = RoutineCallKind::AfterMove;
        } else {
            // The arguments are evaluated only once, at the G66, and a setter can still edit them in one place.
            for (argument, value) in &mut call.arguments {
                self.repeated_arguments.push((*argument, location));
                let saved = self.tree.new_common();
                output.push(Instruction::assign(saved.clone(), std::mem::replace(value, saved)));
            }
        }
        if calls_at_once {
            output.push(Instruction::Call(call.clone()));
        }
        context.modal_call = Some(ActiveModalCall { location, call });
    }

    /// Reads LinuxCNC's `call`, whose arguments become #1, #2 and so on.
    pub fn read_named_call(
        &mut self,
        name: &str,
        values: &[Expression],
        location: SourceLocation,
        context: &RoutineContext,
    ) -> Result<Instruction, Box<Diagnostic>> {
        let routine =
            self.find_routine(&ProgramName::File(name.to_owned()), RoutineCallKind::Macro, location, context)?;
        let mut arguments = Vec::new();
        for (number, value) in (1..).zip(values) {
            let variable = self.variable(VariableName::Number(VariableId(number)), Lifetime::Local(routine));
            arguments.push((variable, self.read_expression(value, context.scope)?));
        }

        Ok(Instruction::Call(RoutineCall { routine, kind: RoutineCallKind::Macro, repeats: 1, arguments }))
    }

    /// The routine that a call names. A library may call a macro whose text is not at hand.
    fn find_routine(
        &mut self,
        name: &ProgramName,
        kind: RoutineCallKind,
        location: SourceLocation,
        context: &RoutineContext,
    ) -> Result<usize, Box<Diagnostic>> {
        let routine = match self.sources.find(name, location.file, &self.dialects.source.syntax) {
            Ok(start) => self.routine_at(start, kind, Some(context))?,
            Err(_) if self.is_library && kind == RoutineCallKind::Macro => self.external_routine(name, location),
            Err(missing) => return Err(missing),
        };
        match name {
            ProgramName::Number(number) => self.tree.routines[routine].number = Some(*number),
            ProgramName::File(name) => self.name_routine(routine, name),
        }
        Ok(routine)
    }

    fn external_routine(&mut self, name: &ProgramName, location: SourceLocation) -> usize {
        let routines = &mut self.tree.routines;
        let has_name = |routine: &Routine| match name {
            ProgramName::Number(number) => routine.number == Some(*number),
            ProgramName::File(name) => routine.name.as_ref() == Some(name),
        };
        routines.iter().position(|routine| routine.is_external && has_name(routine)).unwrap_or_else(|| {
            routines.push(Routine { location, scope: routines.len(), is_external: true, ..Routine::default() });
            routines.len() - 1
        })
    }

    pub fn name_routine(&mut self, routine: usize, name: &str) {
        self.tree.routines[routine].name = Some(name.to_owned());
        self.tree.routines[routine].number = name.parse().ok();
    }

    /// Whether the lines use a local variable, or call a subprogram that might.
    pub fn names_locals(&self, lines: &[RawLine]) -> bool {
        let source = self.dialects.source;
        let calls = lines.iter().any(|line| line.has_m_code(M::Call, source) || line.has_m_code(M::LocalCall, source));
        let is_local =
            |id: VariableId| source.variable(id).is_some_and(|range| range.meaning.kind == VariableKind::Local);
        let mut uses = lines.iter().map(|line| VariableUses::of(&line.raw, source));
        calls || uses.any(|uses| uses.read.into_iter().chain(uses.assigned).any(|id| id.is_none_or(is_local)))
    }

    /// The routine whose text starts at `start`. A new one is added to the tree, and read later.
    pub fn routine_at(
        &mut self,
        start: Cursor,
        kind: RoutineCallKind,
        caller: Option<&RoutineContext>,
    ) -> Result<usize, Box<Diagnostic>> {
        let is_subprogram = kind == RoutineCallKind::Subprogram;
        let modal_call = caller.and_then(|caller| caller.modal_call.clone());
        let mut key =
            RoutineKey { start, shared_scope: None, modal_call: modal_call.as_ref().map(|active| active.location) };
        if is_subprogram {
            let caller_scope = caller.map_or(0, |caller| caller.scope);
            let needs_own_copy = caller_scope != 0
                && self.names_locals(
                    &read_routine(&self.sources.get(start.location.file).text, start, self.dialects.source)?.lines,
                );
            key.shared_scope = Some(if needs_own_copy { caller_scope } else { 0 });
        }
        if let Some(known) = self.routines.get(&key) {
            return Ok(*known);
        }
        let routine = self.tree.routines.len();
        self.tree.routines.push(Routine {
            location: start.location,
            scope: key.shared_scope.unwrap_or(routine),
            is_subprogram,
            is_library_entry: self.is_library
                && !is_subprogram
                && modal_call.is_none()
                && self.dialects.can_store_routines(),
            ..Routine::default()
        });
        self.routines.insert(key, routine);
        self.unread.push(UnreadRoutine { routine, start, is_local: false, modal_call });
        Ok(routine)
    }
}
