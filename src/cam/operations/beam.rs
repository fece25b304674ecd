//! The settings that the laser and plasma operations have in common.

pub mod steps;

use super::resolver::{OptionResolver, require_tool_size};
use super::shared::{Contouring, CutDepth, CuttingRates, Heights, SharedSettings, TabSettings};
use crate::cam::options::{CutSide, OPERATION, bad_job};
use crate::diagnostic::Diagnostic;

const DEFAULT_POWER: f64 = 1000.0;
const DEFAULT_MICRO_JOINT_WIDTH: f64 = 0.5;

/// The settings of a laser or a plasma torch.
#[derive(Debug, Clone)]
pub struct BeamSettings {
    pub contouring: Contouring,
    /// How many times each contour is cut.
    pub passes: u32,
    /// How long the beam waits after it is switched on, in seconds.
    pub pierce_delay: f64,
    /// Holes up to this size are cut at a lower feed.
    pub max_small_hole: Option<f64>,
}

/// Resolves a beam's kerf, side, power and feed. The heights are those of a beam that does not move in Z.
pub fn resolve_shared_settings(resolver: &mut OptionResolver) -> Result<SharedSettings, Box<Diagnostic>> {
    let options = resolver.options;
    let tool = resolver.tool_on_mill()?;
    let side = options.side.unwrap_or(if tool.radius > 0.0 { CutSide::Auto } else { CutSide::On });
    if side != CutSide::On {
        require_tool_size(&tool)?;
    }
    // A beam has no depth and no step down, so those options are only checked.
    resolver.check_depth_sign()?;
    resolver.given_step_down()?;
    let power = resolver.assumed.value_or(&OPERATION.power, options.power, DEFAULT_POWER)?;
    let feed = resolver.feed()?;
    let rates = CuttingRates { speed: power, feed, plunge_feed: feed };
    Ok(SharedSettings { tool, side, depth: CutDepth::NONE, rates, heights: Heights::default() })
}

/// Returns how many times each contour is cut.
pub fn resolve_passes(resolver: &OptionResolver) -> Result<u32, Box<Diagnostic>> {
    let passes = resolver.options.passes.unwrap_or(1);
    OPERATION.passes.check(f64::from(passes))?;
    Ok(passes)
}

impl BeamSettings {
    /// Resolves the remaining options of a beam that runs on the given side.
    pub fn resolve(
        resolver: &mut OptionResolver,
        side: CutSide,
        stock_to_leave: f64,
        passes: u32,
    ) -> Result<BeamSettings, Box<Diagnostic>> {
        let options = resolver.options;
        resolver.check_floating_head_travel()?;
        if resolver.has_tabs() && resolver.is_compensated_by_control() {
            return Err(bad_job("the control cannot compensate across a micro-joint"));
        }
        let ramp_angle = resolver.ramp_angle(0.0)?;
        let joint_count = resolver.tab_count()?;
        if side == CutSide::On {
            resolver.refuse_options_that_need_a_side()?;
        }
        let mut contouring = resolver.contouring(stock_to_leave, ramp_angle)?;
        if joint_count > 0 {
            let width =
                resolver.assumed.value_or(&OPERATION.tab_width, options.tab_width, DEFAULT_MICRO_JOINT_WIDTH)?;
            contouring.tabs = TabSettings { count: joint_count, height: 0.0, width };
        }
        Ok(BeamSettings { contouring, passes, pierce_delay: resolver.dwell()?, max_small_hole: options.small_holes })
    }
}
