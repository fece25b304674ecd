//! The bar as the operations so far have left it, and what frames each operation: its tool, speed and way in and out.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use super::section::Section;
use crate::cam::job::{DRILL_POINT, Job, Kind, Side};
use crate::cam::recipe::{Assumptions, Recipe, bad_job};
use crate::diagnostic::{Diagnostic, Diagnostics, SourceLocation};
use crate::geometry::{Bounds, Point, Segment};
use crate::machine::{Shape, StockDimensions, Tooling};
use crate::toolpath::{
    self, Action, Axes, BlockOrigin, Coolant, Feed, GroovingCycle, LatheCycle, LatheCycleKind, Move, MoveKind, Plane,
    Spindle, Step, Units, X, Z,
};

/// How far the cycles start from the stock's end and from its surface.
pub const END_CLEARANCE: f64 = 2.0;
pub const SIDE_CLEARANCE: f64 = 0.5;
const NARROWEST_BLADE: f64 = 0.2;
/// How far a chord of a surface may stray from its arc.
const CHORD_ERROR: f64 = 0.002;

/// A surface as points towards the chuck. Inside, the radii are negated, so that the stock always lies above.
#[derive(Default)]
pub struct Skin(pub Vec<Point>);

impl Skin {
    pub fn new(surface: &[Segment], outward: f64) -> Skin {
        let points = surface
            .first()
            .map(|first| first.start)
            .into_iter()
            .chain(surface.iter().flat_map(|segment| segment.flattened(CHORD_ERROR)));
        Skin(points.map(|at| Point::new(at.x, outward * at.y)).collect())
    }

    /// Its lowest and highest between two Z, if it reaches there.
    pub fn between(&self, low: f64, high: f64) -> Option<[f64; 2]> {
        let first = self.0.partition_point(|at| at.x > high).saturating_sub(1);
        let edges = self.0[first..].windows(2).take_while(|edge| edge[0].x >= low).filter(|edge| edge[1].x <= high);
        let ends = |edge: &[Point]| match edge[0].x - edge[1].x {
            run if run > 0.0 => [high, low].map(|z| edge[0].lerp(edge[1], ((edge[0].x - z) / run).clamp(0.0, 1.0)).y),
            _ => [edge[0].y, edge[1].y],
        };
        edges.flat_map(ends).map(|y| [y, y]).reduce(|all, [y, _]| [all[0].min(y), all[1].max(y)])
    }
}

/// One side, once it is turned.
pub struct Surface {
    pub skin: Skin,
    pub drawn: Skin,
    /// The stretches of Z in which the turning tool left stock.
    pub left: Vec<[f64; 2]>,
}

pub struct Bar {
    pub stock: StockDimensions,
    pub tools: BTreeMap<u32, Tooling>,
    /// The Z of the part's face, and that of the stock's end for now.
    pub face: f64,
    pub front: f64,
    /// The radius of each hole, and the Z to which it has that. A tube's never ends.
    pub holes: Vec<Point>,
    pub outside: Option<Surface>,
    pub inside: Option<Surface>,
}

impl Bar {
    pub fn new(job: &Job, part: Bounds, excess: f64) -> Bar {
        let front = part.max.x + excess;
        let diameter = job.stock.diameter.or(Some(2.0 * (part.max.y + END_CLEARANCE)));
        let stock = StockDimensions { diameter, bore: job.stock.bore, face: Some(front), ..StockDimensions::default() };
        let holes = job
            .stock
            .bore
            .filter(|bore| *bore > 0.0)
            .map(|bore| Point::new(f64::NEG_INFINITY, bore / 2.0))
            .into_iter()
            .collect();
        Bar { stock, tools: job.tooling(), face: part.max.x, front, holes, outside: None, inside: None }
    }

