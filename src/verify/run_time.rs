//! Estimates a program's run time for each tool.
//!
//! If the machine file gives an acceleration, the moves are planned as a control plans them: with look-ahead, and
//! slowing down for arcs, corners and stops. Otherwise each move takes its length divided by its feed.

use std::collections::BTreeMap;

use crate::geometry::{NOISE, Segment};
use crate::machine::Rates;
use crate::toolpath::{MachineMove, minus};

/// The planner looks at least this many moves ahead.
const LOOK_AHEAD_MOVES: usize = 256;
/// Grbl's default junction deviation, in millimetres. It sets how fast a corner may be taken.
const DEFAULT_JUNCTION_DEVIATION: f64 = 0.01;
const SECONDS_PER_MINUTE: f64 = 60.0;

/// A move that is waiting to be timed. Its length is in millimetres, and its speeds are in millimetres per second.
struct QueuedMove {
    length: f64,
    /// The highest speed that the move may reach.
    cruise_speed: f64,
    /// The highest speed at which the move may start.
    entry_speed: f64,
    tool: u32,
}

impl QueuedMove {
    /// The highest speed at one end of the move, given the speed at its other end.
    fn reachable_speed(&self, speed: f64, acceleration: f64) -> f64 {
        (speed * speed + 2.0 * acceleration * self.length).sqrt()
    }

    /// The seconds that the move takes to speed up from `entry`, cruise, and slow down to `exit`.
    fn duration(&self, entry: f64, exit: f64, acceleration: f64) -> f64 {
        let peak = (acceleration * self.length + (entry * entry + exit * exit) / 2.0).sqrt().min(self.cruise_speed);
        let ramp_length = (2.0 * peak * peak - entry * entry - exit * exit) / (2.0 * acceleration);
        let ramp_time = (2.0 * peak - entry - exit) / acceleration;
        let cruise_time = (self.length - ramp_length).max(0.0) / peak;
        ramp_time + cruise_time
    }
}

/// The direction and the cruising speed at the end of a move.
#[derive(Clone, Copy)]
struct MoveExit {
    direction: [f64; 3],
    speed: f64,
}

/// Adds up the time of a program's moves and waits.
pub struct RunTimeEstimator {
    rates: Rates,
    queue: Vec<QueuedMove>,
    /// How the last move ends, or `None` if the machine stops there.
    last_exit: Option<MoveExit>,
    seconds_by_tool: BTreeMap<u32, f64>,
    current_tool: u32,
    /// The time since `current_tool` came into use. It is kept out of the map for speed.
    current_tool_seconds: f64,
}

impl RunTimeEstimator {
    pub fn new(rates: Rates) -> RunTimeEstimator {
        RunTimeEstimator {
            rates,
            queue: Vec::new(),
            last_exit: None,
            seconds_by_tool: BTreeMap::new(),
            current_tool: 0,
            current_tool_seconds: 0.0,
        }
    }

    /// Adds a move of `length` millimetres, programmed at `per_minute` millimetres per minute.
    #[inline(always)]
    pub fn add_move(&mut self, machine_move: &MachineMove, length: f64, per_minute: f64, tool: u32) {
        if length <= 0.0 || per_minute <= 0.0 {
            return;
        }
        match self.rates.acceleration {
            Some(acceleration) => self.queue_move(machine_move, length, per_minute, tool, acceleration),
            None => self.add_seconds(tool, SECONDS_PER_MINUTE * length / per_minute),
        }
    }

    /// Adds a move to the planner's queue, and times the oldest moves once the queue is full.
    fn queue_move(&mut self, machine_move: &MachineMove, length: f64, per_minute: f64, tool: u32, acceleration: f64) {
        // On an arc, the centripetal acceleration limits the speed.
        let arc_speed_limit = match machine_move.arc().and_then(|(_, segment)| segment.radius()) {
            Some(radius) => (acceleration * radius).sqrt(),
            None => f64::INFINITY,
        };
        let cruise_speed = (per_minute / SECONDS_PER_MINUTE).min(arc_speed_limit).max(NOISE);
        let entry_speed = match self.last_exit {
            Some(exit) => {
                let corner_speed = self.corner_speed(exit.direction, direction_at(machine_move, 0.0), acceleration);
                corner_speed.min(exit.speed).min(cruise_speed)
            }
            None => 0.0,
        };
        self.last_exit = if machine_move.exact_stop {
            None
        } else {
            Some(MoveExit { direction: direction_at(machine_move, 1.0), speed: cruise_speed })
        };
        self.queue.push(QueuedMove { length, cruise_speed, entry_speed, tool });
        if self.queue.len() >= 2 * LOOK_AHEAD_MOVES {
            self.time_queued_moves(LOOK_AHEAD_MOVES, acceleration);
        }
    }

