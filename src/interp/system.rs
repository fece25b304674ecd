//! The system variables: what a program can read of the control.

use super::evaluator::{Evaluation, System, SystemVariable, Value};
use super::executor::Executor;
use super::sequencer::{Conditions, Progress, Sequencer};
use crate::diagnostic::Diagnostic;
use crate::dialect::{Dialect, G, Group, VariableKind};
use crate::gcode::Expression;
use crate::motion::TableCell;
use crate::toolpath::{FeedMode, OffsetTable, RADIUS_COLUMN, Rotation, Units, VariableId, X, Z};

/// LinuxCNC's variables for the position in X, the tool in the spindle, and the last input that it read.
const POSITION: VariableId = VariableId(5420);
const TOOL: VariableId = VariableId(5400);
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
pub fn table_cell(SystemVariable { meaning, index, .. }: SystemVariable) -> Option<TableCell> {
    let first = meaning.number().unwrap_or(1);
    match meaning.kind {
        VariableKind::WorkOffset => Some((OffsetTable::WorkOffset, first + index, meaning.axis()?)),
        VariableKind::WorkOffsets => {
            let column = (index % OFFSET_STRIDE) as usize;
            (column < RADIUS_COLUMN).then_some((OffsetTable::WorkOffset, first + index / OFFSET_STRIDE, column))
        }
        VariableKind::Geometry => Some((OffsetTable::Geometry, first + index, meaning.column()?)),
        VariableKind::Wear => Some((OffsetTable::Wear, first + index, meaning.column()?)),
        _ => None,
    }
}

/// What a program writes for one millimetre, degree or tip type of a column.
pub fn unit_of(column: usize, dialect: &Dialect, units: Units) -> f64 {
    match column {
        X if dialect.starts_with_diameters() => 2.0 / units.mm_per_unit(),
        ..=Z | RADIUS_COLUMN => 1.0 / units.mm_per_unit(),
        _ => 1.0,
    }
}

impl<'v, 'a> View<'v, 'a> {
    pub fn new(executor: &'v Executor<'a>, sequencer: &Sequencer) -> View<'v, 'a> {
        View {
            executor,
            line: sequencer.location().line,
            depth: sequencer.depth(),
            has_modal_call: sequencer.has_modal_call(),
        }
    }

    fn in_units(&self, value: f64, column: usize) -> f64 {
        value * unit_of(column, self.executor.dialect, self.executor.modal.units)
    }

    fn position(&self, axis: usize, in_machine: bool, id: VariableId) -> Value {
        let executor = self.executor;
        let at = executor.coordinates.position[axis]
            + if in_machine { executor.coordinates.offsets.total_shift()[axis] } else { 0.0 };
        let known = executor.coordinates.known_axes.has(axis) && (!in_machine || executor.is_work_offset_known());
        Value { doubt: (!known).then_some(id), ..Value::of(self.in_units(at, axis)) }
    }

    fn cell_value(&self, (table, row, column): TableCell, id: VariableId) -> Value {
        let offsets = &self.executor.coordinates.offsets;
        let unknown =
            offsets.known_value(table, row, column).is_none() && !offsets.is_zero_by_machine_file((table, row, column));
        Value { doubt: unknown.then_some(id), ..Value::of(self.in_units(offsets.value(table, row, column), column)) }
    }

    fn tool(&self, id: VariableId) -> Value {
        let modes = &self.executor.modes;
        Value { doubt: (!modes.tools.is_tool_known).then_some(id), ..Value::of(f64::from(modes.tools.in_spindle)) }
    }

    fn input(&self, id: VariableId) -> Value {
        Value { doubt: Some(id), ..Value::of(self.executor.scenario().variable_value(id).unwrap_or(0.0)) }
    }

    fn active_code(&self, group: Group) -> Option<f64> {
        let (executor, codes) = (self.executor, &self.executor.dialect.g);
        let code = match group {
            Group::WorkOffset => codes
                .find_by(|meaning| {
                    meaning.kind == G::WorkOffset
                        && meaning.number() == Some(executor.coordinates.offsets.active_work_offset)
                })
                .or(codes.find(G::WorkOffset)),
            Group::Call => codes.find(if self.has_modal_call { G::ModalCall } else { G::CancelCall }),
            _ => codes.find(executor.active_code(group)?),
        };
        code.map(|code| code.value())
    }

