//! Reads the lathe cycles that need no profile: single passes, grooves and threads.

use super::Interpreter;
use super::words::{Words, letters};
use crate::diagnostic::{Cause, Fault, error};
use crate::dialect::{Code, G};
use crate::geometry::Point;
use crate::toolpath::{Action, Cycle, Groove, Move, Pass, Plane, Screw, Thread, Threading, Turning, X, Z};

/// What a lathe's cycles keep from block to block.
#[derive(Default)]
pub struct Settings {
    /// The end and the taper of the last single pass, and its count of starts.
    pub pass: Option<(Point, f64, u32)>,
    groove: Option<Groove>,
    groove_dwell: f64,
    threading: Option<Threading>,
    /// The allowance that the last roughing cycle left.
    pub allowance: Point,
    pub in_profile: bool,
    pub has_c_axis: bool,
    pub clamp: Option<Code>,
    pub surface_speed: f64,
}

pub fn missing(code: Code, what: &str) -> Fault {
    error(Cause::MissingWord, format!("{code} needs {what}"))
}

/// The end of a repeated cycle, which keeps the axes that its block does not name.
fn new_end(one: &Move, kept: Point) -> Point {
    Point::new(if one.given.has(Z) { one.to[Z] } else { kept.x }, if one.given.has(X) { one.to[X] } else { kept.y })
}

