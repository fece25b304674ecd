//! A mill's drill operation, which drills or taps the drawn points and the circles of one diameter.

pub mod cycle;

use super::resolver::OptionResolver;
use super::shared::{CuttingRates, HoleSettings, SharedSettings};
use crate::cam::options::{CutSide, OPERATION};
use crate::diagnostic::Diagnostic;

const DEFAULT_DRILLING_RPM: f64 = 2000.0;
const DEFAULT_TAPPING_RPM: f64 = 300.0;
const DEFAULT_DRILLING_FEED: f64 = 150.0;

/// The settings of a mill's drill operation.
#[derive(Debug, Clone)]
pub struct DrillOperation {
    /// The diameter of the circles to drill, or `None` to drill every circle.
    pub hole_diameter: Option<f64>,
    pub holes: HoleSettings,
}

impl DrillOperation {
    pub fn resolve(resolver: &mut OptionResolver) -> Result<(SharedSettings, DrillOperation), Box<Diagnostic>> {
        let options = resolver.options;
        let tool = resolver.cutter()?;
        let depth = resolver.cut_depth()?;
        let rates = resolve_rates(resolver)?;
        let heights = resolver.cutter_heights()?;
        // A drill has no walls, ramps, tabs or leads, so those options are only checked.
        resolver.stock_to_leave()?;
        resolver.check_floating_head_travel()?;
        resolver.ramp_angle(0.0)?;
        resolver.check_stick_out(depth)?;
        resolver.refuse_tabs()?;
        resolver.refuse_options_that_need_a_side()?;
        resolver.lead_radius()?;
        let holes = resolver.hole_settings()?;
        let tool_diameter = if tool.radius > 0.0 { Some(2.0 * tool.radius) } else { None };
        let drill = DrillOperation { hole_diameter: options.hole_diameter.or(tool_diameter), holes };
        let side = options.side.unwrap_or(CutSide::On);
        Ok((SharedSettings { tool, side, depth, rates, heights }, drill))
    }
}

/// Resolves the speed and the feed. A drill only plunges, so a plunge feed takes precedence over the tool's `feed`.
fn resolve_rates(resolver: &mut OptionResolver) -> Result<CuttingRates, Box<Diagnostic>> {
    let options = resolver.options;
    let default_rpm = if options.pitch.is_some() { DEFAULT_TAPPING_RPM } else { DEFAULT_DRILLING_RPM };
    let speed = resolver.assumed.value_or(&OPERATION.speed, resolver.given_speed(), default_rpm)?;
    let feed = match options.pitch {
        Some(pitch) => OPERATION.pitch.check(pitch)? * speed,
        None => {
            let given = options.feed.or(resolver.given_plunge_feed()).or(resolver.tool_options.feed);
            resolver.assumed.value_or(&OPERATION.feed, given, DEFAULT_DRILLING_FEED)?
        }
    };
    Ok(CuttingRates { speed, feed, plunge_feed: feed })
}
