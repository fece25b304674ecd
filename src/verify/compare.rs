//! Walks two streams of motions side by side. How a path is split into blocks does not matter.

use std::collections::VecDeque;

use super::mismatch::Mismatch;
use crate::diagnostic::{Diagnostics, SourceLocation};
use crate::geometry::{NOISE, SAME_POINT};
use crate::interp::Interpreter;
use crate::motion::MotionGenerator;
use crate::toolpath::{Event, MachineMove, MachineState, Motion, MoveKind, Position, Step, Stop, distance, minus};

/// A dwell is written in milliseconds.
const DWELL_ROUNDING: f64 = 0.0006;

pub trait Steps {
    /// Lends the next few steps, and says whether there were any more to come.
    fn lend(&mut self, take: impl FnMut(&Step)) -> bool;
}

impl Steps for Interpreter<'_> {
    #[inline]
    fn lend(&mut self, mut take: impl FnMut(&Step)) -> bool {
        let running = !self.has_ended();
        if running {
            self.run_block_and_visit_steps(|step, _, _| take(step));
        }
        running
    }
}

impl Steps for Box<dyn Iterator<Item = Step> + '_> {
    fn lend(&mut self, mut take: impl FnMut(&Step)) -> bool {
        self.next().map(|step| take(&step)).is_some()
    }
}

/// The motions of a stream of steps, without those that only change the state.
pub struct Stream<S> {
    pub steps: S,
    pub mover: MotionGenerator,
    queue: VecDeque<Motion>,
    /// How much of the first motion has been matched: a share of a stroke, or a dwell's seconds.
    done: f64,
    last: SourceLocation,
    /// Each side has been checked on its own, so these are known already.
    faults: Diagnostics,
    /// A stroke limit is in force, so that lifting it means something.
    limited: bool,
}

impl<S: Steps> Stream<S> {
    pub fn new(steps: S, mover: MotionGenerator) -> Stream<S> {
        let faults = Diagnostics::default();
        Stream {
            steps,
            mover,
            queue: VecDeque::new(),
            done: 0.0,
            last: SourceLocation::default(),
            faults,
            limited: false,
        }
    }

    #[inline]
    fn fill(&mut self) {
        while self.queue.is_empty() {
            let mut keep = |motion: &Motion| match &motion.event {
                Event::Move(stroke) if stroke.from == stroke.to && !matches!(stroke.kind, MoveKind::Arc(_)) => {}
                Event::Spindle | Event::Coolant => {}
                Event::Auxiliary(auxiliary) if auxiliary.sets_tapping => {}
                Event::Dwell(seconds) if *seconds <= 0.0 => {}
                Event::StrokeLimit(limit)
                    if !std::mem::replace(&mut self.limited, limit.is_some()) && limit.is_none() => {}
                Event::Move(stroke) if motion.state.rigid_tapping && !stroke.is_cutting() => {
                    self.queue.push_back(Motion {
                        state: MachineState { rigid_tapping: false, ..motion.state },
                        ..motion.clone()
                    })
                }
                _ => self.queue.push_back(motion.clone()),
            };
            if !self.steps.lend(|step| self.mover.push(step, &mut self.faults, &mut keep)) {
                return self.mover.finish(&mut self.faults, &mut keep);
            }
        }
    }

    #[inline]
    fn pop(&mut self) {
        self.last = self.place();
        self.queue.pop_front();
        self.done = 0.0;
    }

    /// Notes that so much of the first motion has been matched, or all of it.
    fn reach(&mut self, done: f64, all: bool) {
        if all { self.pop() } else { self.done = done }
    }

    #[inline]
    pub fn place(&self) -> SourceLocation {
        self.queue.front().map_or(self.last, |motion| motion.location)
    }

    /// Whether what is left of the first stroke stays within the tolerance of a point.
    fn stays_near(&self, point: &Position, tolerance: f64) -> bool {
        let Some(Event::Move(stroke)) = self.queue.front().map(|motion| &motion.event) else { return false };
        let is_near = |part: f64| distance(&stroke.point_at(self.done + (1.0 - self.done) * part), point) <= tolerance;
        [0.25, 0.5, 1.0].into_iter().all(is_near)
    }
}

#[derive(Debug, Clone)]
pub struct Difference {
    pub places: [SourceLocation; 2],
    pub what: Mismatch,
    /// Where the first program's tool is when they part, in work coordinates.
    pub at: [f64; 3],
}

