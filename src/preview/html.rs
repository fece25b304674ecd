//! The data of the picture that the scripts in `web/` draw.

use serde::Serialize;
use serde_json::{Value, json};
use tera::Context;

use super::scene::Scene;
use crate::diagnostic::Diagnostic;
use crate::files::text;
use crate::geometry::Contour;
use crate::stock::Film;

/// How far a chord may stray from its arc. No more shows on a screen.
const CHORD_ERROR: f64 = 0.01;

/// A run as polylines. Move `i` has the points from `ends[i - 1]` to `ends[i]`, and they are in microns.
#[derive(Default, Serialize)]
struct Run {
    name: String,
    listing: String,
    points: Vec<i64>,
    ends: Vec<usize>,
    lines: Vec<u32>,
    /// 0 for a rapid, and otherwise the rank of the tool, from 1.
    kinds: Vec<usize>,
}

fn microns(value: f64) -> i64 {
    (value * 1000.0).round() as i64
}

fn run(scene: &Scene) -> Run {
    let tools = scene.tools();
    let mut run =
        Run { name: scene.program.name.clone(), listing: text::decode(scene.program.text.clone()), ..Run::default() };
    for mark in &scene.moves {
        let chords = mark.machine_move.arc().map_or(1, |(_, arc)| arc.flattened(CHORD_ERROR).count().min(180)) as u32;
        run.points.extend((0..=chords).flat_map(|index| {
            mark.machine_move.point_at(f64::from(index) / f64::from(chords)).into_iter().take(3).map(microns)
        }));
        run.ends.push(run.points.len() / 3);
        run.lines.push(mark.line);
        let rank =
            if mark.machine_move.is_cutting() { tools.iter().position(|(tool, _)| *tool == mark.tool) } else { None };
        run.kinds.push(rank.map_or(0, |rank| rank + 1));
    }
    run
}

/// What the viewer shows. `web/types.js` describes it.
#[derive(Serialize)]
pub struct Picture<'a> {
    runs: Vec<Run>,
    lathe: bool,
    tools: Vec<(u32, &'static str)>,
    drawing: Vec<Vec<i64>>,
    messages: Vec<Value>,
    parting: Option<[f64; 3]>,
    film: Option<&'a Film>,
}

impl<'a> Picture<'a> {
    pub fn new(scene: &'a Scene, other: Option<&Scene>, parting: Option<[f64; 3]>) -> Picture<'a> {
        let outline = |contour: &Contour| {
            let points = contour.flattened(CHORD_ERROR).map(|point| scene.plane().with_point([0.0; 6], point));
            points.flat_map(|at| at.into_iter().take(3).map(microns)).collect()
        };
        let message = |found: &Diagnostic| {
            let line = found.line.filter(|_| found.file.as_ref() == Some(&scene.program.name));
            json!({"severity": found.severity, "line": line, "text": found.message})
        };
        Picture {
            runs: std::iter::once(scene).chain(other).map(run).collect(),
            lathe: scene.is_lathe,
            tools: scene.tools(),
            drawing: scene.drawing.iter().map(outline).collect(),
            messages: scene.report.diagnostics.iter().map(message).collect(),
            parting,
            film: scene.stock_snapshots.as_ref(),
        }
    }
}

/// The viewer's modules, each after those that it imports.
pub const MODULES: [(&str, &str); 7] = [
    ("dom.js", include_str!("web/dom.js")),
    ("camera.js", include_str!("web/camera.js")),
    ("paths.js", include_str!("web/paths.js")),
    ("raster.js", include_str!("web/raster.js")),
    ("solid.js", include_str!("web/solid.js")),
    ("listing.js", include_str!("web/listing.js")),
    ("viewer.js", include_str!("web/viewer.js")),
];

/// The modules as one script, since a page that is opened from a file cannot import.
fn script() -> String {
    let modules = MODULES.iter().map(|(_, text)| *text).chain([include_str!("web/offline.js")]);
    let lines = modules.flat_map(str::lines).filter(|line| !line.starts_with("import "));
    lines.flat_map(|line| [line.strip_prefix("export ").unwrap_or(line), "\n"]).collect()
}

pub fn context(scene: &Scene, other: Option<&Scene>, parting: Option<[f64; 3]>) -> Context {
    // With no `<` in it, no comment of a user's can close the script element.
    let data = serde_json::to_string(&Picture::new(scene, other, parting)).unwrap_or_default().replace('<', "\\u003c");
    let mut context = Context::new();
    let texts = [
        ("title", &scene.program.name[..]),
        ("summary", &format!("{}{}", scene.report.summary, scene.stock_summary)),
        ("data", &data),
        ("style", include_str!("viewer.css")),
        ("script", &script()),
    ];
    for (name, text) in texts {
        context.insert(name, text);
    }
    context
}
