//! Tasks to steps, for cutters and beams: tool changes, depth passes, ramps, tabs and retracts.

use std::f64::consts::TAU;

use super::recipe::Recipe;
use super::{Path, Task, Work};
use crate::diagnostic::Place;
use crate::geometry::{Contour, Point, Segment};
use crate::toolpath::{
    Action, Axes, Compensation, Coolant, Feed, Hole, HoleKind, Length, Levels, Move, Plane, Position, Side, Size,
    Spindle, Step, Stop, Tag, Travel, Turn, Z,
};

/// A ramp on a short path is made steeper before it is made of more strokes than this.
const MOST_RAMP_STROKES: f64 = 100.0;
/// How far short of the last depth a peck starts again, where ncport writes the moves itself.
const BACK_OFF: f64 = 0.5;

/// A shorter move would round to nothing.
const SPECK: f64 = 0.0005;

/// What programs for a control usually do.
#[derive(Debug, Clone, Copy)]
pub struct Habits {
    pub has_changer: bool,
    pub has_lengths: bool,
    /// Z goes home for a tool change and at the end.
    pub homes: bool,
    /// Compensation starts along a tangent, for which a small hole has no room. So it starts above the stock.
    pub compensates_aloft: bool,
}

pub struct Mill<'a> {
    recipes: &'a [Recipe],
    habits: Habits,
    work_offset: u32,
    operation: Option<usize>,
    at: Position,
    known: Axes,
    tag: Tag,
    spindle: Spindle,
    coolant: Coolant,
    drilling: bool,
    out: Vec<Step>,
}

