//! Geometry on one surface of a turned part: its outside or its bore.

use crate::geometry::{Point, RELATIVE_NOISE, RESOLUTION, SAME_POINT, Segment};

/// Two positions on a section count as the same if they are this close, since no program could tell them apart.
pub const SECTION_TOLERANCE: f64 = RESOLUTION;
/// This many bisections find a position on a segment to well under a micron.
const BISECTIONS: u32 = 40;
/// How far the chords of a [`SurfaceOutline`] may deviate from its arcs.
const CHORD_ERROR: f64 = 0.002;

/// The side of the part that an operation works on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LatheSide {
    Outside,
    Inside,
}

impl LatheSide {
    /// Returns the direction of the radius that leads away from the part: 1 outside, and -1 in a bore.
    ///
    /// A radius times this sign is called a *height*. On both sides, the stock to remove is higher than the part.
    pub fn outward(self) -> f64 {
        match self {
            LatheSide::Outside => 1.0,
            LatheSide::Inside => -1.0,
        }
    }
}

/// A range of Z. `front` is the end nearer to the part's face, so it is the greater value.
#[derive(Debug, Clone, Copy)]
pub struct ZRange {
    pub front: f64,
    pub back: f64,
}

impl ZRange {
    pub fn length(self) -> f64 {
        self.front - self.back
    }
}

/// The lowest and the highest height of a surface within some range of Z.
#[derive(Debug, Clone, Copy)]
pub struct HeightRange {
    pub min: f64,
    pub max: f64,
}

/// A surface as a polyline that runs towards the chuck. The `y` of each point is its height (see
/// [`LatheSide::outward`]).
pub struct SurfaceOutline {
    pub points: Vec<Point>,
}

impl SurfaceOutline {
    pub fn new(surface: &[Segment], side: LatheSide) -> SurfaceOutline {
        let mut points = Vec::new();
        if let Some(first) = surface.first() {
            points.push(first.start);
        }
        points.extend(surface.iter().flat_map(|segment| segment.flattened(CHORD_ERROR)));
        for point in &mut points {
            point.y *= side.outward();
        }
        SurfaceOutline { points }
    }

    /// Returns the range of heights between two values of Z, or `None` if the surface does not extend there.
    pub fn heights_between(&self, min_z: f64, max_z: f64) -> Option<HeightRange> {
        let first = self.points.partition_point(|point| point.x > max_z).saturating_sub(1);
        let mut range: Option<HeightRange> = None;
        for edge in self.points[first..].windows(2).take_while(|edge| edge[0].x >= min_z) {
            if edge[1].x > max_z {
                continue;
            }
            let length = edge[0].x - edge[1].x;
            let heights = if length > 0.0 {
                [max_z, min_z].map(|z| edge[0].lerp(edge[1], ((edge[0].x - z) / length).clamp(0.0, 1.0)).y)
            } else {
                [edge[0].y, edge[1].y]
            };
            for height in heights {
                let HeightRange { min, max } = range.unwrap_or(HeightRange { min: height, max: height });
                range = Some(HeightRange { min: min.min(height), max: max.max(height) });
            }
        }
        range
    }

    /// Returns the greatest height between two values of Z, or `None` if the surface does not extend there.
    pub fn max_height_between(&self, min_z: f64, max_z: f64) -> Option<f64> {
        self.heights_between(min_z, max_z).map(|range| range.max)
    }
}

/// Splits a segment at the given points of its line or circle. Points beyond its ends are ignored.
pub fn split_at_points(segment: Segment, points: impl Iterator<Item = Point>) -> Vec<Segment> {
    let mut parameters = vec![0.0, 1.0];
    for point in points {
        let t = segment.parameter_of(point);
        if t > RELATIVE_NOISE && t < 1.0 - RELATIVE_NOISE {
            parameters.push(t);
        }
    }
    parameters.sort_by(f64::total_cmp);
    parameters.windows(2).map(|pair| segment.subsegment(pair[0], pair[1])).collect()
}

/// Returns the two points of an arc's circle that lie furthest along and against a unit vector. A line has none.
pub fn extreme_points(segment: &Segment, direction: Point) -> Vec<Point> {
    match (segment.arc, segment.radius()) {
        (Some(arc), Some(radius)) => vec![arc.center + direction * radius, arc.center + direction * -radius],
        _ => Vec::new(),
    }
}

/// Returns the parameter from 0 to 1 at which `measure`, which must increase along the segment, reaches `value`.
pub fn parameter_where(segment: &Segment, value: f64, measure: impl Fn(Point) -> f64) -> f64 {
    if value <= measure(segment.start) + RELATIVE_NOISE {
        return 0.0;
    }
    if value >= measure(segment.end) - RELATIVE_NOISE {
        return 1.0;
    }
    let mut low = 0.0;
    let mut high = 1.0;
    for _ in 0..BISECTIONS {
        let middle = (low + high) / 2.0;
        if measure(segment.point_at(middle)) < value {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}

/// Returns the parameter from 0 to 1 at which a segment that runs towards the chuck reaches `z`.
pub fn parameter_at_z(segment: &Segment, z: f64) -> f64 {
    parameter_where(segment, -z, |point| -point.x)
}

/// The result of following a surface with a tool that can descend only at a limited slope.
#[derive(Default)]
pub struct ReachableSurface {
    /// The path that the tool follows.
    pub segments: Vec<Segment>,
    /// The ranges in which that path leaves stock on the surface, from the face towards the chuck.
    pub uncut: Vec<ZRange>,
}

impl ReachableSurface {
    /// Follows `surface` with a tool that descends by at most `max_slope` for each millimetre towards the chuck.
    pub fn new(surface: &[Segment], max_slope: f64, side: LatheSide) -> ReachableSurface {
        let mut reachable = ReachableSurface::default();
        // `crest` is the last point that the tool has reached. The tool can reach a later point only if that lies no
        // lower than the crest in the direction `up`, which is perpendicular to the steepest descent.
        let up = Point::new(-max_slope, side.outward());
        let Some(mut crest) = surface.first().map(|first| first.start) else { return reachable };
        for segment in surface {
            for mut piece in split_at_points(*segment, extreme_points(segment, up.unit()).into_iter()) {
                let starts_at_crest = crest.distance(piece.start) < SAME_POINT;
                let rise = up.dot(piece.end - crest);
                if rise < -SECTION_TOLERANCE || (!starts_at_crest && rise <= 0.0) {
                    continue;
                }
                if !starts_at_crest {
                    piece = piece.subsegment(parameter_where(&piece, up.dot(crest), |point| up.dot(point)), 1.0);
                    reachable.segments.push(Segment::line(crest, piece.start));
                    reachable.uncut.push(ZRange { front: crest.x, back: piece.start.x });
                }
                if piece.length() > SAME_POINT {
                    reachable.segments.push(piece);
                }
                crest = piece.end;
            }
        }
        if let Some(last) = surface.last()
            && crest.x - last.end.x > SECTION_TOLERANCE
        {
            let length = crest.x - last.end.x;
            let descent = Point::new(length, side.outward() * max_slope * length);
            reachable.segments.push(Segment::line(crest, crest - descent));
            reachable.uncut.push(ZRange { front: crest.x, back: last.end.x });
        }
        reachable
    }
}
