//! A lathe's drill operation, which drills on the axis with a pecking cycle (G74).
//!
//! It drills a centre hole of a given depth, or as much of the drawn bore as the drill fits into.

use super::lathe_rates::LatheRates;
use super::resolver::{OptionResolver, TOOL_SIZE_HINT};
use super::shared::SelectedTool;
use crate::cam::lathe::bar::{AxialHole, BarState};
use crate::cam::lathe::context::LatheContext;
use crate::cam::lathe::moves::LatheMoves;
use crate::cam::lathe::surface::{LatheSide, SECTION_TOLERANCE, SurfaceOutline};
use crate::cam::options::{OPERATION, OperationKind, bad_job};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::geometry::Point;

const DEFAULT_SURFACE_SPEED: f64 = 25.0;
const DEFAULT_FEED_PER_REV: f64 = 0.08;
/// How far the drill's full diameter goes past the back of the part, or past the blade that parts it off.
const BREAK_THROUGH: f64 = 1.0;
/// The drill may cut this much more than is drawn, in radius and in depth.
const FIT_TOLERANCE: f64 = 0.03;
/// A hole that is not drawn is taken for a centre hole if it is at most this many drill radii deep.
const MAX_CENTRE_DEPTH_IN_RADII: f64 = 4.0;

/// The settings of a lathe's drill operation.
#[derive(Debug, Clone)]
pub struct LatheDrillOperation {
    drill_radius: f64,
    /// The depth of the drill's tip below the part's face. Without one, the drawn bore determines it.
    depth: Option<f64>,
    peck: f64,
    pub rates: LatheRates,
}

impl LatheDrillOperation {
    pub fn resolve(resolver: &mut OptionResolver, tool: &SelectedTool) -> Result<LatheDrillOperation, Box<Diagnostic>> {
        let peck = resolver.given_step_down()?.unwrap_or((2.0 * tool.radius).max(1.0));
        let rates = LatheRates::resolve(resolver, OperationKind::Drill)?;
        Ok(LatheDrillOperation { drill_radius: tool.radius, depth: resolver.options.depth, peck, rates })
    }

    pub fn plan(&self, context: &mut LatheContext, bar: &mut BarState) -> Result<LatheMoves, Box<Diagnostic>> {
        let radius = self.drill_radius;
        if radius < SECTION_TOLERANCE {
            return Err(bad_job("drilling needs the size of the drill").hint(TOOL_SIZE_HINT));
        }
        // This is how far the drill's tip is ahead of its edge, for each millimetre of radius.
        let point_slope = context.tool.angle.map_or(0.0, |angle| 1.0 / (angle / 2.0).to_radians().tan());
        let tip_z = self.final_tip_z(context, bar, point_slope)?;
        let spindle = self.rates.constant_rpm(DEFAULT_SURFACE_SPEED, radius, f64::INFINITY, context.assumed)?;
        let feed = self.rates.feed(DEFAULT_FEED_PER_REV, context.assumed)?;
        let mut moves = LatheMoves::new(spindle, bar.start_point(0.0), context.job);
        moves.add_pecking_cycle(Point::new(tip_z, 0.0), self.peck, 0.0, feed);
        bar.holes.push(AxialHole { radius, end_z: tip_z + radius * point_slope });
        Ok(moves)
    }

    /// Returns the Z at which the drill's tip stops, and checks that the drill stays inside the drawn bore.
    fn final_tip_z(
        &self,
        context: &mut LatheContext,
        bar: &BarState,
        point_slope: f64,
    ) -> Result<f64, Box<Diagnostic>> {
        let radius = self.drill_radius;
        let mut bore = Vec::new();
        if context.section.has_bore() {
            // With the outside's sign, the heights of the outline are plain radii.
            bore = SurfaceOutline::new(&context.section.surface(LatheSide::Inside)?, LatheSide::Outside).points;
        }
        let contact_z = self.tip_z_at_first_contact(&bore, point_slope);
        let tip_z = match self.depth {
            Some(depth) => bar.face_z - OPERATION.depth.check(depth)?,
            None if bore.is_empty() => return Err(bad_job("the section has no bore, so the drill needs a --depth")),
            None => {
                let back_z = context.section.bounds.min.x - context.parting_blade_width.unwrap_or(0.0);
                contact_z.unwrap_or(back_z - BREAK_THROUGH - radius * point_slope)
            }
        };
        let is_wider_than_bore =
            self.depth.is_none() && bore.first().is_some_and(|mouth| mouth.y < radius - FIT_TOLERANCE);
        let is_too_deep = contact_z.is_some_and(|contact_z| tip_z < contact_z - FIT_TOLERANCE);
        if is_wider_than_bore || is_too_deep {
            let diameter = format_number(2.0 * radius);
            let message = format!("a drill of diameter {diameter} would cut into the wall or the bottom of the bore");
            return Err(error(DiagnosticCode::Gouge, message).hint("use a smaller drill, or less depth"));
        }
        if bore.is_empty() && bar.face_z - tip_z > MAX_CENTRE_DEPTH_IN_RADII * radius {
            let message = "the section shows no hole, and this one is too deep for a centre hole";
            context.warn(warning(DiagnosticCode::DoubtfulJob, message));
        }
        Ok(tip_z)
    }

    /// Returns the Z of the tip at which the drill first touches the bore, or `None` if it fits all the way through.
    fn tip_z_at_first_contact(&self, bore: &[Point], point_slope: f64) -> Option<f64> {
        let radius = self.drill_radius;
        let is_narrower = |point: Point| point.y < radius - FIT_TOLERANCE;
        let mut contacts = Vec::new();
        // The drill's point meets the corners of the bore that lie within its radius.
        for &corner in bore {
            if is_narrower(corner) {
                contacts.push(corner.x - corner.y * point_slope);
            }
        }
        // The drill's edge meets a wall where that narrows to the drill's radius.
        for wall in bore.windows(2) {
            if !is_narrower(wall[0]) && is_narrower(wall[1]) {
                let t = ((wall[0].y - radius) / (wall[0].y - wall[1].y)).max(0.0);
                contacts.push(wall[0].lerp(wall[1], t).x - radius * point_slope);
            }
        }
        contacts.into_iter().reduce(f64::max)
    }
}
