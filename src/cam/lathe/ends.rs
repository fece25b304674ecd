//! The two ends of a part: facing, and parting off.

use super::bar::{Bar, END_CLEARANCE, SIDE_CLEARANCE, Turn, Visit};
use crate::diagnostic::{Diagnostic, DiagnosticCode, error};
use crate::geometry::{Point, RELATIVE_NOISE};
use crate::toolpath::{Feed, LatheCycleKind, MoveKind, SinglePassCycle};

/// A round nose leaves a pip unless it passes the axis by its radius, which is this where the job gives none.
const USUAL_NOSE: f64 = 0.8;
const MOST_PASSES: f64 = 1000.0;

pub fn face(turn: &mut Turn, bar: &mut Bar) -> Result<Visit, Box<Diagnostic>> {
    let start = Point::new(bar.front + END_CLEARANCE, turn.bar_radius()? + END_CLEARANCE);
    let mut visit = Visit::new(turn.constant_surface(150.0)?, start, turn.job);
    let (feed, excess) = (turn.feed(0.15)?, bar.front - bar.face);
    let inmost = bar.hole_at(bar.face).unwrap_or(0.0) - turn.tool.radius.unwrap_or(USUAL_NOSE);
    let count = (excess / turn.recipe.step_down - RELATIVE_NOISE).ceil().max(1.0);
    if count > MOST_PASSES {
        return Err(error(DiagnosticCode::Limit, format!("the face takes more than {MOST_PASSES} passes")));
    }
    for left in (0..count as u32).rev() {
        let end = Point::new(bar.face + excess * f64::from(left) / count, inmost);
        visit.cycle(
            LatheCycleKind::Pass(SinglePassCycle {
                facing: true,
                end,
                taper: 0.0,
                thread: None,
                dwell: 0.0,
                fed_return: 0.0,
            }),
            feed,
        );
    }
    bar.front = bar.face;
    Ok(visit)
}

/// A blade is programmed by its corner nearer the chuck, so it stands its width behind the part.
pub fn part(turn: &mut Turn, bar: &Bar) -> Result<Visit, Box<Diagnostic>> {
    let z = turn.section.bounds.min.x - turn.tool.width.unwrap_or(0.0);
    if !z.is_finite() {
        return Err(error(DiagnosticCode::BadSection, "the layer has no section to part off"));
    }
    let (radius, inmost) = (turn.bar_radius()?, bar.hole_at(z).map_or(0.0, |hole| (hole - SIDE_CLEARANCE).max(0.0)));
    let mut visit = Visit::new(
        turn.constant_surface(80.0)?,
        Point::new(bar.front + END_CLEARANCE, radius + END_CLEARANCE),
        turn.job,
    );
    visit.come_to(Point::new(z, radius + SIDE_CLEARANCE));
    visit.peck(Point::new(z, inmost), [turn.recipe.step_down, 0.0], turn.feed(0.06)?);
    visit.go(Point::new(z, visit.start.y), MoveKind::Rapid, Feed::default());
    Ok(visit)
}
