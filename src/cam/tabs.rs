//! Places the tabs that hold parts in the sheet, and lifts the profiles over them.
//!
//! A tab belongs to a position on the sheet and not to one path. Every profile that passes it is lifted, including a
//! roughing path, a later operation and the outline of a close neighbour.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::layout::{JobLayout, WasteSide};
use super::resolved_operation::ResolvedOperation;
use super::task::{CutPath, TabLift, Task, TaskWork};
use crate::geometry::{Contour, NOISE, Point};

/// A tab that is moved stays this many millimetres inside its own share of the path, so that two tabs never touch.
const MIN_TAB_GAP: f64 = 0.01;
/// A lift keeps this multiple of the tool's radius, plus [`CORNER_CLEARANCE`], from a corner of its path.
const CORNER_CLEARANCE_IN_RADII: f64 = 1.05;
const CORNER_CLEARANCE: f64 = 0.1;
/// A strip of waste between two cuts holds nothing if it is thinner than this many millimetres.
/// A tab that ends on such a strip continues across the next cut.
const MIN_STRIP_WIDTH: f64 = 2.0;
/// The lifts over a path's own tabs take at most this fraction of its length.
const MAX_LIFTED_FRACTION: f64 = 0.8;

/// A bridge of stock that is left across a cut. Lengths are in millimetres.
struct Tab {
    /// The middle of the tab, on the centre line of the cut.
    center: Point,
    /// The unit vector from the tab's part into the waste. It is zero for a cut on the line.
    outward: Point,
    /// The radius of the tool that cuts around the tab's part.
    tool_radius: f64,
    /// The width of the stock that remains, measured along the path.
    width: f64,
    top_z: f64,
}

/// The tabs' indices by their centres.
type TabTree = RTree<GeomWithData<[f64; 2], usize>>;

/// Places the tabs of all tasks, and sets the `lifts` of every profile.
pub fn place_tabs(tasks: &mut [Task], layout: &JobLayout) {
    let mut tabs = Vec::new();
    for task in tasks.iter().filter(|task| layout.operation_of(task.feature).has_tabs()) {
        for path in task.paths().iter().filter(|path| path.needs_tabs) {
            tabs.extend(own_tabs(path, layout.operation_of(task.feature), layout.features[task.feature].waste));
        }
    }
    if tabs.is_empty() {
        return;
    }
    tracing::debug!(tabs = tabs.len(), "placed the tabs");
    let tabs = JobTabs::new(tabs);
    for task in tasks {
        let operation = layout.operation_of(task.feature);
        let TaskWork::Profile(paths) = &mut task.work else { continue };
        // A beam leaves micro-joints only if its own operation asks for them.
        if operation.is_beam() && !operation.has_tabs() {
            continue;
        }
        for path in paths {
            path.lifts = tabs.lifts_for(path, operation);
        }
    }
}

/// Returns a path's own tabs. They are evenly spaced, except that each is moved off a corner if there is room nearby.
fn own_tabs(path: &CutPath, operation: &ResolvedOperation, waste: WasteSide) -> Vec<Tab> {
    let spacing = path.contour.length() / f64::from(operation.contouring().tabs.count);
    let lift_length =
        (operation.contouring().tabs.width + 2.0 * operation.tool.radius).min(MAX_LIFTED_FRACTION * spacing);
    let corner_margin = lift_length / 2.0 + CORNER_CLEARANCE_IN_RADII * operation.tool.radius + CORNER_CLEARANCE;
    let max_shift = (spacing - lift_length) / 2.0 - MIN_TAB_GAP;

    // Both lists hold distances along the path. The middle of a tab is clear of the corners within an allowed range.
    let mut segment_starts = Vec::new();
    let mut allowed_ranges = Vec::new();
    let mut start = 0.0;
    for segment in &path.contour.segments {
        let length = segment.length();
        segment_starts.push(start);
        if length > 2.0 * corner_margin {
            allowed_ranges.push((start + corner_margin, start + length - corner_margin));
        }
        start += length;
    }

    // The waste is on the left of a climb cut, and on the right of a conventional one.
    let left_sign = match waste {
        WasteSide::Neither => 0.0,
        _ if operation.contouring().is_climb() => 1.0,
        _ => -1.0,
    };
    let mut tabs = Vec::new();
    for index in 0..operation.contouring().tabs.count {
        let even_distance = (f64::from(index) + 0.5) * spacing;
        let distance = shift_into_range(even_distance, &allowed_ranges, max_shift);
        let segments_begun = segment_starts.partition_point(|start| *start <= distance);
        let Some(segment_index) = segments_begun.checked_sub(1) else { continue };
        let segment = &path.contour.segments[segment_index];
        let t = (distance - segment_starts[segment_index]) / segment.length().max(NOISE);
        let outward = segment.direction_at(t).left_normal() * left_sign;
        tabs.push(Tab {
            center: segment.point_at(t) + outward * compensation_offset(path, operation),
            outward,
            tool_radius: operation.tool.radius,
            width: lift_length - 2.0 * operation.tool.radius,
            top_z: operation.contouring().tabs.height - operation.depth.total,
        });
    }
    tabs
}

/// Returns the nearest value in any of the ranges, or `value` itself if that would shift it by `max_shift` or more.
fn shift_into_range(value: f64, ranges: &[(f64, f64)], max_shift: f64) -> f64 {
    let mut best = value;
    let mut best_shift = max_shift;
    for &(min, max) in ranges {
        let candidate = value.clamp(min, max);
        let shift = (candidate - value).abs();
        if shift < best_shift {
            best = candidate;
            best_shift = shift;
        }
    }
    best
}

