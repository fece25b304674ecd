//! What the controller has said of itself: its firmware, settings, modes, offsets and place.

use std::collections::BTreeMap;

use super::replies::{Report, State, triple};
use crate::control::Control;
use crate::diagnostic::figure;
use crate::dialect::Code;
use crate::toolpath::{Table, Units, Z};

const USUAL_BUFFER: usize = 128;
const LARGEST_BUFFER: usize = 1024;
/// Grbl plans 15 moves ahead. Where a controller does not say, a long queue names an earlier line, which is safe.
const LONGEST_PLAN: usize = 128;
const REPORTS_INCHES: u32 = 13;
const SOFT_LIMITS: u32 = 20;
const HOMING: u32 = 22;
const LASER_MODE: u32 = 32;
/// The first of three, for X, Y and Z.
const RATES: u32 = 110;
const ACCELERATIONS: u32 = 120;
const TRAVELS: u32 = 130;
const OFFSETS: [&str; 9] = ["G54", "G55", "G56", "G57", "G58", "G59", "G59.1", "G59.2", "G59.3"];
/// The modes that decide how a block is read, as the controller starts with them.
pub const USUAL_MODES: [&str; 4] = ["G17", "G21", "G90", "G94"];

/// Lengths are millimetres.
#[derive(Debug, Clone, Default)]
pub struct Known {
    pub state: State,
    pub state_name: String,
    pub machine: [f64; 3],
    /// The work origin, with G92 and the tool's length.
    pub origin: [f64; 3],
    /// Of the feed, the rapids and the spindle, in percent.
    pub overrides: Option<[f64; 3]>,
    pub firmware: String,
    pub has_changer: bool,
    /// It has started afresh, and has been neither homed nor zeroed since.
    pub has_lost_its_place: bool,
    /// The words of `$G`.
    pub modes: Vec<String>,
    pub tool_length: f64,
    options: Vec<String>,
    settings: BTreeMap<u32, f64>,
    offsets: BTreeMap<String, [f64; 3]>,
}

pub fn axis_words(values: [Option<f64>; 3]) -> String {
    let word = |(letter, value): (char, Option<f64>)| Some(format!("{letter}{}", figure(value?)));
    "XYZ".chars().zip(values).filter_map(word).collect()
}

impl Known {
    fn is_on(&self, setting: u32) -> Option<bool> {
        self.settings.get(&setting).map(|value| *value as u32 & 1 == 1)
    }

    fn unit(&self) -> f64 {
        if self.is_on(REPORTS_INCHES) == Some(true) { Units::Inch.millimetres() } else { 1.0 }
    }

    fn in_mm(&self, values: Option<[f64; 3]>) -> Option<[f64; 3]> {
        values.map(|values| values.map(|value| value * self.unit()))
    }

    pub fn take_setting(&mut self, number: u32, value: f64) {
        self.settings.insert(number, value);
    }

    pub fn take_report(&mut self, report: &Report) {
        self.state = report.state;
        self.state_name.clone_from(&report.name);
        self.origin = self.in_mm(report.origin).unwrap_or(self.origin);
        let from_work = self.in_mm(report.work).map(|work| [0, 1, 2].map(|axis| work[axis] + self.origin[axis]));
        self.machine = self.in_mm(report.machine).or(from_work).unwrap_or(self.machine);
        self.overrides = report.overrides.or(self.overrides);
    }

    pub fn take_fact(&mut self, name: &str, value: &str) {
        match name {
            "VER" if value.contains("FluidNC") => self.firmware = "FluidNC".into(),
            "VER" => self.firmware = "Grbl".into(),
            "FIRMWARE" => self.firmware = value.into(),
            "OPT" => self.options = value.split(',').map(str::to_owned).collect(),
            "NEWOPT" => self.has_changer = value.split(',').any(|option| ["ATC", "ATC=1"].contains(&option)),
            "GC" => self.modes = value.split(' ').map(str::to_owned).collect(),
            "TLO" => {
                self.tool_length = triple(value).map_or(value.parse().unwrap_or(0.0), |all| all[Z]) * self.unit();
                // This ends the list. A report that has the origin comes only now and then.
                let parts = [self.offset(self.work_offset()), self.shift(), [0.0, 0.0, self.tool_length]];
                self.origin = [0, 1, 2].map(|axis| parts.iter().map(|part| part[axis]).sum());
            }
            _ if name.starts_with('G') => {
                self.offsets.extend(self.in_mm(triple(value)).map(|at| (name.to_owned(), at)))
            }
            _ => {}
        }
    }

    fn option(&self, place: usize) -> Option<usize> {
        self.options.get(place)?.parse().ok()
    }

