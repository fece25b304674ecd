//! A half section to a roughing and a finishing cycle. The drawing's X is the lathe's Z, and its Y the radius.

use std::collections::BTreeMap;

use super::job::{Job, Side};
use super::recipe::{Assumptions, Recipe, bad_job};
use super::section::{ON_AXIS, Section, reaching, within_reach};
use super::sheet::Sheet;
use crate::diagnostic::{Cause, Diagnostics, Fault, Place, error, figure, warning};
use crate::geometry::{Contour, Point, Segment};
use crate::machine::{Blank, Tooling};
use crate::motion::Survey;
use crate::toolpath::{
    self, Action, Axes, Compensation, Coolant, Cycle, Feed, Move, Nose, Plane, Profile, Rough, Size, Spindle, Stated,
    Step, Tag, Travel, Turn, Turning, X, Z,
};

/// How far the cycles start from the stock's end and from its surface.
const END_CLEARANCE: f64 = 2.0;
const SIDE_CLEARANCE: f64 = 0.5;
/// The nose radius that compensation is given room for when the job names none, and what each of its moves has to spare.
const USUAL_NOSE: f64 = 0.8;
const NOSE_MARGIN: f64 = 0.2;
/// The degrees between an insert's edges when the job gives none, and those that its trailing edge keeps from the work.
const USUAL_INSERT: f64 = 35.0;
const TRAILING_CLEARANCE: f64 = 3.0;

/// A lathe's whole job, with the stock and the tools that it was planned for.
#[derive(Default)]
pub struct Turned {
    pub steps: Vec<Step>,
    pub stock: Blank,
    pub tools: BTreeMap<u32, Tooling>,
}

/// One side of a section, as far as its tool can follow it.
struct Shape {
    contour: Contour,
    /// The radius of the bar, or of the hole.
    stock: f64,
    outward: f64,
    line: u32,
}

impl Turned {
    pub fn new(sheet: &Sheet, job: &Job, assumed: &mut Assumptions, faults: &mut Diagnostics) -> Result<Turned, Fault> {
        let mut turned = Turned::default();
        for (rank, recipe) in sheet.recipes.iter().enumerate() {
            let own = || sheet.features.iter().filter(|feature| feature.operation == rank && !feature.is_point);
            let line = own().next().map_or(0, |feature| feature.line);
            let section = Section::new(own().map(|feature| &*feature.contour));
            let tool = turned.tool(recipe, job)?;
            let mut shape = shape(&section, recipe, job, line).map_err(|fault| fault.on_line(line))?;
            let degrees = 90.0 - tool.angle.unwrap_or(USUAL_INSERT) - TRAILING_CLEARANCE;
            let (reached, left) =
                within_reach(&shape.contour.segments, degrees.max(0.0).to_radians().tan(), shape.outward);
            for [from, to] in left {
                let fact = format!(
                    "the tool cannot go in so steeply, and leaves stock from Z{} to Z{}",
                    figure(from),
                    figure(to)
                );
                let cure = "cut that with a grooving tool, or give the insert's `angle` if it is narrower";
                faults.push(warning(Cause::TooNarrow, fact).on_line(line).hint(cure));
            }
            shape.contour.segments = reached;
            turned.stock.face =
                Some(turned.stock.face.map_or(section.bounds.max.x, |face| face.max(section.bounds.max.x)));
            if shape.outward > 0.0 {
                turned.stock.diameter = Some(2.0 * shape.stock);
            } else {
                turned.stock.bore = Some(2.0 * shape.stock);
                turned.stock.diameter.get_or_insert(2.0 * (section.bounds.max.y + END_CLEARANCE));
            }
            turned.steps.extend(steps(&shape, recipe, &tool, job, rank as u32, assumed)?);
        }
        Ok(turned)
    }

    fn tool(&mut self, recipe: &Recipe, job: &Job) -> Result<Tooling, Fault> {
        let tip = if recipe.side == Side::Inside { 2 } else { 3 };
        let given = job.tools.get(&recipe.tool).map(Tooling::from).unwrap_or_default();
        let tool =
            self.tools.entry(recipe.tool).or_insert(Tooling { tip: given.tip.or(Some(tip)), diameter: None, ..given });
        if tool.tip != Some(tip) {
            let fact = format!("tool {} points the wrong way for this operation", recipe.tool);
            return Err(bad_job(fact).hint("a tool that turns outside has tip 3, and another that bores has tip 2"));
        }
        Ok(tool.clone())
    }
}

