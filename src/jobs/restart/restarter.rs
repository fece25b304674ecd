//! Runs the stages of a restart, and writes, checks and proves the restarted program.

use std::collections::VecDeque;

use super::history::RunHistory;
use super::join_point::{Approach, JoinPoint, RestartRefusal, direct_entry, run_up_to_line};
use super::preamble::{InitialRetract, Preamble};
use super::step_reader::StepReader;
use super::survey::ProgramSurvey;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, SourceLocation, error, note, warning};
use crate::files::locate_at_line;
use crate::interp::{Interpreter, Program};
use crate::jobs::retarget::{Retargeter, machine_bound, waive};
use crate::machine::{BlockSkipMask, Control, Machine, Scenario};
use crate::post::WrittenProgram;
use crate::toolpath::{Action, BlockOrigin, Step};
use crate::verify::{CheckedProgram, ProgramFacts, ProofPurpose, Reference, Runner, Waivers, prove};

/// How many earlier lines are tried as alternatives when a line is refused.
const MAX_ALTERNATIVE_LINES: usize = 8;

/// A restarted program that has passed its proof.
pub struct Restart {
    /// The preamble, followed by the rest of the original program.
    pub program: Program,
    /// For each line of `program`, the line of the original that it comes from, or 0 for a line of the preamble.
    pub source_lines: Vec<u32>,
    /// The warnings and notes that the operator should read before running it.
    pub warnings: Vec<Diagnostic>,
}

/// Writes restarts of one checked program.
pub struct Restarter<'a> {
    control: &'a Control,
    program: &'a Program,
    facts: &'a ProgramFacts,
    /// The control's machine without the positions of its reference points, which is how the proof sees it.
    machine: Machine,
    survey: ProgramSurvey,
    approach: Approach,
    initial_retract: InitialRetract,
}

