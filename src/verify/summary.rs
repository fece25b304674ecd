//! What a program does, in figures.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::run_time::Clock;
use crate::diagnostic::format_number;
use crate::geometry::NOISE;
use crate::machine::Control;
use crate::toolpath::{Event, FeedMode, MachineMove, Motion, X};

/// Millimetres and revolutions a minute, where the machine file gives none.
const USUAL_RAPID: f64 = 5000.0;
const USUAL_TOP_SPEED: f64 = 6000.0;

/// What a program does. Lengths are millimetres, and a lathe's X is a diameter.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The least and the greatest X, Y and Z of all moves, in machine coordinates.
    pub extents: Option<[[f64; 3]; 2]>,
    /// The same for the cuts alone, in work coordinates.
    pub cut_extents: Option<[[f64; 3]; 2]>,
    /// The length of all feed moves.
    pub cut_length: f64,
    /// The length of all rapids.
    pub rapid_length: f64,
    /// How many moves the machine makes.
    pub moves: u64,
    /// The tools, by number. Tool 0 is whatever is in the machine at the start.
    pub tools: Vec<ToolUse>,
    /// The run time.
    pub seconds: f64,
    /// What the run time had to assume.
    pub assumed: Vec<String>,
    #[serde(skip)]
    lathe: bool,
}

/// One tool's share of a program.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct ToolUse {
    /// The tool's number.
    pub number: u32,
    /// The length that it cuts, in millimetres.
    pub cut_length: f64,
    /// Its run time.
    pub seconds: f64,
}

const NOWHERE: [[f64; 3]; 2] = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];

/// Plain comparisons, since `min` and `max` spend time on NaN, which no position is.
#[inline]
fn widen([least, most]: &mut [[f64; 3]; 2], axis: usize, low: f64, high: f64) {
    least[axis] = if low < least[axis] { low } else { least[axis] };
    most[axis] = if high > most[axis] { high } else { most[axis] };
}

pub struct Tally<'a> {
    control: &'a Control,
    summary: Summary,
    extents: [[f64; 3]; 2],
    cut_extents: [[f64; 3]; 2],
    /// For each tool, the length that had been cut by others before, taken from the length cut in all.
    tools: BTreeMap<u32, f64>,
    tool_since: (u32, f64),
    clock: Clock,
}

