//! A laser's or a torch's way along a path: finding the sheet, the pierce, the passes and the micro-joints.

use super::passes::cut_one_pass;
use super::recipe::Recipe;
use super::step_builder::StepBuilder;
use super::work::Path;
use crate::geometry::SAME_POINT;
use crate::toolpath::{Action, MoveKind, Rotation, Z};

/// The share of the feed in a small hole, where the lag of the arc would taper the wall.
const SMALL_HOLE_FEED: f64 = 0.6;
/// How far under the last Z0 a torch seeks the sheet, and at what feed.
const TOUCH_REACH: f64 = 10.0;
const TOUCH_FEED: f64 = 300.0;

/// `hole` is the size of the hole that the path cuts, if it cuts one.
pub fn burn(cutter: &mut StepBuilder, path: &Path, hole: Option<f64>, recipe: &Recipe) {
    let is_small = hole.zip(recipe.given.small_holes).is_some_and(|(size, largest)| size <= largest + SAME_POINT);
    let slowed = is_small.then(|| Recipe { feed: recipe.feed * SMALL_HOLE_FEED, ..recipe.clone() });
    let recipe = slowed.as_ref().unwrap_or(recipe);
    let stretches = between_joints(path);
    for _ in 0..recipe.passes {
        for stretch in if path.lifts.is_empty() { std::slice::from_ref(path) } else { &stretches } {
            pierce(cutter, stretch, recipe);
            cut_one_pass(cutter, stretch, cutter.position[Z], recipe);
            cutter.set_spindle(Rotation::Off, recipe.speed);
        }
    }
}

/// The first stretch keeps the lead in, and the last the lead out.
fn between_joints(path: &Path) -> Vec<Path> {
    if path.lifts.is_empty() {
        return Vec::new();
    }
    let length = path.contour.length();
    let starts = [0.0].into_iter().chain(path.lifts.iter().map(|joint| joint.to));
    let ends = path.lifts.iter().map(|joint| joint.from).chain([length]);
    let stretch = |(from, to): (f64, f64)| Path {
        lead_in: if from == 0.0 { path.lead_in.clone() } else { Vec::new() },
        lead_out: if to == length { path.lead_out.clone() } else { Vec::new() },
        contour: path.contour.subpath(from, to),
        ..Path::default()
    };
    starts.zip(ends).filter(|(from, to)| to - from > SAME_POINT).map(stretch).collect()
}

fn pierce(cutter: &mut StepBuilder, path: &Path, recipe: &Recipe) {
    cutter.rapid_above(path.entry(), recipe);
    if let Some([height, _]) = recipe.torch {
        if recipe.given.touch_off == Some(true) {
            cutter.touch_off(-TOUCH_REACH, TOUCH_FEED, -recipe.given.float_travel.unwrap_or(0.0));
        }
        cutter.move_z(height, MoveKind::Rapid, 0.0);
    }
    if recipe.dwell > 0.0 && cutter.capabilities.beam_needs_feed {
        cutter.feed_in_place(recipe.feed);
    }
    let is_dynamic = recipe.given.dynamic_power == Some(true) && recipe.kind == super::job::Kind::Laser;
    cutter.set_spindle(if is_dynamic { Rotation::Ccw } else { Rotation::Cw }, recipe.speed);
    if recipe.dwell > 0.0 {
        cutter.push(Action::Dwell(recipe.dwell));
    }
    if let Some([_, height]) = recipe.torch {
        cutter.move_z(height, MoveKind::Line, recipe.feed);
    }
}
