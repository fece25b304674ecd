//! Which contour lies inside which.

use std::cell::OnceCell;
use std::rc::Rc;

use geo::indexed::IntervalTreeMultiPolygon;
use geo::{Contains, LineString, MultiPolygon, Polygon};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::contour::Contour;
use super::point::{Bounds, Point};
use super::segment::Segment;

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
struct Area {
    contour: Rc<Contour>,
    bounds: Bounds,
    /// 0 for an open contour.
    size: f64,
    prepared: OnceCell<Prepared>,
}

impl Area {
    fn contains(&self, point: Point) -> bool {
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
        if let [circle @ Segment { arc: Some(bend), .. }] = self.contour.segments[..] {
            return point.distance(bend.center) < circle.start.distance(bend.center);
        }
        match self.prepared.get_or_init(prepare) {
            Prepared::Plain(polygon) => polygon.contains(&geo::Coord::from(point)),
            Prepared::Indexed(polygon) => polygon.contains(&geo::Coord::from(point)),
        }
    }
}

/// Contours by their number, indexed to tell which of the closed ones lie around a thing.
pub struct Nesting {
    areas: Vec<Area>,
    boxes: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
}

impl Nesting {
    /// Open contours may be among `contours`; they hold nothing.
    pub fn new(contours: impl Iterator<Item = Rc<Contour>>) -> Nesting {
        let area = |contour: Rc<Contour>| {
            let size = if contour.is_closed() { contour.signed_area().abs() } else { 0.0 };
            Area { bounds: contour.bounds(), size, contour, prepared: OnceCell::new() }
        };
        let areas: Vec<Area> = contours.map(area).collect();
        let closed = areas.iter().enumerate().filter(|(_, area)| area.size > 0.0);
        let boxed = |(index, area): (usize, &Area)| {
            GeomWithData::new(Rectangle::from_aabb(area.bounds.grown(CHORD_ERROR).envelope()), index)
        };
        Nesting { boxes: RTree::bulk_load(closed.map(boxed).collect()), areas }
    }

    pub fn contour(&self, index: usize) -> &Contour {
        &self.areas[index].contour
    }

    pub fn bounds(&self, index: usize) -> Bounds {
        self.areas[index].bounds
    }

    /// The area of a contour, which is 0 if it is open.
    pub fn area(&self, index: usize) -> f64 {
        self.areas[index].size
    }

    pub fn is_larger(&self, outer: usize, inner: usize) -> bool {
        self.area(outer) > self.area(inner) * (1.0 + SAME_AREA)
    }

    pub fn contains_point(&self, index: usize, point: Point) -> bool {
        let area = &self.areas[index];
        area.size > 0.0 && area.bounds.contains(Bounds::from_points([point])) && area.contains(point)
    }

    fn may_hold(&self, outer: usize, inner: usize) -> bool {
        self.is_larger(outer, inner) && self.bounds(outer).grown(CHORD_ERROR).contains(self.bounds(inner))
    }

    /// Whether one contour lies around another. They may touch, so three points vote.
    pub fn encloses(&self, outer: usize, inner: usize) -> bool {
        let segments = &self.contour(inner).segments;
        let points = [(0, 0.21), (segments.len() / 3, 0.53), (2 * segments.len() / 3, 0.87)];
        let points = points.into_iter().filter_map(|(index, t)| Some(segments.get(index)?.point_at(t)));
        self.may_hold(outer, inner) && points.filter(|&point| self.areas[outer].contains(point)).nth(1).is_some()
    }

    /// The closed contours whose boxes meet these bounds.
    pub fn overlapping_bounds(&self, bounds: Bounds) -> impl Iterator<Item = usize> {
        self.boxes.locate_in_envelope_intersecting(bounds.envelope()).map(|entry| entry.data)
    }

    /// The smallest of the wanted contours around one.
    pub fn smallest_enclosing(&self, inner: usize, wanted: impl Fn(usize) -> bool) -> Option<usize> {
        let at = self.bounds(inner).center();
        self.smallest(at, |outer| self.may_hold(outer, inner) && wanted(outer), |outer| self.encloses(outer, inner))
    }

    /// The smallest of the wanted contours around a point.
    pub fn smallest_enclosing_point(&self, point: Point, wanted: impl Fn(usize) -> bool) -> Option<usize> {
        self.smallest(point, wanted, |outer| self.areas[outer].contains(point))
    }

    fn smallest(&self, at: Point, wanted: impl Fn(usize) -> bool, holds: impl Fn(usize) -> bool) -> Option<usize> {
        let boxes = self.boxes.locate_all_at_point(at.to_array());
        let mut candidates: Vec<usize> = boxes.map(|entry| entry.data).filter(|&index| wanted(index)).collect();
        loop {
            let key = |rank: &usize| (self.area(candidates[*rank]).to_bits(), candidates[*rank]);
            let candidate = candidates.swap_remove((0..candidates.len()).min_by_key(key)?);
            if holds(candidate) {
                return Some(candidate);
            }
        }
    }

    /// Every contour, each after those that could lie around it.
    pub fn largest_first(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.areas.len()).collect();
        order.sort_by(|&a, &b| self.area(b).total_cmp(&self.area(a)));
        order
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
        let nesting = Nesting::new(all.into_iter().map(Rc::new));
        assert_eq!(
            [0, 1, 2, 3].map(|inner| nesting.smallest_enclosing(inner, |_| true)),
            [Some(3), None, None, Some(2)]
        );
        assert_eq!(nesting.smallest_enclosing(0, |outer| outer != 3), Some(2));
    }
}
