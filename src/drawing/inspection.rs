//! Describes what a drawing contains, layer by layer, for `ncport inspect`.
//!
//! The field names of these structs are the field names of its `--json` output. Lengths are in millimetres.

use std::collections::BTreeMap;
use std::fmt;

use rstar::RTree;
use rstar::primitives::GeomWithData;
use serde::Serialize;

use super::model::{Drawing, Item};
use super::outlines::{JoinOptions, Outlines};
use super::selection::LayerSelection;
use crate::diagnostic::{Diagnostic, format_count, format_number, printable};
use crate::geometry::{Bounds, Contour, Point, Segment};

/// Two free ends that are closer than this many millimetres were probably meant to meet.
const MAX_REPORTED_GAP: f64 = 10.0;
/// A gap is also reported only if it is less than this fraction of the length of its contour.
const MAX_GAP_FRACTION: f64 = 0.25;
/// The text report lists at most this many gaps for each layer.
const MAX_GAPS_LISTED: usize = 10;

/// The report on a whole drawing. `Display` gives the text form, without the diagnostics.
#[derive(Debug, Serialize)]
pub struct Inspection {
    file: String,
    /// The file's `$ACADVER`.
    version: Option<String>,
    units: &'static str,
    units_assumed: bool,
    /// The minimum X and Y, followed by the maximum X and Y.
    bounds: Option<[f64; 4]>,
    /// The width and the height.
    size: Option<[f64; 2]>,
    /// The layers that have any entities.
    pub layers: Vec<LayerReport>,
    pub diagnostics: Vec<Diagnostic>,
}

/// The report on one layer.
#[derive(Debug, Serialize)]
pub struct LayerReport {
    name: String,
    hidden: bool,
    /// Whether `convert` cuts this layer when no layers are named.
    cut_by_default: bool,
    /// The number of entities that can be cut, by their type.
    entities: BTreeMap<&'static str, usize>,
    /// The number of entities that cannot be cut, by their description.
    ignored: BTreeMap<String, usize>,
    #[serde(flatten)]
    outlines: OutlineSummary,
}

/// The result of joining the entities of one layer into contours.
#[derive(Debug, Serialize)]
struct OutlineSummary {
    closed_contours: usize,
    open_contours: usize,
    points: usize,
    /// The total length of the contours.
    length: f64,
    /// The number of entities that repeat others.
    duplicates: usize,
    /// The lines of the DXF file at which those entities start.
    duplicate_lines: Vec<u32>,
    /// The gaps that stay open, from the narrowest up, followed by those that are closed.
    gaps: Vec<GapReport>,
}

/// A gap between the ends of two entities.
#[derive(Debug, Serialize)]
struct GapReport {
    /// The X and Y of one side of the gap.
    at: [f64; 2],
    width: f64,
    /// Whether the gap is narrow enough to be closed.
    closed: bool,
}

impl Inspection {
    /// Describes a drawing as it is when gaps of up to `max_gap` are closed.
    pub fn new(drawing: &Drawing, max_gap: f64) -> Inspection {
        let default_layers = match LayerSelection::new(drawing, &[]) {
            Ok(selection) => selection.groups.concat(),
            Err(_) => Vec::new(),
        };
        let mut items_by_layer: Vec<Vec<&Item>> = vec![Vec::new(); drawing.layers.len()];
        for item in &drawing.items {
            items_by_layer[item.layer].push(item);
        }
        let join_options = JoinOptions { max_gap: Some(max_gap), refit_tolerance: None };
        let mut layers = Vec::new();
        let mut diagnostics = drawing.diagnostics.clone();
        for (index, layer) in drawing.layers.iter().enumerate() {
            diagnostics.extend(layer.diagnostics.iter().cloned());
            let items = &items_by_layer[index];
            if items.is_empty() && layer.ignored_counts.is_empty() {
                continue;
            }
            layers.push(LayerReport {
                name: layer.name.clone(),
                hidden: layer.is_hidden(),
                cut_by_default: default_layers.contains(&index),
                entities: layer.entity_counts.clone(),
                ignored: layer.ignored_counts.clone(),
                outlines: OutlineSummary::new(Outlines::new(items.iter().copied(), join_options)),
            });
        }
        let bounds = drawing.items.iter().map(Item::bounds).reduce(Bounds::union);
        Inspection {
            file: drawing.name.clone(),
            version: drawing.version.clone(),
            units: drawing.unit.name,
            units_assumed: drawing.unit.is_assumed,
            bounds: bounds.map(|Bounds { min, max }| [min.x, min.y, max.x, max.y]),
            size: bounds.map(|bounds| bounds.size().to_array()),
            layers,
            diagnostics,
        }
    }
}

