//! Runs `rs274`, LinuxCNC's stand-alone interpreter, and reads its output as moves.
//!
//! `rs274` prints one call of a canonical machining function on each line, such as `STRAIGHT_FEED(1.0000, 2.0000, ..)`.
//! Debian's package `linuxcnc-uspace` installs it.

use std::process::{Command, Stdio};

use crate::support::{TestDir, TracedMove};

/// The tools that `rs274` is given. D is a diameter in inches, and Q is the orientation of a lathe tool's tip.
const TOOL_TABLE: &str = "T1 P1 D0.2\nT2 P2 D0.1\nT3 P3 D0.1\nT4 P4 D0.1\nT5 P5\nT6 P6\nT7 P7\nT8 P8\nT9 P9 D0.05 Q2\n";

/// A machine file that gives ncport the same tools, with their radii in millimetres.
pub const MATCHING_MACHINE_FILE: &str = "[tools.1]\nlength = 0.0\nradius = 2.54\n\
                                         [tools.2]\nradius = 1.27\n\
                                         [tools.3]\nradius = 1.27\n\
                                         [tools.4]\nradius = 1.27\n\
                                         [tools.9]\nradius = 0.635\ntip = 3\n";

/// The radius of tool 1, in millimetres.
pub const TOOL_1_RADIUS: f64 = 2.54;

/// Returns the moves of a program in machine coordinates and millimetres, or the error message of `rs274`.
pub fn run_rs274(dir: &TestDir, program: &str) -> Result<Vec<TracedMove>, String> {
    dir.write("tools.tbl", TOOL_TABLE);
    dir.write("empty.var", "");
    let output = Command::new("rs274")
        .args(["-t", "tools.tbl", "-v", "empty.var", "-g", program, "canon"])
        .env("HOME", dir.path(""))
        .current_dir(dir.path(""))
        .stdin(Stdio::null())
        .output()
        .unwrap();
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into_owned());
    }

    let mut reader = CanonReader::new();
    for line in dir.read("canon").lines() {
        if let Some((head, arguments)) = line.split_once('(') {
            // A counter and the block number come before the function's name.
            let function = head.rsplit(' ').next().unwrap();
            reader.read_call(function, arguments.trim_end_matches(')'));
        }
    }
    Ok(reader.moves)
}

/// Collects the moves from a sequence of canonical calls. All its lengths are in millimetres.
struct CanonReader {
    moves: Vec<TracedMove>,
    millimetres_per_unit: f64,
    /// The axes of the selected plane, as in [`TracedMove::plane`].
    plane: [usize; 3],
    work_offset: [f64; 3],
    g92_offset: [f64; 3],
    tool_offset: [f64; 3],
}

impl CanonReader {
    fn new() -> CanonReader {
        CanonReader {
            moves: Vec::new(),
            millimetres_per_unit: 1.0,
            plane: [0, 1, 2],
            work_offset: [0.0; 3],
            g92_offset: [0.0; 3],
            tool_offset: [0.0; 3],
        }
    }

    fn read_call(&mut self, function: &str, arguments: &str) {
        let numbers: Vec<f64> = arguments.split([',', ' ']).filter_map(|argument| argument.parse().ok()).collect();
        match function {
            "USE_LENGTH_UNITS" if arguments.contains("INCH") => self.millimetres_per_unit = 25.4,
            "USE_LENGTH_UNITS" => self.millimetres_per_unit = 1.0,
            "SELECT_PLANE" if arguments.contains("XZ") => self.plane = [2, 0, 1],
            "SELECT_PLANE" if arguments.contains("YZ") => self.plane = [1, 2, 0],
            "SELECT_PLANE" => self.plane = [0, 1, 2],
            // The first argument is the number of the work offset.
            "SET_G5X_OFFSET" => self.work_offset = self.read_point(&numbers[1..]),
            "SET_G92_OFFSET" => self.g92_offset = self.read_point(&numbers),
            "USE_TOOL_LENGTH_OFFSET" => self.tool_offset = self.read_point(&numbers),
            "STRAIGHT_TRAVERSE" => self.push_move("rapid", self.read_point(&numbers), None),
            "STRAIGHT_FEED" => self.push_move("line", self.read_point(&numbers), None),
            "ARC_FEED" => self.read_arc(&numbers),
            _ => {}
        }
    }

    /// Reads the first three numbers as X, Y and Z.
    fn read_point(&self, numbers: &[f64]) -> [f64; 3] {
        [0, 1, 2].map(|axis| numbers[axis] * self.millimetres_per_unit)
    }

    fn read_arc(&mut self, numbers: &[f64]) {
        let &[first_end, second_end, first_center, second_center, rotation, normal_end, ..] = numbers else {
            panic!("ARC_FEED has too few arguments: {numbers:?}");
        };
        let point_in_plane = |coordinates: [f64; 3]| {
            let mut point = [0.0; 3];
            for (axis, coordinate) in self.plane.into_iter().zip(coordinates) {
                point[axis] = coordinate * self.millimetres_per_unit;
            }
            point
        };
        let end = point_in_plane([first_end, second_end, normal_end]);
        let center = point_in_plane([first_center, second_center, 0.0]);
        let kind = if rotation < 0.0 { "cw" } else { "ccw" };
        self.push_move(kind, end, Some(center));
    }

    /// Adds a move whose end and centre are given in work coordinates.
    fn push_move(&mut self, kind: &str, end: [f64; 3], arc_center: Option<[f64; 3]>) {
        let from = self.moves.last().map_or([0.0; 3], |previous| previous.to);
        self.moves.push(TracedMove {
            kind: kind.into(),
            line: 0,
            from,
            to: self.to_machine_coordinates(end),
            center: arc_center.map_or(from, |center| self.to_machine_coordinates(center)),
            plane: self.plane,
            feed_or_seconds: 0.0,
        });
    }

    fn to_machine_coordinates(&self, point: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| point[axis] + (self.work_offset[axis] + self.g92_offset[axis] + self.tool_offset[axis]))
    }
}
