//! Writes down the moves that a cycle is made of.

use crate::geometry::Point;
use crate::toolpath::{
    Action, Axes, BlockOrigin, Compensation, Feed, Move, MoveKind, NoseCompensation, Plane, Position, Profile, Step,
};

/// What is left after the last whole step is no step of its own if it is this short, in millimetres.
const NO_STEP: f64 = 1e-7;

pub struct MoveBuilder<'a> {
    pub at: Position,
    pub known: Axes,
    pub feed: Feed,
    pub tag: BlockOrigin,
    pub out: &'a mut Vec<Step>,
}

impl MoveBuilder<'_> {
    pub fn act(&mut self, action: Action) {
        self.out.push(self.tag.step(action));
    }

    /// `fixed` are the axes on which the program gave `to` outright. Any other that is not known moves by an increment.
    pub fn reach(&mut self, to: Position, travel: MoveKind, fixed: Axes) {
        let mut movement = Move::new(self.at, to, travel, self.feed);
        movement.commanded_axes |= fixed - self.known;
        (movement.known_axes, movement.incremental_axes) = (self.known, movement.commanded_axes - self.known - fixed);
        if movement.commanded_axes.any() {
            self.act(Action::Move(movement));
        }
        (self.at, self.known) = (to, self.known | fixed);
    }

    pub fn along(&mut self, axis: usize, level: f64, travel: MoveKind) {
        let mut to = self.at;
        to[axis] = level;
        self.reach(to, travel, Axes::NONE);
    }

    /// A move to a point of a lathe's plane.
    pub fn go(&mut self, point: Point, travel: MoveKind) {
        self.reach(Plane::Zx.with_point(self.at, point), travel, Axes::NONE);
    }

    pub fn dwell(&mut self, seconds: f64) {
        if seconds > 0.0 {
            self.act(Action::Dwell(seconds));
        }
    }
}

/// The levels from `from` to `to` that lie `step` apart, the last being `to`. A step of 0 goes all the way.
pub fn levels(from: f64, to: f64, step: f64) -> impl Iterator<Item = f64> {
    let count = if step > 0.0 { (((to - from).abs() - NO_STEP) / step).ceil().max(1.0) as u32 } else { 1 };
    (1..=count).map(move |index| if index == count { to } else { from + (step * f64::from(index)).copysign(to - from) })
}

/// Follows the shifted profile at the cycle's feed.
pub fn follow_profile(pen: &mut MoveBuilder, profile: &Profile, shift: Point) {
    let mut compensation = None;
    let mut compensate = |pen: &mut MoveBuilder, wanted: Option<Compensation>| {
        if profile.nose != NoseCompensation::Ignored && std::mem::replace(&mut compensation, wanted) != wanted {
            pen.act(Action::Compensation(wanted));
        }
    };
    compensate(pen, if let NoseCompensation::Followed(before) = profile.nose { before } else { None });
    for step in &profile.steps {
        match &step.action {
            Action::Move(movement) => pen.go(Plane::Zx.point(&movement.to) + shift, movement.kind),
            Action::Compensation(wanted) => compensate(pen, *wanted),
            _ => {}
        }
    }
    compensate(pen, None);
}
