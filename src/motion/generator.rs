//! Follows a stream of steps as a machine would, and produces its *motions*: the moves and other events, in machine
//! coordinates.

use std::collections::BTreeSet;

use super::compensation_style::CompensationStyle;
use super::compensator::Compensator;
use super::effects::PersistentEffects;
use super::holes::expand_hole;
use super::lathe_cycles::expand_lathe_cycle;
use super::machine_tracker::MachineTracker;
use super::offsets::Offsets;
use super::roughing::ProfileAnalysis;
use crate::diagnostic::Diagnostics;
use crate::toolpath::{
    Action, BlockOrigin, ControlFeature, Event, LatheCycleKind, Motion, Move, NoseCompensation, Plane, Position,
    RoughingPasses, Step,
};

/// Appends the plain steps that a cycle consists of. A step that is not a cycle is appended as it is.
pub fn expand(step: Step, plain_steps: &mut Vec<Step>) {
    match &step.action {
        Action::Hole(hole) => expand_hole(step.origin, hole, plain_steps),
        Action::LatheCycle(cycle) => expand_lathe_cycle(step.origin, cycle, plain_steps),
        _ => plain_steps.push(step),
    }
}

/// One item that a callback receives while it watches a program run.
#[derive(Clone, Copy)]
pub enum Observation<'a> {
    Motion(&'a Motion),
    /// A step, which comes after its motions, and the offsets that are in force after it.
    Step(&'a Step, &'a Offsets),
}

/// Converts steps to motions, one step at a time.
pub struct MotionGenerator {
    machine: MachineTracker,
    compensator: Compensator,
    /// The cycles, and compensation, for which the generator leaves out the details that each control chooses for
    /// itself, such as the length of a retract. That lets runs on two different controls be compared.
    neutral_features: BTreeSet<ControlFeature>,
    /// Buffers for the steps after expanding and after compensating, which are kept to avoid allocating for each step.
    expanded_steps: Vec<Step>,
    compensated_steps: Vec<Step>,
}

impl MotionGenerator {
    /// Creates a generator for a machine whose tool is at `start`, in machine coordinates.
    pub fn new(
        offsets: Offsets,
        start: Position,
        style: CompensationStyle,
        neutral_features: BTreeSet<ControlFeature>,
    ) -> MotionGenerator {
        MotionGenerator {
            machine: MachineTracker::new(offsets, start),
            compensator: Compensator::new(style),
            neutral_features,
            expanded_steps: Vec::new(),
            compensated_steps: Vec::new(),
        }
    }

    /// Returns the tool's position in machine coordinates.
    pub fn position(&self) -> Position {
        self.machine.position
    }

    pub fn offsets(&self) -> &Offsets {
        &self.machine.offsets
    }

    pub fn effects(&self) -> &PersistentEffects {
        &self.machine.effects
    }

    /// Passes the motions of `step` to `sink`. Under cutter compensation, they might not come until a later call.
    #[inline]
    pub fn push(&mut self, step: &Step, diagnostics: &mut Diagnostics, sink: &mut impl FnMut(&Motion)) {
        match &step.action {
            Action::Move(movement) if self.compensator.is_idle() => {
                self.machine.run_move(step.origin.location, movement, sink);
            }
            _ => self.run_through_stages(step.clone(), diagnostics, sink),
        }
    }

    /// Does what `push` does for the step that has this origin and this move.
    #[inline(always)]
    pub fn push_move(
        &mut self,
        origin: BlockOrigin,
        movement: &Move,
        diagnostics: &mut Diagnostics,
        mut sink: impl FnMut(&Motion),
    ) {
        if self.compensator.is_idle() {
            self.machine.run_move(origin.location, movement, &mut sink);
        } else {
            self.run_through_stages(origin.step(Action::Move(*movement)), diagnostics, &mut sink);
        }
    }

    /// Passes to `sink` the motions that compensation still holds back. Must be called after the last step.
    pub fn finish(&mut self, diagnostics: &mut Diagnostics, sink: &mut impl FnMut(&Motion)) {
        self.compensator.flush(&mut self.compensated_steps, diagnostics);
        for step in self.compensated_steps.drain(..) {
            self.machine.run_step(step, sink);
        }
    }

    /// Expands a step, applies compensation to the result, and runs that on the machine.
    #[inline(never)]
    fn run_through_stages(&mut self, mut step: Step, diagnostics: &mut Diagnostics, sink: &mut impl FnMut(&Motion)) {
        let feature = step.action.feature();
        if feature.is_none() && self.compensator.is_idle() {
            self.machine.run_step(step, sink);
            return;
        }
        if let Some(feature) = feature
            && self.neutral_features.contains(&feature)
        {
            if feature == ControlFeature::Compensation {
                self.machine.run_step(step, sink);
                return;
            }
            step.action.reset_control_specific_values();
            if let Some(passes) = extract_roughing_passes(&mut step.action) {
                let event = Event::RoughingPasses(Box::new(passes));
                sink(&Motion { location: step.origin.location, state: self.machine.state, event });
            }
        }

        self.compensator.is_suspended = ignores_compensation(&step.action);
        self.machine.state.rigid_tapping = matches!(&step.action, Action::Hole(hole) if hole.rigid);
        expand(step, &mut self.expanded_steps);
        let leaves_compensation_to_control = self.neutral_features.contains(&ControlFeature::Compensation);
        for plain_step in self.expanded_steps.drain(..) {
            if leaves_compensation_to_control {
                self.machine.run_step(plain_step, sink);
                continue;
            }
            self.compensator.push(plain_step, &self.machine.offsets, &mut self.compensated_steps, diagnostics);
            for compensated_step in self.compensated_steps.drain(..) {
                self.machine.run_step(compensated_step, sink);
            }
        }
        self.machine.state.rigid_tapping = false;
    }
}

/// Whether this is a cycle that runs without compensation. Every cycle does, except G70 and those that allow for the
/// tool's nose.
fn ignores_compensation(action: &Action) -> bool {
    match action {
        Action::Hole(_) => true,
        Action::LatheCycle(cycle) => {
            cycle.nose_compensation() == NoseCompensation::Ignored
                && !matches!(cycle.kind, LatheCycleKind::Finish { .. })
        }
        _ => false,
    }
}

/// Removes the straight passes from a roughing cycle, and returns the values that define them. Only the pass along the
/// profile remains. Any other action is left as it is.
fn extract_roughing_passes(action: &mut Action) -> Option<RoughingPasses> {
    let Action::LatheCycle(cycle) = action else { return None };
    let LatheCycleKind::Rough(roughing) = &mut cycle.kind else { return None };
    let analysis = ProfileAnalysis::new(&roughing.profile, Plane::Zx.point(&cycle.start), roughing.direction);
    let passes = RoughingPasses {
        direction: roughing.direction,
        enters_pockets: roughing.enters_pockets && analysis.has_pockets,
        depth: roughing.depth,
        retract: if roughing.retract_is_programmable { Some(roughing.retract) } else { None },
        rough_allowance: roughing.rough_allowance,
    };
    // With an infinite depth of cut, the first straight pass would be below the profile, so there is none.
    roughing.depth = f64::INFINITY;
    Some(passes)
}
