//! Run time. With an acceleration, moves are planned as a control does: slowing for corners and stops, looking ahead.

use std::collections::BTreeMap;

use crate::geometry::{NOISE, Segment};
use crate::machine::Rates;
use crate::toolpath::{MachineMove, minus};

const LOOK_AHEAD: usize = 256;
/// Grbl's default junction deviation, in millimetres.
const USUAL_CORNERING: f64 = 0.01;

/// Speeds are in millimetres a second.
struct Leg {
    length: f64,
    cruise: f64,
    entry: f64,
    tool: u32,
}

pub struct Clock {
    rates: Rates,
    legs: Vec<Leg>,
    /// The direction and cruising speed with which the last move ends, unless it stops there.
    heading: Option<([f64; 3], f64)>,
    pub seconds: BTreeMap<u32, f64>,
    /// The running tool and its time, kept out of the map for speed.
    current: (u32, f64),
}

fn direction(stroke: &MachineMove, t: f64) -> [f64; 3] {
    let mut step = minus(&stroke.to, &stroke.from);
    if let Some((plane, segment)) = stroke.arc() {
        step = plane.with_point(step, segment.direction_at(t) * Segment::length(&segment));
    }
    let length = stroke.length().max(NOISE);
    std::array::from_fn(|axis| step[axis] / length)
}

/// The seconds for a leg that starts and ends at these speeds.
fn duration(leg: &Leg, exit: f64, acceleration: f64) -> f64 {
    let peak = (acceleration * leg.length + (leg.entry * leg.entry + exit * exit) / 2.0).sqrt().min(leg.cruise);
    let ramps = (2.0 * peak * peak - leg.entry * leg.entry - exit * exit) / (2.0 * acceleration);
    (2.0 * peak - leg.entry - exit) / acceleration + (leg.length - ramps).max(0.0) / peak
}

impl Clock {
    pub fn new(rates: Rates) -> Clock {
        Clock { rates, legs: Vec::new(), heading: None, seconds: BTreeMap::new(), current: (0, 0.0) }
    }

    #[inline]
    fn add(&mut self, tool: u32, seconds: f64) {
        if tool != self.current.0 {
            *self.seconds.entry(self.current.0).or_default() += self.current.1;
            self.current = (tool, 0.0);
        }
        self.current.1 += seconds;
    }

    #[inline]
    pub fn travel(&mut self, stroke: &MachineMove, length: f64, per_minute: f64, tool: u32) {
        if length <= 0.0 || per_minute <= 0.0 {
            return;
        }
        let Some(acceleration) = self.rates.acceleration else { return self.add(tool, 60.0 * length / per_minute) };
        let bend = stroke
            .arc()
            .and_then(|(_, segment)| segment.radius())
            .map_or(f64::INFINITY, |radius| (acceleration * radius).sqrt());
        let (cruise, onward) = ((per_minute / 60.0).min(bend).max(NOISE), direction(stroke, 0.0));
        let entry = self.heading.map_or(0.0, |(before, speed)| {
            // The speed on an arc that stays within the cornering distance of the corner.
            let half =
                ((1.0 + (0..3).map(|axis| before[axis] * onward[axis]).sum::<f64>()) / 2.0).clamp(0.0, 1.0).sqrt();
            let radius =
                self.rates.cornering.unwrap_or(USUAL_CORNERING).max(NOISE) * half / (1.0 - half).max(f64::MIN_POSITIVE);
            (acceleration * radius).sqrt().min(speed).min(cruise)
        });
        self.heading = (!stroke.exact_stop).then(|| (direction(stroke, 1.0), cruise));
        self.legs.push(Leg { length, cruise, entry, tool });
        if self.legs.len() >= 2 * LOOK_AHEAD {
            self.plan(LOOK_AHEAD, acceleration);
        }
    }

    /// Times the first `count` legs, such that the machine could stop at the end of the last one queued.
    fn plan(&mut self, count: usize, acceleration: f64) {
        let reachable = |speed: f64, leg: &Leg| (speed * speed + 2.0 * acceleration * leg.length).sqrt();
        let mut entries = vec![0.0; self.legs.len() + 1];
        for (index, leg) in self.legs.iter().enumerate().rev() {
            entries[index] = leg.entry.min(reachable(entries[index + 1], leg));
        }
        let mut speed = entries[0];
        for (index, leg) in self.legs.drain(..count).collect::<Vec<_>>().into_iter().enumerate() {
            let exit = entries[index + 1].min(reachable(speed, &leg));
            self.add(leg.tool, duration(&Leg { entry: speed, ..leg }, exit, acceleration));
            speed = exit;
        }
        self.legs.first_mut().into_iter().for_each(|next| next.entry = speed);
    }

    /// Brings the machine to rest, and lets it stand.
    pub fn wait(&mut self, seconds: f64, tool: u32) {
        self.plan(self.legs.len(), self.rates.acceleration.unwrap_or(1.0));
        self.heading = None;
        self.add(tool, seconds);
    }

    pub fn finish(&mut self) {
        self.wait(0.0, self.current.0.wrapping_add(1));
    }
}