    /// How many bytes may be on their way.
    pub fn capacity(&self) -> usize {
        self.option(2).filter(|size| *size > 80).unwrap_or(USUAL_BUFFER).min(LARGEST_BUFFER) - 1
    }

    pub fn planned_moves(&self) -> usize {
        self.option(1).filter(|count| *count > 0).unwrap_or(LONGEST_PLAN)
    }

    pub fn work(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.machine[axis] - self.origin[axis])
    }

    pub fn has_mode(&self, word: &str) -> bool {
        self.modes.iter().any(|mode| mode == word)
    }

    pub fn work_offset(&self) -> &'static str {
        OFFSETS.into_iter().find(|name| self.has_mode(name)).unwrap_or(OFFSETS[0])
    }

    pub fn offset(&self, name: &str) -> [f64; 3] {
        self.offsets.get(name).copied().unwrap_or_default()
    }

    /// That of G92.
    pub fn shift(&self) -> [f64; 3] {
        self.offset("G92")
    }

    pub fn is_laser(&self) -> Option<bool> {
        self.settings.get(&LASER_MODE).map(|mode| *mode == 1.0)
    }

    pub fn can_home(&self) -> bool {
        self.is_on(HOMING) == Some(true)
    }

    /// A block that sets the present modes again.
    pub fn modes_block(&self) -> String {
        let is_mode = |word: &&String| {
            Code::parse(word).is_some_and(|code| {
                code.letter == b'G' && matches!(code.tenths, 0 | 10 | 170..=210 | 540..=593 | 900 | 910 | 930 | 940)
            })
        };
        let feed = self.modes.iter().find_map(|word| word.strip_prefix('F')?.parse::<f64>().ok());
        let unit = if self.has_mode("G20") { Units::Inch.millimetres() } else { 1.0 };
        let feed = feed
            .filter(|feed| *feed > 0.0 && !self.has_mode("G93"))
            .map(|feed| format!("F{}", figure(feed * self.unit() / unit)));
        // G1 cannot stand without a feed.
        let words = self.modes.iter().filter(is_mode).filter(|word| *word != "G1" || feed.is_some());
        words.cloned().chain(feed.clone()).collect()
    }

    /// Blocks after which our interpreter stands as the controller does, but for its modes.
    pub fn standing(&self) -> String {
        let mut text = format!("G21G90{}\nG53G0{}\n", self.work_offset(), axis_words(self.machine.map(Some)));
        if self.tool_length != 0.0 {
            text += &format!("G43.1Z{}\n", figure(self.tool_length));
        }
        if self.shift() != [0.0; 3] {
            text += &format!("G92{}\n", axis_words(self.work().map(Some)));
        }
        text
    }

    /// The travel that its settings give, and whether it enforces that. A machine whose zero is not at the positive
    /// ends has a range that the settings do not tell.
    pub fn travel(&self, axis: usize) -> Option<([f64; 2], bool)> {
        let length = self.settings.get(&(TRAVELS + axis as u32))?.abs();
        let has_own_origin = self.options.first().is_some_and(|letters| letters.contains('Z'));
        let is_within = (-length - 1.0..=1.0).contains(&self.machine[axis]);
        let is_known = self.can_home() && !self.has_lost_its_place && is_within && !has_own_origin && length > 0.0;
        is_known.then(|| ([-length, 0.0], self.is_on(SOFT_LIMITS) == Some(true)))
    }

    /// The control with the controller's own offsets, and with its limits where the machine file gives none.
    pub fn inform(&self, control: &Control) -> Control {
        let mut control = control.clone();
        let machine = &mut control.machine;
        let rows = OFFSETS.into_iter().zip(1..).map(|(name, row)| (name, (Table::WorkOffset, row)));
        for (name, row) in rows.chain([("G28", (Table::ReferencePoint, 1)), ("G30", (Table::ReferencePoint, 2))]) {
            if let Some(at) = self.offsets.get(name) {
                machine.tables.insert(row, std::array::from_fn(|column| at.get(column).copied()));
            }
        }
        for axis in 0..3 {
            let own = self.travel(axis).filter(|(_, is_enforced)| *is_enforced);
            machine.travel[axis] = machine.travel[axis].or(own.map(|(range, _)| range));
        }
        let least = |first: u32| {
            (first..first + 2)
                .filter_map(|number| self.settings.get(&number).copied())
                .filter(|value| *value > 0.0)
                .reduce(f64::min)
        };
        machine.rates.rapid = machine.rates.rapid.or(least(RATES));
        machine.rates.acceleration = machine.rates.acceleration.or(least(ACCELERATIONS));
        machine.spindle.beam = machine.spindle.beam.or(self.is_laser().filter(|is_laser| *is_laser));
        control
    }
}
