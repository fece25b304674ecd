//! One hole, as a drilling, pecking or tapping cycle.

use super::cutter::Cutter;
use super::recipe::Recipe;
use crate::geometry::{NOISE, Point};
use crate::toolpath::{Action, Feed, Hole, HoleKind, Levels, Move, MoveKind, Plane, Z};

/// How far short of the last depth a peck starts again, where ncport writes the moves itself.
const BACK_OFF: f64 = 0.5;

/// The `first` hole of a run is approached at the travel height, to which the cycle returns after each.
pub fn drill(cutter: &mut Cutter, point: Point, first: bool, recipe: &Recipe) {
    let [_, travel, r] = recipe.heights;
    if first {
        cutter.come_over(point, recipe);
        cutter.level(travel, MoveKind::Rapid, 0.0);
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
        at: Move {
            given: Plane::Xy.axes(),
            ..Move::new(
                cutter.at,
                Plane::Xy.placed(cutter.at, point),
                MoveKind::Rapid,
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
        tapering: Default::default(),
        top_dwell: 0.0,
        shift: Point::ORIGIN,
        spindle: cutter.spindle,
    };
    cutter.at = hole.end();
    cutter.act(Action::Hole(Box::new(hole)));
}
