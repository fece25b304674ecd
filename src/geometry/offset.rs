//! Offsets contours to their left by a distance.
//!
//! The `cavalier_contours` crate makes exact offsets that keep arcs. Where it fails, the `geo` crate offsets a polygon
//! of chords, which is slower but robust, and arcs are fitted to the result.
//! A panic in either crate counts as a failure.
//!
//! Both crates are most precise near the origin, so they are given coordinates relative to a point of the contour.

use std::f64::consts::PI;
use std::panic::{AssertUnwindSafe, catch_unwind};

use cavalier_contours::polyline::{PlineOffsetOptions, PlineSource, PlineSourceMut, PlineVertex, Polyline};
use cavalier_contours::shape_algorithms::{Shape, ShapeOffsetOptions};
use geo::buffer::{BufferStyle, LineJoin};
use geo::{Buffer, LineString, MultiPolygon, Polygon, Simplify};

use super::contour::Contour;
use super::fit::refit_arcs;
use super::point::Point;
use super::segment::{Segment, Winding};

/// `cavalier_contours` treats a segment of up to this many millimetres as a repeated point, which it does not accept.
const MIN_SEGMENT_LENGTH: f64 = 1e-4;
/// `cavalier_contours` compares each loop of a region with every other. With more loops than this, chords are faster.
const MAX_EXACT_LOOPS: usize = 150;

/// How far a chord may deviate from its arc in an offset by chords, in millimetres. More error leaves more stock.
const CHORD_ERROR: f64 = 0.002;
/// The angle of each chord in a rounded corner of an offset by chords, in radians.
const ROUND_STEP_ANGLE: f64 = 0.04;
/// An offset by chords drops any loop of up to this length.
const MIN_LOOP_LENGTH: f64 = 10.0 * CHORD_ERROR;

/// The time for an offset grows with the square of the number of segments within one offset distance along the contour.
/// Up to this number, it is fast enough.
const MAX_SEGMENTS_PER_DISTANCE: f64 = 12.0;
/// A contour that has at most this many segments in total is always fast enough to offset.
const SMALL_CONTOUR_SEGMENTS: usize = 300;
/// The tolerances that are tried in turn to thin out a dense contour, in millimetres.
const THINNING_TOLERANCES: [f64; 4] = [0.002, 0.006, 0.012, 0.025];
/// The simplification in `geo` is recursive, so it is given at most this many segments at a time.
const MAX_SEGMENTS_PER_SIMPLIFICATION: usize = 300;

/// Returns the loops at `distance` to the left of a closed contour, or `None` if the offset fails.
///
/// The list is empty if the contour shrinks to nothing.
pub fn offset_contour(closed: &Contour, distance: f64) -> Option<Vec<Contour>> {
    if let [circle] = closed.segments[..] {
        return Some(match circle.parallel(distance) {
            Some(offset) if offset.length() > MIN_SEGMENT_LENGTH => vec![Contour { segments: vec![offset] }],
            _ => Vec::new(),
        });
    }
    let is_outward = (closed.signed_area() < 0.0) == (distance > 0.0);
    match offset_exactly(closed, distance) {
        // An outward offset cannot vanish, so an empty result is a failure.
        Some(loops) if !(is_outward && loops.is_empty()) => Some(loops),
        _ => offset_by_chords(std::slice::from_ref(closed), distance),
    }
}

/// Offsets a closed contour with `cavalier_contours`. Returns `None` if that panics or leaves a loop open.
fn offset_exactly(closed: &Contour, distance: f64) -> Option<Vec<Contour>> {
    let local_origin = closed.start();
    let options = PlineOffsetOptions { handle_self_intersects: false, ..PlineOffsetOptions::new() };
    let polylines = catch_panic(|| to_polyline(closed, local_origin).parallel_offset_opt(distance, &options))?;
    if polylines.iter().any(|polyline| !polyline.is_closed()) {
        return None;
    }
    Some(polylines.iter().map(|polyline| from_polyline(polyline, local_origin)).collect())
}

/// Returns the path at `distance` to the left of an open contour, with arcs around its outside corners.
///
/// Returns `None` if the offset fails or is not a single path.
pub fn offset_open(open: &Contour, distance: f64) -> Option<Contour> {
    let local_origin = open.start();
    let mut polyline = to_polyline(open, local_origin);
    polyline.add(open.end().x - local_origin.x, open.end().y - local_origin.y, 0.0);
    polyline.set_is_closed(false);
    let offsets = catch_panic(|| polyline.parallel_offset(distance))?;
    match &offsets[..] {
        [offset] => Some(from_polyline(offset, local_origin)),
        _ => None,
    }
}

