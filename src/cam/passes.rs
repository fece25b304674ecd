//! The passes along a path: the way down, the leads, compensation, and the lifts over tabs.

use std::f64::consts::TAU;

use super::recipe::Recipe;
use super::step_builder::StepBuilder;
use super::work::Path;
use crate::geometry::{Contour, NOISE, Point, RESOLUTION, SAME_POINT, Segment};
use crate::toolpath::{Action, Compensation, CompensationSide, MoveKind, Plane, ToolSize, Z};

/// With less room than this to go to and fro, a ramp is a plunge.
const SHORTEST_RAMP: f64 = 0.05;
/// A ramp that is over a whole number of strokes by this share of one gets no further stroke.
const STROKE_SLACK: f64 = 1e-6;
/// A ramp on a short path is made steeper before it is made of more strokes than this.
const MOST_RAMP_STROKES: f64 = 100.0;
/// Millimetres down for each one along, which is about 10 degrees.
const STEEPEST_HELIX: f64 = 0.18;

/// Cuts one path of a profile to its depth.
pub fn cut_profile(cutter: &mut StepBuilder, path: &Path, recipe: &Recipe) {
    let is_plain_loop = path.contour.is_closed() && path.lead_in.is_empty() && !path.finishing;
    let lap = path.contour.length();
    if path.is_bored && is_plain_loop && lap > SHORTEST_RAMP {
        let slope = (recipe.step_down.min(recipe.depth) / lap).min(STEEPEST_HELIX);
        spiral(cutter, path, &Recipe { slope, ..recipe.clone() });
    } else if recipe.slope > 0.0 && is_plain_loop && lap > SHORTEST_RAMP {
        spiral(cutter, path, recipe);
    } else {
        cut_level_by_level(cutter, std::slice::from_ref(path), recipe);
    }
}

/// Cuts all the paths at each depth in turn. The tool stays down when it has a way to where the next pass starts.
pub fn cut_level_by_level(cutter: &mut StepBuilder, paths: &[Path], recipe: &Recipe) {
    let finishing = paths.iter().all(|path| path.finishing);
    let mut above = if finishing { -recipe.depth } else { 0.0 };
    let backwards = match paths {
        [path] if path.either_way => Some([path.reversed()]),
        _ => None,
    };
    for (rank, z) in if finishing { vec![-recipe.depth] } else { recipe.levels() }.into_iter().enumerate() {
        for path in backwards.as_ref().filter(|_| rank % 2 == 1).map_or(paths, |back| &back[..]) {
            if path.compensated && cutter.capabilities.compensates_above_stock && !path.lead_in.is_empty() {
                pass_from_above(cutter, path, z, recipe);
                continue;
            }
            if rank == 0 || Plane::Xy.point(&cutter.position).distance(path.entry()) >= SAME_POINT {
                come_down(cutter, path.entry(), recipe);
            }
            let floor = floor_at_start(path);
            descend(cutter, path, above.max(floor), z.max(floor), recipe);
            cut_one_pass(cutter, path, z, recipe);
        }
        if let Some(last) = paths.last().filter(|_| z > -recipe.depth) {
            follow_all(cutter, &last.way_back, recipe);
        }
        above = z;
    }
    cutter.retract_to(recipe.heights[1]);
}

fn come_down(cutter: &mut StepBuilder, entry: Point, recipe: &Recipe) {
    cutter.rapid_above(entry, recipe);
    cutter.move_z(recipe.heights[2], MoveKind::Rapid, 0.0);
}

/// The top of the tab that a path starts on.
fn floor_at_start(path: &Path) -> f64 {
    path.lifts.first().filter(|lift| lift.from == 0.0).map_or(f64::NEG_INFINITY, |lift| lift.top)
}

