//! Runs a program from start to end, and reports its diagnostics, its summary and its facts.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use serde::Serialize;

use super::facts::ProgramFacts;
use super::motion_checks::MotionChecker;
use super::summary::Summary;
use super::summary_builder::SummaryBuilder;
use super::unreached::{Reachability, find_unreached_parts};
use crate::diagnostic::{Diagnostic, Diagnostics, Severity};
use crate::dialect::Group;
use crate::interp::{Interpreter, Program, SimpleBlock, SimpleLinePlace};
use crate::machine::{BlockSkipMask, Control, Scenario};
use crate::motion::{MotionGenerator, Observation};
use crate::toolpath::{BlockOrigin, ControlFeature, Motion, Move, Stop, Units};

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
        CheckRun::new(*self, neutral_features).finish(&mut observer)
    }

    /// Checks the program, and passes each motion and each step to `observer`. The steps include the comments.
    pub fn check_with_steps(&self, mut observer: impl FnMut(Observation)) -> Report {
        let mut run = CheckRun::new(*self, BTreeSet::new());
        run.interpreter.keeps_comments = true;
        while !run.interpreter.has_ended() {
            run.run_block(&mut observer);
        }
        run.finish(&mut |motion| observer(Observation::Motion(motion)))
    }
}

/// A check that is in progress.
pub(super) struct CheckRun<'a> {
    runner: Runner<'a>,
    pub interpreter: Interpreter<'a>,
    findings: CheckFindings<'a>,
    /// The last block that `follow` ran, until `stop_following` is called.
    last_followed: Option<SimpleLinePlace>,
}

/// Everything in a check that follows the interpreter's steps.
struct CheckFindings<'a> {
    generator: MotionGenerator,
    facts: ProgramFacts,
    checker: MotionChecker<'a>,
    summary_builder: SummaryBuilder<'a>,
}

impl CheckFindings<'_> {
    /// A series of simple moves ends at one that has a diagnostic, so that the diagnostic is reported in its turn.
    #[inline(always)]
    fn break_if_pending(&self) -> ControlFlow<()> {
        if self.checker.pending.is_empty() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    /// Takes the step of a simple move, whose block was written in `units`.
    #[inline(always)]
    fn add_move(
        &mut self,
        origin: BlockOrigin,
        movement: &Move,
        units: Units,
        diagnostics: &mut Diagnostics,
        observer: &mut impl FnMut(&Motion),
    ) {
        let CheckFindings { generator, facts, checker, summary_builder } = self;
        facts.record_move(movement, units);
        generator.push_move(
            origin,
            movement,
            diagnostics,
            #[inline(always)]
            |motion| {
                checker.check(motion);
                summary_builder.add(motion);
                observer(motion);
            },
        );
    }
}

