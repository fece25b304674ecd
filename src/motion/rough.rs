//! The straight passes of a roughing cycle.
//!
//! They are planned in a view that is the same for turning and facing, outside and inside:
//! the cut runs towards +x, and the air is towards +y.

use super::pen::{MoveBuilder, follow_profile};
use crate::geometry::{Contour, Point, Segment};
use crate::toolpath::{MoveKind, Plane, Profile, RoughingCycle};

/// A pass that is shorter than the last digit is left out.
const SHORTEST_PASS: f64 = 1e-3;

const FLAT: f64 = 1e-6;

#[derive(Clone, Copy)]
struct View {
    facing: bool,
    outward: Point,
    backward: bool,
}

impl View {
    fn new(profile: &Profile, start: Point, facing: bool) -> View {
        View { facing, outward: profile.outward(start, facing), backward: profile.runs_backward(start, facing) }
    }

    fn of(&self, point: Point) -> Point {
        let signed = Point::new(point.x * self.outward.x, point.y * self.outward.y);
        if self.facing { Point::new(-signed.y, signed.x) } else { Point::new(-signed.x, signed.y) }
    }

    fn back(&self, point: Point) -> Point {
        let signed = if self.facing { Point::new(point.y, -point.x) } else { Point::new(-point.x, point.y) };
        Point::new(signed.x * self.outward.x, signed.y * self.outward.y)
    }

    fn shape(&self, profile: &Profile, shift: Point) -> Vec<Segment> {
        let mirrors = self.of(Point::new(1.0, 0.0)).cross(self.of(Point::new(0.0, 1.0))) < 0.0;
        let shape: Contour =
            profile.shape().iter().map(|segment| segment.mapped(|point| self.of(point + shift), mirrors)).collect();
        if self.backward { shape.reversed().segments } else { shape.segments }
    }
}

/// What a profile asks of a roughing cycle.
pub struct ProfileAnalysis {
    /// It dips again after it has risen, or below its start.
    pub has_pockets: bool,
    /// It runs back under itself, where no straight pass can follow.
    pub has_undercut: bool,
    /// How far its deepest point lies below the cycle's start.
    pub depth: f64,
}

impl ProfileAnalysis {
    pub fn new(profile: &Profile, start: Point, facing: bool) -> ProfileAnalysis {
        let view = View::new(profile, start, facing);
        let shape = view.shape(profile, Point::ORIGIN);
        // Controls forgive a reversal of the last digit or two, which CAM rounding leaves.
        let slack = 0.01;
        let pockets = shape
            .iter()
            .any(|part| part.bounds().min.y < part.start.y - slack || part.bounds().max.y > part.end.y + slack);
        let undercut = shape
            .iter()
            .any(|part| part.bounds().min.x < part.start.x - slack || part.bounds().max.x > part.end.x + slack);
        let lowest = shape.iter().map(|part| part.bounds().min.y).fold(f64::INFINITY, f64::min);
        ProfileAnalysis { has_pockets: pockets, has_undercut: undercut, depth: (view.of(start).y - lowest).max(0.0) }
    }
}

/// The stretches of a level that have nothing of the shape on or above them, from `front` to the shape's end.
fn free_stretches(shape: &[Segment], level: f64, front: f64) -> Vec<[f64; 2]> {
    let (Some(first), Some(last)) = (shape.first(), shape.last()) else { return Vec::new() };
    let line = Segment::line(Point::new(0.0, level), Point::new(1.0, level));
    let mut blocked = vec![[last.end.x, f64::INFINITY]];
    if first.start.y > level - FLAT {
        blocked.push([f64::NEG_INFINITY, first.start.x]);
    }
    for segment in shape {
        let crossings =
            line.extended_crossings(segment).map(|point| segment.parameter_of(point)).filter(|t| *t > 0.0 && *t < 1.0);
        let mut cuts: Vec<f64> = crossings.chain([0.0, 1.0]).collect();
        cuts.sort_by(f64::total_cmp);
        for part in cuts.windows(2).map(|span| segment.subsegment(span[0], span[1])) {
            if part.point_at(0.5).y > level - FLAT {
                blocked.push([part.bounds().min.x, part.bounds().max.x]);
            }
        }
    }
    blocked.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let (mut free, mut from) = (Vec::new(), front);
    for [low, high] in blocked {
        if low > from + SHORTEST_PASS {
            free.push([from, low]);
        }
        from = from.max(high);
    }
    free
}

