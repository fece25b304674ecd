//! Local, common, named and system variables.

use rustc_hash::FxHashMap;

use super::Interpreter;
use crate::change::Change;
use crate::diagnostic::{Cause, Fault, error, figure};
use crate::dialect::{Arguments, G, Group, Meaning, Vacancy, Variable, VariableId};
use crate::gcode::{Block, Reference};
use crate::machine::Machine;
use crate::text;
use crate::toolpath::{Action, Auxiliary, Entry, RADIUS, Stop, Store, TIP, Table, X, Z};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Value {
    /// 0 when it is vacant.
    pub number: f64,
    pub vacant: bool,
    /// A variable that it rests on, and whose true value is not known.
    pub doubt: Option<VariableId>,
}

impl Value {
    pub fn of(number: f64) -> Value {
        Value { number, vacant: false, doubt: None }
    }

    pub fn becomes(self, number: f64) -> Value {
        Value { number, vacant: false, ..self }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Target {
    Numbered(VariableId),
    Named(String),
}

pub type Scope = FxHashMap<Target, Value>;

#[derive(Default)]
pub struct Variables {
    common: Scope,
    /// The locals of the main program, then of each macro that is running.
    pub locals: Vec<Scope>,
    /// Counts every change, so that a loop which changes nothing can be told.
    pub changes: u64,
}

impl Variables {
    pub fn new(machine: &Machine) -> Variables {
        let target =
            |key: &String| VariableId::parse(key).map_or_else(|| Target::Named(key.to_lowercase()), Target::Numbered);
        let common: Scope = machine.variables.iter().map(|(key, &value)| (target(key), Value::of(value))).collect();
        Variables { locals: vec![common.clone()], common, changes: 0 }
    }

    fn scope(&mut self, local: bool) -> &mut Scope {
        self.locals.last_mut().filter(|_| local).unwrap_or(&mut self.common)
    }

    pub fn set(&mut self, target: Target, value: Value, local: bool) {
        self.changes += u64::from(self.scope(local).insert(target, value) != Some(value));
    }
}

/// The local variable that an argument's letter fills.
pub fn argument_number(letter: u8, order: Arguments) -> Option<u32> {
    Some(match (letter, order) {
        (b'G' | b'L' | b'N' | b'O' | b'P', _) | (b'['.., _) => return None,
        (b'I'..=b'K', Arguments::IjkFirst) => u32::from(letter - b'I') + 4,
        (b'D'..=b'H', Arguments::IjkFirst) => u32::from(letter - b'D') + 7,
        _ => u32::from(letter.checked_sub(b'A')?) + 1,
    })
}

/// The table, row and column that a system variable stands for.
fn cell(meaning: &Meaning<Variable>, index: u32) -> Option<(Table, u32, usize)> {
    let first = meaning.number().unwrap_or(1);
    match meaning.is {
        Variable::WorkOffset => Some((Table::WorkOffset, first + index, meaning.axis()?)),
        Variable::WorkOffsets => {
            Some((Table::WorkOffset, first + index / 20, index as usize % 20)).filter(|cell| cell.2 < RADIUS)
        }
        Variable::Geometry => Some((Table::Geometry, first + index, meaning.column()?)),
        Variable::Wear => Some((Table::Wear, first + index, meaning.column()?)),
        _ => None,
    }
}

impl Interpreter<'_> {
    pub(super) fn resolve(&mut self, reference: &Reference) -> Result<Target, Fault> {
        let (mark, number) = match reference {
            Reference::Named(name) => return Ok(Target::Named(name.clone())),
            Reference::Argument(letter) => {
                (b'#', argument_number(*letter, self.dialect.rules.macros.arguments).map_or(-1.0, f64::from))
            }
            Reference::Numbered { mark, number } => (*mark, self.settled(number)?.number),
        };
        let id = VariableId::new(mark, (number + 1e-6) as u32).filter(|_| number >= 0.0);
        id.map(Target::Numbered)
            .ok_or_else(|| error(Cause::BadVariable, format!("{}{} is no variable", char::from(mark), figure(number))))
    }

    /// What a program writes for one millimetre, degree or tip type of a column.
    fn unit_of(&self, column: usize) -> f64 {
        match column {
            X => self.dialect.x_factor() / self.modes.units.millimetres(),
            ..=Z | RADIUS => 1.0 / self.modes.units.millimetres(),
            _ => 1.0,
        }
    }

    pub(super) fn table_value(&self, table: Table, row: u32, column: usize, id: VariableId) -> Value {
        let given = self.offsets.given(table, row, column);
        let unknown = given.is_none() && table != Table::Wear && column != TIP && row > 0;
        Value { number: given.unwrap_or(0.0) * self.unit_of(column), vacant: false, doubt: unknown.then_some(id) }
    }

    fn position_value(&mut self, axis: usize, in_machine: bool, id: VariableId) -> Value {
        self.variables.changes += 1;
        let number =
            (self.position[axis] + if in_machine { self.offsets.shift()[axis] } else { 0.0 }) * self.unit_of(axis);
        Value {
            number,
            vacant: false,
            doubt: (!self.known.has(axis) || (in_machine && !self.knows_origin())).then_some(id),
        }
    }

    pub(super) fn read(&mut self, target: &Target) -> Result<Value, Fault> {
        let blank = Value { vacant: self.dialect.rules.macros.vacancy != Vacancy::Never, ..Value::of(0.0) };
        let id = match target {
            Target::Named(name) => return self.read_named(name, target),
            Target::Numbered(id) if id.is_null() && self.dialect.rules.macros.vacancy != Vacancy::Never => {
                return Ok(blank);
            }
            Target::Numbered(id) => *id,
        };
        let span = self
            .dialect
            .variable(id)
            .ok_or_else(|| error(Cause::BadVariable, format!("{} has no variable {id}", self.dialect.name)))?;
        let (meaning, index) = (&span.meaning, id.0 - span.first);
        // A macro's locals are cleared when it is called, so they are truly vacant.
        let fresh = meaning.is == Variable::Local && self.variables.locals.len() > 1;
        if let Some(stored) = self.variables.scope(meaning.is == Variable::Local).get(target) {
            return Ok(*stored);
        }
        let (modes, unit) = (&self.modes, self.modes.units.millimetres());
        let in_pass = matches!(modes.motion, Some(G::TurningPass | G::FacingPass | G::ThreadingPass));
        Ok(match meaning.is {
            Variable::Local | Variable::Common => Value { doubt: (!fresh).then_some(id), ..blank },
            Variable::Position | Variable::MachinePosition => self.position_value(
                meaning.axis().unwrap_or(index as usize % 6),
                meaning.is == Variable::MachinePosition,
                id,
            ),
            Variable::Mode if meaning.group() == Some(Group::WorkOffset) && meaning.number().is_some() => {
                Value::of(f64::from(self.offsets.active))
            }
            Variable::Mode if in_pass && meaning.says("passes") => {
                Value::of(self.active_code(Group::Motion).unwrap_or(0.0))
            }
            Variable::Mode if in_pass && meaning.says("no_passes") => {
                Value::of(self.dialect.g.find(modes.plain_motion).map_or(0.0, |code| code.value()))
            }
            Variable::Mode => Value::of(meaning.group().and_then(|group| self.active_code(group)).unwrap_or(0.0)),
            Variable::Tool => Value::of(f64::from(modes.tool)),
            Variable::Word => Value::of(match meaning.arguments.first().map_or("", String::as_str) {
                "f" => modes.feed.rate / unit,
                "s" => modes.spindle.speed / if modes.spindle.surface { modes.units.metres() } else { 1.0 },
                "t" => f64::from(modes.selected.unwrap_or(0)),
                "h" => f64::from(modes.h),
                "d" => f64::from(modes.d),
                letter => modes.center["ijk".find(letter).unwrap_or(0)] / unit,
            }),
            _ => cell(meaning, index).map_or(Value { doubt: Some(id), ..Value::of(0.0) }, |(table, row, column)| {
                self.table_value(table, row, column, id)
            }),
        })
    }

    fn active_code(&self, group: Group) -> Option<f64> {
        let codes = &self.dialect.g;
        let code = match group {
            Group::WorkOffset => codes
                .find_by(|meaning| meaning.is == G::WorkOffset && meaning.number() == Some(self.offsets.active))
                .or(codes.find(G::WorkOffset)),
            Group::Call => codes.find(if self.calls.has_modal() { G::ModalCall } else { G::CancelCall }),
            _ => codes.find(self.modes.active(group)?),
        };
        code.map(|code| code.value())
    }

    /// LinuxCNC's own names, and the program's. One that starts with `_` is global.
    fn read_named(&mut self, name: &str, target: &Target) -> Result<Value, Fault> {
        if let Some(stored) = self.variables.scope(!name.starts_with('_')).get(target) {
            return Ok(*stored);
        }
        if let Some(axis) = ["_x", "_y", "_z", "_a", "_b", "_c"].iter().position(|axis| *axis == name) {
            return Ok(self.position_value(axis, false, VariableId(5420 + axis as u32)));
        }
        let (modes, flag) = (&self.modes, |holds: bool| f64::from(u8::from(holds)));
        let tenths = |group: Group| self.active_code(group).unwrap_or(80.0) * 10.0;
        Ok(Value::of(match name {
            "_metric" | "_imperial" => flag((name == "_metric") == (modes.units.millimetres() == 1.0)),
            "_absolute" | "_incremental" => flag((name == "_incremental") == modes.incremental),
            "_feed" => modes.feed.rate / modes.units.millimetres(),
            "_rpm" => modes.spindle.speed,
            "_spindle_on" => flag(modes.spindle.runs()),
            "_flood" => flag(modes.coolant.flood),
            "_mist" => flag(modes.coolant.mist),
            "_current_tool" => f64::from(modes.tool),
            "_selected_tool" => modes.selected.map_or(-1.0, f64::from),
            "_motion_mode" => tenths(Group::Motion),
            "_plane" => tenths(Group::Plane),
            "_ccomp" => tenths(Group::Compensation),
            "_coord_system" => tenths(Group::WorkOffset),
            "_line" => f64::from(self.here.place.line),
            "_call_level" => self.calls.callers().len() as f64,
            "_task" | "_metric_machine" => 1.0,
            "_value" | "_value_returned" => 0.0,
            _ if name.starts_with("_hal[") || name.starts_with("_ini[") => {
                return Ok(Value { doubt: Some(VariableId(5399)), ..Value::of(0.0) });
            }
            _ => return Err(error(Cause::BadVariable, format!("#<{name}> has not been set"))),
        }))
    }

    /// Marks a variable as holding what the operator typed.
    pub(super) fn forget_value(&mut self, target: Target) {
        if let Target::Numbered(id) = target {
            let local = self.dialect.variable(id).is_some_and(|span| span.meaning.is == Variable::Local);
            self.variables.set(target, Value { doubt: Some(id), ..Value::of(0.0) }, local);
        }
    }

    pub(super) fn assign(&mut self, target: Target, value: Value, block: &Block) -> Result<(), Fault> {
        let id = match &target {
            Target::Named(name) => {
                let local = !name.starts_with('_');
                self.variables.set(target, value, local);
                return Ok(());
            }
            Target::Numbered(id) if id.is_null() && self.dialect.rules.macros.vacancy == Vacancy::Zero => return Ok(()),
            Target::Numbered(id) => *id,
        };
        let fixed = || error(Cause::BadVariable, format!("{id} cannot be set on {}", self.dialect.name));
        let span = self.dialect.variable(id).ok_or_else(fixed)?;
        match (span.meaning.is, cell(&span.meaning, id.0 - span.first)) {
            (Variable::Local | Variable::Common, _) => {
                self.variables.set(target, value, span.meaning.is == Variable::Local)
            }
            _ if span.meaning.says("read_only") => return Err(fixed()),
            (_, Some((table, row, column))) => {
                self.report_doubt(value);
                self.store(Store {
                    table,
                    row,
                    entries: vec![Entry { column, value: value.number / self.unit_of(column), adds: false }],
                    here: None,
                });
            }
            (Variable::Alarm, _) => {
                let text = &self.sources.get(self.here.place.file).text;
                let said = block
                    .comments
                    .first()
                    .map(|comment| format!(": {}", text::decode(text[comment.clone()].to_vec()).trim()));
                let fault = error(
                    Cause::Alarm,
                    format!("the program raises alarm {}{}", figure(value.number), said.unwrap_or_default()),
                );
                self.give_up(fault);
            }
            (Variable::Pause, _) => self.emit(Action::Stop(Stop::Pause)),
            (Variable::Output, _) => self.emit(Action::Auxiliary(Box::new(Auxiliary {
                code: id.to_string(),
                purpose: None,
                words: format!("= {}", value.number),
            }))),
            // A timer or a counter can be set, and runs on from there.
            (Variable::Input, _) => self.note_change(Change::TimerWrites),
            (Variable::Unsupported, _) => {
                return Err(error(Cause::Unsupported, format!("ncport cannot follow what {id} does to the path")));
            }
            _ => return Err(fixed()),
        }
        Ok(())
    }
}