/// Shrinks a region whose outlines run counter-clockwise and whose islands run clockwise.
///
/// Loops can be missing from the result without any error, so the caller must check that it covers what it should.
pub fn offset_region(boundaries: &[Contour], distance: f64) -> Option<Vec<Contour>> {
    let has_islands = boundaries.iter().any(|boundary| boundary.winding() == Winding::Clockwise);
    if !has_islands {
        let mut loops = Vec::new();
        for outline in boundaries {
            loops.extend(offset_contour(outline, distance)?);
        }
        return Some(loops);
    }
    if boundaries.len() > MAX_EXACT_LOOPS {
        return offset_by_chords(boundaries, distance);
    }
    let local_origin = boundaries.first()?.start();
    let polylines = boundaries.iter().map(|boundary| to_polyline(boundary, local_origin));
    let shape = catch_panic(|| Shape::from_plines(polylines).parallel_offset(distance, &ShapeOffsetOptions::new()))?;
    let loops = shape.ccw_plines.iter().chain(&shape.cw_plines);
    Some(loops.map(|indexed| from_polyline(&indexed.polyline, local_origin)).collect())
}

/// Returns the loops to the left of some outlines and their islands, by offsetting polygons of chords.
///
/// The loops lie about 0.01 mm further away than `distance`, so that no chord and no fitted arc comes nearer than that.
pub fn offset_by_chords(boundaries: &[Contour], distance: f64) -> Option<Vec<Contour>> {
    let local_origin = boundaries.first()?.start();
    // If any boundary is counter-clockwise, the left side is the inside of a region, and the others are its islands.
    let is_inward = boundaries.iter().any(|boundary| boundary.winding() == Winding::CounterClockwise);
    let outline_winding = if is_inward { Winding::CounterClockwise } else { Winding::Clockwise };
    let region = to_multi_polygon(boundaries, outline_winding, local_origin);

    // The margin covers the chords of the input, the refitting of arcs, and the chords of the rounded corners.
    let margin = 4.0 * CHORD_ERROR + distance.abs() * ROUND_STEP_ANGLE * ROUND_STEP_ANGLE / 4.0;
    let distance_with_margin = distance + margin.copysign(distance);
    let growth = if is_inward { -distance_with_margin } else { distance_with_margin };
    let style = BufferStyle::new(growth).line_join(LineJoin::Round(ROUND_STEP_ANGLE));
    let polygons = catch_panic(|| region.buffer_with_style(style))?;

    let to_arcs = |ring: &LineString, winding: Winding| {
        let chords = Contour::from_line_string(ring, local_origin).with_winding(winding);
        refit_arcs(&chords, 2.0 * CHORD_ERROR).simplified()
    };
    let mut loops = Vec::new();
    for polygon in &polygons {
        loops.push(to_arcs(polygon.exterior(), outline_winding));
        for hole in polygon.interiors() {
            loops.push(to_arcs(hole, outline_winding.opposite()));
        }
    }
    loops.retain(|contour| contour.length() > MIN_LOOP_LENGTH);
    Some(loops)
}

/// Makes a polygon of each boundary that has `outline_winding`. All the other boundaries become holes of the first.
///
/// The buffer operation in `geo` goes only by each ring's direction, so it does not matter which polygon has the holes.
fn to_multi_polygon(boundaries: &[Contour], outline_winding: Winding, local_origin: Point) -> MultiPolygon {
    let mut outlines = Vec::new();
    let mut islands = Vec::new();
    for boundary in boundaries {
        let ring = boundary.to_line_string(CHORD_ERROR, local_origin);
        if boundary.winding() == outline_winding {
            outlines.push(ring);
        } else {
            islands.push(ring);
        }
    }
    let mut polygons = Vec::new();
    for outline in outlines {
        polygons.push(Polygon::new(outline, std::mem::take(&mut islands)));
    }
    MultiPolygon::new(polygons)
}

/// Returns the result of `calculate`, or `None` if it panics.
fn catch_panic<T>(calculate: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(calculate)).ok()
}

/// Converts a contour to a closed polyline. An arc of more than half a turn is split in two.
fn to_polyline(contour: &Contour, local_origin: Point) -> Polyline {
    let mut polyline = Polyline::new_closed();
    for segment in contour.segments.iter().filter(|segment| segment.length() > MIN_SEGMENT_LENGTH) {
        let is_long_arc = segment.arc.is_some_and(|arc| arc.sweep.abs() > PI);
        let spans: &[(f64, f64)] = if is_long_arc { &[(0.0, 0.5), (0.5, 1.0)] } else { &[(0.0, 1.0)] };
        for &(from, to) in spans {
            let part = segment.subsegment(from, to);
            polyline.add(part.start.x - local_origin.x, part.start.y - local_origin.y, part.bulge());
        }
    }
    polyline
}

