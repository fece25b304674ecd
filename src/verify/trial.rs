//! Runs a program and its reference side by side under one scenario, and describes their first difference.
//!
//! The "first" program is the reference, and the "second" is the one under test.

use std::collections::BTreeSet;

use super::check::{CheckRun, Runner};
use super::compare::{Difference, compare_motions};
use super::effects::{Waivers, compare_effects};
use super::facts::ProgramFacts;
use super::mismatch::Mismatch;
use super::stream::{MotionStream, ProgramSteps, StepSource};
use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, error};
use crate::dialect::Dialect;
use crate::interp::{Interpreter, Program};
use crate::machine::{Control, Machine, Scenario};
use crate::toolpath::{ControlFeature, Step, Units};

/// How many units of the last written digit two paths may be apart. An arc has three rounded points: both ends and
/// the centre.
const TOLERANCE_IN_LAST_DIGITS: f64 = 3.0;
/// No control moves by fewer millimetres than this, however many digits it accepts.
const MIN_LAST_DIGIT: f64 = 0.0005;
/// The position that is reported for a difference that is not on the path, such as a value in a table.
const NO_POSITION: [f64; 3] = [0.0; 3];

/// A program with its control, and the facts that checking it found.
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

    /// How far the rounding of this program's numbers can move its path, in millimetres.
    fn tolerance(&self) -> f64 {
        let [mm_digit, inch_digit] = self.control.dialect.output.decimals.map(|count| 0.1f64.powi(i32::from(count)));
        let mut last_digit = mm_digit;
        if self.facts.motion.moves_in_inches {
            last_digit = last_digit.max(inch_digit * Units::Inch.mm_per_unit());
        }
        TOLERANCE_IN_LAST_DIGITS * last_digit.max(MIN_LAST_DIGIT)
    }
}

/// A function that generates the intended steps for a scenario.
pub type PlannedSteps<'a> = &'a dyn Fn(Scenario) -> Box<dyn Iterator<Item = Step> + 'a>;

/// What a program is compared with.
#[derive(Clone, Copy)]
pub enum Reference<'a> {
    /// Another program, such as the source of a port.
    Program(CheckedProgram<'a>),
    /// The steps from which the program was written, and their facts. They are for the program's own control.
    Steps(PlannedSteps<'a>, &'a ProgramFacts),
}

impl<'a> Reference<'a> {
    pub fn facts(&self) -> &'a ProgramFacts {
        match self {
            Reference::Program(program) => program.facts,
            Reference::Steps(_, facts) => facts,
        }
    }

    /// The reference program. Planned steps have no control or text of their own, so `tested` stands in for them.
    fn program_or(&self, tested: CheckedProgram<'a>) -> CheckedProgram<'a> {
        match self {
            Reference::Program(program) => *program,
            Reference::Steps(..) => tested,
        }
    }
}

/// A difference that one scenario revealed.
pub struct TrialFailure {
    /// Where the tool is at the difference, in work coordinates.
    pub position: [f64; 3],
    /// The error, located in the reference program. If the reference is planned steps, this equals `in_second`.
    pub in_first: Box<Diagnostic>,
    /// The error, located in the tested program.
    pub in_second: Box<Diagnostic>,
}

/// The result of one scenario.
pub struct TrialOutcome {
    /// The widest gap between the paths if the programs match, or else their first difference.
    pub result: Result<f64, Box<TrialFailure>>,
    /// The reference itself has errors in this scenario, so the result means little.
    pub reference_has_errors: bool,
}

/// A program and its reference, ready to be compared under any scenario.
pub struct Trial<'a> {
    pub reference: Reference<'a>,
    pub tested: CheckedProgram<'a>,
    /// Both machines get the offsets and tools that either machine file gives, so both cut the same part.
    reference_machine: Machine,
    tested_machine: Machine,
    /// The canned cycles and cutter compensation that are expanded in one standard way on both sides, so that only
    /// their meaning is compared.
    pub neutral_features: BTreeSet<ControlFeature>,
    /// How far apart the paths may be, in millimetres.
    pub tolerance: f64,
    waivers: Waivers,
}

