//! Finds the surfaces to turn in a drawn section, which may include both halves, shoulder lines and a centre line.

use super::surface::{LatheSide, SECTION_TOLERANCE, ZRange, extreme_points, parameter_at_z, split_at_points};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::geometry::{Bounds, Contour, Point, SAME_POINT, Segment};

/// How far under a drawn surface a check point lies.
const CHECK_POINT_DEPTH: f64 = 0.04;
/// Check points are placed in about this many spans at most.
const MAX_CHECKED_SPANS: usize = 300;

/// The half of a section that lies above the axis. A section that is drawn only below the axis is mirrored.
pub struct Section {
    /// The segments that have a length in Z. Each runs towards the chuck, and they are sorted by their starts.
    pieces: Vec<Segment>,
    /// The segments that are perpendicular to the axis.
    faces: Vec<Segment>,
    pub bounds: Bounds,
}

/// A range of Z in which no piece starts or ends.
struct SectionSpan {
    range: ZRange,
    /// The index of the piece that is furthest from the axis.
    outer: usize,
    /// The index of the piece that is nearest to the axis.
    inner: usize,
}

impl SectionSpan {
    /// Returns whether only one outline is drawn here, so that the part has no bore.
    fn is_solid(&self) -> bool {
        self.inner == self.outer
    }

    fn piece_on(&self, side: LatheSide) -> usize {
        match side {
            LatheSide::Outside => self.outer,
            LatheSide::Inside => self.inner,
        }
    }
}