    /// Brings the machine to a stop, and then adds `seconds` of standing still.
    pub fn add_wait(&mut self, seconds: f64, tool: u32) {
        // Without an acceleration no move is ever queued, so the fallback value has no effect.
        self.time_queued_moves(self.queue.len(), self.rates.acceleration.unwrap_or(1.0));
        self.last_exit = None;
        self.add_seconds(tool, seconds);
    }

    /// Returns the run time of each tool, in seconds.
    pub fn finish(mut self) -> BTreeMap<u32, f64> {
        // A change to any other tool moves the current tool's time into the map.
        self.add_wait(0.0, self.current_tool.wrapping_add(1));
        self.seconds_by_tool
    }

    #[inline]
    fn add_seconds(&mut self, tool: u32, seconds: f64) {
        if tool != self.current_tool {
            *self.seconds_by_tool.entry(self.current_tool).or_default() += self.current_tool_seconds;
            self.current_tool = tool;
            self.current_tool_seconds = 0.0;
        }
        self.current_tool_seconds += seconds;
    }

    /// The highest speed at a corner between two directions. As in Grbl, this is the speed on an arc that is tangent
    /// to both moves and passes within the junction deviation of the corner.
    #[inline]
    fn corner_speed(&self, incoming: [f64; 3], outgoing: [f64; 3], acceleration: f64) -> f64 {
        let turn_cosine: f64 = (0..3).map(|axis| incoming[axis] * outgoing[axis]).sum();
        let half_turn_cosine = ((1.0 + turn_cosine) / 2.0).clamp(0.0, 1.0).sqrt();
        let deviation = self.rates.cornering.unwrap_or(DEFAULT_JUNCTION_DEVIATION).max(NOISE);
        let radius = deviation * half_turn_cosine / (1.0 - half_turn_cosine).max(f64::MIN_POSITIVE);
        (acceleration * radius).sqrt()
    }

    /// Times and removes the first `count` moves, at speeds that would let the machine stop at the end of the queue.
    fn time_queued_moves(&mut self, count: usize, acceleration: f64) {
        // Backward pass: limit each entry speed so that the machine can slow down in time for the next move.
        let mut entry_speeds = vec![0.0; self.queue.len() + 1];
        for (index, queued) in self.queue.iter().enumerate().rev() {
            entry_speeds[index] = queued.entry_speed.min(queued.reachable_speed(entry_speeds[index + 1], acceleration));
        }
        // Forward pass: limit each exit speed to what the machine can reach by speeding up.
        let mut speed = entry_speeds[0];
        let timed_moves: Vec<QueuedMove> = self.queue.drain(..count).collect();
        for (index, queued) in timed_moves.iter().enumerate() {
            let exit_speed = entry_speeds[index + 1].min(queued.reachable_speed(speed, acceleration));
            self.add_seconds(queued.tool, queued.duration(speed, exit_speed, acceleration));
            speed = exit_speed;
        }
        if let Some(next) = self.queue.first_mut() {
            next.entry_speed = speed;
        }
    }
}

/// The unit direction of travel in X, Y and Z, at a fraction `t` of the way along a move.
fn direction_at(machine_move: &MachineMove, t: f64) -> [f64; 3] {
    let mut tangent = minus(&machine_move.to, &machine_move.from);
    if let Some((plane, segment)) = machine_move.arc() {
        tangent = plane.with_point(tangent, segment.direction_at(t) * Segment::length(&segment));
    }
    let length = machine_move.length().max(NOISE);
    std::array::from_fn(|axis| tangent[axis] / length)
}
