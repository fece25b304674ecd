//! A drawing of the path to scale: one unit is a millimetre.

use std::f64::consts::PI;
use std::fmt::Write;

use serde_json::json;
use tera::Context;

use super::scene::{Scene, SceneMove};
use crate::diagnostic::{format_number, printable};
use crate::geometry::{Bounds, Point, SAME_POINT, Segment};
use crate::toolpath::Plane;

/// A narrower gap between segments vanishes in the picture's three decimals, so the path goes on.
const UNBROKEN: f64 = 1e-4;
const MOST_MARKS: usize = 2000;

/// SVG's y runs down.
fn xy(point: Point) -> String {
    format!("{} {}", format_number(point.x), format_number(-point.y))
}

fn draw(data: &mut String, segment: &Segment) {
    match (segment.arc, segment.radius()) {
        // An arc is fixed poorly by its ends when it is near a half turn, and not at all when it is whole.
        (Some(bend), _) if bend.sweep.abs() > 0.6 * PI => {
            for from in [0.0, 0.5] {
                draw(data, &segment.subsegment(from, from + 0.5));
            }
        }
        (Some(bend), Some(radius)) => {
            _ = write!(data, "A{0} {0} 0 0 {1} {2}", format_number(radius), u8::from(bend.sweep < 0.0), xy(segment.end))
        }
        _ => _ = write!(data, "L{}", xy(segment.end)),
    }
}

fn path_of(segments: impl Iterator<Item = Segment>) -> String {
    let mut data = String::new();
    let mut at = None::<Point>;
    for segment in segments {
        if at.replace(segment.end).is_none_or(|at| at.distance(segment.start) > UNBROKEN) {
            _ = write!(data, "M{}", xy(segment.start));
        }
        draw(&mut data, &segment);
    }
    data
}

/// A move as it shows in the picture's plane. An arc of another plane becomes chords.
fn flat(mark: &SceneMove, plane: Plane) -> Vec<Segment> {
    let at = |t: f64| plane.point(&mark.machine_move.point_at(t));
    let all = match mark.machine_move.arc() {
        Some((own, arc)) if own == plane => vec![arc],
        Some(_) => {
            (0..16u8).map(|step| Segment::line(at(f64::from(step) / 16.0), at(f64::from(step + 1) / 16.0))).collect()
        }
        None => vec![Segment::line(at(0.0), at(1.0))],
    };
    all.into_iter().filter(|segment| segment.length() > SAME_POINT).collect()
}

/// A dot where each run of cuts starts, and arrows along it, `size` large.
fn starts_and_arrows(scene: &Scene, tool: u32, size: f64) -> (String, String) {
    let mut starts = String::new();
    let mut arrows = String::new();
    let mut count = 0;
    let mut next_arrow = 0.0;
    let mut cutting = false;
    let mut taken = rustc_hash::FxHashSet::default();
    for mark in scene.moves.iter().filter(|mark| mark.tool == tool) {
        if !std::mem::replace(&mut cutting, mark.machine_move.is_cutting()) && cutting && count < MOST_MARKS {
            _ = write!(starts, "M{}h0", xy(scene.plane().point(&mark.machine_move.from)));
            count += 1;
            next_arrow = 4.0 * size;
        }
        if !cutting {
            continue;
        }
        for segment in flat(mark, scene.plane()) {
            if next_arrow < segment.length() && count < MOST_MARKS {
                let t = (next_arrow / segment.length()).max(0.35);
                let tip = segment.point_at(t);
                let back = segment.direction_at(t) * -size;
                if taken.insert(tip.to_array().map(|value| (value / (6.0 * size)).floor() as i64)) {
                    _ = write!(
                        arrows,
                        "M{}L{}L{}z",
                        xy(tip),
                        xy(tip + back + back.left_normal() * 0.35),
                        xy(tip + back - back.left_normal() * 0.35)
                    );
                    count += 1;
                }
                next_arrow = segment.length() + 20.0 * size;
            }
            next_arrow -= segment.length();
        }
    }
    (starts, arrows)
}

