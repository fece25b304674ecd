//! Finds a short route through a set of points.
//!
//! A nearest-neighbour route is improved with the 2-opt and Or-opt heuristics. The result is deterministic.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::point::Point;
use super::tolerance::NOISE;

/// Improvements try to put each point next to one of this many nearest neighbours.
/// A route of no more points than this is not improved.
const NEIGHBOUR_COUNT: usize = 7;
const MAX_IMPROVEMENT_ROUNDS: usize = 12;
/// One improvement shifts at most this many points of the route, which keeps the total time linear.
const MAX_SHIFTED_POINTS: usize = 1000;
/// Or-opt moves runs of up to this many consecutive points.
const MAX_MOVED_RUN: usize = 3;

/// Returns the indices of `points` in the order of a short route that begins at `start` and does not return.
pub fn short_route(start: Point, points: &[Point]) -> Vec<usize> {
    if points.len() <= NEIGHBOUR_COUNT {
        return nearest_neighbour_route_by_sorting(start, points);
    }
    let entries = points.iter().enumerate().map(|(index, point)| GeomWithData::new(point.to_array(), index));
    let mut tree = RTree::bulk_load(entries.collect());
    let mut neighbours = Vec::with_capacity(points.len());
    for point in points {
        // The nearest entry is the point itself.
        let nearest = tree.nearest_neighbor_iter(point.to_array()).skip(1).take(NEIGHBOUR_COUNT);
        neighbours.push(nearest.map(|entry| entry.data).collect());
    }

    let mut order = Vec::with_capacity(points.len());
    let mut position = start.to_array();
    while let Some(nearest) = tree.pop_nearest_neighbor(position) {
        order.push(nearest.data);
        position = *nearest.geom();
    }

    let mut tour = Tour { start, points, order, slots: vec![0; points.len()] };
    tour.update_slots(0..points.len());
    tour.improve(&neighbours);
    tour.order
}

/// Goes to the nearest unvisited point each time. For a few points, this is faster than building an index.
fn nearest_neighbour_route_by_sorting(start: Point, points: &[Point]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..points.len()).collect();
    let mut position = start;
    for visited in 0..order.len() {
        order[visited..].sort_by(|&a, &b| points[a].distance(position).total_cmp(&points[b].distance(position)));
        position = points[order[visited]];
    }
    order
}

/// A route that is being improved.
///
/// A slot is a position in the route. Slot 0 is the fixed start, so slot `n` holds the point `order[n - 1]`.
struct Tour<'a> {
    start: Point,
    points: &'a [Point],
    /// The indices of the points, in the order in which they are visited.
    order: Vec<usize>,
    /// The slot of each point.
    slots: Vec<usize>,
}

/// A place to which Or-opt could move a run of points.
struct RunInsertion {
    /// The slot after which the run is inserted.
    after_slot: usize,
    is_reversed: bool,
}

