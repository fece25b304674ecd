//! Runs a program from start to end, and reports its diagnostics, its summary and its facts.

use std::collections::BTreeSet;

use serde::Serialize;

use super::facts::ProgramFacts;
use super::motion_checks::MotionChecker;
use super::summary::Summary;
use super::summary_builder::SummaryBuilder;
use super::unreached::{Reachability, find_unreached_parts};
use crate::diagnostic::{Diagnostic, Severity};
use crate::dialect::Group;
use crate::interp::{Interpreter, Program};
use crate::machine::{BlockSkipMask, Control, Scenario};
use crate::motion::Observation;
use crate::toolpath::{ControlFeature, Motion, Stop};

/// The result of checking a program with [`check`](crate::check).
///
/// It serialises to the JSON that `ncport check --json` prints.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The name of the program's file.
    pub file: String,
    /// The errors, warnings and notes about the program, in the order of its text.
    pub diagnostics: Vec<Diagnostic>,
    /// The program's extents, path lengths, tools and run time.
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

/// A program, the control that runs it, and the scenario that it runs in. It can be run any number of times.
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

    /// Creates an interpreter that is at the start of the program.
    pub fn interpreter(&self) -> Interpreter<'a> {
        Interpreter::new(&self.control.dialect, &self.control.machine, self.program, self.scenario)
    }

    pub fn check(&self) -> Report {
        self.check_with_motions(BTreeSet::new(), |_| {})
    }

    /// Checks the program on another thread while this thread does `work`, and returns both results. If that thread
    /// cannot be started or fails, the check runs on this thread afterwards.
    pub fn check_in_background<T>(&self, work: impl FnOnce() -> T) -> (Report, T) {
        std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().spawn_scoped(scope, || self.check());
            let work_result = work();
            let report = match thread {
                Ok(thread) => thread.join().unwrap_or_else(|_| self.check()),
                Err(_) => self.check(),
            };
            (report, work_result)
        })
    }

    /// Returns the errors in the parts of the file that the run does not reach. They matter when the whole file is
    /// loaded into the control. `facts` come from an earlier check of the same program.
    pub fn check_unreached(&self, facts: &ProgramFacts) -> Vec<Diagnostic> {
        let file_name = &self.program.name;
        let mut errors = Vec::new();
        for part in &facts.flow.unreached {
            if part.is_after_closing_percent {
                // If the program has no end before the `%`, that `%` was meant to open it, and these blocks are lost.
                if facts.flow.end == Some(Stop::EndOfText) {
                    for mut diagnostic in part.diagnostics(Reachability::Never) {
                        diagnostic.severity = Severity::Error;
                        errors.push(*Box::new(diagnostic).in_file(file_name));
                    }
                }
            } else if let Some(error) = &part.first_error {
                errors.push(*error.clone().in_file(file_name));
            } else if let Some(program) = &part.as_main_program(self.program) {
                let report = Runner { program, ..*self }.check();
                errors.extend(report.diagnostics.into_iter().filter(Diagnostic::is_error));
            }
        }
        errors
    }

    /// Checks the program, and passes each motion to `observer`. The `neutral_features` (canned cycles or cutter
    /// compensation) are expanded in one standard way, instead of as this control does it.
    pub fn check_with_motions(
        &self,
        neutral_features: BTreeSet<ControlFeature>,
        mut observer: impl FnMut(&Motion),
    ) -> Report {
        self.run(self.interpreter(), neutral_features, |observation| {
            if let Observation::Motion(motion) = observation {
                observer(motion);
            }
        })
    }

    /// Checks the program, and passes each motion and each step to `observer`. The steps include the comments.
    pub fn check_with_steps(&self, observer: impl FnMut(Observation)) -> Report {
        let mut interpreter = self.interpreter();
        interpreter.keeps_comments = true;
        self.run(interpreter, BTreeSet::new(), observer)
    }

    fn run(
        &self,
        mut interpreter: Interpreter,
        neutral_features: BTreeSet<ControlFeature>,
        mut observer: impl FnMut(Observation),
    ) -> Report {
        let mut generator = interpreter.motion_generator(neutral_features);
        let mut facts = ProgramFacts::default();
        let mut checker = MotionChecker::new(self.control);
        let mut summary_builder = SummaryBuilder::new(self.control);
        let mut is_finished = false;
        while !is_finished {
            let mut observe = |observation: Observation| {
                if let Observation::Motion(motion) = observation {
                    checker.check(motion);
                    summary_builder.add(motion);
                }
                observer(observation);
            };
            is_finished = interpreter.has_ended();
            if is_finished {
                generator.finish(&mut interpreter.diagnostics, &mut |motion| observe(Observation::Motion(motion)));
            } else {
                interpreter.run_block_and_visit_steps(|step, units, diagnostics| {
                    facts.record(step, units);
                    generator.push(step, diagnostics, &mut |motion| observe(Observation::Motion(motion)));
                    observe(Observation::Step(step, generator.offsets()));
                });
            }
            // This test is cheaper than an empty `drain`, and it runs for every block.
            if !checker.pending.is_empty() {
                for diagnostic in checker.pending.drain(..) {
                    interpreter.report(Box::new(diagnostic));
                }
            }
        }
        let summary = summary_builder.finish();

        if !interpreter.executor.usage.is_stated(Group::Units)
            && let Some(diagnostic) = checker.unit_evidence.diagnose(&self.control.dialect, summary.cut_extents)
        {
            interpreter.diagnostics.push(diagnostic);
        }
        // After an error, it is not known which blocks would have run.
        if !interpreter.diagnostics.has_errors() {
            self.report_unreached_parts(&mut interpreter, &mut facts);
        }
        record_final_facts(&mut interpreter, &mut facts);

        let mut diagnostics = std::mem::take(&mut interpreter.diagnostics).into_vec();
        checker.add_repeats(&mut diagnostics);
        interpreter.sequencer.sources.locate(&mut diagnostics);
        Report { file: self.program.name.clone(), diagnostics, summary, facts }
    }

    /// Finds the text that the finished run did not reach, and adds it to the facts and to the run's diagnostics.
    fn report_unreached_parts(&self, interpreter: &mut Interpreter, facts: &mut ProgramFacts) {
        let unread_ranges = interpreter.sequencer.unread_ranges();
        facts.flow.unreached = find_unreached_parts(self.program, &self.control.dialect, &unread_ranges);
        let uses_block_skip = self.scenario.block_skips.any() || interpreter.skip_switches_seen.any();
        let reachability = if uses_block_skip || interpreter.sequencer.history.has_branched {
            Reachability::InOtherRuns
        } else {
            Reachability::Never
        };
        for part in &facts.flow.unreached {
            interpreter.diagnostics.extend(part.diagnostics(reachability));
        }
    }
}

/// Records the facts that the interpreter tracks itself, once its run is over.
fn record_final_facts(interpreter: &mut Interpreter, facts: &mut ProgramFacts) {
    facts.flow.subprograms = interpreter.sequencer.sources.subprograms().to_vec();
    facts.flow.looks_like_subprogram = interpreter.looks_like_subprogram;
    facts.flow.branches_taken = std::mem::take(&mut interpreter.sequencer.history.branch_outcomes);
    facts.flow.added_block_count = interpreter.sequencer.work.spent();
    facts.flow.block_skips = interpreter.skip_switches_seen;
    facts.flow.reads_inputs = interpreter.reads_inputs();
    facts.flow.first_jump = interpreter.sequencer.history.first_jump;
    facts.flow.last_line = interpreter.location().line;
    facts.mode_usage = interpreter.executor.usage;
    let log = &mut interpreter.executor.output.log;
    facts.constructs = log.constructs;
    facts.machine_specific = log.machine_specific;
    facts.changes = std::mem::take(&mut log.changes);
}
