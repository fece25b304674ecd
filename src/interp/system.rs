//! The system variables: what a program can read of the control, and what writing one does.

use super::evaluator::{Evaluation, System, SystemVariable, Value};
use super::executor::Executor;
use super::sequencer::{Conditions, Progress, Sequencer};
use crate::change::Change;
use crate::diagnostic::{Cause, Fault, error, figure};
use crate::dialect::{Dialect, G, Group, Variable, VariableId};
use crate::gcode::Expression;
use crate::toolpath::{Action, Auxiliary, Entry, RADIUS, Stop, Store, TIP, Table, Units, X, Z};

/// LinuxCNC's variables for the position in X, and for the last input that it read.
const POSITION: VariableId = VariableId(5420);
const INPUT: VariableId = VariableId(5399);
/// How far apart the work offsets lie in a run of variables.
const OFFSET_STRIDE: u32 = 20;

/// The control as a program sees it.
pub struct View<'v, 'a> {
    executor: &'v Executor<'a>,
    line: u32,
    depth: usize,
    has_modal_call: bool,
}

/// The table, row and column that a system variable stands for.
fn cell(SystemVariable { meaning, index, .. }: SystemVariable) -> Option<(Table, u32, usize)> {
    let first = meaning.number().unwrap_or(1);
    match meaning.is {
        Variable::WorkOffset => Some((Table::WorkOffset, first + index, meaning.axis()?)),
        Variable::WorkOffsets => {
            let column = (index % OFFSET_STRIDE) as usize;
            (column < RADIUS).then_some((Table::WorkOffset, first + index / OFFSET_STRIDE, column))
        }
        Variable::Geometry => Some((Table::Geometry, first + index, meaning.column()?)),
        Variable::Wear => Some((Table::Wear, first + index, meaning.column()?)),
        _ => None,
    }
}

/// What a program writes for one millimetre, degree or tip type of a column.
fn unit_of(column: usize, dialect: &Dialect, units: Units) -> f64 {
    match column {
        X => dialect.x_factor() / units.millimetres(),
        ..=Z | RADIUS => 1.0 / units.millimetres(),
        _ => 1.0,
    }
}

impl<'v, 'a> View<'v, 'a> {
    pub fn new(executor: &'v Executor<'a>, sequencer: &Sequencer) -> View<'v, 'a> {
        View {
            executor,
            line: sequencer.place().line,
            depth: sequencer.depth(),
            has_modal_call: sequencer.has_modal_call(),
        }
    }

    fn in_units(&self, value: f64, column: usize) -> f64 {
        value * unit_of(column, self.executor.dialect, self.executor.modal.units)
    }

    fn position(&self, axis: usize, in_machine: bool, id: VariableId) -> Value {
        let executor = self.executor;
        let at = executor.position[axis] + if in_machine { executor.offsets.shift()[axis] } else { 0.0 };
        let known = executor.known.has(axis) && (!in_machine || executor.knows_origin());
        Value { doubt: (!known).then_some(id), ..Value::of(self.in_units(at, axis)) }
    }

    fn cell_value(&self, (table, row, column): (Table, u32, usize), id: VariableId) -> Value {
        let given = self.executor.offsets.given(table, row, column);
        let unknown = given.is_none() && table != Table::Wear && column != TIP && row > 0;
        Value { doubt: unknown.then_some(id), ..Value::of(self.in_units(given.unwrap_or(0.0), column)) }
    }

    fn active_code(&self, group: Group) -> Option<f64> {
        let (executor, codes) = (self.executor, &self.executor.dialect.g);
        let code = match group {
            Group::WorkOffset => codes
                .find_by(|meaning| meaning.is == G::WorkOffset && meaning.number() == Some(executor.offsets.active))
                .or(codes.find(G::WorkOffset)),
            Group::Call => codes.find(if self.has_modal_call { G::ModalCall } else { G::CancelCall }),
            _ => codes.find(executor.active(group)?),
        };
        code.map(|code| code.value())
    }

    fn mode(&self, SystemVariable { meaning, .. }: SystemVariable) -> Option<f64> {
        let modal = &self.executor.modal;
        let in_pass = matches!(modal.motion, Some(G::TurningPass | G::FacingPass | G::ThreadingPass));
        match meaning.group()? {
            Group::WorkOffset if meaning.number().is_some() => Some(f64::from(self.executor.offsets.active)),
            _ if in_pass && meaning.says("passes") => self.active_code(Group::Motion),
            _ if in_pass && meaning.says("no_passes") => {
                Some(self.executor.dialect.g.find(modal.plain_motion?)?.value())
            }
            group => self.active_code(group),
        }
    }

