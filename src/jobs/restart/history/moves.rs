//! Records moves and cycles in the history. They change the tool's position, extend the approach path, and show where
//! a new entry point is safe.

use super::state::RunHistory;
use crate::gate::Coordinate;
use crate::jobs::restart::clearance::SafeEnd;
use crate::jobs::restart::obstacle::Obstacle;
use crate::jobs::restart::position::{AxisState, ToolPosition};
use crate::motion;
use crate::toolpath::{
    Action, Axes, BlockOrigin, FeedMode, Hole, LatheCycle, LatheCycleKind, Move, MoveKind, Plane, X, Z,
};

impl RunHistory {
    /// Records a move in work coordinates.
    pub(super) fn record_move(&mut self, movement: &Move) {
        let is_first_traverse = self.is_first_traverse_at_feed(movement);
        if !is_first_traverse {
            self.check_start_position(movement);
        }
        if matches!(movement.kind, MoveKind::Probe(_)) {
            self.approach.mark_step_unsafe(Obstacle::Probe);
        }

        let before = self.position;
        let mut after = before;
        after.apply_move(movement);
        let from_z = before.work_coordinate(Z);
        let to_z = after.work_coordinate(Z);
        if before.state(Z) == AxisState::Retracted && (movement.commanded_axes & Plane::Xy.axes()).any() {
            self.observed.traverses_before_z = true;
        }

        let safe_end = if self.program.is_lathe {
            SafeEnd::Neither
        } else if !self.program.used_axes.has(Z) && movement.kind == MoveKind::Rapid {
            // In a program with no Z, such as a laser's, each rapid ends where the next cut begins.
            SafeEnd::End
        } else {
            self.clearance.record_move(movement, from_z, to_z)
        };
        if safe_end == SafeEnd::Start {
            self.try_set_entry_here();
        }

        self.set_position(after);
        self.spindle.record_move(self.settings.spindle, from_z, to_z);
        self.add_move_to_path(movement, &before);
        if is_first_traverse {
            self.clearance.record_first_traverse(movement.to[Z]);
        }
        if safe_end == SafeEnd::End || is_first_traverse || self.is_parked_after_obstacle() {
            self.try_set_entry_here();
        }
        if movement.kind != MoveKind::Rapid {
            self.record_cut(movement);
        }
    }

    /// Records a drilling or tapping cycle. The approach path passes over the hole, and does not machine it again.
    pub(super) fn record_hole(&mut self, origin: BlockOrigin, hole: &Hole) {
        let mut positioning_steps = Vec::new();
        motion::approach_hole(origin, hole, &mut positioning_steps);
        for step in &positioning_steps {
            self.record(step);
        }
        self.require_known_position(Axes::LINEAR - Axes::of(hole.axis));
        // The cycle may end at another level than it started, as with G99, so the path moves straight to that level.
        if hole.levels.exit != hole.levels.arrival {
            let mut above_hole = hole.approach.to;
            above_hole[hole.axis] = hole.levels.arrival;
            self.record_move(&Move {
                incremental_axes: hole.approach.incremental_axes & Axes::of(hole.axis),
                ..Move::new(above_hole, hole.end(), MoveKind::Rapid, hole.approach.feed)
            });
        }
        self.spindle.record_hole();
        if !self.program.is_lathe && hole.axis == Z {
            self.try_set_entry_here();
        }
    }

    /// Records a turning cycle. It ends where it starts, so the approach path leaves it out.
    pub(super) fn record_lathe_cycle(&mut self, cycle: &LatheCycle) {
        self.require_known_position(Plane::Zx.axes());
        self.spindle.record_cut();
        self.approach.has_cut = true;
        // The spindle and coolant codes in the profile of a finishing cycle (G70) stay in force after the cycle.
        if let LatheCycleKind::Finish { profile, .. } = &cycle.kind {
            for step in &profile.steps {
                if matches!(step.action, Action::Spindle(_) | Action::Speed(_) | Action::Coolant(_)) {
                    self.record_setting(&step.action);
                }
            }
        }
    }

    /// Records a G28 or G30 that sends `axes` to a reference `point`, by way of the intermediate move `via`.
    pub(super) fn record_reference_return(&mut self, action: &Action, via: &Move, axes: Axes, point: u8) {
        self.check_start_position(via);
        self.position.apply_move(via);
        // A G28 with no axis words homes every axis that the control might have. Only those in use are tracked.
        let tracked_axes =
            if self.program.is_lathe { Plane::Zx.axes() | via.commanded_axes } else { self.program.used_axes };
        self.record_machine_move(action, axes & tracked_axes, |_| Coordinate::Reference(point));
    }

    /// Records a move to a reference point or a machine position. `target` gives the destination of each of `axes`.
    pub(super) fn record_machine_move(&mut self, action: &Action, axes: Axes, target: impl Fn(usize) -> Coordinate) {
        let mut after = self.position;
        for axis in axes.iter() {
            after.set_state(Axes::of(axis), AxisState::At(target(axis)));
        }
        self.set_position(after);
        for axis in (axes & Axes::LINEAR).iter() {
            self.record_retract(axis, target(axis));
        }
        self.approach.extend_path(|path| path.push_barrier(action.clone()));

        if axes.has(Z) {
            self.clearance.record_retract();
        } else if !self.clearance.is_clear() {
            self.clearance.mark_maybe_covered();
        }
        let is_clear_of_work = if self.program.is_lathe {
            let are_both_axes_away = self.position.is_away_from_work(X) && self.position.is_away_from_work(Z);
            are_both_axes_away || self.is_parked_after_obstacle()
        } else {
            self.clearance.is_clear()
        };
        if is_clear_of_work {
            self.try_set_entry_here();
        }
    }

