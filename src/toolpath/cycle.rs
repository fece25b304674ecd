//! Canned cycles, by their meaning. Each carries its start, so it can be expanded on its own.

use serde::{Deserialize, Serialize};

use super::{Action, Compensation, Feed, Move, Plane, Position, Spindle, Step, Thread};
use crate::geometry::{Point, Segment};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HoleKind {
    Drill,
    /// Pecks, and leaves the hole after each.
    Peck,
    /// Pecks, and backs off only a little.
    ChipBreak,
    Tap,
    LeftTap,
    /// Feeds in and out.
    Bore,
    /// Stops the spindle, and comes out at rapid.
    BoreStop,
    /// Stops the spindle and waits for the operator.
    BoreManual,
    /// Orients the spindle and shifts off the wall to come out.
    FineBore,
    /// Goes through shifted, and cuts on the way back.
    BackBore,
}

impl HoleKind {
    pub fn taps(self) -> bool {
        matches!(self, HoleKind::Tap | HoleKind::LeftTap)
    }
}

/// The heights at which a tool comes to a hole and leaves it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Levels {
    /// Reached first, straight up.
    pub lift: f64,
    /// Reached on the way to the hole.
    pub arrival: f64,
    pub exit: f64,
}

impl Levels {
    /// `climbs` is LinuxCNC's way: the tool never travels or ends below R, and from R it climbs to the exit level.
    pub fn new(now: f64, initial: f64, r: f64, to_initial: bool, climbs: bool) -> Levels {
        if !climbs {
            return Levels { lift: now, arrival: now, exit: if to_initial { initial } else { r } };
        }
        let exit = if to_initial { initial.max(r) } else { r };
        let lift = if initial < r { r } else { now };
        Levels { lift, arrival: if lift > r { lift } else { exit }, exit }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Hole {
    pub kind: HoleKind,
    /// The way to the hole, across the drilling axis. It carries the feed.
    pub at: Move,
    pub axis: usize,
    pub levels: Levels,
    /// Where feeding begins.
    pub r: f64,
    pub bottom: f64,
    /// Whether the program asked for the initial level, and not R, afterwards.
    pub to_initial: bool,
    /// A tap or a boring bar is fed all the way to the exit level, and not only to R.
    pub feeds_to_exit: bool,
    /// The depth of a peck, or 0 for none.
    pub peck: f64,
    /// How far short of the last depth a peck starts again. `None` stands for all the way from R.
    pub back_off: Option<f64>,
    /// Seconds at the bottom, and at R afterwards.
    pub dwell: f64,
    pub top_dwell: f64,
    /// Moves a boring bar off the wall.
    pub shift: Point,
    pub spindle: Spindle,
}

impl Hole {
    /// The level up to which a tool that is fed out is fed.
    pub fn fed_to(&self) -> f64 {
        if self.feeds_to_exit { self.levels.exit } else { self.r }
    }

    pub fn end(&self) -> Position {
        let mut end = self.at.to;
        end[self.axis] = self.levels.exit;
        end
    }
}

/// A lathe cycle. It ends where it starts. Its points are in the ZX plane: `x` is Z, and `y` the radius.
#[derive(Debug, Clone, PartialEq)]
pub struct Turning {
    pub start: Position,
    pub feed: Feed,
    pub cycle: Cycle,
}

impl Turning {
    pub fn nose(&self) -> Nose {
        match &self.cycle {
            Cycle::Rough(Rough { profile, .. }) | Cycle::Pattern(Pattern { profile, .. }) => profile.nose,
            _ => Nose::Ignored,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Cycle {
    Pass(Pass),
    Rough(Rough),
    Pattern(Pattern),
    /// Follows the profile, shifted by each of the offsets in turn.
    Finish {
        profile: Profile,
        offsets: Vec<Point>,
    },
    Groove(Groove),
    Threading(Threading),
}

/// One turning, facing or threading pass, round a box.
#[derive(Debug, Clone, PartialEq)]
pub struct Pass {
    pub facing: bool,
    pub end: Point,
    /// How far the cut's start lies off its end, across the cut.
    pub taper: f64,
    pub thread: Option<Screw>,
    pub dwell: f64,
    /// When not 0, the approach is fed, and so is this last stretch of the way back.
    pub fed_return: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Screw {
    pub thread: Thread,
    pub starts: u32,
    /// The length of the pull-out at the end, and its angle in degrees.
    pub chamfer: f64,
    pub chamfer_angle: f64,
}

/// The finished shape: the blocks from one number to another. Its first move is the approach.
#[derive(Debug, Clone, PartialEq)]
pub struct Profile {
    pub numbers: [u32; 2],
    pub steps: Vec<Step>,
    pub nose: Nose,
}

/// Whether a roughing cycle's passes along the profile allow for the tool's nose.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Nose {
    Ignored,
    /// With the compensation that is in force as the cycle starts.
    Followed(Option<Compensation>),
}

impl Profile {
    pub fn moves(&self) -> impl Iterator<Item = &Move> {
        self.steps.iter().filter_map(|step| if let Action::Move(one) = &step.action { Some(one) } else { None })
    }

    /// The shape without the approach.
    pub fn shape(&self) -> Vec<Segment> {
        self.moves().skip(1).map(|one| one.segment(Plane::Zx)).filter(|segment| segment.length() > 1e-9).collect()
    }

    /// The ends of its moves, from the start, with the straight passes running along `x`.
    fn ends(&self, start: Point, facing: bool) -> Vec<Point> {
        self.moves().map(|one| turned(Plane::Zx.point(&one.to) - start, facing)).collect()
    }

    /// Whether it begins where the straight passes end, as a facing profile does in a turning cycle.
    pub fn runs_backward(&self, start: Point, facing: bool) -> bool {
        let [first, .., last] = self.ends(start, facing)[..] else { return false };
        last.x.abs() < first.x.abs() && (first.y * last.x).abs() < (first.x * last.y).abs()
    }

    /// For each axis, 1 or -1: the direction from the part into the air.
    pub fn outward(&self, start: Point, facing: bool) -> Point {
        let mut ends = self.ends(start, facing);
        if self.runs_backward(start, facing) {
            ends.reverse();
        }
        let [first, last] = [ends.first(), ends.last()].map(|end| end.map_or(0.0, |end| end.x));
        let across = ends.iter().map(|end| -end.y).find(|gap| gap.abs() > 1e-9).unwrap_or(1.0);
        let along = if (first - last).abs() > 1e-9 { first - last } else { 0.0 - last };
        turned(Point::new(along.signum(), across.signum()), facing)
    }
}

fn turned(point: Point, facing: bool) -> Point {
    if facing { Point::new(point.y, point.x) } else { point }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Rough {
    pub facing: bool,
    pub depth: f64,
    pub retract: f64,
    /// The angle of the retract from the cut, in degrees.
    pub retract_angle: f64,
    /// The signed shift of the profile that leaves stock for finishing.
    pub allowance: Point,
    /// A further shift for the straight passes only.
    pub rough_allowance: Point,
    /// Whether the straight passes go into pockets.
    pub pockets: bool,
    pub profile: Profile,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Pattern {
    /// The shift of the first pass from the last.
    pub relief: Point,
    pub passes: u32,
    pub allowance: Point,
    pub profile: Profile,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Groove {
    /// It pecks along Z, and not along X.
    pub facing: bool,
    pub end: Point,
    pub peck: f64,
    pub step_over: f64,
    pub retract: f64,
    /// The signed shift off the wall at the bottom.
    pub escape: f64,
    pub first_escapes: bool,
    pub dwell: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Threading {
    /// The end of the root of the thread.
    pub end: Point,
    pub taper: f64,
    pub height: f64,
    pub first_cut: f64,
    pub least_cut: f64,
    pub allowance: f64,
    pub finishes: u32,
    /// The angle of the tool's tip, in degrees.
    pub tip_angle: f64,
    pub screw: Screw,
}

/// The things that a control works out in its own way, so that two controls may differ inside them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feature {
    Hole(HoleKind),
    Pass,
    Rough,
    Pattern,
    Finish,
    Groove,
    Threading,
    Compensation,
}

impl Action {
    pub fn feature(&self) -> Option<Feature> {
        Some(match self {
            Action::Hole(hole) => Feature::Hole(hole.kind),
            Action::Compensation(Some(_)) => Feature::Compensation,
            Action::Turning(turning) => match turning.cycle {
                Cycle::Pass(_) => Feature::Pass,
                Cycle::Rough(_) => Feature::Rough,
                Cycle::Pattern(_) => Feature::Pattern,
                Cycle::Finish { .. } => Feature::Finish,
                Cycle::Groove(_) => Feature::Groove,
                Cycle::Threading(_) => Feature::Threading,
            },
            _ => return None,
        })
    }

    /// Replaces what the control itself chooses inside a cycle by fixed values, which leaves its meaning.
    pub fn neutralise(&mut self) {
        match self {
            Action::Hole(hole) => {
                (hole.back_off, hole.top_dwell) = (hole.back_off.map(|_| 0.1), 0.0);
            }
            Action::Turning(turning) => match &mut turning.cycle {
                Cycle::Pass(Pass { thread: Some(screw), .. }) => screw.chamfer = 0.0,
                Cycle::Rough(rough) => (rough.retract_angle, rough.profile.nose) = (45.0, Nose::Ignored),
                Cycle::Pattern(pattern) => pattern.profile.nose = Nose::Ignored,
                Cycle::Groove(groove) => groove.first_escapes = true,
                Cycle::Threading(threading) => threading.screw.chamfer_angle = 45.0,
                _ => {}
            },
            _ => {}
        }
    }
}
