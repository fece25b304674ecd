//! Finds where segments run along earlier segments, so that an edge which is drawn twice can be cut once.

use std::cell::Cell;
use std::f64::consts::TAU;
use std::ops::Range;

use rstar::primitives::GeomWithData;
use rstar::{AABB, Envelope, RTree, SelectionFunction};
use rustc_hash::FxHashMap;

use super::point::Point;
use super::segment::Segment;
use super::tolerance::SAME_POINT;

/// Segments are exact copies if their ends and midpoints fall in the same cells of a grid this fine.
const COPY_CELLS_PER_MILLIMETRE: f64 = 1e5;
/// Two arcs can overlap only if their centres are closer than this fraction of the radius, plus the tolerance.
const MAX_CENTER_OFFSET_IN_RADII: f64 = 0.1;
/// An overlap counts only if it is longer than this multiple of the tolerance. Segments that only cross give less.
const MIN_OVERLAP_IN_TOLERANCES: f64 = 4.0;
/// An uncovered part is kept only if it is longer than this multiple of the tolerance.
const MIN_UNCOVERED_IN_TOLERANCES: f64 = 2.0;
/// The fractions of a possible overlap at which the two segments must be within the tolerance of each other.
const OVERLAP_TEST_POINTS: [f64; 4] = [0.0, 0.3, 0.7, 1.0];

/// A stretch of one segment along which an earlier segment also runs.
#[derive(Debug, Clone, Copy)]
pub struct Overlap {
    /// The index of the later segment.
    pub segment: usize,
    pub earlier_segment: usize,
    /// The parameter of the later segment at which the stretch starts.
    pub from: f64,
    /// The parameter of the later segment at which the stretch ends.
    pub to: f64,
}

/// Returns every overlap among the segments, sorted by [`Overlap::segment`] and then by [`Overlap::from`].
pub fn find_overlaps(segments: &[Segment], tolerance: f64) -> Vec<Overlap> {
    let mut overlaps = Vec::new();
    // Exact copies are taken out first, because a thousand copies of one segment would make a million pairs.
    let distinct = separate_exact_copies(segments, &mut overlaps);
    for (segment, earlier_segment) in find_overlapping_pairs(segments, &distinct, tolerance) {
        for stretch in shared_stretches(&segments[segment], &segments[earlier_segment], tolerance) {
            overlaps.push(Overlap { segment, earlier_segment, from: stretch.start, to: stretch.end });
        }
    }
    overlaps.sort_by(|a, b| a.segment.cmp(&b.segment).then_with(|| a.from.total_cmp(&b.from)));
    overlaps
}

/// Adds an overlap for each exact copy of an earlier segment, in either direction. Returns the indices of the others.
fn separate_exact_copies(segments: &[Segment], overlaps: &mut Vec<Overlap>) -> Vec<usize> {
    let cell_of = |point: Point| point.to_array().map(|value| (value * COPY_CELLS_PER_MILLIMETRE).round() as i64);
    let mut first_with_key = FxHashMap::default();
    let mut distinct = Vec::new();
    for (index, segment) in segments.iter().enumerate() {
        let start = cell_of(segment.start);
        let end = cell_of(segment.end);
        let key = [start.min(end), start.max(end), cell_of(segment.point_at(0.5))];
        let first = *first_with_key.entry(key).or_insert(index);
        if first == index {
            distinct.push(index);
        } else {
            overlaps.push(Overlap { segment: index, earlier_segment: first, from: 0.0, to: 1.0 });
        }
    }
    distinct
}

