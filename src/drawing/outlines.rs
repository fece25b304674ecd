//! Turns the items (the cuttable entities) of some layers into the contours and points that are cut.
//!
//! Duplicates and overlaps are removed, and separate lines and arcs are joined end to end.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::model::{Item, ItemShape};
use crate::diagnostic::{DiagnosticCode, Diagnostics, format_count, format_number, note, warning};
use crate::geometry::{
    Contour, Overlap, Piece, Point, RESOLUTION, Segment, chain_pieces, find_overlaps, refit_arcs, uncovered_parts,
};

/// Curves or points that are closer than this many millimetres are duplicates.
const DUPLICATE_TOLERANCE: f64 = 0.002;
/// The bounds of a closed contour and its duplicate may differ by this many millimetres, to allow for curve fitting.
const DUPLICATE_BOUNDS_TOLERANCE: f64 = 0.02;
/// The lengths of a closed contour and its duplicate may differ by this much, since the errors of all segments add up.
const DUPLICATE_LENGTH_TOLERANCE: f64 = 0.1;

/// How entities are joined into contours. Lengths are in millimetres.
#[derive(Debug, Clone, Copy)]
pub struct JoinOptions {
    /// The widest gap that is closed. With `None`, nothing is joined, and entities keep their order and direction.
    pub max_gap: Option<f64>,
    /// The tolerance within which runs of short lines are replaced by arcs. With `None`, they stay as lines.
    pub refit_tolerance: Option<f64>,
}

impl JoinOptions {
    pub const DEFAULT_GAP: f64 = 0.05;
}

/// Identifies the entity that a point comes from, or the first of the entities that a contour comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct EntityOrigin {
    /// The line of the DXF file at which the entity starts.
    pub line: u32,
    /// The entity's index among the items that were given to [`Outlines::new`].
    pub item_index: usize,
}

/// The contours and points of some layers, in the order of the drawing.
#[derive(Debug, Default, Clone)]
pub struct Outlines {
    pub contours: Vec<Piece<EntityOrigin>>,
    pub points: Vec<(Point, EntityOrigin)>,
    /// The sorted DXF line numbers of the entities that wholly or partly repeat other entities.
    pub duplicate_lines: Vec<u32>,
    /// The gaps that were closed by joining, each as a line across it.
    pub closed_gaps: Vec<Segment>,
    /// Whether any closed contours share an edge. They are kept whole, since each still needs its inside and outside.
    pub has_shared_edges: bool,
}

/// The path of an item, before duplicates are removed.
struct DrawnPath<'a> {
    contour: &'a Contour,
    origin: EntityOrigin,
}

impl Outlines {
    pub fn new<'a>(items: impl Iterator<Item = &'a Item>, options: JoinOptions) -> Outlines {
        let mut outlines = Outlines::default();
        let mut paths = Vec::new();
        let mut used_point_cells = FxHashSet::default();
        for (item_index, item) in items.enumerate() {
            let origin = EntityOrigin { line: item.line, item_index };
            match &item.shape {
                ItemShape::Path(contour) => paths.push(DrawnPath { contour, origin }),
                ItemShape::Point(point) => {
                    let cell = point.to_array().map(|coordinate| (coordinate / DUPLICATE_TOLERANCE).round() as i64);
                    if used_point_cells.insert(cell) {
                        outlines.points.push((*point, origin));
                    } else {
                        outlines.duplicate_lines.push(item.line);
                    }
                }
            }
        }
        outlines.add_without_duplicates(paths);
        outlines.duplicate_lines.sort_unstable();
        outlines.contours.sort_by_key(|piece| piece.origin.item_index);
        if let Some(max_gap) = options.max_gap {
            outlines.join_contours(max_gap);
        }
        if let Some(tolerance) = options.refit_tolerance {
            for piece in &mut outlines.contours {
                piece.contour = refit_arcs(&piece.contour, tolerance).simplified();
            }
        }
        tracing::debug!(
            contours = outlines.contours.len(),
            points = outlines.points.len(),
            duplicates = outlines.duplicate_lines.len(),
            closed_gaps = outlines.closed_gaps.len(),
            "made contours from the entities of a group of layers"
        );
        outlines
    }

    /// Adds the paths as contours, without the parts that repeat other paths.
    fn add_without_duplicates(&mut self, mut paths: Vec<DrawnPath>) {
        // The earlier of two overlapping paths is kept. Closed paths go first, so that a stray line cannot open one.
        paths.sort_by_key(|path| !path.contour.is_closed());
        let overlaps = ContourOverlaps::find(paths.iter().map(|path| path.contour));
        for (index, &DrawnPath { contour, origin }) in paths.iter().enumerate() {
            let Some(uncovered_runs) = overlaps.uncovered_runs(index) else {
                self.contours.push(Piece { contour: contour.clone(), origin });
                continue;
            };
            // A closed contour can be wholly covered without being a duplicate, if neighbours share all of its edges.
            let only_shares_edges =
                contour.is_closed() && !(uncovered_runs.is_empty() && overlaps.has_earlier_copy(index, &paths));
            if only_shares_edges {
                self.has_shared_edges = true;
                self.contours.push(Piece { contour: contour.clone(), origin });
            } else {
                self.duplicate_lines.push(origin.line);
                for run in uncovered_runs {
                    self.contours.push(Piece { contour: run, origin });
                }
            }
        }
    }

    fn join_contours(&mut self, max_gap: f64) {
        let (mut chains, closed_gaps) = chain_pieces(std::mem::take(&mut self.contours), max_gap);
        for chain in &mut chains {
            chain.contour = std::mem::take(&mut chain.contour).simplified();
        }
        self.contours = chains;
        self.closed_gaps = closed_gaps;
    }

    /// Returns, for each contour, the runs that remain if each shared edge is cut only once.
    /// `None` means that the whole contour remains.
    pub fn without_shared_edges(&self) -> Vec<Option<Vec<Contour>>> {
        if !self.has_shared_edges {
            return vec![None; self.contours.len()];
        }
        let overlaps = ContourOverlaps::find(self.contours.iter().map(|piece| &piece.contour));
        (0..self.contours.len()).map(|index| overlaps.uncovered_runs(index)).collect()
    }

    /// Reports the duplicates that were removed and the gaps that were closed.
    pub fn report(&self, file_name: &str, diagnostics: &mut Diagnostics) {
        if let Some(&line) = self.duplicate_lines.first() {
            let count = format_count(self.duplicate_lines.len(), "duplicate or overlapping entity");
            let message = format!("{count} cut only once");
            diagnostics.push(warning(DiagnosticCode::Duplicate, message).in_file(file_name).on_line(line));
        }
        if let Some(widest) = self.closed_gaps.iter().max_by(|a, b| a.length().total_cmp(&b.length()))
            && widest.length() >= RESOLUTION
        {
            let count = format_count(self.closed_gaps.len(), "gap");
            let width = format_number(widest.length());
            let message = format!("{count} closed; the widest is {width} mm, at {}", widest.start);
            diagnostics.push(note(DiagnosticCode::GapClosed, message).in_file(file_name));
        }
    }
}

