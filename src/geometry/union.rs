//! Merges overlapping closed contours into one region.

use geo::orient::{Direction, Orient};
use geo::{Polygon, unary_union};

use super::contour::Contour;
use super::fit::refit_arcs;
use super::point::Point;

/// How far a chord may deviate from its arc, in millimetres. Arcs are fitted to the result within twice this.
const CHORD_ERROR: f64 = 0.001;

/// Returns the boundaries of the area that the closed contours cover together: its outlines, and any holes in it.
///
/// `geo` calculates the union on a fine grid, so the corners of the result can be very slightly displaced.
pub fn union(contours: &[&Contour]) -> Vec<Contour> {
    // Coordinates relative to a nearby point are smaller, and so more precise.
    let local_origin = contours.first().map_or(Point::ORIGIN, |first| first.start());
    let mut polygons = Vec::new();
    for contour in contours {
        let ring = contour.to_line_string(CHORD_ERROR, local_origin);
        polygons.push(Polygon::new(ring, Vec::new()).orient(Direction::Default));
    }
    let mut boundaries = Vec::new();
    for polygon in &unary_union(&polygons) {
        for ring in std::iter::once(polygon.exterior()).chain(polygon.interiors()) {
            let boundary = refit_arcs(&Contour::from_line_string(ring, local_origin), 2.0 * CHORD_ERROR).simplified();
            // A sliver that is no wider than the chords' error is an artefact of those chords.
            if boundary.signed_area().abs() > CHORD_ERROR * boundary.length() {
                boundaries.push(boundary);
            }
        }
    }
    boundaries
}
