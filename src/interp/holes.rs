//! Reads hole cycles, on mills and on lathes.

use super::Interpreter;
use super::words::{Words, letters};
use crate::diagnostic::{Cause, Fault, error, figure, warning};
use crate::dialect::{Code, G, Group, HoleD, LatheR, Pecking, Shift};
use crate::geometry::Point;
use crate::toolpath::{Action, Axes, Feed, FeedMode, Hole, HoleKind, Levels, Travel, Turn, X, Z};

/// A level as it was given: outright, or from the level before it.
#[derive(Debug, Clone, Copy)]
struct Level {
    value: f64,
    relative: bool,
}

/// What a cycle keeps from hole to hole.
#[derive(Debug, Clone)]
pub struct Holes {
    pub cycle: G,
    pub axis: usize,
    pub initial: f64,
    initial_known: bool,
    r: Option<Level>,
    bottom: Option<Level>,
    q: Option<f64>,
    dwell: Option<f64>,
    d: Option<f64>,
    pecking: Pecking,
}

impl Interpreter<'_> {
    /// Takes a cycle's words, makes its holes, and says whether there were any.
    pub(super) fn holes(&mut self, words: &mut Words) -> Result<bool, Fault> {
        let rules = &self.dialect.rules;
        let stated = words.code(Group::Cycle);
        if let Some((_, meaning)) = stated {
            let axis =
                meaning.axis().unwrap_or(if rules.holes.cycles_follow_plane { self.modes.plane.normal() } else { Z });
            let (initial, initial_known, pecking) =
                (self.position[axis], self.known.has(axis), self.parameters.pecking);
            let fresh = Holes {
                cycle: meaning.is,
                axis,
                initial,
                initial_known,
                r: None,
                bottom: None,
                q: None,
                dwell: None,
                d: None,
                pecking,
            };
            self.modes.holes = Some(match self.modes.holes.take().filter(|old| old.axis == axis) {
                Some(old) if rules.holes.new_cycle_forgets && old.cycle != meaning.is => {
                    Holes { initial: old.initial, initial_known: old.initial_known, ..fresh }
                }
                Some(old) => Holes { cycle: meaning.is, ..old },
                None => fresh,
            });
        }
        let drills = self.has_axis_words(words) || words.has(b'R');
        let Some(mut holes) = self.modes.holes.clone() else { return Ok(false) };
        if !drills && stated.is_none() {
            return Ok(false);
        }
        let mut axes = self.axis_words(words)?;
        if !(rules.holes.rotary_drills || stated.is_some() || words.has(b'R') || (axes.given & Axes::LINEAR).any()) {
            self.rapid(axes);
            return Ok(true);
        }
        if axes.given.has(holes.axis) {
            holes.bottom = Some(Level { value: axes.values[holes.axis], relative: axes.relative.has(holes.axis) });
        }
        (axes.given, axes.relative) = (axes.given - Axes::of(holes.axis), axes.relative - Axes::of(holes.axis));
        self.read_hole_words(&mut holes, words)?;
        self.modes.holes = Some(holes.clone());
        // Delta rounds the count down.
        let repeats = words.take(rules.holes.repeat_letter as u8).map_or(1.0, f64::floor);
        if !(0.0..=9999.0).contains(&repeats) || (rules.holes.only_own_words && repeats == 0.0) {
            return Err(error(
                Cause::BadWord,
                format!("{}{} is no count of holes", rules.holes.repeat_letter, figure(repeats)),
            ));
        }
        if self.modes.compensation.is_some() && rules.compensation.forbidden_in_compensation.contains(&holes.cycle) {
            return Err(error(Cause::Compensation, "a cycle cannot run while compensation is on")
                .hint("cancel it with G40 first"));
        }
        let (clamp, polar) = (self.lathe.clamp.take(), self.polar_words(words));
        for _ in 0..if drills { repeats as u32 } else { 0 } {
            let axes = polar.map_or(axes, |polar| self.with_polar_words(axes, polar));
            let mut at = self.aim(axes, Travel::Rapid);
            let relative = holes.r.is_none_or(|r| r.relative)
                && (self.dialect.is_lathe() || !holes.initial_known || self.modes.incremental);
            at.relative |= if relative { Axes::of(holes.axis) } else { Axes::NONE };
            let hole = self.hole(&holes, at)?;
            let pecks = if hole.peck > 0.0 { (hole.r - hole.bottom).abs() / hole.peck } else { 0.0 };
            if !self.spend(3.0 * pecks + repeats.min(2.0) - 1.0) {
                break;
            }
            self.arrive(&at);
            let fixed = if hole.levels.exit == hole.r { !relative || holes.initial_known } else { holes.initial_known };
            self.known = if fixed { self.known | Axes::of(holes.axis) } else { self.known - Axes::of(holes.axis) };
            (self.position, self.modes.believed_z) = (hole.end(), None);
            self.emit_hole(hole, clamp);
        }
        Ok(drills && repeats > 0.0)
    }

    /// On a lathe, an M code in the block clamps the spindle at the hole, and the next code frees it.
    fn emit_hole(&mut self, mut hole: Hole, clamp: Option<Code>) {
        let Some(clamp) = clamp else { return self.emit(Action::Hole(Box::new(hole))) };
        let mut at = hole.at;
        at.relative = at.relative & at.given;
        self.emit(Action::Move(at));
        (hole.at.from, hole.at.given) = (at.to, Axes::NONE);
        let [clamp, free] =
            [clamp, Code { tenths: clamp.tenths + 10, ..clamp }].map(|code| self.auxiliary(code, String::new()));
        [clamp, Action::Hole(Box::new(hole)), free].into_iter().for_each(|action| self.emit(action));
    }

    fn read_hole_words(&mut self, holes: &mut Holes, words: &mut Words) -> Result<(), Fault> {
        let (rules, lathe) = (&self.dialect.rules, self.dialect.is_lathe());
        let relative = self.modes.incremental || (lathe && rules.holes.lathe_r == LatheR::Incremental);
        let r = if relative { self.length(words, b'R') } else { self.coordinate(words, b'R', holes.axis) };
        holes.r = r.map(|value| Level { value, relative }).or(holes.r);
        let takes = |word: u8| {
            let kind = holes.cycle.hole();
            let pecks = matches!(holes.cycle, G::Peck | G::ChipBreak);
            !rules.holes.only_own_words
                || if word == b'Q' {
                    pecks
                } else {
                    kind.is_some_and(|(_, dwells)| dwells) || holes.cycle == G::BoreStop
                }
        };
        let (takes_q, takes_p) = (takes(b'Q'), takes(b'P') && !self.calls_with_p(words));
        if takes_q {
            let q = if lathe && self.parameters.implied_decimals == 0 {
                self.small_length(words, b'Q')
            } else {
                self.length(words, b'Q')
            };
            // On a tap that cannot peck, Q is the lead, which lasts for one block.
            holes.q = q.map(f64::abs).or(holes.q.filter(|_| holes.cycle != G::Tap || rules.holes.tap_pecks || !lathe));
        }
        if takes_p {
            holes.dwell = self.time(words, self.parameters.cycle_dwell).map(f64::abs).or(holes.dwell);
        }
        if rules.holes.hole_d != HoleD::Unused && words.has_any(letters(b"D")) {
            let hand = rules.holes.tap_hand_by_d && holes.cycle == G::Tap;
            holes.d = if hand { words.take(b'D') } else { self.length(words, b'D').map(f64::abs) };
        }
        if rules.holes.peck_by_l {
            holes.pecking = words
                .count(b'L', 2)?
                .map_or(holes.pecking, |mode| [Pecking::None, Pecking::Deep, Pecking::Break][mode as usize]);
        }
        Ok(())
    }

    fn hole(&mut self, holes: &Holes, mut at: crate::toolpath::Move) -> Result<Hole, Fault> {
        let (rules, parameters, axis) = (&self.dialect.rules, self.parameters.clone(), holes.axis);
        let (lathe, transform) = (self.dialect.is_lathe(), self.modes.transform);
        let missing = |what: &str| error(Cause::MissingWord, format!("the cycle needs {what}"));
        let level = |level: Level, from: f64| {
            if level.relative {
                from + level.value * transform.factor(axis)
            } else {
                transform.level(axis, level.value)
            }
        };
        let r = match holes.r {
            Some(r) => level(r, holes.initial),
            None if lathe => holes.initial,
            None => return Err(missing("R, the level at which feeding starts")),
        };
        let bottom = level(holes.bottom.ok_or_else(|| missing("the depth of the hole"))?, r);
        let (mut kind, always_dwells) = holes.cycle.hole().ok_or_else(|| missing("a kind of hole"))?;
        if bottom > r && !lathe && kind != HoleKind::BackBore && transform.factor(axis) > 0.0 {
            self.judge(
                rules.holes.bottom_above_r,
                Cause::BadCycle,
                "the bottom of the hole is above R",
                "check the signs of Z and R",
            );
        }
        let dwells = match kind {
            HoleKind::Tap | HoleKind::LeftTap => rules.holes.tap_dwells,
            HoleKind::BoreStop => rules.holes.bore_stop_dwells,
            _ => always_dwells || lathe,
        };
        if rules.holes.dwell_required
            && dwells
            && holes.dwell.is_none()
            && !matches!(kind, HoleKind::Tap | HoleKind::LeftTap)
        {
            return Err(missing("P, the time to dwell"));
        }
        let (q, by_d) = (holes.q.unwrap_or(0.0), holes.d.filter(|_| rules.holes.hole_d == HoleD::BackOff));
        let (mut peck, mut back_off, mut shift) = (0.0, None, Point::ORIGIN);
        match kind {
            HoleKind::Peck | HoleKind::ChipBreak if q == 0.0 && !lathe => {
                return Err(missing("Q, the depth of a peck"));
            }
            HoleKind::Peck if lathe && (q == 0.0 || holes.pecking == Pecking::None) => kind = HoleKind::Drill,
            HoleKind::Peck | HoleKind::ChipBreak => {
                kind = if lathe && holes.pecking == Pecking::Break { HoleKind::ChipBreak } else { kind };
                (peck, back_off) = (
                    q,
                    by_d.or(Some(if kind == HoleKind::Peck {
                        parameters.peck_clearance
                    } else {
                        parameters.chip_break
                    })),
                );
            }
            HoleKind::Tap | HoleKind::LeftTap => {
                if self.modes.left_tapping || (rules.holes.tap_hand_by_d && holes.d == Some(1.0)) {
                    kind = HoleKind::LeftTap;
                }
                let by_q = (lathe && !rules.holes.tap_pecks && parameters.implied_decimals != 0).then_some(q);
                if let Some(lead) =
                    holes.d.filter(|_| rules.holes.hole_d == HoleD::Lead).or(by_q).filter(|lead| *lead > 0.0)
                {
                    at.feed = if at.feed.mode == FeedMode::PerRev {
                        Feed::per_rev(lead)
                    } else {
                        Feed::per_minute(lead * self.modes.spindle.speed)
                    };
                }
                if rules.holes.tap_pecks && holes.pecking != Pecking::None {
                    (peck, back_off) =
                        (q, (holes.pecking == Pecking::Break && q > 0.0).then_some(parameters.chip_break));
                }
            }
            HoleKind::FineBore | HoleKind::BackBore => {
                shift = match parameters.bore_shift {
                    Shift::PlusX => Point::new(q, 0.0),
                    Shift::MinusX => Point::new(-q, 0.0),
                    Shift::PlusY => Point::new(0.0, q),
                    Shift::MinusY => Point::new(0.0, -q),
                };
            }
            _ => {}
        }
        if at.feed.rate == 0.0 {
            self.require_feed();
        }
        if at.feed.mode == FeedMode::InverseTime || (kind == HoleKind::BackBore && !self.modes.to_initial) {
            return Err(error(
                Cause::BadCycle,
                "this cycle cannot run with an inverse-time feed, nor a back bore with G99",
            ));
        }
        if lathe
            && axis == Z
            && at.to[X].abs() > 1e-6
            && !self.lathe.has_c_axis
            && !at.given.has(crate::toolpath::C)
            && self.modes.spindle.runs()
        {
            self.report(warning(
                Cause::BadCycle,
                "the hole is off the centre line, and the C axis has not been positioned",
            ));
        }
        let (to_initial, spindle) = (self.modes.to_initial, self.modes.spindle);
        let levels = Levels::new(at.from[axis], holes.initial, r, to_initial, rules.holes.cycles_climb);
        let (dwell, top_dwell) = (holes.dwell.filter(|_| dwells).unwrap_or(0.0), parameters.top_dwell);
        let needs_turn = match kind {
            HoleKind::Tap => spindle.turn != Turn::Cw,
            HoleKind::LeftTap => spindle.turn != Turn::Ccw,
            _ => matches!(kind, HoleKind::BoreStop | HoleKind::BoreManual) && !spindle.runs(),
        };
        if rules.holes.needs_spindle == crate::dialect::Verdict::Error && needs_turn {
            return Err(error(
                Cause::BadCycle,
                "this control needs the spindle turning, the cycle's own way, before it",
            )
            .hint("start it with M3, or M4 for a left-hand tap"));
        }
        if lathe && needs_turn && spindle.runs() {
            let hint = "start it the way that the tap cuts; a left-hand tap has a word or a code of its own";
            self.report(warning(Cause::BadCycle, "the spindle turns against the hand of the tapping cycle").hint(hint));
        }
        let feeds_to_exit = rules.holes.feeds_to_exit.contains(&holes.cycle);
        Ok(Hole {
            kind,
            at,
            axis,
            levels,
            r,
            bottom,
            to_initial,
            feeds_to_exit,
            peck,
            back_off,
            dwell,
            top_dwell,
            shift,
            spindle,
        })
    }
}
