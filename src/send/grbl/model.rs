//! ncport's model of the connected machine: the state, position, modes and offsets that the controller has reported.

use super::firmware::Firmware;
use super::replies::{ControllerState, StatusReport, parse_three_numbers};
use crate::diagnostic::format_number;
use crate::dialect::Code;
use crate::gate::{AxisTravel, Envelope};
use crate::machine::Control;
use crate::send::job::{Homed, StoredOffsets};
use crate::toolpath::{AXIS_LETTERS, Axes, OffsetTable, Units, X, Y, Z};

/// The G-codes of the work offsets, in the order of their numbers.
pub const WORK_OFFSETS: [&str; 9] = ["G54", "G55", "G56", "G57", "G58", "G59", "G59.1", "G59.2", "G59.3"];
/// How far outside its travel a homed axis may report its position, in millimetres.
const TRAVEL_TOLERANCE: f64 = 1.0;

/// What is known about the origin of the machine coordinates.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum MachineReference {
    /// The origin has not changed since the connection was opened.
    #[default]
    Unchanged,
    /// The controller has rebooted or lost steps, and has not been homed since.
    Lost,
    /// The machine has been homed during this session.
    Homed,
}

/// The latest information from the controller. Lengths are in millimetres.
#[derive(Debug, Clone, Default)]
pub struct MachineModel {
    pub firmware: Firmware,
    pub state: ControllerState,
    /// The state as the controller wrote it, such as `Hold:0`. The name is empty until the first status report.
    pub state_name: String,
    pub machine_position: [f64; 3],
    /// The work origin in machine coordinates, including G92 and the tool length offset.
    pub work_origin: [f64; 3],
    /// The feed, rapid and spindle overrides, in percent.
    pub overrides: Option<[f64; 3]>,
    /// The words of the reply to `$G`, such as `G21`, `M5` and `F100`.
    pub modal_words: Vec<String>,
    pub offsets: StoredOffsets,
    /// The machine position at which the probe last touched. The tool comes to rest slightly beyond that position.
    pub probe_position: Option<[f64; 3]>,
    pub reference: MachineReference,
    /// Whether the machine was homed before this session, if that is known. grblHAL reports this. On Grbl, it can
    /// sometimes be deduced from a job or from the record of a stopped job.
    pub was_homed_before_connecting: Option<bool>,
}

/// Formats words such as `X1Z-2.5` for those of X, Y and Z that are in `axes`. `values` starts with X, Y and Z.
pub fn axis_words(axes: Axes, values: &[f64]) -> String {
    let mut words = String::new();
    for (axis, value) in [X, Y, Z].into_iter().zip(values) {
        if axes.has(axis) {
            words.push(char::from(AXIS_LETTERS[axis]));
            words += &format_number(*value);
        }
    }
    words
}

/// Returns whether a word of `$G` selects the plane (G17 to G19), the units (G20, G21), the work offset (G54 to G59.3),
/// the distance mode (G90, G91) or the feed mode (G93, G94).
fn is_restorable_mode(word: &str) -> bool {
    let Some(code) = Code::parse(word) else { return false };
    code.letter == b'G' && matches!(code.tenths, 170..=210 | 540..=593 | 900 | 910 | 930 | 940)
}

impl MachineModel {
    fn reported_to_mm(&self, values: [f64; 3]) -> [f64; 3] {
        values.map(|value| value * self.firmware.mm_per_report_unit())
    }

    pub fn record_status(&mut self, report: &StatusReport) {
        self.state = report.state;
        self.state_name.clone_from(&report.state_name);
        if let Some(origin) = report.work_origin {
            self.work_origin = self.reported_to_mm(origin);
        }
        if let Some(position) = report.machine_position {
            self.machine_position = self.reported_to_mm(position);
        } else if let Some(position) = report.work_position {
            let work_position = self.reported_to_mm(position);
            self.machine_position = [X, Y, Z].map(|axis| work_position[axis] + self.work_origin[axis]);
        }
        self.overrides = report.overrides.or(self.overrides);
    }

