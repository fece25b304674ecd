//! Rest machining: an operation with `rest = true` cuts only what earlier tools have left of its contours.
//!
//! A feature is a contour or a point paired with an operation. A task holds the tool paths of one feature.

use rustc_hash::FxHashMap;

use super::contour_index::ContourIndex;
use super::layout::{JobFeature, JobLayout};
use super::task::{CutPath, Task, TaskWork};
use super::wall_paths::SLOT_FIT_TOLERANCE;
use crate::geometry::{Point, RESOLUTION};

/// The smaller tool goes only where it removes more than this many millimetres.
const MIN_REST_STOCK: f64 = 0.05;

/// Links the features of rest operations to the features that earlier operations have for the same drawn contour.
pub struct RestMachining {
    /// For each feature of a rest operation, the earlier features with the same contour. Other features have none.
    earlier_copies: Vec<Vec<usize>>,
    /// For each feature, whether a later rest operation has the same contour.
    pub has_later_rest_cut: Vec<bool>,
}

/// Identifies a contour of the drawing. Its line number in the DXF file is not enough, because every INSERT of a DXF
/// block makes a copy that has the same line number. The bounds tell those copies apart.
#[derive(PartialEq, Eq, Hash)]
struct DrawnContourKey {
    dxf_line: u32,
    rounded_min: [i64; 2],
    rounded_max: [i64; 2],
}

impl DrawnContourKey {
    fn of(feature: &JobFeature) -> DrawnContourKey {
        let round = |point: Point| point.to_array().map(|coordinate| (coordinate / RESOLUTION).round() as i64);
        let bounds = feature.contour.bounds();
        DrawnContourKey { dxf_line: feature.dxf_line, rounded_min: round(bounds.min), rounded_max: round(bounds.max) }
    }
}

impl RestMachining {
    pub fn new(layout: &JobLayout) -> RestMachining {
        let count = layout.features.len();
        let mut rest =
            RestMachining { earlier_copies: vec![Vec::new(); count], has_later_rest_cut: vec![false; count] };
        if !layout.operations.iter().any(|operation| operation.is_rest_cut) {
            return rest;
        }
        let mut features_by_contour: FxHashMap<DrawnContourKey, Vec<usize>> = FxHashMap::default();
        for (index, feature) in layout.features.iter().enumerate() {
            let copies = features_by_contour.entry(DrawnContourKey::of(feature)).or_default();
            if layout.operation_of(index).is_rest_cut {
                rest.earlier_copies[index] = copies.clone();
                for &earlier in copies.iter() {
                    rest.has_later_rest_cut[earlier] = true;
                }
            }
            copies.push(index);
        }
        rest
    }

    /// Returns whether a feature belongs to a rest operation, and an earlier operation has the same contour.
    pub fn is_rest_cut(&self, feature: usize) -> bool {
        !self.earlier_copies[feature].is_empty()
    }

    /// Returns the latest task that has cut the contour of a rest feature at least as deep as that feature goes.
    ///
    /// `tasks` must be sorted by their features.
    pub fn last_cut<'t>(&self, feature: usize, tasks: &'t [Task], layout: &JobLayout) -> Option<&'t Task> {
        for &earlier in self.earlier_copies[feature].iter().rev() {
            let earlier_operation = layout.operation_of(earlier);
            let is_deep_enough = earlier_operation.is_through_for_certain()
                || earlier_operation.depth.total > layout.operation_of(feature).depth.total - RESOLUTION;
            if !is_deep_enough {
                continue;
            }
            let Ok(task_index) = tasks.binary_search_by_key(&earlier, |task| task.feature) else { continue };
            let task = &tasks[task_index];
            // A spot drill or a pilot drill is smaller than the hole, so it has not cut the contour.
            let hole_radius = layout.features[feature].contour.bounds().size().x / 2.0;
            if !matches!(task.work, TaskWork::Hole(_)) || hole_radius < earlier_operation.tool.radius + MIN_REST_STOCK {
                return Some(task);
            }
        }
        None
    }
}

/// Trims the work of a feature to the stretches in which its tool removes stock that `earlier_task` has left.
///
/// Returns `None` if nothing is left to cut.
pub fn remaining_work(work: TaskWork, feature: usize, earlier_task: &Task, layout: &JobLayout) -> Option<TaskWork> {
    let operation = layout.operation_of(feature);
    let earlier_operation = layout.operation_of(earlier_task.feature);
    if earlier_task.paths().is_empty() || !operation.is_offset() || !layout.features[feature].contour.is_closed() {
        return None;
    }
    // With cutter compensation a path is the part's edge and not the tool's centre, so the paths cannot be compared.
    if operation.is_compensated_by_control() || earlier_operation.is_compensated_by_control() {
        return Some(work);
    }
    let earlier_paths = ContourIndex::new(earlier_task.paths().iter().map(|path| &path.contour).enumerate());
    // Within this distance of an earlier path, the tool would remove too little to be worth the move.
    let cleared_distance =
        (earlier_operation.tool.radius - operation.tool.radius).max(0.0) + MIN_REST_STOCK + SLOT_FIT_TOLERANCE;
    match work {
        TaskWork::Profile(paths) => trim_paths(paths, &earlier_paths, cleared_distance).map(TaskWork::Profile),
        TaskWork::Pocket(paths) => trim_paths(paths, &earlier_paths, cleared_distance).map(TaskWork::Pocket),
        TaskWork::Hole(_) => None,
    }
}

/// Returns the stretches of `paths` that are at least `distance` from the earlier paths, or `None` if there are none.
fn trim_paths(paths: Vec<CutPath>, earlier_paths: &ContourIndex, distance: f64) -> Option<Vec<CutPath>> {
    let mut remaining = Vec::new();
    for path in paths {
        let Some(stretches) = earlier_paths.all().clear_stretches(&path.contour, distance) else {
            remaining.push(path);
            continue;
        };
        for contour in stretches {
            remaining.push(CutPath { contour, is_finishing: path.is_finishing, ..CutPath::default() });
        }
    }
    if remaining.is_empty() { None } else { Some(remaining) }
}
