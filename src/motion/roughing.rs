//! Expands a lathe's roughing cycle, G71 or G72, into straight passes and one pass along the profile.
//!
//! The passes are planned in a [`CutFrame`], so that the same code serves for turning and facing, outside and inside.

use super::move_builder::{MoveBuilder, follow_profile};
use crate::geometry::{Contour, Point, Segment};
use crate::toolpath::{MoveKind, PassDirection, Plane, Profile, RoughingCycle};

/// A pass that is shorter than a control's least increment is left out. In millimetres.
const MIN_PASS_LENGTH: f64 = 1e-3;
/// Two levels that are closer than this, in millimetres, count as the same.
const LEVEL_TOLERANCE: f64 = 1e-6;
/// Controls accept a profile that reverses by a few least increments, as rounding in CAM can make it. In millimetres.
const REVERSAL_TOLERANCE: f64 = 0.01;
// The limits on the angle between a retract and the cut, in degrees.
const MIN_RETRACT_ANGLE: f64 = 1.0;
const MAX_RETRACT_ANGLE: f64 = 90.0;

/// A coordinate frame in which the straight passes cut towards +x, and the air above the part is towards +y.
#[derive(Clone, Copy)]
struct CutFrame {
    direction: PassDirection,
    /// The direction from the part into the air, as 1 or -1 for each of Z and X.
    outward: Point,
    /// Whether the profile is programmed against the direction of the passes.
    is_profile_reversed: bool,
}

impl CutFrame {
    fn new(profile: &Profile, start: Point, direction: PassDirection) -> CutFrame {
        CutFrame {
            direction,
            outward: profile.outward(start, direction),
            is_profile_reversed: profile.runs_backward(start, direction),
        }
    }

    /// Converts a point of the lathe's ZX plane to this frame.
    fn to_frame(self, point: Point) -> Point {
        let signed = Point::new(point.x * self.outward.x, point.y * self.outward.y);
        if self.direction.is_facing() { Point::new(-signed.y, signed.x) } else { Point::new(-signed.x, signed.y) }
    }

    /// Converts a point of this frame to the lathe's ZX plane.
    fn to_lathe(self, point: Point) -> Point {
        let signed =
            if self.direction.is_facing() { Point::new(point.y, -point.x) } else { Point::new(-point.x, point.y) };
        Point::new(signed.x * self.outward.x, signed.y * self.outward.y)
    }

    /// Returns the shape of the profile in this frame, running in the direction of the passes. `shift` is applied
    /// first, in the lathe's plane.
    fn shape(self, profile: &Profile, shift: Point) -> Vec<Segment> {
        let is_mirrored = self.to_frame(Point::new(1.0, 0.0)).cross(self.to_frame(Point::new(0.0, 1.0))) < 0.0;
        let convert = |segment: &Segment| segment.mapped(|point| self.to_frame(point + shift), is_mirrored);
        let shape: Contour = profile.shape().iter().map(convert).collect();
        if self.is_profile_reversed { shape.reversed().segments } else { shape.segments }
    }

    /// Returns the tool's position in this frame.
    fn tool_position(self, builder: &MoveBuilder) -> Point {
        self.to_frame(Plane::Zx.point(&builder.position))
    }

    fn move_to(self, builder: &mut MoveBuilder, x: f64, y: f64, kind: MoveKind) {
        builder.move_to_zx(self.to_lathe(Point::new(x, y)), kind);
    }
}

/// The properties of a profile that decide whether a roughing cycle can cut it.
pub struct ProfileAnalysis {
    /// Whether the profile goes back down into the part anywhere, instead of only rising or staying level.
    pub has_pockets: bool,
    /// Whether the profile reverses along the direction of the cut, leaving stock that no straight pass can reach.
    pub has_undercut: bool,
    /// How far the profile's deepest point lies below the cycle's start.
    pub depth: f64,
}

impl ProfileAnalysis {
    /// Analyses a profile for a cycle that starts at `start`. `direction` says whether the cycle turns or faces.
    pub fn new(profile: &Profile, start: Point, direction: PassDirection) -> ProfileAnalysis {
        let frame = CutFrame::new(profile, start, direction);
        let mut has_pockets = false;
        let mut has_undercut = false;
        let mut lowest = f64::INFINITY;
        for segment in frame.shape(profile, Point::ORIGIN) {
            // A segment that never reverses along an axis has its minimum at its start, and its maximum at its end.
            let bounds = segment.bounds();
            has_pockets |= bounds.min.y < segment.start.y - REVERSAL_TOLERANCE
                || bounds.max.y > segment.end.y + REVERSAL_TOLERANCE;
            has_undercut |= bounds.min.x < segment.start.x - REVERSAL_TOLERANCE
                || bounds.max.x > segment.end.x + REVERSAL_TOLERANCE;
            lowest = lowest.min(bounds.min.y);
        }
        ProfileAnalysis { has_pockets, has_undercut, depth: (frame.to_frame(start).y - lowest).max(0.0) }
    }
}

