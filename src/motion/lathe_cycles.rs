//! Expands lathe cycles into plain moves. Points have Z as `x` and the radius as `y`.

use super::move_builder::{MoveBuilder, follow_profile, stepped_levels};
use super::roughing::expand_roughing;
use crate::geometry::{NOISE, Point};
use crate::toolpath::{
    Action, Axes, BlockOrigin, GroovingCycle, LatheCycle, LatheCycleKind, MoveKind, NoseCompensation, PatternCycle,
    PeckDirection, Plane, Position, Profile, ScrewThread, SinglePassCycle, Step, Thread, ThreadingCycle, X, Z, plus,
};

// The limits on the angle of a thread's pull-out, in degrees. They keep its tangent positive and finite.
const MIN_PULL_OUT_ANGLE: f64 = 1.0;
const MAX_PULL_OUT_ANGLE: f64 = 89.0;
/// Feeding in along the flank moves the start of a threading pass by at most this fraction of the pass's length.
const MAX_FLANK_SHIFT_FRACTION: f64 = 0.9;

/// Appends the steps of a cycle, which ends where it starts.
pub fn expand_lathe_cycle(origin: BlockOrigin, cycle: &LatheCycle, steps: &mut Vec<Step>) {
    let builder = &mut MoveBuilder { position: cycle.start, known_axes: Axes::ALL, feed: cycle.feed, origin, steps };
    let start = Plane::Zx.point(&cycle.start);
    // A cycle that allows for the tool's nose does so only along the profile, and not in its other moves.
    let interrupted_compensation = match cycle.nose_compensation() {
        NoseCompensation::Followed(compensation) => compensation,
        NoseCompensation::Ignored => None,
    };
    if interrupted_compensation.is_some() {
        builder.push(Action::Compensation(None));
    }
    match &cycle.kind {
        LatheCycleKind::Pass(pass) => cut_single_pass(builder, start, pass),
        LatheCycleKind::Rough(roughing) => expand_roughing(builder, start, roughing),
        LatheCycleKind::Pattern(pattern) => cut_pattern_passes(builder, start, pattern),
        LatheCycleKind::Finish { profile, offsets } => {
            for offset in offsets {
                cut_finishing_pass(builder, profile, *offset);
                builder.move_to_zx(start, MoveKind::Rapid);
            }
        }
        LatheCycleKind::Groove(groove) => cut_groove(builder, groove),
        LatheCycleKind::Threading(threading) => cut_thread(builder, start, threading),
    }
    builder.move_to_zx(start, MoveKind::Rapid);
    if interrupted_compensation.is_some() {
        builder.push(Action::Compensation(interrupted_compensation));
    }
}

/// Cuts the passes of G73. Each follows the profile, and is closer to it than the last by the same distance.
fn cut_pattern_passes(builder: &mut MoveBuilder, start: Point, pattern: &PatternCycle) {
    let intervals = f64::from(pattern.passes.max(2) - 1);
    for passes_left in (0..pattern.passes).rev() {
        let shift = pattern.allowance + pattern.relief * (f64::from(passes_left) / intervals);
        builder.move_to_zx(start + shift, MoveKind::Rapid);
        follow_profile(builder, &pattern.profile, shift);
    }
}

/// Cuts one pass of G70, which runs the profile's own steps with their feeds, speeds and compensation.
fn cut_finishing_pass(builder: &mut MoveBuilder, profile: &Profile, offset: Point) {
    let shift = Plane::Zx.with_point(Position::default(), offset);
    for step in &profile.steps {
        if matches!(step.action, Action::Comment(_)) {
            continue;
        }
        let mut action = step.action.clone();
        if let Action::Move(movement) = &mut action {
            movement.from = builder.position;
            movement.to = plus(&movement.to, &shift);
            movement.commanded_axes |= Axes::differing(&movement.from, &movement.to);
            builder.position = movement.to;
        }
        // The step belongs to the cycle's block, but a message about it must point to the profile's line.
        let origin = BlockOrigin { location: step.origin.location, ..builder.origin };
        builder.steps.push(Step { origin, action });
    }
}

/// Cuts the pass of G90, G92 or G94.
fn cut_single_pass(builder: &mut MoveBuilder, start: Point, pass: &SinglePassCycle) {
    let cut_start = if pass.direction.is_facing() {
        Point::new(pass.end.x + pass.taper, start.y)
    } else {
        Point::new(start.x, pass.end.y + pass.taper)
    };
    if let Some(screw) = &pass.thread {
        cut_threading_pass(builder, start, cut_start, pass.end, screw);
        return;
    }
    let returns_at_feed = pass.fed_return != 0.0;
    builder.move_to_zx(cut_start, if returns_at_feed { MoveKind::Line } else { MoveKind::Rapid });
    builder.move_to_zx(pass.end, MoveKind::Line);
    builder.dwell(pass.dwell);
    let exit =
        if pass.direction.is_facing() { Point::new(start.x, pass.end.y) } else { Point::new(pass.end.x, start.y) };
    builder.move_to_zx(exit, MoveKind::Line);
    if returns_at_feed {
        let length_at_feed = pass.fed_return.abs().min(exit.distance(start));
        builder.move_to_zx(start + (exit - start).unit() * length_at_feed, MoveKind::Rapid);
        builder.move_to_zx(start, MoveKind::Line);
    }
}

