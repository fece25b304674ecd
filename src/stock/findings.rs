//! What a simulation has found, and the ways that a rapid may take.

use super::frame::Sweep;
use crate::diagnostic::{Cause, Diagnostics, Fault, Place, Severity, error};
use crate::dialect::RapidPath;
use crate::geometry::RESOLUTION;
use crate::toolpath::{Position, Stroke};

/// A tool that comes no further into anything only touches it. This allows for rounding and for chords.
pub const TOUCH: f64 = 0.03;
/// How far a chord may stray from its arc.
pub const CHORD_ERROR: f64 = 0.004;
const MOST_MARKS: usize = 200;

pub type Spot = [f64; 3];

pub fn spot(at: &Position) -> Spot {
    [at[0], at[1], at[2]]
}

/// Something that a tool runs into.
pub struct Hit {
    pub at: Spot,
    pub fact: String,
    pub cure: &'static str,
}

#[derive(Default)]
pub struct Findings {
    pub messages: Diagnostics,
    /// Where the collisions are, for a picture.
    pub marks: Vec<Spot>,
    /// The present stop of the spindle has been reported.
    said_stopped: bool,
}

impl Findings {
    fn mark(&mut self, fault: Fault, at: Spot, place: Place) {
        self.messages.push(fault.at(place));
        if self.marks.len() < MOST_MARKS {
            self.marks.push(at);
        }
    }

    pub fn collision(&mut self, hit: Hit, place: Place) {
        self.mark(error(Cause::Collision, hit.fact).hint(hit.cure), hit.at, place);
    }

    /// Tries each way that the control may take, and reports the first that hits something.
    pub fn rapid(&mut self, sweep: &Sweep, path: RapidPath, mut meets: impl FnMut(Spot, Spot) -> Option<Hit>) {
        let (from, to) = (spot(&sweep.stroke.from), spot(&sweep.stroke.to));
        if let Some(place) = sweep.arrival
            && let Some(hit) = meets(from, from)
        {
            return self.collision(hit, place);
        }
        if sweep.stroke.cuts() {
            return;
        }
        if path != RapidPath::DogLeg
            && let Some(hit) = meets(from, to)
        {
            return self.collision(hit, sweep.place);
        }
        let corners = dog_leg(from, to);
        if path == RapidPath::Straight || (path == RapidPath::Either && corners.len() <= 2) {
            return;
        }
        let Some(hit) = corners.windows(2).find_map(|leg| meets(leg[0], leg[1])) else { return };
        if path == RapidPath::DogLeg {
            return self.collision(hit, sweep.place);
        }
        let mut fault = error(Cause::Collision, format!("if each axis runs at its full speed, {}", hit.fact))
            .hint("move one axis at a time, or say how the control moves with --set rapid_path=straight or dog_leg");
        fault.severity = Severity::Warning;
        self.mark(fault, hit.at, sweep.place);
    }

    /// Whether a cut has to be tried for meeting the stock with the spindle at rest.
    pub fn doubts_spindle(&mut self, sweep: &Sweep) -> bool {
        self.said_stopped &= !sweep.spindle.runs();
        !sweep.spindle.runs() && !self.said_stopped
    }

    pub fn stopped_cut(&mut self, at: Spot, named: &str, place: Place) {
        self.said_stopped = true;
        let fault =
            error(Cause::SpindleStopped, format!("the tool cuts the stock at {named} with the spindle stopped"));
        self.mark(fault.hint("start the spindle first"), at, place);
    }
}

/// The corners of a rapid in which every axis runs at the same speed until it has arrived.
fn dog_leg(from: Spot, to: Spot) -> Vec<Spot> {
    let mut distances = [0, 1, 2].map(|axis| (to[axis] - from[axis]).abs());
    distances.sort_by(f64::total_cmp);
    let mut corners = vec![from];
    let mut done = 0.0;
    for distance in distances {
        if distance > done + RESOLUTION {
            corners.push([0, 1, 2].map(|axis| from[axis] + (to[axis] - from[axis]).clamp(-distance, distance)));
            done = distance;
        }
    }
    corners
}

/// The straight pieces that stand for a move.
#[inline]
pub fn chords(stroke: &Stroke, error: f64) -> impl Iterator<Item = [Spot; 2]> {
    let count = stroke.arc().map_or(1, |(_, arc)| arc.flattened(error).size_hint().0.max(1)) as u32;
    let mut last = spot(&stroke.from);
    (1..=count).map(move |index| {
        let next = if index == count { stroke.to } else { stroke.point_at(f64::from(index) / f64::from(count)) };
        [std::mem::replace(&mut last, spot(&next)), spot(&next)]
    })
}
