//! The moves and other events of the machine, in machine coordinates.

use super::lathe_cycle::PassDirection;
use super::moves::MoveKind;
use super::rates::{Coolant, Feed, FeedMode, Spindle};
use super::setup::{Auxiliary, CompensationSide, Stop, StrokeLimit};
use super::space::{A, Axes, Plane, Position, X, Y, Z, distance, minus};
use crate::diagnostic::SourceLocation;
use crate::geometry::{ArcShape, NOISE, Point, Segment};

/// One thing that the machine does, with the line that caused it.
#[derive(Debug, Clone, PartialEq)]
pub struct Motion {
    pub location: SourceLocation,
    /// The state of the machine during a move, or after any other kind of event.
    pub state: MachineState,
    pub event: Event,
}

/// The state of the machine apart from the position of its axes.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct MachineState {
    pub spindle: Spindle,
    pub coolant: Coolant,
    /// The number of the tool in use.
    pub tool: u32,
    /// The side and the D number of cutter compensation, if it is on and the moves have not been offset for it.
    pub compensation: Option<(CompensationSide, u32)>,
    /// This move starts, changes or ends that compensation, so it is a lead-in or a lead-out.
    pub compensation_is_changing: bool,
    /// The feed of a tap is synchronised with the spindle.
    pub rigid_tapping: bool,
    /// The X, Y and Z of the work origin in machine coordinates, including the tool offsets.
    pub work_origin: [f64; 3],
}

/// The kinds of [`Motion`]. After `Spindle`, `Coolant` and `Tool`, the new setting is in [`Motion::state`].
#[derive(Debug, Clone, PartialEq)]
pub enum Event {
    Move(MachineMove),
    /// A dwell, in seconds.
    Dwell(f64),
    Spindle,
    Coolant,
    Tool,
    /// A stored stroke limit is set, or cancelled if this is `None`.
    StrokeLimit(Option<Box<StrokeLimit>>),
    Auxiliary(Box<Auxiliary>),
    Stop(Stop),
    /// Replaces the straight passes of a roughing cycle when two programs are compared cycle by cycle.
    RoughingPasses(Box<RoughingPasses>),
}

/// The parameters that determine the straight passes of a roughing cycle.
///
/// A comparison uses these instead of the passes themselves. The point at which a pass meets a shallow taper moves a
/// long way when the last digit of the profile is rounded, whereas these parameters do not change.
#[derive(Debug, Clone, PartialEq)]
pub struct RoughingPasses {
    pub direction: PassDirection,
    /// The profile has pockets (recesses), and the passes go into them.
    pub enters_pockets: bool,
    /// The depth of cut.
    pub depth: f64,
    /// The retract after each pass, or `None` if it is a setting of the machine that the program cannot choose.
    pub retract: Option<f64>,
    /// The extra stock that the straight passes leave along Z (`x`) and X (`y`).
    pub rough_allowance: Point,
}

impl RoughingPasses {
    /// Whether two cycles make the same passes. The retracts are compared only if both programs chose them.
    pub fn matches(&self, other: &RoughingPasses, tolerance: f64) -> bool {
        let is_close = |a: f64, b: f64| (a - b).abs() <= tolerance;
        let retracts_match = match (self.retract, other.retract) {
            (Some(a), Some(b)) => is_close(a, b),
            _ => true,
        };
        self.direction == other.direction
            && self.enters_pockets == other.enters_pockets
            && is_close(self.depth, other.depth)
            && retracts_match
            && is_close(self.rough_allowance.x, other.rough_allowance.x)
            && is_close(self.rough_allowance.y, other.rough_allowance.y)
    }
}

/// One move of the machine, in machine coordinates.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MachineMove {
    pub from: Position,
    pub to: Position,
    pub kind: MoveKind,
    pub feed: Feed,
    /// The machine comes to rest at the end of the move (G09, G61).
    pub exact_stop: bool,
    /// The axes of `from` that the program itself has determined, as opposed to the machine's set-up. The set is empty
    /// for a move to a position in machine coordinates.
    pub known_axes: Axes,
}

