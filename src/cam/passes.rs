//! Makes the steps for the depth passes along a path: ramps, plunges, leads, cutter compensation and lifts over tabs.

use std::f64::consts::TAU;

use super::resolved_operation::ResolvedOperation;
use super::step_builder::StepBuilder;
use super::task::CutPath;
use crate::geometry::{Contour, NOISE, Point, RESOLUTION, SAME_POINT, Segment};
use crate::toolpath::{Action, Compensation, CompensationSide, MoveKind, Plane, ToolSize, Z};

/// With less room than this many millimetres to ramp in, the tool plunges instead.
const MIN_RAMP_LENGTH: f64 = 0.05;
/// A ramp that exceeds a whole number of laps by less than this fraction of a lap gets no extra lap.
const LAP_COUNT_TOLERANCE: f64 = 1e-6;
/// A ramp on a short path is made steeper if it would need more laps than this. One zigzag counts as a lap.
const MAX_RAMP_LAPS: f64 = 100.0;
/// The steepest slope for boring a hole on a helix, as descent per length. It is about 10 degrees.
const MAX_HELIX_SLOPE: f64 = 0.18;
/// A tangent move that starts or cancels compensation is this many millimetres longer than the tool's diameter.
const TANGENT_LEAD_MARGIN: f64 = 1.0;

/// Cuts one path of a profile to its full depth.
pub fn cut_profile(builder: &mut StepBuilder, path: &CutPath, operation: &ResolvedOperation) {
    let lap_length = path.contour.length();
    let can_spiral =
        path.contour.is_closed() && path.lead_in.is_empty() && !path.is_finishing && lap_length > MIN_RAMP_LENGTH;
    if can_spiral && path.is_bored {
        let slope = (operation.depth.step_down.min(operation.depth.total) / lap_length).min(MAX_HELIX_SLOPE);
        PathCutter { builder, path, operation }.spiral_down(slope);
    } else if can_spiral && operation.contouring().ramp_slope > 0.0 {
        PathCutter { builder, path, operation }.spiral_down(operation.contouring().ramp_slope);
    } else {
        cut_level_by_level(builder, std::slice::from_ref(path), operation);
    }
}

/// Cuts all the paths at one depth before going to the next depth, and then retracts.
///
/// The tool stays down between depths if it is already at the start of the next pass, or has a clear move back to it.
pub fn cut_level_by_level(builder: &mut StepBuilder, paths: &[CutPath], operation: &ResolvedOperation) {
    // A finishing pass takes the whole depth at once, and plunges where the roughing has cleared the stock.
    let is_finishing = paths.iter().all(|path| path.is_finishing);
    let levels = if is_finishing { vec![-operation.depth.total] } else { operation.levels() };
    let mut previous_z = if is_finishing { -operation.depth.total } else { 0.0 };
    // A single path that may be cut in either direction is cut backwards at every second depth.
    let reversed_path = match paths {
        [path] if path.is_reversible => Some(path.reversed()),
        _ => None,
    };
    for (level, z) in levels.into_iter().enumerate() {
        let level_paths = match &reversed_path {
            Some(reversed) if level % 2 == 1 => std::slice::from_ref(reversed),
            _ => paths,
        };
        for path in level_paths {
            let starts_above_stock =
                path.is_compensated && builder.capabilities.compensates_above_stock && !path.lead_in.is_empty();
            let needs_approach = level == 0 || Plane::Xy.point(&builder.position).distance(path.entry()) >= SAME_POINT;
            let mut cutter = PathCutter { builder, path, operation };
            if starts_above_stock {
                cutter.cut_pass_compensating_above_stock(z);
                continue;
            }
            if needs_approach {
                cutter.approach();
            }
            let min_z = min_z_at_start(path);
            cutter.descend(previous_z.max(min_z), z.max(min_z));
            cutter.cut_pass(z);
        }
        if z > -operation.depth.total
            && let Some(last_path) = paths.last()
        {
            cut_at_current_z(builder, &last_path.return_link, operation.rates.feed);
        }
        previous_z = z;
    }
    builder.retract_to(operation.heights.travel);
}

