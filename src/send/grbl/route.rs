//! The path of a job as short straight legs, by which a reported position tells the line and the time left.

use crate::geometry::Segment;
use crate::toolpath::{Event, Motion, Plane};

/// How far a chord may stray from its arc. Grbl's own are finer, so each of ours takes a place in its planner.
const CHORD_ERROR: f64 = 0.02;
/// The tool is on a leg when it is this near: the chords, the motors' steps and the report's digits together.
const ON_PATH: f32 = 0.08;
/// A shorter leg may be less than a step, and then takes no place in the planner.
const SHORTEST_PLANNED: f32 = 0.05;
/// So many moves may have left the planner for the steppers' own queue.
const STEPPER_QUEUE: usize = 6;

/// In work coordinates, which an operator's new zero does not change.
#[derive(Debug, Clone, Copy)]
struct Leg {
    /// The place of its line on the tape.
    line: u32,
    from: [f32; 3],
    to: [f32; 3],
    /// The seconds of the job before it, and its own.
    start: f32,
    seconds: f32,
}

impl Leg {
    fn square_length(&self) -> f32 {
        (0..3).map(|axis| (self.to[axis] - self.from[axis]).powi(2)).sum()
    }

    /// How far a point is from it, and the share of it that lies before that point.
    fn reach(&self, at: [f32; 3]) -> (f32, f32) {
        let way = [0, 1, 2].map(|axis| self.to[axis] - self.from[axis]);
        let along: f32 = (0..3).map(|axis| way[axis] * (at[axis] - self.from[axis])).sum();
        let share = (along / self.square_length().max(f32::MIN_POSITIVE)).clamp(0.0, 1.0);
        ((0..3).map(|axis| (self.from[axis] + way[axis] * share - at[axis]).powi(2)).sum::<f32>().sqrt(), share)
    }
}

#[derive(Debug, Default)]
pub struct Route {
    legs: Vec<Leg>,
    seconds: f64,
    /// The earliest leg that the tool may be on, and the share of that which is done.
    cursor: usize,
    share: f32,
    /// Every line before this one is done.
    passed: u32,
    /// The last reported position was on the path.
    is_on_path: bool,
}

impl Route {
    /// `rapid` is in millimetres a minute.
    pub fn add(&mut self, line: u32, motion: &Motion, rapid: f64) {
        let work = |at: [f64; 6]| [0, 1, 2].map(|axis| (at[axis] - motion.state.work_origin[axis]) as f32);
        let mut push = |from: [f32; 3], to: [f32; 3], seconds: f64| {
            self.legs.push(Leg { line, from, to, start: self.seconds as f32, seconds: seconds as f32 });
            self.seconds += seconds;
        };
        match &motion.event {
            Event::Move(stroke) if stroke.length_with_rotary() > 0.0 => {
                let rate = if stroke.is_cutting() { stroke.effective_feed().rate.clamp(1e-3, rapid) } else { rapid };
                let chords = |(_, arc): (Plane, Segment)| arc.flattened(CHORD_ERROR).count().max(1);
                let count = stroke.arc().map_or(1, chords) as f64;
                for index in (0..count as u32).map(f64::from) {
                    let [from, to] = [index, index + 1.0].map(|end| work(stroke.point_at(end / count)));
                    push(from, to, 60.0 * stroke.length_with_rotary() / rate / count);
                }
            }
            Event::Dwell(seconds) => self.seconds += seconds,
            _ => {}
        }
    }

    /// Moves on to where the tool is, given that `answered` lines have been taken into a planner of so many moves.
    /// Where the path passes that place more than once, it takes the earliest that can be, so a restart leaves nothing uncut.
    pub fn follow(&mut self, at: [f64; 3], answered: usize, planned: usize) {
        let taken = self.legs.partition_point(|leg| (leg.line as usize) < answered);
        let is_planned = |index: &usize| self.legs[*index].square_length() > SHORTEST_PLANNED.powi(2);
        let first = (self.cursor..taken).rev().filter(is_planned).nth(planned + STEPPER_QUEUE).unwrap_or(self.cursor);
        let end = self.legs.partition_point(|leg| leg.line as usize <= answered);
        let at = at.map(|value| value as f32);
        let found =
            (first..end).map(|index| (index, self.legs[index].reach(at))).find(|(_, (away, _))| *away < ON_PATH);
        self.is_on_path = found.is_some();
        (self.cursor, self.share) = found.map_or((first, 0.0), |(index, (_, share))| (index, share));
    }

    /// Whether the tool is known to have moves still to make before this line of the tape.
    pub fn is_short_of(&self, line: usize) -> bool {
        let end = self.legs.partition_point(|leg| (leg.line as usize) < line);
        let (Some(leg), Some(last)) = (self.legs.get(self.cursor), self.legs[..end].last()) else { return false };
        let gaps = (0..3).map(|axis| leg.from[axis] + (leg.to[axis] - leg.from[axis]) * self.share - last.to[axis]);
        self.is_on_path && self.cursor < end && gaps.map(|gap| gap * gap).sum::<f32>().sqrt() > 2.0 * ON_PATH
    }

    /// The machine is at rest, and has done every line before this one.
    pub fn pass(&mut self, line: usize) {
        self.passed = line as u32;
        self.cursor = self.legs.partition_point(|leg| leg.line < self.passed);
        self.share = 0.0;
    }

    /// The place on the tape of the line that the tool is on. It is none that is still to be answered.
    pub fn line(&self, answered: usize) -> usize {
        self.legs.get(self.cursor).map_or(self.passed as usize, |leg| leg.line as usize).min(answered)
    }

    /// The share of the job's time that is still to come.
    pub fn share_left(&self) -> f64 {
        let done =
            self.legs.get(self.cursor).map_or(self.seconds, |leg| f64::from(leg.start + leg.seconds * self.share));
        (1.0 - done / self.seconds.max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
    }
}
