//! What the controller has said of its state: its modes, offsets and position.

use super::firmware::Firmware;
use super::replies::{Report, State, triple};
use crate::diagnostic::format_number;
use crate::dialect::Code;
use crate::gate::{AxisTravel, Envelope};
use crate::machine::Control;
use crate::send::job::{Homed, StoredOffsets};
use crate::toolpath::{OffsetTable, Units, Z};

pub const WORK_OFFSETS: [&str; 9] = ["G54", "G55", "G56", "G57", "G58", "G59", "G59.1", "G59.2", "G59.3"];
/// The modes that decide how a block is read, as the controller starts with them.
pub const USUAL_MODES: [&str; 4] = ["G17", "G21", "G90", "G94"];
/// How far outside its travel a homed axis may report itself.
const TRAVEL_SLACK: f64 = 1.0;

/// What machine coordinates count from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Reference {
    /// From whatever they did when the port was opened.
    #[default]
    AsFound,
    /// The controller has rebooted or lost steps, and has not been homed since.
    Lost,
    Homed,
}

/// Lengths are millimetres.
#[derive(Debug, Clone, Default)]
pub struct Known {
    pub firmware: Firmware,
    pub state: State,
    pub state_name: String,
    pub machine: [f64; 3],
    /// The work origin, with G92 and the tool's length.
    pub origin: [f64; 3],
    /// Of the feed, the rapids and the spindle, in percent.
    pub overrides: Option<[f64; 3]>,
    /// The words of `$G`.
    pub modes: Vec<String>,
    pub offsets: StoredOffsets,
    /// The machine position at which the probe last touched. The tool stops a little beyond it.
    pub touched: Option<[f64; 3]>,
    pub reference: Reference,
    /// Whether it was homed before the port was opened. grblHAL says so, and on Grbl a job or its record may show it.
    pub was_homed: Option<bool>,
}

pub fn axis_words(values: [Option<f64>; 3]) -> String {
    let word = |(letter, value): (char, Option<f64>)| Some(format!("{letter}{}", format_number(value?)));
    "XYZ".chars().zip(values).filter_map(word).collect()
}