impl<'a> Trial<'a> {
    pub fn new(reference: Reference<'a>, tested: CheckedProgram<'a>, mut waivers: Waivers) -> Trial<'a> {
        let first = reference.program_or(tested);
        if !first.control.dialect.has_tool_table() || !tested.control.dialect.has_tool_table() {
            waivers.tool_tables = true;
        }
        let machines = [&first.control.machine, &tested.control.machine];
        Trial {
            reference,
            tested,
            reference_machine: first.control.machine.with_tables_from(machines),
            tested_machine: tested.control.machine.with_tables_from(machines),
            neutral_features: choose_neutral_features(reference, tested),
            tolerance: first.tolerance().max(tested.tolerance()),
            waivers,
        }
    }

    /// The reference program, or the tested one if the reference is planned steps for the same control.
    pub fn reference_side(&self) -> CheckedProgram<'a> {
        self.reference.program_or(self.tested)
    }

    /// Compares the programs under one scenario. `condition` describes the scenario in the message for a difference,
    /// as in " when block skip is on". It is empty for the base scenario.
    pub fn run(&self, scenario: Scenario, condition: &str) -> TrialOutcome {
        match self.reference {
            Reference::Program(_) => self.run_against_program(scenario, condition, None),
            Reference::Steps(planned_steps, _) => self.run_against_steps(planned_steps, scenario, condition),
        }
    }

    /// Does the work of `run` when the reference is a program. `check` may be a check of the tested program, which then
    /// advances with the comparison. It is left unfinished.
    pub fn run_against_program(
        &self,
        scenario: Scenario,
        condition: &str,
        check: Option<&mut CheckRun>,
    ) -> TrialOutcome {
        let mut second = self.start(self.tested, &self.tested_machine, scenario, check);
        let mut first = self.start(self.reference_side(), &self.reference_machine, scenario, None);
        let mut result = self.compare(&mut first, &mut second);
        let reference_has_errors = first.steps.interpreter.diagnostics.first_control_error().is_some();
        // A trial of a macro limits its work. The programs have matched if they differ only in where they were cut off.
        if self.reference_machine.proof_overrides.max_work.is_some()
            && first.steps.interpreter.diagnostics.contains(DiagnosticCode::Limit)
        {
            result = Ok(0.0);
        }
        if result.is_ok()
            && !reference_has_errors
            && let Some(difference) = refusal_as_difference(&second)
        {
            result = Err(difference);
        }
        let result = result.map_err(|difference| {
            let first_files = &first.steps.interpreter.sequencer.sources;
            let second_files = &second.steps.interpreter.sequencer.sources;
            let [first_location, second_location] = difference.locations;
            let message = format!(
                "{} and {} differ{condition}: {}",
                first_files.format_location(first_location),
                second_files.format_location(second_location),
                difference.mismatch
            );
            let diagnostic = difference_error(message, &difference.mismatch);
            Box::new(TrialFailure {
                position: difference.position,
                in_first: first_files.located(diagnostic.clone().at(first_location)),
                in_second: second_files.located(diagnostic.at(second_location)),
            })
        });
        TrialOutcome { result, reference_has_errors }
    }

    fn run_against_steps(&self, planned_steps: PlannedSteps<'a>, scenario: Scenario, condition: &str) -> TrialOutcome {
        let mut second = self.start(self.tested, &self.tested_machine, scenario, None);
        // The planned steps start in the same state as the tested program.
        let generator = second.steps.interpreter.motion_generator(self.neutral_features.clone());
        let mut first = MotionStream::new(planned_steps(scenario), generator);
        let mut result = self.compare(&mut first, &mut second);
        if result.is_ok()
            && let Some(difference) = refusal_as_difference(&second)
        {
            result = Err(difference);
        }
        let result = result.map_err(|difference| {
            let [_, location] = difference.locations;
            let message = format!("the output does not do what was meant{condition}: {}", difference.mismatch);
            let diagnostic = second
                .steps
                .interpreter
                .sequencer
                .sources
                .located(error(DiagnosticCode::Differs, message).at(location));
            Box::new(TrialFailure {
                position: difference.position,
                in_first: diagnostic.clone(),
                in_second: diagnostic,
            })
        });
        TrialOutcome { result, reference_has_errors: false }
    }

    fn start<'m, 'c>(
        &self,
        side: CheckedProgram<'m>,
        machine: &'m Machine,
        scenario: Scenario,
        check: Option<&'m mut CheckRun<'c>>,
    ) -> MotionStream<ProgramSteps<'m, 'c>> {
        let interpreter = Interpreter::new(&side.control.dialect, machine, side.program, scenario);
        let generator = interpreter.motion_generator(self.neutral_features.clone());
        MotionStream::new(ProgramSteps { interpreter, check }, generator)
    }

    /// Compares the motions, and then the effects. Returns the widest gap between the paths if both match.
    fn compare<S: StepSource>(
        &self,
        first: &mut MotionStream<S>,
        second: &mut MotionStream<ProgramSteps>,
    ) -> Result<f64, Difference> {
        let widest_gap = compare_motions(first, second, self.tolerance)?;
        let Some(difference) = compare_effects([&first.generator, &second.generator], &self.waivers, self.tolerance)
        else {
            return Ok(widest_gap);
        };
        let [first_location, second_location] = difference.locations;
        Err(Difference {
            locations: [first_location.unwrap_or(first.location()), second_location.unwrap_or(second.location())],
            mismatch: difference.mismatch,
            position: NO_POSITION,
        })
    }
}

