//! Walks two streams of motions side by side. How a path is split into blocks does not matter.

use std::collections::VecDeque;

use crate::diagnostic::{Diagnostics, Place, figure};
use crate::motion::Mover;
use crate::toolpath::{Event, FeedMode, Motion, Position, State, Step, Stop, Stroke, Travel, Turn, distance, minus};

/// The motions of a stream of steps, without those that only change the state.
pub struct Feed<I> {
    steps: I,
    mover: Mover,
    queue: VecDeque<Motion>,
    /// How much of the first motion has been matched: a share of a stroke, or a dwell's seconds.
    done: f64,
    last: Place,
}

impl<I: Iterator<Item = Step>> Feed<I> {
    pub fn new(steps: I, mover: Mover) -> Feed<I> {
        Feed { steps, mover, queue: VecDeque::new(), done: 0.0, last: Place::default() }
    }

    pub fn into_steps(self) -> I {
        self.steps
    }

    #[inline]
    fn fill(&mut self) {
        // Each side has been checked on its own, so its faults are known already.
        let faults = &mut Diagnostics::default();
        while self.queue.is_empty() {
            let mut keep = |motion: &Motion| match &motion.event {
                Event::Spindle | Event::Coolant | Event::StrokeLimit(_) => {}
                Event::Dwell(seconds) if *seconds <= 0.0 => {}
                Event::Stroke(stroke) if stroke.from == stroke.to && !matches!(stroke.travel, Travel::Arc(_)) => {}
                _ => self.queue.push_back(motion.clone()),
            };
            let Some(step) = &self.steps.next() else { return self.mover.finish(faults, &mut keep) };
            self.mover.push(step, faults, &mut keep);
        }
    }

    #[inline]
    fn pop(&mut self) {
        (self.last, self.done) = (self.queue.pop_front().map_or(self.last, |motion| motion.place), 0.0);
    }

    fn stroke(&self) -> Option<&Stroke> {
        if let Event::Stroke(stroke) = &self.queue.front()?.event { Some(stroke) } else { None }
    }

    fn place(&self) -> Place {
        self.queue.front().map_or(self.last, |motion| motion.place)
    }
}

#[derive(Debug, Clone)]
pub struct Difference {
    pub places: [Place; 2],
    pub what: String,
    /// Where the first program's tool is when they part, in work coordinates.
    pub at: [f64; 3],
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Agreement {
    /// The furthest that one path was found from the other.
    pub widest: f64,
}

fn near(a: f64, b: f64, slack: f64) -> bool {
    (a - b).abs() <= slack + 0.001 * a.abs().max(b.abs())
}

fn state_difference(a: &State, b: &State) -> Option<String> {
    let (one, other) = (&a.spindle, &b.spindle);
    let turn = |turn: Turn| ["stopped", "turning clockwise", "turning counter-clockwise", "oriented"][turn as usize];
    let side = |beside: f64| {
        if beside == 0.0 {
            "off"
        } else if beside > 0.0 {
            "on the left"
        } else {
            "on the right"
        }
    };
    let unit = |surface: bool| if surface { "m/min" } else { "rpm" };
    let rounding = if one.speed >= 20.0 { 0.5 } else { 0.0 };
    Some(if a.tool != b.tool {
        format!("the tool is {} against {}", a.tool, b.tool)
    } else if one.turn != other.turn {
        format!("the spindle is {} against {}", turn(one.turn), turn(other.turn))
    } else if one.runs() && (one.surface != other.surface || (one.speed - other.speed).abs() > rounding + 1e-3) {
        format!(
            "the spindle does {} {} against {} {}",
            figure(one.speed),
            unit(one.surface),
            figure(other.speed),
            unit(other.surface)
        )
    } else if one.runs() && (one.cap - other.cap).abs() > 0.5 {
        format!("the spindle's cap is {} against {}", figure(one.cap), figure(other.cap))
    } else if a.coolant != b.coolant {
        "the coolant differs".to_owned()
    } else if side(a.beside) != side(b.beside) {
        format!("compensation is {} against {}", side(a.beside), side(b.beside))
    } else if (a.beside - b.beside).abs() > 1e-4 {
        "compensation takes its radius from another register".to_owned()
    } else {
        return None;
    })
}

/// How two strokes differ, apart from where they go.
fn manner_difference(a: &Stroke, b: &Stroke, state: &State) -> Option<String> {
    match (a.travel, b.travel) {
        (Travel::Rapid, Travel::Rapid) => return None,
        (Travel::Thread(one), Travel::Thread(other))
            if near(one.growth, other.growth, 0.0) && (one.angle - other.angle).abs() < 0.002 => {}
        (Travel::Thread(_), Travel::Thread(_)) => {
            return Some("the threads differ in their start angle or the growth of their lead".into());
        }
        (Travel::Line | Travel::Arc(_), Travel::Line | Travel::Arc(_)) | (Travel::Probe, Travel::Probe) => {}
        _ => return Some(format!("{} against {}", travel_name(a.travel), travel_name(b.travel))),
    }
    let (one, other) = (a.plain_feed(), b.plain_feed());
    let per_minute = |feed: crate::toolpath::Feed| {
        if feed.mode == FeedMode::PerRev { feed.rate * state.spindle.speed } else { feed.rate }
    };
    // An inverse time is for the move as it was rounded.
    let inverse = a.feed.mode == FeedMode::InverseTime || b.feed.mode == FeedMode::InverseTime;
    let slack = if inverse { one.rate * 0.003 / a.fed_length().max(1e-9) } else { 0.0 };
    let same = if one.mode == other.mode {
        near(one.rate, other.rate, slack)
    } else {
        !state.spindle.surface && near(per_minute(one), per_minute(other), slack)
    };
    let unit = |mode: FeedMode| if mode == FeedMode::PerRev { "mm/rev" } else { "mm/min" };
    (!same).then(|| {
        format!(
            "the feed is {} {} against {} {}",
            figure(one.rate),
            unit(one.mode),
            figure(other.rate),
            unit(other.mode)
        )
    })
}

fn travel_name(travel: Travel) -> &'static str {
    match travel {
        Travel::Rapid => "a rapid",
        Travel::Line | Travel::Arc(_) => "a cut",
        Travel::Thread(_) => "a thread",
        Travel::Probe => "a probing move",
    }
}

