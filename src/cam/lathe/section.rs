//! The surfaces to turn, from a drawn section. It may have both halves, shoulder lines and a centre line.

use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::geometry::{Bounds, Contour, Point, RELATIVE_NOISE, RESOLUTION, SAME_POINT, Segment};

/// A point this near to the axis or to a face lies on it, since no program could tell them apart.
pub const ON_AXIS: f64 = RESOLUTION;
/// Halving this often finds a place on a segment to well under a micron.
const HALVINGS: u32 = 40;

/// How far under a surface the part is looked for, and at how many stretches of it.
const UNDER: f64 = 0.04;
const MOST_SPANS: usize = 300;

/// The segment, cut at the given points of its line or circle.
fn split(segment: Segment, at: impl Iterator<Item = Point>) -> Vec<Segment> {
    let inner =
        at.map(|point| segment.parameter_of(point)).filter(|t| *t > RELATIVE_NOISE && *t < 1.0 - RELATIVE_NOISE);
    let mut cuts: Vec<f64> = inner.chain([0.0, 1.0]).collect();
    cuts.sort_by(f64::total_cmp);
    cuts.windows(2).map(|span| segment.subsegment(span[0], span[1])).collect()
}

/// The two points of an arc's circle that lie furthest along a direction and against it.
fn extremes(segment: &Segment, direction: Point) -> impl Iterator<Item = Point> + use<> {
    let circle = segment.arc.zip(segment.radius());
    circle.into_iter().flat_map(move |(bend, radius)| [radius, -radius].map(|reach| bend.center + direction * reach))
}

/// Where along a segment a measure that grows along it has a value.
pub fn reaching(segment: &Segment, value: f64, measure: impl Fn(Point) -> f64) -> f64 {
    if value <= measure(segment.start) + RELATIVE_NOISE {
        return 0.0;
    }
    if value >= measure(segment.end) - RELATIVE_NOISE {
        return 1.0;
    }
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..HALVINGS {
        let middle = (low + high) / 2.0;
        *if measure(segment.point_at(middle)) < value { &mut low } else { &mut high } = middle;
    }
    high
}

/// What lies above the axis. A section that is drawn below it is taken as its mirror image.
pub struct Section {
    /// Each runs towards the chuck all the way.
    pieces: Vec<Segment>,
    faces: Vec<Segment>,
    pub bounds: Bounds,
}

/// A stretch of Z, with the outermost and the innermost piece over it.
struct Span {
    ends: [f64; 2],
    outer: usize,
    inner: usize,
}

