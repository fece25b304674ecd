//! The travel limits of a machine's linear axes, in machine coordinates and millimetres.

use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number};
use crate::toolpath::{AXIS_LETTERS, Z};

/// How far the moves that ncport adds (jogs, retracts and so on) stay from the ends of the travel, if the controller
/// reports no homing pull-off distance.
const DEFAULT_MARGIN: f64 = 0.5;
/// How far outside the travel a position may be, since a reported position is rounded to whole motor steps.
const TOLERANCE: f64 = 0.01;

/// The travel limits of one axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct AxisTravel {
    pub min: f64,
    pub max: f64,
    /// A limit switch may trip within this distance of either end.
    pub margin: f64,
}

impl AxisTravel {
    /// A `margin` that is missing or not positive is replaced by the default. The margin is at most half the travel.
    pub fn new([min, max]: [f64; 2], margin: Option<f64>) -> AxisTravel {
        let margin = margin.filter(|margin| *margin > 0.0).unwrap_or(DEFAULT_MARGIN);
        AxisTravel { min, max, margin: margin.min((max - min) / 2.0) }
    }

    pub fn contains(&self, position: f64) -> bool {
        (self.min - TOLERANCE..=self.max + TOLERANCE).contains(&position)
    }
}

/// The travel of X, Y and Z. An axis whose travel is not known is `None`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Envelope(pub [Option<AxisTravel>; 3]);

impl Envelope {
    /// Returns the highest Z that is clear of the limit switch.
    pub fn highest_z(&self) -> Option<f64> {
        self.0[Z].map(|travel| travel.max - travel.margin)
    }

    /// Limits the signed distance of a move along one axis, so that the move ends clear of the limit switches. An axis
    /// that is already within the margin of a switch can still move away from that switch.
    pub(super) fn clamp_distance(&self, axis: usize, from: f64, distance: f64) -> f64 {
        let Some(travel) = self.0[axis] else { return distance };
        let min_distance = (travel.min + travel.margin - from).min(0.0);
        let max_distance = (travel.max - travel.margin - from).max(0.0);
        distance.max(min_distance).min(max_distance)
    }

    /// Fails if the travel of the axis is known and the machine position is outside it.
    pub(super) fn check_position(&self, axis: usize, position: f64) -> Result<(), Box<Diagnostic>> {
        let Some(Some(travel)) = self.0.get(axis) else { return Ok(()) };
        if travel.contains(position) {
            return Ok(());
        }
        let message = format!(
            "an added move would take {} to {} in machine coordinates, but its travel is {} to {}",
            char::from(AXIS_LETTERS[axis]),
            format_number(position),
            format_number(travel.min),
            format_number(travel.max)
        );
        Err(error(DiagnosticCode::Travel, message)
            .hint("check the work zero; if the travel is wrong, give [travel] in the machine file"))
    }
}
