//! What may put a contour on the wrong side: a sheet's border, and an outline that is not cut with its holes.

use std::rc::Rc;

use super::job::{Kind, Side};
use super::layer_names::{DEFAULT_LAYER_WORDS, LayerMeaning};
use super::sheet::{COPY_AREA_RATIO, Sheet, WasteSide};
use crate::diagnostic::{DiagnosticCode, Diagnostics, error, format_count, format_number, warning};
use crate::drawing::{Drawing, JoinOptions, Outlines};
use crate::geometry::{Contour, Nesting};

/// A contour that fills this share of its box is a rectangle.
const RECTANGULAR: f64 = 0.995;

fn may_name_sheet(layer: &str) -> bool {
    let said = DEFAULT_LAYER_WORDS.parse_name(layer);
    said.has(LayerMeaning::Sheet) || said.has(LayerMeaning::DoubtfulSheet)
}

fn is_rectangle(nesting: &Nesting, index: usize) -> bool {
    let size = nesting.bounds(index).size();
    nesting.area(index) > 0.0 && nesting.area(index) > RECTANGULAR * size.x * size.y
}

/// The name of the layer of the entity on a line.
fn layer_at(drawing: &Drawing, line: u32) -> &str {
    drawing.items.iter().find(|item| item.line == line).map_or("", |item| &drawing.layers[item.layer].name)
}

/// Leaves out rectangles round parts that their layers call sheets, and queries one that may be.
pub fn remove_sheet_borders(sheet: Sheet, drawing: &Drawing, faults: &mut Diagnostics) -> Sheet {
    // For each outermost contour: how many lie right in it, and how many of those have others in them.
    let mut held = vec![[0usize; 2]; sheet.features.len()];
    let mut has_holes = vec![false; sheet.features.len()];
    for feature in sheet.features.iter().filter(|feature| feature.contour.is_closed()) {
        let Some(host) = feature.host else { continue };
        held[host][0] += 1;
        if let Some(outer) = sheet.features[host].host.filter(|_| !std::mem::replace(&mut has_holes[host], true)) {
            held[outer][1] += 1;
        }
    }
    let is_alone =
        sheet.features.iter().filter(|feature| feature.host.is_none() && feature.contour.is_closed()).count() == 1;
    let may_be_named = drawing.layers.iter().any(|layer| may_name_sheet(&layer.name));
    let mut borders = Vec::new();
    for (index, feature) in sheet.features.iter().enumerate().filter(|_| is_alone || may_be_named) {
        let ([parts, with_holes], recipe) = (held[index], sheet.recipe(index));
        let takes_sides = recipe.side == Side::Auto || recipe.kind == Kind::Pocket;
        if feature.host.is_some() || parts == 0 || !takes_sides || !is_rectangle(&sheet.nesting, index) {
            continue;
        }
        let (layer, size) = (layer_at(drawing, feature.line), sheet.nesting.bounds(index).size());
        let named = format!("the {} by {} rectangle on layer {layer}", format_number(size.x), format_number(size.y));
        let is_asked_for = recipe.given.layers.iter().flatten().any(|pattern| pattern.eq_ignore_ascii_case(layer));
        let is_doubtful = DEFAULT_LAYER_WORDS.parse_name(layer).has(LayerMeaning::DoubtfulSheet);
        if !is_asked_for
            && (DEFAULT_LAYER_WORDS.parse_name(layer).has(LayerMeaning::Sheet) || (is_doubtful && with_holes > 0))
        {
            let fault = warning(
                DiagnosticCode::DoubtfulSide,
                format!("{named} is taken for the sheet's border, and is not cut"),
            );
            faults.push(fault.on_line(feature.line).hint("if it is a part, name its layer with --layer"));
            borders.push(index);
        } else if !is_asked_for && recipe.kind != Kind::Pocket && (is_doubtful || (is_alone && 2 * with_holes > parts))
        {
            let fact =
                format!("{named} is cut as a part, which makes holes of the {} in it", format_count(parts, "contour"));
            let cure =
                "if it is the sheet's border, take it out of the drawing or choose the other layers with --layer";
            faults.push(warning(DiagnosticCode::DoubtfulSide, fact).on_line(feature.line).hint(cure));
        }
    }
    if borders.is_empty() {
        return sheet;
    }
    let kept = sheet.features.into_iter().enumerate().filter(|(index, _)| borders.binary_search(index).is_err());
    Sheet::new(sheet.recipes, kept.map(|(_, feature)| feature).collect())
}

