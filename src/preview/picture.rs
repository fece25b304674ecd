//! The data that the viewer's scripts in `web/` draw. `web/types.d.ts` is generated from these types.
//!
//! To keep the JSON small, coordinates are whole microns, and a list of points is flat: X, Y, Z, X, Y, Z and so on.

use serde::Serialize;

use super::scene::Scene;
use crate::diagnostic::{Diagnostic, Severity};
use crate::files::text;
use crate::geometry::Contour;
use crate::stock::StockSnapshots;
use crate::toolpath::{MachineMove, Plane, Position, X, Y, Z};

/// How far a chord may deviate from its arc, in millimetres. A smaller error does not show on a screen.
const CHORD_ERROR: f64 = 0.01;
const MAX_CHORDS_PER_ARC: usize = 180;
const MICRONS_PER_MM: f64 = 1000.0;
/// The entry of `PicturePath::kinds` for a rapid.
const RAPID_KIND: usize = 0;

/// Everything that the viewer shows.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Picture<'a> {
    /// The tool path of the program, and then that of the program that it is compared with, if there is one.
    #[serde(rename = "runs")]
    paths: Vec<PicturePath>,
    #[serde(rename = "lathe")]
    is_lathe: bool,
    /// The number and colour of each tool, in order of first use.
    tools: Vec<(u32, &'static str)>,
    /// The points of each contour of the drawing.
    drawing: Vec<Vec<i64>>,
    messages: Vec<PictureMessage<'a>>,
    /// The position at which the two programs first differ. Unlike the other coordinates, it is in millimetres.
    #[serde(rename = "parting")]
    difference_position: Option<[f64; 3]>,
    /// The stock at several stages of the run.
    #[serde(rename = "film")]
    stock_snapshots: Option<&'a StockSnapshots>,
}

/// A program's moves as polylines. `ends`, `lines` and `kinds` each have one entry for every move.
#[derive(Default, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
struct PicturePath {
    /// The program's file name.
    name: String,
    /// The program's text.
    listing: String,
    /// The points of all the moves.
    points: Vec<i64>,
    /// Move `i` consists of the points from number `ends[i - 1]` up to, but not including, number `ends[i]`.
    ends: Vec<usize>,
    /// The line of the listing that each move comes from, or 0 if it comes from another file.
    lines: Vec<u32>,
    /// 0 for a rapid. For a cut, the index of its tool in `Picture::tools`, plus 1.
    kinds: Vec<usize>,
}

/// A diagnostic, reduced to what the viewer shows.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
struct PictureMessage<'a> {
    severity: Severity,
    /// The line of the listing. A message about another file has none.
    line: Option<u32>,
    text: &'a str,
}

impl<'a> Picture<'a> {
    pub fn new(scene: &'a Scene) -> Picture<'a> {
        let mut paths = vec![PicturePath::new(scene)];
        if let Some(overlay) = scene.overlay_scene() {
            paths.push(PicturePath::new(overlay));
        }
        let diagnostics = scene.report.diagnostics.iter();
        Picture {
            paths,
            is_lathe: scene.is_lathe,
            tools: scene.tool_colours(),
            drawing: scene.drawing.iter().map(|contour| contour_points(contour, scene.plane())).collect(),
            messages: diagnostics.map(|diagnostic| PictureMessage::new(diagnostic, &scene.program.name)).collect(),
            difference_position: scene.difference_position(),
            stock_snapshots: scene.stock_snapshots.as_ref(),
        }
    }
}

impl PicturePath {
    fn new(scene: &Scene) -> PicturePath {
        let tools = scene.tool_colours();
        let mut path = PicturePath {
            name: scene.program.name.clone(),
            listing: text::decode(scene.program.text.clone()),
            ..PicturePath::default()
        };
        for scene_move in &scene.moves {
            path.add_points(&scene_move.machine_move);
            path.lines.push(scene_move.line);
            let kind = match tools.iter().position(|(tool, _)| *tool == scene_move.tool) {
                Some(tool_index) if scene_move.machine_move.is_cutting() => tool_index + 1,
                _ => RAPID_KIND,
            };
            path.kinds.push(kind);
        }
        path
    }

    fn add_points(&mut self, machine_move: &MachineMove) {
        let chord_count = match machine_move.arc() {
            Some((_, arc)) => arc.flattened(CHORD_ERROR).count().min(MAX_CHORDS_PER_ARC),
            None => 1,
        };
        for index in 0..=chord_count {
            let position = machine_move.point_at(index as f64 / chord_count as f64);
            self.points.extend(to_microns(position));
        }
        self.ends.push(self.points.len() / 3);
    }
}

impl<'a> PictureMessage<'a> {
    fn new(diagnostic: &'a Diagnostic, program_name: &str) -> PictureMessage<'a> {
        let line = if diagnostic.file.as_deref() == Some(program_name) { diagnostic.line } else { None };
        PictureMessage { severity: diagnostic.severity, line, text: &diagnostic.message }
    }
}

fn contour_points(contour: &Contour, plane: Plane) -> Vec<i64> {
    let mut points = Vec::new();
    for point in contour.flattened(CHORD_ERROR) {
        points.extend(to_microns(plane.with_point(Position::default(), point)));
    }
    points
}

/// The X, Y and Z of a position, in whole microns.
fn to_microns(position: Position) -> [i64; 3] {
    [X, Y, Z].map(|axis| (position[axis] * MICRONS_PER_MM).round() as i64)
}
