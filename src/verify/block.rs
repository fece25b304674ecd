//! Compares the steps of two single blocks, in the same way as the proof compares whole programs.

use std::collections::BTreeSet;
use std::iter::Chain;
use std::slice::Iter;

use super::compare::compare_motions;
use super::effects::{Waivers, compare_effects};
use super::stream::{MotionStream, StepSink, StepSource};
use crate::dialect::Dialect;
use crate::machine::{OffsetTables, Scenario, UnknownValues};
use crate::motion::{CompensationStyle, MotionGenerator, Offsets};
use crate::toolpath::{Action, Axes, ControlFeature, Position, Step, plus};

/// The steps that set up the state before a block, followed by the block's own steps.
struct BlockSteps<'s>(Chain<Iter<'s, Step>, Iter<'s, Step>>);

impl StepSource for BlockSteps<'_> {
    fn produce(&mut self, sink: &mut StepSink) -> bool {
        let Some(step) = self.0.find(|step| !concerns_whole_program(step)) else { return false };
        sink.push(step);
        true
    }
}

/// How a program ends, and what it leaves in persistent variables, is compared by the proof and not block by block.
fn concerns_whole_program(step: &Step) -> bool {
    match step.action {
        Action::Stop(stop) => !stop.is_pause(),
        Action::PersistentVariable(_) => true,
        _ => false,
    }
}

/// Whether two blocks make the same motions and have the same effects, to within `tolerance` millimetres.
///
/// Both blocks start at `start`, in the state that the `setup` steps produce. Canned cycles and cutter compensation
/// are compared by their meaning, not by the moves that a particular control makes for them.
pub fn blocks_are_equivalent(
    blocks: [&[Step]; 2],
    setup: &[Step],
    start: &Position,
    dialect: &Dialect,
    tolerance: f64,
) -> bool {
    // A "neutral" cycle or compensation is expanded in one standard way, whichever control it is for.
    let mut neutral_features = BTreeSet::from([ControlFeature::Compensation]);
    neutral_features.extend(blocks.into_iter().flatten().filter_map(|step| step.action.feature()));
    let scenario =
        Scenario { unknowns: UnknownValues::Distinct { rotary: Axes::NONE, wear: true }, ..Scenario::for_writing() };
    let [mut first, mut second] = blocks.map(|steps| {
        let offsets = Offsets::new(OffsetTables::new(), scenario);
        let machine_start = plus(start, offsets.total_shift());
        let style = CompensationStyle::of(dialect);
        let generator = MotionGenerator::new(offsets, machine_start, style, neutral_features.clone());
        MotionStream::new(BlockSteps(setup.iter().chain(steps)), generator)
    });
    compare_motions(&mut first, &mut second, tolerance).is_ok()
        && compare_effects([&first.generator, &second.generator], &Waivers::default(), tolerance).is_none()
}
