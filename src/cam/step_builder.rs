//! Builds the steps of a milling or beam-cutting program.
//!
//! The builder tracks the tool's position, the spindle and the coolant, and leaves out steps that would change nothing.

use super::resolved_operation::ResolvedOperation;
use crate::geometry::{Point, RESOLUTION, Segment};
use crate::toolpath::{
    Action, Axes, BlockOrigin, Coolant, Feed, Move, MoveKind, Plane, Position, Probing, Rotation, Spindle, Step,
    ToolLengthOffset, ToolSize, Z,
};

/// A move that is shorter than this many millimetres would round to nothing in the program.
const MIN_MOVE_LENGTH: f64 = RESOLUTION / 2.0;

/// The properties of the target control that affect which steps are made.
#[derive(Debug, Clone, Copy)]
pub struct Capabilities {
    /// Whether the control changes tools by a code. Otherwise the first tool is assumed to be in the spindle.
    pub has_tool_changer: bool,
    /// Whether the control has tool length offsets (G43).
    pub has_length_offsets: bool,
    /// Whether Z returns to its reference point before a tool change and at the end of the program.
    pub homes_z: bool,
    /// Whether cutter compensation is switched on above the stock. This is for controls that start compensation
    /// along a tangent, for which a small hole has no room.
    pub compensates_above_stock: bool,
    /// Whether the laser stays off while the last move was a rapid, so that a pierce needs a feed move before it.
    pub beam_needs_feed: bool,
    /// The fraction of a probing move after which the probe is assumed to trip in this run.
    pub probe_travel_fraction: f64,
}

/// Collects steps, and holds the state in which they leave the machine. Feeds are in millimetres per minute.
pub struct StepBuilder {
    pub capabilities: Capabilities,
    /// The tool's position in work coordinates. Only the values of `known_axes` are meaningful.
    pub position: Position,
    /// The axes that have been positioned since the start of the program or the last tool change.
    pub known_axes: Axes,
    /// The source location and the plan item that each new step is tagged with.
    pub origin: BlockOrigin,
    pub spindle: Spindle,
    coolant: Coolant,
    steps: Vec<Step>,
}

impl StepBuilder {
    pub fn new(capabilities: Capabilities) -> StepBuilder {
        StepBuilder {
            capabilities,
            position: [0.0; 6],
            known_axes: Axes::NONE,
            origin: BlockOrigin::default(),
            spindle: Spindle::default(),
            coolant: Coolant::default(),
            steps: Vec::new(),
        }
    }

    /// Returns the steps that were added since the last call.
    pub fn take_steps(&mut self) -> Vec<Step> {
        std::mem::take(&mut self.steps)
    }

    /// Adds a step without updating the tracked state.
    pub fn push(&mut self, action: Action) {
        self.steps.push(self.origin.step(action));
    }

    pub fn set_spindle(&mut self, rotation: Rotation, speed: f64) {
        if self.spindle.rotation != rotation || self.spindle.speed != speed {
            self.spindle = Spindle { rotation, speed, ..self.spindle };
            self.push(Action::Spindle(self.spindle));
        }
    }

    pub fn set_coolant(&mut self, coolant: Coolant) {
        if self.coolant != coolant {
            self.coolant = coolant;
            self.push(Action::Coolant(coolant));
        }
    }

    /// Sends Z straight to its reference point (G91 G28 Z0), if programs for this control do that.
    pub fn home_z(&mut self) {
        if !self.capabilities.homes_z {
            return;
        }
        let axes = Axes::of(Z);
        let no_move = Move::new(self.position, self.position, MoveKind::Rapid, Feed::default());
        self.push(Action::Home {
            via: Move { commanded_axes: axes, incremental_axes: axes, ..no_move },
            axes,
            point: 1,
        });
    }

