//! LinuxCNC's rigid tapping move, G33.1, which taps from the tool's position to Z and comes back.

use super::hole_words::missing_cycle_word;
use crate::block::Block;
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error};
use crate::dialect::Role;
use crate::geometry::Point;
use crate::interp::executor::checks::require_running_spindle;
use crate::interp::executor::context::ExecutionContext;
use crate::interp::executor::coordinates::CoordinateState;
use crate::interp::executor::output::ExecutorOutput;
use crate::toolpath::{Axes, Feed, Hole, HoleKind, HoleLevels, Move, MoveKind, PeckSchedule, Rotation, Spindle, Z};

/// Returns the tapped hole that is equivalent to the block. Its R level and its initial level are the tool's position.
pub fn rigid_tap(
    block: &Block,
    context: ExecutionContext,
    spindle: Spindle,
    coordinates: &mut CoordinateState,
    output: &mut ExecutorOutput,
) -> Result<Hole, Box<Diagnostic>> {
    let lead = match block.get(Role::TapLead) {
        Some(lead) if lead > 0.0 => lead,
        _ => return Err(missing_cycle_word("K, the tap's lead")),
    };
    require_running_spindle(spindle, context.dialect, &mut output.log);
    let plunge = coordinates.plan_move(&block.axes, MoveKind::Rapid, Feed::per_rev(lead), context.modal);
    if Axes::differing(&plunge.from, &plunge.to) != Axes::of(Z) {
        return Err(error(DiagnosticCode::Unsupported, "ncport can run a rigid tap only along Z"));
    }
    if block.get(Role::RetractSpeed).is_some_and(|factor| factor != 1.0) {
        output.note_change(Change::TapRetractSpeedDropped);
    }
    let start_level = plunge.from[Z];
    // The tool is already over the hole, so the approach moves no axis.
    let incremental_axes = Axes::of(Z) - coordinates.known_axes;
    let approach = Move { to: plunge.from, commanded_axes: Axes::NONE, incremental_axes, ..plunge };
    Ok(Hole {
        kind: if spindle.rotation == Rotation::Ccw { HoleKind::LeftTap } else { HoleKind::Tap },
        approach,
        axis: Z,
        levels: HoleLevels::all_at(start_level),
        r_level: start_level,
        bottom: plunge.to[Z],
        returns_to_initial: true,
        feeds_to_exit: false,
        peck: 0.0,
        peck_schedule: PeckSchedule::default(),
        back_off: None,
        dwell: 0.0,
        top_dwell: 0.0,
        shift: Point::ORIGIN,
        spindle,
        rigid: true,
    })
}