/// Returns the sorted pairs of `candidates` that overlap, each with the later segment first.
///
/// Wherever two segments overlap, an end of one lies on the other. So only the ends are indexed.
fn find_overlapping_pairs(segments: &[Segment], candidates: &[usize], tolerance: f64) -> Vec<(usize, usize)> {
    let mut ends = Vec::with_capacity(2 * candidates.len());
    for &index in candidates {
        ends.push(SegmentEnd::new(segments[index].start.to_array(), index as u32));
        ends.push(SegmentEnd::new(segments[index].end.to_array(), index as u32));
    }
    let tree = RTree::bulk_load(ends);
    let mut pairs = Vec::new();
    let mut is_searched = vec![false; segments.len()];
    // Searching in the tree's own order is faster, because consecutive searches visit the same cached nodes.
    for index in tree.iter().map(|end| end.data as usize) {
        if is_searched[index] {
            continue;
        }
        is_searched[index] = true;
        let query = EndsOnSegment::new(&segments[index], tolerance);
        for other in tree.locate_with_selection_function(&query).map(|end| end.data as usize) {
            if other == index || !query.could_overlap(&segments[other]) {
                continue;
            }
            let later = index.max(other);
            let earlier = index.min(other);
            if shared_stretches(&segments[later], &segments[earlier], tolerance).next().is_some() {
                pairs.push((later, earlier));
            }
        }
    }
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

/// An R-tree entry for one end of a segment. Its data is the index of the segment.
type SegmentEnd = GeomWithData<[f64; 2], u32>;

/// An R-tree query for the ends that lie within a segment's bounds and on its line or circle.
///
/// A long diagonal or a large arc has a large bounding box, so the query also skips nodes that are far from the curve.
struct EndsOnSegment<'a> {
    segment: &'a Segment,
    /// The direction of a line. It is cached because every node needs it.
    direction: Point,
    /// The radius of an arc. It is cached because every node needs it.
    radius: f64,
    search_area: AABB<[f64; 2]>,
    tolerance: f64,
    /// An end of the line at which many other segments end too, like the hub of a wheel. The ends there are skipped,
    /// because any overlap is also found through another end. Only one of the line's two ends may be treated like this.
    hub: Cell<Option<Point>>,
}

impl<'a> EndsOnSegment<'a> {
    fn new(segment: &'a Segment, tolerance: f64) -> EndsOnSegment<'a> {
        EndsOnSegment {
            segment,
            direction: (segment.end - segment.start).unit(),
            radius: segment.radius().unwrap_or(0.0),
            search_area: segment.bounds().grown(tolerance).envelope(),
            tolerance,
            hub: Cell::new(None),
        }
    }

    /// Returns the distance from a point to the segment's infinite line or full circle.
    fn distance_from_curve(&self, point: Point) -> f64 {
        match self.segment.arc {
            Some(arc) => (arc.center.distance(point) - self.radius).abs(),
            None => self.direction.cross(point - self.segment.start).abs(),
        }
    }

    /// Returns whether `other` is of the same kind as the segment, line or arc, and has an end on its curve.
    fn could_overlap(&self, other: &Segment) -> bool {
        other.arc.is_some() == self.segment.arc.is_some()
            && self.distance_from_curve(other.start).min(self.distance_from_curve(other.end)) <= self.tolerance
    }

    /// Returns whether a whole node of the tree, with these corners, lies at the line's hub.
    ///
    /// The first end of the line at which such a node is found becomes the hub.
    fn is_node_at_hub(&self, min: Point, max: Point) -> bool {
        if self.segment.arc.is_some() || max.x - min.x >= SAME_POINT {
            return false;
        }
        let is_node_at = |point: Point| point.distance(min).max(point.distance(max)) < SAME_POINT;
        if self.hub.get().is_none() {
            self.hub.set([self.segment.start, self.segment.end].into_iter().find(|&end| is_node_at(end)));
        }
        self.hub.get().is_some_and(is_node_at)
    }
}

impl SelectionFunction<SegmentEnd> for &EndsOnSegment<'_> {
    fn should_unpack_parent(&self, envelope: &AABB<[f64; 2]>) -> bool {
        let min = Point::from(envelope.lower());
        let max = Point::from(envelope.upper());
        self.search_area.intersects(envelope)
            && self.distance_from_curve(min.lerp(max, 0.5)) <= min.distance(max) / 2.0 + self.tolerance
            && !self.is_node_at_hub(min, max)
    }

    fn should_unpack_leaf(&self, end: &SegmentEnd) -> bool {
        self.search_area.contains_point(end.geom())
            && self.distance_from_curve(Point::from(*end.geom())) <= self.tolerance
    }
}