fn event_name(motion: Option<&Motion>) -> String {
    match motion.map(|motion| &motion.event) {
        Some(Event::Stroke(stroke)) => format!("{} of {} mm", travel_name(stroke.travel), figure(stroke.span())),
        Some(Event::Dwell(seconds)) => format!("a dwell of {} s", figure(*seconds)),
        Some(Event::Tool) => "a tool change".into(),
        Some(Event::Auxiliary(auxiliary)) => format!("{} {}", auxiliary.code, auxiliary.words).trim().into(),
        Some(Event::Stop(Stop::Pause)) => "a stop".into(),
        Some(Event::Stop(Stop::Optional)) => "an optional stop".into(),
        Some(Event::Stop(Stop::Repeat)) => "a restart".into(),
        _ => "the end".into(),
    }
}

/// The parameter, from `from` on, at which `stroke` comes nearest to `point`, and how near that is.
fn nearest(stroke: &Stroke, from: f64, guess: f64, point: &Position) -> (f64, f64) {
    let (step, offset) = (minus(&stroke.to, &stroke.from), minus(point, &stroke.from));
    let along = |axes: &[usize]| {
        axes.iter().map(|&axis| step[axis] * offset[axis]).sum::<f64>()
            / axes.iter().map(|&axis| step[axis] * step[axis]).sum::<f64>()
    };
    let candidates = match (stroke.travel, stroke.arc()) {
        (Travel::Arc(arc), Some((plane, segment))) => {
            let (center, guess) = (segment.start + arc.center, guess.min(1.0));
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
fn lay(short: &Stroke, short_done: f64, long: &Stroke, long_done: f64) -> (f64, f64) {
    let share = short.span() * (1.0 - short_done) / long.span().max(1e-12);
    let straight = short.arc().is_none() && long.arc().is_none();
    let (mut reached, mut widest) = (long_done, 0f64);
    for part in if straight { &[1.0][..] } else { &[0.25, 0.5, 0.75, 1.0] } {
        let (t, gap) =
            nearest(long, reached, long_done + share * part, &short.point_at(short_done + (1.0 - short_done) * part));
        (reached, widest) = (t, widest.max(gap));
    }
    (reached, widest)
}

struct Walk<'a, A, B> {
    a: &'a mut Feed<A>,
    b: &'a mut Feed<B>,
    tolerance: f64,
    /// The last point at which the two agreed.
    at: Position,
    agreement: Agreement,
}

impl<A: Iterator<Item = Step>, B: Iterator<Item = Step>> Walk<'_, A, B> {
    /// Matches as much of the two first motions as one of them holds, or says how they differ.
    #[inline]
    fn advance(&mut self) -> Result<(), String> {
        let (one, other) = (self.a.queue.front(), self.b.queue.front());
        let (Some(first), Some(second)) = (one, other) else {
            return Err(format!("{} against {}", event_name(one), event_name(other)));
        };
        let ends = matches!(first.event, Event::Stop(Stop::End));
        let state = if first.state == second.state
            || ends
            || first.event == Event::Tool && first.state.tool == second.state.tool
        {
            None
        } else {
            state_difference(&first.state, &second.state)
        };
        let alike = match (&first.event, &second.event) {
            (Event::Stroke(a), Event::Stroke(b)) => {
                return match state.or_else(|| manner_difference(a, b, &first.state)) {
                    Some(what) => Err(what),
                    None => self.advance_strokes(*a, *b),
                };
            }
            (Event::Dwell(a), Event::Dwell(b)) if state.is_none() => {
                let (a, b) = (a - self.a.done, b - self.b.done);
                if a > b + 0.0006 {
                    self.a.done += b
                } else {
                    self.a.pop()
                }
                if b > a + 0.0006 {
                    self.b.done += a
                } else {
                    self.b.pop()
                }
                return Ok(());
            }
            (Event::Auxiliary(a), Event::Auxiliary(b)) => {
                a.purpose == b.purpose && a.words == b.words && (a.purpose.is_some() || a.code == b.code)
            }
            (a, b) => a == b,
        };
        if let Some(what) = (!alike).then(|| self.unlike(first, second)).or(state) {
            return Err(what);
        }
        self.a.pop();
        self.b.pop();
        Ok(())
    }

    fn unlike(&self, first: &Motion, second: &Motion) -> String {
        match (&first.event, &second.event) {
            (Event::Dwell(seconds), _) if self.a.done > 0.0 => {
                format!("a dwell of {} s against one of {} s", figure(*seconds), figure(self.a.done))
            }
            (_, Event::Dwell(seconds)) if self.b.done > 0.0 => {
                format!("a dwell of {} s against one of {} s", figure(self.b.done), figure(*seconds))
            }
            _ => format!("{} against {}", event_name(Some(first)), event_name(Some(second))),
        }
    }

    #[inline]
    fn advance_strokes(&mut self, a: Stroke, b: Stroke) -> Result<(), String> {
        let tolerance = self.tolerance + a.spiral().abs().max(b.spiral().abs());
        let (a_done, b_done, apart) = (self.a.done, self.b.done, distance(&a.to, &b.to));
        // The usual case: two whole moves that are each other's.
        let whole = (a_done == 0.0 && b_done == 0.0 && apart <= tolerance).then(|| {
            let between = if a.arc().is_none() && b.arc().is_none() { &[][..] } else { &[0.25, 0.5, 0.75] };
            between.iter().map(|&t| distance(&a.point_at(t), &b.point_at(t))).fold(apart, f64::max)
        });
        // Among specks, taking every pair that is merely near enough would let one side run ahead of the other.
        let has_speck = || a.span().min(b.span()) < tolerance;
        if let Some(gap) = whole.filter(|&gap| gap <= tolerance / 2.0 || (gap <= tolerance && !has_speck())) {
            (self.at, self.agreement.widest) = (a.to, self.agreement.widest.max(gap));
            self.a.pop();
            self.b.pop();
            return Ok(());
        }
        let a_is_shorter = a.span() * (1.0 - a_done) <= b.span() * (1.0 - b_done);
        let mut least = f64::INFINITY;
        for a_ends in [a_is_shorter, !a_is_shorter] {
            let (reached, gap) = if a_ends { lay(&a, a_done, &b, b_done) } else { lay(&b, b_done, &a, a_done) };
            least = least.min(gap);
            if gap <= tolerance {
                (self.at, self.agreement.widest) = (if a_ends { a.to } else { b.to }, self.agreement.widest.max(gap));
                if a_ends || reached > 1.0 - 1e-9 {
                    self.a.pop()
                } else {
                    self.a.done = reached
                }
                if !a_ends || reached > 1.0 - 1e-9 {
                    self.b.pop()
                } else {
                    self.b.done = reached
                }
                return Ok(());
            }
        }
        Err(format!(
            "the paths part by {} mm",
            figure(if a_done == 0.0 && b_done == 0.0 { apart.max(least) } else { least })
        ))
    }

    /// Whether what is left of a side's first stroke stays within the tolerance of the last point of agreement.
    fn is_crumb<I: Iterator<Item = Step>>(&self, side: &Feed<I>) -> bool {
        let stays = |stroke: &Stroke| {
            [0.25, 0.5, 1.0].iter().all(|part| {
                distance(&stroke.point_at(side.done + (1.0 - side.done) * part), &self.at) <= self.tolerance
            })
        };
        side.stroke().is_some_and(stays)
    }
}

/// Compares at most `most` motions.
pub fn compare<A: Iterator<Item = Step>, B: Iterator<Item = Step>>(
    a: &mut Feed<A>,
    b: &mut Feed<B>,
    tolerance: f64,
    most: usize,
) -> Result<Agreement, Difference> {
    let mut walk = Walk { at: a.mover.position(), a, b, tolerance, agreement: Agreement::default() };
    for _ in 0..most {
        walk.a.fill();
        walk.b.fill();
        if walk.a.queue.is_empty() && walk.b.queue.is_empty() {
            break;
        }
        // Rounding leaves crumbs, and drops moves that are shorter than the last digit.
        match walk.advance() {
            Ok(()) => {}
            Err(_) if walk.is_crumb(walk.a) => walk.a.pop(),
            Err(_) if walk.is_crumb(walk.b) => walk.b.pop(),
            Err(what) => {
                let origin = walk.a.queue.front().map_or([0.0; 3], |motion| motion.state.origin);
                return Err(Difference {
                    places: [walk.a.place(), walk.b.place()],
                    what,
                    at: std::array::from_fn(|axis| walk.at[axis] - origin[axis]),
                });
            }
        }
    }
    Ok(walk.agreement)
}
