//! Joins overlapping regions into one.

use geo::orient::{Direction, Orient};
use geo::{LineString, Polygon, unary_union};

use super::contour::Contour;
use super::fit::refit_arcs;
use super::point::Point;
use super::segment::Segment;

/// How far a chord may stray from its arc. Arcs are fitted back within twice that.
const CHORD_ERROR: f64 = 0.001;

/// The outlines of what closed contours cover together, and those of the holes in that.
pub fn union(contours: &[&Contour]) -> Vec<Contour> {
    let pivot = contours.first().map_or(Point::ORIGIN, |first| first.start());
    let polygon = |contour: &&Contour| {
        let ring = contour.flattened(CHORD_ERROR).map(|point| geo::Coord::from(point - pivot)).collect();
        Polygon::new(ring, Vec::new()).orient(Direction::Default)
    };
    // The union is worked out on a fine grid, which leaves each corner a little off.
    let at = |corner: geo::Coord| Point::new(corner.x, corner.y) + pivot;
    let fitted = |ring: &LineString| {
        let chords: Contour = ring.lines().map(|line| Segment::line(at(line.start), at(line.end))).collect();
        refit_arcs(&chords, 2.0 * CHORD_ERROR).simplified()
    };
    let joined = unary_union(&contours.iter().map(polygon).collect::<Vec<_>>());
    let rings = joined.iter().flat_map(|part| std::iter::once(part.exterior()).chain(part.interiors()));
    rings.map(fitted).filter(|ring| ring.signed_area().abs() > CHORD_ERROR * ring.length()).collect()
}
