//! The variables of `picture.svg`, a drawing of the tool path to scale. One SVG unit is one millimetre.

use std::f64::consts::PI;
use std::fmt::Write;

use rustc_hash::FxHashSet;
use serde::Serialize;
use tera::Context;

use super::scene::{Scene, SceneMove};
use crate::diagnostic::{format_number, printable};
use crate::geometry::{Bounds, Point, SAME_POINT, Segment};
use crate::toolpath::Plane;

/// Two segments that are closer than this, in millimetres, are drawn as joined. The picture has only three decimals.
const MAX_INVISIBLE_GAP: f64 = 1e-4;
/// An SVG arc is defined by its ends and its radius. These define it poorly near a half turn, and not at all for a full
/// circle, so an arc that sweeps more than this angle is drawn in halves.
const MAX_ARC_SWEEP: f64 = 0.6 * PI;
/// An arc that does not lie in the picture's plane is drawn as this many chords.
const CHORDS_PER_ARC: u8 = 16;
/// The cuts of any further tools are not drawn.
const MAX_TOOLS: usize = 200;
/// The origin is left out if it would make the picture this many times larger, since the part would look too small.
const MAX_GROWTH_FOR_ORIGIN: f64 = 3.0;

// These sizes are multiples of `SvgLayout::unit`.
const ARROW_LENGTH: f64 = 1.3;
const MIN_PICTURE_WIDTH: f64 = 80.0;
const SIDE_MARGIN: f64 = 5.0;
const BOTTOM_MARGIN: f64 = 12.0;
const TOP_MARGIN: f64 = 9.0;
const LEGEND_ABOVE_BOTTOM: f64 = 2.5;
const CAPTION_ABOVE_BOTTOM: f64 = 6.5;
const HEADING_BELOW_TOP: f64 = 4.0;

// These sizes are multiples of an arrow's length.
const FIRST_ARROW_DISTANCE: f64 = 4.0;
const ARROW_SPACING: f64 = 20.0;
const ARROW_HALF_WIDTH: f64 = 0.35;
/// Each square of this size gets only one arrow, so that the arrows of repeated passes do not pile up.
const ARROW_GRID: f64 = 6.0;

/// An arrow is at least this far along its segment, as a fraction of the length, which keeps it off the corner.
const MIN_ARROW_FRACTION: f64 = 0.35;
/// The limit on start dots and arrows together, for each tool.
const MAX_MARKERS: usize = 2000;

/// The size of the picture, and the positions of its texts. Each position is formatted as `x y`.
#[derive(Serialize)]
struct SvgLayout {
    /// A hundredth of the longer side of the path, in millimetres. Line widths and text sizes are multiples of it.
    unit: f64,
    view_box: String,
    width: String,
    height: String,
    left: String,
    top: String,
    heading_position: String,
    caption_position: String,
    legend_position: String,
}

/// The SVG path data of everything that is drawn. An empty string draws nothing.
#[derive(Serialize)]
struct SvgPaths {
    drawing: String,
    tabs: String,
    rapids: String,
    /// The cuts of the program that this one is compared with.
    overlay: String,
    /// The rectangle around the cuts.
    extents: String,
}

/// The cuts of one tool.
#[derive(Serialize)]
struct SvgTool {
    label: String,
    colour: &'static str,
    /// The path data of the cuts.
    cuts: String,
    /// The path data of a dot at each point where the tool starts to cut.
    start_dots: String,
    /// The path data of the arrows that show the direction of cutting.
    arrows: String,
}

pub fn template_context(scene: &Scene) -> Context {
    let plane = scene.plane();
    let cut_bounds = bounds_of_moves(scene, is_cut);
    let layout = SvgLayout::new(picture_bounds(scene));
    let mut tools = Vec::new();
    for (tool, colour) in scene.tool_colours().into_iter().take(MAX_TOOLS) {
        tools.push(SvgTool::new(scene, tool, colour, ARROW_LENGTH * layout.unit));
    }
    let paths = SvgPaths {
        drawing: path_data(drawing_segments(scene)),
        tabs: scene.tabs.iter().copied().map(dot_path).collect(),
        rapids: path_of_moves(scene, |scene_move| !is_cut(scene_move)),
        overlay: scene.overlay_scene().map(|overlay| path_of_moves(overlay, is_cut)).unwrap_or_default(),
        extents: rectangle_path(cut_bounds),
    };
    let difference_position = match scene.difference_position() {
        Some([x, y, z]) => format_point(plane.point(&[x, y, z, 0.0, 0.0, 0.0])),
        None => String::new(),
    };

    let mut context = Context::new();
    // XML does not allow U+FFFE and U+FFFF.
    context.insert("title", &printable(&scene.program.name).replace(['\u{fffe}', '\u{ffff}'], " "));
    context.insert("caption", &describe_extents(scene, cut_bounds));
    context.insert("is_lathe", &scene.is_lathe);
    context.insert("axes", &AxisLabels::of(scene));
    context.insert("layout", &layout);
    context.insert("paths", &paths);
    context.insert("tools", &tools);
    context.insert("difference_position", &difference_position);
    context
}

