//! Lathe cycles as plain moves. Points have Z as `x` and the radius as `y`.

use super::pen::{MoveBuilder, follow_profile, levels};
use super::rough;
use crate::geometry::{NOISE, Point};
use crate::toolpath::{
    Action, Axes, BlockOrigin, GroovingCycle, LatheCycle, LatheCycleKind, MoveKind, NoseCompensation, Plane, Profile,
    ScrewThread, SinglePassCycle, Step, Thread, ThreadingCycle, X, Z, plus,
};

pub fn expand(tag: BlockOrigin, turning: &LatheCycle, out: &mut Vec<Step>) {
    let pen = &mut MoveBuilder { at: turning.start, known: Axes::ALL, feed: turning.feed, tag, out };
    let start = Plane::Zx.point(&turning.start);
    let before = if let NoseCompensation::Followed(on @ Some(_)) = turning.nose() { on } else { None };
    if before.is_some() {
        pen.act(Action::Compensation(None));
    }
    match &turning.kind {
        LatheCycleKind::Pass(pass) => one_pass(pen, start, pass),
        LatheCycleKind::Rough(cycle) => rough::expand(pen, start, cycle),
        LatheCycleKind::Pattern(pattern) => {
            for left in (0..pattern.passes).rev() {
                let shift =
                    pattern.allowance + pattern.relief * (f64::from(left) / f64::from(pattern.passes.max(2) - 1));
                pen.go(start + shift, MoveKind::Rapid);
                follow_profile(pen, &pattern.profile, shift);
            }
        }
        LatheCycleKind::Finish { profile, offsets } => {
            offsets.iter().for_each(|&offset| finish(pen, start, profile, offset))
        }
        LatheCycleKind::Groove(cycle) => groove(pen, start, cycle),
        LatheCycleKind::Threading(cycle) => threading(pen, start, cycle),
    }
    pen.go(start, MoveKind::Rapid);
    if before.is_some() {
        pen.act(Action::Compensation(before));
    }
}

/// Runs the profile's own steps, with its feeds, speeds and compensation.
fn finish(pen: &mut MoveBuilder, start: Point, profile: &Profile, offset: Point) {
    let shift = Plane::Zx.with_point([0.0; 6], offset);
    for step in &profile.steps {
        let mut step =
            Step { origin: BlockOrigin { location: step.origin.location, ..pen.tag }, action: step.action.clone() };
        match &mut step.action {
            Action::Move(movement) => {
                (movement.from, movement.to) = (pen.at, plus(&movement.to, &shift));
                movement.commanded_axes |= Axes::differing(&movement.from, &movement.to);
                pen.at = movement.to;
            }
            Action::Comment(_) => continue,
            _ => {}
        }
        pen.out.push(step);
    }
    pen.go(start, MoveKind::Rapid);
}

fn one_pass(pen: &mut MoveBuilder, start: Point, pass: &SinglePassCycle) {
    let (entry, exit) = match pass.facing {
        true => (Point::new(pass.end.x + pass.taper, start.y), Point::new(start.x, pass.end.y)),
        false => (Point::new(start.x, pass.end.y + pass.taper), Point::new(pass.end.x, start.y)),
    };
    if let Some(screw) = &pass.thread {
        return thread_pass(pen, start, entry, pass.end, screw);
    }
    pen.go(entry, if pass.fed_return == 0.0 { MoveKind::Rapid } else { MoveKind::Line });
    pen.go(pass.end, MoveKind::Line);
    pen.dwell(pass.dwell);
    pen.go(exit, MoveKind::Line);
    if pass.fed_return != 0.0 {
        pen.go(start + (exit - start).unit() * pass.fed_return.abs().min(exit.distance(start)), MoveKind::Rapid);
        pen.go(start, MoveKind::Line);
    }
}

/// Cuts every start of the thread once, from `entry` to `end`.
fn thread_pass(pen: &mut MoveBuilder, start: Point, entry: Point, end: Point, screw: &ScrewThread) {
    for index in 0..screw.starts {
        let angle = (screw.thread.start_angle + 360.0 * f64::from(index) / f64::from(screw.starts)) % 360.0;
        let travel = MoveKind::Thread(Thread { start_angle: angle, ..screw.thread });
        pen.go(entry, MoveKind::Rapid);
        let chamfer = screw.chamfer.min((end.x - entry.x).abs());
        if chamfer > 0.0 {
            let leave = end.lerp(entry, chamfer / (end.x - entry.x).abs());
            let rise =
                (chamfer * screw.chamfer_angle.clamp(1.0, 89.0).to_radians().tan()).min((start.y - leave.y).abs());
            pen.go(leave, travel);
            pen.go(Point::new(end.x, leave.y + rise.copysign(start.y - leave.y)), travel);
        } else {
            pen.go(end, travel);
        }
        pen.along(X, start.y, MoveKind::Rapid);
        pen.along(Z, start.x, MoveKind::Rapid);
    }
}

fn threading(pen: &mut MoveBuilder, start: Point, cycle: &ThreadingCycle) {
    let rough_depth = (cycle.height - cycle.allowance).max(0.0);
    let mut depths = Vec::new();
    let mut depth = 0.0;
    while depth < rough_depth {
        depth = (cycle.first_cut * (depths.len() as f64 + 1.0).sqrt()).max(depth + cycle.min_cut);
        depth = if depth > rough_depth - NOISE { rough_depth } else { depth };
        depths.push(depth);
    }
    let finishes = if cycle.allowance > 0.0 { cycle.finishing_passes.max(1) } else { cycle.finishing_passes };
    depths.extend((0..finishes).map(|_| cycle.height));
    let (out, onward) = ((start.y - cycle.end.y).signum(), (cycle.end.x - start.x).signum());
    for depth in depths {
        let end = cycle.end + Point::new(0.0, out * (cycle.height - depth));
        let flank = onward * depth * (cycle.tip_angle / 2.0).to_radians().tan();
        let entry = Point::new(start.x, end.y + cycle.taper).lerp(end, (flank / (end.x - start.x)).min(0.9));
        thread_pass(pen, start, entry, end, &cycle.screw);
    }
}

fn groove(pen: &mut MoveBuilder, start: Point, cycle: &GroovingCycle) {
    let (down, across) = if cycle.facing { (Z, X) } else { (X, Z) };
    let (top, end) = (pen.at, Plane::Zx.with_point(pen.at, cycle.end));
    let steps_over = (end[across] - top[across]).abs() > NOISE;
    let further = steps_over.then(|| levels(top[across], end[across], cycle.step_over)).into_iter().flatten();
    for (index, side) in std::iter::once(top[across]).chain(further).enumerate() {
        pen.along(across, side, MoveKind::Rapid);
        for depth in levels(top[down], end[down], cycle.peck) {
            pen.along(down, depth, MoveKind::Line);
            if depth != end[down] {
                pen.along(down, depth + cycle.retract.copysign(top[down] - end[down]), MoveKind::Rapid);
            }
        }
        pen.dwell(cycle.dwell);
        if index > 0 || cycle.first_plunge_escapes {
            pen.along(across, side + cycle.escape, MoveKind::Line);
        }
        pen.along(down, top[down], MoveKind::Rapid);
    }
    pen.go(start, MoveKind::Rapid);
}
