//! Restarts a job from a line.
//!
//! `source` runs the program up to the line, while `history` keeps its `settings`, the tool's `location`, and the last
//! place at which `clearance` says that the tool can come in. `junction` decides where the restart joins the program,
//! and `preamble` leads there through the gate, cancelling what `survey` says may be left in force.
//! The rest of the program follows it, written out flat and proven.

mod clearance;
mod history;
mod junction;
mod location;
mod obstacle;
mod preamble;
mod settings;
mod source;
mod spindle;
mod survey;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use super::retarget::{Retargeter, machine_bound, waive};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Error, SourceLocation, error, note, warning};
use crate::files::locate_at_line;
use crate::interp::{Interpreter, Program};
use crate::machine::{BlockSkipMask, Control, Machine, Scenario};
use crate::toolpath::{Action, BlockOrigin, Step};
use crate::verify::{CheckedProgram, ProgramFacts, ProofPurpose, Reference, Runner, prove};
use history::History;
pub use junction::Approach;
use junction::{Junction, Refusal, direct_entry, run_up_to};
pub use preamble::Lift;
use preamble::Preamble;
use source::Source;
use survey::Survey;

/// How many earlier lines are tried when one is refused.
const MOST_OFFERS: usize = 8;

pub struct Restart {
    pub program: Program,
    /// For each of its lines, the line of the source that it comes from, or 0 in the preamble.
    pub source_lines: Vec<u32>,
    pub warnings: Vec<Diagnostic>,
}

/// A checked program, and how it is to be restarted.
pub struct Restarter<'a> {
    control: &'a Control,
    program: &'a Program,
    facts: &'a ProgramFacts,
    machine: Machine,
    survey: Survey,
    approach: Approach,
    lift: Lift,
}

impl<'a> Restarter<'a> {
    pub fn new(
        control: &'a Control,
        program: &'a Program,
        facts: &'a ProgramFacts,
        approach: Approach,
        lift: Lift,
    ) -> Self {
        let machine = control.machine.with_tables_from([&control.machine; 2]);
        let run = Interpreter::new(&control.dialect, &machine, program, Scenario::for_writing());
        let survey = Survey::new(Source::new(run, &control.dialect));
        Restarter { control, program, facts, machine, survey, approach, lift }
    }

    /// The rest of the program after a preamble, proven.
    pub fn restart(&self, line: u32) -> Result<Restart, Error> {
        let junction = self.junction(line, Scenario::for_writing()).map_err(|refusal| self.explain(line, refusal))?;
        self.write(line, junction)
    }

    /// The nearest line before `line` from which a restart can be written.
    pub fn nearest_safe_line(&self, line: u32) -> Option<u32> {
        let (mut source, mut history) = self.start(Scenario::for_writing());
        let mut candidates = VecDeque::new();
        _ = run_up_to(&mut source, &mut history, line, |earlier, history| {
            let kind = history.spindle.tool_kind(self.control);
            if history.obstacle().is_none() || direct_entry(self.control, history, kind, self.approach).is_some() {
                candidates.push_front(earlier);
                candidates.truncate(MOST_OFFERS);
            }
        });
        let can_be_written = |earlier: &u32| {
            self.junction(*earlier, Scenario::for_writing())
                .is_ok_and(|junction| self.write(*earlier, junction).is_ok())
        };
        candidates.into_iter().filter(|earlier| *earlier > 1).find(can_be_written)
    }

    fn start(&self, scenario: Scenario) -> (Source<'_>, History) {
        let dialect = &self.control.dialect;
        let run = Interpreter::new(dialect, &self.machine, self.program, scenario);
        (Source::new(run, dialect), History::new(dialect.is_lathe(), self.facts.motion.axes, self.survey.reach))
    }

