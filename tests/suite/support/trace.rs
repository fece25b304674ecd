//! Reads the output of `ncport trace` as lines and arcs.
//!
//! The geometry here uses none of the library's code, so that it is an independent check on the library.

use std::f64::consts::TAU;

use serde_json::Value;

/// A straight move shorter than this, in millimetres, is left out of a parsed trace.
const MIN_MOVE_LENGTH: f64 = 1e-7;

/// An arc that turns through less than this, in radians, ends where it starts and so is a full circle.
const MIN_SWEEP: f64 = 1e-8;

/// One move or dwell of a trace. Points are X, Y and Z in machine coordinates, in millimetres.
#[derive(Debug, Clone, PartialEq)]
pub struct TracedMove {
    /// One of `rapid`, `line`, `cw`, `ccw`, `thread` and `dwell`.
    pub kind: String,
    /// The number of the program line that made the move.
    pub line: u64,
    pub from: [f64; 3],
    pub to: [f64; 3],
    /// The centre of an arc. For other moves it equals `from`.
    pub center: [f64; 3],
    /// The indices of the two axes of an arc's plane, and then of the axis normal to that plane.
    pub plane: [usize; 3],
    /// The feed of a cut (for a thread, its lead), or the seconds of a dwell. It is zero for a rapid.
    pub feed_or_seconds: f64,
}

/// Parses a trace, which has one JSON object on each line. Events that neither move nor dwell are dropped.
pub fn parse_trace(trace: &str) -> Vec<TracedMove> {
    let mut position = [0.0; 3];
    let mut moves = Vec::new();
    for line in trace.lines() {
        let event: Value = serde_json::from_str(line).unwrap();
        // An arc is named by its direction, `cw` or `ccw`.
        let kind = event.get("direction").unwrap_or(&event["kind"]).as_str().unwrap();
        let to = point_field(&event, "to").unwrap_or(position);
        let center = point_field(&event, "center");
        let plane = match event["plane"].as_str() {
            Some("zx") => [2, 0, 1],
            Some("yz") => [1, 2, 0],
            _ => [0, 1, 2],
        };
        let feed_or_seconds = ["feed", "lead", "seconds"].iter().find_map(|name| event[name].as_f64());
        if kind == "dwell" || center.is_some() || distance(position, to) > MIN_MOVE_LENGTH {
            moves.push(TracedMove {
                kind: kind.to_owned(),
                line: event["line"].as_u64().unwrap(),
                from: position,
                to,
                center: center.unwrap_or(position),
                plane,
                feed_or_seconds: feed_or_seconds.unwrap_or(0.0),
            });
        }
        position = to;
    }
    moves
}

fn point_field(event: &Value, name: &str) -> Option<[f64; 3]> {
    let coordinates = event.get(name)?;
    Some([0, 1, 2].map(|axis| coordinates[axis].as_f64().unwrap()))
}

pub fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt()
}

impl TracedMove {
    pub fn is_arc(&self) -> bool {
        self.kind == "cw" || self.kind == "ccw"
    }

    /// Returns whether this is a feed move: a line, an arc or a thread.
    pub fn is_cut(&self) -> bool {
        self.kind != "rapid" && self.kind != "dwell"
    }

    /// Returns whether this is a feed move at a constant height below Z0, the top of the stock.
    pub fn is_level_cut(&self) -> bool {
        self.is_cut() && self.from[2] == self.to[2] && self.to[2] < 0.0
    }

    pub fn length(&self) -> f64 {
        if !self.is_arc() {
            return distance(self.from, self.to);
        }
        let normal_axis = self.plane[2];
        let length_in_plane = self.radius_of(self.from) * self.sweep();
        length_in_plane.hypot(self.to[normal_axis] - self.from[normal_axis])
    }

    /// Returns the point at `fraction` of the move, from 0 at its start to 1 at its end.
    pub fn point_at(&self, fraction: f64) -> [f64; 3] {
        let mut point = [0, 1, 2].map(|axis| self.from[axis] + (self.to[axis] - self.from[axis]) * fraction);
        if self.is_arc() {
            // Rounding in the program can give the two ends slightly different radii.
            let radius = self.radius_of(self.from) * (1.0 - fraction) + self.radius_of(self.to) * fraction;
            let angle = self.angle_of(self.from) + self.sweep() * fraction;
            let [first_axis, second_axis, _] = self.plane;
            point[first_axis] = self.center[first_axis] + radius * angle.cos();
            point[second_axis] = self.center[second_axis] + radius * angle.sin();
        }
        point
    }

    /// Returns evenly spaced points along the move, including both ends, at most `max_spacing` millimetres apart.
    pub fn points(&self, max_spacing: f64) -> impl Iterator<Item = [f64; 3]> {
        let intervals = (self.length() / max_spacing).ceil().max(1.0);
        (0..=intervals as u32).map(move |index| self.point_at(f64::from(index) / intervals))
    }

    /// Returns the vector from the arc's centre to `point`, in the arc's plane.
    fn offset_from_center(&self, point: [f64; 3]) -> [f64; 2] {
        [self.plane[0], self.plane[1]].map(|axis| point[axis] - self.center[axis])
    }

    fn radius_of(&self, point: [f64; 3]) -> f64 {
        let [x, y] = self.offset_from_center(point);
        x.hypot(y)
    }

    fn angle_of(&self, point: [f64; 3]) -> f64 {
        let [x, y] = self.offset_from_center(point);
        y.atan2(x)
    }

    /// Returns the angle through which the arc turns, in radians. Anticlockwise is positive.
    fn sweep(&self) -> f64 {
        let sign = if self.kind == "ccw" { 1.0 } else { -1.0 };
        let angle = (sign * (self.angle_of(self.to) - self.angle_of(self.from))).rem_euclid(TAU);
        if angle < MIN_SWEEP { sign * TAU } else { sign * angle }
    }
}
