//! The edges of the parts, indexed to tell how near a move comes to them. Nothing here knows how offsets are made.

use std::collections::BTreeMap;

use geo::{Distance, Euclidean};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use crate::geometry::{Contour, Point, Segment};

/// How much nearer than was asked a path may come to a wall. Offsets are computed to a fifth of it.
const SLACK: f64 = 0.001;
/// Contours that come nearer than this touch.
const TOUCHING: f64 = 0.002;
/// A path that is cut short near a wall ends within this distance of where it could.
const SHORTEST_PIECE: f64 = 0.02;

pub struct Walls {
    edges: Vec<(Segment, usize)>,
    tree: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
}

fn straight(segment: &Segment) -> geo::Line {
    geo::Line::new(segment.start, segment.end)
}

fn from_point(point: Point, segment: &Segment) -> f64 {
    if segment.arc.is_some() {
        segment.distance_to(point)
    } else {
        Euclidean.distance(&geo::Point(point.into()), &straight(segment))
    }
}

/// The least distance between two segments. With an arc, it lies at an end, at a crossing, or on a line through the centre.
pub fn distance_between(a: &Segment, b: &Segment) -> f64 {
    if a.start == a.end && a.arc.is_none() {
        return from_point(a.start, b);
    }
    let (arc, other, center) = match (a.arc, b.arc) {
        (None, None) => return Euclidean.distance(&straight(a), &straight(b)),
        (Some(bend), _) => (a, b, bend.center),
        (_, Some(bend)) => (b, a, bend.center),
    };
    let ends = [from_point(a.start, b), from_point(a.end, b), from_point(b.start, a), from_point(b.end, a)];
    let spoke = other.arc.map_or_else(|| other.direction_at(0.0).left_normal(), |bend| (bend.center - center).unit())
        * center.distance(arc.start);
    // Arcs with one centre have no such line, and are nearest at an end.
    let facing = [center + spoke, center - spoke]
        .into_iter()
        .filter(|&point| point != center && (0.0..=1.0).contains(&arc.parameter_of(point)));
    let least = facing.map(|point| from_point(point, other)).chain(ends).fold(f64::INFINITY, f64::min);
    if arc.crossings(other).next().is_some() { 0.0 } else { least }
}

impl Walls {
    /// Each contour comes with a number, by which it is named when it is the nearest.
    pub fn new<'a>(contours: impl Iterator<Item = (usize, &'a Contour)>) -> Walls {
        let edges: Vec<(Segment, usize)> = contours
            .flat_map(|(number, contour)| contour.segments.iter().map(move |segment| (*segment, number)))
            .collect();
        let boxes = edges.iter().enumerate().map(|(index, (edge, _))| {
            GeomWithData::new(Rectangle::from_aabb(edge.bounds().grown(TOUCHING).envelope()), index)
        });
        Walls { tree: RTree::bulk_load(boxes.collect()), edges }
    }

    /// The edges whose boxes lie within `reach` of a move's, each with the number of its contour.
    pub fn edges_near(&self, path: &Segment, reach: f64) -> impl Iterator<Item = &(Segment, usize)> {
        let entries = self.tree.locate_in_envelope_intersecting(path.bounds().grown(reach).envelope());
        entries.map(|entry| &self.edges[entry.data])
    }

    /// Each pair of contours that touch or cross, with a place where they do.
    pub fn touching_pairs(&self) -> BTreeMap<(usize, usize), Point> {
        let mut pairs = BTreeMap::new();
        for (a, b) in self.tree.intersection_candidates_with_other_tree(&self.tree) {
            let ((first, one), (second, other)) = (&self.edges[a.data], &self.edges[b.data]);
            if one < other && !pairs.contains_key(&(*one, *other)) && distance_between(first, second) < TOUCHING {
                let ends = [first.start, first.end, second.start, second.end];
                let shared =
                    ends.into_iter().find(|&end| first.distance_to(end).max(second.distance_to(end)) < TOUCHING);
                pairs.insert((*one, *other), first.crossings(second).next().or(shared).unwrap_or(first.start));
            }
        }
        pairs
    }

    /// All of them, as what a tool must keep clear of.
    pub fn all(&self) -> WallSubset<'_> {
        self.subset(|_| true)
    }

    pub fn subset<'a>(&'a self, counts: impl Fn(usize) -> bool + 'a) -> WallSubset<'a> {
        WallSubset { walls: self, counts: Box::new(counts) }
    }
}