fn from_polyline(polyline: &Polyline, local_origin: Point) -> Contour {
    let to_point = |vertex: PlineVertex| Point::new(vertex.x, vertex.y) + local_origin;
    let mut contour = Contour::default();
    for (start, end) in polyline.iter_segments() {
        let segment = Segment::from_bulge(to_point(start), to_point(end), start.bulge);
        if segment.start != segment.end {
            contour.segments.push(segment);
        }
    }
    contour.simplified()
}

/// Approximates a contour that is too dense to offset quickly by `distance`.
///
/// Returns a contour of fewer segments, and how far it may deviate from the original. Returns `None` if the original
/// needs no thinning, or cannot be thinned usefully.
pub fn thin_for_offset(contour: &Contour, distance: f64) -> Option<(Contour, f64)> {
    if is_quick_to_offset(contour, distance) {
        return None;
    }
    let mut best = None;
    let mut best_segment_count = contour.segments.len();
    for tolerance in THINNING_TOLERANCES {
        let mut thinned = refit_arcs(contour, tolerance);
        if !is_quick_to_offset(&thinned, distance) {
            let chords = simplify_to_chords(contour, tolerance);
            if chords.segments.len() < thinned.segments.len() {
                thinned = chords;
            }
        }
        if is_quick_to_offset(&thinned, distance) {
            return Some((thinned, tolerance));
        }
        // A coarser tolerance is worth its error only if it more than halves the number of segments.
        if 2 * thinned.segments.len() < best_segment_count {
            best_segment_count = thinned.segments.len();
            best = Some((thinned, tolerance));
        }
    }
    best
}

fn is_quick_to_offset(contour: &Contour, distance: f64) -> bool {
    let count = contour.segments.len();
    count <= SMALL_CONTOUR_SEGMENTS || count as f64 * distance <= MAX_SEGMENTS_PER_DISTANCE * contour.length()
}

/// Approximates a contour by chords between some of its points. This also works on noise that no arc can follow.
fn simplify_to_chords(contour: &Contour, tolerance: f64) -> Contour {
    let flattening_tolerance = 0.1 * tolerance;
    let simplifying_tolerance = 0.9 * tolerance;
    let to_point = |coord: geo::Coord| Point::new(coord.x, coord.y);
    let mut chords = Vec::new();
    for chunk in contour.segments.chunks(MAX_SEGMENTS_PER_SIMPLIFICATION) {
        let stretch = Contour { segments: chunk.to_vec() };
        let line_string: LineString = stretch.flattened(flattening_tolerance).map(geo::Coord::from).collect();
        for line in line_string.simplify(simplifying_tolerance).lines() {
            chords.push(Segment::line(to_point(line.start), to_point(line.end)));
        }
    }
    Contour { segments: chords }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_square_grows_with_round_corners_and_shrinks_to_nothing() {
        let square = Contour::polygon(&[(0., 0.), (10., 0.), (10., 10.), (0., 10.)]);
        let grown = offset_contour(&square, -2.0).unwrap();
        assert!((grown[0].signed_area() - (100.0 + 80.0 + 4.0 * PI)).abs() < 1e-6);
        let shrunk = offset_contour(&square, 2.0).unwrap();
        assert!((shrunk[0].signed_area() - 36.0).abs() < 1e-6);
        assert!(offset_contour(&square, 5.5).unwrap().is_empty());
    }

    #[test]
    fn an_offset_by_chords_has_the_right_distance_and_side_and_few_segments() {
        let square = Contour::polygon(&[(0., 0.), (40., 0.), (40., 40.), (0., 40.)]);
        let island = Contour::circle(20.0, 20.0, 5.0).reversed();
        let separate_circle = Contour::circle(90.0, 0.0, 9.0);
        // Each case has the boundaries, and the signed areas of their offsets in ascending order.
        let cases = [
            (vec![square.clone(), island.clone()], vec![-49.0 * PI, 36.0 * 36.0]),
            (vec![separate_circle, square.clone(), island], vec![-49.0 * PI, 49.0 * PI, 36.0 * 36.0]),
            (vec![square.reversed()], vec![-1920.0 - 4.0 * PI]),
        ];
        for (boundaries, expected_areas) in cases {
            let mut loops = offset_by_chords(&boundaries, 2.0).unwrap();
            loops.sort_by(|a, b| a.signed_area().total_cmp(&b.signed_area()));
            assert_eq!(loops.len(), expected_areas.len());
            for (offset, expected_area) in loops.iter().zip(expected_areas) {
                assert!(offset.segments.len() < 16);
                let area = offset.signed_area();
                assert!((area - expected_area).abs() < 0.015 * offset.length(), "{area}");
                for point in offset.flattened(1e-4) {
                    let distances = boundaries.iter().map(|boundary| boundary.nearest(point).distance_away);
                    assert!((2.0..2.015).contains(&distances.fold(f64::INFINITY, f64::min)));
                }
            }
        }
    }
}
