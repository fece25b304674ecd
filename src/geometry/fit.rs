//! Smooth curves to few tangent arcs, and runs of short chords back to arcs.

use super::contour::Contour;
use super::point::Point;
use super::segment::Segment;
use super::tolerance::SAME_POINT;

/// The share of a span across which a curve's direction is measured.
const TANGENT_STEP: f64 = 1e-5;
/// One arc does for two when it arrives within this many radians of the right direction.
const ONE_ARC: f64 = 1e-4;
/// Arcs whose length is off by a larger share pass the points but do not follow the curve.
const DETOUR: f64 = 0.02;
/// The share of the tolerance that sampling the curve may use.
const SAMPLING_SHARE: f64 = 0.08;
/// Directions that differ by less than this many radians make no corner.
const SMOOTH: f64 = 0.005;
const DEEPEST_SPLIT: u32 = 16;

#[derive(Clone, Copy)]
struct Sample {
    at: Point,
    arriving: Point,
    leaving: Point,
}

/// Fits a curve that is smooth between its `breaks`, keeping true corners at them.
pub fn fit_curve(curve: &dyn Fn(f64) -> Point, breaks: &[f64], tolerance: f64) -> Contour {
    let mut samples = sample(curve, breaks, tolerance * SAMPLING_SHARE);
    // A curve and its reverse get the same arcs, so that one drawn twice is seen as a duplicate.
    let key = |sample: &Sample| (sample.at.x + 0.37 * sample.at.y, sample.at.y);
    let pairs = samples.iter().zip(samples.iter().rev());
    let backwards =
        pairs.into_iter().find(|(a, b)| a.at.distance(b.at) > SAME_POINT).is_some_and(|(a, b)| key(a) > key(b));
    if backwards {
        samples.reverse();
        for s in &mut samples {
            (s.arriving, s.leaving) = (-s.leaving, -s.arriving);
        }
    }
    let mut contour = Contour::default();
    let mut first = 0;
    for last in 1..samples.len() {
        if last + 1 == samples.len() || samples[last].arriving.angle_to(samples[last].leaving).abs() > SMOOTH {
            fit_run(&samples[first..=last], tolerance * (1.0 - 2.0 * SAMPLING_SHARE), &mut contour.segments);
            first = last;
        }
    }
    if backwards { contour.reversed() } else { contour }
}

fn sample(curve: &dyn Fn(f64) -> Point, breaks: &[f64], tolerance: f64) -> Vec<Sample> {
    let mut samples: Vec<Sample> = Vec::new();
    for span in breaks.windows(2).filter(|span| span[1] > span[0]) {
        let nudge = (span[1] - span[0]) * TANGENT_STEP;
        let mut add = |t: f64, at: Point| {
            let way = (curve((t + nudge).min(span[1])) - curve((t - nudge).max(span[0]))).unit();
            match samples.last_mut() {
                Some(last) if last.at.distance(at) < SAME_POINT => last.leaving = way,
                _ => samples.push(Sample { at, arriving: way, leaving: way }),
            }
        };
        let mut from = span[0];
        let mut start = curve(span[0]);
        add(from, start);
        let mut ends = vec![(span[1], curve(span[1]), 0)];
        while let Some((to, end, depth)) = ends.pop() {
            let t = (from + to) / 2.0;
            let chord = Segment::line(start, end);
            let middle = curve(t);
            // An S-shaped stretch crosses its chord in the middle, so the quarters are tried too.
            let flat = chord.distance_to(middle) <= tolerance
                && [(from + t) / 2.0, (t + to) / 2.0].iter().all(|&t| chord.distance_to(curve(t)) <= tolerance);
            if (flat && depth > 0) || depth >= DEEPEST_SPLIT || !middle.is_finite() {
                add(to, end);
                from = to;
                start = end;
            } else {
                ends.extend([(to, end, depth + 1), (t, middle, depth + 1)]);
            }
        }
    }
    samples
}

/// The longest span from `least` to `most` that `attempt` accepts: doubling, then halving.
fn longest<T>(least: usize, most: usize, attempt: impl Fn(usize) -> Option<T>) -> Option<(usize, T)> {
    let mut best = (least, attempt(least)?);
    let mut failed = most + 1;
    while best.0 + 1 < failed {
        let span = if failed > most { (best.0 * 2).min(most) } else { (best.0 + failed) / 2 };
        match attempt(span) {
            Some(found) => best = (span, found),
            None => failed = span,
        }
    }
    Some(best)
}

fn fit_run(mut run: &[Sample], tolerance: f64, out: &mut Vec<Segment>) {
    while run.len() > 1 {
        let found = longest(1, run.len() - 1, |span| fit_span(&run[..=span], tolerance));
        let (span, arcs) = found.unwrap_or_else(|| (1, vec![Segment::line(run[0].at, run[1].at)]));
        out.extend(arcs);
        run = &run[span..];
    }
}

