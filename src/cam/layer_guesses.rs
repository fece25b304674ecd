//! Guesses a job for a drawing: an operation for each layer, from the layer's name and from what is drawn on it.

use super::layer_names::{LayerMeaning, LayerWords, ParsedLayerName};
use super::options::{CutSide, OperationKind};
use super::task_builder::{DIAMETER_TOLERANCE, ROUNDNESS_TOLERANCE};
use crate::diagnostic::{format_count, format_number};
use crate::drawing::{Drawing, JoinOptions, LayerSelection, Outlines};
use crate::geometry::{Bounds, Contour};

const DEFAULT_THICKNESS: f64 = 6.0;
const DEFAULT_ETCH_DEPTH: f64 = 0.5;
const DEFAULT_DRILL_DIAMETER: f64 = 3.0;
/// The default end mill is the larger one in a sheet that is at least `THICK_SHEET` thick.
const THIN_SHEET_END_MILL: f64 = 3.0;
const THICK_SHEET_END_MILL: f64 = 6.0;
const THICK_SHEET: f64 = 9.0;
/// The diameters of the end mills that a shop is likely to have, for what the main tool cannot enter.
const COMMON_END_MILLS: [f64; 6] = [6.0, 4.0, 3.0, 2.0, 1.5, SMALLEST_END_MILL];
const SMALLEST_END_MILL: f64 = 1.0;
/// A tool still fits a contour that is this much narrower than it is.
const FIT_TOLERANCE: f64 = 0.005;
/// A contour counts as a rectangle if it fills more than this fraction of its bounds.
const MIN_RECTANGLE_FILL: f64 = 0.99;

/// The tool of a guessed operation, with its diameter.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum GuessedTool {
    EndMill(f64),
    Drill(f64),
}

/// What is drawn on a layer, as far as it affects the options of its operation.
#[derive(Debug, Clone, Copy, Default)]
pub struct LayerContents {
    pub has_only_points: bool,
    /// Whether there are open lines, which an operation that offsets its contours must be told what to do with.
    pub has_open_lines: bool,
    /// Whether there are round holes that are large enough to bore on a helix.
    pub has_holes_to_bore: bool,
}

/// One operation of a guessed job.
#[derive(Debug, Clone)]
pub struct GuessedOperation {
    pub layer: String,
    /// Why this operation was chosen, for a comment in a mill's job.
    pub reason: String,
    /// Why this side was chosen. It mentions no depths or tools, so it suits a beam's job.
    pub side_reason: &'static str,
    pub kind: OperationKind,
    pub side: Option<CutSide>,
    pub tool: GuessedTool,
    /// The depth of the cut, or `None` if it goes through.
    pub depth: Option<f64>,
    pub contents: LayerContents,
    /// Whether the operation cuts what the main tool left on the same layer.
    pub is_rest_cut: bool,
    /// Whether some contours are too small for any end mill, and must be skipped.
    pub skips_unfit: bool,
}

/// The layer on which the borders of the sheets are drawn.
pub struct SheetBorders {
    pub layer: String,
    pub borders: Vec<Bounds>,
}

/// A layer that gets no operation.
pub struct LeftOutLayer {
    pub name: String,
    pub reason: &'static str,
}

/// Everything that was guessed about a drawing.
pub struct GuessedJob {
    pub thickness: f64,
    pub thickness_reason: &'static str,
    pub sheets: Option<SheetBorders>,
    /// The diameter of the main end mill, which is tool 1.
    pub tool_diameter: f64,
    pub operations: Vec<GuessedOperation>,
    pub left_out: Vec<LeftOutLayer>,
}

/// A layer with its entities joined into contours.
struct LayerSummary {
    name: String,
    parsed_name: ParsedLayerName,
    closed_contours: Vec<Contour>,
    open_count: usize,
    point_count: usize,
}

