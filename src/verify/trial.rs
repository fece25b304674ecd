//! Runs a program beside what it should do, under one scenario.

use std::collections::BTreeSet;

use super::check::Runner;
use super::compare::{Difference, Steps, Stream, compare};
use super::effects::{self, Waivers};
use super::facts::ProgramFacts;
use super::mismatch::Mismatch;
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, error};
use crate::interp::{Interpreter, Program};
use crate::machine::{Control, Machine, Scenario};
use crate::toolpath::{ControlFeature, Step, Units};

/// How many units of the last digit two paths may be apart: both ends and the centre of an arc are rounded.
const DIGITS_OF_SLACK: f64 = 3.0;
/// No control moves by less, whatever digits it takes.
const FINEST_DIGIT: f64 = 0.0005;

/// A program that has been checked.
#[derive(Clone, Copy)]
pub struct CheckedProgram<'a> {
    pub control: &'a Control,
    pub program: &'a Program,
    pub facts: &'a ProgramFacts,
}

impl<'a> CheckedProgram<'a> {
    pub fn new(runner: &Runner<'a>, facts: &'a ProgramFacts) -> CheckedProgram<'a> {
        CheckedProgram { control: runner.control, program: runner.program, facts }
    }

    fn tolerance(&self) -> f64 {
        let [mm, inch] = self.control.dialect.output.decimals.map(|decimals| 0.1f64.powi(i32::from(decimals)));
        let inch = if self.facts.motion.moves_in_inches { inch * Units::Inch.mm_per_unit() } else { 0.0 };
        DIGITS_OF_SLACK * mm.max(inch).max(FINEST_DIGIT)
    }
}

pub type PlannedSteps<'a> = &'a dyn Fn(Scenario) -> Box<dyn Iterator<Item = Step> + 'a>;

/// What a program is held against.
#[derive(Clone, Copy)]
pub enum Reference<'a> {
    Program(CheckedProgram<'a>),
    /// The steps that it was written from, for the same control.
    Steps(PlannedSteps<'a>, &'a ProgramFacts),
}

impl<'a> Reference<'a> {
    pub fn facts(&self) -> &'a ProgramFacts {
        match self {
            Reference::Program(side) => side.facts,
            Reference::Steps(_, facts) => facts,
        }
    }
}

pub struct Failure {
    pub difference: Difference,
    /// Placed in the second program, and naming its place in the first.
    pub fault: Box<Diagnostic>,
    /// The same at its place in the first program, if that is one.
    pub in_first: Box<Diagnostic>,
}

pub struct Outcome {
    /// The widest gap between the paths.
    pub result: Result<f64, Box<Failure>>,
    /// The first program has errors in this scenario, so it shows little.
    pub first_fails: bool,
}

pub struct Trial<'a> {
    meant: Reference<'a>,
    written: CheckedProgram<'a>,
    /// Both stand on the same part with the same tools, whichever machine file gives them.
    machines: [Machine; 2],
    pub neutral: BTreeSet<ControlFeature>,
    pub tolerance: f64,
    waivers: Waivers,
}

/// The features that both programs leave to their controls, and that are therefore compared by their meaning.
fn neutral_features(first: &ProgramFacts, second: &ProgramFacts, same_cycles: bool) -> BTreeSet<ControlFeature> {
    let rare = first.motion.has_unusual_compensation || second.motion.has_unusual_compensation;
    let is_shared = |(feature, count): &(&ControlFeature, &u64)| match feature {
        ControlFeature::Compensation => second.motion.features.contains_key(feature) && !rare,
        _ => second.motion.features.get(feature) == Some(count) && !same_cycles,
    };
    first.motion.features.iter().filter(is_shared).map(|(feature, _)| *feature).collect()
}

