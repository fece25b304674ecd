//! What is in a drawing, layer by layer.

use std::collections::BTreeMap;
use std::fmt;

use rstar::RTree;
use rstar::primitives::GeomWithData;
use serde::Serialize;

use super::model::{Drawing, Item};
use super::outline::{JoinOptions, Outlines};
use super::select::LayerSelection;
use crate::diagnostic::{Diagnostic, format_count, format_number, printable};
use crate::geometry::{Bounds, Point, Segment};

/// Loose ends nearer than this many millimetres were probably meant to meet.
const WIDEST_REPORTED_GAP: f64 = 10.0;
const MOST_GAPS_SHOWN: usize = 10;

#[derive(Debug, Serialize)]
pub struct Inspection {
    file: String,
    version: Option<String>,
    units: &'static str,
    units_assumed: bool,
    /// Least X and Y, then greatest, in millimetres.
    bounds: Option<[f64; 4]>,
    size: Option<[f64; 2]>,
    pub layers: Vec<LayerReport>,
    pub diagnostics: Vec<Diagnostic>,
}

#[derive(Debug, Serialize)]
pub struct LayerReport {
    pub name: String,
    hidden: bool,
    /// Whether `convert` takes it when no layer is named.
    pub cut_by_default: bool,
    entities: BTreeMap<&'static str, usize>,
    ignored: BTreeMap<String, usize>,
    pub closed_contours: usize,
    pub open_contours: usize,
    pub points: usize,
    length: f64,
    duplicates: usize,
    duplicate_lines: Vec<u32>,
    gaps: Vec<Gap>,
}

#[derive(Debug, Serialize)]
struct Gap {
    at: [f64; 2],
    width: f64,
    /// Whether it is narrow enough to be closed.
    closed: bool,
}

impl Inspection {
    pub fn new(drawing: &Drawing, widest_gap: f64) -> Inspection {
        let default = LayerSelection::new(drawing, &[]).map_or(Vec::new(), |selection| selection.groups.concat());
        let mut by_layer: Vec<Vec<&Item>> = vec![Vec::new(); drawing.layers.len()];
        for item in &drawing.items {
            by_layer[item.layer].push(item);
        }
        let mut layers = Vec::new();
        let mut diagnostics = drawing.diagnostics.clone();
        for (index, (layer, items)) in drawing.layers.iter().zip(by_layer).enumerate() {
            diagnostics.extend(layer.diagnostics.iter().cloned());
            if items.is_empty() && layer.ignored_counts.is_empty() {
                continue;
            }
            let outlines =
                Outlines::new(items.into_iter(), JoinOptions { max_gap: Some(widest_gap), refit_tolerance: None });
            let closed_contours = outlines.contours.iter().filter(|piece| piece.contour.is_closed()).count();
            let gap = |span: &Segment, closed: bool| Gap { at: span.start.to_array(), width: span.length(), closed };
            let mut gaps: Vec<Gap> = open_gaps(&outlines).iter().map(|span| gap(span, false)).collect();
            gaps.extend(outlines.closed_gaps.iter().map(|span| gap(span, true)));
            layers.push(LayerReport {
                name: layer.name.clone(),
                hidden: layer.is_hidden(),
                cut_by_default: default.contains(&index),
                entities: layer.entity_counts.clone(),
                ignored: layer.ignored_counts.clone(),
                closed_contours,
                open_contours: outlines.contours.len() - closed_contours,
                points: outlines.points.len(),
                length: outlines.contours.iter().map(|piece| piece.contour.length()).sum::<f64>() + 0.0,
                duplicates: outlines.duplicate_lines.len(),
                duplicate_lines: outlines.duplicate_lines,
                gaps,
            });
        }
        let bounds = drawing.items.iter().map(Item::bounds).reduce(Bounds::union);
        Inspection {
            file: drawing.name.clone(),
            version: drawing.version.clone(),
            units: drawing.unit.name,
            units_assumed: drawing.unit.is_assumed,
            bounds: bounds.map(|all| [all.min.x, all.min.y, all.max.x, all.max.y]),
            size: bounds.map(|all| all.size().to_array()),
            layers,
            diagnostics,
        }
    }
}

