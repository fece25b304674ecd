//! The pocket operation, in which an end mill clears the inside of closed contours and leaves their islands.

mod floor;
pub mod paths;

use super::resolver::{OptionResolver, require_tool_size};
use super::shared::{Contouring, HoleSettings, SharedSettings};
use crate::cam::options::{CutSide, OPERATION, bad_job};
use crate::diagnostic::Diagnostic;
use crate::geometry::NOISE;

const DEFAULT_RAMP_ANGLE: f64 = 5.0;
/// The default step-over as a fraction of the tool's radius.
const DEFAULT_STEP_OVER_RATIO: f64 = 0.8;

/// The settings of a pocket operation.
#[derive(Debug, Clone)]
pub struct PocketOperation {
    pub contouring: Contouring,
    /// The distance between neighbouring passes.
    pub step_over: f64,
    pub holes: HoleSettings,
}

impl PocketOperation {
    pub fn resolve(resolver: &mut OptionResolver) -> Result<(SharedSettings, PocketOperation), Box<Diagnostic>> {
        let options = resolver.options;
        let tool = resolver.cutter()?;
        require_tool_size(&tool)?;
        let depth = resolver.cut_depth()?;
        let rates = resolver.milling_rates()?;
        let heights = resolver.cutter_heights()?;
        let stock_to_leave = resolver.stock_to_leave()?;
        if options.ramp.is_none() {
            resolver.assumed.add(format!("ramp {}", OPERATION.ramp.with_unit(DEFAULT_RAMP_ANGLE)));
        }
        let default_step_over = DEFAULT_STEP_OVER_RATIO * tool.radius;
        let step_over = resolver.assumed.value_or(&OPERATION.step_over, options.step_over, default_step_over)?;
        resolver.check_floating_head_travel()?;
        let ramp_angle = resolver.ramp_angle(DEFAULT_RAMP_ANGLE)?;
        resolver.check_stick_out(depth)?;
        resolver.refuse_tabs()?;
        if step_over > tool.radius + NOISE {
            return Err(bad_job("a step-over of more than the tool's radius would leave ridges in the corners"));
        }
        if resolver.is_compensated_by_control() {
            return Err(bad_job("the control cannot compensate a pocket"));
        }
        let contouring = resolver.contouring(stock_to_leave, ramp_angle)?;
        let pocket = PocketOperation { contouring, step_over, holes: resolver.hole_settings()? };
        let side = options.side.unwrap_or(CutSide::On);
        Ok((SharedSettings { tool, side, depth, rates, heights }, pocket))
    }
}
