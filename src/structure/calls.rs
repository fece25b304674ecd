//! Calls: as calls of the target where it can make them, and otherwise as the blocks that they call.

use std::collections::BTreeSet;

use super::flow::{CallSite, RoutineFlow};
use super::lift::{LiftFrame, Lifter, RoutineUsage};
use super::routine::{Expr, Name, Routine, RoutineCall, RoutineCallKind, RoutineLine, RoutineStatement, Var, cannot};
use crate::block::{Block, MacroCall, MacroTrigger};
use crate::diagnostic::{Change, Diagnostic, SourceLocation};
use crate::dialect::{G, M, Role, Vacancy, Verdict};
use crate::gcode::{Expression, Function, RawBlock, Statement};
use crate::interp::{Cursor, argument_number};
use crate::machine::ProgramName;
use crate::toolpath::VariableId;

/// In `M98 P41005`, the last four digits are the program.
const PROGRAM_DIGITS: u32 = 10_000;
/// A call in place is repeated by copies up to so many times, and beyond that by a loop.
const MOST_COPIES: u32 = 3;
const MOST_REPEATS: u32 = 999;
/// The letters of a call whose arguments had none, in the order of Fanuc's numbers.
const LETTERS: &[u8] = b"ABCIJKDEFHMQRSTUVWXYZ";

impl Lifter<'_, '_> {
    fn find(&mut self, name: &ProgramName, place: SourceLocation) -> Result<Cursor, Box<Diagnostic>> {
        self.sources.find(name, place.file, &self.request.source.syntax).map_err(|fault| cannot(fault.message))
    }

    /// The program that a block calls, and how many times.
    fn called(
        &mut self,
        (raw, block): (&RawBlock, &Block),
        packs_count: bool,
        place: SourceLocation,
        frame: &LiftFrame,
    ) -> Result<(Cursor, Expr), Box<Diagnostic>> {
        let computed = |role: Role| {
            raw.words.iter().find(|word| block.value(role).is_some_and(|value| value.span == word.span))?.expression
        };
        let number = block.get_integer(Role::Program).filter(|_| computed(Role::Program).is_none());
        let number = number.ok_or_else(|| cannot("the program that a call names is computed"))?;
        let (number, repeats) = match (block.get(Role::CallRepeats), computed(Role::CallRepeats)) {
            (_, Some(index)) => {
                (number, self.expression(&raw.expressions[usize::from(index)], frame)?.of(Function::Trunc))
            }
            (None, _) if packs_count && number >= PROGRAM_DIGITS => {
                (number % PROGRAM_DIGITS, Expr::Number(f64::from(number / PROGRAM_DIGITS)))
            }
            (repeats, _) => (number, Expr::Number(repeats.unwrap_or(1.0).trunc())),
        };
        Ok((self.find(&ProgramName::Number(number), place)?, repeats))
    }

    pub(super) fn subprogram_call(
        &mut self,
        block: (&RawBlock, &Block),
        place: SourceLocation,
        frame: &LiftFrame,
        out: &mut Vec<RoutineLine>,
    ) -> Result<(), Box<Diagnostic>> {
        let (start, repeats) =
            self.called(block, self.request.source.rules.calls.repeat_count_precedes_number, place, frame)?;
        self.call(
            &CallSite { start, kind: RoutineCallKind::Subprogram, is_direct: false, repeats, arguments: Vec::new() },
            place,
            frame,
            out,
        )
    }

    pub(super) fn named_call(
        &mut self,
        name: &str,
        values: &[Expression],
        place: SourceLocation,
        frame: &LiftFrame,
        out: &mut Vec<RoutineLine>,
    ) -> Result<(), Box<Diagnostic>> {
        let (start, mut arguments) = (self.find(&ProgramName::File(name.to_owned()), place)?, Vec::new());
        for (rank, value) in values.iter().enumerate() {
            let letter = LETTERS.get(rank).ok_or_else(|| cannot("a call has more arguments than there are letters"))?;
            arguments.push((Name::Number(VariableId(rank as u32 + 1)), *letter, self.expression(value, frame)?));
        }
        let known = self.structure.routines.len();
        self.call(
            &CallSite { start, kind: RoutineCallKind::Macro, is_direct: true, repeats: Expr::Number(1.0), arguments },
            place,
            frame,
            out,
        )?;
        if let Some(routine) = self
            .structure
            .routines
            .get_mut(known)
            .filter(|routine| routine.place.file == start.location.file && routine.title.is_empty())
        {
            routine.title.push(name.to_owned());
            routine.number = name.parse().ok();
        }
        Ok(())
    }

