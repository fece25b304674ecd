//! Holds the steps of one block against those of another, by the same comparison as whole programs get.

use std::collections::BTreeSet;

use super::compare::{Steps, Stream, compare};
use super::effects::{self, Waivers};
use crate::dialect::Dialect;
use crate::machine::{OffsetTables, Scenario, UnknownValues};
use crate::motion::{CompensationStyle, MotionGenerator, Offsets};
use crate::toolpath::{Action, Axes, ControlFeature, Position, Step, plus};

struct Given<'s>(std::iter::Chain<std::slice::Iter<'s, Step>, std::slice::Iter<'s, Step>>);

impl Steps for Given<'_> {
    fn lend(&mut self, mut take: impl FnMut(&Step)) -> bool {
        // How a program ends, and what it leaves in its variables, is no matter of one block.
        let is_end = |step: &&Step| matches!(step.action, Action::Stop(stop) if !stop.is_pause());
        self.0
            .find(|step| !is_end(step) && !matches!(step.action, Action::PersistentVariable(_)))
            .map(&mut take)
            .is_some()
    }
}

/// Both start at `start`, in the state that `setting` makes. Cycles and compensation are compared by their meaning.
pub fn blocks_are_equivalent(
    sides: [&[Step]; 2],
    setting: &[Step],
    start: &Position,
    dialect: &Dialect,
    tolerance: f64,
) -> bool {
    let features = sides.into_iter().flatten().filter_map(|step| step.action.feature());
    let neutral: BTreeSet<ControlFeature> = features.chain([ControlFeature::Compensation]).collect();
    let scenario =
        Scenario { unknowns: UnknownValues::Distinct { rotary: Axes::NONE, wear: true }, ..Scenario::for_writing() };
    let [mut first, mut second] = sides.map(|steps| {
        let offsets = Offsets::new(OffsetTables::new(), scenario);
        let at = plus(start, offsets.total_shift());
        Stream::new(
            Given(setting.iter().chain(steps)),
            MotionGenerator::new(offsets, at, CompensationStyle::of(dialect), neutral.clone()),
        )
    });
    compare(&mut first, &mut second, tolerance).is_ok()
        && effects::compare([&first.mover, &second.mover], &Waivers::default(), tolerance).is_none()
}
