//! Tasks to steps, for cutters and beams, with the tool changes between them.

use super::cutter::{Cutter, Habits};
use super::drill::drill;
use super::passes::{burn, cut_down};
use super::recipe::Recipe;
use super::work::{Task, Work};
use crate::diagnostic::Place;
use crate::toolpath::{Action, Axes, Coolant, Step, Stop, Tag, Turn};

pub struct Mill<'a> {
    recipes: &'a [Recipe],
    work_offset: u32,
    operation: Option<usize>,
    drilling: bool,
    cutter: Cutter,
}

impl<'a> Mill<'a> {
    pub fn new(recipes: &'a [Recipe], habits: Habits, work_offset: u32) -> Mill<'a> {
        Mill { recipes, work_offset, operation: None, drilling: false, cutter: Cutter::new(habits) }
    }

    /// The steps of the next task, or with `None`, of the program's end.
    pub fn steps(&mut self, task: Option<&Task>) -> Vec<Step> {
        let stays = task.is_some_and(|task| self.operation == Some(task.operation));
        if self.drilling && !(stays && task.is_some_and(|task| matches!(task.work, Work::Hole(_)))) {
            self.drilling = false;
            self.cutter.act(Action::HolesEnd);
        }
        let Some(task) = task else {
            self.put_tool_away();
            self.cutter.act(Action::Stop(Stop::End));
            return self.cutter.take_steps();
        };
        let recipe = &self.recipes[task.operation];
        if !stays {
            self.begin(task);
        }
        self.cutter.tag = Tag::at(Place::line(task.line));
        match &task.work {
            Work::Hole(at) => {
                drill(&mut self.cutter, *at, !self.drilling, recipe);
                self.drilling = true;
            }
            Work::Profile(paths) if recipe.is_beam() => {
                for path in paths {
                    burn(&mut self.cutter, path, recipe);
                }
            }
            Work::Profile(paths) => {
                for path in paths {
                    cut_down(&mut self.cutter, std::slice::from_ref(path), recipe);
                }
            }
            Work::Pocket(paths) => {
                for together in paths.chunk_by(|a, b| !a.finishing && !b.finishing) {
                    cut_down(&mut self.cutter, together, recipe);
                }
            }
        }
        self.cutter.take_steps()
    }

    fn put_tool_away(&mut self) {
        let Some(recipe) = self.operation.map(|operation| &self.recipes[operation]) else { return };
        if !recipe.is_beam() {
            self.cutter.lift(recipe.heights[0]);
        }
        self.cutter.cool(Coolant::default());
        self.cutter.turn(Turn::Off, self.cutter.spindle.speed);
        if !recipe.is_beam() {
            self.cutter.home();
        }
    }

    fn begin(&mut self, task: &Task) {
        let recipe = &self.recipes[task.operation];
        let first = self.operation.is_none();
        let changes = self.operation.is_none_or(|last| {
            self.recipes[last].tool != recipe.tool || self.recipes[last].is_beam() != recipe.is_beam()
        });
        if changes {
            self.put_tool_away();
        }
        // The comment is no part of the block before it.
        self.cutter.tag = Tag::at(Place { file: 0, line: u32::MAX - task.operation as u32 });
        self.operation = Some(task.operation);
        self.cutter.act(Action::Comment(recipe.title.clone()));
        self.cutter.tag = Tag::at(Place::line(task.line));
        if changes && !recipe.is_beam() {
            if first {
                self.cutter.home();
            }
            if self.cutter.habits.has_changer || !first {
                self.cutter.act(Action::ChangeTool(recipe.tool));
            }
            self.cutter.known = Axes::NONE;
        }
        if !recipe.is_beam() {
            self.cutter.turn(Turn::Cw, recipe.speed);
        }
        self.cutter.cool(recipe.coolant);
        if changes {
            self.cutter.act(Action::WorkOffset(self.work_offset));
        }
    }
}