/// Returns how far the tool's centre runs from the path. With cutter compensation, the path is the part's edge.
fn compensation_offset(path: &CutPath, operation: &ResolvedOperation) -> f64 {
    if path.is_compensated { operation.tool.radius } else { 0.0 }
}

/// The point at which one segment of a path comes nearest to a tab.
struct TabApproach {
    /// The index of the tab.
    tab: usize,
    distance_along_path: f64,
    distance_from_tab: f64,
}

/// All the tabs of a job.
struct JobTabs {
    tabs: Vec<Tab>,
    tree: TabTree,
    max_tool_radius: f64,
}

impl JobTabs {
    fn new(tabs: Vec<Tab>) -> JobTabs {
        let max_tool_radius = tabs.iter().map(|tab| tab.tool_radius).fold(0.0, f64::max);
        let entries = tabs.iter().enumerate().map(|(index, tab)| GeomWithData::new(tab.center.to_array(), index));
        JobTabs { tree: RTree::bulk_load(entries.collect()), tabs, max_tool_radius }
    }

    /// Returns the lifts that take a path over every tab that it passes. They are in order, and do not overlap.
    fn lifts_for(&self, path: &CutPath, operation: &ResolvedOperation) -> Vec<TabLift> {
        let mut approaches = self.find_approaches(path, operation);
        approaches.sort_by(|a, b| {
            a.tab
                .cmp(&b.tab)
                .then_with(|| a.distance_from_tab.total_cmp(&b.distance_from_tab))
                .then_with(|| a.distance_along_path.total_cmp(&b.distance_along_path))
        });
        let path_length = path.contour.length();
        // On a closed path, a lift may wrap around the start. It then has one piece at each end of the path.
        let lap_shifts: &[f64] = if path.contour.is_closed() { &[-path_length, 0.0, path_length] } else { &[0.0] };
        let mut lifts = Vec::new();
        for tab_approaches in approaches.chunk_by(|a, b| a.tab == b.tab) {
            let tab = &self.tabs[tab_approaches[0].tab];
            let half_length = tab.width / 2.0 + operation.tool.radius;
            let min_separation = 2.0 * (tab.tool_radius + operation.tool.radius + MIN_STRIP_WIDTH);
            for crossing in distinct_crossings(tab_approaches, min_separation, &path.contour, path_length) {
                for shift in lap_shifts {
                    let middle = crossing + shift;
                    let from = (middle - half_length).max(0.0);
                    let to = (middle + half_length).min(path_length);
                    if to > from {
                        lifts.push(TabLift { from, to, top: tab.top_z });
                    }
                }
            }
        }
        merge_overlapping_lifts(lifts)
    }

    /// Finds each segment of a path that would cut a tab, or would leave it attached to only a thin strip.
    fn find_approaches(&self, path: &CutPath, operation: &ResolvedOperation) -> Vec<TabApproach> {
        let tool_offset = compensation_offset(path, operation);
        let reach = operation.tool.radius + tool_offset + MIN_STRIP_WIDTH;
        let mut approaches = Vec::new();
        let mut segment_start = 0.0;
        for segment in &path.contour.segments {
            let search_area = segment.bounds().grown(self.max_tool_radius + reach);
            for entry in self.tree.locate_in_envelope(search_area.envelope()) {
                let tab = &self.tabs[entry.data];
                let t = segment.parameter_of(tab.center).clamp(0.0, 1.0);
                let from_tab = segment.point_at(t) - tab.center;
                let is_near = from_tab.length() < tab.tool_radius + reach;
                // A cut on the part's side of the tab, such as a hole near the edge, does not weaken the tab.
                let is_inside_part = from_tab.dot(tab.outward) < -tab.tool_radius - tool_offset / 2.0;
                let cuts_below_top = operation.is_beam() || tab.top_z > -operation.depth.total;
                if is_near && !is_inside_part && cuts_below_top {
                    approaches.push(TabApproach {
                        tab: entry.data,
                        distance_along_path: segment_start + t * segment.length(),
                        distance_from_tab: from_tab.length(),
                    });
                }
            }
            segment_start += segment.length();
        }
        approaches
    }
}

/// Returns the distances along a path at which it passes one tab. `approaches` must have the nearest first.
///
/// A path can pass a tab twice, as it does in a slot. Approaches within `min_separation` along it count as one pass.
fn distinct_crossings(approaches: &[TabApproach], min_separation: f64, path: &Contour, path_length: f64) -> Vec<f64> {
    let mut crossings: Vec<f64> = Vec::new();
    for approach in approaches {
        let is_distinct_from = |crossing: &f64| {
            let separation = (approach.distance_along_path - crossing).abs();
            separation > min_separation && (!path.is_closed() || path_length - separation > min_separation)
        };
        if crossings.iter().all(is_distinct_from) {
            crossings.push(approach.distance_along_path);
        }
    }
    crossings
}

/// Sorts the lifts, and replaces those that overlap by one lift at the higher of their heights.
fn merge_overlapping_lifts(mut lifts: Vec<TabLift>) -> Vec<TabLift> {
    lifts.sort_by(|a, b| a.from.total_cmp(&b.from));
    let mut merged: Vec<TabLift> = Vec::new();
    for lift in lifts {
        match merged.last_mut() {
            Some(last) if lift.from < last.to => {
                last.to = last.to.max(lift.to);
                last.top = last.top.max(lift.top);
            }
            _ => merged.push(lift),
        }
    }
    merged
}
