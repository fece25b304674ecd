//! Compares everything about two motions except their paths: the machine's state, the kind of move, the feed, and the
//! events that are not moves. Each tolerance here allows for the rounding of a number in a program's text.

use super::mismatch::Mismatch;
use crate::geometry::NOISE;
use crate::toolpath::{Event, Feed, FeedMode, MachineMove, MachineState, MoveKind, Stop, StrokeLimit};

/// Feeds may differ by this fraction.
const FEED_TOLERANCE: f64 = 0.001;
/// An error in a thread's lead adds up along the thread, so only rounding is allowed: half a millionth of an inch, here
/// in millimetres.
const LEAD_TOLERANCE: f64 = 1.3e-5;
/// A thread's start angle is written in thousandths of a degree.
const START_ANGLE_TOLERANCE: f64 = 0.002;
/// A spindle speed is written as a whole number.
const WHOLE_SPEED_TOLERANCE: f64 = 0.5;
/// An S word below this is taken to be the power of a beam, which is written with three decimals.
const MIN_WHOLE_SPEED: f64 = 20.0;
const FRACTIONAL_SPEED_TOLERANCE: f64 = 1e-3;
/// Rounding can change a move's length by this many millimetres, which changes the feed that an inverse time gives.
const LENGTH_TOLERANCE: f64 = 0.003;

/// The first difference between two states of the machine.
pub fn compare_states(first: &MachineState, second: &MachineState) -> Option<Mismatch> {
    if first.tool != second.tool {
        return Some(Mismatch::Tool([first.tool, second.tool]));
    }
    if let Some(mismatch) = compare_spindles(first, second) {
        return Some(mismatch);
    }
    if first.coolant != second.coolant {
        return Some(Mismatch::Coolant([first.coolant, second.coolant]));
    }
    if first.compensation != second.compensation {
        return Some(Mismatch::Compensation([first.compensation, second.compensation]));
    }
    if first.rigid_tapping != second.rigid_tapping {
        return Some(Mismatch::RigidTapping);
    }
    if first.compensation_is_changing != second.compensation_is_changing {
        return Some(Mismatch::CompensationLead);
    }
    None
}

fn compare_spindles(first_state: &MachineState, second_state: &MachineState) -> Option<Mismatch> {
    let first = &first_state.spindle;
    let second = &second_state.spindle;
    if first.rotation != second.rotation {
        return Some(Mismatch::SpindleRotation([first.rotation, second.rotation]));
    }
    if !first.is_running() {
        return None;
    }
    let mut tolerance = FRACTIONAL_SPEED_TOLERANCE;
    if first.speed >= MIN_WHOLE_SPEED {
        tolerance += WHOLE_SPEED_TOLERANCE;
    }
    if first.is_surface_speed != second.is_surface_speed || (first.speed - second.speed).abs() > tolerance {
        return Some(Mismatch::SpindleSpeed([*first, *second]));
    }
    if first.is_surface_speed && (first.rpm_cap - second.rpm_cap).abs() > WHOLE_SPEED_TOLERANCE {
        return Some(Mismatch::SpeedCap([first.rpm_cap, second.rpm_cap]));
    }
    None
}

/// How two moves differ, apart from their paths. `states` holds the machine's state during each move.
#[inline]
pub fn compare_move_kinds_and_feeds(
    first: &MachineMove,
    second: &MachineMove,
    states: [&MachineState; 2],
) -> Option<Mismatch> {
    match (first.kind, second.kind) {
        (MoveKind::Rapid, MoveKind::Rapid) => None,
        (MoveKind::Line | MoveKind::Arc(_), MoveKind::Line | MoveKind::Arc(_)) => compare_feeds(first, second, states),
        (MoveKind::Probe(first_probe), MoveKind::Probe(second_probe)) if first_probe == second_probe => {
            compare_feeds(first, second, states)
        }
        (MoveKind::Thread(first_thread), MoveKind::Thread(second_thread)) => {
            let has_same_lead = (first_thread.lead - second_thread.lead).abs() < LEAD_TOLERANCE;
            let has_same_growth = (first_thread.lead_growth - second_thread.lead_growth).abs() < LEAD_TOLERANCE;
            let has_same_start = (first_thread.start_angle - second_thread.start_angle).abs() < START_ANGLE_TOLERANCE;
            if !has_same_lead {
                Some(Mismatch::Feed([first.effective_feed(), second.effective_feed()]))
            } else if has_same_growth && has_same_start {
                None
            } else {
                Some(Mismatch::Thread)
            }
        }
        _ => Some(Mismatch::MoveKind([first.kind, second.kind])),
    }
}

#[inline]
fn compare_feeds(first: &MachineMove, second: &MachineMove, states: [&MachineState; 2]) -> Option<Mismatch> {
    let first_feed = first.effective_feed();
    let second_feed = second.effective_feed();
    if first_feed == second_feed {
        return None;
    }
    let [first_state, second_state] = states;
    let modes_differ = first_feed.mode != second_feed.mode;
    // Feeds in different modes are compared per minute.
    let comparable_rate = |feed: Feed, state: &MachineState| {
        if modes_differ && feed.mode == FeedMode::PerRev { feed.rate * state.spindle.speed } else { feed.rate }
    };
    let first_rate = comparable_rate(first_feed, first_state);
    let second_rate = comparable_rate(second_feed, second_state);

    let uses_inverse_time = first.feed.mode == FeedMode::InverseTime || second.feed.mode == FeedMode::InverseTime;
    let length_allowance =
        if uses_inverse_time { first_feed.rate * LENGTH_TOLERANCE / first.fed_length().max(NOISE) } else { 0.0 };
    let rates_match =
        (first_rate - second_rate).abs() <= length_allowance + FEED_TOLERANCE * first_rate.max(second_rate);
    // At constant surface speed the rpm varies, so no feed per minute equals a feed per revolution.
    let are_comparable = !(modes_differ && first_state.spindle.is_surface_speed);
    if rates_match && are_comparable { None } else { Some(Mismatch::Feed([first_feed, second_feed])) }
}

/// Whether two events other than moves and dwells are equivalent. `tolerance` is in millimetres.
pub fn events_match(first: &Event, second: &Event, tolerance: f64) -> bool {
    match (first, second) {
        // Two controls may use different M codes for the same purpose.
        (Event::Auxiliary(first), Event::Auxiliary(second)) => {
            first.purpose == second.purpose
                && first.words == second.words
                && (first.purpose.is_some() || first.code == second.code)
        }
        (Event::StrokeLimit(Some(first)), Event::StrokeLimit(Some(second))) => {
            stroke_limits_match(first, second, tolerance)
        }
        (Event::RoughingPasses(first), Event::RoughingPasses(second)) => first.matches(second, tolerance),
        // Some controls do not number their alarms, which is represented as 0.
        (Event::Stop(Stop::Alarm(first)), Event::Stop(Stop::Alarm(second))) => {
            first == second || *first == 0 || *second == 0
        }
        // The second program may add an M30 that the first lacks, but must not lose one.
        (Event::Stop(Stop::EndOfText), Event::Stop(Stop::End)) => true,
        _ => first == second,
    }
}

fn stroke_limits_match(first: &StrokeLimit, second: &StrokeLimit, tolerance: f64) -> bool {
    let corners_match = |a: [f64; 3], b: [f64; 3]| (0..3).all(|axis| (a[axis] - b[axis]).abs() <= tolerance);
    first.forbids_inside == second.forbids_inside
        && corners_match(first.min, second.min)
        && corners_match(first.max, second.max)
}
