//! Gives a program the values of the control's system variables: its position, modes, tool and offsets.

use super::evaluator::{MacroValue, SystemVariable, SystemVariables};
use super::executor::Executor;
use super::sequencer::Sequencer;
use super::table_variables::{program_units_per_stored_unit, table_cell};
use crate::dialect::{G, Group, Meaning, VariableKind};
use crate::motion::TableCell;
use crate::toolpath::{FeedMode, OffsetTable, RADIUS_COLUMN, Rotation, Units, VariableId, X, Y, Z};

// A diagnostic identifies an unknown value by a variable's number, so LinuxCNC's named variables borrow these.

/// LinuxCNC's variable for the X position. Those for the other axes follow it.
const LINUXCNC_X_POSITION: VariableId = VariableId(5420);
const LINUXCNC_CURRENT_TOOL: VariableId = VariableId(5400);
const LINUXCNC_LAST_INPUT: VariableId = VariableId(5399);
/// Stands in for the variable when a table is read by a function, which has no number.
const NO_VARIABLE: VariableId = VariableId(0);

/// LinuxCNC's names for the position of each axis.
const LINUXCNC_POSITION_NAMES: [&str; 6] = ["_x", "_y", "_z", "_a", "_b", "_c"];
const AXIS_COUNT: usize = 6;
/// LinuxCNC reports G80 for a modal group that has no active code.
const NO_ACTIVE_CODE: f64 = 80.0;

/// A read-only view of the control, as a running program sees it.
pub struct ControlView<'v, 'a> {
    executor: &'v Executor<'a>,
    line: u32,
    call_depth: usize,
    has_modal_call: bool,
}

impl<'v, 'a> ControlView<'v, 'a> {
    /// The view does not borrow the sequencer, so that the sequencer can use it to evaluate conditions.
    pub fn new(executor: &'v Executor<'a>, sequencer: &Sequencer) -> ControlView<'v, 'a> {
        ControlView {
            executor,
            line: sequencer.location().line,
            call_depth: sequencer.call_depth(),
            has_modal_call: sequencer.has_modal_call(),
        }
    }

    /// Converts the value of an axis or a table column to the program's units.
    fn in_program_units(&self, value: f64, column: usize) -> f64 {
        value * program_units_per_stored_unit(column, self.executor.dialect, self.executor.modal.units)
    }

    // In the functions below, `id` is the variable being read. It becomes the `unknown_source` of an unknown value.

    fn work_position(&self, axis: usize, id: VariableId) -> MacroValue {
        // Adding zero turns a negative zero into a positive one.
        let position = self.in_program_units(self.executor.coordinates.position[axis] + 0.0, axis);
        if self.executor.coordinates.known_axes.has(axis) {
            MacroValue::known(position)
        } else {
            MacroValue::assumed(position, id)
        }
    }

    fn machine_position(&self, axis: usize, id: VariableId) -> MacroValue {
        let executor = self.executor;
        let position = self.in_program_units(
            executor.coordinates.position[axis] + executor.coordinates.offsets.total_shift()[axis],
            axis,
        );
        let is_known = executor.coordinates.known_axes.has(axis) && executor.is_work_offset_known();
        if is_known { MacroValue::known(position) } else { MacroValue::assumed(position, id) }
    }

    /// The position at which the probe last touched. It is never known, since it depends on the part.
    fn probe_position(&self, axis: usize, id: VariableId) -> MacroValue {
        match self.executor.modes.probe.stop_position {
            Some(position) => MacroValue::assumed(self.in_program_units(position[axis], axis), id),
            None => self.input(id),
        }
    }

    fn cell_value(&self, cell: TableCell, id: VariableId) -> MacroValue {
        let (table, row, column) = cell;
        let offsets = &self.executor.coordinates.offsets;
        let value = self.in_program_units(offsets.value(table, row, column), column);
        let is_known = offsets.known_value(table, row, column).is_some() || offsets.is_zero_by_machine_file(cell);
        if is_known { MacroValue::known(value) } else { MacroValue::assumed(value, id) }
    }

    fn current_tool(&self, id: VariableId) -> MacroValue {
        let modes = &self.executor.modes;
        let tool = f64::from(modes.tools.in_spindle);
        if modes.tools.is_tool_known { MacroValue::known(tool) } else { MacroValue::assumed(tool, id) }
    }