/// Cuts once from `cut_start` to `cut_end` for each start of the thread, and returns to `cycle_start` each time.
fn cut_threading_pass(
    builder: &mut MoveBuilder,
    cycle_start: Point,
    cut_start: Point,
    cut_end: Point,
    screw: &ScrewThread,
) {
    let length_along_z = (cut_end.x - cut_start.x).abs();
    let pull_out_length = screw.chamfer.min(length_along_z);
    for index in 0..screw.starts {
        let start_angle = (screw.thread.start_angle + 360.0 * f64::from(index) / f64::from(screw.starts)) % 360.0;
        let thread_move = MoveKind::Thread(Thread { start_angle, ..screw.thread });
        builder.move_to_zx(cut_start, MoveKind::Rapid);
        if pull_out_length > 0.0 {
            let pull_out_start = cut_end.lerp(cut_start, pull_out_length / length_along_z);
            let angle = screw.chamfer_angle.clamp(MIN_PULL_OUT_ANGLE, MAX_PULL_OUT_ANGLE).to_radians();
            // The pull-out goes no further along X than the cycle's start.
            let room = cycle_start.y - pull_out_start.y;
            let rise = (pull_out_length * angle.tan()).min(room.abs()).copysign(room);
            builder.move_to_zx(pull_out_start, thread_move);
            builder.move_to_zx(Point::new(cut_end.x, pull_out_start.y + rise), thread_move);
        } else {
            builder.move_to_zx(cut_end, thread_move);
        }
        builder.move_axis_to(X, cycle_start.y, MoveKind::Rapid);
        builder.move_axis_to(Z, cycle_start.x, MoveKind::Rapid);
    }
}

/// Cuts the passes of G76. Each starts a little further along Z, so that the tool feeds in along one flank.
fn cut_thread(builder: &mut MoveBuilder, start: Point, cycle: &ThreadingCycle) {
    let outward_sign = (start.y - cycle.end.y).signum();
    let z_sign = (cycle.end.x - start.x).signum();
    for depth in threading_depths(cycle) {
        let cut_end = cycle.end + Point::new(0.0, outward_sign * (cycle.height - depth));
        let flank_shift = z_sign * depth * (cycle.tip_angle / 2.0).to_radians().tan();
        let shift_fraction = (flank_shift / (cut_end.x - start.x)).min(MAX_FLANK_SHIFT_FRACTION);
        let cut_start = Point::new(start.x, cut_end.y + cycle.taper).lerp(cut_end, shift_fraction);
        cut_threading_pass(builder, start, cut_start, cut_end, &cycle.screw);
    }
}

/// Returns the depth of each pass of G76, measured from the crest.
fn threading_depths(cycle: &ThreadingCycle) -> Vec<f64> {
    let roughing_depth = (cycle.height - cycle.allowance).max(0.0);
    let mut depths = Vec::new();
    let mut depth = 0.0;
    while depth < roughing_depth {
        // A depth that grows with the square root of the pass's number gives every pass the same area of chip.
        let pass_number = depths.len() as f64 + 1.0;
        depth = (cycle.first_cut * pass_number.sqrt()).max(depth + cycle.min_cut);
        if depth > roughing_depth - NOISE {
            depth = roughing_depth;
        }
        depths.push(depth);
    }
    // An allowance needs at least one pass to remove it.
    let finishing_passes = if cycle.allowance > 0.0 { cycle.finishing_passes.max(1) } else { cycle.finishing_passes };
    for _ in 0..finishing_passes {
        depths.push(cycle.height);
    }
    depths
}

/// Cuts the plunges of G74 or G75. The first is at the cycle's start, and the others widen the groove to its end.
fn cut_groove(builder: &mut MoveBuilder, cycle: &GroovingCycle) {
    let peck_axis = if cycle.direction == PeckDirection::AlongZ { Z } else { X };
    let step_axis = if cycle.direction == PeckDirection::AlongZ { X } else { Z };
    let start = builder.position;
    let end = Plane::Zx.with_point(start, cycle.end);
    let top = start[peck_axis];
    let bottom = end[peck_axis];

    let mut plunge_positions = vec![start[step_axis]];
    if (end[step_axis] - start[step_axis]).abs() > NOISE {
        plunge_positions.extend(stepped_levels(start[step_axis], end[step_axis], cycle.step_over));
    }
    for (index, plunge_position) in plunge_positions.into_iter().enumerate() {
        builder.move_axis_to(step_axis, plunge_position, MoveKind::Rapid);
        for depth in stepped_levels(top, bottom, cycle.peck) {
            builder.move_axis_to(peck_axis, depth, MoveKind::Line);
            if depth != bottom {
                builder.move_axis_to(peck_axis, depth + cycle.retract.copysign(top - bottom), MoveKind::Rapid);
            }
        }
        builder.dwell(cycle.dwell);
        if index > 0 || cycle.first_plunge_escapes {
            builder.move_axis_to(step_axis, plunge_position + cycle.escape, MoveKind::Line);
        }
        builder.move_axis_to(peck_axis, top, MoveKind::Rapid);
    }
}
