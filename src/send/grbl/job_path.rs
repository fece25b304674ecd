//! Finds the program line that the machine is executing, and the time left, from the position in a status report.
//!
//! Grbl acknowledges a line when it has planned the move, which can be long before it executes the move. So the job's
//! path is stored as short straight segments, and each reported position is matched against those segments.

use crate::toolpath::{Event, MachineMove, Motion, X, Y, Z};

/// How far a chord may deviate from its arc, in millimetres. Grbl's own chords are shorter, so each of these chords
/// occupies at least one entry in the controller's planner.
const CHORD_ERROR: f64 = 0.02;
/// The tool is on a segment if it is within this many millimetres. This covers the chord error, the size of a motor
/// step and the rounding of the report.
const ON_PATH_TOLERANCE: f32 = 0.08;
/// A segment shorter than this many millimetres may be less than one motor step, and then occupies no planner entry.
const MIN_PLANNED_LENGTH: f32 = 0.05;
/// The number of moves that may have left the planner for the stepper driver's own queue.
const STEPPER_QUEUE_SIZE: usize = 6;
/// A lower limit on the feed in millimetres per minute, which prevents a division by zero.
const MIN_FEED: f64 = 1e-3;

/// A straight piece of the path. Points are in work coordinates, so they stay valid if the operator sets a new zero.
#[derive(Debug, Clone, Copy)]
struct PathSegment {
    /// The index, among the lines that are sent, of the line that the segment belongs to.
    line_index: u32,
    from: [f32; 3],
    to: [f32; 3],
    /// The estimated time from the start of the job to the start of the segment.
    start_seconds: f32,
    duration_seconds: f32,
}

impl PathSegment {
    fn length_squared(&self) -> f32 {
        (X..=Z).map(|axis| (self.to[axis] - self.from[axis]).powi(2)).sum()
    }

    /// Returns the point at a fraction, from 0 to 1, of the segment's length.
    fn point_at(&self, fraction: f32) -> [f32; 3] {
        [X, Y, Z].map(|axis| self.from[axis] + (self.to[axis] - self.from[axis]) * fraction)
    }

    /// Returns the fraction of the segment's length at which the segment is closest to `point`.
    fn closest_fraction(&self, point: [f32; 3]) -> f32 {
        let dot_product: f32 =
            (X..=Z).map(|axis| (self.to[axis] - self.from[axis]) * (point[axis] - self.from[axis])).sum();
        (dot_product / self.length_squared().max(f32::MIN_POSITIVE)).clamp(0.0, 1.0)
    }
}

fn distance(first: [f32; 3], second: [f32; 3]) -> f32 {
    (X..=Z).map(|axis| (first[axis] - second[axis]).powi(2)).sum::<f32>().sqrt()
}

/// The path of a job, and how far the tool has come along that path. Lines are identified by their index among the
/// lines that are sent.
#[derive(Debug, Default)]
pub struct JobPath {
    segments: Vec<PathSegment>,
    total_seconds: f64,
    /// The index of the earliest segment that the tool may be on.
    current_segment: usize,
    /// The fraction of the current segment that is done.
    current_fraction: f32,
    /// The number of lines that were finished when the machine last came to rest for a tool change or the job's end.
    finished_line_count: u32,
    /// Whether the last reported position was on the path.
    is_on_path: bool,
}

impl JobPath {
    /// Appends a motion of the given line. `rapid_rate` is in millimetres per minute.
    pub fn add_motion(&mut self, line_index: u32, motion: &Motion, rapid_rate: f64) {
        match &motion.event {
            Event::Move(machine_move) if machine_move.length_with_rotary() > 0.0 => {
                self.add_move(line_index, machine_move, &motion.state.work_origin, rapid_rate)
            }
            Event::Dwell(seconds) => self.total_seconds += seconds,
            _ => {}
        }
    }