/// One arc if it meets both end directions, or else two that are tangent to each other.
fn fit_span(span: &[Sample], tolerance: f64) -> Option<Vec<Segment>> {
    let (a, b) = (span.first()?, span.last()?);
    // Past half a turn, the least error in a direction moves the centre far.
    let steady = |arc: &Segment| arc.arc.is_none_or(|bend| bend.sweep.abs() < 3.2);
    let follows = |arcs: &Vec<Segment>| {
        arcs.iter().all(steady) && stays_near(arcs, span.iter().map(|sample| sample.at), tolerance)
    };
    let single = Segment::from_start_tangent(a.at, a.leaving, b.at);
    if single.direction_at(1.0).angle_to(b.arriving).abs() < ONE_ARC {
        return Some(vec![single]).filter(follows);
    }
    let chord = b.at - a.at;
    let both = a.leaving + b.arriving;
    let spread = 2.0 * (1.0 - a.leaving.dot(b.arriving));
    let reach = chord.dot(chord) / (chord.dot(both) + (chord.dot(both).powi(2) + spread * chord.dot(chord)).sqrt());
    let joint = (a.at + a.leaving * reach).lerp(b.at - b.arriving * reach, 0.5);
    let arcs = vec![
        Segment::from_start_tangent(a.at, a.leaving, joint),
        Segment::from_start_tangent(b.at, -b.arriving, joint).reversed(),
    ];
    Some(arcs).filter(|arcs| joint.is_finite() && follows(arcs))
}

/// Whether the arcs pass the points and the middles between them, and make no detour.
fn stays_near(arcs: &[Segment], mut points: impl Iterator<Item = Point>, tolerance: f64) -> bool {
    let near = |point: Point| arcs.iter().any(|arc| arc.distance_to(point) <= tolerance);
    let (Some(mut last), mut length) = (points.next(), 0.0) else { return false };
    let all_near = points.all(|point| {
        let middle = last.lerp(point, 0.5);
        length += last.distance(point);
        last = point;
        near(point) && near(middle)
    });
    all_near && (arcs.iter().map(Segment::length).sum::<f64>() - length).abs() <= DETOUR * length + tolerance
}

/// Replaces each run of three or more lines that trace an arc, within the tolerance, by that arc.
pub fn refit_arcs(contour: &Contour, tolerance: f64) -> Contour {
    let mut rest = &contour.segments[..];
    let mut segments = Vec::new();
    while let Some(first) = rest.first() {
        let through = |count: usize| {
            let run = rest.get(..count).filter(|run| run.iter().all(|segment| segment.arc.is_none()))?;
            let middle = run[count / 2].start;
            let end = run[count - 1].end;
            // The turn from one half's chord to the other's is half the arc's sweep.
            let half_sweep = (middle - first.start).angle_to(end - middle);
            let arc = Segment::from_bulge(first.start, end, (half_sweep / 2.0).tan());
            let corners = std::iter::once(first.start).chain(run.iter().map(|segment| segment.end));
            (half_sweep.abs() < 2.0 && stays_near(&[arc], corners, tolerance)).then_some(arc)
        };
        let (count, segment) = longest(3, rest.len(), through).unwrap_or((1, *first));
        segments.push(segment);
        rest = &rest[count..];
    }
    Contour { segments }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn fitted_curves_stay_within_tolerance_both_ways_and_are_tangent() {
        let mut rng = fastrand::Rng::with_seed(7);
        for _ in 0..25 {
            let a = 5.0 + rng.f64() * 90.0;
            let b = 5.0 + rng.f64() * 40.0;
            let wobble = rng.f64() * 4.0;
            let tolerance = [0.005, 0.01, 0.1][rng.usize(..3)];
            let curve = |t: f64| Point::new(a * t.cos() + wobble * (3.0 * t).sin(), b * t.sin());
            let fitted = fit_curve(&curve, &[0.0, 2.0, 4.0, TAU], tolerance);
            let dense: Contour = (0..3000)
                .map(|i| Segment::line(curve(f64::from(i) * TAU / 3e3), curve(f64::from(i + 1) * TAU / 3e3)))
                .collect();
            assert!(dense.segments.iter().step_by(7).all(|s| fitted.nearest(s.start).1 <= tolerance));
            assert!(fitted.segments.iter().all(|s| dense.nearest(s.point_at(0.4)).1 <= tolerance));
            assert!(
                fitted
                    .segments
                    .windows(2)
                    .all(|s| s[0].direction_at(1.0).angle_to(s[1].direction_at(0.0)).abs() < 0.01)
            );
            assert!(fitted.segments.len() < 90, "{} arcs", fitted.segments.len());
        }
    }

    #[test]
    fn chords_of_a_circle_become_arcs_but_a_hexagon_stays() {
        let polygon = |sides: u32| {
            let corners: Vec<_> =
                (0..sides).map(|i| Point::polar(10.0, TAU * f64::from(i) / f64::from(sides))).collect();
            Contour::polygon(&corners.iter().map(|p| (p.x, p.y)).collect::<Vec<_>>())
        };
        let round = refit_arcs(&polygon(360), 0.01);
        assert!(round.segments.len() <= 3 && (round.length() - 10.0 * TAU).abs() < 0.001);
        assert_eq!(refit_arcs(&polygon(6), 0.01), polygon(6));
    }
}
