//! Finds drawings in which the tool would probably run on the wrong side of a contour.
//!
//! Sides are decided by nesting. So a drawn border of the sheet turns the parts into holes, and an outline that is not
//! cut together with its holes turns those holes into parts.
//!
//! A feature is a contour or a point paired with an operation. Its container is the enclosing contour that decides
//! whether it is a part or a hole.

use std::rc::Rc;

use super::layer_names::{DEFAULT_LAYER_WORDS, LayerMeaning};
use super::layout::{COPY_AREA_RATIO, JobLayout, WasteSide};
use super::options::CutSide;
use crate::diagnostic::{DiagnosticCode, Diagnostics, error, format_count, format_number, warning};
use crate::drawing::{Drawing, JoinOptions, Outlines};
use crate::geometry::Nesting;

/// A contour counts as a rectangle if it fills more than this fraction of its bounding box.
const MIN_RECTANGLE_FILL: f64 = 0.995;

const CHOOSE_SIDE_HINT: &str = "give --side inside if they are holes, or --side outside if they are parts";

/// Counts of the closed contours that have one feature as their container.
#[derive(Clone, Copy, Default)]
struct ContainedContours {
    total: usize,
    /// The number of those contours that are containers themselves.
    with_holes: usize,
}

/// Removes each rectangle that its layer's name marks as the sheet's border, and warns of any that may be one.
pub fn remove_sheet_borders(layout: JobLayout, drawing: &Drawing, diagnostics: &mut Diagnostics) -> JobLayout {
    let outermost = layout.features.iter().filter(|feature| feature.container.is_none() && feature.contour.is_closed());
    let has_single_outermost = outermost.count() == 1;
    if !has_single_outermost && !drawing.layers.iter().any(|layer| may_name_sheet(&layer.name)) {
        return layout;
    }
    let contained_contours = count_contained_contours(&layout);
    let mut borders = Vec::new();
    for (index, feature) in layout.features.iter().enumerate() {
        let contained = contained_contours[index];
        let operation = layout.operation_of(index);
        let nesting_decides_side = operation.side == CutSide::Auto || operation.is_pocket();
        if feature.container.is_some()
            || contained.total == 0
            || !nesting_decides_side
            || !is_rectangle(&layout.nesting, index)
        {
            continue;
        }
        let layer = layer_name_at_line(drawing, feature.dxf_line);
        let is_named_by_user = operation.layers.iter().flatten().any(|pattern| pattern.eq_ignore_ascii_case(layer));
        if is_named_by_user {
            continue;
        }
        let size = layout.nesting.bounds(index).size();
        let rectangle =
            format!("the {} by {} mm rectangle on layer {layer}", format_number(size.x), format_number(size.y));
        let parsed_name = DEFAULT_LAYER_WORDS.parse_name(layer);
        let has_ambiguous_name = parsed_name.has(LayerMeaning::AmbiguousSheet);
        // Holes seldom have contours inside them, so contours that mostly do are probably parts on a sheet.
        let looks_like_border = has_single_outermost && 2 * contained.with_holes > contained.total;
        if parsed_name.has(LayerMeaning::Sheet) || (has_ambiguous_name && contained.with_holes > 0) {
            let message = format!("{rectangle} is taken for the sheet's border, and is not cut");
            let hint = "if it is a part, name its layer with --layer";
            diagnostics.push(warning(DiagnosticCode::DoubtfulSide, message).on_line(feature.dxf_line).hint(hint));
            borders.push(index);
        } else if !operation.is_pocket() && (has_ambiguous_name || looks_like_border) {
            let count = format_count(contained.total, "contour");
            let message = format!("{rectangle} is cut as a part, which makes holes of the {count} in it");
            let hint =
                "if it is the sheet's border, take it out of the drawing or choose the other layers with --layer";
            diagnostics.push(warning(DiagnosticCode::DoubtfulSide, message).on_line(feature.dxf_line).hint(hint));
        }
    }
    if borders.is_empty() {
        return layout;
    }
    let mut features = Vec::new();
    for (index, feature) in layout.features.into_iter().enumerate() {
        if borders.binary_search(&index).is_err() {
            features.push(feature);
        }
    }
    JobLayout::new(layout.operations, features)
}

