//! The tool as the steps so far leave it. A move or a switch that would change nothing gives no step.

use super::recipe::Recipe;
use crate::geometry::{Point, RESOLUTION, Segment};
use crate::toolpath::{
    Action, Axes, BlockOrigin, Coolant, Feed, Length, Move, MoveKind, Plane, Position, Probing, Rotation, Size,
    Spindle, Step, Z,
};

/// A shorter move would round to nothing.
const SHORTEST_MOVE: f64 = RESOLUTION / 2.0;

/// What programs for a control usually do.
#[derive(Debug, Clone, Copy)]
pub struct Capabilities {
    pub has_changer: bool,
    pub has_lengths: bool,
    /// Z goes home for a tool change and at the end.
    pub homes: bool,
    /// Compensation starts along a tangent, for which a small hole has no room. So it starts above the stock.
    pub compensates_above_stock: bool,
    /// A laser stays dark while the last move was a rapid, so a pierce needs a feed before it.
    pub beam_needs_feed: bool,
    /// The share of its way that a probe goes in this run.
    pub probe_share: f64,
}

pub struct Cutter {
    pub habits: Capabilities,
    pub at: Position,
    pub known: Axes,
    pub tag: BlockOrigin,
    pub spindle: Spindle,
    coolant: Coolant,
    steps: Vec<Step>,
}

impl Cutter {
    pub fn new(habits: Capabilities) -> Cutter {
        Cutter {
            habits,
            at: [0.0; 6],
            known: Axes::NONE,
            tag: BlockOrigin::default(),
            spindle: Spindle::default(),
            coolant: Coolant::default(),
            steps: Vec::new(),
        }
    }

    /// The steps since they were last taken.
    pub fn take_steps(&mut self) -> Vec<Step> {
        std::mem::take(&mut self.steps)
    }

    pub fn act(&mut self, action: Action) {
        self.steps.push(self.tag.step(action));
    }

    pub fn turn(&mut self, turn: Rotation, speed: f64) {
        if (self.spindle.rotation, self.spindle.speed) != (turn, speed) {
            self.spindle = Spindle { rotation: turn, speed, ..self.spindle };
            self.act(Action::Spindle(self.spindle));
        }
    }

    pub fn cool(&mut self, coolant: Coolant) {
        if std::mem::replace(&mut self.coolant, coolant) != coolant {
            self.act(Action::Coolant(coolant));
        }
    }

    pub fn home(&mut self) {
        if self.habits.homes {
            let axes = Axes::of(Z);
            self.act(Action::Home {
                via: Move {
                    given: axes,
                    relative: axes,
                    ..Move::new(self.at, self.at, MoveKind::Rapid, Feed::default())
                },
                axes,
                point: 1,
            });
        }
    }

    fn go(&mut self, to: Position, travel: MoveKind, feed: f64, axes: Axes) {
        let mut next_move = Move::new(self.at, to, travel, Feed::per_minute(feed));
        next_move.given |= axes - self.known;
        next_move.known = self.known;
        if next_move.given.any() {
            self.act(Action::Move(next_move));
        }
        self.at = to;
        self.known |= axes;
    }

    pub fn level(&mut self, z: f64, travel: MoveKind, feed: f64) {
        let mut to = self.at;
        to[Z] = z;
        self.go(to, travel, feed, Axes::of(Z));
    }

    /// Probes down towards `lowest`, and names the place where it stops `found`.
    pub fn touch_off(&mut self, lowest: f64, feed: f64, found: f64) {
        let stop = self.at[Z] + (lowest - self.at[Z]) * self.habits.probe_share;
        self.level(stop, MoveKind::Probe(Probing { away: false, may_miss: false }), feed);
        let from = self.at;
        self.at[Z] = found;
        self.act(Action::SetPosition { from, to: self.at, axes: Axes::of(Z), by_distance: Axes::NONE });
    }

    /// A feed that goes nowhere.
    pub fn feed_in_place(&mut self, feed: f64) {
        let still = Move::new(self.at, self.at, MoveKind::Line, Feed::per_minute(feed));
        self.act(Action::Move(Move { given: Plane::Xy.axes(), known: self.known, ..still }));
    }

    pub fn lift(&mut self, z: f64) {
        if self.at[Z] < z {
            self.level(z, MoveKind::Rapid, 0.0);
        }
    }

    /// A rapid to above a point, clear of the stock. A new tool takes up its length on the way.
    pub fn come_over(&mut self, point: Point, recipe: &Recipe) {
        let fresh = !self.known.has(Z) && recipe.has_heights();
        let across =
            |cutter: &mut Self| cutter.go(Plane::Xy.placed(cutter.at, point), MoveKind::Rapid, 0.0, Plane::Xy.axes());
        if fresh && self.habits.homes && !recipe.is_beam() {
            across(self);
        }
        if fresh && self.habits.has_lengths && !recipe.is_beam() {
            self.act(Action::ToolLength(Some(Length { size: Size::Register(recipe.tool), negative: false })));
        }
        if fresh {
            self.level(recipe.heights[0], MoveKind::Rapid, 0.0);
        } else if recipe.has_heights() {
            self.lift(recipe.heights[1]);
        }
        across(self);
    }

    /// Cuts along a segment, arriving at height `z`.
    pub fn follow(&mut self, segment: &Segment, z: f64, feed: f64) {
        if segment.length() < SHORTEST_MOVE
            && Plane::Xy.point(&self.at).distance(segment.end) + (z - self.at[Z]).abs() < SHORTEST_MOVE
        {
            return;
        }
        let mut straight = Move::new(self.at, self.at, MoveKind::Line, Feed::per_minute(feed));
        straight.to[Z] = z;
        let cut = straight.along(Plane::Xy, &Segment { start: Plane::Xy.point(&self.at), ..*segment });
        self.go(cut.to, cut.kind, feed, Axes::NONE);
    }
}
