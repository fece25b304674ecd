//! One hole, as a drilling, pecking or tapping cycle.

use super::recipe::Recipe;
use super::step_builder::StepBuilder;
use crate::geometry::{NOISE, Point};
use crate::toolpath::{Action, Feed, Hole, HoleKind, HoleLevels, Move, MoveKind, Plane, Z};

/// How far short of the last depth a peck starts again, where ncport writes the moves itself.
const BACK_OFF: f64 = 0.5;

/// The `first` hole of a run is approached at the travel height, to which the cycle returns after each.
pub fn drill(cutter: &mut StepBuilder, point: Point, first: bool, recipe: &Recipe) {
    let [_, travel, r] = recipe.heights;
    if first {
        cutter.rapid_above(point, recipe);
        cutter.move_z(travel, MoveKind::Rapid, 0.0);
    }
    let taps = recipe.given.pitch.is_some();
    let pecks = recipe.depth > recipe.step_down + NOISE && !taps;
    let hole = Hole {
        rigid: false,
        kind: if taps {
            HoleKind::Tap
        } else if pecks {
            HoleKind::Peck
        } else {
            HoleKind::Drill
        },
        approach: Move {
            commanded_axes: Plane::Xy.axes(),
            ..Move::new(
                cutter.position,
                Plane::Xy.with_point(cutter.position, point),
                MoveKind::Rapid,
                Feed::per_minute(recipe.plunge_feed),
            )
        },
        axis: Z,
        levels: HoleLevels::all_at(travel),
        r_level: r,
        bottom: -recipe.depth,
        returns_to_initial: true,
        feeds_to_exit: false,
        peck: if pecks { recipe.step_down } else { 0.0 },
        back_off: pecks.then_some(BACK_OFF.min(recipe.step_down / 2.0)),
        dwell: recipe.dwell,
        peck_schedule: Default::default(),
        top_dwell: 0.0,
        shift: Point::ORIGIN,
        spindle: cutter.spindle,
    };
    cutter.position = hole.end();
    cutter.push(Action::Hole(Box::new(hole)));
}