    /// Records a line `[NAME:value]` from the reply to `$G`, `$#` or `$I`, or the result of a probing move.
    pub fn record_feedback(&mut self, name: &str, value: &str) {
        match name {
            "GC" => {
                self.modal_words = value.split(' ').map(str::to_owned).collect();
                self.offsets.active = self.active_work_offset().to_owned();
            }
            "PRB" => {
                let has_touched = value.ends_with(":1");
                self.probe_position = match parse_three_numbers(value) {
                    Some(position) if has_touched => Some(self.reported_to_mm(position)),
                    _ => None,
                };
            }
            // grblHAL ends this line with a bit mask of the axes that are homed.
            "HOME" => self.was_homed_before_connecting = value.rsplit_once(':').map(|(_, mask)| mask != "0"),
            "TLR" => self.offsets.length_reference = value.parse().ok().filter(|height: &f64| height.is_finite()),
            "G54" => {
                // G54 is the first line of the reply to `$#`. That reply has no TLR line if grblHAL has no tool
                // length reference.
                self.offsets.length_reference = None;
                self.record_offset(name, value);
            }
            "TLO" => {
                self.record_tool_length(value);
                // TLO follows the other offsets, so the work origin can be calculated now. Only some status reports
                // include the origin.
                self.work_origin = self.offsets.work_origin();
            }
            "G28" | "G30" | "G92" => self.record_offset(name, value),
            _ if WORK_OFFSETS.contains(&name) => self.record_offset(name, value),
            _ => self.firmware.record_build_info(name, value),
        }
    }

    fn record_offset(&mut self, name: &str, value: &str) {
        if let Some(offset) = parse_three_numbers(value) {
            self.offsets.table.insert(name.to_owned(), self.reported_to_mm(offset));
        }
    }

    /// Records the value of `[TLO:...]`, which is either one number or one number for each axis.
    fn record_tool_length(&mut self, value: &str) {
        let length = match parse_three_numbers(value) {
            Some(lengths) => lengths[Z],
            None => value.parse().unwrap_or(0.0),
        };
        self.offsets.tool_length = if length.is_finite() { length * self.firmware.mm_per_report_unit() } else { 0.0 };
    }

    pub fn has_reported_state(&self) -> bool {
        !self.state_name.is_empty()
    }

    pub fn work_position(&self) -> [f64; 3] {
        [X, Y, Z].map(|axis| self.machine_position[axis] - self.work_origin[axis])
    }

    /// Returns whether a code such as `G21` is active.
    pub fn has_mode(&self, code: &str) -> bool {
        self.modal_words.iter().any(|word| word == code)
    }

    pub fn is_spindle_on(&self) -> bool {
        self.has_mode("M3") || self.has_mode("M4")
    }