/// A range of x in the cut frame.
#[derive(Clone, Copy)]
struct XRange {
    start: f64,
    end: f64,
}

/// One straight pass, in the cut frame.
#[derive(Clone, Copy)]
struct StraightPass {
    range: XRange,
    level: f64,
}

/// Plans and cuts the passes of one roughing cycle. All of its coordinates are in `frame`.
struct RoughingPlanner<'a> {
    cycle: &'a RoughingCycle,
    frame: CutFrame,
    /// How the tool moves down to each pass: at rapid or at feed, like the profile's first move.
    infeed: MoveKind,
    /// The profile, with the stock that the straight passes leave on it.
    shape: Vec<Segment>,
    /// The cycle's start, shifted by the finishing allowance. The passes start at its x, and step down from its y.
    stock_corner: Point,
    /// The lowest and the highest y of `shape`.
    lowest: f64,
    highest: f64,
}

impl<'a> RoughingPlanner<'a> {
    /// Returns `None` if the profile has no move.
    fn new(start: Point, cycle: &'a RoughingCycle) -> Option<RoughingPlanner<'a>> {
        let frame = CutFrame::new(&cycle.profile, start, cycle.direction);
        let approach = cycle.profile.moves().next()?;
        let infeed = if approach.kind == MoveKind::Rapid { MoveKind::Rapid } else { MoveKind::Line };
        let shape = frame.shape(&cycle.profile, cycle.allowance + cycle.rough_allowance);
        let mut lowest = f64::INFINITY;
        let mut highest = f64::MIN;
        for bounds in shape.iter().map(Segment::bounds) {
            lowest = lowest.min(bounds.min.y);
            highest = highest.max(bounds.max.y);
        }
        let stock_corner = frame.to_frame(start + cycle.allowance);
        Some(RoughingPlanner { cycle, frame, infeed, shape, stock_corner, lowest, highest })
    }

    /// Returns the highest level of anything that the cycle cuts.
    fn top(&self) -> f64 {
        self.stock_corner.y.max(self.highest)
    }

    /// Cuts the passes that start at the front of the stock (the x of `stock_corner`), then those in pockets, and last
    /// the pass along the profile.
    fn cut_all_passes(&self, builder: &mut MoveBuilder) {
        let frame = self.frame;
        let front = self.stock_corner.x;
        let mut pocket_passes = Vec::new();
        frame.move_to(builder, front, self.stock_corner.y, MoveKind::Rapid);
        let levels = (1..).map(|pass| self.stock_corner.y - self.cycle.depth * f64::from(pass));
        for level in levels.take_while(|level| *level > self.lowest + LEVEL_TOLERANCE) {
            for range in clear_ranges(&self.shape, level, front) {
                let pass = StraightPass { range, level };
                if range.start == front {
                    frame.move_to(builder, front, level, self.infeed);
                    self.cut_and_retract(builder, pass);
                    frame.move_to(builder, front, level + self.cycle.retract, MoveKind::Rapid);
                } else if self.cycle.enters_pockets {
                    pocket_passes.push(pass);
                }
            }
        }
        self.cut_pockets(builder, &pocket_passes);
        if frame.is_profile_reversed {
            frame.move_to(builder, front, self.stock_corner.y, MoveKind::Rapid);
        }
        follow_profile(builder, &self.cycle.profile, self.cycle.allowance);
    }

    /// Cuts passes that must be entered from above, and then returns to the front over the top of the part.
    fn cut_pockets(&self, builder: &mut MoveBuilder, passes: &[StraightPass]) {
        let Some(last_pass) = passes.last() else { return };
        let frame = self.frame;
        let clearance = self.top() + self.cycle.retract;
        for pass in passes {
            let tool = frame.tool_position(builder);
            let previous_level = (pass.level + self.cycle.depth).min(self.top());
            frame.move_to(builder, tool.x, clearance, MoveKind::Rapid);
            frame.move_to(builder, pass.range.start, clearance, MoveKind::Rapid);
            frame.move_to(builder, pass.range.start, previous_level + self.cycle.retract, MoveKind::Rapid);
            frame.move_to(builder, pass.range.start, pass.level, MoveKind::Line);
            self.cut_and_retract(builder, *pass);
        }
        frame.move_to(builder, self.retract_end_x(last_pass.range), clearance, MoveKind::Rapid);
        frame.move_to(builder, self.stock_corner.x, clearance, MoveKind::Rapid);
    }

    fn cut_and_retract(&self, builder: &mut MoveBuilder, pass: StraightPass) {
        self.frame.move_to(builder, pass.range.end, pass.level, MoveKind::Line);
        self.frame.move_to(builder, self.retract_end_x(pass.range), pass.level + self.cycle.retract, MoveKind::Line);
    }

    /// Returns the x at which the slanted retract from a pass ends. It goes back no further than the pass's start.
    fn retract_end_x(&self, range: XRange) -> f64 {
        let angle = self.cycle.retract_angle.clamp(MIN_RETRACT_ANGLE, MAX_RETRACT_ANGLE).to_radians();
        (range.end - self.cycle.retract / angle.tan()).max(range.start)
    }

    /// Moves up clear of the profile, and back along the part until the tool has the same x as `start`.
    fn return_over_part(&self, builder: &mut MoveBuilder, start: Point) {
        let tool = self.frame.tool_position(builder);
        let clearance = if self.highest > tool.y + LEVEL_TOLERANCE { self.top() } else { tool.y.max(start.y) };
        self.frame.move_to(builder, tool.x, clearance, MoveKind::Rapid);
        self.frame.move_to(builder, start.x, clearance, MoveKind::Rapid);
    }
}

/// Cuts the passes of a roughing cycle that starts at `start`, and leaves the tool at the end of the profile.
pub fn cut_roughing_passes(builder: &mut MoveBuilder, start: Point, cycle: &RoughingCycle) {
    if let Some(planner) = RoughingPlanner::new(start, cycle) {
        planner.cut_all_passes(builder);
    }
}

/// Cuts the passes of a roughing cycle, and brings the tool to where one rapid can safely take it back to `start`.
pub fn expand_roughing(builder: &mut MoveBuilder, start: Point, cycle: &RoughingCycle) {
    if let Some(planner) = RoughingPlanner::new(start, cycle) {
        planner.cut_all_passes(builder);
        planner.return_over_part(builder, planner.frame.to_frame(start));
    }
}

/// Returns the ranges that a pass at `level` can cut without touching `shape`, between `front` and the shape's end.
fn clear_ranges(shape: &[Segment], level: f64, front: f64) -> Vec<XRange> {
    let mut blocked_ranges = blocked_ranges(shape, level);
    blocked_ranges.sort_by(|a, b| a.start.total_cmp(&b.start));
    let mut clear = Vec::new();
    let mut start = front;
    for blocked in blocked_ranges {
        if blocked.start > start + MIN_PASS_LENGTH {
            clear.push(XRange { start, end: blocked.start });
        }
        start = start.max(blocked.end);
    }
    clear
}

/// Returns the ranges in which `shape` is at or above `level`, and the range beyond its end. They are in no order.
fn blocked_ranges(shape: &[Segment], level: f64) -> Vec<XRange> {
    let Some(first) = shape.first() else { return Vec::new() };
    let Some(last) = shape.last() else { return Vec::new() };
    let mut blocked = vec![XRange { start: last.end.x, end: f64::INFINITY }];
    if first.start.y > level - LEVEL_TOLERANCE {
        blocked.push(XRange { start: f64::NEG_INFINITY, end: first.start.x });
    }
    let level_line = Segment::line(Point::new(0.0, level), Point::new(1.0, level));
    for segment in shape {
        // Splitting the segment where it crosses the level gives pieces that are wholly above it or wholly below.
        let mut split_fractions = vec![0.0, 1.0];
        for crossing in level_line.extended_crossings(segment) {
            let fraction = segment.parameter_of(crossing);
            if fraction > 0.0 && fraction < 1.0 {
                split_fractions.push(fraction);
            }
        }
        split_fractions.sort_by(f64::total_cmp);
        for pair in split_fractions.windows(2) {
            let piece = segment.subsegment(pair[0], pair[1]);
            if piece.point_at(0.5).y > level - LEVEL_TOLERANCE {
                let bounds = piece.bounds();
                blocked.push(XRange { start: bounds.min.x, end: bounds.max.x });
            }
        }
    }
    blocked
}