    /// The state is rebuilt with block skip off, whatever the scenario says of the rest.
    fn junction(&self, line: u32, scenario: Scenario) -> Result<Junction<'_>, Refusal> {
        let (mut source, mut history) = self.start(Scenario { block_skips: BlockSkipMask::NONE, ..scenario });
        run_up_to(&mut source, &mut history, line, |_, _| {})?;
        source.run.executor.coordinates.offsets.scenario.block_skips = scenario.block_skips;
        Junction::new(self.control, source, history, self.approach)
    }

    fn preamble(&self, junction: &Junction) -> Result<Preamble, Box<Diagnostic>> {
        Preamble::new(self.control, junction, &self.survey, self.lift)
    }

    /// The steps of the restarted program. The preamble's have no line of their own.
    fn steps<'s>(&self, preamble: &Preamble, junction: Junction<'s>) -> impl Iterator<Item = Step> + use<'s> {
        let number = self.facts.program_number.map(Action::ProgramNumber);
        let actions: Vec<Action> = number.into_iter().chain(preamble.moves.actions().iter().cloned()).collect();
        let rest = junction.rest.filter(|step| !matches!(step.action, Action::ProgramNumber(_)));
        actions.into_iter().map(|action| BlockOrigin::at(SourceLocation::default()).step(action)).chain(rest)
    }

    fn explain(&self, line: u32, refusal: Refusal) -> Box<Diagnostic> {
        let why = match refusal {
            Refusal::Obstacle(obstacle) => obstacle.explanation(),
            Refusal::NotInMainProgram => "is not a block that the main program runs",
        };
        let fault = error(DiagnosticCode::CannotRestart, format!("line {line} {why}"));
        let text = String::from_utf8_lossy(&self.program.text);
        locate_at_line(fault, &self.program.name, &text, line as usize)
    }

    fn write(&self, line: u32, junction: Junction) -> Result<Restart, Error> {
        let name = &self.program.name;
        let preamble = self.preamble(&junction).map_err(|fault| fault.in_file(name))?;
        let mut said = remarks(line, &junction, &preamble);
        said.extend(self.survey.warnings(line));
        let flattener = Retargeter::flattening(self.control)?;
        let options = flattener.write_options(self.facts);
        let mut writer = flattener.writer(&self.machine, options);
        let mut planned = ProgramFacts::default();
        for step in self.steps(&preamble, junction) {
            planned.record(&step, options.units);
            writer.push(step);
        }
        let output = writer.finish();
        let (waivers, left_behind) = waive(&output, false);
        said.extend(left_behind);
        let text = Program::from_generated_text("the restarted program", output.text);
        let runner = Runner::new(self.control, &text);
        let report = runner.check();
        let mut errors: Vec<Diagnostic> =
            output.faults.into_vec().into_iter().map(|fault| *Box::new(fault).in_file(name)).collect();
        errors.extend(machine_bound(&self.facts.changes).map(|fault| *fault.in_file(name)));
        errors.extend(report.diagnostics.iter().filter(|found| found.is_error()).cloned());
        if !errors.is_empty() {
            return Err(Error::input(errors));
        }

        // Each scenario has its own home, speed and feed, which the preamble takes over where the program does.
        let steps = |scenario: Scenario| -> Box<dyn Iterator<Item = Step>> {
            let Ok(junction) = self.junction(line, scenario) else { return Box::new(std::iter::empty()) };
            let Ok(preamble) = self.preamble(&junction) else { return Box::new(std::iter::empty()) };
            Box::new(self.steps(&preamble, junction))
        };
        let proof = prove(
            Reference::Steps(&steps, &planned),
            CheckedProgram::new(&runner, &report.facts),
            ProofPurpose::Port,
            waivers,
        );
        if let Some(difference) = proof.difference {
            let message = format!("the restart at line {line} fails its proof: {}", difference.message);
            return Err(error(DiagnosticCode::CannotRestart, message).in_file(name).into());
        }
        Ok(Restart {
            program: text,
            source_lines: output.source_lines.iter().map(|place| place.line).collect(),
            warnings: said.into_iter().map(|fault| *fault.in_file(name)).chain(proof.warnings).collect(),
        })
    }
}

/// What the operator must know before the restart runs.
fn remarks(line: u32, junction: &Junction, preamble: &Preamble) -> Vec<Box<Diagnostic>> {
    let mut said = preamble.remarks.clone();
    if junction.has_skipped_blocks {
        said.push(warning(
            DiagnosticCode::CannotRestart,
            "the state at that line is rebuilt as if block skip had been off",
        ));
    }
    if let Some(change) = junction.tool_change.filter(|change| *change > line) {
        let message = format!("nothing is cut before the tool change at line {change}, so the job restarts there");
        said.push(note(DiagnosticCode::RestartMoved, message));
    }
    said
}
