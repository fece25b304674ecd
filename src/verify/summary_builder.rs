//! Builds a program's `Summary` from its motions, one at a time.

use std::collections::BTreeMap;

use super::run_time::RunTimeEstimator;
use super::summary::{Summary, ToolUse};
use crate::geometry::NOISE;
use crate::machine::Control;
use crate::toolpath::{Event, FeedMode, MachineMove, Motion, X};

/// The rapid rate in millimetres per minute, if the machine file gives none.
const DEFAULT_RAPID_RATE: f64 = 5000.0;
/// The spindle's maximum rpm, if the machine file gives none.
const DEFAULT_MAX_RPM: f64 = 6000.0;
/// The number of points along a move at which the rpm is sampled, for a feed per revolution.
const RPM_SAMPLES: u8 = 16;

/// A bounding box in X, Y and Z that grows as moves are added. A lathe's X is a radius here.
#[derive(Clone, Copy, PartialEq)]
struct GrowingExtents {
    min: [f64; 3],
    max: [f64; 3],
}

impl GrowingExtents {
    const EMPTY: GrowingExtents = GrowingExtents { min: [f64::INFINITY; 3], max: [f64::NEG_INFINITY; 3] };

    /// Plain comparisons are faster here than `f64::min` and `f64::max`, which handle NaN. No position is NaN.
    #[inline(always)]
    fn include(&mut self, axis: usize, low: f64, high: f64) {
        self.min[axis] = if low < self.min[axis] { low } else { self.min[axis] };
        self.max[axis] = if high > self.max[axis] { high } else { self.max[axis] };
    }

    /// The box in the form that `Summary` has, with X multiplied by `x_scale`.
    fn finish(self, x_scale: f64) -> Option<[[f64; 3]; 2]> {
        if self == GrowingExtents::EMPTY {
            return None;
        }
        Some([self.min, self.max].map(|[x, y, z]| [x * x_scale, y, z]))
    }
}

/// The running totals from which a `Summary` is made.
pub struct SummaryBuilder<'a> {
    control: &'a Control,
    move_count: u64,
    cut_length: f64,
    rapid_length: f64,
    extents: GrowingExtents,
    cut_extents: GrowingExtents,
    /// The length that each tool has cut, up to the last tool change.
    cut_length_by_tool: BTreeMap<u32, f64>,
    current_tool: u32,
    /// The value of `cut_length` when `current_tool` was loaded.
    cut_length_at_tool_change: f64,
    run_time: RunTimeEstimator,
}