/// Ramps onward round a loop, so that the cut keeps its direction. Each lap starts where its ramp ends.
fn spiral(cutter: &mut StepBuilder, path: &Path, recipe: &Recipe) {
    let lap = path.contour.length();
    come_down(cutter, path.entry(), recipe);
    cutter.move_z(0.0, MoveKind::Line, recipe.plunge_feed);
    let mut along = 0.0;
    let mut above = 0.0;
    let mut go = |cutter: &mut StepBuilder, length: f64, [from, to]: [f64; 2], feed: f64| {
        let mut done = 0.0;
        while length - done > SAME_POINT {
            let piece = (lap - along).min(length - done);
            let z = [done, done + piece]
                .map(|gone| if length - gone > SAME_POINT { from + (to - from) * gone / length } else { to });
            walk(cutter, path, [along, along + piece], z, feed, recipe);
            done += piece;
            along = if lap - along - piece > SAME_POINT { along + piece } else { 0.0 };
        }
    };
    for z in recipe.levels() {
        let ramp = ((above - z) / recipe.slope).min(MOST_RAMP_STROKES * lap);
        // A ramp of more than a lap is a helix. Whole laps of that leave an even floor for the next.
        let ramp = if ramp > lap * (1.0 - STROKE_SLACK) { (ramp / lap - STROKE_SLACK).ceil() * lap } else { ramp };
        go(cutter, ramp, [above, z], recipe.plunge_feed);
        if ramp < lap || z <= -recipe.depth {
            go(cutter, lap, [z, z], recipe.feed);
        }
        above = z;
    }
    cutter.retract_to(recipe.heights[1]);
}

/// Goes down from the floor of the last pass: straight, on a helix, or to and fro along the start of the path.
fn descend(cutter: &mut StepBuilder, path: &Path, above: f64, z: f64, recipe: &Recipe) {
    let feed = recipe.plunge_feed;
    let length = (above - z) / recipe.slope;
    let lead: Contour = path.lead_in.iter().copied().collect();
    let (way, free) = if path.lead_in.is_empty() {
        (&path.contour, path.lifts.first().map_or(path.contour.length(), |lift| lift.from))
    } else {
        (&lead, lead.length())
    };
    if recipe.slope == 0.0 || above == z || free < SHORTEST_RAMP || path.compensated {
        return cutter.move_z(z, MoveKind::Line, feed);
    }
    cutter.move_z(above, MoveKind::Line, feed);
    let start = Plane::Xy.point(&cutter.position);
    let (stroke, count) = match path.helix {
        Some(radius) => (
            vec![Segment::arc(start + Point::new(radius, 0.0), start, if recipe.climb { TAU } else { -TAU })],
            length / (TAU * radius),
        ),
        None => {
            let out = way.subpath(0.0, free.min(length / 2.0));
            (out.segments.iter().copied().chain(out.reversed().segments).collect(), length / 2.0 / out.length())
        }
    };
    let count = (count - STROKE_SLACK).ceil().clamp(1.0, MOST_RAMP_STROKES);
    let fall = (above - z) / count / stroke.iter().map(Segment::length).sum::<f64>();
    for (index, segment) in stroke.iter().cycle().take(stroke.len() * count as usize).enumerate() {
        let last = index + 1 == stroke.len() * count as usize;
        cutter.cut_segment(segment, if last { z } else { cutter.position[Z] - fall * segment.length() }, feed);
    }
}

fn compensate(cutter: &mut StepBuilder, recipe: Option<&Recipe>) {
    let on = |recipe: &Recipe| Compensation {
        side: if recipe.climb { CompensationSide::Left } else { CompensationSide::Right },
        radius: ToolSize::Register(recipe.tool),
        plane: Plane::Xy,
    };
    cutter.push(Action::Compensation(recipe.map(on)));
}

/// Cuts along segments at the tool's present height.
fn follow_all(cutter: &mut StepBuilder, segments: &[Segment], recipe: &Recipe) {
    for segment in segments {
        cutter.cut_segment(segment, cutter.position[Z], recipe.feed);
    }
}

