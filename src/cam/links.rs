//! Finds linking moves between two points of a pocket that stay clear of its walls, so that the tool need not retract.
//!
//! If the straight line is blocked, an A* search looks for a detour through waypoints on the pocket's rings.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rstar::RTree;
use rustc_hash::FxHashSet;

use super::contour_index::ContourSubset;
use crate::geometry::{Contour, Point, SAME_POINT, Segment};

/// A detour that is longer than this many tool radii is slower than a retract.
const MAX_DETOUR_IN_RADII: f64 = 50.0;
/// Waypoints are placed about one tool diameter apart, within these limits for each segment of a ring.
const MIN_WAYPOINTS_PER_SEGMENT: f64 = 2.0;
const MAX_WAYPOINTS_PER_SEGMENT: f64 = 20.0;
/// A search examines this many waypoints near each of the middle, the start and the end of the straight line.
const WAYPOINTS_EXAMINED: usize = 100;
/// A search uses at most this many of each set of examined waypoints.
const WAYPOINTS_KEPT: usize = 14;
/// To spread out its waypoints, a search uses one per cell of a grid that has this many cells along the straight line.
const CELLS_ALONG_LINE: f64 = 6.0;
/// A search gives up after it has tested this many legs against the walls.
const MAX_LEGS_TESTED: usize = 300;
/// Floats have no total order, so the search queue holds lengths as whole multiples of this many millimetres.
const QUEUE_LENGTH_UNIT: f64 = 1e-4;

/// The indices of the link's two ends among the points of a search.
const START: usize = 0;
const GOAL: usize = 1;

/// Finds the links within one pocket.
pub struct LinkFinder<'a> {
    walls: &'a ContourSubset<'a>,
    /// The distance that the tool's centre must keep from the walls.
    clearance: f64,
    rings: &'a [Contour],
    /// Points on the rings, which are all clear of the walls. They are indexed when the first detour is needed.
    waypoints: OnceCell<RTree<[f64; 2]>>,
}

/// A straight move between two points of a search. Legs are ordered by their first field.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct SearchLeg {
    /// A lower bound for the length of a link that uses this leg, in [`QUEUE_LENGTH_UNIT`]s.
    min_total_length: u64,
    from: usize,
    to: usize,
}

/// The last leg and the length of the shortest path by which a search has reached a point.
#[derive(Clone, Copy)]
struct SearchArrival {
    previous: usize,
    length_from_start: f64,
}

impl<'a> LinkFinder<'a> {
    pub fn new(walls: &'a ContourSubset<'a>, clearance: f64, rings: &'a [Contour]) -> LinkFinder<'a> {
        LinkFinder { walls, clearance, rings, waypoints: OnceCell::new() }
    }

    /// Returns the moves that lead from one point to another, or `None` if the tool should retract instead.
    pub fn find_link(&self, from: Point, to: Point) -> Option<Vec<Segment>> {
        let straight = Segment::line(from, to);
        if straight.length() <= SAME_POINT {
            return Some(Vec::new());
        }
        if self.walls.is_clear(&straight, self.clearance) {
            return Some(vec![straight]);
        }
        let max_length = MAX_DETOUR_IN_RADII * self.clearance;
        if straight.length() < max_length { self.find_detour(&self.search_points(straight), max_length) } else { None }
    }

    /// Places waypoints along the rings, with at most one in each grid cell of half the clearance.
    fn index_waypoints(&self) -> RTree<[f64; 2]> {
        let mut used_cells = FxHashSet::default();
        let mut waypoints = Vec::new();
        for segment in self.rings.iter().flat_map(|ring| &ring.segments) {
            let diameters = segment.length() / (2.0 * self.clearance);
            let count = diameters.ceil().clamp(MIN_WAYPOINTS_PER_SEGMENT, MAX_WAYPOINTS_PER_SEGMENT) as u32;
            for index in 0..count {
                let point = segment.point_at(f64::from(index) / f64::from(count)).to_array();
                let cell = point.map(|coordinate| (coordinate / self.clearance * 2.0) as i64);
                if used_cells.insert(cell) {
                    waypoints.push(point);
                }
            }
        }
        RTree::bulk_load(waypoints)
    }

    /// Returns the two ends of a blocked line, followed by waypoints that are spread out around it.
    fn search_points(&self, line: Segment) -> Vec<Point> {
        let waypoints = self.waypoints.get_or_init(|| self.index_waypoints());
        let cell_size = (line.length() / CELLS_ALONG_LINE).max(self.clearance);
        let mut used_cells = FxHashSet::default();
        let mut points = vec![line.start, line.end];
        for t in [0.5, 0.0, 1.0] {
            let mut kept = 0;
            for waypoint in waypoints.nearest_neighbor_iter(line.point_at(t).to_array()).take(WAYPOINTS_EXAMINED) {
                let cell = waypoint.map(|coordinate| (coordinate / cell_size).floor() as i64);
                if used_cells.insert(cell) {
                    points.push(Point::from(*waypoint));
                    kept += 1;
                }
                if kept == WAYPOINTS_KEPT {
                    break;
                }
            }
        }
        points
    }

    /// Finds the shortest clear path from [`START`] to [`GOAL`] through `points`.
    ///
    /// Testing a leg against the walls is the expensive part, so it is put off until the leg is the best one queued.
    fn find_detour(&self, points: &[Point], max_length: f64) -> Option<Vec<Segment>> {
        let mut arrivals: Vec<Option<SearchArrival>> = vec![None; points.len()];
        let mut queue = BinaryHeap::from([Reverse(SearchLeg { min_total_length: 0, from: START, to: START })]);
        let mut legs_tested = 0;
        while arrivals[GOAL].is_none() && legs_tested < MAX_LEGS_TESTED {
            let Reverse(SearchLeg { from, to, .. }) = queue.pop()?;
            if arrivals[to].is_some() {
                continue;
            }
            legs_tested += 1;
            let leg = Segment::line(points[from], points[to]);
            if from != to && !self.walls.is_clear(&leg, self.clearance) {
                continue;
            }
            let length_from_start = arrivals[from].map_or(0.0, |arrival| arrival.length_from_start) + leg.length();
            arrivals[to] = Some(SearchArrival { previous: from, length_from_start });
            for (next, &point) in points.iter().enumerate() {
                let estimate = length_from_start + points[to].distance(point) + point.distance(points[GOAL]);
                if arrivals[next].is_none() && estimate < max_length {
                    let min_total_length = (estimate / QUEUE_LENGTH_UNIT) as u64;
                    queue.push(Reverse(SearchLeg { min_total_length, from: to, to: next }));
                }
            }
        }
        legs_to_goal(points, &arrivals)
    }
}

/// Returns the legs by which a search reached the goal, or `None` if it did not.
fn legs_to_goal(points: &[Point], arrivals: &[Option<SearchArrival>]) -> Option<Vec<Segment>> {
    let mut legs = Vec::new();
    let mut current = GOAL;
    while current != START {
        let previous = arrivals[current]?.previous;
        let leg = Segment::line(points[previous], points[current]);
        if leg.length() > SAME_POINT {
            legs.push(leg);
        }
        current = previous;
    }
    legs.reverse();
    Some(legs)
}