impl Section {
    pub fn new<'a>(contours: impl Iterator<Item = &'a Contour>) -> Section {
        let segments: Vec<Segment> = contours.flat_map(|contour| contour.segments.iter().copied()).collect();
        let is_below_axis = segments.iter().all(|segment| segment.bounds().max.y < SECTION_TOLERANCE);
        let along_axis = Point::new(1.0, 0.0);
        let axis = Segment::line(Point::ORIGIN, along_axis);
        let mut section = Section { pieces: Vec::new(), faces: Vec::new(), bounds: Bounds::EMPTY };
        for segment in segments {
            let mirror = |point: Point| if is_below_axis { Point::new(point.x, -point.y) } else { point };
            let segment = segment.mapped(mirror, is_below_axis);
            // After these splits, each piece lies on one side of the axis and runs in one direction of Z.
            let split_points = axis.extended_crossings(&segment).chain(extreme_points(&segment, along_axis));
            for piece in split_at_points(segment, split_points) {
                if piece.point_at(0.5).y > SECTION_TOLERANCE {
                    section.add_piece(piece);
                }
            }
        }
        section.pieces.sort_by(|a, b| b.start.x.total_cmp(&a.start.x));
        section
    }

    fn add_piece(&mut self, piece: Segment) {
        self.bounds = self.bounds.union(piece.bounds());
        let towards_chuck = piece.start.x - piece.end.x;
        if towards_chuck.abs() < SECTION_TOLERANCE {
            self.faces.push(piece);
        } else if towards_chuck > 0.0 {
            self.pieces.push(piece);
        } else {
            self.pieces.push(piece.reversed());
        }
    }

    fn radius_at(&self, piece: usize, z: f64) -> f64 {
        let piece = &self.pieces[piece];
        piece.point_at(parameter_at_z(piece, z)).y
    }

    /// Divides the section into spans, from the face towards the chuck.
    fn spans(&self) -> Vec<SectionSpan> {
        let mut boundaries: Vec<f64> = self.pieces.iter().flat_map(|piece| [piece.start.x, piece.end.x]).collect();
        boundaries.sort_by(|a, b| b.total_cmp(a));
        boundaries.dedup_by(|next, previous| *previous - *next < SECTION_TOLERANCE / 2.0);
        let mut pieces_in_span: Vec<usize> = Vec::new();
        let mut next_piece = 0;
        let mut spans = Vec::new();
        for ends in boundaries.windows(2) {
            let middle = (ends[0] + ends[1]) / 2.0;
            while self.pieces.get(next_piece).is_some_and(|piece| piece.start.x > middle) {
                pieces_in_span.push(next_piece);
                next_piece += 1;
            }
            pieces_in_span.retain(|&piece| self.pieces[piece].end.x < middle);
            let by_radius = |a: &usize, b: &usize| self.radius_at(*a, middle).total_cmp(&self.radius_at(*b, middle));
            if let Some(outer) = pieces_in_span.iter().copied().max_by(by_radius)
                && let Some(inner) = pieces_in_span.iter().copied().min_by(by_radius)
            {
                spans.push(SectionSpan { range: ZRange { front: ends[0], back: ends[1] }, outer, inner });
            }
        }
        spans
    }

    /// Returns whether a bore is drawn at the part's face.
    pub fn has_bore(&self) -> bool {
        self.spans().first().is_some_and(|span| !span.is_solid())
    }

    /// Returns the greatest radius of the bore, if there is one.
    pub fn max_bore_radius(&self) -> Option<f64> {
        if !self.has_bore() {
            return None;
        }
        let bore = self.surface(LatheSide::Inside).ok()?;
        bore.iter().map(|segment| segment.bounds().max.y).reduce(f64::max)
    }

    /// Returns points just under the outside and the bore, which must still be there when the part is finished.
    ///
    /// `stock_bore_radius` is the radius of the hole that the stock already has, or zero.
    pub fn check_points(&self, stock_bore_radius: f64) -> Vec<Point> {
        let spans = self.spans();
        let mut points = Vec::new();
        for span in spans.iter().step_by(spans.len() / MAX_CHECKED_SPANS + 1) {
            if span.range.length() <= 4.0 * CHECK_POINT_DEPTH {
                continue;
            }
            let ZRange { front, back } = span.range;
            for z in [front - 2.0 * CHECK_POINT_DEPTH, (front + back) / 2.0, back + 2.0 * CHECK_POINT_DEPTH] {
                self.add_check_points_at(z, span, stock_bore_radius, &mut points);
            }
        }
        points
    }

    fn add_check_points_at(&self, z: f64, span: &SectionSpan, stock_bore_radius: f64, points: &mut Vec<Point>) {
        // Taking the radius on both sides of `z` keeps a point at its depth under a steep wall too.
        let radii = |piece: usize| [z - CHECK_POINT_DEPTH, z + CHECK_POINT_DEPTH].map(|z| self.radius_at(piece, z));
        let outer = radii(span.outer).into_iter().fold(f64::INFINITY, f64::min) - CHECK_POINT_DEPTH;
        let mut inner = None;
        if !span.is_solid() {
            inner = Some(radii(span.inner).into_iter().fold(0.0, f64::max) + CHECK_POINT_DEPTH);
        }
        let is_wall_thick_enough = outer > inner.unwrap_or(0.0).max(stock_bore_radius + CHECK_POINT_DEPTH);
        if !is_wall_thick_enough {
            return;
        }
        points.push(Point::new(z, outer));
        if let Some(inner) = inner
            && inner > stock_bore_radius
        {
            points.push(Point::new(z, inner));
        }
    }

    /// Returns the section as one straight line towards the chuck, if that is all that is drawn.
    pub fn as_single_line(&self) -> Option<Segment> {
        let line = Segment::line(self.pieces.first()?.start, self.pieces.last()?.end);
        let is_on_line =
            |piece: &Segment| [0.0, 0.5, 1.0].iter().all(|&t| line.distance_to(piece.point_at(t)) < SECTION_TOLERANCE);
        if self.pieces.iter().all(is_on_line) { Some(line) } else { None }
    }

    /// Returns whether faces are drawn along the whole of a step between two diameters.
    fn has_face_along(&self, step: &Segment) -> bool {
        let is_on_face = |point: Point| self.faces.iter().any(|face| face.distance_to(point) < 2.0 * SECTION_TOLERANCE);
        [0.1, 0.5, 0.9].iter().all(|&t| is_on_face(step.point_at(t)))
    }

    /// Returns the outside or the bore, from the face towards the chuck and without the two end faces.
    /// A blind bore ends on the axis.
    pub fn surface(&self, side: LatheSide) -> Result<Vec<Segment>, Box<Diagnostic>> {
        let mut spans = self.spans();
        let mut is_blind_bore = false;
        // If every span is solid, the bore has been drawn alone, and that one outline is its surface.
        if side == LatheSide::Inside && !spans.iter().all(SectionSpan::is_solid) {
            // Otherwise the bore starts at the face, and ends where only the outside continues.
            if let Some(bore_end) = spans.iter().position(SectionSpan::is_solid) {
                spans.truncate(bore_end);
                is_blind_bore = true;
            }
        }
        let mut surface: Vec<Segment> = Vec::new();
        for run in spans.chunk_by(|a, b| a.piece_on(side) == b.piece_on(side)) {
            let piece = &self.pieces[run[0].piece_on(side)];
            let from = parameter_at_z(piece, run[0].range.front);
            let to = parameter_at_z(piece, run[run.len() - 1].range.back);
            let next = piece.subsegment(from, to);
            if let Some(previous) = surface.last() {
                let step = Segment::line(previous.end, next.start);
                if step.length() > 2.0 * SECTION_TOLERANCE && !self.has_face_along(&step) {
                    return Err(broken_section_error(step.start.x));
                }
                if step.length() > SAME_POINT {
                    surface.push(step);
                }
            }
            surface.push(next);
        }
        if is_blind_bore
            && let Some(last) = surface.last()
            && last.end.y > SECTION_TOLERANCE
        {
            surface.push(Segment::line(last.end, Point::new(last.end.x, 0.0)));
        }
        Ok(surface)
    }
}

fn broken_section_error(z: f64) -> Box<Diagnostic> {
    let message = format!("the section breaks off, or runs back under itself, at Z{}", format_number(z));
    let hint = "choose its layer with --layer, close its gaps with --join, or leave the undercut out";
    error(DiagnosticCode::BadSection, message).hint(hint)
}

/// Creates the error for a section that is empty on the side that is to be turned.
pub fn no_surface_error() -> Box<Diagnostic> {
    error(DiagnosticCode::BadSection, "the section has no surface to turn on that side")
}
