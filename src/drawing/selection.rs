//! Chooses the layers that an operation cuts, and reports what that choice leaves out.

use globset::GlobBuilder;

use super::model::{Drawing, DrawingLayer, Elevation, FLATNESS_TOLERANCE, Item};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Diagnostics, error, format_number, note, warning};

/// A message lists at most this many names, and counts the rest.
const MAX_NAMES_LISTED: usize = 20;
const ADTECH_LAYER_PREFIX: &str = "ADTLAYER";
const MAX_ADTECH_LAYER: u32 = 16;

/// Returns the number of a layer that is named ADTLAYER1 to ADTLAYER16, in upper or lower case.
///
/// Adtech controls cut only the layers with these names, in the order of their numbers.
pub fn adtech_layer_number(name: &str) -> Option<u32> {
    let (prefix, digits) = name.split_at_checked(ADTECH_LAYER_PREFIX.len())?;
    if !prefix.eq_ignore_ascii_case(ADTECH_LAYER_PREFIX) {
        return None;
    }
    digits.parse().ok().filter(|number| (1..=MAX_ADTECH_LAYER).contains(number))
}

/// The layers that one operation cuts.
#[derive(Debug, Clone, PartialEq)]
pub struct LayerSelection {
    /// The indices of the layers, grouped in cutting order. Each Adtech layer is a group, and all the other layers form
    /// one last group. Entities are joined into contours only within a group.
    pub groups: Vec<Vec<usize>>,
    /// Whether DXF blocks that were inserted on frozen layers are cut. They are if the user named the layers.
    includes_frozen_blocks: bool,
}

impl LayerSelection {
    /// Selects the layers that match any of the patterns. A pattern is a name or a glob, and case is ignored.
    ///
    /// With no patterns, this selects the Adtech layers if the drawing uses any, and otherwise every visible layer.
    pub fn new(drawing: &Drawing, patterns: &[String]) -> Result<LayerSelection, Box<Diagnostic>> {
        let mut selected = if patterns.is_empty() { default_layers(drawing) } else { Vec::new() };
        for pattern in patterns {
            selected.extend(matching_layers(drawing, pattern)?);
        }
        let group_of = |layer: usize| adtech_layer_number(&drawing.layers[layer].name).unwrap_or(u32::MAX);
        selected.sort_by_key(|&layer| (group_of(layer), layer));
        selected.dedup();
        let groups = selected.chunk_by(|&a, &b| group_of(a) == group_of(b)).map(<[usize]>::to_vec).collect();
        Ok(LayerSelection { groups, includes_frozen_blocks: !patterns.is_empty() })
    }

    /// Returns the items on some of the selected layers, in the order of the file.
    pub fn items<'a>(&self, drawing: &'a Drawing, layers: &[usize]) -> impl Iterator<Item = &'a Item> + use<'a> {
        let mut is_wanted = vec![false; drawing.layers.len()];
        for &layer in layers {
            is_wanted[layer] = true;
        }
        let includes_frozen_blocks = self.includes_frozen_blocks;
        drawing
            .items
            .iter()
            .filter(move |item| is_wanted[item.layer] && (includes_frozen_blocks || !item.is_in_frozen_block))
    }

    /// Reports the problems on the selected layers, and everything that is not cut.
    ///
    /// Returns the names of the selected layers that have something to cut.
    pub fn report(drawing: &Drawing, selections: &[LayerSelection], diagnostics: &mut Diagnostics) -> Vec<String> {
        // For each layer, this holds the last selection that includes it.
        let mut selected_by: Vec<Option<&LayerSelection>> = vec![None; drawing.layers.len()];
        let mut cut_layer_names = Vec::new();
        for selection in selections {
            for &index in selection.groups.iter().flatten() {
                let layer = &drawing.layers[index];
                if selected_by[index].is_none() && !layer.entity_counts.is_empty() {
                    cut_layer_names.push(layer.name.clone());
                }
                selected_by[index] = Some(selection);
            }
        }
        let mut selected_layers = Vec::new();
        for (layer, selection) in drawing.layers.iter().zip(&selected_by) {
            if selection.is_some() {
                selected_layers.push(layer);
            }
        }

        for diagnostic in selected_layers.iter().flat_map(|layer| &layer.diagnostics) {
            diagnostics.push(Box::new(diagnostic.clone()).in_file(&drawing.name));
        }
        let summaries = [
            not_flat_warning(&selected_layers),
            ignored_entities_warning(&selected_layers),
            ignored_layers_note(drawing, &selected_by),
        ];
        for diagnostic in summaries.into_iter().flatten() {
            diagnostics.push(diagnostic.in_file(&drawing.name));
        }
        tracing::debug!(layers = ?cut_layer_names, "selected the layers to cut");
        cut_layer_names
    }
}

/// Returns whether a layer has entities that can be cut, or has a problem to report, such as a damaged entity.
fn is_in_use(layer: &DrawingLayer) -> bool {
    !layer.entity_counts.is_empty() || !layer.diagnostics.is_empty()
}