/// The parameter, from `from` on, at which `stroke` comes nearest to `point`, and how near that is.
fn nearest(stroke: &MachineMove, from: f64, guess: f64, point: &Position) -> (f64, f64) {
    let (step, offset) = (minus(&stroke.to, &stroke.from), minus(point, &stroke.from));
    let along = |axes: &[usize]| {
        axes.iter().map(|&axis| step[axis] * offset[axis]).sum::<f64>()
            / axes.iter().map(|&axis| step[axis] * step[axis]).sum::<f64>()
    };
    let candidates = match (stroke.kind, stroke.arc()) {
        (MoveKind::Arc(arc), Some((plane, segment))) => {
            let (center, guess) = (segment.start + arc.center_offset, guess.min(1.0));
            let turn = (plane.point(&stroke.point_at(guess)) - center).angle_to(plane.point(point) - center);
            [guess + turn / arc.sweep, along(&[plane.normal(), 3, 4, 5]), guess]
        }
        _ => [along(&[0, 1, 2, 3, 4, 5]), f64::NAN, f64::NAN],
    };
    let measured = candidates
        .into_iter()
        .filter(|t| t.is_finite())
        .map(|t| t.clamp(from, 1.0))
        .map(|t| (t, distance(&stroke.point_at(t), point)));
    measured.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((1.0, distance(&stroke.to, point)))
}

/// Lays what is left of `short` along `long`. Gives how far along `long` it ends, and the widest gap between them.
fn lay(short: &MachineMove, short_done: f64, long: &MachineMove, long_done: f64) -> (f64, f64) {
    let share = short.length_with_rotary() * (1.0 - short_done) / long.length_with_rotary().max(NOISE);
    let straight = short.arc().is_none() && long.arc().is_none();
    let (mut reached, mut widest) = (long_done, 0f64);
    for part in if straight { &[1.0][..] } else { &[0.25, 0.5, 0.75, 1.0] } {
        let (t, gap) =
            nearest(long, reached, long_done + share * part, &short.point_at(short_done + (1.0 - short_done) * part));
        reached = t;
        widest = widest.max(gap);
    }
    (reached, widest)
}

/// Whether two events other than strokes and dwells are the same.
fn alike(first: &Event, second: &Event, tolerance: f64) -> bool {
    match (first, second) {
        (Event::Auxiliary(a), Event::Auxiliary(b)) => {
            a.purpose == b.purpose && a.words == b.words && (a.purpose.is_some() || a.code == b.code)
        }
        (Event::StrokeLimit(Some(a)), Event::StrokeLimit(Some(b))) => {
            let mut corners = a.min.iter().zip(b.min).chain(a.max.iter().zip(b.max));
            a.keeps_out == b.keeps_out && corners.all(|(a, b)| (a - b).abs() <= tolerance)
        }
        (Event::RoughingPasses(a), Event::RoughingPasses(b)) => a.matches(b, tolerance),
        // A control may give its alarms no number.
        (Event::Stop(Stop::Alarm(a)), Event::Stop(Stop::Alarm(b))) => a == b || *a == 0 || *b == 0,
        // An end may be added, but none may be lost.
        (Event::Stop(Stop::EndOfText), Event::Stop(Stop::End)) => true,
        (a, b) => a == b,
    }
}

struct Walk<'a, A, B> {
    a: &'a mut Stream<A>,
    b: &'a mut Stream<B>,
    tolerance: f64,
    /// The last point at which the two agreed.
    at: Position,
    /// The furthest that one path was found from the other.
    widest: f64,
}

