//! Finds the stretches of segments that earlier segments already cover.

use std::cell::Cell;
use std::f64::consts::TAU;

use rstar::primitives::GeomWithData;
use rstar::{AABB, Envelope, RTree, SelectionFunction};
use rustc_hash::FxHashMap;

use super::point::Point;
use super::segment::Segment;
use super::tolerance::SAME_POINT;

type End = GeomWithData<[f64; 2], u32>;

/// Selects the ends that lie on a segment's line or circle, without opening the boxes that it only passes.
struct Along<'a> {
    segment: &'a Segment,
    /// A line's direction and an arc's radius, which are asked for at every box.
    direction: Point,
    radius: f64,
    reach: AABB<[f64; 2]>,
    tolerance: f64,
    /// An end of the line at which many others end too. One that overlaps it has its other end on it as well.
    hub: Cell<Option<Point>>,
}

impl Along<'_> {
    /// Whether a box is no more than a point at the line's hub. Only one of its ends may be taken for that.
    fn is_hub(&self, low: Point, high: Point) -> bool {
        let is_at = |end: &Point| end.distance(low).max(end.distance(high)) < SAME_POINT;
        if self.segment.arc.is_some() || high.x - low.x >= SAME_POINT {
            return false;
        }
        self.hub.set(self.hub.get().or([self.segment.start, self.segment.end].into_iter().find(is_at)));
        self.hub.get().is_some_and(|hub| is_at(&hub))
    }

    fn off_carrier(&self, point: Point) -> f64 {
        match self.segment.arc {
            Some(bend) => (bend.center.distance(point) - self.radius).abs(),
            None => self.direction.cross(point - self.segment.start).abs(),
        }
    }
}

impl SelectionFunction<End> for &Along<'_> {
    fn should_unpack_parent(&self, envelope: &AABB<[f64; 2]>) -> bool {
        let (low, high) = (Point::from(envelope.lower()), Point::from(envelope.upper()));
        self.reach.intersects(envelope)
            && self.off_carrier(low.lerp(high, 0.5)) <= low.distance(high) / 2.0 + self.tolerance
            && !self.is_hub(low, high)
    }

    fn should_unpack_leaf(&self, end: &End) -> bool {
        self.reach.contains_point(end.geom()) && self.off_carrier(Point::from(*end.geom())) <= self.tolerance
    }
}

/// A stretch of segment `covered`, by its parameters, that the earlier segment `by` also runs along.
#[derive(Debug, Clone, Copy)]
pub struct Overlap {
    pub covered: usize,
    pub by: usize,
    pub from: f64,
    pub to: f64,
}

impl Overlap {
    /// Every overlap among the segments, ordered by the covered segment and the start of the stretch.
    pub fn find(segments: &[Segment], tolerance: f64) -> Vec<Overlap> {
        let mut found = Vec::new();
        let mut distinct = Vec::new();
        let mut seen = FxHashMap::default();
        // Exact copies are settled first, or a thousand of them would make a million pairs.
        for (index, segment) in segments.iter().enumerate() {
            let cell = |point: Point| point.to_array().map(|value| (value * 1e5).round() as i64);
            let (a, b) = (cell(segment.start), cell(segment.end));
            let first = *seen.entry((a.min(b), a.max(b), cell(segment.point_at(0.5)))).or_insert(index);
            if first == index {
                distinct.push(index);
            } else {
                found.push(Overlap { covered: index, by: first, from: 0.0, to: 1.0 });
            }
        }
        drop(seen);
        // Where two segments overlap, an end of one lies on the other.
        let ends = distinct
            .iter()
            .flat_map(|&i| [segments[i].start, segments[i].end].map(|at| End::new(at.to_array(), i as u32)));
        let tree = RTree::bulk_load(ends.collect());
        let mut pairs = Vec::new();
        // In the tree's own order, each search walks the boxes that the last one did, which are still in the cache.
        let mut searched = vec![false; segments.len()];
        for index in tree.iter().map(|end| end.data as usize) {
            if std::mem::replace(&mut searched[index], true) {
                continue;
            }
            let segment = &segments[index];
            let along = Along {
                segment,
                direction: (segment.end - segment.start).unit(),
                radius: segment.radius().unwrap_or(0.0),
                reach: segment.bounds().grown(tolerance).envelope(),
                tolerance,
                hub: Cell::new(None),
            };
            for other in tree.locate_with_selection_function(&along).map(|end| end.data as usize) {
                let alike = other != index && segments[other].arc.is_some() == segment.arc.is_some();
                if alike
                    && along.off_carrier(segments[other].start).min(along.off_carrier(segments[other].end)) <= tolerance
                {
                    let (covered, by) = (index.max(other), index.min(other));
                    if stretches(&segments[covered], &segments[by], tolerance).next().is_some() {
                        pairs.push((covered, by));
                    }
                }
            }
        }
        pairs.sort_unstable();
        pairs.dedup();
        for (covered, by) in pairs {
            found.extend(stretches(&segments[covered], &segments[by], tolerance).map(|(from, to)| Overlap {
                covered,
                by,
                from,
                to,
            }));
        }
        found.sort_by(|a, b| a.covered.cmp(&b.covered).then(a.from.total_cmp(&b.from)));
        found
    }
}

