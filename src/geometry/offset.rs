//! Offsets that keep arcs, by `cavalier_contours`. Where that breaks down, `geo` offsets the chords, which is slower
//! and sturdy, and arcs are fitted back to the result.

use std::f64::consts::PI;
use std::panic::{AssertUnwindSafe, catch_unwind};

use cavalier_contours::polyline::{PlineOffsetOptions, PlineSource, PlineSourceMut, Polyline};
use cavalier_contours::shape_algorithms::{Shape, ShapeOffsetOptions};
use geo::buffer::{BufferStyle, LineJoin};
use geo::{Buffer, LineString, MultiPolygon, Polygon, Simplify};

use super::contour::Contour;
use super::fit::refit_arcs;
use super::point::Point;
use super::segment::{Segment, Winding};

/// The crate takes shorter segments for repeated points, which it does not accept.
const SHORTEST: f64 = 1e-4;
/// How far a chord may stray from its arc in an offset by chords. The stock that is left grows with it.
const CHORD_ERROR: f64 = 0.002;
/// The radians of each chord round a corner.
const CORNER_STEP: f64 = 0.04;

/// An offset costs the square of the segments that lie within its distance of each other. This many are no burden.
const LIGHT: f64 = 12.0;
/// Nor is a contour with this few in all.
const FEW_SEGMENTS: usize = 300;
/// The tolerances within which a dense contour is fitted, in turn, until it is light.
const LIGHTENING: [f64; 4] = [0.002, 0.006, 0.012, 0.025];
/// The crate compares each loop of a region with every other, so chords are faster for more than this.
const MOST_LOOPS: usize = 150;

/// Chords between some of a contour's points. They pass through noise that no arc follows.
fn thinned(contour: &Contour, tolerance: f64) -> Contour {
    // The crate recurses, so it gets a bounded stretch at a time.
    let stretch = |segments: &[Segment]| {
        let points = segments.iter().flat_map(|segment| segment.flattened(0.1 * tolerance));
        let line: LineString = std::iter::once(segments[0].start).chain(points).map(geo::Coord::from).collect();
        let at = |corner: geo::Coord| Point::new(corner.x, corner.y);
        line.simplify(0.9 * tolerance)
            .lines()
            .map(|line| Segment::line(at(line.start), at(line.end)))
            .collect::<Vec<_>>()
    };
    contour.segments.chunks(FEW_SEGMENTS).flat_map(stretch).collect()
}

/// A contour of fewer segments for a dense one that is to be offset, and how far the two may be apart.
pub fn thin_for_offset(contour: &Contour, distance: f64) -> Option<(Contour, f64)> {
    let is_light = |contour: &Contour| {
        let count = contour.segments.len();
        count <= FEW_SEGMENTS || count as f64 * distance <= LIGHT * contour.length()
    };
    if is_light(contour) {
        return None;
    }
    let mut best = None;
    for tolerance in LIGHTENING {
        let mut fitted = refit_arcs(contour, tolerance);
        if !is_light(&fitted) {
            fitted = std::cmp::min_by_key(fitted, thinned(contour, tolerance), |contour| contour.segments.len());
        }
        let fewest = best.as_ref().map_or(contour, |(best, _)| best).segments.len();
        let is_done = is_light(&fitted);
        if is_done || 2 * fitted.segments.len() < fewest {
            best = Some((fitted, tolerance));
        }
        if is_done {
            break;
        }
    }
    best
}

/// The crate works best near the origin, so coordinates are taken from `pivot`.
fn polyline(contour: &Contour, pivot: Point) -> Polyline {
    let mut line = Polyline::new_closed();
    for segment in contour.segments.iter().filter(|segment| segment.length() > SHORTEST) {
        let halves =
            if segment.arc.is_some_and(|bend| bend.sweep.abs() > PI) { &[0.0, 0.5, 1.0][..] } else { &[0.0, 1.0] };
        for part in halves.windows(2).map(|span| segment.subsegment(span[0], span[1])) {
            line.add(part.start.x - pivot.x, part.start.y - pivot.y, part.bulge());
        }
    }
    line
}

fn contour(line: &Polyline, pivot: Point) -> Contour {
    let at = |vertex: cavalier_contours::polyline::PlineVertex| Point::new(vertex.x, vertex.y) + pivot;
    let segments = line.iter_segments().map(|(a, b)| Segment::from_bulge(at(a), at(b), a.bulge));
    segments.filter(|segment| segment.start != segment.end).collect::<Contour>().simplified()
}

/// The loops at `distance` to the left of a closed contour. `None` when the offset breaks down.
pub fn offset_contour(closed: &Contour, distance: f64) -> Option<Vec<Contour>> {
    if let [circle] = closed.segments[..] {
        let ring = circle.parallel(distance).filter(|ring| ring.length() > SHORTEST);
        return Some(ring.map(|ring| Contour { segments: vec![ring] }).into_iter().collect());
    }
    let pivot = closed.start();
    let options = PlineOffsetOptions { handle_self_intersects: false, ..PlineOffsetOptions::new() };
    let lines = catch_unwind(AssertUnwindSafe(|| polyline(closed, pivot).parallel_offset_opt(distance, &options))).ok();
    let loops: Option<Vec<Contour>> =
        lines.and_then(|lines| lines.iter().map(|line| line.is_closed().then(|| contour(line, pivot))).collect());
    let grows = (closed.signed_area() < 0.0) == (distance > 0.0);
    loops
        .filter(|loops| !(grows && loops.is_empty()))
        .or_else(|| offset_by_chords(std::slice::from_ref(closed), distance))
}

