//! The travel of a machine's linear axes, in machine coordinates.

use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::toolpath::{AXIS_LETTERS, Z};

/// How far added moves keep from the ends of the travel, where the controller gives no pull-off distance.
const DEFAULT_MARGIN: f64 = 0.5;
/// A reported position is rounded to the motors' steps.
const TOLERANCE: f64 = 0.01;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct AxisTravel {
    pub min: f64,
    pub max: f64,
    /// A limit switch may trip this near to either end.
    pub margin: f64,
}

impl AxisTravel {
    pub fn new([min, max]: [f64; 2], margin: Option<f64>) -> AxisTravel {
        let margin = margin.filter(|margin| *margin > 0.0).unwrap_or(DEFAULT_MARGIN);
        AxisTravel { min, max, margin: margin.min((max - min) / 2.0) }
    }

    pub fn contains(&self, position: f64) -> bool {
        (self.min - TOLERANCE..=self.max + TOLERANCE).contains(&position)
    }
}

/// `None` is an axis whose travel is not known.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Envelope(pub [Option<AxisTravel>; 3]);

impl Envelope {
    /// The highest Z that is clear of the limit switch.
    pub fn highest_z(&self) -> Option<f64> {
        self.0[Z].map(|travel| travel.max - travel.margin)
    }

    /// As much of a move along one axis as stays clear of the switches. A move away from a switch is never shortened.
    pub(super) fn shorten(&self, axis: usize, from: f64, distance: f64) -> f64 {
        let Some(travel) = self.0[axis] else { return distance };
        let down = (travel.min + travel.margin - from).min(0.0);
        let up = (travel.max - travel.margin - from).max(0.0);
        distance.max(down).min(up)
    }

    pub(super) fn check(&self, axis: usize, position: f64) -> Result<(), Box<Diagnostic>> {
        let Some(travel) = self.0.get(axis).copied().flatten().filter(|travel| !travel.contains(position)) else {
            return Ok(());
        };
        let message = format!(
            "an added move would take {} to {} in machine coordinates, and its travel is {} to {}",
            char::from(AXIS_LETTERS[axis]),
            format_number(position),
            format_number(travel.min),
            format_number(travel.max)
        );
        Err(error(DiagnosticCode::Travel, message)
            .hint("check the work zero; if the travel is wrong, give [travel] in the machine file"))
    }
}
