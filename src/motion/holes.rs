//! Expands hole cycles (drilling, tapping and boring) into plain moves.

use super::move_builder::{MoveBuilder, stepped_levels};
use crate::geometry::{Point, RESOLUTION};
use crate::toolpath::{Action, Axes, BlockOrigin, Hole, HoleKind, MoveKind, PeckSchedule, Plane, Rotation, Step, Stop};

/// Appends only the rapids that bring the tool over the hole.
pub fn approach_hole(origin: BlockOrigin, hole: &Hole, steps: &mut Vec<Step>) {
    move_over_hole(&mut builder_for(origin, hole, steps), hole);
}

/// Appends all the steps of the hole, from the approach to the retract.
pub fn expand_hole(origin: BlockOrigin, hole: &Hole, steps: &mut Vec<Step>) {
    let builder = &mut builder_for(origin, hole, steps);
    move_over_hole(builder, hole);
    match hole.kind {
        HoleKind::Drill | HoleKind::Peck | HoleKind::ChipBreak => {
            rapid_to_r_level(builder, hole);
            feed_to_bottom(builder, hole);
            retract(builder, hole);
        }
        HoleKind::Tap | HoleKind::LeftTap => {
            rapid_to_r_level(builder, hole);
            tap(builder, hole);
            retract(builder, hole);
        }
        HoleKind::Bore => {
            rapid_to_r_level(builder, hole);
            feed_to_bottom(builder, hole);
            builder.move_axis_to(hole.axis, hole.feed_out_level(), MoveKind::Line);
            retract(builder, hole);
        }
        HoleKind::BoreStop | HoleKind::BoreManual => {
            rapid_to_r_level(builder, hole);
            feed_to_bottom(builder, hole);
            set_rotation(builder, hole, Rotation::Off);
            if hole.kind == HoleKind::BoreManual {
                builder.push(Action::Stop(Stop::Pause));
            }
            retract(builder, hole);
            set_rotation(builder, hole, hole.spindle.rotation);
        }
        HoleKind::FineBore => {
            rapid_to_r_level(builder, hole);
            feed_to_bottom(builder, hole);
            orient_and_shift_off_wall(builder, hole);
            retract(builder, hole);
            shift_back_and_restart_spindle(builder, hole);
        }
        // A back bore's R level is beyond the hole, so the bar passes through the hole in both directions.
        HoleKind::BackBore => {
            orient_and_shift_off_wall(builder, hole);
            rapid_to_r_level(builder, hole);
            shift_back_and_restart_spindle(builder, hole);
            feed_to_bottom(builder, hole);
            orient_and_shift_off_wall(builder, hole);
            retract(builder, hole);
            shift_back_and_restart_spindle(builder, hole);
        }
    }
}

fn builder_for<'a>(origin: BlockOrigin, hole: &Hole, steps: &'a mut Vec<Step>) -> MoveBuilder<'a> {
    let approach = &hole.approach;
    MoveBuilder { position: approach.from, known_axes: approach.known_axes, feed: approach.feed, origin, steps }
}

fn move_over_hole(builder: &mut MoveBuilder, hole: &Hole) {
    builder.move_axis_to(hole.axis, hole.levels.lift, MoveKind::Rapid);
    let mut target = hole.approach.to;
    target[hole.axis] = hole.levels.arrival;
    let absolute_axes = hole.approach.commanded_axes - hole.approach.incremental_axes - Axes::of(hole.axis);
    builder.move_to(target, MoveKind::Rapid, absolute_axes);
}

fn rapid_to_r_level(builder: &mut MoveBuilder, hole: &Hole) {
    let mut target = builder.position;
    target[hole.axis] = hole.r_level;
    builder.move_to(target, MoveKind::Rapid, Axes::of(hole.axis) - hole.approach.incremental_axes);
}

/// Retracts at rapid to the exit level. On some lathes the tool dwells at the R level on the way.
fn retract(builder: &mut MoveBuilder, hole: &Hole) {
    if hole.top_dwell > 0.0 {
        builder.move_axis_to(hole.axis, hole.r_level, MoveKind::Rapid);
        builder.dwell(hole.top_dwell);
    }
    builder.move_axis_to(hole.axis, hole.levels.exit, MoveKind::Rapid);
}

fn set_rotation(builder: &mut MoveBuilder, hole: &Hole, rotation: Rotation) {
    builder.push(Action::Spindle(hole.spindle.with_rotation(rotation)));
}