/// The walls that one cut must keep clear of.
pub struct WallSubset<'a> {
    walls: &'a Walls,
    counts: Box<dyn Fn(usize) -> bool + 'a>,
}

impl WallSubset<'_> {
    fn within(&self, path: &Segment, reach: f64) -> impl Iterator<Item = (f64, usize)> {
        let near = self.walls.edges_near(path, reach).map(|(edge, number)| (distance_between(path, edge), *number));
        near.filter(move |(away, number)| *away < reach && (self.counts)(*number))
    }

    /// The nearest wall within `reach` of a move, and how far away it is.
    pub fn nearest(&self, path: &Segment, reach: f64) -> Option<(f64, usize)> {
        self.within(path, reach).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    pub fn is_within(&self, point: Point, reach: f64) -> bool {
        self.within(&Segment::line(point, point), reach).next().is_some()
    }

    pub fn is_clear(&self, path: &Segment, radius: f64) -> bool {
        self.within(path, radius - SLACK.min(radius / 2.0)).next().is_none()
    }

    /// The stretches of a path that keep `radius` from every wall. `None` means all of it.
    pub fn clear_stretches(&self, path: &Contour, radius: f64) -> Option<Vec<Contour>> {
        if path.segments.iter().all(|segment| self.is_clear(segment, radius)) {
            return None;
        }
        let mut todo: Vec<Segment> = path.segments.iter().rev().copied().collect();
        let mut clear: Vec<Segment> = Vec::new();
        while let Some(part) = todo.pop() {
            let middle = part.point_at(0.5);
            let length = part.length();
            let near = |point: Point, by: f64| self.is_within(point, radius - by);
            // A short piece that is blocked at both ends and in the middle holds nothing worth a plunge.
            let blocked = || {
                near(middle, length / 2.0)
                    || (length < radius && [part.start, middle, part.end].iter().all(|&point| near(point, SLACK)))
            };
            if self.is_clear(&part, radius) {
                clear.push(part);
            } else if length > SHORTEST_PIECE && !blocked() {
                todo.extend([part.subsegment(0.5, 1.0), part.subsegment(0.0, 0.5)]);
            }
        }
        let runs = Contour::connected_runs(&clear);
        Some(runs.into_iter().map(Contour::simplified).filter(|run| run.length() > 5.0 * SHORTEST_PIECE).collect())
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn arcs_with_one_centre_are_their_radii_apart() {
        let ring = |radius: f64| Segment::arc(Point::new(3.0, 4.0), Point::new(3.0 + radius, 4.0), PI);
        assert_eq!([distance_between(&ring(12.0), &ring(0.5)), distance_between(&ring(0.5), &ring(12.0))], [11.5; 2]);
    }

    #[test]
    fn the_distance_between_segments_is_the_least_over_their_points() {
        let mut random = fastrand::Rng::with_seed(8);
        let mut segment = || {
            let mut point = || Point::new(random.f64() * 20.0, random.f64() * 20.0);
            let (a, b) = (point(), point());
            if random.bool() { Segment::line(a, b) } else { Segment::arc(a, b, (random.f64() - 0.5) * 3.9 * PI) }
        };
        for _ in 0..500 {
            let (a, b) = (segment(), segment());
            let sampled =
                (0..=2000).map(|i| b.distance_to(a.point_at(f64::from(i) / 2000.0))).fold(f64::INFINITY, f64::min);
            assert!(
                (-1e-9..=a.length() / 4000.0 + 1e-9).contains(&(sampled - distance_between(&a, &b))),
                "{a:?} {b:?}"
            );
        }
    }
}
