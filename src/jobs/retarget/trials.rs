//! Runs a macro and its port with one set of values, and keeps count of the branches that such trials have taken.

use std::collections::BTreeSet;

use crate::diagnostic::{Diagnostic, DiagnosticCode, Severity, SourceLocation};
use crate::interp::{Program, SourceFiles};
use crate::machine::{Control, ProofEdit};
use crate::motion::Observation;
use crate::structure::Translation;
use crate::toolpath::{Action, MoveKind, VariableId};
use crate::verify::{
    BranchCoverage, CheckedProgram, Comparison, ProgramFacts, ProofPurpose, Reference, Report, Runner, Waivers, prove,
};

/// If the target refuses a value for one of these reasons, it stops with an alarm, and makes no wrong move.
const OUT_OF_RANGE: [DiagnosticCode; 5] = [
    DiagnosticCode::Compensation,
    DiagnosticCode::BadWord,
    DiagnosticCode::BadCycle,
    DiagnosticCode::BadArc,
    DiagnosticCode::BadVariable,
];
/// A source that gets one of these warnings from a trial's values has no clear meaning with them.
const UNCLEAR_WITH: [DiagnosticCode; 10] = [
    DiagnosticCode::UnknownValue,
    DiagnosticCode::BadWord,
    DiagnosticCode::BadCycle,
    DiagnosticCode::BadArc,
    DiagnosticCode::BadCorner,
    DiagnosticCode::BadProfile,
    DiagnosticCode::Compensation,
    DiagnosticCode::MissingWord,
    DiagnosticCode::NoFeed,
    DiagnosticCode::UnusedWord,
];

/// A port may run this many times as many blocks as its source, since one block can become a calculation.
const PORT_WORK_FACTOR: u64 = 40;

/// The source and its port. Each array has the source first.
pub struct TrialPair<'t> {
    pub controls: [Control; 2],
    pub programs: [Program; 2],
    pub waivers: Waivers,
    pub translation: &'t Translation,
    pub sources: &'t SourceFiles<'t>,
}

/// The values of one trial.
#[derive(Default)]
pub struct TrialValues {
    /// For each of the interface's parameters that is edited, its index and its new value.
    pub parameters: Vec<(usize, f64)>,
    /// The same for its inputs.
    pub inputs: Vec<(usize, f64)>,
    /// For a library, the text of a program that calls it.
    pub callers: Option<[String; 2]>,
}

pub enum MacroTrialOutcome {
    /// The programs move alike. This has the source's report, the port's, and the comparison.
    Matched(Box<([Report; 2], Comparison)>),
    /// The values do not suit the program. This has the source's error, if that is the reason.
    Unsuitable(Option<Diagnostic>),
    Differs(Diagnostic),
}

