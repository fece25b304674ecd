//! The canned cycles and cutter compensation, which each control expands into moves in its own way.

use super::hole::HoleKind;
use super::lathe_cycle::SinglePassCycle;
use super::step::{Action, LatheCycleKind, NoseCompensation};

/// A canned cycle or cutter compensation, which the control itself expands into moves.
///
/// Two controls can run the same feature along slightly different paths, for example with different retracts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ControlFeature {
    /// A hole cycle of one kind.
    Hole(HoleKind),
    /// A lathe's single turning, facing or threading pass.
    Pass,
    /// A lathe's roughing cycle.
    Rough,
    /// A lathe's pattern-repeating cycle.
    Pattern,
    /// A lathe's finishing cycle.
    Finish,
    /// A lathe's grooving cycle.
    Groove,
    /// A lathe's multi-pass threading cycle.
    Threading,
    /// Cutter or tool nose compensation.
    Compensation,
}

/// The values that replace a control's own settings. They are arbitrary, and only have to be the same for every control.
const NEUTRAL_BACK_OFF_MM: f64 = 0.1;
const NEUTRAL_ANGLE_DEGREES: f64 = 45.0;

impl Action {
    /// The feature that this action uses, if it uses one.
    pub fn feature(&self) -> Option<ControlFeature> {
        let feature = match self {
            Action::Hole(hole) => ControlFeature::Hole(hole.kind),
            Action::Compensation(Some(_)) => ControlFeature::Compensation,
            Action::LatheCycle(cycle) => match cycle.kind {
                LatheCycleKind::Pass(_) => ControlFeature::Pass,
                LatheCycleKind::Rough(_) => ControlFeature::Rough,
                LatheCycleKind::Pattern(_) => ControlFeature::Pattern,
                LatheCycleKind::Finish { .. } => ControlFeature::Finish,
                LatheCycleKind::Groove(_) => ControlFeature::Groove,
                LatheCycleKind::Threading(_) => ControlFeature::Threading,
            },
            _ => return None,
        };
        Some(feature)
    }

    /// Replaces the values of a cycle that the control chooses, and the program does not, by fixed ones.
    ///
    /// Afterwards, the same cycle expands to the same moves on two different controls, so the two can be compared.
    pub fn reset_control_specific_values(&mut self) {
        match self {
            Action::Hole(hole) => {
                if hole.back_off.is_some() {
                    hole.back_off = Some(NEUTRAL_BACK_OFF_MM);
                }
                hole.top_dwell = 0.0;
            }
            Action::LatheCycle(cycle) => match &mut cycle.kind {
                LatheCycleKind::Pass(SinglePassCycle { thread: Some(screw), .. }) => screw.chamfer = 0.0,
                LatheCycleKind::Rough(roughing) => {
                    roughing.retract_angle = NEUTRAL_ANGLE_DEGREES;
                    roughing.profile.nose = NoseCompensation::Ignored;
                }
                LatheCycleKind::Pattern(pattern) => pattern.profile.nose = NoseCompensation::Ignored,
                LatheCycleKind::Groove(grooving) => grooving.first_plunge_escapes = true,
                LatheCycleKind::Threading(threading) => threading.screw.chamfer_angle = NEUTRAL_ANGLE_DEGREES,
                _ => {}
            },
            _ => {}
        }
    }
}
