//! Turns the tasks of a mill, a laser or a plasma table into steps, with the tool changes between them.
//!
//! A feature is a contour or a point paired with an operation. A task holds the tool paths of one feature.

use super::layout::JobLayout;
use super::operations::beam::steps::BeamHead;
use super::operations::drill::cycle::{approach_first_hole, write_hole};
use super::operations::operation::Operation;
use super::passes::{cut_level_by_level, cut_profile};
use super::step_builder::{Capabilities, StepBuilder};
use super::task::{CutPath, Task, TaskWork};
use crate::diagnostic::SourceLocation;
use crate::toolpath::{Action, Axes, BlockOrigin, Coolant, PlanItem, Rotation, Step, Stop};

/// Writes a program one task at a time, so that the steps of the whole program are never in memory together.
pub struct MillProgram<'a> {
    layout: &'a JobLayout,
    work_offset: u32,
    /// The index of the operation of the previous task.
    current_operation_index: Option<usize>,
    /// Whether the previous task left a canned cycle active.
    is_in_hole_cycle: bool,
    builder: StepBuilder,
}

impl<'a> MillProgram<'a> {
    pub fn new(layout: &'a JobLayout, capabilities: Capabilities, work_offset: u32) -> MillProgram<'a> {
        let builder = StepBuilder::new(capabilities);
        MillProgram { layout, work_offset, current_operation_index: None, is_in_hole_cycle: false, builder }
    }

    /// Returns the steps of the next task.
    pub fn task_steps(&mut self, task: &Task) -> Vec<Step> {
        let operation = self.layout.operation_of(task.feature);
        let is_same_operation =
            self.current_operation_index == Some(self.layout.features[task.feature].operation_index);
        if !is_same_operation || !matches!(task.work, TaskWork::Hole(_)) {
            self.end_hole_cycle();
        }
        if !is_same_operation {
            self.begin_operation(task);
        }
        self.builder.origin = self.origin_of(task);
        match &task.work {
            TaskWork::Hole(centre) => {
                if !self.is_in_hole_cycle {
                    approach_first_hole(&mut self.builder, *centre, operation);
                }
                // Only an operation with hole settings creates holes.
                if let Some(settings) = operation.kind_settings.hole_settings() {
                    write_hole(&mut self.builder, *centre, operation, settings);
                }
                self.is_in_hole_cycle = true;
            }
            TaskWork::Profile(paths) => self.cut_profile_paths(task, paths),
            TaskWork::Pocket(paths) => {
                // The roughing paths go down level by level together, and each finishing path is cut alone.
                for group in paths.chunk_by(|a, b| !a.is_finishing && !b.is_finishing) {
                    cut_level_by_level(&mut self.builder, group, operation);
                }
            }
        }
        self.builder.take_steps()
    }

    /// Returns the steps that end the program.
    pub fn end_steps(&mut self) -> Vec<Step> {
        self.end_hole_cycle();
        self.put_tool_away();
        self.builder.push(Action::Stop(Stop::End));
        self.builder.take_steps()
    }

    fn cut_profile_paths(&mut self, task: &Task, paths: &[CutPath]) {
        let operation = self.layout.operation_of(task.feature);
        let beam = match &operation.kind_settings {
            Operation::Laser(laser) => Some(BeamHead::laser(laser)),
            Operation::Plasma(plasma) => Some(BeamHead::plasma(plasma)),
            Operation::Profile(_) | Operation::Pocket(_) | Operation::Drill(_) | Operation::Lathe(_) => None,
        };
        for path in paths {
            match &beam {
                Some(beam) => {
                    let hole_size = self.hole_size(task);
                    beam.cut(&mut self.builder, path, hole_size, operation);
                }
                None => cut_profile(&mut self.builder, path, operation),
            }
        }
    }

    /// Returns the longer side of the hole that a task cuts, if it cuts one.
    fn hole_size(&self, task: &Task) -> Option<f64> {
        let feature = &self.layout.features[task.feature];
        if feature.is_part || !feature.contour.is_closed() {
            return None;
        }
        let size = self.layout.nesting.bounds(task.feature).size();
        Some(size.x.max(size.y))
    }

    fn end_hole_cycle(&mut self) {
        if self.is_in_hole_cycle {
            self.is_in_hole_cycle = false;
            self.builder.push(Action::EndHoleCycle);
        }
    }

    /// Returns the origin of a task's steps, by which the audit traces a block of the program back to its feature.
    fn origin_of(&self, task: &Task) -> BlockOrigin {
        let location = SourceLocation::line(self.layout.features[task.feature].dxf_line);
        BlockOrigin { plan_item: Some(PlanItem::Feature(task.feature as u32)), ..BlockOrigin::at(location) }
    }

    /// Retracts the current tool, if there is one, and stops the coolant and the spindle.
    fn put_tool_away(&mut self) {
        let Some(operation_index) = self.current_operation_index else { return };
        let operation = &self.layout.operations[operation_index];
        if operation.has_heights() {
            self.builder.retract_to(operation.heights.safe);
        }
        self.builder.set_coolant(Coolant::default());
        self.builder.set_spindle(Rotation::Off, self.builder.spindle.speed);
        if !operation.is_beam() {
            self.builder.home_z();
        }
    }

    /// Writes the title of a task's operation, changes the tool if needed, and starts the spindle and the coolant.
    fn begin_operation(&mut self, task: &Task) {
        let operation = self.layout.operation_of(task.feature);
        let operation_index = self.layout.features[task.feature].operation_index;
        let previous_operation = self.current_operation_index.map(|previous| &self.layout.operations[previous]);
        let is_first = previous_operation.is_none();
        let changes_tool = previous_operation.is_none_or(|previous| {
            previous.tool.number != operation.tool.number || previous.is_beam() != operation.is_beam()
        });
        if changes_tool {
            self.put_tool_away();
        }
        self.current_operation_index = Some(operation_index);
        // The title has an origin of its own, so that it is not written into the G-code block before it.
        self.builder.origin =
            BlockOrigin { plan_item: Some(PlanItem::OperationTitle(operation_index as u32)), ..BlockOrigin::default() };
        self.builder.push(Action::Comment(operation.title()));
        self.builder.origin = self.origin_of(task);
        if changes_tool && !operation.is_beam() {
            if is_first {
                self.builder.home_z();
            }
            // Without a tool changer, the operator has put the first tool in before starting the program.
            if self.builder.capabilities.has_tool_changer || !is_first {
                self.builder.push(Action::ChangeTool(operation.tool.number));
            }
            self.builder.known_axes = Axes::NONE;
        }
        if !operation.is_beam() {
            self.builder.set_spindle(Rotation::Cw, operation.rates.speed);
        }
        self.builder.set_coolant(operation.coolant);
        if changes_tool {
            self.builder.push(Action::WorkOffset(self.work_offset));
        }
    }
}