/// The path at `distance` to the left of an open one, round its outside corners. `None` when that falls apart.
pub fn offset_open(open: &Contour, distance: f64) -> Option<Contour> {
    let pivot = open.start();
    let mut line = polyline(open, pivot);
    line.add(open.end().x - pivot.x, open.end().y - pivot.y, 0.0);
    line.set_is_closed(false);
    match &catch_unwind(AssertUnwindSafe(|| line.parallel_offset(distance))).ok()?[..] {
        [whole] => Some(contour(whole, pivot)),
        _ => None,
    }
}

/// Shrinks a region whose outline runs counter-clockwise and whose islands run clockwise. Loops may go missing.
pub fn offset_region(edges: &[Contour], distance: f64) -> Option<Vec<Contour>> {
    if edges.iter().all(|edge| edge.signed_area() > 0.0) {
        let loops: Option<Vec<_>> = edges.iter().map(|outline| offset_contour(outline, distance)).collect();
        return loops.map(|loops| loops.concat());
    }
    if edges.len() > MOST_LOOPS {
        return offset_by_chords(edges, distance);
    }
    let pivot = edges.first()?.start();
    let shrink = || {
        Shape::from_plines(edges.iter().map(|edge| polyline(edge, pivot)))
            .parallel_offset(distance, &ShapeOffsetOptions::new())
    };
    let shape = catch_unwind(AssertUnwindSafe(shrink)).ok()?;
    Some(shape.ccw_plines.iter().chain(&shape.cw_plines).map(|edge| contour(&edge.polyline, pivot)).collect())
}

/// The loops to the left of outlines and their islands. They lie about 0.01 mm further off than `distance`,
/// so that no chord and no fitted arc comes nearer.
pub fn offset_by_chords(edges: &[Contour], distance: f64) -> Option<Vec<Contour>> {
    let pivot = edges.first()?.start();
    let inward = edges.iter().any(|edge| edge.signed_area() > 0.0);
    let ring = |edge: &Contour| edge.flattened(CHORD_ERROR).map(|point| geo::Coord::from(point - pivot)).collect();
    let margin = 4.0 * CHORD_ERROR + distance.abs() * CORNER_STEP * CORNER_STEP / 4.0;
    let left = distance + margin.copysign(distance);
    let style = BufferStyle::new(if inward { -left } else { left }).line_join(LineJoin::Round(CORNER_STEP));
    // The buffer goes by each ring's direction alone, so it does not matter which outline holds the islands.
    let (outlines, islands): (Vec<&Contour>, _) = edges.iter().partition(|edge| (edge.signed_area() > 0.0) == inward);
    let mut islands: Vec<LineString> = islands.into_iter().map(ring).collect();
    let region: MultiPolygon =
        outlines.into_iter().map(|edge| Polygon::new(ring(edge), std::mem::take(&mut islands))).collect();
    let offset = catch_unwind(AssertUnwindSafe(|| region.buffer_with_style(style))).ok()?;
    let fitted = |ring: &LineString, counter_clockwise: bool| {
        let at = |corner: geo::Coord| Point::new(corner.x, corner.y) + pivot;
        let chords: Contour = ring.lines().map(|line| Segment::line(at(line.start), at(line.end))).collect();
        refit_arcs(
            &chords.with_winding(if counter_clockwise { Winding::CounterClockwise } else { Winding::Clockwise }),
            2.0 * CHORD_ERROR,
        )
        .simplified()
    };
    let loops = offset.iter().flat_map(|part| {
        let holes = part.interiors().iter().map(|hole| fitted(hole, !inward));
        [fitted(part.exterior(), inward)].into_iter().chain(holes)
    });
    Some(loops.filter(|ring| ring.length() > 10.0 * CHORD_ERROR).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_square_grows_round_corners_and_shrinks_to_nothing() {
        let square = Contour::polygon(&[(0., 0.), (10., 0.), (10., 10.), (0., 10.)]);
        let grown = offset_contour(&square, -2.0).unwrap();
        assert!((grown[0].signed_area() - (100.0 + 80.0 + 4.0 * PI)).abs() < 1e-6);
        assert!((offset_contour(&square, 2.0).unwrap()[0].signed_area() - 36.0).abs() < 1e-6);
        assert!(offset_contour(&square, 5.5).unwrap().is_empty());
    }

    #[test]
    fn the_offset_of_chords_keeps_its_distance_its_side_and_its_arcs() {
        let square = Contour::polygon(&[(0., 0.), (40., 0.), (40., 40.), (0., 40.)]);
        let region = [square.clone(), Contour::circle(20.0, 20.0, 5.0).reversed()];
        let two = [Contour::circle(90.0, 0.0, 9.0), square.clone(), region[1].clone()];
        let cases = [
            (&region[..], vec![-49.0 * PI, 36.0 * 36.0]),
            (&two, vec![-49.0 * PI, 49.0 * PI, 36.0 * 36.0]),
            (&[square.reversed()], vec![-1920.0 - 4.0 * PI]),
        ];
        for (edges, areas) in cases {
            let mut loops = offset_by_chords(edges, 2.0).unwrap();
            loops.sort_by(|a, b| a.signed_area().total_cmp(&b.signed_area()));
            assert!(loops.len() == areas.len() && loops.iter().all(|ring| ring.segments.len() < 16));
            for (ring, area) in loops.iter().zip(areas) {
                let away = |point: Point| edges.iter().map(|edge| edge.nearest(point).1).fold(f64::INFINITY, f64::min);
                assert!((ring.signed_area() - area).abs() < 0.015 * ring.length(), "{}", ring.signed_area());
                assert!(ring.flattened(1e-4).all(|point| (2.0..2.015).contains(&away(point))));
            }
        }
    }
}
