//! Fits arcs to curves: a few tangent arcs to a smooth curve, and one arc to each run of short lines that traces one.

use super::contour::Contour;
use super::point::Point;
use super::segment::Segment;
use super::tolerance::SAME_POINT;

/// A curve's tangent is estimated from the points this fraction of a smooth span before and after a sample.
const TANGENT_STEP: f64 = 1e-5;
/// A single arc is used in place of a biarc if its end direction is within this many radians of the curve's.
const SINGLE_ARC_ANGLE_TOLERANCE: f64 = 1e-4;
/// Arcs whose length differs from the curve's by more than this fraction pass its points but do not follow it.
const MAX_LENGTH_ERROR: f64 = 0.02;
/// The fraction of the tolerance that is used up by replacing the curve with samples.
const SAMPLING_FRACTION: f64 = 0.08;
/// A curve has a corner where its direction jumps by more than this many radians.
const MIN_CORNER_ANGLE: f64 = 0.005;
/// Sampling halves a smooth span at most this many times.
const MAX_SUBDIVISION_DEPTH: u32 = 16;
/// A fitted arc sweeps less than this, which is just over half a turn. Beyond that, a small error in a tangent moves
/// the centre a long way.
const MAX_FITTED_SWEEP: f64 = 3.2;
/// The weight of Y in the key that gives a curve its standard direction. It is an arbitrary value that makes ties
/// unlikely for points in horizontal, vertical or diagonal lines.
const DIRECTION_KEY_Y_WEIGHT: f64 = 0.37;
/// [`refit_arcs`] replaces runs of at least this many lines.
const MIN_LINES_PER_ARC: usize = 3;
/// Half the sweep of an arc from [`refit_arcs`] is less than this many radians.
const MAX_REFIT_HALF_SWEEP: f64 = 2.0;

/// A point of a curve with its unit tangents, which differ only at a corner.
#[derive(Clone, Copy)]
struct CurveSample {
    position: Point,
    incoming: Point,
    outgoing: Point,
}

impl CurveSample {
    fn reversed(&self) -> CurveSample {
        CurveSample { position: self.position, incoming: -self.outgoing, outgoing: -self.incoming }
    }

    fn is_corner(&self) -> bool {
        self.incoming.angle_to(self.outgoing).abs() > MIN_CORNER_ANGLE
    }
}

/// Approximates a parametric curve by tangent arcs within `tolerance`.
///
/// `breaks` are ascending parameters from the curve's start to its end. The curve must be smooth between them, and any
/// corner that it has at one of them is kept.
pub fn fit_curve(curve: &dyn Fn(f64) -> Point, breaks: &[f64], tolerance: f64) -> Contour {
    let mut samples = Vec::new();
    for span in breaks.windows(2) {
        if span[1] > span[0] {
            sample_span(curve, span[0], span[1], tolerance * SAMPLING_FRACTION, &mut samples);
        }
    }
    // Fitting in a standard direction gives a curve and its reverse the same arcs, so they are found to be duplicates.
    let is_reversed = runs_against_standard_direction(&samples);
    if is_reversed {
        samples.reverse();
        for sample in &mut samples {
            *sample = sample.reversed();
        }
    }
    let fit_tolerance = tolerance * (1.0 - 2.0 * SAMPLING_FRACTION);
    let mut contour = Contour::default();
    let mut run_start = 0;
    for run_end in 1..samples.len() {
        if run_end + 1 == samples.len() || samples[run_end].is_corner() {
            fit_smooth_run(&samples[run_start..=run_end], fit_tolerance, &mut contour.segments);
            run_start = run_end;
        }
    }
    if is_reversed { contour.reversed() } else { contour }
}

/// Decides a curve's direction from the outermost pair of samples that differ, which also works for a closed curve.
fn runs_against_standard_direction(samples: &[CurveSample]) -> bool {
    let key = |point: Point| (point.x + DIRECTION_KEY_Y_WEIGHT * point.y, point.y);
    for (from_start, from_end) in samples.iter().zip(samples.iter().rev()) {
        if from_start.position.distance(from_end.position) > SAME_POINT {
            return key(from_start.position) > key(from_end.position);
        }
    }
    false
}

/// The end of a stretch of the curve that has still to be sampled.
struct PendingEnd {
    t: f64,
    position: Point,
    /// The number of times that the span was halved to make this stretch.
    depth: u32,
}

