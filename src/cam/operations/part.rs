//! The part operation, which cuts the finished part off the bar with a pecking cycle (G75).

use super::lathe_rates::LatheRates;
use super::resolver::OptionResolver;
use crate::cam::lathe::bar::{BarState, SIDE_CLEARANCE, START_CLEARANCE};
use crate::cam::lathe::context::LatheContext;
use crate::cam::lathe::moves::LatheMoves;
use crate::cam::options::OperationKind;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::geometry::Point;

const DEFAULT_SURFACE_SPEED: f64 = 80.0;
const DEFAULT_FEED_PER_REV: f64 = 0.06;

/// The settings of a parting operation.
#[derive(Debug, Clone)]
pub struct PartOperation {
    peck: f64,
    pub rates: LatheRates,
}

impl PartOperation {
    pub fn resolve(resolver: &mut OptionResolver) -> Result<PartOperation, Box<Diagnostic>> {
        let peck = resolver.lathe_step_down()?;
        Ok(PartOperation { peck, rates: LatheRates::resolve(resolver, OperationKind::Part)? })
    }

    pub fn plan(&self, context: &mut LatheContext, bar: &BarState) -> Result<LatheMoves, Box<Diagnostic>> {
        // A blade is programmed by its corner nearer the chuck, which is one blade width behind the part.
        let z = context.section.bounds.min.x - context.blade_width();
        if !z.is_finite() {
            return Err(error(DiagnosticCode::BadSection, "the layer has no section to part off"));
        }
        let bar_radius = context.bar_radius()?;
        let end_radius = bar.hole_radius_at(z).map_or(0.0, |radius| (radius - SIDE_CLEARANCE).max(0.0));
        let spindle = self.rates.constant_surface_speed(DEFAULT_SURFACE_SPEED, context.assumed)?;
        let feed = self.rates.feed(DEFAULT_FEED_PER_REV, context.assumed)?;
        let mut moves = LatheMoves::new(spindle, bar.start_point(bar_radius + START_CLEARANCE), context.job);
        moves.rapid_z_then_x(Point::new(z, bar_radius + SIDE_CLEARANCE));
        moves.add_pecking_cycle(Point::new(z, end_radius), self.peck, 0.0, feed);
        moves.rapid_to(Point::new(z, moves.start.y));
        Ok(moves)
    }
}