fn count_contained_contours(layout: &JobLayout) -> Vec<ContainedContours> {
    let mut counts = vec![ContainedContours::default(); layout.features.len()];
    for feature in layout.features.iter().filter(|feature| feature.contour.is_closed()) {
        let Some(container) = feature.container else { continue };
        counts[container].total += 1;
        let is_first_hole = counts[container].total == 1;
        if is_first_hole && let Some(outer) = layout.features[container].container {
            counts[outer].with_holes += 1;
        }
    }
    counts
}

fn may_name_sheet(layer_name: &str) -> bool {
    let parsed = DEFAULT_LAYER_WORDS.parse_name(layer_name);
    parsed.has(LayerMeaning::Sheet) || parsed.has(LayerMeaning::AmbiguousSheet)
}

fn is_rectangle(nesting: &Nesting, index: usize) -> bool {
    let size = nesting.bounds(index).size();
    nesting.area(index) > 0.0 && nesting.area(index) > MIN_RECTANGLE_FILL * size.x * size.y
}

/// Returns the name of the layer of the entity that starts at a line of the DXF file.
fn layer_name_at_line(drawing: &Drawing, line: u32) -> &str {
    match drawing.items.iter().find(|item| item.line == line) {
        Some(item) => &drawing.layers[item.layer].name,
        None => "",
    }
}

/// Reports contours that are cut out as parts although they lie in a pocket, or inside what may be another part.
///
/// `uncut_layers` holds the indices of the visible layers that no operation cuts.
pub fn check_nested_parts(
    layout: &JobLayout,
    drawing: &Drawing,
    uncut_layers: &[usize],
    join_options: JoinOptions,
    diagnostics: &mut Diagnostics,
) {
    let mut parts_in_parts = Vec::new();
    // These contours count as parts only because they have no container.
    let mut assumed_parts = Vec::new();
    let mut part_in_pocket = None;
    for (index, feature) in layout.features.iter().enumerate() {
        if feature.waste != WasteSide::Outside || !layout.cuts_piece_free(index) {
            continue;
        }
        if part_in_pocket.is_none() && is_cleared_by_pocket(layout, index) {
            part_in_pocket = Some(feature);
        }
        match feature.container {
            Some(container) if layout.features[container].is_part => parts_in_parts.push(index),
            None if layout.operation_of(index).side == CutSide::Auto => assumed_parts.push(index),
            _ => {}
        }
    }
    if let Some(part) = part_in_pocket {
        let message = "this part lies inside a pocket, and clearing the pocket would machine the part away";
        let hint = "add the part's layer to the pocket's layers, so that the part becomes an island";
        diagnostics.push(error(DiagnosticCode::Gouge, message).on_line(part.dxf_line).hint(hint));
    }
    warn_of_possible_holes(layout, &parts_in_parts, "a part", "use --side auto to run inside the holes", diagnostics);

    let in_shallow_outline: Vec<usize> =
        assumed_parts.iter().copied().filter(|&part| is_inside_other_outline(layout, part)).collect();
    let surroundings = "an outline that is cut much less deep";
    warn_of_possible_holes(layout, &in_shallow_outline, surroundings, CHOOSE_SIDE_HINT, diagnostics);

    if !assumed_parts.is_empty() && !uncut_layers.is_empty() {
        let uncut_outlines = possible_part_outlines(drawing, uncut_layers, join_options);
        check_parts_in_uncut_outlines(layout, drawing, &assumed_parts, uncut_outlines, diagnostics);
    }
}

