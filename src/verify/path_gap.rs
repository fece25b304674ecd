//! Measures how far the path of one move is from the path of another.
//!
//! A position along a move is given as a fraction `t`, from 0 at its start to 1 at its end.

use crate::geometry::{NOISE, SAME_POINT};
use crate::toolpath::{MachineMove, MoveKind, Position, distance, minus};

const ALL_AXES: [usize; 6] = [0, 1, 2, 3, 4, 5];

/// The part of a move that has not been matched yet.
#[derive(Clone, Copy)]
pub struct MoveRemainder<'a> {
    pub machine_move: &'a MachineMove,
    /// The fraction at which the remainder starts.
    pub start: f64,
}

impl MoveRemainder<'_> {
    /// The length in millimetres, counting a degree of a rotary axis as a millimetre.
    #[inline]
    pub fn length(&self) -> f64 {
        self.machine_move.length_with_rotary() * (1.0 - self.start)
    }
}

/// A position along a move, and a distance from the move's path.
#[derive(Clone, Copy)]
pub struct PathMatch {
    pub t: f64,
    pub gap: f64,
}

/// Follows all of `short` along the beginning of `long`. Returns the fraction of `long` at which `short` ends, and the
/// widest gap between the two up to there.
pub fn match_along(short: MoveRemainder, long: MoveRemainder) -> PathMatch {
    let share_of_long = short.length() / long.machine_move.length_with_rotary().max(NOISE);
    let are_both_straight = short.machine_move.arc().is_none() && long.machine_move.arc().is_none();
    let sample_fractions: &[f64] = if are_both_straight { &[1.0] } else { &[0.25, 0.5, 0.75, 1.0] };
    let mut result = PathMatch { t: long.start, gap: 0.0 };
    for fraction in sample_fractions {
        let sample = short.machine_move.point_at(short.start + (1.0 - short.start) * fraction);
        let expected_t = long.start + share_of_long * fraction;
        let nearest = nearest_point(long.machine_move, result.t, expected_t, &sample);
        result.t = nearest.t;
        result.gap = result.gap.max(nearest.gap);
    }
    result
}

/// Finds where a move comes nearest to `point`, at the fraction `min_t` or later. On an arc the search starts from
/// `expected_t`, since the start and the end of a full circle are the same point.
fn nearest_point(machine_move: &MachineMove, min_t: f64, expected_t: f64, point: &Position) -> PathMatch {
    let travel = minus(&machine_move.to, &machine_move.from);
    let offset = minus(point, &machine_move.from);
    // Projects the point onto the move, considering only these axes. The result is NaN if none of them moves.
    let project = |axes: &[usize]| {
        let dot_product: f64 = axes.iter().map(|&axis| travel[axis] * offset[axis]).sum();
        let squared_length: f64 = axes.iter().map(|&axis| travel[axis] * travel[axis]).sum();
        dot_product / squared_length
    };
    let candidates: &[f64] = match (machine_move.kind, machine_move.arc()) {
        (MoveKind::Arc(arc), Some((plane, segment))) => {
            let center = segment.start + arc.center_offset;
            let expected_t = expected_t.min(1.0);
            let expected_radius = plane.point(&machine_move.point_at(expected_t)) - center;
            let angle = expected_radius.angle_to(plane.point(point) - center);
            let by_angle = expected_t + angle / arc.sweep;
            // On a helix, the axis normal to the plane and the rotary axes move linearly.
            let by_linear_axes = project(&[plane.normal(), 3, 4, 5]);
            &[by_angle, by_linear_axes, expected_t]
        }
        _ => &[project(&ALL_AXES)],
    };
    let measure = |t: f64| PathMatch { t, gap: distance(&machine_move.point_at(t), point) };
    let matches = candidates.iter().filter(|t| t.is_finite()).map(|t| measure(t.clamp(min_t, 1.0)));
    let nearest = matches.min_by(|a, b| a.gap.total_cmp(&b.gap));
    nearest.unwrap_or(PathMatch { t: 1.0, gap: distance(&machine_move.to, point) })
}

/// The widest gap between two whole moves, given `end_gap`, the distance between their end points.
#[inline]
pub fn gap_between_whole_moves(first: &MachineMove, second: &MachineMove, end_gap: f64) -> f64 {
    match (first.kind, second.kind) {
        (MoveKind::Arc(first_arc), MoveKind::Arc(second_arc)) if first_arc.plane == second_arc.plane => {
            // The differences between the arcs' starts, centres and sweeps give an upper bound for the gap. If that
            // bound is negligible, sampling the arcs can be skipped.
            let start_gap = distance(&first.from, &second.from);
            let center_gap = first_arc.center_offset.distance(second_arc.center_offset);
            let sweep_gap = (first_arc.sweep - second_arc.sweep).abs() * first_arc.center_offset.length();
            let bound = start_gap + 2.0 * center_gap + sweep_gap;
            if bound < SAME_POINT { end_gap.max(bound) } else { sampled_gap(first, second, end_gap) }
        }
        (MoveKind::Arc(_), _) | (_, MoveKind::Arc(_)) => sampled_gap(first, second, end_gap),
        _ => end_gap,
    }
}

/// The widest gap between two whole moves, measured at each quarter of their length.
fn sampled_gap(first: &MachineMove, second: &MachineMove, end_gap: f64) -> f64 {
    let mut widest = end_gap;
    for t in [0.25, 0.5, 0.75] {
        widest = widest.max(distance(&first.point_at(t), &second.point_at(t)));
    }
    widest
}
