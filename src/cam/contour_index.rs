//! A spatial index of contours, which tells how near a move comes to them.
//!
//! The contours are usually the walls of parts. Distances are measured directly and not through offsets, so they are
//! an independent check on the offset paths.

use std::collections::BTreeMap;

use geo::{Distance, Euclidean};
use rstar::RTree;

use crate::geometry::{Contour, IndexedBox, Point, Segment};

/// A path may come this many millimetres nearer to a wall than was asked. Offsets are accurate to a fifth of this.
const CLEARANCE_TOLERANCE: f64 = 0.001;
/// Contours that are less than this many millimetres apart count as touching.
const TOUCH_DISTANCE: f64 = 0.002;
/// A path that is trimmed near a wall ends within this many millimetres of the furthest point that is clear.
const TRIM_RESOLUTION: f64 = 0.02;
/// A clear stretch is dropped unless it is longer than this.
const MIN_STRETCH_LENGTH: f64 = 5.0 * TRIM_RESOLUTION;

/// One segment of an indexed contour.
pub struct IndexedEdge {
    pub segment: Segment,
    /// The id that the contour was given in [`ContourIndex::new`].
    pub contour_id: usize,
}

/// The segments of some contours, indexed by their bounding boxes.
pub struct ContourIndex {
    edges: Vec<IndexedEdge>,
    tree: RTree<IndexedBox>,
}

impl ContourIndex {
    /// Indexes the contours. Each comes with an id of the caller's choice, by which queries refer to it.
    pub fn new<'a>(contours: impl Iterator<Item = (usize, &'a Contour)>) -> ContourIndex {
        let mut edges = Vec::new();
        let mut boxes = Vec::new();
        for (contour_id, contour) in contours {
            for &segment in &contour.segments {
                boxes.push(segment.bounds().grown(TOUCH_DISTANCE).indexed(edges.len()));
                edges.push(IndexedEdge { segment, contour_id });
            }
        }
        ContourIndex { edges, tree: RTree::bulk_load(boxes) }
    }

    /// Returns the edges whose bounding boxes lie within `distance` of the bounding box of `segment`.
    pub fn edges_near(&self, segment: &Segment, distance: f64) -> impl Iterator<Item = &IndexedEdge> {
        let entries = self.tree.locate_in_envelope_intersecting(segment.bounds().grown(distance).envelope());
        entries.map(|entry| &self.edges[entry.data])
    }

    /// Returns the ids of each pair of contours that touch or cross, the lower id first, with a point where they meet.
    pub fn touching_pairs(&self) -> BTreeMap<(usize, usize), Point> {
        let mut pairs = BTreeMap::new();
        for (first_box, second_box) in self.tree.intersection_candidates_with_other_tree(&self.tree) {
            let first = &self.edges[first_box.data];
            let second = &self.edges[second_box.data];
            let ids = (first.contour_id, second.contour_id);
            if first.contour_id < second.contour_id
                && !pairs.contains_key(&ids)
                && distance_between(&first.segment, &second.segment) < TOUCH_DISTANCE
            {
                pairs.insert(ids, contact_point(&first.segment, &second.segment));
            }
        }
        pairs
    }

    /// Returns all the contours, for distance queries.
    pub fn all(&self) -> ContourSubset<'_> {
        self.subset(|_| true)
    }

    /// Returns the contours whose ids `includes` accepts, for distance queries.
    pub fn subset<'a>(&'a self, includes: impl Fn(usize) -> bool + 'a) -> ContourSubset<'a> {
        ContourSubset { index: self, includes: Box::new(includes) }
    }
}

/// Some of the contours of a [`ContourIndex`], such as those that one cut must stay clear of.
pub struct ContourSubset<'a> {
    index: &'a ContourIndex,
    includes: Box<dyn Fn(usize) -> bool + 'a>,
}

impl ContourSubset<'_> {
    /// Returns the distance and the contour's id for each edge that is nearer to `segment` than `max_distance`.
    fn edges_within(&self, segment: &Segment, max_distance: f64) -> impl Iterator<Item = (f64, usize)> {
        self.index
            .edges_near(segment, max_distance)
            .map(|edge| (distance_between(segment, &edge.segment), edge.contour_id))
            .filter(move |&(distance, contour_id)| distance < max_distance && (self.includes)(contour_id))
    }

    /// Returns the distance from `segment` to the nearest contour, with its id, if that is under `max_distance`.
    pub fn nearest(&self, segment: &Segment, max_distance: f64) -> Option<(f64, usize)> {
        self.edges_within(segment, max_distance).min_by(|(a, _), (b, _)| a.total_cmp(b))
    }

    /// Returns whether any contour is nearer to `point` than `distance`.
    pub fn is_within(&self, point: Point, distance: f64) -> bool {
        self.edges_within(&Segment::line(point, point), distance).next().is_some()
    }

    /// Returns whether a tool of this radius can move along `segment` without cutting into a wall.
    pub fn is_clear(&self, segment: &Segment, radius: f64) -> bool {
        self.edges_within(segment, radius - CLEARANCE_TOLERANCE.min(radius / 2.0)).next().is_none()
    }

    /// Returns the stretches of a path that keep `radius` from every wall, or `None` if the whole path does.
    pub fn clear_stretches(&self, path: &Contour, radius: f64) -> Option<Vec<Contour>> {
        if path.segments.iter().all(|segment| self.is_clear(segment, radius)) {
            return None;
        }
        // Each segment is halved until its pieces are clear, blocked or very short. The stack keeps them in order.
        let mut stack: Vec<Segment> = path.segments.iter().rev().copied().collect();
        let mut clear_pieces = Vec::new();
        while let Some(piece) = stack.pop() {
            if self.is_clear(&piece, radius) {
                clear_pieces.push(piece);
            } else if piece.length() > TRIM_RESOLUTION && !self.is_wholly_blocked(&piece, radius) {
                stack.push(piece.subsegment(0.5, 1.0));
                stack.push(piece.subsegment(0.0, 0.5));
            }
        }
        let runs = Contour::connected_runs(&clear_pieces).into_iter().map(Contour::simplified);
        Some(runs.filter(|run| run.length() > MIN_STRETCH_LENGTH).collect())
    }

    /// Returns whether a piece of a path has no clear part that is worth looking for.
    fn is_wholly_blocked(&self, piece: &Segment, radius: f64) -> bool {
        let middle = piece.point_at(0.5);
        let length = piece.length();
        if self.is_within(middle, radius - length / 2.0) {
            return true;
        }
        // If a short piece is blocked at both ends and in the middle, any clear part is too short to be worth a plunge.
        length < radius
            && [piece.start, middle, piece.end].iter().all(|&point| self.is_within(point, radius - CLEARANCE_TOLERANCE))
    }
}

