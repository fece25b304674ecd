//! A single move in work coordinates: a rapid, a line, an arc, a thread or a probing move.

use super::rates::{Feed, FeedMode};
use super::space::{Axes, Plane, Position, X, Y, Z};
use crate::geometry::{ArcShape, Point, Segment};

/// One programmed move, in work coordinates and before cutter compensation.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Move {
    pub from: Position,
    pub to: Position,
    /// The axes that the move commands. The other axes stay where they are.
    pub commanded_axes: Axes,
    /// The commanded axes that were written as increments (in G91, or with U, V and W).
    pub incremental_axes: Axes,
    /// The axes of `from` that the program itself has determined. The others depend on the machine and its set-up.
    pub known_axes: Axes,
    pub kind: MoveKind,
    pub feed: Feed,
    pub explicit: ExplicitWords,
}

/// The words that a move's block contains itself, as opposed to inheriting them from the modal state.
///
/// The difference matters wherever a block can be skipped or run a second time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ExplicitWords {
    /// The block has a motion code, such as G01.
    pub motion: bool,
    /// The block has an F word.
    pub feed: bool,
    /// The block has an exact stop (G09).
    pub exact_stop: bool,
}

/// The way in which a move gets from its start to its end.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum MoveKind {
    /// G00.
    Rapid,
    /// G01.
    Line,
    /// G02 or G03, which is a helix if the axis normal to the plane moves too.
    Arc(Arc),
    /// A straight move that is synchronised with the spindle (G32, G33).
    Thread(Thread),
    /// A straight feed move that ends early if the probe trips (G31, G38.2 to G38.5).
    Probe(Probing),
}

/// The conditions under which a probing move ends.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Probing {
    /// The move stops when the probe loses contact, instead of when it makes contact.
    pub stops_on_release: bool,
    /// The control raises no alarm if the move reaches its end without the probe tripping.
    pub may_miss: bool,
}

/// The geometry of an arc move, apart from its start and end.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Arc {
    pub plane: Plane,
    /// The vector from the start of the move to the centre, in the plane.
    pub center_offset: Point,
    /// The swept angle in radians. It is positive counter-clockwise, and at most one full turn.
    pub sweep: f64,
    /// The arc was programmed with R instead of I, J and K.
    pub by_radius: bool,
}

/// The synchronisation of a threading move with the spindle.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Thread {
    /// The travel per revolution at the start of the move, in millimetres.
    pub lead: f64,
    /// The increase of the lead per revolution, for a variable-lead thread (G34).
    pub lead_growth: f64,
    /// The spindle angle at which the move starts, in degrees.
    pub start_angle: f64,
}

impl Thread {
    /// The lead at the end of `movement`. The lead is measured along the axis that travels furthest.
    pub fn lead_at_end(&self, movement: &Move) -> f64 {
        let length = movement.longest_axis_distance();
        (self.lead * self.lead + 2.0 * self.lead_growth * length).max(0.0).sqrt()
    }
}

impl Move {
    /// An absolute move that commands the axes on which `from` and `to` differ. An arc also commands both axes of its
    /// plane.
    pub fn new(from: Position, to: Position, kind: MoveKind, feed: Feed) -> Move {
        let mut commanded_axes = Axes::differing(&from, &to);
        if let MoveKind::Arc(arc) = kind {
            commanded_axes |= arc.plane.axes();
        }
        Move {
            from,
            to,
            commanded_axes,
            incremental_axes: Axes::NONE,
            known_axes: Axes::ALL,
            kind,
            feed,
            explicit: ExplicitWords::default(),
        }
    }

    /// The distances travelled along X, Y and Z.
    fn axis_distances(&self) -> [f64; 3] {
        [X, Y, Z].map(|axis| (self.to[axis] - self.from[axis]).abs())
    }

    fn longest_axis_distance(&self) -> f64 {
        self.axis_distances().into_iter().fold(0.0, f64::max)
    }

    /// The travel of the axis that moves furthest, as a fraction of the length of this straight move.
    pub fn longest_axis_fraction(&self) -> f64 {
        let length = self.axis_distances().iter().map(|distance| distance * distance).sum::<f64>().sqrt();
        if length > 0.0 { self.longest_axis_distance() / length } else { 1.0 }
    }

    /// Whether this is a feed move of rotary axes alone. The F of such a move is in degrees, in G20 and G21 alike.
    pub fn is_rotary_only_feed(&self) -> bool {
        let moved = Axes::differing(&self.from, &self.to);
        self.kind == MoveKind::Line
            && self.feed.mode != FeedMode::InverseTime
            && moved.any()
            && !(moved & Axes::LINEAR).any()
    }

    /// The move projected onto `plane`. An arc that lies in another plane becomes a line between its ends.
    pub fn segment(&self, plane: Plane) -> Segment {
        let start = plane.point(&self.from);
        let end = plane.point(&self.to);
        match self.kind {
            MoveKind::Arc(arc) if arc.plane == plane => {
                Segment { start, end, arc: Some(ArcShape { center: start + arc.center_offset, sweep: arc.sweep }) }
            }
            _ => Segment::line(start, end),
        }
    }

    /// A copy of this move that follows `segment` within `plane`. The other axes and the feed stay the same.
    pub fn with_segment(&self, plane: Plane, segment: &Segment) -> Move {
        let from = plane.with_point(self.from, segment.start);
        let to = plane.with_point(self.to, segment.end);
        let by_radius = matches!(self.kind, MoveKind::Arc(arc) if arc.by_radius);
        let kind = match (segment.arc, self.kind) {
            (Some(ArcShape { center, sweep }), _) => {
                MoveKind::Arc(Arc { plane, center_offset: center - segment.start, sweep, by_radius })
            }
            (None, MoveKind::Arc(_)) => MoveKind::Line,
            (None, straight) => straight,
        };

        // The new path may need axes that the original did not command. In an incremental move they are incremental too.
        let added_axes = Move::new(from, to, kind, self.feed).commanded_axes - self.commanded_axes;
        let mut incremental_axes = self.incremental_axes;
        if incremental_axes.any() {
            incremental_axes |= added_axes;
        }
        Move { from, to, kind, commanded_axes: self.commanded_axes | added_axes, incremental_axes, ..*self }
    }
}
