//! Checks the steps that a lathe cycle's profile consists of, and makes a `Profile` of them.

use crate::block::Block;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Dialect, G};
use crate::toolpath::{Action, Compensation, MoveKind, NoseCompensation, Plane, Profile, Step};

/// Returns the profile for `cycle`. `compensation` is the tool nose compensation that is in force as the cycle starts.
pub fn build_profile(
    cycle: G,
    block: &Block,
    block_numbers: [u32; 2],
    steps: Vec<Step>,
    compensation: Option<Compensation>,
    dialect: &Dialect,
) -> Result<Profile, Box<Diagnostic>> {
    if let Some(step) = steps.iter().find(|step| !is_allowed_in_profile(&step.action)) {
        let message = "a profile can hold only lines and arcs in X and Z";
        return Err(error(DiagnosticCode::BadProfile, message).at(step.origin.location));
    }
    // G70 runs the profile's steps as they are, with any compensation that they switch on.
    if cycle == G::Finish {
        return Ok(Profile { block_numbers, steps, nose: NoseCompensation::Ignored });
    }
    let uses_compensation =
        compensation.is_some() || steps.iter().any(|step| matches!(step.action, Action::Compensation(_)));
    let nose = if uses_compensation && dialect.rules.turning.rough_contour_compensated {
        NoseCompensation::Followed(compensation)
    } else {
        NoseCompensation::Ignored
    };
    let profile = Profile { block_numbers, steps, nose };
    if profile.moves().count() < 2 {
        let message = format!("the profile of {} needs an approach and at least one cut", block.command_name());
        return Err(error(DiagnosticCode::BadProfile, message));
    }
    Ok(profile)
}

fn is_allowed_in_profile(action: &Action) -> bool {
    match action {
        Action::Move(movement) => {
            let is_plain = !matches!(movement.kind, MoveKind::Thread(_) | MoveKind::Probe(_));
            is_plain && Plane::Zx.axes().contains_all(movement.commanded_axes)
        }
        Action::Comment(_)
        | Action::Feed(_)
        | Action::Spindle(_)
        | Action::Speed(_)
        | Action::SpeedCap(_)
        | Action::Coolant(_)
        | Action::Compensation(_)
        | Action::Dwell(_)
        | Action::Auxiliary(_)
        | Action::ExactStops(_)
        | Action::Turret { .. } => true,
        _ => false,
    }
}
