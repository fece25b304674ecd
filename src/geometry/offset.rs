//! Offsets that keep arcs, by `cavalier_contours`.

use std::f64::consts::PI;
use std::panic::{AssertUnwindSafe, catch_unwind};

use cavalier_contours::polyline::{PlineOffsetOptions, PlineSource, PlineSourceMut, Polyline};
use cavalier_contours::shape_algorithms::{Shape, ShapeOffsetOptions};

use super::{Contour, Point, Segment};

/// The crate takes shorter segments for repeated points, which it does not accept.
const SHORTEST: f64 = 1e-4;

/// The crate works best near the origin, so coordinates are taken from `pivot`.
fn polyline(contour: &Contour, pivot: Point) -> Polyline {
    let mut line = Polyline::new_closed();
    for segment in contour.segments.iter().filter(|segment| segment.length() > SHORTEST) {
        let halves =
            if segment.bend.is_some_and(|bend| bend.sweep.abs() > PI) { &[0.0, 0.5, 1.0][..] } else { &[0.0, 1.0] };
        for part in halves.windows(2).map(|span| segment.part(span[0], span[1])) {
            line.add(part.start.x - pivot.x, part.start.y - pivot.y, part.bulge());
        }
    }
    line
}

fn contour(line: &Polyline, pivot: Point) -> Contour {
    let at = |vertex: cavalier_contours::polyline::PlineVertex| Point::new(vertex.x, vertex.y) + pivot;
    let segments = line.iter_segments().map(|(a, b)| Segment::bulged(at(a), at(b), a.bulge));
    segments.filter(|segment| segment.start != segment.end).collect::<Contour>().simplified()
}

/// The loops at `distance` to the left of a closed contour. `None` when the offset breaks down.
pub fn offset_contour(closed: &Contour, distance: f64) -> Option<Vec<Contour>> {
    if let [circle] = closed.segments[..] {
        let ring = circle.parallel(distance).filter(|ring| ring.length() > SHORTEST);
        return Some(ring.map(|ring| Contour { segments: vec![ring] }).into_iter().collect());
    }
    let pivot = closed.start();
    let options = PlineOffsetOptions { handle_self_intersects: false, ..PlineOffsetOptions::new() };
    let loops =
        catch_unwind(AssertUnwindSafe(|| polyline(closed, pivot).parallel_offset_opt(distance, &options))).ok()?;
    loops.iter().map(|line| line.is_closed().then(|| contour(line, pivot))).collect()
}

/// Shrinks a region whose outlines run counter-clockwise and whose islands run clockwise.
pub fn offset_region(edges: &[Contour], distance: f64) -> Option<Vec<Contour>> {
    if let [outline] = edges {
        return offset_contour(outline, distance);
    }
    let pivot = edges.first()?.start();
    let shrink = || {
        Shape::from_plines(edges.iter().map(|edge| polyline(edge, pivot)))
            .parallel_offset(distance, &ShapeOffsetOptions::new())
    };
    let shape = catch_unwind(AssertUnwindSafe(shrink)).ok()?;
    Some(shape.ccw_plines.iter().chain(&shape.cw_plines).map(|edge| contour(&edge.polyline, pivot)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_square_grows_round_corners_and_shrinks_to_nothing() {
        let square = Contour::polygon(&[(0., 0.), (10., 0.), (10., 10.), (0., 10.)]);
        let grown = offset_contour(&square, -2.0).unwrap();
        assert!((grown[0].area() - (100.0 + 80.0 + 4.0 * PI)).abs() < 1e-6);
        assert!((offset_contour(&square, 2.0).unwrap()[0].area() - 36.0).abs() < 1e-6);
        assert!(offset_contour(&square, 5.5).unwrap().is_empty());
    }
}
