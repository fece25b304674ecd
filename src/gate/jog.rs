//! Jogs. The operator chooses their direction, and the gate keeps them off the limit switches.

use super::envelope::Envelope;
use super::transit::{AddedMoves, relative_move};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::toolpath::{Action, Axes, Feed, MoveKind};

/// The longest jog, in millimetres.
const LONGEST_JOG: f64 = 100.0;
const FASTEST_JOG: f64 = 100_000.0;
/// A shorter distance is rounded to nothing when it is written.
pub(super) const SHORTEST_MOVE: f64 = 0.0005;

pub struct Jog {
    pub moves: AddedMoves,
    /// Where it ends, in machine coordinates.
    pub end: [f64; 3],
    /// The travel had no room for all of it.
    pub is_shortened: bool,
}

pub(super) fn at_the_end() -> Box<Diagnostic> {
    error(DiagnosticCode::Travel, "the axis is at the end of its travel")
}

/// A jog from a machine position.
pub fn jog(envelope: &Envelope, from: [f64; 3], by: [f64; 3], feed: f64) -> Result<Jog, Box<Diagnostic>> {
    if !by.iter().all(|distance| distance.abs() <= LONGEST_JOG) || !(1.0..=FASTEST_JOG).contains(&feed) {
        return Err(error(DiagnosticCode::Usage, format!("a jog goes at most {LONGEST_JOG} mm, and needs a feed")));
    }
    if by.iter().all(|distance| distance.abs() < SHORTEST_MOVE) {
        return Err(error(DiagnosticCode::Usage, "the jog has no length"));
    }
    let mut allowed = [0.0; 6];
    for axis in 0..3 {
        allowed[axis] = envelope.shorten(axis, from[axis], by[axis]);
    }
    let axes = Axes::matching(|axis| allowed[axis].abs() >= SHORTEST_MOVE);
    if !axes.any() {
        return Err(at_the_end());
    }
    Ok(Jog {
        moves: AddedMoves(vec![Action::Move(relative_move(allowed, axes, MoveKind::Line, Feed::per_minute(feed)))]),
        end: [0, 1, 2].map(|axis| from[axis] + allowed[axis]),
        is_shortened: (0..3).any(|axis| (allowed[axis] - by[axis]).abs() >= SHORTEST_MOVE),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gate::AxisTravel;

    #[test]
    fn a_jog_stops_at_the_pull_off_and_may_always_leave_a_switch() {
        let envelope = Envelope([Some(AxisTravel::new([-200.0, 0.0], Some(2.0))); 3]);
        let towards = jog(&envelope, [-10.0; 3], [50.0, -5.0, 0.0], 500.0).unwrap();
        assert_eq!((towards.end, towards.is_shortened), ([-2.0, -15.0, -10.0], true));
        assert!(jog(&envelope, [-1.0; 3], [0.5, 0.0, 0.0], 500.0).is_err());
        assert_eq!(jog(&envelope, [-1.0; 3], [-0.5, 0.0, 0.0], 500.0).unwrap().end, [-1.5, -1.0, -1.0]);
        assert!(jog(&envelope, [-10.0; 3], [f64::NAN, 0.0, 0.0], 500.0).is_err());
    }
}
