//! Chooses the layers to cut, and reports what that leaves out.

use globset::GlobBuilder;

use super::expand::FLAT;
use super::model::{Drawing, Item};
use crate::diagnostic::{Diagnostic, DiagnosticCode, Diagnostics, error, format_number, note, warning};

const MOST_NAMED: usize = 20;

/// The number of a layer named ADTLAYER1 to ADTLAYER16, in any letter case.
pub fn adtech_layer_number(name: &str) -> Option<u32> {
    let digits = name.get(..8).filter(|stem| stem.eq_ignore_ascii_case("ADTLAYER")).map(|_| &name[8..])?;
    digits.parse().ok().filter(|number| (1..=16).contains(number))
}

fn listed(mut names: Vec<String>) -> String {
    if let Some(more) = names.len().checked_sub(MOST_NAMED).filter(|&more| more > 0) {
        names.truncate(MOST_NAMED);
        names.push(format!("and {more} more"));
    }
    names.join(", ")
}

#[derive(Debug, Clone, PartialEq)]
pub struct LayerSelection {
    /// The layers that are cut together, in cutting order: each ADTLAYER alone, then all the others.
    pub groups: Vec<Vec<usize>>,
    with_frozen_blocks: bool,
}

impl LayerSelection {
    /// With no patterns, the ADTLAYER layers if the drawing uses any, or else every visible layer.
    pub fn new(drawing: &Drawing, patterns: &[String]) -> Result<LayerSelection, Box<Diagnostic>> {
        let layers = &drawing.layers;
        let used = |index: &usize| !layers[*index].entity_counts.is_empty() || !layers[*index].diagnostics.is_empty();
        let names = || listed((0..layers.len()).filter(used).map(|index| layers[index].name.clone()).collect());
        let mut chosen: Vec<usize> = Vec::new();
        for pattern in patterns {
            let glob = GlobBuilder::new(&pattern.to_lowercase())
                .backslash_escape(false)
                .build()
                .map(|glob| glob.compile_matcher());
            let matches = |index: &usize| {
                let name = layers[*index].name.to_lowercase();
                name == pattern.to_lowercase() || glob.as_ref().is_ok_and(|glob| glob.is_match(&name))
            };
            let found: Vec<usize> = (0..layers.len()).filter(matches).collect();
            if !found.iter().any(used) && !drawing.items.is_empty() {
                let fault =
                    error(DiagnosticCode::NoSuchLayer, format!("no layer with anything to cut matches `{pattern}`"));
                return Err(fault.in_file(&drawing.name).hint(format!("the layers are: {}", names())));
            }
            chosen.extend(found);
        }
        if patterns.is_empty() {
            chosen = (0..layers.len())
                .filter(used)
                .filter(|&index| adtech_layer_number(&layers[index].name).is_some())
                .collect();
        }
        if patterns.is_empty() && chosen.is_empty() {
            chosen = (0..layers.len()).filter(|&index| !layers[index].is_hidden()).collect();
        }
        let rank = |index: &usize| adtech_layer_number(&layers[*index].name).unwrap_or(u32::MAX);
        chosen.sort_by_key(|index| (rank(index), *index));
        chosen.dedup();
        let groups = chosen.chunk_by(|a, b| rank(a) == rank(b)).map(<[usize]>::to_vec).collect();
        Ok(LayerSelection { groups, with_frozen_blocks: !patterns.is_empty() })
    }

    /// The items of one group, in the order of the file.
    pub fn items<'a>(&self, drawing: &'a Drawing, group: &[usize]) -> impl Iterator<Item = &'a Item> + use<'a> {
        let mut wanted = vec![false; drawing.layers.len()];
        let with_frozen = self.with_frozen_blocks;
        for &layer in group {
            wanted[layer] = true;
        }
        drawing.items.iter().filter(move |item| wanted[item.layer] && (with_frozen || !item.is_in_frozen_block))
    }

    /// Reports the faults on the chosen layers, and all that is left out. Returns the names of the layers that are cut.
    pub fn report(drawing: &Drawing, selections: &[LayerSelection], messages: &mut Diagnostics) -> Vec<String> {
        let mut say = |fault: Box<Diagnostic>| messages.push(fault.in_file(&drawing.name));
        let mut taken = vec![None; drawing.layers.len()];
        let mut cut = Vec::new();
        for selection in selections {
            for &index in selection.groups.iter().flatten() {
                if taken[index].replace(selection.with_frozen_blocks).is_none()
                    && !drawing.layers[index].entity_counts.is_empty()
                {
                    cut.push(drawing.layers[index].name.clone());
                }
            }
        }
        let mut kinds = Vec::new();
        let mut others = Vec::new();
        let mut heights = Vec::new();
        for (layer, taken) in drawing.layers.iter().zip(&taken) {
            if taken.is_some() {
                for fault in &layer.diagnostics {
                    say(Box::new(fault.clone()));
                }
                kinds.extend(
                    layer.ignored_counts.iter().map(|(kind, count)| format!("{count} {kind} on layer {}", layer.name)),
                );
                heights.extend(layer.heights.into_iter().flatten());
            } else if let count @ 1.. = layer.entity_counts.values().chain(layer.ignored_counts.values()).sum::<usize>()
            {
                others.push(format!("{} ({count}{})", layer.name, if layer.is_hidden() { ", hidden" } else { "" }));
            }
        }
        if let count @ 1.. =
            drawing.items.iter().filter(|item| item.is_in_frozen_block && taken[item.layer] == Some(false)).count()
        {
            others.push(format!("blocks inserted on frozen layers ({count})"));
        }
        heights.sort_by(|a, b| a.0.total_cmp(&b.0));
        if let [low, .., high] = heights[..]
            && high.0 - low.0 > FLAT
        {
            let fact = format!(
                "the drawing is not flat: entities lie from Z{} to Z{}",
                format_number(low.0),
                format_number(high.0)
            );
            let line = if high.0.abs() > low.0.abs() { high.1 } else { low.1 };
            say(warning(DiagnosticCode::NotFlat, fact)
                .on_line(line)
                .hint("their heights are ignored; depths come from the job"));
        }
        if !kinds.is_empty() {
            let cure = "to cut text or a hatch, explode it into outlines in the CAD program";
            say(warning(DiagnosticCode::LeftOut, format!("left out: {}", listed(kinds))).hint(cure));
        }
        if !others.is_empty() {
            let fact = format!("ignored layers, with their entities: {}", listed(others));
            say(note(DiagnosticCode::LayersIgnored, fact)
                .hint("--layer chooses layers, and --layer '*' takes them all"));
        }
        cut
    }
}
