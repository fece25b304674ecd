//! [`LatheMoves`]: collects the moves and cycles of one lathe operation.

use super::bar::SIDE_CLEARANCE;
use crate::cam::job::Job;
use crate::geometry::Point;
use crate::toolpath::{
    Action, Feed, GroovingCycle, LatheCycle, LatheCycleKind, Move, MoveKind, PeckDirection, Plane, Position, Spindle,
    Units,
};

/// The smallest step of a length that is written with three decimals in millimetres.
const MM_RESOLUTION: f64 = 0.001;
/// The smallest step of a length that is written with four decimals in inches, in millimetres.
const INCH_RESOLUTION: f64 = 0.00254;

/// Converts a point of the section, which is a Z and a radius, to a position of the lathe's axes.
pub fn to_position(point: Point) -> Position {
    Plane::Zx.with_point([0.0; 6], point)
}

/// What an operation does between its rapid to `start` and its return to the reference point.
pub struct LatheMoves {
    pub spindle: Spindle,
    pub start: Point,
    pub actions: Vec<Action>,
    /// Where the tool is after `actions`.
    pub position: Point,
    /// The smallest step of a written length. A control calculates a cycle's passes from the written words, so the
    /// values are rounded before the cycle is planned.
    resolution: f64,
}

impl LatheMoves {
    pub fn new(spindle: Spindle, start: Point, job: &Job) -> LatheMoves {
        let resolution = if job.units == Some(Units::Inch) { INCH_RESOLUTION } else { MM_RESOLUTION };
        let mut moves = LatheMoves { spindle, start, actions: Vec::new(), position: start, resolution };
        moves.start = moves.round_point(start);
        moves.position = moves.start;
        moves
    }

    /// Rounds a length as it will be written.
    pub fn round_length(&self, length: f64) -> f64 {
        (length / self.resolution).round() * self.resolution
    }

    /// Rounds a point as it will be written. X is written as a diameter.
    pub fn round_point(&self, point: Point) -> Point {
        Point::new(self.round_length(point.x), self.round_length(2.0 * point.y) / 2.0)
    }

    fn move_to(&mut self, target: Point, kind: MoveKind, feed: Feed) {
        let target = self.round_point(target);
        if target != self.position {
            self.actions.push(Action::Move(Move::new(to_position(self.position), to_position(target), kind, feed)));
        }
        self.position = target;
    }

    pub fn feed_to(&mut self, target: Point, feed: Feed) {
        self.move_to(target, MoveKind::Line, feed);
    }

    pub fn rapid_to(&mut self, target: Point) {
        self.move_to(target, MoveKind::Rapid, Feed::default());
    }

    /// Rapids along Z first, and then along X.
    pub fn rapid_z_then_x(&mut self, target: Point) {
        self.rapid_to(Point::new(target.x, self.position.y));
        self.rapid_to(target);
    }

    /// Adds a canned cycle, which starts and ends at the current position.
    pub fn add_cycle(&mut self, kind: LatheCycleKind, feed: Feed) {
        self.actions.push(Action::LatheCycle(Box::new(LatheCycle { start: to_position(self.position), feed, kind })));
    }

    /// Adds a pecking cycle to `end`.
    ///
    /// If `end` is at the current radius, the tool pecks along Z (G74). Otherwise it pecks along X (G75), in plunges
    /// that are `step_over` apart.
    pub fn add_pecking_cycle(&mut self, end: Point, peck: f64, step_over: f64, feed: Feed) {
        let end = self.round_point(end);
        let is_along_z = end.y == self.position.y;
        let is_single_plunge = is_along_z || end.x == self.position.x;
        let cycle = GroovingCycle {
            direction: if is_along_z { PeckDirection::AlongZ } else { PeckDirection::AlongX },
            end,
            peck: self.round_length(peck),
            step_over: if is_single_plunge { 0.0 } else { self.round_length(step_over) },
            retract: self.round_length(SIDE_CLEARANCE),
            escape: 0.0,
            first_plunge_escapes: false,
            dwell: 0.0,
        };
        self.add_cycle(LatheCycleKind::Groove(cycle), feed);
    }
}