impl Section {
    pub fn new<'a>(contours: impl Iterator<Item = &'a Contour>) -> Section {
        let all: Vec<Segment> = contours.flat_map(|contour| contour.segments.iter().copied()).collect();
        let mirrored = all.iter().all(|segment| segment.bounds().max.y < ON_AXIS);
        let axis = Segment::line(Point::ORIGIN, Point::new(1.0, 0.0));
        let mut section = Section { pieces: Vec::new(), faces: Vec::new(), bounds: Bounds::EMPTY };
        for segment in all {
            let segment = segment.mapped(|at| if mirrored { Point::new(at.x, -at.y) } else { at }, mirrored);
            let cuts = axis.extended_crossings(&segment).chain(extremes(&segment, Point::new(1.0, 0.0)));
            for piece in split(segment, cuts).into_iter().filter(|piece| piece.point_at(0.5).y > ON_AXIS) {
                section.bounds = section.bounds.union(piece.bounds());
                match piece.start.x - piece.end.x {
                    run if run.abs() < ON_AXIS => section.faces.push(piece),
                    run if run > 0.0 => section.pieces.push(piece),
                    _ => section.pieces.push(piece.reversed()),
                }
            }
        }
        section.pieces.sort_by(|a, b| b.start.x.total_cmp(&a.start.x));
        section
    }

    fn spans(&self) -> Vec<Span> {
        let mut stations: Vec<f64> = self.pieces.iter().flat_map(|piece| [piece.start.x, piece.end.x]).collect();
        stations.sort_by(|a, b| b.total_cmp(a));
        stations.dedup_by(|next, last| *last - *next < ON_AXIS / 2.0);
        let mut active: Vec<usize> = Vec::new();
        let mut next = 0;
        let mut spans = Vec::new();
        for ends in stations.windows(2) {
            let middle = (ends[0] + ends[1]) / 2.0;
            while self.pieces.get(next).is_some_and(|piece| piece.start.x > middle) {
                active.push(next);
                next += 1;
            }
            active.retain(|&piece| self.pieces[piece].end.x < middle);
            let radius =
                |piece: usize| self.pieces[piece].point_at(reaching(&self.pieces[piece], -middle, |at| -at.x)).y;
            let by_radius = |a: &usize, b: &usize| radius(*a).total_cmp(&radius(*b));
            if let Some((outer, inner)) =
                active.iter().copied().max_by(by_radius).zip(active.iter().copied().min_by(by_radius))
            {
                spans.push(Span { ends: [ends[0], ends[1]], outer, inner });
            }
        }
        spans
    }

    pub fn has_bore(&self) -> bool {
        self.spans().first().is_some_and(|span| span.inner != span.outer)
    }

    /// Points a little way into the part, along its outside and its bore. `tube` is the radius of the stock's own hole.
    pub fn witnesses(&self, tube: f64) -> Vec<Point> {
        let spans = self.spans();
        let radius =
            |piece: usize, z: f64| self.pieces[piece].point_at(reaching(&self.pieces[piece], -z, |at| -at.x)).y;
        let mut points = Vec::new();
        for span in
            spans.iter().step_by(spans.len() / MOST_SPANS + 1).filter(|span| span.ends[0] - span.ends[1] > 4.0 * UNDER)
        {
            let [front, back] = span.ends;
            for z in [front - 2.0 * UNDER, (front + back) / 2.0, back + 2.0 * UNDER] {
                // On a steep wall, the depth counts along Z.
                let beside = |piece: usize| [z - UNDER, z + UNDER].map(|z| radius(piece, z));
                let outer = beside(span.outer).into_iter().fold(f64::INFINITY, f64::min) - UNDER;
                let inner =
                    (span.inner != span.outer).then(|| beside(span.inner).into_iter().fold(0.0, f64::max) + UNDER);
                if outer > inner.unwrap_or(0.0).max(tube + UNDER) {
                    points.extend(
                        [Some(outer), inner].into_iter().flatten().filter(|y| *y > tube).map(|y| Point::new(z, y)),
                    );
                }
            }
        }
        points
    }

    /// The greatest radius of its bore, if it has one.
    pub fn widest_bore(&self) -> Option<f64> {
        let bore = self.surface(true).ok().filter(|_| self.has_bore())?;
        bore.iter().map(|segment| segment.bounds().max.y).reduce(f64::max)
    }

    /// Its one straight line, towards the chuck, if it has no other.
    pub fn only_line(&self) -> Option<Segment> {
        let whole = Segment::line(self.pieces.first()?.start, self.pieces.last()?.end);
        let is_on = |piece: &Segment| [0.0, 0.5, 1.0].iter().all(|&t| whole.distance_to(piece.point_at(t)) < ON_AXIS);
        self.pieces.iter().all(is_on).then_some(whole)
    }

    /// Whether faces are drawn all the way between two points.
    fn has_face(&self, step: &Segment) -> bool {
        [0.1, 0.5, 0.9]
            .iter()
            .all(|&t| self.faces.iter().any(|face| face.distance_to(step.point_at(t)) < 2.0 * ON_AXIS))
    }

    /// The outer surface or that of the bore, from the free end towards the chuck, without the end faces.
    /// A blind bore ends on the axis.
    pub fn surface(&self, inside: bool) -> Result<Vec<Segment>, Box<Diagnostic>> {
        let mut spans = self.spans();
        // A bore may be drawn alone, and otherwise it ends where only the outside goes on.
        let is_solid = |span: &Span| span.inner == span.outer;
        let bore = spans.iter().position(|span| !is_solid(span)).filter(|_| inside);
        let is_blind = bore.is_some() && spans.iter().any(is_solid);
        if let Some(first) = bore {
            let deep = spans[first..].iter().position(is_solid).map_or(spans.len(), |count| first + count);
            spans = if first == 0 { spans.drain(..deep).collect() } else { Vec::new() };
        }
        let piece = |span: &Span| if inside { span.inner } else { span.outer };
        let mut surface: Vec<Segment> = Vec::new();
        for run in spans.chunk_by(|a, b| piece(a) == piece(b)) {
            let whole = &self.pieces[piece(&run[0])];
            let [from, to] = [run[0].ends[0], run[run.len() - 1].ends[1]].map(|z| reaching(whole, -z, |at| -at.x));
            let next = whole.subsegment(from, to);
            let step = surface
                .last()
                .map(|last| Segment::line(last.end, next.start))
                .filter(|step| step.length() > SAME_POINT);
            if let Some(step) = step.filter(|step| step.length() > 2.0 * ON_AXIS && !self.has_face(step)) {
                let fact =
                    format!("the section breaks off, or runs back under itself, at Z{}", format_number(step.start.x));
                let cure = "choose its layer with --layer, close its gaps with --join, or leave the undercut out";
                return Err(error(DiagnosticCode::BadSection, fact).hint(cure));
            }
            surface.extend(step.into_iter().chain([next]));
        }
        if let Some(last) = surface.last().filter(|last| is_blind && last.end.y > ON_AXIS) {
            surface.push(Segment::line(last.end, Point::new(last.end.x, 0.0)));
        }
        Ok(surface)
    }
}

/// A surface as a tool can follow it that goes in by at most `slope` for each millimetre along, and the stretches of
/// Z in which that leaves stock. `outward` is 1 outside and -1 in a bore.
pub fn within_reach(surface: &[Segment], slope: f64, outward: f64) -> (Vec<Segment>, Vec<[f64; 2]>) {
    // The tool can reach a point only if this is no less there than anywhere before it.
    let up = Point::new(-slope, outward);
    let Some(mut crest) = surface.first().map(|first| first.start) else { return Default::default() };
    let (mut reached, mut left) = (Vec::new(), Vec::new());
    for piece in surface.iter().flat_map(|segment| split(*segment, extremes(segment, up.unit()))) {
        let is_lit = crest.distance(piece.start) < SAME_POINT;
        if up.dot(piece.end - crest) < -ON_AXIS || (!is_lit && up.dot(piece.end - crest) <= 0.0) {
            continue;
        }
        let lit = if is_lit { piece } else { piece.subsegment(reaching(&piece, up.dot(crest), |at| up.dot(at)), 1.0) };
        if !is_lit {
            reached.push(Segment::line(crest, lit.start));
            left.push([crest.x, lit.start.x]);
        }
        reached.extend(Some(lit).filter(|lit| lit.length() > SAME_POINT));
        crest = lit.end;
    }
    if let Some(last) = surface.last().filter(|last| crest.x - last.end.x > ON_AXIS) {
        let run = crest.x - last.end.x;
        reached.push(Segment::line(crest, crest - Point::new(run, outward * slope * run)));
        left.push([crest.x, last.end.x]);
    }
    (reached, left)
}