    fn tool_diameter(&self, id: VariableId) -> MacroValue {
        let tools = &self.executor.modes.tools;
        let radius = self.cell_value((OffsetTable::Geometry, tools.in_spindle, RADIUS_COLUMN), id);
        if tools.is_tool_known {
            radius.derived(2.0 * radius.number)
        } else {
            MacroValue::assumed(2.0 * radius.number, id)
        }
    }

    /// A value that comes from outside the program. The scenario supplies the number to assume.
    fn input(&self, id: VariableId) -> MacroValue {
        MacroValue::assumed(self.executor.scenario().variable_value(id).unwrap_or(0.0), id)
    }

    /// The number of the active G code of a modal group, such as 17 for G17.
    fn active_code_number(&self, group: Group) -> Option<f64> {
        let codes = &self.executor.dialect.g;
        let code = match group {
            Group::WorkOffset => {
                let active_number = Some(self.executor.coordinates.offsets.active_work_offset);
                let own_code =
                    codes.find_by(|meaning| meaning.kind == G::WorkOffset && meaning.number() == active_number);
                // An extended offset has no code of its own, and is reported as G54.
                own_code.or(codes.find(G::WorkOffset))?
            }
            Group::Call if self.has_modal_call => codes.find(G::ModalCall)?,
            Group::Call => codes.find(G::CancelCall)?,
            _ => codes.find(self.executor.active_code(group)?)?,
        };
        Some(code.value())
    }

    /// The value of a variable that reports a modal group, such as Fanuc's #4001.
    fn mode(&self, meaning: &Meaning<VariableKind>) -> Option<f64> {
        let group = meaning.group()?;
        // If the dialect defines the variable with a number, it reports G54 as 1, G55 as 2 and so on, and not as 54 or
        // 55.
        if group == Group::WorkOffset && meaning.number().is_some() {
            return Some(f64::from(self.executor.coordinates.offsets.active_work_offset));
        }
        // ncport treats a lathe's single-pass cycles as motion codes, but some controls report them with the hole
        // cycles. There, the cycle variable is marked `passes`, and the motion variable `no_passes`.
        let modal = &self.executor.modal;
        if matches!(modal.motion, Some(G::TurningPass | G::FacingPass | G::ThreadingPass)) {
            if meaning.has_argument("passes") {
                return self.active_code_number(Group::Motion);
            }
            if meaning.has_argument("no_passes") {
                return Some(self.executor.dialect.g.find(modal.last_plain_motion?)?.value());
            }
        }
        self.active_code_number(group)
    }

    /// The value of the last word with this letter, which is given in lower case as in a dialect's `[variables]`.
    fn last_word_value(&self, letter: &str) -> f64 {
        let modes = &self.executor.modes;
        let units = self.executor.modal.units;
        match letter {
            "f" => modes.feed.rate / units.mm_per_unit(),
            "s" if modes.spindle.current.is_surface_speed => {
                modes.spindle.current.speed / self.executor.dialect.surface_speed_unit(units)
            }
            "s" => modes.spindle.current.speed,
            "t" => f64::from(modes.tools.selected.unwrap_or(0)),
            "h" => f64::from(modes.tools.length_register),
            "d" => f64::from(modes.tools.radius_register),
            "j" => modes.last_curve.arc_center[Y] / units.mm_per_unit(),
            "k" => modes.last_curve.arc_center[Z] / units.mm_per_unit(),
            _ => modes.last_curve.arc_center[X] / units.mm_per_unit(),
        }
    }