impl Interpreter<'_> {
    /// Emits a cycle of about `passes` passes, unless that is past the limit.
    pub(super) fn emit_cycle(&mut self, cycle: Cycle, passes: f64) {
        if self.spend(4.0 * passes) {
            self.emit(Action::Turning(Box::new(Turning { start: self.position, feed: self.modes.feed, cycle })));
        }
    }

    fn screw(&self, thread: Thread, starts: u32) -> Screw {
        Screw {
            thread,
            starts,
            chamfer: self.parameters.thread_chamfer * thread.lead,
            chamfer_angle: self.parameters.thread_chamfer_angle,
        }
    }

    pub(super) fn pass(&mut self, kind: G, words: &mut Words, fed: bool) -> Result<(), Fault> {
        let (rules, facing) = (&self.dialect.rules, kind == G::FacingPass);
        let (start, last) = (Plane::Zx.point(&self.position), self.lathe.pass);
        let by_h =
            if kind == G::ThreadingPass && rules.turning.thread_starts_by_h { words.count(b'H', 99)? } else { None };
        let starts = by_h.or(last.map(|last| last.2)).unwrap_or(1).max(1);
        let (one, kept) = (self.cycle_end(words)?, last.map_or(start, |last| last.0));
        let end = new_end(&one, kept);
        let taper =
            self.length(words, b'R').map(|taper| taper * self.modes.transform.factor(if facing { Z } else { X }));
        let taper = taper.or(last.map(|last| last.1)).unwrap_or(0.0);
        self.lathe.pass = Some((end, taper, starts));
        let mut pass = Pass { facing, end, taper, thread: None, dwell: 0.0, fed_return: 0.0 };
        if kind == G::ThreadingPass {
            let thread = self.thread(words, fed)?;
            pass.thread = Some(self.screw(thread, starts));
        } else {
            self.require_feed();
        }
        if rules.turning.one_line_cycles && kind != G::ThreadingPass {
            pass.dwell = words.take(b'L').unwrap_or(0.0);
            pass.fed_return = if facing { 0.0 } else { self.length(words, b'P').unwrap_or(0.0) };
        }
        self.emit_cycle(Cycle::Pass(pass), f64::from(starts - 1));
        Ok(())
    }

    pub(super) fn groove(&mut self, code: Code, facing: bool, words: &mut Words) -> Result<(), Fault> {
        let rules = &self.dialect.rules;
        if !self.has_axis_words(words) {
            self.parameters.groove_retract = self.length(words, b'R').map_or(self.parameters.groove_retract, f64::abs);
            self.lathe.groove_dwell =
                if rules.turning.groove_dwell_by_p { words.take(b'P').unwrap_or(0.0) / 1000.0 } else { 0.0 };
            return Ok(());
        }
        let (start, end) = (Plane::Zx.point(&self.position), Plane::Zx.point(&self.cycle_end(words)?.to));
        let one_line = rules.turning.one_line_cycles;
        let mut size = |small: u8, plain: u8| {
            self.small_length(words, small)
                .or_else(|| one_line.then(|| self.length(words, plain)).flatten())
                .map_or(0.0, f64::abs)
        };
        let (along_x, along_z) = (size(b'P', b'I'), size(b'Q', b'K'));
        let (peck, step_over) = if facing { (along_z, along_x) } else { (along_x, along_z) };
        if rules.turning.grooves_need_peck && peck == 0.0 {
            return Err(missing(code, "the depth of a peck").hint("for one plunge, give more than the whole depth"));
        }
        let shift = if facing { end.y - start.y } else { end.x - start.x };
        if shift.abs() > 1e-9 && step_over == 0.0 {
            return Err(missing(code, "a step-over to widen the groove"));
        }
        let escape = self
            .length(words, b'R')
            .or_else(|| one_line.then(|| self.small_length(words, b'D')).flatten())
            .unwrap_or(0.0);
        let escape = if shift.abs() > 1e-9 { escape.copysign(-shift) } else { escape };
        let dwell = if one_line { words.take(b'L').unwrap_or(0.0) } else { self.lathe.groove_dwell };
        self.require_feed();
        self.cut_groove(Groove {
            facing,
            end,
            peck,
            step_over,
            retract: self.parameters.groove_retract,
            escape,
            first_escapes: rules.turning.first_groove_escapes,
            dwell,
        });
        if rules.turning.modal_grooving {
            self.modes.motion = Some(if facing { G::FaceGroove } else { G::SideGroove });
        }
        Ok(())
    }

    /// Repeats the last groove to a new end.
    pub(super) fn groove_again(&mut self, facing: bool, words: &mut Words) -> Result<(), Fault> {
        let one = self.cycle_end(words)?;
        if let Some(last) = self.lathe.groove.clone() {
            self.cut_groove(Groove { facing, end: new_end(&one, last.end), ..last });
        }
        Ok(())
    }

    fn cut_groove(&mut self, groove: Groove) {
        let size = groove.end - Plane::Zx.point(&self.position);
        let (depth, width) = if groove.facing { (size.x, size.y) } else { (size.y, size.x) };
        let count = |length: f64, step: f64| if step > 0.0 { length.abs() / step + 1.0 } else { 1.0 };
        self.lathe.groove = Some(groove.clone());
        self.emit_cycle(Cycle::Groove(groove.clone()), count(depth, groove.peck) * count(width, groove.step_over));
    }

    pub(super) fn threading(&mut self, code: Code, words: &mut Words) -> Result<(), Fault> {
        if !self.has_axis_words(words) {
            if let Some(packed) = words.count(b'P', 999_999)? {
                let parameters = &mut self.parameters;
                (parameters.thread_finishes, parameters.thread_tip_angle) = (packed / 10_000, f64::from(packed % 100));
                parameters.thread_chamfer = f64::from(packed / 100 % 100) / 10.0;
            }
            self.parameters.thread_least_cut =
                self.small_length(words, b'Q').map_or(self.parameters.thread_least_cut, f64::abs);
            // An allowance of whole millimetres is never meant, so R with no point counts increments here.
            let allowance =
                if words.is_whole(b'R') { self.small_length(words, b'R') } else { self.length(words, b'R') };
            self.parameters.thread_allowance = allowance.map_or(self.parameters.thread_allowance, f64::abs);
            return Ok(());
        }
        let (start, end) = (Plane::Zx.point(&self.position), Plane::Zx.point(&self.cycle_end(words)?.to));
        let one_line = self.dialect.rules.turning.one_line_cycles && words.has_any(letters(b"KD"));
        if [b'P', b'Q'].into_iter().any(|letter| words.has(letter) && words.has_point(letter)) {
            self.judge(
                self.dialect.rules.turning.pointed_thread_depths,
                Cause::BadCycle,
                "the thread's height P or first cut Q has a decimal point",
                "this control's manual asks for least increments: P1300 for 1.3 mm",
            );
        }
        let (height, first_cut, taper) = match one_line {
            true => (self.length(words, b'K'), self.small_length(words, b'D'), self.length(words, b'I')),
            false => (self.small_length(words, b'P'), self.small_length(words, b'Q'), self.length(words, b'R')),
        };
        if one_line {
            self.parameters.thread_tip_angle = words.take(b'A').unwrap_or(self.parameters.thread_tip_angle);
        }
        let height = height.filter(|height| *height > 0.0).ok_or_else(|| missing(code, "the height of the thread"))?;
        let first_cut =
            first_cut.filter(|cut| *cut > 0.0).ok_or_else(|| missing(code, "the depth of the first cut"))?;
        if (end.x - start.x).abs() < 1e-9
            || (end.y - start.y).abs() < 1e-9
            || !(0.0..=120.0).contains(&self.parameters.thread_tip_angle)
        {
            return Err(error(
                Cause::BadCycle,
                format!("{code} needs an end that differs from its start in both X and Z, and a tip of at most 120°"),
            ));
        }
        let (thread, parameters) = (self.thread(words, false)?, &self.parameters);
        let threading = Threading {
            end,
            taper: taper.unwrap_or(0.0) * self.modes.transform.factor(X),
            height,
            first_cut,
            least_cut: parameters.thread_least_cut,
            allowance: parameters.thread_allowance,
            finishes: parameters.thread_finishes,
            tip_angle: parameters.thread_tip_angle,
            screw: self.screw(Thread { angle: 0.0, ..thread }, 1),
        };
        self.cut_thread(threading);
        if self.dialect.rules.turning.modal_threading {
            self.modes.motion = Some(G::Threading);
        }
        Ok(())
    }

    /// Repeats the last thread to a new end.
    pub(super) fn thread_again(&mut self, words: &mut Words, fed: bool) -> Result<(), Fault> {
        let one = self.cycle_end(words)?;
        let Some(mut last) = self.lathe.threading.clone() else { return Ok(()) };
        last.end = new_end(&one, last.end);
        if last.end.x == self.position[Z] || last.end.y == self.position[X] {
            return Err(error(
                Cause::BadCycle,
                "this repeats the threading cycle, and its end is level with its start",
            )
            .hint("end the cycle with G00 or G80"));
        }
        last.screw.thread.lead = if fed { self.thread(words, fed)?.lead } else { last.screw.thread.lead };
        self.cut_thread(last);
        Ok(())
    }

    fn cut_thread(&mut self, cycle: Threading) {
        let roughing = (cycle.height / cycle.first_cut).powi(2).min(cycle.height / cycle.least_cut.max(1e-12));
        self.lathe.threading = Some(cycle.clone());
        self.emit_cycle(Cycle::Threading(cycle.clone()), roughing + f64::from(cycle.finishes));
    }
}
