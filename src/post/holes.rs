//! Writes holes as the target's cycles. Where it would come to a hole otherwise than the source, plain moves lead there.

use super::draft::DraftWord;
use super::writer::{HoleRun, HoleWords, Writer};
use crate::dialect::{Code, G, Group, LathePecking, M, Role, WordTableId};
use crate::motion;
use crate::program::TemplateEvent;
use crate::toolpath::{Action, Axes, CycleHeights, Hole, HoleKind, HoleLevels, Move, MoveKind, PeckSchedule, Plane, Z};

/// Levels that are worked out in two ways differ by this much, in millimetres.
const SAME_LEVEL: f64 = 1e-7;

/// The target's cycle for a hole.
#[derive(Debug, Clone, Copy)]
struct HoleCycleChoice {
    code: Code,
    meaning: G,
    /// The word that chooses its hand or its way of pecking.
    manner: Option<(Role, f64)>,
}

fn same(a: HoleLevels, b: HoleLevels) -> bool {
    (a.lift - b.lift).abs().max((a.arrival - b.arrival).abs()).max((a.exit - b.exit).abs()) < SAME_LEVEL
}

impl Writer<'_> {
    #[inline]
    pub(super) fn end_holes(&mut self) {
        if self.memory.holes.is_some() {
            let waiting = std::mem::take(&mut self.draft);
            self.command(G::CancelCycle);
            self.line(TemplateEvent::Other);
            if self.dialect.rules.holes.cancel_ends_rigid {
                self.state.is_rigid_tapping = false;
            }
            self.end_tapping();
            self.draft = waiting;
            self.memory.holes = None;
            self.state.modal.motion = None;
        }
    }

    /// The kind of cycle that makes a hole on the target, and the word that it needs for that.
    fn kind_for(&self, hole: &Hole) -> Option<(HoleKind, Option<(Role, f64)>)> {
        let taps = hole.kind.is_tapping();
        let pecking = match (hole.kind, hole.back_off) {
            _ if hole.peck == 0.0 => None,
            (HoleKind::Peck, _) | (_, None) => Some(LathePecking::Deep),
            _ => Some(LathePecking::Break),
        };
        let (kind, cycle) = if taps { (hole.kind, G::Tap) } else { (HoleKind::Peck, G::Peck) };
        Some(match (hole.kind, pecking) {
            _ if hole.peck_schedule != PeckSchedule::default() => return None,
            (_, Some(_)) if taps && !self.takes(G::Tap, Role::Peck) => return None,
            _ if !self.dialect.is_lathe() => (hole.kind, None),
            _ if taps && self.takes(G::Tap, Role::TapHand) => {
                (HoleKind::Tap, Some((Role::TapHand, f64::from(u8::from(hole.kind == HoleKind::LeftTap)))))
            }
            (HoleKind::LeftTap, None) if self.dialect.m.has(M::TapHand) => (HoleKind::Tap, None),
            (HoleKind::Drill, _) if !self.has(G::Drill) => (HoleKind::Peck, None),
            (kind, None) => (kind, None),
            (_, Some(pecking)) if self.takes(cycle, Role::PeckMode) => {
                (kind, Some((Role::PeckMode, f64::from(pecking as u8))))
            }
            (_, Some(pecking)) if pecking == self.dialect.parameters.pecking => (kind, None),
            _ => return None,
        })
    }

    fn cycle_for(&self, hole: &Hole) -> Option<HoleCycleChoice> {
        let (dialect, rules) = (self.dialect, &self.dialect.rules.holes);
        let (kind, manner) = self.kind_for(hole)?;
        let expands = if kind.is_tapping() { self.options.expand_taps } else { self.options.expand_cycles };
        let stays_down = kind == HoleKind::BoreManual && !rules.manual_bore_retracts;
        if hole.shift != dialect.parameters.bore_shift.direction() * hole.shift.length() || expands || stays_down {
            return None;
        }
        let fits_axis =
            |axis: Option<usize>| axis.map_or(hole.axis == Z || rules.cycles_follow_plane, |axis| axis == hole.axis);
        let dwells = |choice: &HoleCycleChoice| self.takes(choice.meaning, Role::BottomDwell);
        let codes =
            dialect.g.iter().filter(|(_, meaning)| meaning.kind.hole_kind() == Some(kind) && fits_axis(meaning.axis()));
        let choices = codes.map(|(code, meaning)| HoleCycleChoice { code, meaning: meaning.kind, manner });
        choices.filter(|choice| dwells(choice) || hole.dwell == 0.0).min_by_key(dwells)
    }

    /// Whether the initial level or R must be asked for, if either gives the hole's levels from here.
    fn return_mode(&self, hole: &Hole, cycle: G) -> Option<bool> {
        if self.dialect.rules.holes.feeds_to_exit.contains(&cycle) != hole.feeds_to_exit
            && hole.levels.exit != hole.r_level
        {
            return None;
        }
        let now = hole.approach.from[hole.axis];
        let initial = self.memory.holes.as_ref().map_or(now, |run| run.initial);
        let choices = [hole.returns_to_initial, !hole.returns_to_initial]
            .into_iter()
            .filter(|&to_initial| to_initial || self.has(G::ReturnToR));
        choices.into_iter().find(|&to_initial| {
            let heights = CycleHeights { current: now, initial, r_level: hole.r_level, returns_to_initial: to_initial };
            same(hole.levels, self.dialect.rules.holes.levels(heights))
        })
    }

    pub(super) fn hole(&mut self, mut hole: Hole) {
        if hole.rigid && self.has(G::RigidTap) && !self.options.expand_taps {
            return self.rigid_tap_by_code(&hole);
        }
        let Some(cycle) = self.cycle_for(&hole) else {
            if hole.kind.is_tapping() && !self.options.expand_taps {
                let hint = "a dwell, a peck or a left-hand thread may be the cause; with a floating tap holder, --expand-cycles writes plain moves";
                self.refuse("tap in this way, and plain moves would not keep in step with the spindle", hint);
            }
            return self.write_expanded(Action::Hole(Box::new(hole)));
        };
        if self.due.length.is_some()
            || self.memory.holes.as_ref().is_some_and(|run| run.axis != hole.axis)
            || self.return_mode(&hole, cycle.meaning).is_none()
            || (hole.kind.is_tapping() && hole.rigid != self.state.is_rigid_tapping)
        {
            self.end_holes();
        }
        self.state_length();
        if self.draft.has(Role::LengthRegister) {
            self.flush_modes();
        }
        if let Some(to_initial) = self.return_mode(&hole, cycle.meaning) {
            return self.cycle(&hole, cycle, to_initial);
        }
        let (mut steps, axis, exit) = (Vec::new(), hole.axis, hole.levels.exit);
        motion::approach_hole(self.origin, &hole, &mut steps);
        for step in steps {
            self.write(step);
        }
        hole.approach.to[axis] = hole.levels.arrival;
        hole.approach = Move {
            from: hole.approach.to,
            commanded_axes: Axes::NONE,
            incremental_axes: hole.approach.incremental_axes & Axes::of(axis),
            ..hole.approach
        };
        hole.levels.lift = hole.levels.arrival;
        if let Some(to_initial) = self.return_mode(&hole, cycle.meaning) {
            return self.cycle(&hole, cycle, to_initial);
        }
        // From R itself, every control ends at R.
        let level = |hole: &Hole, from: f64, to: f64| {
            let (mut start, mut end) = (hole.approach.to, hole.approach.to);
            (start[axis], end[axis]) = (from, to);
            Move {
                incremental_axes: hole.approach.incremental_axes,
                ..Move::new(start, end, MoveKind::Rapid, hole.approach.feed)
            }
        };
        self.travel(level(&hole, hole.levels.arrival, hole.r_level));
        hole.approach.from[axis] = hole.r_level;
        self.cycle(&hole, cycle, !self.has(G::ReturnToR));
        if exit != hole.r_level {
            let travel = if hole.feeds_to_exit { MoveKind::Line } else { MoveKind::Rapid };
            self.travel(Move { kind: travel, ..level(&hole, hole.r_level, exit) });
        }
    }

    /// The words that make a hole's cycle what it is. `run` is the cycle that is in force.
    fn cycle_words(
        &self,
        hole: &Hole,
        choice: HoleCycleChoice,
        to_initial: bool,
        run: Option<&HoleRun>,
        incremental: bool,
    ) -> HoleWords {
        let (axis, form) = (hole.axis, self.dialect.words.of(choice.meaning));
        let (digit, folded) = (self.formatter.digit(), self.coordinates.folded[axis]);
        let initial = run.map_or(hole.approach.from[axis], |run| run.initial);
        let r_role = if form.has(Role::RDistance) { Role::RDistance } else { Role::RLevel };
        let r_ticks = match incremental || r_role == Role::RDistance {
            true => (hole.r_level - initial - if to_initial { 0.0 } else { self.coordinates.residual[axis] }) / digit,
            false => (hole.r_level + folded) * self.formatter.ticks_per_unit(axis),
        };
        let mut values = vec![(r_role, r_ticks.round() * digit)];
        let q = hole.peck + hole.shift.length();
        // A lathe's one cycle pecks or not by its Q, which stays in force.
        if q > 0.0 || (self.dialect.is_lathe() && run.is_some_and(|run| run.pecked)) {
            let role = [Role::Peck, Role::BoreShift, Role::LaterPeck].into_iter().find(|role| form.has(*role));
            values.extend(role.map(|role| (role, q)));
        }
        let must_dwell = self.dialect.rules.holes.dwell_required && !hole.kind.is_tapping();
        if form.has(Role::BottomDwell) && (hole.dwell > 0.0 || must_dwell || run.is_some_and(|run| run.dwelt)) {
            values.push((Role::BottomDwell, hole.dwell));
        }
        if form.has(Role::BackOff) {
            values.extend(hole.back_off.map(|back_off| (Role::BackOff, back_off)));
        }
        values.extend(choice.manner);
        let bottom = if incremental { hole.bottom - hole.r_level } else { hole.bottom + folded };
        HoleWords {
            code: choice.code,
            to_initial,
            bottom: (bottom * self.formatter.ticks_per_unit(axis)).round(),
            values,
        }
    }

    fn cycle(&mut self, hole: &Hole, choice: HoleCycleChoice, to_initial: bool) {
        let (rules, axis, lathe) = (&self.dialect.rules.holes, hole.axis, self.dialect.is_lathe());
        if hole.kind.is_tapping() {
            self.begin_tapping(hole);
        }
        let run = self.memory.holes.take();
        let incremental =
            !lathe && hole.approach.incremental_axes.contains_all(hole.approach.commanded_axes | Axes::of(axis));
        let words = self.cycle_words(hole, choice, to_initial, run.as_ref(), incremental);
        if rules.cycles_follow_plane && !lathe {
            self.plane([Plane::Yz, Plane::Zx, Plane::Xy][axis % 3]);
        }
        let changes_distance_mode =
            !self.memory.known_groups.contains(&Group::Distance) || self.state.modal.is_incremental != incremental;
        let on_a_mill = if incremental { Axes::ALL } else { Axes::NONE };
        self.axis_words(&hole.approach, if lathe { self.increments(&hole.approach) } else { on_a_mill });
        let repeats = run.as_ref().is_some_and(|run| run.words.as_ref() == Some(&words))
            && (hole.approach.commanded_axes & if rules.rotary_drills { Axes::ALL } else { Axes::LINEAR }).any()
            && !changes_distance_mode
            && !self.dialect.output.restates_cycles
            && !(self.memory.after_skip && hole.approach.explicit.motion);
        if !repeats {
            self.mode(if to_initial { G::ReturnToInitial } else { G::ReturnToR });
            self.draft.code = Some(choice.code);
            self.draft.form = Some(WordTableId::Of(choice.meaning));
            self.draft.words.push(DraftWord::Axis { axis, ticks: words.bottom, by_increment_letter: false });
            self.draft.words.extend(words.values.iter().map(|&(role, value)| DraftWord::Value(role, value)));
        }
        self.feed(hole.approach.feed, false, None);
        self.line(TemplateEvent::Hole);
        self.state.modal.motion = None;
        self.memory.holes = Some(HoleRun {
            initial: run.as_ref().map_or(hole.approach.from[axis], |run| run.initial),
            axis,
            // After a block that may be skipped, the next hole states everything again.
            words: (self.origin.skip_switch.is_none() || repeats).then_some(words),
            dwelt: hole.dwell > 0.0 || run.as_ref().is_some_and(|run| run.dwelt),
            pecked: hole.peck > 0.0 || run.is_some_and(|run| run.pecked),
        });
        if !to_initial && !incremental {
            let (level, per_unit) = (hole.r_level + self.coordinates.folded[axis], self.formatter.ticks_per_unit(axis));
            self.coordinates.residual[axis] = (level * per_unit).round() / per_unit - level;
        }
    }
}