    fn word(&self, letter: &str) -> f64 {
        let (modes, units) = (&self.executor.modes, self.executor.modal.units);
        match letter {
            "f" => modes.feed.rate / units.millimetres(),
            "s" => modes.spindle.speed / if modes.spindle.surface { units.metres() } else { 1.0 },
            "t" => f64::from(modes.selected.unwrap_or(0)),
            "h" => f64::from(modes.length_register),
            "d" => f64::from(modes.radius_register),
            _ => modes.center["ijk".find(letter).unwrap_or(0)] / units.millimetres(),
        }
    }
}

impl System for View<'_, '_> {
    fn variable(&self, variable: SystemVariable) -> Value {
        let SystemVariable { id, meaning, index } = variable;
        match meaning.is {
            Variable::Position | Variable::MachinePosition => {
                self.position(meaning.axis().unwrap_or(index as usize % 6), meaning.is == Variable::MachinePosition, id)
            }
            Variable::Mode => Value::of(self.mode(variable).unwrap_or(0.0)),
            Variable::Tool => Value::of(f64::from(self.executor.modes.tool)),
            Variable::Word => Value::of(self.word(meaning.arguments.first().map_or("", String::as_str))),
            _ => cell(variable).map_or(Value { doubt: Some(id), ..Value::of(0.0) }, |cell| self.cell_value(cell, id)),
        }
    }

    fn named(&self, name: &str) -> Option<Value> {
        if let Some(axis) = ["_x", "_y", "_z", "_a", "_b", "_c"].iter().position(|axis| *axis == name) {
            return Some(self.position(axis, false, VariableId(POSITION.0 + axis as u32)));
        }
        let (modal, modes) = (&self.executor.modal, &self.executor.modes);
        let flag = |holds: bool| f64::from(u8::from(holds));
        let tenths = |group: Group| self.active_code(group).unwrap_or(80.0) * 10.0;
        Some(Value::of(match name {
            "_metric" | "_imperial" => flag((name == "_metric") == (modal.units == Units::Mm)),
            "_absolute" | "_incremental" => flag((name == "_incremental") == modal.incremental),
            "_feed" => self.word("f"),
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
            "_line" => f64::from(self.line),
            "_call_level" => self.depth as f64,
            "_task" | "_metric_machine" => 1.0,
            "_value" | "_value_returned" => 0.0,
            _ if name.starts_with("_hal[") || name.starts_with("_ini[") => {
                return Some(Value { doubt: Some(INPUT), ..Value::of(0.0) });
            }
            _ => return None,
        }))
    }

    fn table(&self, table: Table, row: u32, column: usize) -> Value {
        self.cell_value((table, row, column), VariableId(0))
    }
}

impl<S: System> Conditions for Evaluation<'_, '_, S> {
    fn value(&mut self, expression: &Expression) -> Result<f64, Fault> {
        self.settled(expression).map(|value| value.number)
    }

    fn progress(&mut self) -> Progress {
        Progress { changes: self.evaluator.changes, waits: std::mem::take(&mut self.evaluator.doubted) }
    }
}

/// Sets one of the control's own variables. `remark` is the block's comment, which an alarm shows.
pub fn write(
    executor: &mut Executor,
    variable: SystemVariable,
    number: f64,
    remark: Option<String>,
) -> Result<(), Fault> {
    let id = variable.id;
    match (variable.meaning.is, cell(variable)) {
        (_, Some((table, row, column))) => {
            let value = number / unit_of(column, executor.dialect, executor.modal.units);
            executor.store(Store { table, row, entries: vec![Entry { column, value, adds: false }], here: None });
        }
        (Variable::Alarm, _) => {
            let said = remark.map_or(String::new(), |remark| format!(": {remark}"));
            return Err(error(Cause::Alarm, format!("the program raises alarm {}{said}", figure(number))));
        }
        (Variable::Pause, _) => executor.emit(Action::Stop(Stop::Pause)),
        (Variable::Output, _) => {
            let output = Auxiliary { code: id.to_string(), purpose: None, words: format!("= {number}") };
            executor.emit(Action::Auxiliary(Box::new(output)));
        }
        // A timer or a counter can be set, and runs on from there.
        (Variable::Input, _) => executor.note_change(Change::TimerWrites),
        (Variable::Unsupported, _) => {
            return Err(error(Cause::Unsupported, format!("ncport cannot follow what {id} does to the path")));
        }
        _ => return Err(error(Cause::BadVariable, format!("{id} cannot be set on {}", executor.dialect.name))),
    }
    Ok(())
}

/// Whether what is written to it steers the tool.
pub fn steers(variable: SystemVariable) -> bool {
    cell(variable).is_some()
}
