//! Builds the plain moves that a cycle expands to.

use crate::geometry::Point;
use crate::toolpath::{
    Action, Axes, BlockOrigin, Compensation, Feed, Move, MoveKind, NoseCompensation, Plane, Position, Profile, Step,
};

/// A remainder after the last full peck or step-over is merged into that one if it is this short, in millimetres.
const NEGLIGIBLE_REMAINDER: f64 = 1e-7;

/// Appends steps to a list, and keeps track of where they leave the tool.
pub struct MoveBuilder<'a> {
    /// The tool's position, in work coordinates.
    pub position: Position,
    /// The axes on which the program has fixed that position.
    pub known_axes: Axes,
    /// The feed of every move.
    pub feed: Feed,
    /// The block that every step is attributed to.
    pub origin: BlockOrigin,
    pub steps: &'a mut Vec<Step>,
}

impl MoveBuilder<'_> {
    pub fn push(&mut self, action: Action) {
        self.steps.push(self.origin.step(action));
    }

    /// Moves to `target`, unless no axis has to move.
    ///
    /// `absolute_axes` are those on which the program gave the target as an absolute position. They become known, and
    /// are commanded even if they seem to be there already. Any other axis that is not known moves by an increment.
    pub fn move_to(&mut self, target: Position, kind: MoveKind, absolute_axes: Axes) {
        let mut movement = Move::new(self.position, target, kind, self.feed);
        movement.commanded_axes |= absolute_axes - self.known_axes;
        movement.incremental_axes = movement.commanded_axes - self.known_axes - absolute_axes;
        movement.known_axes = self.known_axes;
        if movement.commanded_axes.any() {
            self.push(Action::Move(movement));
        }
        self.position = target;
        self.known_axes |= absolute_axes;
    }

    /// Moves one axis to `level`.
    pub fn move_axis_to(&mut self, axis: usize, level: f64, kind: MoveKind) {
        let mut target = self.position;
        target[axis] = level;
        self.move_to(target, kind, Axes::NONE);
    }

    /// Moves to a point in a lathe's plane, which has Z as `x` and the radius as `y`.
    pub fn move_to_zx(&mut self, point: Point, kind: MoveKind) {
        self.move_to(Plane::Zx.with_point(self.position, point), kind, Axes::NONE);
    }

    /// Dwells, unless the time is 0.
    pub fn dwell(&mut self, seconds: f64) {
        if seconds > 0.0 {
            self.push(Action::Dwell(seconds));
        }
    }
}

/// Returns the levels that lead from `start` to `end` in increments of `step`.
///
/// `start` is left out, and the last level is exactly `end`. A step of 0 goes to the end at once.
pub fn stepped_levels(start: f64, end: f64, step: f64) -> impl Iterator<Item = f64> {
    let distance = end - start;
    let count = if step > 0.0 { ((distance.abs() - NEGLIGIBLE_REMAINDER) / step).ceil().max(1.0) as u32 } else { 1 };
    (1..=count)
        .map(move |index| if index == count { end } else { start + (step * f64::from(index)).copysign(distance) })
}

/// Makes one pass along a lathe profile that is moved by `shift`, at the builder's feed and not the profile's own.
///
/// If the cycle allows for the tool's nose, the pass switches compensation as the profile does, and ends with it off.
pub fn follow_profile(builder: &mut MoveBuilder, profile: &Profile, shift: Point) {
    let mut current = None;
    let mut set_compensation = |builder: &mut MoveBuilder, compensation: Option<Compensation>| {
        if profile.nose != NoseCompensation::Ignored && compensation != current {
            current = compensation;
            builder.push(Action::Compensation(compensation));
        }
    };
    if let NoseCompensation::Followed(initial) = profile.nose {
        set_compensation(builder, initial);
    }
    for step in &profile.steps {
        match &step.action {
            Action::Move(movement) => builder.move_to_zx(Plane::Zx.point(&movement.to) + shift, movement.kind),
            Action::Compensation(compensation) => set_compensation(builder, *compensation),
            _ => {}
        }
    }
    set_compensation(builder, None);
}