    fn add_move(&mut self, line_index: u32, machine_move: &MachineMove, work_origin: &[f64], rapid_rate: f64) {
        let rate = if machine_move.is_cutting() {
            machine_move.effective_feed().rate.clamp(MIN_FEED, rapid_rate)
        } else {
            rapid_rate
        };
        let segment_count = match machine_move.arc() {
            Some((_, arc)) => arc.flattened(CHORD_ERROR).count().max(1),
            None => 1,
        };
        let segment_seconds = 60.0 * machine_move.length_with_rotary() / rate / segment_count as f64;
        // This returns the start of the segment with the given index, in work coordinates.
        let vertex = |index: usize| {
            let position = machine_move.point_at(index as f64 / segment_count as f64);
            [X, Y, Z].map(|axis| (position[axis] - work_origin[axis]) as f32)
        };
        for index in 0..segment_count {
            self.segments.push(PathSegment {
                line_index,
                from: vertex(index),
                to: vertex(index + 1),
                start_seconds: self.total_seconds as f32,
                duration_seconds: segment_seconds as f32,
            });
            self.total_seconds += segment_seconds;
        }
    }

    /// Returns the number of segments that belong to the lines before `line_index`.
    fn segment_count_before(&self, line_index: usize) -> usize {
        self.segments.partition_point(|segment| (segment.line_index as usize) < line_index)
    }

    /// Returns the earliest segment that the tool can still be on. The controller holds only a limited number of moves,
    /// so it must have executed any segment that is further back than that from the last acknowledged line.
    fn earliest_possible_segment(&self, acknowledged_count: usize, planner_size: usize) -> usize {
        let acknowledged_segments = self.current_segment..self.segment_count_before(acknowledged_count);
        acknowledged_segments
            .rev()
            .filter(|index| self.segments[*index].length_squared() > MIN_PLANNED_LENGTH.powi(2))
            .nth(planner_size + STEPPER_QUEUE_SIZE)
            .unwrap_or(self.current_segment)
    }

    /// Advances to the reported position, given that the controller has acknowledged `acknowledged_count` lines.
    ///
    /// If the path passes that position more than once, the earliest possible pass is chosen, so that a restart leaves
    /// nothing uncut.
    pub fn locate_tool(&mut self, work_position: [f64; 3], acknowledged_count: usize, planner_size: usize) {
        let position = work_position.map(|value| value as f32);
        let first_candidate = self.earliest_possible_segment(acknowledged_count, planner_size);
        // The controller may already be executing the first line that it has not acknowledged.
        let end_of_candidates = self.segment_count_before(acknowledged_count + 1);
        for index in first_candidate..end_of_candidates {
            let segment = &self.segments[index];
            let fraction = segment.closest_fraction(position);
            if distance(segment.point_at(fraction), position) < ON_PATH_TOLERANCE {
                self.current_segment = index;
                self.current_fraction = fraction;
                self.is_on_path = true;
                return;
            }
        }
        self.current_segment = first_candidate;
        self.current_fraction = 0.0;
        self.is_on_path = false;
    }

    /// Returns whether the tool is known to have further to move before it reaches the given line.
    pub fn has_moves_left_before(&self, line_index: usize) -> bool {
        let segment_count = self.segment_count_before(line_index);
        if !self.is_on_path || self.current_segment >= segment_count {
            return false;
        }
        let Some(current) = self.segments.get(self.current_segment) else { return false };
        let Some(last) = self.segments.get(segment_count - 1) else { return false };
        distance(current.point_at(self.current_fraction), last.to) > 2.0 * ON_PATH_TOLERANCE
    }

    /// Records that the machine is at rest, and has finished every line before `line_index`.
    pub fn mark_finished_before(&mut self, line_index: usize) {
        self.finished_line_count = line_index as u32;
        self.current_segment = self.segment_count_before(line_index);
        self.current_fraction = 0.0;
    }

    /// Returns the index of the line that the machine is executing, which is at most the first unacknowledged line.
    pub fn current_line_index(&self, acknowledged_count: usize) -> usize {
        let line_index = match self.segments.get(self.current_segment) {
            Some(segment) => segment.line_index,
            None => self.finished_line_count,
        };
        (line_index as usize).min(acknowledged_count)
    }

    /// Returns the fraction of the job's estimated time that remains, from 0 to 1.
    pub fn fraction_left(&self) -> f64 {
        let seconds_done = match self.segments.get(self.current_segment) {
            Some(segment) => f64::from(segment.start_seconds + segment.duration_seconds * self.current_fraction),
            None => self.total_seconds,
        };
        (1.0 - seconds_done / self.total_seconds.max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
    }
}