    /// Moves to `target`. Any of `required_axes` whose position is not known yet is written even if it does not change.
    fn move_to(&mut self, target: Position, kind: MoveKind, feed: f64, required_axes: Axes) {
        let mut next_move = Move::new(self.position, target, kind, Feed::per_minute(feed));
        next_move.commanded_axes |= required_axes - self.known_axes;
        next_move.known_axes = self.known_axes;
        if next_move.commanded_axes.any() {
            self.push(Action::Move(next_move));
        }
        self.position = target;
        self.known_axes |= required_axes;
    }

    /// Moves straight up or down to `z`.
    pub fn move_z(&mut self, z: f64, kind: MoveKind, feed: f64) {
        let mut target = self.position;
        target[Z] = z;
        self.move_to(target, kind, feed, Axes::of(Z));
    }

    /// Rapids straight up or down to `z`.
    pub fn rapid_z(&mut self, z: f64) {
        self.move_z(z, MoveKind::Rapid, 0.0);
    }

    /// Rapids up to `z`, unless the tool is already at least that high.
    pub fn retract_to(&mut self, z: f64) {
        if self.position[Z] < z {
            self.rapid_z(z);
        }
    }

    fn rapid_xy(&mut self, point: Point) {
        self.move_to(Plane::Xy.with_point(self.position, point), MoveKind::Rapid, 0.0, Plane::Xy.axes());
    }

    /// Probes down towards `lowest_z`, and then sets the Z coordinate at which the probe tripped to `z_at_contact`.
    pub fn touch_off(&mut self, lowest_z: f64, feed: f64, z_at_contact: f64) {
        let trip_z = self.position[Z] + (lowest_z - self.position[Z]) * self.capabilities.probe_travel_fraction;
        self.move_z(trip_z, MoveKind::Probe(Probing { stops_on_release: false, may_miss: false }), feed);
        let from = self.position;
        self.position[Z] = z_at_contact;
        self.push(Action::SetPosition { from, to: self.position, axes: Axes::of(Z), by_distance: Axes::NONE });
    }

    /// Adds a G1 to the current position. See [`Capabilities::beam_needs_feed`].
    pub fn feed_in_place(&mut self, feed: f64) {
        let no_move = Move::new(self.position, self.position, MoveKind::Line, Feed::per_minute(feed));
        self.push(Action::Move(Move { commanded_axes: Plane::Xy.axes(), known_axes: self.known_axes, ..no_move }));
    }

    /// Rapids to a position above `point`, staying clear of the stock.
    pub fn rapid_above(&mut self, point: Point, operation: &ResolvedOperation) {
        if operation.has_heights() {
            if self.known_axes.has(Z) {
                self.retract_to(operation.heights.travel);
            } else {
                self.approach_with_new_tool(point, operation);
            }
        }
        self.rapid_xy(point);
    }

    /// Applies the length offset of a tool whose Z is not known yet, and brings it to the safe height.
    fn approach_with_new_tool(&mut self, point: Point, operation: &ResolvedOperation) {
        if !operation.is_beam() {
            // Z is at its reference point, so the tool can move across before it comes down.
            if self.capabilities.homes_z {
                self.rapid_xy(point);
            }
            if self.capabilities.has_length_offsets {
                self.push(Action::ToolLength(Some(ToolLengthOffset {
                    size: ToolSize::Register(operation.tool.number),
                    negative: false,
                })));
            }
        }
        self.rapid_z(operation.heights.safe);
    }

    /// Feeds from the current position along `segment`, and reaches `z` at its end.
    pub fn cut_segment(&mut self, segment: &Segment, z: f64, feed: f64) {
        let start = Plane::Xy.point(&self.position);
        if segment.length() < MIN_MOVE_LENGTH
            && start.distance(segment.end) + (z - self.position[Z]).abs() < MIN_MOVE_LENGTH
        {
            return;
        }
        let mut vertical = Move::new(self.position, self.position, MoveKind::Line, Feed::per_minute(feed));
        vertical.to[Z] = z;
        let cut = vertical.with_segment(Plane::Xy, &Segment { start, ..*segment });
        self.move_to(cut.to, cut.kind, feed, Axes::NONE);
    }
}
