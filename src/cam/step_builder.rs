//! The tool as the steps so far leave it. A move or a switch that would change nothing gives no step.

use super::recipe::Recipe;
use crate::geometry::{Point, RESOLUTION, Segment};
use crate::toolpath::{
    Action, Axes, BlockOrigin, Coolant, Feed, Move, MoveKind, Plane, Position, Probing, Rotation, Spindle, Step,
    ToolLengthOffset, ToolSize, Z,
};

/// A shorter move would round to nothing.
const SHORTEST_MOVE: f64 = RESOLUTION / 2.0;

/// What programs for a control usually do.
#[derive(Debug, Clone, Copy)]
pub struct Capabilities {
    pub has_tool_changer: bool,
    pub has_length_offsets: bool,
    /// Z goes home for a tool change and at the end.
    pub homes_z: bool,
    /// Compensation starts along a tangent, for which a small hole has no room. So it starts above the stock.
    pub compensates_above_stock: bool,
    /// A laser stays dark while the last move was a rapid, so a pierce needs a feed before it.
    pub beam_needs_feed: bool,
    /// The share of its way that a probe goes in this run.
    pub probe_share: f64,
}

pub struct StepBuilder {
    pub capabilities: Capabilities,
    pub position: Position,
    pub known_axes: Axes,
    pub origin: BlockOrigin,
    pub spindle: Spindle,
    coolant: Coolant,
    steps: Vec<Step>,
}

impl StepBuilder {
    pub fn new(habits: Capabilities) -> StepBuilder {
        StepBuilder {
            capabilities: habits,
            position: [0.0; 6],
            known_axes: Axes::NONE,
            origin: BlockOrigin::default(),
            spindle: Spindle::default(),
            coolant: Coolant::default(),
            steps: Vec::new(),
        }
    }

    /// The steps since they were last taken.
    pub fn take_steps(&mut self) -> Vec<Step> {
        std::mem::take(&mut self.steps)
    }

    pub fn push(&mut self, action: Action) {
        self.steps.push(self.origin.step(action));
    }

    pub fn set_spindle(&mut self, turn: Rotation, speed: f64) {
        if (self.spindle.rotation, self.spindle.speed) != (turn, speed) {
            self.spindle = Spindle { rotation: turn, speed, ..self.spindle };
            self.push(Action::Spindle(self.spindle));
        }
    }

    pub fn set_coolant(&mut self, coolant: Coolant) {
        if std::mem::replace(&mut self.coolant, coolant) != coolant {
            self.push(Action::Coolant(coolant));
        }
    }

    pub fn home_z(&mut self) {
        if self.capabilities.homes_z {
            let axes = Axes::of(Z);
            self.push(Action::Home {
                via: Move {
                    commanded_axes: axes,
                    incremental_axes: axes,
                    ..Move::new(self.position, self.position, MoveKind::Rapid, Feed::default())
                },
                axes,
                point: 1,
            });
        }
    }

    fn go(&mut self, to: Position, travel: MoveKind, feed: f64, axes: Axes) {
        let mut next_move = Move::new(self.position, to, travel, Feed::per_minute(feed));
        next_move.commanded_axes |= axes - self.known_axes;
        next_move.known_axes = self.known_axes;
        if next_move.commanded_axes.any() {
            self.push(Action::Move(next_move));
        }
        self.position = to;
        self.known_axes |= axes;
    }

    pub fn move_z(&mut self, z: f64, travel: MoveKind, feed: f64) {
        let mut to = self.position;
        to[Z] = z;
        self.go(to, travel, feed, Axes::of(Z));
    }

    /// Probes down towards `lowest`, and names the place where it stops `found`.
    pub fn touch_off(&mut self, lowest: f64, feed: f64, found: f64) {
        let stop = self.position[Z] + (lowest - self.position[Z]) * self.capabilities.probe_share;
        self.move_z(stop, MoveKind::Probe(Probing { stops_on_release: false, may_miss: false }), feed);
        let from = self.position;
        self.position[Z] = found;
        self.push(Action::SetPosition { from, to: self.position, axes: Axes::of(Z), by_distance: Axes::NONE });
    }

    /// A feed that goes nowhere.
    pub fn feed_in_place(&mut self, feed: f64) {
        let still = Move::new(self.position, self.position, MoveKind::Line, Feed::per_minute(feed));
        self.push(Action::Move(Move { commanded_axes: Plane::Xy.axes(), known_axes: self.known_axes, ..still }));
    }

    pub fn retract_to(&mut self, z: f64) {
        if self.position[Z] < z {
            self.move_z(z, MoveKind::Rapid, 0.0);
        }
    }

    /// A rapid to above a point, clear of the stock. A new tool takes up its length on the way.
    pub fn rapid_above(&mut self, point: Point, recipe: &Recipe) {
        let fresh = !self.known_axes.has(Z) && recipe.has_heights();
        let across = |cutter: &mut Self| {
            cutter.go(Plane::Xy.with_point(cutter.position, point), MoveKind::Rapid, 0.0, Plane::Xy.axes())
        };
        if fresh && self.capabilities.homes_z && !recipe.is_beam() {
            across(self);
        }
        if fresh && self.capabilities.has_length_offsets && !recipe.is_beam() {
            self.push(Action::ToolLength(Some(ToolLengthOffset {
                size: ToolSize::Register(recipe.tool),
                negative: false,
            })));
        }
        if fresh {
            self.move_z(recipe.heights[0], MoveKind::Rapid, 0.0);
        } else if recipe.has_heights() {
            self.retract_to(recipe.heights[1]);
        }
        across(self);
    }

    /// Cuts along a segment, arriving at height `z`.
    pub fn cut_segment(&mut self, segment: &Segment, z: f64, feed: f64) {
        if segment.length() < SHORTEST_MOVE
            && Plane::Xy.point(&self.position).distance(segment.end) + (z - self.position[Z]).abs() < SHORTEST_MOVE
        {
            return;
        }
        let mut straight = Move::new(self.position, self.position, MoveKind::Line, Feed::per_minute(feed));
        straight.to[Z] = z;
        let cut = straight.with_segment(Plane::Xy, &Segment { start: Plane::Xy.point(&self.position), ..*segment });
        self.go(cut.to, cut.kind, feed, Axes::NONE);
    }
}