    pub fn active_work_offset(&self) -> &'static str {
        WORK_OFFSETS.into_iter().find(|name| self.has_mode(name)).unwrap_or("G54")
    }

    pub fn homed(&self) -> Homed {
        match (self.reference, self.was_homed_before_connecting) {
            (MachineReference::Homed, _) | (MachineReference::Unchanged, Some(true)) => Homed::Yes,
            (MachineReference::Unchanged, None) if self.firmware.can_home() => Homed::Unknown,
            _ => Homed::No,
        }
    }

    /// Returns whether the machine is known for certain to be homed.
    pub fn is_homed(&self) -> bool {
        self.homed() == Homed::Yes
    }

    /// Returns the F word that restores the current feed. There is none for a feed of zero or in inverse time mode
    /// (G93).
    fn feed_word(&self) -> Option<String> {
        let reported_feed = self.modal_words.iter().find_map(|word| word.strip_prefix('F')?.parse::<f64>().ok())?;
        let has_feed = reported_feed > 0.0 && !self.has_mode("G93");
        if !has_feed {
            return None;
        }
        let mm_per_program_unit = if self.has_mode("G20") { Units::Inch.mm_per_unit() } else { 1.0 };
        Some(format!("F{}", format_number(reported_feed * self.firmware.mm_per_report_unit() / mm_per_program_unit)))
    }

    /// Returns the blocks that restore the current modal state.
    pub fn modal_state_blocks(&self) -> Vec<String> {
        let modes: String =
            self.modal_words.iter().map(String::as_str).filter(|word| is_restorable_mode(word)).collect();
        let feed = self.feed_word();
        // An arc or probing mode cannot be selected without axis words, so G0 takes its place.
        if !self.has_mode("G1") {
            return vec![format!("G0{modes}{}", feed.unwrap_or_default())];
        }
        match feed {
            Some(feed) => vec![format!("G1{modes}{feed}")],
            // G1 cannot be selected without a feed.
            None => vec!["G94G1F1".to_owned(), modes],
        }
    }

    /// Returns blocks that give ncport's interpreter the controller's position and offsets. They are never sent.
    pub fn position_blocks(&self) -> String {
        let mut text = format!("G21G90{}\n", self.active_work_offset());
        text += &format!("G53G0{}\n", axis_words(Axes::LINEAR, &self.machine_position));
        if self.offsets.tool_length != 0.0 {
            text += &format!("G43.1Z{}\n", format_number(self.offsets.tool_length));
        }
        if self.offsets.g92_shift() != [0.0; 3] {
            text += &format!("G92{}\n", axis_words(Axes::LINEAR, &self.work_position()));
        }
        text
    }

    /// Returns the travel of an axis according to the controller's settings. Returns `None` if the machine is not homed
    /// or the axis is outside that travel, because the settings then say nothing about the machine coordinates.
    pub fn controller_travel(&self, axis: usize) -> Option<AxisTravel> {
        let travel = self.firmware.travel(axis)?;
        let plausible_range = travel.min - TRAVEL_TOLERANCE..=travel.max + TRAVEL_TOLERANCE;
        let is_plausible = self.homed() != Homed::No && plausible_range.contains(&self.machine_position[axis]);
        if is_plausible { Some(travel) } else { None }
    }

    /// Returns the travel that the moves which ncport adds must stay within. The machine file takes priority over the
    /// controller.
    pub fn envelope(&self, control: &Control) -> Envelope {
        Envelope([X, Y, Z].map(|axis| match control.machine.travel[axis] {
            Some(limits) if self.homed() != Homed::No => Some(AxisTravel::new(limits, self.firmware.homing_pull_off())),
            _ => self.controller_travel(axis),
        }))
    }

    /// Returns whether the tool is a beam, such as a laser, according to the machine file or else the controller.
    pub fn has_beam(&self, control: &Control) -> bool {
        control.machine.spindle.beam.or(self.firmware.is_laser_mode()) == Some(true)
    }

    /// Returns a copy of `control` that has the controller's offsets. The copy also has the controller's soft limits,
    /// rates and laser mode, wherever the machine file does not give them.
    pub fn apply_to(&self, control: &Control) -> Control {
        let mut control = control.clone();
        let machine = &mut control.machine;
        let mut copy_offset = |name: &str, table: OffsetTable, number| {
            if let Some(offset) = self.offsets.table.get(name) {
                machine.tables.insert((table, number), std::array::from_fn(|column| offset.get(column).copied()));
            }
        };
        for (name, number) in WORK_OFFSETS.into_iter().zip(1..) {
            copy_offset(name, OffsetTable::WorkOffset, number);
        }
        copy_offset("G28", OffsetTable::ReferencePoint, 1);
        copy_offset("G30", OffsetTable::ReferencePoint, 2);

        if self.firmware.has_soft_limits() {
            for axis in [X, Y, Z] {
                let soft_limits = self.controller_travel(axis).map(|travel| [travel.min, travel.max]);
                machine.travel[axis] = machine.travel[axis].or(soft_limits);
            }
        }
        machine.rates.rapid = machine.rates.rapid.or(self.firmware.rapid_rate());
        machine.rates.acceleration = machine.rates.acceleration.or(self.firmware.acceleration());
        if self.firmware.is_laser_mode() == Some(true) {
            machine.spindle.beam.get_or_insert(true);
        }
        control
    }
}