    fn mode(&self, SystemVariable { meaning, .. }: SystemVariable) -> Option<f64> {
        let modal = &self.executor.modal;
        let in_pass = matches!(modal.motion, Some(G::TurningPass | G::FacingPass | G::ThreadingPass));
        match meaning.group()? {
            Group::WorkOffset if meaning.number().is_some() => {
                Some(f64::from(self.executor.coordinates.offsets.active_work_offset))
            }
            _ if in_pass && meaning.has_argument("passes") => self.active_code(Group::Motion),
            _ if in_pass && meaning.has_argument("no_passes") => {
                Some(self.executor.dialect.g.find(modal.last_plain_motion?)?.value())
            }
            group => self.active_code(group),
        }
    }

    fn word(&self, letter: &str) -> f64 {
        let (modes, units) = (&self.executor.modes, self.executor.modal.units);
        match letter {
            "f" => modes.feed.rate / units.mm_per_unit(),
            "s" => {
                modes.spindle.current.speed
                    / if modes.spindle.current.is_surface_speed {
                        self.executor.dialect.surface_unit(units)
                    } else {
                        1.0
                    }
            }
            "t" => f64::from(modes.tools.selected.unwrap_or(0)),
            "h" => f64::from(modes.tools.length_register),
            "d" => f64::from(modes.tools.radius_register),
            _ => modes.last_curve.arc_center["ijk".find(letter).unwrap_or(0)] / units.mm_per_unit(),
        }
    }
}

impl System for View<'_, '_> {
    fn variable(&self, variable: SystemVariable) -> Value {
        let SystemVariable { id, meaning, index } = variable;
        match meaning.kind {
            VariableKind::Position | VariableKind::MachinePosition => self.position(
                meaning.axis().unwrap_or(index as usize % 6),
                meaning.kind == VariableKind::MachinePosition,
                id,
            ),
            VariableKind::Probe => {
                let axis = meaning.axis().unwrap_or(index as usize % 6);
                let touched = self
                    .executor
                    .modes
                    .probe
                    .stop_position
                    .map(|at| Value { doubt: Some(id), ..Value::of(self.in_units(at[axis], axis)) });
                touched.unwrap_or_else(|| self.input(id))
            }
            VariableKind::Mode => Value::of(self.mode(variable).unwrap_or(0.0)),
            VariableKind::Tool => self.tool(id),
            VariableKind::Word => Value::of(self.word(meaning.arguments.first().map_or("", String::as_str))),
            _ => table_cell(variable).map_or_else(|| self.input(id), |cell| self.cell_value(cell, id)),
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
            "_absolute" | "_incremental" => flag((name == "_incremental") == modal.is_incremental),
            "_feed" => self.word("f"),
            "_rpm" => modes.spindle.current.speed,
            "_spindle_on" => flag(modes.spindle.current.is_running()),
            "_flood" => flag(modes.coolant.flood),
            "_mist" => flag(modes.coolant.mist),
            "_current_tool" => return Some(self.tool(TOOL)),
            "_selected_tool" => modes.tools.selected.map_or(-1.0, f64::from),
            "_motion_mode" => tenths(Group::Motion),
            "_plane" => tenths(Group::Plane),
            "_ccomp" => tenths(Group::Compensation),
            "_coord_system" => tenths(Group::WorkOffset),
            "_line" => f64::from(self.line),
            "_call_level" => self.depth as f64,
            "_task" | "_metric_machine" => 1.0,
            "_vmajor" => 2.0,
            "_vminor" => 9.0,
            "_spindle_cw" => flag(modes.spindle.current.rotation == Rotation::Cw),
            "_inverse_time" => flag(modal.feed_mode == FeedMode::InverseTime),
            "_units_per_minute" => flag(modal.feed_mode == FeedMode::PerMinute),
            "_units_per_rev" => flag(modal.feed_mode == FeedMode::PerRev),
            "_ijk_absolute_mode" => flag(modal.has_absolute_centers),
            "_value" | "_value_returned" => 0.0,
            _ if name.starts_with("_hal[") || name.starts_with("_ini[") => {
                return Some(self.input(INPUT));
            }
            _ => return None,
        }))
    }

    fn table(&self, table: OffsetTable, row: u32, column: usize) -> Value {
        self.cell_value((table, row, column), VariableId(0))
    }
}

impl<S: System> Conditions for Evaluation<'_, '_, S> {
    fn value(&mut self, expression: &Expression) -> Result<f64, Box<Diagnostic>> {
        self.settled(expression).map(|value| value.number)
    }

    fn progress(&mut self) -> Progress {
        Progress { changes: self.evaluator.changes, waits: std::mem::take(&mut self.evaluator.doubted) }
    }
}
