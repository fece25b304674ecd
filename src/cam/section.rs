//! The surface to turn, from a drawn section.

use crate::geometry::{Contour, Point, RELATIVE_NOISE, RESOLUTION, Segment};

/// A point this near to the axis or to a face lies on it, since no program could tell them apart.
pub const ON_AXIS: f64 = RESOLUTION;

fn is_face(segment: &Segment) -> bool {
    segment.bend.is_none() && (segment.start.x - segment.end.x).abs() < ON_AXIS
}

/// The part of a contour above the axis. A section that is drawn below it is taken as its mirror image.
pub fn upper_half(contour: &Contour) -> Contour {
    let mirrored = contour.bounds().max.y < ON_AXIS;
    let axis = Segment::line(Point::ORIGIN, Point::new(1.0, 0.0));
    let mut kept = Vec::new();
    for segment in contour
        .segments
        .iter()
        .map(|segment| segment.mapped(|point| if mirrored { Point::new(point.x, -point.y) } else { point }, mirrored))
    {
        let mut cuts: Vec<f64> = axis
            .carrier_crossings(&segment)
            .map(|point| segment.parameter_of(point))
            .filter(|t| *t > RELATIVE_NOISE && *t < 1.0 - RELATIVE_NOISE)
            .chain([0.0, 1.0])
            .collect();
        cuts.sort_by(f64::total_cmp);
        kept.extend(
            cuts.windows(2).map(|span| segment.part(span[0], span[1])).filter(|part| part.point_at(0.5).y > ON_AXIS),
        );
    }
    let after_gap =
        kept.windows(2).position(|pair| pair[0].end.distance(pair[1].start) > ON_AXIS).map_or(0, |index| index + 1);
    kept.rotate_left(after_gap);
    Contour { segments: kept }
}

/// The outer or the inner surface, from the free end towards the chuck, without the two end faces.
pub fn surface(contour: &Contour, inside: bool) -> Vec<Segment> {
    let mut half = upper_half(contour);
    if half.is_closed() {
        half = half.turning(!inside);
        let Some(first) =
            (0..half.segments.len()).max_by(|&a, &b| half.segments[a].start.x.total_cmp(&half.segments[b].start.x))
        else {
            return Vec::new();
        };
        half.segments.rotate_left(first);
        let last = (0..half.segments.len()).min_by(|&a, &b| half.segments[a].end.x.total_cmp(&half.segments[b].end.x));
        half.segments.truncate(last.map_or(0, |last| last + 1));
    } else if half.start().x < half.end().x {
        half = half.reversed();
    }
    let first = half.segments.iter().position(|segment| !is_face(segment)).unwrap_or(0);
    let last = half.segments.iter().rposition(|segment| !is_face(segment)).map_or(0, |last| last + 1);
    half.segments.get(first..last).unwrap_or(&[]).to_vec()
}
