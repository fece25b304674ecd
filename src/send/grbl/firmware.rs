//! The build options and settings that a controller reports, and what they imply about its travel and tool changes.

use std::collections::BTreeMap;

use crate::gate::AxisTravel;
use crate::toolpath::{Units, X, Y};

/// The numbers of the `$N=VALUE` settings that ncport reads.
mod setting {
    pub const REPORT_IN_INCHES: u32 = 13;
    pub const SOFT_LIMITS: u32 = 20;
    pub const HOMING: u32 = 22;
    /// This setting has one bit for each axis, which is set if the axis homes towards its negative end.
    pub const HOMING_DIRECTIONS: u32 = 23;
    pub const HOMING_PULL_OFF: u32 = 27;
    pub const LASER_MODE: u32 = 32;
    /// The maximum rate of X. Those of Y and Z have the next two numbers.
    pub const MAX_RATE_X: u32 = 110;
    /// The acceleration of X. Those of Y and Z have the next two numbers.
    pub const ACCELERATION_X: u32 = 120;
    /// The length of the travel of X. Those of Y and Z have the next two numbers.
    pub const MAX_TRAVEL_X: u32 = 130;
    /// grblHAL's tool change mode. In modes 1 to 3, the controller leads the operator through the change.
    pub const TOOL_CHANGE_MODE: u32 = 341;
}

/// The bit of an on/off setting that means "on".
const ENABLED_BIT: u32 = 1;
/// The bit of grblHAL's `$22` that puts machine zero where homing ends.
const HOMING_SETS_ORIGIN_BIT: u32 = 8;

/// The size of Grbl's receive buffer in bytes, which is assumed if the controller reports no plausible size.
const DEFAULT_BUFFER_SIZE: usize = 128;
/// A reported buffer size is used only if it is at least this many bytes.
const MIN_PLAUSIBLE_BUFFER_SIZE: usize = 81;
/// At most this many bytes of the buffer are used, however large the buffer is.
const MAX_BUFFER_SIZE: usize = 1024;
/// The number of moves in the planner, if the controller does not report it. Grbl itself plans 15 moves ahead. Assuming
/// too many is safe, because it can only make ncport name an earlier line to restart from.
const DEFAULT_PLANNER_SIZE: usize = 128;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum FirmwareFamily {
    #[default]
    Unknown,
    Grbl,
    GrblHal,
    FluidNc,
}

/// How tools are changed on a machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ToolChangeMethod {
    /// ncport prompts the operator. No M6 is sent, because the controller would reject or ignore it.
    Manual,
    /// ncport sends M6, which FluidNC needs to switch between its spindle and its laser, and then prompts the operator.
    ManualAfterM6,
    /// The controller handles M6, with an automatic changer, with a macro, or by prompting the operator itself.
    ByController,
}

/// The fields of the line `[OPT:V,15,128]` in the reply to `$I`.
#[derive(Debug, Clone, Default)]
struct BuildOptions {
    /// One letter for each compile-time option.
    letters: String,
    planner_size: Option<usize>,
    buffer_size: Option<usize>,
}

impl BuildOptions {
    fn parse(text: &str) -> BuildOptions {
        let mut fields = text.split(',');
        let letters = fields.next().unwrap_or_default().to_owned();
        let planner_size = fields.next().and_then(|field| field.parse().ok());
        let buffer_size = fields.next().and_then(|field| field.parse().ok());
        BuildOptions { letters, planner_size, buffer_size }
    }
}

/// The homing settings of one axis in FluidNC's configuration.
#[derive(Debug, Clone, Copy, Default)]
struct FluidNcAxis {
    /// The machine coordinate that the axis has after homing (`mpos_mm`).
    home_position: f64,
    homes_to_positive_end: Option<bool>,
}

/// The information in a controller's replies to `$I`, `$$` and `$CD`.
#[derive(Debug, Clone, Default)]
pub struct Firmware {
    pub family: FirmwareFamily,
    build_options: BuildOptions,
    settings: BTreeMap<u32, f64>,
    /// Whether the controller has an automatic tool changer or an M6 macro.
    has_tool_changer: bool,
    fluidnc_axes: [FluidNcAxis; 3],
    /// The linear axis whose section of FluidNC's configuration is being read.
    axis_being_read: Option<usize>,
}