/// Returns the ranges of the parameter of `segment` along which `other` also runs. Two arcs can share two ranges.
fn shared_stretches(segment: &Segment, other: &Segment, tolerance: f64) -> impl Iterator<Item = Range<f64>> {
    let length = segment.length();
    let is_shared = move |range: &Range<f64>| {
        let width = range.end - range.start;
        let is_on_other =
            |fraction: f64| other.distance_to(segment.point_at(range.start + width * fraction)) <= tolerance;
        width * length > MIN_OVERLAP_IN_TOLERANCES * tolerance && OVERLAP_TEST_POINTS.into_iter().all(is_on_other)
    };
    let projections = project_onto(segment, other, tolerance).into_iter().flatten();
    projections.map(|range| range.start.max(0.0)..range.end.min(1.0)).filter(is_shared)
}

/// Returns the range of parameters that `other` spans when it is projected onto the line or circle of `segment`.
///
/// A circle repeats, so an arc also gives that range one turn earlier and one turn later.
fn project_onto(segment: &Segment, other: &Segment, tolerance: f64) -> [Option<Range<f64>>; 3] {
    match (segment.arc, other.arc) {
        (None, None) => {
            let start = segment.parameter_of(other.start);
            let end = segment.parameter_of(other.end);
            [Some(start.min(end)..start.max(end)), None, None]
        }
        (Some(arc), Some(other_arc))
            if arc.center.distance(other_arc.center)
                < MAX_CENTER_OFFSET_IN_RADII * arc.center.distance(segment.start) + tolerance =>
        {
            let has_same_winding = arc.sweep * other_arc.sweep > 0.0;
            let start = segment.parameter_of(if has_same_winding { other.start } else { other.end });
            let width = (other_arc.sweep / arc.sweep).abs();
            let full_turn = TAU / arc.sweep.abs();
            [-full_turn, 0.0, full_turn].map(|shift| Some(start + shift..start + shift + width))
        }
        _ => [None, None, None],
    }
}

/// Returns the parts of a segment that lie outside its overlaps, which must be sorted by [`Overlap::from`].
pub fn uncovered_parts(segment: &Segment, overlaps: &[Overlap], tolerance: f64) -> Vec<Segment> {
    let min_width = MIN_UNCOVERED_IN_TOLERANCES * tolerance / segment.length();
    let mut parts = Vec::new();
    let mut covered_up_to = 0.0;
    for overlap in overlaps {
        if overlap.from - covered_up_to > min_width {
            parts.push(segment.subsegment(covered_up_to, overlap.from));
        }
        covered_up_to = overlap.to.max(covered_up_to);
    }
    // A segment that has no overlap is kept however short it is.
    if covered_up_to == 0.0 || 1.0 - covered_up_to > min_width {
        parts.push(segment.subsegment(covered_up_to, 1.0));
    }
    parts
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    const TOLERANCE: f64 = 0.002;

    fn length_without_overlaps(segments: &[Segment]) -> f64 {
        let all_overlaps = find_overlaps(segments, TOLERANCE);
        let mut length = 0.0;
        for (index, segment) in segments.iter().enumerate() {
            let overlaps: Vec<Overlap> =
                all_overlaps.iter().copied().filter(|overlap| overlap.segment == index).collect();
            for part in uncovered_parts(segment, &overlaps, TOLERANCE) {
                length += part.length();
            }
        }
        length
    }

    #[test]
    fn collinear_lines_overlap_and_a_line_that_only_meets_them_does_not() {
        let diagonal = |from: f64, to: f64| Segment::line(Point::new(0.6, 0.8) * from, Point::new(0.6, 0.8) * to);
        let branch = Segment::line(Point::new(6.0, 8.0), Point::new(16.0, 8.0));
        let segments = [diagonal(20.0, 30.0), diagonal(0.0, 60.0), diagonal(100.0, 40.0), branch];
        assert!((length_without_overlaps(&segments) - 110.0).abs() < 1e-9);
    }

    #[test]
    fn arcs_that_overlap_at_both_ends_leave_one_circle() {
        let arc = |start_angle: f64, sweep: f64| Segment::arc(Point::ORIGIN, Point::polar(10.0, start_angle), sweep);
        let segments = [arc(0.0, 1.5 * PI), arc(0.5, -1.2 * PI), arc(2.0, TAU)];
        assert!((length_without_overlaps(&segments) - 20.0 * PI).abs() < 1e-9);
    }
}