impl Known {
    fn in_mm(&self, values: Option<[f64; 3]>) -> Option<[f64; 3]> {
        values.map(|values| values.map(|value| value * self.firmware.report_unit()))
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
            "GC" => {
                self.modes = value.split(' ').map(str::to_owned).collect();
                self.offsets.active = self.work_offset().to_owned();
            }
            "PRB" => self.touched = self.in_mm(triple(value)).filter(|_| value.ends_with(":1")),
            "HOME" => self.was_homed = value.rsplit_once(':').map(|(_, axes)| axes != "0"),
            "TLR" => self.offsets.length_reference = value.parse().ok().filter(|at: &f64| at.is_finite()),
            // This begins the list, in which a reference that has been lost is left out.
            "G54" => {
                self.offsets.length_reference = None;
                self.take_offset(name, value)
            }
            "TLO" => {
                let length = triple(value).map_or(value.parse().unwrap_or(0.0), |all| all[Z]);
                self.offsets.tool_length = if length.is_finite() { length * self.firmware.report_unit() } else { 0.0 };
                // This ends the list. A report that has the origin comes only now and then.
                self.origin = self.offsets.origin();
            }
            _ if WORK_OFFSETS.contains(&name) || ["G28", "G30", "G92"].contains(&name) => self.take_offset(name, value),
            _ => self.firmware.take_fact(name, value),
        }
    }

    fn take_offset(&mut self, name: &str, value: &str) {
        self.offsets.table.extend(self.in_mm(triple(value)).map(|at| (name.to_owned(), at)))
    }

    pub fn work(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.machine[axis] - self.origin[axis])
    }

    pub fn has_mode(&self, word: &str) -> bool {
        self.modes.iter().any(|mode| mode == word)
    }

    pub fn is_spindle_on(&self) -> bool {
        self.has_mode("M3") || self.has_mode("M4")
    }

    pub fn work_offset(&self) -> &'static str {
        WORK_OFFSETS.into_iter().find(|name| self.has_mode(name)).unwrap_or(WORK_OFFSETS[0])
    }

    pub fn homed(&self) -> Homed {
        match (self.reference, self.was_homed) {
            (Reference::Homed, _) | (Reference::AsFound, Some(true)) => Homed::Yes,
            (Reference::AsFound, None) if self.firmware.can_home() => Homed::Unknown,
            _ => Homed::No,
        }
    }

    /// Blocks that set the present modes again.
    pub fn mode_blocks(&self) -> Vec<String> {
        let is_mode = |word: &&String| {
            Code::parse(word).is_some_and(|code| {
                code.letter == b'G' && matches!(code.tenths, 170..=210 | 540..=593 | 900 | 910 | 930 | 940)
            })
        };
        let modes: String = self.modes.iter().filter(is_mode).cloned().collect();
        let unit = if self.has_mode("G20") { Units::Inch.mm_per_unit() } else { 1.0 };
        let feed = self.modes.iter().find_map(|word| word.strip_prefix('F')?.parse::<f64>().ok());
        let feed = feed.filter(|feed| *feed > 0.0 && !self.has_mode("G93"));
        let feed = feed.map(|feed| format!("F{}", format_number(feed * self.firmware.report_unit() / unit)));
        // An arc or a probe cannot stand without axes, nor G1 without a feed.
        match (self.has_mode("G1"), feed) {
            (true, Some(feed)) => vec![format!("G1{modes}{feed}")],
            (true, None) => vec!["G94G1F1".to_owned(), modes],
            (false, feed) => vec![format!("G0{modes}{}", feed.unwrap_or_default())],
        }
    }

    /// Blocks after which our interpreter has the controller's position and offsets.
    pub fn position_blocks(&self) -> String {
        let mut text = format!("G21G90{}\nG53G0{}\n", self.work_offset(), axis_words(self.machine.map(Some)));
        if self.offsets.tool_length != 0.0 {
            text += &format!("G43.1Z{}\n", format_number(self.offsets.tool_length));
        }
        if self.offsets.shift() != [0.0; 3] {
            text += &format!("G92{}\n", axis_words(self.work().map(Some)));
        }
        text
    }

    /// The travel that the settings give. It means nothing on a machine that is not homed, or stands outside it.
    pub fn travel(&self, axis: usize) -> Option<AxisTravel> {
        let is_within =
            |travel: &AxisTravel| (travel.min - TRAVEL_SLACK..=travel.max + TRAVEL_SLACK).contains(&self.machine[axis]);
        self.firmware.travel(axis).filter(|travel| self.homed() != Homed::No && is_within(travel))
    }

    /// The travel that added moves keep to: the machine file's, or else the controller's.
    pub fn envelope(&self, control: &Control) -> Envelope {
        Envelope([0, 1, 2].map(|axis| match control.machine.travel[axis] {
            Some(ends) if self.homed() != Homed::No => Some(AxisTravel::new(ends, self.firmware.pull_off())),
            _ => self.travel(axis),
        }))
    }

    /// The control with the controller's own offsets, and with its limits where the machine file gives none.
    pub fn inform(&self, control: &Control) -> Control {
        let mut control = control.clone();
        let machine = &mut control.machine;
        let rows = WORK_OFFSETS.into_iter().zip(1..).map(|(name, row)| (name, (OffsetTable::WorkOffset, row)));
        for (name, row) in
            rows.chain([("G28", (OffsetTable::ReferencePoint, 1)), ("G30", (OffsetTable::ReferencePoint, 2))])
        {
            if let Some(at) = self.offsets.table.get(name) {
                machine.tables.insert(row, std::array::from_fn(|column| at.get(column).copied()));
            }
        }
        for axis in 0..3 {
            let enforced = self.travel(axis).filter(|_| self.firmware.has_soft_limits());
            machine.travel[axis] = machine.travel[axis].or(enforced.map(|travel| [travel.min, travel.max]));
        }
        machine.rates.rapid = machine.rates.rapid.or(self.firmware.rapid_rate());
        machine.rates.acceleration = machine.rates.acceleration.or(self.firmware.acceleration());
        machine.spindle.beam = machine.spindle.beam.or(self.firmware.is_laser().filter(|is_laser| *is_laser));
        control
    }
}
