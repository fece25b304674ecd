//! What a control works out in its own way.

use super::cycle::SinglePassCycle;
use super::hole::HoleKind;
use super::step::{Action, LatheCycleKind, NoseCompensation};

/// The things that a control works out in its own way, so that two controls may differ inside them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ControlFeature {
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
    pub fn feature(&self) -> Option<ControlFeature> {
        Some(match self {
            Action::Hole(hole) => ControlFeature::Hole(hole.kind),
            Action::Compensation(Some(_)) => ControlFeature::Compensation,
            Action::LatheCycle(turning) => match turning.kind {
                LatheCycleKind::Pass(_) => ControlFeature::Pass,
                LatheCycleKind::Rough(_) => ControlFeature::Rough,
                LatheCycleKind::Pattern(_) => ControlFeature::Pattern,
                LatheCycleKind::Finish { .. } => ControlFeature::Finish,
                LatheCycleKind::Groove(_) => ControlFeature::Groove,
                LatheCycleKind::Threading(_) => ControlFeature::Threading,
            },
            _ => return None,
        })
    }

    /// Replaces what the control itself chooses inside a cycle by fixed values, which leaves its meaning.
    pub fn reset_control_specific_values(&mut self) {
        match self {
            Action::Hole(hole) => {
                (hole.back_off, hole.top_dwell) = (hole.back_off.map(|_| 0.1), 0.0);
            }
            Action::LatheCycle(turning) => match &mut turning.kind {
                LatheCycleKind::Pass(SinglePassCycle { thread: Some(screw), .. }) => screw.chamfer = 0.0,
                LatheCycleKind::Rough(rough) => {
                    (rough.retract_angle, rough.profile.nose) = (45.0, NoseCompensation::Ignored)
                }
                LatheCycleKind::Pattern(pattern) => pattern.profile.nose = NoseCompensation::Ignored,
                LatheCycleKind::Groove(groove) => groove.first_plunge_escapes = true,
                LatheCycleKind::Threading(threading) => threading.screw.chamfer_angle = 45.0,
                _ => {}
            },
            _ => {}
        }
    }
}