impl MachineMove {
    /// Whether the move is anything but a rapid.
    pub fn is_cutting(&self) -> bool {
        self.kind != MoveKind::Rapid
    }

    /// The plane of an arc move and the arc's projection onto it, or `None` for a straight move.
    #[inline(always)]
    pub fn arc(&self) -> Option<(Plane, Segment)> {
        let MoveKind::Arc(arc) = self.kind else { return None };
        let start = arc.plane.point(&self.from);
        let end = arc.plane.point(&self.to);
        let shape = ArcShape { center: start + arc.center_offset, sweep: arc.sweep };
        Some((arc.plane, Segment { start, end, arc: Some(shape) }))
    }

    /// The length of the path in X, Y and Z.
    #[inline(always)]
    pub fn length(&self) -> f64 {
        let delta = minus(&self.to, &self.from);
        match self.kind {
            MoveKind::Arc(arc) => {
                let length_in_plane = arc.center_offset.length() * arc.sweep;
                let helix_rise = delta[arc.plane.normal()];
                (length_in_plane.powi(2) + helix_rise.powi(2)).sqrt()
            }
            _ => (delta[X] * delta[X] + delta[Y] * delta[Y] + delta[Z] * delta[Z]).sqrt(),
        }
    }

    /// The length of the path over all six axes, where a degree counts as a millimetre.
    pub fn length_with_rotary(&self) -> f64 {
        match self.kind {
            MoveKind::Arc(_) => {
                let delta = minus(&self.to, &self.from);
                let rotary_squared: f64 = delta[A..].iter().map(|degrees| degrees * degrees).sum();
                (self.length().powi(2) + rotary_squared).sqrt()
            }
            _ => distance(&self.from, &self.to),
        }
    }

    /// The length to which the feed rate applies. The rotary axes count only if no linear axis moves.
    pub fn fed_length(&self) -> f64 {
        let length = self.length();
        if length > NOISE { length } else { self.length_with_rotary() }
    }

    /// The feed per minute or per revolution. An inverse-time feed is converted, and a thread is fed by its lead.
    #[inline(always)]
    pub fn effective_feed(&self) -> Feed {
        match (self.kind, self.feed.mode) {
            (MoveKind::Thread(thread), _) => Feed::per_rev(thread.lead),
            (_, FeedMode::InverseTime) => Feed::per_minute(self.feed.rate * self.fed_length()),
            _ => self.feed,
        }
    }

    /// The radius at an arc's end minus the radius at its start. It is 0 for a true arc and for a straight move.
    pub fn radius_difference(&self) -> f64 {
        let MoveKind::Arc(arc) = self.kind else { return 0.0 };
        let end_from_start = arc.plane.point(&self.to) - arc.plane.point(&self.from);
        end_from_start.distance(arc.center_offset) - arc.center_offset.length()
    }

    /// The position at a `fraction` of the move, where 0 is its start and 1 is its end.
    ///
    /// An arc whose two radii differ is followed as a spiral.
    pub fn point_at(&self, fraction: f64) -> Position {
        let on_line = std::array::from_fn(|axis| self.from[axis] + (self.to[axis] - self.from[axis]) * fraction);
        match self.kind {
            MoveKind::Arc(arc) if fraction > 0.0 && fraction < 1.0 => {
                let center = arc.plane.point(&self.from) + arc.center_offset;
                let direction = (-arc.center_offset).unit().rotated(arc.sweep * fraction);
                let radius = arc.center_offset.length() + self.radius_difference() * fraction;
                arc.plane.with_point(on_line, center + direction * radius)
            }
            _ => on_line,
        }
    }

    /// The minimum and maximum position of the move, for callers that have already seen its start.
    ///
    /// For a straight move, both are its end. For an arc, they are the corners of its bounding box in the plane.
    #[inline(always)]
    pub fn bounds_after_start(&self) -> [Position; 2] {
        match self.arc() {
            Some((plane, segment)) => {
                let bounds = segment.bounds();
                [plane.with_point(self.to, bounds.min), plane.with_point(self.to, bounds.max)]
            }
            None => [self.to; 2],
        }
    }
}