pub fn expand(pen: &mut MoveBuilder, start: Point, cycle: &RoughingCycle) {
    let view = View::new(&cycle.profile, start, cycle.facing);
    let Some([highest, top]) = cut_roughing_passes(pen, start, cycle) else { return };
    let here = view.of(Plane::Zx.point(&pen.at));
    let clear = if highest > here.y + FLAT { top } else { here.y.max(view.of(start).y) };
    pen.go(view.back(Point::new(here.x, clear)), MoveKind::Rapid);
    pen.go(view.back(Point::new(view.of(start).x, clear)), MoveKind::Rapid);
}

/// Ends with the pass along the profile. Gives the highest level of the profile, and of all that is cut.
pub fn cut_roughing_passes(pen: &mut MoveBuilder, start: Point, cycle: &RoughingCycle) -> Option<[f64; 2]> {
    let view = View::new(&cycle.profile, start, cycle.facing);
    let approach = cycle.profile.moves().next()?;
    let infeed = if approach.kind == MoveKind::Rapid { MoveKind::Rapid } else { MoveKind::Line };
    let shape = view.shape(&cycle.profile, cycle.allowance + cycle.rough_allowance);
    let (lowest, highest) = shape
        .iter()
        .map(Segment::bounds)
        .fold((f64::INFINITY, f64::MIN), |(low, high), b| (low.min(b.min.y), high.max(b.max.y)));
    let corner = view.of(start + cycle.allowance);
    let (front, top) = (corner.x, corner.y.max(highest));
    let go = |pen: &mut MoveBuilder, x: f64, y: f64, travel: MoveKind| pen.go(view.back(Point::new(x, y)), travel);
    let run_back = cycle.retract / cycle.retract_angle.clamp(1.0, 90.0).to_radians().tan();
    let cut = |pen: &mut MoveBuilder, [from, to]: [f64; 2], level: f64| {
        go(pen, to, level, MoveKind::Line);
        go(pen, (to - run_back).max(from), level + cycle.retract, MoveKind::Line);
    };
    let mut pockets = Vec::new();
    go(pen, front, corner.y, MoveKind::Rapid);
    for level in (1..).map(|pass| corner.y - cycle.depth * f64::from(pass)).take_while(|level| *level > lowest + FLAT) {
        for stretch in free_stretches(&shape, level, front) {
            if stretch[0] == front {
                go(pen, front, level, infeed);
                cut(pen, stretch, level);
                go(pen, front, level + cycle.retract, MoveKind::Rapid);
            } else if cycle.enters_pockets {
                pockets.push((stretch, level));
            }
        }
    }
    for &(stretch, level) in &pockets {
        let here = view.of(Plane::Zx.point(&pen.at));
        go(pen, here.x, top + cycle.retract, MoveKind::Rapid);
        go(pen, stretch[0], top + cycle.retract, MoveKind::Rapid);
        go(pen, stretch[0], (level + cycle.depth).min(top) + cycle.retract, MoveKind::Rapid);
        go(pen, stretch[0], level, MoveKind::Line);
        cut(pen, stretch, level);
    }
    if let Some((stretch, _)) = pockets.last() {
        go(pen, (stretch[1] - run_back).max(stretch[0]), top + cycle.retract, MoveKind::Rapid);
        go(pen, front, top + cycle.retract, MoveKind::Rapid);
    }
    if view.backward {
        go(pen, front, corner.y, MoveKind::Rapid);
    }
    follow_profile(pen, &cycle.profile, cycle.allowance);
    Some([highest, top])
}
