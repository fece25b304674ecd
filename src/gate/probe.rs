//! The moves that probe a touch plate along Z: a fast touch, a slow touch and a lift.
//!
//! The three steps are planned separately, because each starts where the previous one stopped, and only the controller
//! knows that position. `from_z` is always a machine coordinate, and all distances are in millimetres.

use super::envelope::Envelope;
use super::jog::{MIN_MOVE_DISTANCE, end_of_travel_error};
use super::sequence::{AddedMoves, incremental_move};
use crate::diagnostic::Diagnostic;
use crate::toolpath::{Action, Axes, Feed, MoveKind, Probing, Z};

/// How far down the first touch searches for the plate.
const SEARCH_DISTANCE: f64 = 25.0;
/// How far the tool rises between the two touches.
const BACK_OFF_DISTANCE: f64 = 1.0;
/// How far the tool rises after the second touch.
const LIFT_DISTANCE: f64 = 5.0;
/// The feed of the first touch, in millimetres per minute.
const FAST_FEED: f64 = 100.0;
/// The feed of the second touch, in millimetres per minute.
const SLOW_FEED: f64 = 20.0;

/// Returns a move along Z that is shortened to stay within the travel, or `None` if there is no room to move.
fn z_move(envelope: &Envelope, from_z: f64, distance: f64, kind: MoveKind, feed: f64) -> Option<Action> {
    let distance = envelope.clamp_distance(Z, from_z, distance);
    if distance.abs() < MIN_MOVE_DISTANCE {
        return None;
    }
    let mut distances = [0.0; 6];
    distances[Z] = distance;
    Some(Action::Move(incremental_move(distances, Axes::of(Z), kind, Feed::per_minute(feed))))
}

/// Searches downwards for the plate.
pub fn fast_touch(envelope: &Envelope, from_z: f64) -> Result<AddedMoves, Box<Diagnostic>> {
    let touch = z_move(envelope, from_z, -SEARCH_DISTANCE, MoveKind::Probe(Probing::default()), FAST_FEED);
    Ok(AddedMoves(vec![touch.ok_or_else(end_of_travel_error)?]))
}

/// Backs off from the first touch, and touches the plate again slowly.
pub fn slow_touch(envelope: &Envelope, from_z: f64) -> Result<AddedMoves, Box<Diagnostic>> {
    let back_off = z_move(envelope, from_z, BACK_OFF_DISTANCE, MoveKind::Rapid, 0.0);
    let raised_z = from_z + envelope.clamp_distance(Z, from_z, BACK_OFF_DISTANCE);
    let touch = z_move(envelope, raised_z, -2.0 * BACK_OFF_DISTANCE, MoveKind::Probe(Probing::default()), SLOW_FEED);
    Ok(AddedMoves(vec![back_off.ok_or_else(end_of_travel_error)?, touch.ok_or_else(end_of_travel_error)?]))
}

/// Lifts the tool off the plate, as far as the travel allows.
pub fn lift(envelope: &Envelope, from_z: f64) -> AddedMoves {
    match z_move(envelope, from_z, LIFT_DISTANCE, MoveKind::Rapid, 0.0) {
        Some(lift) => AddedMoves(vec![lift]),
        None => AddedMoves(Vec::new()),
    }
}