pub fn cut_one_pass(cutter: &mut StepBuilder, path: &Path, z: f64, recipe: &Recipe) {
    if path.compensated {
        compensate(cutter, Some(recipe));
    }
    follow_all(cutter, &path.lead_in, recipe);
    round(cutter, path, z, recipe);
    let (arc, away) = path.lead_out.split_at(path.lead_out.len() - usize::from(path.compensated));
    follow_all(cutter, arc, recipe);
    if path.compensated {
        compensate(cutter, None);
    }
    follow_all(cutter, away, recipe);
}

/// A compensated pass whose straight leads run along the tangents of its arcs, above the stock.
fn pass_from_above(cutter: &mut StepBuilder, path: &Path, z: f64, recipe: &Recipe) {
    let ([_, into], [out, _]) = (&path.lead_in[..], &path.lead_out[..]) else { return };
    let height = recipe.heights[1];
    let reach = 2.0 * recipe.radius + 1.0;
    let entry = Segment::line(into.start - into.direction_at(0.0) * reach, into.start);
    cutter.rapid_above(entry.start, recipe);
    cutter.move_z(height, MoveKind::Rapid, 0.0);
    compensate(cutter, Some(recipe));
    cutter.cut_segment(&entry, height, recipe.feed);
    cutter.move_z(recipe.heights[2], MoveKind::Rapid, 0.0);
    cutter.move_z(z.max(floor_at_start(path)), MoveKind::Line, recipe.plunge_feed);
    cutter.cut_segment(into, cutter.position[Z], recipe.feed);
    round(cutter, path, z, recipe);
    cutter.cut_segment(out, cutter.position[Z], recipe.feed);
    cutter.retract_to(height);
    compensate(cutter, None);
    cutter.cut_segment(&Segment::line(out.end, out.end + out.direction_at(1.0) * reach), height, recipe.feed);
}

/// Once along the contour.
fn round(cutter: &mut StepBuilder, path: &Path, z: f64, recipe: &Recipe) {
    if path.lifts.iter().all(|lift| z > lift.top - NOISE) {
        follow_all(cutter, &path.contour.segments, recipe);
    } else {
        walk(cutter, path, [0.0, path.contour.length()], [z, z], recipe.feed, recipe);
    }
}

/// Cuts a stretch of the contour from one height to another, and goes over the tabs in it.
fn walk(cutter: &mut StepBuilder, path: &Path, [start, end]: [f64; 2], z: [f64; 2], feed: f64, recipe: &Recipe) {
    let z_at = |along: f64| if along >= end { z[1] } else { z[0] + (z[1] - z[0]) * (along - start) / (end - start) };
    let cut = |cutter: &mut StepBuilder, from: f64, to: f64, floor: f64| {
        let (high, low) = (z_at(from).max(floor), z_at(to).max(floor));
        if (cutter.position[Z] - high).abs() > RESOLUTION {
            cutter.move_z(high, MoveKind::Line, if high > cutter.position[Z] { feed } else { recipe.plunge_feed });
        }
        let segments = path.contour.subpath(from, to).segments;
        let mut left: f64 = segments.iter().map(Segment::length).sum();
        let fall = (high - low) / left;
        for segment in &segments {
            left -= segment.length();
            cutter.cut_segment(segment, if left > SAME_POINT { low + fall * left } else { low }, feed);
        }
    };
    let mut done = start;
    for lift in path.lifts.iter().filter(|lift| lift.to > start && lift.from < end && z_at(lift.to) < lift.top - NOISE)
    {
        if lift.from - done > SAME_POINT {
            cut(cutter, done, lift.from, f64::NEG_INFINITY);
        }
        done = lift.to.min(end);
        cut(cutter, lift.from.max(start), done, lift.top);
    }
    if end - done > SAME_POINT {
        cut(cutter, done, end, f64::NEG_INFINITY);
    }
}
