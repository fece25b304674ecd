//! The face operation, which removes the stock in front of the part's face with single-pass cycles (G94).

use super::lathe_rates::LatheRates;
use super::resolver::OptionResolver;
use crate::cam::lathe::bar::{BarState, START_CLEARANCE};
use crate::cam::lathe::context::LatheContext;
use crate::cam::lathe::moves::LatheMoves;
use crate::cam::options::OperationKind;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::geometry::{Point, RELATIVE_NOISE};
use crate::toolpath::{LatheCycleKind, PassDirection, SinglePassCycle};

const DEFAULT_SURFACE_SPEED: f64 = 150.0;
const DEFAULT_FEED_PER_REV: f64 = 0.15;
const MAX_PASSES: f64 = 1000.0;

/// The settings of a face operation.
#[derive(Debug, Clone)]
pub struct FaceOperation {
    depth_of_cut: f64,
    pub rates: LatheRates,
}

impl FaceOperation {
    pub fn resolve(resolver: &mut OptionResolver) -> Result<FaceOperation, Box<Diagnostic>> {
        let depth_of_cut = resolver.lathe_step_down()?;
        Ok(FaceOperation { depth_of_cut, rates: LatheRates::resolve(resolver, OperationKind::Face)? })
    }

    pub fn plan(&self, context: &mut LatheContext, bar: &mut BarState) -> Result<LatheMoves, Box<Diagnostic>> {
        let start = bar.start_point(context.bar_radius()? + START_CLEARANCE);
        let spindle = self.rates.constant_surface_speed(DEFAULT_SURFACE_SPEED, context.assumed)?;
        let feed = self.rates.feed(DEFAULT_FEED_PER_REV, context.assumed)?;
        // A tool with a round nose leaves a stub at the centre unless it goes past the axis, or past the edge of the
        // hole, by its radius.
        let end_radius = bar.hole_radius_at(bar.face_z).unwrap_or(0.0) - context.nose_radius();
        let stock = bar.front_z - bar.face_z;
        let pass_count = (stock / self.depth_of_cut - RELATIVE_NOISE).ceil().max(1.0);
        if pass_count > MAX_PASSES {
            return Err(error(DiagnosticCode::Limit, format!("the face takes more than {MAX_PASSES} passes")));
        }
        let mut moves = LatheMoves::new(spindle, start, context.job);
        for remaining_passes in (0..pass_count as u32).rev() {
            let end = Point::new(bar.face_z + stock * f64::from(remaining_passes) / pass_count, end_radius);
            let pass = SinglePassCycle {
                direction: PassDirection::Facing,
                end,
                taper: 0.0,
                thread: None,
                dwell: 0.0,
                fed_return: 0.0,
            };
            moves.add_cycle(LatheCycleKind::Pass(pass), feed);
        }
        bar.front_z = bar.face_z;
        Ok(moves)
    }
}