/// The letters of the axes that point right and up in the picture.
#[derive(Serialize)]
struct AxisLabels {
    right: &'static str,
    up: &'static str,
}

impl AxisLabels {
    fn of(scene: &Scene) -> AxisLabels {
        if scene.is_lathe { AxisLabels { right: "Z", up: "X" } } else { AxisLabels { right: "X", up: "Y" } }
    }
}

fn describe_extents(scene: &Scene, cuts: Bounds) -> String {
    if cuts.is_empty() {
        return "no cuts".to_owned();
    }
    let AxisLabels { right, up } = AxisLabels::of(scene);
    // A lathe's X is drawn as a radius, but stated as a diameter.
    let vertical_factor = if scene.is_lathe { 2.0 } else { 1.0 };
    format!(
        "cuts {right} {} to {}, {up} {} to {} mm",
        format_number(cuts.min.x),
        format_number(cuts.max.x),
        format_number(cuts.min.y * vertical_factor),
        format_number(cuts.max.y * vertical_factor)
    )
}

impl SvgLayout {
    /// Adds margins for the texts around the bounds of the path.
    fn new(path_bounds: Bounds) -> SvgLayout {
        let unit = path_bounds.size().x.max(path_bounds.size().y).max(1.0) / 100.0;
        let min = path_bounds.min - Point::new(SIDE_MARGIN, BOTTOM_MARGIN) * unit;
        let max = path_bounds.max + Point::new(SIDE_MARGIN, TOP_MARGIN) * unit;
        let width = format_number((max.x - min.x).max(MIN_PICTURE_WIDTH * unit));
        let height = format_number(max.y - min.y);
        SvgLayout {
            unit,
            view_box: format!("{} {width} {height}", format_point(Point::new(min.x, max.y))),
            width,
            height,
            left: format_number(min.x),
            top: format_number(-max.y),
            heading_position: format_point(Point::new(min.x + SIDE_MARGIN * unit, max.y - HEADING_BELOW_TOP * unit)),
            caption_position: format_point(min + Point::new(SIDE_MARGIN, CAPTION_ABOVE_BOTTOM) * unit),
            legend_position: format_point(min + Point::new(SIDE_MARGIN, LEGEND_ABOVE_BOTTOM) * unit),
        }
    }
}

/// The bounds of all the moves and the drawing, and of the origin unless that is far away.
fn picture_bounds(scene: &Scene) -> Bounds {
    let mut bounds = bounds_of_moves(scene, |_| true);
    for segment in drawing_segments(scene) {
        bounds = bounds.union(segment.bounds());
    }
    let with_origin = bounds.including(Point::ORIGIN);
    if bounds.is_empty() || with_origin.size().length() < MAX_GROWTH_FOR_ORIGIN * bounds.size().length() {
        with_origin
    } else {
        bounds
    }
}

/// The bounds of the selected moves of a scene and of its overlay.
fn bounds_of_moves(scene: &Scene, is_selected: impl Fn(&SceneMove) -> bool) -> Bounds {
    let plane = scene.plane();
    let overlay_moves = scene.overlay_scene().map(|overlay| overlay.moves.as_slice()).unwrap_or_default();
    let mut bounds = Bounds::EMPTY;
    for scene_move in scene.moves.iter().chain(overlay_moves) {
        if !is_selected(scene_move) {
            continue;
        }
        for segment in project_move(scene_move, plane) {
            bounds = bounds.union(segment.bounds());
        }
        // A plunge has no segments in the picture's plane, but its position still counts.
        bounds = bounds.union(Bounds::from_points([plane.point(&scene_move.machine_move.to)]));
    }
    bounds
}

impl SvgTool {
    fn new(scene: &Scene, tool: u32, colour: &'static str, arrow_length: f64) -> SvgTool {
        let plane = scene.plane();
        let mut markers = DirectionMarkers { arrow_length, ..DirectionMarkers::default() };
        let mut was_cutting = false;
        for scene_move in scene.moves.iter().filter(|scene_move| scene_move.tool == tool) {
            if is_cut(scene_move) {
                if !was_cutting {
                    markers.start_cut(plane.point(&scene_move.machine_move.from));
                }
                for segment in project_move(scene_move, plane) {
                    markers.follow(&segment);
                }
            }
            was_cutting = is_cut(scene_move);
        }
        SvgTool {
            label: if tool == 0 { "cut".to_owned() } else { format!("T{tool}") },
            colour,
            cuts: path_of_moves(scene, |scene_move| scene_move.tool == tool && is_cut(scene_move)),
            start_dots: markers.start_dots,
            arrows: markers.arrows,
        }
    }
}

/// Follows one tool's cuts, and places a dot where each starts and arrows along it.
#[derive(Default)]
struct DirectionMarkers {
    start_dots: String,
    arrows: String,
    marker_count: usize,
    /// The length of an arrow, in millimetres.
    arrow_length: f64,
    /// The distance along the cut from the start of the next segment to the next arrow, in millimetres.
    distance_to_next_arrow: f64,
    /// The squares of the `ARROW_GRID` that have an arrow already.
    squares_with_arrow: FxHashSet<[i64; 2]>,
}