    pub(super) fn macro_call(
        &mut self,
        call: &MacroCall,
        block: (&RawBlock, &Block),
        place: SourceLocation,
        frame: &LiftFrame,
        flow: &mut RoutineFlow,
        out: &mut Vec<RoutineLine>,
    ) -> Result<(), Box<Diagnostic>> {
        let ((start, repeats), raw, mut arguments) =
            (self.called(block, false, place, frame)?, block.0, Vec::<(Name, u8, Expr)>::new());
        let (source, target) = (&self.request.source.rules, self.request.target);
        for (word, (letter, value)) in raw.words.iter().zip(&call.arguments) {
            let Some(number) = argument_number(*letter, source.macros.arguments) else { continue };
            if arguments.iter().any(|(_, earlier, _)| earlier == letter) {
                return Err(cannot("a call has several sets of I, J and K"));
            }
            let value = word.expression.map_or(Ok(Expr::Number(*value)), |index| {
                self.expression(&raw.expressions[usize::from(index)], frame)
            })?;
            arguments.push((Name::Number(VariableId(number)), *letter, value));
        }
        let site = CallSite {
            start,
            kind: RoutineCallKind::Macro,
            is_direct: call.trigger == MacroTrigger::Code(G::MacroCall),
            repeats,
            arguments,
        };
        let stays_modal = target.g.has(G::ModalCall)
            && target.rules.calls.modal_call_at_once == source.calls.modal_call_at_once
            && !self.goes_in_place(&site, frame);
        match call.trigger {
            MacroTrigger::Code(G::MacroCall) => self.call(&site, place, frame, out),
            MacroTrigger::Code(G::ModalCall) if flow.modal_call.is_none() && stays_modal => {
                (flow.modal_call, flow.target_calls) = (Some(None), true);
                self.call(&CallSite { kind: RoutineCallKind::Modal, ..site }, place, frame, out)
            }
            MacroTrigger::Code(G::ModalCall) if flow.modal_call.is_none() => {
                (flow.modal_call, flow.target_calls) = (Some(Some(site)), false);
                if source.calls.modal_call_at_once { self.call_after_move(place, frame, flow, out) } else { Ok(()) }
            }
            _ => Err(cannot("it has a modal call that the target lacks")),
        }
    }

    /// Makes the modal call that the target does not make by itself.
    pub(super) fn call_after_move(
        &mut self,
        place: SourceLocation,
        frame: &LiftFrame,
        flow: &RoutineFlow,
        out: &mut Vec<RoutineLine>,
    ) -> Result<(), Box<Diagnostic>> {
        flow.modal_call.iter().flatten().try_for_each(|site| self.call(site, place, frame, out))
    }

    fn goes_in_place(&self, site: &CallSite, frame: &LiftFrame) -> bool {
        let (target, [subprograms, macros]) = (self.request.target, frame.depths);
        let (rules, is_plain) = (&target.rules.calls, site.kind == RoutineCallKind::Subprogram);
        let has_code = self.has_o_words() || if is_plain { target.m.has(M::Call) } else { target.g.has(G::MacroCall) };
        let is_too_deep = match is_plain {
            _ if (rules.calls_share_depth || self.has_o_words()) && subprograms + macros >= rules.call_depth => true,
            true => subprograms >= rules.call_depth,
            false => macros >= rules.macro_depth,
        };
        let has_home = self.request.has_folder || target.output.subprograms_follow;
        !has_code
            || !has_home
            || is_too_deep
            || (frame.compensating && target.rules.compensation.call_in_compensation != Verdict::Accepted)
    }

    fn call(
        &mut self,
        site: &CallSite,
        place: SourceLocation,
        frame: &LiftFrame,
        out: &mut Vec<RoutineLine>,
    ) -> Result<(), Box<Diagnostic>> {
        if frame.path.contains(&site.start) {
            return Err(cannot("a program calls itself"));
        }
        let frame = &LiftFrame {
            is_main: false,
            caller: place,
            path: [&frame.path[..], &[site.start]].concat(),
            ..frame.clone()
        };
        let in_place = self.goes_in_place(site, frame);
        let copies = match frame.compensating || !self.request.target.output.arithmetic {
            true => MOST_REPEATS,
            false if site.arguments.is_empty() => MOST_COPIES,
            // An argument is to be edited in one place.
            false => 1,
        };
        let count = if let Expr::Number(count) = site.repeats { Some(count as u32) } else { None };
        let count = count.filter(|count| *count <= if in_place { copies } else { MOST_REPEATS });
        let entry = |item: RoutineStatement| RoutineLine {
            changes: in_place.then_some(Change::CallReplacedByBody).into_iter().collect(),
            replaces_call: in_place,
            ..RoutineLine::new(item, place)
        };
        out.extend(in_place.then(|| entry(RoutineStatement::words([]))));
        if count.is_none() {
            out.extend(self.counting(site.repeats.clone(), frame).into_iter().map(entry));
        }
        if in_place {
            for _ in 0..count.unwrap_or(1) {
                self.call_in_place(site, place, frame, out)?;
            }
        } else if count != Some(0) {
            let (routine, mut arguments) = (self.routine(site, frame)?, Vec::new());
            for (name, _, value) in &site.arguments {
                let parameters = &self.structure.routines[routine].parameters;
                arguments.extend(
                    parameters
                        .iter()
                        .find(|var| self.structure.variables[**var].name == *name)
                        .map(|var| (*var, value.clone())),
                );
            }
            let is_parameter = site.is_direct
                && site.repeats == Expr::Number(1.0)
                && arguments.iter().any(|(_, value)| matches!(value, Expr::Number(_)));
            out.push(RoutineLine {
                is_parameter,
                ..entry(RoutineStatement::Call(RoutineCall {
                    routine,
                    kind: site.kind,
                    repeats: count.unwrap_or(1),
                    arguments,
                }))
            });
        }
        out.extend(count.is_none().then(|| entry(RoutineStatement::EndWhile)));
        Ok(())
    }

