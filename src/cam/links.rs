//! Ways from one place in a pocket to another that keep clear of its walls, so that the tool can stay down.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rstar::RTree;
use rustc_hash::FxHashSet;

use super::walls::WallSubset;
use crate::geometry::{Contour, Point, SAME_POINT, Segment};

/// A way round is slower than a retract when it is longer than this many of the tool's radii.
const LONGEST_DETOUR: f64 = 50.0;
/// The search looks at so many stops near each of three places, keeps so many, and tries so many legs.
const STOPS_SEEN: usize = 100;
const STOPS_KEPT: usize = 14;
const LEGS_TRIED: usize = 300;
/// Lengths are queued as whole multiples of this.
const QUEUE_UNIT: f64 = 1e-4;

pub struct LinkFinder<'a> {
    walls: &'a WallSubset<'a>,
    distance: f64,
    rings: &'a [Contour],
    /// Points of the rings, at all of which the tool is clear.
    stops: OnceCell<RTree<[f64; 2]>>,
}

impl<'a> LinkFinder<'a> {
    pub fn new(walls: &'a WallSubset<'a>, distance: f64, rings: &'a [Contour]) -> LinkFinder<'a> {
        LinkFinder { walls, distance, rings, stops: OnceCell::new() }
    }

    pub fn find_link(&self, from: Point, to: Point) -> Option<Vec<Segment>> {
        let straight = Segment::line(from, to);
        if straight.length() <= SAME_POINT {
            return Some(Vec::new());
        }
        if self.walls.is_clear(&straight, self.distance) {
            return Some(vec![straight]);
        }
        let longest = LONGEST_DETOUR * self.distance;
        (straight.length() < longest).then(|| self.search(&self.stops_near(straight), longest)).flatten()
    }

    /// The two ends, and then stops that are spread about the way between them.
    fn stops_near(&self, way: Segment) -> Vec<Point> {
        let stops = self.stops.get_or_init(|| {
            let mut seen = FxHashSet::default();
            let points = self.rings.iter().flat_map(|ring| &ring.segments).flat_map(|segment| {
                let count = (segment.length() / (2.0 * self.distance)).ceil().clamp(2.0, 20.0) as u32;
                (0..count).map(move |index| segment.point_at(f64::from(index) / f64::from(count)).to_array())
            });
            RTree::bulk_load(
                points.filter(|at| seen.insert(at.map(|value| (value / self.distance * 2.0) as i64))).collect(),
            )
        });
        let cell = (way.length() / 6.0).max(self.distance);
        let mut taken = FxHashSet::default();
        let mut near = vec![way.start, way.end];
        for t in [0.5, 0.0, 1.0] {
            let seen = stops.nearest_neighbor_iter(way.point_at(t).to_array()).take(STOPS_SEEN);
            let spread = seen.filter(|at| taken.insert(at.map(|value| (value / cell).floor() as i64)));
            near.extend(spread.take(STOPS_KEPT).map(|at| Point::from(*at)));
        }
        near
    }

    /// The shortest way from stop 0 to stop 1. A leg is tried against the walls only when it is the best one left.
    fn search(&self, stops: &[Point], longest: f64) -> Option<Vec<Segment>> {
        let mut reached: Vec<Option<(usize, f64)>> = vec![None; stops.len()];
        let mut legs = BinaryHeap::from([Reverse((0, 0, 0))]);
        let mut tried = 0;
        while reached[1].is_none() && tried < LEGS_TRIED {
            let Reverse((_, from, to)): Reverse<(u64, usize, usize)> = legs.pop()?;
            if reached[to].is_some() {
                continue;
            }
            tried += 1;
            let leg = Segment::line(stops[from], stops[to]);
            if from != to && !self.walls.is_clear(&leg, self.distance) {
                continue;
            }
            let length = reached[from].map_or(0.0, |(_, before)| before) + leg.length();
            reached[to] = Some((from, length));
            for next in (0..stops.len()).filter(|&next| reached[next].is_none()) {
                let least = length + stops[to].distance(stops[next]) + stops[next].distance(stops[1]);
                legs.extend((least < longest).then_some(Reverse(((least / QUEUE_UNIT) as u64, to, next))));
            }
        }
        let mut way = Vec::new();
        let mut at = 1;
        while at != 0 {
            let (before, _) = reached[at]?;
            way.push(Segment::line(stops[before], stops[at]));
            at = before;
        }
        Some(way.into_iter().rev().filter(|leg| leg.length() > SAME_POINT).collect())
    }
}
