//! The passes along a path: the way down, the leads, compensation, and the lifts over tabs.

use std::f64::consts::TAU;

use super::cutter::Cutter;
use super::job::{self, Kind};
use super::recipe::Recipe;
use super::tabs::tabs;
use super::work::Path;
use crate::geometry::{Contour, NOISE, Point, SAME_POINT, Segment};
use crate::toolpath::{Action, Compensation, Plane, Side, Size, Travel, Turn, Z};

/// With less room than this to go to and fro, a ramp is a plunge.
const SHORTEST_RAMP: f64 = 0.05;
/// A ramp that is over a whole number of strokes by this share of one gets no further stroke.
const STROKE_SLACK: f64 = 1e-6;
/// A ramp on a short path is made steeper before it is made of more strokes than this.
const MOST_RAMP_STROKES: f64 = 100.0;

pub fn burn(cutter: &mut Cutter, path: &Path, recipe: &Recipe) {
    cutter.come_over(path.lead_in.first().map_or(path.contour.start(), |lead| lead.start), recipe);
    cutter.turn(Turn::Cw, recipe.speed);
    if recipe.dwell > 0.0 {
        cutter.act(Action::Dwell(recipe.dwell));
    }
    pass(cutter, path, cutter.at[Z], recipe);
    cutter.turn(Turn::Off, recipe.speed);
}

/// Cuts all the paths at each depth in turn. The tool stays down when the next pass starts where it is.
pub fn cut_down(cutter: &mut Cutter, paths: &[Path], recipe: &Recipe) {
    let finishing = paths.iter().all(|path| path.finishing);
    let mut above = if finishing { -recipe.depth } else { 0.0 };
    let mut turned_round = false;
    for z in if finishing { vec![-recipe.depth] } else { recipe.levels() } {
        for path in paths {
            let back = turned_round.then(|| Path { contour: path.contour.reversed(), ..path.clone() });
            let path = back.as_ref().unwrap_or(path);
            if path.compensated && cutter.habits.compensates_above_stock && !path.lead_in.is_empty() {
                pass_from_above(cutter, path, z, recipe);
                continue;
            }
            let entry = path.lead_in.first().map_or(path.contour.start(), |lead| lead.start);
            let stays_down = above < 0.0
                && cutter.at[Z] == above
                && !finishing
                && Plane::Xy.point(&cutter.at).distance(entry) < SAME_POINT;
            if !stays_down {
                cutter.come_over(entry, recipe);
                cutter.level(recipe.heights[2], Travel::Rapid, 0.0);
            }
            descend(cutter, path, above, z, recipe);
            pass(cutter, path, z, recipe);
            // A line with no side is cut to and fro.
            turned_round ^= recipe.side == job::Side::On && recipe.kind == Kind::Profile && !path.contour.is_closed();
        }
        above = z;
    }
    cutter.lift(recipe.heights[1]);
}

/// Goes down from the floor of the last pass: straight, on a helix, or to and fro along the start of the path.
fn descend(cutter: &mut Cutter, path: &Path, above: f64, z: f64, recipe: &Recipe) {
    let feed = recipe.plunge_feed;
    let length = (above - z) / recipe.slope;
    let lead: Contour = path.lead_in.iter().copied().collect();
    let (way, free) = if path.lead_in.is_empty() {
        (&path.contour, tabs(path, recipe).first().map_or(path.contour.length(), |tab| tab[0]))
    } else {
        (&lead, lead.length())
    };
    if recipe.slope == 0.0 || above == z || free < SHORTEST_RAMP || path.compensated {
        return cutter.level(z, Travel::Line, feed);
    }
    cutter.level(above, Travel::Line, feed);
    let start = Plane::Xy.point(&cutter.at);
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
    let count = (count - STROKE_SLACK).ceil().clamp(1.0, MOST_RAMP_STROKES);
    let fall = (above - z) / count / stroke.iter().map(Segment::length).sum::<f64>();
    for (index, segment) in stroke.iter().cycle().take(stroke.len() * count as usize).enumerate() {
        let last = index + 1 == stroke.len() * count as usize;
        cutter.follow(segment, if last { z } else { cutter.at[Z] - fall * segment.length() }, feed);
    }
}

fn compensate(cutter: &mut Cutter, recipe: Option<&Recipe>) {
    let on = |recipe: &Recipe| Compensation {
        side: if recipe.climb { Side::Left } else { Side::Right },
        radius: Size::Register(recipe.tool),
        plane: Plane::Xy,
    };
    cutter.act(Action::Compensation(recipe.map(on)));
}

fn follow_all(cutter: &mut Cutter, segments: &[Segment], z: f64, recipe: &Recipe) {
    for segment in segments {
        cutter.follow(segment, z, recipe.feed);
    }
}

fn pass(cutter: &mut Cutter, path: &Path, z: f64, recipe: &Recipe) {
    if path.compensated {
        compensate(cutter, Some(recipe));
    }
    follow_all(cutter, &path.lead_in, z, recipe);
    round(cutter, path, z, recipe);
    let (arc, away) = path.lead_out.split_at(path.lead_out.len() - usize::from(path.compensated));
    follow_all(cutter, arc, z, recipe);
    if path.compensated {
        compensate(cutter, None);
    }
    follow_all(cutter, away, z, recipe);
}

/// A compensated pass whose straight leads run along the tangents of its arcs, above the stock.
fn pass_from_above(cutter: &mut Cutter, path: &Path, z: f64, recipe: &Recipe) {
    let ([_, into], [out, _]) = (&path.lead_in[..], &path.lead_out[..]) else { return };
    let height = recipe.heights[1];
    let reach = 2.0 * recipe.radius + 1.0;
    let entry = Segment::line(into.start - into.direction_at(0.0) * reach, into.start);
    cutter.come_over(entry.start, recipe);
    cutter.level(height, Travel::Rapid, 0.0);
    compensate(cutter, Some(recipe));
    cutter.follow(&entry, height, recipe.feed);
    cutter.level(recipe.heights[2], Travel::Rapid, 0.0);
    cutter.level(z, Travel::Line, recipe.plunge_feed);
    cutter.follow(into, z, recipe.feed);
    round(cutter, path, z, recipe);
    cutter.follow(out, z, recipe.feed);
    cutter.lift(height);
    compensate(cutter, None);
    cutter.follow(&Segment::line(out.end, out.end + out.direction_at(1.0) * reach), height, recipe.feed);
}

/// Once along the contour, and over its tabs.
fn round(cutter: &mut Cutter, path: &Path, z: f64, recipe: &Recipe) {
    let top = recipe.tab_height - recipe.depth;
    let mut done = 0.0;
    for [from, to] in if z < top - NOISE { tabs(path, recipe) } else { Vec::new() } {
        follow_all(cutter, &path.contour.stretch(done, from).segments, z, recipe);
        cutter.level(top, Travel::Line, recipe.feed);
        follow_all(cutter, &path.contour.stretch(from, to).segments, top, recipe);
        cutter.level(z, Travel::Line, recipe.plunge_feed);
        done = to;
    }
    if done == 0.0 {
        follow_all(cutter, &path.contour.segments, z, recipe);
    } else {
        follow_all(cutter, &path.contour.stretch(done, f64::INFINITY).segments, z, recipe);
    }
}