fn layers_where(drawing: &Drawing, predicate: impl Fn(&DrawingLayer) -> bool) -> Vec<usize> {
    (0..drawing.layers.len()).filter(|&index| predicate(&drawing.layers[index])).collect()
}

fn default_layers(drawing: &Drawing) -> Vec<usize> {
    let adtech_layers = layers_where(drawing, |layer| is_in_use(layer) && adtech_layer_number(&layer.name).is_some());
    if adtech_layers.is_empty() { layers_where(drawing, |layer| !layer.is_hidden()) } else { adtech_layers }
}

/// Returns the layers that match a pattern. It is an error if none of them is in use, unless the drawing is empty.
fn matching_layers(drawing: &Drawing, pattern: &str) -> Result<Vec<usize>, Box<Diagnostic>> {
    let lower_case_pattern = pattern.to_lowercase();
    // A layer's name may contain brackets and need not be a valid glob, so it is also compared literally.
    let glob = GlobBuilder::new(&lower_case_pattern).backslash_escape(false).build();
    let matcher = glob.ok().map(|glob| glob.compile_matcher());
    let matching = layers_where(drawing, |layer| {
        let name = layer.name.to_lowercase();
        name == lower_case_pattern || matcher.as_ref().is_some_and(|matcher| matcher.is_match(&name))
    });
    if drawing.items.is_empty() || matching.iter().any(|&index| is_in_use(&drawing.layers[index])) {
        return Ok(matching);
    }
    let names = drawing.layers.iter().filter(|layer| is_in_use(layer)).map(|layer| layer.name.clone());
    let hint = format!("the layers are: {}", format_name_list(names.collect()));
    let message = format!("no layer with anything to cut matches `{pattern}`");
    Err(error(DiagnosticCode::NoSuchLayer, message).in_file(&drawing.name).hint(hint))
}

/// Warns if the flat entities of the selected layers lie at different heights.
fn not_flat_warning(selected_layers: &[&DrawingLayer]) -> Option<Box<Diagnostic>> {
    let mut elevations: Vec<Elevation> = Vec::new();
    for range in selected_layers.iter().filter_map(|layer| layer.elevations) {
        elevations.extend([range.lowest, range.highest]);
    }
    let lowest = elevations.iter().min_by(|a, b| a.z.total_cmp(&b.z))?;
    let highest = elevations.iter().max_by(|a, b| a.z.total_cmp(&b.z))?;
    if highest.z - lowest.z > FLATNESS_TOLERANCE {
        let message = format!(
            "the drawing is not flat: entities lie from Z{} to Z{}",
            format_number(lowest.z),
            format_number(highest.z)
        );
        let furthest_from_zero = if highest.z.abs() > lowest.z.abs() { highest } else { lowest };
        let hint = "their heights are ignored; depths come from the job";
        return Some(warning(DiagnosticCode::NotFlat, message).on_line(furthest_from_zero.line).hint(hint));
    }
    None
}

/// Warns of the entities on the selected layers that cannot be cut.
fn ignored_entities_warning(selected_layers: &[&DrawingLayer]) -> Option<Box<Diagnostic>> {
    let mut entries = Vec::new();
    for layer in selected_layers {
        for (description, count) in &layer.ignored_counts {
            entries.push(format!("{count} {description} on layer {}", layer.name));
        }
    }
    if entries.is_empty() {
        return None;
    }
    let hint = "to cut text or a hatch, explode it into outlines in the CAD program";
    Some(warning(DiagnosticCode::LeftOut, format!("left out: {}", format_name_list(entries))).hint(hint))
}

/// Lists the layers that have entities and are not selected, and counts the items that frozen blocks leave out.
fn ignored_layers_note(drawing: &Drawing, selected_by: &[Option<&LayerSelection>]) -> Option<Box<Diagnostic>> {
    let mut entries = Vec::new();
    for (layer, selection) in drawing.layers.iter().zip(selected_by) {
        let count: usize = layer.entity_counts.values().chain(layer.ignored_counts.values()).sum();
        if selection.is_none() && count > 0 {
            let hidden = if layer.is_hidden() { ", hidden" } else { "" };
            entries.push(format!("{} ({count}{hidden})", layer.name));
        }
    }
    let is_left_out_as_frozen = |item: &Item| {
        item.is_in_frozen_block && selected_by[item.layer].is_some_and(|selection| !selection.includes_frozen_blocks)
    };
    let frozen_count = drawing.items.iter().filter(|item| is_left_out_as_frozen(item)).count();
    if frozen_count > 0 {
        entries.push(format!("blocks inserted on frozen layers ({frozen_count})"));
    }
    if entries.is_empty() {
        return None;
    }
    let message = format!("ignored layers, with their numbers of entities: {}", format_name_list(entries));
    Some(note(DiagnosticCode::LayersIgnored, message).hint("--layer chooses layers, and --layer '*' takes them all"))
}

fn format_name_list(mut names: Vec<String>) -> String {
    if names.len() > MAX_NAMES_LISTED {
        let omitted = names.len() - MAX_NAMES_LISTED;
        names.truncate(MAX_NAMES_LISTED);
        names.push(format!("and {omitted} more"));
    }
    names.join(", ")
}