impl OutlineSummary {
    fn new(outlines: Outlines) -> OutlineSummary {
        let contours = outlines.contours.iter().map(|piece| &piece.contour);
        let open_contours: Vec<&Contour> = contours.clone().filter(|contour| !contour.is_closed()).collect();
        let mut gaps = Vec::new();
        for gap in find_open_gaps(&open_contours) {
            gaps.push(GapReport { at: gap.start.to_array(), width: gap.length(), closed: false });
        }
        for gap in &outlines.closed_gaps {
            gaps.push(GapReport { at: gap.start.to_array(), width: gap.length(), closed: true });
        }
        OutlineSummary {
            closed_contours: outlines.contours.len() - open_contours.len(),
            open_contours: open_contours.len(),
            points: outlines.points.len(),
            // An empty sum is a negative zero, and adding zero makes it positive.
            length: contours.map(Contour::length).sum::<f64>() + 0.0,
            duplicates: outlines.duplicate_lines.len(),
            duplicate_lines: outlines.duplicate_lines,
            gaps,
        }
    }
}

/// Returns the narrow gaps between pairs of free ends that are each other's nearest, from the narrowest up.
fn find_open_gaps(open_contours: &[&Contour]) -> Vec<Segment> {
    // Each contour has two consecutive entries in this list.
    let ends: Vec<Point> = open_contours.iter().flat_map(|contour| [contour.start(), contour.end()]).collect();
    let entries = ends.iter().enumerate().map(|(index, point)| GeomWithData::new(point.to_array(), index));
    let tree = RTree::bulk_load(entries.collect());
    let nearest_other_end = |end: usize| {
        tree.nearest_neighbor_iter(ends[end].to_array()).map(|entry| entry.data).find(|&other| other != end)
    };
    let mut gaps = Vec::new();
    for end in 0..ends.len() {
        if let Some(other) = nearest_other_end(end)
            && other > end
            && nearest_other_end(other) == Some(end)
        {
            let gap = Segment::line(ends[end], ends[other]);
            if gap.length() < MAX_REPORTED_GAP.min(MAX_GAP_FRACTION * open_contours[end / 2].length()) {
                gaps.push(gap);
            }
        }
    }
    gaps.sort_by(|a, b| a.length().total_cmp(&b.length()));
    gaps
}

/// Returns the AutoCAD release that introduced a value of `$ACADVER`.
fn autocad_release(version: &str) -> &'static str {
    match version {
        "AC1032" => "2018",
        "AC1027" => "2013",
        "AC1024" => "2010",
        "AC1021" => "2007",
        "AC1018" => "2004",
        "AC1015" => "2000",
        "AC1014" => "R14",
        "AC1012" => "R13",
        "AC1009" => "R12",
        _ => "before R12, or unknown",
    }
}

/// Formats counts of entities as a list, as in `3 ARC, 12 LINE`.
fn format_counts(counts: &BTreeMap<impl fmt::Display, usize>) -> String {
    let entries: Vec<String> = counts.iter().map(|(kind, count)| format!("{count} {kind}")).collect();
    printable(&entries.join(", "))
}

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.file)?;
        match &self.version {
            Some(version) => writeln!(f, "  version   {} ({})", autocad_release(version), printable(version))?,
            None => writeln!(f, "  version   not stated")?,
        }
        let assumed = if self.units_assumed { " (assumed)" } else { "" };
        writeln!(f, "  units     {}{assumed}", self.units)?;
        if let Some([min_x, min_y, _, _]) = self.bounds
            && let Some(size) = self.size
        {
            let [width, height] = size.map(format_number);
            writeln!(f, "  size      {width} x {height} mm, from {}", Point::new(min_x, min_y))?;
        }
        for layer in &self.layers {
            write!(f, "{layer}")?;
        }
        Ok(())
    }
}

impl fmt::Display for LayerReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let summary = &self.outlines;
        let hidden = if self.hidden { " (hidden)" } else { "" };
        let not_cut = if self.cut_by_default { "" } else { " (cut only if named with --layer)" };
        writeln!(f, "\nlayer {}{hidden}{not_cut}", printable(&self.name))?;
        if !self.entities.is_empty() {
            writeln!(f, "  entities  {}", format_counts(&self.entities))?;
            let closed = summary.closed_contours;
            let open = summary.open_contours;
            let length = format_number(summary.length);
            let points = format_count(summary.points, "point");
            writeln!(f, "  contours  {closed} closed, {open} open, {length} mm long; {points}")?;
        }
        if let Some(line) = summary.duplicate_lines.first() {
            writeln!(f, "  doubled   {}, the first at line {line}", format_count(summary.duplicates, "duplicate"))?;
        }
        for gap in summary.gaps.iter().take(MAX_GAPS_LISTED) {
            let outcome = if gap.closed { "closed" } else { "left open; see --join" };
            writeln!(f, "  gap       {:.4} mm at {} ({outcome})", gap.width, Point::from(gap.at))?;
        }
        if summary.gaps.len() > MAX_GAPS_LISTED {
            writeln!(f, "  gap       and {} more, which --json lists", summary.gaps.len() - MAX_GAPS_LISTED)?;
        }
        if !self.ignored.is_empty() {
            writeln!(f, "  ignored   {}", format_counts(&self.ignored))?;
        }
        Ok(())
    }
}
