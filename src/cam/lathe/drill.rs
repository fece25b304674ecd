//! A hole on the axis: a centre, or as much of the bore as the drill fits.

use super::bar::{Bar, END_CLEARANCE, Skin, Turn, Visit};
use super::section::ON_AXIS;
use crate::cam::job::Kind;
use crate::cam::recipe::bad_job;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::geometry::Point;

/// How far a drill's full diameter goes past the part, or past the blade that parts it.
const BREAK_THROUGH: f64 = 1.0;
/// A drill may be this much larger than the drawn hole, in radius.
const EXACT: f64 = 0.03;

pub fn drill(turn: &mut Turn, bar: &mut Bar) -> Result<Visit, Box<Diagnostic>> {
    let radius = turn.recipe.radius;
    if radius < ON_AXIS {
        return Err(bad_job("drilling needs the size of the drill")
            .hint("give --tool-diameter, or `diameter` for the tool in the job file"));
    }
    // How far the point runs ahead, for each millimetre of radius.
    let lead = turn.tool.angle.map_or(0.0, |angle| 1.0 / (angle / 2.0).to_radians().tan());
    let bore = if turn.section.has_bore() { Skin::new(&turn.section.surface(true)?, 1.0).0 } else { Vec::new() };
    let touches = bore.iter().filter(|at| at.y < radius - EXACT).map(|at| at.x - at.y * lead);
    // The drill's edge meets a wall where that narrows to its radius.
    let narrows = bore.windows(2).filter(|edge| edge[0].y >= radius - EXACT && edge[1].y < radius - EXACT);
    let narrows = narrows
        .map(|edge| edge[0].lerp(edge[1], ((edge[0].y - radius) / (edge[0].y - edge[1].y)).max(0.0)).x - radius * lead);
    let deepest = touches.chain(narrows).reduce(f64::max);
    let through =
        turn.section.bounds.min.x - turn.later_blade(Kind::Part).unwrap_or(0.0) - BREAK_THROUGH - radius * lead;
    let tip = match turn.recipe.given.depth {
        Some(depth) => bar.face - turn.assumed.value(Some(depth), 0.0, "depth", "mm")?,
        None if bore.is_empty() => return Err(bad_job("the section has no bore, so the drill needs a --depth")),
        None => deepest.unwrap_or(through),
    };
    let is_too_wide = bore.first().is_some_and(|mouth| mouth.y < radius - EXACT) && turn.recipe.given.depth.is_none();
    if is_too_wide || deepest.is_some_and(|deepest| tip < deepest - EXACT) {
        let fact = format!(
            "a drill of diameter {} would cut into the wall or the bottom of the bore",
            format_number(2.0 * radius)
        );
        return Err(error(DiagnosticCode::Gouge, fact).hint("use a smaller drill, or less depth"));
    }
    if bore.is_empty() && bar.face - tip > 4.0 * radius {
        let fault = warning(DiagnosticCode::DoubtfulJob, "the section shows no hole, and this is deeper than a centre");
        turn.faults.push(fault.on_line(turn.line));
    }
    let mut visit = Visit::new(
        turn.constant_revolutions(25.0, radius, f64::INFINITY)?,
        Point::new(bar.front + END_CLEARANCE, 0.0),
        turn.job,
    );
    visit.peck(Point::new(tip, 0.0), [turn.recipe.step_down, 0.0], turn.feed(0.08)?);
    bar.holes.push(Point::new(tip + radius * lead, radius));
    Ok(visit)
}