impl LayerSummary {
    /// Returns what the layer is for, according to its name.
    fn purpose(&self) -> Option<LayerMeaning> {
        let meanings = &self.parsed_name.meanings;
        let names_a_cut =
            meanings.iter().any(|meaning| (LayerMeaning::Reverse..=LayerMeaning::Through).contains(meaning));
        for &meaning in meanings {
            match meaning {
                LayerMeaning::Sheet if !names_a_cut => return Some(LayerMeaning::Sheet),
                LayerMeaning::AmbiguousSheet if !names_a_cut && self.has_only_rectangles() => {
                    return Some(LayerMeaning::Sheet);
                }
                LayerMeaning::Sheet | LayerMeaning::AmbiguousSheet | LayerMeaning::Diameter => {}
                _ => return Some(meaning),
            }
        }
        None
    }

    fn has_only_rectangles(&self) -> bool {
        let is_rectangle = |contour: &Contour| {
            let size = contour.bounds().size();
            contour.signed_area().abs() > MIN_RECTANGLE_FILL * size.x * size.y
        };
        !self.closed_contours.is_empty() && self.closed_contours.iter().all(is_rectangle)
    }

    /// Returns the shorter side of the bounds of each closed contour.
    fn contour_widths(&self) -> impl Iterator<Item = f64> {
        self.closed_contours.iter().map(|contour| contour.bounds().size()).map(|size| size.x.min(size.y))
    }

    fn circle_diameters(&self) -> impl Iterator<Item = f64> {
        self.closed_contours
            .iter()
            .filter_map(|contour| contour.as_circle(ROUNDNESS_TOLERANCE))
            .map(|(_, radius)| 2.0 * radius)
    }
}

/// Guesses a job. `max_gap` is the widest gap that is closed, and `tool_diameter` is the main end mill, if it is known.
pub fn guess_job(drawing: &Drawing, max_gap: f64, words: &LayerWords, tool_diameter: Option<f64>) -> GuessedJob {
    let mut left_out = Vec::new();
    let mut layers = summarise_layers(drawing, max_gap, words, &mut left_out);
    let sheet_layer =
        layers.iter().find(|layer| layer.purpose() == Some(LayerMeaning::Sheet) && !layer.closed_contours.is_empty());
    let (thickness, thickness_reason) = guess_thickness(&layers, sheet_layer);
    let sheets = sheet_layer.map(|layer| SheetBorders {
        layer: layer.name.clone(),
        borders: layer.closed_contours.iter().map(Contour::bounds).collect(),
    });
    let default_diameter = if thickness >= THICK_SHEET { THICK_SHEET_END_MILL } else { THIN_SHEET_END_MILL };
    let tool_diameter = tool_diameter.unwrap_or(default_diameter);
    let has_outline_layer =
        layers.iter().any(|layer| matches!(layer.purpose(), Some(LayerMeaning::Outside | LayerMeaning::Through)));

    // The outlines hold the sheet together, so they are cut last.
    layers.sort_by_key(|layer| match layer.purpose() {
        Some(LayerMeaning::Etch | LayerMeaning::OnLine) => 0,
        Some(LayerMeaning::Hole) => 1,
        Some(LayerMeaning::Pocket) => 2,
        Some(LayerMeaning::Outside) => 4,
        _ => 3,
    });
    let mut operations = Vec::new();
    for layer in &layers {
        tracing::debug!(layer = layer.name, purpose = ?layer.purpose(), "guessed the purpose of a layer from its name");
        let reason = match layer.purpose() {
            Some(LayerMeaning::Notes) => "its name says that it is not for cutting",
            Some(LayerMeaning::Sheet) => "it is the sheet's border",
            Some(LayerMeaning::Reverse) => "it is cut with the sheet turned over, in a job of its own",
            Some(LayerMeaning::Shaped) => "it needs a tool of its own shape",
            Some(LayerMeaning::Bend) => "bend lines are not cut",
            None if has_outline_layer => "its name does not say how it is cut, while others do",
            _ => {
                operations.extend(guess_operations(layer, thickness, tool_diameter));
                continue;
            }
        };
        left_out.push(LeftOutLayer { name: layer.name.clone(), reason });
    }
    GuessedJob { thickness, thickness_reason, sheets, tool_diameter, operations, left_out }
}

