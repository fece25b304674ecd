//! Collects the collisions and other problems that a simulation finds.

use super::path::Point3;
use super::tip_tracker::TipMove;
use crate::diagnostic::{Diagnostic, DiagnosticCode, Diagnostics, SourceLocation, error, format_number};

/// The most collisions that are marked in a picture.
const MAX_MARKERS: usize = 200;

/// A tool, or its shank or holder, running into the stock or a fixture.
pub struct Collision {
    pub position: Point3,
    pub message: String,
    pub hint: &'static str,
}

#[derive(Default)]
pub struct Findings {
    pub diagnostics: Diagnostics,
    /// The positions of the problems, to be marked in a picture.
    pub markers: Vec<Point3>,
    /// Whether a cut has been reported since the spindle last stopped. Only the first such cut is reported.
    has_reported_stopped_spindle: bool,
}

impl Findings {
    /// Records a diagnostic for a line of the program, and marks its position on the part.
    pub fn report(&mut self, diagnostic: Box<Diagnostic>, position: Point3, location: SourceLocation) {
        self.diagnostics.push(diagnostic.at(location));
        if self.markers.len() < MAX_MARKERS {
            self.markers.push(position);
        }
    }

    pub fn report_collision(&mut self, collision: Collision, location: SourceLocation) {
        let diagnostic = error(DiagnosticCode::Collision, collision.message).hint(collision.hint);
        self.report(diagnostic, collision.position, location);
    }

    /// Whether the spindle is stopped during this cut, and no cut has been reported since it stopped.
    pub fn should_check_stopped_spindle(&mut self, tip_move: &TipMove) -> bool {
        if tip_move.spindle.is_running() {
            self.has_reported_stopped_spindle = false;
            return false;
        }
        !self.has_reported_stopped_spindle
    }

    /// `coordinates` is the position as the message shows it, which differs between a mill and a lathe.
    pub fn report_stopped_spindle(&mut self, position: Point3, coordinates: &str, location: SourceLocation) {
        self.has_reported_stopped_spindle = true;
        let message = format!("the tool cuts the stock at {coordinates} with the spindle stopped");
        let diagnostic = error(DiagnosticCode::SpindleStopped, message).hint("start the spindle first");
        self.report(diagnostic, position, location);
    }
}

/// Formats a coordinate of a collision, rounded to a tenth of a millimetre.
pub fn format_tenths(value: f64) -> String {
    format_number((value * 10.0).round() / 10.0)
}
