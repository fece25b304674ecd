//! Warns about a program that has no G20 or G21, and so depends on the machine's setting for its unit.

use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, note, warning};
use crate::dialect::{Dialect, G};
use crate::toolpath::{Feed, FeedMode, Units};

// A program in inches hardly ever has numbers as large as these, so one that does is probably in millimetres.
const MIN_METRIC_COORDINATE: f64 = 50.0;
const MIN_METRIC_FEED_PER_MINUTE: f64 = 250.0;
const MIN_METRIC_FEED_PER_REV: f64 = 0.06;

/// The numbers in a program that hint at the unit in which it was written.
#[derive(Debug, Default)]
pub struct UnitEvidence {
    /// The first cut, which is where the diagnostic points.
    first_cut: Option<SourceLocation>,
    max_feed_per_minute: f64,
    max_feed_per_rev: f64,
}

impl UnitEvidence {
    pub fn record_cut(&mut self, feed: Feed, location: SourceLocation) {
        self.first_cut.get_or_insert(location);
        match feed.mode {
            FeedMode::PerMinute => self.max_feed_per_minute = self.max_feed_per_minute.max(feed.rate),
            FeedMode::PerRev => self.max_feed_per_rev = self.max_feed_per_rev.max(feed.rate),
            FeedMode::InverseTime => {}
        }
    }

    /// The diagnostic for a program that selects no unit. It is a note if the program's numbers suit the unit in which
    /// it was read, and a warning if they do not. `cut_extents` come from the summary, and are in millimetres.
    ///
    /// Returns `None` if the user has confirmed the unit, the control lacks G20 or G21, or the program cuts nothing.
    pub fn diagnose(&self, dialect: &Dialect, cut_extents: Option<[[f64; 3]; 2]>) -> Option<Box<Diagnostic>> {
        if dialect.parameters.units_confirmed {
            return None;
        }
        let inch_code = dialect.g.find(G::Inch)?;
        let mm_code = dialect.g.find(G::Mm)?;
        let first_cut = self.first_cut?;
        let assumed_units = dialect.parameters.units;
        let looks_metric = self.looks_metric(cut_extents?, assumed_units);

        let is_read_as_metric = assumed_units == Units::Mm;
        let unit_name = if is_read_as_metric { "millimetres" } else { "inches" };
        let message = format!("the program names no unit, and is read in {unit_name}");
        let diagnostic = if looks_metric == is_read_as_metric {
            note(DiagnosticCode::NoUnits, message)
        } else {
            warning(DiagnosticCode::NoUnits, message)
        };
        let hint =
            format!("write {mm_code} or {inch_code}, or say how the machine starts: --set units=mm or units=inch");
        Some(diagnostic.hint(hint).at(first_cut))
    }

    fn looks_metric(&self, cut_extents: [[f64; 3]; 2], assumed_units: Units) -> bool {
        let mut max_coordinate = 0.0;
        for coordinate in cut_extents.into_iter().flatten() {
            max_coordinate = coordinate.abs().max(max_coordinate);
        }
        let as_written = |millimetres: f64| millimetres / assumed_units.mm_per_unit();
        as_written(max_coordinate) >= MIN_METRIC_COORDINATE
            || as_written(self.max_feed_per_minute) >= MIN_METRIC_FEED_PER_MINUTE
            || as_written(self.max_feed_per_rev) >= MIN_METRIC_FEED_PER_REV
    }
}
