//! What a control works out in its own way.

use super::cycle::Pass;
use super::hole::HoleKind;
use super::step::{Action, Cycle, Nose};

/// The things that a control works out in its own way, so that two controls may differ inside them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feature {
    Hole(HoleKind),
    Pass,
    Rough,
    Pattern,
    Finish,
    Groove,
    Threading,
    Compensation,
}

impl Action {
    pub fn feature(&self) -> Option<Feature> {
        Some(match self {
            Action::Hole(hole) => Feature::Hole(hole.kind),
            Action::Compensation(Some(_)) => Feature::Compensation,
            Action::Turning(turning) => match turning.cycle {
                Cycle::Pass(_) => Feature::Pass,
                Cycle::Rough(_) => Feature::Rough,
                Cycle::Pattern(_) => Feature::Pattern,
                Cycle::Finish { .. } => Feature::Finish,
                Cycle::Groove(_) => Feature::Groove,
                Cycle::Threading(_) => Feature::Threading,
            },
            _ => return None,
        })
    }

    /// Replaces what the control itself chooses inside a cycle by fixed values, which leaves its meaning.
    pub fn neutralise(&mut self) {
        match self {
            Action::Hole(hole) => {
                (hole.back_off, hole.top_dwell) = (hole.back_off.map(|_| 0.1), 0.0);
            }
            Action::Turning(turning) => match &mut turning.cycle {
                Cycle::Pass(Pass { thread: Some(screw), .. }) => screw.chamfer = 0.0,
                Cycle::Rough(rough) => (rough.retract_angle, rough.profile.nose) = (45.0, Nose::Ignored),
                Cycle::Pattern(pattern) => pattern.profile.nose = Nose::Ignored,
                Cycle::Groove(groove) => groove.first_escapes = true,
                Cycle::Threading(threading) => threading.screw.chamfer_angle = 45.0,
                _ => {}
            },
            _ => {}
        }
    }
}