    /// Remembers where the program sends a linear axis to get it clear.
    fn record_retract(&mut self, axis: usize, target: Coordinate) {
        let retract = match (self.observed.retracts[axis], target) {
            // A mill keeps its highest G53 position, because a lower one may be a tool setter and not a retract.
            (Some(Coordinate::Machine(old)), Coordinate::Machine(new)) if !self.program.is_lathe => {
                Coordinate::Machine(old.max(new))
            }
            _ => target,
        };
        self.observed.retracts[axis] = Some(retract);
    }

    /// Whether a lathe's tool is clear of the part, with an obstacle on the approach path. Only then does its position
    /// become an entry point. Otherwise the restart keeps to the program's own path from the last turret index.
    fn is_parked_after_obstacle(&self) -> bool {
        self.approach.obstacle.is_some() && self.is_parked()
    }

    /// Marks a move as unsafe if it would take another path from the position at which a restart leaves the tool.
    fn check_start_position(&mut self, movement: &Move) {
        // An incremental move ends somewhere else if it starts somewhere else.
        let incremented_axes = movement.incremental_axes & Axes::differing(&movement.from, &movement.to);
        self.require_known_position(incremented_axes);
        let never_positioned_axes =
            self.position.axes_in(AxisState::NotPositioned) | self.position.axes_in(AxisState::TurnedByIncrements);
        if (incremented_axes & never_positioned_axes).any() {
            self.approach.mark_step_unsafe(Obstacle::DependsOnStart);
        }

        let absolute_axes = movement.commanded_axes - movement.incremental_axes;
        let goes_into_stock = absolute_axes.has(Z) && movement.to[Z] <= 0.0;
        let is_absolute_z_only = absolute_axes == Axes::of(Z) && movement.commanded_axes == absolute_axes;
        let required_axes = match movement.kind {
            // A rapid may start anywhere, but on a mill it must not go down to Z0 or below at an unknown X or Y.
            MoveKind::Rapid if !self.program.is_lathe && goes_into_stock => Plane::Xy.axes() - absolute_axes,
            MoveKind::Rapid => Axes::NONE,
            // A lathe's straight cut depends on the axis that it does not send to an absolute position.
            MoveKind::Line if self.program.is_lathe => Plane::Zx.axes() - absolute_axes,
            // A plunge cuts the same hole from any height.
            MoveKind::Line if is_absolute_z_only => Plane::Xy.axes(),
            _ => Axes::LINEAR,
        };
        self.require_known_position(required_axes);
    }

    /// Whether this is a mill's level feed to its first X and Y above Z0. CAM systems that write no rapids start that
    /// way, so the move is treated as a traverse and not as a cut from an unknown position.
    fn is_first_traverse_at_feed(&self, movement: &Move) -> bool {
        if self.program.is_lathe || movement.kind != MoveKind::Line || !self.clearance.is_open_above() {
            return false;
        }
        let uncertain_axes = self.position.uncertain_axes();
        let starts_at_unknown_xy = (uncertain_axes & Plane::Xy.axes()).any();
        let ends_at_known_position = (movement.commanded_axes - movement.incremental_axes).contains_all(uncertain_axes);
        let may_be_level = uncertain_axes.has(Z) || self.position.work_coordinate(Z) == Some(movement.to[Z]);
        starts_at_unknown_xy && ends_at_known_position && may_be_level && movement.to[Z] > 0.0
    }

    /// Sets the tool's position, and remembers it if a rotary axis turned to get there.
    fn set_position(&mut self, position: ToolPosition) {
        let rotary_axes = Axes::ALL - Axes::LINEAR;
        if rotary_axes.iter().any(|axis| self.position.state(axis) != position.state(axis)) {
            self.observed.safe_positions.rotary_index = position;
        }
        self.position = position;
    }

    /// Adds a move to the approach path. The path leaves out loops that return to an earlier point, which is only valid
    /// for uncompensated moves that start at known work coordinates. Any other move is added as a barrier, which is
    /// never part of an omitted loop.
    fn add_move_to_path(&mut self, movement: &Move, start: &ToolPosition) {
        let idle_axes =
            (start.axes_in(AxisState::Unused) | start.axes_in(AxisState::NotPositioned)) - movement.commanded_axes;
        let has_known_start = (start.work_axes() | idle_axes) == Axes::ALL;
        if has_known_start && !self.modes.is_compensating {
            self.approach.extend_path(|path| path.push_move(*movement));
        } else {
            self.approach.extend_path(|path| path.push_barrier(Action::Move(*movement)));
        }
    }

    fn record_cut(&mut self, cut: &Move) {
        self.spindle.record_cut();
        self.approach.has_cut = true;
        // An inverse-time feed applies only to its own move, so it cannot be reused for a plunge.
        if cut.to[Z] < cut.from[Z] && cut.feed.mode != FeedMode::InverseTime {
            self.observed.plunge_feed = Some(cut.feed);
        }
    }
}