    /// The value of one of LinuxCNC's named variables that is 1 or 0.
    fn named_flag(&self, name: &str) -> Option<bool> {
        let modal = &self.executor.modal;
        let modes = &self.executor.modes;
        let is_set = match name {
            "_metric" => modal.units == Units::Mm,
            "_imperial" => modal.units == Units::Inch,
            "_absolute" => !modal.is_incremental,
            "_incremental" => modal.is_incremental,
            "_spindle_on" => modes.spindle.current.is_running(),
            "_spindle_cw" => modes.spindle.current.rotation == Rotation::Cw,
            "_flood" => modes.coolant.flood,
            "_mist" => modes.coolant.mist,
            "_inverse_time" => modal.feed_mode == FeedMode::InverseTime,
            "_units_per_minute" => modal.feed_mode == FeedMode::PerMinute,
            "_units_per_rev" => modal.feed_mode == FeedMode::PerRev,
            "_lathe_diameter_mode" => modal.is_diameter_mode,
            "_lathe_radius_mode" => !modal.is_diameter_mode,
            "_ijk_absolute_mode" => modal.has_absolute_centers,
            // The program is taken to be running for real, not in a preview, and on a metric machine.
            "_task" | "_metric_machine" => true,
            _ => return None,
        };
        Some(is_set)
    }

    /// The value of one of LinuxCNC's named variables that is a number and is always known.
    fn named_number(&self, name: &str) -> Option<f64> {
        let modes = &self.executor.modes;
        // LinuxCNC gives a code as ten times its number, so G17 is 170.
        let code_times_ten = |group: Group| self.active_code_number(group).unwrap_or(NO_ACTIVE_CODE) * 10.0;
        let number = match name {
            "_feed" => self.last_word_value("f"),
            "_rpm" => modes.spindle.current.speed,
            "_selected_tool" => modes.tools.selected.map_or(-1.0, f64::from),
            "_motion_mode" => code_times_ten(Group::Motion),
            "_plane" => code_times_ten(Group::Plane),
            "_ccomp" => code_times_ten(Group::Compensation),
            "_coord_system" => code_times_ten(Group::WorkOffset),
            "_line" => f64::from(self.line),
            "_call_level" => self.call_depth as f64,
            // ncport presents itself as LinuxCNC 2.9.
            "_vmajor" => 2.0,
            "_vminor" => 9.0,
            // These are 0 until a subroutine has returned.
            "_value" | "_value_returned" => 0.0,
            _ => return None,
        };
        Some(number)
    }
}

impl SystemVariables for ControlView<'_, '_> {
    fn read_numbered(&self, variable: SystemVariable) -> MacroValue {
        let SystemVariable { id, meaning, .. } = variable;
        match meaning.kind {
            VariableKind::Position => self.work_position(axis_of(variable), id),
            VariableKind::MachinePosition => self.machine_position(axis_of(variable), id),
            VariableKind::Probe => self.probe_position(axis_of(variable), id),
            VariableKind::Mode => MacroValue::known(self.mode(meaning).unwrap_or(0.0)),
            VariableKind::Tool => self.current_tool(id),
            VariableKind::ToolDiameter => self.tool_diameter(id),
            VariableKind::ProbeTouched if self.executor.modes.probe.stop_position.is_some() => {
                MacroValue::assumed(1.0, id)
            }
            VariableKind::Word => {
                let letter = meaning.arguments.first().map_or("", String::as_str);
                MacroValue::known(self.last_word_value(letter))
            }
            _ => match table_cell(variable) {
                Some(cell) => self.cell_value(cell, id),
                None => self.input(id),
            },
        }
    }

    fn read_named(&self, name: &str) -> Option<MacroValue> {
        if let Some(axis) = LINUXCNC_POSITION_NAMES.iter().position(|&axis_name| axis_name == name) {
            return Some(self.work_position(axis, VariableId(LINUXCNC_X_POSITION.0 + axis as u32)));
        }
        if name == "_current_tool" {
            return Some(self.current_tool(LINUXCNC_CURRENT_TOOL));
        }
        // These read a HAL pin or an entry of the machine's INI file.
        if name.starts_with("_hal[") || name.starts_with("_ini[") {
            return Some(self.input(LINUXCNC_LAST_INPUT));
        }
        if let Some(is_set) = self.named_flag(name) {
            return Some(MacroValue::from_bool(is_set));
        }
        self.named_number(name).map(MacroValue::known)
    }

    fn read_table(&self, table: OffsetTable, row: u32, column: usize) -> MacroValue {
        self.cell_value((table, row, column), NO_VARIABLE)
    }
}

/// The axis of a position variable: the one that the dialect names, or else the variable's place in its range.
fn axis_of(variable: SystemVariable) -> usize {
    variable.meaning.axis().unwrap_or(variable.index as usize % AXIS_COUNT)
}