/// Returns a point at which two touching segments meet, for use in a message.
fn contact_point(first: &Segment, second: &Segment) -> Point {
    if let Some(crossing) = first.crossings(second).next() {
        return crossing;
    }
    for end in [first.start, first.end, second.start, second.end] {
        if first.distance_to(end).max(second.distance_to(end)) < TOUCH_DISTANCE {
            return end;
        }
    }
    first.start
}

/// Returns the shortest distance between two segments.
pub fn distance_between(a: &Segment, b: &Segment) -> f64 {
    if a.start == a.end && a.arc.is_none() {
        return distance_from_point(a.start, b);
    }
    match (a.arc, b.arc) {
        (None, None) => Euclidean.distance(&to_geo_line(a), &to_geo_line(b)),
        (Some(shape), _) => distance_from_arc(a, shape.center, b),
        (None, Some(shape)) => distance_from_arc(b, shape.center, a),
    }
}

/// Returns the shortest distance between an arc about `center` and another segment.
///
/// Unless they cross, they are nearest at an end of either one, or where a radius of the arc is normal to the other.
fn distance_from_arc(arc: &Segment, center: Point, other: &Segment) -> f64 {
    if arc.crossings(other).next().is_some() {
        return 0.0;
    }
    let mut min_distance = distance_from_point(arc.start, other)
        .min(distance_from_point(arc.end, other))
        .min(distance_from_point(other.start, arc))
        .min(distance_from_point(other.end, arc));
    let normal = match other.arc {
        Some(shape) => (shape.center - center).unit(),
        None => other.direction_at(0.0).left_normal(),
    };
    let radial = normal * center.distance(arc.start);
    for point in [center + radial, center - radial] {
        // Concentric arcs give a zero `radial`. They are nearest at an end.
        if point != center && (0.0..=1.0).contains(&arc.parameter_of(point)) {
            min_distance = min_distance.min(distance_from_point(point, other));
        }
    }
    min_distance
}

fn distance_from_point(point: Point, segment: &Segment) -> f64 {
    if segment.arc.is_some() {
        segment.distance_to(point)
    } else {
        Euclidean.distance(&geo::Point(point.into()), &to_geo_line(segment))
    }
}

fn to_geo_line(segment: &Segment) -> geo::Line {
    geo::Line::new(segment.start, segment.end)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn the_distance_between_concentric_arcs_is_the_difference_of_their_radii() {
        let half_circle = |radius: f64| Segment::arc(Point::new(3.0, 4.0), Point::new(3.0 + radius, 4.0), PI);
        assert_eq!(distance_between(&half_circle(12.0), &half_circle(0.5)), 11.5);
        assert_eq!(distance_between(&half_circle(0.5), &half_circle(12.0)), 11.5);
    }

    fn random_segment(random: &mut fastrand::Rng) -> Segment {
        let a = Point::new(random.f64() * 20.0, random.f64() * 20.0);
        let b = Point::new(random.f64() * 20.0, random.f64() * 20.0);
        if random.bool() { Segment::line(a, b) } else { Segment::arc(a, b, (random.f64() - 0.5) * 3.9 * PI) }
    }

    #[test]
    fn the_distance_between_segments_matches_the_minimum_over_sampled_points() {
        let mut random = fastrand::Rng::with_seed(8);
        for _ in 0..500 {
            let a = random_segment(&mut random);
            let b = random_segment(&mut random);
            let samples = (0..=2000).map(|index| a.point_at(f64::from(index) / 2000.0));
            let sampled_distance = samples.map(|point| b.distance_to(point)).fold(f64::INFINITY, f64::min);
            // The nearest sample is at most half a sampling interval from the nearest point.
            let max_excess = a.length() / 4000.0;
            let excess = sampled_distance - distance_between(&a, &b);
            assert!((-1e-9..=max_excess + 1e-9).contains(&excess), "{a:?} {b:?}");
        }
    }
}
