//! Jog moves. The operator chooses the direction and distance, and the move is shortened if it would reach a limit
//! switch.

use super::envelope::Envelope;
use super::sequence::{AddedMoves, incremental_move};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::toolpath::{Action, Axes, Feed, MoveKind, X, Y, Z};

/// The longest jog along one axis, in millimetres.
const MAX_JOG_DISTANCE: f64 = 100.0;
/// The feeds that a jog may have, in millimetres per minute.
const JOG_FEED_RANGE: std::ops::RangeInclusive<f64> = 1.0..=100_000.0;
/// A distance below this many millimetres would be rounded to zero in the G-code.
pub(super) const MIN_MOVE_DISTANCE: f64 = 0.0005;

/// A jog that has been checked, and limited to the travel.
pub struct Jog {
    pub moves: AddedMoves,
    /// The position at which the jog ends, in machine coordinates.
    pub end: [f64; 3],
    /// Whether the jog is shorter than requested, because it reaches the end of the travel.
    pub is_shortened: bool,
}

pub(super) fn end_of_travel_error() -> Box<Diagnostic> {
    error(DiagnosticCode::Travel, "the axis is at the end of its travel")
}

/// Plans a jog by the signed `distances` in X, Y and Z, starting at the machine position `from`.
pub fn jog(envelope: &Envelope, from: [f64; 3], distances: [f64; 3], feed: f64) -> Result<Jog, Box<Diagnostic>> {
    // A distance that is NaN fails this test too.
    let are_distances_valid = distances.iter().all(|distance| distance.abs() <= MAX_JOG_DISTANCE);
    if !are_distances_valid || !JOG_FEED_RANGE.contains(&feed) {
        let message = format!("a jog can be at most {MAX_JOG_DISTANCE} mm long, and needs a feed");
        return Err(error(DiagnosticCode::Usage, message));
    }
    if distances.iter().all(|distance| distance.abs() < MIN_MOVE_DISTANCE) {
        return Err(error(DiagnosticCode::Usage, "the jog distance is zero"));
    }

    let mut allowed = [0.0; 6];
    for axis in [X, Y, Z] {
        allowed[axis] = envelope.clamp_distance(axis, from[axis], distances[axis]);
    }
    let moving_axes = Axes::matching(|axis| allowed[axis].abs() >= MIN_MOVE_DISTANCE);
    if !moving_axes.any() {
        return Err(end_of_travel_error());
    }

    let movement = incremental_move(allowed, moving_axes, MoveKind::Line, Feed::per_minute(feed));
    Ok(Jog {
        moves: AddedMoves(vec![Action::Move(movement)]),
        end: [X, Y, Z].map(|axis| from[axis] + allowed[axis]),
        is_shortened: (X..=Z).any(|axis| (allowed[axis] - distances[axis]).abs() >= MIN_MOVE_DISTANCE),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gate::AxisTravel;

    #[test]
    fn jog_stops_at_the_pull_off_distance_and_can_move_away_from_a_switch() {
        let envelope = Envelope([Some(AxisTravel::new([-200.0, 0.0], Some(2.0))); 3]);
        let towards_switch = jog(&envelope, [-10.0; 3], [50.0, -5.0, 0.0], 500.0).unwrap();
        assert_eq!(towards_switch.end, [-2.0, -15.0, -10.0]);
        assert!(towards_switch.is_shortened);

        let near_switch = [-1.0; 3];
        assert!(jog(&envelope, near_switch, [0.5, 0.0, 0.0], 500.0).is_err());
        assert_eq!(jog(&envelope, near_switch, [-0.5, 0.0, 0.0], 500.0).unwrap().end, [-1.5, -1.0, -1.0]);

        assert!(jog(&envelope, [-10.0; 3], [f64::NAN, 0.0, 0.0], 500.0).is_err());
    }
}