    pub fn mount(&mut self, recipe: &Recipe) -> Result<Tooling, Box<Diagnostic>> {
        let tool = self.tools.entry(recipe.tool).or_default();
        let tip = match recipe.kind {
            Kind::Drill => 7,
            _ if recipe.side == Side::Inside => 2,
            _ => 3,
        };
        if recipe.kind == Kind::Drill {
            tool.angle = tool.angle.or(tool.shape.is_none().then_some(DRILL_POINT));
            tool.shape = tool.shape.or(Some(Shape::Cone));
        } else {
            tool.diameter = None;
        }
        let is_neutral = recipe.kind == Kind::Thread && tool.tip == Some(if tip == 2 { 6 } else { 8 });
        if *tool.tip.get_or_insert(tip) != tip && !is_neutral {
            let fact = format!("tool {} points the wrong way for this operation", recipe.tool);
            return Err(bad_job(fact).hint("a tool that turns outside has tip 3, and another that bores has tip 2"));
        }
        if tool.width.is_some() != matches!(recipe.kind, Kind::Groove | Kind::Part) {
            let fact = format!("tool {} does not suit this operation", recipe.tool);
            return Err(bad_job(fact)
                .hint("grooving and parting, and nothing else, take a tool with a `width` in the job file"));
        }
        if tool.width.is_some_and(|width| width < NARROWEST_BLADE) {
            return Err(bad_job(format!("the blade of tool {} is under {NARROWEST_BLADE} mm wide", recipe.tool))
                .hint("a bare `width` is millimetres"));
        }
        Ok(tool.clone())
    }

    pub fn surface(&self, outward: f64) -> Option<&Surface> {
        if outward > 0.0 { self.outside.as_ref() } else { self.inside.as_ref() }
    }

    /// The widest hole that reaches a Z.
    pub fn hole_at(&self, z: f64) -> Option<f64> {
        self.holes.iter().filter(|hole| hole.x <= z).map(|hole| hole.y).reduce(f64::max)
    }
}

/// What an operation does between its rapid to `start` and its way home.
pub struct Visit {
    pub spindle: Spindle,
    pub start: Point,
    pub actions: Vec<Action>,
    /// Where the actions leave the tool.
    pub at: Point,
    /// The least step of a written length. A cycle counts its passes from its words, so those are planned as written.
    grid: f64,
}

pub fn position(point: Point) -> toolpath::Position {
    Plane::Zx.with_point([0.0; 6], point)
}

impl Visit {
    pub fn new(spindle: Spindle, start: Point, job: &Job) -> Visit {
        let grid = if job.units == Some(Units::Inch) { 0.00254 } else { 0.001 };
        let mut visit = Visit { spindle, start, actions: Vec::new(), at: start, grid };
        visit.start = visit.snapped(start);
        Visit { at: visit.start, ..visit }
    }

    pub fn written(&self, length: f64) -> f64 {
        (length / self.grid).round() * self.grid
    }

    /// X is written as a diameter.
    pub fn snapped(&self, point: Point) -> Point {
        Point::new(self.written(point.x), self.written(2.0 * point.y) / 2.0)
    }

    pub fn go(&mut self, to: Point, travel: MoveKind, feed: Feed) {
        let to = self.snapped(to);
        let from = std::mem::replace(&mut self.at, to);
        if from != to {
            self.actions.push(Action::Move(Move::new(position(from), position(to), travel, feed)));
        }
    }

    /// Rapids along Z, and then along X.
    pub fn come_to(&mut self, to: Point) {
        self.go(Point::new(to.x, self.at.y), MoveKind::Rapid, Feed::default());
        self.go(to, MoveKind::Rapid, Feed::default());
    }

    pub fn cycle(&mut self, cycle: LatheCycleKind, feed: Feed) {
        self.actions.push(Action::LatheCycle(Box::new(LatheCycle { start: position(self.at), feed, kind: cycle })));
    }

    /// Pecks to `end`: along Z for a drill, and otherwise along X, in plunges `step_over` apart.
    pub fn peck(&mut self, end: Point, [peck, step_over]: [f64; 2], feed: Feed) {
        let (end, [peck, step_over, retract]) =
            (self.snapped(end), [peck, step_over, SIDE_CLEARANCE].map(|length| self.written(length)));
        let facing = end.y == self.at.y;
        let step_over = if facing || end.x == self.at.x { 0.0 } else { step_over };
        let groove = GroovingCycle {
            facing,
            end,
            peck,
            step_over,
            retract,
            escape: 0.0,
            first_plunge_escapes: false,
            dwell: 0.0,
        };
        self.cycle(LatheCycleKind::Groove(groove), feed);
    }
}

/// One operation's turn at the bar.
pub struct Turn<'a> {
    pub job: &'a Job,
    pub recipe: &'a Recipe,
    /// The operations after it.
    pub later: &'a [Recipe],
    pub section: Section,
    pub tool: Tooling,
    pub rank: u32,
    pub line: u32,
    pub assumed: &'a mut Assumptions,
    pub faults: &'a mut Diagnostics,
}

