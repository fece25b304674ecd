//! Checks rapids for collisions along each path that the control might take.
//!
//! A control makes a rapid either in a straight line, or as a dog leg, in which each axis moves at its full speed.

use super::findings::{Collision, Findings};
use super::path::{Point3, dog_leg_corners, linear_axes};
use super::tip_tracker::TipMove;
use crate::diagnostic::{DiagnosticCode, warning};
use crate::dialect::{MachineKind, RapidPath};
use crate::toolpath::{X, Y, Z};

/// Home and the tool-change position are assumed to be at least this many millimetres from a tool in the stock.
const MIN_DISTANCE_TO_HOME: f64 = 50.0;

/// Reports the first collision of a rapid. Also checks the start of any move that follows a rapid from an unknown
/// position, since that rapid could not be simulated.
///
/// `find_collision` tests one straight segment.
pub fn check_rapid(
    tip_move: &TipMove,
    rapid_path: RapidPath,
    machine_kind: MachineKind,
    findings: &mut Findings,
    mut find_collision: impl FnMut(Point3, Point3) -> Option<Collision>,
) {
    let from = linear_axes(&tip_move.machine_move.from);
    let to = linear_axes(&tip_move.machine_move.to);
    if let Some(location) = tip_move.arrived_by
        && let Some(collision) = find_collision(from, from)
    {
        return findings.report_collision(collision, location);
    }
    if tip_move.departing_axes.any() {
        return check_departure(tip_move, machine_kind, findings, find_collision);
    }
    if tip_move.machine_move.is_cutting() {
        return;
    }

    // A dog leg with no corner between its ends is a straight line.
    let corners = dog_leg_corners(from, to);
    let rapid_path = if corners.len() <= 2 { RapidPath::Straight } else { rapid_path };
    let on_straight_path = if rapid_path == RapidPath::DogLeg { None } else { find_collision(from, to) };
    let on_dog_leg = if rapid_path == RapidPath::Straight {
        None
    } else {
        corners.windows(2).find_map(|leg| find_collision(leg[0], leg[1]))
    };

    // A collision on only the less likely path is a warning. Most lathes make dog legs, and their programs rely on it.
    let is_path_unknown = rapid_path == RapidPath::Either;
    match (on_straight_path, on_dog_leg) {
        (Some(collision), None) if is_path_unknown && machine_kind == MachineKind::Lathe => {
            warn_of_possible_collision(collision, "in a straight line", tip_move, findings);
        }
        (None, Some(collision)) if is_path_unknown => {
            warn_of_possible_collision(collision, "at its full speed", tip_move, findings);
        }
        (Some(collision), _) | (None, Some(collision)) => findings.report_collision(collision, tip_move.location),
        (None, None) => {}
    }
}

fn warn_of_possible_collision(collision: Collision, axis_motion: &str, tip_move: &TipMove, findings: &mut Findings) {
    let message = format!("if each axis runs {axis_motion}, {}", collision.message);
    let hint = "move one axis at a time, or say how the control moves with --set rapid_path=straight or dog_leg";
    findings.report(warning(DiagnosticCode::Collision, message).hint(hint), collision.position, tip_move.location);
}

/// Checks a move to a position that only the machine knows, such as home. Its direction is unknown, so it is reported
/// only if the tool would collide in every direction, as it does inside a hole.
#[cold]
fn check_departure(
    tip_move: &TipMove,
    machine_kind: MachineKind,
    findings: &mut Findings,
    mut find_collision: impl FnMut(Point3, Point3) -> Option<Collision>,
) {
    let from = linear_axes(&tip_move.machine_move.from);
    let end_on_axis = |axis: usize, sign: f64| {
        let distance = if tip_move.departing_axes.has(axis) { sign * MIN_DISTANCE_TO_HOME } else { 0.0 };
        from[axis] + distance
    };
    for [x_sign, y_sign] in [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]] {
        // Z always goes up, and a lathe's X always goes away from the spindle's axis.
        let x_sign = if machine_kind == MachineKind::Lathe { from[X].signum() } else { x_sign };
        let to = [end_on_axis(X, x_sign), end_on_axis(Y, y_sign), end_on_axis(Z, 1.0)];
        if find_collision(from, to).is_none() {
            return;
        }
    }
    let collision = Collision {
        position: from,
        message: "the tool is still in the stock, and has no way out to where the machine sends it".into(),
        hint: "retract it along Z first",
    };
    findings.report_collision(collision, tip_move.location);
}
