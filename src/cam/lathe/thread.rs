//! A thread of the ISO form along a drawn line, which may be its crest or its root.

use super::bar::{Bar, END_CLEARANCE, SIDE_CLEARANCE, Surface, Turn, Visit};
use super::section::ON_AXIS;
use crate::cam::recipe::bad_job;
use crate::diagnostic::{Diagnostic, DiagnosticCode, error, format_number, warning};
use crate::dialect::{Dialect, G, WordTableId};
use crate::geometry::Point;
use crate::toolpath::{Feed, LatheCycleKind, ScrewThread, Thread, ThreadingCycle};

/// The height of a 60 degree thread in pitches: 17/24 of the sharp form outside, and 5/8 of it inside.
const OUTSIDE_HEIGHT: f64 = 0.6134;
const INSIDE_HEIGHT: f64 = 0.5413;
/// The pitches in which the slide comes up to speed, and its greatest speed in millimetres a minute.
const RUN_IN: f64 = 2.0;
const FASTEST_SLIDE: f64 = 2000.0;

pub fn thread(turn: &mut Turn, bar: &Bar, dialect: &Dialect) -> Result<Visit, Box<Diagnostic>> {
    let pitch = turn.recipe.given.pitch.filter(|pitch| (0.1..=20.0).contains(pitch));
    let pitch = pitch.ok_or_else(|| bad_job("a thread needs its --pitch, from 0.1 to 20 mm"))?;
    let outward = turn.outward();
    let line = turn.section.only_line().ok_or_else(|| {
        error(DiagnosticCode::BadSection, "a thread's layer must hold one straight line along the thread")
            .hint("draw it on a layer of its own, and name that")
    })?;
    let (middle, slope) = (line.point_at(0.5), (line.end.y - line.start.y) / (line.end.x - line.start.x));
    let skin = bar.surface(outward).map(|surface| &surface.skin);
    let blank = if outward > 0.0 { turn.bar_radius().ok() } else { bar.hole_at(line.end.x) };
    let turned = skin.and_then(|skin| skin.between(middle.x, middle.x)).map(|[_, high]| outward * high).or(blank);
    let crest = match turned {
        Some(radius)
            if (-ON_AXIS..=pitch).contains(&(outward * (radius - middle.y)))
                || (radius - middle.y).abs() < pitch / 4.0 =>
        {
            radius
        }
        // With no other operation, the blank may have been turned before.
        _ if turn.rank == 0 && turned.is_none() => middle.y,
        _ => {
            let fact = format!(
                "the thread is drawn at a diameter of {}, and the part has no surface there",
                format_number(2.0 * middle.y)
            );
            return Err(error(DiagnosticCode::BadSection, fact)
                .hint("turn or bore it first, and give `side = \"inside\"` for a nut"));
        }
    };
    let usual = pitch * if outward > 0.0 { OUTSIDE_HEIGHT } else { INSIDE_HEIGHT };
    let height = turn.assumed.value(turn.recipe.given.depth, usual, "right-hand 60 degree thread, of height", "mm")?;
    if height > pitch {
        return Err(bad_job("a thread cannot be deeper than its pitch")
            .hint("`depth` is its height, and the line gives its length"));
    }
    let crest_at = |z: f64| crest + slope * (z - middle.x);
    let highest =
        |low: f64, high: f64| skin.and_then(|skin| skin.between(low + ON_AXIS, high - ON_AXIS)).map(|[_, high]| high);
    // The thread runs out into a relief, where there is one. The tool's flank needs half a pitch beside it.
    let root = outward * crest_at(line.end.x) - height;
    let beyond = line.end.x - pitch / 2.0;
    let is_open = |surface: &Surface| {
        surface.drawn.between(beyond - pitch / 2.0, beyond).is_none_or(|[_, high]| high < root + height / 2.0)
    };
    let is_relieved =
        bar.surface(outward).is_some_and(|surface| is_open(surface) && surface.skin.between(beyond, beyond).is_some());
    let end = line.end.x - if is_relieved { pitch / 2.0 } else { 0.0 };
    let start = line.start.x + (RUN_IN * pitch).max(END_CLEARANCE);
    let top = (outward * crest_at(start)).max(outward * crest_at(end));
    if highest(end, start).is_some_and(|high| high > top + SIDE_CLEARANCE / 2.0) {
        return Err(error(DiagnosticCode::Gouge, "the threading tool would run into a shoulder")
            .hint("shorten the thread's line, or leave room at its ends"));
    }
    if highest(end - pitch / 2.0, end).is_some_and(|high| high > top + slope.abs() * pitch + ON_AXIS)
        || (outward < 0.0 && bar.hole_at(end - pitch / 2.0).is_none())
    {
        let fault = warning(
            DiagnosticCode::DoubtfulJob,
            format!("the thread ends at Z{}, within half a pitch of a shoulder", format_number(end)),
        );
        turn.faults.push(
            fault.on_line(turn.line).hint("the insert's flank may touch it; draw a relief groove, or a shorter thread"),
        );
    }
    let above = top + 2.0 * SIDE_CLEARANCE;
    let clear = highest(start, bar.front.max(start) + 1.0).map_or(above, |high| above.max(high + SIDE_CLEARANCE));
    if outward * clear < 0.0 || outward * root < 0.0 {
        return Err(bad_job("the thread has no room at so small a diameter"));
    }
    let spindle = turn.constant_revolutions(60.0, crest, FASTEST_SLIDE / pitch)?;
    let mut visit = Visit::new(spindle, Point::new(start.max(bar.front + END_CLEARANCE), outward * clear), turn.job);
    visit.come_to(Point::new(start, outward * above));
    // A control whose cycle is one block takes these from its parameters.
    let own = &dialect.parameters;
    let by_parameters = dialect.words.get(WordTableId::Settings(G::Threading)).slots().is_empty();
    let (least_cut, allowance, finishes) = if by_parameters {
        (own.thread_least_cut, own.thread_allowance, own.thread_finishes)
    } else {
        (visit.written(0.04), visit.written(0.02), 1)
    };
    let first_cut =
        if turn.recipe.step_down > 0.0 { turn.recipe.step_down.min(height) } else { (height / 4.0).min(0.3) };
    let screw = ScrewThread {
        thread: Thread { lead: pitch, lead_growth: 0.0, start_angle: 0.0 },
        starts: 1,
        chamfer: 0.0,
        chamfer_angle: own.thread_chamfer_angle,
    };
    let threading = ThreadingCycle {
        end: visit.snapped(Point::new(end, crest_at(end) - outward * height)),
        taper: visit.written(crest_at(start) - crest_at(end)),
        height: visit.written(height),
        first_cut: visit.written(first_cut),
        min_cut: least_cut,
        allowance,
        finishing_passes: finishes,
        tip_angle: 60.0,
        screw,
    };
    visit.cycle(LatheCycleKind::Threading(threading), Feed::per_rev(pitch));
    visit.come_to(Point::new(visit.at.x, visit.start.y));
    visit.come_to(visit.start);
    Ok(visit)
}