impl Tour<'_> {
    /// Improves the route. `neighbours` lists the nearest other points for each point.
    fn improve(&mut self, neighbours: &[Vec<usize>]) {
        // After the first round, a point is tried again only if the route has changed near it.
        let mut needs_trying = vec![true; self.points.len()];
        for _ in 0..MAX_IMPROVEMENT_ROUNDS {
            for point in 0..self.points.len() {
                if !needs_trying[point] {
                    continue;
                }
                needs_trying[point] = false;
                for &neighbour in &neighbours[point] {
                    if self.try_two_opt(point, neighbour) || self.try_or_opt(point, neighbour) {
                        needs_trying[point] = true;
                        for &nearby in neighbours[point].iter().chain(&neighbours[neighbour]) {
                            needs_trying[nearby] = true;
                        }
                    }
                }
            }
        }
    }

    fn point_in_slot(&self, slot: usize) -> Option<Point> {
        if slot == 0 {
            return Some(self.start);
        }
        let index = *self.order.get(slot - 1)?;
        Some(self.points[index])
    }

    /// Returns the distance between the points in two slots. It is zero past the end, since the route does not return.
    fn distance(&self, a: usize, b: usize) -> f64 {
        match (self.point_in_slot(a), self.point_in_slot(b)) {
            (Some(a), Some(b)) => a.distance(b),
            _ => 0.0,
        }
    }

    /// Updates `slots` after a range of `order` has changed.
    fn update_slots(&mut self, changed: std::ops::Range<usize>) {
        for index in changed {
            self.slots[self.order[index]] = index + 1;
        }
    }

    /// Makes two points adjacent by reversing the part of the route between them, if that shortens the route.
    fn try_two_opt(&mut self, point: usize, neighbour: usize) -> bool {
        let earlier = self.slots[point].min(self.slots[neighbour]);
        let later = self.slots[point].max(self.slots[neighbour]);
        // The two legs that are replaced either both leave the points, or both arrive at them.
        for (a, b) in [(earlier, later), (earlier - 1, later - 1)] {
            let saving =
                self.distance(a, a + 1) + self.distance(b, b + 1) - self.distance(a, b) - self.distance(a + 1, b + 1);
            if b > a + 1 && b - a <= MAX_SHIFTED_POINTS && saving > NOISE {
                self.order[a..b].reverse();
                self.update_slots(a..b);
                return true;
            }
        }
        false
    }

    /// Moves a short run that begins with `point`, so that `point` is next to `neighbour`, if that shortens the route.
    fn try_or_opt(&mut self, point: usize, neighbour: usize) -> bool {
        let first = self.slots[point];
        let neighbour_slot = self.slots[neighbour];
        for last in first..(first + MAX_MOVED_RUN).min(self.order.len() + 1) {
            let saving =
                self.distance(first - 1, first) + self.distance(last, last + 1) - self.distance(first - 1, last + 1);
            let insertions = [
                RunInsertion { after_slot: neighbour_slot, is_reversed: false },
                RunInsertion { after_slot: neighbour_slot - 1, is_reversed: true },
            ];
            for insertion in insertions {
                let after = insertion.after_slot;
                if (first - 1..=last).contains(&after) || after.abs_diff(first) > MAX_SHIFTED_POINTS {
                    continue;
                }
                let head = if insertion.is_reversed { last } else { first };
                let tail = if insertion.is_reversed { first } else { last };
                let cost =
                    self.distance(after, head) + self.distance(tail, after + 1) - self.distance(after, after + 1);
                if saving > cost + NOISE {
                    self.move_run(first, last, insertion);
                    return true;
                }
            }
        }
        false
    }

    /// Moves the points in the slots from `first` to `last`.
    fn move_run(&mut self, first: usize, last: usize, insertion: RunInsertion) {
        if insertion.is_reversed {
            self.order[first - 1..last].reverse();
        }
        let run_length = last + 1 - first;
        let changed = (first - 1).min(insertion.after_slot)..last.max(insertion.after_slot);
        if insertion.after_slot > last {
            self.order[changed.clone()].rotate_left(run_length);
        } else {
            self.order[changed.clone()].rotate_right(run_length);
        }
        self.update_slots(changed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_route_through_a_shuffled_grid_visits_each_point_and_is_nearly_the_shortest() {
        let mut grid: Vec<Point> =
            (0..400).map(|index| Point::new(f64::from(index % 20), f64::from(index / 20))).collect();
        fastrand::Rng::with_seed(3).shuffle(&mut grid);
        let mut order = short_route(Point::ORIGIN, &grid);
        let length: f64 = order.windows(2).map(|pair| grid[pair[0]].distance(grid[pair[1]])).sum();
        let shortest_length = 399.0;
        assert!(length < shortest_length * 1.08, "{length}");
        order.sort_unstable();
        assert_eq!(order, (0..400).collect::<Vec<_>>());
    }
}
