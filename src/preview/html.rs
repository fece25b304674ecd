//! The data of the page that `viewer.js` draws.

use serde::Serialize;
use serde_json::json;
use tera::Context;

use super::scene::Scene;
use crate::text;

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
    for mark in &scene.marks {
        let chords = mark.stroke.arc().map_or(1, |(_, arc)| arc.flattened(CHORD_ERROR).count().min(180)) as u32;
        run.points.extend((0..=chords).flat_map(|index| {
            mark.stroke.point_at(f64::from(index) / f64::from(chords)).into_iter().take(3).map(microns)
        }));
        run.ends.push(run.points.len() / 3);
        run.lines.push(mark.line);
        let rank = if mark.stroke.cuts() { tools.iter().position(|(tool, _)| *tool == mark.tool) } else { None };
        run.kinds.push(rank.map_or(0, |rank| rank + 1));
    }
    run
}

pub fn context(scene: &Scene, other: Option<&Scene>, parting: Option<[f64; 3]>) -> Context {
    let outline = |contour: &crate::geometry::Contour| {
        let points = contour.flattened(CHORD_ERROR).map(|point| scene.plane().placed([0.0; 6], point));
        points.flat_map(|at| at.into_iter().take(3).map(microns)).collect::<Vec<i64>>()
    };
    let own_line = |found: &crate::diagnostic::Diagnostic| {
        if found.file.as_ref() == Some(&scene.program.name) { found.line } else { None }
    };
    let messages = scene
        .report
        .diagnostics
        .iter()
        .map(|found| json!({"severity": found.severity, "line": own_line(found), "text": found.message}));
    let rest = json!({
        "lathe": scene.lathe,
        "tools": scene.tools(),
        "drawing": scene.drawing.iter().map(outline).collect::<Vec<_>>(),
        "messages": messages.collect::<Vec<_>>(),
        "parting": parting,
    });
    let runs: Vec<Run> = std::iter::once(scene).chain(other).map(run).collect();
    // With no `<` in it, no comment of a user's can close the script element.
    let data = serde_json::to_string(&(runs, rest)).unwrap_or_default().replace('<', "\\u003c");
    let mut context = Context::new();
    let texts = [
        ("title", &scene.program.name[..]),
        ("summary", &scene.report.summary.to_string()),
        ("data", &data),
        ("style", include_str!("viewer.css")),
        ("script", include_str!("viewer.js")),
    ];
    for (name, text) in texts {
        context.insert(name, text);
    }
    context
}
