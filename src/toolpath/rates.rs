//! The settings of the feed, the spindle and the coolant.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

const MM_PER_METRE: f64 = 1000.0;

/// The meaning of the F word.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FeedMode {
    /// The rate is in millimetres per minute (G94 on a mill).
    #[default]
    PerMinute,
    /// The rate is in millimetres per revolution of the spindle (G95 on a mill).
    PerRev,
    /// The rate is one divided by the duration of the move in minutes (G93).
    InverseTime,
}

/// A feed rate together with its mode.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Feed {
    pub mode: FeedMode,
    /// The rate in the unit of `mode`, or 0 if the program has not given a feed.
    pub rate: f64,
}

impl Feed {
    pub fn per_minute(rate: f64) -> Feed {
        Feed { mode: FeedMode::PerMinute, rate }
    }

    pub fn per_rev(rate: f64) -> Feed {
        Feed { mode: FeedMode::PerRev, rate }
    }
}

/// Whether the spindle turns, and in which direction.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Rotation {
    /// Stopped (M05).
    #[default]
    Off,
    /// Clockwise (M03).
    Cw,
    /// Counter-clockwise (M04).
    Ccw,
    /// Stopped at a fixed angle (M19).
    Oriented,
}

/// The complete setting of the spindle.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Spindle {
    pub rotation: Rotation,
    /// The speed in revolutions per minute, or in metres per minute if `is_surface_speed` is set.
    pub speed: f64,
    /// Constant surface speed (G96) is on.
    pub is_surface_speed: bool,
    /// The programmed limit in revolutions per minute, or 0 if there is none.
    pub rpm_cap: f64,
}

impl Spindle {
    pub fn is_running(&self) -> bool {
        matches!(self.rotation, Rotation::Cw | Rotation::Ccw)
    }

    pub fn with_rotation(self, rotation: Rotation) -> Spindle {
        Spindle { rotation, ..self }
    }

    /// The revolutions per minute while the tool is at `radius`.
    ///
    /// A constant surface speed is limited by the programmed cap and by `machine_max_rpm`. A fixed speed is not.
    pub fn rpm(&self, radius: f64, machine_max_rpm: f64) -> f64 {
        if !self.is_surface_speed {
            return self.speed;
        }
        let max_rpm = if self.rpm_cap > 0.0 { self.rpm_cap.min(machine_max_rpm) } else { machine_max_rpm };
        // On the centre line the quotient is infinite or NaN. In both cases `min` returns the limit.
        (self.speed * MM_PER_METRE / (TAU * radius.abs())).min(max_rpm)
    }
}

/// The coolant supplies that are on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Coolant {
    /// Flood coolant (M08).
    pub flood: bool,
    /// Mist coolant (M07).
    pub mist: bool,
}
