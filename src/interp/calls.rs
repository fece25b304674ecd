//! Subprograms and macros: how they are called, with what arguments, and how they return.

use super::source::Cursor;
use super::variables::{Scope, Target, Value, argument_number};
use super::words::Words;
use super::{Interpreter, Modes};
use crate::change::Change;
use crate::diagnostic::{Cause, Fault, Place, error, figure, warning};
use crate::dialect::{Code, G, M, VariableId};
use crate::gcode::{Block, Expression};
use crate::machine::ProgramName;
use crate::toolpath::{Action, Axes};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Subprogram,
    Macro,
    /// The modal call of this rank.
    Modal(usize),
    /// Called by a G, M or T code. It may stand for the tool change itself.
    Code {
        changes_tool: bool,
    },
}

#[derive(Clone)]
struct Call {
    start: Cursor,
    repeats: u32,
    /// The locals that it starts with. A subprogram shares its caller's.
    arguments: Option<Scope>,
}

struct Frame {
    call: Call,
    kind: Kind,
    caller: Cursor,
    back: Cursor,
    optional: bool,
}

#[derive(Default)]
pub struct Calls {
    frames: Vec<Frame>,
    /// The modal calls, each with whether it takes every block.
    modal: Vec<(Call, bool)>,
    /// The running program has done something, so its own number lies behind.
    pub begun: bool,
    /// Modes that M70 or M73 saved, with the depth of calls and whether a return restores them.
    saved: Vec<(usize, bool, Modes, u32)>,
}

impl Calls {
    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    pub fn callers(&self) -> Vec<Place> {
        self.frames.iter().rev().map(|frame| frame.caller.place).collect()
    }

    /// Whether a block that can be skipped led here.
    #[inline]
    pub fn optional(&self) -> bool {
        self.frames.last().is_some_and(|frame| frame.optional)
    }

    pub fn starts_at(&self, block: Cursor) -> bool {
        self.frames.last().is_some_and(|frame| frame.call.start == block)
    }

    pub fn in_code_macro(&self) -> bool {
        self.frames.iter().any(|frame| matches!(frame.kind, Kind::Code { .. }))
    }

    pub fn has_modal(&self) -> bool {
        !self.modal.is_empty()
    }

    /// The rank of the modal call that is due. Inside one, only the earlier ones are.
    #[inline]
    fn due(&self) -> Option<usize> {
        let running = self
            .frames
            .iter()
            .rev()
            .find_map(|frame| if let Kind::Modal(rank) = frame.kind { Some(rank) } else { None });
        running.unwrap_or(usize::MAX).min(self.modal.len()).checked_sub(1)
    }
}

impl<'a> Interpreter<'a> {
    /// Makes the call, if the block is one whose words are a macro's arguments.
    #[inline]
    pub(super) fn calls_macro(&mut self, block: &Block, words: &mut Words<'a>) -> Result<bool, Fault> {
        let dialect = self.dialect;
        let meaning = |&(letter, value, _): &(u8, f64, bool)| {
            if letter == b'G' && value >= 65.0 { dialect.g.get(Code::new(b'G', value)?) } else { None }
        };
        let found = words
            .listed
            .iter()
            .filter_map(meaning)
            .map(|meaning| meaning.is)
            .find(|is| matches!(is, G::MacroCall | G::ModalCall | G::EveryBlockCall | G::CancelCall));
        match found {
            Some(G::CancelCall) => {
                if self.calls.modal.pop().is_none() {
                    self.judge(
                        dialect.rules.calls.unpaired_cancel_call,
                        Cause::Unmatched,
                        "there is no modal call to cancel",
                        "G67 must follow a G66",
                    );
                }
                Ok(false)
            }
            Some(kind) => self.call_macro(kind, block, words).map(|()| true),
            None if self.calls.modal.is_empty() && self.machine.macros.is_empty() => Ok(false),
            None => match self.calls.due().filter(|&rank| self.calls.modal[rank].1) {
                Some(rank) => {
                    let call = Call { arguments: Some(self.arguments(words)), ..self.calls.modal[rank].0.clone() };
                    self.enter(call, Kind::Modal(rank)).map(|()| true)
                }
                None => self.call_by_code(words),
            },
        }
    }