/// Returns whether a part lies in the area that a pocket around it clears.
fn is_cleared_by_pocket(layout: &JobLayout, part: usize) -> bool {
    let Some(container) = layout.features[part].container else { return false };
    layout.operation_of(container).is_pocket()
        && layout.features[container].waste == WasteSide::Inside
        && layout.is_in_waste(container, layout.point_inside(part, 0.0))
}

/// Returns whether a feature lies inside the outline of a part, other than a copy of itself.
fn is_inside_other_outline(layout: &JobLayout, feature: usize) -> bool {
    let is_larger_outline = |outer: usize| {
        layout.features[outer].waste == WasteSide::Outside
            && layout.operation_of(outer).is_profile()
            && layout.nesting.area(outer) > COPY_AREA_RATIO * layout.nesting.area(feature)
    };
    layout.smallest_enclosing(feature, is_larger_outline).is_some()
}

/// Returns the contours of some layers, except for layers whose names suggest the sheet or notes.
fn possible_part_outlines(drawing: &Drawing, layers: &[usize], join_options: JoinOptions) -> Outlines {
    let mut may_hold_parts = vec![false; drawing.layers.len()];
    for &layer in layers {
        let name = &drawing.layers[layer].name;
        may_hold_parts[layer] = !may_name_sheet(name) && !DEFAULT_LAYER_WORDS.parse_name(name).has(LayerMeaning::Notes);
    }
    Outlines::new(drawing.items.iter().filter(|item| may_hold_parts[item.layer]), join_options)
}

/// Warns of assumed parts that lie inside a contour which is not cut, since they may be the holes of that contour.
fn check_parts_in_uncut_outlines(
    layout: &JobLayout,
    drawing: &Drawing,
    assumed_parts: &[usize],
    uncut_outlines: Outlines,
    diagnostics: &mut Diagnostics,
) {
    // The nesting holds the uncut contours first, and then the assumed parts.
    let uncut_count = uncut_outlines.contours.len();
    let uncut_lines: Vec<u32> = uncut_outlines.contours.iter().map(|piece| piece.origin.line).collect();
    let uncut_contours = uncut_outlines.contours.into_iter().map(|piece| Rc::new(piece.contour));
    let part_contours = assumed_parts.iter().map(|&part| Rc::clone(&layout.features[part].contour));
    let nesting = Nesting::new(uncut_contours.chain(part_contours));

    let mut has_holes = vec![false; layout.features.len()];
    for container in layout.features.iter().filter_map(|feature| feature.container) {
        has_holes[container] = true;
    }
    let mut possible_holes = Vec::new();
    let mut first_outline = None;
    for (position, &part) in assumed_parts.iter().enumerate() {
        // A contour that has holes of its own is a part, whatever lies around it.
        if !has_holes[part]
            && let Some(outline) = nesting.smallest_enclosing(uncut_count + position, |outer| outer < uncut_count)
        {
            possible_holes.push(part);
            first_outline = first_outline.or(Some(outline));
        }
    }
    if let Some(outline) = first_outline {
        let layer = layer_name_at_line(drawing, uncut_lines[outline]);
        let surroundings = format!("a contour on layer {layer}, which is not cut");
        warn_of_possible_holes(layout, &possible_holes, &surroundings, CHOOSE_SIDE_HINT, diagnostics);
    }
}

/// Adds one warning for features that are cut as parts but may be holes. `surroundings` says what they lie in.
fn warn_of_possible_holes(
    layout: &JobLayout,
    features: &[usize],
    surroundings: &str,
    hint: &str,
    diagnostics: &mut Diagnostics,
) {
    let Some(&first) = features.first() else { return };
    let count = format_count(features.len(), "contour");
    // Running outside a hole widens it by the tool's diameter on each side.
    let oversize = format_number(4.0 * layout.operation_of(first).tool.radius);
    let message =
        format!("the tool runs outside {count} within {surroundings}: a hole would come out {oversize} mm too large");
    diagnostics
        .push(warning(DiagnosticCode::DoubtfulSide, message).on_line(layout.features[first].dxf_line).hint(hint));
}
