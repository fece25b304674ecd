//! Runs a program from end to end, and reports on it.

use std::collections::BTreeSet;

use serde::Serialize;

use super::facts::ProgramFacts;
use super::motion_checks::Watch;
use super::summary::{Summary, Tally};
use super::unreached;
use crate::diagnostic::{Diagnostic, Severity};
use crate::dialect::Group;
use crate::interp::{Interpreter, Program};
use crate::machine::{BlockSkipMask, Control, Scenario};
use crate::motion::Observation;
use crate::toolpath::{ControlFeature, Motion, Stop};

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
    pub(crate) facts: ProgramFacts,
}

impl Report {
    /// Whether the control would refuse the program, or the machine could not run it.
    #[must_use]
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }
}

#[derive(Clone, Copy)]
pub struct Runner<'a> {
    pub control: &'a Control,
    pub program: &'a Program,
    pub scenario: Scenario,
}

impl<'a> Runner<'a> {
    pub fn new(control: &'a Control, program: &'a Program) -> Runner<'a> {
        Runner { control, program, scenario: Scenario::for_checking(BlockSkipMask::NONE) }
    }

    /// Sets the control's block-skip switches, all together. They are off by default.
    pub fn with_block_skip(self, is_on: bool) -> Runner<'a> {
        let block_skips = if is_on { BlockSkipMask::ALL } else { BlockSkipMask::NONE };
        Runner { scenario: Scenario::for_checking(block_skips), ..self }
    }

    pub fn interpreter(&self) -> Interpreter<'a> {
        Interpreter::new(&self.control.dialect, &self.control.machine, self.program, self.scenario)
    }

    pub fn check(&self) -> Report {
        self.check_with_motions(BTreeSet::new(), |_| {})
    }

    /// Checks the program on another thread while this one does some work, or else after that work.
    pub fn check_in_background<T>(&self, work: impl FnOnce() -> T) -> (Report, T) {
        std::thread::scope(|scope| {
            let checking = std::thread::Builder::new().spawn_scoped(scope, || self.check());
            let done = work();
            (checking.ok().and_then(|checking| checking.join().ok()).unwrap_or_else(|| self.check()), done)
        })
    }

    /// The errors in the parts of the file that go to the control although the run does not reach them.
    pub fn check_unreached(&self, facts: &ProgramFacts) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        for part in &facts.flow.unreached {
            if part.is_after_closing_percent {
                // With no end before it, the `%` was meant to open the program.
                let lost = part.messages(false).into_iter().filter(|_| facts.flow.end == Some(Stop::EndOfText));
                errors.extend(lost.map(|found| {
                    *Box::new(Diagnostic { severity: Severity::Error, ..found }).in_file(&self.program.name)
                }));
            } else if let Some(fault) = &part.first_error {
                errors.push(*fault.clone().in_file(&self.program.name));
            } else if let Some(program) = &part.as_main_program(self.program) {
                errors.extend(Runner { program, ..*self }.check().diagnostics.into_iter().filter(Diagnostic::is_error));
            }
        }
        errors
    }

    /// Checks the program, and shows each motion to `observer`.
    pub fn check_with_motions(&self, neutral: BTreeSet<ControlFeature>, mut observer: impl FnMut(&Motion)) -> Report {
        self.run(self.interpreter(), neutral, |seen| {
            if let Observation::Motion(motion) = seen {
                observer(motion);
            }
        })
    }

    /// The same, for an observer that needs the steps too, and the comments among them.
    pub fn check_with_steps(&self, observer: impl FnMut(Observation)) -> Report {
        let mut run = self.interpreter();
        run.keeps_comments = true;
        self.run(run, BTreeSet::new(), observer)
    }

    fn run(
        &self,
        mut run: Interpreter,
        neutral: BTreeSet<ControlFeature>,
        mut observer: impl FnMut(Observation),
    ) -> Report {
        let (mut mover, mut facts) = (run.motion_generator(neutral), ProgramFacts::default());
        let (mut watch, mut tally) = (Watch::new(self.control), Tally::new(self.control));
        let mut finished = false;
        while !finished {
            let mut sink = |seen: Observation| {
                if let Observation::Motion(motion) = seen {
                    watch.see(motion);
                    tally.see(motion);
                }
                observer(seen);
            };
            finished = run.has_ended();
            if finished {
                mover.finish(&mut run.diagnostics, &mut |motion| sink(Observation::Motion(motion)));
            } else {
                run.run_block_and_visit_steps(|step, units, faults| {
                    facts.record(step, units);
                    mover.push(step, faults, &mut |motion| sink(Observation::Motion(motion)));
                    sink(Observation::Step(step, mover.offsets()));
                });
            }
            if !watch.found.is_empty() {
                watch.found.drain(..).for_each(|fault| run.report(fault));
            }
        }
        let summary = tally.finish();
        if !run.executor.usage.is_stated(Group::Units) {
            run.diagnostics.extend(watch.figures.query(&self.control.dialect, summary.cut_extents).map(|fault| *fault));
        }
        // After an error, nobody can tell what would have run.
        if !run.diagnostics.has_errors() {
            facts.flow.unreached =
                unreached::survey(self.program, &self.control.dialect, &run.sequencer.unread_ranges());
            let may_be_reached =
                self.scenario.block_skips.any() || run.skip_switches_seen.any() || run.sequencer.history.has_branched;
            run.diagnostics.extend(facts.flow.unreached.iter().flat_map(|part| part.messages(may_be_reached)));
        }
        facts.flow.subprograms = run.sequencer.sources.subprograms().to_vec();
        facts.flow.looks_like_subprogram = run.looks_like_subprogram;
        facts.flow.branches_taken = std::mem::take(&mut run.sequencer.history.branch_outcomes);
        facts.flow.added_block_count = run.sequencer.work.spent();
        facts.flow.block_skips = run.skip_switches_seen;
        facts.mode_usage = run.executor.usage;
        facts.flow.reads_inputs = run.reads_inputs();
        facts.flow.first_jump = run.sequencer.history.first_jump;
        facts.flow.last_line = run.location().line;
        facts.changes = std::mem::take(&mut run.executor.output.log.changes);
        let mut diagnostics = std::mem::take(&mut run.diagnostics).into_vec();
        watch.add_repeats(&mut diagnostics);
        run.sequencer.sources.locate(&mut diagnostics);
        Report { file: self.program.name.clone(), diagnostics, summary, facts }
    }
}