    fn arguments(&mut self, words: &Words) -> Scope {
        let (rules, mut scope) = (&self.dialect.rules, Scope::default());
        let (mut set, mut last_of_set) = (0, 0);
        for &(letter, value, whole) in &words.listed {
            let Some(mut number) = argument_number(letter, rules.macros.arguments) else { continue };
            if rules.macros.repeated_ijk && (b'I'..=b'K').contains(&letter) {
                set += u32::from(letter <= last_of_set);
                (number, last_of_set) = (number + 3 * set.min(9), letter);
            }
            let value = if b"ABCIJKQRUVWXYZ".contains(&letter) {
                self.pointed(letter, value, whole, self.increment())
            } else {
                value
            };
            scope.insert(Target::Numbered(VariableId(number)), Value::of(value));
        }
        scope
    }

    fn find_call(&mut self, name: &ProgramName, repeats: f64, arguments: Option<Scope>) -> Result<Call, Fault> {
        if !(0.0..=99_999_999.0).contains(&repeats) {
            return Err(error(Cause::BadWord, format!("{} is no count of repeats", figure(repeats))));
        }
        let start = self.sources.find(name, self.here.place.file, &self.dialect.syntax)?;
        // Such a control saves an embedded program as a file when it reads past it.
        let reached = self.calls.frames.first().map_or(self.here, |outermost| outermost.caller);
        if self.dialect.rules.calls.embedded_subprograms && start.place.file == reached.place.file && start > reached {
            self.report(
                warning(
                    Cause::MissingProgram,
                    "the called program stands further on, where the control has not read yet",
                )
                .hint("give it a file of its own, or put it above its first call with a number from 9100 to 9999"),
            );
        }
        Ok(Call { start, repeats: repeats as u32, arguments })
    }

    fn call_macro(&mut self, kind: G, block: &Block, words: &Words) -> Result<(), Fault> {
        let word = |wanted: u8| words.listed.iter().rfind(|(letter, ..)| *letter == wanted).map(|(_, value, _)| *value);
        let name =
            block.text.clone().map(ProgramName::File).or(word(b'P').map(|number| ProgramName::Number(number as u32)));
        let (name, arguments) =
            (name.ok_or_else(|| error(Cause::MissingWord, "the call needs a program, as P"))?, self.arguments(words));
        let call = self.find_call(&name, word(b'L').unwrap_or(1.0), Some(arguments))?;
        if kind == G::MacroCall {
            return self.enter(call, Kind::Macro);
        }
        if self.calls.modal.len() >= self.dialect.rules.calls.macro_depth {
            return Err(error(Cause::TooDeep, "too many modal calls are in force").hint("cancel one with G67"));
        }
        self.calls.modal.push((call.clone(), kind == G::EveryBlockCall));
        let at_once = kind == G::EveryBlockCall || self.dialect.rules.calls.modal_call_at_once;
        if at_once { self.enter(call, Kind::Modal(self.calls.modal.len() - 1)) } else { Ok(()) }
    }

