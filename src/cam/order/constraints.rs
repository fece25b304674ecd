//! Finds the constraints on the cutting order: which tasks must wait for others, and which operations keep their order.
//!
//! A feature is a contour or a point paired with an operation. A task holds the tool paths of one feature.

use std::collections::BTreeSet;

use rstar::RTree;

use crate::cam::contour_index::distance_between;
use crate::cam::layout::JobLayout;
use crate::cam::options::CutSide;
use crate::cam::task::Task;
use crate::diagnostic::{DiagnosticCode, Diagnostics, warning};
use crate::geometry::{Bounds, RESOLUTION, SAME_POINT};

/// The bounds of a point are grown by this many millimetres, so that points at nearly the same position overlap.
const POINT_MARGIN: f64 = 0.01;

/// Returns, for each task, the indices of the tasks that must be cut after it.
///
/// These are the smallest outline around the task's feature, and any other outlines that the feature overlaps.
pub fn find_successors(tasks: &[Task], layout: &JobLayout, diagnostics: &mut Diagnostics) -> Vec<Vec<usize>> {
    let feature_count = layout.features.len();
    // For each feature that is an outline around a piece of stock, this holds the index of its task.
    let mut outline_tasks = vec![None; feature_count];
    for (task_index, task) in tasks.iter().enumerate() {
        if layout.encloses_stock(task.feature) {
            outline_tasks[task.feature] = Some(task_index);
        }
    }
    let is_outline = |feature: usize| outline_tasks[feature].is_some();
    let parents: Vec<Option<usize>> =
        (0..feature_count).map(|feature| layout.smallest_enclosing(feature, is_outline)).collect();

    // The outlines around a task are marked with its index. They already wait for it through its parent.
    let mut encloses_task = vec![None; feature_count];
    let mut successors = Vec::with_capacity(tasks.len());
    for (task_index, task) in tasks.iter().enumerate() {
        let feature = task.feature;
        let mut later_outlines = Vec::new();
        if let Some(parent) = parents[feature] {
            if layout.must_precede(feature, parent) {
                later_outlines.push(parent);
                for ancestor in std::iter::successors(Some(parent), |&inner| parents[inner]) {
                    encloses_task[ancestor] = Some(task_index);
                }
            } else if layout.is_on_later_layer(feature, parent) && layout.operation_of(feature).side != CutSide::On {
                let message = "this contour is cut after the outline around it, because its layer has a higher number";
                diagnostics
                    .push(warning(DiagnosticCode::OutlineFirst, message).on_line(layout.features[feature].dxf_line));
            }
        }
        let mut nearby_outlines = BTreeSet::new();
        for other in layout.nesting.overlapping_bounds(layout.nesting.bounds(feature)) {
            if encloses_task[other] != Some(task_index)
                && is_outline(other)
                && layout.cuts_piece_free(other)
                && layout.must_precede(feature, other)
            {
                nearby_outlines.insert(other);
            }
        }
        if !nearby_outlines.is_empty() {
            later_outlines.extend(overlapped_outlines(feature, &nearby_outlines, layout));
        }
        successors.push(later_outlines.into_iter().filter_map(|outline| outline_tasks[outline]).collect());
    }
    successors
}

/// Returns those of the `candidates` that a feature lies in, encloses (as a pocket may), touches or crosses.
fn overlapped_outlines(feature: usize, candidates: &BTreeSet<usize>, layout: &JobLayout) -> BTreeSet<usize> {
    let nesting = &layout.nesting;
    let contour = &layout.features[feature].contour;
    let mut overlapped = BTreeSet::new();
    for &outline in candidates {
        if nesting.contains_point(outline, contour.start())
            || nesting.contains_point(feature, nesting.contour(outline).start())
        {
            overlapped.insert(outline);
        }
    }
    for segment in &contour.segments {
        for edge in layout.freeing_outlines().edges_near(segment, RESOLUTION) {
            let outline = edge.contour_id;
            if candidates.contains(&outline)
                && !overlapped.contains(&outline)
                && distance_between(segment, &edge.segment) < RESOLUTION
            {
                overlapped.insert(outline);
            }
        }
    }
    overlapped
}

/// Returns the pairs of operations that cut in the same area, and must therefore keep the order that the job gives.
///
/// Each pair has the earlier operation first. An outline and what lies inside it do not count as the same area, since
/// [`find_successors`] decides their order.
pub fn overlapping_operations(tasks: &[Task], layout: &JobLayout) -> BTreeSet<(usize, usize)> {
    let mut pairs = BTreeSet::new();
    if layout.operations.len() <= 1 {
        return pairs;
    }
    let task_bounds: Vec<Bounds> = tasks.iter().map(|task| feature_bounds(task.feature, layout)).collect();
    let tree = RTree::bulk_load(task_bounds.iter().enumerate().map(|(index, bounds)| bounds.indexed(index)).collect());
    let operation_of = |task: usize| layout.features[tasks[task].feature].operation_index;
    let is_outline_around = |outer: usize, inner: usize| {
        layout.encloses_stock(tasks[outer].feature)
            && task_bounds[outer].grown(-SAME_POINT).contains(task_bounds[inner])
    };
    for (task, bounds) in task_bounds.iter().enumerate() {
        for entry in tree.locate_in_envelope_intersecting(bounds.envelope()) {
            let other = entry.data;
            if operation_of(other) > operation_of(task)
                && !is_outline_around(task, other)
                && !is_outline_around(other, task)
            {
                pairs.insert((operation_of(task), operation_of(other)));
            }
        }
    }
    pairs
}

fn feature_bounds(feature: usize, layout: &JobLayout) -> Bounds {
    let margin = if layout.features[feature].is_point { POINT_MARGIN } else { 0.0 };
    layout.nesting.bounds(feature).grown(margin)
}
