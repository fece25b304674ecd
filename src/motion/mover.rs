//! Follows a stream of steps as a machine would.

use std::collections::BTreeSet;

use super::compensate::{CompensationStyle, Compensator};
use super::offsets::Offsets;
use super::placer::{PersistentEffects, Placer};
use super::rough::ProfileAnalysis;
use super::{holes, turning};
use crate::diagnostic::Diagnostics;
use crate::toolpath::{
    Action, ControlFeature, Event, LatheCycleKind, Motion, NoseCompensation, Plane, Position, RoughingPasses, Step,
};

/// The plain steps that a cycle stands for. Any other step stands for itself.
pub fn expand(step: Step, out: &mut Vec<Step>) {
    match &step.action {
        Action::Hole(hole) => holes::expand(step.origin, hole, out),
        Action::LatheCycle(turning) => turning::expand(step.origin, turning, out),
        _ => out.push(step),
    }
}

/// Leaves a roughing cycle with only its pass along the profile.
fn take_passes(action: &mut Action) -> Option<RoughingPasses> {
    let Action::LatheCycle(turning) = action else { return None };
    let LatheCycleKind::Rough(rough) = &mut turning.kind else { return None };
    let has_pockets = ProfileAnalysis::new(&rough.profile, Plane::Zx.point(&turning.start), rough.facing).has_pockets;
    Some(RoughingPasses {
        facing: rough.facing,
        enters_pockets: rough.enters_pockets && has_pockets,
        depth: std::mem::replace(&mut rough.depth, f64::INFINITY),
        retract: if rough.retract_is_programmable { Some(rough.retract) } else { None },
        rough_allowance: rough.rough_allowance,
    })
}

/// What an observer of a run is shown.
#[derive(Clone, Copy)]
pub enum Observation<'a> {
    Motion(&'a Motion),
    /// A step after its motions, with the offsets as it leaves them.
    Step(&'a Step, &'a Offsets),
}

pub struct MotionGenerator {
    placer: Placer,
    compensator: Compensator,
    /// The features that are followed by their meaning alone, without the control's own choices.
    neutral: BTreeSet<ControlFeature>,
    expanded: Vec<Step>,
    compensated: Vec<Step>,
}

impl MotionGenerator {
    pub fn new(
        offsets: Offsets,
        start: Position,
        style: CompensationStyle,
        neutral: BTreeSet<ControlFeature>,
    ) -> MotionGenerator {
        let placer = Placer::new(offsets, start);
        MotionGenerator {
            placer,
            compensator: Compensator::new(style),
            neutral,
            expanded: Vec::new(),
            compensated: Vec::new(),
        }
    }

    pub fn position(&self) -> Position {
        self.placer.at
    }

    pub fn offsets(&self) -> &Offsets {
        &self.placer.offsets
    }

    pub fn effects(&self) -> &PersistentEffects {
        &self.placer.effects
    }

    #[inline]
    pub fn push(&mut self, step: &Step, faults: &mut Diagnostics, sink: &mut impl FnMut(&Motion)) {
        match &step.action {
            Action::Move(movement) if self.compensator.is_idle() => {
                self.placer.travel(step.origin.location, movement, sink)
            }
            _ => self.work_out(step.clone(), faults, sink),
        }
    }

    fn work_out(&mut self, mut step: Step, faults: &mut Diagnostics, sink: &mut impl FnMut(&Motion)) {
        let feature = step.action.feature();
        if feature.is_none() && self.compensator.is_idle() {
            return self.placer.place(step, sink);
        }
        let neutral = feature.is_some_and(|feature| self.neutral.contains(&feature));
        if neutral && feature == Some(ControlFeature::Compensation) {
            return self.placer.place(step, sink);
        } else if neutral {
            step.action.reset_control_specific_values();
            if let Some(passes) = take_passes(&mut step.action) {
                sink(&Motion {
                    location: step.origin.location,
                    state: self.placer.state,
                    event: Event::RoughingPasses(Box::new(passes)),
                });
            }
        }
        let minds_nose =
            matches!(&step.action, Action::LatheCycle(turning) if turning.nose() != NoseCompensation::Ignored);
        self.compensator.is_suspended =
            !minds_nose && !matches!(feature, None | Some(ControlFeature::Compensation | ControlFeature::Finish));
        self.placer.state.rigid_tapping = matches!(&step.action, Action::Hole(hole) if hole.rigid);
        expand(step, &mut self.expanded);
        for step in self.expanded.drain(..) {
            if self.neutral.contains(&ControlFeature::Compensation) {
                self.placer.place(step, sink);
                continue;
            }
            self.compensator.push(step, &self.placer.offsets, &mut self.compensated, faults);
            for step in self.compensated.drain(..) {
                self.placer.place(step, sink);
            }
        }
        self.placer.state.rigid_tapping = false;
    }

    /// Lets out what compensation still holds back.
    pub fn finish(&mut self, faults: &mut Diagnostics, sink: &mut impl FnMut(&Motion)) {
        self.compensator.settle(&mut self.compensated, faults);
        for step in self.compensated.drain(..) {
            self.placer.place(step, sink);
        }
    }
}