/// Queries the contours that are cut as parts although they lie in one. `uncut` are the layers that nothing cuts.
pub fn check_nested_parts(
    sheet: &Sheet,
    drawing: &Drawing,
    uncut: &[usize],
    joining: JoinOptions,
    faults: &mut Diagnostics,
) {
    let is_cut_out = |&index: &usize| sheet.features[index].waste == WasteSide::Outside && sheet.cuts_piece_free(index);
    let parts: Vec<usize> = (0..sheet.features.len()).filter(is_cut_out).collect();
    let is_cleared = |&&index: &&usize| {
        let pocket = sheet.features[index].host.filter(|&host| sheet.recipe(host).kind == Kind::Pocket);
        pocket.is_some_and(|host| {
            sheet.features[host].waste == WasteSide::Inside && sheet.is_in_waste(host, sheet.point_inside(index, 0.0))
        })
    };
    if let Some(&index) = parts.iter().find(is_cleared) {
        let fault = error(DiagnosticCode::Gouge, "the pocket round this part would clear it away")
            .on_line(sheet.features[index].line);
        faults.push(fault.hint("add the part's layer to the pocket's, so that it is an island"));
    }
    let mut query = |found: &[usize], within: &str, cure: &str| {
        let Some(&first) = found.first() else { return };
        let (count, size) = (format_count(found.len(), "contour"), format_number(4.0 * sheet.recipe(first).radius));
        let fact = format!("the tool runs outside {count} within {within}: a hole would come out {size} mm too large");
        faults.push(warning(DiagnosticCode::DoubtfulSide, fact).on_line(sheet.features[first].line).hint(cure));
    };
    let in_part = |&index: &usize| sheet.features[index].host.is_some_and(|host| sheet.features[host].is_part);
    query(&parts.iter().copied().filter(in_part).collect::<Vec<_>>(), "a part", "--side auto runs inside holes");
    let is_guessed = |&index: &usize| sheet.recipe(index).side == Side::Auto && sheet.features[index].host.is_none();
    let outermost: Vec<usize> = parts.into_iter().filter(is_guessed).collect();
    let is_ringed = |&index: &usize| {
        let is_outline =
            |outer: usize| sheet.features[outer].waste == WasteSide::Outside && sheet.recipe(outer).is_profile();
        sheet
            .smallest_enclosing(index, |outer| {
                is_outline(outer) && sheet.nesting.area(outer) > COPY_AREA_RATIO * sheet.nesting.area(index)
            })
            .is_some()
    };
    let ringed: Vec<usize> = outermost.iter().copied().filter(is_ringed).collect();
    query(&ringed, "an outline that is cut much less deep", "say which they are, with --side inside or --side outside");
    let mut is_candidate = vec![false; drawing.layers.len()];
    for &layer in uncut {
        let name = &drawing.layers[layer].name;
        is_candidate[layer] = !may_name_sheet(name) && !DEFAULT_LAYER_WORDS.parse_name(name).has(LayerMeaning::Notes);
    }
    if outermost.is_empty() || uncut.is_empty() {
        return;
    }
    let others = Outlines::new(drawing.items.iter().filter(|item| is_candidate[item.layer]), joining).contours;
    let lines: Vec<u32> = others.iter().map(|piece| piece.origin.line).collect();
    let own = outermost.iter().map(|&index| sheet.features[index].contour.clone());
    let nesting = Nesting::new(others.into_iter().map(|piece| Rc::<Contour>::new(piece.contour)).chain(own));
    // One that has holes of its own is a part, whatever lies around it.
    let mut has_holes = vec![false; sheet.features.len()];
    for host in sheet.features.iter().filter_map(|feature| feature.host) {
        has_holes[host] = true;
    }
    let host = |rank: usize| nesting.smallest_enclosing(lines.len() + rank, |outer| outer < lines.len());
    let hosted: Vec<(usize, usize)> = outermost
        .iter()
        .enumerate()
        .filter_map(|(rank, &index)| Some((index, host(rank).filter(|_| !has_holes[index])?)))
        .collect();
    if let Some((_, first)) = hosted.first() {
        let within = format!("a contour on layer {}, which is not cut", layer_at(drawing, lines[*first]));
        let found: Vec<usize> = hosted.iter().map(|(index, _)| *index).collect();
        query(&found, &within, "say which they are, with --side inside or --side outside");
    }
}
