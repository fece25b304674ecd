//! Finds which contours lie inside which.

use std::cell::OnceCell;
use std::rc::Rc;

use geo::indexed::IntervalTreeMultiPolygon;
use geo::{Contains, LineString, MultiPolygon, Polygon};
use rstar::RTree;

use super::bounds::{Bounds, IndexedBox};
use super::contour::Contour;
use super::point::Point;

/// Areas that differ by less than this fraction are equal, so that a contour does not enclose its own copy.
const AREA_TOLERANCE: f64 = 1e-6;
/// How far the polygon that approximates a contour may deviate from it, in millimetres. The walls of parts are further
/// apart than this.
const CHORD_ERROR: f64 = 0.01;
/// From this number of vertices, an index tests a point faster than a walk around the polygon does.
const MIN_VERTICES_FOR_INDEX: usize = 200;

/// A polygon that approximates a contour, ready for point-in-polygon tests.
enum PreparedPolygon {
    Plain(Polygon),
    Indexed(IntervalTreeMultiPolygon<f64>),
}

impl PreparedPolygon {
    fn new(contour: &Contour) -> PreparedPolygon {
        let ring: LineString = contour.flattened(CHORD_ERROR).map(geo::Coord::from).collect();
        let vertex_count = ring.0.len();
        let polygon = Polygon::new(ring, Vec::new());
        if vertex_count < MIN_VERTICES_FOR_INDEX {
            PreparedPolygon::Plain(polygon)
        } else {
            PreparedPolygon::Indexed(IntervalTreeMultiPolygon::new(&MultiPolygon(vec![polygon])))
        }
    }
}

/// One contour of a [`Nesting`].
struct NestedContour {
    contour: Rc<Contour>,
    bounds: Bounds,
    /// The enclosed area, which is 0 for an open contour.
    area: f64,
    /// The polygon is made when the first point is tested.
    polygon: OnceCell<PreparedPolygon>,
}

impl NestedContour {
    /// Returns whether a point is inside this contour, which must be closed.
    fn contains(&self, point: Point) -> bool {
        if let [circle] = self.contour.segments[..]
            && let Some(arc) = circle.arc
        {
            return point.distance(arc.center) < circle.start.distance(arc.center);
        }
        match self.polygon.get_or_init(|| PreparedPolygon::new(&self.contour)) {
            PreparedPolygon::Plain(polygon) => polygon.contains(&geo::Coord::from(point)),
            PreparedPolygon::Indexed(polygon) => polygon.contains(&geo::Coord::from(point)),
        }
    }
}

/// A list of contours, indexed to find the closed ones that enclose a point or another contour.
///
/// A contour is referred to by its position in the list. Open contours may be listed, but they enclose nothing.
pub struct Nesting {
    contours: Vec<NestedContour>,
    /// The bounding boxes of the closed contours.
    tree: RTree<IndexedBox>,
}

impl Nesting {
    pub fn new(contours: impl Iterator<Item = Rc<Contour>>) -> Nesting {
        let mut nested = Vec::with_capacity(contours.size_hint().0);
        let mut boxes = Vec::new();
        for (index, contour) in contours.enumerate() {
            let area = if contour.is_closed() { contour.signed_area().abs() } else { 0.0 };
            let bounds = contour.bounds();
            if area > 0.0 {
                boxes.push(bounds.grown(CHORD_ERROR).indexed(index));
            }
            nested.push(NestedContour { contour, bounds, area, polygon: OnceCell::new() });
        }
        Nesting { contours: nested, tree: RTree::bulk_load(boxes) }
    }

    pub fn contour(&self, index: usize) -> &Contour {
        &self.contours[index].contour
    }

    pub fn bounds(&self, index: usize) -> Bounds {
        self.contours[index].bounds
    }

    /// Returns the area that a contour encloses, which is 0 if it is open.
    pub fn area(&self, index: usize) -> f64 {
        self.contours[index].area
    }

    /// Returns whether the area of `outer` is larger than that of `inner` by more than rounding.
    pub fn is_larger(&self, outer: usize, inner: usize) -> bool {
        self.area(outer) > self.area(inner) * (1.0 + AREA_TOLERANCE)
    }

    pub fn contains_point(&self, index: usize, point: Point) -> bool {
        let contour = &self.contours[index];
        contour.area > 0.0 && contour.bounds.contains(Bounds::from_points([point])) && contour.contains(point)
    }

    /// Returns whether `outer` could enclose `inner`, going only by their areas and bounds.
    fn could_enclose(&self, outer: usize, inner: usize) -> bool {
        self.is_larger(outer, inner) && self.bounds(outer).grown(CHORD_ERROR).contains(self.bounds(inner))
    }

