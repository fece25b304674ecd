//! Which contour lies inside which.

use std::cell::OnceCell;

use geo::indexed::IntervalTreeMultiPolygon;
use geo::{Contains, LineString, MultiPolygon, Polygon};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::contour::Contour;
use super::point::{Bounds, Point};

/// Areas that differ by a smaller share are equal, so that neither of two copies holds the other.
const SAME_AREA: f64 = 1e-6;
/// How far the polygon that stands for a contour may stray from it. Walls are further apart than that.
const CHORD_ERROR: f64 = 0.01;
/// Above this many corners, an index answers faster than a walk round the polygon.
const INDEXED_FROM: usize = 200;

enum Prepared {
    Plain(Polygon),
    Indexed(IntervalTreeMultiPolygon<f64>),
}

/// The inside of a closed contour, prepared when it is first asked about.
pub struct Area<'a> {
    contour: &'a Contour,
    prepared: OnceCell<Prepared>,
}

impl<'a> Area<'a> {
    pub fn new(contour: &'a Contour) -> Area<'a> {
        Area { contour, prepared: OnceCell::new() }
    }

    pub fn contains(&self, point: Point) -> bool {
        let prepare = || {
            let ring: LineString = self.contour.flattened(CHORD_ERROR).map(geo::Coord::from).collect();
            match ring.0.len() {
                0..INDEXED_FROM => Prepared::Plain(Polygon::new(ring, Vec::new())),
                _ => Prepared::Indexed(IntervalTreeMultiPolygon::new(&MultiPolygon(vec![Polygon::new(
                    ring,
                    Vec::new(),
                )]))),
            }
        };
        match self.prepared.get_or_init(prepare) {
            Prepared::Plain(polygon) => polygon.contains(&geo::Coord::from(point)),
            Prepared::Indexed(polygon) => polygon.contains(&geo::Coord::from(point)),
        }
    }
}

/// Closed contours, indexed to tell which of them lie around a thing.
pub struct Nesting<'a> {
    areas: Vec<Area<'a>>,
    sizes: Vec<f64>,
    boxes: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
}

impl<'a> Nesting<'a> {
    /// Open contours may be among `contours`; they hold nothing.
    pub fn new(contours: impl Iterator<Item = &'a Contour>) -> Nesting<'a> {
        let areas: Vec<Area> = contours.map(Area::new).collect();
        let closed = areas.iter().enumerate().filter(|(_, area)| area.contour.is_closed());
        let boxed = |(index, area): (usize, &Area)| {
            GeomWithData::new(Rectangle::from_aabb(area.contour.bounds().grown(CHORD_ERROR).envelope()), index)
        };
        let boxes = RTree::bulk_load(closed.map(boxed).collect());
        Nesting { sizes: areas.iter().map(|area| area.contour.area().abs()).collect(), areas, boxes }
    }

    /// The smallest contour around `contour`.
    pub fn around(&self, contour: &Contour) -> Option<usize> {
        let size = if contour.is_closed() { contour.area().abs() } else { 0.0 };
        // Contours may touch, so three points vote.
        let count = contour.segments.len();
        let points = [(0, 0.21), (count / 3, 0.53), (2 * count / 3, 0.87)]
            .map(|(i, t)| contour.segments.get(i).map(|s| s.point_at(t)));
        self.smallest(contour.bounds(), size, |area| {
            points.iter().flatten().filter(|&&point| area.contains(point)).nth(1).is_some()
        })
    }

    /// The smallest contour around a point.
    pub fn around_point(&self, point: Point) -> Option<usize> {
        self.smallest(Bounds::of([point]), 0.0, |area| area.contains(point))
    }

    fn smallest(&self, bounds: Bounds, size: f64, holds: impl Fn(&Area) -> bool) -> Option<usize> {
        use rstar::{Envelope, RTreeObject};
        let boxes = self.boxes.locate_all_at_point(bounds.center().array());
        let larger = boxes.filter(|entry| {
            self.sizes[entry.data] > size * (1.0 + SAME_AREA) && entry.envelope().contains_envelope(&bounds.envelope())
        });
        let mut candidates: Vec<usize> = larger.map(|entry| entry.data).collect();
        loop {
            let order = |a: &usize, b: &usize| {
                self.sizes[candidates[*a]]
                    .total_cmp(&self.sizes[candidates[*b]])
                    .then(candidates[*a].cmp(&candidates[*b]))
            };
            let candidate = candidates.swap_remove((0..candidates.len()).min_by(order)?);
            if holds(&self.areas[candidate]) {
                return Some(candidate);
            }
        }
    }

    /// For each of its own contours, the smallest one around it.
    pub fn parents(&self) -> Vec<Option<usize>> {
        self.areas.iter().map(|area| self.around(area.contour)).collect()
    }

    /// For each of its own contours, how many lie around it.
    pub fn depths(&self, parents: &[Option<usize>]) -> Vec<usize> {
        let mut largest_first: Vec<usize> = (0..parents.len()).collect();
        let size = |index: usize| if self.areas[index].contour.is_closed() { self.sizes[index] } else { -1.0 };
        largest_first.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
        let mut depths = vec![0; parents.len()];
        for index in largest_first {
            depths[index] = parents[index].map_or(0, |parent| depths[parent] + 1);
        }
        depths
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_in_a_hole_is_two_deep_and_one_in_a_notch_is_outside() {
        let ell = Contour::polygon(&[(0., 0.), (100., 0.), (100., 40.), (40., 40.), (40., 100.), (0., 100.)]);
        let all = [
            Contour::circle(20.0, 20.0, 5.0),
            Contour::circle(70.0, 70.0, 5.0),
            ell,
            Contour::circle(20.0, 20.0, 15.0),
        ];
        let nesting = Nesting::new(all.iter());
        assert_eq!(nesting.parents(), [Some(3), None, None, Some(2)]);
        assert_eq!(nesting.depths(&nesting.parents()), [2, 0, 0, 1]);
    }
}
