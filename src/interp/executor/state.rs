//! The executor's state, and the queries and small updates that the rest of the crate makes on it.

use super::control_state::ControlState;
use super::coordinates::CoordinateState;
use super::cycles::LatheCycleMemory;
use super::modes::{self, Modes};
use super::output::ExecutorOutput;
use super::saved_modes::SavedModeStack;
use super::usage::ModeUsage;
use super::{table_writes, tool_changes};
use crate::block::ModalState;
use crate::diagnostic::Change;
use crate::dialect::{Dialect, G, Group, Parameters};
use crate::machine::{Machine, Scenario, leftover_mode};
use crate::toolpath::{AXIS_LETTERS, Action, Axes, TableWrite};

/// A simulated control, which runs one decoded block at a time.
#[derive(Clone)]
pub struct Executor<'a> {
    pub dialect: &'a Dialect,
    pub(super) machine: &'a Machine,
    /// A copy of the dialect's parameters, because a program can change some of them, as G10 and G71 do.
    pub(super) parameters: Parameters,
    /// The modes that affect how a block is decoded, such as the plane, the units and G90 or G91.
    pub modal: ModalState,
    /// All other modes, such as the feed, the spindle, the tool and cutter compensation.
    pub modes: Modes,
    /// Where the tool is, and the offsets and transforms that apply to coordinates.
    pub coordinates: CoordinateState,
    /// The values that a lathe's cycles keep from one block to the next.
    pub(super) lathe_cycles: LatheCycleMemory,
    /// The modes that LinuxCNC's M70 and M73 have saved.
    pub(super) saved_modes: SavedModeStack,
    /// Which modes the program has stated, and which it has relied on without stating them.
    pub usage: ModeUsage,
    /// The steps and diagnostics that the caller has not taken yet.
    pub output: ExecutorOutput,
}

impl<'a> Executor<'a> {
    /// Creates a control in its state at the start of a program, which `scenario` describes.
    pub fn new(dialect: &'a Dialect, machine: &'a Machine, scenario: Scenario) -> Executor<'a> {
        let mut modal = ModalState::at_power_on(dialect);
        match scenario.leftover_group.and_then(|group| leftover_mode(group, dialect)) {
            Some(G::Line) => modal.motion = Some(G::Line),
            Some(code) => modal.apply_code(code),
            None => {}
        }
        Executor {
            dialect,
            machine,
            parameters: dialect.parameters.clone(),
            modal,
            modes: Modes::at_program_start(&modal, &scenario),
            coordinates: CoordinateState::new(machine, scenario),
            lathe_cycles: LatheCycleMemory::default(),
            saved_modes: SavedModeStack::for_main_program(),
            usage: ModeUsage::default(),
            output: ExecutorOutput::default(),
        }
    }

    pub fn scenario(&self) -> &Scenario {
        &self.coordinates.offsets.scenario
    }

    #[inline]
    pub fn state(&self) -> ControlState {
        let modes = &self.modes;
        ControlState {
            modal: self.modal,
            feed: modes.feed,
            spindle: modes.spindle.current,
            coolant: modes.coolant,
            length: modes.tools.length,
            compensation: modes.compensation.active,
            exact_stops: modes.exact_stops,
            is_rigid_tapping: modes.holes.tapping.is_rigid,
            is_left_tapping: modes.holes.tapping.is_left_hand,
            thread_angle: modes.threads.last.start_angle,
        }
    }

    /// Whether rotation, scaling, a mirror or polar coordinates are in force.
    pub fn has_transform(&self) -> bool {
        !self.coordinates.transform.is_identity()
    }

    /// Returns the meaning of the G code that is in force in a modal group.
    pub fn active_code(&self, group: Group) -> Option<G> {
        modes::active_code(group, &self.modal, &self.modes, &self.coordinates.transform)
    }

    /// Whether the next move will do exactly what its words say. This is false if a transform is active, or if a
    /// corner, a change of cutter compensation or a new tool length is waiting for that move.
    pub fn next_move_runs_as_written(&self) -> bool {
        let lead_in = &self.modes.compensation.lead_in;
        let starts_or_ends_compensation = lead_in.is_due && lead_in.is_tool_offset != self.modal.is_compensating;
        self.coordinates.transform.is_identity()
            && !self.has_pending_corner()
            && !starts_or_ends_compensation
            && lead_in.starting_side.is_none()
            && self.coordinates.z_before_length_change.is_none()
    }

    /// Whether a move is held back because its chamfer, rounded corner or angle depends on the next move.
    pub fn has_pending_corner(&self) -> bool {
        !self.output.corners.is_idle()
    }

    /// Whether each block counts towards the control's limit on how far cutter compensation looks ahead.
    #[inline(always)]
    pub(super) fn needs_look_ahead_check(&self) -> bool {
        let has_look_ahead_limit = self.dialect.rules.compensation.look_ahead > 0;
        has_look_ahead_limit && (self.modal.is_compensating || self.modes.compensation.lead_in.is_tool_offset)
    }

    /// Whether the machine file or the program gave the value of the active work offset.
    pub fn is_work_offset_known(&self) -> bool {
        self.coordinates.is_work_offset_known()
    }

    /// Adds a step for the current block to the output.
    #[inline]
    pub fn emit(&mut self, action: Action) {
        self.output.emit(action);
    }

    /// Records, for a port's report, that something in the current block was expanded or dropped.
    pub fn note_change(&mut self, change: Change) {
        self.output.note_change(change);
    }

    /// Changes to the selected tool, as M06 does.
    pub fn change_tool(&mut self) {
        tool_changes::change_tool(
            self.dialect,
            self.modes.compensation.active,
            &mut self.modes.tools,
            &mut self.modes.spindle,
            &mut self.coordinates,
            &mut self.output,
        );
    }

    /// Selects `tool`, if there is one, for a tool-change macro. Returns the selected tool, or 0 if there is none.
    pub fn select_tool_for_macro(&mut self, tool: Option<u32>) -> u32 {
        let tools = &mut self.modes.tools;
        tools.selected = tool.or(tools.selected);
        tools.selected.unwrap_or(0)
    }

    /// Writes to an offset table, as an assignment to a system variable does.
    pub fn write_table(&mut self, write: TableWrite) {
        table_writes::write_table(write, &mut self.modes.compensation, &mut self.coordinates, &mut self.output);
    }

    /// Records that the axes with these letters have moved to a position that only the machine knows.
    pub fn mark_axes_unknown(&mut self, letters: &[u8]) {
        let moved_axes = Axes::matching(|axis| letters.contains(&AXIS_LETTERS[axis]));
        self.coordinates.known_axes = self.coordinates.known_axes - moved_axes;
    }

    /// Must be called when a subprogram or macro starts, because each call has its own saved modes.
    pub fn enter_call(&mut self) {
        self.saved_modes.enter_call();
    }

    /// Must be called when a subprogram or macro returns. Restores the modes if the call saved them with M73.
    pub fn leave_call(&mut self) {
        if let Some(saved) = self.saved_modes.leave_call() {
            saved.restore(&mut self.modal, &mut self.modes, &mut self.coordinates, &mut self.output);
        }
    }
}