fn shape(section: &Section, recipe: &Recipe, job: &Job, line: u32) -> Result<Shape, Fault> {
    let inside = recipe.side == Side::Inside;
    let mut contour = Contour { segments: section.surface(inside)? };
    let bounds = Some(contour.bounds()).filter(|bounds| !bounds.is_empty());
    let bounds = bounds.ok_or_else(|| error(Cause::BadSection, "the section has no surface to turn on that side"))?;
    let (diameter, wanted) = match inside {
        true => (
            job.stock.bore.or(job.stock.diameter.filter(|size| size / 2.0 <= bounds.min.y + ON_AXIS)),
            "the hole that it starts from: give --bore-diameter",
        ),
        false => (job.stock.diameter, "the size of the bar: give --stock-diameter"),
    };
    let stock = diameter.filter(|size| *size > 0.0).ok_or_else(|| bad_job(format!("turning needs {wanted}")))? / 2.0;
    // A blind bore is turned down to the hole that was drilled, which makes the rest of it.
    if inside && contour.end().y < ON_AXIS && contour.start().y > stock + ON_AXIS {
        let last = contour.segments.iter().position(|segment| segment.end.y <= stock + ON_AXIS).unwrap_or(0);
        contour.segments.truncate(last + 1);
        contour.segments[last] =
            contour.segments[last].part(0.0, reaching(&contour.segments[last], -stock, |at| -at.y));
    }
    let (outward, nearest) = if inside { (-1.0, contour.bounds().min.y) } else { (1.0, bounds.max.y) };
    if (nearest - stock) * outward > ON_AXIS {
        let (reached, given) = (figure(2.0 * nearest), figure(2.0 * stock));
        let fact = format!("the section reaches a diameter of {reached}, which the stock's {given} does not cover");
        return Err(error(Cause::BadSection, fact));
    }
    Ok(Shape { contour, stock, outward, line })
}

fn steps(
    &Shape { contour: ref shape, stock, outward, line }: &Shape,
    recipe: &Recipe,
    tool: &Tooling,
    job: &Job,
    rank: u32,
    assumed: &mut Assumptions,
) -> Result<Vec<Step>, Fault> {
    let clearance = SIDE_CLEARANCE.min(stock / 4.0);
    let mut start = Point::new(shape.start().x + END_CLEARANCE, stock + outward * clearance);
    // The move out along the last face, and the one that ends compensation, must each be longer than the nose.
    let margin = tool.radius.unwrap_or(USUAL_NOSE) + NOSE_MARGIN;
    let mut exit = vec![Point::new(shape.end().x, start.y)];
    if recipe.by_control {
        let face = outward * (outward * shape.end().y + margin).max(outward * stock);
        start.y = face + outward * margin;
        exit = vec![Point::new(shape.end().x, face), Point::new(shape.end().x, start.y)];
    }
    if start.y < 0.0 {
        return Err(
            bad_job("the bore has no room to end compensation in").hint("give the nose's `radius`, or a larger hole")
        );
    }
    let (rough_feed, finish_feed) = match recipe.feed {
        0.0 => assumed
            .value(recipe.given.feed_per_rev, 0.2, "feed", "mm/rev")
            .map(|rate| (Feed::per_rev(rate), Feed::per_rev(rate / 2.0)))?,
        rate => (Feed::per_minute(rate), Feed::per_minute(rate / 2.0)),
    };
    let tag = Tag::at(Place::line(line));
    let at = |point: Point| Plane::Zx.placed([0.0; 6], point);
    let rapid = |from: Point, to: Point| Move::new(at(from), at(to), Travel::Rapid, finish_feed);
    let entry = Point::new(start.x, shape.start().y);
    let ends = [Segment::line(entry, shape.start()), Segment::line(shape.end(), exit[0])];
    let cuts: Contour = [ends[0]].into_iter().chain(shape.segments.iter().copied()).chain([ends[1]]).collect();
    let side = if outward < 0.0 { toolpath::Side::Left } else { toolpath::Side::Right };
    let compensation =
        recipe.by_control.then_some(Compensation { side, radius: Size::Register(recipe.tool), plane: Plane::Zx });
    let cut = |segment: &Segment, states_feed: bool| {
        let straight = Move::new(at(segment.start), at(segment.start), Travel::Line, finish_feed);
        let mut cut =
            Move { stated: Stated { feed: states_feed, ..Stated::default() }, ..straight }.along(Plane::Zx, segment);
        if let Travel::Arc(arc) = &mut cut.travel {
            arc.by_radius = true;
        }
        Action::Move(cut)
    };
    let mut actions: Vec<Action> = compensation.map(|on| Action::Compensation(Some(on))).into_iter().collect();
    actions.push(Action::Move(rapid(start, entry)));
    actions.extend(cuts.simplified().segments.iter().enumerate().map(|(rank, segment)| cut(segment, rank == 0)));
    if let [face, clear] = exit[..] {
        actions.extend([Action::Compensation(None), cut(&Segment::line(face, clear), false)]);
    }
    let profile = Profile {
        numbers: [100 * rank + 100, 100 * rank + 110],
        steps: actions.into_iter().map(|action| tag.on(action)).collect(),
        nose: Nose::Ignored,
    };
    let survey = Survey::new(&profile, start, false);
    // In a pocket, stock left along Z would be taken out of its near wall.
    let allowance =
        Point::new(if survey.pockets { 0.0 } else { recipe.stock_to_leave / 2.0 }, outward * recipe.stock_to_leave);
    let rough = Rough {
        states_retract: true,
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
    assumed.say(format!("the stock is faced at Z{}", figure(shape.start().x)));
    let spindle = Spindle { turn: Turn::Cw, speed, surface: true, cap: recipe.speed };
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
    actions.push(cycle(Cycle::Finish { profile, offsets: vec![Point::ORIGIN] }, finish_feed));
    actions.extend(cooled.then_some(Action::Coolant(Coolant::default())));
    actions.extend([Action::Spindle(spindle.turning(Turn::Off)), home(X), home(Z)]);
    let title = Tag::at(Place::line(u32::MAX - rank)).on(Action::Comment(recipe.title.clone()));
    Ok(std::iter::once(title).chain(actions.into_iter().map(|action| tag.on(action))).collect())
}