    /// Returns whether `outer` encloses `inner`.
    ///
    /// The contours may touch, so three points of `inner` are tested, and two of them must be inside.
    pub fn encloses(&self, outer: usize, inner: usize) -> bool {
        if !self.could_enclose(outer, inner) {
            return false;
        }
        let segments = &self.contour(inner).segments;
        // The parameters avoid the ends and the middles of segments, where contours are most likely to touch.
        let test_points = [(0, 0.21), (segments.len() / 3, 0.53), (2 * segments.len() / 3, 0.87)];
        let mut points_inside = 0;
        for (index, t) in test_points {
            if segments.get(index).is_some_and(|segment| self.contours[outer].contains(segment.point_at(t))) {
                points_inside += 1;
            }
            if points_inside == 2 {
                return true;
            }
        }
        false
    }

    /// Returns the closed contours whose bounding boxes overlap `bounds`.
    pub fn overlapping_bounds(&self, bounds: Bounds) -> impl Iterator<Item = usize> {
        self.tree.locate_in_envelope_intersecting(bounds.envelope()).map(|entry| entry.data)
    }

    /// Returns the smallest contour that encloses the contour `inner`, among those that `is_candidate` accepts.
    pub fn smallest_enclosing(&self, inner: usize, is_candidate: impl Fn(usize) -> bool) -> Option<usize> {
        let nearby = self.with_bounds_around(self.bounds(inner).center());
        let candidates = nearby.filter(|&outer| self.could_enclose(outer, inner) && is_candidate(outer));
        self.smallest_matching(candidates.collect(), |outer| self.encloses(outer, inner))
    }

    /// Returns the smallest contour that encloses a point, among those that `is_candidate` accepts.
    pub fn smallest_enclosing_point(&self, point: Point, is_candidate: impl Fn(usize) -> bool) -> Option<usize> {
        let candidates = self.with_bounds_around(point).filter(|&outer| is_candidate(outer));
        self.smallest_matching(candidates.collect(), |outer| self.contours[outer].contains(point))
    }

    /// Returns the closed contours whose bounding boxes contain a point.
    fn with_bounds_around(&self, point: Point) -> impl Iterator<Item = usize> {
        self.tree.locate_all_at_point(point.to_array()).map(|entry| entry.data)
    }

    /// Tests the candidates from the smallest up, and returns the first that passes. Equal areas go by index.
    ///
    /// The candidates are not sorted in advance, because the smallest one usually passes.
    fn smallest_matching(&self, mut candidates: Vec<usize>, test: impl Fn(usize) -> bool) -> Option<usize> {
        // The bits of positive floats sort in the same order as their values.
        let sort_key = |contour: usize| (self.area(contour).to_bits(), contour);
        while let Some(position) = (0..candidates.len()).min_by_key(|&position| sort_key(candidates[position])) {
            let candidate = candidates.swap_remove(position);
            if test(candidate) {
                return Some(candidate);
            }
        }
        None
    }

    /// Returns the indices of all contours by decreasing area, so that each comes after any that enclose it.
    pub fn largest_first(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.contours.len()).collect();
        order.sort_by(|&a, &b| self.area(b).total_cmp(&self.area(a)));
        order
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PART_IN_HOLE: usize = 0;
    const PART_IN_NOTCH: usize = 1;
    const L_SHAPE: usize = 2;
    const HOLE: usize = 3;

    #[test]
    fn a_part_in_a_hole_is_enclosed_and_a_part_in_a_notch_is_not() {
        let contours = [
            Contour::circle(20.0, 20.0, 5.0),
            Contour::circle(70.0, 70.0, 5.0),
            Contour::polygon(&[(0., 0.), (100., 0.), (100., 40.), (40., 40.), (40., 100.), (0., 100.)]),
            Contour::circle(20.0, 20.0, 15.0),
        ];
        let nesting = Nesting::new(contours.into_iter().map(Rc::new));
        assert_eq!(nesting.smallest_enclosing(PART_IN_HOLE, |_| true), Some(HOLE));
        assert_eq!(nesting.smallest_enclosing(PART_IN_NOTCH, |_| true), None);
        assert_eq!(nesting.smallest_enclosing(L_SHAPE, |_| true), None);
        assert_eq!(nesting.smallest_enclosing(HOLE, |_| true), Some(L_SHAPE));
        assert_eq!(nesting.smallest_enclosing(PART_IN_HOLE, |outer| outer != HOLE), Some(L_SHAPE));
    }
}
