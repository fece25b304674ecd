//! The stages of a probe. Each starts where the last one stopped, which only the controller knows.

use super::envelope::Envelope;
use super::jog::{SHORTEST_MOVE, at_the_end};
use super::transit::{AddedMoves, relative_move};
use crate::diagnostic::Diagnostic;
use crate::toolpath::{Action, Axes, Feed, MoveKind, Probing, Z};

/// How far down a probe seeks, how far it backs off for the second touch, and how far it lifts at the end.
const REACH: f64 = 25.0;
const BACK_OFF: f64 = 1.0;
const LIFT: f64 = 5.0;
/// Millimetres a minute, for the first touch and the second.
const FEEDS: [f64; 2] = [100.0, 20.0];

fn along_z(envelope: &Envelope, from: f64, distance: f64, travel: MoveKind, feed: f64) -> Option<Action> {
    let distance = envelope.shorten(Z, from, distance);
    if distance.abs() < SHORTEST_MOVE {
        return None;
    }
    let mut by = [0.0; 6];
    by[Z] = distance;
    Some(Action::Move(relative_move(by, Axes::of(Z), travel, Feed::per_minute(feed))))
}

/// Seeks the plate from the machine height `from`.
pub fn seek(envelope: &Envelope, from: f64) -> Result<AddedMoves, Box<Diagnostic>> {
    let seek = along_z(envelope, from, -REACH, MoveKind::Probe(Probing::default()), FEEDS[0]);
    Ok(AddedMoves(vec![seek.ok_or_else(at_the_end)?]))
}

/// Backs off from the first touch, and touches again slowly.
pub fn touch_again(envelope: &Envelope, from: f64) -> Result<AddedMoves, Box<Diagnostic>> {
    let back_off = along_z(envelope, from, BACK_OFF, MoveKind::Rapid, 0.0);
    let raised = from + envelope.shorten(Z, from, BACK_OFF);
    let touch = along_z(envelope, raised, -2.0 * BACK_OFF, MoveKind::Probe(Probing::default()), FEEDS[1]);
    Ok(AddedMoves(vec![back_off.ok_or_else(at_the_end)?, touch.ok_or_else(at_the_end)?]))
}

/// Lifts the tool off the plate.
pub fn lift(envelope: &Envelope, from: f64) -> AddedMoves {
    AddedMoves(Vec::from_iter(along_z(envelope, from, LIFT, MoveKind::Rapid, 0.0)))
}