impl Firmware {
    pub fn name(&self) -> &'static str {
        match self.family {
            FirmwareFamily::Unknown => "",
            FirmwareFamily::Grbl => "Grbl",
            FirmwareFamily::GrblHal => "grblHAL",
            FirmwareFamily::FluidNc => "FluidNC",
        }
    }

    /// Records a line `$NUMBER=VALUE` from the reply to `$$`.
    pub fn record_setting(&mut self, number: u32, value: f64) {
        self.settings.insert(number, value);
    }

    /// Records a line `[NAME:value]` from the reply to `$I`.
    pub fn record_build_info(&mut self, name: &str, value: &str) {
        match name {
            "VER" if value.contains("FluidNC") => self.family = FirmwareFamily::FluidNc,
            "VER" => self.family = FirmwareFamily::Grbl,
            "FIRMWARE" if value == "grblHAL" => self.family = FirmwareFamily::GrblHal,
            "OPT" => self.build_options = BuildOptions::parse(value),
            "NEWOPT" => self.has_tool_changer = value.split(',').any(|option| ["ATC", "ATC=1"].contains(&option)),
            _ => {}
        }
    }

    /// Records a line `key: value` from the reply to FluidNC's `$CD`, which prints the configuration.
    pub fn record_configuration(&mut self, line: &str) {
        let Some((key, value)) = line.split_once(':') else { return };
        let value = value.trim().trim_matches(['"', '\'']);
        match (key, self.axis_being_read) {
            ("x" | "y" | "z" | "a" | "b" | "c" | "u" | "v" | "w", _) => self.axis_being_read = "xyz".find(key),
            ("mpos_mm", Some(axis)) => {
                let position = value.parse().ok().filter(|position: &f64| position.is_finite());
                self.fluidnc_axes[axis].home_position = position.unwrap_or(0.0);
            }
            ("positive_direction", Some(axis)) => self.fluidnc_axes[axis].homes_to_positive_end = value.parse().ok(),
            ("atc" | "m6_macro", _) if !value.is_empty() => self.has_tool_changer = true,
            _ => {}
        }
    }

    fn setting(&self, number: u32) -> Option<f64> {
        self.settings.get(&number).copied()
    }

    fn setting_has_bit(&self, number: u32, bit: u32) -> bool {
        self.setting(number).is_some_and(|value| value as u32 & bit != 0)
    }

    /// Returns the number of millimetres in one unit of the lengths that the controller reports.
    pub fn mm_per_report_unit(&self) -> f64 {
        if self.setting_has_bit(setting::REPORT_IN_INCHES, ENABLED_BIT) { Units::Inch.mm_per_unit() } else { 1.0 }
    }

    /// Returns how many unacknowledged bytes the controller's receive buffer can hold.
    pub fn buffer_capacity(&self) -> usize {
        let size = match self.build_options.buffer_size {
            Some(size) if size >= MIN_PLAUSIBLE_BUFFER_SIZE => size.min(MAX_BUFFER_SIZE),
            _ => DEFAULT_BUFFER_SIZE,
        };
        size - 1
    }

    /// Returns how many moves the controller can have acknowledged without having executed them.
    pub fn planner_size(&self) -> usize {
        self.build_options.planner_size.filter(|size| *size > 0).unwrap_or(DEFAULT_PLANNER_SIZE)
    }

    /// Returns whether laser mode is on, or `None` if the controller has not reported the setting.
    pub fn is_laser_mode(&self) -> Option<bool> {
        self.setting(setting::LASER_MODE).map(|mode| mode == 1.0)
    }

    pub fn can_home(&self) -> bool {
        self.setting_has_bit(setting::HOMING, ENABLED_BIT)
    }

    pub fn has_soft_limits(&self) -> bool {
        self.setting_has_bit(setting::SOFT_LIMITS, ENABLED_BIT)
    }

    /// Returns how far an axis backs off its limit switch after homing, in millimetres.
    pub fn homing_pull_off(&self) -> Option<f64> {
        self.setting(setting::HOMING_PULL_OFF)
    }

    pub fn tool_change_method(&self) -> ToolChangeMethod {
        if self.has_tool_changer {
            return ToolChangeMethod::ByController;
        }
        let leads_operator = self.setting(setting::TOOL_CHANGE_MODE).is_some_and(|mode| (1.0..=3.0).contains(&mode));
        match self.family {
            FirmwareFamily::GrblHal if leads_operator => ToolChangeMethod::ByController,
            FirmwareFamily::FluidNc => ToolChangeMethod::ManualAfterM6,
            _ => ToolChangeMethod::Manual,
        }
    }

    /// Returns whether homing measures machine coordinates from the switch, even if that is at the negative end. In
    /// Grbl, this is the build option `Z` (forced origin).
    fn is_origin_at_switch(&self) -> bool {
        self.family == FirmwareFamily::FluidNc
            || self.build_options.letters.contains('Z')
            || (self.family == FirmwareFamily::GrblHal && self.setting_has_bit(setting::HOMING, HOMING_SETS_ORIGIN_BIT))
    }

    /// Returns the travel that an axis has once it is homed. The travel lies on the negative side of the home position,
    /// unless the origin is at a switch at the negative end of the axis.
    pub fn travel(&self, axis: usize) -> Option<AxisTravel> {
        let length = self.setting(setting::MAX_TRAVEL_X + axis as u32)?.abs();
        if !length.is_finite() || length == 0.0 {
            return None;
        }
        let configured = self.fluidnc_axes[axis];
        let homes_to_negative_end = match configured.homes_to_positive_end {
            Some(is_positive) => !is_positive,
            None => self.setting_has_bit(setting::HOMING_DIRECTIONS, 1 << axis),
        };
        let home = configured.home_position;
        let limits = if self.is_origin_at_switch() && homes_to_negative_end {
            [home, home + length]
        } else {
            [home - length, home]
        };
        Some(AxisTravel::new(limits, self.homing_pull_off()))
    }

    /// Returns the smaller of the positive values that a per-axis setting has for X and Y.
    fn min_of_x_and_y(&self, setting_for_x: u32) -> Option<f64> {
        let values = [X, Y].into_iter().filter_map(|axis| self.setting(setting_for_x + axis as u32));
        values.filter(|value| *value > 0.0).reduce(f64::min)
    }

    /// Returns the rapid rate of the slower of X and Y, in millimetres per minute.
    pub fn rapid_rate(&self) -> Option<f64> {
        self.min_of_x_and_y(setting::MAX_RATE_X)
    }

    /// Returns the lower of the accelerations of X and Y, in millimetres per second squared.
    pub fn acceleration(&self) -> Option<f64> {
        self.min_of_x_and_y(setting::ACCELERATION_X)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::toolpath::Z;

    #[test]
    fn fluidnc_configuration_sets_the_travel_and_the_tool_change_method() {
        let mut firmware = Firmware::default();
        firmware.record_build_info("VER", "3.9 FluidNC v3.9.9:");
        for (number, value) in [(23, 1.0), (130, 300.0), (131, 200.0), (132, 80.0)] {
            firmware.record_setting(number, value);
        }
        let configuration = "y:|positive_direction: false|mpos_mm: 5.000|z:|mpos_mm: 70|a:|mpos_mm: 9|atc:|m6_macro:";
        for line in configuration.split('|') {
            firmware.record_configuration(line);
        }
        let limits = [X, Y, Z].map(|axis| firmware.travel(axis).map(|travel| [travel.min, travel.max]).unwrap());
        assert_eq!(limits, [[0.0, 300.0], [5.0, 205.0], [-10.0, 70.0]]);
        assert_eq!(firmware.tool_change_method(), ToolChangeMethod::ManualAfterM6);

        firmware.record_configuration("m6_macro: $SD/Run=change.nc");
        assert_eq!(firmware.tool_change_method(), ToolChangeMethod::ByController);
    }
}