impl DirectionMarkers {
    fn start_cut(&mut self, start: Point) {
        if self.marker_count < MAX_MARKERS {
            self.start_dots += &dot_path(start);
            self.marker_count += 1;
            self.distance_to_next_arrow = FIRST_ARROW_DISTANCE * self.arrow_length;
        }
    }

    fn follow(&mut self, segment: &Segment) {
        let length = segment.length();
        if self.distance_to_next_arrow < length && self.marker_count < MAX_MARKERS {
            let fraction = (self.distance_to_next_arrow / length).max(MIN_ARROW_FRACTION);
            self.add_arrow(segment.point_at(fraction), segment.direction_at(fraction));
            self.distance_to_next_arrow = length + ARROW_SPACING * self.arrow_length;
        }
        self.distance_to_next_arrow -= length;
    }

    fn add_arrow(&mut self, tip: Point, direction: Point) {
        let square = tip.to_array().map(|coordinate| (coordinate / (ARROW_GRID * self.arrow_length)).floor() as i64);
        if !self.squares_with_arrow.insert(square) {
            return;
        }
        let backwards = direction * -self.arrow_length;
        let sideways = backwards.left_normal() * ARROW_HALF_WIDTH;
        self.arrows += &polygon_path(&[tip, tip + backwards + sideways, tip + backwards - sideways]);
        self.marker_count += 1;
    }
}

fn is_cut(scene_move: &SceneMove) -> bool {
    scene_move.machine_move.is_cutting()
}

fn drawing_segments<'a>(scene: &'a Scene) -> impl Iterator<Item = Segment> + 'a {
    scene.drawing.iter().flat_map(|contour| contour.segments.iter().copied())
}

/// Projects a move onto the picture's plane. A move that is perpendicular to the plane has no segments.
fn project_move(scene_move: &SceneMove, plane: Plane) -> Vec<Segment> {
    let point_at = |fraction: f64| plane.point(&scene_move.machine_move.point_at(fraction));
    let mut segments = Vec::new();
    match scene_move.machine_move.arc() {
        Some((arc_plane, arc)) if arc_plane == plane => segments.push(arc),
        Some(_) => {
            let chord_end = |index: u8| point_at(f64::from(index) / f64::from(CHORDS_PER_ARC));
            for index in 0..CHORDS_PER_ARC {
                segments.push(Segment::line(chord_end(index), chord_end(index + 1)));
            }
        }
        None => segments.push(Segment::line(point_at(0.0), point_at(1.0))),
    }
    segments.retain(|segment| segment.length() > SAME_POINT);
    segments
}

fn path_of_moves(scene: &Scene, is_selected: impl Fn(&SceneMove) -> bool) -> String {
    let selected = scene.moves.iter().filter(|scene_move| is_selected(scene_move));
    path_data(selected.flat_map(|scene_move| project_move(scene_move, scene.plane())))
}

/// Formats segments as the `d` attribute of an SVG path.
fn path_data(segments: impl Iterator<Item = Segment>) -> String {
    let mut data = String::new();
    let mut previous_end: Option<Point> = None;
    for segment in segments {
        if previous_end.is_none_or(|end| end.distance(segment.start) > MAX_INVISIBLE_GAP) {
            _ = write!(data, "M{}", format_point(segment.start));
        }
        append_segment(&mut data, &segment);
        previous_end = Some(segment.end);
    }
    data
}

fn append_segment(data: &mut String, segment: &Segment) {
    match (segment.arc, segment.radius()) {
        (Some(arc), _) if arc.sweep.abs() > MAX_ARC_SWEEP => {
            append_segment(data, &segment.subsegment(0.0, 0.5));
            append_segment(data, &segment.subsegment(0.5, 1.0));
        }
        (Some(arc), Some(radius)) => {
            let radius = format_number(radius);
            let clockwise_flag = if arc.sweep < 0.0 { "1" } else { "0" };
            _ = write!(data, "A{radius} {radius} 0 0 {clockwise_flag} {}", format_point(segment.end));
        }
        _ => _ = write!(data, "L{}", format_point(segment.end)),
    }
}

/// A line of no length, which its line caps turn into a dot.
fn dot_path(point: Point) -> String {
    format!("M{}h0", format_point(point))
}

fn polygon_path(corners: &[Point]) -> String {
    let corners: Vec<String> = corners.iter().copied().map(format_point).collect();
    format!("M{}z", corners.join("L"))
}

fn rectangle_path(bounds: Bounds) -> String {
    if bounds.is_empty() {
        return String::new();
    }
    let Bounds { min, max } = bounds;
    polygon_path(&[min, Point::new(max.x, min.y), max, Point::new(min.x, max.y)])
}

/// Formats a point as `x y`. The sign of Y is reversed, because SVG's Y axis points down.
fn format_point(point: Point) -> String {
    format!("{} {}", format_number(point.x), format_number(-point.y))
}