impl<'a> SummaryBuilder<'a> {
    pub fn new(control: &'a Control) -> SummaryBuilder<'a> {
        SummaryBuilder {
            control,
            move_count: 0,
            cut_length: 0.0,
            rapid_length: 0.0,
            extents: GrowingExtents::EMPTY,
            cut_extents: GrowingExtents::EMPTY,
            cut_length_by_tool: BTreeMap::new(),
            current_tool: 0,
            cut_length_at_tool_change: 0.0,
            run_time: RunTimeEstimator::new(control.machine.rates),
        }
    }

    #[inline(always)]
    pub fn add(&mut self, motion: &Motion) {
        let tool = motion.state.tool;
        match &motion.event {
            Event::Move(machine_move) => self.add_move(machine_move, motion),
            Event::Dwell(seconds) => self.run_time.add_wait(*seconds, tool),
            Event::Tool => {
                self.credit_current_tool();
                self.current_tool = tool;
                self.run_time.add_wait(self.control.machine.rates.tool_change.unwrap_or(0.0), tool);
            }
            // These take no known time, but the axes come to a stop for them.
            Event::Stop(_) | Event::Auxiliary(_) => self.run_time.add_wait(0.0, tool),
            _ => {}
        }
    }

    pub fn finish(mut self) -> Summary {
        self.credit_current_tool();
        let seconds_by_tool = self.run_time.finish();
        let mut tools = Vec::new();
        for (number, cut_length) in self.cut_length_by_tool {
            if number > 0 || cut_length > 0.0 {
                let seconds = seconds_by_tool.get(&number).copied().unwrap_or(0.0);
                tools.push(ToolUse { number, cut_length, seconds });
            }
        }

        let rates = self.control.machine.rates;
        let mut assumed = Vec::new();
        if rates.rapid.is_none() {
            assumed.push(format!("rapids at {DEFAULT_RAPID_RATE} mm/min"));
        }
        if rates.acceleration.is_none() {
            assumed.push("no time to accelerate".to_owned());
        }

        // The summary gives a lathe's X as a diameter.
        let is_lathe = self.control.dialect.is_lathe();
        let x_scale = if is_lathe { 2.0 } else { 1.0 };
        Summary {
            extents: self.extents.finish(x_scale),
            cut_extents: self.cut_extents.finish(x_scale),
            cut_length: self.cut_length,
            rapid_length: self.rapid_length,
            moves: self.move_count,
            tools,
            seconds: seconds_by_tool.values().sum(),
            assumed,
            is_lathe,
        }
    }

    /// Adds the length that was cut since the last tool change to the current tool's total.
    fn credit_current_tool(&mut self) {
        let length = self.cut_length - self.cut_length_at_tool_change;
        *self.cut_length_by_tool.entry(self.current_tool).or_default() += length;
        self.cut_length_at_tool_change = self.cut_length;
    }

    #[inline(always)]
    fn add_move(&mut self, machine_move: &MachineMove, motion: &Motion) {
        let [low, high] = machine_move.bounds_after_start();
        let work_origin = &motion.state.work_origin;
        for axis in 0..3 {
            self.extents.include(axis, low[axis], high[axis]);
            if machine_move.is_cutting() {
                self.cut_extents.include(axis, low[axis] - work_origin[axis], high[axis] - work_origin[axis]);
                // The start of a cut counts only if the program put the tool there.
                if machine_move.known_axes.has(axis) {
                    let start = machine_move.from[axis] - work_origin[axis];
                    self.cut_extents.include(axis, start, start);
                }
            }
        }

        let length = machine_move.length();
        self.move_count += 1;
        if machine_move.is_cutting() {
            self.cut_length += length;
        } else {
            self.rapid_length += length;
        }
        // A move of the rotary axes alone is timed by its degrees.
        let timed_length = if length > NOISE { length } else { machine_move.length_with_rotary() };
        let rate = self.rate_per_minute(machine_move, motion);
        self.run_time.add_move(machine_move, timed_length, rate, motion.state.tool);
    }

    /// The speed of a move in millimetres per minute, ignoring acceleration.
    #[inline(always)]
    fn rate_per_minute(&self, machine_move: &MachineMove, motion: &Motion) -> f64 {
        let rates = &self.control.machine.rates;
        if !machine_move.is_cutting() {
            return rates.rapid.unwrap_or(DEFAULT_RAPID_RATE);
        }
        let feed = machine_move.effective_feed();
        let rate = if feed.mode == FeedMode::PerRev {
            self.per_rev_to_per_minute(feed.rate, machine_move, motion)
        } else {
            feed.rate
        };
        rate.min(rates.max_feed.unwrap_or(f64::INFINITY))
    }

    /// Converts a feed per revolution to its average per minute. At constant surface speed the rpm changes along a
    /// facing cut, so the time for one revolution is averaged over the move.
    fn per_rev_to_per_minute(&self, feed_per_rev: f64, machine_move: &MachineMove, motion: &Motion) -> f64 {
        let max_rpm = self.control.machine.spindle.max.unwrap_or(DEFAULT_MAX_RPM);
        let minutes_per_revolution = |sample: u8| {
            let t = (f64::from(sample) + 0.5) / f64::from(RPM_SAMPLES);
            let radius = machine_move.point_at(t)[X] - motion.state.work_origin[X];
            1.0 / motion.state.spindle.rpm(radius, max_rpm)
        };
        let total_minutes: f64 = (0..RPM_SAMPLES).map(minutes_per_revolution).sum();
        feed_per_rev * f64::from(RPM_SAMPLES) / total_minutes
    }
}