impl<'a> Restarter<'a> {
    pub fn new(
        control: &'a Control,
        program: &'a Program,
        facts: &'a ProgramFacts,
        approach: Approach,
        initial_retract: InitialRetract,
    ) -> Restarter<'a> {
        let machine = control.machine.with_tables_from([&control.machine; 2]);
        let interpreter = Interpreter::new(&control.dialect, &machine, program, Scenario::for_writing());
        let survey = ProgramSurvey::new(StepReader::new(interpreter, &control.dialect));
        Restarter { control, program, facts, machine, survey, approach, initial_retract }
    }

    /// Writes and proves the program that restarts the job at `line`.
    pub fn restart(&self, line: u32) -> Result<Restart, Error> {
        match self.find_join_point(line, Scenario::for_writing()) {
            Ok(join_point) => self.write_restart(line, join_point),
            Err(refusal) => Err(self.refusal_error(line, refusal).into()),
        }
    }

    /// The nearest line before `line` at which the job can be restarted.
    pub fn nearest_safe_line(&self, line: u32) -> Option<u32> {
        let mut reader = self.new_reader(Scenario::for_writing());
        let mut history = self.new_history();
        // The latest lines that have no obstacle before them, nearest first.
        let mut candidates = VecDeque::new();
        // The earlier lines are of use even if the run never reaches `line` itself.
        _ = run_up_to_line(&mut reader, &mut history, line, |earlier_line, history| {
            let tool_kind = history.spindle.tool_kind(self.control);
            if history.obstacle().is_none() || direct_entry(history, tool_kind, self.approach).is_some() {
                candidates.push_front(earlier_line);
                candidates.truncate(MAX_ALTERNATIVE_LINES);
            }
        });
        // Starting at line 1 is not a restart.
        candidates.into_iter().find(|&candidate| candidate > 1 && self.restart(candidate).is_ok())
    }

    fn new_reader(&self, scenario: Scenario) -> StepReader<'_> {
        let dialect = &self.control.dialect;
        StepReader::new(Interpreter::new(dialect, &self.machine, self.program, scenario), dialect)
    }

    fn new_history(&self) -> RunHistory {
        RunHistory::new(&self.control.dialect, self.facts.motion.axes, self.survey.cut_envelope)
    }

    /// Runs the program up to `line` with block skip off. The scenario's block-skip switches apply only from there on.
    fn find_join_point(&self, line: u32, scenario: Scenario) -> Result<JoinPoint<'_>, RestartRefusal> {
        let mut reader = self.new_reader(Scenario { block_skips: BlockSkipMask::NONE, ..scenario });
        let mut history = self.new_history();
        run_up_to_line(&mut reader, &mut history, line, |_, _| {})?;
        reader.interpreter.executor.coordinates.offsets.scenario.block_skips = scenario.block_skips;
        JoinPoint::new(self.control, reader, history, self.approach)
    }

    fn plan_preamble(&self, join_point: &JoinPoint) -> Result<Preamble, Box<Diagnostic>> {
        Preamble::new(self.control, join_point, &self.survey, self.initial_retract)
    }

    /// All the steps of the restarted program. The preamble's steps have line 0, since they come from no source line.
    fn restarted_steps<'s>(
        &self,
        preamble: &Preamble,
        join_point: JoinPoint<'s>,
    ) -> impl Iterator<Item = Step> + use<'s> {
        let mut added_actions = Vec::new();
        if let Some(number) = self.facts.program_number {
            added_actions.push(Action::ProgramNumber(number));
        }
        added_actions.extend_from_slice(preamble.moves.actions());
        let origin = BlockOrigin::at(SourceLocation::default());
        let added_steps = added_actions.into_iter().map(move |action| origin.step(action));
        let original_steps = join_point.remaining_steps.filter(|step| !matches!(step.action, Action::ProgramNumber(_)));
        added_steps.chain(original_steps)
    }

    fn refusal_error(&self, line: u32, refusal: RestartRefusal) -> Box<Diagnostic> {
        let reason = match refusal {
            RestartRefusal::Obstacle(obstacle) => obstacle.explanation(),
            RestartRefusal::NotInMainProgram => "is not a block that the main program runs",
        };
        let diagnostic = error(DiagnosticCode::CannotRestart, format!("line {line} {reason}"));
        let program_text = String::from_utf8_lossy(&self.program.text);
        locate_at_line(diagnostic, &self.program.name, &program_text, line as usize)
    }

    fn write_restart(&self, line: u32, join_point: JoinPoint) -> Result<Restart, Error> {
        let file_name = &self.program.name;
        let preamble = self.plan_preamble(&join_point).map_err(|diagnostic| diagnostic.in_file(file_name))?;
        let mut warnings = preamble.warnings.clone();
        warnings.extend(join_point_warnings(line, &join_point));
        warnings.extend(self.survey.warnings(line));

        let mut planned_facts = ProgramFacts::default();
        let output = self.write_steps(self.restarted_steps(&preamble, join_point), &mut planned_facts)?;
        // A variable that the restart no longer sets gets a warning, even if it counts something.
        let counters_matter = false;
        let (waivers, lost_effects) = waive(&output.log, counters_matter);
        warnings.extend(lost_effects.into_iter().map(|diagnostic| *diagnostic));

        let program = Program::from_generated_text("the restarted program", output.text);
        let runner = Runner::new(self.control, &program);
        let report = runner.check();
        let mut errors = self.in_source_file(output.log.diagnostics.into_vec());
        errors.extend(machine_bound(self.facts.machine_specific).map(|diagnostic| *diagnostic.in_file(file_name)));
        errors.extend(report.diagnostics.into_iter().filter(Diagnostic::is_error));
        if !errors.is_empty() {
            return Err(Error::input(errors));
        }

        let mut warnings = self.in_source_file(warnings);
        warnings.extend(self.prove_restart(
            line,
            CheckedProgram::new(&runner, &report.facts),
            &planned_facts,
            waivers,
        )?);
        let source_lines = output.source_lines.iter().map(|location| location.line).collect();
        Ok(Restart { program, source_lines, warnings })
    }

    /// Writes steps as plain blocks for the program's own control, and records them in `facts`.
    fn write_steps(
        &self,
        steps: impl Iterator<Item = Step>,
        facts: &mut ProgramFacts,
    ) -> Result<WrittenProgram, Error> {
        let flattener = Retargeter::flattening(self.control)?;
        let options = flattener.write_options(self.facts);
        let steps = steps.inspect(|step| facts.record(step, options.units));
        Ok(flattener.writer(&self.machine, options).write_program(steps, &mut flattener.printer()))
    }

    /// Compares the written restart with its planned steps, and returns the proof's warnings.
    fn prove_restart(
        &self,
        line: u32,
        written: CheckedProgram,
        planned_facts: &ProgramFacts,
        waivers: Waivers,
    ) -> Result<Vec<Diagnostic>, Error> {
        // Each scenario has its own reference point, speed and feed, and the preamble must inherit them wherever the
        // program does. So the restart is planned again for each scenario. If that fails, there are no planned steps,
        // and the proof reports a difference.
        let planned_steps = |scenario: Scenario| -> Box<dyn Iterator<Item = Step>> {
            let Ok(join_point) = self.find_join_point(line, scenario) else { return Box::new(std::iter::empty()) };
            let Ok(preamble) = self.plan_preamble(&join_point) else { return Box::new(std::iter::empty()) };
            Box::new(self.restarted_steps(&preamble, join_point))
        };
        let comparison = prove(Reference::Steps(&planned_steps, planned_facts), written, ProofPurpose::Port, waivers);
        if let Some(difference) = comparison.difference {
            let message = format!("the restart at line {line} fails its proof: {}", difference.message);
            return Err(error(DiagnosticCode::CannotRestart, message).in_file(&self.program.name).into());
        }
        Ok(comparison.warnings)
    }

    /// Names the original program as the file of each diagnostic that has none.
    fn in_source_file(&self, diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
        diagnostics.into_iter().map(|diagnostic| *Box::new(diagnostic).in_file(&self.program.name)).collect()
    }
}

/// Tells the operator how the restart differs from simply continuing at `line`.
fn join_point_warnings(line: u32, join_point: &JoinPoint) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    if join_point.follows_block_skips {
        let message = "the state at that line is rebuilt as if block skip had been off";
        warnings.push(*warning(DiagnosticCode::CannotRestart, message));
    }
    if let Some(change_line) = join_point.skipped_tool_change
        && change_line > line
    {
        let message = format!("nothing is cut before the tool change at line {change_line}, so the job restarts there");
        warnings.push(*note(DiagnosticCode::RestartMoved, message));
    }
    warnings
}
