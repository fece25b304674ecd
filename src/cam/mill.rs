//! Tasks to steps, for cutters and beams, with the tool changes between them.

use super::beam::burn;
use super::drill::drill;
use super::passes::{cut_level_by_level, cut_profile};
use super::sheet::Sheet;
use super::step_builder::{Capabilities, StepBuilder};
use super::work::{Task, Work};
use crate::diagnostic::SourceLocation;
use crate::toolpath::{Action, Axes, BlockOrigin, Coolant, PlanItem, Rotation, Step, Stop};

pub struct Mill<'a> {
    sheet: &'a Sheet,
    work_offset: u32,
    operation: Option<usize>,
    drilling: bool,
    cutter: StepBuilder,
}

impl<'a> Mill<'a> {
    pub fn new(sheet: &'a Sheet, habits: Capabilities, work_offset: u32) -> Mill<'a> {
        Mill { sheet, work_offset, operation: None, drilling: false, cutter: StepBuilder::new(habits) }
    }

    /// The steps of the next task, or with `None`, of the program's end.
    pub fn steps(&mut self, task: Option<&Task>) -> Vec<Step> {
        let stays = task.is_some_and(|task| self.operation == Some(self.sheet.features[task.feature].operation));
        if self.drilling && !(stays && task.is_some_and(|task| matches!(task.work, Work::Hole(_)))) {
            self.drilling = false;
            self.cutter.push(Action::EndHoleCycle);
        }
        let Some(task) = task else {
            self.put_tool_away();
            self.cutter.push(Action::Stop(Stop::End));
            return self.cutter.take_steps();
        };
        let recipe = self.sheet.recipe(task.feature);
        if !stays {
            self.begin(task);
        }
        self.cutter.origin = self.tag(task);
        match &task.work {
            Work::Hole(at) => {
                drill(&mut self.cutter, *at, !self.drilling, recipe);
                self.drilling = true;
            }
            Work::Profile(paths) if recipe.is_beam() => {
                let (feature, size) =
                    (&self.sheet.features[task.feature], self.sheet.nesting.bounds(task.feature).size());
                let hole = (feature.contour.is_closed() && !feature.is_part).then_some(size.x.max(size.y));
                for path in paths {
                    burn(&mut self.cutter, path, hole, recipe);
                }
            }
            Work::Profile(paths) => {
                for path in paths {
                    cut_profile(&mut self.cutter, path, recipe);
                }
            }
            Work::Pocket(paths) => {
                for together in paths.chunk_by(|a, b| !a.finishing && !b.finishing) {
                    cut_level_by_level(&mut self.cutter, together, recipe);
                }
            }
        }
        self.cutter.take_steps()
    }

    /// Returns the origin of a task's steps, by which the audit traces a line of the program back to its feature.
    fn tag(&self, task: &Task) -> BlockOrigin {
        let location = SourceLocation::line(self.sheet.features[task.feature].line);
        BlockOrigin { plan_item: Some(PlanItem::Feature(task.feature as u32)), ..BlockOrigin::at(location) }
    }

    fn put_tool_away(&mut self) {
        let Some(recipe) = self.operation.map(|operation| &self.sheet.recipes[operation]) else { return };
        if recipe.has_heights() {
            self.cutter.retract_to(recipe.heights[0]);
        }
        self.cutter.set_coolant(Coolant::default());
        self.cutter.set_spindle(Rotation::Off, self.cutter.spindle.speed);
        if !recipe.is_beam() {
            self.cutter.home_z();
        }
    }

    fn begin(&mut self, task: &Task) {
        let recipe = self.sheet.recipe(task.feature);
        let operation = self.sheet.features[task.feature].operation;
        let first = self.operation.is_none();
        let changes = self.operation.is_none_or(|last| {
            self.sheet.recipes[last].tool != recipe.tool || self.sheet.recipes[last].is_beam() != recipe.is_beam()
        });
        if changes {
            self.put_tool_away();
        }
        // The comment is no part of the block before it.
        self.cutter.origin =
            BlockOrigin { plan_item: Some(PlanItem::OperationTitle(operation as u32)), ..BlockOrigin::default() };
        self.operation = Some(operation);
        self.cutter.push(Action::Comment(recipe.title.clone()));
        self.cutter.origin = self.tag(task);
        if changes && !recipe.is_beam() {
            if first {
                self.cutter.home_z();
            }
            if self.cutter.capabilities.has_tool_changer || !first {
                self.cutter.push(Action::ChangeTool(recipe.tool));
            }
            self.cutter.known_axes = Axes::NONE;
        }
        if !recipe.is_beam() {
            self.cutter.set_spindle(Rotation::Cw, recipe.speed);
        }
        self.cutter.set_coolant(recipe.coolant);
        if changes {
            self.cutter.push(Action::WorkOffset(self.work_offset));
        }
    }
}
