//! Guesses a job from a drawing: an operation for each layer, by its name and by what is drawn on it.

use super::job::{Kind, Side};
use super::layer_names::{LayerMeaning, LayerWords, ParsedLayerName};
use super::tasks::{ROUNDNESS, SAME_DIAMETER};
use crate::diagnostic::{format_count, format_number};
use crate::drawing::{Drawing, JoinOptions, LayerSelection, Outlines};
use crate::geometry::{Bounds, Contour};

/// The end mills that a shop is likely to have, for what the first tool cannot enter.
const SMALLER_TOOLS: [f64; 6] = [6.0, 4.0, 3.0, 2.0, 1.5, 1.0];
const USUAL_THICKNESS: f64 = 6.0;
const ETCH_DEPTH: f64 = 0.5;
const USUAL_DRILL: f64 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Bit {
    EndMill(f64),
    Drill(f64),
}

#[derive(Debug, Clone)]
pub struct Guess {
    pub layer: String,
    /// What the guess rests on.
    pub reason: String,
    /// The same, with no word of depths or tools.
    pub side_reason: &'static str,
    pub has_only_points: bool,
    pub kind: Kind,
    pub side: Option<Side>,
    pub bit: Bit,
    /// `None` goes through.
    pub depth: Option<f64>,
    pub has_open_lines: bool,
    pub has_round_holes: bool,
    pub is_rest: bool,
    pub skips_unfit: bool,
}

pub struct Guesses {
    pub thickness: f64,
    pub thickness_reason: String,
    /// The layer of the sheets' borders, and each of them.
    pub sheets: Option<(String, Vec<Bounds>)>,
    pub tool: f64,
    pub operations: Vec<Guess>,
    /// Layers, each with the reason.
    pub left_out: Vec<(String, &'static str)>,
}

struct Layer {
    name: String,
    said: ParsedLayerName,
    closed: Vec<Contour>,
    open: usize,
    points: usize,
}

impl Layer {
    fn purpose(&self) -> Option<LayerMeaning> {
        let is_rectangle = |contour: &Contour| {
            contour.signed_area().abs() > 0.99 * contour.bounds().size().x * contour.bounds().size().y
        };
        let is_border = !self.closed.is_empty() && self.closed.iter().all(is_rectangle);
        let cuts =
            self.said.meanings.iter().any(|meaning| (LayerMeaning::Reverse..=LayerMeaning::Through).contains(meaning));
        self.said.meanings.iter().copied().find_map(|meaning| match meaning {
            LayerMeaning::Sheet if !cuts => Some(LayerMeaning::Sheet),
            LayerMeaning::DoubtfulSheet if !cuts && is_border => Some(LayerMeaning::Sheet),
            LayerMeaning::Sheet | LayerMeaning::DoubtfulSheet | LayerMeaning::Diameter => None,
            _ => Some(meaning),
        })
    }

