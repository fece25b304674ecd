//! A move in work coordinates.

use super::rates::{Feed, FeedMode};
use super::space::{Axes, Plane, Position};
use crate::geometry::{ArcShape, Point, Segment};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Move {
    pub from: Position,
    pub to: Position,
    /// The axes that move. The others stay, wherever they are.
    pub commanded_axes: Axes,
    /// The given axes that were written as increments.
    pub incremental_axes: Axes,
    /// The axes of `from` that the program itself fixed. The rest depend on the machine and its set-up.
    pub known_axes: Axes,
    pub kind: MoveKind,
    pub feed: Feed,
    pub explicit: ExplicitWords,
}

/// What the block said, and did not inherit. It matters wherever blocks can be skipped or run again.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ExplicitWords {
    pub motion: bool,
    pub feed: bool,
    pub exact_stop: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum MoveKind {
    Rapid,
    Line,
    Arc(Arc),
    Thread(Thread),
    /// A feed that a probe may cut short.
    Probe(Probing),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Probing {
    /// It stops when the probe comes free, and not when it touches.
    pub stops_on_release: bool,
    /// It raises no alarm if it goes all the way.
    pub may_miss: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Arc {
    pub plane: Plane,
    /// The centre, from the start.
    pub center_offset: Point,
    /// Radians, positive counter-clockwise, one turn at most.
    pub sweep: f64,
    pub by_radius: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Thread {
    pub lead: f64,
    /// How much the lead grows in each turn.
    pub lead_growth: f64,
    /// The spindle's angle at the start, in degrees.
    pub start_angle: f64,
}

impl Thread {
    /// The lead at the end of a move. It runs along the axis that moves furthest.
    pub fn lead_at_end(&self, movement: &Move) -> f64 {
        let length = (0..3).map(|axis| (movement.to[axis] - movement.from[axis]).abs()).fold(0.0, f64::max);
        (self.lead * self.lead + 2.0 * self.lead_growth * length).max(0.0).sqrt()
    }
}

impl Move {
    /// An absolute move of the axes that differ.
    pub fn new(from: Position, to: Position, travel: MoveKind, feed: Feed) -> Move {
        let turned = if let MoveKind::Arc(arc) = travel { arc.plane.axes() } else { Axes::NONE };
        let given = Axes::differing(&from, &to) | turned;
        Move {
            from,
            to,
            commanded_axes: given,
            incremental_axes: Axes::NONE,
            known_axes: Axes::ALL,
            kind: travel,
            feed,
            explicit: ExplicitWords::default(),
        }
    }

    /// How much of a straight move lies along the axis that goes furthest.
    pub fn share_of_longest_axis(&self) -> f64 {
        let ways = [0, 1, 2].map(|axis| (self.to[axis] - self.from[axis]).abs());
        let length = ways.iter().map(|way| way * way).sum::<f64>().sqrt();
        if length > 0.0 { ways.into_iter().fold(0.0, f64::max) / length } else { 1.0 }
    }

    /// It is fed, and only rotary axes move, so its feed counts degrees whatever the program's unit.
    pub fn is_rotary_only_feed(&self) -> bool {
        let moved = Axes::differing(&self.from, &self.to);
        self.kind == MoveKind::Line
            && self.feed.mode != FeedMode::InverseTime
            && moved.any()
            && !(moved & Axes::LINEAR).any()
    }

    /// The move as it shows in a plane.
    pub fn segment(&self, plane: Plane) -> Segment {
        let (start, end) = (plane.point(&self.from), plane.point(&self.to));
        match self.kind {
            MoveKind::Arc(arc) if arc.plane == plane => {
                Segment { start, end, arc: Some(ArcShape { center: start + arc.center_offset, sweep: arc.sweep }) }
            }
            _ => Segment::line(start, end),
        }
    }

    /// The same move along another path in the plane.
    pub fn with_segment(&self, plane: Plane, segment: &Segment) -> Move {
        let (from, to) = (plane.with_point(self.from, segment.start), plane.with_point(self.to, segment.end));
        let by_radius = matches!(self.kind, MoveKind::Arc(arc) if arc.by_radius);
        let travel = match (segment.arc, self.kind) {
            (Some(ArcShape { center, sweep }), _) => {
                MoveKind::Arc(Arc { plane, center_offset: center - segment.start, sweep, by_radius })
            }
            (None, MoveKind::Arc(_)) => MoveKind::Line,
            (None, straight) => straight,
        };
        let added = Move::new(from, to, travel, self.feed).commanded_axes - self.commanded_axes;
        let relative = self.incremental_axes | if self.incremental_axes.any() { added } else { Axes::NONE };
        Move {
            from,
            to,
            kind: travel,
            commanded_axes: self.commanded_axes | added,
            incremental_axes: relative,
            ..*self
        }
    }
}