    /// Calls the macro that the machine file gives for one of the block's codes.
    fn call_by_code(&mut self, words: &mut Words) -> Result<bool, Fault> {
        let (machine, rules) = (self.machine, &self.dialect.rules);
        let key = |&(letter, value, _): &(u8, f64, bool)| match letter {
            b'G' | b'M' => Code::new(letter, value).map(|code| code.to_string()),
            _ => (letter == b'T').then(|| "T".to_owned()),
        };
        let found =
            words.listed.iter().enumerate().find_map(|(index, word)| Some((index, machine.macros.get(&key(word)?)?)));
        let Some((index, name)) = found.filter(|_| !self.calls.in_code_macro()) else { return Ok(false) };
        let tool = words.listed.iter().find(|(letter, ..)| *letter == b'T').map(|(_, tool, _)| *tool);
        let (letter, value, _) = words.listed[index];
        let meaning = Code::new(letter, value).filter(|_| letter == b'M').and_then(|code| self.dialect.m.get(code));
        let is_change = meaning.is_some_and(|meaning| meaning.is == M::ChangeTool);
        if letter != b'T' {
            words.listed.remove(index);
        }
        if is_change || letter == b'T' {
            self.modes.selected = tool.map(|tool| tool as u32).or(self.modes.selected);
            for id in rules.macros.tool_variables.iter().filter_map(|name| VariableId::parse(name)) {
                self.variables.set(Target::Numbered(id), Value::of(f64::from(self.modes.selected.unwrap_or(0))), false);
            }
        }
        let arguments = self.arguments(words);
        let call = self.find_call(name, 1.0, Some(arguments))?;
        self.enter(call, Kind::Code { changes_tool: is_change && rules.calls.end_returns_from_code_macro })
            .map(|()| true)
    }

    #[inline]
    pub(super) fn call_after_move(&mut self) {
        if let Some(rank) = self.calls.due().filter(|_| !self.ended && !self.lathe.in_profile) {
            self.enter(self.calls.modal[rank].0.clone(), Kind::Modal(rank)).unwrap_or_else(|fault| self.report(fault));
        }
    }

    pub(super) fn call_subprogram(&mut self, code: Code, block: &Block, words: &mut Words) -> Result<(), Fault> {
        let (number, mut repeats) = (words.count(b'P', 99_999_999)?, words.take(b'L'));
        let name = match (block.text.clone(), number) {
            (Some(file), _) => ProgramName::File(file),
            (None, Some(packed @ 10_000..)) if self.dialect.rules.calls.repeats_lead_number && repeats.is_none() => {
                repeats = Some(f64::from(packed / 10_000));
                ProgramName::Number(packed % 10_000)
            }
            (None, Some(number)) => ProgramName::Number(number),
            (None, None) => return Err(error(Cause::MissingWord, format!("{code} needs a program, as P"))),
        };
        let call = self.find_call(&name, repeats.unwrap_or(1.0), None)?;
        self.enter(call, Kind::Subprogram)
    }

    /// LinuxCNC's `call`, whose arguments are #1 onwards.
    pub(super) fn call_by_name(&mut self, name: &str, arguments: &[Expression]) -> Result<(), Fault> {
        let values = (1..)
            .zip(arguments)
            .map(|(number, argument)| Ok((Target::Numbered(VariableId(number)), self.evaluate(argument)?)));
        let scope = values.collect::<Result<Scope, Fault>>()?;
        let call = self.find_call(&ProgramName::File(name.to_owned()), 1.0, Some(scope))?;
        self.enter(call, Kind::Macro)
    }

    fn enter(&mut self, call: Call, kind: Kind) -> Result<(), Fault> {
        let rules = &self.dialect.rules;
        if self.lathe.in_profile {
            return Err(error(Cause::BadProfile, "a profile cannot call a subprogram"));
        }
        if self.modes.compensation.is_some() {
            self.judge(
                rules.compensation.call_in_compensation,
                Cause::Compensation,
                "a call is made while compensation is on",
                "this control's manual asks for G40 first",
            );
        }
        if kind == (Kind::Code { changes_tool: true }) {
            self.note_change(Change::ToolChangeMacro);
        }
        let too_many_macros = call.arguments.is_some() && self.variables.locals.len() > rules.calls.macro_depth;
        let subprograms = self
            .calls
            .frames
            .iter()
            .filter(|frame| rules.calls.calls_share_depth || frame.kind == Kind::Subprogram)
            .count();
        if too_many_macros
            || (subprograms >= rules.calls.call_depth.min(100)
                && (rules.calls.calls_share_depth || kind == Kind::Subprogram))
        {
            let fact = format!(
                "calls are nested more than {} deep",
                if too_many_macros { rules.calls.macro_depth } else { rules.calls.call_depth }
            );
            self.give_up(error(Cause::TooDeep, fact).hint("look for a program that calls itself"));
        } else if call.repeats > 0 {
            self.first_jump.get_or_insert(self.here.place);
            self.note_change(Change::Calls);
            self.variables.locals.extend(call.arguments.clone());
            self.variables.changes += 1;
            let (caller, back, optional) = (self.here, self.cursor, self.tag.optional);
            (self.cursor, self.calls.begun) = (call.start, false);
            self.calls.frames.push(Frame { call, kind, caller, back, optional });
        }
        Ok(())
    }

