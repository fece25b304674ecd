//! Runs a program from end to end, and reports on it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::Serialize;

use super::summary::{Summary, Tally};
use super::watch::Watch;
use crate::change::Changes;
use crate::control::Control;
use crate::diagnostic::{Diagnostic, Place};
use crate::interp::{Interpreter, Program, RunOptions};
use crate::toolpath::{Action, Compensation, Feature, Motion, Size, Step, Travel, Units, Z};

/// What checking a program found.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The program's name.
    pub file: String,
    /// Every message, in the order of the text.
    pub diagnostics: Vec<Diagnostic>,
    /// What the program does.
    pub summary: Summary,
    #[serde(skip)]
    pub(crate) facts: Facts,
}

impl Report {
    /// Whether the control would refuse the program, or the machine could not run it.
    #[must_use]
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }
}

/// What the stages after a check need to know of a program.
#[derive(Debug, Clone, Default)]
pub struct Facts {
    pub features: BTreeMap<Feature, u64>,
    /// Its compensation is steered by vectors, or has its radius in the program.
    pub rare_compensation: bool,
    /// It plunges, ramps or drills, which a laser does not.
    pub feeds_along_z: bool,
    pub moves_in_mm: bool,
    pub moves_in_inches: bool,
    pub has_optional_blocks: bool,
    pub position_set: Option<Place>,
    pub first_jump: Option<Place>,
    /// The line of the main file at which the run ends.
    pub last_line: u32,
    pub subprograms: Vec<Arc<Program>>,
    pub changes: Changes,
}

#[derive(Clone, Copy)]
pub struct Runner<'a> {
    pub control: &'a Control,
    pub program: &'a Program,
    pub options: RunOptions,
}

impl<'a> Runner<'a> {
    pub fn new(control: &'a Control, program: &'a Program, skip: bool) -> Runner<'a> {
        Runner { control, program, options: RunOptions::checking(skip) }
    }

    pub fn interpreter(&self) -> Interpreter<'a> {
        Interpreter::new(&self.control.dialect, &self.control.machine, self.program, self.options)
    }

    pub fn check(&self) -> Report {
        self.observe(BTreeSet::new(), |_| {})
    }

    /// Checks the program, and shows each motion to `observer`.
    pub fn observe(&self, neutral: BTreeSet<Feature>, mut observer: impl FnMut(&Motion)) -> Report {
        let mut run = self.interpreter();
        let (mut mover, mut facts) = (run.mover(neutral), Facts::default());
        let (mut watch, mut tally) = (Watch::new(self.control), Tally::new(self.control));
        let mut finished = false;
        while !finished {
            let mut sink = |motion: &Motion| {
                watch.see(motion);
                tally.see(motion);
                observer(motion);
            };
            finished = run.has_ended();
            if finished {
                mover.finish(&mut run.faults, &mut sink);
            } else {
                run.lend_one(|step, units, faults| {
                    facts.note(step, units);
                    mover.push(step, faults, &mut sink);
                });
            }
            if !watch.found.is_empty() {
                watch.found.drain(..).for_each(|fault| run.report(fault));
            }
        }
        facts.subprograms = run.sequencer.sources.others().to_vec();
        (facts.has_optional_blocks, facts.first_jump, facts.last_line) =
            (run.has_optional_blocks, run.sequencer.first_jump, run.place().line);
        facts.changes = std::mem::take(&mut run.executor.log.changes);
        let mut diagnostics = std::mem::take(&mut run.faults).into_vec();
        watch.add_repeats(&mut diagnostics);
        run.sequencer.sources.locate(&mut diagnostics);
        Report { file: self.program.name.clone(), diagnostics, summary: tally.finish(), facts }
    }
}

impl Facts {
    #[inline]
    pub fn note(&mut self, Step { tag, action }: &Step, units: Units) {
        if let Some(feature) = action.feature() {
            *self.features.entry(feature).or_default() += 1;
        }
        self.feeds_along_z |= match action {
            Action::Move(movement) => movement.travel != Travel::Rapid && movement.to[Z] != movement.from[Z],
            other => matches!(other, Action::Hole(_)),
        };
        match action {
            Action::Move(_) | Action::Hole(_) | Action::Turning(_) if units == Units::Inch => {
                self.moves_in_inches = true
            }
            Action::Move(_) | Action::Hole(_) | Action::Turning(_) => self.moves_in_mm = true,
            Action::Vector(_) | Action::Compensation(Some(Compensation { radius: Size::Direct(_), .. })) => {
                self.rare_compensation = true
            }
            Action::SetPosition { .. } => self.position_set = self.position_set.or(Some(tag.place)),
            _ => {}
        }
    }
}