impl<'a> Mill<'a> {
    pub fn new(recipes: &'a [Recipe], habits: Habits, work_offset: u32) -> Mill<'a> {
        let (spindle, coolant, tag) = Default::default();
        Mill {
            recipes,
            habits,
            work_offset,
            operation: None,
            at: [0.0; 6],
            known: Axes::NONE,
            tag,
            spindle,
            coolant,
            drilling: false,
            out: Vec::new(),
        }
    }

    /// The steps of the next task, or with `None`, of the program's end.
    pub fn steps(&mut self, task: Option<&Task>) -> Vec<Step> {
        let stays = task.is_some_and(|task| self.operation == Some(task.operation));
        if self.drilling && !(stays && task.is_some_and(|task| matches!(task.work, Work::Hole(_)))) {
            self.drilling = false;
            self.act(Action::HolesEnd);
        }
        let Some(task) = task else {
            self.put_tool_away();
            self.act(Action::Stop(Stop::End));
            return std::mem::take(&mut self.out);
        };
        let recipe = &self.recipes[task.operation];
        if !stays {
            self.begin(task);
        }
        self.tag = Tag::at(Place::line(task.line));
        match &task.work {
            Work::Hole(at) => self.drill(*at, recipe),
            Work::Profile(paths) if recipe.is_beam() => paths.iter().for_each(|path| self.burn(path, recipe)),
            Work::Profile(paths) => paths.iter().for_each(|path| self.cut_down(std::slice::from_ref(path), recipe)),
            Work::Pocket(paths) => {
                paths.chunk_by(|a, b| !a.finishing && !b.finishing).for_each(|together| self.cut_down(together, recipe))
            }
        }
        std::mem::take(&mut self.out)
    }

    fn act(&mut self, action: Action) {
        self.out.push(self.tag.on(action));
    }

    fn turn(&mut self, turn: Turn, speed: f64) {
        if (self.spindle.turn, self.spindle.speed) != (turn, speed) {
            self.spindle = Spindle { turn, speed, ..self.spindle };
            self.act(Action::Spindle(self.spindle));
        }
    }

    fn cool(&mut self, coolant: Coolant) {
        if std::mem::replace(&mut self.coolant, coolant) != coolant {
            self.act(Action::Coolant(coolant));
        }
    }

    fn home(&mut self) {
        if self.habits.homes {
            let axes = Axes::of(Z);
            self.act(Action::Home {
                via: Move {
                    given: axes,
                    relative: axes,
                    ..Move::new(self.at, self.at, Travel::Rapid, Feed::default())
                },
                axes,
                point: 1,
            });
        }
    }

    fn put_tool_away(&mut self) {
        let Some(recipe) = self.operation.map(|operation| &self.recipes[operation]) else { return };
        if !recipe.is_beam() {
            self.lift(recipe.heights[0]);
        }
        self.cool(Coolant::default());
        self.turn(Turn::Off, self.spindle.speed);
        if !recipe.is_beam() {
            self.home();
        }
    }

    fn begin(&mut self, task: &Task) {
        let (recipe, first) = (&self.recipes[task.operation], self.operation.is_none());
        let changes = self.operation.is_none_or(|last| {
            self.recipes[last].tool != recipe.tool || self.recipes[last].is_beam() != recipe.is_beam()
        });
        if changes {
            self.put_tool_away();
        }
        // The comment is no part of the block before it.
        self.tag = Tag::at(Place { file: 0, line: u32::MAX - task.operation as u32 });
        self.operation = Some(task.operation);
        self.act(Action::Comment(recipe.title.clone()));
        self.tag = Tag::at(Place::line(task.line));
        if changes && !recipe.is_beam() {
            if first {
                self.home();
            }
            if self.habits.has_changer || !first {
                self.act(Action::ChangeTool(recipe.tool));
            }
            self.known = Axes::NONE;
        }
        if !recipe.is_beam() {
            self.turn(Turn::Cw, recipe.speed);
        }
        self.cool(recipe.coolant);
        if changes {
            self.act(Action::WorkOffset(self.work_offset));
        }
    }

    fn go(&mut self, to: Position, travel: Travel, feed: f64, axes: Axes) {
        let mut one = Move::new(self.at, to, travel, Feed::per_minute(feed));
        (one.given, one.known) = (one.given | (axes - self.known), self.known);
        if one.given.any() {
            self.act(Action::Move(one));
        }
        (self.at, self.known) = (to, self.known | axes);
    }

    fn level(&mut self, z: f64, travel: Travel, feed: f64) {
        let mut to = self.at;
        to[Z] = z;
        self.go(to, travel, feed, Axes::of(Z));
    }

    fn lift(&mut self, z: f64) {
        if self.at[Z] < z {
            self.level(z, Travel::Rapid, 0.0);
        }
    }

    /// A rapid to above a point, clear of the stock. A new tool takes up its length on the way.
    fn come_over(&mut self, point: Point, recipe: &Recipe) {
        let (fresh, across) = (!self.known.has(Z) && !recipe.is_beam(), |mill: &mut Self| {
            mill.go(Plane::Xy.placed(mill.at, point), Travel::Rapid, 0.0, Plane::Xy.axes())
        });
        if fresh && self.habits.homes {
            across(self);
        }
        if fresh && self.habits.has_lengths {
            self.act(Action::ToolLength(Some(Length { size: Size::Register(recipe.tool), negative: false })));
        }
        if fresh {
            self.level(recipe.heights[0], Travel::Rapid, 0.0);
        } else if !recipe.is_beam() {
            self.lift(recipe.heights[1]);
        }
        across(self);
    }

    /// Cuts along a segment, arriving at height `z`.
    fn follow(&mut self, segment: &Segment, z: f64, feed: f64) {
        if segment.length() < SPECK && Plane::Xy.point(&self.at).distance(segment.end) + (z - self.at[Z]).abs() < SPECK
        {
            return;
        }
        let mut straight = Move::new(self.at, self.at, Travel::Line, Feed::per_minute(feed));
        straight.to[Z] = z;
        let one = straight.along(Plane::Xy, &Segment { start: Plane::Xy.point(&self.at), ..*segment });
        self.go(one.to, one.travel, feed, Axes::NONE);
    }

    fn drill(&mut self, point: Point, recipe: &Recipe) {
        let [_, travel, r] = recipe.heights;
        if !std::mem::replace(&mut self.drilling, true) {
            self.come_over(point, recipe);
            self.level(travel, Travel::Rapid, 0.0);
        }
        let taps = recipe.given.pitch.is_some();
        let pecks = recipe.depth > recipe.step_down + 1e-9 && !taps;
        let hole = Hole {
            kind: if taps {
                HoleKind::Tap
            } else if pecks {
                HoleKind::Peck
            } else {
                HoleKind::Drill
            },
            at: Move {
                given: Plane::Xy.axes(),
                ..Move::new(
                    self.at,
                    Plane::Xy.placed(self.at, point),
                    Travel::Rapid,
                    Feed::per_minute(recipe.plunge_feed),
                )
            },
            axis: Z,
            levels: Levels::new(travel, travel, r, true, false),
            r,
            bottom: -recipe.depth,
            to_initial: true,
            feeds_to_exit: false,
            peck: if pecks { recipe.step_down } else { 0.0 },
            back_off: pecks.then_some(BACK_OFF.min(recipe.step_down / 2.0)),
            dwell: recipe.dwell,
            top_dwell: 0.0,
            shift: Point::ORIGIN,
            spindle: self.spindle,
        };
        self.at = hole.end();
        self.act(Action::Hole(Box::new(hole)));
    }

    fn burn(&mut self, path: &Path, recipe: &Recipe) {
        self.come_over(path.lead_in.first().map_or(path.contour.start(), |lead| lead.start), recipe);
        self.turn(Turn::Cw, recipe.speed);
        if recipe.dwell > 0.0 {
            self.act(Action::Dwell(recipe.dwell));
        }
        self.pass(path, self.at[Z], recipe);
        self.turn(Turn::Off, recipe.speed);
    }

    /// Cuts all the paths at each depth in turn. The tool stays down when the next pass starts where it is.
    fn cut_down(&mut self, paths: &[Path], recipe: &Recipe) {
        let finishing = paths.iter().all(|path| path.finishing);
        let (mut above, mut turned_round) = (if finishing { -recipe.depth } else { 0.0 }, false);
        for z in if finishing { vec![-recipe.depth] } else { recipe.levels() } {
            for path in paths {
                let back = turned_round.then(|| Path { contour: path.contour.reversed(), ..path.clone() });
                let path = back.as_ref().unwrap_or(path);
                if path.compensated && self.habits.compensates_aloft && !path.lead_in.is_empty() {
                    self.pass_from_aloft(path, z, recipe);
                    continue;
                }
                let entry = path.lead_in.first().map_or(path.contour.start(), |lead| lead.start);
                let stays_down = above < 0.0
                    && self.at[Z] == above
                    && !finishing
                    && Plane::Xy.point(&self.at).distance(entry) < 1e-6;
                if !stays_down {
                    self.come_over(entry, recipe);
                    self.level(recipe.heights[2], Travel::Rapid, 0.0);
                }
                self.descend(path, above, z, recipe);
                self.pass(path, z, recipe);
                // A line with no side is cut to and fro.
                turned_round ^=
                    recipe.side == super::Side::On && recipe.kind == super::Kind::Profile && !path.contour.is_closed();
            }
            above = z;
        }
        self.lift(recipe.heights[1]);
    }

    /// Goes down from the floor of the last pass: straight, on a helix, or to and fro along the start of the path.
    fn descend(&mut self, path: &Path, above: f64, z: f64, recipe: &Recipe) {
        let (feed, length) = (recipe.plunge_feed, (above - z) / recipe.slope);
        let lead: Contour = path.lead_in.iter().copied().collect();
        let (way, free) = if path.lead_in.is_empty() {
            (&path.contour, tabs(path, recipe).first().map_or(path.contour.length(), |tab| tab[0]))
        } else {
            (&lead, lead.length())
        };
        if recipe.slope == 0.0 || above == z || free < 0.05 || path.compensated {
            return self.level(z, Travel::Line, feed);
        }
        self.level(above, Travel::Line, feed);
        let start = Plane::Xy.point(&self.at);
        let (stroke, count) = match path.helix {
            Some(radius) => (
                vec![Segment::arc(start + Point::new(radius, 0.0), start, if recipe.climb { TAU } else { -TAU })],
                length / (TAU * radius),
            ),
            None => {
                let out = way.stretch(0.0, free.min(length / 2.0));
                (out.segments.iter().copied().chain(out.reversed().segments).collect(), length / 2.0 / out.length())
            }
        };
        let count = (count - 1e-6).ceil().clamp(1.0, MOST_RAMP_STROKES);
        let fall = (above - z) / count / stroke.iter().map(Segment::length).sum::<f64>();
        for (index, segment) in stroke.iter().cycle().take(stroke.len() * count as usize).enumerate() {
            let last = index + 1 == stroke.len() * count as usize;
            self.follow(segment, if last { z } else { self.at[Z] - fall * segment.length() }, feed);
        }
    }

    fn compensate(&mut self, recipe: Option<&Recipe>) {
        let on = |recipe: &Recipe| Compensation {
            side: if recipe.climb { Side::Left } else { Side::Right },
            radius: Size::Register(recipe.tool),
            plane: Plane::Xy,
        };
        self.act(Action::Compensation(recipe.map(on)));
    }

    fn follow_all(&mut self, segments: &[Segment], z: f64, recipe: &Recipe) {
        segments.iter().for_each(|segment| self.follow(segment, z, recipe.feed));
    }

    fn pass(&mut self, path: &Path, z: f64, recipe: &Recipe) {
        if path.compensated {
            self.compensate(Some(recipe));
        }
        self.follow_all(&path.lead_in, z, recipe);
        self.round(path, z, recipe);
        let (arc, away) = path.lead_out.split_at(path.lead_out.len() - usize::from(path.compensated));
        self.follow_all(arc, z, recipe);
        if path.compensated {
            self.compensate(None);
        }
        self.follow_all(away, z, recipe);
    }

    /// A compensated pass whose straight leads run along the tangents of its arcs, above the stock.
    fn pass_from_aloft(&mut self, path: &Path, z: f64, recipe: &Recipe) {
        let ([_, into], [out, _]) = (&path.lead_in[..], &path.lead_out[..]) else { return };
        let (height, reach) = (recipe.heights[1], 2.0 * recipe.radius + 1.0);
        let entry = Segment::line(into.start - into.direction_at(0.0) * reach, into.start);
        self.come_over(entry.start, recipe);
        self.level(height, Travel::Rapid, 0.0);
        self.compensate(Some(recipe));
        self.follow(&entry, height, recipe.feed);
        self.level(recipe.heights[2], Travel::Rapid, 0.0);
        self.level(z, Travel::Line, recipe.plunge_feed);
        self.follow(into, z, recipe.feed);
        self.round(path, z, recipe);
        self.follow(out, z, recipe.feed);
        self.lift(height);
        self.compensate(None);
        self.follow(&Segment::line(out.end, out.end + out.direction_at(1.0) * reach), height, recipe.feed);
    }

    /// Once along the contour, and over its tabs.
    fn round(&mut self, path: &Path, z: f64, recipe: &Recipe) {
        let (top, mut done) = (recipe.tab_height - recipe.depth, 0.0);
        for [from, to] in if z < top - 1e-9 { tabs(path, recipe) } else { Vec::new() } {
            self.follow_all(&path.contour.stretch(done, from).segments, z, recipe);
            self.level(top, Travel::Line, recipe.feed);
            self.follow_all(&path.contour.stretch(from, to).segments, top, recipe);
            self.level(z, Travel::Line, recipe.plunge_feed);
            done = to;
        }
        if done == 0.0 {
            self.follow_all(&path.contour.segments, z, recipe);
        } else {
            self.follow_all(&path.contour.stretch(done, f64::INFINITY).segments, z, recipe);
        }
    }
}

/// Where along a path the tool rides over tabs: evenly spread, and moved off corners where a side has room.
fn tabs(path: &Path, recipe: &Recipe) -> Vec<[f64; 2]> {
    if !path.tabbed || recipe.tabs == 0 {
        return Vec::new();
    }
    let spacing = path.contour.length() / f64::from(recipe.tabs);
    let width = (recipe.tab_width + 2.0 * recipe.radius).min(0.8 * spacing);
    let (mut sides, mut before) = (Vec::new(), 0.0);
    for length in path.contour.segments.iter().map(Segment::length) {
        let margin = width / 2.0 + 1.05 * recipe.radius + 0.1;
        sides.extend((length > 2.0 * margin).then_some([before + margin, before + length - margin]));
        before += length;
    }
    let tab = |index: u32| {
        let even = (f64::from(index) + 0.5) * spacing;
        let places = sides
            .iter()
            .map(|&[low, high]| even.clamp(low, high))
            .filter(|place| (place - even).abs() < (spacing - width) / 2.0 - 0.01);
        let middle = places.min_by(|a, b| (a - even).abs().total_cmp(&(b - even).abs())).unwrap_or(even);
        [middle - width / 2.0, middle + width / 2.0]
    };
    (0..recipe.tabs).map(tab).collect()
}
