//! Hole cycles as plain moves.

use super::pen::{MoveBuilder, levels};
use crate::geometry::RESOLUTION;
use crate::toolpath::{Action, Axes, BlockOrigin, Hole, HoleKind, MoveKind, PeckSchedule, Plane, Rotation, Step};

/// The moves that bring the tool over the hole.
pub fn approach_hole(tag: BlockOrigin, hole: &Hole, out: &mut Vec<Step>) {
    come_over(tag, hole, out);
}

fn come_over<'a>(tag: BlockOrigin, hole: &Hole, out: &'a mut Vec<Step>) -> MoveBuilder<'a> {
    let mut pen =
        MoveBuilder { at: hole.approach.from, known: hole.approach.known_axes, feed: hole.approach.feed, tag, out };
    pen.along(hole.axis, hole.levels.lift, MoveKind::Rapid);
    let mut over = hole.approach.to;
    over[hole.axis] = hole.levels.arrival;
    pen.reach(
        over,
        MoveKind::Rapid,
        hole.approach.commanded_axes - hole.approach.incremental_axes - Axes::of(hole.axis),
    );
    pen
}

pub fn expand(tag: BlockOrigin, hole: &Hole, out: &mut Vec<Step>) {
    let (axis, mut pen) = (hole.axis, come_over(tag, hole, out));
    let turn = |pen: &mut MoveBuilder, turn: Rotation| pen.act(Action::Spindle(hole.spindle.with_rotation(turn)));
    let shift = |pen: &mut MoveBuilder, sign: f64| {
        pen.reach(
            Plane::Xy.with_point(pen.at, Plane::Xy.point(&pen.at) + hole.shift * sign),
            MoveKind::Rapid,
            Axes::NONE,
        );
    };
    if hole.kind == HoleKind::BackBore {
        turn(&mut pen, Rotation::Oriented);
        shift(&mut pen, 1.0);
    }
    let mut at_r = pen.at;
    at_r[axis] = hole.r_level;
    pen.reach(at_r, MoveKind::Rapid, Axes::of(axis) - hole.approach.incremental_axes);
    match hole.kind {
        HoleKind::Tap | HoleKind::LeftTap => tap(&mut pen, hole),
        HoleKind::BackBore => {
            shift(&mut pen, -1.0);
            turn(&mut pen, hole.spindle.rotation);
            cut(&mut pen, hole);
        }
        _ => cut(&mut pen, hole),
    }
    match hole.kind {
        HoleKind::Bore => pen.along(axis, hole.feed_out_level(), MoveKind::Line),
        HoleKind::BoreStop => turn(&mut pen, Rotation::Off),
        HoleKind::BoreManual => {
            turn(&mut pen, Rotation::Off);
            pen.act(Action::Stop(crate::toolpath::Stop::Pause));
        }
        HoleKind::FineBore | HoleKind::BackBore => {
            turn(&mut pen, Rotation::Oriented);
            shift(&mut pen, 1.0);
        }
        _ => {}
    }
    if hole.top_dwell > 0.0 {
        pen.along(axis, hole.r_level, MoveKind::Rapid);
        pen.dwell(hole.top_dwell);
    }
    pen.along(axis, hole.levels.exit, MoveKind::Rapid);
    if matches!(hole.kind, HoleKind::FineBore | HoleKind::BackBore) {
        shift(&mut pen, -1.0);
    }
    if matches!(hole.kind, HoleKind::BoreStop | HoleKind::BoreManual | HoleKind::FineBore | HoleKind::BackBore) {
        turn(&mut pen, hole.spindle.rotation);
    }
}

/// Where a peck that ended at `depth` starts again.
fn restart(hole: &Hole, depth: f64) -> f64 {
    hole.back_off.map_or(hole.r_level, |back_off| depth + back_off.copysign(hole.r_level - hole.bottom))
}

/// The depth that each peck reaches.
fn pecks(hole: &Hole) -> Vec<f64> {
    let PeckSchedule { decrease, min_depth: least, .. } = hole.peck_schedule;
    let (mut depths, mut from, mut peck) = (Vec::new(), hole.r_level, hole.peck);
    while decrease > 0.0 && peck > least && peck < (hole.bottom - from).abs() - RESOLUTION {
        from += peck.copysign(hole.bottom - hole.r_level);
        depths.push(from);
        peck = (peck - decrease).max(least);
    }
    depths.extend(levels(from, hole.bottom, peck));
    depths
}

fn cut(pen: &mut MoveBuilder, hole: &Hole) {
    let mut cleared = hole.r_level;
    for depth in pecks(hole) {
        pen.along(hole.axis, depth, MoveKind::Line);
        if depth != hole.bottom {
            let every = hole.peck_schedule.clears_after;
            if hole.kind == HoleKind::Peck || (every > 0.0 && (depth - cleared).abs() > every - RESOLUTION) {
                pen.along(hole.axis, hole.r_level, MoveKind::Rapid);
                cleared = depth;
            }
            pen.along(hole.axis, restart(hole, depth), MoveKind::Rapid);
        }
    }
    pen.dwell(hole.dwell);
}

fn tap(pen: &mut MoveBuilder, hole: &Hole) {
    let (forward, back) =
        if hole.kind == HoleKind::Tap { (Rotation::Cw, Rotation::Ccw) } else { (Rotation::Ccw, Rotation::Cw) };
    let mut turning = hole.spindle.rotation;
    let mut turn = |pen: &mut MoveBuilder, turn: Rotation| {
        if std::mem::replace(&mut turning, turn) != turn {
            pen.act(Action::Spindle(hole.spindle.with_rotation(turn)));
        }
    };
    for depth in levels(hole.r_level, hole.bottom, hole.peck) {
        turn(pen, forward);
        pen.along(hole.axis, depth, MoveKind::Line);
        pen.dwell(if depth == hole.bottom { hole.dwell } else { 0.0 });
        turn(pen, back);
        pen.along(
            hole.axis,
            if depth == hole.bottom { hole.feed_out_level() } else { restart(hole, depth) },
            MoveKind::Line,
        );
    }
    turn(pen, hole.spindle.rotation);
}