/// Stops a boring bar at a fixed angle, and moves its tip away from the wall.
fn orient_and_shift_off_wall(builder: &mut MoveBuilder, hole: &Hole) {
    set_rotation(builder, hole, Rotation::Oriented);
    rapid_sideways(builder, hole.shift);
}

/// Undoes `orient_and_shift_off_wall`.
fn shift_back_and_restart_spindle(builder: &mut MoveBuilder, hole: &Hole) {
    rapid_sideways(builder, -hole.shift);
    set_rotation(builder, hole, hole.spindle.rotation);
}

fn rapid_sideways(builder: &mut MoveBuilder, distance: Point) {
    let target = Plane::Xy.with_point(builder.position, Plane::Xy.point(&builder.position) + distance);
    builder.move_to(target, MoveKind::Rapid, Axes::NONE);
}

/// Feeds from the R level to the bottom, in pecks if the hole has any, and dwells there.
fn feed_to_bottom(builder: &mut MoveBuilder, hole: &Hole) {
    let clearing_interval = hole.peck_schedule.clears_after;
    // The depth at which the drill last left the hole to clear its chips.
    let mut last_cleared_depth = hole.r_level;
    for depth in peck_depths(hole) {
        builder.move_axis_to(hole.axis, depth, MoveKind::Line);
        if depth == hole.bottom {
            continue;
        }
        let is_clearing_due =
            clearing_interval > 0.0 && (depth - last_cleared_depth).abs() > clearing_interval - RESOLUTION;
        if hole.kind == HoleKind::Peck || is_clearing_due {
            builder.move_axis_to(hole.axis, hole.r_level, MoveKind::Rapid);
            last_cleared_depth = depth;
        }
        builder.move_axis_to(hole.axis, next_peck_start(hole, depth), MoveKind::Rapid);
    }
    builder.dwell(hole.dwell);
}

/// Returns the level that each peck reaches. The last one is the bottom.
fn peck_depths(hole: &Hole) -> Vec<f64> {
    let PeckSchedule { decrease, min_depth, .. } = hole.peck_schedule;
    let mut depths = Vec::new();
    let mut depth = hole.r_level;
    let mut peck = hole.peck;
    // The pecks shrink until they reach their minimum, and are all the same after that.
    while decrease > 0.0 && peck > min_depth && peck < (hole.bottom - depth).abs() - RESOLUTION {
        depth += peck.copysign(hole.bottom - hole.r_level);
        depths.push(depth);
        peck = (peck - decrease).max(min_depth);
    }
    depths.extend(stepped_levels(depth, hole.bottom, peck));
    depths
}

/// Returns the level from which feeding starts again after a peck that ended at `depth`.
fn next_peck_start(hole: &Hole, depth: f64) -> f64 {
    match hole.back_off {
        Some(back_off) => depth + back_off.copysign(hole.r_level - hole.bottom),
        None => hole.r_level,
    }
}

/// Feeds a tap in, and feeds it out with the spindle reversed, once for each peck. Then restores the spindle.
fn tap(builder: &mut MoveBuilder, hole: &Hole) {
    let is_right_hand = hole.kind == HoleKind::Tap;
    let cutting_rotation = if is_right_hand { Rotation::Cw } else { Rotation::Ccw };
    let reverse_rotation = if is_right_hand { Rotation::Ccw } else { Rotation::Cw };
    let mut current_rotation = hole.spindle.rotation;
    let mut change_rotation = |builder: &mut MoveBuilder, rotation: Rotation| {
        if rotation != current_rotation {
            current_rotation = rotation;
            set_rotation(builder, hole, rotation);
        }
    };
    for depth in stepped_levels(hole.r_level, hole.bottom, hole.peck) {
        let is_at_bottom = depth == hole.bottom;
        change_rotation(builder, cutting_rotation);
        builder.move_axis_to(hole.axis, depth, MoveKind::Line);
        if is_at_bottom {
            builder.dwell(hole.dwell);
        }
        change_rotation(builder, reverse_rotation);
        let out_level = if is_at_bottom { hole.feed_out_level() } else { next_peck_start(hole, depth) };
        builder.move_axis_to(hole.axis, out_level, MoveKind::Line);
    }
    change_rotation(builder, hole.spindle.rotation);
}