    fn narrowest(&self) -> impl Iterator<Item = f64> {
        self.closed.iter().map(|contour| contour.bounds().size()).map(|size| size.x.min(size.y))
    }
}

pub fn guess(drawing: &Drawing, widest_gap: f64, words: &LayerWords, tool: Option<f64>) -> Guesses {
    let chosen = LayerSelection::new(drawing, &[]).map_or(Vec::new(), |selection| selection.groups.concat());
    let mut items = vec![Vec::new(); drawing.layers.len()];
    for item in drawing.items.iter().filter(|item| !item.is_in_frozen_block) {
        items[item.layer].push(item);
    }
    let (mut layers, mut left_out) = (Vec::new(), Vec::new());
    for (index, (layer, items)) in
        drawing.layers.iter().zip(items).enumerate().filter(|(_, (_, items))| !items.is_empty())
    {
        let outlines =
            Outlines::new(items.into_iter(), JoinOptions { max_gap: Some(widest_gap), refit_tolerance: None });
        let (closed, open): (Vec<Contour>, Vec<Contour>) =
            outlines.contours.into_iter().map(|piece| piece.contour).partition(Contour::is_closed);
        let own = Layer {
            name: layer.name.clone(),
            said: words.parse_name(&layer.name),
            closed,
            open: open.len(),
            points: outlines.points.len(),
        };
        match chosen.contains(&index) || own.purpose() == Some(LayerMeaning::Sheet) {
            true => layers.push(own),
            false => left_out.push((own.name, "it is hidden, or is no ADTLAYER")),
        }
    }
    let sheet = layers.iter().find(|layer| layer.purpose() == Some(LayerMeaning::Sheet) && !layer.closed.is_empty());
    let is_profile =
        |layer: &&Layer| matches!(layer.purpose(), Some(LayerMeaning::Inside | LayerMeaning::Outside) | None);
    let deepest = layers.iter().filter(is_profile).filter_map(|layer| layer.said.depth).reduce(f64::max);
    let (thickness, thickness_reason) = match (sheet.and_then(|sheet| sheet.said.depth), deepest) {
        (Some(thickness), _) => (thickness, "from the name of the sheet's layer"),
        (None, Some(depth)) => (depth, "the deepest cut that a layer's name gives"),
        (None, None) => (USUAL_THICKNESS, "a guess: no layer's name gives it"),
    };
    let tool = tool.unwrap_or(if thickness >= 9.0 { 6.0 } else { 3.0 });
    let sheets = sheet.map(|sheet| (sheet.name.clone(), sheet.closed.iter().map(Contour::bounds).collect()));
    let has_outline =
        layers.iter().any(|layer| matches!(layer.purpose(), Some(LayerMeaning::Outside | LayerMeaning::Through)));
    // What holds the sheet together is cut last.
    layers.sort_by_key(|layer| match layer.purpose() {
        Some(LayerMeaning::Etch | LayerMeaning::OnLine) => 0,
        Some(LayerMeaning::Hole) => 1,
        Some(LayerMeaning::Pocket) => 2,
        Some(LayerMeaning::Outside) => 4,
        _ => 3,
    });
    let mut operations = Vec::new();
    for layer in &layers {
        let why = match layer.purpose() {
            Some(LayerMeaning::Notes) => "its name says that it is not for cutting",
            Some(LayerMeaning::Sheet) => "it is the sheet's border",
            Some(LayerMeaning::Reverse) => "it is cut with the sheet turned over, in a job of its own",
            Some(LayerMeaning::Shaped) => "it needs a tool of its own shape",
            Some(LayerMeaning::Bend) => "bend lines are not cut",
            None if has_outline => "its name does not say how it is cut, while others do",
            _ => {
                operations.extend(operations_of(layer, thickness, tool));
                continue;
            }
        };
        left_out.push((layer.name.clone(), why));
    }
    Guesses { thickness, thickness_reason: thickness_reason.into(), sheets, tool, operations, left_out }
}

fn operations_of(layer: &Layer, thickness: f64, tool: f64) -> Vec<Guess> {
    let purpose = layer.purpose();
    let said_depth = layer.said.depth.filter(|depth| *depth != thickness && !layer.said.has(LayerMeaning::Through));
    let (kind, side, usual_depth, reason) = match purpose {
        Some(LayerMeaning::Etch) => (Kind::Profile, Some(Side::On), Some(ETCH_DEPTH), "its name says to etch"),
        Some(LayerMeaning::OnLine) => (Kind::Profile, Some(Side::On), None, "its name says on the line"),
        Some(LayerMeaning::Pocket) => (Kind::Pocket, None, Some(thickness / 2.0), "its name says pocket"),
        Some(LayerMeaning::Hole) if said_depth.is_some() => (Kind::Pocket, None, None, "its name says blind holes"),
        Some(LayerMeaning::Hole) => (Kind::Profile, Some(Side::Inside), None, "its name says holes"),
        Some(LayerMeaning::Inside) => (Kind::Profile, Some(Side::Inside), None, "its name says inside"),
        Some(LayerMeaning::Outside) => (Kind::Profile, Some(Side::Outside), None, "its name says outside"),
        _ if layer.closed.is_empty() => (Kind::Profile, Some(Side::On), None, "it has only open lines"),
        _ => {
            (Kind::Profile, Some(Side::Auto), None, "its name gives no side, so parts are cut outside and holes inside")
        }
    };
    let is_said = layer.said.depth.is_some() || layer.said.has(LayerMeaning::Through);
    let circles =
        || layer.closed.iter().filter_map(|contour| contour.as_circle(ROUNDNESS)).map(|(_, radius)| 2.0 * radius);
    let first = Guess {
        layer: layer.name.clone(),
        reason: format!("{reason}{}", if !is_said && usual_depth.is_some() { "; the depth is a guess" } else { "" }),
        side_reason: reason,
        has_only_points: layer.closed.is_empty() && layer.open == 0,
        kind,
        side,
        bit: Bit::EndMill(tool),
        depth: said_depth.or(usual_depth.filter(|_| !is_said)),
        has_open_lines: layer.open > 0 && side != Some(Side::On),
        has_round_holes: matches!(side, Some(Side::Inside | Side::Auto))
            && circles().any(|size| size > tool + SAME_DIAMETER),
        is_rest: false,
        skips_unfit: false,
    };
    let drill = |size: f64, reason: String| Guess {
        reason,
        kind: Kind::Drill,
        side: None,
        bit: Bit::Drill(size),
        has_open_lines: false,
        has_round_holes: false,
        ..first.clone()
    };
    if first.has_only_points {
        let size = layer.said.diameter.unwrap_or(USUAL_DRILL);
        return vec![drill(size, format!("it has only {}", format_count(layer.points, "point")))];
    }
    let smallest = layer.narrowest().fold(f64::INFINITY, f64::min);
    if matches!(side, Some(Side::On | Side::Outside)) || smallest > tool - 0.005 {
        return vec![first];
    }
    let size = (smallest * 100.0).round() / 100.0;
    if circles().filter(|other| (other - size).abs() < SAME_DIAMETER).count() == layer.closed.len() && layer.open == 0 {
        return vec![drill(
            size,
            format!("its holes are all {} mm, which is smaller than tool 1", format_number(size)),
        )];
    }
    let fits = SMALLER_TOOLS.into_iter().find(|size| *size <= smallest + 0.005);
    let reason = format!("what tool 1 cannot enter, down to {} mm", format_number(size));
    match fits
        .or(Some(1.0).filter(|least| *least < tool && layer.narrowest().any(|size| (*least..tool).contains(&size))))
    {
        Some(size) => {
            let rest =
                Guess { reason, bit: Bit::EndMill(size), is_rest: true, skips_unfit: fits.is_none(), ..first.clone() };
            vec![first, rest]
        }
        None => vec![Guess { skips_unfit: true, ..first }],
    }
}
