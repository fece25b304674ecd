//! Checks that no pass cuts deeper than its step-down.
//!
//! Wherever the tool's centre goes, earlier cuts must have cleared the stock down to one step-down above it.

use std::cell::OnceCell;

use rstar::RTree;

use super::record::{Audit, ROUNDING_TOLERANCE, RecordedCut};
use crate::diagnostic::{DiagnosticCode, Diagnostics, error, format_number};
use crate::geometry::{IndexedBox, Point, Segment};

/// A track is sampled about once per tool radius, but in no more intervals than this.
const MAX_SAMPLE_INTERVALS: f64 = 2000.0;
/// A smaller tool is sampled as if it had this radius, in millimetres.
const MIN_SAMPLE_SPACING: f64 = 0.5;
/// The radius that is assumed for a tool of unknown size, in millimetres.
const MIN_TOOL_RADIUS: f64 = 0.05;

/// Z at the two ends of a track. It changes linearly between them.
#[derive(Clone, Copy)]
struct TrackHeights {
    start: f64,
    end: f64,
}

impl TrackHeights {
    fn at(self, t: f64) -> f64 {
        self.start + (self.end - self.start) * t
    }
}

/// Reports the first overloaded pass of each feature.
pub fn check(audit: &Audit, diagnostics: &mut Diagnostics) {
    let mut cleared = ClearedStock::new(audit);
    let mut last_reported_feature = None;
    for cut in &audit.cuts {
        let track_index = cut.track as usize;
        let track = &audit.tracks[track_index];
        let recipe = audit.sheet.recipe(track.feature);
        let heights = cut_heights(cut, &track.segment);
        let required_floor = TrackHeights {
            start: heights.start + recipe.depth.step_down + ROUNDING_TOLERANCE,
            end: heights.end + recipe.depth.step_down + ROUNDING_TOLERANCE,
        };
        // A tap must go to its full depth in one pass, and a beam has no step-down.
        let is_exempt = recipe.taps_holes() || recipe.is_beam();
        if !is_exempt
            && last_reported_feature != Some(track.feature)
            && let Some(position) = cleared.find_uncleared_point(track_index, required_floor)
        {
            let step_down = format_number(recipe.depth.step_down);
            let message = format!("a pass near {position} would cut deeper than its step-down of {step_down} mm");
            diagnostics.push(
                error(DiagnosticCode::Overload, message)
                    .hint("cut that contour in a separate operation, with no finish pass")
                    .on_line(audit.sheet.features[track.feature].line),
            );
            last_reported_feature = Some(track.feature);
        }
        cleared.add_cut(track_index, heights);
    }
}

/// Returns the heights of a cut. Both ends of a vertical move count as its lowest Z.
fn cut_heights(cut: &RecordedCut, segment: &Segment) -> TrackHeights {
    let start = f64::from(cut.start_z);
    let end = f64::from(cut.end_z);
    if segment.length() < ROUNDING_TOLERANCE {
        let lowest = start.min(end);
        return TrackHeights { start: lowest, end: lowest };
    }
    TrackHeights { start, end }
}

/// The stock that the cuts so far have removed.
struct ClearedStock<'a> {
    audit: &'a Audit<'a>,
    /// The lowest Z to which each track has been cut. It is infinite for a track that has not been cut yet.
    floors: Vec<TrackHeights>,
    /// The tracks by the area that their tools sweep. Most programs never need this index.
    track_tree: OnceCell<RTree<IndexedBox>>,
}

impl<'a> ClearedStock<'a> {
    fn new(audit: &'a Audit<'a>) -> ClearedStock<'a> {
        let uncut = TrackHeights { start: f64::INFINITY, end: f64::INFINITY };
        ClearedStock { audit, floors: vec![uncut; audit.tracks.len()], track_tree: OnceCell::new() }
    }

    fn add_cut(&mut self, track: usize, heights: TrackHeights) {
        let floor = &mut self.floors[track];
        floor.start = floor.start.min(heights.start);
        floor.end = floor.end.min(heights.end);
    }

    /// Returns a point of a track at which the stock is still higher than `required_floor`.
    fn find_uncleared_point(&self, track: usize, required_floor: TrackHeights) -> Option<Point> {
        // Usually the cut is the first pass, or the previous pass went along the same track.
        let floor = self.floors[track];
        if floor.start.min(0.0) <= required_floor.start && floor.end.min(0.0) <= required_floor.end {
            return None;
        }
        let segment = &self.audit.tracks[track].segment;
        let spacing = self.tool_radius(track).max(MIN_SAMPLE_SPACING);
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
        let tree = self.track_tree.get_or_init(|| self.index_tracks());
        for entry in tree.locate_all_at_point(point.to_array()) {
            let segment = &self.audit.tracks[entry.data].segment;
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

    fn index_tracks(&self) -> RTree<IndexedBox> {
        let mut boxes = Vec::with_capacity(self.audit.tracks.len());
        for (index, track) in self.audit.tracks.iter().enumerate() {
            boxes.push(track.segment.bounds().grown(self.tool_radius(index)).indexed(index));
        }
        RTree::bulk_load(boxes)
    }

    fn tool_radius(&self, track: usize) -> f64 {
        self.audit.sheet.recipe(self.audit.tracks[track].feature).tool.radius.max(MIN_TOOL_RADIUS)
    }
}

/// Estimates the lowest Z at which a tool that ramps along `segment` covers a point beside its path.
fn lowest_z_over(point: Point, segment: &Segment, heights: TrackHeights, tool_radius: f64) -> f64 {
    let mut lowest = heights.at(segment.parameter_of(point).clamp(0.0, 1.0));
    if segment.start.distance(point) <= tool_radius {
        lowest = lowest.min(heights.start);
    }
    if segment.end.distance(point) <= tool_radius {
        lowest = lowest.min(heights.end);
    }
    lowest
}
