//! The plasma operation, which follows contours with a torch that may move in Z. `beam::steps` writes its moves.

use super::beam::{BeamSettings, resolve_passes, resolve_shared_settings};
use super::resolver::{OptionResolver, check_height_order};
use super::shared::{Heights, SharedSettings};
use crate::cam::options::{HEIGHTS, OPERATION, bad_job};
use crate::diagnostic::Diagnostic;

const DEFAULT_PIERCE_HEIGHT: f64 = 3.8;
const DEFAULT_CUT_HEIGHT: f64 = 1.5;
/// How far above the pierce height the torch travels by default.
const DEFAULT_TRAVEL_CLEARANCE: f64 = 10.0;

/// The settings of a plasma operation.
#[derive(Debug, Clone)]
pub struct PlasmaOperation {
    pub beam: BeamSettings,
    /// The torch's moves in Z. The program has none unless the job gives a torch height or asks for a touch-off.
    pub torch: Option<TorchHeights>,
}

/// The heights of a torch above the sheet.
#[derive(Debug, Clone, Copy)]
pub struct TorchHeights {
    pub pierce: f64,
    pub cut: f64,
    pub touch_off: Option<TorchTouchOff>,
}

/// A probing move before each pierce, which finds the sheet with the torch and makes its surface Z0.
#[derive(Debug, Clone, Copy)]
pub struct TorchTouchOff {
    /// How far a floating head moves after the torch has touched the sheet and before its switch trips.
    pub float_travel: f64,
}

impl PlasmaOperation {
    pub fn resolve(resolver: &mut OptionResolver) -> Result<(SharedSettings, PlasmaOperation), Box<Diagnostic>> {
        let mut shared = resolve_shared_settings(resolver)?;
        let torch = resolve_torch(resolver)?;
        if let Some(torch) = torch {
            shared.heights = resolve_travel_heights(resolver, torch)?;
        }
        let stock_to_leave = resolver.stock_to_leave()?;
        let passes = resolve_passes(resolver)?;
        if torch.is_some_and(|torch| torch.cut > torch.pierce || torch.pierce > shared.heights.travel) {
            return Err(bad_job(
                "the torch's heights are out of order: travel must be at least pierce, and pierce at least cut",
            ));
        }
        let beam = BeamSettings::resolve(resolver, shared.side, stock_to_leave, passes)?;
        Ok((shared, PlasmaOperation { beam, torch }))
    }

    /// Returns whether the torch probes the sheet before each pierce.
    pub fn touches_off(&self) -> bool {
        self.torch.is_some_and(|torch| torch.touch_off.is_some())
    }
}

fn resolve_torch(resolver: &mut OptionResolver) -> Result<Option<TorchHeights>, Box<Diagnostic>> {
    let options = resolver.options;
    let mut touch_off = None;
    if options.touch_off == Some(true) {
        // `BeamSettings::resolve` checks the range of the float travel.
        touch_off = Some(TorchTouchOff { float_travel: options.float_travel.unwrap_or(0.0) });
    } else if options.pierce_height.is_none() && options.cut_height.is_none() {
        return Ok(None);
    }
    let pierce = resolver.assumed.value_or(&OPERATION.pierce_height, options.pierce_height, DEFAULT_PIERCE_HEIGHT)?;
    let cut = resolver.assumed.value_or(&OPERATION.cut_height, options.cut_height, DEFAULT_CUT_HEIGHT)?;
    Ok(Some(TorchHeights { pierce, cut, touch_off }))
}

/// Resolves the safe and travel heights. A torch has no approach height.
fn resolve_travel_heights(resolver: &mut OptionResolver, torch: TorchHeights) -> Result<Heights, Box<Diagnostic>> {
    let given = &resolver.job.heights;
    let default_travel = given.safe.unwrap_or(torch.pierce + DEFAULT_TRAVEL_CLEARANCE);
    let travel = resolver.assumed.value_or(&HEIGHTS.travel, given.travel, default_travel)?;
    check_height_order(Heights { safe: given.safe.unwrap_or(travel), travel, approach: 0.0 })
}
