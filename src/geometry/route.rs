//! A short route through points: nearest neighbour, then improved. The same points give the same route.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::point::Point;
use super::tolerance::NOISE;

const NEIGHBOURS: usize = 7;
const MOST_ROUNDS: usize = 12;
/// An improvement rewrites at most this many stops, which keeps the work linear.
const LONGEST_REWRITE: usize = 1000;

/// The order in which to visit `points`, setting out from `start`.
pub fn short_route(start: Point, points: &[Point]) -> Vec<usize> {
    if points.len() <= NEIGHBOURS {
        let mut order: Vec<usize> = (0..points.len()).collect();
        let mut here: Point = start;
        for done in 0..order.len() {
            order[done..].sort_by(|&a, &b| points[a].distance(here).total_cmp(&points[b].distance(here)));
            here = points[order[done]];
        }
        return order;
    }
    let mut tree =
        RTree::bulk_load(points.iter().enumerate().map(|(i, at)| GeomWithData::new(at.to_array(), i)).collect());
    let near =
        |at: &Point| tree.nearest_neighbor_iter(at.to_array()).skip(1).take(NEIGHBOURS).map(|stop| stop.data).collect();
    let neighbours: Vec<Vec<usize>> = points.iter().map(near).collect();
    let mut order = Vec::with_capacity(points.len());
    let mut here = start.to_array();
    while let Some(stop) = tree.pop_nearest_neighbor(here) {
        order.push(stop.data);
        here = *stop.geom();
    }
    let mut route = Route { start, points, rank: vec![0; order.len()], order };
    route.rerank(0, points.len() - 1);
    // A stop is tried again only when the route has changed near it.
    let mut due = vec![true; points.len()];
    for _ in 0..MOST_ROUNDS {
        for (stop, others) in neighbours.iter().enumerate() {
            for &other in if std::mem::take(&mut due[stop]) { &others[..] } else { &[] } {
                if route.uncross(stop, other) || route.relocate(stop, other) {
                    for &near in others.iter().chain(&neighbours[other]).chain([&stop]) {
                        due[near] = true;
                    }
                }
            }
        }
    }
    route.order
}

struct Route<'a> {
    start: Point,
    points: &'a [Point],
    order: Vec<usize>,
    rank: Vec<usize>,
}

impl Route<'_> {
    /// The distance between two slots. Slot 0 is the start, and leaving the last stop is free.
    fn leg(&self, a: usize, b: usize) -> f64 {
        let at = |slot: usize| {
            if slot == 0 { Some(self.start) } else { self.order.get(slot - 1).map(|&stop| self.points[stop]) }
        };
        at(a).zip(at(b)).map_or(0.0, |(a, b)| a.distance(b))
    }

    fn rerank(&mut self, first: usize, last: usize) {
        for index in first..=last {
            self.rank[self.order[index]] = index + 1;
        }
    }

    /// Reverses the stretch between two stops when making them adjacent is shorter (2-opt).
    fn uncross(&mut self, a: usize, b: usize) -> bool {
        let (low, high) = (self.rank[a].min(self.rank[b]), self.rank[a].max(self.rank[b]));
        for (i, j) in [(low, high), (low - 1, high - 1)] {
            let gain = self.leg(i, i + 1) + self.leg(j, j + 1) - self.leg(i, j) - self.leg(i + 1, j + 1);
            if j > i + 1 && j - i <= LONGEST_REWRITE && gain > NOISE {
                self.order[i..j].reverse();
                self.rerank(i, j - 1);
                return true;
            }
        }
        false
    }

    /// Moves up to three stops, from `stop` on, next to `other` when that is shorter (Or-opt).
    fn relocate(&mut self, stop: usize, other: usize) -> bool {
        let first = self.rank[stop];
        let neighbour = self.rank[other];
        for last in first..(first + 3).min(self.order.len() + 1) {
            let saved = self.leg(first - 1, first) + self.leg(last, last + 1) - self.leg(first - 1, last + 1);
            for (after, head, tail) in [(neighbour, first, last), (neighbour - 1, last, first)] {
                if (first - 1..=last).contains(&after) || after.abs_diff(first) > LONGEST_REWRITE {
                    continue;
                }
                if saved > self.leg(after, head) + self.leg(tail, after + 1) - self.leg(after, after + 1) + NOISE {
                    if head != first {
                        self.order[first - 1..last].reverse();
                    }
                    let span = (first - 1).min(after)..last.max(after);
                    let count = last + 1 - first;
                    match after > last {
                        true => self.order[span.clone()].rotate_left(count),
                        false => self.order[span.clone()].rotate_right(count),
                    }
                    self.rerank(span.start, span.end - 1);
                    return true;
                }
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shuffled_grid_is_toured_near_its_best_length() {
        let mut grid: Vec<Point> = (0..400).map(|i| Point::new(f64::from(i % 20), f64::from(i / 20))).collect();
        fastrand::Rng::with_seed(3).shuffle(&mut grid);
        let mut order = short_route(Point::ORIGIN, &grid);
        let length: f64 = order.windows(2).map(|pair| grid[pair[0]].distance(grid[pair[1]])).sum();
        assert!(length < 399.0 * 1.08, "{length}");
        order.sort_unstable();
        assert_eq!(order, (0..400).collect::<Vec<_>>());
    }
}
