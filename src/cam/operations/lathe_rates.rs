//! The spindle speed and the feed of a lathe operation.

use std::f64::consts::PI;

use super::resolver::OptionResolver;
use super::shared::CuttingRates;
use crate::cam::assumptions::Assumptions;
use crate::cam::options::{OPERATION, OperationKind, OptionSpec};
use crate::diagnostic::Diagnostic;
use crate::toolpath::{Feed, Rotation, Spindle};

const DEFAULT_MAX_RPM: f64 = 2000.0;
const MM_PER_METRE: f64 = 1000.0;

/// The rates that the job gives for a lathe operation. Each operation supplies its own defaults when it is planned.
#[derive(Debug, Clone, Copy)]
pub struct LatheRates {
    /// The kind of the operation, which the summary names with each default that it used.
    kind: OperationKind,
    /// The upper limit of the spindle speed.
    max_rpm: f64,
    /// A feed in mm/min, which takes precedence over `feed_per_rev`.
    feed_per_minute: Option<f64>,
    feed_per_rev: Option<f64>,
    surface_speed: Option<f64>,
}

impl LatheRates {
    pub fn resolve(resolver: &mut OptionResolver, kind: OperationKind) -> Result<LatheRates, Box<Diagnostic>> {
        let options = resolver.options;
        let given_rpm = resolver.given_speed();
        let max_rpm = resolver.assumed.named_value_or("speed cap", &OPERATION.speed, given_rpm, DEFAULT_MAX_RPM)?;
        let feed_per_minute = resolver.given_feed().map(|feed| OPERATION.feed.check(feed)).transpose()?;
        let surface_speed = options.surface_speed;
        Ok(LatheRates { kind, max_rpm, feed_per_minute, feed_per_rev: options.feed_per_rev, surface_speed })
    }

    /// Returns the rates in the form that all operations share.
    pub fn cutting_rates(&self) -> CuttingRates {
        let feed = self.feed_per_minute.unwrap_or(0.0);
        CuttingRates { speed: self.max_rpm, feed, plunge_feed: feed }
    }

    /// Returns the feed. `default_per_rev` is in mm/rev.
    pub fn feed(&self, default_per_rev: f64, assumed: &mut Assumptions) -> Result<Feed, Box<Diagnostic>> {
        if let Some(feed) = self.feed_per_minute {
            return Ok(Feed::per_minute(feed));
        }
        let spec = &OPERATION.feed_per_rev;
        let feed = assumed.named_value_or(&self.name_of(spec), spec, self.feed_per_rev, default_per_rev)?;
        Ok(Feed::per_rev(feed))
    }

    /// Returns a spindle setting with constant surface speed (G96). `default` is in m/min.
    pub fn constant_surface_speed(&self, default: f64, assumed: &mut Assumptions) -> Result<Spindle, Box<Diagnostic>> {
        let spec = &OPERATION.surface_speed;
        let speed = assumed.named_value_or(&self.name_of(spec), spec, self.surface_speed, default)?;
        Ok(Spindle { rotation: Rotation::Cw, speed, is_surface_speed: true, rpm_cap: self.max_rpm })
    }

    /// Returns a spindle setting with the constant rpm (G97) that gives the surface speed at `radius`.
    ///
    /// The speed is at most `rpm_limit`, and at most the job's own limit.
    pub fn constant_rpm(
        &self,
        default_surface_speed: f64,
        radius: f64,
        rpm_limit: f64,
        assumed: &mut Assumptions,
    ) -> Result<Spindle, Box<Diagnostic>> {
        let spindle = self.constant_surface_speed(default_surface_speed, assumed)?;
        let rpm = MM_PER_METRE * spindle.speed / (2.0 * PI * radius);
        Ok(Spindle { speed: rpm.min(self.max_rpm).min(rpm_limit).floor().max(1.0), is_surface_speed: false, ..spindle })
    }

    /// Returns what the summary calls an option: "feed" for turning, and for example "groove feed" otherwise.
    fn name_of(&self, spec: &OptionSpec) -> String {
        if self.kind == OperationKind::Turn {
            spec.name.to_owned()
        } else {
            format!("{} {}", self.kind.name(), spec.name)
        }
    }
}
