//! Checks that no pass cuts deeper than its step-down.
//!
//! Wherever the tool's centre goes, earlier cuts must have cleared the stock down to one step-down above it.
//!
//! A feature is a contour or a point paired with an operation.

use std::cell::OnceCell;

use rstar::RTree;

use super::record::{Audit, ROUNDING_TOLERANCE, RecordedCut};
use crate::diagnostic::{DiagnosticCode, Diagnostics, error, format_number};
use crate::geometry::{IndexedBox, Point, Segment};

/// An XY path is sampled about once per tool radius, but in no more intervals than this.
const MAX_SAMPLE_INTERVALS: f64 = 2000.0;
/// A smaller tool is sampled as if it had this radius, in millimetres.
const MIN_SAMPLE_SPACING: f64 = 0.5;
/// The radius that is assumed for a tool of unknown size, in millimetres.
const MIN_TOOL_RADIUS: f64 = 0.05;

/// Z at the two ends of an XY path. It changes linearly between them.
#[derive(Clone, Copy)]
struct EndHeights {
    start: f64,
    end: f64,
}

impl EndHeights {
    fn at(self, t: f64) -> f64 {
        self.start + (self.end - self.start) * t
    }
}

/// Reports the first pass of each feature that is deeper than its step-down.
pub fn check(audit: &Audit, diagnostics: &mut Diagnostics) {
    let mut cleared = ClearedStock::new(audit);
    let mut last_reported_feature = None;
    for cut in &audit.cuts {
        let xy_path_index = cut.xy_path as usize;
        let xy_path = &audit.xy_paths[xy_path_index];
        let operation = audit.layout.operation_of(xy_path.feature);
        let heights = cut_heights(cut, &xy_path.segment);
        let required_floor = EndHeights {
            start: heights.start + operation.depth.step_down + ROUNDING_TOLERANCE,
            end: heights.end + operation.depth.step_down + ROUNDING_TOLERANCE,
        };
        // A tap must go to its full depth in one pass, and a beam has no step-down.
        let is_exempt = operation.taps_holes() || operation.is_beam();
        if !is_exempt
            && last_reported_feature != Some(xy_path.feature)
            && let Some(position) = cleared.find_uncleared_point(xy_path_index, required_floor)
        {
            let step_down = format_number(operation.depth.step_down);
            let message = format!("a pass near {position} would cut deeper than its step-down of {step_down} mm");
            diagnostics.push(
                error(DiagnosticCode::Overload, message)
                    .hint("cut that contour in a separate operation, with no finish pass")
                    .on_line(audit.layout.features[xy_path.feature].dxf_line),
            );
            last_reported_feature = Some(xy_path.feature);
        }
        cleared.add_cut(xy_path_index, heights);
    }
}

/// Returns the heights of a cut. Both ends of a vertical move count as its lowest Z.
fn cut_heights(cut: &RecordedCut, segment: &Segment) -> EndHeights {
    let start = f64::from(cut.start_z);
    let end = f64::from(cut.end_z);
    if segment.length() < ROUNDING_TOLERANCE {
        let lowest = start.min(end);
        return EndHeights { start: lowest, end: lowest };
    }
    EndHeights { start, end }
}

/// The stock that the cuts so far have removed.
struct ClearedStock<'a> {
    audit: &'a Audit<'a>,
    /// The lowest Z to which each XY path has been cut. It is infinite for an XY path that has not been cut yet.
    floors: Vec<EndHeights>,
    /// The XY paths by the area that their tools sweep. Most programs never need this index.
    xy_path_tree: OnceCell<RTree<IndexedBox>>,
}

impl<'a> ClearedStock<'a> {
    fn new(audit: &'a Audit<'a>) -> ClearedStock<'a> {
        let uncut = EndHeights { start: f64::INFINITY, end: f64::INFINITY };
        ClearedStock { audit, floors: vec![uncut; audit.xy_paths.len()], xy_path_tree: OnceCell::new() }
    }

    fn add_cut(&mut self, xy_path: usize, heights: EndHeights) {
        let floor = &mut self.floors[xy_path];
        floor.start = floor.start.min(heights.start);
        floor.end = floor.end.min(heights.end);
    }

    /// Returns a point of an XY path at which the stock is still higher than `required_floor`.
    fn find_uncleared_point(&self, xy_path: usize, required_floor: EndHeights) -> Option<Point> {
        // Usually the cut is the first pass, or the previous pass went along the same XY path.
        let floor = self.floors[xy_path];
        if floor.start.min(0.0) <= required_floor.start && floor.end.min(0.0) <= required_floor.end {
            return None;
        }
        let segment = &self.audit.xy_paths[xy_path].segment;
        let spacing = self.tool_radius(xy_path).max(MIN_SAMPLE_SPACING);
        let intervals = (segment.length() / spacing).ceil().clamp(1.0, MAX_SAMPLE_INTERVALS) as u32;
        for sample in 0..=intervals {
            let t = f64::from(sample) / f64::from(intervals);
            let point = segment.point_at(t);
            let required_z = required_floor.at(t);
            if required_z < 0.0 && !self.is_cleared_to(point, required_z) {
                return Some(point);
            }
        }
        None
    }

    /// Returns whether some earlier cut has removed the stock at `point` down to `z`.
    fn is_cleared_to(&self, point: Point, z: f64) -> bool {
        let tree = self.xy_path_tree.get_or_init(|| self.index_xy_paths());
        for entry in tree.locate_all_at_point(point.to_array()) {
            let segment = &self.audit.xy_paths[entry.data].segment;
            let floor = self.floors[entry.data];
            let radius = self.tool_radius(entry.data);
            if floor.start.min(floor.end) <= z
                && segment.distance_to(point) <= radius
                && lowest_z_over(point, segment, floor, radius) <= z
            {
                return true;
            }
        }
        false
    }

    fn index_xy_paths(&self) -> RTree<IndexedBox> {
        let mut boxes = Vec::with_capacity(self.audit.xy_paths.len());
        for (index, xy_path) in self.audit.xy_paths.iter().enumerate() {
            boxes.push(xy_path.segment.bounds().grown(self.tool_radius(index)).indexed(index));
        }
        RTree::bulk_load(boxes)
    }

    fn tool_radius(&self, xy_path: usize) -> f64 {
        self.audit.layout.operation_of(self.audit.xy_paths[xy_path].feature).tool.radius.max(MIN_TOOL_RADIUS)
    }
}

/// Estimates the lowest Z at which a tool that ramps along `segment` covers a point beside its path.
fn lowest_z_over(point: Point, segment: &Segment, heights: EndHeights, tool_radius: f64) -> f64 {
    let mut lowest = heights.at(segment.parameter_of(point).clamp(0.0, 1.0));
    if segment.start.distance(point) <= tool_radius {
        lowest = lowest.min(heights.start);
    }
    if segment.end.distance(point) <= tool_radius {
        lowest = lowest.min(heights.end);
    }
    lowest
}