impl TrialPair<'_> {
    /// `known` are the kinds of warning that the source has with its own values.
    pub fn run(&self, values: &TrialValues, max_work: u64, known: &BTreeSet<DiagnosticCode>) -> MacroTrialOutcome {
        let mut controls = self.edited_controls(values);
        controls[0].machine.proof_overrides.max_work = Some(max_work);
        controls[1].machine.proof_overrides.max_work = Some(max_work * PORT_WORK_FACTOR);
        let programs = [0, 1].map(|side| {
            let program = &self.programs[side];
            let mut text = program.text.clone();
            if let Some(callers) = &values.callers {
                text.push(b'\n');
                controls[side].machine.proof_overrides.start_offset = text.len();
                text.extend(callers[side].bytes());
            }
            program.with_text(&program.name, text)
        });
        let [first, second] = [0, 1].map(|side| Runner::new(&controls[side], &programs[side]));

        let mut is_unintended = false;
        let source = first.check_with_steps(|observation| {
            if let Observation::Step(step, _) = observation {
                is_unintended |= self.is_unintended(&step.action);
            }
        });
        if let Some(error) = first_failure(&source) {
            return MacroTrialOutcome::Unsuitable(Some(error.clone()));
        }
        let port = second.check();
        let difference = match first_failure(&port) {
            Some(error) if OUT_OF_RANGE.contains(&error.kind) => {
                return MacroTrialOutcome::Unsuitable(Some(error.clone()));
            }
            Some(error) => error.clone(),
            None if self.stops_at_guard(&port) => return MacroTrialOutcome::Unsuitable(None),
            None => {
                let reference = Reference::Program(CheckedProgram::new(&first, &source.facts));
                let mut comparison = prove(
                    reference,
                    CheckedProgram::new(&second, &port.facts),
                    ProofPurpose::Port,
                    self.waivers.clone(),
                );
                let Some(difference) = comparison.difference.take() else {
                    return MacroTrialOutcome::Matched(Box::new(([source, port], comparison)));
                };
                difference
            }
        };
        let is_unclear = |diagnostic: &Diagnostic| {
            diagnostic.severity == Severity::Warning
                && UNCLEAR_WITH.contains(&diagnostic.kind)
                && !known.contains(&diagnostic.kind)
        };
        if is_unintended || source.diagnostics.iter().any(is_unclear) {
            MacroTrialOutcome::Unsuitable(Some(difference))
        } else {
            MacroTrialOutcome::Differs(difference)
        }
    }

    /// Whether a trial's values have led to something that no program means to ask for, and in which controls differ.
    fn is_unintended(&self, action: &Action) -> bool {
        match action {
            Action::Hole(hole) => {
                let starts_below_r = hole.approach.from[hole.axis] < hole.r_level;
                hole.r_level <= hole.bottom || (starts_below_r && self.translation.notes.assumes_start_above_r)
            }
            Action::Move(movement) => matches!(movement.kind, MoveKind::Probe(_)) && movement.from == movement.to,
            _ => false,
        }
    }

    fn edited_controls(&self, values: &TrialValues) -> [Control; 2] {
        let interface = &self.translation.interface;
        let [mut source, mut target] = self.controls.clone();
        for &(index, value) in &values.parameters {
            let parameter = &interface.parameters[index];
            let file = self.source_file_name(parameter.location.file);
            source.machine.proof_overrides.edits.push(ProofEdit {
                file,
                line: parameter.location.line,
                variable: parameter.source_name.clone(),
                value,
            });
            for (position, file) in self.translation.files.iter().enumerate() {
                for &line in file.editable_lines.get(&parameter.location).into_iter().flatten() {
                    let edit = |id: &VariableId| ProofEdit {
                        file: self.port_file_name(position),
                        line,
                        variable: id.to_string(),
                        value,
                    };
                    target.machine.proof_overrides.edits.extend(parameter.target_ids.iter().map(edit));
                }
            }
        }
        for &(index, value) in &values.inputs {
            source.machine.variables.insert(interface.inputs[index].source_name.clone(), value);
            target.machine.variables.insert(interface.inputs[index].target_id.to_string(), value);
        }
        // A chosen value may put a sum on the edge of a comparison, where only its last binary digit decides.
        let tolerance = source.dialect.syntax.order_within.max(target.dialect.syntax.order_within);
        source.dialect.syntax.order_within = tolerance;
        [source, target]
    }

    fn source_file_name(&self, file: u32) -> String {
        self.sources.get(file).name.clone()
    }

    fn port_file_name(&self, position: usize) -> String {
        match &self.translation.files[position].name {
            Some(name) if position > 0 => name.clone(),
            _ => self.programs[1].name.clone(),
        }
    }

    /// Whether the port has raised an alarm of its own, for a value that it was not translated for.
    fn stops_at_guard(&self, port: &Report) -> bool {
        let is_guard = |alarm: &Diagnostic| {
            let position = (0..self.translation.files.len())
                .find(|position| alarm.file == Some(self.port_file_name(*position)))?;
            let source_line = self.translation.files[position].source_lines.get(alarm.line?.checked_sub(1)? as usize)?;
            Some(self.translation.notes.guards.contains(source_line))
        };
        port.diagnostics
            .iter()
            .any(|diagnostic| diagnostic.kind == DiagnosticCode::Alarm && is_guard(diagnostic) == Some(true))
    }
}

/// The first error, other than an alarm that the program raises on purpose.
fn first_failure(report: &Report) -> Option<&Diagnostic> {
    report.diagnostics.iter().find(|diagnostic| diagnostic.is_error() && diagnostic.kind != DiagnosticCode::Alarm)
}

/// What the trials so far have shown.
pub struct TrialRecord {
    comparison: Comparison,
    /// The outcomes that each condition has had, by the name of its file and its line.
    taken: BTreeSet<(String, u32, bool)>,
    has_varied: bool,
}

impl TrialRecord {
    /// `facts` are those of the source's run that `comparison` is about.
    pub fn starting_with(facts: &ProgramFacts, sources: &SourceFiles, comparison: Comparison) -> TrialRecord {
        let mut record = TrialRecord { comparison, taken: BTreeSet::new(), has_varied: false };
        record.add_branches(facts, sources);
        record
    }

    pub fn comparison(&self) -> &Comparison {
        &self.comparison
    }

    pub fn add(&mut self, facts: &ProgramFacts, sources: &SourceFiles, comparison: Comparison) {
        self.comparison.merge(comparison);
        self.has_varied = true;
        self.add_branches(facts, sources);
    }

    /// Each run numbers its files in the order in which it opens them, so they are told apart by name.
    fn add_branches(&mut self, facts: &ProgramFacts, sources: &SourceFiles) {
        for (location, outcome) in &facts.flow.branches_taken {
            let subprogram =
                (location.file as usize).checked_sub(1).and_then(|index| facts.flow.subprograms.get(index));
            let name = subprogram.map_or(&sources.get(0).name, |subprogram| &subprogram.name);
            self.taken.insert((name.clone(), location.line, *outcome));
        }
    }

    /// The outcomes of the source's conditions that no trial has had.
    pub fn missed_branches(&self, translation: &Translation, sources: &SourceFiles) -> Vec<(SourceLocation, bool)> {
        let branches = translation.notes.conditions.iter().flat_map(|location| [(*location, true), (*location, false)]);
        branches
            .filter(|(location, outcome)| {
                !self.taken.contains(&(sources.get(location.file).name.clone(), location.line, *outcome))
            })
            .collect()
    }

    pub fn finish(
        mut self,
        translation: &Translation,
        sources: &SourceFiles,
    ) -> (Comparison, Vec<(SourceLocation, bool)>) {
        let missed = self.missed_branches(translation, sources);
        let total = 2 * translation.notes.conditions.len();
        if self.has_varied || total > 0 {
            self.comparison.branch_coverage = Some(BranchCoverage { taken: total - missed.len(), total });
        }
        (self.comparison, missed)
    }
}
