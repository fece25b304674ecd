//! Queries a program that leaves its unit to the machine's setting.

use crate::diagnostic::{Diagnostic, DiagnosticCode, SourceLocation, note, warning};
use crate::dialect::{Dialect, G};
use crate::toolpath::{Feed, FeedMode, Units};

/// Figures that a program in inches hardly ever reaches: a coordinate, a feed per minute, and one per revolution.
const METRIC_COORDINATE: f64 = 50.0;
const METRIC_FEED: f64 = 250.0;
const METRIC_FEED_PER_REV: f64 = 0.06;

/// What tells the unit that a program was written in.
#[derive(Debug, Default)]
pub struct Figures {
    pub first_move: Option<SourceLocation>,
    per_minute: f64,
    per_rev: f64,
}

impl Figures {
    pub fn see(&mut self, feed: Feed) {
        match feed.mode {
            FeedMode::PerMinute => self.per_minute = self.per_minute.max(feed.rate),
            FeedMode::PerRev => self.per_rev = self.per_rev.max(feed.rate),
            FeedMode::InverseTime => {}
        }
    }

    /// `cut_extents` are in millimetres, as the program was read.
    pub fn query(&self, dialect: &Dialect, cut_extents: Option<[[f64; 3]; 2]>) -> Option<Box<Diagnostic>> {
        let (units, [inch, mm]) = (dialect.parameters.units, [dialect.g.find(G::Inch)?, dialect.g.find(G::Mm)?]);
        let reach = cut_extents?.into_iter().flatten().fold(0.0, |most, value| value.abs().max(most));
        let figures = [(reach, METRIC_COORDINATE), (self.per_minute, METRIC_FEED), (self.per_rev, METRIC_FEED_PER_REV)];
        let looks_metric = figures.into_iter().any(|(figure, least)| figure / units.mm_per_unit() >= least);
        let name = if units == Units::Mm { "millimetres" } else { "inches" };
        let say = if looks_metric == (units == Units::Mm) { note } else { warning };
        let hint = format!("write {mm} or {inch}, or say how the machine starts: --set units=mm or units=inch");
        let fault =
            say(DiagnosticCode::NoUnits, format!("the program names no unit, and is read in {name}")).hint(hint);
        Some(fault.at(self.first_move?)).filter(|_| !dialect.parameters.units_confirmed)
    }
}