/// Samples the curve between two parameters, so that the chords between the samples stay within `tolerance` of it.
fn sample_span(
    curve: &dyn Fn(f64) -> Point,
    span_start: f64,
    span_end: f64,
    tolerance: f64,
    samples: &mut Vec<CurveSample>,
) {
    let step = (span_end - span_start) * TANGENT_STEP;
    let mut add_sample = |t: f64, position: Point| {
        let tangent = (curve((t + step).min(span_end)) - curve((t - step).max(span_start))).unit();
        match samples.last_mut() {
            // The first sample of a span is also the last of the previous span.
            Some(last) if last.position.distance(position) < SAME_POINT => last.outgoing = tangent,
            _ => samples.push(CurveSample { position, incoming: tangent, outgoing: tangent }),
        }
    };
    let mut start_t = span_start;
    let mut start = curve(span_start);
    add_sample(start_t, start);
    let mut stack = vec![PendingEnd { t: span_end, position: curve(span_end), depth: 0 }];
    while let Some(end) = stack.pop() {
        let middle_t = (start_t + end.t) / 2.0;
        let middle = curve(middle_t);
        let chord = Segment::line(start, end.position);
        // An S-shaped stretch crosses its chord in the middle, so the quarter points are tested too.
        let is_flat = chord.distance_to(middle) <= tolerance
            && chord.distance_to(curve((start_t + middle_t) / 2.0)) <= tolerance
            && chord.distance_to(curve((middle_t + end.t) / 2.0)) <= tolerance;
        if (is_flat && end.depth > 0) || end.depth >= MAX_SUBDIVISION_DEPTH || !middle.is_finite() {
            add_sample(end.t, end.position);
            start_t = end.t;
            start = end.position;
        } else {
            let depth = end.depth + 1;
            stack.push(PendingEnd { depth, ..end });
            stack.push(PendingEnd { t: middle_t, position: middle, depth });
        }
    }
}

/// Returns the largest count from `min` to `max` for which `try_fit` succeeds, with its result.
///
/// The count is doubled until a fit fails, and then bisected. Returns `None` if the fit fails for `min`.
fn longest_fit<T>(min: usize, max: usize, try_fit: impl Fn(usize) -> Option<T>) -> Option<(usize, T)> {
    let mut best_count = min;
    let mut best_fit = try_fit(min)?;
    let mut failed_count = max + 1;
    while best_count + 1 < failed_count {
        let count = if failed_count > max { (best_count * 2).min(max) } else { (best_count + failed_count) / 2 };
        match try_fit(count) {
            Some(fit) => {
                best_count = count;
                best_fit = fit;
            }
            None => failed_count = count,
        }
    }
    Some((best_count, best_fit))
}

/// Fits samples that have no corner between them, making each arc or biarc as long as possible.
fn fit_smooth_run(mut run: &[CurveSample], tolerance: f64, segments: &mut Vec<Segment>) {
    while run.len() > 1 {
        match longest_fit(1, run.len() - 1, |last| fit_arc_or_biarc(&run[..=last], tolerance)) {
            Some((last, arcs)) => {
                segments.extend(arcs);
                run = &run[last..];
            }
            None => {
                segments.push(Segment::line(run[0].position, run[1].position));
                run = &run[1..];
            }
        }
    }
}

/// Fits arcs that match the position and the tangent of the first and last samples, and pass near all the others.
fn fit_arc_or_biarc(samples: &[CurveSample], tolerance: f64) -> Option<Vec<Segment>> {
    let start = samples.first()?;
    let end = samples.last()?;
    let single_arc = Segment::from_start_tangent(start.position, start.outgoing, end.position);
    let arcs = if single_arc.direction_at(1.0).angle_to(end.incoming).abs() < SINGLE_ARC_ANGLE_TOLERANCE {
        vec![single_arc]
    } else {
        biarc(start, end)?.to_vec()
    };
    let has_moderate_sweep = |segment: &Segment| segment.arc.is_none_or(|arc| arc.sweep.abs() < MAX_FITTED_SWEEP);
    let positions = samples.iter().map(|sample| sample.position);
    if arcs.iter().all(has_moderate_sweep) && follows_points(&arcs, positions, tolerance) { Some(arcs) } else { None }
}

/// Returns the two arcs from `start` to `end` that are tangent to both samples and to each other.
///
/// Of the many such pairs, this is the one in which the tangents of both arcs have the same length.
fn biarc(start: &CurveSample, end: &CurveSample) -> Option<[Segment; 2]> {
    // The tangent length d is the positive root of: quadratic × d² + 2 × half_linear × d − chord² = 0.
    let chord = end.position - start.position;
    let chord_squared = chord.dot(chord);
    let quadratic = 2.0 * (1.0 - start.outgoing.dot(end.incoming));
    let half_linear = chord.dot(start.outgoing + end.incoming);
    let tangent_length = chord_squared / (half_linear + (half_linear.powi(2) + quadratic * chord_squared).sqrt());
    let first_control = start.position + start.outgoing * tangent_length;
    let second_control = end.position - end.incoming * tangent_length;
    let joint = first_control.lerp(second_control, 0.5);
    if !joint.is_finite() {
        return None;
    }
    Some([
        Segment::from_start_tangent(start.position, start.outgoing, joint),
        Segment::from_start_tangent(end.position, -end.incoming, joint).reversed(),
    ])
}

