//! The profile operation, in which an end mill follows contours on the line or beside it, and drills the drawn points.

pub mod paths;

use super::resolver::{OptionResolver, require_tool_size};
use super::shared::{Contouring, CutDepth, HoleSettings, SharedSettings, TabSettings};
use crate::cam::options::{CutSide, OPERATION, bad_job};
use crate::diagnostic::Diagnostic;

const DEFAULT_TAB_WIDTH: f64 = 4.0;
/// By default a tab is a third as high as the stock is thick, but no higher than this.
const MAX_DEFAULT_TAB_HEIGHT: f64 = 2.0;

/// The settings of a profile operation.
#[derive(Debug, Clone)]
pub struct ProfileOperation {
    pub contouring: Contouring,
    /// Whether round holes are bored on a helix, if the control has helical moves.
    pub bores_on_helix: bool,
    pub holes: HoleSettings,
}

impl ProfileOperation {
    pub fn resolve(resolver: &mut OptionResolver) -> Result<(SharedSettings, ProfileOperation), Box<Diagnostic>> {
        let options = resolver.options;
        let tool = resolver.cutter()?;
        if options.side.is_none() {
            resolver.assumed.add("the tool's centre on the line");
        }
        let side = options.side.unwrap_or(CutSide::On);
        if side != CutSide::On {
            require_tool_size(&tool)?;
        }
        let depth = resolver.cut_depth()?;
        let rates = resolver.milling_rates()?;
        let heights = resolver.cutter_heights()?;
        let stock_to_leave = resolver.stock_to_leave()?;
        let tab_height = if resolver.has_tabs() { resolve_tab_height(resolver, depth)? } else { 0.0 };
        resolver.check_floating_head_travel()?;
        let ramp_angle = resolver.ramp_angle(0.0)?;
        resolver.check_stick_out(depth)?;
        let tab_count = resolver.tab_count()?;
        if tab_height > depth.total {
            return Err(bad_job("tabs can be no higher than the cut is deep"));
        }
        if side == CutSide::On {
            resolver.refuse_options_that_need_a_side()?;
        }
        let mut contouring = resolver.contouring(stock_to_leave, ramp_angle)?;
        if tab_count > 0 {
            let width = resolver.assumed.value_or(&OPERATION.tab_width, options.tab_width, DEFAULT_TAB_WIDTH)?;
            contouring.tabs = TabSettings { count: tab_count, height: tab_height, width };
        }
        let holes = resolver.hole_settings()?;
        let profile = ProfileOperation { contouring, bores_on_helix: options.helix == Some(true), holes };
        Ok((SharedSettings { tool, side, depth, rates, heights }, profile))
    }
}

/// Returns the height of a tab above the bottom of the cut.
///
/// The user's height is measured from the underside of the stock, however far past that the cut goes.
fn resolve_tab_height(resolver: &mut OptionResolver, depth: CutDepth) -> Result<f64, Box<Diagnostic>> {
    let depth_in_stock = match resolver.job.stock.thickness {
        Some(thickness) => thickness.clamp(0.0, depth.total),
        None => depth.total,
    };
    let default = (depth_in_stock / 3.0).min(MAX_DEFAULT_TAB_HEIGHT);
    let height = resolver.assumed.value_or(&OPERATION.tab_height, resolver.options.tab_height, default)?;
    Ok(height + depth.total - depth_in_stock)
}
