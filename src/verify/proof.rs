//! Runs a program beside what it should do, with odd values for every offset and size that nobody gave.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::check::{Facts, Runner};
use super::compare::{Agreement, Difference, Feed as MotionFeed, compare};
use crate::control::Control;
use crate::diagnostic::{Cause, Diagnostic, Fault, error, figure};
use crate::interp::{Interpreter, Program, RunOptions, Start};
use crate::machine::Machine;
use crate::motion::Unknowns;
use crate::toolpath::{Feature, Step, Table};

/// How many units of the last digit two paths may be apart: both ends and the centre of an arc are rounded.
const DIGITS_OF_SLACK: f64 = 3.0;
/// Where the tool starts can matter only until every axis has been sent somewhere.
const OPENING_MOTIONS: usize = 200;

/// The features that both programs leave to their controls, and that are therefore compared by their meaning.
pub fn neutral_features(a: &BTreeMap<Feature, u64>, b: &BTreeMap<Feature, u64>) -> BTreeSet<Feature> {
    let shared = |(feature, count): &(&Feature, &u64)| {
        b.get(feature).is_some_and(|other| other == *count || **feature == Feature::Compensation)
    };
    a.iter().filter(shared).map(|(feature, _)| *feature).collect()
}

/// The outcome of comparing two programs that both run.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Comparison {
    /// How far apart the paths may be and still count as alike, in millimetres.
    pub tolerance: f64,
    /// How far apart they were found, up to the first difference.
    pub widest_gap: f64,
    /// The first difference, placed in the second program and naming its place in the first.
    pub difference: Option<Diagnostic>,
    pub(crate) parting: Option<[f64; 3]>,
    pub(crate) by_meaning: bool,
    pub(crate) with_skip: bool,
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(difference) = &self.difference {
            return difference.fmt(f);
        }
        write!(
            f,
            "the programs move alike, within {} mm (the widest gap is {:.4} mm)",
            figure(self.tolerance),
            self.widest_gap
        )?;
        writeln!(f, "{}", if self.with_skip { ", with block skip both on and off" } else { "" })?;
        if self.by_meaning {
            writeln!(
                f,
                "cycles and compensation were compared by their meaning; a back-off or a corner that the control chooses may differ"
            )?;
        }
        Ok(())
    }
}

/// One of the two programs.
pub struct Proof<'a> {
    pub control: &'a Control,
    pub program: &'a Program,
    pub facts: &'a Facts,
}

/// Both sides stand on the same part with the same tools, whichever machine file gives them.
fn shared_setup(machine: &Machine, first: &Machine, second: &Machine) -> Machine {
    let mut tables = first.tables.clone();
    for (key, row) in &second.tables {
        let known = tables.entry(*key).or_default();
        *known = std::array::from_fn(|column| row[column].or(known[column]));
    }
    tables.retain(|(table, _), _| *table != Table::ReferencePoint);
    Machine { tables, ..machine.clone() }
}

impl<'a> Proof<'a> {
    pub fn of(runner: &Runner<'a>, facts: &'a Facts) -> Proof<'a> {
        Proof { control: runner.control, program: runner.program, facts }
    }

    /// The first control's machine with the offsets and tools that a proof against the second uses.
    pub fn setup(first: &Control, second: &Control) -> Machine {
        shared_setup(&first.machine, &first.machine, &second.machine)
    }

    fn tolerance(&self) -> f64 {
        let digit = |index: usize| 0.1f64.powi(i32::from(self.control.dialect.output.decimals[index]));
        DIGITS_OF_SLACK * if self.facts.moves_in_inches { 25.4 * digit(1) } else { 0f64 }.max(digit(0)).max(0.0005)
    }

    fn start<'b>(&'b self, machine: &'b Machine, start: Start, skip: bool) -> Interpreter<'b> {
        Interpreter::new(
            &self.control.dialect,
            machine,
            self.program,
            RunOptions { start, unknowns: Unknowns::Odd, skip, comments: false },
        )
    }

    /// Compares this program with the steps that it was written from.
    pub fn against_steps(
        &self,
        steps: impl Iterator<Item = Step>,
        planned: &Facts,
        start: Start,
    ) -> Result<Agreement, (Difference, Fault)> {
        let machine = shared_setup(&self.control.machine, &self.control.machine, &self.control.machine);
        let (run, neutral) =
            (self.start(&machine, start, false), neutral_features(&planned.features, &self.facts.features));
        let (meant, written) = (run.mover(neutral.clone()), run.mover(neutral));
        let (mut meant, mut written) = (MotionFeed::new(steps, meant), MotionFeed::new(run, written));
        compare(&mut meant, &mut written, self.tolerance(), usize::MAX).map_err(|difference| {
            let mut fault =
                error(Cause::Differs, format!("the output does not do what was meant: {}", difference.what))
                    .at(difference.places[1]);
            written.into_steps().sequencer.sources.locate(std::slice::from_mut(&mut *fault));
            (difference, fault)
        })
    }

    fn run_beside(
        &self,
        other: &Proof,
        start: Start,
        skip: bool,
        most: usize,
    ) -> Result<Agreement, (Difference, Fault)> {
        let (ours, theirs) = (&self.control.machine, &other.control.machine);
        let machines = [shared_setup(ours, ours, theirs), shared_setup(theirs, ours, theirs)];
        let neutral = neutral_features(&self.facts.features, &other.facts.features);
        let [mut a, mut b] =
            [self.start(&machines[0], start, skip), other.start(&machines[1], start, skip)].map(|run| {
                let mover = run.mover(neutral.clone());
                MotionFeed::new(run, mover)
            });
        compare(&mut a, &mut b, self.tolerance().max(other.tolerance()), most).map_err(|difference| {
            let (a, b) = (a.into_steps(), b.into_steps());
            let switch = if skip { " when block skip is on" } else { "" };
            let fact = format!(
                "{} and {} differ{switch}: {}",
                a.sequencer.sources.name(difference.places[0]),
                b.sequencer.sources.name(difference.places[1]),
                difference.what
            );
            let mut fault = error(Cause::Differs, fact).at(difference.places[1]);
            if difference.what.starts_with("the paths part") {
                fault = fault.hint(
                    "offsets and tool sizes that no machine file gives count as under 1 mm each, and all unequal",
                );
            }
            b.sequencer.sources.locate(std::slice::from_mut(&mut *fault));
            (difference, fault)
        })
    }

    pub fn against(&self, other: &Proof) -> Comparison {
        let with_skip = self.facts.has_optional_blocks || other.facts.has_optional_blocks;
        let by_meaning = !neutral_features(&self.facts.features, &other.facts.features).is_empty();
        let mut comparison = Comparison {
            tolerance: self.tolerance().max(other.tolerance()),
            widest_gap: 0.0,
            difference: None,
            parting: None,
            by_meaning,
            with_skip,
        };
        for skip in [false, true].into_iter().filter(|skip| with_skip || !skip) {
            match self.run_beside(other, Start::WorkOrigin, skip, usize::MAX) {
                Ok(agreement) => comparison.widest_gap = comparison.widest_gap.max(agreement.widest),
                Err((difference, fault)) => {
                    return Comparison { difference: Some(*fault), parting: Some(difference.at), ..comparison };
                }
            }
        }
        comparison
    }

    /// The line of this program at which the two would part, were the tool not to start at the work origin.
    pub fn rests_on_start(&self, other: &Proof) -> Option<crate::diagnostic::Place> {
        self.run_beside(other, Start::Elsewhere, false, OPENING_MOTIONS)
            .err()
            .map(|(difference, _)| difference.places[0])
    }
}