/// The stretches of `segment` that `other` runs along. Two arcs can share two.
fn stretches(segment: &Segment, other: &Segment, tolerance: f64) -> impl Iterator<Item = (f64, f64)> {
    let spans = match (segment.arc, other.arc) {
        (Some(a), Some(b)) if a.center.distance(b.center) < 0.1 * a.center.distance(segment.start) + tolerance => {
            let first = segment.parameter_of(if a.sweep * b.sweep > 0.0 { other.start } else { other.end });
            let width = (b.sweep / a.sweep).abs();
            let turn = TAU / a.sweep.abs();
            [-turn, 0.0, turn].map(|shift| (first + shift, first + shift + width))
        }
        (None, None) => {
            let (a, b) = (segment.parameter_of(other.start), segment.parameter_of(other.end));
            [(a.min(b), a.max(b)), (0.0, 0.0), (0.0, 0.0)]
        }
        _ => [(0.0, 0.0); 3],
    };
    let length = segment.length();
    spans.into_iter().map(|(from, to)| (from.max(0.0), to.min(1.0))).filter(move |&(from, to)| {
        (to - from) * length > 4.0 * tolerance
            && [0.0, 0.3, 0.7, 1.0]
                .iter()
                .all(|share| other.distance_to(segment.point_at(from + (to - from) * share)) <= tolerance)
    })
}

/// What is left of a segment without the covered stretches, which come in order of their starts.
pub fn uncovered_parts<'a>(
    segment: &Segment,
    covered: impl Iterator<Item = &'a Overlap>,
    tolerance: f64,
) -> Vec<Segment> {
    let mut left = Vec::new();
    let mut reached = 0.0;
    let least = 2.0 * tolerance / segment.length();
    for stretch in covered {
        if stretch.from - reached > least {
            left.push(segment.subsegment(reached, stretch.from));
        }
        reached = stretch.to.max(reached);
    }
    if reached == 0.0 || 1.0 - reached > least {
        left.push(segment.subsegment(reached, 1.0));
    }
    left
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    fn length_once(segments: &[Segment]) -> f64 {
        let found = Overlap::find(segments, 0.002);
        let left = |index: usize| uncovered_parts(&segments[index], found.iter().filter(|c| c.covered == index), 0.002);
        (0..segments.len()).flat_map(left).map(|segment| segment.length()).sum()
    }

    #[test]
    fn overlapping_lines_count_once_and_crossing_ones_twice() {
        let line = |a: f64, b: f64| Segment::line(Point::new(0.6 * a, 0.8 * a), Point::new(0.6 * b, 0.8 * b));
        let across = Segment::line(Point::new(6.0, 8.0), Point::new(16.0, 8.0));
        assert!((length_once(&[line(20.0, 30.0), line(0.0, 60.0), line(100.0, 40.0), across]) - 110.0).abs() < 1e-9);
    }

    #[test]
    fn arcs_that_overlap_at_both_ends_make_one_circle() {
        let arc = |from: f64, sweep: f64| Segment::arc(Point::ORIGIN, Point::polar(10.0, from), sweep);
        assert!((length_once(&[arc(0.0, 1.5 * PI), arc(0.5, -1.2 * PI), arc(2.0, TAU)]) - 20.0 * PI).abs() < 1e-9);
    }
}
