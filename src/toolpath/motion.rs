//! What the machine does, in machine coordinates.

use super::moves::MoveKind;
use super::rates::{Coolant, Feed, FeedMode, Spindle};
use super::setup::{Auxiliary, CompensationSide, Stop, StrokeLimit};
use super::space::{Axes, Plane, Position, distance, minus};
use crate::diagnostic::SourceLocation;
use crate::geometry::{ArcShape, NOISE, Segment};

#[derive(Debug, Clone, PartialEq)]
pub struct Motion {
    pub location: SourceLocation,
    /// The state during a stroke, or after any other event.
    pub state: MachineState,
    pub event: Event,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct MachineState {
    pub spindle: Spindle,
    pub coolant: Coolant,
    pub tool: u32,
    /// Cutter compensation that is left to the control: its side, and the register of its radius.
    pub compensation: Option<(CompensationSide, u32)>,
    /// That compensation is reached, changed or left along this stroke.
    pub compensation_is_changing: bool,
    /// A tap is tied to the spindle.
    pub rigid_tapping: bool,
    /// The work origin in machine coordinates, tool offsets included.
    pub work_origin: [f64; 3],
}

#[derive(Debug, Clone, PartialEq)]
pub enum Event {
    Move(MachineMove),
    Dwell(f64),
    Spindle,
    Coolant,
    Tool,
    StrokeLimit(Option<Box<StrokeLimit>>),
    Auxiliary(Box<Auxiliary>),
    Stop(Stop),
    /// Stands for the straight passes of a roughing cycle that is compared by its meaning.
    RoughingPasses(Box<RoughingPasses>),
}

/// Where a straight pass meets a shallow taper rests on the profile's last digit, and what shapes the passes does not.
#[derive(Debug, Clone, PartialEq)]
pub struct RoughingPasses {
    pub facing: bool,
    pub enters_pockets: bool,
    /// The depth of cut, the retract or NaN for the machine's own, and the further allowance along Z and X.
    pub sizes: [f64; 4],
}

/// One move of the machine. A parameter `t` runs from 0 to 1 along it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MachineMove {
    pub from: Position,
    pub to: Position,
    pub kind: MoveKind,
    pub feed: Feed,
    pub exact_stop: bool,
    /// The axes on which the program itself fixed the start. There are none on the way to a machine position.
    pub known_axes: Axes,
}

impl MachineMove {
    pub fn is_cutting(&self) -> bool {
        self.kind != MoveKind::Rapid
    }

    /// The arc as it shows in its own plane.
    #[inline]
    pub fn arc(&self) -> Option<(Plane, Segment)> {
        let MoveKind::Arc(arc) = self.kind else { return None };
        let (start, end) = (arc.plane.point(&self.from), arc.plane.point(&self.to));
        Some((
            arc.plane,
            Segment { start, end, arc: Some(ArcShape { center: start + arc.center_offset, sweep: arc.sweep }) },
        ))
    }

    /// The length in X, Y and Z.
    #[inline]
    pub fn length(&self) -> f64 {
        let step = minus(&self.to, &self.from);
        match self.kind {
            MoveKind::Arc(arc) => {
                ((arc.center_offset.length() * arc.sweep).powi(2) + step[arc.plane.normal()].powi(2)).sqrt()
            }
            _ => (step[0] * step[0] + step[1] * step[1] + step[2] * step[2]).sqrt(),
        }
    }

    /// The length over all axes, a degree counting as a millimetre.
    pub fn length_with_rotary(&self) -> f64 {
        match self.kind {
            MoveKind::Arc(_) => {
                (self.length().powi(2) + minus(&self.to, &self.from)[3..].iter().map(|v| v * v).sum::<f64>()).sqrt()
            }
            _ => distance(&self.from, &self.to),
        }
    }

    /// The length that a feed is measured along: the rotary axes count only when they move alone.
    pub fn fed_length(&self) -> f64 {
        let length = self.length();
        if length > NOISE { length } else { self.length_with_rotary() }
    }

    /// The feed, with an inverse time turned into a feed per minute.
    #[inline]
    pub fn effective_feed(&self) -> Feed {
        match (self.kind, self.feed.mode) {
            (MoveKind::Thread(thread), _) => Feed::per_rev(thread.lead),
            (_, FeedMode::InverseTime) => Feed::per_minute(self.feed.rate * self.fed_length()),
            _ => self.feed,
        }
    }

    /// By how much an arc's end is further from the centre than its start.
    pub fn radius_difference(&self) -> f64 {
        let MoveKind::Arc(arc) = self.kind else { return 0.0 };
        (arc.plane.point(&self.to) - arc.plane.point(&self.from)).distance(arc.center_offset)
            - arc.center_offset.length()
    }

    pub fn point_at(&self, t: f64) -> Position {
        let straight = std::array::from_fn(|axis| self.from[axis] + (self.to[axis] - self.from[axis]) * t);
        match self.kind {
            MoveKind::Arc(arc) if t > 0.0 && t < 1.0 => {
                let spoke = (-arc.center_offset).unit().rotated(arc.sweep * t)
                    * (arc.center_offset.length() + self.radius_difference() * t);
                arc.plane.with_point(straight, arc.plane.point(&self.from) + arc.center_offset + spoke)
            }
            _ => straight,
        }
    }

    /// The least and greatest position of each axis after the start, with an arc's bulge.
    #[inline]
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
