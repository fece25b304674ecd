//! What a controller says of its build and its settings, and what follows for its travel and its tool changes.

use std::collections::BTreeMap;

use crate::gate::AxisTravel;
use crate::toolpath::Units;

const USUAL_BUFFER: usize = 128;
const LARGEST_BUFFER: usize = 1024;
/// Grbl plans 15 moves ahead. Where a controller does not say, a long queue names an earlier line, which is safe.
const LONGEST_PLAN: usize = 128;
const REPORTS_INCHES: u32 = 13;
const SOFT_LIMITS: u32 = 20;
const HOMING: u32 = 22;
/// A bit for each axis that homes to its negative end.
const HOMING_DIRECTIONS: u32 = 23;
const PULL_OFF: u32 = 27;
const LASER_MODE: u32 = 32;
/// The first of three, for X, Y and Z.
const RATES: u32 = 110;
const ACCELERATIONS: u32 = 120;
const TRAVELS: u32 = 130;
/// grblHAL's way of changing tools. In modes 1 to 3 it leads the operator through the change itself.
const TOOL_CHANGE_MODE: u32 = 341;
/// The bit of grblHAL's `$22` that puts machine zero where homing ends.
const HOMING_SETS_ORIGIN: u32 = 8;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Family {
    #[default]
    Unknown,
    Grbl,
    GrblHal,
    FluidNc,
}

/// Who changes tools.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Changer {
    /// The operator does, at ncport's prompt. The controller would refuse or ignore M6.
    Operator,
    /// The same, after an M6, by which FluidNC chooses between its spindle and its laser.
    OperatorAfterM6,
    /// The controller does on M6: by a changer, by a macro, or by prompting the operator itself.
    Controller,
}

/// An axis of FluidNC's configuration.
#[derive(Debug, Clone, Copy, Default)]
struct ConfiguredAxis {
    home_position: f64,
    homes_to_positive_end: Option<bool>,
}

#[derive(Debug, Clone, Default)]
pub struct Firmware {
    pub family: Family,
    options: Vec<String>,
    settings: BTreeMap<u32, f64>,
    has_changer: bool,
    axes: [ConfiguredAxis; 3],
    /// The axis whose section of the configuration is being read.
    section: Option<usize>,
}

