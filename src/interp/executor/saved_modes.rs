//! LinuxCNC's saving and restoring of modes. M70 saves them for M72, and M73 saves them until the call returns.

use super::coordinates::{AxisPosition, CoordinateState};
use super::modes::Modes;
use super::output::ExecutorOutput;
use super::transform::Transform;
use crate::block::ModalState;
use crate::toolpath::{Action, Axes};

/// What restores the saved modes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RestoreTrigger {
    /// Only an M72 does.
    MCode,
    /// An M72 does, and so does the return from the call that saved them.
    Return,
}

/// A copy of the modes, as M70 or M73 saved them.
#[derive(Debug, Clone)]
pub struct SavedModes {
    modal: ModalState,
    modes: Modes,
    transform: Transform,
    z_before_length_change: Option<AxisPosition>,
    work_offset: u32,
    trigger: RestoreTrigger,
}

impl SavedModes {
    pub fn new(
        modal: &ModalState,
        modes: &Modes,
        coordinates: &CoordinateState,
        trigger: RestoreTrigger,
    ) -> SavedModes {
        SavedModes {
            modal: *modal,
            modes: modes.clone(),
            transform: coordinates.transform,
            z_before_length_change: coordinates.z_before_length_change,
            work_offset: coordinates.offsets.active_work_offset,
            trigger,
        }
    }

    /// Restores every mode except the motion mode, the hole cycle and the tool, as LinuxCNC does. Emits a step for
    /// each setting of the machine that changes.
    pub fn restore(
        self,
        modal: &mut ModalState,
        modes: &mut Modes,
        coordinates: &mut CoordinateState,
        output: &mut ExecutorOutput,
    ) {
        *modal = ModalState { motion: modal.motion, hole_cycle: modal.hole_cycle, ..self.modal };
        coordinates.transform = self.transform;
        coordinates.z_before_length_change = self.z_before_length_change;
        let replaced = std::mem::replace(modes, self.modes);
        modes.holes.words = replaced.holes.words;
        modes.tools.in_spindle = replaced.tools.in_spindle;
        modes.tools.is_tool_known = replaced.tools.is_tool_known;
        modes.tools.selected = replaced.tools.selected;

        if self.work_offset != coordinates.offsets.active_work_offset {
            coordinates.change_offsets(Action::WorkOffset(self.work_offset), Axes::ALL, output);
        }
        if modes.tools.length != replaced.tools.length {
            coordinates.change_offsets(Action::ToolLength(modes.tools.length), Axes::ALL, output);
        }
        if modes.compensation.active != replaced.compensation.active {
            output.emit(Action::Compensation(modes.compensation.active));
        }
        if modes.spindle.current != replaced.spindle.current {
            output.emit(Action::Spindle(modes.spindle.current));
        }
        if modes.coolant != replaced.coolant {
            output.emit(Action::Coolant(modes.coolant));
        }
    }
}

/// One slot for saved modes in the main program, and one in each call that is running.
#[derive(Debug, Clone)]
pub struct SavedModeStack {
    slots: Vec<Option<SavedModes>>,
}

impl SavedModeStack {
    pub fn for_main_program() -> SavedModeStack {
        SavedModeStack { slots: vec![None] }
    }

    pub fn enter_call(&mut self) {
        self.slots.push(None);
    }

    /// Drops the slot of the call that returns. Returns its modes if the return must restore them.
    pub fn leave_call(&mut self) -> Option<SavedModes> {
        let saved = self.slots.pop().flatten();
        saved.filter(|saved| saved.trigger == RestoreTrigger::Return)
    }

    /// Replaces whatever the current call has saved.
    pub fn save(&mut self, saved: SavedModes) {
        self.slots.pop();
        self.slots.push(Some(saved));
    }

    /// Returns the modes that the current call saved, or else those of the nearest caller that saved any.
    pub fn innermost(&self) -> Option<&SavedModes> {
        self.slots.iter().flatten().next_back()
    }
}
