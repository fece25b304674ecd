//! Rapids, lines, arcs and threads.

use std::f64::consts::TAU;

use super::Interpreter;
use super::words::{Words, letters};
use crate::diagnostic::{Cause, Fault, error, figure, warning};
use crate::dialect::{BareArc, Code, G, Group, StartUp, Verdict};
use crate::gcode::{ANGLE, POLAR_ANGLE, POLAR_RADIUS};
use crate::geometry::{Point, Segment};
use crate::toolpath::{
    AXIS_LETTERS, Action, Arc, Axes, INCREMENT_LETTERS, Move, Position, Stated, Travel, X, Z, minus,
};

const CENTER_LETTERS: [u8; 3] = *b"IJK";
const MOST_TURNS: u32 = 10_000;

/// A block's axis words, in millimetres and degrees.
#[derive(Debug, Clone, Copy, Default)]
pub struct AxisWords {
    pub values: Position,
    pub given: Axes,
    pub relative: Axes,
}

pub fn no_motion_mode() -> Fault {
    error(Cause::NoMotionMode, "an axis word has no motion code in force").hint("add G0 or G1")
}

impl Interpreter<'_> {
    #[inline]
    pub(super) fn has_axis_words(&self, words: &Words) -> bool {
        match self.dialect.is_lathe() {
            true => words.has_any(const { letters(b"XYZBCUVWH") }),
            false => words.has_any(const { letters(b"XYZABC") | letters(&[POLAR_RADIUS, POLAR_ANGLE]) }),
        }
    }

    #[inline]
    pub(super) fn axis_words(&mut self, words: &mut Words) -> Result<AxisWords, Fault> {
        let mut found = AxisWords::default();
        for axis in self.axes.iter() {
            let increment = Some(INCREMENT_LETTERS[axis])
                .filter(|&letter| self.dialect.is_lathe() && letter != b' ' && words.has(letter));
            if increment.is_some() && words.has(AXIS_LETTERS[axis]) {
                let fact = format!(
                    "{} and {} both move one axis",
                    char::from(AXIS_LETTERS[axis]),
                    char::from(INCREMENT_LETTERS[axis])
                );
                return Err(error(Cause::DoubledWord, fact));
            }
            let letter = increment.unwrap_or(AXIS_LETTERS[axis]);
            if let Some(value) = self.coordinate(words, letter, axis) {
                if axis <= Z && value.abs() > self.dialect.output.largest_coordinate {
                    return Err(error(
                        Cause::BadWord,
                        format!("{} is out of range, at {} mm", char::from(letter), figure(value)),
                    ));
                }
                (found.values[axis], found.given) = (value, found.given | Axes::of(axis));
                if increment.is_some() || self.modes.incremental {
                    found.relative |= Axes::of(axis);
                }
            }
        }
        Ok(found)
    }

    /// The straight move that axis words ask for. The tool is not moved yet.
    #[inline]
    pub(super) fn aim(&mut self, axes: AxisWords, travel: Travel) -> Move {
        if axes.given.has(Z)
            && let Some((z, known)) = self.modes.believed_z.take()
        {
            self.position[Z] = z;
            self.known |= if known { Axes::of(Z) } else { Axes::NONE };
        }
        let (from, AxisWords { values, given, relative }) = (self.position, axes);
        let to = std::array::from_fn(|axis| match (given.has(axis), relative.has(axis)) {
            (false, _) => from[axis],
            (true, false) => values[axis],
            (true, true) => from[axis] + values[axis],
        });
        let one = Move {
            from,
            to,
            given,
            relative,
            known: self.known,
            travel,
            feed: self.modes.feed,
            stated: Stated::default(),
        };
        if self.modes.transform.is_plain() { one } else { self.transformed(one, axes) }
    }

    pub(super) fn arrive(&mut self, one: &Move) {
        (self.position, self.known) = (one.to, self.known | (one.given - one.relative));
    }

    /// Takes the block's motion or cycle code as the mode.
    #[inline]
    pub(super) fn choose_motion(&mut self, words: &Words) {
        let (motion, cycle) = (words.g(Group::Motion), words.g(Group::Cycle));
        if (motion.is_some() || cycle == Some(G::CancelCycle)) && self.modes.holes.take().is_some() {
            self.emit(Action::HolesEnd);
        }
        if cycle == Some(G::CancelCycle) {
            self.modes.motion = (!self.dialect.rules.motion.cancel_ends_motion).then_some(self.modes.plain_motion);
        }
        if let Some(plain @ (G::Rapid | G::Line | G::ArcCw | G::ArcCcw | G::Thread | G::VariableThread)) = motion {
            self.modes.plain_motion = plain;
        }
        if motion.is_some() {
            if motion != self.modes.motion {
                self.lathe.pass = None;
            }
            self.modes.motion = motion;
        }
    }

    /// Runs the motion or cycle that is in force, and says whether the block had anything for it to do.
    #[inline]
    pub(super) fn modal_motion(&mut self, words: &mut Words, fed: bool) -> Result<bool, Fault> {
        if self.modes.holes.is_some() || words.g(Group::Cycle).is_some_and(|cycle| cycle != G::CancelCycle) {
            return self.holes(words);
        }
        let arc = matches!(self.modes.motion, Some(G::ArcCw | G::ArcCcw));
        if self.modes.motion == Some(G::Line) && self.dialect.is_lathe() {
            self.read_bare_corners(words);
        }
        let centered = arc
            && (words.has_any(const { letters(b"IJKR") })
                || (self.dialect.rules.arcs.code_alone_is_arc && words.g(Group::Motion).is_some()));
        let steered = self.steer_by_center_words(words, arc);
        if !(self.has_axis_words(words) || centered || steered || words.has(ANGLE)) {
            return Ok(false);
        }
        let stated = Stated {
            motion: words.g(Group::Motion).is_some(),
            feed: fed,
            exact_stop: words.g(Group::ExactStop).is_some(),
        };
        let travel = match self.modes.motion.ok_or_else(no_motion_mode)? {
            G::Rapid => Travel::Rapid,
            G::Thread | G::VariableThread => Travel::Thread(self.chained_thread(words, fed)?),
            G::ModalProbe => {
                return self
                    .probe(
                        words.code(Group::Motion).map_or(Code { letter: b'G', tenths: 382 }, |(code, _)| code),
                        words,
                        fed,
                    )
                    .map(|()| true);
            }
            pass @ (G::TurningPass | G::FacingPass | G::ThreadingPass) => {
                return self.pass(pass, words, fed).map(|()| true);
            }
            groove @ (G::FaceGroove | G::SideGroove) => {
                return self.groove_again(groove == G::FaceGroove, words).map(|()| true);
            }
            G::Threading => return self.thread_again(words, fed).map(|()| true),
            _ => Travel::Line,
        };
        let mut axes = self.axis_words(words)?;
        if let Some(polar) = self.polar_words(words) {
            axes = self.with_polar_words(axes, polar);
        }
        let mut one = Move { stated, ..self.aim(axes, travel) };
        if travel == Travel::Line {
            self.require_feed();
        }
        self.modes.thread_end =
            if let Travel::Thread(thread) = travel { Some((one.to, thread.lead_after(&one))) } else { None };
        let mut turns = 1;
        if arc {
            // A faulty arc becomes a line, so that the blocks after it are judged from the right place.
            match self.arc(&one, words) {
                Ok(Some((arc, count))) => (one.travel, turns) = (Travel::Arc(arc), count),
                Ok(None) => {}
                Err(fault) => self.report(fault),
            }
        }
        if (self.modes.compensation_changes || self.modes.starting_side.is_some())
            && (arc || one.segment(self.modes.plane).length() > 1e-9 || self.leaves_compensation_at_once())
        {
            self.check_compensation_edge(arc);
        }
        for left in (1..turns).rev() {
            one = self.whole_turn(one, left);
        }
        self.travel(one, words).map(|()| true)
    }

    pub(super) fn require_feed(&mut self) {
        let verdict = self.dialect.rules.feeds.missing_feed;
        if self.modes.feed.rate == 0.0 && (verdict == Verdict::Error || !self.faults.count_again(Cause::NoFeed)) {
            self.judge(verdict, Cause::NoFeed, "a cut has no feed", "add an F word");
        }
    }

    fn leaves_compensation_at_once(&self) -> bool {
        self.modes.compensation.is_none() && self.parameters.compensation_start == StartUp::Tangent
    }

    fn check_compensation_edge(&mut self, arc: bool) {
        let on = self.modes.compensation.is_some();
        let was_on = std::mem::replace(&mut self.modes.compensated, on);
        self.modes.compensation_changes = false;
        let side = self.modes.compensation.map(|on| on.side);
        let starting_side = std::mem::replace(&mut self.modes.starting_side, side.filter(|_| !was_on));
        if starting_side.zip(side).is_some_and(|(before, now)| before != now) {
            self.judge(
                self.dialect.rules.compensation.early_change_of_side,
                Cause::Compensation,
                "compensation changes side in the move after its start",
                "this control's manual asks for another move between the two",
            );
        }
        if arc && on != was_on && !(on && self.parameters.compensation_start == StartUp::Tangent) {
            let fact = format!("compensation cannot {} on an arc", if on { "start" } else { "end" });
            self.report(error(Cause::Compensation, fact).hint("use a straight move for it"));
        }
    }

    /// The arc that the block describes, and its count of turns. `None` where the control makes a line, or nothing, of it.
    fn arc(&mut self, one: &Move, words: &mut Words) -> Result<Option<(Arc, u32)>, Fault> {
        let (plane, rules) = (self.modes.plane, &self.dialect.rules);
        let ([right, up, normal], transform) = (plane.order(), self.modes.transform);
        let (start, end) = (plane.point(&one.from), plane.point(&one.to));
        let clockwise = (self.modes.motion == Some(G::ArcCw)) != transform.mirrors(plane);
        let (across, along) = (self.length(words, CENTER_LETTERS[right]), self.length(words, CENTER_LETTERS[up]));
        let radius = self.length(words, b'R');
        let turns = if rules.arcs.arc_turns { words.count(b'P', MOST_TURNS)?.unwrap_or(1) } else { 1 };
        let scale = transform.arc_scale(plane)?;
        if rules.arcs.arc_needs_axis && !(one.given & plane.axes()).any() {
            return Err(error(Cause::BadArc, "this control needs an axis word of the plane in every arc"));
        }
        if !self.parameters.helix && one.from[normal] != one.to[normal] {
            self.report(
                warning(Cause::Helix, "the control's manual describes no helix")
                    .hint("if the machine cuts one, say so: --set helix=true"),
            );
        }
        let center = match (radius, across.or(along)) {
            (Some(_), Some(_)) if rules.arcs.radius_and_centre == Verdict::Error => {
                return Err(error(Cause::BadArc, "an arc has both a radius and a centre"));
            }
            (Some(_), _) if start.distance(end) < 1e-9 && rules.arcs.closed_by_radius == Verdict::Error => {
                return Err(error(Cause::BadArc, "a radius cannot give a full circle").hint("give the centre"));
            }
            (Some(_), _) if start.distance(end) < 1e-9 => return Ok(None),
            (Some(radius), _) => {
                let (center, short) = Segment::center_for_radius(start, end, radius * scale, clockwise);
                let allowed = if rules.arcs.radius_shortfall < 0.0 {
                    self.parameters.arc_tolerance
                } else {
                    rules.arcs.radius_shortfall
                };
                if short > allowed + 1e-9 {
                    let fact = format!(
                        "a radius of {} mm cannot span the {} mm between the arc's ends",
                        figure(radius.abs()),
                        figure(start.distance(end))
                    );
                    return Err(error(Cause::BadArc, fact));
                }
                center - start
            }
            (None, Some(_)) => {
                let given = Point::new(across.unwrap_or(0.0), along.unwrap_or(0.0));
                (self.modes.center[right], self.modes.center[up]) = (given.x, given.y);
                if self.modes.absolute_centers && across.and(along).is_none() {
                    return Err(error(Cause::BadArc, "an absolute centre needs both of its words"));
                }
                let center = if self.modes.absolute_centers { given - start } else { transform.vector(plane, given) };
                self.check_radii(center.length(), (end - start).distance(center))?;
                // Reading and subtracting cost about three of a float's last bits.
                let noise = 3.0 * f64::from(f32::EPSILON) * start.x.abs().max(start.y.abs());
                if rules.arcs.single_precision
                    && noise > self.parameters.arc_tolerance.max(rules.arcs.arc_share * center.length())
                {
                    let fact = "this far from the origin, the control's numbers are too coarse for so small an arc";
                    return Err(error(Cause::BadArc, fact).hint("move the origin nearer to the work"));
                }
                center
            }
            (None, None) if self.parameters.bare_arc == BareArc::Line => return Ok(None),
            (None, None) => {
                let wanted = format!(
                    "give R, or {} and {}",
                    char::from(CENTER_LETTERS[right.min(up)]),
                    char::from(CENTER_LETTERS[right.max(up)])
                );
                return Err(error(Cause::BadArc, "an arc has neither a radius nor a centre in its plane").hint(wanted));
            }
        };
        let sweep = Segment::sweep_between(start + center, start, end, clockwise);
        self.spend(f64::from(turns.saturating_sub(1)));
        Ok(Some((Arc { plane, center, sweep, by_radius: radius.is_some() }, turns)))
    }

    fn check_radii(&self, start: f64, end: f64) -> Result<(), Fault> {
        let (rules, gap) = (&self.dialect.rules, (start - end).abs());
        let tolerance = self.parameters.arc_tolerance
            * if self.modes.units.millimetres() > 1.0 { rules.arcs.inch_arc_factor } else { 1.0 };
        if start < 1e-6 {
            return Err(error(Cause::BadArc, "an arc's centre is at its start"));
        }
        if gap > tolerance + 1e-9 && (gap > rules.arcs.arc_worst || gap > rules.arcs.arc_share * start.max(end)) {
            let fact =
                format!("the arc's start is {} mm from its centre, and its end {} mm", figure(start), figure(end));
            return Err(error(Cause::BadArc, fact)
                .hint(format!("they may differ by {} mm; check the centre and the end", figure(tolerance))));
        }
        Ok(())
    }

    /// Emits the first of `whole` full turns that come before an arc, and gives what is left of the helix.
    fn whole_turn(&mut self, one: Move, whole: u32) -> Move {
        let Travel::Arc(arc) = one.travel else { return one };
        let (share, rise) = (TAU / (TAU * f64::from(whole) + arc.sweep.abs()), minus(&one.to, &one.from));
        let to = arc
            .plane
            .placed(std::array::from_fn(|axis| one.from[axis] + rise[axis] * share), arc.plane.point(&one.from));
        self.emit(Action::Move(Move {
            to,
            travel: Travel::Arc(Arc { sweep: TAU.copysign(arc.sweep), by_radius: false, ..arc }),
            ..one
        }));
        Move { from: to, ..one }
    }

    pub(super) fn probe(&mut self, code: Code, words: &mut Words, fed: bool) -> Result<(), Fault> {
        if self.modes.compensation.is_some() {
            return Err(error(Cause::Compensation, format!("{code} cannot run while compensation is on"))
                .hint("cancel it with G40 first"));
        }
        words.take(b'P');
        let axes = self.axis_words(words)?;
        let one = Move { stated: Stated { feed: fed, ..Stated::default() }, ..self.aim(axes, Travel::Probe) };
        let hint = "it is taken to go all the way, so the path from here may be otherwise on the machine";
        self.report(warning(Cause::UnknownValue, format!("{code} stops wherever the probe touches")).hint(hint));
        self.arrive(&one);
        self.known = self.known - one.given;
        self.emit(Action::Move(one));
        Ok(())
    }

    /// Where a lathe cycle's X and Z words lead, in the ZX plane, with the axes that were given.
    pub(super) fn cycle_end(&mut self, words: &mut Words) -> Result<Move, Fault> {
        let axes = self.axis_words(words)?;
        if (axes.given - Axes::of(X) - Axes::of(Z)).any() {
            return Err(error(Cause::UnusedWord, "this cycle moves only X and Z"));
        }
        Ok(self.aim(axes, Travel::Line))
    }
}
