//! Applies a block's G codes to the modal state.

use super::g_codes::{GCode, GCodeSet};
use super::modal::{HoleCycleMode, ModalState};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::dialect::{Dialect, G, Group};
use crate::toolpath::Z;

const CANCEL_COMPENSATION_HINT: &str = "cancel it with G40 first";

/// Applies the codes that select units, plane, distance mode and the like, but not motion codes or hole cycles.
/// Reports the codes that the control forbids during cutter compensation.
pub fn apply_mode_codes(
    g_codes: &GCodeSet,
    dialect: &Dialect,
    modal: &mut ModalState,
    diagnostics: &mut Vec<Box<Diagnostic>>,
) {
    let before = *modal;
    for g_code in g_codes.iter() {
        modal.apply_code(g_code.meaning.kind);
    }

    if before.is_compensating
        && modal.plane != before.plane
        && let Some(plane_code) = g_codes.get(Group::Plane)
    {
        let diagnostic = error(DiagnosticCode::Compensation, "the plane cannot change while compensation is on");
        diagnostics.push(diagnostic.hint(CANCEL_COMPENSATION_HINT).at_span(plane_code.span));
        modal.plane = before.plane;
    }

    if modal.is_compensating
        && let Some(forbidden) = find_code_forbidden_in_compensation(g_codes, dialect, &before)
    {
        let message = format!("{} cannot be given while compensation is on", forbidden.code);
        let diagnostic = error(DiagnosticCode::Compensation, message);
        diagnostics.push(diagnostic.hint(CANCEL_COMPENSATION_HINT).at_span(forbidden.span));
    }
}

/// Finds a G code in the block that the control forbids during cutter compensation. The G41 or G42 that turns
/// compensation on is exempt, even on a control that forbids a second one.
fn find_code_forbidden_in_compensation<'a>(
    g_codes: &GCodeSet<'a>,
    dialect: &Dialect,
    before: &ModalState,
) -> Option<GCode<'a>> {
    let forbidden = &dialect.rules.compensation.forbidden_in_compensation;
    g_codes.iter().find(|g_code| {
        let turns_compensation_on = !before.is_compensating && g_code.group() == Group::Compensation;
        !turns_compensation_on && forbidden.contains(&g_code.meaning.kind)
    })
}

/// Applies the block's hole cycle code, and then its motion code.
#[inline(always)]
pub fn apply_motion_codes(g_codes: &GCodeSet, dialect: &Dialect, modal: &mut ModalState) {
    let rules = &dialect.rules;
    if let Some(cycle) = g_codes.get(Group::Cycle) {
        if cycle.meaning.kind == G::CancelCycle {
            modal.hole_cycle = None;
            modal.motion = if rules.motion.cancel_ends_motion { None } else { modal.last_plain_motion };
        } else {
            let default_axis = if rules.holes.cycles_follow_plane { modal.plane.normal() } else { Z };
            let drilling_axis = cycle.meaning.axis().unwrap_or(default_axis);
            modal.hole_cycle = Some(HoleCycleMode::new(cycle.meaning.kind, drilling_axis));
        }
    }
    if let Some(motion) = g_codes.meaning(Group::Motion) {
        modal.hole_cycle = None;
        modal.motion = Some(motion);
        if matches!(motion, G::Rapid | G::Line | G::ArcCw | G::ArcCcw | G::Thread | G::VariableThread) {
            modal.last_plain_motion = Some(motion);
        }
    }
}