impl<'a> Trial<'a> {
    pub fn new(meant: Reference<'a>, written: CheckedProgram<'a>, waivers: Waivers) -> Trial<'a> {
        let (first, second) = (if let Reference::Program(side) = meant { side } else { written }, written);
        let [ours, theirs] = [first, second].map(|side| &side.control.dialect);
        let same_cycles = matches!(meant, Reference::Program(_))
            && (&ours.rules, &ours.parameters, &ours.words) == (&theirs.rules, &theirs.parameters, &theirs.words);
        let tool_tables = waivers.tool_tables || !(ours.has_tool_table() && theirs.has_tool_table());
        Trial {
            meant,
            written,
            machines: [first, second].map(|side| {
                side.control.machine.with_tables_from([first.control, second.control].map(|control| &control.machine))
            }),
            neutral: neutral_features(meant.facts(), written.facts, same_cycles),
            tolerance: first.tolerance().max(second.tolerance()),
            waivers: Waivers { tool_tables, ..waivers },
        }
    }

    /// `condition` ends the sentence that says that they differ.
    pub fn run(&self, scenario: Scenario, condition: &str) -> Outcome {
        let start = |side: CheckedProgram<'a>, machine| {
            Interpreter::new(&side.control.dialect, machine, side.program, scenario)
        };
        let run = start(self.written, &self.machines[1]);
        let [own_mover, twin_mover] = [(); 2].map(|()| run.motion_generator(self.neutral.clone()));
        let mut second = Stream::new(run, own_mover);
        match self.meant {
            Reference::Program(side) => {
                let run = start(side, &self.machines[0]);
                let mover = run.motion_generator(self.neutral.clone());
                let mut first = Stream::new(run, mover);
                let walked = self.walk(&mut first, &mut second);
                let first_fails = first.steps.diagnostics.first_control_error().is_some();
                let sources = [&first.steps, &second.steps].map(|run| &run.sequencer.sources);
                let result = self.unless_refused(walked, first_fails, &second).map_err(|difference| {
                    let [ours, theirs] = [0, 1].map(|side| sources[side].format_location(difference.places[side]));
                    let fact = format!("{ours} and {theirs} differ{condition}: {}", difference.what);
                    let [in_first, fault] = [0, 1]
                        .map(|side| sources[side].located(explained(&fact, &difference).at(difference.places[side])));
                    Box::new(Failure { difference, fault, in_first })
                });
                Outcome { result, first_fails }
            }
            Reference::Steps(steps, _) => {
                let walked = self.walk(&mut Stream::new(steps(scenario), twin_mover), &mut second);
                let result = self.unless_refused(walked, false, &second).map_err(|difference| {
                    let fact = format!("the output does not do what was meant{condition}: {}", difference.what);
                    let fault = second
                        .steps
                        .sequencer
                        .sources
                        .located(error(DiagnosticCode::Differs, fact).at(difference.places[1]));
                    Box::new(Failure { difference, in_first: fault.clone(), fault })
                });
                Outcome { result, first_fails: false }
            }
        }
    }

    fn walk<A: Steps>(&self, first: &mut Stream<A>, second: &mut Stream<Interpreter>) -> Result<f64, Difference> {
        let widest = compare(first, second, self.tolerance)?;
        match effects::compare([&first.mover, &second.mover], &self.waivers, self.tolerance) {
            None => Ok(widest),
            Some((what, [ours, theirs])) => Err(Difference {
                places: [ours.unwrap_or(first.place()), theirs.unwrap_or(second.place())],
                what,
                at: [0.0; 3],
            }),
        }
    }

    /// Paths that agree are no proof if the control would refuse only the second.
    fn unless_refused(
        &self,
        walked: Result<f64, Difference>,
        first_fails: bool,
        second: &Stream<Interpreter>,
    ) -> Result<f64, Difference> {
        match second.steps.diagnostics.first_control_error() {
            Some(refusal) if !first_fails && walked.is_ok() => {
                let place = refusal.location.unwrap_or(second.place());
                Err(Difference {
                    places: [SourceLocation::line(place.line), place],
                    what: Mismatch::Refused(refusal.message.clone()),
                    at: [0.0; 3],
                })
            }
            _ => walked,
        }
    }
}

fn explained(fact: &str, difference: &Difference) -> Box<Diagnostic> {
    let fault = error(DiagnosticCode::Differs, fact);
    match difference.what {
        Mismatch::Path(_) | Mismatch::Events(_) | Mismatch::Speed(_) | Mismatch::Feed(_) | Mismatch::Tool(_) => {
            fault.hint("offsets, tool sizes, home, and the tool, speed and feed of the last job get odd values, unless a machine file gives them")
        }
        _ => fault,
    }
}