impl<'a> Tally<'a> {
    pub fn new(control: &'a Control) -> Tally<'a> {
        let summary = Summary { lathe: control.dialect.is_lathe(), ..Summary::default() };
        Tally {
            control,
            summary,
            extents: NOWHERE,
            cut_extents: NOWHERE,
            tools: BTreeMap::new(),
            tool_since: (0, 0.0),
            clock: Clock::new(control.machine.rates),
        }
    }

    #[inline]
    pub fn see(&mut self, motion: &Motion) {
        let tool = motion.state.tool;
        match &motion.event {
            Event::Move(stroke) => self.see_stroke(stroke, motion),
            Event::Dwell(seconds) => self.clock.wait(*seconds, tool),
            Event::Tool => {
                self.close_tool(tool);
                self.clock.wait(self.control.machine.rates.tool_change.unwrap_or(0.0), tool);
            }
            Event::Stop(_) | Event::Auxiliary(_) => self.clock.wait(0.0, tool),
            _ => {}
        }
    }

    fn close_tool(&mut self, next: u32) {
        let (tool, before) = std::mem::replace(&mut self.tool_since, (next, self.summary.cut_length));
        *self.tools.entry(tool).or_default() += self.summary.cut_length - before;
    }

    #[inline]
    fn see_stroke(&mut self, stroke: &MachineMove, motion: &Motion) {
        let ([low, high], length, origin) = (stroke.bounds_after_start(), stroke.length(), &motion.state.work_origin);
        for axis in 0..3 {
            widen(&mut self.extents, axis, low[axis], high[axis]);
            if stroke.is_cutting() {
                widen(&mut self.cut_extents, axis, low[axis] - origin[axis], high[axis] - origin[axis]);
                if stroke.known_axes.has(axis) {
                    let from = stroke.from[axis] - origin[axis];
                    widen(&mut self.cut_extents, axis, from, from);
                }
            }
        }
        self.summary.moves += 1;
        *if stroke.is_cutting() { &mut self.summary.cut_length } else { &mut self.summary.rapid_length } += length;
        let length = if length > NOISE { length } else { stroke.length_with_rotary() };
        self.clock.travel(stroke, length, self.per_minute(stroke, motion), motion.state.tool);
    }

    #[inline]
    fn per_minute(&self, stroke: &MachineMove, motion: &Motion) -> f64 {
        let (machine, feed) = (&self.control.machine, stroke.effective_feed());
        if !stroke.is_cutting() {
            return machine.rates.rapid.unwrap_or(USUAL_RAPID);
        }
        let rate = if feed.mode == FeedMode::PerRev {
            // The speed changes along a facing cut, so the time for a turn is averaged.
            const SAMPLES: u8 = 16;
            let radius = |index: u8| {
                stroke.point_at((f64::from(index) + 0.5) / f64::from(SAMPLES))[X] - motion.state.work_origin[X]
            };
            let minutes: f64 = (0..SAMPLES)
                .map(|index| {
                    1.0 / motion.state.spindle.rpm(radius(index), machine.spindle.max.unwrap_or(USUAL_TOP_SPEED))
                })
                .sum();
            feed.rate * f64::from(SAMPLES) / minutes
        } else {
            feed.rate
        };
        rate.min(machine.rates.max_feed.unwrap_or(f64::INFINITY))
    }

    pub fn finish(mut self) -> Summary {
        self.close_tool(0);
        self.clock.finish();
        let (mut summary, rates) = (self.summary, self.control.machine.rates);
        let across = if summary.lathe { 2.0 } else { 1.0 };
        let shown = |extents: [[f64; 3]; 2]| (extents != NOWHERE).then(|| extents.map(|[x, y, z]| [x * across, y, z]));
        (summary.extents, summary.cut_extents) = (shown(self.extents), shown(self.cut_extents));
        summary.seconds = self.clock.seconds.values().sum();
        let used = self.tools.into_iter().filter(|&(number, cut_length)| number > 0 || cut_length > 0.0);
        summary.tools = used
            .map(|(number, cut_length)| ToolUse {
                number,
                cut_length,
                seconds: self.clock.seconds.get(&number).copied().unwrap_or(0.0),
            })
            .collect();
        summary.assumed.extend(rates.rapid.is_none().then(|| format!("rapids at {USUAL_RAPID} mm/min")));
        summary.assumed.extend(rates.acceleration.is_none().then(|| "no time to accelerate".to_owned()));
        summary
    }
}

pub fn format_duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        0..60 => format!("{seconds:.1} s"),
        whole @ 60..3600 => format!("{} min {} s", whole / 60, whole % 60),
        whole => format!("{} h {} min", whole / 3600, whole / 60 % 60),
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (label, extents) in [("cuts within", self.cut_extents), ("moves within", self.extents)] {
            let Some([low, high]) = extents else { continue };
            let shown = (0..3).filter(|&axis| axis != 1 || !self.lathe || low[axis] != high[axis]);
            let ranges: Vec<String> = shown
                .map(|axis| {
                    format!("{} {} to {}", ["X", "Y", "Z"][axis], format_number(low[axis]), format_number(high[axis]))
                })
                .collect();
            writeln!(
                f,
                "  {label:<13}{} ({} coordinates)",
                ranges.join(", "),
                if label == "cuts within" { "work" } else { "machine" }
            )?;
        }
        writeln!(f, "  {:<13}{:.1} mm of cuts, {:.1} mm of rapids", "length", self.cut_length, self.rapid_length)?;
        for tool in self.tools.iter().filter(|tool| tool.number > 0 || self.tools.len() > 1) {
            writeln!(
                f,
                "  {:<13}{:.1} mm of cuts, {}",
                format!("tool {}", tool.number),
                tool.cut_length,
                format_duration(tool.seconds)
            )?;
        }
        let assumed =
            if self.assumed.is_empty() { String::new() } else { format!(", assuming {}", self.assumed.join(" and ")) };
        writeln!(f, "  {:<13}{}{assumed}", "run time", format_duration(self.seconds))
    }
}
