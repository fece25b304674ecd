//! How each kind of move changes the tool's location, and the way in.

use super::History;
use crate::gate::Coordinate;
use crate::jobs::restart::clearance::OpenEnd;
use crate::jobs::restart::location::{AxisState, Location};
use crate::jobs::restart::obstacle::Obstacle;
use crate::motion;
use crate::toolpath::{Action, Axes, BlockOrigin, FeedMode, Hole, Move, MoveKind, Plane, X, Z};

impl History {
    /// Blocks the way in if a move would go elsewhere from the place at which a restart leaves the tool.
    pub(super) fn check_start(&mut self, movement: &Move) {
        let moved = Axes::differing(&movement.from, &movement.to);
        let fixed = movement.commanded_axes - movement.incremental_axes;
        let stepped = movement.incremental_axes & moved;
        self.require_certain(stepped);
        if (stepped & self.location.axes(|state| matches!(state, AxisState::Unset | AxisState::Indexed))).any() {
            self.block(Obstacle::DependsOnStart);
        }
        let goes_below_zero = fixed.has(Z) && movement.to[Z] <= 0.0;
        let needed = match movement.kind {
            MoveKind::Rapid if !self.is_lathe && goes_below_zero => Plane::Xy.axes() - fixed,
            MoveKind::Rapid => Axes::NONE,
            MoveKind::Line if self.is_lathe => Plane::Zx.axes() - fixed,
            MoveKind::Line if fixed == Axes::of(Z) && movement.commanded_axes == fixed => Plane::Xy.axes(),
            _ => Axes::LINEAR,
        };
        self.require_certain(needed);
    }

    /// Whether a mill is fed to its first X and Y above Z0, as CAM that writes no rapids does it.
    fn is_first_crossing(&self, movement: &Move) -> bool {
        let uncertain = self.location.uncertain();
        let keeps_height = uncertain.has(Z) || self.location.work(Z) == Some(movement.to[Z]);
        let is_level = keeps_height && movement.to[Z] > 0.0 && (uncertain & Plane::Xy.axes()).any();
        let fixes_position =
            uncertain.any() && (movement.commanded_axes - movement.incremental_axes).contains_all(uncertain);
        !self.is_lathe && movement.kind == MoveKind::Line && is_level && fixes_position && self.clearance.is_open()
    }

    fn move_to(&mut self, after: Location) {
        let turns = (Axes::ALL - Axes::LINEAR).iter().any(|axis| self.location.0[axis] != after.0[axis]);
        self.location = after;
        if turns {
            self.clearance_positions.index = after;
        }
    }

    pub(super) fn note_move(&mut self, movement: &Move) {
        let is_first_crossing = self.is_first_crossing(movement);
        if !is_first_crossing {
            self.check_start(movement);
        }
        if matches!(movement.kind, MoveKind::Probe(_)) {
            self.block(Obstacle::Probe);
        }
        let before = self.location;
        let mut after = before;
        after.follow(movement);
        self.crosses_before_z |=
            before.0[Z] == AxisState::Retracted && (movement.commanded_axes & Plane::Xy.axes()).any();
        let open_end = match self.is_lathe {
            true => OpenEnd::Neither,
            // With no Z, each rapid ends where the next cut begins.
            false if !self.named.has(Z) && movement.kind == MoveKind::Rapid => OpenEnd::End,
            false => self.clearance.follow(movement, before.work(Z), after.work(Z)),
        };
        if open_end == OpenEnd::Start {
            self.enter_here();
        }
        self.move_to(after);
        self.spindle.travel(self.settings.spindle, before.work(Z), after.work(Z));
        let unused =
            before.axes(|state| matches!(state, AxisState::Unused | AxisState::Unset)) - movement.commanded_axes;
        if (before.in_work() | unused) == Axes::ALL && !self.is_compensating {
            self.record(|path| path.push_move(*movement));
        } else {
            self.record(|path| path.push_barrier(Action::Move(*movement)));
        }
        if is_first_crossing {
            self.clearance.cross_at(movement.to[Z]);
        }
        if open_end == OpenEnd::End || is_first_crossing || (self.obstacle.is_some() && self.is_parked()) {
            self.enter_here();
        }
        if movement.kind != MoveKind::Rapid {
            self.note_cut(movement);
        }
    }

    fn note_cut(&mut self, cut: &Move) {
        self.spindle.cut();
        self.has_cut = true;
        if cut.to[Z] < cut.from[Z] && cut.feed.mode != FeedMode::InverseTime {
            self.plunge_feed = Some(cut.feed);
        }
    }

    /// The way in passes over a hole, and does not drill or tap it again.
    pub(super) fn note_hole(&mut self, tag: BlockOrigin, hole: &Hole) {
        let mut approach = Vec::new();
        motion::approach_hole(tag, hole, &mut approach);
        approach.iter().for_each(|step| self.note(step));
        self.require_certain(Axes::LINEAR - Axes::of(hole.axis));
        let mut over = hole.approach.to;
        over[hole.axis] = hole.levels.arrival;
        let relative = hole.approach.incremental_axes & Axes::of(hole.axis);
        if hole.levels.exit != hole.levels.arrival {
            self.note_move(&Move {
                incremental_axes: relative,
                ..Move::new(over, hole.end(), MoveKind::Rapid, hole.approach.feed)
            });
        }
        self.spindle.drill();
        if !self.is_lathe && hole.axis == Z {
            self.enter_here();
        }
    }

    /// Takes in a move to a reference point or a machine position.
    pub(super) fn leave_work(&mut self, action: &Action, axes: Axes, to: impl Fn(usize) -> Coordinate) {
        let mut after = self.location;
        for axis in axes.iter() {
            after.0[axis] = AxisState::At(to(axis));
        }
        self.move_to(after);
        for axis in (axes & Axes::LINEAR).iter() {
            // A lower G53 may be a tool setter's place, and not a retract.
            self.parking[axis] = match (self.parking[axis], to(axis)) {
                (Some(Coordinate::Machine(old)), Coordinate::Machine(new)) if !self.is_lathe => {
                    Some(Coordinate::Machine(old.max(new)))
                }
                (_, new) => Some(new),
            };
        }
        self.record(|path| path.push_barrier(action.clone()));
        if axes.has(Z) {
            self.clearance.retract();
        } else if !self.clearance.is_clear() {
            self.clearance.cover();
        }
        let is_clear = match self.is_lathe {
            true => {
                (self.location.is_away(X) && self.location.is_away(Z)) || (self.obstacle.is_some() && self.is_parked())
            }
            false => self.clearance.is_clear(),
        };
        if is_clear {
            self.enter_here();
        }
    }
}
