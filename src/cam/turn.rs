//! A half section to a roughing and a finishing cycle. The drawing's X is the lathe's Z, and its Y the radius.

use super::features::Parts;
use super::job::{Job, Side};
use super::recipe::{Assumptions, Recipe, bad_job};
use super::section::{ON_AXIS, surface, upper_half};
use crate::diagnostic::{Cause, Fault, Place, error, figure};
use crate::geometry::{Contour, Point, Segment};
use crate::motion::Survey;
use crate::toolpath::{
    self, Action, Axes, Compensation, Coolant, Cycle, Feed, Move, Nose, Plane, Profile, Rough, Size, Spindle, Stated,
    Step, Tag, Travel, Turn, Turning, X, Z,
};

/// How far the cycles start from the stock's end and from its surface.
const END_CLEARANCE: f64 = 2.0;
const SIDE_CLEARANCE: f64 = 0.5;

pub fn steps(
    parts: &Parts,
    recipe: &Recipe,
    job: &Job,
    rank: u32,
    assumed: &mut Assumptions,
) -> Result<Vec<Step>, Fault> {
    let inside = recipe.side == Side::Inside;
    // A centre line is no section.
    let sections: Vec<_> =
        parts.contours.iter().filter(|part| !upper_half(&part.contour).segments.is_empty()).collect();
    let [section] = sections[..] else {
        let fault = error(
            Cause::BadSection,
            format!("turning needs one contour, and the chosen layers hold {}", sections.len()),
        );
        return Err(fault.hint("choose its layer with --layer, or close its gaps with --join"));
    };
    let bad = |fact: String| error(Cause::BadSection, fact).on_line(section.line);
    let shape = Contour { segments: surface(&section.contour, inside) };
    let bounds = Some(shape.bounds())
        .filter(|bounds| !bounds.is_empty())
        .ok_or_else(|| bad("the section has no surface to turn".into()))?;
    let diameter = if inside {
        job.stock.bore.or(job.stock.diameter.filter(|size| size / 2.0 <= bounds.min.y + ON_AXIS))
    } else {
        job.stock.diameter
    };
    let wanted = if inside {
        "the hole that it starts from: give --bore-diameter"
    } else {
        "the size of the bar: give --stock-diameter"
    };
    let stock = diameter.filter(|size| *size > 0.0).ok_or_else(|| bad_job(format!("turning needs {wanted}")))? / 2.0;
    let (outward, nearest) = if inside { (-1.0, bounds.min.y) } else { (1.0, bounds.max.y) };
    if (nearest - stock) * outward > ON_AXIS {
        return Err(bad(format!(
            "the section reaches a diameter of {}, which the stock's {} does not cover",
            figure(2.0 * nearest),
            figure(2.0 * stock)
        )));
    }
    let clearance = SIDE_CLEARANCE.min(stock / 4.0);
    let start = Point::new(bounds.max.x + END_CLEARANCE, stock + outward * clearance);
    let (rough_feed, finish_feed) = match recipe.feed {
        0.0 => assumed
            .value(recipe.given.feed_per_rev, 0.2, "feed", "mm/rev")
            .map(|rate| (Feed::per_rev(rate), Feed::per_rev(rate / 2.0)))?,
        rate => (Feed::per_minute(rate), Feed::per_minute(rate / 2.0)),
    };
    let tag = Tag::at(Place::line(section.line));
    let at = |point: Point| Plane::Zx.placed([0.0; 6], point);
    let rapid = |from: Point, to: Point| Move::new(at(from), at(to), Travel::Rapid, finish_feed);
    let entry = Point::new(start.x, shape.start().y);
    let ends = [Segment::line(entry, shape.start()), Segment::line(shape.end(), Point::new(shape.end().x, start.y))];
    let cuts: Contour = [ends[0]].into_iter().chain(shape.segments.iter().copied()).chain([ends[1]]).collect();
    let mut moves = vec![rapid(start, entry)];
    for segment in cuts.simplified().segments {
        let mut cut = Move {
            stated: Stated { feed: moves.len() == 1, ..Stated::default() },
            ..Move::new(at(segment.start), at(segment.start), Travel::Line, finish_feed)
        }
        .along(Plane::Zx, &segment);
        if let Travel::Arc(arc) = &mut cut.travel {
            arc.by_radius = true;
        }
        moves.push(cut);
    }
    let profile = Profile {
        numbers: [100 * rank + 100, 100 * rank + 110],
        steps: moves.into_iter().map(|pass| tag.on(Action::Move(pass))).collect(),
        nose: Nose::Ignored,
    };
    let survey = Survey::new(&profile, start, false);
    if survey.undercut {
        return Err(bad("the section runs back under itself, where a turning tool cannot follow".into())
            .hint("leave the undercut out, and cut it with a grooving tool"));
    }
    // In a pocket, stock left along Z would be taken out of its near wall.
    let allowance =
        Point::new(if survey.pockets { 0.0 } else { recipe.stock_to_leave / 2.0 }, outward * recipe.stock_to_leave);
    let rough = Rough {
        facing: false,
        depth: recipe.step_down,
        retract: clearance,
        retract_angle: 45.0,
        allowance,
        rough_allowance: Point::ORIGIN,
        pockets: true,
        profile: profile.clone(),
    };
    let cycle = |cycle: Cycle, feed: Feed| Action::Turning(Box::new(Turning { start: at(start), feed, cycle }));
    let home = |axis: usize| Action::Home {
        via: Move { given: Axes::of(axis), relative: Axes::of(axis), ..rapid(start, start) },
        axes: Axes::of(axis),
        point: 1,
    };
    let speed = assumed.value(recipe.given.surface_speed, 150.0, "surface speed", "m/min")?;
    assumed.say(format!("the stock is faced at Z{}", figure(bounds.max.x)));
    let spindle = Spindle { turn: Turn::Cw, speed, surface: true, cap: recipe.speed };
    let side = if inside { toolpath::Side::Left } else { toolpath::Side::Right };
    let compensation =
        recipe.by_control.then_some(Compensation { side, radius: Size::Register(recipe.tool), plane: Plane::Zx });
    if compensation.is_none() {
        assumed.say("a sharp tool (--compensation control allows for its nose)".into());
    }
    let cooled = recipe.coolant != Coolant::default();
    let mut actions =
        vec![home(X), home(Z), Action::Turret { station: recipe.tool, offset: recipe.tool }, Action::Spindle(spindle)];
    actions.extend(cooled.then_some(Action::Coolant(recipe.coolant)));
    actions.extend([
        Action::WorkOffset(job.work_offset.unwrap_or(1).max(1)),
        Action::Move(Move { given: Plane::Zx.axes(), ..rapid(start, start) }),
    ]);
    actions.push(cycle(Cycle::Rough(rough), rough_feed));
    actions.extend(compensation.map(|on| Action::Compensation(Some(on))));
    actions.push(cycle(Cycle::Finish { profile, offsets: vec![Point::ORIGIN] }, finish_feed));
    actions.extend(compensation.into_iter().flat_map(|_| {
        [Action::Compensation(None), Action::Move(rapid(start, start + Point::new(2.0 * END_CLEARANCE, 0.0)))]
    }));
    actions.extend(cooled.then_some(Action::Coolant(Coolant::default())));
    actions.extend([Action::Spindle(spindle.turning(Turn::Off)), home(X), home(Z)]);
    let title = Tag::at(Place::line(u32::MAX - rank)).on(Action::Comment(recipe.title.clone()));
    Ok(std::iter::once(title).chain(actions.into_iter().map(|action| tag.on(action))).collect())
}
