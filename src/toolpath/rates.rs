//! Feeds, the spindle and the coolant.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FeedMode {
    #[default]
    PerMinute,
    PerRev,
    /// The rate is how many such moves fit in a minute.
    InverseTime,
}

/// A rate of 0 means that no feed was given.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Feed {
    pub mode: FeedMode,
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

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Rotation {
    #[default]
    Off,
    Cw,
    Ccw,
    /// Stopped at a fixed angle.
    Oriented,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Spindle {
    pub rotation: Rotation,
    /// Revolutions a minute, or metres a minute when `surface` is set.
    pub speed: f64,
    pub is_surface_speed: bool,
    /// The greatest revolutions a minute, or 0 for no cap.
    pub rpm_cap: f64,
}

impl Spindle {
    pub fn is_running(&self) -> bool {
        matches!(self.rotation, Rotation::Cw | Rotation::Ccw)
    }

    pub fn with_rotation(self, turn: Rotation) -> Spindle {
        Spindle { rotation: turn, ..self }
    }

    /// Revolutions a minute with the tool at this radius, on a spindle that can do `fastest`.
    pub fn rpm(&self, radius: f64, fastest: f64) -> f64 {
        let cap = if self.rpm_cap > 0.0 { self.rpm_cap.min(fastest) } else { fastest };
        match self.is_surface_speed {
            // On the centre line the quotient is infinite or no number, and the cap holds.
            true => (self.speed * 1000.0 / (std::f64::consts::TAU * radius.abs())).min(cap),
            false => self.speed,
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Coolant {
    pub flood: bool,
    pub mist: bool,
}