/// Returns the layers that are cut by default, and those that are sheets' borders. Other layers go to `left_out`.
fn summarise_layers(
    drawing: &Drawing,
    max_gap: f64,
    words: &LayerWords,
    left_out: &mut Vec<LeftOutLayer>,
) -> Vec<LayerSummary> {
    let default_layers = LayerSelection::new(drawing, &[]).map_or(Vec::new(), |selection| selection.groups.concat());
    let mut items_by_layer = vec![Vec::new(); drawing.layers.len()];
    for item in drawing.items.iter().filter(|item| !item.is_in_frozen_block) {
        items_by_layer[item.layer].push(item);
    }
    let mut summaries = Vec::new();
    for (index, (layer, items)) in drawing.layers.iter().zip(items_by_layer).enumerate() {
        if items.is_empty() {
            continue;
        }
        let outlines = Outlines::new(items.into_iter(), JoinOptions { max_gap: Some(max_gap), refit_tolerance: None });
        let (closed_contours, open_contours): (Vec<Contour>, Vec<Contour>) =
            outlines.contours.into_iter().map(|piece| piece.contour).partition(Contour::is_closed);
        let summary = LayerSummary {
            name: layer.name.clone(),
            parsed_name: words.parse_name(&layer.name),
            closed_contours,
            open_count: open_contours.len(),
            point_count: outlines.points.len(),
        };
        if default_layers.contains(&index) || summary.purpose() == Some(LayerMeaning::Sheet) {
            summaries.push(summary);
        } else {
            left_out.push(LeftOutLayer {
                name: summary.name,
                reason: "it is hidden, or the drawing has ADTLAYER layers and this is not one",
            });
        }
    }
    summaries
}

/// Returns the thickness of the sheet, and the reason for it.
fn guess_thickness(layers: &[LayerSummary], sheet_layer: Option<&LayerSummary>) -> (f64, &'static str) {
    if let Some(thickness) = sheet_layer.and_then(|layer| layer.parsed_name.depth) {
        return (thickness, "from the name of the sheet's layer");
    }
    let profile_layers = layers
        .iter()
        .filter(|layer| matches!(layer.purpose(), Some(LayerMeaning::Inside | LayerMeaning::Outside) | None));
    match profile_layers.filter_map(|layer| layer.parsed_name.depth).reduce(f64::max) {
        Some(depth) => (depth, "the deepest cut that a layer's name gives"),
        None => (DEFAULT_THICKNESS, "a guess: no layer's name gives it"),
    }
}

/// How a layer is cut, according to its name.
struct CutStyle {
    kind: OperationKind,
    side: Option<CutSide>,
    /// The depth to use if the name gives none. Without one, the cut goes through.
    default_depth: Option<f64>,
    reason: &'static str,
}

impl CutStyle {
    fn profile(side: CutSide, reason: &'static str) -> CutStyle {
        CutStyle { kind: OperationKind::Profile, side: Some(side), default_depth: None, reason }
    }

    fn pocket(default_depth: Option<f64>, reason: &'static str) -> CutStyle {
        CutStyle { kind: OperationKind::Pocket, side: None, default_depth, reason }
    }

    /// `blind_depth` is the depth in the layer's name, if that does not go through.
    fn of_layer(layer: &LayerSummary, blind_depth: Option<f64>, thickness: f64) -> CutStyle {
        match layer.purpose() {
            Some(LayerMeaning::Etch) => CutStyle {
                default_depth: Some(DEFAULT_ETCH_DEPTH),
                ..CutStyle::profile(CutSide::On, "its name says to etch")
            },
            Some(LayerMeaning::OnLine) => CutStyle::profile(CutSide::On, "its name says on the line"),
            Some(LayerMeaning::Pocket) => CutStyle::pocket(Some(thickness / 2.0), "its name says pocket"),
            Some(LayerMeaning::Hole) if blind_depth.is_some() => CutStyle::pocket(None, "its name says blind holes"),
            Some(LayerMeaning::Hole) => CutStyle::profile(CutSide::Inside, "its name says holes"),
            Some(LayerMeaning::Inside) => CutStyle::profile(CutSide::Inside, "its name says inside"),
            Some(LayerMeaning::Outside) => CutStyle::profile(CutSide::Outside, "its name says outside"),
            _ if layer.closed_contours.is_empty() => CutStyle::profile(CutSide::On, "it has only open lines"),
            _ => CutStyle::profile(CutSide::Auto, "its name gives no side, so parts are cut outside and holes inside"),
        }
    }
}