/// The overlaps among the segments of a list of contours.
struct ContourOverlaps {
    /// The segments of all the contours, one contour after another.
    segments: Vec<Segment>,
    /// The index of each contour's first segment, followed by the total number of segments.
    contour_starts: Vec<usize>,
    overlaps: Vec<Overlap>,
}

impl ContourOverlaps {
    fn find<'a>(contours: impl Iterator<Item = &'a Contour>) -> ContourOverlaps {
        let mut segments = Vec::new();
        let mut contour_starts = vec![0];
        for contour in contours {
            segments.extend_from_slice(&contour.segments);
            contour_starts.push(segments.len());
        }
        ContourOverlaps { overlaps: find_overlaps(&segments, DUPLICATE_TOLERANCE), segments, contour_starts }
    }

    fn segments_of(&self, contour: usize) -> Range<usize> {
        self.contour_starts[contour]..self.contour_starts[contour + 1]
    }

    fn contour_of(&self, segment: usize) -> usize {
        self.contour_starts.partition_point(|&start| start <= segment) - 1
    }

    /// Returns the overlaps in which earlier segments cover the segments in a range.
    fn overlaps_on(&self, segments: Range<usize>) -> &[Overlap] {
        let start = self.overlaps.partition_point(|overlap| overlap.segment < segments.start);
        let end = self.overlaps.partition_point(|overlap| overlap.segment < segments.end);
        &self.overlaps[start..end]
    }

    /// Returns the runs of a contour that no earlier segment covers, or `None` if the contour has no overlaps.
    fn uncovered_runs(&self, contour: usize) -> Option<Vec<Contour>> {
        if self.overlaps_on(self.segments_of(contour)).is_empty() {
            return None;
        }
        let mut uncovered = Vec::new();
        for index in self.segments_of(contour) {
            let overlaps = self.overlaps_on(index..index + 1);
            uncovered.extend(uncovered_parts(&self.segments[index], overlaps, DUPLICATE_TOLERANCE));
        }
        Some(Contour::connected_runs(&uncovered))
    }

    /// Returns whether one of the earlier contours that overlap a contour has the same length and lies in its bounds.
    fn has_earlier_copy(&self, contour: usize, paths: &[DrawnPath]) -> bool {
        let overlaps = self.overlaps_on(self.segments_of(contour));
        let mut overlapping: Vec<usize> =
            overlaps.iter().map(|overlap| self.contour_of(overlap.earlier_segment)).collect();
        overlapping.sort_unstable();
        overlapping.dedup();
        let bounds = paths[contour].contour.bounds().grown(DUPLICATE_BOUNDS_TOLERANCE);
        let length = paths[contour].contour.length();
        overlapping.into_iter().any(|other| {
            other != contour
                && bounds.contains(paths[other].contour.bounds())
                && (length - paths[other].contour.length()).abs() < DUPLICATE_LENGTH_TOLERANCE
        })
    }
}
