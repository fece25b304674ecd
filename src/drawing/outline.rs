//! Turns the items of some layers into what is cut: duplicates removed, and loose pieces chained.

use rustc_hash::FxHashSet;

use super::model::{Item, ItemShape};
use crate::diagnostic::{DiagnosticCode, Diagnostics, format_count, format_number, note, warning};
use crate::geometry::{Contour, Overlap, find_overlaps, Piece, Point, RESOLUTION, Segment, chain_pieces, refit_arcs, uncovered_parts};

/// A contour repeats another only if their bounds agree within this, which allows for fitted curves.
const TWIN_BOUNDS: f64 = 0.02;
/// The same for their lengths, in which the errors of all their segments add up.
const TWIN_LENGTH: f64 = 0.1;
/// Curves closer than this many millimetres are the same curve.
const SAME_CURVE: f64 = 0.002;

#[derive(Debug, Clone, Copy)]
pub struct JoinOptions {
    /// The widest gap that is closed. `None` keeps the drawing's order and direction, and chains nothing.
    pub max_gap: Option<f64>,
    /// The tolerance within which runs of short lines become arcs.
    pub refit_tolerance: Option<f64>,
}

impl JoinOptions {
    pub const DEFAULT_GAP: f64 = 0.05;
}

/// Where a contour or point comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct EntityOrigin {
    pub line: u32,
    /// Its rank among the items.
    pub item_index: usize,
}

#[derive(Debug, Default, Clone)]
pub struct Outlines {
    pub contours: Vec<Piece<EntityOrigin>>,
    pub points: Vec<(Point, EntityOrigin)>,
    /// The lines of entities that repeat others, whole or in part.
    pub duplicate_lines: Vec<u32>,
    pub closed_gaps: Vec<Segment>,
    /// Closed contours share edges. They are kept whole here, since each still has an inside.
    pub has_shared_edges: bool,
}

impl Outlines {
    pub fn new<'a>(items: impl Iterator<Item = &'a Item>, joining: JoinOptions) -> Outlines {
        let mut outlines = Outlines::default();
        let mut paths = Vec::new();
        let mut seen = FxHashSet::default();
        for (rank, item) in items.enumerate() {
            let origin = EntityOrigin { line: item.line, item_index: rank };
            match &item.shape {
                ItemShape::Path(contour) => paths.push((contour, origin)),
                ItemShape::Point(at) if seen.insert(at.to_array().map(|v| (v / SAME_CURVE).round() as i64)) => {
                    outlines.points.push((*at, origin))
                }
                ItemShape::Point(_) => outlines.duplicate_lines.push(item.line),
            }
        }
        // Closed entities go first, so that a loose line gives way to an outline and not the other way round.
        paths.sort_by_key(|(contour, _)| !contour.is_closed());
        let overlaps = Overlaps::find(paths.iter().map(|(contour, _)| *contour));
        for (index, &(contour, origin)) in paths.iter().enumerate() {
            let rest = overlaps.rest_of(index);
            if rest.is_some() && contour.is_closed() && !overlaps.repeats_another(index, &paths) {
                outlines.has_shared_edges = true;
            } else if let Some(rest) = rest {
                outlines.duplicate_lines.push(origin.line);
                outlines.contours.extend(rest.into_iter().map(|contour| Piece { contour, origin }));
                continue;
            }
            outlines.contours.push(Piece { contour: contour.clone(), origin });
        }
        outlines.duplicate_lines.sort_unstable();
        outlines.contours.sort_by_key(|piece| piece.origin.item_index);
        if let Some(widest) = joining.max_gap {
            (outlines.contours, outlines.closed_gaps) = chain_pieces(outlines.contours, widest);
            for piece in &mut outlines.contours {
                piece.contour = std::mem::take(&mut piece.contour).simplified();
            }
        }
        if let Some(tolerance) = joining.refit_tolerance {
            for piece in &mut outlines.contours {
                piece.contour = refit_arcs(&piece.contour, tolerance).simplified();
            }
        }
        outlines
    }

    /// For each contour, the runs that are left when shared edges are cut only once. `None` means all of it.
    pub fn without_shared_edges(&self) -> Vec<Option<Vec<Contour>>> {
        let overlaps = self.has_shared_edges.then(|| Overlaps::find(self.contours.iter().map(|piece| &piece.contour)));
        (0..self.contours.len()).map(|index| overlaps.as_ref()?.rest_of(index)).collect()
    }

    pub fn report(&self, file: &str, messages: &mut Diagnostics) {
        if let Some(&line) = self.duplicate_lines.first() {
            let fact = format!(
                "{} cut only once",
                format_count(self.duplicate_lines.len(), "duplicate or overlapping entity")
            );
            messages.push(warning(DiagnosticCode::Duplicate, fact).in_file(file).on_line(line));
        }
        if let Some(widest) = self.closed_gaps.iter().max_by(|a, b| a.length().total_cmp(&b.length())) {
            let count = format_count(self.closed_gaps.len(), "gap");
            let width = format_number(widest.length());
            if widest.length() >= RESOLUTION {
                messages.push(
                    note(
                        DiagnosticCode::GapClosed,
                        format!("{count} closed; the widest is {width} mm, at {}", widest.start),
                    )
                    .in_file(file),
                );
            }
        }
    }
}

/// The segments of many contours, and how they cover each other.
struct Overlaps {
    segments: Vec<Segment>,
    /// Where each contour's segments begin, and where the last one's end.
    starts: Vec<usize>,
    covered: Vec<Overlap>,
}

impl Overlaps {
    fn find<'a>(contours: impl Iterator<Item = &'a Contour>) -> Overlaps {
        let mut segments = Vec::new();
        let mut starts = vec![0];
        for contour in contours {
            segments.extend_from_slice(&contour.segments);
            starts.push(segments.len());
        }
        Overlaps { covered: find_overlaps(&segments, SAME_CURVE), segments, starts }
    }

    fn within(&self, first: usize, end: usize) -> &[Overlap] {
        let position = |segment: usize| self.covered.partition_point(|stretch| stretch.segment < segment);
        &self.covered[position(first)..position(end)]
    }

    /// The runs of a contour that nothing earlier covers, or `None` when it is untouched.
    fn rest_of(&self, contour: usize) -> Option<Vec<Contour>> {
        let (first, end) = (self.starts[contour], self.starts[contour + 1]);
        self.within(first, end).first()?;
        let left: Vec<Segment> = (first..end)
            .flat_map(|i| uncovered_parts(&self.segments[i], self.within(i, i + 1), SAME_CURVE))
            .collect();
        Some(Contour::connected_runs(&left))
    }

    /// Whether a closed contour is an earlier one over again, and not just hemmed in by its neighbours.
    fn repeats_another(&self, contour: usize, paths: &[(&Contour, EntityOrigin)]) -> bool {
        let own = paths[contour].0;
        let stretches = self.within(self.starts[contour], self.starts[contour + 1]);
        let owner = |stretch: &Overlap| self.starts.partition_point(|&start| start <= stretch.earlier_segment) - 1;
        let mut others: Vec<usize> = stretches.iter().map(owner).filter(|&other| other != contour).collect();
        others.sort_unstable();
        others.dedup();
        let twin = |other: &Contour| {
            own.bounds().grown(TWIN_BOUNDS).contains(other.bounds())
                && (own.length() - other.length()).abs() < TWIN_LENGTH
        };
        self.rest_of(contour).is_some_and(|rest| rest.is_empty())
            && others.into_iter().any(|other| twin(paths[other].0))
    }
}