/// Chooses the canned cycles and cutter compensation that both programs leave to their controls to expand, and that are
/// therefore compared by their meaning.
fn choose_neutral_features(reference: Reference, tested: CheckedProgram) -> BTreeSet<ControlFeature> {
    let first = &reference.facts().motion;
    let second = &tested.facts.motion;
    let has_unusual_compensation = first.has_unusual_compensation || second.has_unusual_compensation;
    // If both controls run their cycles in the same way, the exact moves can be compared.
    let has_identical_cycles = match reference {
        Reference::Program(program) => run_cycles_identically(&program.control.dialect, &tested.control.dialect),
        Reference::Steps(..) => false,
    };
    let mut neutral_features = BTreeSet::new();
    for (feature, count) in &first.features {
        let is_neutral = match feature {
            ControlFeature::Compensation => second.features.contains_key(feature) && !has_unusual_compensation,
            _ => second.features.get(feature) == Some(count) && !has_identical_cycles,
        };
        if is_neutral {
            neutral_features.insert(*feature);
        }
    }
    neutral_features
}

fn run_cycles_identically(first: &Dialect, second: &Dialect) -> bool {
    first.rules == second.rules && first.parameters == second.parameters && first.words == second.words
}

/// Matching paths prove nothing if the control would refuse the tested program, so its first error is a difference.
fn refusal_as_difference(tested: &MotionStream<ProgramSteps>) -> Option<Difference> {
    let refusal = tested.steps.interpreter.diagnostics.first_control_error()?;
    let location = refusal.location.unwrap_or(tested.location());
    Some(Difference {
        locations: [SourceLocation::line(location.line), location],
        mismatch: Mismatch::SecondIsRefused(refusal.message.clone()),
        position: NO_POSITION,
    })
}

/// The error for a difference between two programs. It gets a hint if its numbers may come from the scenario, since
/// the user will not find those in either program.
fn difference_error(message: String, mismatch: &Mismatch) -> Box<Diagnostic> {
    let diagnostic = error(DiagnosticCode::Differs, message);
    match mismatch {
        Mismatch::Path(_) | Mismatch::Events(_) | Mismatch::SpindleSpeed(_) | Mismatch::Feed(_) | Mismatch::Tool(_) => {
            diagnostic.hint(
                "the comparison uses arbitrary values for offsets, tool sizes, home, and the tool, speed and feed \
                 of the last job, unless a machine file gives them",
            )
        }
        _ => diagnostic,
    }
}