impl<'a> CheckRun<'a> {
    pub fn new(runner: Runner<'a>, neutral_features: BTreeSet<ControlFeature>) -> CheckRun<'a> {
        let interpreter = runner.interpreter();
        let findings = CheckFindings {
            generator: interpreter.motion_generator(neutral_features),
            facts: ProgramFacts::default(),
            checker: MotionChecker::new(runner.control),
            summary_builder: SummaryBuilder::new(runner.control),
        };
        CheckRun { runner, interpreter, findings, last_followed: None }
    }

    /// Runs the next block, of whatever kind.
    #[inline(never)]
    pub fn run_block(&mut self, observer: &mut impl FnMut(Observation)) {
        let CheckFindings { generator, facts, checker, summary_builder } = &mut self.findings;
        self.interpreter.run_block_and_visit_steps(|step, units, diagnostics| {
            facts.record(step, units);
            generator.push(step, diagnostics, &mut |motion| {
                checker.check(motion);
                summary_builder.add(motion);
                observer(Observation::Motion(motion));
            });
            observer(Observation::Step(step, generator.offsets()));
        });
        self.report_pending_diagnostics();
    }

    /// Runs the next block, which a run that this one `can_follow` has read. Breaks if it may not be able to follow that
    /// run any further. `stop_following` must be called before the check is used in any other way.
    #[inline(always)]
    pub fn follow(&mut self, block: &SimpleBlock) -> ControlFlow<()> {
        let Some(movement) = self.interpreter.executor.run_simple_move(&block.decoded, |_| true) else {
            self.stop_following();
            self.run_block(&mut |_| {});
            return ControlFlow::Break(());
        };
        self.last_followed = Some(block.place);
        let origin = block.place.origin(self.interpreter.sequencer.skip_switch_of_caller());
        let units = self.interpreter.executor.modal.units;
        self.findings.add_move(origin, &movement, units, &mut self.interpreter.diagnostics, &mut |_| {});
        self.findings.break_if_pending()
    }

    /// Moves on past the blocks that `follow` has run.
    pub fn stop_following(&mut self) {
        if let Some(last_place) = self.last_followed.take() {
            self.interpreter.pass_simple_moves(last_place);
            self.report_pending_diagnostics();
        }
    }

    /// Runs the rest of the program, and passes each motion to `observer`.
    pub fn finish(mut self, observer: &mut impl FnMut(&Motion)) -> Report {
        while !self.interpreter.has_ended() {
            self.run_simple_moves(observer);
            if !self.report_pending_diagnostics() {
                self.run_block(&mut |observation| {
                    if let Observation::Motion(motion) = observation {
                        observer(motion);
                    }
                });
            }
        }
        let CheckFindings { generator, checker, summary_builder, .. } = &mut self.findings;
        generator.finish(&mut self.interpreter.diagnostics, &mut |motion| {
            checker.check(motion);
            summary_builder.add(motion);
            observer(motion);
        });
        self.report_pending_diagnostics();
        self.into_report()
    }

    /// Runs blocks until the next is not a simple move, or until the last has a diagnostic pending.
    #[inline(never)]
    fn run_simple_moves(&mut self, observer: &mut impl FnMut(&Motion)) {
        let findings = &mut self.findings;
        let units = self.interpreter.executor.modal.units;
        self.interpreter.run_simple_moves(|_, origin, movement, diagnostics| {
            findings.add_move(origin, movement, units, diagnostics, observer);
            findings.break_if_pending()
        });
    }

    /// Adds the diagnostics about the last block's motions to the run. Returns whether there were any.
    #[inline(always)]
    fn report_pending_diagnostics(&mut self) -> bool {
        // This test is cheaper than an empty `drain`, and it runs for every block.
        if self.findings.checker.pending.is_empty() {
            return false;
        }
        for diagnostic in self.findings.checker.pending.drain(..) {
            self.interpreter.report(Box::new(diagnostic));
        }
        true
    }

    fn into_report(self) -> Report {
        let CheckRun { runner, mut interpreter, findings, .. } = self;
        let CheckFindings { mut facts, checker, summary_builder, .. } = findings;
        let summary = summary_builder.finish();

        if !interpreter.executor.usage.is_stated(Group::Units)
            && let Some(diagnostic) = checker.unit_evidence.diagnose(&runner.control.dialect, summary.cut_extents)
        {
            interpreter.diagnostics.push(diagnostic);
        }
        // After an error, it is not known which blocks would have run.
        if !interpreter.diagnostics.has_errors() {
            report_unreached_parts(runner, &mut interpreter, &mut facts);
        }
        record_final_facts(&mut interpreter, &mut facts);

        let mut diagnostics = std::mem::take(&mut interpreter.diagnostics).into_vec();
        checker.add_repeats(&mut diagnostics);
        interpreter.sequencer.sources.locate(&mut diagnostics);
        Report { file: runner.program.name.clone(), diagnostics, summary, facts }
    }
}

/// Finds the text that the finished run did not reach, and adds it to the facts and to the run's diagnostics.
fn report_unreached_parts(runner: Runner, interpreter: &mut Interpreter, facts: &mut ProgramFacts) {
    let unread_ranges = interpreter.sequencer.unread_ranges();
    facts.flow.unreached = find_unreached_parts(runner.program, &runner.control.dialect, &unread_ranges);
    let uses_block_skip = runner.scenario.block_skips.any() || interpreter.skip_switches_seen.any();
    let reachability = if uses_block_skip || interpreter.sequencer.history.has_branched {
        Reachability::InOtherRuns
    } else {
        Reachability::Never
    };
    for part in &facts.flow.unreached {
        interpreter.diagnostics.extend(part.diagnostics(reachability));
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