/// Pairs of loose ends that are each other's nearest, the narrowest first.
fn open_gaps(outlines: &Outlines) -> Vec<Segment> {
    let open: Vec<_> =
        outlines.contours.iter().map(|piece| &piece.contour).filter(|contour| !contour.is_closed()).collect();
    let ends: Vec<Point> = open.iter().flat_map(|contour| [contour.start(), contour.end()]).collect();
    let tree =
        RTree::bulk_load(ends.iter().enumerate().map(|(index, at)| GeomWithData::new(at.to_array(), index)).collect());
    let nearest = |end: usize| {
        tree.nearest_neighbor_iter(ends[end].to_array()).map(|other| other.data).find(|&other| other != end)
    };
    let gap = |end: usize| {
        let other = nearest(end).filter(|&other| other > end && nearest(other) == Some(end))?;
        let span = Segment::line(ends[end], ends[other]);
        (span.length() < WIDEST_REPORTED_GAP.min(open[end / 2].length() / 4.0)).then_some(span)
    };
    let mut gaps: Vec<Segment> = (0..ends.len()).filter_map(gap).collect();
    gaps.sort_by(|a, b| a.length().total_cmp(&b.length()));
    gaps
}

fn release(version: &str) -> &'static str {
    let releases = [("AC1032", "2018"), ("AC1027", "2013"), ("AC1024", "2010"), ("AC1021", "2007"), ("AC1018", "2004")];
    let older = [("AC1015", "2000"), ("AC1014", "R14"), ("AC1012", "R13"), ("AC1009", "R12")];
    releases.iter().chain(&older).find(|(code, _)| *code == version).map_or("before R12, or unknown", |(_, name)| name)
}

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let version = self
            .version
            .as_deref()
            .map_or("not stated".to_owned(), |code| format!("{} ({})", release(code), printable(code)));
        writeln!(f, "{}\n  version   {version}", self.file)?;
        writeln!(f, "  units     {}{}", self.units, if self.units_assumed { " (assumed)" } else { "" })?;
        if let (Some([x, y, ..]), Some([width, height])) = (self.bounds, self.size) {
            writeln!(
                f,
                "  size      {} x {} mm, from {}",
                format_number(width),
                format_number(height),
                Point::new(x, y)
            )?;
        }
        self.layers.iter().try_for_each(|layer| layer.fmt(f))
    }
}

impl fmt::Display for LayerReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn tally<K: fmt::Display>(counts: &BTreeMap<K, usize>) -> String {
            printable(&counts.iter().map(|(kind, count)| format!("{count} {kind}")).collect::<Vec<_>>().join(", "))
        }
        let hidden = if self.hidden { " (hidden)" } else { "" };
        let unused = if self.cut_by_default { "" } else { " (cut only if named with --layer)" };
        writeln!(f, "\nlayer {}{hidden}{unused}", printable(&self.name))?;
        if !self.entities.is_empty() {
            writeln!(f, "  entities  {}", tally(&self.entities))?;
            let closed = self.closed_contours;
            let open = self.open_contours;
            let length = format_number(self.length);
            writeln!(
                f,
                "  contours  {closed} closed, {open} open, {length} mm long; {}",
                format_count(self.points, "point")
            )?;
        }
        if let Some(line) = self.duplicate_lines.first() {
            writeln!(f, "  doubled   {}, the first at line {line}", format_count(self.duplicates, "duplicate"))?;
        }
        for gap in self.gaps.iter().take(MOST_GAPS_SHOWN) {
            let fate = if gap.closed { "closed" } else { "left open; see --join" };
            writeln!(f, "  gap       {:.4} mm at {} ({fate})", gap.width, Point::from(gap.at))?;
        }
        if self.gaps.len() > MOST_GAPS_SHOWN {
            writeln!(f, "  gap       and {} more, which --json lists", self.gaps.len() - MOST_GAPS_SHOWN)?;
        }
        if self.ignored.is_empty() { Ok(()) } else { writeln!(f, "  ignored   {}", tally(&self.ignored)) }
    }
}