pub fn context(scene: &Scene, other: Option<&Scene>, parting: Option<[f64; 3]>) -> Context {
    let plane = scene.plane();
    let segments = |scene: &Scene, wanted: &dyn Fn(&SceneMove) -> bool| {
        scene.moves.iter().filter(|mark| wanted(mark)).flat_map(|mark| flat(mark, plane)).collect::<Vec<_>>()
    };
    let reach = |cuts_only: bool| {
        let marks = scene
            .moves
            .iter()
            .chain(other.iter().flat_map(|other| &other.moves))
            .filter(|mark| mark.machine_move.is_cutting() || !cuts_only);
        marks
            .flat_map(|mark| {
                flat(mark, plane)
                    .into_iter()
                    .map(|part| part.bounds())
                    .chain([Bounds::from_points([plane.point(&mark.machine_move.to)])])
            })
            .fold(Bounds::EMPTY, Bounds::union)
    };
    let drawn = || scene.drawing.iter().flat_map(|contour| contour.segments.iter().copied());
    let cuts = reach(true);
    let mut all = drawn().map(|segment| segment.bounds()).fold(reach(false), Bounds::union);
    // An origin far from the work would shrink the work to nothing.
    if all.is_empty() || all.including(Point::ORIGIN).size().length() < 3.0 * all.size().length() {
        all = all.including(Point::ORIGIN);
    }
    let unit = all.size().x.max(all.size().y).max(1.0) / 100.0;
    let tools: Vec<_> = scene
        .tools()
        .into_iter()
        .take(200)
        .map(|(tool, colour)| {
            let (starts, arrows) = starts_and_arrows(scene, tool, 1.3 * unit);
            let path =
                path_of(segments(scene, &|mark| mark.tool == tool && mark.machine_move.is_cutting()).into_iter());
            let label = if tool == 0 { "cut".to_owned() } else { format!("T{tool}") };
            json!({"colour": colour, "path": path, "starts": starts, "arrows": arrows, "label": label})
        })
        .collect();
    let (low, high) = (all.min - Point::new(5.0, 12.0) * unit, all.max + Point::new(5.0, 9.0) * unit);
    let size = Point::new((high.x - low.x).max(80.0 * unit), high.y - low.y);
    let [right, up] = if scene.is_lathe { ["Z", "X"] } else { ["X", "Y"] };
    let across = if scene.is_lathe { 2.0 } else { 1.0 };
    let extents = format!(
        "cuts {right} {} to {}, {up} {} to {} mm",
        format_number(cuts.min.x),
        format_number(cuts.max.x),
        format_number(cuts.min.y * across),
        format_number(cuts.max.y * across)
    );
    let corners = [cuts.min, Point::new(cuts.max.x, cuts.min.y), cuts.max, Point::new(cuts.min.x, cuts.max.y)];
    let values = json!({
        "title": printable(&scene.program.name).replace(['\u{fffe}', '\u{ffff}'], " "),
        "view": format!("{} {} {}", xy(Point::new(low.x, high.y)), format_number(size.x), format_number(size.y)),
        "width": format_number(size.x), "height": format_number(size.y), "left": format_number(low.x), "top": format_number(-high.y),
        "unit": unit, "legend": xy(low + Point::new(5.0, 2.5) * unit), "caption": xy(low + Point::new(5.0, 6.5) * unit),
        "heading": xy(Point::new(low.x + 5.0 * unit, high.y - 4.0 * unit)),
        "lathe": scene.is_lathe, "right": right, "up": up, "tools": tools,
        "drawing": path_of(drawn()),
        "tabs": scene.tabs.iter().map(|at| format!("M{}h0", xy(*at))).collect::<String>(),
        "rapids": path_of(segments(scene, &|mark| !mark.machine_move.is_cutting()).into_iter()),
        "other": other.map_or(String::new(), |other| path_of(segments(other, &|mark| mark.machine_move.is_cutting()).into_iter())),
        "parting": parting.map_or(String::new(), |[x, y, z]| xy(plane.point(&[x, y, z, 0.0, 0.0, 0.0]))),
        "extents": if cuts.is_empty() { "no cuts".to_owned() } else { extents },
        "frame": if cuts.is_empty() { String::new() } else { format!("M{}z", corners.map(xy).join("L")) },
    });
    Context::from_serialize(&values).unwrap_or_default()
}