impl Firmware {
    pub fn name(&self) -> &'static str {
        match self.family {
            Family::Unknown => "",
            Family::Grbl => "Grbl",
            Family::GrblHal => "grblHAL",
            Family::FluidNc => "FluidNC",
        }
    }

    pub fn take_setting(&mut self, number: u32, value: f64) {
        self.settings.insert(number, value);
    }

    /// Takes a line of `$I`.
    pub fn take_fact(&mut self, name: &str, value: &str) {
        match name {
            "VER" if value.contains("FluidNC") => self.family = Family::FluidNc,
            "VER" => self.family = Family::Grbl,
            "FIRMWARE" if value == "grblHAL" => self.family = Family::GrblHal,
            "OPT" => self.options = value.split(',').map(str::to_owned).collect(),
            "NEWOPT" => self.has_changer = value.split(',').any(|option| ["ATC", "ATC=1"].contains(&option)),
            _ => {}
        }
    }

    /// Takes a line of FluidNC's `$CD`, which prints its configuration as `key: value` lines.
    pub fn take_configuration(&mut self, line: &str) {
        let Some((key, value)) = line.split_once(':') else { return };
        let value = value.trim().trim_matches(['"', '\'']);
        match (key, self.section) {
            ("x" | "y" | "z" | "a" | "b" | "c" | "u" | "v" | "w", _) => self.section = "xyz".find(key),
            ("mpos_mm", Some(axis)) => {
                self.axes[axis].home_position = value.parse().ok().filter(|at: &f64| at.is_finite()).unwrap_or(0.0)
            }
            ("positive_direction", Some(axis)) => self.axes[axis].homes_to_positive_end = value.parse().ok(),
            ("atc" | "m6_macro", _) => self.has_changer |= !value.is_empty(),
            _ => {}
        }
    }

    fn has_bit(&self, setting: u32, bit: u32) -> bool {
        self.settings.get(&setting).is_some_and(|value| *value as u32 & bit != 0)
    }

    /// The millimetres in one unit of its reports.
    pub fn report_unit(&self) -> f64 {
        if self.has_bit(REPORTS_INCHES, 1) { Units::Inch.mm_per_unit() } else { 1.0 }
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

    pub fn is_laser(&self) -> Option<bool> {
        self.settings.get(&LASER_MODE).map(|mode| *mode == 1.0)
    }

    pub fn can_home(&self) -> bool {
        self.has_bit(HOMING, 1)
    }

    pub fn has_soft_limits(&self) -> bool {
        self.has_bit(SOFT_LIMITS, 1)
    }

    pub fn pull_off(&self) -> Option<f64> {
        self.settings.get(&PULL_OFF).copied()
    }

    pub fn changer(&self) -> Changer {
        let leads_the_operator = self.settings.get(&TOOL_CHANGE_MODE).is_some_and(|mode| (1.0..=3.0).contains(mode));
        match self.family {
            _ if self.has_changer => Changer::Controller,
            Family::GrblHal if leads_the_operator => Changer::Controller,
            Family::FluidNc => Changer::OperatorAfterM6,
            _ => Changer::Operator,
        }
    }

    /// The travel of a homed axis. It is negative, unless machine zero is put at a switch at the negative end.
    pub fn travel(&self, axis: usize) -> Option<AxisTravel> {
        let length = self.settings.get(&(TRAVELS + axis as u32)).map(|length| length.abs());
        let length = length.filter(|length| length.is_finite() && *length > 0.0)?;
        let configured = self.axes[axis];
        let homes_to_positive_end =
            configured.homes_to_positive_end.unwrap_or(!self.has_bit(HOMING_DIRECTIONS, 1 << axis));
        let is_zero_at_switch = self.family == Family::FluidNc
            || self.options.first().is_some_and(|letters| letters.contains('Z'))
            || (self.family == Family::GrblHal && self.has_bit(HOMING, HOMING_SETS_ORIGIN));
        let home = configured.home_position;
        let ends =
            if is_zero_at_switch && !homes_to_positive_end { [home, home + length] } else { [home - length, home] };
        Some(AxisTravel::new(ends, self.pull_off()))
    }

    fn least_across(&self, first: u32) -> Option<f64> {
        let values = (first..first + 2).filter_map(|number| self.settings.get(&number).copied());
        values.filter(|value| *value > 0.0).reduce(f64::min)
    }

    /// The slower of X and Y, in millimetres a minute.
    pub fn rapid_rate(&self) -> Option<f64> {
        self.least_across(RATES)
    }

    pub fn acceleration(&self) -> Option<f64> {
        self.least_across(ACCELERATIONS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fluidnc_has_the_travel_and_the_changer_of_its_configuration() {
        let mut firmware = Firmware::default();
        firmware.take_fact("VER", "3.9 FluidNC v3.9.9:");
        for (number, value) in [(23, 1.0), (130, 300.0), (131, 200.0), (132, 80.0)] {
            firmware.take_setting(number, value);
        }
        let configuration = "y:|positive_direction: false|mpos_mm: 5.000|z:|mpos_mm: 70|a:|mpos_mm: 9|atc:|m6_macro:";
        configuration.split('|').for_each(|line| firmware.take_configuration(line));
        let ends = [0, 1, 2].map(|axis| firmware.travel(axis).map(|travel| [travel.min, travel.max]).unwrap());
        assert_eq!(ends, [[0.0, 300.0], [5.0, 205.0], [-10.0, 70.0]]);
        assert_eq!(firmware.changer(), Changer::OperatorAfterM6);
        firmware.take_configuration("m6_macro: $SD/Run=change.nc");
        assert_eq!(firmware.changer(), Changer::Controller);
    }
}