/// Returns whether the arcs pass near the vertices and midpoints of a polyline, and have about the same length.
fn follows_points(arcs: &[Segment], mut points: impl Iterator<Item = Point>, tolerance: f64) -> bool {
    let is_near = |point: Point| arcs.iter().any(|arc| arc.distance_to(point) <= tolerance);
    let Some(mut previous) = points.next() else { return false };
    let mut polyline_length = 0.0;
    for point in points {
        if !is_near(point) || !is_near(previous.lerp(point, 0.5)) {
            return false;
        }
        polyline_length += previous.distance(point);
        previous = point;
    }
    let arc_length: f64 = arcs.iter().map(Segment::length).sum();
    (arc_length - polyline_length).abs() <= MAX_LENGTH_ERROR * polyline_length + tolerance
}

/// Replaces each run of three or more lines that traces an arc within `tolerance` by that arc.
pub fn refit_arcs(contour: &Contour, tolerance: f64) -> Contour {
    let mut remaining = &contour.segments[..];
    let mut segments = Vec::new();
    while let Some(&first) = remaining.first() {
        let try_fit = |count: usize| arc_through_lines(remaining.get(..count)?, tolerance);
        let (count, segment) = longest_fit(MIN_LINES_PER_ARC, remaining.len(), try_fit).unwrap_or((1, first));
        segments.push(segment);
        remaining = &remaining[count..];
    }
    Contour { segments }
}

/// Returns the arc through the ends and the middle vertex of some lines, if it follows all of them within `tolerance`.
fn arc_through_lines(lines: &[Segment], tolerance: f64) -> Option<Segment> {
    if lines.iter().any(|segment| segment.arc.is_some()) {
        return None;
    }
    let start = lines.first()?.start;
    let middle = lines[lines.len() / 2].start;
    let end = lines.last()?.end;
    // For any point on an arc, the chords to it and from it differ in direction by half the sweep.
    let half_sweep = (middle - start).angle_to(end - middle);
    let arc = Segment::from_bulge(start, end, (half_sweep / 2.0).tan());
    let vertices = std::iter::once(start).chain(lines.iter().map(|line| line.end));
    if half_sweep.abs() < MAX_REFIT_HALF_SWEEP && follows_points(&[arc], vertices, tolerance) {
        Some(arc)
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn fitted_arcs_are_few_tangent_and_within_the_tolerance() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..25 {
            let x_radius = 5.0 + random.f64() * 90.0;
            let y_radius = 5.0 + random.f64() * 40.0;
            let ripple = random.f64() * 4.0;
            let tolerance = [0.005, 0.01, 0.1][random.usize(..3)];
            let curve = |t: f64| Point::new(x_radius * t.cos() + ripple * (3.0 * t).sin(), y_radius * t.sin());
            let fitted = fit_curve(&curve, &[0.0, 2.0, 4.0, TAU], tolerance);
            let vertex = |index: u32| curve(f64::from(index) * TAU / 3000.0);
            let reference: Contour = (0..3000).map(|index| Segment::line(vertex(index), vertex(index + 1))).collect();

            for chord in reference.segments.iter().step_by(7) {
                assert!(fitted.nearest(chord.start).distance_away <= tolerance);
            }
            for arc in &fitted.segments {
                assert!(reference.nearest(arc.point_at(0.4)).distance_away <= tolerance);
            }
            for pair in fitted.segments.windows(2) {
                assert!(pair[0].direction_at(1.0).angle_to(pair[1].direction_at(0.0)).abs() < 0.01);
            }
            assert!(fitted.segments.len() < 90, "{} arcs", fitted.segments.len());
        }
    }

    fn regular_polygon(sides: u32) -> Contour {
        let corners = (0..sides).map(|index| Point::polar(10.0, TAU * f64::from(index) / f64::from(sides)));
        Contour::polygon(&corners.map(|corner| (corner.x, corner.y)).collect::<Vec<_>>())
    }

    #[test]
    fn the_chords_of_a_circle_are_refitted_as_arcs() {
        let circle = refit_arcs(&regular_polygon(360), 0.01);
        assert!(circle.segments.len() <= 3);
        assert!((circle.length() - 10.0 * TAU).abs() < 0.001);
    }

    #[test]
    fn a_hexagon_is_not_refitted() {
        assert_eq!(refit_arcs(&regular_polygon(6), 0.01), regular_polygon(6));
    }
}