    /// Ends a subprogram, or the main program's one pass. With a block number, the caller goes on from there.
    pub(super) fn return_from_program(&mut self, number: Option<u32>) -> Result<(), Fault> {
        let depth = self.calls.depth();
        if self.calls.saved.last().is_some_and(|&(saved_at, restores, ..)| saved_at == depth && restores) {
            self.restore_modes();
        }
        self.calls.saved.retain(|(saved_at, ..)| *saved_at < depth);
        let Some(mut frame) = self.calls.frames.pop() else {
            match number {
                Some(number) => self.label(f64::from(number), self.here).map(|target| self.jump(target))?,
                None => self.end(!self.dialect.rules.calls.return_ends_main),
            }
            return Ok(());
        };
        self.spend(1.0);
        if frame.call.repeats > 1 {
            frame.call.repeats -= 1;
            self.variables.changes += 1;
            (self.cursor, self.calls.begun) = (frame.call.start, false);
            self.calls.frames.push(frame);
            return Ok(());
        }
        let locals = frame.call.arguments.and_then(|_| self.variables.locals.pop());
        // A modal call's arguments are set once, so the next call finds its variables as this one leaves them.
        if let Kind::Modal(rank) = frame.kind
            && let Some((call, _)) = self.calls.modal.get_mut(rank)
        {
            call.arguments = locals;
        }
        (self.cursor, self.calls.begun) = (frame.back, true);
        if let Some(number) = number {
            self.cursor = self.label(f64::from(number), frame.caller)?;
        }
        if frame.kind == (Kind::Code { changes_tool: true }) { self.change_tool() } else { Ok(()) }
    }

    pub(super) fn save_modes(&mut self, restore_on_return: bool) {
        let depth = self.calls.depth();
        self.calls.saved.retain(|(saved_at, ..)| *saved_at < depth);
        self.calls.saved.push((depth, restore_on_return, self.modes.clone(), self.offsets.active));
    }

    /// LinuxCNC restores every mode but the motion.
    pub(super) fn restore_modes(&mut self) {
        let Some((_, _, saved, offset)) = self.calls.saved.last().cloned() else {
            return self.report(error(Cause::Unmatched, "no modes were saved to restore"));
        };
        let now = std::mem::replace(&mut self.modes, saved);
        (self.modes.motion, self.modes.holes, self.modes.tool, self.modes.selected) =
            (now.motion, now.holes, now.tool, now.selected);
        let modes = self.modes.clone();
        let changed = [
            (offset != self.offsets.active, Action::WorkOffset(offset), Axes::ALL),
            (modes.length != now.length, Action::ToolLength(modes.length), Axes::ALL),
            (modes.compensation != now.compensation, Action::Compensation(modes.compensation), Axes::NONE),
            (modes.spindle != now.spindle, Action::Spindle(modes.spindle), Axes::NONE),
            (modes.coolant != now.coolant, Action::Coolant(modes.coolant), Axes::NONE),
        ];
        changed
            .into_iter()
            .filter(|(differs, ..)| *differs)
            .for_each(|(_, action, unfixed)| self.shift(action, unfixed));
    }
}