    fn new_scope(&mut self) -> u32 {
        self.scopes += 1;
        self.scopes
    }

    fn call_in_place(
        &mut self,
        site: &CallSite,
        place: SourceLocation,
        frame: &LiftFrame,
        out: &mut Vec<RoutineLine>,
    ) -> Result<(), Box<Diagnostic>> {
        let (way_out, is_macro) = (self.structure.label(), site.kind != RoutineCallKind::Subprogram);
        let inner = LiftFrame {
            scope: if is_macro { self.new_scope() } else { frame.scope },
            way_out: Some(way_out),
            ..frame.clone()
        };
        let mut given = BTreeSet::new();
        for (name, _, value) in &site.arguments {
            let var = self.variable(name.clone(), Some(inner.scope), &inner);
            given.insert(var);
            out.push(RoutineLine::new(RoutineStatement::Assign(var, value.clone()), place));
        }
        let mut entries = self.body(site.start, &inner)?;
        if is_macro {
            self.settle_vacancy(&mut entries, inner.scope, &given);
        }
        out.extend(entries);
        out.push(RoutineLine::new(RoutineStatement::Label(way_out, None), place));
        Ok(())
    }

    /// The routine of the target that a call leads to.
    fn routine(&mut self, site: &CallSite, frame: &LiftFrame) -> Result<usize, Box<Diagnostic>> {
        let is_macro = site.kind != RoutineCallKind::Subprogram;
        let keeps_vacancy =
            self.request.source.rules.macros.vacancy == Vacancy::DropsWord && self.request.target.can_rely_on_vacancy();
        let names = site.arguments.iter().map(|(name, ..)| name.clone()).filter(|_| !keeps_vacancy).collect();
        let RoutineUsage { names_locals, is_disputed } = self.survey(site.start)?;
        let shares = !is_macro && names_locals;
        let key = (
            site.start,
            if is_macro { RoutineCallKind::Macro } else { site.kind },
            if shares { frame.scope + 1 } else { 0 },
            names,
            is_disputed.then_some(frame.caller),
        );
        let known = self.instances.get(&key).copied();
        let routine = known.map_or(self.structure.routines.len(), |(routine, _)| routine);
        if known.is_none() {
            let host = if is_macro { routine } else { self.structure.routines[frame.routine].host };
            self.structure.routines.push(Routine { host, place: site.start.location, ..Routine::default() });
        }
        let scope = known.map_or_else(|| if is_macro { self.new_scope() } else { frame.scope }, |(_, scope)| scope);
        let depths = [frame.depths[0] + usize::from(!is_macro), frame.depths[1] + usize::from(is_macro)];
        let inner = LiftFrame { routine, scope, depths, way_out: None, compensating: false, ..frame.clone() };
        for (name, letter, _) in &site.arguments {
            let var: Var = self.variable(name.clone(), Some(scope), &inner);
            if self.structure.variables[var].letter.replace(*letter).is_none() {
                self.structure.routines[routine].parameters.push(var);
            }
        }
        if known.is_none() {
            let is_copy = self.instances.keys().any(|other| other.0 == site.start);
            self.instances.insert(key, (routine, scope));
            let mut entries = self.body(site.start, &inner)?;
            if is_macro && !keeps_vacancy {
                let given = self.structure.routines[routine].parameters.iter().copied().collect();
                self.settle_vacancy(&mut entries, scope, &given);
                self.query_vacant_words(&entries, &given);
            }
            entries
                .iter_mut()
                .take(usize::from(is_copy))
                .for_each(|first| first.changes.push(Change::SubprogramCopied));
            if entries.iter().all(|entry| entry.item != RoutineStatement::Return) {
                entries.push(RoutineLine::new(RoutineStatement::Return, site.start.location));
            }
            self.structure.routines[routine].entries = entries;
        }
        Ok(routine)
    }

    fn survey(&mut self, start: Cursor) -> Result<RoutineUsage, Box<Diagnostic>> {
        if let Some(known) = self.surveys.get(&start) {
            return Ok(*known);
        }
        let (calls, visits) = (self.request.source.m.find(M::Call).map(|code| code.value()), self.request.visits);
        let computes = |raw: &RawBlock| {
            raw.has_extra_parts() && !matches!(raw.statement.as_deref(), Some(Statement::ProgramNumber(_)))
        };
        let makes_a_call =
            |raw: &RawBlock| raw.words.iter().any(|word| word.letter == b'M' && Some(word.value) == calls);
        let lines = self.lines(start)?;
        let survey = RoutineUsage {
            names_locals: lines.iter().any(|line| computes(&line.raw) || makes_a_call(&line.raw)),
            is_disputed: lines.iter().any(|line| visits.is_disputed(line.start.location.file, line.start.offset)),
        };
        self.surveys.insert(start, survey);
        Ok(survey)
    }
}