/// Cuts one pass along a path and its leads at height `z`. The tool must already be down at the path's entry point.
pub fn cut_one_pass(builder: &mut StepBuilder, path: &CutPath, z: f64, operation: &ResolvedOperation) {
    PathCutter { builder, path, operation }.cut_pass(z);
}

/// Returns the top of the tab that a path starts on, or negative infinity if it starts on none.
fn min_z_at_start(path: &CutPath) -> f64 {
    match path.lifts.first() {
        Some(lift) if lift.from == 0.0 => lift.top,
        _ => f64::NEG_INFINITY,
    }
}

fn cut_at_current_z(builder: &mut StepBuilder, segments: &[Segment], feed: f64) {
    for segment in segments {
        builder.cut_segment(segment, builder.position[Z], feed);
    }
}

/// A stretch of a path's contour, over which Z changes linearly. `start` and `end` are distances along the contour.
#[derive(Clone, Copy)]
struct SlopedStretch {
    start: f64,
    end: f64,
    start_z: f64,
    end_z: f64,
    feed: f64,
}

impl SlopedStretch {
    fn z_at(&self, distance: f64) -> f64 {
        if distance >= self.end {
            return self.end_z;
        }
        self.start_z + (self.end_z - self.start_z) * (distance - self.start) / (self.end - self.start)
    }
}

/// Makes the steps for one path.
struct PathCutter<'a> {
    builder: &'a mut StepBuilder,
    path: &'a CutPath,
    operation: &'a ResolvedOperation,
}

