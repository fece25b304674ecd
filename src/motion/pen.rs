//! Writes down the moves that a cycle is made of.

use crate::geometry::Point;
use crate::toolpath::{Action, Axes, Feed, Move, Plane, Position, Step, Tag, Travel};

pub struct Pen<'a> {
    pub at: Position,
    pub known: Axes,
    pub feed: Feed,
    pub tag: Tag,
    pub out: &'a mut Vec<Step>,
}

impl Pen<'_> {
    pub fn act(&mut self, action: Action) {
        self.out.push(self.tag.on(action));
    }

    /// `fixed` are the axes on which the program gave `to` outright. Any other that is not known moves by an increment.
    pub fn reach(&mut self, to: Position, travel: Travel, fixed: Axes) {
        let mut one = Move::new(self.at, to, travel, self.feed);
        one.given |= fixed - self.known;
        (one.known, one.relative) = (self.known, one.given - self.known - fixed);
        if one.given.any() {
            self.act(Action::Move(one));
        }
        (self.at, self.known) = (to, self.known | fixed);
    }

    pub fn along(&mut self, axis: usize, level: f64, travel: Travel) {
        let mut to = self.at;
        to[axis] = level;
        self.reach(to, travel, Axes::NONE);
    }

    /// A move to a point of a lathe's plane.
    pub fn go(&mut self, point: Point, travel: Travel) {
        self.reach(Plane::Zx.placed(self.at, point), travel, Axes::NONE);
    }

    pub fn dwell(&mut self, seconds: f64) {
        if seconds > 0.0 {
            self.act(Action::Dwell(seconds));
        }
    }
}

/// The levels from `from` to `to` that lie `step` apart, the last being `to`. A step of 0 goes all the way.
pub fn levels(from: f64, to: f64, step: f64) -> impl Iterator<Item = f64> {
    let count = if step > 0.0 { (((to - from).abs() - 1e-7) / step).ceil().max(1.0) as u32 } else { 1 };
    (1..=count).map(move |index| if index == count { to } else { from + (step * f64::from(index)).copysign(to - from) })
}
