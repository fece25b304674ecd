//! Hole cycles: G73 to G89 on a mill, and G83 to G89 on a lathe.

use super::memory::{Holes, Level};
use super::state::Executor;
use crate::block::{AxisWords, Block, MCodeTiming};
use crate::diagnostic::{Change, Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::dialect::{Code, LathePecking, Role, Verdict};
use crate::geometry::Point;
use crate::toolpath::{
    Action, Axes, C, CycleHeights, Feed, FeedMode, Hole, HoleKind, HoleLevels, Move, MoveKind, PeckSchedule, Rotation,
    X, Z,
};

/// A hole that is nearer to a lathe's axis than this is on it.
const ON_CENTER: f64 = 1e-6;
/// Half the pitch of the smallest tap that shops use, in millimetres.
const FINEST_PITCH: f64 = 0.1;
/// A peck goes down, out, and back.
const MOVES_PER_PECK: f64 = 3.0;

fn missing(what: &str) -> Box<Diagnostic> {
    error(DiagnosticCode::MissingWord, format!("the cycle needs {what}"))
}

impl Holes {
    fn take_words(&mut self, block: &Block) {
        let size = |roles: &[Role]| roles.iter().find_map(|role| block.get(*role)).map(f64::abs);
        let axes = &block.axes;
        if axes.given.has(self.axis) {
            self.bottom = Some(Level { value: axes.values[self.axis], relative: axes.relative.has(self.axis) });
        }
        let level = |role: Role| block.get(role).map(|value| Level { value, relative: role == Role::RDistance });
        self.r = level(Role::RLevel).or(level(Role::RDistance)).or(self.r);
        let or_none = |role: Role| size(&[role]).unwrap_or(0.0);
        if block.has(Role::FirstPeck) {
            self.tapering = PeckSchedule {
                decrease: or_none(Role::PeckDecrease),
                min_depth: or_none(Role::LeastPeck),
                clears_after: 0.0,
            };
        } else if block.has(Role::Peck) {
            self.tapering = PeckSchedule { clears_after: or_none(Role::LeastPeck), ..PeckSchedule::default() };
        }
        self.q = size(&[Role::FirstPeck, Role::Peck, Role::BoreShift, Role::LaterPeck]).or(self.q);
        self.dwell = size(&[Role::BottomDwell, Role::LaterDwell]).or(self.dwell);
        self.back_off = size(&[Role::BackOff]).or(self.back_off);
        self.tap_lead = size(&[Role::TapLead]).or(self.tap_lead);
        self.left_hand = block.get(Role::TapHand).map_or(self.left_hand, |hand| hand == 1.0);
        self.pecking = match block.get_integer(Role::PeckMode) {
            None => self.pecking,
            Some(0) => LathePecking::None,
            Some(1) => LathePecking::Deep,
            Some(_) => LathePecking::Break,
        };
    }
}

impl Executor<'_> {
    /// The values of the cycle that is in force, before this block's words.
    fn kept_values(&self) -> Option<Holes> {
        let (cycle, axis) = self.modal.hole_cycle.map(|(cycle, axis)| (cycle, usize::from(axis)))?;
        let fresh = Holes {
            cycle,
            axis,
            initial: self.position[axis],
            initial_known: self.known.has(axis),
            r: None,
            bottom: None,
            q: None,
            tapering: PeckSchedule::default(),
            dwell: None,
            back_off: None,
            tap_lead: None,
            left_hand: false,
            pecking: self.parameters.pecking,
        };
        let rules = &self.dialect.rules.holes;
        Some(match self.modes.holes.filter(|old| old.axis == axis) {
            Some(old) if rules.new_cycle_forgets && old.cycle != cycle => {
                Holes { initial: old.initial, initial_known: old.initial_known, ..fresh }
            }
            Some(old) => Holes { cycle, tap_lead: old.tap_lead.filter(|_| rules.tap_lead_stays), ..old },
            None => fresh,
        })
    }

    /// Takes a cycle's words, makes its holes, and says whether there were any.
    pub(super) fn holes(&mut self, drills: bool, block: &Block) -> Result<bool, Box<Diagnostic>> {
        let Some(mut holes) = self.kept_values() else { return Ok(false) };
        holes.take_words(block);
        if let Some(peck) = block.value(Role::LaterPeck).filter(|peck| peck.number != 0.0)
            && holes.cycle.hole_kind().is_some_and(HoleKind::is_tapping)
        {
            self.report(warning(DiagnosticCode::UnusedWord, "this control's taps do not peck").at_span(peck.span));
        }
        self.modes.holes = Some(holes);
        // Delta rounds the count down.
        let repeats = if drills { block.get_integer(Role::Repeats).unwrap_or(1).min(9999) } else { 0 };
        for _ in 0..repeats {
            let axes = self.with_polar_words(block);
            self.log.expanded_moves += f64::from(u8::from(repeats > 1));
            self.make_hole(&holes, axes, block)?;
        }
        Ok(repeats > 0)
    }

    pub(super) fn make_hole(
        &mut self,
        holes: &Holes,
        mut axes: AxisWords,
        block: &Block,
    ) -> Result<(), Box<Diagnostic>> {
        let clamp = block.m_codes.iter().find(|switch| switch.timing == MCodeTiming::AtHole).map(|switch| switch.code);
        let along = Axes::of(holes.axis);
        let relative = holes.r.is_none_or(|r| r.relative)
            && (self.dialect.is_lathe() || !holes.initial_known || self.modal.is_incremental);
        axes.given = axes.given - along;
        axes.relative = axes.relative - along;
        let mut at = self.aim(&axes, MoveKind::Rapid);
        if block.command.is_some() {
            at.incremental_axes = at.incremental_axes - self.known;
        }
        at.incremental_axes |= if relative { along } else { Axes::NONE };
        let hole = self.hole(holes, at)?;
        let shallowest =
            if hole.peck_schedule.decrease > 0.0 { hole.peck_schedule.min_depth.min(hole.peck) } else { hole.peck };
        self.log.expanded_moves +=
            if shallowest > 0.0 { MOVES_PER_PECK * (hole.r_level - hole.bottom).abs() / shallowest } else { 0.0 };
        self.arrive(&at);
        let fixed = holes.initial_known || (hole.levels.exit == hole.r_level && !relative);
        self.known = if fixed { self.known | along } else { self.known - along };
        self.position = hole.end();
        self.modes.believed_z = None;
        self.emit_hole(hole, clamp);
        Ok(())
    }

    /// On a lathe, an M code in the block clamps the spindle at the hole, and the next code frees it.
    fn emit_hole(&mut self, mut hole: Hole, clamp: Option<Code>) {
        let Some(clamp) = clamp else { return self.emit(Action::Hole(Box::new(hole))) };
        let free = Code { tenths: clamp.tenths + 10, ..clamp };
        if self.dialect.m.get(free).is_none() {
            self.log.diagnostics.extend(self.dialect.unknown_m_code(free));
        }
        self.emit(Action::Move(Move {
            incremental_axes: hole.approach.incremental_axes & hole.approach.commanded_axes,
            ..hole.approach
        }));
        hole.approach.from = hole.approach.to;
        hole.approach.commanded_axes = Axes::NONE;
        for action in [self.auxiliary(clamp, ""), Action::Hole(Box::new(hole)), self.auxiliary(free, "")] {
            self.emit(action);
        }
    }

    fn hole(&mut self, holes: &Holes, at: Move) -> Result<Hole, Box<Diagnostic>> {
        let (rules, axis, lathe) = (&self.dialect.rules.holes, holes.axis, self.dialect.is_lathe());
        let transform = &self.modes.transform;
        let level = |level: Level, from: f64| match level.relative {
            true => from + level.value * transform.factor(axis),
            false => transform.level(axis, level.value),
        };
        let r = match holes.r {
            Some(r) => level(r, holes.initial),
            None if lathe => holes.initial,
            None => return Err(missing("R, the level at which feeding starts")),
        };
        let bottom = level(holes.bottom.ok_or_else(|| missing("the depth of the hole"))?, r);
        let kind = holes.cycle.hole_kind().ok_or_else(|| missing("a kind of hole"))?;
        let dwells = self.dialect.words.of(holes.cycle).has(Role::BottomDwell);
        if rules.dwell_required && dwells && holes.dwell.is_none() && !kind.is_tapping() {
            return Err(missing("P, the time to dwell"));
        }
        let to_initial = self.modal.returns_to_initial_level;
        let mut hole = Hole {
            kind,
            approach: at,
            axis,
            levels: rules.levels(CycleHeights {
                current: at.from[axis],
                initial: holes.initial,
                r_level: r,
                returns_to_initial: to_initial,
            }),
            r_level: r,
            bottom,
            returns_to_initial: to_initial,
            feeds_to_exit: rules.feeds_to_exit.contains(&holes.cycle),
            peck: 0.0,
            back_off: None,
            dwell: if dwells { holes.dwell.unwrap_or(0.0) } else { 0.0 },
            peck_schedule: Default::default(),
            top_dwell: self.parameters.top_dwell,
            shift: Point::ORIGIN,
            spindle: self.modes.spindle,
            rigid: (self.modes.rigid_tapping || self.parameters.rigid_taps) && kind.is_tapping(),
        };
        self.shape_hole(&mut hole, holes)?;
        let cuts_by = if hole.kind == HoleKind::LeftTap { Rotation::Ccw } else { Rotation::Cw };
        let starts = hole.rigid || rules.tap_starts_spindle || self.modes.taps_start_spindle;
        if kind.is_tapping() && starts && (!hole.spindle.is_running() || (!lathe && hole.spindle.rotation != cuts_by)) {
            self.turn(cuts_by);
            hole.spindle.rotation = cuts_by;
        }
        if rules.cycles_start_spindle && !self.modes.spindle_commanded && hole.spindle.speed > 0.0 {
            self.turn(cuts_by);
            hole.spindle.rotation = cuts_by;
        }
        self.check_hole(&hole).map(|()| hole)
    }

    /// Gives a hole its pecks, its hand or its shift.
    fn shape_hole(&self, hole: &mut Hole, holes: &Holes) -> Result<(), Box<Diagnostic>> {
        let (parameters, lathe, q) = (&self.parameters, self.dialect.is_lathe(), holes.q.unwrap_or(0.0));
        match hole.kind {
            HoleKind::Peck | HoleKind::ChipBreak if q == 0.0 && !lathe => {
                return Err(missing("Q, the depth of a peck"));
            }
            HoleKind::Peck if lathe && (q == 0.0 || holes.pecking == LathePecking::None) => hole.kind = HoleKind::Drill,
            HoleKind::Peck | HoleKind::ChipBreak => {
                if lathe && holes.pecking == LathePecking::Break {
                    hole.kind = HoleKind::ChipBreak;
                }
                let usual = if hole.kind == HoleKind::Peck { parameters.peck_clearance } else { parameters.chip_break };
                if holes.tapering.decrease > 0.0 && holes.tapering.min_depth == 0.0 {
                    return Err(missing("the least peck, as its pecks shrink"));
                }
                hole.peck = q;
                hole.peck_schedule = holes.tapering;
                hole.back_off = holes.back_off.or(Some(usual));
            }
            HoleKind::Tap | HoleKind::LeftTap => {
                if self.modes.left_tapping || holes.left_hand {
                    hole.kind = HoleKind::LeftTap;
                }
                if let Some(lead) = holes.tap_lead.filter(|lead| *lead > 0.0) {
                    let per_rev = hole.approach.feed.mode == FeedMode::PerRev;
                    hole.approach.feed =
                        if per_rev { Feed::per_rev(lead) } else { Feed::per_minute(lead * hole.spindle.speed) };
                }
                if self.dialect.words.of(holes.cycle).has(Role::Peck) && holes.pecking != LathePecking::None {
                    hole.peck = q;
                    hole.back_off = (holes.pecking == LathePecking::Break && q > 0.0).then_some(parameters.chip_break);
                }
            }
            HoleKind::FineBore | HoleKind::BackBore => hole.shift = parameters.bore_shift.direction() * q,
            _ => {}
        }
        Ok(())
    }

    fn query_tap(&mut self, hole: &Hole) {
        let (rules, feed, spindle) = (&self.dialect.rules.holes, hole.approach.feed, hole.spindle);
        if !spindle.is_running() && !hole.rigid && !rules.tap_starts_spindle && rules.needs_spindle == Verdict::Accepted
        {
            let fault = warning(DiagnosticCode::BadCycle, "a tap starts with the spindle stopped");
            self.report(fault.hint("start it with S and M03, or switch to rigid tapping"));
        }
        if feed.mode == FeedMode::PerMinute
            && feed.rate > 0.0
            && feed.rate < FINEST_PITCH * spindle.speed
            && !spindle.is_surface_speed
        {
            let fact = format!("this feed and speed make a pitch of {} mm", format_number(feed.rate / spindle.speed));
            self.report(
                warning(DiagnosticCode::FeedMode, fact).hint("per minute, a tap's feed is its pitch times its speed"),
            );
        }
    }

    /// LinuxCNC's G33.1: from where the tool is down to Z, and back.
    pub(super) fn rigid_tap(&mut self, block: &Block) -> Result<(), Box<Diagnostic>> {
        let lead = block.get(Role::TapLead).filter(|lead| *lead > 0.0).ok_or_else(|| missing("K, the tap's lead"))?;
        self.require_turning_spindle();
        let (down, spindle) = (self.aim(&block.axes, MoveKind::Rapid), self.modes.spindle);
        if Axes::differing(&down.from, &down.to) != Axes::of(Z) {
            return Err(error(DiagnosticCode::Unsupported, "ncport can run a rigid tap only along Z"));
        }
        let level = down.from[Z];
        let relative = if self.known.has(Z) { Axes::NONE } else { Axes::of(Z) };
        let hole = Hole {
            kind: if spindle.rotation == Rotation::Ccw { HoleKind::LeftTap } else { HoleKind::Tap },
            approach: Move {
                to: down.from,
                commanded_axes: Axes::NONE,
                incremental_axes: relative,
                feed: Feed::per_rev(lead),
                ..down
            },
            axis: Z,
            levels: HoleLevels::all_at(level),
            r_level: level,
            bottom: down.to[Z],
            returns_to_initial: true,
            feeds_to_exit: false,
            peck: 0.0,
            back_off: None,
            dwell: 0.0,
            peck_schedule: Default::default(),
            top_dwell: 0.0,
            shift: Point::ORIGIN,
            spindle,
            rigid: true,
        };
        if block.get(Role::RetractSpeed).is_some_and(|factor| factor != 1.0) {
            self.note_change(Change::TapRetractSpeedDropped);
        }
        self.emit(Action::Hole(Box::new(hole)));
        self.emit(Action::EndHoleCycle);
        Ok(())
    }

    fn check_hole(&mut self, hole: &Hole) -> Result<(), Box<Diagnostic>> {
        let (rules, lathe, spindle) = (&self.dialect.rules.holes, self.dialect.is_lathe(), hole.spindle);
        let upright = self.modes.transform.factor(hole.axis) > 0.0;
        if hole.bottom > hole.r_level && !lathe && hole.kind != HoleKind::BackBore && upright {
            self.judge(rules.bottom_above_r, || {
                error(DiagnosticCode::BadCycle, "the bottom of the hole is above R").hint("check the signs of Z and R")
            });
        }
        if hole.approach.feed.rate == 0.0 {
            self.require_feed();
        }
        if hole.approach.feed.mode == FeedMode::InverseTime
            || (hole.kind == HoleKind::BackBore && !hole.returns_to_initial)
        {
            return Err(error(
                DiagnosticCode::BadCycle,
                "this cycle cannot run with an inverse-time feed, nor a back bore with G99",
            ));
        }
        let has_c_axis = self.modal.has_c_axis || hole.approach.commanded_axes.has(C);
        if lathe && hole.axis == Z && hole.approach.to[X].abs() > ON_CENTER && !has_c_axis && spindle.is_running() {
            self.judge(rules.off_centre, || {
                error(
                    DiagnosticCode::BadCycle,
                    "the hole is off the centre line, and the C axis has not been positioned",
                )
            });
        }
        if hole.kind.is_tapping() {
            self.query_tap(hole);
        }
        let needs_turn = match hole.kind {
            HoleKind::Tap => spindle.rotation != Rotation::Cw,
            HoleKind::LeftTap => spindle.rotation != Rotation::Ccw,
            kind => matches!(kind, HoleKind::BoreStop | HoleKind::BoreManual) && !spindle.is_running(),
        };
        if needs_turn {
            self.judge(rules.needs_spindle, || {
                error(
                    DiagnosticCode::BadCycle,
                    "this control needs the spindle turning, the cycle's own way, before it",
                )
                .hint("start it with M3, or M4 for a left-hand tap")
            });
        }
        if lathe && needs_turn && spindle.is_running() {
            let hint = "start it the way that the tap cuts; a left-hand tap has a word or a code of its own";
            self.report(
                warning(DiagnosticCode::BadCycle, "the spindle turns against the hand of the tapping cycle").hint(hint),
            );
        }
        Ok(())
    }
}