impl PathCutter<'_> {
    /// Rapids to the approach height above the path's entry point.
    fn approach(&mut self) {
        self.builder.rapid_above(self.path.entry(), self.operation);
        self.builder.rapid_z(self.operation.heights.approach);
    }

    /// Cuts a closed path to its full depth by ramping forwards along it, so that the cut never changes direction.
    ///
    /// Each level lap starts where its ramp ended. `slope` is the descent per length.
    fn spiral_down(&mut self, slope: f64) {
        let operation = self.operation;
        let lap_length = self.path.contour.length();
        self.approach();
        self.builder.move_z(0.0, MoveKind::Line, operation.rates.plunge_feed);
        let mut distance_along = 0.0;
        let mut previous_z = 0.0;
        for z in operation.levels() {
            let mut ramp_length = ((previous_z - z) / slope).min(MAX_RAMP_LAPS * lap_length);
            // A ramp of a lap or more is a helix. It is extended to whole laps, which leave an even floor for the next.
            if ramp_length > lap_length * (1.0 - LAP_COUNT_TOLERANCE) {
                ramp_length = (ramp_length / lap_length - LAP_COUNT_TOLERANCE).ceil() * lap_length;
            }
            distance_along =
                self.cut_around_loop(distance_along, ramp_length, previous_z, z, operation.rates.plunge_feed);
            // A helix needs a level lap only at the full depth.
            if ramp_length < lap_length || z <= -operation.depth.total {
                distance_along = self.cut_around_loop(distance_along, lap_length, z, z, operation.rates.feed);
            }
            previous_z = z;
        }
        self.builder.retract_to(operation.heights.travel);
    }

    /// Cuts `length` along a closed contour, from the distance `start` along it and for as many laps as that takes.
    /// Returns the distance along the contour at which the tool stops.
    fn cut_around_loop(&mut self, mut start: f64, length: f64, start_z: f64, end_z: f64, feed: f64) -> f64 {
        let lap_length = self.path.contour.length();
        let z_after = |travelled: f64| {
            if length - travelled > SAME_POINT { start_z + (end_z - start_z) * travelled / length } else { end_z }
        };
        let mut travelled = 0.0;
        while length - travelled > SAME_POINT {
            let stretch_length = (lap_length - start).min(length - travelled);
            self.cut_over_tabs(SlopedStretch {
                start,
                end: start + stretch_length,
                start_z: z_after(travelled),
                end_z: z_after(travelled + stretch_length),
                feed,
            });
            travelled += stretch_length;
            start = if lap_length - start - stretch_length > SAME_POINT { start + stretch_length } else { 0.0 };
        }
        start
    }

    /// Goes down at the path's entry point from `floor_z`, the floor of the previous pass, to `target_z`.
    ///
    /// The tool plunges, descends on a helix, or zigzags along the start of the path. It ends at the entry point.
    fn descend(&mut self, floor_z: f64, target_z: f64) {
        let path = self.path;
        let operation = self.operation;
        let lead_in: Contour = path.lead_in.iter().copied().collect();
        // A zigzag runs along the lead-in if there is one, and otherwise along the contour as far as its first tab.
        let zigzag_contour = if path.lead_in.is_empty() { &path.contour } else { &lead_in };
        let room = match path.lifts.first() {
            Some(lift) if path.lead_in.is_empty() => lift.from,
            _ => zigzag_contour.length(),
        };
        if operation.contouring().ramp_slope == 0.0
            || floor_z == target_z
            || room < MIN_RAMP_LENGTH
            || path.is_compensated
        {
            self.builder.move_z(target_z, MoveKind::Line, operation.rates.plunge_feed);
            return;
        }
        self.builder.move_z(floor_z, MoveKind::Line, operation.rates.plunge_feed);
        let ramp_length = (floor_z - target_z) / operation.contouring().ramp_slope;
        if let Some(radius) = path.entry_helix_radius {
            let start = Plane::Xy.point(&self.builder.position);
            let sweep = if operation.contouring().is_climb() { TAU } else { -TAU };
            let circle = Segment::arc(start + Point::new(radius, 0.0), start, sweep);
            self.ramp_in_laps(&[circle], ramp_length / (TAU * radius), floor_z, target_z);
        } else {
            let outward = zigzag_contour.subpath(0.0, room.min(ramp_length / 2.0));
            let mut zigzag = outward.segments.clone();
            zigzag.extend(outward.reversed().segments);
            self.ramp_in_laps(&zigzag, ramp_length / 2.0 / outward.length(), floor_z, target_z);
        }
    }

    /// Ramps evenly from `floor_z` to `target_z` by repeating the closed path `lap`. `laps_needed` is rounded up.
    fn ramp_in_laps(&mut self, lap: &[Segment], laps_needed: f64, floor_z: f64, target_z: f64) {
        let lap_count = (laps_needed - LAP_COUNT_TOLERANCE).ceil().clamp(1.0, MAX_RAMP_LAPS);
        let lap_length: f64 = lap.iter().map(Segment::length).sum();
        let slope = (floor_z - target_z) / lap_count / lap_length;
        let move_count = lap.len() * lap_count as usize;
        for (index, segment) in lap.iter().cycle().take(move_count).enumerate() {
            let is_last = index + 1 == move_count;
            let z = if is_last { target_z } else { self.builder.position[Z] - slope * segment.length() };
            self.builder.cut_segment(segment, z, self.operation.rates.plunge_feed);
        }
    }

    /// Cuts the lead-in, the contour and the lead-out.
    fn cut_pass(&mut self, z: f64) {
        let path = self.path;
        let feed = self.operation.rates.feed;
        if path.is_compensated {
            self.start_compensation();
        }
        cut_at_current_z(self.builder, &path.lead_in, feed);
        self.cut_contour(z);
        if path.is_compensated {
            // Compensation is cancelled on the last move of the lead-out, which is straight.
            let (arc, straight) = path.lead_out.split_at(path.lead_out.len() - 1);
            cut_at_current_z(self.builder, arc, feed);
            self.cancel_compensation();
            cut_at_current_z(self.builder, straight, feed);
        } else {
            cut_at_current_z(self.builder, &path.lead_out, feed);
        }
    }

    /// Cuts a compensated pass, with its approach and its retract, for a control that starts compensation on a tangent.
    ///
    /// The straight moves of the leads are replaced by tangents to their arcs, which are made at the travel height.
    fn cut_pass_compensating_above_stock(&mut self, z: f64) {
        let path = self.path;
        let operation = self.operation;
        let [_, arc_in] = &path.lead_in[..] else { return };
        let [arc_out, _] = &path.lead_out[..] else { return };
        let tangent_length = 2.0 * operation.tool.radius + TANGENT_LEAD_MARGIN;
        let tangent_in = Segment::line(arc_in.start - arc_in.direction_at(0.0) * tangent_length, arc_in.start);
        let tangent_out = Segment::line(arc_out.end, arc_out.end + arc_out.direction_at(1.0) * tangent_length);

        self.builder.rapid_above(tangent_in.start, operation);
        self.builder.rapid_z(operation.heights.travel);
        self.start_compensation();
        self.builder.cut_segment(&tangent_in, operation.heights.travel, operation.rates.feed);
        self.builder.rapid_z(operation.heights.approach);
        self.builder.move_z(z.max(min_z_at_start(path)), MoveKind::Line, operation.rates.plunge_feed);

        cut_at_current_z(self.builder, &[*arc_in], operation.rates.feed);
        self.cut_contour(z);
        cut_at_current_z(self.builder, &[*arc_out], operation.rates.feed);

        self.builder.retract_to(operation.heights.travel);
        self.cancel_compensation();
        self.builder.cut_segment(&tangent_out, operation.heights.travel, operation.rates.feed);
    }

    /// Adds G41 for climb milling, or G42 for conventional milling, with the tool's own radius register.
    fn start_compensation(&mut self) {
        let side =
            if self.operation.contouring().is_climb() { CompensationSide::Left } else { CompensationSide::Right };
        let compensation =
            Compensation { side, radius: ToolSize::Register(self.operation.tool.number), plane: Plane::Xy };
        self.builder.push(Action::Compensation(Some(compensation)));
    }

    fn cancel_compensation(&mut self) {
        self.builder.push(Action::Compensation(None));
    }

    /// Cuts once along the whole contour at height `z`.
    fn cut_contour(&mut self, z: f64) {
        let contour = &self.path.contour;
        let feed = self.operation.rates.feed;
        let is_above_tabs = self.path.lifts.iter().all(|lift| z > lift.top - NOISE);
        if is_above_tabs {
            cut_at_current_z(self.builder, &contour.segments, feed);
        } else {
            self.cut_over_tabs(SlopedStretch { start: 0.0, end: contour.length(), start_z: z, end_z: z, feed });
        }
    }

    /// Cuts a stretch of the contour, and lifts the tool over each tab that the stretch would cut into.
    fn cut_over_tabs(&mut self, stretch: SlopedStretch) {
        let mut reached = stretch.start;
        for lift in &self.path.lifts {
            let is_in_stretch = lift.to > stretch.start && lift.from < stretch.end;
            if is_in_stretch && stretch.z_at(lift.to) < lift.top - NOISE {
                if lift.from - reached > SAME_POINT {
                    self.cut_part_of(stretch, reached, lift.from, f64::NEG_INFINITY);
                }
                reached = lift.to.min(stretch.end);
                self.cut_part_of(stretch, lift.from.max(stretch.start), reached, lift.top);
            }
        }
        if stretch.end - reached > SAME_POINT {
            self.cut_part_of(stretch, reached, stretch.end, f64::NEG_INFINITY);
        }
    }

    /// Cuts the part of a stretch between two distances along the contour, without going below `min_z`.
    fn cut_part_of(&mut self, stretch: SlopedStretch, from: f64, to: f64, min_z: f64) {
        let start_z = stretch.z_at(from).max(min_z);
        let end_z = stretch.z_at(to).max(min_z);
        let current_z = self.builder.position[Z];
        if (current_z - start_z).abs() > RESOLUTION {
            let vertical_feed = if start_z > current_z { stretch.feed } else { self.operation.rates.plunge_feed };
            self.builder.move_z(start_z, MoveKind::Line, vertical_feed);
        }
        let part = self.path.contour.subpath(from, to);
        let mut remaining_length = part.length();
        let slope = (start_z - end_z) / remaining_length;
        for segment in &part.segments {
            remaining_length -= segment.length();
            let z = if remaining_length > SAME_POINT { end_z + slope * remaining_length } else { end_z };
            self.builder.cut_segment(segment, z, stretch.feed);
        }
    }
}
