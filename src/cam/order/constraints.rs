//! Finds the constraints on the cutting order: which tasks must wait for others, and which operations keep their order.

use std::collections::BTreeSet;

use rstar::RTree;

use crate::cam::options::CutSide;
use crate::cam::sheet::Sheet;
use crate::cam::task::Task;
use crate::cam::walls::distance_between;
use crate::diagnostic::{DiagnosticCode, Diagnostics, warning};
use crate::geometry::{Bounds, RESOLUTION, SAME_POINT};

/// The bounds of a point are grown by this many millimetres, so that points at nearly the same position overlap.
const POINT_MARGIN: f64 = 0.01;

/// Returns, for each task, the indices of the tasks that must be cut after it.
///
/// These are the smallest outline around the task's feature, and any other outlines that the feature overlaps.
pub fn find_successors(tasks: &[Task], sheet: &Sheet, diagnostics: &mut Diagnostics) -> Vec<Vec<usize>> {
    let feature_count = sheet.features.len();
    // For each feature that is an outline round a piece of stock, this holds the index of its task.
    let mut outline_tasks = vec![None; feature_count];
    for (task_index, task) in tasks.iter().enumerate() {
        if sheet.encloses_stock(task.feature) {
            outline_tasks[task.feature] = Some(task_index);
        }
    }
    let is_outline = |feature: usize| outline_tasks[feature].is_some();
    let parents: Vec<Option<usize>> =
        (0..feature_count).map(|feature| sheet.smallest_enclosing(feature, is_outline)).collect();

    // The outlines around a task are marked with its index. They already wait for it through its parent.
    let mut encloses_task = vec![None; feature_count];
    let mut successors = Vec::with_capacity(tasks.len());
    for (task_index, task) in tasks.iter().enumerate() {
        let feature = task.feature;
        let mut later_outlines = Vec::new();
        if let Some(parent) = parents[feature] {
            if sheet.must_precede(feature, parent) {
                later_outlines.push(parent);
                for ancestor in std::iter::successors(Some(parent), |&inner| parents[inner]) {
                    encloses_task[ancestor] = Some(task_index);
                }
            } else if sheet.is_on_later_layer(feature, parent) && sheet.recipe(feature).side != CutSide::On {
                let message = "this contour is cut after the outline around it, because its layer has a higher number";
                diagnostics.push(warning(DiagnosticCode::OutlineFirst, message).on_line(sheet.features[feature].line));
            }
        }
        let mut nearby_outlines = BTreeSet::new();
        for other in sheet.nesting.overlapping_bounds(sheet.nesting.bounds(feature)) {
            if encloses_task[other] != Some(task_index)
                && is_outline(other)
                && sheet.cuts_piece_free(other)
                && sheet.must_precede(feature, other)
            {
                nearby_outlines.insert(other);
            }
        }
        if !nearby_outlines.is_empty() {
            later_outlines.extend(overlapped_outlines(feature, &nearby_outlines, sheet));
        }
        successors.push(later_outlines.into_iter().filter_map(|outline| outline_tasks[outline]).collect());
    }
    successors
}

/// Returns those of the `candidates` that a feature lies in, encloses (as a pocket may), touches or crosses.
fn overlapped_outlines(feature: usize, candidates: &BTreeSet<usize>, sheet: &Sheet) -> BTreeSet<usize> {
    let nesting = &sheet.nesting;
    let contour = &sheet.features[feature].contour;
    let mut overlapped = BTreeSet::new();
    for &outline in candidates {
        if nesting.contains_point(outline, contour.start())
            || nesting.contains_point(feature, nesting.contour(outline).start())
        {
            overlapped.insert(outline);
        }
    }
    for segment in &contour.segments {
        for edge in sheet.freeing_outlines().edges_near(segment, RESOLUTION) {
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
pub fn overlapping_operations(tasks: &[Task], sheet: &Sheet) -> BTreeSet<(usize, usize)> {
    let mut pairs = BTreeSet::new();
    if sheet.recipes.len() <= 1 {
        return pairs;
    }
    let task_bounds: Vec<Bounds> = tasks.iter().map(|task| feature_bounds(task.feature, sheet)).collect();
    let tree = RTree::bulk_load(task_bounds.iter().enumerate().map(|(index, bounds)| bounds.indexed(index)).collect());
    let operation_of = |task: usize| sheet.features[tasks[task].feature].operation;
    let is_outline_around = |outer: usize, inner: usize| {
        sheet.encloses_stock(tasks[outer].feature) && task_bounds[outer].grown(-SAME_POINT).contains(task_bounds[inner])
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

fn feature_bounds(feature: usize, sheet: &Sheet) -> Bounds {
    let margin = if sheet.features[feature].is_point { POINT_MARGIN } else { 0.0 };
    sheet.nesting.bounds(feature).grown(margin)
}