/// Returns the operation that cuts a layer with the main end mill.
fn main_operation(layer: &LayerSummary, thickness: f64, tool_diameter: f64) -> GuessedOperation {
    let name = &layer.parsed_name;
    let says_through = name.has(LayerMeaning::Through);
    let blind_depth = name.depth.filter(|depth| *depth != thickness && !says_through);
    let style = CutStyle::of_layer(layer, blind_depth, thickness);
    let mut depth = blind_depth;
    let mut reason = style.reason.to_owned();
    if name.depth.is_none() && !says_through && style.default_depth.is_some() {
        depth = style.default_depth;
        reason += "; the depth is a guess";
    }
    let cuts_holes = matches!(style.side, Some(CutSide::Inside | CutSide::Auto));
    let contents = LayerContents {
        has_only_points: layer.closed_contours.is_empty() && layer.open_count == 0,
        has_open_lines: layer.open_count > 0 && style.side != Some(CutSide::On),
        has_holes_to_bore: cuts_holes && layer.circle_diameters().any(|size| size > tool_diameter + DIAMETER_TOLERANCE),
    };
    GuessedOperation {
        layer: layer.name.clone(),
        reason,
        side_reason: style.reason,
        kind: style.kind,
        side: style.side,
        tool: GuessedTool::EndMill(tool_diameter),
        depth,
        contents,
        is_rest_cut: false,
        skips_unfit: false,
    }
}

/// Changes an operation so that it drills its layer.
fn drill_instead(operation: GuessedOperation, diameter: f64, reason: String) -> GuessedOperation {
    GuessedOperation {
        reason,
        kind: OperationKind::Drill,
        side: None,
        tool: GuessedTool::Drill(diameter),
        contents: LayerContents { has_only_points: operation.contents.has_only_points, ..LayerContents::default() },
        ..operation
    }
}

/// Returns the operations of one layer. There are two if a smaller end mill must cut what the main one cannot enter.
fn guess_operations(layer: &LayerSummary, thickness: f64, tool_diameter: f64) -> Vec<GuessedOperation> {
    let main = main_operation(layer, thickness, tool_diameter);
    if main.contents.has_only_points {
        let diameter = layer.parsed_name.diameter.unwrap_or(DEFAULT_DRILL_DIAMETER);
        return vec![drill_instead(
            main,
            diameter,
            format!("it has only {}", format_count(layer.point_count, "point")),
        )];
    }
    let min_width = layer.contour_widths().fold(f64::INFINITY, f64::min);
    if matches!(main.side, Some(CutSide::On | CutSide::Outside)) || min_width > tool_diameter - FIT_TOLERANCE {
        return vec![main];
    }
    let rounded_width = (min_width * 100.0).round() / 100.0;
    let matching_circles =
        layer.circle_diameters().filter(|size| (size - rounded_width).abs() < DIAMETER_TOLERANCE).count();
    if matching_circles == layer.closed_contours.len() && layer.open_count == 0 {
        let reason = format!("its holes are all {} mm, which is smaller than tool 1", format_number(rounded_width));
        return vec![drill_instead(main, rounded_width, reason)];
    }
    let fitting_end_mill = COMMON_END_MILLS.into_iter().find(|size| *size <= min_width + FIT_TOLERANCE);
    // If no end mill fits every contour, the smallest one is still useful for those that only it can enter.
    let smallest_is_useful = layer.contour_widths().any(|width| (SMALLEST_END_MILL..tool_diameter).contains(&width));
    if fitting_end_mill.is_none() && !smallest_is_useful {
        return vec![GuessedOperation { skips_unfit: true, ..main }];
    }
    let rest = GuessedOperation {
        reason: format!("what tool 1 cannot enter, down to {} mm", format_number(rounded_width)),
        tool: GuessedTool::EndMill(fitting_end_mill.unwrap_or(SMALLEST_END_MILL)),
        is_rest_cut: true,
        skips_unfit: fitting_end_mill.is_none(),
        ..main.clone()
    };
    vec![main, rest]
}