impl Turn<'_> {
    /// 1 outside, and -1 in a bore.
    pub fn outward(&self) -> f64 {
        if self.recipe.side == Side::Inside { -1.0 } else { 1.0 }
    }

    pub fn bar_radius(&self) -> Result<f64, Box<Diagnostic>> {
        let diameter = self.job.stock.diameter.filter(|size| *size > 0.0);
        Ok(diameter.ok_or_else(|| bad_job("turning needs the size of the bar: give --stock-diameter"))? / 2.0)
    }

    /// The width of the blade of a later operation of a kind, on this side.
    pub fn later_blade(&self, kind: Kind) -> Option<f64> {
        let is_inside = |recipe: &Recipe| recipe.side == Side::Inside;
        let later = self
            .later
            .iter()
            .find(|other| other.kind == kind && (kind == Kind::Part || is_inside(other) == is_inside(self.recipe)));
        self.job.tools.get(&later?.tool)?.width
    }

    fn named(&self, what: &str) -> String {
        if self.recipe.kind == Kind::Turn {
            what.to_owned()
        } else {
            format!("{:?} {what}", self.recipe.kind).to_lowercase()
        }
    }

    pub fn feed(&mut self, usual: f64) -> Result<Feed, Box<Diagnostic>> {
        if self.recipe.feed > 0.0 {
            return Ok(Feed::per_minute(self.recipe.feed));
        }
        self.assumed.value(self.recipe.given.feed_per_rev, usual, &self.named("feed"), "mm/rev").map(Feed::per_rev)
    }

    pub fn constant_surface(&mut self, usual: f64) -> Result<Spindle, Box<Diagnostic>> {
        let speed =
            self.assumed.value(self.recipe.given.surface_speed, usual, &self.named("surface speed"), "m/min")?;
        Ok(Spindle { rotation: toolpath::Rotation::Cw, speed, is_surface_speed: true, rpm_cap: self.recipe.speed })
    }

    /// The revolutions that give the surface speed at a radius, under the cap and under `most`.
    pub fn constant_revolutions(&mut self, usual: f64, radius: f64, most: f64) -> Result<Spindle, Box<Diagnostic>> {
        let wanted = self.constant_surface(usual)?;
        let speed = (1000.0 * wanted.speed / (2.0 * PI * radius)).min(wanted.rpm_cap).min(most).floor().max(1.0);
        Ok(Spindle { speed, is_surface_speed: false, ..wanted })
    }

    /// Each operation starts and ends at home, so that any can be restarted.
    pub fn steps(&self, Visit { spindle, start, actions: cuts, at, .. }: Visit) -> Vec<Step> {
        let still = |at: Point| Move::new(position(at), position(at), MoveKind::Rapid, Feed::default());
        let home = |axis: usize, at: Point| Action::Home {
            via: Move { commanded_axes: Axes::of(axis), incremental_axes: Axes::of(axis), ..still(at) },
            axes: Axes::of(axis),
            point: 1,
        };
        let (recipe, cooled) = (self.recipe, self.recipe.coolant != Coolant::default());
        let turret = Action::Turret { station: recipe.tool, offset: recipe.tool };
        let mut actions = vec![home(X, start), home(Z, start), turret];
        actions.extend((spindle.is_surface_speed && self.rank > 0).then_some(Action::SpeedCap(spindle.rpm_cap)));
        actions.push(Action::Spindle(spindle));
        actions.extend(cooled.then_some(Action::Coolant(recipe.coolant)));
        actions.push(Action::WorkOffset(self.job.work_offset.unwrap_or(1).max(1)));
        actions.push(Action::Move(Move { commanded_axes: Plane::Zx.axes(), ..still(start) }));
        actions.extend(cuts);
        actions.extend(cooled.then_some(Action::Coolant(Coolant::default())));
        actions.extend([Action::Spindle(spindle.with_rotation(toolpath::Rotation::Off)), home(X, at), home(Z, at)]);
        let title =
            BlockOrigin::at(SourceLocation::line(u32::MAX - self.rank)).step(Action::Comment(recipe.title.clone()));
        std::iter::once(title)
            .chain(actions.into_iter().map(|action| BlockOrigin::at(SourceLocation::line(self.line)).step(action)))
            .collect()
    }
}