impl<A: Steps, B: Steps> Walk<'_, A, B> {
    /// Matches as much of the two first motions as one of them holds, or says how they differ.
    #[inline]
    fn advance(&mut self) -> Result<(), Mismatch> {
        let (Some(first), Some(second)) = (self.a.queue.front(), self.b.queue.front()) else {
            return Err(self.unlike());
        };
        let state = match (&first.event, &second.event) {
            // An end stops everything, and a change of tools the spindle.
            (_, Event::Stop(Stop::End)) | (Event::Tool, _) if first.state.tool == second.state.tool => None,
            _ if first.state == second.state => None,
            _ => Mismatch::of_states(&first.state, &second.state),
        };
        match (&first.event, &second.event) {
            (Event::Move(a), Event::Move(b)) => {
                match Mismatch::of_manners(a, b, [&first.state, &second.state]).or(state) {
                    Some(what) => Err(what),
                    None => self.advance_strokes(*a, *b),
                }
            }
            (Event::Dwell(a), Event::Dwell(b)) if state.is_none() => {
                let (a, b) = (a - self.a.done, b - self.b.done);
                self.a.reach(self.a.done + b, a <= b + DWELL_ROUNDING);
                self.b.reach(self.b.done + a, b <= a + DWELL_ROUNDING);
                Ok(())
            }
            (a, b) if !(alike(a, b, self.tolerance) || matches!((a, b), (Event::Dwell(_), Event::Dwell(_)))) => {
                Err(self.unlike())
            }
            _ => {
                state.map_or(Ok(()), Err)?;
                self.pop_both();
                Ok(())
            }
        }
    }

    #[inline]
    fn pop_both(&mut self) {
        self.a.pop();
        self.b.pop();
    }

    fn unlike(&self) -> Mismatch {
        let [first, second] =
            [&self.a.queue, &self.b.queue].map(|queue| queue.front().map(|motion| motion.event.clone()));
        Mismatch::Events(Box::new(match (&first, &second) {
            (Some(Event::Dwell(_)), _) if self.a.done > 0.0 => [first, Some(Event::Dwell(self.a.done))],
            (_, Some(Event::Dwell(_))) if self.b.done > 0.0 => [Some(Event::Dwell(self.b.done)), second],
            _ => [first, second],
        }))
    }

    #[inline]
    fn advance_strokes(&mut self, a: MachineMove, b: MachineMove) -> Result<(), Mismatch> {
        let tolerance = self.tolerance + a.radius_difference().abs().max(b.radius_difference().abs());
        let (a_done, b_done, apart) = (self.a.done, self.b.done, distance(&a.to, &b.to));
        let fresh = a_done == 0.0 && b_done == 0.0;
        // The usual case: two whole moves that are each other's.
        if fresh && apart <= tolerance {
            let gap = whole_gap(&a, &b, apart);
            // Among specks, taking every pair that is merely near enough would let one side run ahead of the other.
            if gap <= tolerance / 2.0
                || (gap <= tolerance && a.length_with_rotary().min(b.length_with_rotary()) >= tolerance)
            {
                self.at = a.to;
                self.widest = self.widest.max(gap);
                self.pop_both();
                return Ok(());
            }
        }
        let a_is_shorter = a.length_with_rotary() * (1.0 - a_done) <= b.length_with_rotary() * (1.0 - b_done);
        let mut least = f64::INFINITY;
        for a_ends in [a_is_shorter, !a_is_shorter] {
            let (reached, gap) = if a_ends { lay(&a, a_done, &b, b_done) } else { lay(&b, b_done, &a, a_done) };
            least = least.min(gap);
            if gap <= tolerance {
                self.at = if a_ends { a.to } else { b.to };
                self.widest = self.widest.max(gap);
                self.a.reach(reached, a_ends || reached > 1.0 - NOISE);
                self.b.reach(reached, !a_ends || reached > 1.0 - NOISE);
                return Ok(());
            }
        }
        Err(Mismatch::Path(if fresh { apart.max(least) } else { least }))
    }
}

/// How far two whole strokes are from each other, whose ends are `apart`.
#[inline]
fn whole_gap(a: &MachineMove, b: &MachineMove, apart: f64) -> f64 {
    match (a.kind, b.kind) {
        (MoveKind::Arc(first), MoveKind::Arc(second)) if first.plane == second.plane => {
            // No point of the one is further from its fellow than their starts, their centres and their sweeps put it.
            let turned = (first.sweep - second.sweep).abs() * first.center_offset.length();
            let bound = distance(&a.from, &b.from) + 2.0 * first.center_offset.distance(second.center_offset) + turned;
            if bound < SAME_POINT { apart.max(bound) } else { sampled_gap(a, b, apart) }
        }
        (MoveKind::Arc(_), _) | (_, MoveKind::Arc(_)) => sampled_gap(a, b, apart),
        _ => apart,
    }
}

fn sampled_gap(a: &MachineMove, b: &MachineMove, apart: f64) -> f64 {
    [0.25, 0.5, 0.75].into_iter().map(|t| distance(&a.point_at(t), &b.point_at(t))).fold(apart, f64::max)
}

/// Gives the furthest that one path was found from the other.
pub fn compare<A: Steps, B: Steps>(a: &mut Stream<A>, b: &mut Stream<B>, tolerance: f64) -> Result<f64, Difference> {
    let mut walk = Walk { at: a.mover.position(), a, b, tolerance, widest: 0.0 };
    loop {
        walk.a.fill();
        walk.b.fill();
        if walk.a.queue.is_empty() && walk.b.queue.is_empty() {
            return Ok(walk.widest);
        }
        // Rounding leaves remnants, and drops moves that are shorter than the last digit.
        match walk.advance() {
            Ok(()) => {}
            Err(_) if walk.a.stays_near(&walk.at, tolerance) => walk.a.pop(),
            Err(_) if walk.b.stays_near(&walk.at, tolerance) => walk.b.pop(),
            Err(what) => {
                let origin = walk.a.queue.front().map_or([0.0; 3], |motion| motion.state.work_origin);
                let at = std::array::from_fn(|axis| walk.at[axis] - origin[axis]);
                return Err(Difference { places: [walk.a.place(), walk.b.place()], what, at });
            }
        }
    }
}
