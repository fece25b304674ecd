//! Writes holes as the target's cycles. Where it would come to a hole otherwise than the source, plain moves lead there.

use super::Writer;
use super::layout::{Event, Var};
use crate::dialect::{Code, G, HoleD, LatheR, Pecking, Shift};
use crate::geometry::Point;
use crate::motion;
use crate::toolpath::{Action, Axes, Hole, HoleKind, Levels, Move, Plane, Travel, Z};

/// The cycle that is in force.
#[derive(Debug, Clone)]
pub struct Run {
    initial: f64,
    axis: usize,
    /// Its code and words, which a like hole need not repeat.
    words: Vec<(Var, String)>,
    dwelt: bool,
}

fn same(a: Levels, b: Levels) -> bool {
    (a.lift - b.lift).abs().max((a.arrival - b.arrival).abs()).max((a.exit - b.exit).abs()) < 1e-7
}

impl Writer<'_> {
    pub(super) fn end_holes(&mut self) {
        if self.written.holes.take().is_some() {
            let waiting = [Var::Modes, Var::H, Var::D].map(|var| (var, self.layout.take(&[var])));
            self.code(Var::Words, G::CancelCycle);
            self.line(Event::Other);
            waiting.iter().for_each(|(var, words)| self.layout.set(*var, words));
            self.written.motion = None;
        }
    }

    /// The target's code for a hole, with any words that choose its manner, and whether it takes a dwell.
    fn cycle_for(&self, hole: &Hole) -> Option<(Code, &'static str, bool)> {
        let (dialect, rules, lathe) = (self.dialect, &self.dialect.rules, self.dialect.is_lathe());
        let pecking = match (hole.kind, hole.back_off) {
            _ if hole.peck == 0.0 => None,
            (HoleKind::Peck, _) | (_, None) => Some(Pecking::Deep),
            _ => Some(Pecking::Break),
        };
        let taps = matches!(hole.kind, HoleKind::Tap | HoleKind::LeftTap);
        let (kind, manner) = match (hole.kind, pecking) {
            _ if !lathe => (hole.kind, ""),
            (_, Some(_)) if taps && !rules.holes.tap_pecks => return None,
            (HoleKind::LeftTap, _) if rules.holes.tap_hand_by_d => (HoleKind::Tap, "D1"),
            (HoleKind::Tap, _) if rules.holes.tap_hand_by_d => (HoleKind::Tap, "D0"),
            (HoleKind::Drill, _) => (HoleKind::Peck, ""),
            (kind, None) => (kind, ""),
            (kind, Some(pecking)) => {
                let manner = if rules.holes.peck_by_l { ["L0", "L1", "L2"][pecking as usize] } else { "" };
                (rules.holes.peck_by_l || pecking == dialect.parameters.pecking)
                    .then_some((if taps { kind } else { HoleKind::Peck }, manner))?
            }
        };
        let side = match dialect.parameters.bore_shift {
            Shift::PlusX => Point::new(1.0, 0.0),
            Shift::MinusX => Point::new(-1.0, 0.0),
            Shift::PlusY => Point::new(0.0, 1.0),
            Shift::MinusY => Point::new(0.0, -1.0),
        };
        let expands = if taps { self.options.expand_taps } else { self.options.expand_cycles };
        let stays_down = kind == HoleKind::BoreManual && !rules.holes.manual_bore_retracts;
        if hole.shift != side * hole.shift.length() || expands || stays_down {
            return None;
        }
        let takes_dwell = |dwells: bool| match kind {
            _ if taps => rules.holes.tap_dwells,
            HoleKind::BoreStop => rules.holes.bore_stop_dwells,
            _ => dwells || lathe,
        };
        let fits_axis = |axis: Option<usize>| {
            axis.map_or(hole.axis == Z || rules.holes.cycles_follow_plane, |axis| axis == hole.axis)
        };
        let codes = dialect.g.iter().filter(|(_, meaning)| fits_axis(meaning.axis())).filter_map(|(code, meaning)| {
            Some((code, (meaning.is.hole()?, dialect.words.of(meaning.is).has(crate::dialect::Role::BottomDwell))))
        });
        let fitting = codes
            .filter(|(_, (other, _))| *other == kind)
            .map(|(code, (_, dwells))| (code, manner, takes_dwell(dwells)));
        fitting.filter(|(.., dwells)| *dwells || hole.dwell == 0.0).min_by_key(|(.., dwells)| *dwells)
    }

    fn feeds_to_exit(&self, code: Code) -> bool {
        self.dialect.g.get(code).is_some_and(|meaning| self.dialect.rules.holes.feeds_to_exit.contains(&meaning.is))
    }

    /// Whether the initial level or R must be asked for, if either gives the hole's levels from here.
    fn return_mode(&self, hole: &Hole, code: Code) -> Option<bool> {
        if self.feeds_to_exit(code) != hole.feeds_to_exit && hole.levels.exit != hole.r {
            return None;
        }
        let now = hole.at.from[hole.axis];
        let initial = self.written.holes.as_ref().map_or(now, |run| run.initial);
        let choices = [hole.to_initial, !hole.to_initial]
            .into_iter()
            .filter(|&to_initial| to_initial || self.g.contains_key(&G::ReturnToR));
        choices.into_iter().find(|&to_initial| {
            same(hole.levels, Levels::new(now, initial, hole.r, to_initial, self.dialect.rules.holes.cycles_climb))
        })
    }

    pub(super) fn hole(&mut self, mut hole: Hole) {
        let Some(cycle) = self.cycle_for(&hole) else {
            if matches!(hole.kind, HoleKind::Tap | HoleKind::LeftTap) && !self.options.expand_taps {
                let hint = "a dwell, a peck or a left hand may be the cause; with a floating tap holder, --expand-cycles writes plain moves";
                self.refuse("tap in this way, and plain moves would not keep in step with the spindle", hint);
            }
            return self.write_expanded(Action::Hole(Box::new(hole)));
        };
        if self.length_due.is_some()
            || self.written.holes.as_ref().is_some_and(|run| run.axis != hole.axis)
            || self.return_mode(&hole, cycle.0).is_none()
        {
            self.end_holes();
        }
        self.state_length();
        if !self.layout.get(Var::H).is_empty() {
            self.flush_modes();
        }
        if let Some(to_initial) = self.return_mode(&hole, cycle.0) {
            return self.cycle(&hole, cycle, to_initial);
        }
        let (mut steps, axis, exit) = (Vec::new(), hole.axis, hole.levels.exit);
        motion::approach(self.tag, &hole, &mut steps);
        steps.into_iter().for_each(|step| self.write(step));
        hole.at.to[axis] = hole.levels.arrival;
        hole.at = Move { from: hole.at.to, given: Axes::NONE, relative: hole.at.relative & Axes::of(axis), ..hole.at };
        hole.levels.lift = hole.levels.arrival;
        if let Some(to_initial) = self.return_mode(&hole, cycle.0) {
            return self.cycle(&hole, cycle, to_initial);
        }
        // From R itself, every control ends at R.
        let level = |hole: &Hole, from: f64, to: f64| {
            let (mut start, mut end) = (hole.at.to, hole.at.to);
            (start[axis], end[axis]) = (from, to);
            Move { relative: hole.at.relative, ..Move::new(start, end, Travel::Rapid, hole.at.feed) }
        };
        self.travel(level(&hole, hole.levels.arrival, hole.r));
        hole.at.from[axis] = hole.r;
        self.cycle(&hole, cycle, !self.g.contains_key(&G::ReturnToR));
        if exit != hole.r {
            let travel = if hole.feeds_to_exit { Travel::Line } else { Travel::Rapid };
            self.travel(Move { travel, ..level(&hole, hole.r, exit) });
        }
    }

    fn cycle(&mut self, hole: &Hole, (code, manner, dwells): (Code, &str, bool), to_initial: bool) {
        let (dialect, axis, lathe) = (self.dialect, hole.axis, self.dialect.is_lathe());
        let run = self.written.holes.take();
        let initial = run.as_ref().map_or(hole.at.from[axis], |run| run.initial);
        let incremental = !lathe && hole.at.relative.covers(hole.at.given | Axes::of(axis));
        let level = |writer: &Self, letter: char, value: f64| {
            writer.spelling.length(letter, value * writer.per_unit(axis) / writer.spelling.per_unit(axis))
        };
        let (letter, folded) = (char::from(b"XYZ"[axis % 3]), self.folded[axis]);
        let r = match incremental || (lathe && dialect.rules.holes.lathe_r == LatheR::Incremental) {
            true => self.spelling.length('R', hole.r - initial - if to_initial { 0.0 } else { self.residual[axis] }),
            false => level(self, 'R', hole.r + folded),
        };
        let bottom = if incremental {
            level(self, letter, hole.bottom - hole.r)
        } else {
            level(self, letter, hole.bottom + folded)
        };
        let returns =
            self.g.get(if to_initial { &G::ReturnToInitial } else { &G::ReturnToR }).cloned().unwrap_or_default();
        let code = code.spelt(usize::from(dialect.output.code_digits));
        let mut words = vec![
            (Var::Modes, returns),
            (Var::Motion, code),
            (Var::AXES[axis], bottom),
            (Var::R, r),
            (Var::Words, manner.to_owned()),
        ];
        let (q, dwelt) = (hole.peck + hole.shift.length(), run.as_ref().is_some_and(|run| run.dwelt));
        if q > 0.0 || run.as_ref().is_some_and(|run| lathe && run.words.iter().any(|(var, _)| *var == Var::Q)) {
            words.push((Var::Q, if lathe { self.small_length('Q', q) } else { self.spelling.length('Q', q) }));
        }
        if dwells
            && (hole.dwell > 0.0
                || dwelt
                || (dialect.rules.holes.dwell_required && !matches!(hole.kind, HoleKind::Tap | HoleKind::LeftTap)))
        {
            words.push((Var::P, self.time_word(hole.dwell, dialect.parameters.cycle_dwell)));
        }
        if let Some(back_off) = hole.back_off.filter(|_| dialect.rules.holes.hole_d == HoleD::BackOff) {
            words.push((Var::D, self.spelling.length('D', back_off)));
        }
        if dialect.rules.holes.cycles_follow_plane && !lathe {
            self.plane([Plane::Yz, Plane::Zx, Plane::Xy][axis % 3]);
        }
        let mode_before = self.written.incremental;
        let relative = if lathe {
            self.increments(&hole.at)
        } else if incremental {
            Axes::ALL
        } else {
            Axes::NONE
        };
        self.axis_words(&hole.at, relative);
        let repeats = run.is_some_and(|run| run.words == words)
            && (hole.at.given & if dialect.rules.holes.rotary_drills { Axes::ALL } else { Axes::LINEAR }).any()
            && mode_before == self.written.incremental
            && !(self.shaky && hole.at.stated.motion);
        if !repeats {
            words.iter().for_each(|(var, word)| self.layout.add(*var, word));
        }
        self.feed(hole.at.feed, false, None);
        self.line(Event::Hole);
        // After a block that may be skipped, the next hole states everything again.
        let words = if self.tag.skip.is_some() && !repeats { Vec::new() } else { words };
        (self.written.holes, self.written.motion) =
            (Some(Run { initial, axis, words, dwelt: dwelt || hole.dwell > 0.0 }), None);
        if !to_initial && !incremental {
            self.residual[axis] =
                ((hole.r + folded) * self.per_unit(axis)).round() / self.per_unit(axis) - folded - hole.r;
        }
    }
}
